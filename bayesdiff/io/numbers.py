"""Counts as people write them: 1200, 1200.0, 1,200, 1 200, 1.2E+03, 7 (35%) or 7/20."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from ..support.validation import MAX_COUNT, show


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    # Groups of two before the last are the Indian way: 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    return re.compile(
        rf"([+-]?(?:\d{{1,30}}|{grouped}))(?:[{decimal}](\d{{0,30}}))?(e[+-]?\d{{1,3}})?", re.ASCII
    )


_NUMBER = {".": _pattern(".", ", '’"), ",": _pattern(",", ". '’")}
_DIGITS = r"\d[\d.,'’ ]{0,40}?"
_COUNT = rf"(?P<count>{_DIGITS})(?: ?(?:/|of|out of) ?(?P<trials>{_DIGITS}))?"
_COMPOUND = (
    re.compile(rf"{_COUNT}(?: ?[(\[] ?(?P<percent>{_DIGITS}) ?%? ?[)\]])?"),
    re.compile(rf"(?P<percent>{_DIGITS}) ?% ?[(\[] ?(?:n ?= ?)?{_COUNT} ?[)\]]"),
)


class Fractional(str):
    """The text of a number that its source stores as a number, so its point is a decimal point.

    In a text file, 1.234 may also mean a thousand and more.
    """


class Parts(NamedTuple):
    """What a cell such as "7/20 (35%)" holds."""

    number: str
    trials: str | None = None
    percent: str | None = None


def parts_of(cell: str) -> Parts:
    if not cell.isdigit():
        text = " ".join(unicodedata.normalize("NFKC", cell).lower().split())
        for pattern in _COMPOUND:
            if (found := pattern.fullmatch(text)) and (found["trials"] or found["percent"]):
                return Parts(found["count"], found["trials"], found["percent"])
    return Parts(cell)


@lru_cache(maxsize=4096, typed=True)
def _readings(cell: str) -> dict[str, Decimal]:
    """Return the cell's value under each decimal mark with which it is a number."""
    if isinstance(cell, Fractional):
        return {".": Decimal(cell)}
    text, readings = unicodedata.normalize("NFKC", cell).strip().strip("\0").lower(), {}
    for mark, pattern in _NUMBER.items():
        if parts := pattern.fullmatch(text):
            whole = re.sub(r"[^\d-]", "", parts[1])
            readings[mark] = Decimal(f"{whole}.{parts[2] or ''}{parts[3] or ''}")
    return readings


def is_number(cell: str) -> bool:
    return bool(_readings(cell))


def is_quantity(cell: str) -> bool:
    """Return whether a cell is a number, a percentage, or a count with its percentage."""
    parts = parts_of(cell)
    return parts.trials is None and is_number(parts.number.strip().removesuffix("%"))


def plain_count(cell: str) -> int | None:
    """Return the count that a cell holds under either decimal mark, or None if it holds none."""
    values = _readings(parts_of(cell).number).values()
    whole = [int(v) for v in values if 0 <= v <= MAX_COUNT and v == v.to_integral_value()]
    return max(whole, default=None)


def is_count(cell: str) -> bool:
    return plain_count(cell) is not None


def parse_rate(cell: str, place: str) -> Decimal:
    """Return a proportion or a percentage, keeping the number of decimals that the cell shows."""
    text = unicodedata.normalize("NFKC", cell).strip().removesuffix("%").strip()
    value = min(_readings(re.sub(r"^(?=[.,]\d)", "0", text)).values(), default=None)
    if value is None or not 0 <= value <= 100:
        raise ValueError(
            f"{place}: a rate must be from 0 to 1, or to 100%; got {show(cell.strip())}"
        )
    return value


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark, if some cells can be read with only one and none need the other."""
    marks = {next(iter(found)) for found in map(_readings, cells) if len(found) == 1}
    return marks.pop() if len(marks) == 1 else None


def parse_count(cell: str, place: str, decimal: str | None, separator: str | None) -> int:
    """Return the count in a cell; `decimal` is the file's decimal mark, where that is known."""
    readings = _readings(cell)
    values = {readings.get(decimal)} if decimal else set(readings.values())
    if len(values) > 1:
        # In a comma-separated file, 1,234 has a thousands separator. Elsewhere that is assumed only
        # if the other reading is no whole number, and the separator is not the semicolon, which
        # goes with decimal commas.
        if "," in cell and (separator == "," or (separator != ";" and readings[","] % 1)):
            values = {readings["."]}
        else:
            small, large = sorted(readings.values())
            raise ValueError(
                f"{place}: {show(cell.strip())} may mean {small.normalize():f} or {large:.0f}. "
                "Give the file's decimal mark, '.' or ',', with `decimal=`"
            )
    value = values.pop() if values else None
    if value is None or not 0 <= value <= MAX_COUNT or value != value.to_integral_value():
        raise ValueError(
            f"{place}: a count must be a whole number from 0 to {MAX_COUNT:,}; "
            f"got {show(cell.strip())}"
        )
    return int(value)
