"""The predictive probability that the final table lies in a region.

Given the counts so far, each arm's remaining successes are beta-binomial, or a mixture of such
with the updated weights, and the arms are independent.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...numerics.blocks import slices
from ...posteriors.update import GroupPrior, update_group
from ...priors import components_of
from ...support.arrays import Floats, Ints
from ..count_laws import bernstein_reach, binomial_window, exponentiate
from ..outcomes import Sizes
from .hypothesis import Hypothesis
from .rule_regions import MAX_TABLES, Region, Staircase

# Each of a forecast's eight tails holds at most exp(-depth), in all far less than a tie.
_DEPTH = 33.0
_CHANCES_AT_ONCE, _CHANCES_IN_A_GRID = 2**17, 2**22
_SECONDS_PER_CALL, _SECONDS_PER_CHANCE = 1e-3, 1e-8


class _FinalCounts(NamedTuple):
    """One arm's final count for each of some tables: row t has the chances from ``first[t]`` on."""

    first: Ints
    chances: Floats

    def counts(self) -> Ints:
        return self.first[:, None] + np.arange(self.chances.shape[1])

    def on(self, span: Ints) -> Floats:
        """Return the chances with a column for each count of a span that holds all that matter."""
        chances = np.zeros((self.first.size, span.size + 2))
        places = np.clip(self.counts() - span[0] + 1, 0, span.size + 1)
        np.put_along_axis(chances, places, self.chances, axis=1)
        return chances[:, 1:-1]

    def _beyond(self, edges: Ints, upward: bool) -> Floats:
        """Return each row's chance of a count from each of its edges on, or else before it."""
        sums = np.zeros((self.first.size, self.chances.shape[1] + 1))
        if upward:
            np.cumsum(self.chances[:, ::-1], axis=1, out=sums[:, -2::-1])
        else:
            np.cumsum(self.chances, axis=1, out=sums[:, 1:])
        places = np.clip(edges - self.first[:, None], 0, self.chances.shape[1])
        return np.take_along_axis(sums, places, axis=1)

    def inside(self, staircases: Sequence[Staircase], second: Ints) -> Floats:
        """Return each row's chance of the staircases, given final counts of the second arm."""
        span = np.arange(second.min(), second.max() + 1)
        # Tables far apart need the edge only near each of them.
        needed, at = (span, second - span[0]) if span.size <= second.size else (second, ...)
        return np.sum([self._beyond(s.edge(needed)[at], s.upward) for s in staircases], axis=0)


@dataclass(frozen=True)
class _Arm:
    prior: GroupPrior | None
    size: int
    remaining: int

    def window(self, x: Ints) -> tuple[Ints, Ints]:
        """Return the fewest and the most further successes that matter."""
        if self.prior is None or not self.remaining:
            return 0 * x, 0 * x
        ends = []
        for _, beta in components_of(self.prior):
            total = beta.a + beta.b + self.size
            mean = (beta.a + x) / total
            # A Beta variable obeys Bernstein's bound with this step (Skorski 2023).
            reach = bernstein_reach(mean * (1 - mean) / (total + 1), _DEPTH, 2 / (total + 2))
            ends.append(np.clip([mean - reach, mean + reach], 0, 1))
        first, last = binomial_window(self.remaining, np.array(ends), _DEPTH)
        return first.min(axis=(0, 1)), last.max(axis=(0, 1))

    def width(self, x: Ints) -> int:
        first, last = self.window(x)
        return int((last - first).max()) + 1

    def span(self, x: Ints) -> Ints:
        """Return the final counts that matter to any of these present ones."""
        first, last = self.window(x)
        return np.arange((x + first).min(), (x + last).max() + 1)

    def final_counts(self, x: Ints) -> _FinalCounts:
        if self.prior is None or not self.remaining:
            return _FinalCounts(x, np.ones((x.size, 1)))
        width, remaining = self.width(x), self.remaining
        first = np.minimum(self.window(x)[0], remaining + 1 - width)
        more = first[:, None] + np.arange(width - 1.0)
        ways = (remaining - more) / (more + 1)
        chances, logs = np.zeros((2, x.size, width))
        for log_weight, (a, b) in update_group(self.prior, 1.0 * x, self.size + 0.0 * x):
            # Ratios of neighbours keep the digits that a difference of log Beta functions loses.
            ratios = ways * (a[:, None] + more) / (b[:, None] + (remaining - 1 - more))
            np.cumsum(np.log(ratios), axis=1, out=logs[:, 1:])
            part = exponentiate(logs - logs.max(axis=1, keepdims=True))
            chances += part * (np.exp(log_weight) / part.sum(axis=1))[:, None]
        return _FinalCounts(x + first, chances)


