"""Solving once for each distinct table, in the methods that search for their limits."""

from collections.abc import Callable, Sequence

import numpy as np

from ..numerics.blocks import slices
from ..support.arrays import Floats, Limits, distinct_rows


def once_per_case(solve: Callable[..., Floats], *columns: Floats) -> Floats:
    """Return ``solve(*columns)``, computed on the distinct rows."""
    first, inverse = distinct_rows(*columns)
    return solve(*(column[first] for column in columns))[inverse]


def both_ways(
    solve: Callable[..., Floats], tables: Sequence[Floats], mirrored: Sequence[Floats]
) -> Limits:
    """Return ``solve(*tables)`` and ``solve(*mirrored)``.

    An upper limit is the mirror image of the mirrored table's lower limit. So a method need only
    find lower limits, and it then mirrors exactly.
    """
    found = once_per_case(solve, *map(np.concatenate, zip(tables, mirrored, strict=True)))
    return found[: found.size // 2], found[found.size // 2 :]


def reciprocal_limits(
    lower: Callable[..., Floats], tables: Sequence[Floats], swapped: Sequence[Floats]
) -> Limits:
    """Return both limits of a ratio from a function for the lower one: swapping inverts it."""
    below, mirrored = both_ways(lower, tables, swapped)
    with np.errstate(divide="ignore"):
        above = 1 / mirrored
    # At a level near 0 the two are within rounding of each other.
    return np.minimum(below, above), np.maximum(below, above)


def batches(count: int, elements_each: int) -> list[slice]:
    """Cut `count` rows into slices whose work arrays stay small enough for a processor's cache."""
    return slices(count, max(1, 200_000 // elements_each))
