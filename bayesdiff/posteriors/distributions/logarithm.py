"""The logarithm of a ratio, whose HPD interval does not depend on the order of the groups."""

from typing import Self

import numpy as np

from ...support.arrays import Bools, Floats, Ints
from .law import IDENTITY, POSITIVE, Law, Local


class Logarithm(Law):
    """log x for a positive x with density f: its density at z is ``f(exp(z)) exp(z)``."""

    scale = IDENTITY

    def __init__(self, positive: Law) -> None:
        if positive.scale is not POSITIVE:
            raise ValueError("only a ratio or an odds ratio has an interval on the log scale")
        super().__init__(positive.parameters)
        self.positive, self.dips_at_null = positive, positive.dips_at_null
        self.negligible_tail = positive.negligible_tail

    @property
    def farthest(self) -> float:
        return self.positive.farthest

    def take(self, rows: Ints) -> Self:
        return type(self)(self.positive.take(rows))

    def essentials(self) -> Floats:
        return self.positive.essentials()

    def parts(self) -> list[Law]:
        return [Logarithm(part) for part in self.positive.parts()]

    def at(self, z: Floats, rows: Ints, tails: bool = True, rough: Bools | bool = False) -> Local:
        local = self.positive.at(z, rows, tails, rough)
        return local._replace(log_density=local.log_density + z, slope=local.slope + 1)

    def guess(self, scores: Floats, rows: Ints, shortest: bool = False) -> Floats:
        # The log is skewed so little that its quantiles are also near its HPD limits.
        return self.positive.guess(scores, rows)

    def spread(self, rows: Ints) -> Floats:
        return self.positive.spread(rows)

    def end_orders(self) -> Floats:
        return np.full((2, self.size), np.inf)

    def is_unimodal(self) -> Bools:
        return self.positive.is_unimodal_in_log()

    def guesses_well(self) -> Bools:
        return self.is_unimodal() | self.positive.guesses_well()

    def log_density_at_null(self) -> Floats:
        return self.positive.log_density_at_null()

    def moments(self) -> tuple[Floats, Floats]:
        raise NotImplementedError

    def draw(self, rng: np.random.Generator, rows: Ints) -> dict[str, Floats]:
        raise NotImplementedError
