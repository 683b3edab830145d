import io
from pathlib import Path

import pandas as pd
import pytest

import bayesdiff as bd
from bayesdiff import rules
from bayesdiff.designs import GroupSequential

USUAL = "plan --looks 10,20 --success 0.99,0.975"
SIMON = "plan --looks 17,37 --success counts:-,11 --futility counts:3,-"


def test_it_prints_boundaries_and_characteristics(shell):
    words = " ".join(shell(f"{SIMON} --p 0.2,0.4 --plot design.png").split())
    assert "1 17 never x ≤ 3 2 37 x ≥ 11 never" in words
    assert "Success: a count of at least 11 at look 2" in words
    assert "0.2 0.094784 0.548876 0.548876 26.02 -0.021301" in words
    assert Path("design.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "settings"),
    [
        ("--futility predictive:0.1,-", {"futility": rules.predictive([0.1, None])}),
        ("--futility 0.2 --futility-margin 0.1", {"futility": rules.posterior(0.2, 0.1)}),
        ("--ratio 0.5 --prior jeffreys", {"looks": [(10, 5), (20, 10)], "prior": "jeffreys"}),
        ("--looks2 8,9 --alternative less", {"looks": [(10, 8), (20, 9)], "alternative": "less"}),
        ("--contrast efficacy --margin -1", {"contrast": "efficacy", "margin": -1}),
        (
            "--futility interval:0.8 -m mee",
            {"futility": rules.interval("mee", 0.8)},
        ),
    ],
)
def test_flags_make_the_librarys_design(shell, flags, settings):
    usual = {"looks": [(10, 10), (20, 20)], "success": rules.posterior([0.99, 0.975])}
    design = GroupSequential(**usual | settings)
    expected = bd.operating_characteristics(design, p1=bd.Beta(6, 4), p2=[0.3, 0.5]).sel(p2=0.5)
    (found,) = shell.json(f"{USUAL} {flags} --p1 'Beta(6,4)' --p2 0.3,0.5")
    record = found["operating_characteristics"][1]
    assert (record["p1"], record["p2"]) == ("Beta(6, 4)", 0.5)
    for name, values in expected.items():
        assert record[name] == pytest.approx(values.to_numpy(), abs=1e-14)
    conditions = [row["success_if"] for row in found["boundaries"]]
    assert conditions == design.boundaries()["success_if"].tolist()


def test_earlier_trials_give_the_controls_prior(shell):
    Path("earlier.csv").write_text("study,successes,trials\na,23,107\nb,12,44\n")
    words = " ".join(shell(f"{USUAL} --prior earlier.csv --x2 3").split())
    assert "Prior: uniform and 0." in words
    assert "earlier.csv" in words
    robust = shell(f"{USUAL} --prior uniform --prior '0.8*Beta(10,2)+0.2*uniform' --x2 3")
    assert "7.7 subjects (elir) for p2" in robust


def test_p2_alone_gives_the_type_one_error_and_coverage_can_be_added(shell):
    rule, prior = rules.posterior([0.99, 0.975]), bd.Beta(2, 3)
    design = GroupSequential([(10, 10), (20, 20)], rule, prior=prior, margin=-0.1)
    points = {"p1": [0.2, 0.5], "p2": [0.3, 0.6]}
    flags = "--margin -0.1 --prior 2,3 --p2 0.3,0.6 --futility 0.4 --non-binding --coverage 0.9"
    (found,) = shell.json(f"{USUAL} {flags}")
    table = pd.DataFrame(found["operating_characteristics"])
    assert table[["p1", "p2"]].to_dict("list") == points
    errors = bd.operating_characteristics(design, points=points)["success"]
    assert table["success"].tolist() == pytest.approx(errors.values)
    study = bd.evaluate(design, bd.method("equal-tailed", prior=prior), points=points, level=0.9)
    assert table["coverage"].tolist() == pytest.approx(study["coverage"].values[0])
    assert "of the 90% equal-tailed interval" in shell(f"{USUAL} {flags}")


