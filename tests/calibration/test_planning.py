import math
import pickle

import enumeration
import numpy as np
import pytest
from scipy import special, stats

import bayesdiff as bd
from bayesdiff.designs import MatchedPairs, ParallelArms, PlayTheWinner, SingleArm


def excluded(data, chances, method, margin, **settings):
    lower, upper = enumeration.limits(data, method, **settings)
    return chances[(lower > margin + 1e-12) | (upper < margin - 1e-12)].sum()


def urn(x1, n1, x2, n2):
    return (1 + x1 + n2 - x2) / (2 + n1 + n2)


@pytest.mark.parametrize(
    ("design", "truth", "method", "margin", "settings"),
    [
        (SingleArm(30), {"p": 0.5}, "wilson", 0.3, {"alternative": "greater"}),
        (ParallelArms(20, 15), {"p1": 0.7, "p2": 0.3}, "hpd", 0, {}),
        (ParallelArms(20, 15), {"p1": 0.1, "p2": 0.05}, "wald", 0, {}),
        (ParallelArms(20, 15), {"p1": 0.5, "p2": 0.5}, "newcombe", 0.2, {"alternative": "less"}),
        (ParallelArms(20, 15), {"p1": 0.7, "p2": 0.3}, "koopman", 1, {"contrast": "ratio"}),
        (MatchedPairs(12), {"p1": 0.7, "p2": 0.3, "p11": 0.25}, "tango", -0.1, {"level": 0.9}),
        (PlayTheWinner(6), {"p1": 0.9, "p2": 0.2}, "newcombe", 0, {"level": 0.8}),
    ],
    ids=str,
)
def test_power_against_enumeration(design, truth, method, margin, settings):
    outcomes = {
        SingleArm: lambda: enumeration.single_arm(30, **truth),
        ParallelArms: lambda: enumeration.parallel_arms(20, 15, **truth),
        MatchedPairs: lambda: enumeration.matched_pairs(12, **truth),
        PlayTheWinner: lambda: enumeration.paths(6, urn, **truth),
    }[type(design)]()
    given = {} if margin in (0, 1) else {"margin": margin}
    found = bd.power(design, method, **truth, **given, **settings)
    assert isinstance(found, float)
    assert found == pytest.approx(excluded(*outcomes, method, margin, **settings), abs=1e-12)


def test_type_one_error_of_a_posterior_probability_rule():
    data, chances = enumeration.parallel_arms(15, 15, 0.3, 0.3)
    expected = chances[bd.posterior(data).sf(0) > 0.975].sum()
    rule = {"alternative": "greater", "level": 0.975}
    found = bd.power(ParallelArms(15, 15), "equal-tailed", p1=0.3, p2=0.3, **rule)
    assert found == pytest.approx(expected, abs=1e-12)


def test_power_over_designs_and_truths():
    found = bd.power([ParallelArms(9, 9), ParallelArms(12, 8)], "newcombe", p1=[0.9, 0.6], p2=0.2)
    assert found.dims == ("design", "p1")
    assert found[1, 0] == pytest.approx(bd.power(ParallelArms(12, 8), "newcombe", p1=0.9, p2=0.2))


@pytest.mark.parametrize("design", [ParallelArms(12, 9), PlayTheWinner(12)], ids=str)
def test_assurance_is_power_integrated_over_the_laws(design):
    # Power is a polynomial of degree 12 in each proportion, so these nodes are exact.
    nodes, weights = special.roots_sh_legendre(12)
    surface = bd.power(design, "newcombe", p1=nodes, p2=nodes).values
    first = weights * (0.7 * stats.beta.pdf(nodes, 8, 2) + 0.3)
    second = weights * stats.beta.pdf(nodes, 2, 5)
    mixture = bd.BetaMixture([0.7, 0.3], [bd.Beta(8, 2), "uniform"])
    found = bd.power(design, "newcombe", p1=mixture, p2=stats.beta(2, 5))
    assert found == pytest.approx(first @ surface @ second, abs=1e-12)
    along = bd.power(design, "newcombe", p1=nodes, p2=bd.Beta(2, 5))
    np.testing.assert_allclose(along, surface @ second, atol=1e-12, rtol=0)


