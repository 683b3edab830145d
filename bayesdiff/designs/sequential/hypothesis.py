"""What a trial is to show: that a contrast lies beyond a margin, under a prior."""

from dataclasses import dataclass
from math import prod

import numpy as np

from ...contrasts import Contrast
from ...data import Data, OneSample
from ...posteriors import Posterior
from ...posteriors.tail_edge import tail_edge
from ...posteriors.update import GroupPrior, Prior, has_posterior, update_group
from ...priors import components_of, is_improper
from ...support.arrays import Bools, Floats, Ints
from ..outcomes import Sizes, tables_at

#: A probability this close to a threshold, or a limit this close to a margin, is equal to it.
TIE = 1e-11

_SECONDS_PER_TAIL = 2e-5


@dataclass(frozen=True)
class Hypothesis:
    """The contrast, the margin and the alternative are the user's; the work is on their base.

    One arm has a second count too, which is always 0 of 0.
    """

    data_type: type[Data]
    prior: Prior
    contrast: Contrast
    margin: float
    alternative: str

    @property
    def base_margin(self) -> float:
        return self.contrast.to_base(self.margin)

    @property
    def sides(self) -> tuple[bool, ...]:
        """For each side that counts, whether a larger first count speaks for it."""
        side = self.contrast.turn(self.alternative)
        return (False, True) if side == "two-sided" else (side == "greater",)

    @property
    def group_priors(self) -> tuple[GroupPrior, ...]:
        return self.prior if isinstance(self.prior, tuple) else (self.prior,)  # type: ignore[return-value]

    @property
    def seconds_per_table(self) -> float:
        return _SECONDS_PER_TAIL * prod(len(components_of(each)) for each in self.group_priors)

    def check_prior(self, final: Sizes) -> None:
        """Refuse now a prior that is past the posterior's limits at some table of the trial."""
        for prior, n in zip(self.group_priors, final, strict=False):
            if not is_improper(prior):
                update_group(prior, np.array([0.0, n]), np.full(2, float(n)))

    def claim(self) -> str:
        """Return words such as "p1 − p2 > 0"."""
        sign = {"greater": ">", "less": "<", "two-sided": "on its likelier side of"}
        return f"{self.contrast.symbol} {sign[self.alternative]} {self.margin:.6g}"

    def tables(self, sizes: Sizes, x1: Ints, x2: Ints) -> Data:
        x1, x2, n1, n2 = np.broadcast_arrays(x1, x2, *sizes)
        return tables_at(self.data_type, n1, n2, x1, x2)

    def has_posterior(self, sizes: Sizes, x1: Ints, x2: Ints) -> Bools:
        if not is_improper(self.prior):
            return np.array(True)
        return has_posterior(self.tables(sizes, x1, x2), self.prior)

    def proper_counts(self, sizes: Sizes) -> list[range]:
        """Return the counts of each arm that have a posterior."""
        spare = [int(is_improper(prior)) for prior in self.group_priors] + [0]
        return [range(end, n + 1 - end) for n, end in zip(sizes, spare, strict=False)]

    def probability(self, sizes: Sizes, x1: Ints, x2: Ints) -> Floats:
        """Return the posterior probability of the claim, for tables that have a posterior."""
        posterior = Posterior(self.tables(sizes, x1, x2), self.prior, self.contrast.base.name)
        tails = (posterior.sf if upward else posterior.cdf for upward in self.sides)
        return np.max([tail(self.base_margin) for tail in tails], axis=0)

    def edge(self, sizes: Sizes, threshold: float, upward: bool, x2: Ints) -> Ints:
        """Return the x1 that parts the tables where one side's probability exceeds a threshold."""
        rows, columns = self.proper_counts(sizes)
        if not (rows and columns):
            return np.zeros_like(x2)
        second = (np.clip(x2, columns[0], columns[-1]), sizes[1])
        return tail_edge(
            self.prior,
            self.contrast.base,
            self.base_margin,
            threshold,
            sizes[0],
            *(() if self.data_type is OneSample else second),
            greater=upward,
            lowest=rows[0],
            highest=rows[-1],
        )
