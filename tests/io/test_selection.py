"""The rows that the user means. Expected counts are pandas', or counted by eye."""

import io

import numpy as np
import pandas as pd
import pytest

import bayesdiff as bd

ADAM = "USUBJID,TRT01P,ITTFL,ASEQ,PARAMCD,AVALC\n" + "".join(
    f"S-{i},{('Drug', 'Placebo')[i % 2]},{'YN'[i == 6]},{seq},{code},{value}\n"
    for i, best in enumerate(["CR", "PD", "PR", "PR", "SD", "SD", "CR"])
    for seq, code, value in ((1, "BOR", best), (2, "RSP", "NY"[best.endswith("R")]))
)
TESTS = "standard,a,b\npos,pos,neg\npos,pos,pos\nneg,pos,neg\nneg,neg,neg\nneg,pos,neg\n,pos,pos\n"
MODELS = "question_id,base,tuned\nq1,1,1\nq2,0,1\nq3,0,0\nq4,0,1\n"


def read(text, **options):
    return bd.read(io.StringIO(text), **options)


def pairs(*cells):
    return bd.Paired(
        **dict(zip(("both", "first_only", "second_only", "neither"), cells, strict=True))
    )


@pytest.fixture(scope="module")
def log():
    rng = np.random.default_rng(0)
    user = rng.integers(120, size=400)
    return pd.DataFrame(
        {
            "user": user,
            "arm": np.where(user % 2, "a", "b"),
            "region": np.array(["north", "south", "west"])[user % 3],
            "stage": np.where(user % 5 < 2, "I", "II"),
            "y": rng.choice([0, 1, np.nan], 400, p=[0.6, 0.3, 0.1]),
        }
    )


def counts_in(frame):
    return bd.TwoSample(*frame.groupby("arm").y.agg(["sum", "count"]).to_numpy().ravel())


def test_a_cdisc_file_is_read_by_following_the_messages():
    for options in ({}, {"group": "TRT01P", "outcome": "AVALC"}):
        with pytest.raises(ValueError, match=r"`where={'PARAMCD': 'RSP'}`"):
            read(ADAM, **options)
    found = read(ADAM, where={"paramcd": "rsp", "ITTFL": "Y"})
    assert (found.data, found.left_out) == (bd.TwoSample(2, 3, 1, 3), {"not selected": 8})


def test_where_and_several_columns_of_strata(log):
    where = {"region": ["north", "west"]}
    found = bd.read(log, where=where, by=["region", "stage"], reference="b", subject=False)
    kept = log[log.region != "south"]
    assert (found.by, len(found.strata), found.used) == ("region, stage", 4, kept.y.count())
    for (region, stage), part in kept.groupby(["region", "stage"]):
        assert found.data.loc[f"{region}, {stage}"] == counts_in(part)
    assert eval(found._call, {"bd": bd, "frame": log}) == found


@pytest.mark.parametrize(
    ("label", "successes"), [(0.5, 1), ("0.500", 1), (1, 2), (None, 12), ("NA", 8), ([1, None], 14)]
)
def test_where_takes_a_label_however_it_is_written(label, successes):
    text = "dose,x,n\n0.50,1,20\n1.0,2,30\n,4,20\nNA,8,20\n"
    assert read(text, where={"dose": label}, add_rows=True, group=False).data.x == successes


def test_merged_cells_and_subtotals_under_where_and_by():
    text = "region,stage,arm,x,n\nN,I,a,1,9\n,,b,2,9\n,II,a,3,9\n,,b,4,9\nS,I,a,5,9\n,,b,6,9\n"
    assert read(text, where={"region": "N"}, by="stage").data.x2.tolist() == [2, 4]
    assert read(text, by=["region", "stage"]).strata == ("N, I", "N, II", "S, I")
    text = "r,s,x,n\nN,I,1,9\nN,II,3,9\nN,Total,4,18\nS,I,5,9\nS,Total,5,9\nTotal,Total,9,27\n"
    assert read(text, by=["r", "s"]).data == bd.OneSample([1, 3, 5], 9)


def test_joined_labels_stay_apart_and_a_blank_in_one_is_missing():
    found = read('r,s,y\n"a, b",c,1\na,"b, c",0\na,,1\n', by=["r", "s"])
    assert (found.data, found.missing) == (bd.OneSample([1, 0], 1), 1)


@pytest.mark.parametrize("rule", ["any", "first", "last"])
def test_one_outcome_for_each_subject(log, rule):
    each = log.groupby(["user", "arm"]).y.agg(rule.replace("any", "max")).reset_index()
    found = bd.read(log, group="arm", subject="user", per_subject=rule, reference="b")
    assert (found.data, found.missing) == (counts_in(each), each.y.isna().sum())
    assert found.left_out["of a subject already counted"] == len(log) - len(each)


