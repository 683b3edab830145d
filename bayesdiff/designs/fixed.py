"""Designs whose sizes are fixed in advance."""

from dataclasses import dataclass

import numpy as np

from ..data import Data, OneSample, Paired, TwoSample
from .base import Design, store_count
from .outcomes import CountDistributions, Proportions, Sizes, binomial_proportions, tables_at


@dataclass(frozen=True, repr=False)
class SingleArm(Design):
    """One group of `n` subjects, with the true proportion ``p``.

    Parameters
    ----------
    n : int
        The number of subjects.

    See Also
    --------
    GroupSequential : One or two arms with interim looks.
    bayesdiff.evaluate : The coverage and length of intervals under a design.

    Examples
    --------
    >>> bd.designs.SingleArm(20).simulate(p=1.0)
    OneSample(x=20, n=20)
    """

    n: int

    data_type = OneSample

    def __post_init__(self) -> None:
        store_count(self, "n")

    def draw(self, truth: Proportions, rng: np.random.Generator) -> Data:
        return OneSample(rng.binomial(self.n, truth["p"]), self.n)

    def slabs(self, laws: CountDistributions, depth: float) -> dict[Sizes, float]:
        return {(self.n, 0): 1.0}


@dataclass(frozen=True, repr=False)
class ParallelArms(Design):
    """Two independent groups of fixed sizes, with the true proportions ``p1`` and ``p2``.

    Parameters
    ----------
    n1, n2 : int
        The number of subjects in each group.

    See Also
    --------
    StratifiedArms : Two groups within each of several strata.
    bayesdiff.evaluate : The coverage and length of intervals under a design.

    Examples
    --------
    >>> bd.designs.ParallelArms(30, 15).n
    45
    """

    n1: int
    n2: int

    data_type = TwoSample

    def __post_init__(self) -> None:
        store_count(self, "n1")
        store_count(self, "n2")

    @property
    def n(self) -> int:
        """The number of subjects in both groups together."""
        return self.n1 + self.n2

    def sizes(self) -> dict[str, int]:
        return {"n": self.n, "n1": self.n1, "n2": self.n2}

    def draw(self, truth: Proportions, rng: np.random.Generator) -> Data:
        x1, x2 = rng.binomial(self.n1, truth["p1"]), rng.binomial(self.n2, truth["p2"])
        return TwoSample(x1, self.n1, x2, self.n2)

    def slabs(self, laws: CountDistributions, depth: float) -> dict[Sizes, float]:
        return {(self.n1, self.n2): 1.0}


@dataclass(frozen=True, repr=False)
class MatchedPairs(Design):
    """Subjects with two results each.

    The true proportions are ``p1``, ``p2`` and ``p11``: the probabilities of a success in the first
    result, in the second, and in both.

    Parameters
    ----------
    n : int
        The number of pairs. `evaluate` sums exactly for up to 20,000.

    See Also
    --------
    ParallelArms : Two independent groups.
    bayesdiff.evaluate : The coverage and length of intervals under a design.

    Examples
    --------
    >>> bd.designs.MatchedPairs(10).simulate(p1=1.0, p2=0.0, p11=0.0)
    Paired(both=0, first_only=10, second_only=0, neither=0)
    """

    n: int

    data_type = Paired
    exact_limit = 20_000

    def __post_init__(self) -> None:
        store_count(self, "n")

    def draw(self, truth: Proportions, rng: np.random.Generator) -> Data:
        of_rows, of_columns, of_split = binomial_proportions(truth)
        discordant = rng.binomial(self.n, of_split)
        concordant = self.n - discordant
        first_only, both = rng.binomial(discordant, of_rows), rng.binomial(concordant, of_columns)
        return tables_at(Paired, discordant, concordant, first_only, both)

    def slabs(self, laws: CountDistributions, depth: float) -> dict[Sizes, float]:
        assert laws.split is not None
        first, last = laws.split.window(self.n, depth)
        return {(count, self.n - count): 1.0 for count in range(first.min(), last.max() + 1)}
