"""Array types, and the rule that scalars in give Python floats out."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Limits: TypeAlias = tuple[Floats, Floats]
# A Python number for one table and an array for many, which no static type tells apart.
Values: TypeAlias = Any


def unwrap(values: ArrayLike) -> Values:
    """Return a Python number for a 0-d array, and any other array as it is."""
    array = np.asarray(values)
    return array.item() if array.ndim == 0 else array


def distinct_rows(*columns: NDArray[Any]) -> tuple[Ints, Ints]:
    """Return where each distinct row first stands, and each row's position among those.

    Distinct rows come sorted, by the first column first. This is ``np.unique(axis=0)`` without
    its slow comparison of structured values.
    """
    order = np.lexsort(columns[::-1])
    is_new = np.zeros(order.size, dtype=bool)
    is_new[:1] = True
    for column in columns:
        ordered = column[order]
        is_new[1:] |= ordered[1:] != ordered[:-1]
    inverse = np.empty_like(order)
    inverse[order] = np.cumsum(is_new) - 1
    return order[is_new], inverse
