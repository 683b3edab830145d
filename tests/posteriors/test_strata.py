"""The posterior of the weighted difference over strata."""

import pickle
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy import special, stats
from strata_oracle import (
    ABOUT_COVERAGE,
    Kummer,
    Rational,
    TwoStrata,
    limit_errors,
    strata_of,
    tail_error,
)

import bayesdiff as bd

pytestmark = pytest.mark.filterwarnings(ABOUT_COVERAGE)
TRIAL = bd.Stratified([15, 22], [40, 60], [9, 12], [38, 62])
SPARSE = bd.Stratified([0, 0], [4, 30], [0, 1], [9, 25])
MIXTURE = bd.BetaMixture([0.7, 0.3], [bd.Beta(4, 12), bd.Beta(1, 1)])


@pytest.mark.parametrize(
    "data",
    [
        bd.Stratified([3, 7, 1], [8, 9, 4], [2, 2, 0], [7, 10, 5]),
        bd.Stratified([0, 0], [1, 12], [0, 0], [2, 3]),
        bd.Stratified([2, 1], [2, 9], [0, 8], [1, 8], weights=[10**6, 1]),
    ],
    ids=["three strata", "no events", "lopsided weights"],
)
def test_against_exact_fractions(data):
    post, exact = bd.posterior(data, "uniform"), Rational(strata_of(data, 1))
    assert max(limit_errors(post, exact)) < 1e-10
    assert tail_error(post, exact, [0.3, 1e-6, 1e-40]) < 1e-8
    assert post.prob_greater() == pytest.approx(exact.sf(0), rel=1e-9)
    first = float(exact.integral(0, 2))
    assert post.expected_loss() == pytest.approx((first, first + post.mean()), rel=1e-8)
    step, mode = 1e-6 * post.std(), post.mode()
    assert exact.pdf(mode) > max(exact.pdf(mode - step), exact.pdf(mode + step))


def test_jeffreys_prior_with_empty_cells():
    post, oracle = bd.posterior(SPARSE, "jeffreys"), TwoStrata(SPARSE, "jeffreys", step=1 / 8)
    assert max(limit_errors(post, oracle)) < 1e-8
    assert post.cdf([-0.7, 0]) == pytest.approx([oracle.cdf(-0.7), oracle.cdf(0)], rel=1e-7)


def test_two_hundred_strata():
    data = bd.Stratified(*np.random.default_rng(0).binomial(3, 0.2, (1, 200)), 3, [0, 1] * 100, 2)
    post, oracle = bd.posterior(data, "jeffreys"), Kummer(strata_of(data, 0.5))
    assert max(limit_errors(post, oracle)) < 1e-12
    assert tail_error(post, oracle, [1e-5]) < 1e-8


def test_a_mixture_is_updated_in_each_stratum():
    data, parts = bd.Stratified([1, 4], [5, 6], [0, 3], [4, 4]), []
    strata = strata_of(data, 1)
    for chosen in product([(0.7, 4, 12), (0.3, 1, 1)], repeat=2):
        share, terms = 1.0, []
        for (weight, first, (x, y)), (prior, a, b) in zip(strata, chosen, strict=True):
            share *= prior * special.beta(a + x - 1, b + y - 1) / special.beta(a, b)
            terms.append((weight, first, (a + x - 1, b + y - 1)))
        parts.append((share, Rational(terms)))
    post, total = bd.posterior(data, ("uniform", MIXTURE)), sum(share for share, _ in parts)
    for x in (-0.95, -0.2, 0.3):
        expected = sum(share * part.cdf(x) for share, part in parts) / total
        assert post.cdf(x) == pytest.approx(expected, rel=1e-9)
    # The integrals of the distribution function up to 1 give the moments.
    once, twice = (sum(s * float(p.integral(1, k)) for s, p in parts) / total for k in (2, 3))
    assert (post.mean(), post.var()) == pytest.approx((1 - once, 2 * twice - once**2), rel=1e-10)
    assert np.mean(post.rvs(40_000, rng=0) < post.ppf(0.2)) == pytest.approx(0.2, abs=0.008)


