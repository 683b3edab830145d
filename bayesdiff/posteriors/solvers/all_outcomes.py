"""Intervals for a whole design's outcomes at once: any contrast of two samples, any prior.

Neighbouring outcomes form a patch. Its densities are matrix products (`pair_densities`), tabulated
on Chebyshev panels (`chebyshev_table`), and the usual solvers run on those polynomials. A table is
accepted only if its series has converged and holds a mass of 1, and if the remaining error cannot
move its limits. The rest (poles, cusps, sharp edges) are solved one by one. Under a prior on the
effect the densities come from `effect_densities`.
"""

import numpy as np

from ...numerics.blocks import map_blocks
from ...support.arrays import Bools, Floats, Ints, distinct_rows
from ..distributions.difference import Difference
from ..distributions.effect import EffectLaw
from ..distributions.law import POSITIVE, Law
from ..distributions.logarithm import Logarithm
from ..distributions.ratios import OddsRatio, Ratio
from .chebyshev_table import ChebyshevTable, panel_nodes
from .effect_densities import EffectPairs
from .hpd import around_one_peak, away_from_ends, single_piece
from .modes import count_modes, mode_at_end
from .pair_densities import (
    MOST_PANELS,
    AllPairs,
    DifferencePairs,
    GroupPosteriors,
    OddsRatioPairs,
    RatioPairs,
)
from .quantiles import cut_tails

_PAIRS: dict[type[Law], type[AllPairs]] = {
    Difference: DifferencePairs,
    Ratio: RatioPairs,
    OddsRatio: OddsRatioPairs,
}
_FEWEST_TO_SHARE = 25
_PATCH_DEVIATIONS = 12.0
_PATCH_SIDE = 128
_TOLERANCE = 1e-10
_LARGEST_MOVE = 1e-9
# The errors here are absolute, and would move limits that lie farther out than this.
_SMALLEST_TAIL = 9e-5
# The plain log density, which is a matrix product, loses a digit for each power of ten.
_LARGEST_TOTAL = 2e5
# The pole of a smaller shape is too strong for a fixed rule, and its log's tail too long.
_SMALLEST_SHAPE = 0.25
_REFINEMENTS = 6
# Halving a panel costs about as much as this many plain tables do on the general path.
_TABLES_WORTH_A_PANEL = 4
# With fewer patches the threads mostly wait for each other, and one is faster.
_PATCHES_FOR_THREADS = 9
# Under a prior on the effect, a table alone costs this many times more, and tolerances are wider.
_COST_OF_EFFECT, _SLACK_OF_EFFECT = 8, 20


def _tabulate(
    law: Law, pairs: AllPairs | EffectPairs, tolerance: float, cost: int
) -> ChebyshevTable | None:
    """Tabulate a patch, halving panels while that saves enough tables of this cost."""
    if (edges := pairs.panel_edges()) is None:
        return None
    values = pairs.densities(panel_nodes(edges[:-1], edges[1:]))
    table = pairs.table(law, edges, values)
    for _ in range(_REFINEMENTS):
        # Where the mass is wrong by more than the series explains, finer panels would not help.
        curable = (table.error > tolerance) & (2 * table.total_error < table.error)
        excess = table.errors[:, curable] / tolerance
        # A table that is far off, as at a cusp, takes several halvings and so counts for less.
        saved = np.where(excess > 100, 1 / 3, excess > 0.25).sum(axis=1)
        coarse = saved * cost >= _TABLES_WORTH_A_PANEL
        if not coarse.any() or edges.size + coarse.sum() > MOST_PANELS:
            break
        edges = np.sort(np.concatenate([edges, (edges[:-1] + edges[1:])[coarse] / 2]))
        values, halves = np.repeat(values, 1 + coarse, axis=0), np.repeat(coarse, 1 + coarse)
        points = panel_nodes(edges[:-1][halves], edges[1:][halves])
        values[halves] = pairs.densities(points)
        table = pairs.table(law, edges, values)
    return table