def test_it_calibrates(shell):
    flags = "--futility 0.3 --type-one-error 0.02 --region 0.3,0.3 --p1 0.3 --p2 0.3"
    (found,) = shell.json(f"{USUAL} {flags} --non-binding")
    error = found["design"]["type_one_error"]
    assert found["operating_characteristics"][0]["success"] == pytest.approx(error)
    assert 0.01 < error <= 0.02
    assert f"at most {error:.6g}, at p1 = 0.3" in shell(f"{USUAL} {flags}")


def test_csv_has_the_characteristics_or_else_the_boundaries(shell):
    by_look = pd.read_csv(io.StringIO(shell(f"{SIMON} --p 0.2,0.4 -f csv")))
    assert by_look["look_n"].tolist() == [17, 37, 17, 37]
    assert by_look.groupby("p")["stop_by_look"].sum().tolist() == pytest.approx([1, 1])
    bounds = shell(f"{SIMON} --design single-arm -f csv").splitlines()
    assert bounds[1:] == ["1,17,,3,never,x ≤ 3", "2,37,11,,x ≥ 11,never"]


def test_long_boundaries_are_thinned_near_the_truth(shell):
    text = shell("plan --looks 1000,2000 --success 0.99 --p1 0.05 --p2 0.05")
    rows = [line.split() for line in text.splitlines() if "≥" in line]
    assert [row[0] for row in rows] == ["1"] * 11 + ["2"] * 11
    assert int(rows[0][3]) < 50 < int(rows[10][3]) < 80
    assert "use --x2" in text
    assert "futility" not in text


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("plan --success 0.9 --p1 0.5 --p2 0.3 --n1 20", "--success is for a design with --looks"),
        ("plan --looks 10,20", "needs a rule"),
        ("plan --looks 20,10 --success 0.9", "looks must grow"),
        ("plan --looks 1.5 --success 0.9", "--looks must be a whole number"),
        (f"{USUAL},0.9", "each of the 2 looks"),
        (f"{USUAL} --futility 10", "--futility: thresholds must be"),
        (f"{USUAL} --futility predictiv:0.1", "Did you mean 'predictive'"),
        (f"{USUAL} --futility=-,-", "--futility must be thresholds"),
        (f"{USUAL} --futility interval:0.9", "needs one --method"),
        (f"{USUAL} --futility-margin 0.1", "is for a posterior --futility"),
        (f"{USUAL} -m mee", "--method is for an interval: rule"),
        (f"{USUAL} --power 0.8", "--power is not for a design with --looks"),
        (f"{USUAL} --level 0.9", "--level is not for"),
        (f"{USUAL} --looks2 5", "equally many"),
        (f"{USUAL} --region 0.1,0.9", "is for --type-one-error"),
        (f"{USUAL} --type-one-error 0.05 --region 0.9,0.1", "--region must be LOW,HIGH"),
        (f"{USUAL} --type-one-error 5", "--type-one-error must be"),
        (f"{USUAL} --non-binding", "for a design with --futility"),
        (f"{USUAL} --max-hours -1", "must be positive"),
        (f"{USUAL} --coverage 95 --p2 0.3", "--coverage must be"),
        (f"{USUAL} --coverage 0.95", "--coverage needs true proportions"),
        (f"{USUAL} --coverage 0.95 --p1 'Beta(2,2)' --p2 0.3", "as numbers"),
        (f"{USUAL} --margin -0.2 --p2 0.1,0.5", "a p1 from 0 to 1 on the margin of -0.2; got 0.1"),
        ("plan --looks 10,20 --success 0.99,", "--success must be thresholds"),
        (f"{USUAL} --p1 0.5", "need --p2 too"),
        (f"{USUAL} --p 0.5", "needs --margin"),
        (f"{USUAL} --p 0.5 --p2 0.3", "--p2 is for two arms"),
        (f"{USUAL} --design play-the-winner", "single-arm or parallel-arms"),
        (f"{USUAL} --plot design.txt", "--plot must end in"),
    ],
)
def test_bad_input_is_refused(shell, line, words):
    assert words in shell.error(line)
