"""Files whose columns have names and types: which format a file has, and Parquet."""

import io
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..column import NESTED, Column, cell_text
from ..table import Table, check_shape
from .frames import arrow_column, constant_column, index_is_a_column, table_of
from .json_records import is_json, json_table
from .source import MAX_BYTES, UNPACKED, check_size, library_errors
from .statistics_packages import package_table

_SIGNATURES = {
    "Parquet": rb"PAR1\x15",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01[\x00-\x02]",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60",
    "SPSS": rb"\$FL[23]",
    "R": rb"RD[ABX][23]\r?\n[ABX]\r?\n|X\n\x00{3}[\x02\x03]|A\r?\n[23](\r?\n\d{6}){2}\r?\n",
}


def typed_format(content: bytes | str) -> str | None:
    """Return the name of the format that the first bytes show; None for delimited text."""
    if isinstance(content, bytes):
        for name, signature in _SIGNATURES.items():
            if re.match(signature, content):
                return name
    return "JSON" if is_json(content) else None


def typed_table(content: bytes | str, kind: str, encoding: str | None) -> Table:
    """Return the table in a file of one of the formats that `typed_format` names."""
    if kind == "JSON" or isinstance(content, str):
        return json_table(content, encoding)
    if kind == "R":
        raise ValueError(
            "the file is an R data file (.rds or .RData), which is not read. In R, save the data "
            'frame with write.csv(x, "x.csv", row.names = FALSE)'
        )
    if kind == "Parquet":
        return _parquet_table(content)
    return package_table(content, kind, encoding)


def _parquet_table(content: bytes) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    problem = "the file is not a readable Parquet file"
    with library_errors(problem):
        try:
            file = pq.ParquetFile(io.BytesIO(content))
        except pa.ArrowNotImplementedError:
            # Arrow lacks a type that the writer declared, such as the Int128 of polars. Under
            # another key the declared types are ignored, and Parquet's own are used.
            start, _, end = content.rpartition(b"ARROW:schema")
            file = pq.ParquetFile(io.BytesIO(content := b"other:schema".join([start, end])))
        about, fields = file.metadata, file.schema_arrow
        from_pandas = fields.pandas_metadata or {}
    check_shape(about.num_rows, about.num_columns)
    with library_errors(problem):
        leaves = [about.schema.column(i) for i in range(about.num_columns)]
        groups = list(map(about.row_group, range(about.num_row_groups)))
        # A run of one value takes no room in the file, but a cell takes four bytes or more here.
        least = about.num_rows * sum(max(4, leaf.length) for leaf in leaves)
        check_size(max(least, sum(group.total_byte_size for group in groups)), UNPACKED)
        columns = dict.fromkeys(fields.names, constant_column(NESTED, about.num_rows))
        texts, size = _pandas_texts(from_pandas), 0
        for index, leaf in enumerate(leaves):
            if leaf.path == leaf.name:
                chunks, parts = [group.column(index) for group in groups], []
                for part in _parquet_batches(content, about, leaf.name, chunks):
                    check_size(size := size + _text_bytes(part), UNPACKED)
                    parts.append(part)
                array = pa.chunked_array(parts or [pa.nulls(0)])
                if str(leaf.logical_type) == "UUID" and array.type == pa.binary(16):
                    array = array.cast(pa.uuid())
                columns[leaf.name] = arrow_column(array, texts.get(leaf.name, cell_text))
        named = _with_pandas_index(columns, from_pandas, fields, about.num_rows)
    return table_of([name for name, _ in named], [column for _, column in named])


def _pandas_texts(from_pandas: dict[str, Any]) -> dict[str, Callable[[int], str]]:
    """Return how to write each column of periods, which pandas stores as whole numbers."""

    def period_text(kind: str) -> Callable[[int], str]:
        import pandas as pd

        return lambda ordinal: str(pd.Period(ordinal=ordinal, freq=kind[len("period[") : -1]))

    return {
        each["field_name"]: period_text(each["numpy_type"])
        for each in from_pandas.get("columns", ())
        if str(each.get("numpy_type")).startswith("period[")
    }


def _with_pandas_index(
    columns: dict[str, Column], from_pandas: dict[str, Any], fields: Any, rows: int
) -> list[tuple[str, Column]]:
    """Return the names and columns, with an index first or left out, as for the data frame."""
    import pyarrow as pa

    names = {each.get("field_name"): each["name"] for each in from_pandas.get("columns", ())}
    levels = []
    for level in from_pandas.get("index_columns", ()):
        if isinstance(level, dict):
            # Of a range, only its ends are stored.
            numbers = range(level["start"], level["stop"], level["step"])
            if level["name"] is not None and len(numbers) == rows:
                array = pa.array(np.arange(numbers.start, numbers.stop, numbers.step))
                levels.append((cell_text(level["name"]), True, arrow_column(array)))
        elif level in columns:
            is_whole = pa.types.is_integer(fields.field(level).type)
            levels.append((cell_text(names.get(level, level)), is_whole, columns.pop(level)))
    index = [
        (name, column)
        for name, is_whole, column in levels
        if index_is_a_column(name, is_whole, columns)
    ]
    return index + [
        (re.sub(r"^__index_level_\d+__$", "", name), column) for name, column in columns.items()
    ]


def _parquet_batches(content: bytes, about: Any, name: str, chunks: list[Any]) -> Iterator[Any]:
    """Yield a column in parts that stay small even if each row repeats one long text."""
    import pyarrow.parquet as pq

    encodings = {encoding for chunk in chunks for encoding in chunk.encodings}
    # Arrow cannot read delta encodings into a dictionary. No cell is longer than its chunk.
    is_delta = bool(encodings & {"DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"})
    longest = max([1, *(chunk.total_uncompressed_size for chunk in chunks)])
    rows = MAX_BYTES // longest if "DELTA_BYTE_ARRAY" in encodings else about.num_rows
    as_dictionary = None if is_delta else [name]
    reader = pq.ParquetFile(io.BytesIO(content), metadata=about, read_dictionary=as_dictionary)
    for group in range(len(chunks)):
        for batch in reader.iter_batches(max(1, rows), [group], [name]):
            yield batch.column(0)


def _text_bytes(array: Any) -> int:
    """Return the total length of an Arrow array's texts, counting a shared text for each row."""
    import pyarrow as pa
    import pyarrow.compute as pc

    values = array.dictionary if pa.types.is_dictionary(array.type) else array
    if not re.fullmatch("(large_)?(string|binary)(_view)?", str(values.type)):
        return 0
    lengths = pc.binary_length(values.cast("large_binary"))
    return int(pc.sum(lengths if values is array else lengths.take(array.indices)).as_py() or 0)
