"""Strata, several arms, lift, and priors beyond one Beta."""

import csv
import io
import re
from pathlib import Path

import pytest
from scipy import stats

import bayesdiff as bd
from bayesdiff.posteriors.strata.cautions import PULLED_BY_PRIOR

SITES = (
    "site,arm,x,n\nnorth,drug,15,40\nnorth,placebo,9,38\nsouth,drug,22,60\nsouth,placebo,12,62\n"
)
ARMS = "arm,events,total\nplacebo,100,1000\n=high,120,1000\nlow,110,1000\n"
# By quadrature of each density times the others' distribution functions.
BEST = [0.7268864978, 0.2269051872, 0.04620831499]
TRIALS = [23, 12, 19, 9], [107, 44, 51, 39]


def test_by_prints_one_table_and_names_what_had_only_missing_values(shell):
    Path("a.csv").write_text(SITES + "west,drug,,\nwest,placebo,,\n")
    rows = [line.split() for line in shell("compare a.csv --by site -m wald").splitlines()]
    header = rows.index(
        ["site", "p1", "p2", "estimate", "lower", "upper", "P(p1", ">", "p2)", "p-value"]
    )
    assert rows[header + 1][:4] == ["north", "15/40", "9/38", "0.138158"]
    assert rows[header + 2][:3] == ["south", "22/60", "12/62"]
    assert "only missing values for site 'west'" in shell.stderr


def test_pool_adds_the_common_effect(shell):
    Path("a.csv").write_text(SITES + "west,drug,1,5\n")
    rows = shell.json("compare a.csv --by site --pool -m mantel-haenszel -m wald --plot a.svg")
    assert [(row["record"], row["stratum"], row["method"]) for row in rows] == [
        *(("comparison", site, "wald") for site in ("north", "south", "west")),
        ("common", None, "mantel-haenszel"),
    ]
    # Mantel and Haenszel's estimate, with Sato's variance.
    limits = [rows[-1][key] for key in ("estimate", "lower", "upper")]
    assert limits == pytest.approx([0.1594869638, 0.03563561371, 0.283338314])
    assert shell.stderr.count("leaves out ['west']") == 1
    assert "mantel-haenszel" in Path("a.svg").read_text(encoding="utf-8")
    assert "the common efficacy" in shell("compare a.csv --by site --pool --contrast efficacy")


def test_typed_arms(shell):
    rows = shell.json("compare 100/1000 120/1000 110/1000 --reference 1 -m wald")
    arms = [row for row in rows if row["record"] == "arm"]
    assert [row["arm"] for row in arms] == ["2", "3", "1"]
    assert [row["prob_best"] for row in arms] == pytest.approx(BEST, abs=1e-9)
    against = [(row["first"], row["second"], row["estimate"]) for row in rows[:2]]
    assert against == [("2", "1", pytest.approx(0.02)), ("3", "1", pytest.approx(0.01))]
    lowest = shell.json("compare 900/1000 880/1000 890/1000 --best lowest -m wald")
    assert [row["prob_best"] for row in lowest[2:]] == pytest.approx(BEST, abs=1e-9)


def test_a_file_of_arms(shell):
    Path("a.csv").write_text(ARMS)
    text = shell("compare a.csv --contrast lift --plot a.svg")
    assert "against placebo (p2), not adjusted for multiplicity" in text
    assert "by equal-tailed" in text
    rows = list(csv.DictReader(io.StringIO(shell("compare a.csv -f csv -m wald"))))
    assert [row["arm"] for row in rows] == ["", "", "'=high", "low", "placebo"]


def test_arms_within_strata(shell):
    Path("a.csv").write_text(SITES + "north,dose,20,41\nsouth,dose,30,59\n")
    rows = shell.json("compare a.csv --by site --pool -m mantel-haenszel -m wald")
    tables = [(row["first"], row["stratum"], row["x1"]) for row in rows if row["first"]]
    assert tables == [
        *[("drug", "north", 15), ("drug", "south", 22), ("dose", "north", 20)],
        *[("dose", "south", 30), ("drug", None, 37), ("dose", None, 50)],
    ]
    assert len([row for row in rows if row["record"] == "arm"]) == 6
    assert "common difference" in shell("compare a.csv --by site --pool")


def test_each_arm_has_its_own_pooled_forest_and_an_empty_group_is_named_once(shell):
    Path("a.csv").write_text(SITES + "north,$dose^$,20,41\n")
    text = shell("compare a.csv --by site --pool --contrast lift --plot a.svg")
    assert "for the common lift p1 / p2 - 1, by miettinen-nurminen" in text
    assert shell.stderr.count("no trials in $dose^$, site south") == 1
    assert "ranked by its prior alone" in shell.stderr
    assert Path("a.svg").read_text(encoding="utf-8").count("Common: miettinen-nurminen") == 2
    rows = (f"{site},{arm},10,90\n" for site in "ab" for arm in range(12))
    Path("a.csv").write_text("site,arm,x,n\n" + "".join(rows))
    assert "at most 10 arms" in shell.error("compare a.csv --by site --pool --plot a.svg")


@pytest.mark.parametrize("methods", ["", "-m scas"])
def test_a_flat_prior_in_many_strata_gets_one_warning(shell, methods):
    rows = (f"s{site},new,0,40\ns{site},old,0,10\n" for site in range(12))
    Path("a.csv").write_text("site,arm,x,n\n" + "".join(rows))
    shell(f"compare a.csv --by site --pool --prior uniform {methods}")
    assert shell.stderr.count(PULLED_BY_PRIOR) == 1


