"""The search for the lowest coverage, by branch and bound.

Between two neighbouring limits, of any tables, the same tables cover the truth, so coverage is a
polynomial on each such strip of the region and jumps between strips. The search bounds a run of
strips from below by the tables that cover all of it, and splits the run with the lowest bound.
"""

import heapq
from collections.abc import Sequence

import numpy as np

from ..contrasts import ODDS_RATIO, Contrast
from ..data import Paired
from ..designs import Design
from ..designs.outcomes import Proportions
from ..engine.sums import TIE_TOLERANCE
from ..methods.procedure import Procedure
from ..support.arrays import Floats
from ..support.progress import progress_bar
from .discordance import odds_across, truths_with_odds
from .landscape import Landscape
from .regions import (
    Region,
    RegionLike,
    crowd_ends,
    first_given,
    read_region,
    span_of_second,
    where_defined,
)

_INSIDE_THE_JUMP = 1e-10
_NEGLIGIBLE = 1e-13
_MOST_CUTS_IN_A_RUN = 8
_CANDIDATES, _ZOOMS = 4, 18
# One is enough for a verdict. Looking for a few clears most doubts on the way.
_SHORTFALLS_SOUGHT = 4

#: The least and the greatest of some contrasts at which coverage may be too low.
Doubt = tuple[float, float]


def _undershoot(values: Floats) -> Floats:
    """Return how far a smooth function may dip near each node of a grid: twice a parabola's dip."""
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


class _BranchAndBound:
    """A truth in a run of strips has a position from 0 to 1 across it and along it (and in p11)."""

    def __init__(self, landscape: Landscape, contrast: Contrast, region: Region, paired: bool):
        region = where_defined(region, contrast)
        self.landscape, self.contrast, self.region, self.paired = (
            landscape,
            contrast,
            region,
            paired,
        )
        # About four nodes to a standard error, and two where pairs have a third dimension.
        nodes = np.linspace(0, 1, int((6 if paired else 12) * np.sqrt(landscape.largest_group)) + 9)
        self.axes = [np.linspace(0, 1, 3), *[nodes] * (len(region) - 1 + paired)]
        self.conditional = paired and contrast is ODDS_RATIO
        # Curves of equal odds ratio turn a corner, so they are followed by p2 and again by p1.
        self.by_first = (False, True) if contrast is ODDS_RATIO and not paired else (False,)
        self.cuts = self._cuts(nodes)
        limits = landscape.limits()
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
        """Return contrasts, from the least to the greatest, between which coverage bends little."""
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
        return self.landscape.chance_of_holding(least, greatest, truths).reshape(grid[0].shape)

    def _bound(self, first: int, last: int) -> float:
        start, stop = self.cuts.searchsorted([self.left[first], self.right[last]])
        if first < last and stop - start > _MOST_CUTS_IN_A_RUN:
            return 0.0
        grids = (self._on_grid(first, last, by_first, self.axes) for by_first in self.by_first)
        return max(0.0, min((values - _undershoot(values)).min() for values in grids))

    def _settle(self, strip: int) -> None:
        """Zoom in on the lowest local minima of one strip."""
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

    def run(self, progress: bool | None) -> tuple[float, dict[str, float]]:
        """Return the lowest coverage and its truth."""
        strips = self.left.size
        # Among equal bounds the shortest run comes first, which reaches a strip soonest.
        runs = [(0.0, strips, 0)]
        with progress_bar(strips, "Searching for the minimum", progress) as advance:
            while runs and runs[0][0] < self.best - _NEGLIGIBLE:
                _, count, first = heapq.heappop(runs)
                if count == 1:
                    self._settle(first)
                    advance(1)
                    continue
                for start, size in ((first, count // 2), (first + count // 2, count - count // 2)):
                    heapq.heappush(runs, (self._bound(start, start + size - 1), size, start))
                advance(0)
            advance(strips)
        return self.best, self.where

    def narrow(self, doubts: list[Doubt], target: float) -> list[Doubt]:
        """Return the parts of `doubts` that are not cleared: none, if coverage reaches `target`."""
        runs: list[tuple[float, int, int]] = []
        short: list[tuple[float, int, int]] = []

        def keep_unless_clear(first: int, last: int) -> None:
            if (bound := self._bound(first, last)) < target:
                heapq.heappush(runs, (bound, last - first, first))

        for low, high in doubts:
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
        self._settle(strip)
        return self.best < target


def start_search(
    design: Design, procedure: Procedure, region: RegionLike, progress: bool | None = None
) -> _BranchAndBound:
    """Return the search for a prepared method's lowest coverage, with its intervals computed."""
    ranges, contrast = read_region(design.data_type, region), procedure.definition.contrast
    paired = design.data_type is Paired
    return _BranchAndBound(Landscape(design, procedure, progress), contrast, ranges, paired)