def _shortest(table: ChebyshevTable, rows: Ints, level: float) -> tuple[Floats, Bools]:
    """Return the HPD limits of rows whose density vanishes at both ends, and their `several`."""
    several = np.zeros(rows.size, dtype=bool)
    if table.law.is_unimodal()[rows].all():
        return around_one_peak(table, rows, level), several
    z = np.full((2, rows.size), np.nan)
    if (single := table.count_peaks(rows) == 1).any():
        z[:, single] = around_one_peak(table, rows[single], level)
    if (rest := np.isnan(z[0])).any():
        points = table.turning_points(rows[rest])
        z[:, rest] = single_piece(table, rows[rest], level, points)
        several[rest] = count_modes(points, table.law.dips_at_null) > 1
        if (split := np.isnan(z[0])).any():
            z[:, split] = away_from_ends(table, rows[split], level, points.of(split[rest]))
    return z, several


def _solve(
    table: ChebyshevTable, rows: Ints, level: float, shortest: bool, largest_move: float
) -> tuple[Floats, Bools]:
    """Return the coordinates (2, rows) of the limits, NaN if in doubt, and their `several`."""
    z, several = np.full((2, rows.size), np.nan), np.zeros(rows.size, dtype=bool)
    by_density = shortest & ~mode_at_end(table.law)[0, rows]
    if by_density.any():
        z[:, by_density], several[by_density] = _shortest(table, rows[by_density], level)
    if (by_tails := ~by_density).any():
        below = np.full(by_tails.sum(), 0.0 if shortest else (1 - level) / 2)
        z[:, by_tails] = cut_tails(table, rows[by_tails], below, 1 - level - below)
    # An interval that starts at 0 has only its upper limit to be checked.
    checked = np.where(shortest & by_tails, z[1], z)
    sure = (checked[0] > table.edges[0]) & (checked[1] < table.edges[-1])
    if sure.any():
        moves = table.uncertainty(checked[:, sure], rows[sure], by_density[sure])
        sure[sure] = moves < largest_move
    return np.where(sure, z, np.nan), several


def _table_of_patch(law: Law, tolerance: float, shortest: bool) -> ChebyshevTable | None:
    contrast = _contrast(law)
    if isinstance(contrast, EffectLaw):
        return _tabulate(law, EffectPairs(contrast), tolerance, _COST_OF_EFFECT)
    groups, indices = [], []
    for group in contrast.groups():
        _, where, index = np.unique(_vaguest(group)[0], return_index=True, return_inverse=True)
        groups.append(GroupPosteriors(*group[..., where]))
        indices.append(index)
    pairs = _PAIRS[_family(law)](groups[0], groups[1], indices[0] * groups[1].size + indices[1])
    return _tabulate(law, pairs, tolerance, len(law.parts()) ** (2 if shortest else 1))


def _contrast(law: Law) -> Law:
    return law.positive if isinstance(law, Logarithm) else law


def _family(law: Law) -> type[Law]:
    return type(_contrast(law).parts()[0])


def _vaguest(group: Floats) -> Floats:
    """Return the shapes (2, tables) of the component that follows the counts most closely."""
    return group[1:, group[1:, :, 0].sum(axis=0).argmin()]


def _patches(mixtures: list[Floats], eligible: Bools, cost: int) -> list[Ints]:
    """Group rows into patches, and keep those that are large enough to be faster together."""
    rows = np.flatnonzero(eligible)
    a, b = np.stack([_vaguest(group)[:, rows] for group in mixtures], axis=1)
    # Rounding must not split one sample size into several.
    total = np.round(a + b, 9)
    # In twice the arcsine of its root, a proportion has the deviation 1 / sqrt(total).
    turn = np.arcsin(np.sqrt(a / total)) * 2 / np.pi
    count = np.maximum(
        np.pi * np.sqrt(total) / _PATCH_DEVIATIONS, np.pi * total / (2 * _PATCH_SIDE)
    )
    cell = np.ceil(turn * 2 * np.ceil(count / 2) - 1e-9)
    _, patch = distinct_rows(*total, *cell)
    order, sizes = np.argsort(patch, kind="stable"), np.bincount(patch)
    stops = np.cumsum(sizes)
    large = sizes * cost >= _FEWEST_TO_SHARE
    members = [
        order[stop - size : stop] for stop, size in zip(stops[large], sizes[large], strict=True)
    ]
    return [
        rows[each]
        for each in members
        if each.size * cost > 20 + 0.4 * sum(np.unique(shapes).size for shapes in a[:, each])
    ]


