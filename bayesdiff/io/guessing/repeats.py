"""Doubts about subjects who have several rows, with advice on how to count each once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.special import rel_entr

from ...data.outcome_words import tidy_label
from ...support.arrays import Ints
from ...support.validation import show
from ..column import Column, count_distinct, first_rows, number_rows
from ..names import (
    COVARIATE_WORDS,
    ENDPOINT_WORDS,
    GROUP_WORDS,
    MEASURE_WORDS,
    MEASUREMENT_WORDS,
    NAMES,
    SITE_WORDS,
    name_key,
    names_identifiers,
    names_loosely,
    words_of,
)
from ..numbers import plain_count
from ..request import Request, say
from ..table import MOST_COLUMNS, Roles, Table
from .clues import ALL_SEPARATE, Case, Doubt, are_occasions, may_identify

# A log in which fewer than this share of the visitors came back is still read, with a warning.
SHARE_REPEATED = 0.1
_MOST_VISITS = 20
MANY_LABELS = 20
FEWEST_CLUSTERS = 10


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


class RepeatedSubjects(Case):
    """Does a subject have several rows?"""

    def doubts(self) -> Iterator[Doubt]:
        is_settled = "subject" in {*self.request.denied, *self.roles}
        if is_settled or self.is_counted or self.table.stacked:
            return
        table, within = self.table, [self.roles[r] for r in ("by", "cluster") if r in self.roles]
        sites = [i for i in self.others if words_of(self.names[i]) & SITE_WORDS]
        named = [i for i in self.others if may_identify(table, i)]
        sure = [i for i in named if not names_loosely(self.names[i])]
        for column in chain(sure, self.suspects(named, sure)):
            found = find_repeats(table, column, within, self.group)
            # Each site may number its own subjects.
            if not found or any(not find_repeats(table, column, [*within, i], None) for i in sites):
                continue
            # The design effect allows for repeats within a cluster, but not for pairs.
            if "cluster" in self.roles and not found.across_groups:
                continue
            is_common = found.repeated >= SHARE_REPEATED * found.subjects
            are_pairs = found.across_groups and 2 * found.repeated > found.subjects
            if name_key(self.names[column]) == "name" and self.are_namesakes(found, are_pairs):
                continue
            is_sure = column in sure or (
                are_pairs and not sure and not self.names_day_or_site(column)
            )
            is_strong = is_common and is_sure and not self.is_numbered_by_group(found)
            yield Doubt(is_strong, self.about_repeats(found, is_common))
            return

    def suspects(self, named: list[int], sure: list[int]) -> Iterator[int]:
        """Yield the columns that may hold subjects, though their names do not settle it."""
        # Unlike "patient", a bare "id" may only number the rows.
        if any(name_key(self.names[i]) != "id" for i in sure):
            return
        others = [i for i in self.others[:MOST_COLUMNS] if i not in sure]
        yield from (i for i in others if i in named or _may_number_subjects(self.table, i))
        top = self.table.top()
        others = [i for i in others if i not in named and not (sure and self.names_day_or_site(i))]
        yield from (i for i in others if _has_pattern_of_subjects(top, i, self.group))

    def names_day_or_site(self, column: int) -> bool:
        words = words_of(self.names[column])
        return bool(words & (MEASUREMENT_WORDS | SITE_WORDS | {"block"}))

    def are_namesakes(self, found: Repeats, are_pairs: bool) -> bool:
        """Return whether first names or surnames repeat by chance, in no pattern."""
        names = self.table.columns[found.column].sample
        return (
            not are_pairs
            and all(name.strip().isalpha() for name in names)
            and not _has_pattern_of_subjects(self.table.top(), found.column, self.group)
        )

    def is_numbered_by_group(self, found: Repeats) -> bool:
        """Return whether the groups seem to number their own subjects, and so to share none."""
        table = self.table
        if self.group is None or not found.across_groups:
            return False
        groups, ids = table.columns[self.group], table.columns[found.column]
        if are_occasions(groups) or "pair" in words_of(self.names[found.column]):
            return False
        if words_of(self.names[self.group]) & SITE_WORDS:
            return True
        # If an identifier comes with both sexes, it is not one subject's.
        for column in (i for i in self.others if name_key(self.names[i]) in ("sex", "gender")):
            keys = table.columns[column].keys
            if count_distinct(ids.keys[keys > 0], keys[keys > 0]) > 1.1 * found.subjects:
                return True
        if not self.numbers_restart(found):
            return False
        # A subject may have two treatments, but is in one arm.
        is_parallel = is_in_blocks(groups.keys) and words_of(self.names[self.group]) & GROUP_WORDS
        return bool(is_parallel) or len(set(np.bincount(groups.keys)[1:])) > 1

    def numbers_restart(self, found: Repeats) -> bool:
        """Return whether in each arm the identifiers run from 1 to its size."""
        assert self.group is not None
        groups, ids = self.table.columns[self.group], self.table.columns[found.column]
        are_files = self.table.parts is not None and "group" not in self.request.keywords
        if not (are_files or name_key(self.names[self.group]) in NAMES["group"]):
            return False
        if are_occasions(groups) or "pair" in words_of(self.names[found.column]):
            return False
        if not all(map(str.isdecimal, ids.cells)):
            return False
        largest = np.zeros(groups.keys.max() + 1)
        np.maximum.at(largest, groups.keys, np.array(list(map(float, ids.cells)))[ids.codes])
        return bool((largest == np.bincount(groups.keys)).all())

    def about_repeats(self, found: Repeats, is_common: bool) -> str:
        table, name = self.table, self.names[found.column]
        one, other = map(table.number, found.example)
        cause = (
            f"{found.repeated:,} of the {found.subjects:,} labels in column {show(name)} come more "
            f"than once ({show(tidy_label(table.columns[found.column][found.example[0]]))} in rows "
            f"{one} and {other}), so the rows are matched or repeated, not independent"
        )
        if not (found.across_groups and is_common and self.group is not None):
            return f"{cause}. {self.ways_to_one_row(found.column)}; {ALL_SEPARATE}"
        way = say(subject=name, **self.name_of("group", "outcome"))
        if self.numbers_restart(found) and is_in_blocks(table.columns[self.group].keys):
            return (
                f"each group is numbered from 1 in column {show(name)}. If its subjects are its "
                "own, add `subject=False`. If not, the rows are matched or repeated. Pair them "
                f"with {way}"
            )
        return f"{cause}. Pair them with {way}; {ALL_SEPARATE}"

    def ways_to_one_row(self, subjects: int) -> str:
        """Return the advice for subjects who have several rows in one group."""
        name, ways = self.names[subjects], []
        if (index := self.column_of_occasions(subjects)) is not None:
            ways.append(self.keep_one(index))
            if "by" not in self.roles:
                ways.append(f"compare at each with {say(by=self.names[index])}")
        one_each = say(subject=name, per_subject="any")
        ways.append(f"take one outcome for each subject with {one_each} (or 'first' or 'last')")
        if "cluster" not in self.roles:
            ways.append(f"count every row, allowing for the repeats, with {say(cluster=name)}")
        advice = "; or ".join(ways)
        return advice[0].upper() + advice[1:]

    def column_of_occasions(self, subjects: int) -> int | None:
        """Return the column with few labels that best tells a subject's rows in a group apart."""
        table = self.table
        within = [self.roles[role] for role in ("group", "by") if role in self.roles]
        who = number_rows(*(table.columns[i].keys for i in [subjects, *within]))
        if (endpoints := _column_of_endpoints(self, subjects)) is not None:
            return endpoints
        distinct = count_distinct(who)
        apart = {
            i: count_distinct(who, table.columns[i].keys)
            for i in self.others[:MOST_COLUMNS]
            if i != subjects and 0 < 2 * len(table.columns[i].labels) <= len(table)
        }

        def merit(index: int) -> tuple[int, bool, bool]:
            # A parameter's code says more than a sequence number that goes with it.
            is_named = bool(words_of(self.names[index]) & (ENDPOINT_WORDS | MEASURE_WORDS))
            return apart[index], is_named, not table.columns[index].is_numeric

        best = max(apart, key=merit, default=None)
        # It need not explain all of the repeats, since each site may number its own subjects.
        is_enough = best is not None and apart[best] - distinct >= (len(table) - distinct) / 3
        return best if is_enough else None

    def about_endpoints(self, subjects: int) -> str:
        """Return advice to keep one endpoint, if the subjects have several."""
        if (index := _column_of_endpoints(self, subjects)) is None:
            return ""
        name = show(self.names[subjects])
        return f"A {name} has rows of several kinds, so {self.keep_one(index)}"

    def keep_one(self, index: int) -> str:
        """Return advice to choose among a column's labels. The example is the last of them."""
        name, column = self.names[index], self.table.columns[index]
        labels = [tidy_label(column[row]) for row in first_rows(column.keys) if column.keys[row]]
        return f"keep one {show(name)} of {show(labels)}, as with {say(where={name: labels[-1]})}"


