import math

import enumeration
import numpy as np
import pytest
from scipy import stats

import bayesdiff as bd
from bayesdiff.designs import MatchedPairs, ParallelArms, PlayTheWinner, SingleArm
from bayesdiff.planning.size_search import second_arm


def first_and_stable(reached):
    return reached.index(True) + 1, len(reached) - reached[::-1].index(False) + 1


def test_sample_size_follows_the_saw_tooth():
    settings = {"margin": 0.2, "alternative": "greater"}
    found = bd.sample_size("clopper-pearson", power=0.8, p=0.4, **settings)
    powers = [
        enumeration.excluded(*enumeration.single_arm(n, 0.4), "clopper-pearson", **settings)
        for n in range(1, found.horizon + 1)
    ]
    assert (found.first, found.stable) == first_and_stable([each >= 0.8 for each in powers])
    assert found.first < found.stable <= found.horizon - 20
    assert found.stable_value == pytest.approx(powers[found.stable - 1], abs=1e-12)
    assert found.first_design == SingleArm(found.first)


def test_sample_size_at_an_allocation_ratio():
    found = bd.sample_size("newcombe", power=0.9, p1=0.7, p2=0.3, ratio=1.5, horizon=45)
    outcomes = (enumeration.parallel_arms(n, math.ceil(1.5 * n), 0.7, 0.3) for n in range(1, 46))
    reached = [enumeration.excluded(*each, "newcombe", 0) >= 0.9 for each in outcomes]
    assert (found.first, found.stable, found.horizon) == (*first_and_stable(reached), 45)
    assert found.stable_design.n2 == math.ceil(1.5 * found.stable)


@pytest.mark.parametrize("method", ["wald", "newcombe"])
def test_sample_size_for_a_length(method):
    found = bd.sample_size(method, length=0.45, p1=0.2, p2=0.5)
    lengths = [
        enumeration.rates(*enumeration.parallel_arms(n, n, 0.2, 0.5), method, 0)["mean_length"]
        for n in range(1, found.horizon + 1)
    ]
    assert (found.first, found.stable) == first_and_stable([each <= 0.45 for each in lengths])
    assert found.first_value == pytest.approx(lengths[found.first - 1], abs=1e-12)


@pytest.mark.parametrize(
    ("family", "truth", "given"),
    [
        (MatchedPairs, {"p1": 0.8, "p2": 0.2, "p11": 0.15}, {}),
        (PlayTheWinner, {"p1": 0.95, "p2": 0.2}, {"design": PlayTheWinner}),
        (lambda n: ParallelArms(n, n), {"p1": bd.Beta(9, 1), "p2": bd.Beta(2, 8)}, {}),
    ],
)
def test_sample_size_of_other_designs_and_for_assurance(family, truth, given):
    found = bd.sample_size("newcombe", power=0.7, **truth, **given, horizon=22)
    powers = bd.power([family(n) for n in range(1, 23)], "newcombe", **truth).values
    assert (found.first, found.stable) == first_and_stable((powers >= 0.7).tolist())


TWO = {"p1": 0.7, "p2": 0.3}
ARMS = ParallelArms(5, 5)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: bd.sample_size("wald", **TWO), "exactly one of power and length"),
        (lambda: bd.sample_size(power=0.8, **TWO, design=ParallelArms), "method must be given"),
        (lambda: bd.sample_size("wald", power=80, **TWO), "use 0.8"),
        (lambda: bd.sample_size("koopman", length=1, **TWO, contrast="ratio"), "unbounded"),
        (lambda: bd.sample_size("wald", length=-1, **TWO), "length must be positive"),
        (lambda: bd.sample_size("wald", length=1, margin=0.1, **TWO), "no margin"),
        (
            lambda: bd.sample_size("wald", power=0.8, p1=[0.7, 0.8], p2=0.3),
            "one number or one dist",
        ),
        (lambda: bd.sample_size("wald", power=0.8, **TWO, p11=0.5), "p11 must be from"),
        (lambda: bd.sample_size("wald", power=0.8, **TWO, ratio=0), "ratio must be positive"),
        (lambda: bd.sample_size("wald", power=0.8, **TWO, design=ARMS), "function from a size"),
        (lambda: bd.sample_size("wald", power=0.8, **TWO, design=str), r"design\(1\) must be"),
        (lambda: bd.sample_size("wald", power=0.8, **TWO, horizon=10), "raise horizon"),
        (
            lambda: bd.sample_size("hpd", power=0.8, **TWO, horizon=10**6, exhaustive=True),
            "raise max_hours",
        ),
        (lambda: bd.sample_size("wald", power=0.8, p1=0.3, p2=0.3), "differ from the margin 0"),
        (lambda: bd.sample_size("wald", power=0.8, **TWO, alternative="less"), "below the margin"),
        (
            lambda: bd.sample_size("wald", power=0.8, p1=0.3, p2=0.3001),
            "not reached.*10000000.*it is 0.077.*no larger size",
        ),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()


