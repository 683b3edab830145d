"""Evidence that rows or groups which are read as independent share their subjects."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...data.outcome_words import tidy_label
from ...support.validation import show
from ..clues import count_columns, mirrored_column, names_occasion
from ..column import Column, count_distinct
from ..names import (
    MEASURE_WORDS,
    MEASUREMENT_WORDS,
    NAMES,
    OCCASION_WORDS,
    SITE_WORDS,
    TOTALS,
    name_key,
    names_loosely,
    words_of,
)
from ..request import TALLIES, Request, say
from ..table import Table
from .case import Case, Doubt
from .structure import (
    MOST_COLUMNS,
    Repeats,
    find_repeats,
    has_blocks,
    may_identify,
)

# A log in which a few visitors came back is still read, with a warning.
_SHARE_REPEATED = 0.1
_ALL_SEPARATE = "if they really are different subjects, add `subject=False`"


def _are_occasions(groups: Column) -> bool:
    labels = groups.labels.keys() - TOTALS
    return len(labels) > 1 and all(words_of(label) & OCCASION_WORDS for label in labels)


class RepeatedSubjects(Case):
    """Does a subject have several rows?"""

    def doubts(self) -> Iterator[Doubt]:
        if "subject" in self.request.denied or "subject" in self.roles or self.table.stacked:
            return
        table, within = self.table, [self.roles["by"]] if "by" in self.roles else []
        named = [i for i in self.others if may_identify(table, i)]
        named = [i for i in named if not names_loosely(self.names[i])] or named
        patterned = (i for i in self.others[:MOST_COLUMNS] if has_blocks(table, i, self.group))
        for column in named or patterned:
            found = find_repeats(table, column, within, self.group)
            # Each site may number its own subjects.
            sites = [i for i in self.others if words_of(self.names[i]) & SITE_WORDS]
            if not found or any(not find_repeats(table, column, [*within, i], None) for i in sites):
                continue
            is_common = found.repeated >= _SHARE_REPEATED * found.subjects
            is_sure = (bool(named) and not names_loosely(self.names[column])) or (
                found.across_groups
                and 2 * found.repeated > found.subjects
                and not self.is_setting(column)
            )
            is_strong = is_common and is_sure and not self.is_numbered_by_group(found)
            yield Doubt(is_strong, self.about_repeats(found, is_common))
            return

    def is_setting(self, column: int) -> bool:
        return bool(words_of(self.names[column]) & (MEASUREMENT_WORDS | SITE_WORDS))

    def is_numbered_by_group(self, found: Repeats) -> bool:
        """Groups of different sizes, each numbered from 1, are seldom the same subjects."""
        if (
            self.group is None
            or not found.across_groups
            or _are_occasions(self.table.columns[self.group])
        ):
            return False
        groups, ids = self.table.columns[self.group], self.table.columns[found.column]
        if words_of(self.names[self.group]) & SITE_WORDS:
            return True
        if "pair" in words_of(self.names[found.column]) or not all(map(str.isdecimal, ids.cells)):
            return False
        largest = np.zeros(groups.keys.max() + 1)
        np.maximum.at(largest, groups.keys, np.array(list(map(float, ids.cells)))[ids.codes])
        sizes = np.bincount(groups.keys)
        is_arm = name_key(self.names[self.group]) in NAMES["group"]
        return is_arm and bool((largest == sizes).all()) and len(set(sizes[1:])) > 1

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
            return f"{cause}. Pair them with {way}; {_ALL_SEPARATE}"
        way = "Keep one row for each subject"
        if is_common and "by" not in self.roles and (visit := self.occasion_column(found)):
            way += f", or compare at each {show(visit)} with {say(by=visit)}"
        return f"{cause}. {way}; {_ALL_SEPARATE}"

    def occasion_column(self, found: Repeats) -> str | None:
        """Return the name of the column with few labels that best tells a subject's rows apart."""
        table, ids = self.table, self.table.columns[found.column].keys
        apart = {
            self.names[i]: count_distinct(ids, table.columns[i].keys)
            for i in self.others[:MOST_COLUMNS]
            if i != found.column and 0 < 2 * len(table.columns[i].labels) <= len(table)
        }
        best = max(apart, key=apart.__getitem__, default=None)
        return (
            best
            if best and apart[best] >= len(table) / 2 and apart[best] > found.subjects
            else None
        )


class MatchedGroups(Case):
    """Are the two groups the same subjects, though no column names them?"""

    def doubts(self) -> Iterator[Doubt]:
        if self.group is None or "subject" in {*self.request.denied, *self.roles}:
            return
        table, group = self.table, self.names[self.group]
        if self.roles.keys() & TALLIES:
            counts = count_columns(table, [self.group])
            parts = [i for i in counts if name_key(self.names[i]) not in TOTALS | NAMES["trials"]]
            if len(parts) == 2 and mirrored_column(table, parts, [self.group]) is not None:
                pairs = say(first=group, count=tuple(self.names[i] for i in parts))
                groups = say(**self.name_of("group", *TALLIES), subject=False)
                is_arm = name_key(group) in NAMES["group"]
                yield Doubt(
                    names_occasion(group) or not (is_arm or "group" in self.request.columns),
                    f"the rows under {show(group)} have the same labels as the columns, as in a "
                    f"table of pairs. If both are results of the same subjects, use {pairs}; if "
                    f"the rows are two independent groups, {groups}",
                )
                return
        labels = [
            table.columns[self.roles[r]].labels.keys() for r in self.name_of("group", "outcome")
        ]
        if labels[1:] == labels[:1] and names_occasion(group):
            pairs = say(first=group, second=self.names[self.roles["outcome"]])
            yield Doubt(
                False,
                f"{show(group)} has the same labels as the outcome. To compare two results of "
                f"each subject, use {pairs}; if it is meant as the group, add `subject=False`",
            )
        if _are_occasions(self.table.columns[self.group]) and not any(
            may_identify(table, i) for i in self.others
        ):
            yield Doubt(
                False,
                f"the groups in {show(group)} are named like two results of the same subjects, "
                "but are read as independent. Pairs need a row or a number for each subject; "
                f"{_ALL_SEPARATE}",
            )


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
