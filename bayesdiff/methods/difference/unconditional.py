"""Exact unconditional intervals: their coverage is at least the level, whatever the truth."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ...data import TwoSample, counts_of
from ...support.arrays import Floats, Ints, Limits, distinct_rows
from ..cases import batches, both_ways
from ..registry import register
from .exact_score import ScoreSearch, Segments, first_accepted
from .nuisance import Nuisance

MAX_GROUP = 1000
# The work for a table grows about as the 1.5th power of the group size. This allows every outcome
# of two groups of 200, which takes a few hours at worst.
_MAX_WORK = 2e8


def _check_size(largest_group: int, tables: int, options: Mapping[str, Any]) -> None:
    if largest_group > MAX_GROUP:
        raise ValueError(
            f"the exact unconditional methods take at most {MAX_GROUP:,} trials in a group; "
            f"got {largest_group:,}. Use 'miettinen-nurminen' instead"
        )
    if tables > (most := int(_MAX_WORK / max(largest_group, 1) ** 1.5)):
        raise ValueError(
            f"the exact unconditional methods take at most {most:,} tables with groups of "
            f"{largest_group:,}; got {tables:,}. Use 'miettinen-nurminen' instead"
        )


def _limits(data: TwoSample, lower: Callable[[Nuisance, Ints, Ints], Floats]) -> Limits:
    """Return both limits from a function for the lower ones at one pair of sample sizes."""

    def standard_form(x1: Ints, n1: Ints, x2: Ints, n2: Ints) -> Any:
        # Exchanging both the groups and the outcomes keeps the interval. Work grows with n2.
        exchange = (n2 > n1) | ((n2 == n1) & (x1 + x2 > n1))
        return np.where(exchange, [n2 - x2, n2, n1 - x1, n1], [x1, n1, x2, n2])

    def any_sizes(x1: Ints, n1: Ints, x2: Ints, n2: Ints) -> Floats:
        found, (first, sizes) = np.full(x1.size, -1.0), distinct_rows(n1, n2)
        for index, row in enumerate(first):
            nuisance = Nuisance(int(n1[row]), int(n2[row]))
            alike = np.flatnonzero((sizes == index) & ((x1 > 0) | (x2 < n2)))
            for rows in (alike[batch] for batch in batches(alike.size, 4 * (nuisance.n2 + 1))):
                found[rows] = lower(nuisance, x1[rows], x2[rows])
        return found

    x1, n1, x2, n2 = counts_of(data)
    below, mirrored = both_ways(
        any_sizes, standard_form(x1, n1, x2, n2), standard_form(x2, n2, x1, n1)
    )
    return below, 0.0 - mirrored


@register(
    "santner-snell",
    TwoSample,
    family="exact",
    formula="each tail of d, at its largest over the proportions with difference t, is α/2",
    reference="Santner and Snell (1980)",
    seconds_per_table=5e-4,
    check_size=_check_size,
)
def santner_snell(data: TwoSample, level: float) -> Limits:
    def lower(nuisance: Nuisance, x1: Ints, x2: Ints) -> Floats:
        n1, n2 = nuisance.n1, nuisance.n2
        # Differences are compared as whole numbers, so that ties are exact.
        observed, inverse = np.unique(x1 * n2 - x2 * n1, return_inverse=True)
        least_x1 = -((observed[:, None] + np.arange(n2 + 1) * n1) // -n2)
        sets, ones = np.clip(least_x1, 0, n1 + 1)[:, None], np.ones(observed.size)
        whole_range = Segments(np.arange(observed.size), -ones, ones, sets)
        return first_accepted(nuisance, whole_range, (1 - level) / 2)[inverse]

    return _limits(data, lower)


def _score_lower(alpha: float, tails: int, nuisance: Nuisance, x1: Ints, x2: Ints) -> Floats:
    return ScoreSearch(nuisance, x1, x2, alpha, tails).lower_limits()


@register(
    "chan-zhang",
    TwoSample,
    family="exact",
    formula="santner-snell with tables ordered by (d − t)/√V(q1, q2); the outermost crossings",
    reference="Chan and Zhang (1999)",
    seconds_per_table=5e-3,
    check_size=_check_size,
)
def chan_zhang(data: TwoSample, level: float) -> Limits:
    return _limits(data, partial(_score_lower, (1 - level) / 2, 1))


@register(
    "agresti-min",
    TwoSample,
    family="exact",
    formula="one two-sided exact test at α, with tables ordered by (d − t)²/V(q1, q2); "
    "the outermost crossings",
    reference="Agresti and Min (2001)",
    one_sided_instead="chan-zhang",
    seconds_per_table=1e-2,
    check_size=_check_size,
)
def agresti_min(data: TwoSample, level: float) -> Limits:
    # A p-value of 1, with its rounding error, must still be above alpha.
    alpha = min(1 - level, 1 - 1e-10)
    return _limits(data, partial(_score_lower, alpha, 2))
