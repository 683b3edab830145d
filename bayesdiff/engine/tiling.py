"""The outcomes whose probability is not negligible, covered by disjoint rectangles."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..designs.outcomes import CountDistributions, Sizes
from ..support.arrays import Bools, Ints

# This bounds the memory for the probabilities of one count under many truths.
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
    """The window in one slab of each truth under which that slab is not negligible."""

    sizes: Sizes
    truths: Ints
    #: The first and the last count of each window. Their shape is (2, truths): rows, then columns.
    first: Ints
    last: Ints

    def take(self, chosen: Bools) -> "Windows":
        return Windows(self.sizes, self.truths[chosen], self.first[:, chosen], self.last[:, chosen])

    def truths_in(self, rectangle: Rectangle) -> Ints:
        """Return the truths whose windows overlap the rectangle."""
        first, last = (
            [[rectangle.rows[0]], [rectangle.columns[0]]],
            [[rectangle.rows[-1]], [rectangle.columns[-1]]],
        )
        return self.truths[((self.first <= last) & (self.last >= first)).all(axis=0)]

    def area_bound(self) -> float:
        """Return an upper bound on the number of outcomes in all the windows together."""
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


def windows_of(distributions: CountDistributions, sizes: Sizes, depth: float) -> Windows:
    """Return the windows that leave out ``exp(-depth)`` in each tail of each count."""
    rows = distributions.rows.window(sizes[0], depth)
    columns = distributions.columns.window(sizes[1], depth)
    first, last = (np.array(pair) for pair in zip(rows, columns, strict=True))
    windows = Windows(sizes, np.arange(distributions.truths), first, last)
    if distributions.split is None:
        return windows
    fewest, most = distributions.split.window(sum(sizes), depth)
    return windows.take((fewest <= sizes[0]) & (sizes[0] <= most))


def corners_and_midpoints(sizes: Sizes) -> list[Rectangle]:
    """Return a slab's corners, its centre and the middles of its edges."""
    rows, columns = (
        [range(0, size + 1, max(size, 1))] + ([range(size // 2, size // 2 + 1)] if size > 1 else [])
        for size in sizes
    )
    return [
        Rectangle(sizes, some_rows, some_columns) for some_rows in rows for some_columns in columns
    ]
