import csv
import io
from pathlib import Path

import pytest
from scipy import stats

import bayesdiff as bd
from bayesdiff.cli.output import as_flags

SITES = "site,arm,x,n\n=1+1,@drug,18,35\n=1+1,[red]$a$,27,41\nsouth,@drug,2,10\n"


def test_the_first_table(shell):
    # The limits are those of posterior_two_sample.csv.
    lines = shell("compare 18/35 27/41").splitlines()
    assert ["hpd-uniform", "-0.348758", "0.074805", "0.423563"] in map(str.split, lines)
    assert lines[-1] == "P(p1 > p2) = 0.103634 (prior: uniform)"
    assert shell.stderr == ""


@pytest.mark.parametrize(
    "arguments",
    [
        "3/1e9 11/1e9 --prior 2,8 --prior jeffreys",
        "500000000/1e9 499999999/1e9 --contrast odds-ratio --level 0.5",
        "10/10 0/10 --contrast odds-ratio --level 0.9999",
        "0/1,000,000 -m equal-tailed-monte-carlo --draws 2000 --seed 1",
        "--both 11 --first-only 2 --second-only 1 --neither 1 --prior 1,2,3,4 --rope -0.1 0.1",
    ],
)
def test_tables_are_ascii_within_80_columns(shell, arguments):
    text = shell(f"compare {arguments}")
    assert text.isascii()
    assert max(map(len, text.splitlines())) <= 80


def test_tiny_limits_keep_their_digits(shell):
    # The uniform HPD of 0 of n ends at 1 - 0.05 ** (1 / (n + 1)).
    assert "2.99573e-09" in shell("compare 0/1e9 -m hpd")


@pytest.mark.parametrize(
    ("option", "prior"),
    [
        ("jeffreys", "jeffreys"),
        ("2,8", bd.Beta(2, 8)),
        ("'Beta(3, 5)' --prior uniform", (bd.Beta(3, 5), "uniform")),
    ],
)
def test_prior_governs_every_bayesian_number(shell, option, prior):
    rows = shell.json(f"compare 4/10 2/6 --prior {option}")
    bayesian = {row["method"]: row for row in rows if row["prior"]}
    post = bd.posterior(bd.TwoSample(4, 10, 2, 6), prior)
    assert list(bayesian) == ["hpd", "equal-tailed"]
    assert bayesian["hpd"]["lower"] == pytest.approx(post.hpd().lower, abs=1e-12)
    assert bayesian["equal-tailed"]["upper"] == pytest.approx(post.ppf(0.975), abs=1e-9)
    assert rows[-1]["prob_greater"] == pytest.approx(post.prob_greater(), abs=1e-12)
    assert f"Prior: {rows[0]['prior']}, in hpd" in shell(f"compare 4/10 2/6 --prior {option}")


def test_one_sample_against_scipy(shell):
    (row,) = shell.json("compare 3/20 -m equal-tailed --prior 2,8 --alternative less --rope 0 0.2")
    assert (row["lower"], row["upper"]) == pytest.approx((0, stats.beta(5, 25).ppf(0.95)))
    assert row["prob_rope"] == pytest.approx(stats.beta(5, 25).cdf(0.2))


def test_paired_cells_keep_their_names(shell):
    (row,) = shell.json("compare --neither 1 --second-only 1 --first-only 2 --both 11 -m wald")
    assert (row["estimate"], row["both"]) == (pytest.approx(1 / 15), 11)


def test_json_has_no_bare_nan_or_infinity_and_warnings_go_aside(shell):
    katz, koopman = shell.json("compare 5/10 0/10 --contrast ratio -m katz -m koopman")
    assert (katz["lower"], koopman["upper"]) == (None, "Infinity")
    assert shell.stderr.startswith("warning: katz")


def test_csv_is_exact(shell):
    (row,) = csv.DictReader(io.StringIO(shell("compare 18/35 27/41 -m newcombe -f csv")))
    assert float(row["lower"]) == bd.interval(bd.TwoSample(18, 35, 27, 41), "newcombe").lower


def test_counts_past_the_posterior_still_get_confidence_intervals(shell):
    assert "wald" in shell("compare 5e11/1e12 4e11/1e12 -m wald")
    assert "left out" in shell.stderr


def test_a_file_says_how_it_was_read(shell, monkeypatch):
    text = "drug,state\nold,well\nnew,ill\nnew,\nnew,well\n"
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode("utf-16"))))
    assert shell("compare - --success well --reference old").split("\n\n")[2].splitlines()[:4] == [
        "First:   new",
        "Second:  old",
        "Success: 'well' in 'state'",
        "Rows:    3 of 4 used; left out: 1 with a missing value",
    ]


def test_by_and_labels_that_must_stay_text(shell):
    Path("sites.csv").write_text(SITES)
    text = shell("compare sites.csv --by site -m hpd -m wald -f csv --plot sites.svg")
    rows = list(csv.DictReader(io.StringIO(text)))
    assert (rows[0]["stratum"], rows[0]["first"]) == ("'=1+1", "'@drug")
    assert float(rows[0]["lower"]) == pytest.approx(-0.348758, abs=1e-6)
    assert [bool(row["lower"]) for row in rows] == [True, True, True, False]
    assert "no trials in site south" in shell.stderr
    assert r"[red]\$a\$" in Path("sites.svg").read_text(encoding="utf-8")
    assert "Second:  [red]$a$" in shell("compare sites.csv --by site")


