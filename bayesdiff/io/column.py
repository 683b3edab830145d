"""A column of a table as text, stored as its distinct cells and a code for each row."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from ..data.outcome_words import is_missing, label_key, outcome_key
from ..support.arrays import Bools, Ints
from .numbers import Fractional, is_count, is_quantity

#: What a cell holds in place of a list or a record, and of a formula that was never calculated.
NESTED, UNCALCULATED = "#NESTED!", "#FORMULA!"
_SPREADSHEET_ERRORS = "#DIV/0! #VALUE! #REF! #NAME? #NUM! #NULL! #SPILL! #CALC!"
_CORRECT_IT = "Correct it, or leave it blank if it is missing"
#: The cells that are an error in a column that is used, each with its cause and remedy.
FAULTS = {
    NESTED: "the cell holds a list or a record. Give a column with one value in each cell",
    UNCALCULATED: (
        "the cell holds a formula whose value is not stored in the file. Open the workbook in "
        "Excel or LibreOffice and save it again"
    ),
    # "#N/A" is a missing value.
    **{
        error: f"the cell holds the spreadsheet error {error}. {_CORRECT_IT}"
        for error in _SPREADSHEET_ERRORS.split()
    },
}

_FEW_VALUES = 50
SAMPLE_ROWS = 1000
#: A column with more distinct cells holds identifiers, so variant spellings are not looked for.
MOST_RESPELT = 20_000
_DATE = re.compile(r"((19|20)\d\d([-/.])\d\d?\3\d\d?|\d\d?([-/.])\w{1,3}\4(19|20)?\d\d)(?![\d-])")
_LOW_BYTES = np.array([256**size - 1 for size in range(9)], np.uint64)
_MIXER = 0x9E3779B97F4A7C15  # 2^64 over the golden ratio, as in Fibonacci hashing.
_HASHED_BYTES = 128
_FILTER_BITS = 22


def cell_text(value: object) -> str:
    """Return a number, a date or anything else from a typed source as a text file has it."""
    if value is None:
        return ""
    if isinstance(value, float | np.floating):
        if value != value:
            return ""
        if value.is_integer() and abs(float(value)) <= 2**53:
            return f"{value:.0f}"
        # NumPy prints a float32 with the digits that it has: 0.1, and not 0.100000001490116.
        text = f"{value if isinstance(value, float) else float(str(value)):.15g}"
    elif isinstance(value, Decimal) and value.is_finite():
        text = f"{value:f}"
        text = text.rstrip("0").rstrip(".") if "." in text else text
    elif isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    else:
        return str(value).removesuffix(" 00:00:00")
    return Fractional(text) if text[-4:-3] == "." else text


def number_rows(*codes: Ints) -> Ints:
    """Return one code for each row, equal for two rows if they agree in all of `codes`."""
    joint, size = np.zeros(len(codes[0]), np.int64), 1
    for each in codes:
        levels = int(each.max(initial=0)) + 1
        joint *= levels
        joint += each
        size *= levels
        if size > 4 * len(joint):
            distinct, joint = np.unique(joint, return_inverse=True)
            size = len(distinct)
    return joint


def count_distinct(*codes: Ints) -> int:
    return int(np.count_nonzero(np.bincount(number_rows(*codes))))


def first_rows(codes: Ints) -> Ints:
    """Return the row in which each code first occurs, in increasing order."""
    firsts = np.full(int(codes.max(initial=0)) + 1, len(codes))
    np.minimum.at(firsts, codes, np.arange(len(codes)))
    return np.sort(firsts[firsts < len(codes)])


def _key(cell: str) -> str:
    return cell.lower() if cell.isascii() and cell.isalnum() else outcome_key(cell)


class Column:
    """``cells[codes[i]]`` is the text in row i."""

    def __init__(self, codes: Ints, cells: Sequence[str]) -> None:
        self.codes, self.cells = codes, cells

    @staticmethod
    def of(texts: Iterable[str]) -> "Column":
        places: dict[str, int] = {}
        codes = [places.setdefault(text, len(places)) for text in texts]
        return Column(np.array(codes, np.int64), list(places))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> str:
        return self.cells[self.codes[row]]

    def head(self, rows: int = SAMPLE_ROWS) -> list[str]:
        return [self.cells[code] for code in self.codes[:rows].tolist()]

    def take(self, rows: Ints) -> "Column":
        codes = self.codes[rows]
        is_kept = np.bincount(codes) > 0
        cells = [self.cells[code] for code in np.flatnonzero(is_kept).tolist()]
        return Column((np.cumsum(is_kept) - 1)[codes], cells)

    def equals(self, text: str) -> Bools:
        """Return which rows hold this text, apart from spaces around it."""
        return np.array([cell.strip() == text for cell in self.cells], bool)[self.codes]

    @property
    def distinct(self) -> int:
        return len(self.cells)

    def never_repeats(self) -> bool:
        return count_distinct(self.keys) == len(self)

    def may_repeat(self) -> Ints:
        """Return the rows whose label occurs more than once, and perhaps a few others."""
        return np.flatnonzero(np.bincount(self.keys)[self.keys] > 1)

    @cached_property
    def keys(self) -> Ints:
        """A code for each row that ignores case and spacing, and is 0 for a missing value."""
        if self.distinct > MOST_RESPELT:
            return np.where(self.equals("") | self.equals("NA"), 0, self.codes + 1)
        places = {"": 0}
        keys = ("" if is_missing(key) else key for key in map(_key, self.cells))
        return np.array([places.setdefault(key, len(places)) for key in keys], np.int32)[self.codes]

    @cached_property
    def labels(self) -> Counter[str]:
        """The frequency of each label; empty if the column has more than a few labels."""
        found: Counter[str] = Counter()
        if len(set(self.head())) <= _FEW_VALUES and self.distinct <= _FEW_VALUES:
            for cell, rows in zip(self.cells, np.bincount(self.codes).tolist(), strict=True):
                if not is_missing(label_key(cell)):
                    found[outcome_key(cell)] += rows
        return found

    @cached_property
    def sample(self) -> list[str]:
        """The first cells that are not missing."""
        return [cell for cell in self.head(200) if not is_missing(cell.strip().lower())]

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most cells are numbers: a few may be marks such as "<5"."""
        return 3 * sum(map(is_quantity, self.sample)) >= 2 * len(self.sample) > 0

    @cached_property
    def holds_dates(self) -> bool:
        return bool(self.sample) and all(_DATE.match(cell.strip()) for cell in self.sample)

    @cached_property
    def holds_counts(self) -> bool:
        return self.is_numeric and all(map(is_count, filter(is_quantity, self.sample)))


