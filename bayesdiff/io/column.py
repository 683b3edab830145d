"""A column as its distinct cells, and which of them stands in each row."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from ..data.outcome_words import is_missing, label_key, outcome_key
from ..support.arrays import Bools, Ints
from .numbers import is_count, is_quantity

_FEW_VALUES = 50
SAMPLE_ROWS = 1000
# Past this many, cells are identifiers that a program wrote, with one spelling each.
MOST_RESPELT = 20_000
_DATE = re.compile(r"((19|20)\d\d([-/.])\d\d?\3\d\d?|\d\d?([-/.])\w{1,3}\4(19|20)?\d\d)(?![\d-])")


def cell_text(value: object) -> str:
    """Return a number, a date or anything else from a typed source as a text file has it."""
    if value is None:
        return ""
    if isinstance(value, float):
        # A fourth decimal keeps the number 1.234 from passing for a thousand and more.
        text = "" if value != value else f"{value:.15g}"
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return str(value).removesuffix(" 00:00:00")


def number_rows(*codes: Ints) -> Ints:
    """Return a number for each row, which rows share if they agree in all of `codes`."""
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
    """Return the position at which each code first stands, in order."""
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
        """Return some rows, among them all whose label another row has too."""
        return np.flatnonzero(np.bincount(self.keys)[self.keys] > 1)

    @cached_property
    def keys(self) -> Ints:
        """Like `codes`, with all spellings of a label made one, and 0 for a missing value."""
        if self.distinct > MOST_RESPELT:
            return np.where(self.equals("") | self.equals("NA"), 0, self.codes + 1)
        places = {"": 0}
        keys = ("" if is_missing(key) else key for key in map(_key, self.cells))
        return np.array([places.setdefault(key, len(places)) for key in keys], np.int32)[self.codes]

    @cached_property
    def labels(self) -> Counter[str]:
        """How often each label occurs; nothing for a column with many."""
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
