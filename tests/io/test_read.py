"""Expected counts are the papers' (for the samples) or counted by eye from the file."""

import io
from pathlib import Path

import pytest

import bayesdiff as bd
from bayesdiff.io import table
from bayesdiff.io.sources import source

SAMPLES = Path(__file__).parents[2] / "examples" / "data"
COUNTS = "group,successes,trials\n"
MRI = bd.TwoSample(18, 35, 27, 41)


def read(text, **options):
    return bd.read(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


def test_samples_need_no_options():
    subjects = bd.read(SAMPLES / "subjects.csv")
    assert (subjects.data, subjects.groups) == (MRI, ("hospital 1", "hospital 2"))
    assert (subjects.success, subjects.missing) == ("'positive' in 'result'", 0)
    assert bd.read(str(SAMPLES / "counts.csv")).data == bd.TwoSample(17, 18, 11, 18)
    pairs = bd.Paired(both=11, first_only=2, second_only=1, neither=1)
    assert bd.read(SAMPLES / "pairs.csv").data == pairs


def test_reference_is_second():
    found = bd.read(SAMPLES / "subjects.csv", reference="HOSPITAL 1")
    assert (found.data, found.groups) == (
        bd.TwoSample(27, 41, 18, 35),
        ("hospital 2", "hospital 1"),
    )
    assert bd.read(SAMPLES / "subjects.csv", reference="hospital 2").data == MRI
    pairs = bd.read(SAMPLES / "pairs.csv", reference="first_ultrasound")
    assert (pairs.data.first_only, pairs.groups[0]) == (1, "second_mri")


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\ngroup;successes;trials\nA;18,0;35,0\nB;27,0;41,0\n",
        "A trial, of sorts\n\n" + COUNTS + "A,18,35\n,,\nB,27,41\nTotal,45,76\n",
        "Exported,today,by me\n" + COUNTS + "A,18,35\nB,27,41\n,45,76\n",
        COUNTS + "All,45,76\nA,1.8E+01,35\nB,２７,41\nSource: a paper\n",
        "```csv\n" + COUNTS + "A,18,35\nB,27,41\n```\n",
        ",Variant,Visitors,Conversions,rate\n0,A,35,18,0.51\n1,B,41,27,0.66\n",
        "hospital|n|x\rA|35|18\rB|41|27\r\x1a",
        COUNTS + "A,18,35\n" + COUNTS + "B,27,41",
    ],
)
def test_counts_as_people_save_them(text):
    found = read(text)
    assert (found.data, found.groups) == (MRI, ("A", "B"))


@pytest.mark.parametrize(
    ("cell", "separator", "options"),
    [
        ('"1,234"', ",", {}),
        ("1,234", "\t", {}),
        ('"1,234.0"', ",", {}),
        ("1\u00a0234", ";", {}),
        ("1'234", ";", {}),
        ("1.234,0", ";", {}),
        ("1.234", ";", {"decimal": ","}),
    ],
)
def test_thousands(cell, separator, options):
    assert read(f"x{separator}n\n5{separator}{cell}\n", **options).data == bd.OneSample(5, 1234)


def test_other_cells_settle_the_decimal_mark():
    assert read("x;n\n1.234;1.234.567\n").data == bd.OneSample(1234, 1234567)
    assert read("x,n\n1.000,20.0\n").data == bd.OneSample(1, 20)


@pytest.mark.parametrize(
    ("label", "encoding"),
    [
        ("Zürich", "utf-8-sig"),
        ("Zürich", "utf-16"),
        ("Zürich", "utf-16-be"),
        ("Zürich", "utf-32"),
        ("Zürich", "cp1252"),
        ("Контрольная группа", "cp1251"),
        ("プラセボ群です", "cp932"),
    ],
)
def test_encodings(label, encoding):
    found = read(f"{COUNTS}{label},18,35\nB,27,41\n".encode(encoding))
    assert (found.data, found.groups[0]) == (MRI, label)
    assert any("guess" in note for note in found.notes) == encoding.startswith("cp")


def test_one_label_in_two_encodings_is_one_group():
    found = read("group,y\nZürich,1\nBern,0\n".encode() + "Zürich,0\n".encode("cp1252"))
    assert found.data == bd.TwoSample(1, 2, 0, 1)


def test_named_encoding():
    found = read(f"{COUNTS}Łódź,18,35\nB,27,41\n".encode("cp1250"), encoding="cp1250")
    assert (found.groups[0], found.notes) == ("Łódź", ())


