"""Tables from Parquet, Stata and SAS files, through pyarrow and pandas."""

import io
import re
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

from ...data.outcome_words import tidy_label
from ..table import Table, check_shape
from .decoding import to_utf8
from .frames import arrow_table, frame_table
from .source import MAX_BYTES, check_size

_SIGNATURES = {
    "Parquet": rb"PAR1\x15",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01[\x00-\x02]",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60",
}
# pandas reads the zero of a transport file as the smallest number of its format, 16^-65.
_TRANSPORT_ZERO = 1e-78
_UNPACKED = "the unpacked file"


def typed_format(content: bytes) -> str | None:
    return next((name for name, start in _SIGNATURES.items() if re.match(start, content)), None)


def typed_table(content: bytes, kind: str, encoding: str | None) -> Table:
    """Return the table in a file of one of the formats that `typed_format` names."""
    if kind == "Parquet":
        return _parquet_table(io.BytesIO(content))
    if kind == "Stata":
        return _stata_table(content)
    return _sas_table(content, kind, encoding)


def _stata_table(content: bytes) -> Table:
    import pandas as pd

    if b"<strls>GSO" in content:
        # Many rows may point to one long text, which pandas writes out for each.
        size, parts = 0, _stata_parts(content)
        while (part := _attempt("Stata", partial(next, parts, None))) is not None:
            check_size(size := size + int(part.memory_usage(deep=True).sum()), _UNPACKED)
    return frame_table(_attempt("Stata", lambda: pd.read_stata(io.BytesIO(content))))


def _stata_parts(content: bytes) -> Iterator[Any]:
    """Yield a file with long texts in parts that are each within the size limit."""
    import pandas as pd

    with pd.read_stata(io.BytesIO(content), iterator=True, convert_categoricals=False) as reader:
        width = reader.read(1).shape[1]
        rows = MAX_BYTES // (width * max(map(len, reader.GSO.values())) + 1)
    options = {"chunksize": max(1, rows), "convert_categoricals": False}
    with pd.read_stata(io.BytesIO(content), **options) as reader:
        # Delegating to the reader itself would call its `close`, which pandas 2 deprecates.
        yield from (part for part in reader)


def _parquet_table(file: io.BytesIO) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    about = _attempt("Parquet", lambda: pq.read_metadata(file))
    check_shape(about.num_rows, about.num_columns)
    columns = [about.schema.column(i) for i in range(about.num_columns)]
    groups = list(map(about.row_group, range(about.num_row_groups)))
    # A run of one value takes no room in the file. In memory a cell takes some four bytes.
    least = about.num_rows * sum(max(4, column.length) for column in columns)
    check_size(max(least, sum(group.total_byte_size for group in groups)), _UNPACKED)
    arrays, size = {}, 0
    for index, column in enumerate(columns):
        if column.path == column.name:
            chunks = [group.column(index) for group in groups]
            batches, parts = _parquet_batches(file, about, column.name, chunks), []
            while (part := _attempt("Parquet", partial(next, batches, None))) is not None:
                check_size(size := size + _text_bytes(part), _UNPACKED)
                parts.append(part)
            arrays[column.name] = pa.chunked_array(parts or [pa.nulls(0)])
    return arrow_table(pa.table(arrays))


def _parquet_batches(file: io.BytesIO, about: Any, name: str, chunks: list[Any]) -> Iterator[Any]:
    """Yield a column in parts that stay small even if each row repeats one long text."""
    import pyarrow.parquet as pq

    encodings = {encoding for chunk in chunks for encoding in chunk.encodings}
    # Arrow cannot read these into a dictionary. No cell is longer than its chunk.
    is_spelt_out = bool(encodings & {"DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"})
    longest = max([1, *(chunk.total_uncompressed_size for chunk in chunks)])
    rows = MAX_BYTES // longest if "DELTA_BYTE_ARRAY" in encodings else about.num_rows
    reader = pq.ParquetFile(file, metadata=about, read_dictionary=None if is_spelt_out else [name])
    for group in range(len(chunks)):
        for batch in reader.iter_batches(max(1, rows), [group], [name]):
            yield batch.column(0)


def _text_bytes(array: Any) -> int:
    """Return how long an Arrow array's texts are when each row's is written out."""
    import pyarrow as pa
    import pyarrow.compute as pc

    values = array.dictionary if pa.types.is_dictionary(array.type) else array
    if not re.fullmatch("(large_)?(string|binary)(_view)?", str(values.type)):
        return 0
    lengths = pc.binary_length(values.cast("large_binary"))
    return int(pc.sum(lengths if values is array else lengths.take(array.indices)).as_py() or 0)


def _sas_table(content: bytes, kind: str, encoding: str | None) -> Table:
    import pandas as pd

    file, form = io.BytesIO(content), "sas7bdat" if kind == "SAS" else "xport"
    reader = _attempt(kind, lambda: pd.read_sas(file, format=form, iterator=True, encoding=None))
    if kind == "SAS":
        check_size(reader.row_count * reader.row_length, _UNPACKED)
    else:
        reader.nobs = _transport_rows(content[reader.record_start :], reader.record_length)
    frame = _attempt(kind, reader.read)
    for name in frame.select_dtypes(float):
        frame[name] = frame[name].mask(frame[name].abs() < _TRANSPORT_ZERO, 0.0)
    texts = [name for name in frame if frame[name].dtype == object]
    cells = list({cell: None for name in texts for cell in frame[name] if isinstance(cell, bytes)})
    joined, notes = to_utf8(b"\n".join(re.sub(rb"[\0\n]", b" ", c) for c in cells), encoding)
    decoded = dict(zip(cells, joined.decode().split("\n"), strict=False))
    table = frame_table(frame.assign(**{name: frame[name].map(decoded) for name in texts}))
    table.notes += notes
    return table


def _transport_rows(records: bytes, length: int) -> int:
    """Count the rows. pandas takes blank cells near the end for padding, and loses rows."""
    if b"HEADER RECORD*******MEMB" in records:
        raise ValueError("the SAS transport file holds several data sets; save the one to read")
    return min(-(-len(records.rstrip(b" ")) // length), len(records) // length)


def _attempt(kind: str, step: Any) -> Any:
    """Run a step of another library's reader, which may fail in any way on a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return step()
    except MemoryError:
        raise
    except Exception as error:
        cause = tidy_label(error)[:200] or type(error).__name__
        raise ValueError(f"the file is not a readable {kind} file ({cause})") from None
