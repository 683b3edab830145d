"""Records added up, by group and stratum."""

from collections import Counter
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import cache
from typing import NamedTuple

import numpy as np

from ..data import Labels, OneSample, Paired, TwoSample, with_labels
from ..data.outcome_words import is_missing, label_key, tidy_label
from ..support.arrays import Floats
from ..support.validation import show
from .counting.records import Record, Records
from .names import CONTROL_WORDS, NAMES, name_key, words_of
from .reading import Reading
from .request import TALLIES, Request, say
from .table import Table

MAX_STRATA = 10_000
MAX_GROUPS = 100


class Level(NamedTuple):
    """A label as it is first spelt, and the position of that row."""

    label: str
    row: int


def assemble(table: Table, roles: Mapping[str, int], records: Records, request: Request) -> Reading:
    if not records.kept:
        raise ValueError(
            f"no row has a value in each of the columns {table.listed(roles.values())}"
        )
    return _Sums(table, roles, records, request).reading()


class _Sums:
    def __init__(
        self, table: Table, roles: Mapping[str, int], records: Records, request: Request
    ) -> None:
        self.table, self.roles, self.records, self.request = table, roles, records, request
        self.key_of = cache(label_key)
        self.groups = self.levels("group", records.kept + records.dropped)
        self.strata = self.levels("by", records.kept)
        self.sizes: Counter[str] = Counter()
        for record in records.kept:
            size = 1 if roles.keys() & TALLIES else record.counts[-1]
            self.sizes[self.key_of(record.label("group"))] += size
        if len(self.strata) > MAX_STRATA:
            raise ValueError(
                f"`by=` must name a column with at most {MAX_STRATA:,} labels; "
                f"{show(self.name('by'))} has {len(self.strata):,}"
            )

    def name(self, role: str) -> str:
        return self.table.names[self.roles[role]]

    def levels(self, role: str, records: Sequence[Record]) -> dict[str, Level]:
        found: dict[str, Level] = {}
        for record in sorted(records, key=lambda record: record.entry.row):
            if (key := self.key_of(record.label(role))) not in found:
                found[key] = Level(tidy_label(record.label(role)), record.entry.row)
        return found

    def reading(self) -> Reading:
        roles, records = self.roles, self.records
        keys = [key for key in self.groups if key in self.sizes]
        if "group" in roles and "first" not in roles:
            keys = self.reference_last(keys)
        sums = self.add_up(keys)
        self.name_the_absent(keys, sums)
        labels = [self.groups[key].label for key in keys]
        axes = Labels.along(self.name("by"), self.stratum_labels()).axes if "by" in roles else ()
        if not axes:
            sums = sums[..., 0]
        data: OneSample | TwoSample | Paired
        if "first" in roles:
            data, labels = self.pairs(sums if "group" in roles else sums[:, 0], labels)
        elif "group" in roles:
            (x, n), others = sums, slice(-1) if len(keys) > 2 else 0
            data = TwoSample(x[others], n[others], x[-1], n[-1])
        elif self.request.reference is None:
            data, labels = OneSample(*sums[:, 0]), []
        else:
            raise ValueError(
                "`reference=` picks a group, but there are none; name them with `group=`"
            )
        if len(labels) > 2:
            name = "group" if roles["group"] in self.table.stacked else self.name("group")
            axes = Labels.along(name, labels[:-1]).axes + axes
        return Reading(
            with_labels(data, Labels(axes)) if axes else data,
            tuple(labels),
            records.success,
            sum(record.entry.rows for record in records.dropped),
            self.name("by") if "by" in roles else None,
            tuple(self.stratum_labels()) if "by" in roles else (),
            (*self.table.notes, *records.notes),
        )

    def stratum_labels(self) -> list[str]:
        return [level.label for level in self.strata.values()]

    def add_up(self, keys: list[str]) -> Floats:
        """Return the sums by count, group and stratum."""
        kept = self.records.kept
        places = []
        for role, order in (("group", keys), ("by", self.strata)):
            position = {key: index for index, key in enumerate(order)}
            places.append([position[self.key_of(record.label(role))] for record in kept])
        # Floats cannot wrap around, and are exact far past the largest count allowed.
        sums = np.zeros((len(keys), len(self.strata), len(kept[0].counts)))
        np.add.at(sums, tuple(places), np.array([record.counts for record in kept], float))
        for role, labels, each in (
            ("group", [self.groups[key].label for key in keys], sums.sum(axis=1)),
            ("by", self.stratum_labels(), sums.sum(axis=0)),
        ):
            is_sum = (2 * each == each.sum(axis=0)).all(axis=1) & (each.sum(axis=1) > 20)
            if len(labels) > 2 and is_sum.sum() == 1:
                self.records.warnings.append(
                    f"the counts of {show(labels[is_sum.argmax()])} in {show(self.name(role))} are "
                    "the sum of the others. If it is a total, delete it or label it 'Total'"
                )
        return np.moveaxis(sums, -1, 0)

    def pairs(self, sums: Floats, occasions: list[str]) -> tuple[Paired, list[str]]:
        both, first_only, second_only, neither = sums
        labels = [self.name("first"), self.name("second")]
        reference = self.request.reference
        if "group" in self.roles:
            labels[:1] = occasions
        elif reference is not None and name_key(reference) != name_key(labels[1]):
            if name_key(reference) != name_key(labels[0]):
                raise ValueError(
                    f"reference must be {' or '.join(map(show, labels))}; got {show(reference)}"
                )
            labels, first_only, second_only = labels[::-1], second_only, first_only
        data = Paired(both=both, first_only=first_only, second_only=second_only, neither=neither)
        return data, labels

    def reference_last(self, keys: list[str]) -> list[str]:
        """Return the groups in their order, with the one that the others are held against last."""
        labels, reference = [self.groups[key].label for key in keys], self.request.reference
        if len(keys) < 2:
            absent = [each.label for key, each in self.groups.items() if key and key not in keys]
            raise ValueError(
                f"column {show(self.name('group'))} must hold two groups; it has data only for "
                f"{show(labels[0])}"
                + (f", and only missing values for {show(absent[0])}" if absent else "")
                + ". Ask for one sample with `group=False`"
            )
        if len(keys) > MAX_GROUPS:
            raise ValueError(
                f"column {show(self.name('group'))} must hold at most {MAX_GROUPS} groups; got "
                f"{len(keys):,}. For an interval for each, use "
                f"{say(by=self.name('group'), group=False)}"
            )
        if len(keys) > 2:
            reference = self.reference_of_several(keys)
        if reference is not None and label_key(reference) not in keys:
            listed = " or ".join(map(show, labels[:12])) + " or ..." * (len(keys) > 12)
            raise ValueError(f"reference must be {listed}; got {show(reference)}")
        return sorted(keys, key=lambda key: reference is not None and key == label_key(reference))

    def reference_of_several(self, keys: list[str]) -> str:
        """A third group may be a slip of the pen, or a sign that the column holds no groups."""
        groups, sizes = self.groups, self.sizes
        one, other, *rest = sorted(keys, key=lambda key: -sizes[key])
        slips = [
            (key, alike[0])
            for key in rest
            if (
                alike := get_close_matches(
                    key, [k for k in keys if sizes[k] >= 5 * sizes[key] and k != key], 1, 0.75
                )
            )
        ]
        third = groups[slips[0][0] if slips else rest[0]]
        place = f"{self.table.place(third.row, self.roles['group'])}: {show(third.label)}"
        slip = f"{place} may be a misspelling of {show(groups[slips[0][1]].label)}" if slips else ""
        if self.request.reference is not None:
            self.records.warnings += [f"{slip}, but is read as a group of its own"] * bool(slips)
            return self.request.reference
        if slips:
            raise ValueError(f"{slip}. Correct it; if it is a third group, give a `reference=`")
        controls = [key for key in keys if words_of(key) & CONTROL_WORDS]
        usual = groups[controls[0] if len(controls) == 1 else keys[-1]].label
        are_arms = (
            "group" in self.request.columns
            or self.roles["group"] in self.table.stacked
            or name_key(self.name("group")) in NAMES["group"]
        )
        if self.request.ranks and are_arms and 20 * sizes[rest[-1]] >= sizes[one]:
            self.records.notes.append(f"The reference is {show(usual)}; set it with `reference=`.")
            return usual
        raise ValueError(
            f"{place} is a third group, beside {show(groups[one].label)} and "
            f"{show(groups[other].label)}. To compare each group with one of them, name that one, "
            f"as in {say(reference=usual)}; for an interval for each, use "
            f"{say(by=self.name('group'), group=False)}"
        )

    def name_the_absent(self, keys: list[str], sums: Floats) -> None:
        """Warn of a group or a stratum that had rows, but only missing values."""
        last = max(self.table.numbers[record.entry.row] for record in self.records.kept)
        # A footnote stands in the column of groups, alone and below them all.
        dropped = [
            record
            for record in self.records.dropped
            if record.entry.rows > 1
            or self.table.numbers[record.entry.row] < last
            or sum(bool(column[record.entry.row].strip()) for column in self.table.columns) > 1
        ]
        sizes = sums.sum(axis=0)
        position = {key: index for index, key in enumerate(self.strata)}
        absent: dict[str, None] = {}
        for record in dropped:
            group, stratum = (self.key_of(record.label(role)) for role in ("group", "by"))
            labels = {role: show(tidy_label(record.label(role))) for role in ("group", "by")}
            if group not in keys and not is_missing(group):
                absent[f"group {labels['group']}"] = None
            elif stratum not in position and not is_missing(stratum):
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
            listed = ", ".join(list(absent)[:10]) + ", ..." * (len(absent) > 10)
            # One stray row is more likely a slip than a group that was lost.
            if self.roles.keys() & {"by", *TALLIES} or sum(each.entry.rows for each in lost) > 1:
                self.records.warnings.append(f"there are only missing values for {listed}")
            else:
                self.records.notes.append(f"There are only missing values for {listed}.")