def test_missing_rows_are_counted_and_keep_their_place_in_the_order():
    found = read("group,outcome\nB,NA\nA,yes\n,no\nb ,no\n\nA,\nA,no\n")
    assert (found.data, found.groups, found.missing) == (bd.TwoSample(0, 1, 1, 2), ("B", "A"), 3)
    assert "row 2, column 'outcome'" in repr(found)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("id,drug,cured\n1,a,yes\n2,b,no\n3,a,no\n", {}, bd.TwoSample(1, 2, 0, 1)),
        ("id,arm,died\n1,1,1\n2,0,0\n3,1.0,0\n", {}, bd.TwoSample(1, 2, 0, 1)),
        ("drug,state\na,well\nb,ill\na,ill\n", {"success": "well"}, bd.TwoSample(1, 2, 0, 1)),
        ("u,v\ntreatment,success\nnone,failure\ntreatment,failure", {}, bd.TwoSample(1, 2, 0, 1)),
        ("arm,y\nNA,1\nEU,0\n", {"reference": "NA"}, bd.TwoSample(0, 1, 1, 1)),
        ("arm,y,n\na,1,5\na,0,2\nb,1,3\nb,0,9\n", {"count": "n"}, bd.TwoSample(5, 7, 3, 12)),
        (COUNTS + "ALL,5,9\nAML,5,9\n", {}, bd.TwoSample(5, 9, 5, 9)),
        ("arm,y\ntotal,1\npartial,0\ntotal,1\n", {}, bd.TwoSample(2, 2, 0, 1)),
        ("mri\nnegative\npositive\nnegative\n", {}, bd.OneSample(1, 3)),
        ("cured\nyes\nno\nyes\n", {}, bd.OneSample(2, 3)),
        ("id,y\n1,0\n2,1\n3,0\nTotal,1\n", {}, bd.OneSample(1, 3)),
        ("arm,y\na,1\nb,0\n", {"group": False}, bd.OneSample(1, 2)),
        ("post,pre\n0,1\n1,1\n", {}, bd.Paired(both=1, first_only=1, second_only=0, neither=0)),
        ("TestB,TestA\n0,1\n0,0\n", {}, bd.Paired(both=0, first_only=1, second_only=0, neither=1)),
        ("u,v\n0,1\n", {"first": "v"}, bd.Paired(both=0, first_only=1, second_only=0, neither=0)),
    ],
)
def test_finding_the_columns(text, options, expected):
    assert read(text, **options).data == expected


