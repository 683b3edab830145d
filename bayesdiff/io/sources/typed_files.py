"""Tables from Parquet, Stata and SAS files, through pyarrow and pandas."""

import io
import re
import warnings
from typing import Any

from ...data.outcome_words import tidy_label
from ..table import Table, check_shape
from .decoding import to_utf8
from .frames import arrow_table, frame_table
from .source import check_size

_SIGNATURES = {
    "Parquet": rb"PAR1\x15",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01[\x00-\x02]",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60",
}
# pandas reads the zero of a transport file as the smallest number of its format, 16^-65.
_TRANSPORT_ZERO = 1e-78


def typed_format(content: bytes) -> str | None:
    return next((name for name, start in _SIGNATURES.items() if re.match(start, content)), None)


def typed_table(content: bytes, kind: str, encoding: str | None) -> Table:
    """Return the table in a file of one of the formats that `typed_format` names."""
    if kind == "Parquet":
        return _parquet_table(io.BytesIO(content))
    if kind == "Stata":
        import pandas as pd

        return frame_table(_attempt(kind, lambda: pd.read_stata(io.BytesIO(content))))
    return _sas_table(content, kind, encoding)


def _parquet_table(file: io.BytesIO) -> Table:
    import pyarrow.parquet as pq

    about = _attempt("Parquet", lambda: pq.read_metadata(file))
    check_shape(about.num_rows, about.num_columns)
    columns = [about.schema.column(i) for i in range(about.num_columns)]
    groups = map(about.row_group, range(about.num_row_groups))
    # A run of one value takes no room in the file. In memory a cell takes some four bytes.
    least = about.num_rows * sum(max(4, column.length) for column in columns)
    check_size(max(least, sum(group.total_byte_size for group in groups)), "the unpacked file")
    # Texts stay in their dictionary, or a long one in every row would fill the memory.
    flat = [column.path for column in columns if column.path == column.name]
    return arrow_table(
        _attempt("Parquet", lambda: pq.ParquetFile(file, read_dictionary=flat).read(flat))
    )


def _sas_table(content: bytes, kind: str, encoding: str | None) -> Table:
    import pandas as pd

    file, form = io.BytesIO(content), "sas7bdat" if kind == "SAS" else "xport"
    reader = _attempt(kind, lambda: pd.read_sas(file, format=form, iterator=True, encoding=None))
    if kind == "SAS":
        check_size(reader.row_count * reader.row_length, "the unpacked file")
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
