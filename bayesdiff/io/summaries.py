"""Tables that are already counted: crosstabs, wide tables, fractions and rates."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

from ..data.outcome_words import is_negation, obvious_meaning, outcome_key
from ..support.validation import show
from .advice import say
from .names import (
    CONTROL_WORDS,
    COUNT_WORDS,
    GROUP_WORDS,
    MEASUREMENT_WORDS,
    NAMES,
    OCCASION_WORDS,
    OUTCOME_WORDS,
    SITE_WORDS,
    TOTALS,
    name_key,
    names_failures,
    names_rates,
    names_subjects,
    words_of,
)
from .numbers import is_count, parts_of, plain_count
from .table import Table

#: The columns of each role. Several stand for several groups, or for several outcomes.
Columns: TypeAlias = dict[str, tuple[int, ...]]

# The names of metafor, netmeta and the textbooks: successes, then trials or failures.
_WIDE_NAMES = (
    ("ai ci", "trials", "n1i n2i"),
    ("ai ci", "failures", "bi di"),
    ("tpos cpos", "failures", "tneg cneg"),
    ("xt xc", "trials", "nt nc"),
    ("ee ec", "trials", "ne nc"),
)
_SUCCESS_WORDS = NAMES["successes"] | {"event", "r", "deaths", "cases"}
_ARM_WORDS = CONTROL_WORDS | {"treatment", "treated", "trt", "active", "experimental"}
_SECOND_WORDS = CONTROL_WORDS | {"c", "0"}


def count_columns(table: Table, used: Collection[int]) -> list[int]:
    """Return the free columns that may count subjects."""
    return [
        i
        for i in table.free(used)
        if table.columns[i].holds_counts
        and not names_rates(table.names[i])
        and not names_subjects(table.names[i])
        and not words_of(table.names[i]) <= MEASUREMENT_WORDS
    ]


def _is_total(name: str) -> bool:
    return name_key(name) in TOTALS | NAMES["trials"] or "total" in words_of(name)


def _counts(table: Table, column: int) -> list[int]:
    return [plain_count(cell) or 0 for cell in table.columns[column].head()]


def adds_up(table: Table, parts: Sequence[int], total: int) -> bool:
    """Return whether some columns add up to another, in the first rows."""
    sums = map(sum, zip(*(_counts(table, i) for i in parts), strict=True))
    return list(sums) == _counts(table, total)


def wide_columns(table: Table, used: Collection[int]) -> tuple[Columns, bool] | None:
    """Return the columns of two arms in one row, and whether their names leave no doubt."""
    numeric = {name_key(table.names[i]): i for i in table.free(used)}
    for successes, role, sizes in _WIDE_NAMES:
        if numeric.keys() >= {*successes.split(), *sizes.split()}:
            named = {"successes": successes, role: sizes}
            return {r: tuple(numeric[n] for n in names.split()) for r, names in named.items()}, True
    arms: dict[frozenset[str], dict[str, int]] = {}
    for column in table.free(used):
        words = words_of(table.names[column])
        if words & (_SUCCESS_WORDS | NAMES["trials"]) and not names_rates(table.names[column]):
            role = "successes" if words & _SUCCESS_WORDS else "trials"
            arm = frozenset(words - _SUCCESS_WORDS - NAMES["trials"])
            if table.columns[column].holds_counts:
                arms.setdefault(arm, {}).setdefault(role, column)
    whole = [arm for arm in arms if len(arms[arm]) == 2]
    if len(whole) == 3 and frozenset() in whole:
        whole.remove(frozenset())  # Both arms together.
    if len(whole) != 2:
        return None
    whole.sort(key=lambda arm: bool(arm & _SECOND_WORDS) + 0.5 * bool(arm & {"2"}))
    words = {*whole[0], *whole[1]}
    has_studies = any(words_of(name) & SITE_WORDS for name in table.names)
    is_sure = bool(words & _ARM_WORDS) or words in ({"e", "c"}, {"t", "c"}, {"1", "2"}, {"a", "b"})
    if not (is_sure or all(whole)):
        return None  # Counts of all, beside those of a part.
    columns = {role: tuple(arms[arm][role] for arm in whole) for role in ("successes", "trials")}
    return columns, (is_sure or has_studies) and not words & OCCASION_WORDS


def mirrored_column(table: Table, columns: Sequence[int], among: Sequence[int]) -> int | None:
    """Return the column whose labels are the names of `columns`, as in a crosstab of pairs."""
    names = [outcome_key(table.names[i]) for i in columns]
    for column in among:
        labels = table.columns[column].labels.keys() - TOTALS
        meanings = [{obvious_meaning(key) for key in side} for side in (labels, names)]
        if len(labels) == 2 and (labels == set(names) or meanings == [{True, False}] * 2):
            return column
    return None


def names_occasion(name: str) -> bool:
    words = words_of(name)
    return bool(words & (OCCASION_WORDS | {"first", "second", "rater", "reader"}))


class _Summary:
    def __init__(self, table: Table, named: Mapping[str, tuple[int, ...]]) -> None:
        self.table, self.named = table, named
        self.used = {i for columns in named.values() for i in columns}
        self.free = table.free(self.used)
        self.counts = count_columns(table, self.used)
        self.totals = [i for i in self.counts if _is_total(table.names[i])]
        self.parts = [i for i in self.counts if i not in self.totals]

    def called(self, role: str) -> list[int]:
        return [i for i in self.free if name_key(self.table.names[i]) in NAMES[role]]

    def names(self, columns: Sequence[int]) -> tuple[str, ...]:
        return tuple(self.table.names[i] for i in columns)

    def wide(self) -> Columns | None:
        has_groups = "group" in self.named or any(
            i not in self.counts for i in self.called("group")
        )
        if has_groups or not (found := wide_columns(self.table, self.used)):
            return None
        columns, is_sure = found
        if not is_sure:
            options = {role: self.names(each) for role, each in columns.items()}
            raise ValueError(
                "each row has two sets of counts. If they are two independent groups, read them "
                f"with {say(**options)}; otherwise name one column each with `successes=` and "
                "`trials=`"
            )
        return columns

    def outcomes_across(self) -> Columns | None:
        """A column of successes and one of failures."""
        names = self.table.names
        pairs = [
            (one, other)
            for one in self.parts[:20]
            for other in self.parts[:20]
            if names_failures(names[other], names[one])
            and (
                obvious_meaning(outcome_key(names[one]))
                or name_key(names[one]) in NAMES["successes"]
                or not names_failures(names[other], "")
            )
        ]
        # Columns of 0 and 1 are results of single subjects.
        if len(pairs) != 1 or max(max(_counts(self.table, i)) for i in pairs[0]) < 2:
            return None
        one, other = pair = pairs[0]
        rows = mirrored_column(self.table, pair, self.table.others(self.used | {*self.counts}))
        if rows is not None and "group" not in self.named and names_occasion(names[rows]):
            self.check_whole(pair)
            return {"first": (rows,), "count": pair}
        if self.called("successes") and self.called("trials"):
            return None
        self.check_whole(pair)
        return {"successes": (one,), "failures": (other,)}

    def outcomes_down(self) -> Columns | None:
        """A row of successes and one of failures, under a column for each group."""
        if "group" in self.named or not self.free:
            return None
        rows, parts = self.free[0], [i for i in self.parts if i != self.free[0]]
        labels = self.table.columns[rows].labels
        keys = sorted(labels.keys() - TOTALS)
        # Other rows may be several endpoints, which do not add up to the group.
        are_opposite = len(keys) == 2 and (
            {obvious_meaning(key) for key in keys} == {True, False}
            or is_negation(*keys)
            or is_negation(*keys[::-1])
        )
        words = [words_of(name) for name in self.names(parts)]
        are_groups = any(each & (GROUP_WORDS | _ARM_WORDS) for each in words)
        if (
            not are_opposite
            or labels.total() > len(labels)
            or len(parts) < 2
            or set(self.free) != {rows, *parts, *self.totals}
            or max(max(_counts(self.table, i)) for i in parts) < 2
            or any(each & COUNT_WORDS - {"n"} or each == {"n"} for each in words)
            or any(obvious_meaning(outcome_key(name)) is not None for name in self.names(parts))
            or not (are_groups or words_of(self.table.names[rows]) & OUTCOME_WORDS)
        ):
            return None
        self.check_whole(parts, down=rows)
        return {"outcome": (rows,), "count": tuple(parts)}

    def check_whole(self, parts: Sequence[int], down: int | None = None) -> None:
        """Refuse a crosstab that may have more categories than these, or hold percentages."""
        table, listed = self.table, self.table.listed(parts)
        rest = {i for i in self.counts if i not in parts and i != down}
        if rest and not any(adds_up(table, parts, total) for total in self.totals):
            raise ValueError(
                f"the columns {listed} may not count all subjects, since they stand beside "
                f"{table.listed(rest)}. {advise(table, self.used)}"
            )
        cells = [_counts(table, i) for i in parts]
        if down is not None:
            kept = [name_key(label) not in TOTALS for label in table.columns[down].head()]
            sums = [sum(c for c, keep in zip(each, kept, strict=True) if keep) for each in cells]
        else:
            sums = list(map(sum, zip(*cells, strict=True)))
        sizes = [stated_size(name) for name in self.names(parts)]
        if down is not None and any(
            n and plain_count(n) != each for n, each in zip(sizes, sums, strict=True)
        ):
            raise ValueError(
                f"the columns {listed} do not add up to the numbers in their names. "
                + advise(table, self.used)
            )
        if set(sums) == {100} and not any(name_key(n) == "failures" for n in self.names(parts)):
            raise ValueError(
                f"the numbers in {listed} add up to 100 in each group, so they may be "
                f"percentages, which do not give the counts. {advise(table, self.used)}"
            )

    def fractions(self) -> Columns | None:
        """Cells such as 7/20, which in a column of no telling name may as well be dates."""
        found = [i for i in self.free if holds_fractions(self.table, i)]
        if len(found) != 1 or self.called("outcome") not in ([], found):
            return None
        name = self.table.names[found[0]]
        is_telling = words_of(name) & (OUTCOME_WORDS | NAMES["successes"] | {"n"})
        is_alone = len(self.table.names) <= 2 and not words_of(name) & MEASUREMENT_WORDS
        is_short = len(self.table) == 1 or len(self.table.names) > 1
        return {"successes": (found[0],)} if is_telling or (is_alone and is_short) else None


def holds_fractions(table: Table, column: int) -> bool:
    cells = table.columns[column].sample
    return 3 * sum(parts_of(cell).trials is not None for cell in cells) >= 2 * len(cells) > 0


def find_summary(table: Table, named: Mapping[str, tuple[int, ...]]) -> Columns:
    """Return the roles in a table whose names and numbers show it to be a summary, if it is."""
    summary = _Summary(table, named)
    for column in summary.called("outcome"):
        labels = table.columns[column].labels
        if labels.total() > 2 * len(labels) and not summary.totals:
            return {}  # An outcome that many rows share is that of single subjects.
    finders = (summary.wide, summary.outcomes_across, summary.outcomes_down, summary.fractions)
    return next(filter(None, (find() for find in finders)), {})


def stated_size(name: str) -> str | None:
    """Return the number of subjects in a heading such as "Placebo (n = 21)"."""
    found = re.search(r"\b[nN] ?= ?(\d[\d,. ]*\d|\d)", name)
    return found[1] if found else None


def advise(table: Table, used: Collection[int]) -> str:
    """Say how to read a table of this structure, whose names do not tell."""
    counts = count_columns(table, used)
    totals = [i for i in counts if _is_total(table.names[i])]
    parts = [i for i in counts if i not in totals and max(_counts(table, i)) > 1]
    labels = [i for i in table.free(used) if not table.columns[i].is_numeric]
    names = tuple(table.names[i] for i in parts)
    if sized := tuple(
        table.names[i]
        for i in table.free(used)
        if holds_fractions(table, i) or (i in counts and stated_size(table.names[i]))
    ):
        way = say(successes=sized if len(sized) > 1 else sized[0])
        groups = ", a column for each group" * (len(sized) > 1)
        return f"If the cells are successes, with their trials{groups}, use {way}"
    if len(labels) > 1 and len(parts or totals) == 1:
        name = table.names[(parts or totals)[0]]
        return (
            f"If column {show(name)} says how many subjects a row stands for, use "
            f"{say(count=name)} with `group=` and `outcome=` (two groups), or with `first=` and "
            "`second=` (two results of each subject)"
        )
    ways = ["`successes=` and either `trials=` or `failures=` (rows of counts)"]
    if len(counts) >= 4:
        ways.append("the same, naming two columns each (a row has both groups)")
    # Where each label has one row, the rows are not single subjects.
    if len(counts) > 1 and len(labels) == 1 and table.columns[labels[0]].never_repeats():
        parts = [i for i in counts if i not in totals]
        names = tuple(table.names[i] for i in parts)
    if len(parts) > 1 and len(labels) <= 1 and len(table) <= 50:
        rows = table.names[labels[0]] if labels else table.names[0]
        ways.append(
            f"{say(count=names)} (a crosstab that counts each subject once), with "
            f"{say(group=rows)} if its rows are groups, {say(outcome=rows)} if they are outcomes, "
            f"or {say(first=rows)} if rows and columns are two results of the same subjects"
        )
    else:
        ways[:0] = [
            "`group=` and `outcome=` (a row per subject)",
            "`first=` and `second=` (a row per pair)",
        ]
    is_data = any(is_count(name) and obvious_meaning(name) is None for name in names)
    start = "If the first row is data, add a header. Otherwise name" if is_data else "Name"
    return f"{start} them with {'; '.join(ways[:-1])}; or {ways[-1]}"
