"""No row vanishes, and none counts twice."""

import io
import pickle
import random
from collections import Counter
from itertools import chain

import pytest

import bayesdiff as bd

REVMAN = (
    "Outcome Number,Name,Data Type,Events 1,Total 1,Events 2,Total 2\n"
    "1,Infection,DIC,29,290,43,285\n1,Alder,,9,100,15,98\n1,Birch,,20,190,28,187\n"
    "2,Readmission,DIC,11,220,17,218\n2,Cedar,,3,100,6,98\n2,Elm,,8,120,11,120\n"
)
ANALYSES = (
    "Analysis,Study,ai,n1i,ci,n2i\nDeath,Alder,3,100,6,98\nDeath,Birch,8,190,11,187\n"
    "Stroke,Alder,9,99,15,98\nStroke,Birch,20,190,28,180\n"
)
SEGMENTS = (
    "segment,variant,users,conversions\nAll Users,A,1000,100\nAll Users,B,1010,125\n"
    "Mobile,A,620,55\nMobile,B,640,70\nNew,A,710,62\nNew,B,700,80\n"
)
RUNNING = "day,arm,x,n\n" + "".join(
    f"{day},{arm},{day * k + 1},{day * 50 + 7}\n"
    for day in range(1, 7)
    for arm, k in (("a", 3), ("b", 5))
)
ONE_BY_ONE = "ai,n1i,ci,n2i\n0,1,1,1\n1,2,1,1\n1,2,2,2\n2,3,2,2\n2,3,2,3\n2,4,2,3\n2,4,3,4\n3,5,4,5"


def read(text, **options):
    return bd.read(io.StringIO(text), **options)


