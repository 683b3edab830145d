"""The tables at one look whose predictive probability of success passes a threshold."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import special

from ...numerics.staircase import trace_edge
from ...support.arrays import Bools, Floats, Ints
from ..outcomes import Sizes
from .forecast import Forecast
from .hypothesis import Hypothesis
from .rule_regions import ProbabilityRegion, Region, Staircase

_TABLES_PER_COLUMN = 3


class PredictiveRegion(ProbabilityRegion):
    """The final count rises with the present one, so a staircase at the end gives one here too."""

    def __init__(
        self,
        hypothesis: Hypothesis,
        sizes: Sizes,
        threshold: float,
        above: bool,
        final: Sizes,
        goal: Region,
    ) -> None:
        super().__init__(hypothesis, sizes, threshold, above)
        self._final, self._forecast = final, Forecast(hypothesis, sizes, final, goal)
        self._proper = hypothesis.proper_counts(sizes)
        self._sides = [
            Staircase(partial(self._trace, each), each.upward) for each in goal.staircases
        ]

    def _guess(self, goal: Staircase, x2: Ints) -> Floats:
        """Return the edge by the normal approximation."""
        (n1, n2), (final1, final2) = self.sizes, self._final
        projected = np.round(final2 * (x2 + 0.5) / (n2 + 1)).astype(np.int64)
        p = np.clip((goal.edge(projected) - 0.5) / max(final1, 1), 0, 1)
        unknown = sum((m - n) / max(m * n, 1) for n, m in ((n1, final1), (n2, final2)))
        score = special.ndtri(self.threshold) * (1 if goal.upward else -1)
        return n1 * (p + score * np.sqrt(p * (1 - p) * unknown))

    def _trace(self, goal: Staircase, x2: Ints) -> Ints:
        def is_past_edge(x1: Ints, at: Ints) -> Bools:
            return (self._forecast.chance(x1, x2[at], goal) > self.cut) == goal.upward

        rows = self._proper[0]
        return trace_edge(is_past_edge, self._guess(goal, x2), rows[0], rows[-1])

    @property
    def outline(self) -> Sequence[Staircase]:
        return self._sides if len(self._sides) == 1 and all(self._proper) else ()

    def name(self) -> str:
        return "the predictive probability of success"

    def probability(self, x1: Ints, x2: Ints) -> Floats:
        return self._forecast.chance(x1, x2)

    def exceeds(self, x1: Ints, x2: Ints) -> Bools:
        found = np.zeros(np.broadcast_shapes(x1.shape, x2.shape), dtype=bool)
        if not all(self._proper):
            return found
        # A table without a posterior is judged as its neighbour here, and meets no rule anyway.
        x1, x2 = (np.clip(x, ok[0], ok[-1]) for x, ok in zip((x1, x2), self._proper, strict=True))
        for side in self._sides:
            found |= side.holds(x1, x2)
        if len(self._sides) == 1 or found.all():
            return found
        # Two sides may exceed the cut together where neither does alone.
        if found.ndim == 1:
            found[~found] = self.probability(x1[~found], x2[~found]) > self.cut
        else:
            rows = ~found.all(axis=1)
            found[rows] = self._forecast.grid(x1[rows, 0], x2[0]) > self.cut
        return found

    def seconds(self, rows: int, columns: int) -> float:
        # The goal is found once for all looks, and mostly for the earliest.
        new_share = (1 - sum(self.sizes) / sum(self._final)) ** 2
        tables = _TABLES_PER_COLUMN * columns * len(self._sides)
        tables += (rows + columns) * (len(self._sides) != 1)
        return self._forecast.seconds(tables) + new_share * self._forecast.seconds_for_goal()
