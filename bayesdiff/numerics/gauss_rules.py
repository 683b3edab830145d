"""Fixed Gauss–Legendre rules: on a range, on [0, 1] with singular ends, and for Beta densities."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from ..support.arrays import Floats, Ints
from .beta import LogitBeta
from .roots import find_root

_NODES_IN_PANEL = 20
# A density is cut where it has fallen as far as the normal one has at these scores. Beyond the last
# lies a mass below 3e-18.
_SCORES = np.array([0.1, 0.25, 0.5, 1, 2, 3, 4, 5, 6, 7, 8, 9])
# However flat a density is, it bends on a scale of 1 until p or 1 − p is negligible.
_FIXED_CUTS = np.arange(-64.0, 65.0)

_legendre = cache(special.roots_legendre)


def gauss_legendre(low: Floats, high: Floats, count: int) -> tuple[Floats, Floats]:
    """Return the nodes and weights of each range, along a new last axis."""
    nodes, weights = _legendre(count)
    half = np.asarray((high - low) / 2)[..., None]
    return np.asarray(low)[..., None] + half * (nodes + 1), half * weights


def beta_cuts(a: Floats, b: Floats) -> Floats:
    """Return for each Beta a rising row of logits, between which its density changes little."""
    scores = np.concatenate([-_SCORES[::-1], _SCORES])
    density = LogitBeta.of(a.repeat(scores.size), b.repeat(scores.size))
    scores = np.tile(scores, a.size)

    def logit_at(log_distance: Floats, rows: Ints) -> Floats:
        return density.peak[rows] + np.copysign(np.exp(log_distance), scores[rows])

    def excess(log_distance: Floats, rows: Ints) -> Floats:
        fall = LogitBeta(*(each[rows] for each in density)).log_fall(logit_at(log_distance, rows))
        return -fall - scores[rows] ** 2 / 2

    found = find_root(excess, np.full(scores.size, -30.0), 60.0, absolute=1e-3)
    return logit_at(found, np.arange(scores.size)).reshape(a.size, -1)


def shared_panels(cuts: Floats) -> tuple[Floats, Floats]:
    """Return logits and weights (panels, nodes) that integrate products of these densities.

    No panel spans more than two steps of any row of `cuts`, so rows that overlap share panels.
    """
    edges, end = [cuts.min()], cuts.max()
    padded = np.pad(cuts, [(0, 0), (0, 2)], constant_values=end)
    fixed, rows = np.append(_FIXED_CUTS, [end, end]), np.arange(len(cuts))
    while edges[-1] < end:
        passed = (cuts <= edges[-1]).sum(axis=1)
        # A row's first cut is never skipped: what lies before it may be of any length.
        by_rows = padded[rows, passed + (passed > 0)].min()
        edges.append(min(by_rows, fixed[(edges[-1] >= _FIXED_CUTS).sum() + 1], end))
    return gauss_legendre(np.array(edges[:-1]), np.array(edges[1:]), _NODES_IN_PANEL)


@cache
def unit_rule(nodes: int, at_zero: bool, at_one: bool) -> tuple[Floats, Floats, Floats]:
    """Return Gauss–Legendre nodes u, 1 − u and weights, under a map that is square at these ends.

    The map makes half-whole powers of u or of 1 − u analytic, at the price of more nodes.
    """
    x, weights = legendre.leggauss(nodes)
    t, rest, weights = (1 + x) / 2, (1 - x) / 2, weights / 2
    if at_zero and at_one:
        angle = np.pi * t / 2
        return np.sin(angle) ** 2, np.cos(angle) ** 2, weights * np.sin(2 * angle) * np.pi / 2
    if at_zero:
        return t**2, rest * (1 + t), 2 * t * weights
    if at_one:
        return t * (1 + rest), rest**2, 2 * rest * weights
    return t, rest, weights