class MixedEndpoints(RepeatedSubjects):
    """Are the rows that `per_subject` or `cluster` combine results of different endpoints?"""

    def doubts(self) -> Iterator[Doubt]:
        role = "subject" if self.request.per_subject else "cluster"
        if role not in self.roles:
            return
        listed = {index for name in self.request.where for index in self.table.matches(name)}
        if _column_of_endpoints(self, self.roles[role]) not in {None, *listed}:
            advice = self.about_endpoints(self.roles[role])
            yield Doubt(
                False,
                f"different endpoints are counted as one. {advice}; to combine them, list them all",
            )


def _column_of_endpoints(case: Case, subjects: int) -> int | None:
    """Return an unused column such as PARAMCD, of which a subject has several labels."""
    table = case.table
    for index in case.others:
        if name_key(case.names[index]) in ENDPOINT_WORDS - {"outcome"}:
            strata = [case.roles["by"]] if "by" in case.roles else []
            who = [table.columns[i].keys for i in [subjects, *strata]]
            column = table.columns[index]
            if len(column.labels) > 1 and count_distinct(*who, column.keys) > count_distinct(*who):
                return index
    return None


def advise_filter(table: Table, request: Request) -> str:
    """Return a sentence on a table with a row for each subject and parameter, if it is one."""
    case = RepeatedSubjects(table.top(), {}, request)
    subjects = next((i for i in case.others if may_identify(case.table, i)), None)
    advice = subjects is not None and case.about_endpoints(subjects)
    return f". {advice}" if advice else ""


