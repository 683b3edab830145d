"""Doubts whether rows to be added up, or strata to be pooled, count different subjects.

Subtotals, running totals, overlapping segments and repeated studies all count some subjects twice.
The same evidence is looked for whether the rows are added or pooled.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from math import gcd

import numpy as np

from ...data.outcome_words import tidy_label
from ...support.arrays import Ints
from ...support.validation import show
from ..column import count_distinct, number_rows
from ..counting.assemble import Sums
from ..names import (
    COUNT_WORDS,
    ENDPOINT_WORDS,
    MEASURE_WORDS,
    SITE_WORDS,
    TOTALS,
    name_key,
    names_rates,
    words_of,
)
from ..request import RESULTS, TALLIES, Request, say
from ..table import MOST_COLUMNS, Roles, Table
from .clues import ALL_SEPARATE, Doubt, may_identify
from .repeats import SHARE_REPEATED, find_repeats
from .totals import check_unnamed_totals

# Counts may rise from row to row by chance. This many steps are weak and strong evidence.
_RISES_SELDOM, _RISES_BEYOND_CHANCE = 6, 10
_FEW_SUBJECTS = 20
_TIME_WORDS = {"date", "day", "week", "month", "hour", "time", "look", "interim"}


class _Overlap:
    """Looks for double counting within series of rows, such as the days of each group.

    For each series, `rows` has the positions in the table and `counts` the successes and trials.
    `labels` are the columns that may say what a row is.
    """

    def __init__(
        self, sums: Sums, rows: Sequence[Ints], counts: list[Ints], labels: list[int]
    ) -> None:
        self.table, self.roles, self.rows, self.counts = sums.table, sums.roles, rows, counts
        self.labels = [column for column in labels if not names_rates(self.table.names[column])]
        #: The first of the labelling columns that has another label in each row of a series.
        self.apart = next(filter(self.tells_apart, self.labels), None)

    def tells_apart(self, column: int) -> bool:
        keys = self.table.columns[column].keys
        is_shared = len(self.rows) == 1 or count_distinct(keys) < len(self.table)
        return is_shared and all(count_distinct(keys[rows]) == len(rows) for rows in self.rows)

    def cell(self, column: int, row: int) -> str:
        return tidy_label(self.table.columns[column][row])

    def keep(self, column: int, row: int) -> str:
        return say(where={self.table.names[column]: self.cell(column, row) or None})

    def find(self) -> Doubt | None:
        """Return the strongest doubt, or the first among equals."""
        checks = (self.running, self.subtotals, self.whole, self.repeated_studies)
        found = [doubt for check in checks if (doubt := check())]
        return max(found, key=lambda doubt: doubt.is_strong, default=None)

    def subtotals(self) -> Doubt | None:
        """Look for rows that, in every group, are the sum of the next rows or of the last."""
        if len({len(rows) for rows in self.rows}) > 1:
            return None
        counts, rows = np.hstack(self.counts), self.rows[0]
        for step in (1, -1):
            blocks = _blocks_under_sums(counts[::step])
            covered = sum(end - start for start, end in blocks)
            if 2 * covered >= len(rows) and any(end - start > 2 for start, end in blocks):
                sums = rows[::step][[start for start, _ in blocks]]
                way = "Delete such rows"
                for column in self.labels:
                    if np.array_equal(
                        rows[self.table.columns[column].keys[rows] > 0], np.sort(sums)
                    ):
                        way = f"Keep the others with {say(where={self.table.names[column]: None})}"
                # Among a few round sizes, such as 10, 20 and 30, a sum may match by chance.
                sizes = np.unique(counts[:, 1::2])
                is_chance = len(sizes) < 3 or (len(rows) < 5 and gcd(*sizes.tolist()) >= 5)
                return Doubt(
                    covered == len(rows) and not is_chance,
                    f"row {self.table.number(sums.min())} is the sum of the rows "
                    f"{'below' if step == 1 else 'above'} it, as a subtotal is. {way}",
                )
        return None

    def whole(self) -> Doubt | None:
        """Look for a row such as "All users", whose counts are the largest in every group."""
        tops = [int(each[:, 1].argmax()) for each in self.counts]
        rows = [each[top] for each, top in zip(self.rows, tops, strict=True)]
        for column in self.labels:
            keys = {name_key(self.cell(column, row)) for row in rows}
            word, _, rest = keys.pop().partition(" ")
            # "All others" and "Total hip replacement" are labels like any other.
            is_certain = rest in COUNT_WORDS | {"traffic", "visits", "sessions"}
            is_plural = word == "all" and rest.endswith("s") and "other" not in rest
            is_everybody = word in TOTALS and (is_certain or is_plural or not rest)
            covers = all(
                (each <= each[top]).all() and (each[:, 1] == each[top, 1]).sum() == 1
                for each, top in zip(self.counts, tops, strict=True)
            )
            if is_everybody and covers and not keys:
                return Doubt(
                    is_certain,
                    f"{show(self.cell(column, rows[0]))} may include the other labels of "
                    f"{show(self.table.names[column])}. Keep it alone with "
                    f"{self.keep(column, rows[0])}",
                )
        return None

    def running(self) -> Doubt | None:
        """Look for successes and failures that never fall from row to row, or never rise."""
        names = [self.table.names[self.roles[role]] for role in TALLIES if role in self.roles]
        is_named = any(words_of(name) & {"cumulative", "cum", "running"} for name in names)
        steps = [np.diff([each[:, 0], each[:, 1] - each[:, 0]]) for each in self.counts]
        rises = sum(int(each.any(axis=0).sum()) for each in steps)
        if len({each.shape for each in steps}) == 1 and np.vstack(steps).any(axis=0).all():
            # Where every row adds to some group, a group that stays as it was is evidence too.
            rises = sum(each.shape[1] for each in steps)
        is_monotone = all(
            each.shape[1] > 1
            and each.sum(axis=0).any()
            and ((each >= 0).all() or (each <= 0).all())
            for each in steps
        )
        is_in_time, is_by_site = self.kind_of_rows()
        # Studies and sites are often listed in order of size.
        if not (is_named or (is_monotone and rises >= _RISES_SELDOM and not is_by_site)):
            return None
        # A running total grows by about its first value. Traffic that is ramped up grows faster.
        is_steady = all(
            each[:, 1].max() <= 3 * len(each) * max(1, each[:, 1].min()) for each in self.counts
        )
        is_beyond_chance = is_in_time and is_steady and rises >= _RISES_BEYOND_CHANCE
        ends = [
            rows[each[:, 1].argmax()] for rows, each in zip(self.rows, self.counts, strict=True)
        ]
        way = "Keep only that"
        if self.apart is not None:
            way = f"Keep it with {self.keep(self.apart, ends[0])}"
        elif names := list(self.table.stacked.get(self.roles.get("trials", -1), ())):
            sizes = [self.cell(self.roles["trials"], row) for row in ends]
            way = f"Keep it with {say(where=dict(zip(names, sizes, strict=False)))}"
        return Doubt(
            is_monotone and not is_by_site and (is_named or is_beyond_chance),
            f"they look like running totals, of which only the last counts. {way}",
        )

    def kind_of_rows(self) -> tuple[bool, bool]:
        """Return whether the rows may follow each other in time, and whether they are sites."""
        if self.apart is None:
            return True, False
        column, words = self.table.columns[self.apart], words_of(self.table.names[self.apart])
        if words & _TIME_WORDS or column.holds_dates:
            return True, False
        is_site = bool(words & SITE_WORDS)
        return column.is_numeric and not is_site, is_site

    def has_same_subjects(self, studies: int, endpoints: int) -> bool:
        """Return whether most studies that come again have another endpoint and a similar size."""
        sizes = defaultdict(list)
        study, endpoint = (self.table.columns[i].keys[self.rows[0]] for i in (studies, endpoints))
        for key, size in zip(study.tolist(), self.counts[0][:, 1].tolist(), strict=True):
            sizes[key].append(size)
        alike = [max(each) <= 1.25 * min(each) for each in sizes.values() if len(each) > 1]
        return count_distinct(study, endpoint) > len(sizes) and 2 * sum(alike) > len(alike)

    def repeated_studies(self) -> Doubt | None:
        """Look for a study that comes twice, and for rows of several endpoints."""
        table, rows = self.table, self.rows[0]

        def repeats(column: int) -> bool:
            keys = table.columns[column].keys[rows]
            return bool(keys.all()) and count_distinct(keys) < len(rows)

        def named(words: Collection[str]) -> list[int]:
            found = [i for i in self.labels if words_of(table.names[i]) & {*words} and repeats(i)]
            return sorted(found, key=lambda i: table.columns[i].is_numeric)

        endpoints = [
            i for i in named(ENDPOINT_WORDS) if count_distinct(table.columns[i].keys[rows]) > 1
        ]
        studies = [
            i for i in named({"study", "trial", "author"}) if not table.columns[i].is_numeric
        ]
        if endpoints:
            name = show(table.names[endpoints[0]])
            cause = (
                f"the rows are of more than one {name}, which may be results of the same subjects"
            )
            if is_sure := bool(studies) and self.has_same_subjects(studies[0], endpoints[0]):
                cause = f"the same {show(table.names[studies[0]])} comes under more than one {name}"
            way = self.keep(endpoints[0], rows[0])
            return Doubt(is_sure, f"{cause}. Take one at a time, as with {way}")
        # Two studies may share an author, but hardly their sizes too.
        if len({len(each) for each in self.rows}) == 1:
            sizes = np.hstack(self.counts)[:, 1::2]
            for column in studies:
                kinds = np.column_stack([table.columns[column].keys[rows], sizes])
                _, firsts, times = np.unique(kinds, axis=0, return_index=True, return_counts=True)
                if (times > 1).any() and len(np.unique(sizes)) > 1:
                    study = show(self.cell(column, rows[firsts[times.argmax()]]))
                    return Doubt(False, f"{study} comes twice with the same sizes. Keep one row")
        return None

    def same_sizes(self, may_be_planned: bool) -> Doubt | None:
        """Look for groups that have as many subjects in every row, and yet differ in size."""
        sizes = [set(each[:, 1].tolist()) for each in self.counts]
        every = set().union(*sizes)
        is_constant = all(len(each) == 1 for each in sizes) and len(every) > 1
        # Strata of one size are often planned, in a ratio such as 2:1.
        is_unplanned = len(self.rows[0]) > 2 and max(every) > 4 * gcd(*every)
        if is_constant and (is_unplanned or not may_be_planned):
            return Doubt(False, "they look like several results of the same subjects")
        return None


def _blocks_under_sums(counts: Ints) -> list[tuple[int, int]]:
    """Return the ranges of rows whose first is the sum of the rest, found by cumulative sums."""
    cumulative = np.cumsum(counts, axis=0)
    # The rest end where the cumulative sums have grown by the first row's counts.
    sizes = counts[:, 1::2].sum(axis=1)
    lasts = np.searchsorted(sizes.cumsum(), sizes.cumsum() + sizes, side="right") - 1
    is_sum = (cumulative[lasts] == cumulative + counts).all(axis=1)
    # Small counts, or ones without a success, often add up by chance.
    is_telling = (sizes > _FEW_SUBJECTS) & counts[:, ::2].any(axis=1)
    blocks: list[tuple[int, int]] = []
    for start in np.flatnonzero(is_telling & is_sum).tolist():
        if not blocks or start >= blocks[-1][1]:
            blocks.append((start, int(lasts[start]) + 1))
    return blocks


def _other_columns(sums: Sums) -> list[int]:
    used = [column for role, column in sums.roles.items() if not role.startswith("margin")]
    return sums.table.free(used)[:MOST_COLUMNS]


def _rows_to_add(sums: Sums) -> _Overlap | None:
    """Return the rows of counts that agree in group, stratum and outcome, if any do."""
    record = sums.record_of_rows(sums.records.kept)
    rows = np.flatnonzero(record >= 0)
    results = [sums.table.columns[sums.roles[r]].keys[rows] for r in RESULTS if r in sums.roles]
    series = number_rows(*(each[record[rows]] for each in sums.places), *results)
    if not (is_shared := np.bincount(series)[series] > 1).any():
        return None
    rows, series = rows[is_shared], series[is_shared]
    order = np.argsort(series, kind="stable")
    several = np.split(rows[order], np.flatnonzero(np.diff(series[order])) + 1)
    counts = sums.counts_of_one_row().astype(np.int64)
    if "first" in sums.roles:
        counts = np.column_stack([counts[:, 0], counts.sum(axis=1)])
    return _Overlap(sums, several, [counts[record[part]] for part in several], _other_columns(sums))


def _strata_to_pool(sums: Sums) -> _Overlap | None:
    """Return each group's strata, with the first row of each, if any group has several."""
    counts, none = sums.add_up().astype(np.int64), len(sums.table)
    firsts = np.full(counts.shape[:2], none)
    np.minimum.at(firsts, sums.places, sums.rows)
    has_rows = firsts < none
    if not (groups := np.flatnonzero(has_rows.sum(axis=1) > 1).tolist()):
        return None
    roles = [role for role in sums.roles if role.startswith("by")]
    # The user can select only by a column of the source, and not by one that the reader made.
    made = ["by"] if "by 1" in roles or sums.name("by") == "row" else []
    labels = [sums.roles[role] for role in roles if role not in made]
    # Other columns describe a stratum only if it has one row in each group.
    if sum(record.entry.rows for record in sums.records.kept) == has_rows.sum():
        labels += _other_columns(sums)
    rows = [firsts[group, has_rows[group]] for group in groups]
    return _Overlap(sums, rows, [counts[group, has_rows[group]] for group in groups], labels)