def test_one_outcome_for_each_subject_in_other_layouts():
    options = {"subject": "id", "per_subject": "last"}
    found = read("id,arm,outcome\n1,a,well\n2,b,ill\n1,a,ill\n", success="well", **options)
    assert (found.data, found.groups) == (bd.TwoSample(0, 1, 0, 1), ("a", "b"))
    options["per_subject"] = "any"
    wide = "id,u,v\n1,1,0\n1,0,1\n2,0,0\n2,1,0\n"
    assert read(wide, first="u", second="v", **options).data == pairs(1, 1, 0, 0)
    long = "id,arm,y\n1,u,1\n1,u,0\n1,v,0\n1,v,1\n2,u,1\n2,v,0\n"
    assert read(long, **options).data == pairs(1, 1, 0, 0)


def test_a_few_subjects_in_both_arms_are_left_out():
    text = "id,arm,y\n" + "".join(f"{i},{'ab'[i % 2]},1\n" for i in range(30)) + "4,b,0\n,a,1\n"
    with pytest.warns(UserWarning, match="in several groups: 1 subject, such as '4'"):
        found = read(text, subject="id", per_subject="any")
    assert (found.data, found.missing) == (bd.TwoSample(14, 14, 15, 15), 1)


def test_agreement_with_the_truth():
    options = {"first": "a", "second": "b", "truth": "standard"}
    assert read(TESTS, **options).data == pairs(2, 1, 2, 0)
    found = read(TESTS, **options, by="standard")
    assert (found.data, found.missing) == (pairs([1, 1], [1, 0], [0, 2], 0), 1)
    assert found.measures == ("sensitivity", "specificity")
    assert read(TESTS, **options, where={"standard": "neg"}).data == pairs(1, 0, 2, 0)
    with pytest.warns(UserWarning, match="add `truth='gold'`"):
        read(TESTS.replace("standard", "gold"), first="a", second="b")


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("t,a,b\ncat,cat,dog\ndog,Dog,dog\neel,cat,fox\n", {}, (1, 1, 0, 1)),
        ("t,a,b\n1,yes,no\n0,no,no\n", {}, (1, 1, 0, 0)),
        ("t,a,b\nill,hot,cold\nwell,cold,cold\n", {"success": ["ill", "hot"]}, (1, 1, 0, 0)),
        ("t,a,b\n1,1,\n0,0,0\n", {"blank_fails": True}, (1, 1, 0, 0)),
        ("t,a,b\n1,yes,unsure\n0,no,no\n", {"rest_fail": True}, (1, 1, 0, 0)),
        ("t,a,b,n\n1,1,0,5\n0,0,1,2\n0,0,0,3\nTotal,,,10\n", {"count": "n"}, (3, 7, 0, 0)),
    ],
)
def test_labels_that_agree(text, options, expected):
    assert read(text, first="a", second="b", truth="t", **options).data == pairs(*expected)


def test_a_file_or_a_sheet_for_each_arm(tmp_path):
    control, treated = tmp_path / "control.csv", tmp_path / "treated.csv"
    control.write_text("id,cured\nc1,no\nc2,yes\nTotal,1\n")
    treated.write_text("Trial 7\n\nCured;ID;note\nyes;t1;\nyes;t2;late\n;t3;\n")
    found = bd.read([treated, control])
    assert (found.data, found.groups) == (bd.TwoSample(2, 2, 1, 2), ("treated", "control"))
    assert (found.rows, found.used) == (8, 4)
    assert "row 6 of 'treated'" in found.notes[-1]
    assert eval(found._call, {"bd": bd}) == found
    assert bd.read([treated, control], group=False).data == bd.OneSample(3, 4)
    with pytest.raises(ValueError, match="given twice"):
        bd.read([control, tmp_path / "." / "control.csv"])

    frames = [pd.DataFrame({"arm": ["a", "b"], "x": [k, 2 * k], "n": 9}) for k in (1, 2)]
    with pd.ExcelWriter(book := tmp_path / "book.xlsx") as writer:
        for name, frame in zip("NS", frames, strict=True):
            frame.to_excel(writer, sheet_name=name, index=False)
    found = bd.read(book, sheet=["N", "S"], group="arm", by="sheet")
    assert (found.data, found.strata) == (bd.TwoSample([1, 2], 9, [2, 4], 9), ("N", "S"))
    with pytest.warns(UserWarning, match="`group='arm'`"):
        assert bd.read(frames, add_rows=True).data == bd.TwoSample(3, 18, 6, 18)
    with pytest.raises(ValueError, match="sheet 'W'"):
        bd.read(book, sheet=["N", "W"])


