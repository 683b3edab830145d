"""The infimum of coverage over a region of true proportions, by branch and bound.

Between two neighbouring limits, of any tables, the same tables cover the true value. So coverage
is a polynomial on each such strip of the region, and jumps between strips. The search bounds a run
of strips from below by the tables that cover all of it, and splits the run with the lowest bound.
"""

import heapq
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from scipy import special

from ..contrasts import ODDS_RATIO
from ..data import Paired
from ..designs import Design
from ..designs.base import check_design
from ..designs.binomial import binomial_chances
from ..designs.outcomes import (
    TRUTH_NAMES,
    Proportions,
    Sizes,
    binomial_proportions,
    count_distributions,
)
from ..engine.budget import Budget
from ..engine.exact import DEPTH, ExactPlan
from ..engine.pieces import ExactPiece, Unbounded
from ..engine.sums import TIE_TOLERANCE
from ..methods.method import MethodLike
from ..methods.procedure import Procedure, prepare
from ..priors import as_beta, as_dirichlet
from ..support import costs
from ..support.arrays import Floats
from ..support.costs import MAX_HOURS
from ..support.notices import warn_of
from ..support.progress import progress_bar
from .evaluate import bind_design
from .regions import (
    RegionLike,
    crowd_ends,
    first_given,
    odds_across,
    read_region,
    span_of_second,
    truths_with_odds,
    where_defined,
)

MAX_OUTCOMES, MAX_GROUP = 100_000, 10_000
# Up to this size, binomial coefficients and powers stay well inside the range of floats.
_LARGEST_FOR_POWERS = 400

# The point that is reported lies this far on the low side of a jump in coverage.
_INSIDE_THE_JUMP = 1e-10
_NEGLIGIBLE = 1e-13
_MOST_CUTS_IN_A_RUN = 8
# In one strip, this many local minima are refined, each by halving its grid this many times.
_CANDIDATES, _ZOOMS = 4, 18
# One strip below the target shows that a level is too low. Going on until a few are found clears
# most other strips, which higher levels then need not check.
_SHORTFALLS_SOUGHT = 4

#: The least and the greatest of some contrasts at which coverage may be too low.
ContrastRange = tuple[float, float]


@dataclass(frozen=True, repr=False)
class MinimumCoverage:
    """The infimum of coverage, and where it lies. Made by `minimum_coverage`.

    Parameters
    ----------
    coverage : float
        The infimum. It is usually the limit from one side of a jump.
    p1, p2, p11, p : float or None
        True proportions at which coverage is within about 1e-8 of the infimum, just on the low side
        of that jump. Those that the design does not have are None.

    See Also
    --------
    minimum_coverage : Finds it.

    Examples
    --------
    >>> worst = bd.minimum_coverage(bd.designs.SingleArm(20), "wilson", region=(0, 0.5))
    >>> round(worst.coverage, 3), round(worst.p, 4)
    (0.837, 0.0089)
    """

    coverage: float
    p1: float | None = None
    p2: float | None = None
    p11: float | None = None
    p: float | None = None

    def __repr__(self) -> str:
        values = ((field.name, getattr(self, field.name)) for field in fields(self))
        return f"MinimumCoverage({', '.join(f'{k}={v:.6g}' for k, v in values if v is not None)})"


def minimum_coverage(
    design: Design,
    method: MethodLike,
    region: RegionLike = None,
    *,
    level: float = 0.95,
    contrast: str = "difference",
    alternative: str = "two-sided",
    progress: bool | None = None,
    max_hours: float = MAX_HOURS,
) -> MinimumCoverage:
    """Return the infimum of a method's coverage, and where it lies.

    Coverage drops where the true value passes a limit of some table's interval, and a grid misses
    those places. This search looks at every one that could hold the infimum. Intervals are closed.

    Parameters
    ----------
    design : Design
        A design of at most 10,000 subjects and 100,000 outcomes.
    method : str, Method or callable
        A name from `list_methods`, a `method`, or a function ``(data, level) -> (lower, upper)``.
    region : pair of float or dict, optional
        The range ``(low, high)`` of every true proportion, or a dict such as
        ``{"p1": (0.1, 0.9), "p2": 0.5}``. The default is from 0 to 1.
        For pairs, ``p11`` takes every possible value.
    level : float, default 0.95
        The posterior probability, or the nominal confidence, of the intervals.
    contrast : str, default "difference"
        "difference", "ratio", "odds-ratio", "lift" or "efficacy", of the first group against the
        second.
    alternative : {"two-sided", "less", "greater"}, default "two-sided"
        "less" gives upper bounds, and "greater" lower bounds.
    progress : bool, optional
        Whether to show a progress bar. By default it appears on long work, in a terminal or a
        notebook.
    max_hours : float, default 2
        A computation that is expected to need more processor time is refused before it starts.

    Returns
    -------
    MinimumCoverage
        The infimum, and the true proportions at which it lies.

    See Also
    --------
    mean_coverage : The mean of coverage.
    calibrate : The level that gives a chosen minimum coverage.

    Examples
    --------
    >>> worst = bd.minimum_coverage(bd.designs.ParallelArms(20, 20), "newcombe", region=(0.1, 0.9))
    >>> round(worst.coverage, 4)
    0.9131
    """
    data_type = check_design(design).data_type
    method = bind_design(method, design)
    procedure = prepare(method, data_type, level=level, contrast=contrast, alternative=alternative)
    search = CoverageSearch(design, procedure, region, Budget(max_hours), progress)
    found = search.run(progress)
    warn_of(search.intervals.notices, procedure.label)
    return found


