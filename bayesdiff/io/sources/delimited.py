"""Rows from CSV and TSV text, whatever its separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice

from ...data.outcome_words import obvious_meaning, outcome_key
from ..column import ArrowColumn, Column
from ..numbers import is_quantity, parts_of
from .decoding import to_utf8
from .source import Grid

# In a tie the first wins: commas turn up inside fields more often than the others do.
_SEPARATORS = "\t;,|"
_NO_SEPARATOR = "\x1f"
_SAMPLE_ROWS = 200
_LONG_LINE = 2_000_000
# Below this, importing pyarrow costs more than it saves.
_ARROW_FROM_BYTES = 1_000_000


def _rows(content: bytes, separator: str, strict: bool = True) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="")
    # Without `strict`, an unclosed quote would silently make one cell of all the rows below it.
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
    # A separator that splits only a few rows is punctuation, such as a comma in a title.
    return max(several.values()) if 3 * sum(several.values()) > widths[1] + 2 else 0


def _is_spaced(content: bytes, separator: str) -> bool:
    """Return whether spaces separate columns, and not merely the words of one column's labels."""
    try:
        rows = [row for row in islice(_rows(content, separator), _SAMPLE_ROWS) if any(row)]
    except ValueError:
        return False
    width = Counter(map(len, rows[::-1])).most_common(1)[0][0] if rows else 0
    body = [row for row in rows[1:] if len(row) == width]
    if width < 2 or len(rows[0]) < 2 or len(body) < 0.8 * (len(rows) - 2):
        return False

    def is_value(cell: str) -> bool:
        return is_quantity(parts_of(cell).number) or obvious_meaning(outcome_key(cell)) is not None

    varied = sum(len(set(cells)) > 1 for cells in zip(*body, strict=True))
    has_values = any(2 * sum(map(is_value, cells)) > len(body) for cells in zip(*body, strict=True))
    is_regular = len(body) == len(rows) - 1 and len(rows[0]) == width
    # The first rows of a sorted file may vary in one column only.
    if is_regular and all(is_value(cell) for row in body for cell in row) and varied:
        return True
    return (has_values or is_regular) and (varied > 1 or (has_values and len(body) < 3))


def _split_at_spaces(text: bytes) -> tuple[bytes, str]:
    """Return the text and its separator, for a file that has none of the usual ones."""
    if b" " in text[:_LONG_LINE]:
        # Where columns are aligned, a single space may stand inside a label.
        for gap, separator in ((rb"  +", "\t"), (rb" +", " ")):

            def respace(part: bytes, gap: bytes = gap, separator: str = separator) -> bytes:
                trimmed = re.sub(rb"(?m)^ +|(?<! ) +(?=\r|$)", b"", part)
                return re.sub(gap, separator.encode(), trimmed)

            sample = respace(b"\n".join(text[: 1 << 16].splitlines()[:_SAMPLE_ROWS]))
            tabs = {line.count(b"\t") for line in sample.splitlines() if line}
            is_even = separator == " " or len(tabs) == 1
            if is_even and _is_spaced(sample, separator):
                is_plain = separator == " " and not re.search(rb"  | [\r\n]|\n ", text)
                return (text.strip(b" ") if is_plain else respace(text)), separator
    return text, _NO_SEPARATOR


def _arrow_columns(text: bytes, separator: str, skip: int, width: int) -> list[Column] | None:
    """Parse a large file with Arrow; None if only Python's csv module would read it right."""
    has_quotes = b'"' in text
    if len(text) < _ARROW_FROM_BYTES or (has_quotes and f'{separator} "'.encode() in text):
        return None
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    # Arrow skips lines, not rows, and a quoted cell of the header may hold a line break.
    skipped = islice(_rows(text, separator), skip)
    skip += sum(len(re.findall(r"\r\n?|\n", cell)) for row in skipped for cell in row)
    names = list(map(str, range(width)))
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(text),
            arrow_csv.ReadOptions(skip_rows=skip, column_names=names, use_threads=False),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowException:
        return None
    # Fewer rows than lines may be due to an unclosed quote, which Arrow does not report.
    if has_quotes and skip + len(table) != text.count(b"\n") + (not text.endswith(b"\n")):
        return None
    return [ArrowColumn(column) for column in table.columns]


def _check_line_lengths(text: bytes) -> None:
    """Refuse a line whose fields, as a list, would take many times the file's size."""
    for start in range(0, len(text) - _LONG_LINE, _LONG_LINE):
        if all(text.find(end, start, start + _LONG_LINE) < 0 for end in (b"\n", b"\r")):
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
        separator = max(scores, key=scores.__getitem__)
        if not scores[separator]:
            text, separator = _split_at_spaces(text)
    quoted = text[-_LONG_LINE:].rstrip().rpartition(b"\n")[2].startswith(b'"')
    return Grid(
        partial(_rows, text, separator),
        separator,
        notes,
        quoted,
        partial(_arrow_columns, text, separator),
        lambda: text.count(b"\n") or text.count(b"\r"),
    )
