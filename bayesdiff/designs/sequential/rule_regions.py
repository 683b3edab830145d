"""The tables at one look that meet a rule on counts or on a probability."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ...priors import is_improper
from ...support.arrays import Bools, Floats, Ints
from ...support.display import format_probability, format_together
from ..outcomes import Sizes
from .hypothesis import TIE, Hypothesis

#: The most tables that are held at once for one look.
MAX_TABLES = 25_000_000

_TABLES_PER_COLUMN, _SECONDS_PER_TRACING = 3, 2e-3


class Staircase:
    """For each x2, the tables from some x1 on if `upward`, and else those before it."""

    def __init__(self, trace: Callable[[Ints], Ints], upward: bool) -> None:
        self._trace, self.upward = trace, upward
        # The x2 traced so far and their edges, in one array that threads can replace whole.
        self._known = np.empty((2, 0), dtype=np.int64)

    def edge(self, x2: Ints) -> Ints:
        known = self._known
        if (new := np.setdiff1d(x2, known[0])).size:
            known = np.hstack([known, [new, self._trace(new)]])
            known = self._known = known[:, known[0].argsort()]
        return known[1, known[0].searchsorted(x2)]

    def holds(self, x1: Ints, x2: Ints) -> Bools:
        return x1 >= self.edge(x2) if self.upward else x1 < self.edge(x2)


class Region(ABC):
    """Some tables of one look, by their counts x1 and x2."""

    #: Staircases without overlap that make up the whole region, if there are such.
    staircases: tuple[Staircase, ...] = ()

    @abstractmethod
    def holds(self, x1: Ints, x2: Ints) -> Bools:
        """Judge a list of tables."""

    def grid(self, x1: Ints, x2: Ints) -> Bools:
        """Judge every pair of an ascending x1 (rows) and an ascending x2 (columns)."""
        return self.holds(x1[:, None], x2[None, :])

    @abstractmethod
    def evidence(self, x1: Ints, x2: Ints) -> list[str]:
        """Return, for a list of tables, words for what the rule sees in each."""

    @property
    def outline(self) -> Sequence[Staircase]:
        """Staircases, if any, on whose edges lies every change of verdict inside 0 < x1 < n1."""
        return self.staircases

    def seconds(self, rows: int, columns: int) -> float:
        """Return the rough time that a grid takes."""
        return 0.0


class CountRegion(Region):
    """One arm's counts from a bound upward, or from it downward."""

    def __init__(self, bound: int, upward: bool) -> None:
        self.bound, self.upward = bound, upward
        self.staircases = (Staircase(lambda x2: np.full(x2.size, bound + (not upward)), upward),)

    def holds(self, x1: Ints, x2: Ints) -> Bools:
        return self.staircases[0].holds(x1, x2)

    def evidence(self, x1: Ints, x2: Ints) -> list[str]:
        met, unmet = ("at least", "below") if self.upward else ("at most", "above")
        pairs = zip(x1, self.holds(x1, x2), strict=True)
        return [f"x = {x} is {met if holds else unmet} {self.bound}" for x, holds in pairs]


class ProbabilityRegion(Region):
    """The tables that have a posterior, and a probability strictly above a threshold or below."""

    def __init__(self, hypothesis: Hypothesis, sizes: Sizes, threshold: float, above: bool) -> None:
        self.hypothesis, self.sizes = hypothesis, sizes
        self.threshold, self.above = threshold, above
        #: A table is in the region if its probability exceeds this, or if it does not.
        self.cut = threshold + TIE if above else threshold - TIE

    @abstractmethod
    def name(self) -> str:
        """Return words for the probability."""

    @abstractmethod
    def probability(self, x1: Ints, x2: Ints) -> Floats:
        """Return it for a list of tables that have a posterior."""

    @abstractmethod
    def exceeds(self, x1: Ints, x2: Ints) -> Bools:
        """Return where it exceeds the cut, for a list or for a column and a row of counts."""

    def holds(self, x1: Ints, x2: Ints) -> Bools:
        proper = self.hypothesis.has_posterior(self.sizes, x1, x2)
        return (self.exceeds(x1, x2) == self.above) & proper

    def evidence(self, x1: Ints, x2: Ints) -> list[str]:
        proper = np.broadcast_to(self.hypothesis.has_posterior(self.sizes, x1, x2), x1.shape)
        values = np.full(x1.size, np.nan)
        if proper.any():
            values[proper] = self.probability(x1[proper], x2[proper])
        return list(map(self._words, values.tolist(), self.holds(x1, x2)))

    def _words(self, value: float, holds: bool) -> str:
        if np.isnan(value):
            return "this table has no posterior under Haldane's prior"
        shown, threshold = format_probability(value), f"{self.threshold:.12g}"
        if TIE < abs(value - self.threshold) < 1e-6:
            shown = format_together(value, self.threshold)[0]
        side = ("" if holds else "not ") + ("above" if self.above else "below")
        return f"{self.name()} is {shown}, {side} {threshold}"


class PosteriorRegion(ProbabilityRegion):
    """On the posterior probability of the hypothesis."""

    def __init__(self, hypothesis: Hypothesis, sizes: Sizes, threshold: float, above: bool) -> None:
        super().__init__(hypothesis, sizes, threshold, above)
        self._sides = tuple(
            Staircase(partial(hypothesis.edge, sizes, self.cut, upward), upward)
            for upward in hypothesis.sides
        )
        if above and not is_improper(hypothesis.prior):
            self.staircases = self._sides

    @property
    def outline(self) -> Sequence[Staircase]:
        return self._sides

    def name(self) -> str:
        return f"P({self.hypothesis.claim()})"

    def probability(self, x1: Ints, x2: Ints) -> Floats:
        return self.hypothesis.probability(self.sizes, x1, x2)

    def exceeds(self, x1: Ints, x2: Ints) -> Bools:
        return np.logical_or.reduce([side.holds(x1, x2) for side in self._sides])

    def seconds(self, rows: int, columns: int) -> float:
        tables = _TABLES_PER_COLUMN * columns
        return len(self._sides) * (
            _SECONDS_PER_TRACING + tables * self.hypothesis.seconds_per_table
        )
