from functools import cache

import enumeration
import numpy as np
import pytest
from enumeration import assert_agrees
from scipy import integrate, special, stats

import bayesdiff as bd
from bayesdiff.designs import (
    Adaptive,
    AdaptiveBiasedCoin,
    BiasedCoin,
    ParallelArms,
    PlayTheWinner,
    RandomizedAdaptive,
    ThompsonSampling,
)


def efron(x1, n1, x2, n2):
    return 0.5 if n1 == n2 else 0.8 if n1 < n2 else 0.2


def wei(h):
    return lambda x1, n1, x2, n2: h((n1 - n2) / (n1 + n2) if n1 + n2 else 0)


def steep(imbalance):
    return (1 - imbalance**3) / 2


def urn(x1, n1, x2, n2):
    first, second = 2 + 3 * (x1 + n2 - x2), 2 + 3 * (x2 + n1 - x1)
    return first / (first + second)


def neyman(x1, n1, x2, n2):
    first, second = (stats.bernoulli.std((x + 1) / (n + 2)) for x, n in ((x1, n1), (x2, n2)))
    return first / (first + second)


def thompson(first, second):
    """P(p1 > p2) by quadrature, under priors given as lists of (weight, a, b)."""

    def updated(prior, x, n):
        w, a, b = np.array(prior, dtype=float).T
        w *= special.beta(a + x, b + n - x) / special.beta(a, b)
        return w / w.sum(), a + x, b + n - x

    def rule(x1, n1, x2, n2):
        (v, a1, b1), (w, a2, b2) = updated(first, x1, n1), updated(second, x2, n2)

        def integrand(p):
            density = v @ (p ** (a1 - 1) * (1 - p) ** (b1 - 1) / special.beta(a1, b1))
            return density * (w @ special.betainc(a2, b2, p))

        return integrate.fixed_quad(np.vectorize(integrand), 0, 1, n=12)[0]

    return rule


def stay_with_the_leader(x1, n1, x2, n2):
    if n1 == 0 or n2 == 0:
        return n1 == 0
    return 0.9 if x1 / n1 >= x2 / n2 else 0.3


def on_arrays(x1, n1, x2, n2):
    return (1 + x1) / (2 + x1 + x2)


MIXTURE = bd.BetaMixture([0.7, 0.3], [bd.Beta(4, 2), "uniform"])
DESIGNS_AND_RULES = [
    (BiasedCoin(7, 0.8), efron),
    (AdaptiveBiasedCoin(7), wei(lambda d: (1 - d) / 2)),
    (AdaptiveBiasedCoin(7, steep), wei(steep)),
    (PlayTheWinner(7, alpha=2, beta=3), urn),
    (RandomizedAdaptive(6), neyman),
    (ThompsonSampling(7), thompson([(1, 1, 1)], [(1, 1, 1)])),
    (
        ThompsonSampling(6, (MIXTURE, bd.Beta(2, 3))),
        thompson([(0.7, 4, 2), (0.3, 1, 1)], [(1, 2, 3)]),
    ),
    (Adaptive(7, stay_with_the_leader), stay_with_the_leader),
    (Adaptive(7, on_arrays), on_arrays),
]


@pytest.mark.parametrize(("design", "rule"), DESIGNS_AND_RULES, ids=lambda x: type(x).__name__)
def test_recursion_agrees_with_following_every_path(design, rule):
    methods, rule = ["wald", "agresti-caffo", "hpd-uniform"], cache(rule)
    result = bd.evaluate(design, methods, points={"p1": [0.7, 1], "p2": [0.4, 0.2]})
    for point in range(2):
        here = result.isel(point=point)
        p1, p2 = here.p1.item(), here.p2.item()
        data, chances = enumeration.paths(design.n, rule, p1, p2)
        assert_agrees(here, {"mean_n1": chances @ data.n1, "mean_n2": chances @ data.n2})
        for method in methods:
            expected = enumeration.rates(data, chances, method, p1 - p2)
            assert_agrees(here.sel({"method": method}), expected)


