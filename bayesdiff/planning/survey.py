"""Which sizes reach a target, from sums at only those sizes that can matter.

The sizes between two that were summed are passed over if both lie on one side of the target, and
farther from it than any size between them can stray. Otherwise one of those is summed too. For
power, `saw_tooth` says how far that is. Expected length has next to no teeth, and is taken to
change no faster than the size does.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from .goal import Goal
from .saw_tooth import SawTooth

USUAL_SIZES = 80

# Tiny samples have accidents, such as an interval of no width, so all of these sizes are summed.
_TINY = 8
# Sizes this near to one at which the verdict changes are always summed.
_GUARD = 4
# Where only the verdict is needed, the likeliest outcomes mostly give it.
_SCREENING_DEPTHS = (3.5, 9.0)
_SIZES_AT_ONCE = 64


class Survey:
    """The sizes summed so far. Every size up to the largest has the verdict of the one before."""

    def __init__(self, goal: Goal, exhaustive: bool) -> None:
        self.goal, self.exhaustive = goal, exhaustive
        self.every_size_to = np.inf if exhaustive else _TINY
        self.values: dict[int, float] = {}
        #: Is told the number of sizes summed.
        self.advance: Callable[[float], None] = lambda sizes: None
        self._covered = 0
        self._saw_tooth = SawTooth(goal)

    def _depths(self, n: int) -> tuple[float, ...]:
        if self.exhaustive:
            return _SCREENING_DEPTHS
        # At this depth a sum errs by far less than one more subject changes it.
        target = self.goal.target if self.goal.criterion == "power" else 0.5
        return (min(math.log(n / min(target, 1 - target)) + 1.5, 25.0),)

    def hours_up_to(self, n: int) -> float:
        """Return about how long it takes to settle all sizes up to `n`."""
        sizes = n / 2 if self.exhaustive else min(n / 2, USUAL_SIZES)
        return sizes * self.goal.seconds(n, self._depths(n)[0]) / 3600

    def add(self, sizes: Iterable[int]) -> None:
        new = sorted(set(sizes) - self.values.keys())
        for start in range(0, len(new), _SIZES_AT_ONCE):
            some = new[start : start + _SIZES_AT_ONCE]
            self.values |= self.goal.estimates(some, self._depths(some[-1]))
            self.advance(len(some))

    def is_reached(self, n: int) -> bool:
        self.add([n])
        return self.goal.is_enough(self.values[n])

    def cover(self, top: int) -> None:
        """Sum the size `top`, and all smaller ones whose verdict is in doubt."""
        self._covered = max(self._covered, top)
        self.add([*range(1, int(min(top, self.every_size_to)) + 1), top])
        while doubtful := self._doubtful():
            self.add(doubtful)

    def last_short(self, top: int) -> int:
        """Return the last size up to `top` that falls short, or 0."""
        if top > self._covered:
            self.cover(top)
        sizes, _, reached = self._table(top)
        return top if not reached[-1] else int(sizes[~reached].max(initial=0))

    def first_reached(self) -> int:
        sizes, _, reached = self._table(self._covered)
        return int(sizes[reached][0])

    def _table(self, top: int) -> tuple[Ints, Floats, Bools]:
        sizes = sorted(n for n in self.values if n <= top)
        values = [self.values[n] for n in sizes]
        return np.array(sizes), np.array(values), np.array([*map(self.goal.is_enough, values)])

    def _doubtful(self) -> list[int]:
        """Return a size from each gap that cannot be passed over."""
        sizes, values, reached = self._table(self._covered)
        low, high = sizes[:-1], sizes[1:]
        if (high - low == 1).all():
            return []
        changes = reached[:-1] != reached[1:]
        if self.goal.criterion == "power":
            is_clear = self._saw_tooth.clear_gaps(sizes, values, low[changes])
        else:
            with np.errstate(divide="ignore"):
                distance = np.abs(np.log(np.nan_to_num(values, nan=np.inf) / self.goal.target))
            is_clear = np.minimum(distance[:-1], distance[1:]) > np.log(high / low)
        is_open = (high - low > 1) & (changes | (high > 2 * low) | ~is_clear)
        # Exact midpoints would all be even, or all meet the teeth at the same point.
        share = 0.35 + 0.3 * ((low + high) * 0.618034 % 1)
        between = np.clip(np.round(low + share * (high - low)), low + 1, high - 1)[is_open]
        guards = low[changes & (high - low == 1), None] + np.arange(1 - _GUARD, _GUARD + 1)
        wanted = {*between.astype(int).tolist(), *guards.clip(1, self._covered).ravel().tolist()}
        return list(wanted - self.values.keys())
