"""What the pattern of a table's rows shows, whatever its columns are called."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...support.arrays import Ints
from ..column import count_distinct, number_rows
from ..names import COUNT_WORDS, MEASUREMENT_WORDS, names_loosely, names_subjects, words_of
from ..request import RESULTS
from ..table import Table

#: Patterns are looked for in this many rows and columns.
MOST_ROWS = 200_000
MOST_COLUMNS = 40
_MOST_VISITS = 20
# Two subjects who are alike differ in outcome at most half the time, so this many such twins, and
# no two rows that agree, come about by chance less than once in 30,000 times.
_TWINS_BEYOND_CHANCE = 15
_TWINS_SELDOM = 8


@dataclass(frozen=True)
class Crossing:
    """Rows that never repeat, and that mostly come as one for each outcome: a frequency table."""

    #: The columns, beside those with a role, that it takes to tell the rows apart.
    strata: list[int]
    #: Whether every row has a twin that differs only in its outcome.
    is_complete: bool
    #: Whether single subjects would seldom fall into such a pattern.
    is_clear: bool


def find_crossing(table: Table, roles: Mapping[str, int]) -> Crossing | None:
    """Add columns to those with a role until no two rows agree, so long as twins remain."""

    def keys(column: int) -> Ints:
        return table.columns[column].keys

    def place(column: int) -> tuple[bool, bool, int]:
        is_measure = not words_of(table.names[column]) & MEASUREMENT_WORDS
        cells = table.columns[column]
        return cells.is_numeric, is_measure, cells.distinct

    rows = len(table)
    results = number_rows(*(keys(roles[role]) for role in RESULTS if role in roles))
    known = [keys(roles[role]) for role in ("group", "by") if role in roles]
    cells = number_rows(np.zeros(rows, int), *known)
    distinct, strata = count_distinct(cells, results), []
    others = [
        i
        for i in table.others(roles.values())[:MOST_COLUMNS]
        if not (words_of(table.names[i]) & COUNT_WORDS and table.columns[i].is_numeric)
    ]
    for column in sorted(others, key=place):
        if distinct == rows:
            break
        finer = number_rows(cells, keys(column))
        kinds = count_distinct(finer, results)
        twins = kinds - count_distinct(finer)
        if kinds > distinct and twins >= min(kinds / 4, _TWINS_BEYOND_CHANCE):
            cells, distinct = finer, kinds
            strata.append(column)
    # A row that two strata share by mistake does not make subjects of the rest.
    if distinct < rows - (distinct - count_distinct(cells)) // (2 * _TWINS_BEYOND_CHANCE):
        return None
    is_complete = rows >= 2 and bool((np.bincount(cells) != 1).all())
    twins = distinct - count_distinct(cells)
    return Crossing(strata, is_complete, is_complete or not strata or twins >= _TWINS_SELDOM)


def numbers_rows(table: Table, column: int) -> bool:
    """Return whether a column only counts the rows: 1, 2, 3 and so on, from any start."""
    cells = [cell.strip() for cell in table.columns[column].head()]
    if not all(cell.isascii() and cell.isdigit() and len(cell) < 19 for cell in cells):
        return False
    return len(cells) > 1 and bool((np.diff(list(map(int, cells))) == 1).all())


@dataclass(frozen=True)
class Repeats:
    """A column whose labels seem to be subjects, some of whom have several rows."""

    column: int
    subjects: int
    repeated: int
    #: Whether no subject comes twice in one group.
    across_groups: bool
    #: The positions of the first two rows of a subject.
    example: Ints


def find_repeats(
    table: Table, column: int, within: Sequence[int], group: int | None
) -> Repeats | None:
    """Look for labels that come twice among the rows that agree in the columns `within`."""
    rows = table.columns[column].may_repeat()
    if not len(rows):
        return None
    singles = len(table) - len(rows)

    def keys(index: int) -> Ints:
        cells = table.columns[index]
        return cells.keys[rows] if singles < len(rows) else cells.take(rows).keys

    is_known = (subjects := keys(column)) > 0
    who = number_rows(subjects, *map(keys, within))[is_known]
    sizes = np.bincount(who)
    if not (repeated := int((sizes > 1).sum())):
        return None
    across = group is not None and count_distinct(who, keys(group)[is_known]) == len(who)
    example = rows[is_known][who == who[np.argmax(sizes[who] > 1)]][:2]
    return Repeats(column, singles + int(np.count_nonzero(sizes)), repeated, across, example)


def has_blocks(table: Table, column: int, group: int | None) -> bool:
    """Return whether a column has the pattern of subjects: many labels, each with a few rows.

    Either each label comes once in each group, or it has all its rows in one.
    """
    cells = table.columns[column]
    if len(table) > MOST_ROWS or not 5 <= cells.distinct <= 0.6 * len(table):
        return False
    sizes = np.bincount(cells.keys)[1:]
    sizes = sizes[sizes > 0]
    if len(sizes) < 5 or not 2 <= sizes.max() <= _MOST_VISITS:
        return False
    is_even = (sizes == sizes.max()).mean() >= 0.8
    if group is None:
        return is_even and len(sizes) >= 10
    groups = table.columns[group].keys
    met = count_distinct(cells.keys, groups)
    if met == len(table):
        return bool(is_even)
    # By chance, a label's further rows would all share its group this seldom.
    chance = ((np.bincount(groups) / len(table)) ** 2).sum() ** (sizes.sum() - len(sizes))
    return met == count_distinct(cells.keys) and len(sizes) >= 10 and chance < 1e-3


def may_identify(table: Table, column: int) -> bool:
    """Return whether a column is named for subjects, and has more labels than a category has."""
    if not names_subjects(table.names[column]):
        return False
    labels, rows = len(table.columns[column].labels), len(table)
    # A subject may be mathematics, and a visitor new or returning.
    fewest = 5 if names_loosely(table.names[column]) else 3
    return not labels or rows <= 2 * labels or (labels >= fewest and rows <= 8 * labels**2)
