"""A cheap look at a difference, good enough to steer Newton's method but never to end it."""

import numpy as np
from numpy.polynomial import hermite_e
from scipy import special

from ...numerics.unit_rule import unit_rule
from ...support.arrays import Floats

#: With smaller shapes, a pole spoils a fixed rule.
SMALLEST_SHAPE = 0.5
# With smaller shapes, the rule must start at the end of a density.
_BELL_SHAPE = 4.0
#: A smaller tail comes from beyond the rule's nodes.
SMALLEST_TAIL = 1e-6

_NODES, _WEIGHTS = (column[:, None] for column in hermite_e.hermegauss(22))
_LOG_WEIGHTS = np.log(_WEIGHTS) + _NODES**2 / 2
_AHEAD, _BEHIND, _SHARES = (column[:, None] for column in unit_rule(24, True, True))


def sketch(parameters: Floats, d: Floats) -> Floats:
    """Return the density of p1 − p2 at `d`, its derivative and the lower tail.

    They are averages over the narrower variable.
    """
    a, b = parameters[::2], parameters[1::2]
    variance = a * b / (a + b) ** 3
    # The difference is also (1 − p2) − (1 − p1).
    shapes = np.where(variance[0] >= variance[1], parameters, parameters[::-1])
    found, is_bell = np.empty((3, d.size)), shapes.min(axis=0) >= _BELL_SHAPE
    for rule, rows in ((_around_peak, is_bell), (_between_ends, ~is_bell)):
        if rows.any():
            found[:, rows] = rule(shapes[:, rows], d[rows])
    return found


def _density(a: Floats, b: Floats, p: Floats, q: Floats) -> Floats:
    logs = (a - 1) * np.log(p) + (b - 1) * np.log(q) - special.betaln(a, b)
    # In an empty range p and q are no complements, and only the weight of 0 matters.
    return np.exp(np.minimum(logs, 100.0))


def _around_peak(shapes: Floats, d: Floats) -> Floats:
    """Use Gauss–Hermite quadrature in the logit of p2."""
    a1, b1, a2, b2 = shapes
    offset, total = _NODES * np.sqrt(1 / a2 + 1 / b2), a2 + b2
    growth = np.exp(offset)
    scale = (b2 + a2 * growth) / total
    weights = np.exp(_LOG_WEIGHTS + a2 * offset - total * np.log(scale))
    weights /= np.add.reduce(weights)
    p = np.minimum(np.maximum(d + a2 / total * growth / scale, 1e-16), 1 - 1e-16)
    q = 1 - p
    density = _density(a1, b1, p, q)
    terms = [density, density * ((a1 - 1) / p - (b1 - 1) / q), special.betainc(a1, b1, p)]
    return np.add.reduce(weights * terms, axis=1)


def _between_ends(shapes: Floats, d: Floats) -> Floats:
    """Use Gauss–Legendre quadrature over the range of p2 in which both variables have mass."""
    a1, b1, a2, b2 = shapes
    # In the arcsine of its root, a proportion has the deviation 1 / (2 sqrt(a + b)).
    angles = np.arctan(np.sqrt(a2 / b2)) + [[-2.8], [2.8]] / np.sqrt(a2 + b2)
    low, high = np.sin(np.minimum(np.maximum(angles, 0), np.pi / 2)) ** 2
    # The derivative's own integrand may have no integral, so take a second point instead.
    step = 1e-5 * (high - low)
    both = np.array([[d], [d + step]])
    start, stop = np.maximum(low, -both), np.minimum(high, 1 - both)
    span = np.maximum(stop - start, 0)
    ahead, behind = span * _AHEAD + 1e-100, span * _BEHIND + 1e-100
    p1, q1, p2, q2 = np.minimum([start + both, 1 - both - stop, start, 1 - stop], 1)
    p1 = np.minimum(p1 + ahead, 1)
    weights = span * _SHARES * _density(a2, b2, p2 + ahead, q2 + behind)
    density, next_density = np.add.reduce(weights * _density(a1, b1, p1, q1 + behind), axis=1)
    below = np.add.reduce(weights[0] * special.betainc(a1, b1, p1[0]))
    below += special.betainc(b2, a2, np.maximum(d, 0))
    return np.array([density, (next_density - density) / step, below])
