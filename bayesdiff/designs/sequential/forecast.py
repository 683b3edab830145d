"""The predictive probability that the final table lies in a region.

Given the counts so far, each arm's remaining successes are beta-binomial, or a mixture of such
with the updated weights, and the arms are independent.
"""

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
from .regions import MAX_TABLES, Region

# Each of a forecast's eight tails holds at most exp(-depth), in all far less than a tie.
_DEPTH = 33.0
_CHANCES_AT_ONCE = 2**17
_SECONDS_PER_CALL, _SECONDS_PER_CHANCE = 1e-3, 1e-8


class _FinalCounts(NamedTuple):
    """One arm's final count for each of some tables: row t has the chances from ``first[t]`` on."""

    first: Ints
    chances: Floats

    def counts(self) -> Ints:
        return self.first[:, None] + np.arange(self.chances.shape[1])

    def span(self) -> Ints:
        return np.arange(self.first.min(), self.first.max() + self.chances.shape[1])

    def on(self, span: Ints) -> Floats:
        """Return the chances with a column for each count of a span that holds them all."""
        chances = np.zeros((self.first.size, span.size))
        np.put_along_axis(chances, self.counts() - span[0], self.chances, axis=1)
        return chances

    def beyond(self, edges: Ints, upward: bool) -> Floats:
        """Return each row's chance of a count from each of its edges on, or else before it."""
        sums = np.zeros((self.first.size, self.chances.shape[1] + 1))
        if upward:
            np.cumsum(self.chances[:, ::-1], axis=1, out=sums[:, -2::-1])
        else:
            np.cumsum(self.chances, axis=1, out=sums[:, 1:])
        places = np.clip(edges - self.first[:, None], 0, self.chances.shape[1])
        return np.take_along_axis(sums, places, axis=1)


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

    def _given_second(self, first: _FinalCounts, second: Ints) -> Floats:
        """Return the chance of a goal made of staircases, given final counts of the second arm."""
        span = np.arange(second.min(), second.max() + 1)
        # Tables far apart need the edge only near each of them.
        needed, at = (span, second - span[0]) if span.size <= second.size else (second, ...)
        return np.sum(
            [
                first.beyond(stairs.edge(needed)[at], stairs.upward)
                for stairs in self.goal.staircases
            ],
            axis=0,
        )

    def chance(self, x1: Ints, x2: Ints) -> Floats:
        """Return the predictive probability for a list of tables."""
        if not self.goal.staircases:
            (rows, row), (columns, column) = (np.unique(x, return_inverse=True) for x in (x1, x2))
            return self.grid(rows, columns)[row, column]
        found = np.empty(x1.size)
        for block in slices(x1.size, 1 + _CHANCES_AT_ONCE // sum(self._widths(x1, x2))):
            first, second = (
                self._arms[0].final_counts(x1[block]),
                self._arms[1].final_counts(x2[block]),
            )
            given = self._given_second(first, second.counts())
            found[block] = np.einsum("tj,tj->t", given, second.chances)
        return np.minimum(found, 1.0)

    def grid(self, x1: Ints, x2: Ints) -> Floats:
        """Return it for every pair of an ascending x1 (rows) and an ascending x2 (columns)."""
        widths = self._widths(x1, x2)
        spans = [
            min(arm.size + arm.remaining + 1, width + int(np.ptp(x + arm.window(x)[0])))
            for arm, x, width in zip(self._arms, (x1, x2), widths, strict=True)
        ]
        if (tables := max(spans[0] * spans[1], max(spans) * max(x1.size, x2.size))) > MAX_TABLES:
            raise ValueError(
                "a predictive probability of two-sided success, of success by an interval or under "
                f"Haldane's prior must rest on at most {MAX_TABLES:,} final tables; got about "
                f"{tables:,}. Use a one-sided posterior rule with a proper prior"
            )
        first, second = self._arms[0].final_counts(x1), self._arms[1].final_counts(x2)
        rows, columns = first.span(), second.span()
        if self.goal.staircases:
            given = self._given_second(first, columns[None, :])
        else:
            given = first.on(rows) @ self.goal.grid(rows, columns)
        return np.minimum(given @ second.on(columns).T, 1.0)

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