def test_assurance_of_pairs():
    data, _ = enumeration.matched_pairs(10, 0.5, 0.5, 0.25)
    cells = np.c_[data.both, data.first_only, data.second_only, data.neither]
    chances = stats.dirichlet_multinomial.pmf(cells, [2, 5, 0.5, 3], 10)
    law = bd.Dirichlet(both=2, first_only=5, second_only=0.5, neither=3)
    found = bd.power(MatchedPairs(10), "tango", cells=law)
    assert found == pytest.approx(excluded(data, chances, "tango", 0), abs=1e-12)


def first_and_stable(reached):
    return reached.index(True) + 1, len(reached) - reached[::-1].index(False) + 1


def test_sample_size_follows_the_saw_tooth():
    settings = {"margin": 0.2, "alternative": "greater"}
    found = bd.sample_size("clopper-pearson", power=0.8, p=0.4, **settings)
    powers = [
        excluded(*enumeration.single_arm(n, 0.4), "clopper-pearson", **settings)
        for n in range(1, found.horizon + 1)
    ]
    assert (found.first, found.stable) == first_and_stable([each >= 0.8 for each in powers])
    assert found.first < found.stable <= found.horizon - 20
    assert found.stable_value == pytest.approx(powers[found.stable - 1], abs=1e-12)
    assert found.first_design == SingleArm(found.first)


def test_sample_size_at_an_allocation_ratio():
    found = bd.sample_size("newcombe", power=0.9, p1=0.7, p2=0.3, ratio=1.5, horizon=45)
    outcomes = (enumeration.parallel_arms(n, math.ceil(1.5 * n), 0.7, 0.3) for n in range(1, 46))
    reached = [excluded(*each, "newcombe", 0) >= 0.9 for each in outcomes]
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


def lowest_by_jumps(n, method, level, low, high):
    x = np.arange(n + 1)
    lower, upper = bd.interval(bd.OneSample(x, n), method, level)
    p = np.clip([*(lower - 1e-13), *(upper + 1e-13)], low, high)[:, None]
    return (stats.binom.pmf(x, n, p) * ((lower <= p) & (p <= upper))).sum(axis=1).min()


def test_calibrated_level_is_the_least_that_suffices():
    found = bd.calibrate(SingleArm(20), "hpd-jeffreys", 0.9, region=(0.05, 0.95))
    at, under = (
        lowest_by_jumps(20, "hpd-jeffreys", found.level - d, 0.05, 0.95) for d in (0, 2e-6)
    )
    assert under < 0.9 <= at + 1e-11
    assert found.coverage == pytest.approx(at, abs=1e-10)


@pytest.fixture(scope="module")
def honest():
    return bd.calibrate(ParallelArms(8, 6), "hpd-uniform", region=(0.1, 0.9))


def test_a_calibrated_method_keeps_its_promise(honest):
    grid = np.linspace(0.1, 0.9, 161)
    methods = [honest, "hpd-uniform"]
    lowest = bd.evaluate(honest.design, methods, p1=grid, p2=grid).coverage.min(["p1", "p2"])
    assert lowest[1] < 0.95 <= lowest[0] < 0.96
    data = bd.TwoSample(6, 8, 2, 6)
    found = bd.interval(data, pickle.loads(pickle.dumps(honest)))
    assert tuple(found) == tuple(bd.interval(data, "hpd-uniform", honest.level))
    assert found.level == 0.95
    assert found.method.endswith("% for ParallelArms(8, 6))")
    assert "over proportions in (0.1, 0.9)" in repr(honest)


@pytest.mark.parametrize("change", [{"level": 0.9}, {"contrast": "ratio"}, {"alternative": "less"}])
def test_a_calibrated_method_refuses_other_uses(honest, change):
    with pytest.raises(ValueError, match=f"{next(iter(change))} must be .* was calibrated"):
        bd.interval(bd.TwoSample(6, 8, 2, 6), honest, **change)


