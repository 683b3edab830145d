"""The same table from every kind of source."""

import gzip
import io
import struct

import pandas as pd
import polars as pl
import pytest

import bayesdiff as bd
from bayesdiff.io.sources import delimited, grids, source

EXPECTED = bd.TwoSample(1, 3, 2, 2)
SUBJECTS = {"arm": ["a", "b", "a", "a", "b", "b"], "y": [1.0, 1.0, 0.0, 0.0, 1.0, None]}


def read(content, **options):
    return bd.read(io.BytesIO(content), **options)


def saved(write, **options):
    write(file := io.BytesIO(), **options)
    return file.getvalue()


def transport(rows):
    """Return a SAS transport file (version 5) of an 8-letter column and a column of 0 and 1."""

    def header(kind, numbers="0" * 30):
        return f"HEADER RECORD*******{kind:8}HEADER RECORD!!!!!!!{numbers}  ".encode()

    def padded(content):
        return content + b" " * (-len(content) % 80)

    date = "01JAN24:00:00:00"
    cards = [
        header("LIBRARY"),
        f"{'SAS     SAS     SASLIB  9.4':64}{date}{date:80}".encode(),
        header("MEMBER", "000000000000000001600000000140"),
        header("DSCRPTR"),
        f"{'SAS     TRIAL   SASDATA 9.4':64}{date}{date:80}".encode(),
        header("NAMESTR", "0000000003" + "0" * 20),
    ]
    fields = b"".join(
        struct.pack(">hhhh8s", kind, 0, 8, i + 1, name.ljust(8)).ljust(84)
        + struct.pack(">l52x", 8 * i)
        for i, (kind, name) in enumerate([(2, b"ARM"), (1, b"Y"), (2, b"NOTE")])
    )
    numbers = {1.0: b"\x41\x10", 0.0: b"", None: b"."}
    body = b"".join(a.encode().ljust(8) + numbers[y].ljust(8, b"\0") + b" " * 8 for a, y in rows)
    return b"".join([*cards, padded(fields), header("OBS"), padded(body)])


def test_frames():
    frame = pd.DataFrame(SUBJECTS)
    frames = [
        frame,
        frame.astype({"arm": "category", "y": "boolean"}),
        frame.astype(object).assign(mixed=[1, "a", None, 2.5, [], 3]),
        frame.set_index("arm"),
        pl.DataFrame(SUBJECTS).with_columns(lists=[1, 2]),
        pl.DataFrame(SUBJECTS).with_columns(pl.col("arm").cast(pl.Categorical)),
    ]
    for each in frames:
        found = bd.read(each)
        assert (found.data, found.groups, found.missing) == (EXPECTED, ("a", "b"), 1)


def test_what_pandas_has_counted():
    frame = pd.DataFrame(SUBJECTS)
    assert bd.read(pd.crosstab(frame.arm, frame.y, margins=True)).data == EXPECTED
    assert bd.read(pd.crosstab(frame.y, frame.arm), outcome="y", count=["a", "b"]).data == EXPECTED
    assert bd.read(frame.value_counts(), count="count", reference="b").data == EXPECTED
    with pytest.raises(ValueError, match="'column 1', 'column 2'"):
        bd.read(pd.DataFrame([[7, 13], [12, 9]]))
    with pytest.raises(ValueError, match="no data"):
        bd.read(frame[:0])


