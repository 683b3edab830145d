"""The shortest interval of a given mass, for any law."""

import numpy as np
from scipy import special

from ...numerics.roots import find_root
from ...support.arrays import Bools, Floats, Ints
from ..distributions.law import FARTHEST, Evaluator, Law, finite
from .modes import TurningPoints, count_modes, mode_at_end, scan, turning_points
from .quantiles import cut_tails, judge_step

_NEWTON_STEPS = 25
# Logits of the lower tail's share of the mass left out. Past the farthest, a limit is at an end.
_FARTHEST_SPLIT = 640.0
_ONE_PEAK_SPLITS = np.array([-30.0, -10, -3, 0, 3, 10, 30])
_ANY_SPLITS = np.union1d(_ONE_PEAK_SPLITS, special.logit(np.linspace(0, 1, 33)[1:-1]))


def newton_limits(
    law: Evaluator, rows: Ints, level: float, start: Floats, spread: Floats
) -> Floats:
    """Return limits (2, rows) of equal density around this mass; NaN where Newton fails."""
    solved, active, z = np.full((2, rows.size), np.nan), np.arange(rows.size), start
    rough = np.ones(rows.size, dtype=bool)
    for iteration in range(_NEWTON_STEPS):
        both = np.concatenate([rows[active], rows[active]])
        local = law.at(z.ravel(), both, rough=np.concatenate([rough, rough]))
        log_density, slope, below, above = (each.reshape(2, -1) for each in local)
        with np.errstate(all="ignore"):
            density = np.exp(log_density + law.scale.log_stretch(z))
            outside = below[0] + above[1]
            # Tails are nearly exponential, so the equation for the mass is linearised in its log.
            surplus = outside * np.log(outside / (1 - level))
            determinant = slope[1] * density[0] - slope[0] * density[1]
            step = ((log_density[0] - log_density[1]) * density - slope * surplus)[::-1]
            step /= determinant
            small, far = judge_step(step, z, slope, spread[active], iteration)
            final = small[0] & small[1] & ~rough & (determinant < 0)
            # Neither limit may cross the middle, nor run outward by more than the width.
            reach = np.where(step * [[1], [-1]] > 0, 0.4, 1.0) * (z[1] - z[0])
            z = z + np.minimum(np.maximum(step, -reach), reach)
        solved[:, active[final]] = z[:, final]
        going = ~final & (determinant < 0) & (np.abs(z) < FARTHEST).all(axis=0)
        active, z, rough = active[going], z[:, going], (rough & (far[0] | far[1]))[going]
        if not active.size:
            break
    return solved


def _search(law: Law, rows: Ints, level: float, splits: Floats) -> Floats:
    """Return the shortest interval, as the best local minimum over ways to split the tails.

    Moving mass into the lower tail lengthens the interval just when the density is higher at the
    lower limit, so minima are where that difference turns positive. `splits` is (rows, points).
    """

    def limits(split: Floats, owner: Ints) -> Floats:
        tails = (1 - level) * special.expit([split, -split])
        return cut_tails(law, rows[owner], tails[0], tails[1])

    def imbalance(split: Floats, owner: Ints) -> Floats:
        z = finite(limits(split, owner))
        heights = law.height(z.ravel(), np.tile(rows[owner], 2)).reshape(2, -1)
        return heights[0] - heights[1]

    everyone = np.arange(rows.size)
    grid = imbalance(splits.ravel(), np.repeat(everyone, splits.shape[1])).reshape(splits.shape)
    # So far out a quantile is costly, and needed only if a vanishing density has yet to fall.
    far = np.tile([-_FARTHEST_SPLIT, _FARTHEST_SPLIT], (rows.size, 1))
    at_far = grid[:, [0, -1]]
    needed = ((at_far >= 0) == (far < 0)) & ~mode_at_end(law)[:, rows].T
    if needed.any():
        at_far[needed] = imbalance(far[needed], np.nonzero(needed)[0])
    splits = np.column_stack([far[:, 0], splits, far[:, 1]])
    grid = np.column_stack([at_far[:, 0], grid, at_far[:, 1]])
    owner, cell = np.nonzero((grid[:, :-1] < 0) & (grid[:, 1:] >= 0))
    split = find_root(
        lambda split, among: imbalance(split, owner[among]),
        splits[owner, cell],
        splits[owner, cell + 1],
        absolute=1e-11,
        at_ends=(grid[owner, cell], grid[owner, cell + 1]),
    )
    from_start, to_end = everyone[grid[:, 0] >= 0], everyone[grid[:, -1] < 0]
    owner = np.concatenate([owner, from_start, to_end])
    split = np.concatenate([split, np.full(from_start.size, -np.inf), np.full(to_end.size, np.inf)])
    z = limits(split, owner)
    lower, upper = law.scale.to_value(z)
    # Lengths that agree to rounding are a tie, which the lower interval wins on any machine.
    log_length = np.round(np.log(np.maximum(upper - lower, 1e-300)), 11)
    order = np.lexsort((lower, log_length, owner))
    return z[:, order[np.searchsorted(owner[order], everyone)]]


