"""The doubt whether a row that is read as one subject stands for many."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...support.arrays import Ints
from ...support.validation import show
from ..column import count_distinct, number_rows
from ..names import (
    COUNT_WORDS,
    MEASUREMENT_WORDS,
    NAMES,
    SITE_WORDS,
    name_key,
    names_identifiers,
    names_rates,
    names_sizes,
    names_subjects,
    words_of,
)
from ..numbers import is_number, plain_count
from ..request import RESULTS, say
from ..table import MOST_COLUMNS, MOST_ROWS, Table
from .clues import Case, Doubt, count_columns, may_identify, numbers_rows
from .summaries import advise

# Counts that cannot be read, but show a summary all the same: "n=7", "<5", "7/20", "1.2k", "7 pts".
_WORDED_COUNT = re.compile(r"(n ?= ?|[<>~≤] ?)?\d[\d.,]*( ?/ ?\d+| ?[km]| [^\W\d]+\.?)?", re.I)
_FEW_ROWS = 30
_ONE_EACH = "if each row really is one subject, add `count=False`"
_FULL_GRID = 12
# Twins are two rows that differ only in their outcome. Two subjects who are otherwise alike are
# twins at most half the time, so this many twins, and no two equal rows, arise by chance less than
# once in 30,000 times.
_TWINS_BEYOND_CHANCE = 15
_TWINS_SELDOM = 8


class Frequencies(Case):
    """Does a row stand for many subjects?"""

    def doubts(self) -> Iterator[Doubt]:
        if self.is_counted or "count" in self.request.denied or "subject" in self.roles:
            return
        if doubt := self.counts_as_outcomes() or (
            self.numbers
            and (self.frequency_table() or self.row_for_each_day() or self.named_count())
        ):
            yield doubt

    @cached_property
    def numbers(self) -> list[int]:
        """The unused columns that may say how many subjects a row stands for."""
        return [
            i
            for i in self.others
            if self.may_count(i) and (self.is_named_count(i) or not self.is_serial(i))
        ]

    @cached_property
    def has_identifiers(self) -> bool:
        """Whether each row has a name or a serial number, as those of a summary seldom do."""
        return any(
            (names_subjects(self.names[i]) or names_identifiers(self.names[i]))
            and (numbers_rows(self.table, i) or not self.table.columns[i].is_numeric)
            and self.table.top().columns[i].never_repeats()
            for i in self.others
        )

    def counts_as_outcomes(self) -> Doubt | None:
        if not self.has_one_row_a_group():
            return None
        cells = self.table.columns[self.roles["outcome"]].sample
        if not any(is_number(cell) and plain_count(cell) not in (0, 1, 2) for cell in cells):
            return None
        return Doubt(
            True,
            f"each group has one row, so column {show(self.name_of('outcome')['outcome'])} "
            "seems to hold counts, not outcomes. Name counts with `successes=`, and their "
            f"`trials=` or `failures=`; {_ONE_EACH}",
        )

    def frequency_table(self) -> Doubt | None:
        """Doubt a column of numbers beside rows that have the pattern of a frequency table."""
        table = self.table.top()
        if not (pattern := _find_frequency_table(table, self.roles)):
            return None
        found = [i for i in self.numbers if i not in pattern.strata]
        if any(may_identify(table, i) for i in pattern.strata):
            found = list(filter(self.is_named_count, found))
        plain = [i for i in found if self.is_named_count(i) or not self.describes_subjects(i)]
        whole = [i for i in plain if table.columns[i].holds_counts]
        plain = plain if pattern.is_clear else whole
        is_complete = pattern.is_complete and len(table) >= 4
        if any(map(self.is_named_count, plain)):
            return Doubt(True, self.about_counts(plain))
        if self.has_identifiers:
            if whole and (is_complete or (pattern.is_clear and pattern.strata)):
                return Doubt(len(table) > _FEW_ROWS, self.about_counts(whole))
        elif plain:
            return Doubt(pattern.is_clear, self.about_counts(plain))
        elif found and is_complete:
            # pandas gives a count the name of the column that was counted.
            is_strong = len(table) > 4 or names_subjects(self.names[found[0]])
            return Doubt(is_strong, self.about_counts(found))
        return None

    def row_for_each_day(self) -> Doubt | None:
        if (days := self.column_of_days()) is None:
            return None
        counts = count_columns(self.table, [*self.roles.values(), days])
        if not (sizes := [i for i in counts if i in self.numbers]):
            return None
        return Doubt(
            True,
            f"each group has one row for each {show(self.names[days])}, so a row may hold "
            f"counts, with its number of subjects in {self.table.listed(sizes)}. If so, name "
            f"`successes=` and `trials=`; {_ONE_EACH}",
        )

    def named_count(self) -> Doubt | None:
        for column in self.numbers:
            if names_sizes(self.names[column]) and not self.is_serial(column):
                is_plain = name_key(self.names[column]) in NAMES["count"]
                return Doubt(is_plain and not self.request.names_shape, self.about_counts([column]))
        return None

    def is_named_count(self, column: int) -> bool:
        return bool(words_of(self.names[column]) & COUNT_WORDS)

    def is_serial(self, column: int) -> bool:
        starts_low = self.table.columns[column][0].strip() in ("0", "1")
        return (starts_low or self.describes_subjects(column)) and numbers_rows(self.table, column)

    def may_count(self, column: int) -> bool:
        cells = self.table.columns[column]
        if cells.is_numeric:
            return set(cells.sample) != {"1"}
        is_worded = all(_WORDED_COUNT.fullmatch(cell.strip()) for cell in cells.sample)
        return is_worded and len(set(cells.sample)) > 2 and not cells.holds_dates

    def has_one_row_a_group(self) -> bool:
        if "outcome" not in self.roles or len(self.table) > MOST_ROWS:
            return False
        keys = [self.table.columns[self.roles[role]].keys for role in self.name_of("group", "by")]
        return count_distinct(np.zeros(len(self.table), int), *keys) == len(self.table)

    def column_of_days(self) -> int | None:
        """Return a column of days or sites, in each of which every group has exactly one row."""
        table = self.table
        if self.group is None or "outcome" not in self.roles or len(table) > MOST_ROWS:
            return None
        if self.has_identifiers or any(names_subjects(self.names[i]) for i in self.others):
            return None
        groups = table.columns[self.group].keys
        for column in self.others:
            if words_of(self.names[column]) & (
                SITE_WORDS | {"date", "day", "week", "month", "year"}
            ):
                keys = table.columns[column].keys
                cells = count_distinct(keys) * count_distinct(groups)
                if cells == len(table) == count_distinct(keys, groups):
                    return column
        return None

    def describes_subjects(self, column: int) -> bool:
        name = self.names[column]
        return names_subjects(name) or bool(words_of(name) & (MEASUREMENT_WORDS | {"id", "nr"}))

    def about_counts(self, columns: list[int]) -> str:
        table, names = self.table, self.names
        counts = [i for i in columns if table.columns[i].holds_counts and not names_rates(names[i])]
        is_crosstab = (
            self.roles.keys() == {"outcome"}
            and sum(not names_rates(names[i]) for i in table.free(self.roles.values())) > 1
            and table.columns[self.roles["outcome"]].never_repeats()
            and not any(name_key(names[i]) in NAMES["count"] for i in counts)
        )
        if is_crosstab or self.has_one_row_a_group():
            return (
                f"the numbers in {table.listed(columns)} may say how many subjects each row stands "
                f"for, so the columns have other roles. {advise(table, ())}; {_ONE_EACH}"
            )
        if not counts:
            return (
                f"each outcome has one row, as in a summary, but {table.listed(columns)} holds no "
                f"counts. Give a table with the number of subjects in each row; {_ONE_EACH}"
            )
        counts = [i for i in counts if name_key(names[i]) in NAMES["count"]] or counts
        way = say(count=names[counts[0]]) if len(counts) == 1 else "`count=` with its name"
        return (
            f"column {table.listed(counts).replace(', ', ' or ')} may say how many subjects each "
            f"row stands for. If so, add {way}; {_ONE_EACH}"
        )


@dataclass(frozen=True)
class _FrequencyTable:
    """The pattern of a frequency table, in which each stratum has one row for each outcome."""

    #: The columns, beside those with a role, that it takes to tell the rows apart.
    strata: list[int]
    #: Whether every row has a twin that differs only in its outcome.
    is_complete: bool
    #: Whether single subjects would seldom fall into such a pattern.
    is_clear: bool


def _find_frequency_table(table: Table, roles: Mapping[str, int]) -> _FrequencyTable | None:
    """Look for the pattern of a frequency table: no two rows are equal, but many have a twin.

    Further columns, such as the site or the day, are taken in as strata until no two rows are
    equal, so long as that leaves twins.
    """

    def keys(column: int) -> Ints:
        return table.columns[column].keys

    def place(column: int) -> tuple[bool, bool, int]:
        is_measure = not words_of(table.names[column]) & MEASUREMENT_WORDS
        cells = table.columns[column]
        return cells.is_numeric, is_measure, cells.distinct

    rows = len(table)
    results = number_rows(*(keys(roles[role]) for role in RESULTS if role in roles))
    known = [keys(roles[role]) for role in ("group", "by", "truth") if role in roles]
    cells = number_rows(np.zeros(rows, int), *known)
    distinct, strata, is_grid = count_distinct(cells, results), [], False
    # Clusters may be strata of a frequency table, but most often are small and have no twins.
    used = [column for role, column in roles.items() if role != "cluster"]
    others = [
        i
        for i in table.others(used)[:MOST_COLUMNS]
        if not (words_of(table.names[i]) & COUNT_WORDS and table.columns[i].is_numeric)
    ]
    for column in sorted(others, key=place):
        if distinct == rows:
            break
        finer = number_rows(cells, keys(column))
        kinds = count_distinct(finer, results)
        twins = kinds - count_distinct(finer)
        # Without its rows of zero, a rare outcome has few twins. Each day still has each group.
        grid = count_distinct(cells) * count_distinct(keys(column))
        is_grid = kinds == rows and twins > 1 and kinds - twins >= max(_FULL_GRID, 0.95 * grid)
        if kinds > distinct and (is_grid or twins >= min(kinds / 4, _TWINS_BEYOND_CHANCE)):
            cells, distinct = finer, kinds
            strata.append(column)
    # Among many twins, a few equal rows are allowed as mistakes.
    if distinct < rows - (distinct - count_distinct(cells)) // (2 * _TWINS_BEYOND_CHANCE):
        return None
    is_complete = rows >= 2 and bool((np.bincount(cells) != 1).all())
    twins = distinct - count_distinct(cells)
    if twins >= _TWINS_SELDOM:
        # A column in which twins always agree describes their stratum, so it is not the count.
        strata = [i for i in others if count_distinct(cells, keys(i)) == distinct - twins]
    is_clear = is_complete or is_grid or not strata or twins >= _TWINS_SELDOM
    return _FrequencyTable(strata, is_complete, is_clear)