@pytest.mark.parametrize(
    ("counts", "prior"),
    [
        ((0, 10, 0, 20), "jeffreys"),
        ((0, 3, 0, 10**4), bd.Beta(0.4, 0.4)),
        ((5, 10**9, 0, 10**9), "jeffreys"),
        ((18, 35, 27, 41), MIXTURE),
    ],
)
def test_one_stratum_gives_the_two_sample_answer(counts, prior):
    expected = bd.posterior(bd.TwoSample(*counts), prior)
    alone = bd.posterior(bd.Stratified(*([count] for count in counts)), prior)
    assert tuple(alone.hpd()) == tuple(expected.hpd())
    # With a second stratum that has no weight, the sum's own numerics must find the same.
    post = bd.posterior(bd.Stratified(*([count] * 2 for count in counts), weights=[1, 0]), prior)
    assert tuple(post.hpd()) == pytest.approx(tuple(expected.hpd()), abs=1e-8 * post.std())
    x = np.append(expected.ppf([1e-30, 0.1]), 0)
    assert post.cdf(x) == pytest.approx(expected.cdf(x), rel=1e-7, abs=0)
    assert post.logpdf(x) == pytest.approx(expected.logpdf(x), abs=1e-7)


def test_the_largest_groups_against_the_edgeworth_series():
    counts = 3 * 10**9, 10**10, 3 * 10**9, 10**10
    variance, kurtosis = stats.beta.stats(3e9 + 1, 7e9 + 1, moments="vk")
    normal, z = stats.norm(0, np.sqrt(2 * variance)), np.array([-11.5, -1.3, 0])
    post = bd.posterior(bd.Stratified(*([count] * 2 for count in counts), weights=[1, 0]))
    assert tuple(post.hpd()) == pytest.approx(normal.interval(0.95), abs=1e-8 * post.std())
    x, term = z * normal.std(), kurtosis / 2 / 24
    below = stats.norm.cdf(z) - stats.norm.pdf(z) * term * (z**3 - 3 * z)
    assert post.cdf(x) == pytest.approx(below, rel=1e-7, abs=0)
    assert post.logpdf(x) == pytest.approx(
        normal.logpdf(x) + term * (z**4 - 6 * z**2 + 3), abs=1e-7
    )


def test_tails_are_ordered_and_the_log_density_outlasts_the_density():
    post, x = (
        bd.posterior(bd.Stratified([900, 700], 2000, [800, 650], 2000)),
        np.linspace(-1, 1, 21),
    )
    assert (np.diff(post.cdf(x)) >= 0).all()
    assert (np.diff(post.sf(x)) <= 0).all()
    assert post.cdf([-2, -1, 1]).tolist() == [0, 0, 1]
    assert post.cdf(post.ppf(1e-250)) == pytest.approx(1e-250, rel=1e-8, abs=0)
    assert post.pdf(-0.9) == 0
    assert -np.inf < post.logpdf(-0.9) < post.logpdf(-0.8) < -745


def test_beside_an_end_the_tail_is_a_power_of_the_distance():
    data = bd.Stratified([2, 1], [2, 1], [0, 0], [1, 3])
    x = 1 - 2.0**-50
    assert bd.posterior(data, "uniform").sf(x) == pytest.approx(
        Rational(strata_of(data, 1)).sf(Fraction(x)), rel=1e-9, abs=0
    )


def test_several_modes_and_a_tail_between_them():
    prior = bd.BetaMixture([1 - 1e-14, 1e-14], [bd.Beta(1000, 9000), bd.Beta(9000, 1000)])
    nothing = bd.Stratified([0, 0], 0, 0, 0)
    post = bd.posterior(nothing, (prior, bd.Beta(5000, 5000)))
    with pytest.warns(UserWarning, match="tail probability has fewer than six digits.*off by"):
        assert 0 < post.sf(0.2) < 1e-20

    prior = bd.BetaMixture([0.5, 0.5], [bd.Beta(20, 180), bd.Beta(180, 20)])
    post = bd.posterior(nothing, (prior, bd.Beta(100, 100)))
    pieces = post.hpd_region(0.9)
    assert [(low + high) / 2 for low, high in pieces] == pytest.approx([-0.4, 0, 0.4], abs=0.01)
    assert sum(post.prob_between(*piece) for piece in pieces) == pytest.approx(0.9)
    with pytest.warns(UserWarning, match="several modes"):
        assert post.prob_between(*post.hpd(0.9)) == pytest.approx(0.9)