def lines(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_subjects_whose_labels_may_be_the_names_of_the_columns():
    arms = ["treatment", "control", "group", "arm"]
    outcomes = [("success", "failure"), ("yes", "no"), ("event", "none"), ("response", "outcome")]
    for seed in range(300):
        rng = random.Random(seed)
        groups, words = rng.sample(arms, 2), rng.choice(outcomes)
        header = rng.choice([*groups, "arm"]), rng.choice([*words, "outcome"])
        rates = [rng.choice([0, 0.5, 1]), 0.5]
        drawn = [(1, 0), (1, 1), *((g, rng.random() >= rates[g]) for g in [0, 1] * 9)]
        rng.shuffle(drawn)
        rows = [(groups[g], words[y]) for g, y in drawn]
        others = {
            "with a missing value": [(groups[1], "NA")] * rng.randrange(3),
            "not selected": [("pilot", words[0])] * rng.randrange(3),
            "empty": [("", "")] * rng.randrange(3),
        }
        for row in chain(*others.values()):
            rows.insert(rng.randrange(len(rows)), row)
        options = {"group": header[0], "outcome": header[1], "success": words[0]}
        text = lines([header, *rows])
        found = read(text, **options, where={header[0]: groups}, reference=groups[1])
        tally = Counter(drawn)
        counts = [k for g in (0, 1) for k in (tally[g, 0], tally[g, 0] + tally[g, 1])]
        assert found.data == bd.TwoSample(*counts), text
        assert (found.rows, found.used) == (len(rows), len(drawn)), text
        assert found.left_out == {why: len(each) for why, each in others.items() if each}, text


@pytest.mark.parametrize(
    ("text", "options", "used", "left_out"),
    [
        (
            "Exported today\n\narm,x,n\na,1,5\narm,x,n\n\nb,2,6\nTotal,3,11\nSource: a paper\n",
            {},
            2,
            {
                "above the header": 1,
                "empty": 2,
                "repeating the header": 1,
                "with a missing value": 1,
                "of totals": 1,
            },
        ),
        ("Id,Arm?,Cured?\n,Response,Response\n1,a,1\n2,b,0\n", {}, 2, {"continuing the header": 1}),
        ("arm,x,n\n,3,11,Grand total\na,1,5\nb,2,6\n", {}, 2, {"of totals": 1}),
        ("arm,x,n\na,1,5\nb,2,6\nTotal,#FORMULA!,#FORMULA!\n", {}, 2, {"of totals": 1}),
        ("id,y\n1,0\n2,1\n3,0\nTotal,1\n", {}, 3, {"of totals": 1}),
        ("k,a,b\nevents,1,2\ntotal,5,6\nage,40,41\n", {}, 2, {"of other figures": 1}),
        ("a,b\n1,0\n0,\nNA,NA\n", {"outcome": ["a", "b"]}, 2, {"with a missing value": 1}),
        ("k,yes,no\na,1,4\nb,2,4\nTotal,3,8\n", {"count": ["yes", "no"]}, 2, {"of totals": 1}),
        (
            "id,t,y\n1,a,1\n1,b,0\n1,c,\n2,a,1\n2,c,1\n3,b,1\n4,a,\n4,b,1\n",
            {"subject": "id", "group": "t", "reference": "a"},
            4,
            {"with a missing value": 4},
        ),
        (
            "day,arm,x,n\n1,a,1,5\n1,b,2,6\n2,a,,7\n2,b,3,\n",
            {"add_rows": True},
            2,
            {"with a missing value": 2},
        ),
    ],
)
def test_each_row_is_used_or_left_out_for_a_reason(text, options, used, left_out):
    found = read(text, **options)
    assert (found.rows, found.used, found.left_out) == (text.count("\n") - 1, used, left_out)
    assert f"Rows:    {used} of {found.rows} used; left out: " in repr(found)
    assert pickle.loads(pickle.dumps(found)).left_out == left_out


def test_a_reading_whose_rows_do_not_add_up_cannot_be_made():
    with pytest.raises(RuntimeError, match="do not add up"):
        bd.Reading(bd.OneSample(1, 2), (), "", 0, rows=3, used=2)


def test_a_header_that_may_be_data_is_not_left_out_in_silence():
    text = "treatment,success\nlow,success\nhigh,failure\ntreatment,success\nlow,failure\n"
    with pytest.warns(UserWarning, match="left out as a repeated header: 1 row"):
        assert read(text, outcome="success").data == bd.TwoSample(1, 2, 0, 1)
    joined = "treatment,response\ntreatment,yes\ncontrol,no\n" * 2
    assert read(joined).data == bd.TwoSample(2, 2, 0, 2)


def test_a_blank_in_a_frequency_table_is_not_left_out_in_silence():
    with pytest.warns(UserWarning, match="row 2, column 'n': a blank count"):
        found = read("arm,y,n\na,1,\na,0,4\nb,1,2\nb,0,3\n", count="n")
    assert (found.data, found.missing) == (bd.TwoSample(0, 4, 2, 5), 1)


@pytest.mark.parametrize(
    ("text", "by", "message"),
    [
        (REVMAN, None, "row 2 is the sum of the rows below it.*`where={'Data Type': None}`"),
        (ANALYSES, None, "same 'Study' comes under more than one.*`where={'Analysis': 'Death'}`"),
        (SEGMENTS, "segment", "may include the other.*`where={'segment': 'All Users'}`"),
        (RUNNING, "day", "running totals.*`where={'day': '6'}`"),
    ],
)
def test_what_counts_twice_is_neither_added_nor_pooled(text, by, message):
    with pytest.raises(ValueError, match=message):
        read(text, add_rows=True)
    each = read(text, by=by)
    with pytest.raises(ValueError, match=message):
        _ = each.stratified
    assert read(text, add_rows=True, subject=False).data.n1 == each.data.n1.sum()
    assert read(text, by=by, subject=False).stratified.n1.tolist() == each.data.n1.tolist()


def test_running_totals_with_a_row_for_each_subject():
    with pytest.raises(ValueError, match=r"running totals.*`where={'n1i': '5', 'n2i': '5'}`"):
        read(ONE_BY_ONE, add_rows=True)
    columns = {"successes": ["ai", "ci"], "trials": ["n1i", "n2i"]}
    found = read(ONE_BY_ONE, **columns, where={"n1i": 5, "n2i": 5})
    assert found.data == bd.TwoSample(3, 5, 4, 5)


def test_segments_that_overlap_in_a_frequency_table():
    sizes = {"All users": 30, "Mobile": 20, "New": 25}
    rows = [(s, g, y, k + y) for s, k in sizes.items() for g in "ab" for y in (0, 1)]
    text = lines([("segment", "arm", "y", "n"), *rows])
    with pytest.raises(ValueError, match="'All users' may include"):
        read(text, count="n")
    with pytest.raises(ValueError, match="'All users' may include"):
        _ = read(text, count="n", by="segment").stratified


def test_the_advice_on_subtotals_leads_to_one_outcome():
    with pytest.warns(UserWarning, match="more than one 'Outcome Number'"):
        _ = read(REVMAN, where={"Data Type": None}).stratified
    found = read(REVMAN, where={"Data Type": None, "Outcome Number": 2}).stratified
    assert found == bd.Stratified([3, 8], [100, 120], [6, 11], [98, 120])


def test_a_forest_plots_table_is_pooled_without_its_totals_and_without_a_word():
    found = read(
        "Study or Subgroup,Events 1,Total 1,Events 2,Total 2\nAlder,9,100,15,98\n"
        "Birch,20,190,28,187\nSubtotal (95% CI),29,290,43,285\nCedar,3,50,6,51\n"
        "Subtotal (95% CI),3,50,6,51\nTotal (95% CI),32,340,49,336\n"
    )
    assert found.stratified.x1.tolist() == [9, 20, 3]
    assert found.left_out == {"of totals": 3}


def test_a_largest_segment_need_not_hold_the_others():
    for label in ("All others", "Total hip replacements"):
        assert read(SEGMENTS.replace("All Users", label), add_rows=True).data.n1 == 2330


def test_separate_strata_raise_no_doubt():
    for seed in range(60):
        rng = random.Random(seed)
        sizes = [rng.randint(20, 400) for _ in range(2 * rng.randint(2, 12))]
        rows = [(f"s{i // 2}", "ab"[i % 2], rng.randint(0, n), n) for i, n in enumerate(sizes)]
        text = lines([("site", "arm", "x", "n"), *rows])
        assert read(text, by="site").stratified.n2.tolist() == sizes[1::2]
        assert read(text, add_rows=True).data.n1 == sum(sizes[::2])


def test_studies_in_order_of_size_are_no_running_totals():
    rows = [(f"s{n}", n // 9, n, n // 7, n + 1) for n in (20, 45, 70, 100, 130, 150)]
    found = read(lines([("study", "ai", "n1i", "ci", "n2i"), *rows]))
    assert found.stratified.n1.sum() == 515


@pytest.mark.parametrize(
    ("text", "message", "subjects"),
    [
        (
            lines([("day", "ai", "n1i", "ci", "n2i")])
            + lines((day, 3**day, 10 * 3**day, 3**day, 11 * 3**day) for day in range(6)),
            "running totals",
            3640,
        ),
        (RUNNING.replace("day", "age group").replace("\n", "\nfrom ")[:-5], "running totals", 1092),
        (
            "author,outcome,ai,n1i,ci,n2i\nAsh,PCR,3,50,6,51\nAsh,smear,4,90,9,92\nElm,PCR,5,40,8,44",
            "more than one 'outcome'",
            180,
        ),
    ],
    ids=["traffic that is ramped up", "ordered strata", "two studies by one author"],
)
def test_weak_evidence_of_double_counting_is_a_warning(text, message, subjects):
    with pytest.warns(UserWarning, match=message):
        assert read(text, add_rows=True).data.n1 == subjects
