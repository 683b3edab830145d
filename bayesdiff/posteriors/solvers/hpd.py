"""The shortest interval of a given mass, and the region of highest density, for any law."""

import numpy as np
from scipy import special

from ...numerics.roots import find_root
from ...support.arrays import Bools, Floats, Ints
from ..distributions.law import FARTHEST, POSITIVE, Evaluator, Law, finite
from .modes import Scan, TurningPoints, count_modes, mode_at_end, scan, turning_points
from .quantiles import ROOT_DEGREE, check_step, cut_tails, to_root

_NEWTON_STEPS = 25
# Turning points only guide the search here, so their log densities may be this far off ...
_ROUGH_TURN = 0.02
# ... and so one counts as above or below another only if they differ by this much.
_CLEAR_MARGIN = 0.1
# Logits of the lower tail's share of the mass left out. Past the farthest, a limit is at an end.
_FARTHEST_SPLIT = 640.0
_NEAR_SPLIT = 12.0
_ONE_PEAK_SPLITS = np.array([-30.0, -10, -3, 0, 3, 10, 30])
_ANY_SPLITS = np.union1d(_ONE_PEAK_SPLITS, special.logit(np.linspace(0, 1, 33)[1:-1]))
_HIGHEST_LOG = 700.0
# A density may jump at no effect. A limit that is found this near to z = 0 lies at that jump.
_AT_NULL = 1e-23


def newton_limits(
    law: Evaluator, rows: Ints, level: float, start: Floats, spread: Floats
) -> Floats:
    """Return limits (2, rows) of equal density around this mass; NaN where Newton fails."""
    solved, active, z = np.full((2, rows.size), np.nan), np.arange(rows.size), start
    rough, farthest = np.ones(rows.size, dtype=bool), law.farthest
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
            small, far = check_step(step, z, slope, spread[active], iteration)
            final = small[0] & small[1] & ~rough & (determinant < 0)
            # Neither limit may cross the middle, nor run outward by more than the width.
            reach = np.where(step * [[1], [-1]] > 0, 0.4, 1.0) * (z[1] - z[0])
            z = law.moved(z, np.minimum(np.maximum(step, -reach), reach))
        solved[:, active[final]] = z[:, final]
        going = ~final & (determinant < 0) & (np.abs(z) < farthest).all(axis=0)
        active, z, rough = active[going], z[:, going], (rough & (far[0] | far[1]))[going]
        if not active.size:
            break
    return solved


def around_one_peak(law: Evaluator, rows: Ints, level: float) -> Floats:
    """Return the HPD limits (2, rows) of densities with one inner peak; NaN where Newton fails."""
    scores = np.repeat(special.ndtri((1 - level) / 2) * np.array([1, -1]), rows.size)
    start = law.guess(scores, np.concatenate([rows, rows]), shortest=True).reshape(2, -1)
    return newton_limits(law, rows, level, start, law.spread(rows))


def single_piece(law: Evaluator, rows: Ints, level: float, points: TurningPoints) -> Floats:
    """Return the HPD limits where the region of highest density is clearly one piece; else NaN."""
    z = np.full((2, rows.size), np.nan)
    tried = np.bincount(points.owner, np.isnan(points.log_density)) == 0
    if tried.any():
        z[:, tried] = around_one_peak(law, rows[tried], level)
    if (found := ~np.isnan(z[0])).any():
        edge = np.zeros(rows.size)
        edge[found] = law.at(z[0, found], rows[found], tails=False).log_density
        inside = (z[0, points.owner] < points.z) & (points.z < z[1, points.owner])
        margin = np.where(inside, 1, -1) * (points.log_density - edge[points.owner])
        z[:, points.owner[~(margin > _CLEAR_MARGIN)]] = np.nan
    return z