@pytest.mark.parametrize("prior", ["overall", "jeffreys", (MIXTURE, "jeffreys")])
def test_arrays_agree_with_single_studies_and_mirror(prior):
    rng = np.random.default_rng(3)
    x1, x2 = rng.binomial([6, 40, 15], 0.15, (2, 2, 30, 3))
    weights = rng.integers(1, 4, (30, 3))
    data = bd.Stratified(x1, [6, 40, 15], x2, 40, weights)
    found = np.array(tuple(bd.interval(data, prior=prior)))
    for index in (0, 0), (1, 17):
        alone = tuple(bd.posterior(data[index], prior).hpd())
        assert found[:, *index] == pytest.approx(alone, abs=1e-12)
    swapped = bd.Stratified(x2, 40, x1, [6, 40, 15], weights)
    mirrored = bd.interval(swapped, prior=prior[::-1] if isinstance(prior, tuple) else prior)
    assert -np.array(tuple(mirrored))[::-1] == pytest.approx(found, abs=1e-9)


def test_more_studies_than_one_series_holds():
    x1 = np.arange(1100)[:, None] + [0, 5]
    post = bd.posterior(bd.Stratified(x1, 2000, [500, 600], 2000))
    assert post.median()[[3, 1090]] == pytest.approx([post[3].median(), post[1090].median()])


@pytest.mark.parametrize("name", ["hpd", "equal-tailed"])
def test_draws_agree_with_the_exact_limits(name):
    sampled = bd.interval(TRIAL, f"{name}-monte-carlo", prior="jeffreys", draws=40_000)
    exact = bd.interval(TRIAL, f"{name}-jeffreys")
    assert abs(sampled.lower - exact.lower) < 4 * sampled.lower_mcse
    assert abs(sampled.upper - exact.upper) < 4 * sampled.upper_mcse


def test_before_the_data_the_weights_stay():
    before = bd.posterior(bd.Stratified([1, 2], [3, 9], 0, [3, 9]), "uniform").before_data()
    assert before.cdf(0.3) == pytest.approx(
        Rational([(1, (1, 1), (1, 1)), (3, (1, 1), (1, 1))]).cdf(0.3)
    )
    assert pickle.loads(pickle.dumps(before)).var() == before.var()


def test_empty_arms():
    data = bd.Stratified([15, 4, 22], [40, 9, 60], [9, 0, 12], [38, 0, 62])
    with pytest.warns(UserWarning, match="a stratum with an empty arm has no weight"):
        post = bd.posterior(data)
    assert tuple(post.hpd()) == pytest.approx(tuple(bd.interval(TRIAL)), abs=1e-13)
    with pytest.warns(UserWarning, match="no stratum has both arms"):
        assert bd.posterior(
            bd.Stratified([2, 0], [2, 0], 0, [0, 2]), "uniform"
        ).mean() == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bd.posterior(TRIAL, contrast="lift"), "must be 'difference' or 'odds-ratio'"),
        (lambda: bd.posterior(TRIAL).as_prior(), "each stratum has its own posterior"),
        (lambda: bd.posterior(TRIAL).appell_pdf(0.1), "Appell form"),
        (lambda: bd.posterior(bd.Stratified([1] * 200, 2, 1, 2)).rvs(6 * 10**6), "times strata"),
        (lambda: bd.posterior(SPARSE, "haldane"), "must be proper"),
        (lambda: bd.posterior(SPARSE, bd.Beta(0.01, 1)), "shapes must be at least"),
        (lambda: bd.posterior(bd.Stratified([1, 1], [9, 10**11], 1, 9)), "at most 10,000,000,000"),
    ],
)
def test_what_has_no_meaning_says_why(call, message):
    with pytest.raises(ValueError, match=message):
        call()
