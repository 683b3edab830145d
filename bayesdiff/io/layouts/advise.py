"""The options that may read a table whose names do not tell how."""

from collections.abc import Collection

from ...data.outcome_words import obvious_meaning
from ...support.validation import show
from ..clues import (
    adds_up,
    count_columns,
    first_counts,
    holds_fractions,
    names_total,
    numbers_rows,
    stated_size,
)
from ..names import names_sizes, words_of
from ..numbers import is_count
from ..request import say
from ..table import Table

_MOST_ACROSS = 20
_MOST_DOWN = 50
_SIZES = {"count", "len", "size", "total"}
_OF_SUBJECTS = "`group=` and `outcome=` (a row per subject)"
_OF_PAIRS = "`first=` and `second=` (a row per pair)"
_OF_COUNTS = "`successes=` and either `trials=` or `failures=` (rows of counts)"


def advise(table: Table, used: Collection[int]) -> str:
    """Say how to read a table of this structure."""
    free, counts = table.free(used), count_columns(table, used)
    # Two rows that have no other labels are labelled by their numbers.
    if counts[:1] == [0] and numbers_rows(table, 0) and (len(table) > 2 or counts != free):
        free, counts = free[1:], counts[1:]
    if sized := tuple(
        table.names[i]
        for i in free
        if holds_fractions(table, i) or (i in counts and stated_size(table.names[i]))
    ):
        way = say(successes=sized if len(sized) > 1 else sized[0])
        groups = ", a column for each group" * (len(sized) > 1)
        return f"If the cells are successes, with their trials{groups}, use {way}"
    crosstab = _as_crosstab(table, free, counts)
    ways = [_as_counts(table, counts) if crosstab else _OF_COUNTS]
    if len(counts) >= 4:
        ways.append("the same, naming two columns each (a row has both groups)")
    # Beside a sum, a count is the trials, and no outcome of its own.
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
    # A total in any language would count everybody twice.
    sums = [i for i in parts if len(parts) > 2 and adds_up(table, sorted({*parts} - {i}), i)]
    parts = [i for i in parts if [i] != sums] if len(parts) > 1 else columns
    rows, names = table.names[labels[0]], tuple(table.names[i] for i in parts)
    but = f", if {table.listed(sums)} is its total" * (len(sums) == 1)
    return (
        f"{say(count=names)} (a crosstab that counts each subject once{but}), with "
        f"{say(group=rows)} if its rows are groups, {say(outcome=rows)} if they are outcomes, "
        f"or {say(first=rows)} if rows and columns are two results of the same subjects"
    )