class _Splits:
    """The intervals of one mass, by the logit of the lower tail's share of the mass left out.

    Moving mass into the lower tail lengthens the interval just when the density is higher at the
    lower limit, so the length has a local minimum where that imbalance turns positive.
    """

    def __init__(self, law: Evaluator, rows: Ints, level: float) -> None:
        self.law, self.rows, self.level = law, rows, level

    def limits(self, split: Floats, owner: Ints) -> Floats:
        tails = (1 - self.level) * special.expit([split, -split])
        return cut_tails(self.law, self.rows[owner], tails[0], tails[1])

    def evaluate(self, split: Floats, owner: Ints) -> Floats:
        """Return the split, both limits and the imbalance, stacked."""
        z = self.limits(split, owner)
        points, rows = finite(z, self.law.farthest).ravel(), np.tile(self.rows[owner], 2)
        heights = self.law.height(points, rows).reshape(2, -1)
        return np.array([split, *z, heights[0] - heights[1]])

    def on_grid(self, splits: Floats) -> Floats:
        """Return `evaluate` (4, rows, points) at a grid of splits (rows, points)."""
        owner = np.repeat(np.arange(self.rows.size), splits.shape[1])
        return self.evaluate(splits.ravel(), owner).reshape(4, *splits.shape)

    def local_minima(self, grid_values: Floats, smooth: Bools | bool) -> tuple[Ints, Floats]:
        """Return the owners and the limits of the minima; try Newton's method on `smooth` rows."""
        owner, cell = np.nonzero((grid_values[3, :, :-1] < 0) & (grid_values[3, :, 1:] >= 0))
        low, high = grid_values[:, owner, cell], grid_values[:, owner, cell + 1]
        z = np.full((2, owner.size), np.nan)
        tried = np.isfinite([low, high]).all(axis=(0, 1))
        tried &= np.broadcast_to(smooth, self.rows.shape)[owner]
        if tried.any():
            start, stop, rows = low[:, tried], high[:, tried], self.rows[owner[tried]]
            guess = (start + (stop - start) * start[3] / (start[3] - stop[3]))[1:3]
            z[:, tried] = newton_limits(self.law, rows, self.level, guess, self.law.spread(rows))
        # In a symmetric density the minimum is on the grid, and may fall just beside its bracket.
        with np.errstate(invalid="ignore"):
            slack = 1e-9 * (high[1:3] - low[1:3])
            rest = ~((low[1:3] - slack <= z) & (z <= high[1:3] + slack)).all(axis=0)
        if rest.any():
            split = find_root(
                lambda split, among: self.evaluate(split, owner[rest][among])[3],
                low[0, rest],
                high[0, rest],
                absolute=1e-11,
                at_ends=(low[3, rest], high[3, rest]),
            )
            z[:, rest] = self.limits(split, owner[rest])
        return owner, z

    def shortest_of(self, owner: Ints, z: Floats) -> Floats:
        """Return the shortest of each row's candidates; NaN for a row that has none."""
        lower, upper = np.clip(self.law.scale.to_value(z), -1e305, 1e305)
        # Lengths that agree to rounding are a tie, which the lower interval wins on any machine.
        log_length = np.round(np.log(np.maximum(upper - lower, 1e-300)), 11)
        order = np.lexsort((lower, log_length, owner))
        owners, first = np.unique(owner[order], return_index=True)
        best = np.full((2, self.rows.size), np.nan)
        best[:, owners] = z[:, order[first]]
        return best


def _equal_density_beyond(law: Law, rows: Ints, end: Ints, inner: Floats, other: Floats) -> Floats:
    """Return where, from `inner` toward this end, the density has fallen to that at `other`."""
    height, inward = law.height(finite(other, law.farthest), rows), 1 - 2 * end

    def excess(z: Floats, among: Ints) -> Floats:
        return law.height(inward[among] * z, rows[among]) - height[among]

    start = inward * inner
    z = find_root(excess, np.minimum(-FARTHEST, start), start, absolute=_AT_NULL / 10)
    return np.where(np.abs(z) < _AT_NULL, 0.0, inward * np.where(z > -FARTHEST, z, -np.inf))


def _search(law: Law, rows: Ints, level: float, grid: Floats) -> Floats:
    """Return the shortest interval, as the best local minimum over a grid (rows, splits)."""
    splits = _Splits(law, rows, level)
    if law.negligible_tail:
        reach = max(np.log((1 - level) / law.negligible_tail), _NEAR_SPLIT)
        grid = np.clip(grid, -reach, reach)
    grid_values = splits.on_grid(grid)
    # So far out a quantile is costly, and needed only if a vanishing density has yet to fall.
    far = grid_values[..., [0, -1]]
    needed = ((far[3] >= 0) == [True, False]) & ~mode_at_end(law)[:, rows].T
    if needed.any() and not law.negligible_tail:
        among, end = np.nonzero(needed)
        far[:, needed] = splits.evaluate(np.where(end, _FARTHEST_SPLIT, -_FARTHEST_SPLIT), among)
    grid_values = np.concatenate([far[..., :1], grid_values, far[..., 1:]], axis=-1)
    owner, z = splits.local_minima(grid_values, ~law.has_plateau()[rows])
    at_end, end = np.nonzero((far[3] >= 0) == [True, False])
    from_ends = splits.limits(np.where(end, np.inf, -np.inf), at_end)
    # The density at one limit may be met only beyond the farthest split: if the splits stop at a
    # negligible tail, or if the upper tail of a ratio is very long.
    may_be_beyond = bool(law.negligible_tail) | ((end == 0) & (law.scale is POSITIVE))
    if (beyond := np.flatnonzero(needed[at_end, end] & may_be_beyond)).size:
        among, side = at_end[beyond], end[beyond]
        inner, other = finite(far[1 + side, among, side], law.farthest), from_ends[1 - side, beyond]
        from_ends[side, beyond] = _equal_density_beyond(law, rows[among], side, inner, other)
    return splits.shortest_of(
        np.concatenate([owner, at_end]), np.concatenate([z, from_ends], axis=1)
    )


