"""Tables from Stata, SAS and SPSS files, mostly through pyreadstat.

Text is read as Latin-1, which keeps every byte, and decoded here. So a cell that is invalid in the
file's encoding cannot stop the reading, and `encoding` works as it does for any other file.
"""

import codecs
import io
import re
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from itertools import accumulate
from typing import Any

import numpy as np

from ..column import ArrowColumn, Column, cell_text
from ..table import MAX_CELLS, Table, check_shape
from .decoding import check_encoding, to_utf8
from .frames import frame_table, table_of
from .source import MAX_BYTES, UNPACKED, check_size, library_errors

_READERS = {
    "Stata": "read_dta",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
    "SPSS": "read_sav",
}
# pyreadstat makes a Python object of every cell, so the columns are read a few at a time.
_BATCH_CELLS = 25_000_000
# It sets aside this many rows for each column of a file that does not state its length.
_ROWS_SET_ASIDE = 100_000
# From so many cells on, numbers are taken as whole arrays where the format allows it.
_ARRAYS_FROM_CELLS = 200_000
# pandas saves and restores the warning filters, which two threads must not do at once.
_ONE_PANDAS_READER = threading.Lock()

_DAMAGED_TRANSPORT = "the SAS transport file is damaged or cut short"

_SAS_EPOCH, _SPSS_EPOCH = datetime(1960, 1, 1), datetime(1582, 10, 14)
_SAS_TIMES = (
    r"(DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR)|TOD|([BE]|IS)8601(D[NTXZ]|LX))[\d.]*$"
)
_SAS_DAYS = (
    r"(DATE|DAY|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|DOWNAME|JULDAY|JULIAN|MINGUO|NENGO"
    r"|MON(NAME|TH|YY)|QTRR?|WEEKDAY|WEEKV|(WEEK|WORD)DAT[EX]|YEAR|YYMON|([BE]|IS)8601DA)[\d.]*$"
)