class _Slab(NamedTuple):
    sizes: Sizes
    weights: Floats
    lower: Floats
    upper: Floats


class _AllIntervals:
    """Every outcome of a design with its weight and its limits."""

    def __init__(
        self, design: Design, procedure: Procedure, budget: Budget, progress: bool | None
    ) -> None:
        vague = dict.fromkeys(TRUTH_NAMES[design.data_type], as_beta("uniform"))
        everywhere = {"cells": as_dirichlet("uniform")} if design.data_type is Paired else vague
        plan = ExactPlan(
            design, [procedure], count_distributions(everywhere, 1), Unbounded(), DEPTH
        )
        n = design.sizes()["n"]
        shapes = [] if n > MAX_GROUP else [(a + 1, b + 1) for a, b in plan.slabs]
        if not 0 < (outcomes := sum(rows * columns for rows, columns in shapes)) <= MAX_OUTCOMES:
            raise ValueError(
                f"design must have at most {MAX_GROUP:,} subjects and {MAX_OUTCOMES:,} outcomes "
                f"(315 in each of two arms) for its minimum coverage; got {design}. "
                "Use evaluate on a grid"
            )
        self.largest_group = n if design.data_type is Paired else max(map(max, plan.slabs))
        self.notices: Counter[str] = Counter()
        slabs = {
            sizes: _Slab(sizes, np.zeros(shape), *np.full((2, *shape), np.nan))
            for sizes, shape in zip(plan.slabs, shapes, strict=True)
        }
        plan.charge(budget)
        seconds = budget.seconds
        # Pairs have a third proportion to search. Repeated searches share most of their work.
        searching = costs.MINIMUM_SEARCH * outcomes**1.5 * (10 if design.data_type is Paired else 1)
        budget.spend(searching / np.sqrt(budget.repeats), "the search for the minimum")
        with progress_bar(seconds, "Computing intervals", progress) as advance:
            for placed in plan.pieces(0, advance):
                assert isinstance(placed.piece, ExactPiece)
                for tile, lower, upper in placed.piece.limits(self.notices):
                    slab, place = slabs[tile.rectangle.sizes], tile.rectangle.place
                    slab.lower[place], slab.upper[place] = lower, upper
                    slab.weights[place] = tile.share * (1 if tile.weights is None else tile.weights)
                advance(placed.seconds)
            advance(seconds)
        self._slabs = list(slabs.values())
        self._ways = {}
        if self.largest_group <= _LARGEST_FOR_POWERS:
            sizes = {self.largest_group}.union(*slabs)
            self._ways = {size: special.binom(size, np.arange(size + 1))[:, None] for size in sizes}

    def limits(self) -> Floats:
        """Return the distinct limits in order: the contrasts at which coverage can jump."""
        limits = np.concatenate([np.ravel([slab.lower, slab.upper]) for slab in self._slabs])
        return np.unique(limits[~np.isnan(limits)])

    def _binomials(self, p: Floats) -> Callable[[int], Floats]:
        """Return a function from a size to the chances of all its counts under each `p`."""
        if not self._ways:
            return lambda size: binomial_chances(size, range(size + 1), p)
        # One table of powers serves every slab, at a tenth of the cost.
        powers = np.ones((self.largest_group + 1, 2, p.size))
        powers[1:] = p, 1 - p
        np.cumprod(powers, axis=0, out=powers)
        powers[powers < 1e-150] = 0.0
        return lambda size: self._ways[size] * powers[: size + 1, 0] * powers[size::-1, 1]

    def chance_of_holding(self, least: float, greatest: float, truths: Proportions) -> Floats:
        """Return each truth's chance of an interval that holds all from `least` to `greatest`."""
        points = next(iter(truths.values())).size
        rows, columns, *split = (
            self._binomials(np.broadcast_to(p, points)) for p in binomial_proportions(truths)
        )
        of_slabs = split[0](self.largest_group) if split else None
        total = np.zeros(points)
        for (first, second), weights, lower, upper in self._slabs:
            if (holds := (lower <= least) & (upper >= greatest)).any():
                chance = np.einsum("it,it->t", rows(first), (weights * holds) @ columns(second))
                total += chance if of_slabs is None else chance * of_slabs[first]
        return total


