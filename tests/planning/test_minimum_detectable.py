import pickle

import enumeration
import numpy as np
import pytest
from scipy import stats

import bayesdiff as bd
from bayesdiff.designs import MatchedPairs, ParallelArms, PlayTheWinner, SingleArm


def test_one_arm_inverts_the_binomial_tail():
    rule = {"margin": 0.1, "alternative": "greater"}
    found = bd.minimum_detectable(SingleArm(50), "clopper-pearson", power=0.9, **rule)
    critical = stats.binom(50, 0.1).isf(0.05) + 1
    assert found.p1 == pytest.approx(stats.beta.ppf(0.9, critical, 51 - critical), abs=1e-9)
    assert found.effect == pytest.approx(found.p1 - 0.1)
    assert pickle.loads(pickle.dumps(found)) == found


@pytest.mark.parametrize(
    ("method", "settings", "sign", "effect"),
    [
        ("mee", {}, 1, lambda p1: p1 - 0.4),
        ("mee", {"direction": "below"}, -1, lambda p1: p1 - 0.4),
        ("koopman", {"contrast": "lift"}, 1, lambda p1: p1 / 0.4 - 1),
        (
            "koopman",
            {"contrast": "efficacy", "alternative": "greater"},
            -1,
            lambda p1: 1 - p1 / 0.4,
        ),
    ],
)
def test_two_arms_against_enumeration(method, settings, sign, effect):
    found = bd.minimum_detectable(ParallelArms(40, 30), method, p2=0.4, **settings)
    asked = {name: value for name, value in settings.items() if name != "direction"}
    outcomes = enumeration.parallel_arms(40, 30, found.p1, 0.4)
    assert enumeration.excluded(*outcomes, method, 0, **asked) == pytest.approx(0.8, abs=1e-9)
    assert found.power >= 0.8
    assert np.sign(found.p1 - 0.4) == sign
    assert found.effect == pytest.approx(effect(found.p1))


@pytest.mark.parametrize(
    ("design", "method", "given"),
    [
        (MatchedPairs(40), "tango", {"p2": 0.3, "p11": 0.2}),
        (PlayTheWinner(14), "newcombe", {"p2": 0.05, "level": 0.8}),
        (ParallelArms(60, 60), "equal-tailed", {"p2": 0.8, "margin": -0.3, "prior": "jeffreys"}),
    ],
    ids=str,
)
def test_other_designs_margins_and_options(design, method, given):
    found = bd.minimum_detectable(design, method, power=0.6, **given)
    at, nearer = bd.power(design, method, p1=[found.p1, found.p1 - 1e-6], **given).values
    assert nearer < 0.6
    assert at == pytest.approx(0.6, abs=1e-9)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({}, "must be given as p2; got nothing"),
        ({"p2": [0.1, 0.2]}, "p2 must be"),
        ({"p2": bd.Beta(2, 2)}, "p2 must be"),
        ({"p2": 0.3, "p1": 0.5}, "got 'p1'|'p1' is neither"),
        ({"p2": 0.95}, "not reached.*at p1 = 1, where it is 0.0.*other direction"),
        ({"p2": 0.5, "power": 0.001}, "above the type I error"),
        ({"p2": 0.5, "direction": "up"}, "direction must be one of"),
        ({"p2": 0.5, "direction": "above", "alternative": "less"}, "direction must be 'below'"),
        ({"p2": 0, "contrast": "ratio"}, "p2 must leave the ratio finite"),
        ({"p2": 0.9, "margin": 0.3}, "not reached"),
        ({"p2": 0.5, "margin": (-0.1, 0.1)}, "one number for a detectable effect"),
        ({"p2": 0.5, "pwer": 0.9}, "Did you mean 'power'"),
    ],
)
def test_bad_input_is_refused(given, words):
    with pytest.raises((TypeError, ValueError), match=words):
        bd.minimum_detectable(ParallelArms(20, 20), "equal-tailed", **given)


@pytest.mark.filterwarnings("ignore:.*NaN")
def test_a_hump_in_the_power_is_not_stepped_over():
    # Katz's interval does not exist without an event, so its power falls again as p1 nears 0.
    design, plan = ParallelArms(200, 200), {"p2": 0.08, "contrast": "efficacy"}
    assert bd.minimum_detectable(design, "katz", **plan).p1 == pytest.approx(0.0176848, abs=1e-7)
    curve = bd.power(design, "katz", p1=np.linspace(0.005, 0.02, 1501), **plan)
    found = bd.minimum_detectable(design, "katz", power=curve.max().item(), **plan)
    assert found.p1 == pytest.approx(curve.idxmax().item(), abs=2e-5)
    with pytest.raises(ValueError, match=f"where it is {curve.max().item():.2f}"):
        bd.minimum_detectable(design, "katz", power=curve.max().item() + 1e-4, **plan)
