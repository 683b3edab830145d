"""The probability, given the data so far, that the final table lies in a region.

Each arm's remaining successes are beta-binomial, or a mixture of such with the updated weights, and
the arms are independent. This is the predictive probability of Lee and Liu (2008, Clinical Trials
5, 93). With stated proportions the remaining successes are binomial, which gives conditional power.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import special

from ...numerics.blocks import slices
from ...numerics.staircase import trace_edge
from ...posteriors.conjugate import GroupPrior, update_group
from ...priors import components_of
from ...support import costs
from ...support.arrays import Bools, Floats, Ints
from ..binomial import bernstein_reach, binomial_chances, binomial_window, exponentiate
from ..outcomes import Sizes
from .regions import MAX_TABLES, Boundary, Hypothesis, Region, ThresholdRegion

# Each of the eight tails that are left out holds at most exp(-depth), far less than a tie in all.
_DEPTH = 33.0
_CHANCES_AT_ONCE, _CHANCES_IN_A_GRID = 2**17, 2**22
_TABLES_PER_COLUMN = 3


class _FinalCounts(NamedTuple):
    """The distribution of one arm's final count. Row t, for table t, starts at ``first[t]``."""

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

    def inside(self, boundaries: Sequence[Boundary], second: Ints) -> Floats:
        """Return each row's chance of ending beyond a boundary, given the final x2."""
        span = np.arange(second.min(), second.max() + 1)
        # Tables far apart need the edge only near each of them.
        needed, at = (span, second - span[0]) if span.size <= second.size else (second, ...)
        return np.sum([self._beyond(s.edge(needed)[at], s.upward) for s in boundaries], axis=0)


@dataclass(frozen=True)
class _Arm:
    """An arm with `size` subjects so far, whose proportion is stated or else has a prior."""

    proportion: GroupPrior | float
    size: int
    remaining: int

    def width(self, x: Ints) -> int:
        first, last = self.window(x)
        return int((last - first).max()) + 1

    def span(self, x: Ints) -> Ints:
        """Return the final counts that matter to any of these present ones."""
        first, last = self.window(x)
        return np.arange((x + first).min(), (x + last).max() + 1)

    def window(self, x: Ints) -> tuple[Ints, Ints]:
        """Return the fewest and the most further successes that matter."""
        if not self.remaining:
            return 0 * x, 0 * x
        if isinstance(self.proportion, float):
            return binomial_window(self.remaining, np.full(x.shape, self.proportion), _DEPTH)
        ends = []
        for _, beta in components_of(self.proportion):
            total = beta.a + beta.b + self.size
            mean = (beta.a + x) / total
            # Bernstein's inequality for a Beta variable (Skorski 2023).
            reach = bernstein_reach(mean * (1 - mean) / (total + 1), _DEPTH, 2 / (total + 2))
            ends.append(np.clip([mean - reach, mean + reach], 0, 1))
        first, last = binomial_window(self.remaining, np.array(ends), _DEPTH)
        return first.min(axis=(0, 1)), last.max(axis=(0, 1))

    def final_counts(self, x: Ints) -> _FinalCounts:
        if not self.remaining:
            return _FinalCounts(x, np.ones((x.size, 1)))
        width, remaining = self.width(x), self.remaining
        first = np.minimum(self.window(x)[0], remaining + 1 - width)
        if isinstance(self.proportion, float):
            likely = range(first[0], first[0] + width)
            binomial = binomial_chances(remaining, likely, np.array([self.proportion]))
            return _FinalCounts(x + first, binomial.T.repeat(x.size, axis=0))
        more = first[:, None] + np.arange(width - 1.0)
        ways = (remaining - more) / (more + 1)
        chances, logs = np.zeros((2, x.size, width))
        for log_weight, (a, b) in update_group(self.proportion, 1.0 * x, self.size + 0.0 * x):
            # Ratios of successive terms avoid the cancellation between log Beta functions.
            ratios = ways * (a[:, None] + more) / (b[:, None] + (remaining - 1 - more))
            np.cumsum(np.log(ratios), axis=1, out=logs[:, 1:])
            part = exponentiate(logs - logs.max(axis=1, keepdims=True))
            chances += part * (np.exp(log_weight) / part.sum(axis=1))[:, None]
        return _FinalCounts(x + first, chances)