def test_files():
    frame = pd.DataFrame(SUBJECTS)
    files = [
        frame.to_csv().encode(),
        saved(frame.to_parquet),
        saved(frame.to_stata, version=114),
        saved(frame.astype({"arm": "category"}).to_stata, version=118),
        transport(zip(*SUBJECTS.values(), strict=True)),
    ]
    for content in files:
        found = read(content)
        assert (found.data, found.missing) == (EXPECTED, 1)
        assert read(gzip.compress(content)).data == EXPECTED
    for content in [*files[1:], gzip.compress(files[0])]:
        with pytest.raises(ValueError, match=r"not a readable|damaged"):
            read(content[: len(content) // 2])


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY", "PLAIN"])
def test_parquet_in_any_encoding_of_texts(encoding):
    frame = pd.DataFrame({"arm": list("abbab"), "y": [1, 0, 1, 0, 1]})
    options = {"use_dictionary": False, "column_encoding": {"arm": encoding}, "row_group_size": 2}
    content = saved(lambda file: frame.to_parquet(file, **options))
    assert read(content).data == bd.TwoSample(1, 2, 2, 3)


def test_a_text_that_rows_share_counts_for_each(monkeypatch):
    frame = pd.DataFrame({"y": [1] * 100, "note": "x" * 3000})
    delta = {"use_dictionary": False, "column_encoding": {"note": "DELTA_BYTE_ARRAY"}}
    contents = [
        saved(frame.to_parquet),
        saved(lambda file: frame.to_parquet(file, **delta)),
        saved(lambda file: frame.to_stata(file, version=118, write_index=False)),
    ]
    assert [read(content).data for content in contents] == [bd.OneSample(100, 100)] * 3
    monkeypatch.setattr(source, "MAX_BYTES", 100_000)
    for content in contents:
        with pytest.raises(ValueError, match="the unpacked file must be at most"):
            read(content)


def test_the_limit_holds_after_unpacking(monkeypatch):
    frame = pd.DataFrame({"y": [1] * 10_000})
    monkeypatch.setattr(source, "MAX_BYTES", 5000)
    for content in (gzip.compress(frame.to_csv(index=False).encode()), saved(frame.to_parquet)):
        with pytest.raises(ValueError, match="the unpacked file must be at most"):
            read(content)


@pytest.mark.parametrize(
    "text",
    [
        "arm x n\na 1 3\nb 2 2\n",
        "  arm   x  n \n1 a     1  3 \n2 b     2  2 \n",
        "study arm   x   n\nold drug    1   3\nnew drug    2   2\n",
        "   yes no\na    1  2\nb    2  0\n",
        "| arm | x | n |\n|---|--:|--:|\n| a | 1 | 3 |\n| b | 2 | 2 |\n",
        'Q1,Q2\nArm?,Well?\n"{""ImportId"":1}",x\na,Yes\na,No\na,No\nb,Yes\nb,Yes\n'.replace(
            "Q1", "Group"
        ),
    ],
)
def test_text_as_programs_print_it(text):
    assert read(text.encode()).data == EXPECTED


def test_aligned_numbers_whose_first_rows_are_alike():
    rows = [f"{i:8} {int(i < 230):2} {int(i < 220):2}" for i in range(240)]
    found = read("\n".join([" subject t1 t2", *rows]).encode(), first="t1", second="t2")
    assert found.data == bd.Paired(both=220, first_only=10, second_only=0, neither=10)


def test_words_of_one_column_are_not_columns():
    text = b"test result\ntested positive\ntested negative\ntested negative\n"
    assert read(text, outcome="test result", success="tested positive").data == bd.OneSample(1, 3)


@pytest.mark.parametrize(
    ("label", "page"), [("对照", "gb18030"), ("治療組", "cp950"), ("남자", "cp949")]
)
def test_short_labels_in_a_guessed_code_page(label, page):
    assert read(f"arm,x,n\n{label},1,3\nb,2,2\n".encode(page)).groups == (label, "b")
    with pytest.raises(ValueError, match=f"'{label}'.*code page {page} is a guess"):
        read(f"y\n{label}\nb\n".encode(page))


@pytest.mark.parametrize(
    "text",
    [
        'Title\nid,arm,y\n1,a,1\n\n2,"b",1\nid,arm,y\n3, a,0\n,,\n4,a,0\n5,b,1\n6,b,\nSum,,3',
        'id,arm,y\r\n1,a,1\r\n2, "b",1\r\n3,a,0\r\n4,a,0\r\n5,b,1\r\n6,b\r\n',
        'id,arm,y\n"1\n",a,1\n2,b,1\n3,a,0\n4,a,0\n5,b,1\n6,b,NA\n',
        '"the\nid",arm,y\n1,a,1\n2,b,1\n3,a,0\n4,a,0\n5,b,1\n6,b,\n',
        'arm,y,"a\nb,1,c"\r\na,1,\r\nb,1,\r\na,0,\r\na,0,\r\nb,1,\r\nb,,\r\n',
    ],
)
def test_large_files_are_read_as_small_ones_are(monkeypatch, text):
    small = read(text.encode())
    monkeypatch.setattr(delimited, "_ARROW_FROM_BYTES", 0)
    monkeypatch.setattr(grids, "_BATCH_CELLS", 6)
    assert read(text.encode()) == small
    assert small.data == EXPECTED
    with pytest.raises(ValueError, match="row 102 has a quote"):
        read(b"arm,y\n" + b"a,1\nb,0\n" * 50 + b'a,"1\nb,0\n')


@pytest.mark.parametrize("form", ["{}", "visitor-{:x}-of-the-new-page", "é{}"])
def test_repeats_are_found_among_many_identifiers(monkeypatch, form):
    ids = [form.format(i * 37) for i in range(25_000)]
    ids[-3:] = [ids[5], ids[700], ""]
    ids[9] = ""
    frame = pd.DataFrame({"user_id": ids, "y": [0, 1] * 12_500})
    monkeypatch.setattr(delimited, "_ARROW_FROM_BYTES", 0)
    for each in (frame, io.StringIO(frame.to_csv(index=False))):
        with pytest.warns(UserWarning, match="^2 of the 24,996 labels"):
            assert bd.read(each).data == bd.OneSample(12_500, 25_000)


def test_short_rows_under_a_wide_header_are_refused_at_once():
    header = ",".join(f"c{i}" for i in range(15_000))
    with pytest.raises(ValueError, match="at most 125,000,000 cells"):
        read(header.encode() + b"\n" + b"1,0\n0,1\n" * 5000)
