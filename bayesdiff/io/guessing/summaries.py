"""Guessing the layout of a table that is already counted, or advising how to read it.

Such a table is a crosstab, has both arms of a study in one row, or holds fractions such as 7/20.
"""

from collections.abc import Collection, Mapping, Sequence

from ...data.outcome_words import is_negation, obvious_meaning, outcome_key
from ...support.validation import show
from ..names import (
    CONTROL_WORDS,
    COUNT_WORDS,
    GROUP_WORDS,
    NAMES,
    OCCASION_WORDS,
    OUTCOME_WORDS,
    SITE_WORDS,
    TOTALS,
    name_key,
    names_failures,
    names_rates,
    names_sizes,
    words_of,
)
from ..numbers import is_count, plain_count
from ..request import say
from ..table import Columns, Table
from .clues import (
    adds_up,
    count_columns,
    first_counts,
    holds_fractions,
    mirrors,
    names_occasion,
    names_total,
    numbers_rows,
    stated_size,
)

# The names of metafor, netmeta and the textbooks: successes, then trials or failures.
_WIDE_NAMES = (
    ("ai ci", "trials", "n1i n2i"),
    ("ai ci", "failures", "bi di"),
    ("tpos cpos", "failures", "tneg cneg"),
    ("xt xc", "trials", "nt nc"),
    ("ee ec", "trials", "ne nc"),
)
_SUCCESS_WORDS = NAMES["successes"] | {"event", "r", "deaths", "cases"}
ARM_WORDS = CONTROL_WORDS | {"treatment", "treated", "trt", "active", "experimental"}
_SECOND_WORDS = CONTROL_WORDS | {"c", "0"}
_MOST_ACROSS = 20
_MOST_DOWN = 50
_SIZES = {"count", "len", "size", "total"}
_OF_SUBJECTS = "`group=` and `outcome=` (a row per subject)"
_OF_PAIRS = "`first=` and `second=` (a row per pair)"
_OF_COUNTS = "`successes=` and either `trials=` or `failures=` (rows of counts)"


def find_summary(table: Table, named: Mapping[str, tuple[int, ...]]) -> Columns:
    """Return the roles in a table whose names and numbers show it to be a summary, if it is."""
    summary = _Summary(table, named)
    for column in summary.called("outcome"):
        labels = table.columns[column].labels
        if labels.total() > 2 * len(labels) and not summary.totals:
            return {}  # An outcome that many rows share is that of single subjects.
    finders = (summary.wide, summary.outcomes_across, summary.outcomes_down, summary.fractions)
    return next(filter(None, (find() for find in finders)), {})


class _Summary:
    """The layouts that a summary may have. Each method returns the roles if its layout fits."""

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
    is_sure = bool(words & ARM_WORDS) or words in ({"e", "c"}, {"t", "c"}, {"1", "2"}, {"a", "b"})
    if not (is_sure or all(whole)):
        return None  # These are the counts of all subjects, beside those of a subgroup.
    columns = {role: tuple(arms[arm][role] for arm in whole) for role in ("successes", "trials")}
    return columns, (is_sure or has_studies) and not words & OCCASION_WORDS


def advise(table: Table, used: Collection[int]) -> str:
    """Say how to read a table of this structure."""
    free, counts = table.free(used), count_columns(table, used)
    # A first column of 1, 2, ... only numbers the rows, unless it is all that labels two groups.
    if counts[:1] == [0] and numbers_rows(table, 0) and (len(table) > 2 or counts != free):
        free, counts = free[1:], counts[1:]
    if sized := tuple(
        table.names[i]
        for i in free
        if holds_fractions(table, i) or (i in counts and stated_size(table.names[i]))
    ):
        way = say(successes=sized if len(sized) > 1 else sized[0])
        groups = ", a column for each group" if len(sized) > 1 else ""
        return f"If the cells are successes, with their trials{groups}, use {way}"
    crosstab = _as_crosstab(table, free, counts)
    ways = [_as_counts(table, counts) if crosstab else _OF_COUNTS]
    if len(counts) >= 4:
        ways.append("the same, naming two columns each (a row has both groups)")
    if both := _as_two_groups(table, counts[-4:]):
        return (
            f"If a row has the counts of two groups, use {both}. Otherwise name them with {ways[0]}"
        )
    # In what a group-by writes, "count" or "size" is the trials, not one more outcome.
    has_trials = len(counts) == 2 and any(words_of(table.names[i]) & _SIZES for i in counts)
    if crosstab and not has_trials:
        ways.append(crosstab)
    else:
        ways[:0] = [_OF_SUBJECTS, _OF_PAIRS]
    is_data = any(is_count(name) and obvious_meaning(name) is None for name in table.names)
    start = "If the first row is data, add a header. Otherwise name" if is_data else "Name"
    advice = f"{start} them with {'; '.join(ways[:-1])}; or {ways[-1]}"
    sizes = [i for i in counts if names_sizes(table.names[i])]
    if len(sizes) == 1 and len(free) > 2 and not crosstab:
        name = table.names[sizes[0]]
        advice += f". If a row stands for {show(name)} subjects or pairs, add {say(count=name)}"
    if truths := [name for name in table.names if name_key(name) in NAMES["truth"]]:
        advice += f". To count agreement with {show(truths[0])}, add {say(truth=truths[0])}"
    return advice


def _as_counts(table: Table, counts: list[int]) -> str:
    """Of two columns, name the one that may be the trials."""
    if len(counts) != 2:
        return _OF_COUNTS
    for part, whole in (counts, counts[::-1]):
        rows = zip(first_counts(table, part), first_counts(table, whole), strict=True)
        if all(x <= n for x, n in rows):
            name, other = table.names[part], table.names[whole]
            return (
                f"{say(successes=name, trials=other)} if {show(other)} counts all subjects, or "
                "`successes=` and `failures=` (rows of counts)"
            )
    return _OF_COUNTS


def _as_two_groups(table: Table, counts: list[int]) -> str | None:
    """Advise on four columns such as y1, n1, y2, n2, of which the second and fourth are sizes."""
    if len(counts) < 4 or not all(words_of(table.names[i]) & NAMES["trials"] for i in counts[1::2]):
        return None
    names = tuple(table.names[i] for i in counts)
    return say(successes=names[::2], trials=names[1::2])


def _as_crosstab(table: Table, free: list[int], counts: list[int]) -> str | None:
    """Advise on a small table of counts in which each label has one row."""
    labels = [i for i in free if not table.columns[i].is_numeric] or free[:1]
    if len(labels) != 1 or len(table) > _MOST_DOWN or len(counts) > _MOST_ACROSS:
        return None
    columns = [i for i in counts if i != labels[0]]
    if len(columns) < 2 or not table.columns[labels[0]].never_repeats():
        return None
    if max(max(first_counts(table, i)) for i in columns) < 2:
        return None
    parts = [i for i in columns if not names_total(table.names[i])]
    # A column that is the sum of the others is a total, whatever it is called.
    sums = [i for i in parts if len(parts) > 2 and adds_up(table, sorted({*parts} - {i}), i)]
    parts = [i for i in parts if [i] != sums] if len(parts) > 1 else columns
    rows, names = table.names[labels[0]], tuple(table.names[i] for i in parts)
    but = f", if {table.listed(sums)} is its total" if len(sums) == 1 else ""
    return (
        f"{say(count=names)} (a crosstab that counts each subject once{but}), with "
        f"{say(group=rows)} if its rows are groups, {say(outcome=rows)} if they are outcomes, "
        f"or {say(first=rows)} if rows and columns are two results of the same subjects"
    )
