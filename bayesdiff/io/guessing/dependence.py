"""Doubts whether rows that are read as independent share their subjects or their clusters."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.special import chdtrc, rel_entr

from ...data.outcome_words import tidy_label
from ...support.arrays import Ints
from ...support.validation import show
from ..column import Column, count_distinct, first_rows, number_rows
from ..names import (
    CLUSTER_WORDS,
    COVARIATE_WORDS,
    ENDPOINT_WORDS,
    GROUP_WORDS,
    MEASURE_WORDS,
    MEASUREMENT_WORDS,
    NAMES,
    OUTCOME_WORDS,
    SITE_WORDS,
    TOTALS,
    name_key,
    names_identifiers,
    names_loosely,
    words_of,
)
from ..numbers import plain_count
from ..request import RESULTS, TALLIES, Request, say
from ..table import MOST_COLUMNS, Roles, Table
from .clues import (
    ALL_SEPARATE,
    Case,
    Doubt,
    are_occasions,
    count_columns,
    holds_outcomes,
    may_identify,
    mirrors,
    names_occasion,
    numbers_rows,
)

# A log in which fewer than this share of the visitors came back is still read, with a warning.
SHARE_REPEATED = 0.1
_MOST_VISITS = 20
_MANY_LABELS = 20
_FEWEST_CLUSTERS = 10
_SIGNIFICANT = 1e-4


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
        is_parallel = self.is_in_blocks(groups) and words_of(self.names[self.group]) & GROUP_WORDS
        return bool(is_parallel) or len(set(np.bincount(groups.keys)[1:])) > 1

    def is_in_blocks(self, groups: Column) -> bool:
        return bool(np.count_nonzero(np.diff(groups.keys)) < len(groups.labels))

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
        if self.numbers_restart(found) and self.is_in_blocks(table.columns[self.group]):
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
            occasions, label = self.names[index], self.likeliest_occasion(index)
            ways.append(f"keep one {show(occasions)}, as with {say(where={occasions: label})}")
            if "by" not in self.roles:
                ways.append(f"compare at each with {say(by=occasions)}")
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

    def likeliest_occasion(self, index: int) -> str:
        """Return the first label under which the outcomes are yes and no, or else the last."""
        table = self.table.top()
        column = table.columns[index]
        rows = [row for row in first_rows(column.keys).tolist() if column.keys[row]]
        named = [i for i in self.others if words_of(self.names[i]) & OUTCOME_WORDS]
        results = [self.roles[role] for role in RESULTS if role in self.roles]
        outcomes = table.columns[[*results, *named[::-1], index][0]]
        binary = [
            row
            for row in rows
            if holds_outcomes(outcomes.take(np.flatnonzero(column.keys == column.keys[row])), ())
        ]
        return tidy_label(column[binary[0] if 0 < len(binary) < len(rows) else rows[-1]])


class MatchedGroups(Case):
    """Are the two groups the same subjects, though no column names them?"""

    def doubts(self) -> Iterator[Doubt]:
        if self.group is None or "subject" in {*self.request.denied, *self.roles}:
            return
        table, group = self.table, self.names[self.group]
        if doubt := self.crosstab_of_pairs(self.group):
            yield doubt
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
        if are_occasions(table.columns[self.group]) and not any(
            may_identify(table, i) for i in self.others
        ):
            yield Doubt(
                False,
                f"the groups in {show(group)} are named like two results of the same subjects, "
                "but are read as independent. Pairs need a row or a number for each subject; "
                f"{ALL_SEPARATE}",
            )

    def crosstab_of_pairs(self, group: int) -> Doubt | None:
        table, role = self.table, "group"
        headings: Sequence[str] = ()
        if self.roles.keys() & TALLIES:
            names = (self.names[i] for i in count_columns(table, [group]))
            headings = [name for name in names if name_key(name) not in TOTALS | NAMES["trials"]]
            as_read = say(**self.name_of("group", *TALLIES), subject=False)
        elif "count" in self.roles and table.stacked:
            role = "outcome" if group in table.stacked else "group"
            headings = table.stacked[self.roles["count"]]
            as_read = say(**self.name_of(role), count=tuple(headings), subject=False)
        if len(headings) != 2 or not mirrors(table, self.roles[role], headings):
            return None
        name, is_named = self.names[self.roles[role]], role in self.request.columns
        is_arm = name_key(name) in NAMES["group"]
        # Whoever names the rows and the counts has chosen among the ways to read a crosstab.
        if "count" in self.request.columns and (is_named or is_arm) and not names_occasion(name):
            return None
        return Doubt(
            names_occasion(name) or not (is_arm or is_named),
            f"the rows under {show(name)} have the same labels as the columns, as in a table of "
            "pairs. If both are results of the same subjects, use "
            f"{say(first=name, count=tuple(headings))}; if the "
            f"{'rows' if role == 'group' else 'columns'} are two independent groups, {as_read}",
        )


class PairedColumns(Case):
    """Are columns of outcomes that are read as independent groups results of the same subjects?"""

    def doubts(self) -> Iterator[Doubt]:
        table, outcome = self.table, self.roles.get("outcome")
        if outcome not in table.stacked or self.is_counted or "subject" in self.request.denied:
            return
        names = table.stacked[outcome]
        # Lists of separate subjects tend to differ in length, and so end in blanks.
        is_filled = (table.columns[outcome].keys > 0).reshape(len(names), -1)
        if is_filled.all(axis=0).mean() < 0.8:
            return
        for index in self.others:
            words = words_of(self.names[index])
            if not (may_identify(table, index) or words & {"id", "question", "item"}):
                continue
            are_arms = any(words_of(name) & GROUP_WORDS for name in names)
            once = table.take(np.arange(is_filled.shape[1]))
            is_serial = words <= {"id", "nr"} and numbers_rows(once, index)
            yield Doubt(
                not (are_arms or is_serial),
                f"each {show(self.names[index])} has a result in {' and '.join(map(show, names))}, "
                f"so these are probably pairs. Use {say(first=names[0], second=names[1])} in place "
                f"of `outcome=`; {ALL_SEPARATE}",
            )
            return


class Clusters(Case):
    """Do the rows come in clusters, such as litters, or questions on one text?"""

    def doubts(self) -> Iterator[Doubt]:
        if "cluster" in self.roles or self.request.denied & {"cluster", "subject"}:
            return
        if self.roles.keys() & TALLIES and not self.request.add_rows:
            return
        table = self.table.top()
        # Paired groups share their clusters, but independent groups that do so are in strata.
        is_paired = "subject" in self.roles and _share_subjects(table, self.roles)
        group = None if is_paired else self.group
        for index in table.free(self.roles.values())[:MOST_COLUMNS]:
            if self.holds_clusters(table, index, group):
                name = self.names[index]
                yield Doubt(
                    False,
                    f"the rows seem to come in clusters, by {show(name)}, but are read as "
                    f"independent, so intervals may be too short. Add {say(cluster=name)}, or if "
                    "they are independent, `cluster=False`",
                )
                return

    def holds_clusters(self, table: Table, index: int, group: int | None) -> bool:
        """Judge a column by its name, by how its labels repeat, and by the outcomes under them."""
        column, name = table.columns[index], self.names[index]
        words = words_of(name) - {"id", "no", "nr", "number", "name"}
        is_unit = words <= CLUSTER_WORDS and bool(words)
        # A row of counts may be a whole cluster. Otherwise, many labels must come again.
        most = len(table) if self.roles.keys() & TALLIES else 0.75 * len(table)
        if column.distinct > most or _is_measured(table, index):
            return False
        is_known = column.keys > 0
        sizes = np.bincount(column.keys[is_known])
        sizes = sizes[sizes > 0]
        strata = [table.columns[self.roles["by"]].keys] if "by" in self.roles else []
        is_plural = count_distinct(column.keys, *strata) <= most
        if len(sizes) < 4 or not is_plural or 2 * is_known.sum() < len(table):
            return False
        is_unit |= "count" in self.roles and may_identify(table, index) and not names_loosely(name)
        if group is not None:
            groups = table.columns[group].keys[is_known]
            is_nested = count_distinct(column.keys[is_known], groups) == len(sizes)
            # Sites that each have one arm were randomised whole.
            is_site = bool(words) and words <= SITE_WORDS - {"study", "trial", "author"}
            is_many = len(sizes) >= _FEWEST_CLUSTERS and not self.is_counted
            return is_nested and (
                is_unit or is_site or (is_many and _stay_in_groups(table, index, group))
            )
        if is_unit or self.is_counted or len(sizes) < _FEWEST_CLUSTERS:
            return is_unit
        is_in_blocks = np.count_nonzero(np.diff(column.keys[is_known])) < len(sizes)
        is_label = is_in_blocks or not column.is_numeric or "id" in words_of(name)
        # Sampling subjects one by one would not give every label equally many.
        is_even = bool(sizes.min() == sizes.max())
        return not words & (COVARIATE_WORDS - SITE_WORDS) and (
            is_even or (is_label and self.outcomes_differ(table, column.keys))
        )

    def outcomes_differ(self, table: Table, labels: Ints) -> bool:
        """Test by Pearson's chi-square whether the outcomes' distribution depends on the label."""
        keys = [table.columns[self.roles[role]].keys for role in RESULTS if role in self.roles]
        results = number_rows(*keys)
        kinds, size = int(results.max()) + 1, int(labels.max()) + 1
        if kinds > _MANY_LABELS:
            return False
        observed = np.bincount(labels * kinds + results, minlength=size * kinds).reshape(size, -1)
        # Outcomes that are rare would spoil the approximation.
        observed = observed[1:, observed.sum(axis=0) >= 0.1 * len(labels)]
        observed = observed[observed.any(axis=1)][:, observed.any(axis=0)]
        if min(observed.shape) < 2:
            return False
        expected = np.outer(observed.sum(axis=1), observed.sum(axis=0)) / observed.sum()
        degrees = (observed.shape[0] - 1) * (observed.shape[1] - 1)
        return bool(chdtrc(degrees, ((observed - expected) ** 2 / expected).sum()) < _SIGNIFICANT)


def _share_subjects(table: Table, roles: Mapping[str, int]) -> bool:
    """Return whether most subjects are in several groups."""
    keys = [table.columns[roles[role]].keys for role in ("subject", "group") if role in roles]
    return count_distinct(*keys) > 1.5 * count_distinct(keys[0])


def advise_filter(table: Table, request: Request) -> str:
    """Return a sentence on a table with a row for each subject and parameter, if it is one."""
    case = RepeatedSubjects(table.top(), {}, request)
    subjects = next((i for i in case.others if may_identify(case.table, i)), None)
    if subjects is None or not find_repeats(case.table, subjects, (), None):
        return ""
    index = case.column_of_occasions(subjects)
    if index is None or not words_of(name := table.names[index]) & ENDPOINT_WORDS:
        return ""
    return (
        f". Each {show(table.names[subjects])} has a row for each {show(name)}: keep one, as with "
        + say(where={name: case.likeliest_occasion(index)})
    )


def refuse_repeats(table: Table, roles: Roles, request: Request, rows: Ints) -> None:
    """Explain two `rows` of one subject in one group, which can be neither paired nor counted."""
    subject = show(table.columns[roles["subject"]][rows[0]])
    group = f" for {show(table.columns[roles['group']][rows[0]])}" if "group" in roles else ""
    ways = RepeatedSubjects(table, roles, request).ways_to_one_row(roles["subject"])
    raise ValueError(
        f"rows {table.number(rows[0])} and {table.number(rows[1])} both give a result of subject "
        f"{subject}{group}. {ways}; to pair them, name the column that tells them apart as `group=`"
    )


def _is_measured(table: Table, index: int) -> bool:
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
    if _is_measured(table, column):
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
        # Some subjects drop out. By chance, two rows are in different groups about half the time.
        return bool(is_even or (sizes > 1).sum() >= max(_MANY_LABELS, len(sizes) / 2))
    return len(sizes) >= _FEWEST_CLUSTERS and _stay_in_groups(table, column, group, bool(is_even))


def _stay_in_groups(table: Table, column: int, group: int, is_even: bool = False) -> bool:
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
    return len(set(cells.head())) >= max(_MANY_LABELS, len(cells.head()) / 5)