def test_the_ranking_shows_no_digit_that_it_does_not_have(shell):
    text = shell("compare 1778/31469 1631/31424 1557/31607 1000/31000")
    rows = [line.split()[5:] for line in text.partition("P(best)")[2].splitlines()[1:5]]
    # The first loss is 3.145e-06, and the last chance about 1e-50.
    assert (rows[0], rows[3][1:]) == (["0.000003", "0.994533"], ["<", "0.000001"])


def test_a_bound_has_no_length(shell):
    assert "length" not in shell("compare 18/35 27/41 --alternative greater")


def test_efficacy_is_the_ratio_turned_round(shell):
    ratio = shell.json("compare 8/18198 162/18325 --contrast ratio -m equal-tailed")[0]
    first = shell.json("compare 8/18198 162/18325 --contrast efficacy")[0]
    assert first["method"] == "equal-tailed-uniform"
    assert (first["lower"], first["upper"]) == pytest.approx(
        (1 - ratio["upper"], 1 - ratio["lower"])
    )


def test_haldane(shell):
    (row,) = shell.json("compare 3/20 --prior haldane -m equal-tailed")
    assert (row["lower"], row["upper"]) == pytest.approx(stats.beta(3, 17).interval(0.95))
    Path("a.csv").write_text(SITES.replace("15,40", "0,40"))
    north, south = shell.json("compare a.csv --by site --prior haldane -m hpd")
    assert (north["lower"], north["prob_greater"], south["prob_greater"] > 0.9) == (
        None,
        None,
        True,
    )


@pytest.mark.parametrize(
    "text",
    ["0.8*Beta(4,16)+0.2*uniform", "0.8 Beta(4, 1.6e+1) + .2 Beta(1, 1)", "8e-1*4,16+0.2*1,1"],
)
def test_a_mixture(shell, text):
    (row,) = shell.json(f"compare 9/20 3/20 -m hpd --prior '{text}'")
    expected = bd.posterior(bd.TwoSample(9, 20, 3, 20), bd.Beta(4, 16).robustify(0.2)).hpd()
    assert row["lower"] == pytest.approx(expected.lower, abs=1e-10)
    assert row["prior"] == "0.8 Beta(4, 16) + 0.2 Beta(1, 1)"


def test_earlier_trials_are_the_controls_prior(shell):
    lines = (f"{x},{n},9,99\n" for x, n in zip(*TRIALS, strict=True))
    Path("old.csv").write_text("ci,n2i,ai,n1i\n" + "".join(lines))
    (row,) = shell.json("compare 14/24 1/6 -m hpd --prior 0.8*old.csv+0.2*uniform")
    prior = ("uniform", bd.BetaMixture.from_trials(*TRIALS).robustify(0.2))
    expected = bd.posterior(bd.TwoSample(14, 24, 1, 6), prior).prob_greater()
    assert row["prob_greater"] == pytest.approx(expected, abs=1e-10)
    Path("old.csv").write_text("study,n,r\nA,107,23\nA,107,23\n")
    assert "2 in old.csv" in shell("plan --p 0.5 --margin 0.2 --n 20 --prior old.csv")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("arm,y,it's `n`\na,1,7\na,0,13\nb,1,12\nb,0,9\n", {"x1": 7, "n2": 21}),
        ("mri,yes,no\nyes,11,4\nno,2,9\n", {"both": 11, "second_only": 2}),
        ("id,arm,fl\n1,a,Y\n2,a,\n3,b,\n", {"x1": 1, "n1": 2}),
        ("id,eye,y\n1,l,1\n1,r,0\n2,l,1\n2,r,1\n3,l,0\n3,r,0\n", {"both": 1, "first_only": 1}),
    ],
)
def test_advice_can_be_pasted(shell, text, expected):
    Path("a.csv").write_text(text)
    flags = re.search(r"(?:add|use|with) (--.*?)(?:;|\. )", shell.error("compare a.csv"))[1]
    assert shell.json(f"compare a.csv -m wald {flags}")[0].items() >= expected.items()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("1/2 1/2 --pool", "--pool needs a file with strata"),
        ("sites.csv --add-rows --pool", "--pool needs a file with strata"),
        ("sites.csv --by site --no-group --add-rows --pool", "needs independent groups"),
        ("sites.csv --by site --pool -m cochran", "cochran"),
        ("sites.csv --by site --pool --seed 1", "methods that sample"),
        ("sites.csv --count x --no-count", "contradict"),
        ("1/2 --best lowest", "two or more"),
        ("1/2 1/2 1/2 --reference 4", "from 1 to 3"),
        ("1/2 1/2 --reference 1", "three or more counts"),
        ("1/2 1/2 --no-blank-fails", "is for a file"),
        ("1/2 1/2 --trials n", "is for a file"),
        ("1/2 " * 101, "at most 100 counts"),
        ("0/2 1/2 --prior haldane", "improper"),
        ("1/2 1/2 --prior 0.5*uniform+0.2*jeffreys", "add up to 1"),
        ("1/2 1/2 --prior 0.5*uniform+0.5*haldane", "proper"),
        ("1/2 1/2 --prior absent.csv", "file of earlier trials that exists"),
        ("1/2 1/2 --prior sites.csv", "'arm' holds several arms"),
    ],
)
def test_bad_input(shell, arguments, message):
    Path("sites.csv").write_text(SITES)
    assert message in shell.error(f"compare {arguments}")
