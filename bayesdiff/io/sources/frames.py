"""Tables from pandas and polars data frames, and from Arrow."""

import re
from typing import Any

import numpy as np

from ...data.outcome_words import tidy_label
from ..arrow_column import ArrowColumn
from ..column import Column, cell_text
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
        kept = [each for each in frame.get_columns() if not each.dtype.is_object()]
        return _table([each.name for each in kept], [_column(each.to_arrow()) for each in kept])
    return _pandas_table(frame)


def _table(names: list[str], columns: list[Column]) -> Table:
    if not columns:
        raise ValueError("the table has no columns")
    return table_under(list(map(tidy_label, names)), columns, np.arange(len(columns[0])) + 1)


def _column(array: Any) -> Column:
    import pyarrow as pa

    array = array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])
    kind = array.type
    if pa.types.is_nested(kind) or pa.types.is_null(kind) or isinstance(kind, pa.BaseExtensionType):
        return Column(np.zeros(len(array), np.int8), [""])
    if pa.types.is_float16(kind):
        array = array.cast("float64")
    return ArrowColumn(array.cast("large_string") if pa.types.is_string_view(kind) else array)


def _pandas_column(values: Any) -> Column:
    import pyarrow as pa

    try:
        array = pa.array(values, from_pandas=True)
        # Intervals and periods are told by their text, not by the numbers that store them.
        if not isinstance(getattr(array.type, "value_type", array.type), pa.BaseExtensionType):
            return _column(array)
    except (pa.ArrowException, TypeError, OverflowError):
        pass
    cells = zip(values, np.asarray(values.isna()), strict=True)
    return Column.of("" if absent else cell_text(value) for value, absent in cells)


def _pandas_table(frame: Any) -> Table:
    import pandas as pd

    names = [
        " ".join(map(cell_text, name)) if isinstance(name, tuple) else cell_text(name)
        for name in frame.columns
    ]
    # What pandas calls columns that have no name. A 0 and a 1 would pass for outcomes.
    if isinstance(frame.columns, pd.RangeIndex) and frame.columns.name is None:
        names = [""] * len(names)
    names = [re.sub(r"^Unnamed: \d+$", "", name) for name in names]
    values = [frame.iloc[:, i] for i in range(len(names))]
    # The labels of a crosstab or of a group-by stand in the index.
    for level in reversed(range(frame.index.nlevels)):
        index = frame.index.get_level_values(level)
        name = cell_text(index.name)
        if (name and name not in names) or (not name and index.dtype.kind not in "iu"):
            names.insert(0, name)
            values.insert(0, index)
    return _table(names, list(map(_pandas_column, values)))


def arrow_table(table: Any) -> Table:
    names = [re.sub(r"__index_level_\d+__", "", name) for name in table.column_names]
    return _table(names, list(map(_column, table.columns)))