@pytest.mark.parametrize(("design", "_"), DESIGNS_AND_RULES, ids=lambda x: type(x).__name__)
def test_simulation_agrees_with_the_recursion(design, _):
    exact = bd.evaluate(design, "wald", p1=0.7, p2=0.4)
    drawn = bd.evaluate(design, "wald", p1=0.7, p2=0.4, simulations=8000, rng=1)
    for name in ("coverage", "undefined", "mean_length", "mean_n1"):
        assert abs(drawn[name] - exact[name]).item() <= 4 * drawn[f"{name}_mcse"].item() + 1e-12


def test_play_the_winner_reference_values():
    # From an independent recursion over Xia's (2002) urn, with open intervals.
    result = bd.evaluate(PlayTheWinner(20), ["wald", "agresti-caffo"], p1=0.7, p2=0.4, closed=False)
    assert result.mean_n1.item() == pytest.approx(12.336606, abs=5e-7)
    np.testing.assert_allclose(result.coverage, [0.866479, 0.959797], atol=5e-7, rtol=0)
    np.testing.assert_allclose(result.undefined, [0.001813, 0], atol=5e-7, rtol=0)


@pytest.mark.parametrize(
    ("design", "rule"), [(BiasedCoin(40, 0.8), efron), (AdaptiveBiasedCoin(40, steep), wei(steep))]
)
def test_xia_mixture_theorem(design, rule):
    """Coverage and length are those of parallel arms, averaged over the law of the sizes."""
    sizes = np.eye(41)[0]
    for subjects in range(40):
        up = np.array([rule(0, n1, 0, subjects - n1) if n1 <= subjects else 0 for n1 in range(41)])
        sizes = sizes * (1 - up) + np.roll(sizes * up, 1)
    truths = {"p1": [0.2, 0.9], "p2": [0.5, 0.6]}
    fixed = bd.evaluate([ParallelArms(n1, 40 - n1) for n1 in range(1, 40)], "newcombe", **truths)
    # The second goes through the general recursion, which knows nothing of the theorem.
    for adaptive in (design, Adaptive(40, rule)):
        result = bd.evaluate(adaptive, "newcombe", **truths)
        for name in ("coverage", "mean_length"):
            expected = np.tensordot(sizes[1:-1], fixed[name].values[0], 1)
            np.testing.assert_allclose(result[name][0], expected, atol=1e-11, rtol=0)


def test_a_fair_urn_at_size_is_a_fair_coin():
    truths = {"p1": [0.03, 0.8], "p2": 0.4}
    urn, coin = (
        bd.evaluate(d, "wald", **truths) for d in (PlayTheWinner(90, 1, 0), BiasedCoin(90, 0.5))
    )
    for name in coin:
        np.testing.assert_allclose(urn[name], coin[name], atol=1e-11, rtol=0)


def test_methods_see_only_tables_that_can_occur():
    def needs_both_arms(data, level):
        assert (data.n1 * data.n2 > 0).all()
        return -np.ones(data.shape), 1.0

    result = bd.evaluate(Adaptive(6, stay_with_the_leader), needs_both_arms, p1=0.5, p2=0.5)
    assert result.coverage.item() == 1


def test_a_large_coin_stays_exact_and_balanced():
    result = bd.evaluate(BiasedCoin(1000), "newcombe", p1=0.05, p2=0.02)
    assert result.mean_n1.item() == pytest.approx(500, abs=1e-8)


@pytest.mark.parametrize(
    ("rule", "error", "words"),
    [
        (lambda x1, n1, x2, n2: 1.5, ValueError, "between 0 and 1; got 1.5 at x1=0, n1=0"),
        (lambda x1, n1, x2, n2: x1 / n1, ValueError, "got nan at x1=0, n1=0"),
        (lambda x1, n1, x2, n2: "first", TypeError, "must return a probability"),
        (lambda x1, n1, x2, n2: None, TypeError, "must return a probability"),
        (lambda x1, n1, x2, n2: [0.5] * 7, TypeError, "must return a probability"),
        (lambda x1, n1: 0.5, ValueError, "rule raised TypeError"),
    ],
)
def test_bad_rules_are_refused(rule, error, words):
    with pytest.raises(error, match=words):
        bd.evaluate(Adaptive(4, rule), "wald", p1=0.5, p2=0.5)
    with pytest.raises(error, match=words):
        Adaptive(4, rule).simulate(p1=0.5, p2=0.5)