def refuse_repeats(table: Table, roles: Roles, request: Request, rows: Ints) -> None:
    """Explain two `rows` of one subject in one group, which can be neither paired nor counted."""
    subject = show(table.columns[roles["subject"]][rows[0]])
    group = f" for {show(table.columns[roles['group']][rows[0]])}" if "group" in roles else ""
    ways = RepeatedSubjects(table, roles, request).ways_to_one_row(roles["subject"])
    raise ValueError(
        f"rows {table.number(rows[0])} and {table.number(rows[1])} both give a result of subject "
        f"{subject}{group}. {ways}; to pair them, name the column that tells them apart as `group=`"
    )


def is_in_blocks(keys: Ints) -> bool:
    """Return whether the rows of each label stand together."""
    return bool(np.count_nonzero(np.diff(keys)) < count_distinct(keys))


def is_measured(table: Table, index: int) -> bool:
    """Return whether a column holds dates or measurements, which identify nobody."""
    column = table.columns[index]
    has_fractions = column.is_numeric and not column.holds_counts
    return (
        bool(words_of(table.names[index]) & MEASUREMENT_WORDS)
        or has_fractions
        or column.holds_dates
    )


def _has_pattern_of_subjects(table: Table, column: int, group: int | None) -> bool:
    """Return whether a column's many labels repeat as subjects would, whatever its name.

    They do if all have equally many rows, if each has one row in each group, or if each keeps to
    one group.
    """
    cells, words = table.columns[column], words_of(table.names[column])
    if is_measured(table, column):
        return False
    sizes = np.bincount(cells.keys)[1:]
    sizes = sizes[sizes > 0]
    if len(sizes) < 5 or sizes.max() < 2:
        return False
    is_even = sizes.max() <= _MOST_VISITS and (sizes == sizes.max()).mean() >= 0.8
    if group is None:
        return bool(is_even) and len(sizes) >= 10
    if is_even and len(sizes) >= MANY_LABELS and not words & COVARIATE_WORDS:
        return True
    groups = table.columns[group].keys
    if count_distinct(cells.keys, groups) == len(table):
        # Some subjects drop out. By chance, two rows are in different groups about half the time.
        return bool(is_even or (sizes > 1).sum() >= max(MANY_LABELS, len(sizes) / 2))
    return len(sizes) >= FEWEST_CLUSTERS and stay_in_groups(table, column, group, bool(is_even))


def stay_in_groups(table: Table, column: int, group: int, is_even: bool = False) -> bool:
    """Return whether nearly all labels keep to one group, which chance would not bring about."""
    cells, groups = table.columns[column], table.columns[group].keys
    is_known = (cells.keys > 0) & (groups > 0)
    labels, groups = cells.keys[is_known], groups[is_known]
    sizes = np.bincount(labels)
    if not (sizes > 1).any():
        return False
    met = np.bincount(labels[first_rows(number_rows(labels, groups))])
    share = (met[sizes > 1] == 1).mean()
    shares = np.unique(groups, return_counts=True)[1][:MOST_COLUMNS, None] / len(groups)
    chance = min(1.0, (shares ** sizes[sizes > 1]).sum(axis=0).mean())
    # Chernoff's bound on so large a share is below e^-8, about 1 in 3,000.
    surprise = (sizes > 1).sum() * (rel_entr(share, chance) + rel_entr(1 - share, 1 - chance))
    if share < max(0.8, chance) or not surprise > 8:
        return False
    return is_even or not (cells.is_numeric and _is_cut_into(cells, table.columns[group].keys))


def _is_cut_into(cells: Column, groups: Ints) -> bool:
    """Return whether the groups are ranges of a measurement, as "old" and "young" are of age."""
    values = np.array([plain_count(cell) or 0 for cell in cells.cells])[cells.codes]
    if values.max() <= cells.distinct:
        return False  # Subjects may be numbered from 1, group by group.
    ordered = groups[np.lexsort((groups, values))]
    return bool(np.count_nonzero(np.diff(ordered)) < 2 * count_distinct(groups))


def _may_number_subjects(table: Table, column: int) -> bool:
    """Return whether a column identifies things that are nearly as many as the rows."""
    if not names_identifiers(table.names[column]):
        return False
    cells = table.columns[column]
    return len(set(cells.head())) >= max(MANY_LABELS, len(cells.head()) / 5)