def test_an_interval_of_no_width_does_not_make_a_tiny_study_stable():
    plan = {"power": 0.8, "p": 0.995, "margin": 0.98, "alternative": "greater"}
    found = bd.sample_size("wald", **plan)
    assert (found.first, found.stable) == (1, bd.sample_size("wald", horizon=400, **plan).stable)
    assert found.stable > 200


@pytest.mark.parametrize(
    ("method", "plan"),
    [
        ("wilson", {"power": 0.9, "p": 0.25, "margin": 0.2}),
        ("clopper-pearson", {"power": 0.965, "p": 1e-4, "margin": 0.01, "alternative": "less"}),
        ("newcombe", {"power": 0.8, "p1": 0.6, "p2": 0.5}),
        ("wald", {"power": 0.8, "p1": 0.07, "p2": 0.02, "ratio": 0.3}),
        ("tango", {"power": 0.8, "p1": 0.602, "p2": 0.602, "p11": 0.6, "margin": (-0.02, 0.02)}),
        ("wilson", {"length": 0.1, "p": 0.2}),
    ],
)
def test_passing_over_sizes_changes_nothing(method, plan):
    found = bd.sample_size(method, **plan)
    every = bd.sample_size(method, **plan, exhaustive=True)
    assert (found.first, found.stable, found.horizon) == (every.first, every.stable, every.horizon)
    assert list(every.summed) == list(range(1, every.horizon + 1))
    assert {found.first, found.stable - 1, found.stable, found.horizon} <= set(found.summed)
    assert len(found.summed) < found.horizon / 2
    assert f"summed: {len(found.summed)} sizes" in repr(found)
    assert "summed" not in repr(every)


def test_a_conversion_test():
    found = bd.sample_size("mee", power=0.8, p1=0.055, p2=0.05)
    assert found.first == found.stable == 31_218


def test_the_length_of_a_large_study_is_the_full_sum():
    found = bd.sample_size("newcombe", length=0.05, p1=0.3, p2=0.4)
    designs = [ParallelArms(n, n) for n in (found.stable - 1, found.stable)]
    before, at = bd.evaluate(designs, "newcombe", p1=0.3, p2=0.4).mean_length.values.ravel()
    assert at <= 0.05 < before
    assert found.stable_value == pytest.approx(at, abs=1e-13)


def test_lift_and_efficacy_are_planned_as_their_ratio():
    plan = {"power": 0.8, "p1": 0.1, "p2": 0.6}
    sizes = {
        bd.sample_size("koopman", **plan, contrast=name, margin=margin, alternative=side).stable
        for name, margin, side in [
            ("ratio", 0.7, "less"),
            ("lift", -0.3, "less"),
            ("efficacy", 0.3, "greater"),
        ]
    }
    assert len(sizes) == 1
    with pytest.raises(ValueError, match=r"be below the margin 0.3 .*'less'; got 0.833"):
        bd.sample_size("koopman", **plan, contrast="efficacy", margin=0.3, alternative="less")


def test_a_methods_options():
    plan = {"length": 0.4, "p": 0.5}
    found = bd.sample_size("hpd", **plan, prior=bd.Beta(5, 5))
    assert found == bd.sample_size(bd.method("hpd", prior=bd.Beta(5, 5)), **plan)
    with pytest.raises(TypeError, match=r"'horizn' is neither.*Did you mean 'horizon'"):
        bd.sample_size("hpd", **plan, horizn=50)
    with pytest.raises(TypeError, match=r"'priro' is neither.*Did you mean 'prior'"):
        bd.sample_size("hpd", **plan, priro="jeffreys")
    with pytest.raises(TypeError, match="takes no options; got 'prior'"):
        bd.sample_size("wald", **plan, prior="jeffreys")


@pytest.mark.parametrize(
    "truth", [{"p1": bd.Beta(2, 1), "p2": 0.5}, {"p1": 0.5, "p2": bd.Beta(1, 2)}]
)
def test_assurance_beyond_its_limit_is_refused(truth):
    with pytest.raises(ValueError, match=r"it tends to 0\.75, the chance"):
        bd.sample_size("newcombe", power=0.8, **truth, alternative="greater")


def test_a_brief_relapse_is_not_missed():
    found = bd.sample_size("wald", power=0.6, p=0.002, margin=0.01, alternative="less")
    # An interval of no width excludes the margin with chance 0.998 ** n, and others need 265.
    assert 0.998**264 < 0.6
    assert (found.first, found.stable) == (1, 265)


def test_a_hopeful_prior_does_not_make_a_tiny_study_stable():
    plan = {"p": 0.55, "margin": 0.5, "alternative": "greater", "prior": bd.Beta(36, 14)}
    found = bd.sample_size("equal-tailed", power=0.9, **plan)
    n = np.arange(1, found.horizon + 1)
    x = np.arange(found.horizon + 1)[:, None]
    succeeds = stats.beta.sf(0.5, 36 + x, 14 + np.maximum(n - x, 0)) > 0.95
    powers = (stats.binom.pmf(x, n, 0.55) * succeeds).sum(axis=0)
    assert (found.first, found.stable) == first_and_stable((powers >= 0.9).tolist())
    assert found.stable > 100


