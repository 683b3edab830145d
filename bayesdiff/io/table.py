"""A table of named columns, which keeps count of the rows that it has left out."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from ..support.arrays import Bools, Ints
from ..support.validation import show, suggest
from .column import FAULTS, MOST_RESPELT, Column, first_rows, number_rows
from .names import name_key

MAX_COLUMNS = 20_000
MAX_CELLS = 125_000_000
MAX_DISTINCT_ROWS = 200_000
MAX_STRATA = 10_000
MAX_GROUPS = 100
#: Patterns are looked for in this many columns, and in all rows if they are at most this many.
MOST_COLUMNS = 40
MOST_ROWS = 200_000
_SAMPLE_OF_MANY = 5000
#: Why rows are left out, where several steps may give the same reason.
MISSING = "with a missing value"
TOTAL = "of totals"

#: The columns of each role. Several stand for several groups, or for several outcomes.
Columns: TypeAlias = dict[str, tuple[int, ...]]
#: The one column of each role. The columns of `by` beyond the first are "by 2", "by 3" and so on.
Roles: TypeAlias = dict[str, int]


class Entry(NamedTuple):
    """Rows that agree in the columns asked for: their cells by role, and how many they are."""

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


def check_strata(columns: str, strata: int) -> None:
    if strata > MAX_STRATA:
        raise ValueError(
            f"`by=` must give at most {MAX_STRATA:,} labels; got {strata:,} in {columns}"
        )


@dataclass
class Table:
    """The rows under a header. The code knows a row by its position, the user by its number."""

    names: list[str]
    columns: list[Column]
    numbers: Ints
    #: 0 for a source whose names stand in no row.
    header_row: int = 0
    #: What stands between the fields of a text file; None for any other source.
    separator: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: Columns that had no name. They are called "column 1" and so on.
    unnamed: frozenset[int] = frozenset()
    #: How many empty rows stood between the header and the last row of data.
    empty_rows: int = 0
    #: For a column that is several of the source's, one under another: their names.
    stacked: dict[int, Sequence[str]] = field(default_factory=dict)
    #: Where several files or sheets are stacked, the name of the one that each row comes from.
    parts: Column | None = None
    #: How many rows the source has beside its header. By default, as many as the table.
    source_rows: int = 0
    #: How many rows of the source are not in the table, by reason.
    left_out: Counter[str] = field(default_factory=Counter)
    #: Once the table is reshaped, a row may be made of several rows of the source, or share one
    #: with other rows. Column i then lists those of row i, by position, with -1 for none.
    origins: Ints | None = None

    def __post_init__(self) -> None:
        self.source_rows = self.source_rows or len(self)

    def __len__(self) -> int:
        return len(self.numbers)

    def take(self, rows: Ints) -> "Table":
        """Return some rows to look at. To leave rows out of the counts, use `without`."""
        return replace(
            self,
            columns=[column.take(rows) for column in self.columns],
            numbers=self.numbers[rows],
            parts=None if self.parts is None else self.parts.take(rows),
            origins=None if self.origins is None else self.origins[:, rows],
        )

    def without(self, is_left_out: Bools, reason: str) -> "Table":
        """Return the table without some rows, which are counted under this reason."""
        if not (count := int(np.count_nonzero(is_left_out))):
            return self
        if count == len(self):
            raise ValueError(f"no row is left after those {reason}")
        kept = self.take(np.flatnonzero(~is_left_out))
        if self.origins is not None and kept.origins is not None:
            count = len(np.setdiff1d(self.origins[self.origins >= 0], kept.origins))
        return replace(kept, left_out=self.left_out + Counter({reason: count}))

    def only(self, columns: Sequence[int]) -> "Table":
        """Return the table with these columns alone."""
        return replace(
            self,
            names=[self.names[i] for i in columns],
            columns=[self.columns[i] for i in columns],
            unnamed=frozenset(new for new, old in enumerate(columns) if old in self.unnamed),
        )

    def with_column(self, name: str, column: Column) -> "Table":
        return replace(self, names=[*self.names, name], columns=[*self.columns, column])

    def with_cells(self, index: int, column: Column) -> "Table":
        """Return the table with other cells in one of its columns."""
        return replace(self, columns=[*self.columns[:index], column, *self.columns[index + 1 :]])

    def with_note(self, note: str) -> "Table":
        return replace(self, notes=[*self.notes, note])

    def top(self) -> "Table":
        """Return as many of the first rows as it takes to see a pattern."""
        return self if len(self) <= MOST_ROWS else self.take(np.arange(_SAMPLE_OF_MANY))

    def listed(self, columns: Collection[int] | None = None) -> str:
        """Return the names of some columns, or of all, for a message."""
        if columns is None:
            columns = self.others({i for i in self.unnamed if not self.columns[i].sample})
        shown = [show(name) for i, name in enumerate(self.names) if i in columns]
        return ", ".join(shown[:12]) + (", ..." if len(shown) > 12 else "")

    def number(self, row: int) -> str:
        """Return a row's number for a message, with its file or sheet if there are several."""
        part = "" if self.parts is None else f" of {show(self.parts[row])}"
        return f"{self.numbers[row]:,}{part}"

    def place(self, row: int, column: int) -> str:
        names = self.stacked.get(column, [self.names[column]])
        return f"row {self.number(row)}, column {show(names[row * len(names) // len(self)])}"

    def refuse_faults(self, columns: Collection[int]) -> None:
        """Refuse a cell that could not be read, such as #DIV/0!, in columns that are to be used."""
        for index in columns:
            column = self.columns[index]
            # The text of millions of identifiers would take long to list.
            faults = FAULTS.keys() & column.cells if column.distinct <= MOST_RESPELT else ()
            for row, fault in sorted((int(column.equals(each).argmax()), each) for each in faults):
                raise ValueError(f"{self.place(row, index)}: {FAULTS[fault]}")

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

    def tally(self, roles: Mapping[str, int]) -> tuple[list[Entry], Ints]:
        """Return the distinct rows of some columns, in order of first appearance.

        The second result has a number for each row, which the rows of one entry share.
        """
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
        entries = [
            Entry(dict(zip(roles, found, strict=True)), row, size)
            for row, size, *found in zip(
                rows.tolist(), sizes[kinds[rows]].tolist(), *cells, strict=True
            )
        ]
        return entries, kinds
