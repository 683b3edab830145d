"""Evidence that rows or groups which are read as independent share their subjects."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

import numpy as np

from ...data.outcome_words import tidy_label
from ...support.validation import show
from ..clues import are_occasions
from ..column import count_distinct
from ..names import (
    GROUP_WORDS,
    MEASURE_WORDS,
    MEASUREMENT_WORDS,
    NAMES,
    SITE_WORDS,
    TOTALS,
    name_key,
    names_loosely,
    words_of,
)
from ..request import Request, say
from ..table import MOST_COLUMNS, Table
from .case import Case, Doubt
from .structure import (
    Repeats,
    find_repeats,
    has_pattern_of_subjects,
    may_identify,
    may_number_subjects,
)

# A log in which a few visitors came back is still read, with a warning.
_SHARE_REPEATED = 0.1
ALL_SEPARATE = "if they really are different subjects, add `subject=False`"


class RepeatedSubjects(Case):
    """Does a subject have several rows?"""

    def doubts(self) -> Iterator[Doubt]:
        if "subject" in self.request.denied or "subject" in self.roles or self.table.stacked:
            return
        table, within = self.table, [self.roles["by"]] if "by" in self.roles else []
        sites = [i for i in self.others if words_of(self.names[i]) & SITE_WORDS]
        named = [i for i in self.others if may_identify(table, i)]
        sure = [i for i in named if not names_loosely(self.names[i])]
        for column in chain(sure, self.suspects(named, sure)):
            found = find_repeats(table, column, within, self.group)
            # Each site may number its own subjects.
            if not found or any(not find_repeats(table, column, [*within, i], None) for i in sites):
                continue
            is_common = found.repeated >= _SHARE_REPEATED * found.subjects
            are_pairs = found.across_groups and 2 * found.repeated > found.subjects
            if name_key(self.names[column]) == "name" and self.are_namesakes(found, are_pairs):
                continue
            is_sure = column in sure or (are_pairs and not sure and not self.is_setting(column))
            is_strong = is_common and is_sure and not self.is_numbered_by_group(found)
            yield Doubt(is_strong, self.about_repeats(found, is_common))
            return

    def suspects(self, named: list[int], sure: list[int]) -> Iterator[int]:
        """Yield the columns that may hold subjects, though their names do not settle it."""
        # Unlike "patient", a bare "id" may only number the rows.
        if any(name_key(self.names[i]) != "id" for i in sure):
            return
        others = [i for i in self.others[:MOST_COLUMNS] if i not in sure]
        yield from (i for i in others if i in named or may_number_subjects(self.table, i))
        top = self.table.top()
        others = [i for i in others if i not in named and not (sure and self.is_setting(i))]
        yield from (i for i in others if has_pattern_of_subjects(top, i, self.group))

    def is_setting(self, column: int) -> bool:
        words = words_of(self.names[column])
        return bool(words & (MEASUREMENT_WORDS | SITE_WORDS | {"block"}))

    def are_namesakes(self, found: Repeats, are_pairs: bool) -> bool:
        """A first name or a surname alone comes twice by chance, and so in no pattern."""
        names = self.table.columns[found.column].sample
        return (
            not are_pairs
            and all(name.strip().isalpha() for name in names)
            and not has_pattern_of_subjects(self.table.top(), found.column, self.group)
        )

    def is_numbered_by_group(self, found: Repeats) -> bool:
        """Groups that are each numbered from 1 may well be different subjects."""
        table = self.table
        if self.group is None or not found.across_groups:
            return False
        groups, ids = table.columns[self.group], table.columns[found.column]
        if are_occasions(groups) or "pair" in words_of(self.names[found.column]):
            return False
        if words_of(self.names[self.group]) & SITE_WORDS:
            return True
        # One subject has one sex.
        for column in (i for i in self.others if name_key(self.names[i]) in ("sex", "gender")):
            keys = table.columns[column].keys
            if count_distinct(ids.keys[keys > 0], keys[keys > 0]) > 1.1 * found.subjects:
                return True
        if name_key(self.names[self.group]) not in NAMES["group"]:
            return False
        if not all(map(str.isdecimal, ids.cells)):
            return False
        largest = np.zeros(groups.keys.max() + 1)
        np.maximum.at(largest, groups.keys, np.array(list(map(float, ids.cells)))[ids.codes])
        sizes = np.bincount(groups.keys)
        # A subject may have two treatments, but is in one arm.
        is_in_blocks = np.count_nonzero(np.diff(groups.keys)) < len(groups.labels)
        is_parallel = bool(is_in_blocks and words_of(self.names[self.group]) & GROUP_WORDS)
        return bool((largest == sizes).all()) and (is_parallel or len(set(sizes[1:])) > 1)

    def about_repeats(self, found: Repeats, is_common: bool) -> str:
        table, name = self.table, self.names[found.column]
        one, other = table.numbers[found.example]
        cause = (
            f"{found.repeated:,} of the {found.subjects:,} labels in column {show(name)} come more "
            f"than once ({show(tidy_label(table.columns[found.column][found.example[0]]))} in rows "
            f"{one:,} and {other:,}), so the rows are matched or repeated, not independent"
        )
        if found.across_groups and is_common:
            way = say(subject=name, **self.name_of("group", "outcome"))
            return f"{cause}. Pair them with {way}; {ALL_SEPARATE}"
        way = "Keep one row for each subject"
        if is_common and "by" not in self.roles and (visit := self.occasion_column(found)):
            way += f", or compare at each {show(visit)} with {say(by=visit)}"
        return f"{cause}. {way}; {ALL_SEPARATE}"

    def occasion_column(self, found: Repeats) -> str | None:
        """Return the name of the column with few labels that best tells a subject's rows apart."""
        table, ids = self.table, self.table.columns[found.column].keys
        apart = {
            self.names[i]: count_distinct(ids, table.columns[i].keys)
            for i in self.others[:MOST_COLUMNS]
            if i != found.column and 0 < 2 * len(table.columns[i].labels) <= len(table)
        }
        best = max(apart, key=apart.__getitem__, default=None)
        # Not all of the repeats, since each site may number its own subjects.
        is_enough = best and apart[best] - found.subjects >= (len(table) - found.subjects) / 3
        return best if is_enough else None


def overlap_of_strata(
    table: Table, roles: Mapping[str, int], request: Request, strata: Sequence[str]
) -> str | None:
    """Say why the strata may share their subjects, which matters only if they are pooled."""
    if "by" not in roles or "subject" in request.denied:
        return None
    name, others = table.names[roles["by"]], table.others(roles.values())
    if words_of(name) & MEASURE_WORDS:
        return f"the labels of {show(name)} may be several results of the same subjects"
    if whole := next((label for label in strata if name_key(label) in TOTALS), None):
        return f"{show(whole)} may include the other labels of {show(name)}"
    if words_of(name) & SITE_WORDS:
        return None
    for column in (i for i in others if may_identify(table, i)):
        found = find_repeats(table, column, (), None)
        if found and found.repeated >= _SHARE_REPEATED * found.subjects:
            subject = show(table.names[column])
            return f"the same {subject} comes under several labels of {show(name)}"
    return None
