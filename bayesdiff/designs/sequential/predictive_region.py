"""The tables at one look whose predictive probability of success passes a threshold."""

import numpy as np
from scipy import special

from ...numerics.staircase import trace_edge
from ...support.arrays import Bools, Floats, Ints
from ..outcomes import Sizes
from .forecast import Forecast
from .hypothesis import Hypothesis
from .regions import ProbabilityRegion, Region, Staircase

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
        is_monotone = len(goal.staircases) == 1
        self._stairs = Staircase(self._trace, goal.staircases[0].upward) if is_monotone else None

    def _guess(self, goal: Staircase, x2: Ints) -> Floats:
        """Return the edge by the normal approximation."""
        (n1, n2), (final1, final2) = self.sizes, self._final
        projected = np.round(final2 * (x2 + 0.5) / (n2 + 1)).astype(np.int64)
        p = np.clip((goal.edge(projected) - 0.5) / max(final1, 1), 0, 1)
        unknown = sum((m - n) / max(m * n, 1) for n, m in ((n1, final1), (n2, final2)))
        score = special.ndtri(self.threshold) * (1 if goal.upward else -1)
        return n1 * (p + score * np.sqrt(p * (1 - p) * unknown))

    def _trace(self, x2: Ints) -> Ints:
        goal, rows = self._forecast.goal.staircases[0], self._proper[0]

        def is_past_edge(x1: Ints, at: Ints) -> Bools:
            return (self.probability(x1, x2[at]) > self.cut) == goal.upward

        return trace_edge(is_past_edge, self._guess(goal, x2), rows[0], rows[-1])

    def name(self) -> str:
        return "the predictive probability of success"

    def probability(self, x1: Ints, x2: Ints) -> Floats:
        return self._forecast.chance(x1, x2)

    def exceeds(self, x1: Ints, x2: Ints) -> Bools:
        if not all(self._proper):
            return np.zeros(np.broadcast_shapes(x1.shape, x2.shape), dtype=bool)
        if self._stairs:
            return self._stairs.holds(x1, x2)
        # A table without a posterior stands in for its neighbour here, and meets no rule anyway.
        x1, x2 = (np.clip(x, ok[0], ok[-1]) for x, ok in zip((x1, x2), self._proper, strict=True))
        if x1.ndim == 1:
            return self.probability(x1, x2) > self.cut
        return self._forecast.grid(x1.ravel(), x2.ravel()) > self.cut

    def seconds(self, rows: int, columns: int) -> float:
        # The goal is found once for all looks, and mostly for the earliest.
        new_share = (1 - sum(self.sizes) / sum(self._final)) ** 2
        tables = _TABLES_PER_COLUMN * columns if self._stairs else rows + columns
        return self._forecast.seconds(tables) + new_share * self._forecast.seconds_for_goal()