class Forecast:
    """The chance of ending in `final_region` at the `final` sizes, from tables of some sizes.

    The remaining subjects have the stated `proportions`, or else those of the posterior.
    """

    def __init__(
        self,
        hypothesis: Hypothesis,
        sizes: Sizes,
        final: Sizes,
        final_region: Region,
        proportions: Sequence[float] = (),
    ) -> None:
        if not (proportions or hypothesis.group_priors):
            raise ValueError(
                "a predictive probability needs a Beta prior, or a mixture, for each arm; got an "
                "EffectPrior. Use a posterior rule, or conditional power at stated proportions"
            )
        each = (*(proportions or hypothesis.group_priors), 0.0)
        self._arms = [_Arm(each[arm], sizes[arm], final[arm] - sizes[arm]) for arm in (0, 1)]
        self._components = len(proportions) or sum(
            len(components_of(prior)) for prior in hypothesis.group_priors
        )
        self.final_region = final_region

    def _widths(self, x1: Ints, x2: Ints) -> tuple[int, int]:
        return self._arms[0].width(x1), self._arms[1].width(x2)

    def chance(self, x1: Ints, x2: Ints, side: Boundary | None = None) -> Floats:
        """Return the probability for a list of tables: of the final region, or one side of it."""
        if not self.final_region.boundaries:
            (rows, row), (columns, column) = (np.unique(x, return_inverse=True) for x in (x1, x2))
            return self.grid(rows, columns)[row, column]
        found, sides = np.empty(x1.size), (side,) if side else self.final_region.boundaries
        for block in slices(x1.size, 1 + _CHANCES_AT_ONCE // sum(self._widths(x1, x2))):
            first = self._arms[0].final_counts(x1[block])
            second = self._arms[1].final_counts(x2[block])
            given = first.inside(sides, second.counts())
            found[block] = np.einsum("tj,tj->t", given, second.chances)
        return np.minimum(found, 1.0)

    def grid(self, x1: Ints, x2: Ints) -> Floats:
        """Return the probability for every pair of an ascending x1 (rows) and x2 (columns)."""
        rows, columns = self._arms[0].span(x1), self._arms[1].span(x2)
        verdicts = None
        if not self.final_region.boundaries:
            if (tables := rows.size * columns.size) > MAX_TABLES:
                raise ValueError(
                    f"the prediction must rest on at most {MAX_TABLES:,} final tables, unless "
                    "success is by a posterior probability under proper Beta priors; "
                    f"got {tables:,}. Use such a rule, or a nearer end"
                )
            verdicts = self.final_region.grid(rows, columns).astype(float)
        found = np.empty((x1.size, x2.size))
        at_once = 1 + _CHANCES_IN_A_GRID // max(rows.size, columns.size)
        for some_columns in slices(x2.size, at_once):
            second = self._arms[1].final_counts(x2[some_columns]).on(columns)
            for some_rows in slices(x1.size, at_once):
                first = self._arms[0].final_counts(x1[some_rows])
                if verdicts is None:
                    given = first.inside(self.final_region.boundaries, columns[None, :])
                else:
                    given = first.on(rows) @ verdicts
                found[some_rows, some_columns] = given @ second.T
        return np.minimum(found, 1.0)

    @cached_property
    def _widest(self) -> tuple[int, int]:
        return self._widths(*(np.array([arm.size // 2]) for arm in self._arms))

    def seconds(self, tables: int) -> float:
        """Return the rough time for this many tables, once the final region is known."""
        return costs.CALL + costs.PREDICTIVE_TERM * sum(self._widest) * self._components * tables

    def seconds_for_final_region(self) -> float:
        """Return the rough time to find the final region for tables that lie near each other."""
        return self.final_region.seconds(*self._widest)


class PredictiveRegion(ThresholdRegion):
    """The tables at which the predictive probability of success passes a threshold.

    The final count rises stochastically with the present one, so a boundary at the last look gives
    a boundary at this one.
    """

    def __init__(
        self,
        hypothesis: Hypothesis,
        sizes: Sizes,
        threshold: float,
        above: bool,
        final: Sizes,
        final_region: Region,
    ) -> None:
        super().__init__(hypothesis, sizes, threshold, above)
        self._final, self._forecast = final, Forecast(hypothesis, sizes, final, final_region)
        self._sides = [
            Boundary(partial(self._trace, each), each.upward) for each in final_region.boundaries
        ]

    def _guess(self, final_side: Boundary, x2: Ints) -> Floats:
        """Return the edge by the normal approximation."""
        (n1, n2), (final1, final2) = self.sizes, self._final
        projected = np.round(final2 * (x2 + 0.5) / (n2 + 1)).astype(np.int64)
        p = np.clip((final_side.edge(projected) - 0.5) / max(final1, 1), 0, 1)
        unknown = sum((m - n) / max(m * n, 1) for n, m in ((n1, final1), (n2, final2)))
        score = special.ndtri(self.threshold) * (1 if final_side.upward else -1)
        return n1 * (p + score * np.sqrt(p * (1 - p) * unknown))

    def _trace(self, final_side: Boundary, x2: Ints) -> Ints:
        def is_past_edge(x1: Ints, at: Ints) -> Bools:
            return (self._forecast.chance(x1, x2[at], final_side) > self.cut) == final_side.upward

        rows = self._proper[0]
        return trace_edge(is_past_edge, self._guess(final_side, x2), rows[0], rows[-1])

    @property
    def outline(self) -> Sequence[Boundary]:
        return self._sides if len(self._sides) == 1 and all(self._proper) else ()

    def name(self) -> str:
        return "the predictive probability of success"

    def statistic(self, x1: Ints, x2: Ints) -> Floats:
        return self._forecast.chance(x1, x2)

    def exceeds(self, x1: Ints, x2: Ints) -> Bools:
        found = np.zeros(np.broadcast_shapes(x1.shape, x2.shape), dtype=bool)
        for side in self._sides:
            found |= side.holds(x1, x2)
        if len(self._sides) == 1 or found.all():
            return found
        # Two sides may exceed the cut together where neither does alone.
        if found.ndim == 1:
            found[~found] = self.statistic(x1[~found], x2[~found]) > self.cut
        else:
            rows = ~found.all(axis=1)
            found[rows] = self._forecast.grid(x1[rows, 0], x2[0]) > self.cut
        return found

    def seconds(self, rows: int, columns: int) -> float:
        # The final region is found once for all looks, mostly for the earliest.
        new_share = (1 - sum(self.sizes) / sum(self._final)) ** 2
        tables = _TABLES_PER_COLUMN * columns * len(self._sides)
        tables += 0 if len(self._sides) == 1 else rows + columns
        for_final_region = new_share * self._forecast.seconds_for_final_region()
        return self._forecast.seconds(tables) + for_final_region