def test_by_with_subtotals():
    text = (
        "site,arm,x,n\nN,a,1,10\nN,b,2,20\nN,Total,3,30\nS,b,4,40\nS,a,3,30\nW,a,1,5\n"
        "Total,a,5,45\nTotal,,11,105\n"
    )
    found = read(text, by="site")
    assert found.data == bd.TwoSample([1, 3, 1], [10, 30, 5], [2, 4, 0], [20, 40, 0])
    assert (found.by, found.strata) == ("site", ("N", "S", "W"))
    assert found.notes == ("Left out as totals: row 4, 8, 9.",)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "empty"),
        (COUNTS, {}, "no data"),
        (bytes(range(256)) * 9, {}, "not text"),
        ("arm,y\na,1\nc,0\nb,0\nb,1\na,0\n", {}, "row 3, column 'arm': 'c' is a third group"),
        ("arm,y\na,1\na,0\n", {}, "must hold two groups"),
        ("arm,y\na,yes\nb,no\nb,maybe\n", {}, "row 4, column 'y'.*'maybe'"),
        ("arm,y\na,\nb,\n", {}, "no row has a value"),
        ("arm,y\na,1\nb,0\n", {"reference": "c"}, "reference must be 'a' or 'b'"),
        ("arm,y\na,1\nb,0\n", {"group": "arms"}, "Did you mean 'arm'"),
        ("arm,y\na,1\nb,0\n", {"group": "y", "outcome": "y"}, "different columns"),
        ("arm,y\na,1\nb,0\n", {"outcome": "y", "first": "arm"}, "different shapes"),
        ("arm,y\na,1\nb,0\n", {"sheet": "one"}, "for xlsx"),
        ("arm,y\na,1\nb,0\n", {"decimal": ";"}, "decimal must be one of"),
        ("arm,y\na,1\nb,0\n", {"encoding": "klingon"}, "encoding must name"),
        ("arm,y\né,1\nb,0\n", {"encoding": "ascii"}, "line 2 is not ascii"),
        ("arm,y,y\na,1,1\nb,0,1\n", {"outcome": "y"}, "names 2 columns"),
        ("y\n1\n0\n", {"reference": "a"}, "there are none"),
        ("a,yes\na,no\nb,yes\nb,no\n", {}, "row 1 must name the columns"),
        ("smoker,cancer\nyes,no\nno,no\nyes,yes\n", {}, "cannot tell what the columns"),
        ("pair,arm,y\n1,a,1\n1,b,0\n", {}, "rows are matched"),
        ("id,test1,test2\n1,ok,yes\n2,ok,no\n3,ok,no\n", {}, "row 2, column 'test1'"),
        ("sex,drug,y\nf,a,1\nm,b,0\nm,a,0\n", {}, "'sex', 'drug' holds the group"),
        ("arm,y,count\na,1,5\na,0,2\nb,1,3\nb,0,9\n", {}, "how many subjects"),
        ("arm,y,n\na,1,5\na,0,2\nb,1,3\nb,0,9\n", {}, "how many subjects"),
        ('arm,y\na,1\n"b,0\na,0\n', {}, "row 3 has a quote"),
        (COUNTS + "A,18,1.234\nB,27,41\n", {}, "row 2, column 'trials': '1.234' may mean"),
        ("x;n\n1;1,000\n", {}, "may mean 1 or 1000"),
        (COUNTS + "A,1,800,3,500\nB,27,41\n", {}, "row 2 has 5 fields"),
        (COUNTS + "A,18.5,35\nB,27,41\n", {}, "row 2, column 'successes'.*whole number"),
        (COUNTS + "A,-1,35\nB,27,41\n", {}, "whole number"),
        (COUNTS + "A,1e999,35\nB,27,41\n", {}, "whole number"),
        (COUNTS + "A,,35\nB,27,41\n", {}, "only missing values for 'A'"),
        (COUNTS + "A,36,35\nB,27,41\n", {}, "row 2.*at most the trials"),
        (COUNTS + "A,18,35\nB,27,41\nTotal,45,77\n", {}, "row 4.*differ from the sum"),
        (COUNTS + "A,18,35\nTotal,18,35\n", {}, "must hold two groups"),
        (COUNTS + "A,18,35\nB,27,41\nA,1,2\n", {}, "rows 2 and 4 both give counts"),
        (COUNTS + "A,18,35\nB,27,41\nA,18,35\n", {}, "rows 2 and 4 both give counts"),
        (COUNTS + "A,18,35\nB,27,41\n", {"success": "yes"}, "rows of counts"),
    ],
)
def test_doubt_is_an_error_that_names_the_cause(text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_wrong_types():
    with pytest.raises(TypeError, match="path must be"):
        bd.read(3)
    with pytest.raises(TypeError, match="group must be a name"):
        bd.read(SAMPLES / "counts.csv", group=True)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(source.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="at most 250 MB"):
        bd.read(tmp_path / "huge.csv")


@pytest.mark.parametrize(
    ("module", "limit", "message"),
    [
        (source, "MAX_BYTES", "it is larger"),
        (table, "MAX_COLUMNS", "at most 2 columns"),
        (table, "MAX_DISTINCT_ROWS", "at most 2 different rows"),
        (table, "MAX_STRATA", "at most 2 labels"),
    ],
)
def test_other_limits(monkeypatch, module, limit, message):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(ValueError, match=message):
        read("site,x,n\na,1,2\nb,1,2\nc,1,2\n", by="site")


def test_an_endless_line_is_refused():
    with pytest.raises(ValueError, match="line of more than 2 MB"):
        read(b"," * 5_000_000)


def test_labels_stay_text_in_html():
    html = read(COUNTS + "<b>A</b>,18,35\nB,27,41\n")._repr_html_()
    assert "&lt;b&gt;A" in html
    assert "<b>" not in html


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("variant,converted,visitors\nA,1,180\nB,0,140\n", "'visitors' may say how many"),
        ("group,outcome,cases\nA,yes,18\nA,no,17\nB,yes,27\nB,no,14\n", "'cases' may say how many"),
        ("before,after,pairs\n1,1,9\n1,0,4\n0,1,2\n0,0,7\n", "'pairs' may say how many"),
        ("group_a,group_b\n1,0\n1,1\n0,0\n1,1\n1,\n", "one of two independent groups"),
        ("treatment,control\n1,0\n1,1\n0,0\n1,1\n", "one of two independent groups"),
    ],
)
def test_files_that_only_look_like_rows_of_subjects(text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def test_a_sum_under_pairs_is_no_pair():
    found = read("id,before,after\n1,1,0\n2,0,0\n3,0,1\nSum,1,1\n")
    assert found.data == bd.Paired(both=0, first_only=1, second_only=1, neither=1)
