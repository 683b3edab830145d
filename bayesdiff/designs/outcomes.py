"""The outcomes of every design, in one common form.

The outcomes with the same two sizes form a matrix, called a slab. Its row and its column are
two counts, whose likelihood is a product of two binomials with those sizes:

===========  =========================  ===========  ========
data         sizes                      row          column
===========  =========================  ===========  ========
one sample   n, 0                       x            0
two samples  n1, n2                     x1           x2
pairs        discordant and concordant  first_only   both
===========  =========================  ===========  ========

An outcome's chance is that likelihood times a weight from 0 to 1 that does not depend on the
true proportions and, for pairs, times the binomial chance of the number of discordant pairs.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..contrasts import ODDS_RATIO, Contrast
from ..data import Data, OneSample, Paired, TwoSample, from_valid
from ..priors import Beta, components_of
from ..support.arrays import Bools, Floats, Ints
from ..support.validation import first_offender
from .binomial import BetaBinomial, Binomial, CountDistribution

Sizes: TypeAlias = tuple[int, int]
# Arrays of true proportions, by name. To average over them, any may be a Beta distribution
# instead, and for pairs "cells" may hold a Dirichlet distribution.
Proportions: TypeAlias = Mapping[str, Any]

TRUTH_NAMES: dict[type[Data], tuple[str, ...]] = {
    OneSample: ("p",),
    TwoSample: ("p1", "p2"),
    Paired: ("p1", "p2", "p11"),
}

_FEASIBLE_WITHIN = 1e-12
_ROUNDING = 4 * np.finfo(float).eps


class CountDistributions(NamedTuple):
    """The sampling distributions of a slab's two counts, under each of some truths."""

    rows: CountDistribution
    columns: CountDistribution
    #: For pairs, the distribution of the number of discordant pairs.
    split: CountDistribution | None = None

    @property
    def truths(self) -> int:
        return self.rows.which.size

    def take(self, truths: Ints | slice) -> "CountDistributions":
        split = self.split.take(truths) if self.split else None
        return CountDistributions(self.rows.take(truths), self.columns.take(truths), split)


def tables_at(data_type: type[Data], first: Ints, second: Ints, row: Ints, column: Ints) -> Data:
    """Return the tables at these places in slabs of the sizes `first` and `second`."""
    if data_type is OneSample:
        return from_valid(OneSample, row, first)
    if data_type is TwoSample:
        return from_valid(TwoSample, row, first, column, second)
    return from_valid(Paired, column, row, first - row, second - column)


def is_possible(proportions: Proportions) -> Bools:
    """Return which truths exist: margins allow only some chances of two successes."""
    if "p11" not in proportions:
        return np.array(True)
    p1, p2, p11 = (proportions[name] for name in TRUTH_NAMES[Paired])
    return (p11 <= np.minimum(p1, p2) + _FEASIBLE_WITHIN) & (p11 >= p1 + p2 - 1 - _FEASIBLE_WITHIN)


def check_possible(proportions: Proportions) -> None:
    """Refuse a truth that does not exist."""
    if not (possible := is_possible(proportions)).all():
        index, _ = first_offender(~possible)
        values = ((k, np.broadcast_to(v, possible.shape)[index]) for k, v in proportions.items())
        got = ", ".join(f"{name}={value}" for name, value in values)
        raise ValueError(f"p11 must be from max(0, p1 + p2 - 1) to min(p1, p2); got {got}")


def cell_chances(proportions: Proportions) -> tuple[Floats, ...]:
    """Return the chances of both, first only, second only and neither; a rounding error is 0."""
    p1, p2, p11 = (proportions[name] for name in TRUTH_NAMES[Paired])
    differences = (p1, p11), (p2, p11), (1 + p11, p1 + p2)
    return p11, *(np.where(a - b > _ROUNDING * a, a - b, 0.0) for a, b in differences)


def true_contrast(proportions: Proportions, contrast: Contrast) -> Floats:
    """Return what an interval is meant to cover: NaN where that is 0/0."""
    if "p" in proportions:
        return proportions["p"]
    if "p11" in proportions and contrast is ODDS_RATIO:
        _, first_only, second_only, _ = cell_chances(proportions)
        with np.errstate(divide="ignore", invalid="ignore"):
            return first_only / second_only
    with np.errstate(over="ignore"):
        return contrast.of(proportions["p1"], proportions["p2"])


def mean_proportion(truth: Any) -> Floats | float:
    """Return true proportions as they are, and the mean of a distribution given in their place."""
    if isinstance(truth, np.ndarray):
        return truth
    return sum(weight * beta.a / (beta.a + beta.b) for weight, beta in components_of(truth))


def _share(part: Floats, rest: Floats) -> Floats:
    return part / np.where(part > 0, part + rest, 1.0)


def binomial_proportions(proportions: Proportions) -> tuple[Any, ...]:
    """Return the proportions, or their priors, for each field of `CountDistributions`."""
    if "cells" in proportions:
        cells = proportions["cells"]
        return (
            Beta(cells.first_only, cells.second_only),
            Beta(cells.both, cells.neither),
            Beta(cells.first_only + cells.second_only, cells.both + cells.neither),
        )
    if "p11" in proportions:
        both, first_only, second_only, neither = cell_chances(proportions)
        return (
            _share(first_only, second_only),
            _share(both, neither),
            _share(first_only + second_only, both + neither),
        )
    if "p" in proportions:
        return proportions["p"], np.zeros(1)
    return proportions["p1"], proportions["p2"]


def count_distributions(proportions: Proportions, truths: int) -> CountDistributions:
    """Return the distributions of the counts under this many possible truths."""
    return CountDistributions(
        *(
            Binomial.of(np.broadcast_to(p, truths))
            if isinstance(p, np.ndarray)
            else BetaBinomial(p, np.zeros(truths, dtype=np.int64))
            for p in binomial_proportions(proportions)
        )
    )
