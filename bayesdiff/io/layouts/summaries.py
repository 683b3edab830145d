"""Tables that are already counted: crosstabs, wide tables, fractions and rates."""

from collections.abc import Mapping, Sequence

from ...data.outcome_words import is_negation, obvious_meaning, outcome_key
from ..clues import (
    adds_up,
    count_columns,
    first_counts,
    holds_fractions,
    mirrors,
    names_occasion,
    names_total,
    stated_size,
)
from ..names import (
    COUNT_WORDS,
    GROUP_WORDS,
    NAMES,
    OUTCOME_WORDS,
    TOTALS,
    name_key,
    names_failures,
    words_of,
)
from ..numbers import plain_count
from ..request import say
from ..table import Columns, Table
from .advise import advise
from .wide import ARM_WORDS, wide_columns


class _Summary:
    def __init__(self, table: Table, named: Mapping[str, tuple[int, ...]]) -> None:
        self.table, self.named = table, named
        self.used = {i for columns in named.values() for i in columns}
        self.free = table.free(self.used)
        self.counts = count_columns(table, self.used)
        self.totals = [i for i in self.counts if names_total(table.names[i])]
        self.parts = [i for i in self.counts if i not in self.totals]

    def called(self, role: str) -> list[int]:
        return [i for i in self.free if name_key(self.table.names[i]) in NAMES[role]]

    def names(self, columns: Sequence[int]) -> tuple[str, ...]:
        return tuple(self.table.names[i] for i in columns)

    def as_options(self, roles: Columns) -> str:
        names = {role: self.names(columns) for role, columns in roles.items()}
        return say(**{role: each if len(each) > 1 else each[0] for role, each in names.items()})

    def wide(self) -> Columns | None:
        has_groups = "group" in self.named or any(
            i not in self.counts for i in self.called("group")
        )
        if has_groups or not (found := wide_columns(self.table, self.used)):
            return None
        columns, is_sure = found
        if not is_sure:
            raise ValueError(
                "each row has two sets of counts. If they are two independent groups, read them "
                f"with {self.as_options(columns)}; otherwise name one column each with "
                "`successes=` and `trials=`"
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
        if len(pairs) != 1 or max(max(first_counts(self.table, i)) for i in pairs[0]) < 2:
            return None
        one, other = pair = pairs[0]
        labelled = self.table.others(self.used | {*self.counts})
        rows = next((i for i in labelled if mirrors(self.table, i, self.names(pair))), None)
        if rows is not None and "group" not in self.named and names_occasion(names[rows]):
            return self.if_whole({"first": (rows,), "count": pair})
        if self.called("successes") and self.called("trials"):
            return None
        return self.if_whole({"successes": (one,), "failures": (other,)})

    def outcomes_down(self) -> Columns | None:
        """A row of successes and one of failures, under a column for each group."""
        if "group" in self.named or not self.free:
            return None
        rows = next((i for i in self.free if i not in self.counts), self.free[0])
        parts = [i for i in self.parts if i != rows]
        labels = self.table.columns[rows].labels
        keys = sorted(labels.keys() - TOTALS)
        # Other rows may be several endpoints, which do not add up to the group.
        are_opposite = len(keys) == 2 and (
            {obvious_meaning(key) for key in keys} == {True, False}
            or is_negation(*keys)
            or is_negation(*keys[::-1])
        )
        words = [words_of(name) for name in self.names(parts)]
        are_groups = any(each & (GROUP_WORDS | ARM_WORDS) for each in words)
        if (
            not are_opposite
            or labels.total() > len(labels)
            or len(parts) < 2
            or set(self.free) != {rows, *parts, *self.totals}
            or max(max(first_counts(self.table, i)) for i in parts) < 2
            or any(each & COUNT_WORDS - {"n"} or each == {"n"} for each in words)
            or any(obvious_meaning(outcome_key(name)) is not None for name in self.names(parts))
            or not (are_groups or words_of(self.table.names[rows]) & OUTCOME_WORDS)
        ):
            return None
        return self.if_whole({"outcome": (rows,), "count": tuple(parts)})

    def if_whole(self, roles: Columns) -> Columns:
        """Refuse a crosstab that may have more categories than these, or hold percentages."""
        parts = roles.get("count") or roles["successes"] + roles["failures"]
        down = roles["outcome"][0] if "outcome" in roles else None
        table, listed = self.table, self.table.listed(parts)
        rest = {i for i in self.counts if i not in parts and i != down}
        if rest and not any(adds_up(table, parts, total) for total in self.totals):
            cause = "they do not add up to" if self.totals else "they stand beside"
            raise ValueError(
                f"the columns {listed} may not count all subjects, since {cause} "
                f"{table.listed(self.totals or rest)}. {advise(table, self.used)}"
            )
        cells = [first_counts(table, i) for i in parts]
        labels = table.columns[self.free[0] if down is None else down].head()
        rows = [
            row
            for label, *row in zip(labels, *cells, strict=True)
            if name_key(label) not in TOTALS or len(labels) == 1
        ]
        sums = list(map(sum, zip(*rows, strict=True)))
        sizes = [stated_size(name) for name in self.names(parts)]
        if down is not None and any(
            n and plain_count(n) != each for n, each in zip(sizes, sums, strict=True)
        ):
            raise ValueError(
                f"the columns {listed} do not add up to the numbers in their names. "
                + advise(table, self.used)
            )
        known = {name_key(table.names[i]) for i in self.counts}
        margins = {
            "in each row": list(map(sum, rows)),
            "in each column": sums,
            "in all": [sum(sums)],
        }
        for where, found in margins.items():
            # Rounded percentages may be one out.
            if found and set(found) <= {99, 100, 101} and not known & {"failures", "trials"}:
                raise ValueError(
                    f"the numbers in {listed} add up to about 100 {where}, so they may be "
                    "percentages, which do not give the counts. If they are counts, use "
                    + self.as_options(roles)
                )
        return roles

    def fractions(self) -> Columns | None:
        """Cells such as 7/20, which in a column of no telling name may as well be dates."""
        found = [i for i in self.free if holds_fractions(self.table, i)]
        if len(found) != 1 or self.called("outcome") not in ([], found):
            return None
        name = self.table.names[found[0]]
        is_telling = words_of(name) & (OUTCOME_WORDS | NAMES["successes"] | {"n"})
        return {"successes": (found[0],)} if is_telling else None


def find_summary(table: Table, named: Mapping[str, tuple[int, ...]]) -> Columns:
    """Return the roles in a table whose names and numbers show it to be a summary, if it is."""
    summary = _Summary(table, named)
    for column in summary.called("outcome"):
        labels = table.columns[column].labels
        if labels.total() > 2 * len(labels) and not summary.totals:
            return {}  # An outcome that many rows share is that of single subjects.
    finders = (summary.wide, summary.outcomes_across, summary.outcomes_down, summary.fractions)
    return next(filter(None, (find() for find in finders)), {})