def _eligible(law: Law, mixtures: list[Floats], shortest: bool) -> Bools:
    shapes = np.concatenate(mixtures, axis=1)[1:]
    eligible = shapes.sum(axis=0).max(axis=0) < _LARGEST_TOTAL
    eligible &= shapes.min(axis=(0, 1)) >= _SMALLEST_SHAPE
    if shortest:
        # A ratio with its only mode at 0 needs just a quantile.
        from_zero = law.is_unimodal() & (law.scale is POSITIVE)
        eligible &= from_zero | ~mode_at_end(law).any(axis=0)
        for part in law.parts():
            eligible &= part.is_unimodal() & ~part.has_plateau()
    return eligible


def shares_work(trials: float, level: float) -> bool:
    """Return whether groups of this size can take this path at this level."""
    return trials < _LARGEST_TOTAL and 0.25 < level < 1 - _SMALLEST_TAIL


def _patches_of(law: Law, shortest: bool) -> list[Ints]:
    """Return the rows of each patch that is worth tabulating."""
    contrast = _contrast(law)
    if isinstance(contrast, EffectLaw):
        x1, n1, x2, n2 = contrast.parameters
        flat = [np.array([[0 * x], [x + 1], [n - x + 1]]) for x, n in ((x1, n1), (x2, n2))]
        eligible = (contrast.null_orders() > 1) & ~(shortest & mode_at_end(law).any(axis=0))
        eligible &= ~contrast.conflicts_with_control()
        return _patches(flat, eligible, _COST_OF_EFFECT) if eligible.any() else []
    if law.size < _FEWEST_TO_SHARE or _family(law) not in _PAIRS:
        return []
    eligible = _eligible(law, mixtures := contrast.groups(), shortest)
    return _patches(mixtures, eligible, len(law.parts())) if eligible.any() else []


def shared_limits(law: Law, level: float, shortest: bool) -> tuple[Floats, Bools]:
    """Return what `credible_limits` does, with NaN for the tables that this path cannot take."""
    limits, several = np.full((2, law.size), np.nan), np.zeros(law.size, dtype=bool)
    slack = _SLACK_OF_EFFECT if isinstance(_contrast(law), EffectLaw) else 1
    tolerance = slack * _TOLERANCE * min(1.0, 100 * (1 - level))

    def solve(rows: Ints) -> None:
        table = _table_of_patch(law.take(rows), tolerance, shortest)
        if table and (good := np.flatnonzero(table.error < tolerance)).size:
            z, several[rows[good]] = _solve(table, good, level, shortest, slack * _LARGEST_MOVE)
            limits[:, rows[good]] = table.scale.to_value(z)

    patches = _patches_of(law, shortest) if shares_work(0, level) else []
    map_blocks(solve, patches, threads=len(patches) >= _PATCHES_FOR_THREADS)
    return limits, several


def shared_tails(law: EffectLaw, z: Floats) -> Floats:
    """Return the mass below each row's coordinate, within 1e-9; NaN where this path cannot."""
    below, tolerance = np.full(law.size, np.nan), _TOLERANCE * _SLACK_OF_EFFECT
    points = z if law.scale is POSITIVE else law.scale.to_value(z)

    def solve(rows: Ints) -> None:
        table = _table_of_patch(law.take(rows), tolerance, False)
        if table and (good := np.flatnonzero(table.error < tolerance)).size:
            below[rows[good]] = np.clip(table.at(points[rows[good]], good).below, 0, 1)

    patches = _patches_of(law, False)
    map_blocks(solve, patches, threads=len(patches) >= _PATCHES_FOR_THREADS)
    return below
