"""A table of named columns, and tallies of them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from ..support.arrays import Ints
from ..support.validation import show, suggest
from .column import Column, first_rows, number_rows
from .names import name_key

MAX_COLUMNS = 20_000
MAX_CELLS = 125_000_000
MAX_DISTINCT_ROWS = 200_000
#: Patterns are looked for in this many columns, and in all rows if they are at most this many.
MOST_COLUMNS = 40
MOST_ROWS = 200_000
_SAMPLE_OF_MANY = 5000


#: The columns of each role. Several stand for several groups, or for several outcomes.
Columns: TypeAlias = dict[str, tuple[int, ...]]


class Entry(NamedTuple):
    """Rows that are alike in the columns asked for."""

    cells: dict[str, str]
    #: The position of the first of them in the table.
    row: int
    rows: int


def check_shape(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise ValueError(f"the table must have at most {MAX_COLUMNS:,} columns; got {columns:,}")
    if rows * columns > MAX_CELLS:
        raise ValueError(
            f"the table must have at most {MAX_CELLS:,} cells; got {rows:,} rows by {columns:,} "
            "columns. Keep only the columns that are needed, or give rows of counts"
        )


@dataclass
class Table:
    """The rows under a header. Rows are known by position, and to the user by their numbers."""

    names: list[str]
    columns: list[Column]
    numbers: Ints
    #: 0 for a source whose names stand in no row.
    header_row: int = 0
    #: What stands between the fields of a text file; None for any other source.
    separator: str | None = None
    notes: list[str] = field(default_factory=list)
    #: Columns that had no name. They are called "column 1" and so on.
    unnamed: frozenset[int] = frozenset()
    #: How many empty rows were passed over.
    empty_rows: int = 0
    #: For a column that is several of the source's, one under another: their names.
    stacked: dict[int, Sequence[str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.numbers)

    def take(self, rows: Ints) -> "Table":
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, numbers=self.numbers[rows])

    def top(self) -> "Table":
        """Return as many of the first rows as it takes to see a pattern."""
        return self if len(self) <= MOST_ROWS else self.take(np.arange(_SAMPLE_OF_MANY))

    def listed(self, columns: Collection[int] | None = None) -> str:
        """Return the names of some columns, or of all, for a message."""
        if columns is None:
            columns = self.others({i for i in self.unnamed if not self.columns[i].sample})
        shown = [show(name) for i, name in enumerate(self.names) if i in columns]
        return ", ".join(shown[:12]) + (", ..." if len(shown) > 12 else "")

    def place(self, row: int, column: int) -> str:
        names = self.stacked.get(column, [self.names[column]])
        return f"row {self.numbers[row]:,}, column {show(names[row * len(names) // len(self)])}"

    def matches(self, name: str) -> list[int]:
        return [i for i, each in enumerate(self.names) if each == name] or [
            i for i, each in enumerate(self.names) if name_key(each) == name_key(name)
        ]

    def find(self, option: str, name: str) -> int:
        """Return the column of this name."""
        found = self.matches(name)
        if len(found) > 1:
            raise ValueError(f"the header names {len(found)} columns {show(name)}")
        if not found:
            raise ValueError(
                f"`{option}=` must name one of the columns {self.listed()}; "
                f"got {show(name)}{suggest(name, self.names)}"
            )
        return found[0]

    def others(self, used: Collection[int]) -> list[int]:
        return [i for i in range(len(self.names)) if i not in used]

    def free(self, used: Collection[int]) -> list[int]:
        """Return the columns that may get a role unasked.

        Of those without a name, that is only the first, and only if it does not number the rows.
        """
        return [
            i
            for i in self.others(used)
            if i not in self.unnamed or (i == 0 and not self.columns[0].is_numeric)
        ]

    def tally(self, roles: Mapping[str, int]) -> list[Entry]:
        """Return the distinct rows of some columns, in order of first appearance."""
        columns = {role: self.columns[index] for role, index in roles.items()}
        kinds = number_rows(*(column.codes for column in columns.values()))
        sizes = np.bincount(kinds)
        if (distinct := np.count_nonzero(sizes)) > MAX_DISTINCT_ROWS:
            raise ValueError(
                f"the columns {self.listed(roles.values())} must have at most "
                f"{MAX_DISTINCT_ROWS:,} different rows; got {distinct:,}"
            )
        rows = first_rows(kinds)
        cells = [[each.cells[k] for k in each.codes[rows].tolist()] for each in columns.values()]
        return [
            Entry(dict(zip(roles, found, strict=True)), row, size)
            for row, size, *found in zip(
                rows.tolist(), sizes[kinds[rows]].tolist(), *cells, strict=True
            )
        ]
