"""What single columns seem to hold, and the advice that follows from that."""

import re
from collections.abc import Collection, Sequence

from ..data.outcome_words import obvious_meaning, outcome_key
from ..support.validation import show
from .column import Column
from .names import (
    MEASUREMENT_WORDS,
    NAMES,
    OCCASION_WORDS,
    TOTALS,
    name_key,
    names_rates,
    names_subjects,
    words_of,
)
from .numbers import is_count, parts_of, plain_count
from .request import say
from .table import Table

# A column with a few misspelt outcomes is still taken, so that the error can name their row.
_SHARE_OF_OUTCOMES = 0.8


def holds_outcomes(column: Column, success: Collection[str]) -> bool:
    """`success` has the keys of the labels that the user named."""
    labels = column.labels
    if any(obvious_meaning(key) is None for key in success):
        return any(key in labels for key in success)
    obvious = sum(rows for key, rows in labels.items() if obvious_meaning(key) is not None)
    return obvious >= _SHARE_OF_OUTCOMES * labels.total() > 0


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


def names_total(name: str) -> bool:
    return name_key(name) in TOTALS | NAMES["trials"] or "total" in words_of(name)


def first_counts(table: Table, column: int) -> list[int]:
    return [plain_count(cell) or 0 for cell in table.columns[column].head()]


def adds_up(table: Table, parts: Sequence[int], total: int) -> bool:
    """Return whether some columns add up to another, in the first rows."""
    sums = map(sum, zip(*(first_counts(table, i) for i in parts), strict=True))
    return list(sums) == first_counts(table, total)


def _meaning_within(key: str) -> bool | None:
    """Return what "yes" means, and also "MRI positive"."""
    last = key.rpartition(" ")[2]
    return obvious_meaning(last if len(last) > 1 or last in "+-" else key)


def mirrored_column(table: Table, columns: Sequence[int], among: Sequence[int]) -> int | None:
    """Return the column whose labels are the names of `columns`, as in a crosstab of pairs."""
    names = [outcome_key(table.names[i]) for i in columns]
    for column in among:
        labels = table.columns[column].labels.keys() - TOTALS
        meanings = [set(map(_meaning_within, side)) for side in (labels, names)]
        is_alike = labels == set(names) or meanings == [{True, False}] * 2
        # Under a name such as "before", one misspelt label does not make groups of the rows.
        is_nearly = bool(labels & set(names)) and names_occasion(table.names[column])
        if (len(labels) == 2 and is_alike) or is_nearly:
            return column
    return None


def names_occasion(name: str) -> bool:
    words = words_of(name)
    return bool(words & (OCCASION_WORDS | {"first", "second", "rater", "reader"}))


def holds_fractions(table: Table, column: int) -> bool:
    """Return True for cells such as 7/20, unless the name says that they are dates."""
    if words_of(table.names[column]) & {"date", "day", "month", "time", "visit"}:
        return False
    cells = table.columns[column].sample
    return 3 * sum(parts_of(cell).trials is not None for cell in cells) >= 2 * len(cells) > 0


def stated_size(name: str) -> str | None:
    """Return the number of subjects in a heading such as "Placebo (n = 21)"."""
    found = re.search(r"\b[nN] ?= ?(\d[\d,. ]*\d|\d)", name)
    return found[1] if found else None


def advise(table: Table, used: Collection[int]) -> str:
    """Say how to read a table of this structure, whose names do not tell."""
    counts = count_columns(table, used)
    totals = [i for i in counts if names_total(table.names[i])]
    parts = [i for i in counts if i not in totals and max(first_counts(table, i)) > 1]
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