def _about_adding(doubt: Doubt) -> Doubt:
    start = "the rows cannot be added up:" if doubt.is_strong else "the rows are added up, but"
    return Doubt(doubt.is_strong, f"{start} {doubt.message}; {ALL_SEPARATE}")


def doubts_about_adding(sums: Sums, request: Request) -> Iterator[Doubt]:
    """Allow several rows of counts in a group only on request, and if their subjects differ."""
    if not (sums.roles.keys() & {*TALLIES, "count"} and (rows := _rows_to_add(sums))):
        return
    is_dismissed = "subject" in request.denied
    if "count" in sums.roles:
        # A frequency table is always added up, and its counts often rise with an ordered stratum.
        if not is_dismissed and (doubt := rows.whole() or rows.repeated_studies()):
            yield _about_adding(doubt)
        return
    table, roles = sums.table, sums.roles
    by = "`by=`" if rows.apart is None or "by" in roles else say(by=table.names[rows.apart])
    is_binary = all(sorted(each[:, 0]) == [0, 1] for each in rows.counts)
    if is_binary and {"trials", "successes"} <= roles.keys() and "cluster" not in request.columns:
        name, is_told_apart = sums.name("successes"), by != "`by=`"
        if not request.add_rows or (len(rows.rows) > 1 and not is_told_apart):
            otherwise = (
                f"; if they are counts, tell the rows apart with {by}, or add `add_rows=True`"
            )
            yield Doubt(
                True,
                f"each group has a row with a 1 and a row with a 0 in {show(name)}. If that is the "
                f"outcome, use {say(outcome=name, count=sums.name('trials'))}"
                + (otherwise if is_told_apart else ""),
            )
    doubt = None if is_dismissed else rows.find() or _repeated_measures(rows, request)
    if request.adds_rows:
        check_unnamed_totals(sums.cells, sums.records.kept)
        if doubt:
            yield _about_adding(doubt)
        return
    one, other = rows.rows[0][:2]
    whose = f"group {show(rows.cell(roles['group'], one))}" if "group" in roles else "one sample"
    cause = f"rows {table.number(one)} and {table.number(other)} both give counts for {whose}"
    ways = [way for role, way in (("group", "`group=`"), ("by", by)) if role not in roles]
    apart = f", or tell them apart with {' or '.join(ways)}" if ways else ""
    if doubt:
        yield Doubt(True, f"{cause}, and {doubt.message}{apart}")
    yield Doubt(
        True,
        f"{cause}. If they count different subjects, add `add_rows=True`, or if each is a cluster, "
        f"`cluster=`. Otherwise keep one with `where=`{apart}",
    )


