"""Records added up by group and stratum, with an account of every row of the source."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ...data import Labels, OneSample, Paired, TwoSample, with_labels
from ...data.outcome_words import is_missing, label_key, tidy_label
from ...support.arrays import Floats, Ints
from ...support.display import counted
from ...support.validation import show
from ..column import first_rows, number_rows
from ..names import name_key
from ..reading import Reading
from ..request import TALLIES, say
from ..table import MAX_GROUPS, MISSING, TOTAL, check_strata
from .clusters import design_effects
from .records import Cells, Record, Records


class Level(NamedTuple):
    """A label as it is first spelt, and the position of that row."""

    label: str
    row: int


class Sums:
    """The counts of each group in each stratum. `cluster` is the column of clusters, if any."""

    def __init__(self, cells: Cells, records: Records, cluster: int | None) -> None:
        self.cells, self.records, self.cluster = cells, records, cluster
        self.table, self.roles = cells.table, cells.roles
        if not records.kept:
            used = [index for role, index in self.roles.items() if not role.startswith("margin")]
            raise ValueError(f"no row has a value in each of the columns {self.table.listed(used)}")
        self.key_of = cache(label_key)
        #: For each kept record, its first row and its counts. Floats cannot wrap around, and are
        #: exact far past the largest count allowed.
        self.rows = np.array([record.entry.row for record in records.kept])
        self.counts = np.array([record.counts for record in records.kept], float)
        #: By key, in order of appearance. A group counts even if all its values are missing.
        dropped = np.array([record.entry.row for record in records.dropped], int)
        self.groups = self.levels("group", np.append(self.rows, dropped))
        self.strata = self.levels("by", self.rows)
        #: Each group's subjects, or its rows if they are rows of counts.
        weights = None if self.roles.keys() & TALLIES else self.counts[:, -1]
        groups = self.positions("group", self.groups)
        sizes, has_data = np.bincount(groups, weights), np.unique(groups).tolist()
        every = list(self.groups)
        self.sizes = {every[i]: int(sizes[i]) for i in has_data}
        #: The keys of the groups that have data.
        self.keys = list(self.sizes)
        self.has_groups = "group" in self.roles and "first" not in self.roles
        if "by" in self.roles:
            check_strata(show(self.name("by")), len(self.strata))
        if self.has_groups:
            self.check_groups()
        #: For each kept record, the positions of its group and its stratum.
        self.places = self.positions("group", self.keys), self.positions("by", self.strata)

    def name(self, role: str) -> str:
        return self.table.names[self.roles[role]]

    def levels(self, role: str, rows: Ints) -> dict[str, Level]:
        if role not in self.roles:
            return {"": Level("", 0)}
        column, rows = self.table.columns[self.roles[role]], np.sort(rows)
        firsts = rows[first_rows(column.codes[rows])]
        found: dict[str, Level] = {}
        for row, code in zip(firsts.tolist(), column.codes[firsts].tolist(), strict=True):
            label = column.cells[code]
            found.setdefault(self.key_of(label), Level(tidy_label(label), row))
        return found

    def check_groups(self) -> None:
        keys, name = self.keys, self.name("group")
        if len(keys) < 2:
            absent = [each.label for key, each in self.groups.items() if key and key not in keys]
            raise ValueError(
                f"column {show(name)} must hold two groups; it has data only for "
                f"{show(self.groups[keys[0]].label)}"
                + (f", and only missing values for {show(absent[0])}" if absent else "")
                + ". Ask for one sample with `group=False`"
            )
        if len(keys) > MAX_GROUPS:
            raise ValueError(
                f"column {show(name)} must hold at most {MAX_GROUPS} groups; got {len(keys):,}. "
                f"For an interval for each, use {say(by=name, group=False)}"
            )

    def group_labels(self) -> list[str]:
        return [self.groups[key].label for key in self.keys]

    def stratum_labels(self) -> list[str]:
        return [level.label for level in self.strata.values()]

    def positions(self, role: str, keys: Iterable[str]) -> Ints:
        """Return for each kept record the position of its label among these keys."""
        if role not in self.roles:
            return np.zeros(len(self.rows), int)
        column = self.table.columns[self.roles[role]]
        position = {key: index for index, key in enumerate(keys)}
        of_cell = np.array([position.get(self.key_of(cell), -1) for cell in column.cells])
        return of_cell[column.codes[self.rows]]

    def add_up(self) -> Floats:
        """Return the sums by group, stratum and count."""
        sums = np.zeros((len(self.keys), len(self.strata), self.counts.shape[1]))
        np.add.at(sums, self.places, self.counts)
        return sums

    def counts_of_one_row(self) -> Floats:
        """Return the counts of a single row of each kept record."""
        return self.counts / np.array([record.entry.rows for record in self.records.kept])[:, None]

    def reading(self, reference: str | None) -> Reading:
        """Return the counts, with the group or the column `reference` as the second."""
        roles, records = self.roles, self.records
        if self.has_groups and reference is not None:
            self.put_last(reference)
        sums = self.add_up()
        self.name_the_absent(sums.sum(axis=-1))
        effects = None if self.cluster is None else self.design_effects(self.cluster)
        axes = Labels.along(self.name("by"), self.stratum_labels()).axes if "by" in roles else ()
        strata = slice(None) if axes else 0
        counts, labels = np.moveaxis(sums[:, strata], -1, 0), self.group_labels()
        effects = None if effects is None else effects[:, strata]
        data: OneSample | TwoSample | Paired
        if "group" not in roles:
            counts, effects = counts[:, 0], None if effects is None else effects[0]
        if "first" in roles:
            data, labels = self.pairs(counts, effects, reference)
        elif "group" in roles:
            (x, n), others = counts, slice(-1) if len(labels) > 2 else 0
            both = None if effects is None else (effects[others], effects[-1])
            data = TwoSample(x[others], n[others], x[-1], n[-1], design_effect=both)
        elif reference is None:
            data, labels = OneSample(*counts, design_effect=effects), []
        else:
            raise ValueError(
                "`reference=` picks a group, but there are none; name them with `group=`"
            )
        if len(labels) > 2:
            name = "group" if roles["group"] in self.table.stacked else self.name("group")
            axes = Labels.along(name, labels[:-1]).axes + axes
        used, left_out = self.account()
        missing = sum(record.entry.rows for record in records.dropped)
        if self.table.stacked and missing:
            records.notes.append(f"Left out as missing: {counted(missing, 'cell')}.")
        return Reading(
            with_labels(data, Labels(axes)) if axes else data,
            tuple(labels),
            records.success,
            missing + self.table.left_out[MISSING],
            self.name("by") if "by" in roles else None,
            tuple(self.stratum_labels()) if "by" in roles else (),
            (*self.table.notes, *records.notes),
            rows=self.table.source_rows,
            used=used,
            left_out=left_out,
        )

    def put_last(self, reference: str) -> None:
        if label_key(reference) not in self.keys:
            labels = list(map(show, self.group_labels()))
            listed = " or ".join(labels if len(labels) <= 12 else [*labels[:12], "..."])
            raise ValueError(f"reference must be {listed}; got {show(reference)}")
        self.keys.sort(key=lambda key: key == label_key(reference))
        self.places = self.positions("group", self.keys), self.places[1]

    def pairs(
        self, counts: Floats, effects: Floats | None, reference: str | None
    ) -> tuple[Paired, list[str]]:
        both, first_only, second_only, neither = counts
        labels = [self.name("first"), self.name("second")]
        if "group" in self.roles:
            labels[:1] = self.group_labels()
        elif reference is not None and name_key(reference) != name_key(labels[1]):
            if name_key(reference) != name_key(labels[0]):
                raise ValueError(
                    f"reference must be {' or '.join(map(show, labels))}; got {show(reference)}"
                )
            labels, first_only, second_only = labels[::-1], second_only, first_only
        cells = {"both": both, "first_only": first_only, "second_only": second_only}
        return Paired(**cells, neither=neither, design_effect=effects), labels

    def record_of_rows(self, records: Sequence[Record]) -> Ints:
        """Return for each row of the table which of these records it is in, or -1."""
        kinds = self.cells.kinds
        of_kind = np.full(int(kinds.max()) + 1, -1, np.int32)
        of_kind[kinds[[record.entry.row for record in records]]] = np.arange(len(records))
        return of_kind[kinds]

    def account(self) -> tuple[int, dict[str, int]]:
        """Return how many rows of the source are used, and how many are left out for each reason.

        Both are counted, and neither is taken as the rest, so that `Reading` can check their sum.
        """
        fates = (self.records.kept, self.records.dropped, self.records.totals)
        rows = [sum(record.entry.rows for record in records) for records in fates]
        if (origins := self.table.origins) is not None:
            # A row of the source is used if any row made from it is. The last place is for -1.
            fate_of = np.full(int(origins.max()) + 2, len(fates))
            for fate in reversed(range(len(fates))):
                fate_of[origins[:, self.record_of_rows(fates[fate]) >= 0]] = fate
            rows = np.bincount(fate_of[:-1], minlength=len(fates)).tolist()
        return rows[0], dict(self.table.left_out + Counter({MISSING: rows[1], TOTAL: rows[2]}))

    def design_effects(self, cluster: int) -> Floats:
        """Return the design effect of each group in each stratum."""
        kept, column = self.records.kept, self.table.columns[cluster]
        of_row = self.counts_of_one_row()
        if "first" in self.roles:
            _, first_only, second_only, _ = of_row.T
            terms = first_only - second_only, first_only + second_only, of_row.sum(axis=1)
        else:
            terms = of_row[:, 0], of_row[:, 0], of_row[:, 1]
        record = self.record_of_rows(kept)
        rows = np.flatnonzero((record >= 0) & (terms[2] > 0)[record])
        record, shape = record[rows], (len(self.keys), len(self.strata))
        group, stratum = (each[record] for each in self.places)
        clusters = number_rows(column.keys[rows], stratum, group)
        firsts = first_rows(clusters)
        if self.has_groups:
            self.check_unshared(cluster, rows[firsts], stratum[firsts])
        scores, squares, sizes = (
            np.bincount(clusters, term[record])[clusters[firsts]].astype(float) for term in terms
        )
        sample = np.ravel_multi_index((group[firsts], stratum[firsts]), shape)
        effects = design_effects(sample, scores, squares, sizes, shape[0] * shape[1]).reshape(shape)
        for i, j in np.argwhere(np.isnan(effects))[:1]:
            whose = f"group {show(self.group_labels()[i])}" if self.has_groups else "the sample"
            if "by" in self.roles:
                whose += f" in {self.name('by')} {show(self.stratum_labels()[j])}"
            raise ValueError(
                f"a design effect needs at least two clusters, but {whose} has only one "
                f"{show(self.table.names[cluster])}"
            )
        return effects

    def check_unshared(self, cluster: int, rows: Ints, strata: Ints) -> None:
        """Refuse clusters that groups share. `rows` has one row for each cluster in each group."""
        column, name = self.table.columns[cluster], self.table.names[cluster]
        kinds = number_rows(column.keys[rows], strata)
        if (is_shared := np.bincount(kinds)[kinds] > 1).any():
            both = rows[kinds == kinds[is_shared.argmax()]][:2]
            one, other = (
                show(tidy_label(self.table.columns[self.roles["group"]][i])) for i in both
            )
            raise ValueError(
                f"the groups {one} and {other} share clusters, such as "
                f"{show(tidy_label(column[both[0]]))} in {show(name)}, so these are strata: use "
                f"{say(by=name)} in place of `cluster=`, and pool them. If each subject has a "
                f"result in every group, pair them with `subject=`. If each group numbers its own "
                f"clusters, {self.way_to_nest(name)}"
            )

    def way_to_nest(self, clusters: str) -> str:
        if self.roles["group"] in self.table.stacked:
            return "give each group its own rows"
        return f"use {say(cluster=[self.name('group'), clusters])}"

    def name_the_absent(self, sizes: Floats) -> None:
        """Warn of a group or a stratum that had rows, but only missing values."""
        keys = self.keys
        last = self.table.numbers[self.rows].max()
        # A single cell below all the data is a footnote, and names no group.
        dropped = [
            record
            for record in self.records.dropped
            if record.entry.rows > 1
            or self.table.numbers[record.entry.row] < last
            or sum(bool(column[record.entry.row].strip()) for column in self.table.columns) > 1
        ]
        position = {key: index for index, key in enumerate(self.strata)}
        absent: dict[str, None] = {}
        for record in dropped:
            group, stratum = (self.key_of(record.label(role)) for role in ("group", "by"))
            labels = {role: show(tidy_label(record.label(role))) for role in ("group", "by")}
            if group not in keys and not is_missing(group):
                absent[f"group {labels['group']}"] = None
            elif stratum not in position and self.has_stratum(record):
                absent[f"{self.name('by')} {labels['by']}"] = None
            elif (
                "by" in self.roles
                and group in keys
                and stratum in position
                and not sizes[keys.index(group), position[stratum]]
            ):
                absent[f"group {labels['group']} in {self.name('by')} {labels['by']}"] = None
        lost = [each for each in dropped if self.key_of(each.label("group")) not in keys]
        if absent:
            listed = ", ".join(list(absent)[:10]) + (", ..." if len(absent) > 10 else "")
            # One stray row is more likely a slip than a group that was lost.
            if self.roles.keys() & {"by", *TALLIES} or sum(each.entry.rows for each in lost) > 1:
                self.records.warnings.append(f"there are only missing values for {listed}")
            else:
                self.records.notes.append(f"There are only missing values for {listed}.")

    def has_stratum(self, record: Record) -> bool:
        labels = [record.label(role) for role in ("by", *self.roles) if role.startswith("by")]
        return not any(is_missing(self.key_of(label)) for label in labels)
