"""What the pattern of a table's rows shows, whatever its columns are called."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import rel_entr

from ...support.arrays import Ints
from ..column import Column, count_distinct, first_rows, number_rows
from ..names import (
    COUNT_WORDS,
    COVARIATE_WORDS,
    MEASUREMENT_WORDS,
    names_identifiers,
    names_loosely,
    names_subjects,
    words_of,
)
from ..numbers import plain_count
from ..request import RESULTS
from ..table import MOST_COLUMNS, Table

_MOST_VISITS = 20
_MANY_LABELS = 20
_FULL_GRID = 12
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
    distinct, strata, is_grid = count_distinct(cells, results), [], False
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
        # Where empty cells are left out, a rare outcome has few twins; but each day has each group.
        grid = count_distinct(cells) * count_distinct(keys(column))
        is_grid = kinds == rows and twins > 1 and kinds - twins >= max(_FULL_GRID, 0.95 * grid)
        if kinds > distinct and (is_grid or twins >= min(kinds / 4, _TWINS_BEYOND_CHANCE)):
            cells, distinct = finer, kinds
            strata.append(column)
    # A row that two strata share by mistake does not make subjects of the rest.
    if distinct < rows - (distinct - count_distinct(cells)) // (2 * _TWINS_BEYOND_CHANCE):
        return None
    is_complete = rows >= 2 and bool((np.bincount(cells) != 1).all())
    twins = distinct - count_distinct(cells)
    if twins >= _TWINS_SELDOM:
        # What twins always share describes their stratum, and counts neither.
        strata = [i for i in others if count_distinct(cells, keys(i)) == distinct - twins]
    is_clear = is_complete or is_grid or not strata or twins >= _TWINS_SELDOM
    return Crossing(strata, is_complete, is_clear)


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


def has_pattern_of_subjects(table: Table, column: int, group: int | None) -> bool:
    """Return whether many labels have as many rows each, one in each group, or all in one."""
    cells, words = table.columns[column], words_of(table.names[column])
    is_measured = words & MEASUREMENT_WORDS or (cells.is_numeric and not cells.holds_counts)
    if is_measured or cells.holds_dates:
        return False
    sizes = np.bincount(cells.keys)[1:]
    sizes = sizes[sizes > 0]
    if len(sizes) < 5 or sizes.max() < 2:
        return False
    is_even = sizes.max() <= _MOST_VISITS and (sizes == sizes.max()).mean() >= 0.8
    if group is None:
        return bool(is_even) and len(sizes) >= 10
    if is_even and len(sizes) >= _MANY_LABELS and not words & COVARIATE_WORDS:
        return True
    groups = table.columns[group].keys
    if count_distinct(cells.keys, groups) == len(table):
        # Some drop out. By chance, a label's rows would part at most two times in three.
        return bool(is_even or (sizes > 1).sum() >= max(_MANY_LABELS, len(sizes) / 2))
    if not is_even and cells.is_numeric and _is_cut_into(cells, groups):
        return False
    return len(sizes) >= 10 and _stay_in_groups(cells.keys, groups)


def _stay_in_groups(labels: Ints, groups: Ints) -> bool:
    """Return whether nearly all labels keep to one group, which chance would not bring about."""
    labels, groups = (each[(labels > 0) & (groups > 0)] for each in (labels, groups))
    sizes = np.bincount(labels)
    if not (sizes > 1).any():
        return False
    met = np.bincount(labels[first_rows(number_rows(labels, groups))])
    share = (met[sizes > 1] == 1).mean()
    shares = np.unique(groups, return_counts=True)[1][:MOST_COLUMNS, None] / len(groups)
    chance = min(1.0, (shares ** sizes[sizes > 1]).sum(axis=0).mean())
    # Chernoff's bound on so large a share is below e^-8, about 1 in 3,000.
    surprise = (sizes > 1).sum() * (rel_entr(share, chance) + rel_entr(1 - share, 1 - chance))
    return bool(share >= max(0.8, chance) and surprise > 8)


def _is_cut_into(cells: Column, groups: Ints) -> bool:
    """Return whether the groups are ranges of a measurement, as "old" and "young" are of age."""
    values = np.array([plain_count(cell) or 0 for cell in cells.cells])[cells.codes]
    if values.max() <= cells.distinct:
        return False  # Subjects may be numbered from 1, group by group.
    ordered = groups[np.lexsort((groups, values))]
    return bool(np.count_nonzero(np.diff(ordered)) < 2 * count_distinct(groups))


def may_number_subjects(table: Table, column: int) -> bool:
    """Return whether a column identifies things that are nearly as many as the rows."""
    if not names_identifiers(table.names[column]):
        return False
    cells = table.columns[column]
    return len(set(cells.head())) >= max(_MANY_LABELS, len(cells.head()) / 5)


def may_identify(table: Table, column: int) -> bool:
    """Return whether a column is named for subjects, and has more labels than a category has."""
    if not names_subjects(table.names[column]):
        return False
    labels, rows = len(table.columns[column].labels), len(table)
    # A subject may be mathematics, and a visitor new or returning.
    fewest = 5 if names_loosely(table.names[column]) else 3
    return not labels or rows <= 2 * labels or (labels >= fewest and rows <= 8 * labels**2)
