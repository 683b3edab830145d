import io
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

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


def test_a_trial_runs_through_a_late_look_to_its_final_interval(shell):
    protocol = f"{USUAL} --type-one-error 0.05 --region 0.3,0.3 --spending pocock"
    settings = {"type_one_error": 0.05, "region": (0.3, 0.3), "spending": "pocock"}
    design = GroupSequential([(10, 10), (20, 20)], rules.posterior([0.99, 0.975]))
    design = bd.calibrate_design(design.with_look(1, (12, 9)), **settings)
    line = f"{protocol} --with-look 1:12,9 --counts 7/12,3/9 --p1 0.4,0.6 --p2 0.3"
    (found,), data = shell.json(line), bd.TwoSample(7, 12, 3, 9)
    assert (found["action"], found["lower"]) == ("continue", None)
    assert found["predictive_probability"] == bd.predictive_probability(data, design)
    power = bd.predictive_probability(data, design, p1=0.6, p2=0.3)
    assert found["conditional_power"][1] == {"p1": 0.6, "p2": 0.3, "conditional_power": power}

    design = bd.calibrate_design(design.with_look(2, (23, 19)), **settings, keep=1)
    line = f"{protocol} --with-look 2:23,19 --with-look 1:12,9 --counts '15/23 5/19' --level 0.9"
    (found,) = shell.json(line)
    assert found["design"]["success"]["thresholds"] == list(design.success.thresholds)
    expected = bd.interval(bd.TwoSample(15, 23, 5, 19), "stagewise", 0.9, design=design)
    assert [found[name] for name in ("action", "lower", "upper")] == ["success", *expected]


def test_conditional_power_is_printed(shell):
    # 5 more responses are needed among 20.
    words = " ".join(shell(f"{SIMON} --counts 6/17 --p 0.2 --prior jeffreys").split())
    assert "Prior: jeffreys" in words
    assert f"0.2 {stats.binom.sf(4, 20, 0.2):.6f}" in words


def test_the_final_results_of_simons_design(shell):
    words = " ".join(shell(f"{SIMON} --margin 0.2 --counts 12/37").split())
    assert "Look 2: stop for success" in words
    assert "95% stagewise for p: 0.181674 to 0.502867" in words
    assert "0.0487837, one-sided" in words
    assert "Look 2: the trial ends" in shell(f"{SIMON} --counts 2/37")
    assert "would have stopped" in shell.stderr
    (ignored,) = shell.json(f"{SIMON} --counts 2/37 --non-binding")
    assert ignored["upper"] == pytest.approx(
        bd.interval(bd.OneSample(2, 37), "clopper-pearson").upper
    )
    (found,) = shell.json(f"{SIMON} --p 0.3 --coverage 0.95 -m stagewise")
    assert 0.95 < found["operating_characteristics"][0]["coverage"] < 0.99


def test_it_finds_the_size(shell):
    def family(n):
        return GroupSequential([(-(-n // 2),) * 2, (n, n)], rules.posterior(0.985))

    expected = bd.sample_size(design=family, power=0.8, p1=0.8, p2=0.3, horizon=22)
    line = "plan --looks 0.5,1 --success 0.985 --p1 0.8 --p2 0.3 --power 0.8 --horizon 22"
    (found,) = shell.json(line)
    assert found["sample_size"]["stable"] == found["design"]["looks"][1][0] == expected.stable
    assert found["operating_characteristics"][0]["success"] == pytest.approx(expected.stable_value)


def test_it_simulates(shell):
    line = "plan --looks 10,20 --success expected-loss:0.01 --p1 0.5 --p2 0.3 --simulations 500"
    design = GroupSequential([(10, 10), (20, 20)], rules.expected_loss(0.01))
    expected = bd.operating_characteristics(design, p1=0.5, p2=0.3, simulations=500, rng=3)
    (record,) = shell.json(f"{line} --seed 3")[0]["operating_characteristics"]
    for name, values in expected.items():
        assert record[name] == pytest.approx(values.to_numpy())
    assert f"± {expected['success_mcse'].item():.6f}" in shell(f"{line} --seed 3")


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
        (f"{USUAL} --power 0.8", "--power needs one true proportion"),
        (f"{USUAL} --length 0.3", "--length is not for a design with --looks"),
        (f"{SIMON} --power 0.8 --p 0.4", "got a rule on counts"),
        (f"{USUAL} --spending pocock", "--spending is for --type-one-error"),
        (f"{USUAL} --type-one-error 0.05 --spending pocok", "Did you mean 'pocock'"),
        (f"{USUAL} --type-one-error 0.05 --spending 0.01,0.05", "rising to 1"),
        (f"{USUAL} --with-look 3:30,30", "a look from 1 to 2"),
        (f"{USUAL} --with-look 2:30", "such as 1:103,97"),
        (f"{USUAL} --counts 9/23,4/19", "add --with-look 2:23,19"),
        (f"{USUAL} --counts 1/2,1/2,1/2", "--counts must be X/N"),
        (f"{USUAL} --counts 11/10,4/10", "at most the trials"),
        (f"{USUAL} --counts 1/10,4/10 --p 0.2", "X/N for a single arm"),
        (f"{USUAL} --counts 1/10,4/10 --x2 3", "no bearing on --counts"),
        (f"{USUAL} --counts 1/10,4/10 --p1 'Beta(1,1)' --p2 0.2", "as numbers"),
        (f"{USUAL} --simulations 100", "--simulations is for"),
        (f"{USUAL} --simulations 99 --type-one-error 0.05 --with-look 1:9,9", "needs --seed"),
        (f"{USUAL} -m stagewise", "is for --coverage"),
        ("plan --looks 2000000 --success 0.9 -f csv", "Pass --x2,"),
        ("plan --looks 2000000 --success 0.9 --p2 0.5", "--simulations 100000"),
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
        (f"{USUAL} --margin -0.2 --p2 0.1,0.5", "--p2 alone must leave a p1 from 0 to 1"),
        ("plan --looks 10,20 --success 0.99,", "--success must be thresholds"),
        (f"{USUAL} --p1 0.5", "need --p2 too"),
        (f"{USUAL} --p 0.5", "needs --margin"),
        (f"{USUAL} --p 0.5 --p2 0.3", "--p2 is for two arms"),
        (f"{USUAL} --design play-the-winner", "single-arm or parallel-arms"),
        (f"{USUAL} --plot design.txt", "--plot must end in"),
        (f"{USUAL} --type-one-error 0.05 --keep -1", "--keep"),
    ],
)
def test_bad_input_is_refused(shell, line, words):
    assert words in shell.error(line)
