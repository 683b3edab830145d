"""Files and frames whose columns have types: every cell arrives as a person would read it."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import struct
import uuid
import warnings
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

import bayesdiff as bd
from bayesdiff.io.column import NESTED, ArrowColumn, Column, concatenate
from bayesdiff.io.sources import json_records, source, statistics_packages
from bayesdiff.io.sources.frames import frame_table
from bayesdiff.io.sources.typed_files import typed_format, typed_table

EXPECTED = bd.TwoSample(1, 3, 2, 2)
FRAME = pd.DataFrame({"arm": list("abaabb"), "y": [1.0, 1.0, 0.0, 0.0, 1.0, None]})


def read(content, **options):
    return bd.read(io.BytesIO(content), **options)


def saved(write, **options):
    write(file := io.BytesIO(), **options)
    return file.getvalue()


def stata(frame, **options):
    return saved(frame.to_stata, write_index=False, **options)


def parquet(**arrays):
    return saved(lambda file: pq.write_table(pa.table(arrays), file))


@pytest.fixture
def written(tmp_path):
    def write(form, frame, **options):
        getattr(pyreadstat, f"write_{form}")(frame, str(tmp_path / "file"), **options)
        return (tmp_path / "file").read_bytes()

    return write


def cells(source, encoding=None):
    """Return the cells of a file or a data frame by column."""
    is_file = isinstance(source, bytes)
    table = typed_table(source, typed_format(source), encoding) if is_file else frame_table(source)
    found = {name: column.head() for name, column in zip(table.names, table.columns, strict=True)}
    for column, head in zip(table.columns, found.values(), strict=True):
        assert [column.cells[code] for code in column.codes[: len(head)]] == head
    return found


def sas7bdat(outcomes, deleted=(), encoding=62):
    """Return a SAS data set of one numeric column Y, on one page of 32-bit little-endian form."""
    rows, size = len(outcomes), 2048
    magic = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
    header = (magic + b"\x22\x22\0\x22\x22\x01\x021").ljust(70, b"\0") + bytes([encoding])
    header = header.ljust(196, b"\0") + struct.pack("<3i8x8s", 1024, size, 1, b"9.0401M0")
    parts = [
        struct.pack("<4s16x3i28xi416x", b"\xf7" * 4, 8, rows, len(deleted), rows),
        struct.pack("<4s2i", b"\xf6" * 4, 1, 0),
        struct.pack("<iH26x4s8x", -3, 32, b"Y"),
        struct.pack("<iH6x3H2x8x", -1, 16, 0, 28, 1),
        struct.pack("<iH6x2i2xBx8x", -4, 20, 0, 8, 1),
    ]
    starts = 1024 + np.cumsum([0, *map(len, parts)])
    page = struct.pack("<16x3H2x", 0x280 if deleted else 0x200, rows + len(parts), len(parts))
    page += b"".join(
        struct.pack("<2i4x", *each) for each in zip(starts, map(len, parts), strict=False)
    )
    page += bytes(4) + struct.pack(f"<{rows}d", *outcomes)
    page += np.packbits([row in deleted for row in range(rows)]).tobytes()
    return header.ljust(1024, b"\0") + (page.ljust(1024, b"\0") + b"".join(parts)).ljust(
        size, b"\0"
    )


class TestStatisticsPackages:
    def test_sas_rows_marked_as_deleted_are_not_read(self):
        outcomes = [1, 0, 1, 1, 0, 1]
        assert read(sas7bdat(outcomes)).data == bd.OneSample(4, 6)
        assert read(sas7bdat(outcomes, deleted=[0, 3])).data == bd.OneSample(2, 4)
        assert read(sas7bdat(outcomes, encoding=255)).data == bd.OneSample(4, 6)

    @pytest.mark.parametrize("options", [{}, {"compress": True}, {"row_compress": True}])
    def test_spss_with_value_labels_and_missing_values(self, written, options):
        frame = pd.DataFrame({"arm": [1, 2, 1, 1, 2, 2], "y": FRAME.y.fillna(9)})
        labels = {"arm": {1: "Médicament", 2: "Placebo"}, "y": {0: "No", 1: "Yes", 9: "Refused"}}
        options = options | {"variable_value_labels": labels, "missing_ranges": {"y": [9]}}
        found = read(content := written("sav", frame, **options))
        assert (found.data, found.groups) == (EXPECTED, ("Médicament", "Placebo"))
        with pytest.raises(ValueError, match="not a readable SPSS file"):
            read(content[:-30])

    def test_an_spss_file_that_does_not_state_its_length(self, written, monkeypatch):
        content = written("sav", FRAME, row_compress=True)
        content = content[:80] + struct.pack("<i", -1) + content[84:]
        assert read(content).data == EXPECTED
        monkeypatch.setattr(source, "MAX_BYTES", 40)
        with pytest.raises(ValueError, match="unpacked file must be at most"):
            cells(content)

    @pytest.mark.parametrize("version", [5, 8])
    def test_transport_files(self, written, version):
        content = written("xport", FRAME, file_format_version=version)
        assert read(content).data == EXPECTED
        with pytest.raises(ValueError, match="cut short"):
            read(content.rstrip(b" ")[:-3])
        with pytest.raises(ValueError, match="several data sets"):
            read(content + content[240:])

    def test_columns_read_in_batches(self, monkeypatch):
        monkeypatch.setattr(statistics_packages, "_BATCH_CELLS", 6)
        assert read(stata(FRAME)).data == EXPECTED

    @pytest.mark.parametrize("version", [5, 8, 114, 118])
    def test_the_numbers_of_a_large_file_are_those_of_a_small_one(
        self, written, monkeypatch, version
    ):
        frame = FRAME.assign(
            dose=np.float32([0.1, -2.5, np.nan, 0, 1e30, 1]),
            wide=[np.pi, -1e-60, 2.0**53, np.nan, -0.0, 1e70],
            site=pd.array([1, 2, None, -5, 1, 2], "Int8" if version > 8 else float),
            note=["x", "", "", "", "", ""],
        )
        if version > 8:
            content = stata(frame, version=version, value_labels={"site": {1: "North"}})
        else:
            content = written("xport", frame, file_format_version=version)
        expected = cells(content)
        monkeypatch.setattr(statistics_packages, "_ARRAYS_FROM_CELLS", 0)
        assert cells(content) == expected
        assert cells(stata(FRAME[["arm"]])) == {"arm": list("abaabb")}
        assert expected["wide"][:2] == ["3.14159265358979", "-1e-60"]

    def test_values_that_share_a_label_stay_apart(self):
        frame = FRAME.assign(site=[1, 2, 3, 4, 1, 2])
        labels = {"site": {1: "Other", 2: "Other", 3: "North", 5: "North"}}
        content = stata(frame, value_labels=labels)
        assert read(content).data == EXPECTED
        assert cells(content)["site"][:4] == ["Other (1)", "Other (2)", "North", "4"]

    @pytest.mark.parametrize("options", [{}, {"version": 117, "convert_strl": ["arm"]}])
    def test_the_encoding_of_an_old_stata_file(self, options):
        content = stata(FRAME.replace("a", "XXXX"), **options)
        content = content.replace(b"XXXX", "Доза".encode("cp1251"))
        assert read(content, encoding="cp1251").groups == ("Доза", "b")
        with pytest.raises(ValueError, match="encoding must name"):
            read(content, encoding="cyrilic")

    def test_text_that_is_not_in_the_declared_encoding(self):
        frame = FRAME.replace("a", "治療").assign(note="XX")
        content = stata(frame, version=118, convert_strl=["arm"])
        assert read(content).groups == ("治療", "b")
        content = stata(frame, version=118).replace(b"XX", b"X\xe6")
        assert read(content).groups == ("治療", "b")

    @pytest.mark.parametrize("unit", ["tc", "td", "tw", "tm", "tq", "th", "ty"])
    def test_stata_dates_are_those_of_pandas(self, unit):
        frame = pd.DataFrame({"day": pd.to_datetime(["1948-02-29 00:00", "2024-11-05 10:30"])})
        content = stata(frame, convert_dates={"day": unit})
        assert cells(content) == cells(pd.read_stata(io.BytesIO(content)))

    @pytest.mark.parametrize(
        ("form", "display", "stored"),
        [("dta", "%td", 23377), ("xport", "DATE9.", 23377), ("sav", "DATE11", 13923532800)],
    )
    def test_a_date_beyond_any_calendar(self, written, form, display, stored):
        frame = FRAME.assign(day=[stored] * 5 + [1e15])
        content = written(form, frame, variable_format={"day": display})
        assert read(content).data == EXPECTED
        assert cells(content)["day"][-2:] == ["2024-01-02", "1000000000000000"]


class TestJson:
    RECORDS = json.loads(FRAME.to_json(orient="records"))

    @pytest.mark.parametrize("piece", [7, 1 << 20])
    @pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
    def test_lines_and_arrays(self, monkeypatch, piece, encoding):
        monkeypatch.setattr(json_records, "_PIECE", piece)
        for text in (
            "\r\n\n".join(map(json.dumps, self.RECORDS)) + "\n",
            json.dumps(self.RECORDS),
            f"```json\n// exported today\n{json.dumps(self.RECORDS)}\n```",
            json.dumps(self.RECORDS, indent=2),
        ):
            assert read(text.encode(encoding)).data == EXPECTED

    def test_inner_objects_absent_fields_and_lists(self, monkeypatch):
        monkeypatch.setattr(json_records, "_BATCH_CELLS", 1)
        lines = [
            '{"id": 12345678901234567891, "doc": {"text": "cut \\ud83d", "options": [1, 2]}}',
            '{"id": "b", "doc": null, "score": {"exact": true}, "dose": 0.125}',
        ]
        assert cells("\n".join(lines).encode()) == {
            "id": ["12345678901234567891", "b"],
            "doc.text": ["cut \\ud83d", ""],
            "doc.options": [NESTED, ""],
            "doc": ["", ""],
            "score.exact": ["", "True"],
            "dose": ["", "0.125"],
        }

    def test_an_object_whose_keys_differ_in_every_row(self):
        records = [{"y": i % 2, "tokens": {f"{i}-{j}": 1 for j in range(90)}} for i in range(300)]
        assert read(json.dumps(records).encode(), outcome="y").data == bd.OneSample(150, 300)

    @pytest.mark.parametrize(
        ("text", "message"),
        [
            ('{"y": 1}\n{"y": 0}\n{"y": ', "record 3 is not valid JSON"),
            ('[{"y": 1}, {"y": 0}', "record 3 is not valid JSON, is cut short"),
            ('{"y": 1}\n[0]', "record 2 of the JSON is not an object"),
            ('{"y": ' + "[" * 100_000, "record 1 is not valid"),
            (FRAME.to_json(), "one object.*orient='records'"),
            ('{"rows": [{"y": 1}, {"y": 0}]}', "one object"),
        ],
        ids=range(6),
    )
    def test_other_json_is_refused(self, text, message):
        with pytest.raises(ValueError, match=message):
            read(text.encode())


class TestTypes:
    def test_pairs_are_matched_by_identifiers_of_any_type(self):
        rest = {"visit": ["before"] * 3 + ["after"] * 3, "y": [1, 0, 0, 1, 1, 0]}
        ids = [uuid.UUID(int=i) for i in (1, 2, 3)] * 2
        stored = pa.array([each.bytes for each in ids], pa.binary(16)).cast(pa.uuid())
        months = pd.DataFrame(
            {"id": pd.PeriodIndex(["2024-01", "2024-02", "2024-03"] * 2, freq="M")}
        )
        sources = [
            parquet(id=stored, **rest),
            pd.DataFrame({"id": ids, **rest}),
            pl.DataFrame({"id": pl.Series(ids, dtype=pl.Object), **rest}),
            months.assign(**rest),
            saved(months.assign(**rest).to_parquet),
            pd.DataFrame({"id": [(1, 1), (1, 2), (2, 1)] * 2, **rest}),
            pd.DataFrame({"id": [1e15 + 1, 1e15 + 2, 1e15 + 3] * 2, **rest}),
        ]
        firsts = [str(ids[0])] * 3 + ["2024-01"] * 2 + ["(1, 1)", "1000000000000001"]
        for each, first in zip(sources, firsts, strict=True):
            assert cells(each)["id"][0] == first
            given = io.BytesIO(each) if isinstance(each, bytes) else each
            found = bd.read(given, subject="id", group="visit", outcome="y", reference="before")
            assert found.data == bd.Paired(both=1, first_only=1, second_only=0, neither=1)

    def test_numbers_have_the_digits_that_were_typed(self):
        doses = [0.1, 0.125, 1.125, 2.0]
        frame = pd.DataFrame({"dose": doses})
        sources = [
            frame,
            frame.astype("float16"),
            frame.astype("float32").astype("category"),
            stata(frame.astype("float32")),
            saved(frame.astype("float32").to_parquet),
            parquet(dose=pa.array([Decimal(str(each)) for each in doses], pa.decimal128(9, 3))),
            parquet(dose=pa.array([Decimal(str(each)) for each in doses], pa.decimal128(38, 10))),
        ]
        for each in sources:
            assert cells(each) == {"dose": ["0.1", "0.125", "1.125", "2"]}

    def test_a_stored_number_has_no_thousands_separator(self):
        counts = pa.array([Decimal(7), Decimal(0)], pa.decimal128(9, 3))
        found = read(parquet(arm=["a", "b"], successes=counts, trials=[9000, 9000]))
        assert found.data == bd.TwoSample(7, 9000, 0, 9000)
        frame = pd.DataFrame({"successes": [1.125], "trials": [9000]})
        with pytest.raises(ValueError, match=r"whole number.*1\.125"):
            bd.read(frame, successes="successes", trials="trials", decimal=",")

    @pytest.mark.parametrize(
        "frame",
        [
            FRAME.iloc[[0, 1, 2, 4, 3]],
            FRAME.set_index("arm"),
            FRAME.set_index("arm", drop=False),
            FRAME.set_index("arm").rename_axis(None),
            FRAME.rename_axis("subject"),
            FRAME.value_counts().to_frame(),
        ],
    )
    def test_the_index_in_parquet_is_read_as_that_of_the_frame(self, frame):
        assert list(cells(saved(frame.to_parquet)).items()) == list(cells(frame).items())

    def test_an_unused_column_never_stops_a_reading(self):
        far = pa.array([2**31 - 1] * 6, pa.int32()).cast(pa.date32())
        huge = pl.DataFrame(FRAME.to_dict("list")).with_columns(
            pl.Series("huge", [2**100 + i for i in range(6)], pl.Int128)
        )
        sources = [
            FRAME.assign(age=pd.cut([1, 2, 3, 4, 5, np.nan], 3)),
            FRAME.assign(extra=[[1], [2, 3], [], [1], [1], None], z=1j),
            FRAME.assign(day=np.array(["20000-01-01"] * 6, "datetime64[s]")),
            FRAME.assign(wait=datetime.timedelta(1)),
            huge,
            io.BytesIO(saved(huge.write_parquet)),
            io.BytesIO(parquet(**FRAME, day=far, lists=[[1]] * 6, record=[{"a": 1}] * 6)),
            io.BytesIO(parquet(**FRAME, time=pa.array([2**62] * 6).cast(pa.timestamp("ms")))),
            io.BytesIO(parquet(**FRAME, note=pa.array([b"\xff"] * 6).view(pa.string()))),
        ]
        for each in sources:
            assert bd.read(each).data == EXPECTED
        assert cells(sources[0])["age"][-2:] == ["(3.667, 5.0]", ""]

    def test_an_unused_list_or_formula_does_not_hide_the_layout(self):
        crosstab = pd.DataFrame({"outcome": ["yes", "no"], "a": [1, 2], "b": [2, 0]})
        further = pd.DataFrame({"id": [""], "arm": "Response", "y": "Response"})
        answers = FRAME.assign(id=list("123456"), y=FRAME.y.map({1: "Yes", 0: "No"}))
        survey = pd.concat([further, answers], ignore_index=True)
        for frame in crosstab, survey:
            listed = frame.assign(tags=[[1]] * len(frame))
            assert bd.read(listed).data == read(saved(listed.to_parquet)).data == EXPECTED
        assert read(saved(survey.assign(sum="=1+1").to_excel, index=False)).data == EXPECTED
        with pytest.raises(ValueError, match="holds a list"):
            bd.read(FRAME.assign(tags=[[1]] * 6), outcome="tags")


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, bytes])
def test_r_data_is_named_however_it_is_packed(pack):
    for start in (b"", b"RDX3\n"):
        with pytest.raises(ValueError, match=r"an R data file.*write\.csv"):
            read(pack(start + b"X\n" + struct.pack(">3i", 3, 0x40301, 0x30500)))
    assert read(pack(FRAME.to_csv().encode())).data == EXPECTED


@pytest.mark.parametrize("large_from", [0, 1000])
def test_reading_in_threads_leaves_the_warning_filters_alone(written, monkeypatch, large_from):
    monkeypatch.setattr(statistics_packages, "_ARRAYS_FROM_CELLS", large_from)
    files = [saved(FRAME.to_parquet), stata(FRAME), written("xport", FRAME)] * 20
    for content in files[:3]:
        read(content)
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        assert all(found.data == EXPECTED for found in pool.map(read, files))
    assert warnings.filters == before


def test_columns_one_under_another():
    arrow = [ArrowColumn(pa.chunked_array([each])) for each in (["a", "b"], ["b", None])]
    assert isinstance(concatenate(arrow), ArrowColumn)
    for columns in (arrow, [Column.of("ab"), arrow[1]]):
        found = concatenate(columns)
        assert (found.head(), found.distinct) == (["a", "b", "b", ""], 3)


def test_one_of_many_numbers_is_found():
    column = ArrowColumn(pa.chunked_array([[*range(30_000), None]]))
    assert [np.flatnonzero(column.equals(text)).tolist() for text in ("7", "")] == [[7], [30_000]]
