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

from ...numerics.beta import LogitBeta
from ...numerics.blocks import map_blocks
from ...support.arrays import Bools, Floats, Ints, distinct_rows
from ..distributions.cumulants import beta_cumulants
from ..distributions.difference import Difference
from ..distributions.law import Evaluator, Local, Scale
from .hpd import newton_limits
from .quantiles import newton_quantiles

_DEGREE = 28
_PANEL_DEVIATIONS = 5.5
_TILE_DEVIATIONS = 12.0
_TILE_SIDE = 96
_MOST_PANELS = 80
_SMOOTH_SHAPE = 8.0
_NEGLIGIBLE_TAIL = 1e-14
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


def _chebyshev_rows(x: Floats) -> Floats:
    """Return T_0(x) to T_degree(x), doubling the rows known at each step."""
    rows = np.empty((_DEGREE + 1, x.size))
    rows[0], rows[1], known = 1.0, x, 1
    while known < _DEGREE:
        new = min(known, _DEGREE - known)
        rows[known + 1 : known + new + 1] = (
            2 * rows[known] * rows[1 : new + 1] - rows[known - new : known][::-1]
        )
        known += new
    return rows


class _Tabulated(Evaluator):
    """Densities given by their `values` (panels, nodes, tables), in the difference itself."""

    scale = Scale(lambda d: d, lambda d: d, np.zeros_like)

    def __init__(self, edges: Floats, values: Floats, mass: Floats) -> None:
        self.edges, self.values = edges, values
        self.half_widths = np.diff(edges) / 2
        self.mass_before = np.cumsum(mass, axis=0) - mass
        self.total = mass.sum(axis=0)

    def at(self, z: Floats, rows: Ints, tails: bool = True, rough: Bools | bool = False) -> Local:
        panel = np.searchsorted(self.edges[1:-1], z)
        half_width = self.half_widths[panel]
        x = np.clip((z - self.edges[panel]) / half_width - 1, -1, 1)
        polynomials = _chebyshev_rows(x)
        series = (_SERIES @ self.values[panel, :, rows].T).reshape(3, -1, z.size)
        integral, density, derivative = np.einsum("kjn,jn->kn", series, polynomials)
        density, total = np.maximum(density, 1e-30), self.total[rows]
        below = (self.mass_before[panel, rows] + half_width * integral) / total
        return Local(np.log(density / total), derivative / (half_width * density), below, 1 - below)


@cache
def _inner_rule(nodes: int, mapped: bool) -> tuple[Floats, Floats, Floats]:
    """Return Gauss–Legendre nodes u, 1 − u and weights, perhaps under a sin² map.

    The map makes half-whole powers of u and 1 − u analytic, at the price of more nodes.
    """
    x, weights = legendre.leggauss(nodes)
    if not mapped:
        return (1 + x) / 2, (1 - x) / 2, weights / 2
    angle = np.pi * (x + 1) / 4
    return np.sin(angle) ** 2, np.cos(angle) ** 2, weights * np.sin(2 * angle) * np.pi / 4


def _mass_range(a: Floats, b: Floats) -> tuple[float, float]:
    """Return the range of a proportion beyond which no posterior of the sorted group has mass."""
    low = special.betaincinv(a[0], b[0], _NEGLIGIBLE_TAIL)
    high = 1 - special.betaincinv(b[-1], a[-1], _NEGLIGIBLE_TAIL)
    # An end that is near must be the end itself, or its singularity lies just outside the rule.
    margin = 0.02 * (high - low)
    return (0.0 if low < margin else low), (1.0 if 1 - high < margin else high)


