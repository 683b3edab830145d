"""Design effects from files, against reference values and the formula written out."""

import io
import json
import random
from pathlib import Path
from statistics import fmean, pvariance

import numpy as np
import pytest
from scipy import stats

import bayesdiff as bd

CASES = json.loads((Path(__file__).parents[1] / "reference" / "clusters.json").read_text())["cases"]


def read(header, rows, **options):
    text = "\n".join([header, *(",".join(map(str, row)) for row in rows)])
    return bd.read(io.StringIO(text), **options)


def by_hand(clusters):
    """The design effect of lists of scores."""
    scores, m = [score for each in clusters for score in each], len(clusters)
    between = sum((sum(each) - len(each) * fmean(scores)) ** 2 for each in clusters) * m / (m - 1)
    widening = (stats.t.ppf(0.975, m - 1) / stats.norm.ppf(0.975)) ** 2
    return max(1, widening * between / (len(scores) * pvariance(scores)))


def litters(rng, count=7):
    return [
        [int(rng.random() < rate) for _ in range(rng.randint(2, 9))]
        for rate in [0, 1, *(rng.random() for _ in range(count - 2))]
    ]


@pytest.mark.parametrize("case", CASES[:2], ids=lambda case: case["id"])
def test_reference_cases_in_every_layout(case):
    clusters = [
        (f"L{i}", *each) for i, each in enumerate(zip(*case["inputs"].values(), strict=True))
    ]
    cells = [(name, y, k) for name, x, n in clusters for y, k in ((1, x), (0, n - x))]
    subjects = [(name, y) for name, y, k in cells for _ in range(k)]
    random.Random(0).shuffle(subjects)
    for found in (
        read("litter,x,n", clusters, cluster="litter"),
        read("litter,y,k", cells, cluster="litter", count="k"),
        read("litter,y", subjects, cluster="litter"),
    ):
        expected = case["expected"]
        assert found.data.design_effect == pytest.approx(expected["design_effect"], rel=case["tol"])
        limits = tuple(bd.posterior(found.data).equal_tailed())
        assert limits == pytest.approx(expected["equal_tailed"], abs=case["tol"])


def test_reference_case_of_pairs_wide_and_long():
    case = CASES[2]
    wide = [
        (f"T{text}", item, *pair)
        for text, (b, c, n) in enumerate(zip(*case["inputs"].values(), strict=True))
        for item, pair in enumerate([(1, 0)] * b + [(0, 1)] * c + [(text % 2,) * 2] * (n - b - c))
    ]
    long = [(text, item, "ab"[k], pair[k]) for k in (0, 1) for text, item, *pair in wide]
    paired_by_item = {"subject": "item", "group": "model", "outcome": "y"}
    for found in (
        read("text,item,a,b", wide, first="a", second="b", cluster="text"),
        read("text,item,model,y", long, **paired_by_item, cluster="text"),
    ):
        assert (found.data.first_only, found.data.second_only, found.data.n) == (26, 16, 200)
        expected = case["expected"]["design_effect"]
        assert found.data.design_effect == pytest.approx(expected, rel=case["tol"])
    with pytest.raises(ValueError, match="pair them with `subject=`"):
        read("text,item,model,y", long, group="model", outcome="y", cluster="text")


def test_each_arm_in_each_stratum_has_its_own():
    rng = random.Random(1)
    drawn = {(lab, arm): litters(rng) for lab in "NS" for arm in "abc"}
    rows = [
        (lab, arm, f"{arm}{i}", y)
        for (lab, arm), clusters in drawn.items()
        for i, each in enumerate(clusters)
        for y in each
    ]
    found = read("lab,arm,dam,y", rows, by="lab", cluster="dam", reference="a")
    expected = np.array([[by_hand(drawn[lab, arm]) for arm in "bca"] for lab in "NS"])
    assert found.arms.design_effect == pytest.approx(expected)
    assert found.data.loc["c", "S"].design_effect == pytest.approx(tuple(expected[1, 1:]))
    with pytest.raises(ValueError, match="not offered for counts with a design effect"):
        _ = found.stratified
    two = read("lab,arm,dam,y", rows, where={"lab": "N", "arm": ["a", "b"]}, cluster="dam")
    assert two.data.design_effect == pytest.approx((expected[0, 2], expected[0, 0]))
    assert two.arms.design_effect == pytest.approx(expected[0, [2, 0]])


