"""Tables from JSON Lines, and from a JSON array of records."""

import io
import json
import re
from collections.abc import Iterator
from typing import Any

from ...support.validation import show
from ..column import NESTED, ArrowColumn, Column, cell_text
from ..table import Table, check_shape
from .decoding import to_utf8
from .frames import table_of

_PIECE = 1 << 20
_LONGEST_RECORD = 16_000_000
_BATCH_CELLS = 1_000_000
# An object with more fields than this is a look-up table, whose keys differ from row to row.
_MOST_INNER_FIELDS = 100
# What may stand between records: commas, lines of comment, and the fence of copied Markdown.
_GAP = re.compile(r"(?:[\s,]|(?://|#)[^\n]*\n|```\w*)*+")
_LAYOUT = "Give one object for each row, as DataFrame.to_json(orient='records') writes them"


def is_json(content: bytes | str) -> bool:
    """Return whether the text starts with an object or an array of them, in any Unicode form."""
    start = content[:1000]
    text = start.replace(b"\0", b"").decode("latin-1") if isinstance(start, bytes) else start
    return bool(re.match(rf'[\ufeff\xef\xbb\xbf\xfe\xff]*{_GAP.pattern}(\[\s*)?\{{\s*["}}]', text))


def json_table(content: bytes | str, encoding: str | None) -> Table:
    """Return a row for each record. The field b of an inner object a is the column "a.b"."""
    import pyarrow as pa

    text, notes = to_utf8(content, encoding)
    inner_fields: dict[str, set[str]] = {}
    chunks: dict[str, list[Any]] = {}
    rows = 0
    for batch in _batches(_cells(record, inner_fields) for record in _records(text)):
        names = dict.fromkeys([*chunks, *(name for cells in batch for name in cells)])
        check_shape(rows + len(batch), len(names))
        for name in names:
            if name not in chunks:
                chunks[name] = [pa.nulls(rows, pa.string())]
            chunks[name].append(_string_array([cells.get(name) for cells in batch]))
        rows += len(batch)
    columns: list[Column] = [ArrowColumn(pa.chunked_array(parts)) for parts in chunks.values()]
    inner = {name for name, each in zip(chunks, columns, strict=True) if each[0] == NESTED}
    if rows == 1 and chunks.keys() <= inner.union(*inner_fields.values()):
        raise ValueError(f"the JSON is one object, with the fields {show(list(chunks))}. {_LAYOUT}")
    table = table_of(list(chunks), columns)
    table.notes += notes
    return table


def _batches(rows: Iterator[dict[str, str]]) -> Iterator[list[dict[str, str]]]:
    """Yield lists of rows that are short enough to be held as Python objects."""
    batch, size = [], 0
    for cells in rows:
        batch.append(cells)
        # A dictionary takes as much memory as a few cells.
        if (size := size + len(cells) + 4) >= _BATCH_CELLS:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _records(text: bytes) -> Iterator[dict[str, Any]]:
    """Yield the objects one at a time: parsed whole, a file would take ten times its size."""
    file = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="")
    # Whole numbers stay text, which keeps every digit of a long identifier.
    parse = json.JSONDecoder(parse_int=str).raw_decode
    buffer, position, count, in_array = "", 0, 0, False
    while True:
        position = _GAP.match(buffer, position).end()  # type: ignore[union-attr]
        if (in_array or not count) and buffer.startswith("]" if in_array else "[", position):
            position, in_array = position + 1, not in_array
            continue
        try:
            record, position = parse(buffer, position)
        except (json.JSONDecodeError, RecursionError) as error:
            # The record may only be cut off by the end of the buffer.
            buffer, position = buffer[position:], 0
            if len(buffer) < _LONGEST_RECORD and (more := file.read(max(_PIECE, len(buffer)))):
                buffer += more
                continue
            if not (buffer or in_array):
                return
            raise ValueError(
                f"record {count + 1:,} is not valid JSON, is cut short, or is longer than "
                f"{_LONGEST_RECORD // 10**6} MB ({getattr(error, 'msg', 'nested too deeply')})"
            ) from None
        count += 1
        if not isinstance(record, dict):
            raise ValueError(f"record {count:,} of the JSON is not an object. {_LAYOUT}")
        yield record


def _cells(record: dict[str, Any], inner_fields: dict[str, set[str]]) -> dict[str, str]:
    """Return a record's cells by column. `inner_fields` has the columns of each inner object."""
    cells = {}
    for name, value in record.items():
        if isinstance(value, str):
            cells[name] = value
        elif isinstance(value, dict):
            known = inner_fields.setdefault(name, set())
            for path, cell in _leaves(name, value):
                if path in known or len(known) < _MOST_INNER_FIELDS:
                    known.add(path)
                    cells[path] = cell
        else:
            cells[name] = NESTED if isinstance(value, list) else cell_text(value)
    return cells


def _leaves(path: str, value: object) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict) and path.count(".") < 10:
        for name, inner in value.items():
            yield from _leaves(f"{path}.{name}", inner)
    else:
        yield path, NESTED if isinstance(value, list | dict) else cell_text(value)


def _string_array(cells: list[str | None]) -> Any:
    import pyarrow as pa

    try:
        return pa.array(cells, pa.string())
    except UnicodeEncodeError:
        # JSON can hold half of a surrogate pair, as when a text was cut within an emoji.
        escaped = [each and each.encode(errors="backslashreplace").decode() for each in cells]
        return pa.array(escaped, pa.string())
