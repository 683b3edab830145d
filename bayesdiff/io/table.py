"""A table within a file's rows: its header, and tallies of its columns."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from itertools import islice
from operator import itemgetter
from statistics import median_low
from typing import NamedTuple

from ..data.outcome_words import obvious_meaning, tidy_label
from ..support.validation import show, suggest
from .names import KNOWN_NAMES, TOTALS, name_key
from .numbers import is_number
from .source import Grid

MAX_COLUMNS = 20_000
MAX_DISTINCT_ROWS = 200_000
_HEADER_WITHIN = 30
_FEW_VALUES = 50


class Entry(NamedTuple):
    """Rows that are alike in the columns asked for."""

    cells: tuple[str, ...]
    first_row: int
    rows: int


def _find_header(rows: Sequence[list[str]], asked: Collection[str]) -> int:
    """Return the position of the header among the first rows that are not blank."""
    filled = [sum(1 for cell in row if cell.strip()) for row in rows]

    def is_wide(position: int) -> bool:
        # The column of row names that pandas and R write has no name of its own.
        unnamed = filled[position] > 1 and not rows[position][0].strip()
        return filled[position] + unnamed >= median_low(filled[position:])

    def names_known(position: int) -> int:
        keys = [name_key(cell) for cell in rows[position]]
        # "success" and "positive" are as often outcomes as names.
        known = [key for key in keys if key in KNOWN_NAMES and obvious_meaning(key) is None]
        return len(known) + 2 * sum(key in asked for key in keys)

    def may_be_data(position: int) -> bool:
        # Such as "treatment,event", whose words would pass for names.
        row, others = rows[position], [*rows[:position], *rows[position + 1 :]]
        return (
            any(map(is_number, row))
            or any(
                name_key(cell) == name_key(other_cell) != ""
                for other in others
                if other != row
                for cell, other_cell in zip(row, other, strict=False)
            )
            or row in others
        )

    positions = range(min(len(rows), _HEADER_WITHIN))
    header = next(filter(is_wide, positions), 0)
    for position in positions[: len(rows) - 1]:
        # Export details above the table, or names of groups of columns, may be as wide as it.
        needed = names_known(header) + (1 if position > header else 2)
        if names_known(position) >= needed and not may_be_data(position):
            header = position
    return header


class Table:
    """The rows under a header. Nothing is kept of them but tallies, so memory stays small."""

    def __init__(self, grid: Grid, asked: Collection[str]) -> None:
        self.grid = grid
        numbered = (pair for pair in enumerate(grid.rows(), 1) if tidy_label("".join(pair[1])))
        top = list(islice(numbered, 2 * _HEADER_WITHIN))
        if not top:
            raise ValueError("the file is empty")
        if (width := max(len(row) for _, row in top)) > MAX_COLUMNS:
            raise ValueError(f"the file must have at most {MAX_COLUMNS:,} columns; got {width:,}")
        position = _find_header([row for _, row in top], {name_key(name) for name in asked})
        self.header_row, self._header = top[position]
        self.notes = list(grid.notes)
        self.names = [tidy_label(cell) for cell in self._header]
        if position == len(top) - 1:
            raise ValueError(f"the file has no data under its header {self.listed()}")

    def listed(self, columns: Collection[int] | None = None) -> str:
        """Return the names of some columns, or of all, for a message."""
        names = [name for i, name in enumerate(self.names) if columns is None or i in columns]
        shown = [show(name) for name in names if name]
        return ", ".join(shown[:12]) + (", ..." if len(shown) > 12 else "")

    def place(self, row: int, column: int) -> str:
        return f"row {row:,}, column {show(self.names[column])}"

    def find(self, option: str, name: str) -> int:
        """Return the column of this name."""
        found = [i for i, each in enumerate(self.names) if each == name] or [
            i for i, each in enumerate(self.names) if each and name_key(each) == name_key(name)
        ]
        if len(found) > 1:
            raise ValueError(f"row {self.header_row} names {len(found)} columns {show(name)}")
        if not found:
            raise ValueError(
                f"`{option}=` must name one of the columns {self.listed()}; "
                f"got {show(name)}{suggest(name, self.names)}"
            )
        return found[0]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield the number and the cells of each row of data, none shorter than the header."""
        header, width = self._header, len(self._header)
        named = max(i for i, name in enumerate(self.names) if name) + 1
        for number, row in islice(enumerate(self.grid.rows(), 1), self.header_row, None):
            # A header comes again where files were joined.
            if not "".join(row).strip() or row == header:
                continue
            if len(row) < width:
                row += [""] * (width - len(row))
            elif len(row) > width and "".join(row[named:]).strip():
                raise ValueError(
                    f"row {number:,} has {len(row)} fields, but the header in row "
                    f"{self.header_row} has {width}. Put quotes around a value that holds "
                    f"{show(self.grid.separator)}"
                )
            yield number, row

    @cached_property
    def values(self) -> dict[int, Counter[str]]:
        """How often each value occurs, for the named columns that have few distinct values."""
        counters: dict[int, Counter[str]] = {i: Counter() for i, n in enumerate(self.names) if n}
        rows = map(itemgetter(1), self.rows())
        while counters and (batch := list(islice(rows, 500))):
            for column, counter in list(counters.items()):
                counter.update(map(itemgetter(column), batch))
                if len(counter) > _FEW_VALUES:
                    del counters[column]
        return counters

    def tally(self, columns: Sequence[int], without_totals: bool = False) -> list[Entry]:
        """Return the distinct rows of some columns, in order of first appearance."""
        select = itemgetter(*columns, columns[0])  # One more, so that it always gives a tuple.
        found: dict[tuple[str, ...], list[int]] = {}
        for number, row in self.rows():
            if entry := found.get(cells := select(row)):
                entry[1] += 1
            elif len(found) < MAX_DISTINCT_ROWS:
                found[cells] = [number, 1]
            else:
                raise ValueError(
                    f"the columns {self.listed(columns)} must have at most "
                    f"{MAX_DISTINCT_ROWS:,} different rows; row {number:,} is one more"
                )
        if without_totals and found and self._is_labelled_total(row):
            found[cells][1] -= 1
            self.notes.append(f"Left out as totals: row {number:,}.")
        return [Entry(cells[:-1], *entry) for cells, entry in found.items() if entry[1]]

    def _is_labelled_total(self, last: list[str]) -> bool:
        """A word that other rows have too is a label, such as a total knee replacement."""
        return name_key(last[0]) in TOTALS - {"all"} and (
            sum(row[0] == last[0] for _, row in self.rows()) == 1
        )