def away_from_ends(law: Evaluator, rows: Ints, level: float, points: TurningPoints) -> Floats:
    """Return the shortest interval without evaluating far tails; NaN if a limit may lie there."""
    splits = _Splits(law, rows, level)
    grid_values = splits.on_grid(np.clip(_splits_at(points, level), -_NEAR_SPLIT, _NEAR_SPLIT))
    inside = (grid_values[3, :, 0] < 0) & (grid_values[3, :, -1] >= 0)
    return np.where(inside, splits.shortest_of(*splits.local_minima(grid_values, True)), np.nan)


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
    grid = np.sort(np.concatenate([regular, *extra], axis=1), axis=1)
    return grid[:, (np.diff(grid, prepend=-np.inf) > 0).any(axis=0)]


def shortest(law: Law, level: float) -> tuple[Floats, Bools]:
    """Return the coordinates (2, size) of the HPD limits, and which rows have several modes."""
    z, several = np.full((2, law.size), np.nan), np.zeros(law.size, dtype=bool)
    unimodal, at_end = law.is_unimodal().copy(), mode_at_end(law)
    scanned = np.flatnonzero(~unimodal)
    if scanned.size:
        directions = scan(law, scanned)
        unimodal[scanned], at_end[:, scanned] = directions.peaks == 1, directions.peak_at_end

    rows = np.flatnonzero(unimodal & at_end.any(axis=0))
    if rows.size:
        # All of the mass left out is at the far end; a flat density leaves out half at each.
        tails = (1 - level) * at_end[::-1, rows] / at_end[:, rows].sum(axis=0)
        z[:, rows] = cut_tails(law, rows, tails[0], tails[1])

    one_inner_peak = unimodal & ~at_end.any(axis=0)
    rows = np.flatnonzero(one_inner_peak)
    if rows.size:
        z[:, rows] = around_one_peak(law, rows, level)
        z[:, _is_on_plateau(law, z)] = np.nan

    rows = np.flatnonzero(np.isnan(z[0]) & one_inner_peak)
    if rows.size:
        z[:, rows] = _search(law, rows, level, np.tile(_ONE_PEAK_SPLITS, (rows.size, 1)))

    if (rest := np.isnan(z[0, scanned])).any():
        rows = scanned[rest]
        points = turning_points(law, rows, Scan(*(each[rest] for each in directions)), _ROUGH_TURN)
        z[:, rows], several[rows] = (
            single_piece(law, rows, level, points),
            count_modes(points, law.dips_at_null) > 1,
        )
        if (rest := np.isnan(z[0, rows])).any():
            z[:, rows[rest]] = _search(law, rows[rest], level, _splits_at(points.of(rest), level))
    return z, several


def _is_on_plateau(law: Law, z: Floats) -> Bools:
    """Return where the density at the limits is too near a plateau's to have placed them."""
    suspect = law.has_plateau() & ~np.isnan(z[0])
    if suspect.any():
        suspect[suspect] = law.height(z[0, suspect], np.flatnonzero(suspect)) > np.log(1e3)
    return suspect


def region(law: Law, row: int, level: float) -> Floats:
    """Return the coordinates (pieces, 2) of the set of highest density that has this mass."""
    points = turning_points(law, np.array([row]))
    edges = np.concatenate([[-np.inf], points.z, [np.inf]])
    # Each peak has a rising side and a falling side, on which a height is met at most once.
    peaks = np.flatnonzero(points.is_peak) + 1
    foot = np.column_stack([edges[peaks - 1], edges[peaks + 1]]).ravel()
    top = np.repeat(edges[peaks], 2)
    rows = np.full(top.size, row)
    foot_height, top_height = law.log_density(foot, rows), law.log_density(top, rows)
    foot_root, top_root = (to_root(finite(z, law.farthest)) for z in (foot, top))

    def pieces(height: float) -> Floats:
        def excess(root: Floats, among: Ints) -> Floats:
            return np.arcsinh(law.at(root**ROOT_DEGREE, rows[among], False).log_density - height)

        at_ends = np.arcsinh(foot_height - height), np.arcsinh(top_height - height)
        root = find_root(excess, foot_root, top_root, absolute=1e-43, at_ends=at_ends)
        z = np.where(root == foot_root, foot, np.where(root == top_root, top, root**ROOT_DEGREE))
        return z.reshape(-1, 2)[top_height[::2] > height]

    def shortfall(height: Floats, _: Ints) -> Floats:
        z = pieces(np.sinh(height[0])).ravel()
        below = (
            np.where(np.isinf(z), z > 0, law.at(finite(z), rows[: z.size]).below) if z.size else z
        )
        return np.array([level - (below[1::2] - below[::2]).sum()])

    reach = np.arcsinh([_HIGHEST_LOG])
    height = find_root(shortfall, -reach, reach, residual=1e-12, at_ends=(level - 1, level))
    if abs(shortfall(height, rows)[0]) > 1e-9:
        raise ValueError(
            f"the density is flat at the edge of the region of level {level}, or that edge is "
            "nearer to a pole than floats reach, so no one region is the highest; use hpd or "
            "equal_tailed"
        )
    z = pieces(np.sinh(height[0])).ravel()
    # Two pieces that meet at a trough are one.
    apart = z[1:-1:2] < z[2::2]
    return z[np.concatenate([[True], np.repeat(apart, 2), [True]])].reshape(-1, 2)