def test_the_readers_advice_names_options_of_the_command(shell):
    Path("sites.csv").write_text(SITES)
    assert "tell them apart with --by" in shell.error("compare sites.csv")


def test_plot(shell):
    shell("compare 5/10 0/10 --contrast ratio --plot picture.PNG")
    assert [path.name for path in Path().iterdir()] == ["picture.PNG"]
    assert Path("picture.PNG").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "give counts"),
        ("36/35 1/2", "at most the trials"),
        ("-1/35 1/2", "negative"),
        ("1.5/35", "whole numbers"),
        ("nan/3", "whole numbers"),
        ("18", "SUCCESSES/TRIALS"),
        ("1/9e99", "trials must be"),
        ("1/2 1/2 a.csv", "SUCCESSES/TRIALS"),
        ("absent.csv", "absent.csv: No such file"),
        (".", "directory"),
        ("0/0 1/2 -m wald", "at least one trial"),
        ("1/2 1/2 --level 95", "use 0.95"),
        ("1/2 1/2 --level nan", "level must be"),
        ("1/2 1/2 --levle 0.9", "--level"),
        ("1/2 1/2 -m newcomb", "Did you mean 'newcombe'"),
        ("1/2 1/2 -m hpd --alternative less", "no one-sided form"),
        ("1/2 1/2 --format xml", "'xml'"),
        ("1/2 1/2 --prior jeffrey", "Did you mean 'jeffreys'"),
        ("1/2 1/2 --prior 0,1", "positive Beta shapes"),
        ("1/2 1/2 --prior jeffreys -m hpd-uniform", "contradicts"),
        ("1/2 --prior jeffreys -m wald", "no effect"),
        ("1/2 1/2 --margin 0.1,x", "LOW,HIGH"),
        ("1/2 1/2 --margin 0.1,-0.1", "lower below upper"),
        ("1/2 1/2 --margin -0.1,0.1 --alternative less", "leave out --alternative"),
        ("1/2 1/2 --name a", "--name must give each of the 2 groups"),
        ("1/2 1/2 --report r.pdf", "--report must end in"),
        ("1/2 --contrast ratio", "contrast must be"),
        ("1/2 1/2 --seed 1", "methods that sample"),
        ("1/2 1/2 --rope 0.1 -0.1", "rising"),
        ("1/2 1/2 --by site", "--by is for a file"),
        ("1/2 1/2 --both 1", "paired counts"),
        ("--both 1 --neither 2", "all four"),
        ("--both -1 --neither 2 --first-only 1 --second-only 1", "--both must be"),
        ("1/2 1/2 --plot picture.txt", "must end in"),
        ("1/2 1/2 --plot absent/picture.png", "folder that exists"),
    ],
)
def test_bad_input(shell, arguments, message):
    assert message in shell.error(f"compare {arguments}")


def test_the_answer_comes_first_and_is_that_of_python(shell):
    text = shell("compare 18/35 27/41 --contrast risk-ratio --best lowest --name a --name b")
    trial = bd.TwoSample(18, 35, 27, 41)
    analysis = bd.analyze(trial, contrast="ratio", best="lowest", names=["a", "b"])
    assert " ".join(text.split()).startswith(analysis.sentence)
    assert "in c and 1/9 (11%) in a" in shell(
        "compare 1/9 2/9 5/9 --reference 1 --name a --name b --name c"
    ).replace("\n", " ")


def test_an_empty_group_reports_the_first_credible_interval(shell):
    (row,) = shell.json("compare 0/0 1/2 -m wald -m hpd")
    assert (row["method"], row["reported"], row["prob_greater"]) == (
        "hpd",
        True,
        pytest.approx(0.5),
    )


def test_p_values(shell):
    hpd, mee = shell.json("compare 18/35 27/41 -m hpd -m mee")
    pearson = stats.chi2_contingency([[18, 17], [27, 14]], correction=False).pvalue
    assert (hpd["p_value"], mee["p_value"]) == (None, pytest.approx(pearson))
    assert (hpd["reported"], mee["reported"]) == (True, False)
    (wald,) = shell.json("compare 50/100 50/100 -m wald --margin -0.1,0.2")
    assert wald["p_value"] == pytest.approx(stats.norm.sf(0.1 / 0.005**0.5))


def test_repeated_priors_say_how_they_were_understood(shell):
    assert "taken as one for each group" in shell("compare 4/10 2/6 --prior 2,8 --prior uniform")
    for priors in ("2,8 --other-prior jeffreys", "2,8 --prior ratio:sd=0.3 --prior jeffreys"):
        assert "Sensitivity to the prior" in shell(f"compare 4/10 2/6 --prior {priors}")
    *_, last = shell.json("compare 3/20 --prior uniform --prior 2,8 -m equal-tailed")
    assert (last["record"], last["prior"]) == ("sensitivity", "Beta(2, 8)")
    assert last["upper"] == pytest.approx(stats.beta(5, 25).ppf(0.975))


def test_a_report_quotes_its_command(shell):
    shell("compare 3/20 --prior 'Beta(2, 8)' --report r.html")
    command = "bayesdiff compare 3/20 --prior &#39;Beta(2, 8)&#39; --report r.html"
    assert command in Path("r.html").read_text("utf-8")


def test_keywords_in_advice_become_options():
    advice = "add `where={'Data Type': None, 'ARM': ['a', 'b']}, cluster=False`"
    assert as_flags(advice) == "add --where 'Data Type=' --where ARM=a --where ARM=b --no-cluster"