def test_a_calibrated_method_notices_tables_of_other_sizes(honest):
    with pytest.warns(UserWarning, match=r"calibrated for ParallelArms\(8, 6\).*2 tables"):
        bd.interval(bd.TwoSample(1, [8, 6, 80], 1, [6, 8, 6]), honest)


def test_calibrating_the_mean():
    # Under its own prior a credible interval is calibrated already.
    own = bd.calibrate(MatchedPairs(5), "hpd-jeffreys", 0.9, "mean", weight="jeffreys")
    assert own.level == pytest.approx(0.9, abs=1e-7)
    design, side = ParallelArms(7, 5), {"alternative": "less"}
    found = bd.calibrate(design, "equal-tailed", 0.9, "mean", (0.2, 0.6), **side)
    p1, p2 = (0.2 + 0.4 * (np.arange(k) + 0.5) / k for k in (97, 101))
    result = bd.evaluate(design, found, p1=p1, p2=p2, level=0.9, **side)
    assert result.coverage.mean() == pytest.approx(0.9, abs=1e-4)
    with pytest.raises(ValueError, match="must keep its options"):
        bd.method(found, prior="jeffreys")


TWO = {"p1": 0.7, "p2": 0.3}
ARMS = ParallelArms(5, 5)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: bd.calibrate(ARMS, "hpd"), r"no level .* still 0 \(at p1=[01], p2=[01]\).*region"),
        (lambda: bd.calibrate(ARMS, "hpd", 95), "target must be"),
        (lambda: bd.calibrate(ARMS, "hpd", criterion="min"), "criterion must be one of"),
        (lambda: bd.calibrate(ARMS, "hpd", weight="jeffreys"), "weight is for criterion='mean'"),
        (lambda: bd.power(SingleArm(5), "wald", p=0.5), "margin must be given"),
        (lambda: bd.power(ARMS, "wald", **TWO, margin=10), "margin must be between -1 and 1"),
        (lambda: bd.power(ARMS, "hpd", **TWO, margin=0, contrast="ratio"), "must be positive"),
        (lambda: bd.power(ARMS, ["wald"], **TWO), "method must be a name"),
        (lambda: bd.power(ARMS, "wald", p1="0.7", p2=0.3), "p1 must be"),
        (lambda: bd.power(ARMS, "wald", cells="uniform"), "must be given as p1, p2; got cells"),
        (lambda: bd.power(MatchedPairs(5), "wald", p1=bd.Beta(1, 1), p2=0, p11=0), "cells="),
        (lambda: bd.sample_size("wald", **TWO), "exactly one of power and length"),
        (lambda: bd.sample_size("wald", power=80, **TWO), "use 0.8"),
        (lambda: bd.sample_size("koopman", length=1, **TWO, contrast="ratio"), "unbounded"),
        (lambda: bd.sample_size("wald", length=-1, **TWO), "length must be positive"),
        (lambda: bd.sample_size("wald", length=1, margin=0.1, **TWO), "no margin"),
        (lambda: bd.sample_size("wald", power=0.8, p1=[0.7, 0.8], p2=0.3), "one number or one law"),
        (lambda: bd.sample_size("wald", power=0.8, **TWO, p11=0.5), "p11 must be from"),
        (lambda: bd.sample_size("wald", power=0.8, **TWO, ratio=0), "ratio must be positive"),
        (lambda: bd.sample_size("wald", power=0.8, **TWO, design=ARMS), "function from a size"),
        (lambda: bd.sample_size("wald", power=0.8, **TWO, design=str), r"design\(1\) must be"),
        (lambda: bd.sample_size("wald", power=0.8, **TWO, horizon=10), "raise horizon"),
        (lambda: bd.sample_size("hpd", power=0.8, **TWO, horizon=10**6), "raise max_hours"),
        (lambda: bd.sample_size("wald", power=0.8, p1=0.3, p2=0.3), "differ from the margin 0"),
        (lambda: bd.sample_size("wald", power=0.8, **TWO, alternative="less"), "below the margin"),
        (
            lambda: bd.sample_size("wald", power=0.8, p1=0.3, p2=0.3001),
            "not reached.*it is 0.0[45]",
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
