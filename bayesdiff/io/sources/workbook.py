"""Rows from a sheet of an xlsx workbook."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from itertools import chain, count
from typing import Any
from xml.etree import ElementTree

from ...data.outcome_words import label_key
from ...support.validation import show
from ..column import UNCALCULATED, cell_text
from ..names import PROSE_SHEETS, name_key
from ..request import say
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
# A cell with a formula or an error: its attributes, the formula, and the stored value.
_CALCULATED_CELL = re.compile(
    rb"""<(?:\w+:)?c\s([^<>]*)(?<!/)>\s*(?=<(?:\w+:)?(?:f\b|v>#))"""
    rb"(<(?:\w+:)?f\b[^<>]*>(?:[^<]*</(?:\w+:)?f>)?\s*)?(?:<(?:\w+:)?(v|is)\b[^<>]*>([^<]*))?"
)
_COLUMN_TOTAL = re.compile(rb"(?:SUM|AVERAGE|COUNTA?)\(\$?([A-Z]+)\$?\d+:\$?\1\$?\d+\)")
_PLACE = re.compile(rb"""\br=["']([A-Z]{1,3})(\d{1,9})["']""")


def is_workbook(content: bytes) -> bool:
    """Return whether the bytes are a zip archive or an old or encrypted Office file."""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _check_extent(content: bytes) -> None:
    """Refuse a small file that would be huge in memory, where blank cells take room too."""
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
        raise ValueError(
            f"the workbook has the sheets {show(names)}; choose one with `sheet=`, or if each is a "
            f"group, use {say(sheet=tuple(names))}"
        )
    return workbook.get_sheet_by_name(names[0])


def _faulty_cells(content: bytes, sheet: Any) -> dict[int, dict[int, str]]:
    """Return errors, and formulas without a value, by row and column: calamine gives blanks."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        entry = next(one for one in book.iterfind(".//{*}sheet") if one.get("name") == sheet.name)
        link = next(value for key, value in entry.items() if key.endswith("}id"))
        target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
        cells = archive.read("xl/" + target.removeprefix("/").removeprefix("xl/"))
    faults: dict[int, dict[int, str]] = {}
    if not re.search(rb">#|[<:]f[\s>]", cells):
        return faults
    # XlsxWriter stores 0 for every formula, and asks Excel to calculate them on opening.
    are_placeholders = any(
        each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind(".//{*}calcPr")
    ) and all(each[4] in (None, b"", b"0") for each in _CALCULATED_CELL.finditer(cells) if each[2])
    totals, last = set(), sheet.end[0] if sheet.end else 0
    for found in _CALCULATED_CELL.finditer(cells):
        attributes, formula, stored, value = found.groups()
        # A formula whose value is the empty text stands for a blank.
        is_text = stored and re.search(rb"""\bt=["'](str|inlineStr)["']""", attributes)
        if value and re.search(rb"""\bt=["']e["']""", attributes):
            text = cell_text(value)
        elif formula and (are_placeholders if value else not is_text):
            text = UNCALCULATED
        else:
            continue
        if place := _PLACE.search(attributes):
            row = int(place[2]) - 1
            faults.setdefault(row, {})[_column_number(place[1]) - 1] = text
            if _COLUMN_TOTAL.search(formula or b""):
                totals.add(row)
    # Under the last stored value, totals are no data, nor is a formula filled too far down.
    filled_down = faults.get(last, {}).keys()
    return {
        row: texts
        for row, texts in faults.items()
        if row <= last or not (row in totals or texts.keys() <= filled_down)
    }


def _numbered_rows(sheet: Any) -> Iterator[tuple[int, list[Any]]]:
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
        faults = _faulty_cells(content, sheet)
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
        # calamine ends the sheet at its last stored value.
        numbers = range(sheet.end[0] + 1, max(faults, default=0) + 1)
        below = ((number, [None] * sheet.width) for number in numbers)
        for number, values in chain(_numbered_rows(sheet), below):
            row = list(map(cell_text, values))
            for column, text in faults.get(number, {}).items():
                if 0 <= column - sheet.start[1] < len(row):
                    row[column - sheet.start[1]] = text
            for column, (label, bottom) in carried.items():
                if number <= bottom and any(row):
                    row[column] = label
            for column, bottom in merged.get(number, ()):
                carried[column] = row[column], bottom
            yield row

    return Grid(rows)