def test_two_outcomes_beside_an_identifier_are_probably_pairs():
    with pytest.raises(ValueError, match=r"probably pairs. Use `first='base', second='tuned'`"):
        read(MODELS, outcome=["base", "tuned"])
    assert read(MODELS, outcome=["base", "tuned"], subject=False).data == bd.TwoSample(1, 4, 3, 4)
    with pytest.warns(UserWarning, match="probably pairs"):
        read("id,drug,placebo\n1,1,0\n2,1,1\n", outcome=["drug", "placebo"])
    with pytest.warns(UserWarning, match="probably pairs"):
        read("mouse,wild,mutant\n1,1,0\n2,1,1\n", outcome=["wild", "mutant"])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (ADAM, {"where": {"PARAM": "RSP"}}, "`where=` must name one of the columns"),
        (ADAM, {"where": {"PARAMCD": ["RSP", "OS"]}}, r"\['BOR', 'RSP'\]; got 'OS'"),
        (ADAM, {"where": {"PARAMCD": None}}, "got a blank"),
        (ADAM, {"where": {"PARAMCD": []}}, "a label or a list of labels"),
        (ADAM, {"where": {"PARAMCD": "RSP", "ASEQ": 1}}, "no row meets"),
        ("k,y\na,1\n#REF!,0\n", {"where": {"k": "a"}}, "row 3, column 'k'.*#REF!"),
        ("k,y\na,1\n#REF!,0\n", {"cluster": "k"}, "row 3, column 'k'.*#REF!"),
        (ADAM, {"by": ["ASEQ", "ASEQ"]}, "names 'ASEQ' twice"),
        (ADAM, {"per_subject": "any"}, "needs `subject=`"),
        (ADAM, {"subject": "USUBJID", "per_subject": "all"}, "must be one of 'any'"),
        (ADAM, {"sheet": ["a", "b"]}, "for xlsx"),
        ("id,y\n1,1\n1,0\n", {"subject": "id"}, "rows 2 and 3.*per_subject='any'.*cluster='id'"),
        (TESTS, {"truth": "a", "first": "a", "second": "b"}, "different columns"),
        (TESTS, {"truth": "standard", "successes": "a"}, "different shapes"),
        ("t,y\n1,0.9\n0,0.2\n", {"outcome": "y", "truth": "t"}, "must be those of the truth"),
        ("t,y\n2,1\n1,0\n", {"outcome": "y", "truth": "t", "rest_fail": True}, "Recode"),
        ("t,y\n2,1\n1,0\n", {"outcome": "y", "truth": "t", "success": [2, 1]}, "none is negative"),
        (ADAM, {"where": {"ASEQ": range(10**12)}}, "at most 200,000 labels"),
        ("t,y\n1,1\n0,unsure\n", {"outcome": "y", "truth": "t"}, "`rest_fail=True`"),
        ("t,y\nill,hot\nwell,cold\n", {"outcome": "y", "truth": "t", "success": "ill"}, "each col"),
    ],
)
def test_bad_input(text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_wrong_types():
    with pytest.raises(TypeError, match="where must be a dict"):
        read(ADAM, where="PARAMCD=RSP")
    with pytest.raises(ValueError, match="path must list"):
        bd.read([])


def test_several_endpoints_are_not_combined_in_silence():
    rows = [
        (i, "ab"[i % 2], code, int(i % k == 0))
        for i in range(60)
        for code, k in (("x", 3), ("z", 5))
    ]
    frame = pd.DataFrame(rows, columns=["USUBJID", "arm", "PARAMCD", "y"])
    frame["SUBJID"] = frame.USUBJID + 100
    options = {"group": "arm", "outcome": "y", "subject": "USUBJID", "per_subject": "any"}
    with pytest.warns(UserWarning, match=r"keep one 'PARAMCD' of \['x', 'z'\]"):
        mixed = bd.read(frame, **options)
    assert bd.read(frame, **options, where={"PARAMCD": ["x", "z"]}) == mixed
    assert mixed.data == counts_in(frame.groupby(["USUBJID", "arm"]).y.max().reset_index())
    with pytest.warns(UserWarning, match=r"keep one 'PARAMCD' of \['x', 'z'\]"):
        bd.read(frame, group="arm", outcome="y", cluster="USUBJID")


def test_a_test_that_records_only_its_positives():
    text, options = "t,y\n1,1\n1,\n0,\n0,\n0,1\n", {"outcome": "y", "truth": "t", "by": "t"}
    with pytest.raises(ValueError, match="If a blank means negative"):
        read(text, **options)
    assert read(text, **options, blank_fails=True).data == bd.OneSample([1, 2], [2, 3])


def test_a_flag_is_not_filled_down_in_silence():
    with pytest.warns(UserWarning, match="a blank in 'flag' is read as the label above"):
        read("flag,y\nY,1\n,0\nN,1\n,0\n", where={"flag": "Y"})


def test_an_identifier_is_not_a_candidate_for_the_group():
    rows = "".join(f"q{i},{model},{i % 2}\n" for i in range(12) for model in ("base", "tuned"))
    with pytest.raises(ValueError, match="`subject='question_id', group='model'"):
        read("question_id,model,correct\n" + rows)


def test_a_control_that_comes_first_is_noted():
    text = "arm,x,n\nPlacebo,1,9\nDrug,5,9\n"
    found = read(text)
    assert found.groups == ("Placebo", "Drug")
    assert "add `reference='Placebo'`" in found.notes[-1]
    assert read(text, reference="Placebo").notes == read(text, reference="Drug").notes == ()