def test_single_rows_and_rows_without_a_cluster():
    found = read("c,y", [("a", 1), ("b", 0), ("", 1), ("c", 0), ("c", "")], cluster="c")
    assert (found.data, found.missing) == (bd.OneSample(1, 3, design_effect=1), 2)


def test_small_clusters_beside_a_number_are_no_frequency_table():
    rng = random.Random(4)
    rows = [(f"u{i}", "ab"[i % 2], rng.randrange(9), rng.randrange(2)) for i in range(60)]
    assert read("user,arm,k,y", rows, cluster="user").used == 60
    cells = [(f"P{i}", "ab"[i % 2], y, 1 + i % 3 + y) for i in range(8) for y in (0, 1)]
    with pytest.raises(ValueError, match="add `count='count'`"):
        read("patient,arm,y,count", cells, cluster="patient")


def test_what_has_no_design_effect():
    shared = [(site, arm, y) for site in "NSW" for arm in "ab" for y in (0, 1, 1)]
    with pytest.raises(ValueError, match=r"share clusters.*are strata: use `by='site'`"):
        read("site,arm,y", shared, cluster="site")
    with pytest.raises(ValueError, match="group 'b' has only one 'c'"):
        read("c,arm,y", ["1a1", "2a0", "3b1", "3b0"], cluster="c")
    with pytest.raises(ValueError, match="subject '1' is in more than one 'c'"):
        read("id,c,arm,y", ["1pa1", "1qb0", "2pa1", "2pb1"], subject="id", cluster="c")


def test_a_column_that_looks_like_clusters_is_doubted():
    rng = random.Random(2)
    texts = [
        (f"t{text}", int(rng.random() < rate), rng.randrange(2))
        for text, rate in enumerate(rng.random() for _ in range(60))
        for _ in range(25)
    ]
    arms = [(f"{g}{i}", g, y) for g in "ab" for i, each in enumerate(litters(rng, 4)) for y in each]
    cells = [(f"P{i}", "ab"[i % 2], y, 1 + i % 3 + y) for i in range(8) for y in (0, 1)]
    for header, rows, options in (
        ("Quelle,model_a,model_b", texts, {}),
        ("Quelle,model_a,model_b", rng.sample(texts, 1200), {}),
        ("school,arm,y", arms, {}),
        ("patient,arm,y,k", cells, {"count": "k"}),
    ):
        with pytest.warns(UserWarning, match=f"Add `cluster='{header.partition(',')[0]}'`"):
            doubted = read(header, rows, **options)
        assert read(header, rows, **options, cluster=False) == doubted


def test_a_covariate_is_not_taken_for_clusters():
    rng = random.Random(3)
    rows = [(f"k{rng.randrange(15)}", rng.randrange(2), rng.randrange(2)) for _ in range(600)]
    assert read("topic,before,after", rows)._warnings == ()


def test_clusters_that_each_arm_numbers_from_one(tmp_path):
    rng = random.Random(5)
    drawn = {arm: litters(rng, 3) for arm in "ab"}
    rows = [(arm, i, y) for arm in drawn for i, each in enumerate(drawn[arm], 1) for y in each]
    expected = pytest.approx(tuple(map(by_hand, drawn.values())))
    with pytest.warns(UserWarning, match=r"`cluster=\['arm', 'litter'\]`"):
        read("arm,litter,y", rows)
    with pytest.raises(ValueError, match=r"`cluster=\['arm', 'litter'\]`"):
        read("arm,litter,y", rows, cluster="litter")
    for columns in (["arm", "litter"], ["litter", "arm"]):
        found = read("arm,litter,y", [*rows, ("a", "", 1)], cluster=columns)
        assert (found.data.design_effect, found.missing) == (expected, 1)
    files = [tmp_path / f"{arm}.csv" for arm in drawn]
    for file in files:
        file.write_text("litter,y\n" + "".join(f"{i},{y}\n" for g, i, y in rows if g == file.stem))
    assert bd.read(files, cluster=["file", "litter"]).data.design_effect == expected