def _repeated_measures(rows: _Overlap, request: Request) -> Doubt | None:
    """Look for a column of metrics, or of subjects who have several trials each."""
    table = rows.table
    if "cluster" in request.columns or "cluster" in request.denied:
        return None
    if doubt := rows.same_sizes(may_be_planned=False):
        return doubt
    if rows.apart is not None and _names_measures(table.names[rows.apart]):
        way = rows.keep(rows.apart, rows.rows[0][0])
        return Doubt(
            False, f"they look like several results of the same subjects. Keep one, as with {way}"
        )
    subjects = [table.names[i] for i in rows.labels if may_identify(table, i)]
    has_several = any((each[:, 1] > 1).any() for each in rows.counts)
    if subjects and has_several and words_of(subjects[0]) - {"id", "name"}:
        return Doubt(
            False,
            f"the trials of one {show(subjects[0])} may not be independent. Allow for that with "
            f"{say(cluster=subjects[0])}",
        )
    return None


def _names_measures(name: str) -> bool:
    # Cochrane's column of studies is "Study or Subgroup".
    return (
        bool(words_of(name) & (MEASURE_WORDS | ENDPOINT_WORDS)) and not words_of(name) & SITE_WORDS
    )


def doubt_about_pooling(sums: Sums, table: Table, roles: Roles, request: Request) -> Doubt | None:
    """Say why the strata may share their subjects. `table` has the rows before they were paired."""
    if "by" not in roles or "subject" in request.denied or not sums.has_groups:
        return None
    name = table.names[roles["by"]]
    rows = _strata_to_pool(sums) if roles.keys() & {*TALLIES, "count"} else None
    if rows and (doubt := rows.find() or rows.same_sizes(may_be_planned=True)):
        return doubt
    if _names_measures(name):
        return Doubt(
            False, f"the labels of {show(name)} may be several results of the same subjects"
        )
    by = [role for role in roles if role.startswith("by")]
    labels = dict.fromkeys(record.label(role) for record in sums.records.kept for role in by)
    if whole := next(
        (label for label in labels if not label.isdigit() and name_key(label) in TOTALS), None
    ):
        return Doubt(False, f"{show(whole)} may include the other labels of {show(name)}")
    if words_of(name) & SITE_WORDS:
        return None
    for column in table.others([column for role, column in roles.items() if role != "subject"]):
        if column == roles.get("subject") or may_identify(table, column):
            found = find_repeats(table, column, (), None)
            if found and found.repeated >= SHARE_REPEATED * found.subjects:
                subject = show(table.names[column])
                return Doubt(
                    False, f"the same {subject} comes under several labels of {show(name)}"
                )
    return None
