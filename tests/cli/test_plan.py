from pathlib import Path

import pytest
from scipy import stats

import bayesdiff as bd


def test_power_is_that_of_the_binomial_test(shell):
    line = "plan --p 0.4 --margin 0.1 --n 20 -m clopper-pearson --alternative greater"
    critical = stats.binom(20, 0.1).isf(0.05)
    assert shell.json(line)[0]["power"] == pytest.approx(stats.binom(20, 0.4).sf(critical))


def test_size_for_a_power(shell):
    line = "plan --p1 0.9 --p2 0.3 --power 0.8 --ratio 1.5 -m newcombe"
    (row,) = shell.json(f"{line} --plot power.svg")
    size = bd.sample_size("newcombe", power=0.8, p1=0.9, p2=0.3, ratio=1.5)
    assert (row["first"], row["stable_design"]) == (size.first, repr(size.stable_design))
    drawn = Path("power.svg").read_text(encoding="utf-8")
    assert "target 80%" in drawn
    assert f"stable size {size.stable}" in drawn
    assert repr(size.first_design) in shell(line)


def test_size_for_a_length_follows_the_prior(shell):
    (row,) = shell.json("plan --p 0.5 --length 0.3 --prior 10,10 --plot length.png")
    size = bd.sample_size(bd.method("hpd", prior=bd.Beta(10, 10)), length=0.3, p=0.5)
    assert (row["first"], row["prior"]) == (size.first, "Beta(10, 10)")
    assert Path("length.png").exists()


def test_sizes_are_passed_over_unless_exhaustive(shell):
    line = "plan --p 0.3 --margin 0.2 --power 0.8 -m wilson"
    (quick,), (every,) = shell.json(line), shell.json(f"{line} --exhaustive")
    assert quick["stable"] == every["stable"]
    assert quick["sizes_summed"] < every["sizes_summed"] == every["horizon"]


def test_the_detectable_effect(shell):
    line = "plan --p2 0.4 --n1 50 --power 0.8 -m koopman --contrast lift --direction below"
    (row,) = shell.json(f"{line} --plot effect.svg")
    design = bd.designs.ParallelArms(50, 50)
    assert bd.power(design, "mee", p1=row["p1"], p2=0.4) == pytest.approx(0.8)
    assert row["effect"] == pytest.approx(row["p1"] / 0.4 - 1)
    assert f"p1 = {row['p1']:.4g}" in Path("effect.svg").read_text(encoding="utf-8")
    assert f"{row['effect']:.6f}" in shell(line)
    rows = shell.json("plan --n 20,40 --margin 0.1 --power 0.8 -m wilson --plot effects.png")
    assert rows[0]["p"] > rows[1]["p"] > 0.1


@pytest.mark.parametrize("contrast", ["lift", "ratio", "odds-ratio"])
def test_a_ratio_is_planned_alike_whichever_arm_is_first(shell, contrast):
    lines = ("--p1 0.7 --p2 0.3", "--p1 0.3 --p2 0.7")
    up, down = (shell.json(f"plan {line} --n1 20 --contrast {contrast}")[0] for line in lines)
    assert up["method"] == "equal-tailed"
    assert up["power"] == pytest.approx(down["power"])


def test_assurance(shell):
    design = bd.designs.ParallelArms(12, 12)
    expected = bd.power(design, "wald", p1=bd.Beta(14, 6), p2=0.4)
    text = shell("plan --p1 'Beta(14,6)' --p2 0.4 --n1 10,12 -m wald")
    assert "assurance" in text
    assert text.split()[-1] == f"{expected:.6f}"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--p1 0.7 --p2 0.4", "give one of"),
        ("--p1 0.7 --p2 0.4 --power 0.8 --n1 9", "give one of"),
        ("--p1 0.7 --power 0.8", "--p2"),
        ("--p1 70 --p2 0.4 --power 0.8", "between 0 and 1"),
        ("--p1 high --p2 0.4 --power 0.8", "must be a number"),
        ("--p1 0.7 --p2 0.4 --power 80", "use 0.8"),
        ("--p1 0.7 --p2 0.4 --power 0.8 --ratio 0", "--ratio must be positive"),
        ("--p1 0.7 --p2 0.4 --length -1", "length must be"),
        ("--p1 0.7 --p2 0.4 --length 0.3 --margin 0.1", "no bearing"),
        ("--p1 0.7 --p2 0.4 --n1 9 --ratio 2", "for finding a size"),
        ("--p1 0.7 --p2 0.4 --n1 9 --plot power.png", "several sizes"),
        ("--p1 0.7 --p2 0.4 --n1 9 -m wald --prior jeffreys", "no effect"),
        ("--p1 0.7 --p2 0.4 --p11 0.6 --n 9 -m tango", "--p11 must lie"),
        ("--p1 0.7 --p2 0.4 --n1 9 --exhaustive", "for finding a size"),
        ("--p1 0.7 --p2 0.4 --power 0.8 --direction below", "for finding the effect"),
        ("--n1 9 --power 0.8", "--p2"),
        ("--n1 9 --power 0.8 --p2 'Beta(2,2)'", "p2 must be"),
        ("--n1 9 --power 0.8 --p2 0.3 --length 0.2", "give one of"),
        ("--p 0.7 --power 0.8", "margin"),
    ],
)
def test_bad_input(shell, arguments, message):
    assert message in shell.error(f"plan {arguments}")


def test_unequal_arms_are_rounded_as_in_python(shell):
    (row,) = shell.json("plan --p1 .9 --p2 .3 --power .8 --ratio 0.6666667 -m newcombe")
    size = bd.sample_size("newcombe", power=0.8, p1=0.9, p2=0.3, ratio=0.6666667)
    assert row["stable_design"] == repr(size.stable_design) == "ParallelArms(10, 7)"


def test_equivalence(shell):
    line = "plan --p1 0.28 --p2 0.33 --margin -0.1,0.1 --level 0.9 -m wald"
    assert "To show: p1 - p2 is between -0.1 and 0.1" in " ".join(shell(f"{line} --n1 99").split())
    (row,) = shell.json(f"{line} --power 0.8 --plot equivalence.svg")
    assert (row["stable"], row["margin_lower"], row["margin_upper"]) == (1046, -0.1, 0.1)


def test_a_prior_on_the_effect(shell):
    (row,) = shell.json("plan --p1 0.2 --p2 0.6 --n1 30 --prior odds-ratio:median=1,sd=0.5")
    prior = bd.EffectPrior("odds-ratio", median=1, sd=0.5)
    design = bd.designs.ParallelArms(30, 30)
    assert row["power"] == bd.power(design, "hpd", p1=0.2, p2=0.6, prior=prior)
