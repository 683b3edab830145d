"""Rows from a sheet of an xlsx workbook."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from itertools import count
from typing import Any
from xml.etree import ElementTree

from ...data.outcome_words import label_key
from ...support.validation import show
from ..column import cell_text
from ..names import PROSE_SHEETS, name_key
from .source import Grid, check_size

MAX_CELLS = 20_000_000

_UNREADABLE = "the file is not a readable xlsx workbook; save it as xlsx or CSV, without a password"
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ElementTree.ParseError,
    EOFError,
    RuntimeError,
    KeyError,
    StopIteration,
)
_FILLED_CELL = re.compile(rb"""r=["']([A-Z]{1,3})(\d{1,9})["'][^>/]*>""")
_ERROR_CELL = re.compile(
    rb"""<(?:\w+:)?c\s(?=[^<>]*\bt=["']e["'])[^<>]*?\br=["']([A-Z]{1,3})(\d{1,9})["'][^<>]*>"""
    rb"\s*(?:<(?:\w+:)?f\b[^<>]*>(?:[^<]*</(?:\w+:)?f>)?\s*)?<(?:\w+:)?v>([^<]{1,30})<"
)


def is_workbook(content: bytes) -> bool:
    """Return whether the bytes are a zip archive or an old or encrypted Office file."""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _check_extent(content: bytes) -> None:
    """Refuse a small file that would be huge in memory, where a sheet is one full rectangle."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise ValueError(_UNREADABLE)
        check_size(sum(part.file_size for part in archive.infolist()), "the unzipped workbook")
        for name in archive.namelist():
            if not name.startswith("xl/worksheets/"):
                continue
            height, width, tail = 0, 0, b""
            with archive.open(name) as part:
                while piece := part.read(1 << 20):
                    if cells := _FILLED_CELL.findall(tail + piece):
                        columns, rows = map(set, zip(*cells, strict=True))
                        height = max(height, *map(int, rows))
                        width = max(width, *map(_column_number, columns))
                    tail = piece[-200:]
            if height * width > MAX_CELLS:
                raise ValueError(
                    f"a sheet must span at most {MAX_CELLS:,} cells; got {height:,} rows by "
                    f"{width:,} columns. Delete stray cells, or save the table as CSV"
                )


def _column_number(letters: Any) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _choose_sheet(workbook: Any, wanted: str | None) -> Any:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [each for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    if wanted is not None:
        names = [each.name for each in sheets]
        for name in names:
            if label_key(name) == label_key(wanted):
                return workbook.get_sheet_by_name(name)
        raise ValueError(f"sheet must be one of {show(names)}; got {show(wanted)}")
    names = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
    if len(names) > 1:
        filled = [name for name in names if workbook.get_sheet_by_name(name).start is not None]
        names = [name for name in filled if name_key(name) not in PROSE_SHEETS] or filled
    if not names:
        raise ValueError("the workbook is empty")
    if len(names) > 1:
        raise ValueError(f"the workbook has the sheets {show(names)}; choose one with `sheet=`")
    return workbook.get_sheet_by_name(names[0])


def _error_cells(content: bytes, sheet: str) -> dict[int, dict[int, str]]:
    """Return cells such as #DIV/0! by row and column, since calamine gives them as empty."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        entry = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == sheet)
        link = next(value for key, value in entry.items() if key.endswith("}id"))
        target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
        cells = archive.read("xl/" + target.removeprefix("/").removeprefix("xl/"))
    errors: dict[int, dict[int, str]] = {}
    if b">#" in cells:
        for letters, row, text in _ERROR_CELL.findall(cells):
            errors.setdefault(int(row) - 1, {})[_column_number(letters) - 1] = cell_text(text)
    return errors


def _numbered_rows(sheet: Any) -> Iterator[tuple[int, list[object]]]:
    rows = sheet.iter_rows()
    for number in count():
        try:
            yield number, next(rows)
        except StopIteration:
            return
        except OverflowError:
            raise ValueError(
                f"row {number + 1:,} has a number that is formatted as a date or a duration, and "
                "is too large for one. Format the cell as a number"
            ) from None


def workbook_grid(content: bytes, wanted: str | None) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _check_extent(content)
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
            sheet = _choose_sheet(workbook, wanted)
        errors = _error_cells(content, sheet.name)
    except (CalamineError, *_DAMAGE):
        raise ValueError(_UNREADABLE) from None
    if sheet.start is None:
        raise ValueError(f"sheet {show(sheet.name)} is empty")
    # A label merged down several rows is stored in the top one only.
    merged: dict[int, list[tuple[int, int]]] = {}
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        if bottom > top and 0 <= column - sheet.start[1] < sheet.width:
            merged.setdefault(top, []).append((column - sheet.start[1], bottom))

    def rows() -> Iterator[list[str]]:
        carried: dict[int, tuple[str, int]] = {}
        for number, values in _numbered_rows(sheet):
            row = list(map(cell_text, values))
            for column, text in errors.get(number, {}).items():
                if 0 <= column - sheet.start[1] < len(row):
                    row[column - sheet.start[1]] = text
            for column, (label, bottom) in carried.items():
                if number <= bottom and any(row):
                    row[column] = label
            for column, bottom in merged.get(number, ()):
                carried[column] = row[column], bottom
            yield row

    return Grid(rows)
