"""Wang's exact interval, which builds its order of the tables to make each limit tight.

The set of tables more extreme than the observed one is a staircase (see `nuisance`). It grows from
the most extreme table, each time by the neighbour that leaves the highest lower limit. So the limit
of one table needs those of all before it, and all the tables of two sizes are computed together.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy import special

from ...data import TwoSample, counts_of
from ...numerics.roots import find_root
from ...support.arrays import Floats, Ints, Limits, distinct_rows
from ...support.progress import progress_bar
from ..registry import register
from .nuisance import Nuisance, supremum

MAX_GROUP = 100
#: Summed over the different pairs of sizes in one call: ten designs of the largest size.
MAX_OUTCOMES = 10 * (MAX_GROUP + 1) ** 2
# Tables whose limits are this close enter together.
_TIE = 1e-10


def _check_size(largest_group: int, tables: int, options: Mapping[str, Any]) -> None:
    if largest_group > MAX_GROUP:
        raise ValueError(
            f"method 'wang' takes at most {MAX_GROUP} trials in a group; got {largest_group:,}. "
            "Use 'chan-zhang' or 'melded' instead"
        )


def _chances(nuisance: Nuisance, staircase: Ints, columns: Ints, t: float) -> tuple[Floats, Floats]:
    """Return by node the probability of a staircase, and of its next table in some columns."""
    first = nuisance.binomial(nuisance.n1, np.array([t]))[0]
    second = nuisance.binomial(nuisance.n2, np.array([-t]))[0]
    at_least = np.zeros((nuisance.n1 + 2, first.shape[1]))
    np.cumsum(first[::-1], axis=0, out=at_least[-2::-1])
    inside = np.einsum("xu,xu->u", at_least[staircase], second)
    return inside, first[staircase[columns] - 1] * second[columns]


def _falls_to(tail: float, chance: Callable[[float], float], top: float, step: float) -> float:
    """Return where a rising `chance` is `tail`: at most `top`, and likely within `step` of it."""

    def excess(t: float) -> float:
        return float(special.ndtri(min(chance(t), 1.0)) - special.ndtri(tail))

    if (at_top := excess(top)) <= 0:
        return top
    while (at_bottom := excess(bottom := max(top - step, -1.0))) > 0 and bottom > -1:
        top, at_top, step = bottom, at_bottom, 4 * step
    return find_root(
        lambda t, _: np.array([excess(t[0])]),
        [bottom],
        [top],
        absolute=1e-15,
        residual=1e-13,
        at_ends=(at_bottom, at_top),
    ).item()


@lru_cache(maxsize=256)
def lower_limits(n1: int, n2: int, tail: float) -> Floats:
    """Return the lower limit of every table, by x1 and x2."""
    nuisance, staircase = Nuisance(n1, n2), np.full(n2 + 1, n1 + 1)
    limits, limit = np.full((n1 + 1, n2 + 1), -1.0), 1.0
    step = 8 / limits.size

    def with_each(columns: Ints, t: float) -> Floats:
        inside, each = _chances(nuisance, staircase, columns, t)
        return supremum(inside + each)

    def with_best(columns: Ints, t: float) -> float:
        return with_each(columns, t).min()

    def with_all(columns: Ints, t: float) -> float:
        inside, each = _chances(nuisance, staircase, columns, t)
        return supremum((inside + each.sum(axis=0))[None]).item()

    with progress_bar(limits.size, "Ordering the tables") as advance:
        # The last table, 0 of n1 against n2 of n2, keeps the limit -1.
        while staircase.sum() > 1:
            columns = np.flatnonzero(np.diff(staircase, prepend=0) > 0)
            if n1 == n2:
                # The table (n − x2, n − x1) is the twin of (x1, x2), and one stands for both.
                columns = columns[staircase[columns] - 1 + columns <= n1]
            limit = _falls_to(tail, partial(with_best, columns), limit, step)
            chances = with_each(columns, max(limit - _TIE, -1.0))
            columns = columns[chances <= max(tail, chances.min())]
            if n1 == n2:
                columns = np.union1d(columns, n1 + 1 - staircase[columns])
            if columns.size > 1:
                limit = _falls_to(tail, partial(with_all, columns), limit, step)
            staircase[columns] -= 1
            limits[staircase[columns], columns] = limit
            advance(columns.size)
        advance(1)
    # Where the exact test's p-value is just α/2, rounding must not move the limit off 0.
    return np.where(np.abs(limits) < 1e-12, 0.0, limits)


@register(
    "wang",
    TwoSample,
    family="exact",
    formula="santner-snell with the tables ordered one by one, each time taking the one that "
    "leaves the tightest limit",
    reference="Wang (2010); Shan and Wang (2013)",
    nested=False,
    seconds_per_table=5e-3,
    check_size=_check_size,
)
def wang(data: TwoSample, level: float) -> Limits:
    x1, n1, x2, n2 = counts_of(data)
    # Exchanging both the groups and the outcomes keeps the interval.
    x1, n1, x2, n2 = np.where(n2 > n1, [n2 - x2, n2, n1 - x1, n1], [x1, n1, x2, n2])
    first, sizes = distinct_rows(n1, n2)
    if (outcomes := int(((n1[first] + 1) * (n2[first] + 1)).sum())) > MAX_OUTCOMES:
        raise ValueError(
            f"method 'wang' orders every outcome of each pair of sizes, and takes at most "
            f"{MAX_OUTCOMES:,} in one call; got {outcomes:,} from {first.size:,} pairs of sizes. "
            "Use 'chan-zhang' or 'melded' instead"
        )
    lower, upper = np.empty((2, x1.size))
    for index, row in enumerate(first):
        limits, alike = lower_limits(int(n1[row]), int(n2[row]), (1 - level) / 2), sizes == index
        lower[alike] = limits[x1[alike], x2[alike]]
        upper[alike] = 0.0 - limits[n1[row] - x1[alike], n2[row] - x2[alike]]
    # Each limit has its own order, and at a level near 0 the two may cross.
    return np.minimum(lower, upper), np.maximum(lower, upper)