class Forecast:
    """From tables of some sizes that have a posterior, to a region of tables of the final sizes."""

    def __init__(self, hypothesis: Hypothesis, sizes: Sizes, final: Sizes, goal: Region) -> None:
        priors = (*hypothesis.group_priors, None)
        self._arms = [_Arm(priors[arm], sizes[arm], final[arm] - sizes[arm]) for arm in (0, 1)]
        self._components = sum(len(components_of(each)) for each in hypothesis.group_priors)
        self.goal = goal

    def _widths(self, x1: Ints, x2: Ints) -> tuple[int, int]:
        return self._arms[0].width(x1), self._arms[1].width(x2)

    def chance(self, x1: Ints, x2: Ints, side: Staircase | None = None) -> Floats:
        """Return the predictive probability for a list of tables: of the goal, or of one side."""
        if not self.goal.staircases:
            (rows, row), (columns, column) = (np.unique(x, return_inverse=True) for x in (x1, x2))
            return self.grid(rows, columns)[row, column]
        found, sides = np.empty(x1.size), (side,) if side else self.goal.staircases
        for block in slices(x1.size, 1 + _CHANCES_AT_ONCE // sum(self._widths(x1, x2))):
            first = self._arms[0].final_counts(x1[block])
            second = self._arms[1].final_counts(x2[block])
            given = first.inside(sides, second.counts())
            found[block] = np.einsum("tj,tj->t", given, second.chances)
        return np.minimum(found, 1.0)

    def grid(self, x1: Ints, x2: Ints) -> Floats:
        """Return it for every pair of an ascending x1 (rows) and an ascending x2 (columns)."""
        rows, columns = self._arms[0].span(x1), self._arms[1].span(x2)
        verdicts = None
        if not self.goal.staircases:
            if (tables := rows.size * columns.size) > MAX_TABLES:
                raise ValueError(
                    "a predictive probability of success by an interval, or under Haldane's "
                    f"prior, must rest on at most {MAX_TABLES:,} final tables; got {tables:,}. "
                    "Use a posterior rule for success, with a proper prior"
                )
            verdicts = self.goal.grid(rows, columns).astype(float)
        found = np.empty((x1.size, x2.size))
        at_once = 1 + _CHANCES_IN_A_GRID // max(rows.size, columns.size)
        for some_columns in slices(x2.size, at_once):
            second = self._arms[1].final_counts(x2[some_columns]).on(columns)
            for some_rows in slices(x1.size, at_once):
                first = self._arms[0].final_counts(x1[some_rows])
                if verdicts is None:
                    given = first.inside(self.goal.staircases, columns[None, :])
                else:
                    given = first.on(rows) @ verdicts
                found[some_rows, some_columns] = given @ second.T
        return np.minimum(found, 1.0)

    @cached_property
    def _widest(self) -> tuple[int, int]:
        return self._widths(*(np.array([arm.size // 2]) for arm in self._arms))

    def seconds(self, tables: int) -> float:
        """Return the rough time for this many tables, once the goal is known."""
        return (
            _SECONDS_PER_CALL + _SECONDS_PER_CHANCE * sum(self._widest) * self._components * tables
        )

    def seconds_for_goal(self) -> float:
        """Return the rough time to find the goal about tables that lie near each other."""
        return self.goal.seconds(*self._widest)
