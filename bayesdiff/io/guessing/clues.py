"""What single columns seem to hold, and the form that a doubt about them takes."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from ...data.outcome_words import obvious_meaning, outcome_key
from ..column import Column
from ..names import (
    MEASUREMENT_WORDS,
    NAMES,
    OCCASION_WORDS,
    TOTALS,
    name_key,
    names_loosely,
    names_rates,
    names_subjects,
    words_of,
)
from ..numbers import parts_of, plain_count
from ..request import TALLIES, Request
from ..table import Table

# A column with a few misspelt outcomes is still taken, so that the error can name their row.
_SHARE_OF_OUTCOMES = 0.8
ALL_SEPARATE = "if they really are different subjects, add `subject=False`"


class Doubt(NamedTuple):
    """Evidence against a reading. A strong doubt is an error, and a weak one a warning."""

    is_strong: bool
    message: str


def weigh(doubts: Iterable[Doubt]) -> list[str]:
    """Raise the first strong doubt, or return the messages of the weak ones."""
    weak = []
    for doubt in doubts:
        if doubt.is_strong:
            raise ValueError(doubt.message)
        weak.append(doubt.message)
    return weak


class Case:
    """A table with the roles of its columns. Each subclass checks one assumption about them."""

    def __init__(self, table: Table, roles: Mapping[str, int], request: Request) -> None:
        self.table, self.roles, self.request = table, roles, request
        self.names, self.others = table.names, table.others(roles.values())
        self.group = roles.get("group")
        #: Whether a row may stand for many subjects.
        self.is_counted = bool(roles.keys() & {*TALLIES, "count"})

    def name_of(self, *roles: str) -> dict[str, str]:
        return {role: self.names[self.roles[role]] for role in roles if role in self.roles}

    def doubts(self) -> Iterator[Doubt]:
        raise NotImplementedError


def holds_outcomes(column: Column, success: Collection[str]) -> bool:
    """Return whether a column holds yes and no, or one of the user's labels of `success`."""
    labels = column.labels
    if any(obvious_meaning(key) is None for key in success):
        return any(key in labels for key in success)
    obvious = sum(rows for key, rows in labels.items() if obvious_meaning(key) is not None)
    return obvious >= _SHARE_OF_OUTCOMES * labels.total() > 0


def count_columns(table: Table, used: Collection[int]) -> list[int]:
    """Return the free columns that may count subjects."""
    return [
        i
        for i in table.free(used)
        if table.columns[i].holds_counts
        and not names_rates(table.names[i])
        and not names_subjects(table.names[i])
        and not words_of(table.names[i]) <= MEASUREMENT_WORDS
    ]


def numbers_rows(table: Table, column: int) -> bool:
    """Return whether a column only counts the rows: 1, 2, 3 and so on, from any start."""
    cells = [cell.strip() for cell in table.columns[column].head()]
    if not all(cell.isascii() and cell.isdigit() and len(cell) < 19 for cell in cells):
        return False
    return len(cells) > 1 and all(int(b) == int(a) + 1 for a, b in pairwise(cells))


def names_total(name: str) -> bool:
    return name_key(name) in TOTALS | NAMES["trials"] or "total" in words_of(name)


def first_counts(table: Table, column: int) -> list[int]:
    return [plain_count(cell) or 0 for cell in table.columns[column].head()]


def adds_up(table: Table, parts: Sequence[int], total: int) -> bool:
    """Return whether some columns add up to another, in the first rows."""
    sums = map(sum, zip(*(first_counts(table, i) for i in parts), strict=True))
    return list(sums) == first_counts(table, total)


def _meaning_within(key: str) -> bool | None:
    """Return whether a label such as "yes" or "MRI positive" is a success, if that is obvious."""
    last = key.rpartition(" ")[2]
    return obvious_meaning(last if len(last) > 1 or last in "+-" else key)


def mirrors(table: Table, column: int, headings: Sequence[str]) -> bool:
    """Return whether a column's labels are these names of columns, as in a crosstab of pairs."""
    names, labels = set(map(outcome_key, headings)), table.columns[column].labels.keys() - TOTALS
    meanings = [set(map(_meaning_within, side)) for side in (labels, names)]
    is_alike = labels == names or meanings == [{True, False}] * 2
    # Under a name such as "before", the rows are first results even if one label is misspelt.
    is_nearly = bool(labels & names) and names_occasion(table.names[column])
    return (len(labels) == 2 and is_alike) or is_nearly


def are_occasions(groups: Column) -> bool:
    labels = groups.labels.keys() - TOTALS
    return len(labels) > 1 and all(words_of(label) & OCCASION_WORDS for label in labels)


def names_occasion(name: str) -> bool:
    words = words_of(name)
    return bool(words & (OCCASION_WORDS | {"first", "second", "rater", "reader"}))


def holds_fractions(table: Table, column: int) -> bool:
    """Return True for cells such as 7/20, unless the name says that they are dates."""
    if words_of(table.names[column]) & {"date", "day", "month", "time", "visit"}:
        return False
    cells = table.columns[column].sample
    return 3 * sum(parts_of(cell).trials is not None for cell in cells) >= 2 * len(cells) > 0


def stated_size(name: str) -> str | None:
    """Return the number of subjects in a heading such as "Placebo (n = 21)"."""
    found = re.search(r"\b[nN] ?= ?(\d[\d,. ]*\d|\d)", name)
    return found[1] if found else None


def may_identify(table: Table, column: int) -> bool:
    """Return whether a column is named for subjects, and has more labels than a category has."""
    if not names_subjects(table.names[column]):
        return False
    labels, rows = len(table.columns[column].labels), len(table)
    # With few labels, "subject" may be a school subject, and "visitor" new or returning.
    fewest = 5 if names_loosely(table.names[column]) else 3
    return not labels or rows <= 2 * labels or (labels >= fewest and rows <= 8 * labels**2)