class ArrowColumn(Column):
    """A column that stays in Arrow's memory until its codes are needed, for large sources.

    `text` turns a Python value of the chunked array into its cell.
    """

    def __init__(self, array: Any, text: Callable[[Any], str] = cell_text) -> None:
        self.array, self.text = array, text
        self._head: list[str] = []

    @cached_property
    def _encoded(self) -> tuple[Any, Any]:
        import pyarrow as pa

        array, categories = self.array, None
        if pa.types.is_dictionary(array.type):
            array = array.unify_dictionaries().combine_chunks()
            array, categories = pa.chunked_array([array.indices]), array.dictionary
        encoded = array.dictionary_encode(null_encoding="encode").combine_chunks()
        values = encoded.dictionary if categories is None else categories.take(encoded.dictionary)
        # Arrow's own `to_numpy` would import pandas.
        return np.from_dlpack(encoded.indices), values

    @cached_property
    def codes(self) -> Ints:  # type: ignore[override]
        return self._encoded[0]

    @cached_property
    def cells(self) -> Sequence[str]:  # type: ignore[override]
        return self._cells_of(self._encoded[1])

    def _cells_of(self, array: Any) -> list[str]:
        try:
            values = array.to_pylist()
        except (OverflowError, ValueError):
            values = map(_python_value, array)
        return ["" if value is None else self.text(value) for value in values]

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, row: int) -> str:
        return self._cells_of(self.array.slice(row % len(self), 1))[0]

    def head(self, rows: int = SAMPLE_ROWS) -> list[str]:
        if len(self._head) < min(rows, len(self)):
            self._head = self._cells_of(self.array[:rows])
        return self._head[:rows]

    def take(self, rows: Ints) -> Column:
        if len(rows) and (np.diff(rows) == 1).all():
            return ArrowColumn(self.array.slice(rows[0], len(rows)), self.text)
        return ArrowColumn(self.array.take(rows), self.text)

    @property
    def _is_text(self) -> bool:
        return str(self.array.type) in ("string", "large_string") and self.text is cell_text

    def _texts(self) -> Iterator[tuple[Ints, Ints, Any]]:
        """Yield for each chunk its cells' offsets and lengths, and its bytes with eight spare."""
        kind = np.int32 if str(self.array.type) == "string" else np.int64
        for chunk in filter(len, self.array.chunks):
            _, offsets, data = chunk.buffers()
            ends = np.frombuffer(offsets, kind, chunk.offset + len(chunk) + 1)[chunk.offset :]
            content = np.frombuffer(data or b"", np.uint8)[ends[0] : ends[-1]]
            starts = (ends[:-1] - ends[0]).astype(np.intp)
            yield starts, np.diff(ends), np.concatenate([content, np.zeros(8, np.uint8)])

    def equals(self, text: str) -> Bools:
        if not (self._is_text and len(self)):
            # Whether a number or a date is missing can be told without writing each as text.
            holds_text = re.search("string|binary", str(self.array.type))
            if text in ("", "NA") and not holds_text and self.distinct > MOST_RESPELT:
                return self.array.is_null(nan_is_null=True).to_numpy() & (text == "")
            return super().equals(text)
        # Most cells are ruled out by their first byte.
        may_start = np.zeros(256, bool)
        may_start[list(b" \t" + text.encode()[:1])] = True
        found = np.concatenate(
            [may_start[content[starts]] | (sizes == 0) for starts, sizes, content in self._texts()]
        )
        if self.array.null_count:
            found |= self.array.is_null().to_numpy()
        if len(rows := np.flatnonzero(found)):
            import pyarrow.compute as pc

            trimmed = pc.ascii_trim_whitespace(self.array.take(rows)).fill_null("")
            found[rows] = pc.equal(trimmed, text).to_numpy()
        return found

    @property
    def distinct(self) -> int:
        return len(self._encoded[1])

    @cached_property
    def _hashes(self) -> Any:
        """A 64-bit multiplicative hash of each text, computed eight bytes at a time."""
        parts = []
        for starts, sizes, content in self._texts():
            words = np.ndarray(len(content) - 7, "<u8", content, strides=1)
            mixed = sizes.astype(np.uint64)
            for done in range(0, min(int(sizes.max()), _HASHED_BYTES), 8):
                word = words[np.minimum(starts + done, len(words) - 1)]
                word &= _LOW_BYTES[np.clip(sizes - done, 0, 8)]
                # Words past the end of a text are zero, and so leave its hash as it is.
                word *= np.uint64((_MIXER + 2 * done) ** 3 % 2**64)
                mixed += word ^ (word >> np.uint64(29))
            parts.append(mixed * np.uint64(_MIXER))
        return np.concatenate(parts)

    def may_repeat(self) -> Ints:
        """Find repeats by sorting hashes, which is far quicker than encoding many identifiers."""
        if not self._is_text or len(self) <= MOST_RESPELT:
            return super().may_repeat()
        ordered = np.sort(self._hashes)
        twice = ordered[1:][ordered[1:] == ordered[:-1]]
        if not len(twice):
            return np.zeros(0, int)
        shift = np.uint64(64 - _FILTER_BITS)
        is_repeated = np.zeros(1 << _FILTER_BITS, bool)
        is_repeated[(twice >> shift).view(np.int64)] = True
        return np.flatnonzero(is_repeated[(self._hashes >> shift).view(np.int64)])


def _python_value(scalar: Any) -> object:
    """Return an Arrow value, or what stores it if Python has no such date or it is not UTF-8."""
    try:
        return scalar.as_py()
    except (OverflowError, ValueError):
        if hasattr(scalar, "as_buffer"):
            return scalar.as_buffer().to_pybytes()
        return _python_value(scalar.value) if hasattr(scalar.value, "as_py") else scalar.value


def concatenate(columns: Sequence[Column]) -> Column:
    """Return columns one under another. Arrow columns of one type stay in Arrow's memory."""
    arrow = [each for each in columns if isinstance(each, ArrowColumn)]
    if len(arrow) == len(columns) and len({(each.array.type, each.text) for each in arrow}) == 1:
        import pyarrow as pa

        chunks = [chunk for each in arrow for chunk in each.array.chunks]
        return ArrowColumn(pa.chunked_array(chunks, arrow[0].array.type), arrow[0].text)
    places: dict[str, int] = {}
    codes = [
        np.array([places.setdefault(cell, len(places)) for cell in each.cells], int)[each.codes]
        for each in columns
    ]
    return Column(np.concatenate(codes), list(places))
