"""Workbooks are written by openpyxl, which shares no code with the reader."""

import datetime
import io
import re
import zipfile

import openpyxl
import pytest

import bayesdiff as bd
from bayesdiff.io.sources.workbook import workbook_grid

ROWS = [["group", "successes", "trials"], ["A", 18, 35], ["B", 27.0, "41"]]


def workbook(rows, top=1, left=1):
    book = openpyxl.Workbook()
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            book.active.cell(top + i, left + j, value)
    return book


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


def read(book, **options):
    return bd.read(io.BytesIO(saved(book)), **options)


def test_a_table_away_from_the_corner_keeps_the_sheets_row_numbers():
    assert read(workbook(ROWS, 4, 3)).data == bd.TwoSample(18, 35, 27, 41)
    with pytest.raises(ValueError, match=r"row 7, column 'trials'.*whole number"):
        read(workbook([*ROWS, ["C", 1, 1.234]], 4, 3))


def test_booleans_numbers_and_dates():
    day = datetime.datetime(2024, 1, 2)
    rows = [["day", "arm", "y"], [day, 1, True], [day, 2, False], [day, 1, None], [day, 2, 1]]
    found = read(workbook(rows), by="day")
    assert found.data == bd.TwoSample([1], [1], [1], [2])
    assert (found.groups, found.strata, found.missing) == (("1", "2"), ("2024-01-02",), 1)


def test_merged_labels():
    book = workbook([["arm", "y"], ["a", 1], [None, 0], ["b", 1], [None, 1]], 2, 2)
    book.active.merge_cells("B3:B4")
    book.active.merge_cells("B5:B6")
    assert read(book).data == bd.TwoSample(1, 2, 2, 2)


def test_sheets():
    book = workbook(ROWS)
    book.create_sheet("Read me", 0).append(["Exported for the trial"])
    other = book.create_sheet("Other")
    assert read(book).data.x1 == 18
    other.append(["x", "n"])
    other.append([1, 2])
    with pytest.raises(ValueError, match="choose one with `sheet=`"):
        read(book)
    assert read(book, sheet="other").data == bd.OneSample(1, 2)
    with pytest.raises(ValueError, match="sheet must be one of"):
        read(book, sheet="third")


def test_a_stray_cell_far_away_is_refused_before_memory_is_taken():
    book = workbook(ROWS)
    book.active["ZZ40000"] = "oops"
    with pytest.raises(ValueError, match="40,000 rows by 702 columns"):
        read(book)


def test_empty_and_damaged_workbooks():
    with pytest.raises(ValueError, match="is empty"):
        read(workbook([]))
    for content in (saved(workbook(ROWS))[:900], b"\xd0\xcf\x11\xe0" + bytes(600)):
        with pytest.raises(ValueError, match="not a readable xlsx"):
            bd.read(io.BytesIO(content))


def test_an_error_in_a_cell_is_not_taken_for_a_blank():
    rows = [["arm", "y", "ratio"], ["a", 1, "#DIV/0!"], ["b", 0, "-"], ["b", "#N/A", "-"]]
    found = read(workbook(rows, 3, 2))
    assert found.data == bd.TwoSample(1, 1, 0, 1)
    assert "'#N/A' in row 6" in found.notes[0]
    with pytest.raises(ValueError, match=r"row 7, column 'y'.*spreadsheet error #DIV/0!"):
        read(workbook([*rows, ["a", "#DIV/0!", 1]], 3, 2))


def test_a_huge_number_formatted_as_a_duration():
    book = workbook([*ROWS[:2], ["B", 27, 4e12]])
    book.active["C3"].number_format = "[h]:mm:ss"
    with pytest.raises(ValueError, match="row 3 has a number that is formatted as a date"):
        read(book)


def with_formula_values(book, cell):
    """Return a workbook in which each formula's cell ends with these attributes and this value."""
    attributes, value = cell
    with (
        zipfile.ZipFile(io.BytesIO(saved(book))) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            part = old.read(name).replace(b"><f>", attributes + b"><f>")
            new.writestr(name, re.sub(rb"</f><v ?/>|</f><v></v>", b"</f>" + value, part))
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ((b"", b"<v/>"), "#FORMULA!"),
        ((b"", b""), "#FORMULA!"),
        # What XlsxWriter stores for every formula.
        ((b"", b"<v>0</v>"), "#FORMULA!"),
        ((b"", b"<v>1</v>"), "1"),
        ((b' t="str"', b"<v></v>"), ""),
    ],
)
def test_a_formula_without_a_stored_value_is_not_a_blank(cell, expected):
    book = workbook([["arm", "y"], ["a", "=1"], ["b", 0], ["=A2", "=1"]], 2, 2)
    rows = list(workbook_grid(with_formula_values(book, cell).read(), None).rows())
    assert rows[2:4] == [["a", expected], ["b", "0"]]
    assert rows[4:] == [[expected] * 2] or not expected


def test_a_formula_filled_too_far_down_adds_no_rows():
    rows = [[*ROWS[0], "rate"], *([*row, "=B2/C2"] for row in [*ROWS[1:], [None] * 3])]
    found = read(workbook(rows))
    assert (found.data, found.missing) == (bd.TwoSample(18, 35, 27, 41), 0)
    assert len(list(workbook_grid(saved(workbook(rows)), None).rows())) == 3


def test_formulas_without_values_stop_a_reading_only_where_they_are_used():
    for last in (["Total", "=SUM(B2:B3)", "=SUM(C2:C3)"], [None, "=SUM(B2:B3)", "=SUM(C2:C3)"]):
        book = workbook([[*ROWS[0], "rate"], [*ROWS[1], "=B2/C2"], [*ROWS[2], "=B3/C3"], last])
        assert read(book).data == bd.TwoSample(18, 35, 27, 41)
    with pytest.raises(ValueError, match="row 3, column 'trials': the cell holds a formula"):
        read(workbook([*ROWS[:2], ["B", 27, "=B3+14"]]))