def _months(count: float) -> datetime:
    return datetime(1960 + int(count // 12), int(count % 12) + 1, 1)


#: By package and display format, the date that a stored number stands for.
_DATES: dict[str, dict[str, Callable[[float], datetime]]] = {
    "Stata": {
        "%-?t?d": lambda days: _SAS_EPOCH + timedelta(days),
        "%-?t[cC]": lambda time: _SAS_EPOCH + timedelta(milliseconds=time),
        "%-?tw": lambda weeks: _months(weeks // 52 * 12) + timedelta(weeks=weeks % 52),
        "%-?tm": _months,
        "%-?tq": lambda quarters: _months(3 * quarters),
        "%-?th": lambda halves: _months(6 * halves),
        "%-?ty": lambda year: datetime(int(year), 1, 1),
    },
    "SAS": {
        _SAS_TIMES: lambda time: _SAS_EPOCH + timedelta(seconds=time),
        _SAS_DAYS: lambda days: _SAS_EPOCH + timedelta(days),
    },
    "SPSS": {
        "[AEJS]?DATE|YMDHMS|MOYR|QYR|WKYR": lambda time: _SPSS_EPOCH + timedelta(seconds=time)
    },
}


def package_table(content: bytes, kind: str, encoding: str | None) -> Table:
    """Return the table in a file, with value labels in place of the values that have them."""
    check_encoding(encoding)
    problem = f"the file is not a readable {kind} file"
    if kind == "Stata" and content[0] in (102, 103):
        import pandas as pd

        # pyreadstat does not read the formats of Stata 1 to 3.
        with library_errors(problem), _ONE_PANDAS_READER:
            frame = pd.read_stata(io.BytesIO(content))
        return frame_table(frame)
    declared = _declared_encoding(content, kind)
    if kind == "SAS" and not declared:
        # pyreadstat refuses an encoding that it does not know, whichever it is told to use.
        content = content[:70] + b"\x1d" + content[71:]
    with library_errors(problem):
        _, about = _read(content, kind, metadataonly=True)
    row_bytes, rows = sum(about.variable_storage_width.values()), about.number_rows
    if kind == "SAS transport":
        rows = _transport_rows(content, row_bytes, rows)
    check_shape(rows or 0, about.number_columns)
    with library_errors(problem):
        check_size((rows or 0) * row_bytes, UNPACKED)
        stored = dict(_stored_columns(content, kind, about, rows))
    texts = [*stored, *(text for array in stored.values() for text in _other_than_ascii(array))]
    texts += [label for each in about.variable_value_labels.values() for label in each.values()]
    decoded, notes = _decoded(texts, encoding, declared)
    columns = [_column(stored[name], kind, about, name, decoded) for name in about.column_names]
    table = table_of([decoded.get(name, name) for name in about.column_names], columns)
    table.notes += notes
    return table


def _read(content: bytes, kind: str, encoding: str | None = "ISO-8859-1", **options: Any) -> Any:
    import pyreadstat

    # One date beyond Python's range would stop pyreadstat's own conversion.
    options |= {"output_format": "dict", "disable_datetime_conversion": True}
    return getattr(pyreadstat, _READERS[kind])(io.BytesIO(content), encoding=encoding, **options)


def _declared_encoding(content: bytes, kind: str) -> str | None:
    """Return the encoding that the file names, if Python knows it."""
    if kind == "Stata":
        return "utf-8" if re.search(rb"<release>(11[89]|12)", content[:100]) else None
    with suppress(Exception):
        return codecs.lookup(_read(content, kind, None, metadataonly=True)[1].file_encoding).name
    return None


def _transport_start(content: bytes) -> int:
    """Return where the rows of a transport file start."""
    if not (header := re.search(rb"HEADER RECORD\*{7}OBS", content)):
        raise ValueError(_DAMAGED_TRANSPORT)
    return header.start() + 80


def _transport_rows(content: bytes, row_bytes: int, stated: int | None) -> int:
    """Return the most rows that a transport file holds. Version 5 does not state their number."""
    start = _transport_start(content)
    if content.find(b"HEADER RECORD*******MEMB", start) >= 0:
        raise ValueError("the SAS transport file holds several data sets; save the one to read")
    rows, rest = divmod(len(content) - start, max(row_bytes, 1))
    if rows < (stated or 0) or content[len(content) - rest :].strip(b" \0\r\n\x1a"):
        raise ValueError(_DAMAGED_TRANSPORT)
    return rows


def _stored_columns(
    content: bytes, kind: str, about: Any, rows: int | None
) -> Iterator[tuple[str, Any]]:
    """Yield each column's name, and an Arrow array of its values as they are stored."""
    import pyarrow as pa

    widths = about.variable_storage_width
    long_texts = [name for name in widths if kind == "Stata" and not widths[name]]
    if long_texts:
        yield from _stata_long_texts(content, list(widths), long_texts)
    numbers: dict[str, Any] = {}
    if (rows or 0) * len(widths) >= _ARRAYS_FROM_CELLS and kind in _NUMBER_READERS:
        numbers = _NUMBER_READERS[kind](content, about)
    yield from numbers.items()
    names = [name for name in widths if name not in long_texts and name not in numbers]
    row_bytes = max(sum(widths.values()), 1)
    # An SPSS file need not state its length either. Its first column then shows it.
    most_rows = min(MAX_BYTES // row_bytes, MAX_CELLS) + 1
    while names:
        count = 1 if rows is None else max(1, _BATCH_CELLS // max(rows, 1))
        if about.number_rows is None:
            count = min(count, _BATCH_CELLS // _ROWS_SET_ASIDE)
        batch, names = names[:count], names[count:]
        found, _ = _read(content, kind, usecols=batch, row_limit=most_rows if rows is None else 0)
        if rows is None:
            check_size((rows := len(found[batch[0]])) * row_bytes, UNPACKED)
        for name in batch:
            # Arrow has the same names for the types.
            yield name, pa.chunked_array([found.pop(name)], about.readstat_variable_types[name])


@contextmanager
def _stata_reader(content: bytes, names: Iterable[str]) -> Iterator[tuple[Any, dict[str, str]]]:
    """Yield pandas' reader of the stored values, and its own name for each column."""
    import pandas as pd

    options = {"convert_categoricals": False, "convert_dates": False, "iterator": True}
    with _ONE_PANDAS_READER, pd.read_stata(io.BytesIO(content), **options) as reader:
        yield reader, dict(zip(names, reader.variable_labels(), strict=True))


def _stata_numbers(content: bytes, about: Any) -> dict[str, Any]:
    """Return the Arrow array of each numeric column, or none if pandas cannot read the file."""
    import pyarrow as pa

    types = about.readstat_variable_types
    with suppress(ValueError, Warning), _stata_reader(content, types) as (reader, own_names):
        wanted = {name: own for name, own in own_names.items() if types[name] != "string"}
        frame = reader.read(columns=list(wanted.values()))
        return {
            name: pa.chunked_array([pa.array(frame[own], types[name], from_pandas=True)])
            for name, own in wanted.items()
        }
    return {}


def _transport_numbers(content: bytes, about: Any) -> dict[str, Any]:
    """Return the Arrow array of each numeric column, from IBM's hexadecimal floating point."""
    import pyarrow as pa

    widths, start = about.variable_storage_width, _transport_start(content)
    row_bytes = sum(widths.values())
    # The last record is filled up with blanks, which are not rows.
    filled = len(content.rstrip(b" ")) - start
    rows = min(-(-filled // row_bytes), (len(content) - start) // row_bytes)
    table = np.frombuffer(content, np.uint8, rows * row_bytes, start).reshape(rows, row_bytes)
    columns = {}
    for name, end in zip(widths, accumulate(widths.values()), strict=True):
        if about.readstat_variable_types[name] != "string":
            cells = np.zeros((rows, 8), np.uint8)
            cells[:, : widths[name]] = table[:, end - widths[name] : end]
            first, fraction = cells[:, 0], cells.view(">i8")[:, 0] & (2**56 - 1)
            signed = np.where(first < 128, fraction, -fraction).astype(float)
            values = np.ldexp(signed, 4 * ((first & 127).astype(np.int32) - 64) - 56)
            # A missing value is a point or a letter, and then zeros.
            is_missing = (fraction == 0) & (first & 127 != 0)
            columns[name] = pa.chunked_array([pa.array(values, mask=is_missing)])
    return columns


_NUMBER_READERS = {"Stata": _stata_numbers, "SAS transport": _transport_numbers}


def _stata_long_texts(
    content: bytes, names: list[str], wanted: list[str]
) -> Iterator[tuple[str, Any]]:
    """Yield the name and the Arrow array of each wanted column, which has Stata's type strL.

    pyreadstat takes these for UTF-8 in every version of the format, and many rows may refer to one
    long text. So pandas reads them, in parts that are each within the size limit.
    """
    import pyarrow as pa

    encoding = _declared_encoding(content, "Stata") or "latin-1"
    parts: dict[str, list[Any]] = {name: [] for name in wanted}
    with _stata_reader(content, names) as (reader, own_names):
        columns, rows, size = [own_names[name] for name in wanted], 1, 0
        with suppress(StopIteration):
            while len(part := reader.read(rows, columns=columns)):
                for name, column in zip(wanted, columns, strict=True):
                    check_size(size := size + int(part[column].str.len().sum()), UNPACKED)
                    texts = (each.encode(encoding).decode("latin-1") for each in part[column])
                    parts[name].append(pa.array(texts, pa.string()))
                longest = max(map(len, reader.GSO.values()))
                rows = max(1, MAX_BYTES // (len(wanted) * longest + 1))
    for name in wanted:
        yield name, pa.chunked_array(parts[name], pa.string())


def _other_than_ascii(array: Any) -> list[str]:
    """Return the distinct texts of an Arrow array that need decoding."""
    import pyarrow.compute as pc

    if array.type != "string":
        return []
    return array.filter(pc.invert(pc.string_is_ascii(array))).unique().to_pylist()


def _decoded(
    texts: list[str], encoding: str | None, declared: str | None
) -> tuple[dict[str, str], tuple[str, ...]]:
    """Return the true form of each text that is not ASCII, and a note if that took a guess."""
    raw = {text: text.encode("latin-1") for text in texts if not text.isascii()}
    joined = b"\n".join(each.replace(b"\n", b" ") for each in raw.values())
    if not encoding:
        try:
            # Text that is valid UTF-8 is almost never anything else, whatever the file declares.
            joined.decode()
            encoding = "utf-8"
        except UnicodeDecodeError:
            encoding = declared
    if encoding:
        return {text: each.decode(encoding, "backslashreplace") for text, each in raw.items()}, ()
    with suppress(ValueError):
        guessed, notes = to_utf8(joined, None)
        return dict(zip(raw, guessed.decode().split("\n"), strict=True)), notes
    return {}, ()


def _column(array: Any, kind: str, about: Any, name: str, decoded: Mapping[str, str]) -> Column:
    """Return a column in which stored values appear as their labels, or as dates."""
    labels = about.variable_value_labels.get(name, {})
    labels = {value: decoded.get(label, label) for value, label in labels.items() if label.strip()}
    if array.type == "string" and not labels and not _other_than_ascii(array):
        return ArrowColumn(array)
    display = about.original_variable_types[name] or ""
    formats = _DATES[kind.removesuffix(" transport")]
    to_date = next((formats[each] for each in formats if re.match(each, display)), None)
    number = np.float32 if array.type == "float" else float

    def plain(value: Any) -> str:
        if isinstance(value, str):
            return decoded.get(value, value)
        if to_date:
            with suppress(OverflowError, ValueError):
                return cell_text(to_date(value))
        return cell_text(number(value))

    # Values that share a label stay apart, as "Other (3)" and "Other (4)".
    if len(set(labels.values())) < len(labels):
        labels = {value: labels[value] for value in array.unique().to_pylist() if value in labels}
        uses = Counter(labels.values())
        labels |= {v: f"{label} ({plain(v)})" for v, label in labels.items() if uses[label] > 1}
    return ArrowColumn(array, lambda value: labels.get(value) or plain(value))
