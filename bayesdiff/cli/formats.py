"""Results as text for people, and as CSV and JSON for programs."""

import csv
import io
import json
import math
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from .output import emit

WIDTH = 80

Row: TypeAlias = Mapping[str, Any]


def paragraph(text: str, indent: int = 2) -> str:
    return textwrap.fill(text, WIDTH, subsequent_indent=" " * indent, break_on_hyphens=False)


def facts_text(facts: Sequence[tuple[str, str]]) -> str:
    """Return lines of "Name: value", with the values aligned."""
    indent = max(len(name) for name, _ in facts) + 2
    return "\n".join(paragraph(f"{name + ':':<{indent}}{text}", indent) for name, text in facts)


def table_text(rows: Sequence[Sequence[str]], text_columns: int = 1) -> str:
    """Return aligned columns: the first few to the left, the numbers after them to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    widths[0] = max(0, min(widths[0], WIDTH - sum(width + 2 for width in widths[1:])))
    lines = []
    for name, *cells in rows:
        if len(name) > widths[0]:
            lines.append(paragraph(name))
            name = ""
        padded = (
            cell.ljust(width) if index < text_columns else cell.rjust(width)
            for index, (cell, width) in enumerate(zip([name, *cells], widths, strict=True))
        )
        lines.append("  ".join(padded).rstrip())
    return "\n".join(lines)


def _display_width(text: str) -> int:
    """Chinese, Japanese and Korean letters take two places in a terminal."""
    return len(text) + sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)


def wide_table_text(rows: Sequence[Sequence[str]], text_columns: int) -> str:
    """Like `table_text`, but with one line a row, however long."""
    widths = [max(map(_display_width, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        gaps = [" " * (w - _display_width(cell)) for cell, w in zip(row, widths, strict=True)]
        cells = (
            cell + gap if index < text_columns else gap + cell
            for index, (cell, gap) in enumerate(zip(row, gaps, strict=True))
        )
        lines.append("  ".join(cells).rstrip())
    return "\n".join(lines)


def decimals_for(scales: Iterable[float]) -> int:
    """Return six decimals, or as many as give the smallest of `scales` four digits."""
    smallest = min((scale for scale in scales if 0 < scale < math.inf), default=1.0)
    return min(16, max(6, 3 - math.floor(math.log10(smallest))))


def number_text(value: float, decimals: int = 6) -> str:
    """Return a number with fixed decimals, or with an exponent where those would hide it."""
    if math.isnan(value):
        return "n/a"
    if value and not 10.0 ** (2 - decimals) <= abs(value) < 1e7:
        return f"{value:.5e}"
    if 0 < abs(value) < 1e-5:
        return f"{value:.{max(5, decimals + math.floor(math.log10(abs(value))))}e}"
    if decimals == 6 and abs(value) >= 100:
        decimals = 7 - math.floor(math.log10(abs(value)))  # Limits are good to eight digits.
    return f"{value + 0.0:.{decimals}f}"


def fixed_text(value: float, decimals: int = 6) -> str:
    """Return a number from 0 up for a column, in which all have the same decimals."""
    least = 10.0**-decimals
    return f"< {least:.{decimals}f}" if value < least / 2 else f"{value:.{decimals}f}"


def chance_text(probability: float) -> str:
    """Return a probability for a column, without a certainty that rounding made."""
    if math.isnan(probability):
        return "n/a"
    return "> 0.999999" if probability > 0.9999995 else fixed_text(probability)


def _csv_cell(value: object) -> object:
    if isinstance(value, str):
        # A spreadsheet runs a cell that starts with one of these as a formula.
        return "'" + value if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
    return None if value != value else value


def write_csv(file: Any, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(_csv_cell, row) for row in rows)


def _json_value(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _json_value(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_json_value(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        # JSON has no such numbers. Both float() and JavaScript's Number() read these words.
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return value


def emit_records(form: str, rows: Sequence[Row]) -> None:
    """Print rows as CSV, or as a JSON list of objects. Each gets the keys that any has."""
    keys = dict.fromkeys(key for row in rows for key in row)
    rows = [keys | dict(row) for row in rows]
    if form == "json":
        return emit(json.dumps(_json_value(rows), indent=2, allow_nan=False), for_machines=True)
    text = io.StringIO()
    write_csv(text, rows[0], (row.values() for row in rows))
    emit(text.getvalue().removesuffix("\n"), for_machines=True)
