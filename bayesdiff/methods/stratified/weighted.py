"""What the stratified formulas start from."""

from typing import NamedTuple

import numpy as np

from ...data import Stratified, floats_of, stratum_weights
from ...data.stratified import notice_empty_arms
from ...support.arrays import Floats, Ints
from ..normal import difference_of


class Weighted(NamedTuple):
    """Counts and weights, each (studies, strata)."""

    x1: Floats
    n1: Floats
    x2: Floats
    n2: Floats
    weights: Floats

    @classmethod
    def of(cls, data: Stratified) -> "Weighted":
        """Give an empty arm one failure, so that its terms are finite before weighting."""
        notice_empty_arms(data)
        x1, n1, x2, n2 = floats_of(data)
        return cls(x1, np.maximum(n1, 1), x2, np.maximum(n2, 1), stratum_weights(data))

    def take(self, studies: Ints | slice) -> "Weighted":
        return Weighted(*(each[studies] for each in self))

    def swapped(self) -> "Weighted":
        return Weighted(self.x2, self.n2, self.x1, self.n1, self.weights)

    def total(self, terms: Floats, power: int = 1) -> Floats:
        """Return the sum over strata of the terms times this power of the weights."""
        return (self.weights**power * terms).sum(axis=-1)

    def difference(self) -> Floats:
        return np.clip(self.total(difference_of(*self[:4])), -1, 1)
