import warnings

import enumeration
import numpy as np
import pytest
from scipy import special, stats

import bayesdiff as bd
from bayesdiff.designs import MatchedPairs, ParallelArms, PlayTheWinner, SingleArm

EFFICACY = {"contrast": "efficacy"}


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
    assert found == pytest.approx(
        enumeration.excluded(*outcomes, method, margin, **settings), abs=1e-12
    )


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
    assert found == pytest.approx(enumeration.excluded(data, chances, "tango", 0), abs=1e-12)


TWO = {"p1": 0.7, "p2": 0.3}
ARMS = ParallelArms(5, 5)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: bd.power(SingleArm(5), "wald", p=0.5), "margin must be given"),
        (lambda: bd.power(ARMS, "wald", **TWO, margin=10), "margin must be between -1 and 1"),
        (lambda: bd.power(ARMS, "hpd", **TWO, margin=0, contrast="ratio"), "must be positive"),
        (lambda: bd.power(ARMS, 5, **TWO), "method must be a name"),
        (lambda: bd.power(ARMS, [], **TWO), "at least one method"),
        (lambda: bd.power(ARMS, ["wald", "mee"], **TWO, prior="jeffreys"), "'prior' would have no"),
        (lambda: bd.power(ARMS, ["hpd"], **TWO, margn=0.1), "Did you mean 'margin'"),
        (lambda: bd.power(ARMS, "wald", **TWO, margin=(0.1, -0.1)), "lower below upper"),
        (lambda: bd.power(ARMS, "wald", **TWO, margin=(0, 1), alternative="less"), "two-sided"),
        (lambda: bd.power(ARMS, "wald", p1="0.7", p2=0.3), "p1 must be"),
        (lambda: bd.power(ARMS, "wald", cells="uniform"), "must be given as p1, p2; got cells"),
        (lambda: bd.power(MatchedPairs(5), "wald", p1=bd.Beta(1, 1), p2=0, p11=0), "cells="),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()


def test_a_design_that_stops_early_is_sent_to_its_own_rules():
    design = bd.designs.GroupSequential(looks=[5, 10], success=bd.rules.counts([5, 8]), margin=0.5)
    with pytest.raises(TypeError, match="operating_characteristics"):
        bd.power(design, "wilson", p=0.7, margin=0.5)


@pytest.mark.parametrize(
    ("design", "truth", "method", "margin", "settings"),
    [
        (SingleArm(60), {"p": 0.5}, "wilson", (0.3, 0.72), {}),
        (ParallelArms(40, 30), {"p1": 0.4, "p2": 0.5}, "wald", (-0.4, 0.25), {"level": 0.9}),
        (ParallelArms(40, 30), {"p1": 0.4, "p2": 0.5}, "hpd", (-0.4, 0.25), {}),
        (ParallelArms(40, 30), {"p1": 0.4, "p2": 0.5}, "equal-tailed", (-1, 0.6), EFFICACY),
        (MatchedPairs(25), {"p1": 0.5, "p2": 0.45, "p11": 0.35}, "tango", (-0.2, 0.3), {}),
        (PlayTheWinner(6), {"p1": 0.6, "p2": 0.5}, "newcombe", (-0.7, 0.8), {"level": 0.8}),
    ],
    ids=str,
)
def test_equivalence_against_enumeration(design, truth, method, margin, settings):
    data, chances = {
        SingleArm: lambda: enumeration.single_arm(60, **truth),
        ParallelArms: lambda: enumeration.parallel_arms(40, 30, **truth),
        MatchedPairs: lambda: enumeration.matched_pairs(25, **truth),
        PlayTheWinner: lambda: enumeration.paths(6, urn, **truth),
    }[type(design)]()
    with warnings.catch_warnings(action="ignore"):
        lower, upper = bd.interval(data, method, **settings)
    expected = chances[(lower > margin[0]) & (upper < margin[1])].sum()
    assert 0.1 < expected < 0.95
    asked = {**truth, "margin": margin, **settings}
    assert bd.power(design, method, **asked) == pytest.approx(expected, abs=1e-12)
    simulated = bd.power(design, method, **asked, simulations=1000, rng=0)
    assert abs(simulated - expected) < 4 * simulated.mcse
    assert f"is between {margin[0]} and {margin[1]} " in simulated.question


def test_a_list_of_methods_adds_a_dimension():
    designs, truth = [ARMS, ParallelArms(12, 8)], {"p1": [0.9, 0.6], "p2": 0.2}
    found = bd.power(designs, ["wald", "hpd"], **truth, prior=bd.Beta(3, 3))
    assert found.dims == ("method", "design", "p1")
    alone = bd.power(designs, "hpd", **truth, prior=bd.Beta(3, 3))
    np.testing.assert_array_equal(found.sel({"method": "hpd"}), alone)
    np.testing.assert_array_equal(found.sel({"method": "wald"}), bd.power(designs, "wald", **truth))
    simulated = bd.power(ARMS, {"a": "wald", "b": "mee"}, **TWO, simulations=200, rng=1)
    assert simulated.sel({"method": "b"}) == bd.power(ARMS, "mee", **TWO, simulations=200, rng=1)


def test_the_hpd_interval_of_a_ratio_is_warned_of():
    for call in (
        lambda: bd.power(ARMS, "hpd", **TWO, contrast="ratio"),
        lambda: bd.sample_size("hpd-uniform", power=0.5, p1=0, p2=0.9, contrast="lift", horizon=6),
    ):
        with pytest.warns(UserWarning, match="which group comes first.*'equal-tailed'"):
            call()