def _splits_at(points: TurningPoints, level: float) -> Floats:
    """Return a grid of splits for each row, with those that put a limit on a turning point."""
    counts = np.bincount(points.owner)
    position = np.arange(points.owner.size) - (np.cumsum(counts) - counts)[points.owner]
    shares = np.full((2, counts.size, counts.max()), 0.5)
    # Just beside each point: exactly on a pole, a quantile takes thousands of nodes.
    below = points.below + 1e-5 * (1 - level)
    shares[:, points.owner, position] = np.array([below, below - level]) / (1 - level)
    extra = special.logit(np.where((shares > 1e-12) & (shares < 1 - 1e-12), shares, 0.5))
    regular = np.broadcast_to(_ANY_SPLITS, (counts.size, _ANY_SPLITS.size))
    return np.sort(np.concatenate([regular, *extra], axis=1), axis=1)


def shortest(law: Law, level: float) -> tuple[Floats, Bools]:
    """Return the coordinates (2, size) of the HPD limits, and which rows have several modes."""
    z, several = np.full((2, law.size), np.nan), np.zeros(law.size, dtype=bool)
    unimodal, at_end = law.is_unimodal(), mode_at_end(law)

    rows = np.flatnonzero(unimodal & at_end.any(axis=0))
    if rows.size:
        # All of the mass left out is at the far end; a flat density leaves out half at each.
        tails = (1 - level) * at_end[::-1, rows] / at_end[:, rows].sum(axis=0)
        z[:, rows] = cut_tails(law, rows, tails[0], tails[1])

    one_inner_peak = unimodal & ~at_end.any(axis=0)
    rows = np.flatnonzero(~unimodal)
    if rows.size:
        looked = scan(law, rows)
        one_inner_peak[rows] = (looked.peaks == 1) & ~looked.peak_at_end

    rows = np.flatnonzero(one_inner_peak)
    if rows.size:
        scores = np.repeat(special.ndtri((1 - level) / 2) * np.array([1, -1]), rows.size)
        start = law.guess(scores, np.concatenate([rows, rows]), shortest=True).reshape(2, -1)
        z[:, rows] = newton_limits(law, rows, level, start, law.spread(rows))
        z[:, _is_on_plateau(law, z)] = np.nan

    rows = np.flatnonzero(np.isnan(z[0]) & one_inner_peak)
    if rows.size:
        z[:, rows] = _search(law, rows, level, np.tile(_ONE_PEAK_SPLITS, (rows.size, 1)))

    rows = np.flatnonzero(np.isnan(z[0]))
    if rows.size:
        points = turning_points(law, rows)
        z[:, rows] = _search(law, rows, level, _splits_at(points, level))
        several[rows] = count_modes(points) > 1
    return z, several


def _is_on_plateau(law: Law, z: Floats) -> Bools:
    """Return where the density at the limits is too near a plateau's to have placed them."""
    suspect = law.has_plateau() & ~np.isnan(z[0])
    if suspect.any():
        suspect[suspect] = law.height(z[0, suspect], np.flatnonzero(suspect)) > np.log(1e3)
    return suspect
