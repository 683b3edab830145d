"""Undoing what a table does only for the eye: being turned, merged cells, a last row of sums."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...data.outcome_words import tidy_label
from ...support.arrays import Bools, Ints
from ...support.validation import show
from ..column import UNCALCULATED, Column, count_distinct
from ..counting.records import is_label
from ..names import NAMES, SITE_WORDS, TOTALS, name_key, names_failures, names_subjects, words_of
from ..numbers import is_quantity
from ..request import TALLIES
from ..table import TOTAL, Roles, Table
from .clues import holds_outcomes
from .totals import note_on_totals

_MOST_TURNED = 20


def upright(table: Table) -> Table:
    """Turn a table that has a row of successes and a row of trials, under a column a group."""
    if len(table) > _MOST_TURNED or len(table.names) < 2 or table.parts is not None:
        return table
    labels = [tidy_label(cell) for cell in table.columns[0].head()]
    keys = {name_key(label) for label in labels}
    cells = [column.head() for column in table.columns[1:]]
    if not (
        len(keys) == len(labels)
        and keys & NAMES["successes"] - {"success", "positive"}
        and keys & NAMES["trials"]
        and not any(name_key(name) in NAMES["trials"] - TOTALS for name in table.names[1:])
        and not any(names_failures(one, other) for one in labels for other in labels)
        and all(is_quantity(cell) for column in cells for cell in column)
    ):
        return table
    is_other = [name_key(label) not in NAMES["successes"] | NAMES["trials"] for label in labels]
    table = table.without(np.array(is_other), "of other figures")
    labels, *cells = (column.head() for column in table.columns)
    turned = replace(
        table,
        names=["group", *map(tidy_label, labels)],
        columns=[Column.of(table.names[1:]), *map(Column.of, zip(*cells, strict=True))],
        numbers=np.arange(len(cells)) + 2,
        unnamed=frozenset(),
        origins=np.tile(np.arange(len(labels))[:, None], len(cells)),
    )
    return turned.with_note("Each column is a group, and is numbered as a row.")


def label_rows(table: Table, roles: Roles) -> tuple[Table, Roles]:
    """Make each row of a wide table a stratum, named by the column that tells the rows apart."""
    rows = len(table) if table.origins is None else count_distinct(table.origins[0])
    if rows == 1:
        return table, roles
    free = table.free(roles.values())
    studies = [i for i in free if words_of(table.names[i]) & SITE_WORDS]
    for column in studies + [i for i in free if not table.columns[i].is_numeric]:
        keys = table.columns[column].keys
        if keys.all() and count_distinct(keys) == rows:
            return table, {**roles, "by": column}
    # No column does, as when two studies have one author. A total keeps its bare label.
    texts = next((table.columns[i] for i in free if not table.columns[i].is_numeric), None)
    numbers = (
        map(str, table.numbers) if table.parts is None else map(table.number, range(len(table)))
    )
    labels = [
        text if name_key(text) in TOTALS else f"{text} (row {number})" if text else number
        for text, number in zip(
            texts.head(len(table)) if texts else [""] * len(table), numbers, strict=True
        )
    ]
    return table.with_column("row", Column.of(labels)), {**roles, "by": len(table.names)}


def _fill_down(table: Table, index: int, is_block: Callable[[Ints, Ints], bool]) -> Table:
    """Repeat a column's labels into the blanks below them, if they seem to head blocks of rows.

    `is_block` decides, given the key of each label and the number of rows that it would cover.
    """
    column = table.columns[index]
    if [bool(cell.strip()) for cell in column.head(2)] != [True, False]:
        return table
    starts = np.flatnonzero(~column.equals(""))
    lengths = np.diff(starts, append=len(table))
    if 3 * len(starts) > 2 * len(table) or (lengths > 1).sum() < 2:
        return table
    if not is_block(column.keys[starts], lengths):
        return table
    table = table.with_cells(index, column.take(np.repeat(starts, lengths)))
    return table.with_note(f"A blank in {show(table.names[index])} is the label above it.")


def _labels_change(labels: Ints, lengths: Ints) -> bool:
    return bool((labels[1:] != labels[:-1]).all())


def _are_subjects(labels: Ints, lengths: Ints) -> bool:
    # Visitors who did not log in leave blanks too, but in runs of uneven length.
    return count_distinct(labels) == len(labels) and bool((lengths == lengths[0]).mean() >= 0.8)


def _are_long_blocks(labels: Ints, lengths: Ints) -> bool:
    return count_distinct(labels) == len(labels) and bool(lengths.min() > 2)


def fill_filters(table: Table, where: Mapping[str, Sequence[str]]) -> Table:
    """Fill merged cells in the columns of `where`, so that a label selects its whole block."""
    for name, labels in where.items():
        if "" not in labels:
            index = table.find("where", name)
            filled = _fill_down(table, index, _labels_change)
            if filled is not table and holds_outcomes(table.columns[index], ()):
                warning = (
                    f"a blank in {show(table.names[index])} is read as the label above it, as in "
                    "merged cells. If the column is a flag, fill in its blanks"
                )
                filled = replace(filled, warnings=[*filled.warnings, warning])
            table = filled
    return table


def fill_labels(table: Table, roles: Roles) -> Table:
    """Fill merged cells in the columns of labels, as a pivot table has them."""
    is_counted = roles.keys() & {"count", "successes", "failures"}
    rules = {
        i: _are_subjects for i in table.others(roles.values()) if names_subjects(table.names[i])
    }
    for role, index in roles.items():
        if role == "subject":
            rules[index] = _are_subjects
        elif role == "cluster" or (is_counted and (is_label(role) or role == "first")):
            rules[index] = _labels_change
        elif is_label(role):
            rules[index] = _are_long_blocks
    for index, is_block in rules.items():
        table = _fill_down(table, index, is_block)
    return table


def without_last_total(table: Table) -> Table:
    """Leave out a row of totals that ends a list of subjects, unless other rows have its label."""
    ends, columns = [len(table) - 1], table.columns[:1]
    if table.parts is not None:
        # Each file has its own last row, and may have another first column.
        ends[:0], columns = np.flatnonzero(np.diff(table.parts.codes)).tolist(), table.columns[:-1]
    is_total = np.zeros(len(table), bool)
    for column in columns:
        for word in {column[row].strip() for row in ends}:
            if name_key(word) in TOTALS - {"all"}:
                has_word = column.equals(word)
                is_total |= has_word & (has_word.sum() == has_word[ends].sum())
    return _without_totals(table, is_total)


def without_uncalculated_totals(table: Table, roles: Roles) -> Table:
    """Leave out rows of totals whose counts are formulas that no spreadsheet has yet worked out."""
    counts = [table.columns[roles[role]] for role in ("count", *TALLIES) if role in roles]
    is_total = np.any([column.equals(UNCALCULATED) for column in counts], axis=0)
    for row in np.flatnonzero(is_total).tolist():
        is_total[row] = any(name_key(column[row]) in TOTALS for column in table.columns)
    return _without_totals(table, is_total)


def _without_totals(table: Table, is_total: Bools) -> Table:
    if is_total.all() or not is_total.any():
        return table
    return table.with_note(note_on_totals(table, np.flatnonzero(is_total))).without(is_total, TOTAL)