def _undershoot(values: Floats) -> Floats:
    """Return how far a smooth function may fall below each node of a grid, near that node.

    It is twice the error of linear interpolation, estimated from second differences.
    """
    dip = np.zeros(values.shape)
    for axis, size in enumerate(values.shape):
        bend = np.maximum(np.diff(values, 2, axis=axis), 0.0)
        dip += bend.take(np.clip(np.arange(size) - 1, 0, size - 3), axis=axis) / 4
    return dip


def _is_local_minimum(values: Floats) -> np.ndarray:
    lowest = np.ones(values.shape, dtype=bool)
    for axis, size in enumerate(values.shape):
        for step in (-1, 1):
            lowest &= values <= values.take(np.clip(np.arange(size) + step, 0, size - 1), axis=axis)
    return lowest


class CoverageSearch:
    """The search for a method's lowest coverage. Making it computes all the intervals.

    A point in a run of strips has coordinates from 0 to 1: one across the strips, one along them,
    and for pairs one in the range of p11.
    """

    def __init__(
        self,
        design: Design,
        procedure: Procedure,
        region: RegionLike,
        budget: Budget,
        progress: bool | None = None,
    ) -> None:
        self.contrast = contrast = procedure.definition.contrast
        self.region = region = where_defined(read_region(design.data_type, region), contrast)
        self.paired = paired = design.data_type is Paired
        self.intervals = intervals = _AllIntervals(design, procedure, budget, progress)
        # About four nodes to a standard error, and two where pairs have a third dimension.
        nodes = np.linspace(0, 1, int((6 if paired else 12) * np.sqrt(intervals.largest_group)) + 9)
        self.axes = [np.linspace(0, 1, 3), *[nodes] * (2 if paired else len(region) - 1)]
        self.conditional = paired and contrast is ODDS_RATIO
        # A curve of equal odds ratio is steep in one part and flat in another, so it is searched
        # once as a function of p2 and once as a function of p1.
        self.by_first = (False, True) if contrast is ODDS_RATIO and not paired else (False,)
        self.cuts = self._cuts(nodes)
        limits = intervals.limits()
        edges = np.union1d(self.cuts, limits[(limits > self.cuts[0]) & (limits < self.cuts[-1])])
        wide = np.diff(edges) > 2.5 * self._scaled(TIE_TOLERANCE, edges[1:])
        self.left, self.right = (
            (edges[:-1][wide], edges[1:][wide]) if wide.any() else (edges[:1],) * 2
        )
        #: The lowest coverage so far, and its truth.
        self.best = np.inf
        self.where: dict[str, float] = {}

    def _scaled(self, amount: float, value: Floats) -> Floats:
        return amount * value if self.contrast.is_ratio else np.array(amount)

    def _cuts(self, nodes: Floats) -> Floats:
        """Return ascending contrasts, so close that coverage is nearly linear between two."""
        if self.conditional:
            return np.unique(odds_across(self.region, nodes))
        fine = [crowd_ends(*ends, nodes) for ends in self.region]
        if len(fine) == 1:
            return np.unique([*fine[0], *self.region[0]])
        few = [np.array([[low], [(low + high) / 2], [high]]) for low, high in self.region]
        pairs = (fine[0], few[1]), (few[0], fine[1]), (few[0], few[1].T)
        return np.unique(np.concatenate([self.contrast.of(*pair).ravel() for pair in pairs]))

    def _truths(self, left: float, right: float, by_first: bool, at: list[Floats]) -> Proportions:
        contrast, region = self.contrast, self.region
        value = (
            left * (right / left) ** at[0] if contrast.is_ratio else left + (right - left) * at[0]
        )
        if len(region) == 1:
            return {"p": np.clip(value, *region[0])}
        if self.conditional:
            return truths_with_odds(value, region, at[1], at[2])
        if by_first:
            value, region = 1 / value, region[::-1]
        p2 = crowd_ends(*span_of_second(contrast, value, region), at[1])
        p1 = np.clip(first_given(contrast, value, p2), *region[0])
        truths = {"p1": p2, "p2": p1} if by_first else {"p1": p1, "p2": p2}
        if self.paired:
            truths["p11"] = crowd_ends(np.maximum(p1 + p2 - 1, 0), np.minimum(p1, p2), at[2])
        return truths

    def _on_grid(self, first: int, last: int, by_first: bool, axes: Sequence[Floats]) -> Floats:
        """Return the chance of covering all of a run of strips, on a grid of positions."""
        left, right = self.left[first], self.right[last]
        grid = np.meshgrid(*axes, indexing="ij")
        truths = self._truths(left, right, by_first, [axis.ravel() for axis in grid])
        least = left + self._scaled(TIE_TOLERANCE, left)
        greatest = right - self._scaled(TIE_TOLERANCE, right)
        return self.intervals.chance_of_holding(least, greatest, truths).reshape(grid[0].shape)

    def _bound(self, first: int, last: int) -> float:
        """Return a lower bound on the coverage in a run of strips."""
        start, stop = self.cuts.searchsorted([self.left[first], self.right[last]])
        if first < last and stop - start > _MOST_CUTS_IN_A_RUN:
            return 0.0
        grids = (self._on_grid(first, last, by_first, self.axes) for by_first in self.by_first)
        return max(0.0, min((values - _undershoot(values)).min() for values in grids))

    def _minimize(self, strip: int) -> None:
        """Refine the lowest local minima of one strip, and keep the least in `best`."""
        for by_first in self.by_first:
            values = self._on_grid(strip, strip, by_first, self.axes)
            promise = np.where(_is_local_minimum(values), values - _undershoot(values), np.inf)
            for node in np.argsort(promise, axis=None)[:_CANDIDATES]:
                if promise.flat[node] < self.best - _NEGLIGIBLE:
                    index = np.unravel_index(node, values.shape)
                    self._zoom(
                        strip, by_first, [x[i] for x, i in zip(self.axes, index, strict=True)]
                    )

    def _zoom(self, strip: int, by_first: bool, centre: list[float]) -> None:
        reach = np.array([axis[1] for axis in self.axes])
        for _ in range(_ZOOMS):
            ends = np.clip([centre - reach, centre + reach], 0, 1)
            axes = list(np.linspace(ends[0], ends[1], 5, axis=1))
            values = self._on_grid(strip, strip, by_first, axes)
            if (values - 2 * _undershoot(values)).min() >= self.best:
                return
            index = np.unravel_index(values.argmin(), values.shape)
            centre, reach = [axis[i] for axis, i in zip(axes, index, strict=True)], reach / 2
        if values.min() < self.best:
            left, right = self.left[strip], self.right[strip]
            inward = np.minimum(
                self._scaled(_INSIDE_THE_JUMP, np.array([left, right])), (right - left) / 2
            )
            left, right = np.array([left, right]) + inward * np.array([1, -1])
            truth = self._truths(left, right, by_first, list(map(np.array, centre)))
            self.where = {name: float(value) for name, value in truth.items()}
            self.best = min(float(values.min()), 1.0)

    def run(self, progress: bool | None = None) -> MinimumCoverage:
        """Return the lowest coverage and where it lies."""
        strips = self.left.size
        # Among equal bounds the shortest run comes first, which reaches a strip soonest.
        runs = [(0.0, strips, 0)]
        with progress_bar(strips, "Searching for the minimum", progress) as advance:
            while runs and runs[0][0] < self.best - _NEGLIGIBLE:
                _, count, first = heapq.heappop(runs)
                if count == 1:
                    self._minimize(first)
                    advance(1)
                    continue
                for start, size in ((first, count // 2), (first + count // 2, count - count // 2)):
                    heapq.heappush(runs, (self._bound(start, start + size - 1), size, start))
                advance(0)
            advance(strips)
        return MinimumCoverage(self.best, **self.where)

    def narrow(self, unchecked: list[ContrastRange], target: float) -> list[ContrastRange]:
        """Return the parts of `unchecked` in which coverage may be below `target`, if any."""
        runs: list[tuple[float, int, int]] = []
        short: list[tuple[float, int, int]] = []

        def keep_unless_clear(first: int, last: int) -> None:
            if (bound := self._bound(first, last)) < target:
                heapq.heappush(runs, (bound, last - first, first))

        for low, high in unchecked:
            first = min(int(self.right.searchsorted(low, "right")), self.left.size - 1)
            keep_unless_clear(first, max(int(self.left.searchsorted(high)) - 1, first))
        while runs and len(short) < _SHORTFALLS_SOUGHT:
            _, more, first = run = heapq.heappop(runs)
            if more:
                keep_unless_clear(first, first + more // 2)
                keep_unless_clear(first + more // 2 + 1, first + more)
            elif self._falls_short(first, target):
                short.append(run)
        return [(self.left[first], self.right[first + more]) for _, more, first in runs + short]

    def _falls_short(self, strip: int, target: float) -> bool:
        if self._on_grid(strip, strip, False, self.axes).min() < target:
            return True
        self.best = target
        self._minimize(strip)
        return self.best < target
