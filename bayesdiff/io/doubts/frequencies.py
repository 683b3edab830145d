"""Evidence that rows which are read as single subjects are a frequency table."""

from collections.abc import Iterator

import numpy as np

from ...support.validation import show
from ..clues import advise, count_columns
from ..column import count_distinct
from ..names import (
    COUNT_WORDS,
    MEASUREMENT_WORDS,
    NAMES,
    SITE_WORDS,
    name_key,
    names_rates,
    names_subjects,
    words_of,
)
from ..numbers import plain_count
from ..request import say
from .case import Case, Doubt
from .structure import (
    MOST_ROWS,
    find_crossing,
    may_identify,
    numbers_rows,
)

_COUNT_NAMES = NAMES["count"] | (NAMES["trials"] & COUNT_WORDS) - {"total"}
_SAMPLE_OF_MANY = 5000
_ONE_EACH = "if each row really is one subject, add `count=False`"


class Frequencies(Case):
    """Does a row stand for many subjects?"""

    def doubts(self) -> Iterator[Doubt]:
        if "count" in self.request.denied or "subject" in self.roles:
            return
        table = self.table
        if self.has_one_row_a_group() and any(
            (plain_count(cell) or 0) > 2 for cell in table.columns[self.roles["outcome"]].sample
        ):
            yield Doubt(
                True,
                f"each group has one row, so column {show(self.name_of('outcome')['outcome'])} "
                "seems to hold counts, not outcomes. Name counts with `successes=`, and their "
                f"`trials=` or `failures=`; {_ONE_EACH}",
            )
        numeric = [
            i
            for i in self.others
            if table.columns[i].is_numeric and set(table.columns[i].sample) != {"1"}
        ]
        serial = [i for i in numeric if numbers_rows(table, i)]
        counted = [i for i in numeric if words_of(self.names[i]) & COUNT_WORDS]
        if any(names_subjects(self.names[i]) for i in serial):
            numeric = counted
        serial = [i for i in serial if table.columns[i][0].strip() in ("0", "1")]
        numeric = [i for i in numeric if i not in serial or i in counted]
        if not numeric:
            return
        if len(table) > MOST_ROWS:
            table = table.take(np.arange(_SAMPLE_OF_MANY))
        if crossing := find_crossing(table, self.roles):
            found = [i for i in numeric if i not in crossing.strata]
            if any(may_identify(table, i) for i in crossing.strata):
                found = [i for i in found if i in counted]
            # pandas gives a count the name of the column that was counted.
            plain = [i for i in found if i in counted or not self.describes_subjects(i)]
            if not crossing.is_clear:
                plain = [i for i in plain if table.columns[i].holds_counts]
            if plain or (found and crossing.is_complete and len(table) >= 4):
                is_strong = bool(plain) or len(table) > 4 or names_subjects(self.names[found[0]])
                is_strong &= crossing.is_clear or any(i in counted for i in plain)
                yield Doubt(is_strong, self.about_counts(plain or found))
                return
        if (setting := self.setting_of_rows()) is not None and (
            sizes := [
                i for i in count_columns(table, [*self.roles.values(), setting]) if i in numeric
            ]
        ):
            yield Doubt(
                True,
                f"each group has one row for each {show(self.names[setting])}, so a row may hold "
                f"counts, with its number of subjects in {table.listed(sizes)}. If so, name "
                f"`successes=` and `trials=`; {_ONE_EACH}",
            )
        for column in numeric:
            key = name_key(self.names[column])
            if key in _COUNT_NAMES and column not in serial:
                is_strong = key in NAMES["count"] and not self.request.names_shape
                yield Doubt(is_strong, self.about_counts([column]))
                return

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
        if any(names_subjects(self.names[i]) for i in self.others):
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
        return names_subjects(name) or bool(words_of(name) & MEASUREMENT_WORDS)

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
