"""What the rows of a table add to the counts, and which rows add nothing."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ...data.outcome_words import is_missing, tidy_label
from ...support.validation import show
from ..numbers import decimal_mark, parse_count, parts_of
from ..table import Entry, Table


def is_label(role: str) -> bool:
    """Return whether a role's column holds the labels of groups or of strata."""
    return role == "group" or role.partition(" ")[0] == "by"


class Record(NamedTuple):
    """What a row, or several equal rows together, add to the counts of one group in one stratum.

    The counts are successes and trials, or the four cells of a table of pairs.
    """

    entry: Entry
    counts: tuple[int, ...] = ()

    def label(self, role: str) -> str:
        """Return the cell as written; blank where no column has this role."""
        return self.entry.cells.get(role, "")


@dataclass
class Records:
    """The records of a table. Every row belongs to one of `kept`, `dropped` and `totals`."""

    #: What counts as a success, in words.
    success: str = ""
    kept: list[Record] = field(default_factory=list)
    #: Rows with a missing value. They have no counts, but a group may first appear in one.
    dropped: list[Record] = field(default_factory=list)
    totals: list[Record] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def drop(self, entry: Entry, place: str, cell: str) -> None:
        if not self.dropped:
            self.notes.append(f"The first missing value is {show(tidy_label(cell))} in {place}.")
        self.dropped.append(Record(entry))


class Cells:
    """The distinct rows of the columns that have a role, and the counts in their cells."""

    def __init__(self, table: Table, roles: Mapping[str, int], decimal: str | None) -> None:
        self.table, self.roles = table, roles
        #: `kinds` has a number for each row of the table, which the rows of one entry share.
        self.entries, self.kinds = table.tally(roles)
        counted = roles.keys() & {"count", "successes", "trials", "failures"}
        cells = {cell for role in counted for cell in table.columns[roles[role]].cells}
        numbers = (number for cell in cells if not cell.isdigit() for number in parts_of(cell)[:2])
        self.decimal = decimal or decimal_mark(filter(None, numbers))

    def place(self, entry: Entry, role: str) -> str:
        return self.table.place(entry.row, self.roles[role])

    def is_blank(self, entry: Entry, role: str) -> bool:
        cell = entry.cells[role]
        return not cell.isdigit() and is_missing(cell.strip().lower())

    def count(self, entry: Entry, role: str, text: str | None = None) -> int:
        """Return the count in a cell, or in a part of it."""
        if text is None:
            parts = parts_of(entry.cells[role])
            text = parts.number if parts.trials is None else entry.cells[role]
        if text.isascii() and text.isdigit() and len(text) < 12:
            return int(text)
        return parse_count(text, self.place(entry, role), self.decimal, self.table.separator)
