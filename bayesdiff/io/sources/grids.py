"""From a file's rows to the table among them."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ...data.outcome_words import (
    is_missing,
    obvious_meaning,
    outcome_key,
    same_vocabulary,
    tidy_label,
)
from ...support.arrays import Ints
from ...support.display import counted
from ...support.validation import show
from ..column import ArrowColumn, Column
from ..names import TOTALS, name_key
from ..numbers import is_number
from ..table import Table, check_shape
from .header import HEADER_WITHIN, column_names, find_header, has_row_names, table_under
from .source import Grid

_BATCH_CELLS = 500_000


def grid_table(grid: Grid, asked: Collection[str]) -> Table:
    """Return the table under the header. `asked` are names that the user expects in it."""
    numbered = (pair for pair in enumerate(grid.rows(), 1) if tidy_label("".join(pair[1])))
    top = list(islice(numbered, 2 * HEADER_WITHIN))
    if not top:
        raise ValueError("the file is empty")
    rows = [row for _, row in top]
    check_shape(0, max(map(len, rows)))
    position = find_header(rows, {name_key(name) for name in asked}, grid)
    header_row, header = top[position]
    if has_row_names(rows[position:], grid):
        header = ["", *header]
    names = column_names(header, rows[position - 1] if position else ())
    if position == len(top) - 1:
        raise ValueError(f"the file has no data under its header {show(names)}")

    columns = grid.columns(header_row, len(header)) or _columns(grid, header_row, header)
    below = len(columns[0])
    numbers = np.arange(below) + header_row + 1
    empty = _rows_that_are(columns, [""] * len(header))
    like_header = _rows_that_are(columns, header)
    are_headers, notes, warnings = _judge_header_rows(columns, header, like_header, empty)
    repeated = like_header if are_headers else like_header[:0]
    if len(empty) + len(repeated):
        kept = np.delete(np.arange(below), np.concatenate([empty, repeated]))
        columns, numbers = [column.take(kept) for column in columns], numbers[kept]
    table = table_under(names, columns, numbers)
    left_out = {
        "above the header": position,
        "empty": header_row - 1 - position + len(empty),
        "repeating the header": len(repeated),
    }
    return replace(
        table,
        header_row=header_row,
        separator=grid.separator,
        notes=[*grid.notes, *notes],
        warnings=warnings,
        empty_rows=int((empty + header_row + 1 < numbers[-1]).sum()),
        source_rows=header_row - 1 + below,
        left_out=Counter(left_out) + table.left_out,
    )


def _judge_header_rows(
    columns: list[Column], header: list[str], rows: Ints, empty: Ints
) -> tuple[bool, list[str], list[str]]:
    """Tell whether the rows that spell the header repeat it, and give notes and warnings on that.

    A header comes again where files were joined. But under "treatment,success", the same words
    are also a treated subject's success. The other rows show which it is: a name that could not be
    a value of its column speaks for a header, and one that is a value speaks for data.
    """
    others = np.delete(np.arange(len(columns[0])), np.concatenate([rows, empty]))
    if not len(rows) or not len(others):
        return True, [], []
    is_value, is_foreign = False, False
    for column, name in zip(columns, map(str.strip, header), strict=True):
        cells, key = column.take(others), outcome_key(name)
        if is_missing(key):
            continue
        meanings = set(map(obvious_meaning, cells.labels))
        if any(same_vocabulary(key, each) for each in cells.labels) or cells.equals(name).any():
            is_value = True
        elif meanings == {True, False} or (cells.is_numeric and not is_number(name)):
            return True, [], []
        elif cells.sample and (len(cells.labels) != 1 or None not in meanings):
            is_foreign = True
    cause = f"{counted(len(rows), 'row')} with the same words as the header"
    # Joined files seldom put two headers next to each other, or one after every few rows.
    are_many = (np.diff(rows) == 1).any() or len(rows) >= max(3, len(others) / 5)
    if not is_foreign or (is_value and are_many):
        return False, [f"Read as data: {cause}."], []
    doubt = f"left out as a repeated header: {cause}. If such rows are data, rename the columns"
    return True, [], [doubt] if is_value or len(rows) > len(others) else []


def _rows_that_are(columns: list[Column], cells: list[str]) -> Ints:
    rows = np.flatnonzero(columns[0].equals(cells[0].strip()))
    for column, cell in zip(columns[1:], cells[1:], strict=True):
        if len(rows):
            rows = rows[column.take(rows).equals(cell.strip())]
    return rows


def _even_rows(grid: Grid, header_row: int, header: list[str]) -> Iterator[list[str]]:
    """Yield each row under the header, at the header's width."""
    width = len(header)
    named = max(i for i, name in enumerate(header) if tidy_label(name)) + 1
    for number, row in islice(enumerate(grid.rows(), 1), header_row, None):
        if len(row) == width + 1 and not row[0].strip() and name_key(row[-1]) in TOTALS:
            # Google Analytics writes the label of its totals after the last column.
            row = [row[-1], *row[1:-1]]
        if len(row) > width and "".join(row[named:]).strip():
            raise ValueError(
                f"row {number:,} has {len(row)} fields, but the header in row "
                f"{header_row} has {width}. Put quotes around a value that holds "
                f"{show(grid.separator)}"
            )
        yield row if len(row) == width else row[:width] + [""] * (width - len(row))


def _columns(grid: Grid, header_row: int, header: list[str]) -> list[Column]:
    # Short rows are filled up, so a small file may make a huge table.
    check_shape(grid.length(), len(header))
    rows, size = _even_rows(grid, header_row, header), _BATCH_CELLS // len(header)
    batch = list(islice(rows, size))
    if len(batch) < size:
        return [Column.of(cells) for cells in zip(*batch, strict=True)]
    # As Python strings, the cells of a large file would take ten times its size.
    import pyarrow as pa

    chunks = []
    while batch:
        chunks.append([pa.array(cells, pa.string()) for cells in zip(*batch, strict=True)])
        batch = list(islice(rows, size))
    return [ArrowColumn(pa.chunked_array(parts)) for parts in zip(*chunks, strict=True)]
