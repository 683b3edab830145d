"""Intervals for the difference for a whole design's outcomes at once.

At a fixed d, the density for every pair of a first and a second posterior is one matrix product.
Neighbouring outcomes form a tile; its densities are tabulated on Chebyshev panels in d, and
Newton's method runs on polynomials. A table is accepted only if its series has converged and holds
a mass of 1. The rest (poles, cusps, sharp edges) are left to the general path.
"""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy import special

from ..arrays import Bools, Floats, Ints, distinct_rows
from ..numerics.beta import LogitBeta
from ..numerics.blocks import map_blocks
from .difference import Difference
from .hpd import newton_limits
from .law import Evaluator, Local, Scale, cornish_fisher
from .quantiles import newton_quantiles

_DEGREE = 20
_PANEL_DEVIATIONS = 3.2
_TILE_DEVIATIONS = 9.0
_TILE_SIDE = 96
_MOST_PANELS = 40
_NEGLIGIBLE_TAIL = 1e-15
_TOLERANCE = 1e-10
# The errors here are absolute, and would move limits that lie farther out than this.
_SMALLEST_TAIL = 9e-5
# The plain log density, which is a matrix product, loses a digit for each power of ten.
_LARGEST_TOTAL = 2e5

_NODES = np.cos(np.pi * (np.arange(_DEGREE) + 0.5) / _DEGREE)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE - 1))
# From values at the nodes: the panel's mass, and the last two terms of the series.
_CHECKS = np.vstack([chebyshev.chebint(_TO_SERIES, lbnd=-1).sum(axis=0), _TO_SERIES[-2:]])
# From values at the nodes: the series of the integral, of the density and of its derivative.
_SERIES = np.concatenate(
    [
        chebyshev.chebint(_TO_SERIES, lbnd=-1),
        np.pad(_TO_SERIES, ((0, 1), (0, 0))),
        np.pad(chebyshev.chebder(_TO_SERIES), ((0, 2), (0, 0))),
    ]
)


class _Tabulated(Evaluator):
    """Densities given by their `values` (panels, nodes, tables), in the difference itself."""

    scale = Scale(lambda d: d, lambda d: d, np.zeros_like)

    def __init__(self, edges: Floats, values: Floats, mass: Floats) -> None:
        self.edges, self.values = edges, values
        self.half_widths = np.diff(edges) / 2
        self.mass_before = np.cumsum(mass, axis=0) - mass
        self.total = mass.sum(axis=0)

    def at(self, z: Floats, rows: Ints, tails: bool = True) -> Local:
        panel = np.searchsorted(self.edges[1:-1], z)
        half_width = self.half_widths[panel]
        x = np.clip((z - self.edges[panel]) / half_width - 1, -1, 1)
        polynomials = chebyshev.chebvander(x, _DEGREE).T
        series = (_SERIES @ self.values[panel, :, rows].T).reshape(3, -1, z.size)
        integral, density, derivative = np.einsum("kjn,jn->kn", series, polynomials)
        density, total = np.maximum(density, 1e-30), self.total[rows]
        below = (self.mass_before[panel, rows] + half_width * integral) / total
        return Local(np.log(density / total), derivative / (half_width * density), below, 1 - below)


@cache
def _inner_rule(nodes: int) -> tuple[Floats, Floats, Floats]:
    """Return Gauss–Legendre nodes u, 1 − u and weights under a sin² map.

    The map makes powers of u and 1 − u analytic if they are whole or half-whole.
    """
    x, weights = legendre.leggauss(nodes)
    angle = np.pi * (x + 1) / 4
    return np.sin(angle) ** 2, np.cos(angle) ** 2, weights * np.sin(2 * angle) * np.pi / 4


def _mass_range(a: Floats, b: Floats) -> tuple[float, float]:
    """Return the range of a proportion beyond which no posterior of the sorted group has mass."""
    low = special.betaincinv(a[0], b[0], _NEGLIGIBLE_TAIL)
    high = 1 - special.betaincinv(b[-1], a[-1], _NEGLIGIBLE_TAIL)
    # An end that is near must be the end itself, or its singularity lies just outside the rule.
    margin = 0.02 * (high - low)
    return (0.0 if low < margin else low), (1.0 if 1 - high < margin else high)


def _panel_edges(low: float, high: float, mean: Floats, deviation: Floats) -> Floats:
    """Return edges from `low` to `high`, with one at 0, spaced for the narrowest density nearby."""
    origin = min(max(0.0, low), high)
    edges = [origin]
    for direction, end in ((-1, low), (1, high)):
        edge = origin
        while edge != end and len(edges) <= _MOST_PANELS:
            ahead = direction * (mean - edge)
            scale = np.maximum(deviation, np.maximum(ahead / 8, -ahead / 4)).min()
            width = _PANEL_DEVIATIONS * scale
            edge = end if abs(end - edge) < 1.1 * width else edge + direction * width
            edges.append(edge)
    return np.sort(edges)


def _log_density_terms(a: Floats, b: Floats) -> Floats:
    """Return the coefficients of log p, log(1 − p) and 1 in the log density."""
    beta = LogitBeta.of(a, b)
    constant = beta.log_height + a * np.log1p(b / a) + b * np.log1p(a / b)
    return np.column_stack([a - 1, b - 1, constant])


