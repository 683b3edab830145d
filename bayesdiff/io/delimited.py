"""Rows from CSV and TSV text, whatever its separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice

from .decoding import to_utf8
from .source import Grid

# In a tie the first wins: commas turn up inside fields more often than the others do.
_SEPARATORS = "\t;,|"
_NO_SEPARATOR = "\x1f"
_SAMPLE_ROWS = 200
_LONG_LINE = 2_000_000


def _rows(content: bytes, separator: str, strict: bool = True) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="")
    # Without `strict`, a quote left open would swallow the rows below it unnoticed.
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    finished = 0
    try:
        for row in reader:
            yield row
            finished += 1
    except csv.Error:
        raise ValueError(
            f"row {finished + 1:,} has a quote that is unclosed or misplaced, "
            "or a field that is too long"
        ) from None


def _regularity(content: bytes, separator: str) -> int:
    """Return how many of the first rows this separator splits into the usual number of fields."""
    widths: Counter[int] = Counter()
    with suppress(ValueError):
        for row in islice(_rows(content, separator, strict=False), _SAMPLE_ROWS):
            widths[len(row)] += bool("".join(row).strip())
    several = {width: rows for width, rows in widths.items() if width > 1}
    # A comma in a title does not make two columns of one.
    return max(several.values()) if 3 * sum(several.values()) > widths[1] + 2 else 0


def _check_line_lengths(text: bytes) -> None:
    """Refuse a line whose fields, as a list, would take many times the file's size."""
    for start in range(0, len(text) - _LONG_LINE, _LONG_LINE):
        block = text[start : start + _LONG_LINE]
        if b"\n" not in block and b"\r" not in block:
            raise ValueError("the file has a line of more than 2 MB; it is not a table")


def delimited_grid(content: bytes | str, encoding: str | None) -> Grid:
    text, notes = to_utf8(content, encoding)
    _check_line_lengths(text)
    # Old DOS programs end a file with Ctrl-Z, and text copied from Markdown keeps its fence.
    text = text.rstrip(b"\x1a")
    if text.startswith(b"```"):
        text = re.sub(rb"```\w*", b"", text, count=1).rstrip().removesuffix(b"```")
    if declared := re.match(rb'"?sep=([\t -~])"?(?=[\r\n])', text, re.IGNORECASE):
        separator, text = declared[1].decode(), text[declared.end() :]
    else:
        scores = {separator: _regularity(text, separator) for separator in _SEPARATORS}
        separator = max(scores, key=scores.__getitem__) if any(scores.values()) else _NO_SEPARATOR
    return Grid(partial(_rows, text, separator), separator, notes)