def _shoulders(first: Floats, second: Floats) -> list[Floats]:
    """Return where, and how sharply, one group blurs an abrupt end of the other's density."""
    found = []
    for sign, abrupt, blurring in ((1, first, second), (-1, second, first)):
        mean, variance = beta_cumulants(*blurring)[:2]
        for end in np.flatnonzero(abrupt.min(axis=1) < _SMOOTH_SHAPE):
            found.append(np.array([sign * (end - mean), np.sqrt(variance)]))
    return found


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
    """Return the coefficients of log p, log(1 − p), log weight and 1 in a weighted log density."""
    beta = LogitBeta.of(a, b)
    constant = beta.log_height + a * np.log1p(b / a) + b * np.log1p(a / b)
    return np.column_stack([a - 1, b - 1, np.ones(a.size), constant])


def _tabulate(first: Floats, second: Floats, edges: Floats, ranges: Floats) -> Floats:
    """Return the densities (panels, nodes, first × second) at the panels' nodes."""
    (low1, high1), (low2, high2) = ranges
    points = (edges[:-1, None] + np.diff(edges)[:, None] * (_NODES + 1) / 2)[..., None]
    starts, stops = np.maximum(low2, low1 - points), np.minimum(high2, high1 - points)
    deviations = np.maximum(
        _in_deviations(starts + points, stops + points, first),
        _in_deviations(starts, stops, second),
    )
    terms1, terms2 = _log_density_terms(*first), _log_density_terms(*second)
    shapes = np.concatenate([first, second], axis=None)
    mapped = bool(((shapes < _SMOOTH_SHAPE) & (shapes % 1 > 0)).any())
    values = np.empty((*points.shape[:2], len(terms1), len(terms2)))
    for d, start, stop, width, out in zip(points, starts, stops, deviations, values, strict=True):
        u, rest, weights = _inner_rule(4 * int(4.5 + (0.74 if mapped else 0.46) * width), mapped)
        ahead, behind = (stop - start) * u, (stop - start) * rest
        factor1 = _densities(
            terms1, start + d + ahead, 1 - d - stop + behind, (stop - start) * weights
        )
        factor2 = _densities(terms2, start + ahead, 1 - stop + behind, np.ones_like(ahead))
        np.matmul(factor1.swapaxes(0, 1), factor2.transpose(1, 2, 0), out=out)
    return values.reshape(*points.shape[:2], -1)


def _in_deviations(starts: Floats, stops: Floats, shapes: Floats) -> Floats:
    """Return the longest range of each panel, in standard deviations of these posteriors."""
    angles = 2 * np.arcsin(np.sqrt(np.clip([starts, stops], 0, 1)))
    return (angles[1] - angles[0]).max(axis=(1, 2)) * np.sqrt(shapes[:, 0].sum())


def _densities(terms: Floats, p: Floats, q: Floats, weights: Floats) -> Floats:
    """Return each posterior's weighted density (posteriors, *p.shape)."""
    basis = np.ones((4, p.size))
    np.log(np.maximum([p, q, weights], 1e-300).reshape(3, -1), out=basis[:3])
    logs = terms @ basis
    # Products of two densities must not be subnormal, which is many times slower.
    return np.exp(np.maximum(logs, -300.0, out=logs), out=logs).reshape(-1, *p.shape)


def _solve_tile(law: Difference, level: float, shortest: bool) -> Floats:
    """Return the limits (2, size) as differences; NaN for the tables not accepted."""
    groups, indices = [], []
    for a, b in law.parameters.reshape(2, 2, -1):
        _, where, index = np.unique(a, return_index=True, return_inverse=True)
        groups.append(np.array([a[where], b[where]]))
        indices.append(index)
    column = indices[0] * groups[1].shape[1] + indices[1]
    ranges = np.array([_mass_range(*group) for group in groups])
    mean, deviation = law.moments()[0], np.sqrt(law.moments()[1])
    features = np.concatenate([[mean, deviation], *_shoulders(*groups)], axis=1)
    edges = _panel_edges(ranges[0, 0] - ranges[1, 1], ranges[0, 1] - ranges[1, 0], *features)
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

    start = law.guess_value(special.ndtri((1 - level) / 2) * np.array([[1], [-1]]), good, shortest)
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
    cell = np.ceil(turn * 2 * np.ceil(count / 2) - 1e-9)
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