def _tabulate(first: Floats, second: Floats, edges: Floats, ranges: Floats) -> Floats:
    """Return the densities (panels, nodes, first × second) at the panels' nodes."""
    (low1, high1), (low2, high2) = ranges
    d = (edges[:-1, None] + np.diff(edges)[:, None] * (_NODES + 1) / 2)[..., None]
    start, stop = np.maximum(low2, low1 - d), np.minimum(high2, high1 - d)
    deviations = [
        np.ptp(2 * np.arcsin(np.sqrt(ends))) * np.sqrt(shapes[:, 0].sum())
        for ends, shapes in zip(ranges, (first, second), strict=True)
    ]
    u, rest, weights = _inner_rule(4 * int(3.5 + 0.68 * max(deviations)))
    span = stop - start
    ahead, behind, one = span * u, span * rest, np.ones((*d.shape[:2], u.size))
    logs1 = np.stack([np.log(start + d + ahead), np.log(1 - d - stop + behind), one], axis=2)
    logs2 = np.stack([np.log(start + ahead), np.log(1 - stop + behind), one], axis=2)
    terms1, terms2 = _log_density_terms(*first), _log_density_terms(*second)
    terms1 = np.column_stack([terms1, np.ones(len(terms1))])
    logs1 = np.concatenate([logs1, np.log(span * weights)[:, :, None]], axis=2)
    values = np.empty((*d.shape[:2], len(terms1), len(terms2)))
    for panel, out in enumerate(values):
        factors = terms1 @ logs1[panel], terms2 @ logs2[panel]
        for factor in factors:
            # Products of two factors must not be subnormal, which is many times slower.
            np.exp(np.maximum(factor, -300.0, out=factor), out=factor)
        np.matmul(factors[0], factors[1].swapaxes(1, 2), out=out)
    return values.reshape(*d.shape[:2], -1)


def _solve_tile(law: Difference, level: float, shortest: bool) -> Floats:
    """Return the limits (2, size) as differences; NaN for the tables not accepted."""
    groups, indices = [], []
    for a, b in law.parameters.reshape(2, 2, -1):
        _, where, index = np.unique(a, return_index=True, return_inverse=True)
        groups.append(np.array([a[where], b[where]]))
        indices.append(index)
    column = indices[0] * groups[1].shape[1] + indices[1]
    ranges = np.array([_mass_range(*group) for group in groups])
    cumulants = law.cumulants(law.parameters)
    mean, deviation = cumulants[0], np.sqrt(cumulants[1])
    edges = _panel_edges(ranges[0, 0] - ranges[1, 1], ranges[0, 1] - ranges[1, 0], mean, deviation)
    limits = np.full((2, law.size), np.nan)
    if edges.size > _MOST_PANELS:
        return limits

    values = _tabulate(groups[0], groups[1], edges, ranges)
    checks = (_CHECKS @ values) * np.diff(edges)[:, None, None] / 2
    table = _Tabulated(edges, values, checks[:, 0])
    error = np.abs(checks[:, 1:]).sum(axis=(0, 1)) + np.abs(table.total - 1)
    good = np.flatnonzero(error[column] < _TOLERANCE * min(1.0, 100 * (1 - level)))
    if not good.size:
        return limits

    scores = special.ndtri((1 - level) / 2) * np.array([[1], [-1]])
    start = cornish_fisher(cumulants[:, good], scores, shortest)
    start = np.clip(start, 0.03 * mean[good] - 0.97, 0.03 * mean[good] + 0.97)
    if shortest:
        found = newton_limits(table, column[good], level, start, deviation[good])
    else:
        rows, upper = np.tile(column[good], 2), np.repeat([False, True], good.size)
        tail, spread = np.full(rows.size, (1 - level) / 2), np.tile(deviation[good], 2)
        found = newton_quantiles(table, rows, tail, upper, start.ravel(), spread).reshape(2, -1)
    limits[:, good] = np.where((found[0] > edges[0]) & (found[1] < edges[-1]), found, np.nan)
    return limits


def _tiles(law: Difference, eligible: Bools) -> list[Ints]:
    """Group rows into tiles, and keep those that are full enough to repay their matrices."""
    rows = np.flatnonzero(eligible)
    a = law.parameters[::2, rows]
    # Rounding must not split one sample size into several.
    total = np.round(a + law.parameters[1::2, rows], 9)
    # In twice the arcsine of its root, a proportion has the deviation 1 / sqrt(total).
    turn = np.arcsin(np.sqrt(a / total)) * 2 / np.pi
    count = np.maximum(np.pi * np.sqrt(total) / _TILE_DEVIATIONS, np.pi * total / (2 * _TILE_SIDE))
    cell = np.floor(turn * 2 * np.ceil(count / 2))
    _, tile = distinct_rows(*total, *cell)
    order, sizes = np.argsort(tile, kind="stable"), np.bincount(tile)
    stops = np.cumsum(sizes)
    members = [
        order[stop - size : stop]
        for stop, size in zip(stops[sizes > 24], sizes[sizes > 24], strict=True)
    ]
    return [
        rows[each]
        for each in members
        if each.size > 20 + 0.4 * sum(np.unique(shapes).size for shapes in a[:, each])
    ]


def shared_limits(law: Difference, level: float, shortest: bool) -> Floats:
    """Return HPD or equal-tailed limits (2, size) as differences; NaN where this path cannot."""
    limits = np.full((2, law.size), np.nan)
    eligible = law.parameters.reshape(2, 2, -1).sum(axis=1).max(axis=0) < _LARGEST_TOTAL
    if shortest:
        eligible &= law.is_unimodal() & (law.end_orders() > 1).all(axis=0) & ~law.has_plateau()
    if not 0.25 < level < 1 - _SMALLEST_TAIL or not eligible.any():
        return limits
    tiles = _tiles(law, eligible)
    solved = map_blocks(lambda rows: _solve_tile(law.take(rows), level, shortest), tiles)
    for rows, found in zip(tiles, solved, strict=True):
        limits[:, rows] = found
    return limits
