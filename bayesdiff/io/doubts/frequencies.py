"""Evidence that rows which are read as single subjects are a frequency table."""

import re
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...support.validation import show
from ..clues import count_columns, numbers_rows
from ..column import count_distinct
from ..layouts.advise import advise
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
from ..request import say
from ..table import MOST_ROWS
from .case import Case, Doubt
from .structure import find_crossing, may_identify

# Counts that cannot be read, but show a summary all the same: "n=7", "<5", "7/20", "1.2k", "7 pts".
_WORDED_COUNT = re.compile(r"(n ?= ?|[<>~≤] ?)?\d[\d.,]*( ?/ ?\d+| ?[km]| [^\W\d]+\.?)?", re.I)
_FEW_ROWS = 30
_ONE_EACH = "if each row really is one subject, add `count=False`"


class Frequencies(Case):
    """Does a row stand for many subjects?"""

    def doubts(self) -> Iterator[Doubt]:
        if "count" in self.request.denied or "subject" in self.roles:
            return
        if doubt := self.counts_as_outcomes() or (
            self.numbers and (self.crossed_rows() or self.rows_of_settings() or self.named_count())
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

    def crossed_rows(self) -> Doubt | None:
        """Weigh the numbers beside rows that never repeat."""
        table = self.table.top()
        if not (crossing := find_crossing(table, self.roles)):
            return None
        found = [i for i in self.numbers if i not in crossing.strata]
        if any(may_identify(table, i) for i in crossing.strata):
            found = list(filter(self.is_named_count, found))
        plain = [i for i in found if self.is_named_count(i) or not self.describes_subjects(i)]
        whole = [i for i in plain if table.columns[i].holds_counts]
        plain = plain if crossing.is_clear else whole
        is_complete = crossing.is_complete and len(table) >= 4
        if any(map(self.is_named_count, plain)):
            return Doubt(True, self.about_counts(plain))
        if self.has_identifiers:
            if whole and (is_complete or (crossing.is_clear and crossing.strata)):
                return Doubt(len(table) > _FEW_ROWS, self.about_counts(whole))
        elif plain:
            return Doubt(crossing.is_clear, self.about_counts(plain))
        elif found and is_complete:
            # pandas gives a count the name of the column that was counted.
            is_strong = len(table) > 4 or names_subjects(self.names[found[0]])
            return Doubt(is_strong, self.about_counts(found))
        return None

    def rows_of_settings(self) -> Doubt | None:
        if (setting := self.setting_of_rows()) is None:
            return None
        counts = count_columns(self.table, [*self.roles.values(), setting])
        if not (sizes := [i for i in counts if i in self.numbers]):
            return None
        return Doubt(
            True,
            f"each group has one row for each {show(self.names[setting])}, so a row may hold "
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

    def setting_of_rows(self) -> int | None:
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
