"""Tables from Stata, SAS and SPSS files, through pyreadstat.

Text is read as Latin-1, which keeps every byte, and decoded here. So a cell that is invalid in the
file's encoding cannot stop the reading, and `encoding` works as it does for any other file.
"""

import codecs
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from ...support.arrays import Ints
from ..column import Column, cell_text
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
_BATCH_CELLS = 10_000_000
# It sets aside this many rows for each column of a file that does not state its length.
_ROWS_SET_ASIDE = 100_000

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
        with library_errors(problem):
            frame = pd.read_stata(io.BytesIO(content))
        return frame_table(frame)
    declared = _declared_encoding(content, kind)
    if kind == "SAS" and not declared:
        # pyreadstat refuses an encoding that it does not know, whichever it is told to use.
        content = content[:70] + b"\x1d" + content[71:]
    with library_errors(problem):
        _, about = _read(content, kind, metadataonly=True)
    row_bytes = sum(about.variable_storage_width.values())
    rows = _transport_rows(content, row_bytes) if kind == "SAS transport" else about.number_rows
    check_shape(rows or 0, about.number_columns)
    with library_errors(problem):
        check_size((rows or 0) * row_bytes, UNPACKED)
        stored = dict(_stored_columns(content, kind, about, rows))
    labels = about.variable_value_labels
    texts = [*stored, *(label for each in labels.values() for label in each.values())]
    texts += [value for _, values in stored.values() for value in values if isinstance(value, str)]
    decoded, notes = _decoded(texts, encoding, declared)
    columns = []
    for name in about.column_names:
        codes, values = stored[name]
        text = _value_text(kind, about, name, decoded)
        own = {value: decoded.get(label, label) for value, label in labels.get(name, {}).items()}
        columns.append(_labelled_column(codes, values, text, own))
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


def _transport_rows(content: bytes, row_bytes: int) -> int:
    """Return the most rows that a transport file can hold, which does not state their number."""
    header = re.search(rb"HEADER RECORD\*{7}OBS", content)
    start = header.start() + 80 if header else len(content)
    if content.find(b"HEADER RECORD*******MEMB", start) >= 0:
        raise ValueError("the SAS transport file holds several data sets; save the one to read")
    rows, rest = divmod(len(content) - start, max(row_bytes, 1))
    if not header or content[len(content) - rest :].strip(b" \0\r\n\x1a"):
        raise ValueError("the SAS transport file is damaged or cut short")
    return rows


def _stored_columns(
    content: bytes, kind: str, about: Any, rows: int | None
) -> Iterator[tuple[str, tuple[Ints, list[Any]]]]:
    """Yield each column's name, a code for each row, and the distinct values as they are stored."""
    widths = about.variable_storage_width
    long_texts = [name for name in widths if kind == "Stata" and not widths[name]]
    if long_texts:
        yield from _stata_long_texts(content, list(widths), long_texts)
    names = [name for name in widths if name not in long_texts]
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
            yield name, _encoded(found.pop(name))


def _encoded(values: list[Any]) -> tuple[Ints, list[Any]]:
    places = {value: code for code, value in enumerate(dict.fromkeys(values))}
    kind = np.int16 if len(places) < 2**15 else np.int32
    return np.fromiter(map(places.__getitem__, values), kind, len(values)), list(places)


def _stata_long_texts(
    content: bytes, names: list[str], wanted: list[str]
) -> Iterator[tuple[str, tuple[Ints, list[Any]]]]:
    """Yield the columns of Stata's type strL, as `_stored_columns` does.

    pyreadstat takes these for UTF-8 in every version of the format, and many rows may refer to one
    long text. So pandas reads them, in parts that are each within the size limit.
    """
    import pandas as pd

    is_utf8 = _declared_encoding(content, "Stata") is not None
    values: dict[str, list[str]] = {name: [] for name in wanted}
    options = {"convert_categoricals": False, "convert_dates": False}
    with pd.read_stata(io.BytesIO(content), iterator=True, **options) as reader:
        own_names = dict(zip(names, reader.variable_labels(), strict=True))
        columns, rows, size = [own_names[name] for name in wanted], 1, 0
        with suppress(StopIteration):
            while len(part := reader.read(rows, columns=columns)):
                for name, column in zip(wanted, columns, strict=True):
                    check_size(size := size + int(part[column].str.len().sum()), UNPACKED)
                    values[name] += part[column].tolist()
                longest = max(map(len, reader.GSO.values()))
                rows = max(1, MAX_BYTES // (len(wanted) * longest + 1))
    for name in wanted:
        codes, texts = _encoded(values.pop(name))
        if is_utf8:
            texts = [each.encode().decode("latin-1") for each in texts]
        yield name, (codes, texts)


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


def _value_text(
    kind: str, about: Any, name: str, decoded: Mapping[str, str]
) -> Callable[[Any], str]:
    """Return the function from a stored value of this column to its cell."""
    display = about.original_variable_types[name] or ""
    formats = _DATES[kind.removesuffix(" transport")]
    to_date = next((formats[each] for each in formats if re.match(each, display)), None)
    is_single = about.readstat_variable_types[name] == "float"

    def text(value: Any) -> str:
        if value is None or isinstance(value, str):
            return decoded.get(value, value) or ""
        if to_date:
            with suppress(OverflowError, ValueError):
                return cell_text(to_date(value))
        return cell_text(np.float32(value) if is_single else value)

    return text


def _labelled_column(
    codes: Ints, values: list[Any], text: Callable[[Any], str], labels: Mapping[Any, str]
) -> Column:
    """Return a column of labels. Values that share a label stay apart, as in "Other (3)"."""
    uses = Counter(labels[value] for value in values if value in labels) if labels else Counter()

    def cell(value: Any) -> str:
        if not (label := labels.get(value, "")).strip():
            return text(value)
        return label if uses[label] == 1 else f"{label} ({text(value)})"

    return Column(codes, list(map(cell if labels else text, values)))
