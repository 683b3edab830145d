"""Which outcomes matter under a set of truths, as rectangles."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..designs.outcomes import Laws, Sizes
from ..support.arrays import Bools, Ints

# Keeps the table of one count's chances under many truths small.
_LONGEST_SIDE = 2048


class Rectangle(NamedTuple):
    """A rectangle of outcomes in the slab of these sizes."""

    sizes: Sizes
    rows: range
    columns: range

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    @property
    def area(self) -> int:
        return len(self.rows) * len(self.columns)

    @property
    def place(self) -> tuple[slice, slice]:
        """Its index in an array of the whole slab."""
        rows, columns = self.rows, self.columns
        return slice(rows.start, rows.stop, rows.step), slice(
            columns.start, columns.stop, columns.step
        )


class Windows(NamedTuple):
    """For the truths that reach a slab, the first and last row and column that matter."""

    sizes: Sizes
    truths: Ints
    #: These two have a row for the slab's rows and one for its columns.
    first: Ints
    last: Ints

    def take(self, chosen: Bools) -> "Windows":
        return Windows(self.sizes, self.truths[chosen], self.first[:, chosen], self.last[:, chosen])

    def truths_in(self, rectangle: Rectangle) -> Ints:
        """Return the truths to which some outcome of the rectangle matters."""
        first, last = (
            [[rectangle.rows[0]], [rectangle.columns[0]]],
            [[rectangle.rows[-1]], [rectangle.columns[-1]]],
        )
        return self.truths[((self.first <= last) & (self.last >= first)).all(axis=0)]

    def area_bound(self) -> float:
        """Return at least the number of outcomes that matter to any truth."""
        if not self.truths.size:
            return 0.0
        apart = (self.last - self.first + 1.0).prod(axis=0).sum()
        return min(apart, (self.last.max(axis=1) - self.first.min(axis=1) + 1.0).prod())

    def cover(self, area: float, side: float = _LONGEST_SIDE) -> Iterator[tuple[Rectangle, int]]:
        """Yield disjoint rectangles that hold the windows, each with its number of truths."""
        if not self.truths.size:
            return
        first, last = self.first.min(axis=1).tolist(), self.last.max(axis=1).tolist()
        rectangle = Rectangle(
            self.sizes, *(range(a, b + 1) for a, b in zip(first, last, strict=True))
        )
        if rectangle.area <= area and max(rectangle.shape) <= side:
            yield rectangle, self.truths.size
            return
        axis = int(len(rectangle.columns) > len(rectangle.rows))
        middle = (first[axis] + last[axis]) // 2
        low, high = self.take(self.first[axis] <= middle), self.take(self.last[axis] > middle)
        low.last[axis] = np.minimum(low.last[axis], middle)
        high.first[axis] = np.maximum(high.first[axis], middle + 1)
        yield from low.cover(area, side)
        yield from high.cover(area, side)


def windows_of(laws: Laws, sizes: Sizes, depth: float) -> Windows:
    """Return the windows that leave out ``exp(-depth)`` in each tail of each count."""
    rows, columns = laws.rows.window(sizes[0], depth), laws.columns.window(sizes[1], depth)
    first, last = (np.array(pair) for pair in zip(rows, columns, strict=True))
    windows = Windows(sizes, np.arange(laws.truths), first, last)
    if laws.split is None:
        return windows
    fewest, most = laws.split.window(sum(sizes), depth)
    return windows.take((fewest <= sizes[0]) & (sizes[0] <= most))


def landmarks(sizes: Sizes) -> list[Rectangle]:
    """Return a slab's corners, its centre and the middles of its edges."""
    rows, columns = (
        [range(0, size + 1, max(size, 1))] + [range(size // 2, size // 2 + 1)] * (size > 1)
        for size in sizes
    )
    return [
        Rectangle(sizes, some_rows, some_columns) for some_rows in rows for some_columns in columns
    ]