def test_a_hopeful_prior_is_followed_until_a_small_effect_outweighs_it():
    plan = {"p": 0.106, "margin": 0.1, "alternative": "greater", "prior": bd.Beta(14, 2)}
    found = bd.sample_size("equal-tailed", power=0.8, **plan)
    # P(p > margin) under Beta(14 + x, 2 + n - x) is P(Binomial(n + 15, margin) < 14 + x).
    n = np.arange(1, found.horizon + 1)
    powers = stats.binom.sf(stats.binom.ppf(0.95, n + 15, 0.1) - 14, n, 0.106)
    assert (found.first, found.stable) == first_and_stable((powers >= 0.8).tolist())
    assert powers[:250].min() > 0.8


@pytest.mark.parametrize(
    ("design", "truth", "prior"),
    [
        (
            MatchedPairs(20_000),
            {"p1": 0.5251, "p2": 0.525, "p11": 0.5},
            bd.Dirichlet(both=1, first_only=15, second_only=1, neither=1),
        ),
        (ParallelArms(20_000, 20_000), {"p1": 0.1001, "p2": 0.1}, (bd.Beta(30, 1), bd.Beta(1, 30))),
    ],
    ids=["pairs", "two arms"],
)
def test_power_that_is_owed_to_the_prior_is_not_called_stable(design, truth, prior):
    plan = {**truth, "alternative": "greater", "prior": prior}
    assert bd.power(design, "equal-tailed", **plan) < 0.3
    with pytest.raises(ValueError, match=r"not reached.*raise max_hours"):
        bd.sample_size("equal-tailed", power=0.8, max_hours=3e-4, **plan)


@pytest.mark.parametrize(
    ("p", "margin", "side"), [(0.0005, 0.01, "less"), (0.04, 0.001, "greater")]
)
def test_the_horizon_spans_a_tooth(p, margin, side):
    found = bd.sample_size("clopper-pearson", power=0.8, p=p, margin=margin, alternative=side)
    n = np.arange(1, 20_001)
    if side == "less":
        powers = stats.binom.cdf(stats.binom.ppf(0.05, n, margin) - 1, n, p)
    else:
        powers = stats.binom.sf(stats.binom.isf(0.05, n, margin), n, p)
    assert (found.first, found.stable) == first_and_stable((powers >= 0.8).tolist())
    assert found.stable > 1.25 * found.first


def test_equivalence_is_told_apart_from_one_margin():
    plan = {"power": 0.8, "p1": 0.28, "p2": 0.33, "level": 0.9}
    inside, outside = (bd.sample_size("wald", **plan, margin=m) for m in [(-0.1, 0.1), 0.1])
    assert (inside.stable, outside.stable) == (1046, 116)
    assert "to show that p1 − p2 is between -0.1 and 0.1" in repr(inside)
    assert "to show that p1 − p2 differs from 0.1" in repr(outside)
    with pytest.raises(ValueError, match=r"must lie between the margins -0\.04 and 0\.1"):
        bd.sample_size("wald", **plan, margin=(-0.04, 0.1))
    with pytest.raises(ValueError, match=r"tends to 0\.2, the chance that the truth is between"):
        bd.sample_size("wald", power=0.8, p1=bd.Beta(1, 1), p2=0.5, margin=(-0.1, 0.1))


def test_a_rounded_ratio_stands_for_its_fraction():
    found = bd.sample_size("newcombe", power=0.8, p1=0.6, p2=0.5, ratio=0.6666667)
    assert found == bd.sample_size("newcombe", power=0.8, p1=0.6, p2=0.5, ratio=2 / 3)
    assert second_arm(3000, 0.6666667) == 2000
    assert (second_arm(50, 1.1), second_arm(1000, 1.001), second_arm(7, 1e-9)) == (55, 1001, 1)


def test_size_and_detectable_effect_under_a_sceptical_prior():
    rule = {"prior": bd.EffectPrior("odds-ratio", median=1, sd=1.5), "p2": 0.1}
    found = bd.sample_size("equal-tailed", power=0.8, p1=0.85, horizon=12, **rule)
    data, chances = enumeration.parallel_arms(found.stable, found.stable, 0.85, 0.1)
    method = bd.method("equal-tailed", prior=rule["prior"])
    assert found.stable_value == pytest.approx(enumeration.excluded(data, chances, method, 0))
    assert found.stable > bd.sample_size("equal-tailed", power=0.8, p1=0.85, p2=0.1).stable
    at = bd.minimum_detectable(
        found.stable_design, "equal-tailed", power=found.stable_value, **rule
    )
    assert at.p1 == pytest.approx(0.85)
