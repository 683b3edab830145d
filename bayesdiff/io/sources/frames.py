"""Tables from pandas and polars data frames, and columns from Arrow arrays."""

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any
from uuid import UUID

import numpy as np

from ...data.outcome_words import tidy_label
from ..column import NESTED, ArrowColumn, Column, cell_text
from ..table import Table, check_shape
from .header import table_under


def _library(source: object) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(source).__mro__}


def is_frame(source: object) -> bool:
    kinds = {kind.__name__ for kind in type(source).__mro__}
    return bool(_library(source) & {"pandas", "polars"} and kinds & {"DataFrame", "Series"})


def frame_table(frame: Any) -> Table:
    frame = frame.to_frame() if len(frame.shape) == 1 else frame
    check_shape(*frame.shape)
    if "polars" in _library(frame):
        return table_of(frame.columns, list(map(_polars_column, frame.get_columns())))
    import pandas as pd

    names = [
        " ".join(map(cell_text, name)) if isinstance(name, tuple) else cell_text(name)
        for name in frame.columns
    ]
    # pandas numbers columns that have no name, and the names 0 and 1 would pass for outcomes.
    if isinstance(frame.columns, pd.RangeIndex) and frame.columns.name is None:
        names = [""] * len(names)
    values = [frame.iloc[:, i] for i in range(len(names))]
    for level in reversed(range(frame.index.nlevels)):
        index = frame.index.get_level_values(level)
        if index_is_a_column(cell_text(index.name), index.dtype.kind in "iu", names):
            names.insert(0, cell_text(index.name))
            values.insert(0, index)
    return table_of(names, list(map(_pandas_column, values)))


def index_is_a_column(name: str, holds_integers: bool, names: Collection[str]) -> bool:
    """Return whether a level of a pandas index holds data, as the labels of a crosstab do."""
    return name not in names if name else not holds_integers


def table_of(names: Sequence[str], columns: list[Column]) -> Table:
    """Return the table of a source that names its columns, with rows numbered from 1."""
    if not columns:
        raise ValueError("the table has no columns")
    # pandas makes up these names when it reads a file.
    names = [re.sub(r"^Unnamed: \d+$", "", tidy_label(name)) for name in names]
    return table_under(names, columns, np.arange(len(columns[0])) + 1)


def without_lists(table: Table, asked: Collection[str]) -> Table:
    """Leave out the columns of lists or records that were not asked for, so that none misleads."""
    named = {index for name in asked for index in table.matches(name)}
    unused = [
        index
        for index, column in enumerate(table.columns)
        if index not in named and set(column.head()) - {""} == {NESTED}
    ]
    return table.only(table.others(unused)) if 0 < len(unused) < len(table.columns) else table


def constant_column(cell: str, rows: int) -> Column:
    return Column(np.zeros(rows, np.int8), [cell])


def _float32_text(value: float) -> str:
    return cell_text(np.float32(value))


def _uuid_text(value: bytes) -> str:
    return str(UUID(bytes=value))


def arrow_column(array: Any, text: Callable[[Any], str] = cell_text) -> Column:
    """Return the column of an Arrow array of any type."""
    import pyarrow as pa

    array = array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])
    if isinstance(kind := array.type, pa.BaseExtensionType):
        stored = pa.chunked_array([chunk.storage for chunk in array.chunks], kind.storage_type)
        return arrow_column(stored, _uuid_text if kind.extension_name == "arrow.uuid" else text)
    values = kind.value_type if pa.types.is_dictionary(kind) else kind
    if pa.types.is_nested(values) or pa.types.is_null(values):
        return constant_column("" if pa.types.is_null(values) else NESTED, len(array))
    if pa.types.is_float16(kind):
        return ArrowColumn(array.cast("float64"), lambda value: cell_text(np.float16(value)))
    if pa.types.is_string_view(kind) or pa.types.is_binary_view(kind):
        array = array.cast("large_string" if pa.types.is_string_view(kind) else "large_binary")
    elif pa.types.is_decimal(kind) and kind.bit_width < 128:
        array = array.cast(pa.decimal128(kind.precision, kind.scale))
    return ArrowColumn(array, _float32_text if pa.types.is_float32(values) else text)


def _object_text(value: object) -> str:
    return NESTED if isinstance(value, list | dict | set | np.ndarray) else cell_text(value)


def _polars_column(series: Any) -> Column:
    import pyarrow as pa

    if series.dtype.is_nested():
        return constant_column(NESTED, len(series))
    if not series.dtype.is_object():
        # Arrow has no 128-bit integers.
        with suppress(pa.ArrowException):
            return arrow_column(series.to_arrow())
    return Column.of(map(_object_text, series.to_list()))


def _pandas_column(values: Any) -> Column:
    import pandas as pd
    import pyarrow as pa

    # Arrow would give intervals and periods as the numbers that store them, and tuples as lists.
    kind = getattr(values.dtype, "categories", values).dtype
    if isinstance(kind, pd.IntervalDtype | pd.PeriodDtype):
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
        return Column(codes, ["" if pd.isna(each) else str(each) for each in distinct])
    if not (kind == "object" and any(isinstance(each, tuple) for each in islice(values, 100))):
        with suppress(pa.ArrowException, TypeError, ValueError, OverflowError):
            return arrow_column(pa.array(values, from_pandas=True))
    cells = zip(values, np.asarray(values.isna()), strict=True)
    return Column.of("" if absent else _object_text(value) for value, absent in cells)
