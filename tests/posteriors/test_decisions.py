"""Bayes factors and prior sensitivity."""

import numpy as np
import pytest
from scipy import integrate, stats

import bayesdiff as bd

TABLE = bd.TwoSample(17, 18, 11, 18)


def average(density, *samples):
    def integrand(p):
        return density(p) * np.prod([stats.binom.pmf(x, n, p) for x, n in samples])

    return integrate.quad(integrand, 0, 1, epsabs=0, epsrel=1e-11)[0]


def test_bayes_factor_is_a_ratio_of_averaged_likelihoods():
    def mixture(p):
        return 0.7 * stats.beta.pdf(p, 9, 3) + 0.3

    prior = bd.BetaMixture([0.7, 0.3], [bd.Beta(9, 3), "uniform"]), bd.Beta(2, 5)
    apart = average(mixture, (17, 18)) * average(stats.beta(2, 5).pdf, (11, 18))
    equal = average(stats.beta(3, 2).pdf, (17, 18), (11, 18))
    assert bd.bayes_factor(TABLE, prior, bd.Beta(3, 2)) == pytest.approx(apart / equal, rel=1e-9)
    with pytest.raises(ValueError, match="null_prior must be given"):
        bd.bayes_factor(TABLE, prior)


def test_uniform_bayes_factor_is_the_savage_dickey_ratio():
    data = bd.TwoSample([17, 0, 5 * 10**8], [18, 18, 10**9], [11, 0, 5 * 10**8], [18, 9, 10**9])
    np.testing.assert_allclose(bd.bayes_factor(data), 1 / bd.posterior(data).pdf(0), rtol=1e-9)


def test_paired_bayes_factor_needs_only_the_discordant_pairs():
    pairs = bd.Paired(both=30, first_only=9, second_only=2, neither=1)
    assert bd.bayes_factor(pairs) == pytest.approx((1 / 12) / stats.binom.pmf(9, 11, 0.5))


def test_log_bayes_factor_does_not_overflow():
    data = bd.TwoSample(0, 2000, 2000, 2000)
    assert bd.bayes_factor(data) == np.inf
    expected = (
        -2 * np.log(2001) + np.log(4001) + 4000 * np.log(2) + stats.binom.logpmf(2000, 4000, 0.5)
    )
    assert bd.bayes_factor(data, log=True) == pytest.approx(expected)


def test_sensitivity_rows_are_the_posteriors():
    priors = ["jeffreys", bd.Beta(2, 2), (bd.Beta(8, 2), "uniform")]
    table = bd.prior_sensitivity(TABLE, priors, level=0.9)
    assert list(table.index) == ["jeffreys", "Beta(2, 2)", "Beta(8, 2) and uniform"]
    for prior, row in zip(priors, table.itertuples(), strict=True):
        post = bd.posterior(TABLE, prior)
        assert (row.lower, row.upper, row.prob_greater) == (*post.hpd(0.9), post.prob_greater())
    assert list(bd.prior_sensitivity(bd.OneSample(1, 9), {"flat": "uniform"}).index) == ["flat"]


def test_one_sample_against_a_stated_proportion():
    prior = bd.Beta(9, 3).robustify(0.3)
    marginal = average(lambda p: 0.7 * stats.beta.pdf(p, 9, 3) + 0.3, (17, 18))
    found = bd.bayes_factor(bd.OneSample(17, 18), prior, null=0.6)
    assert found == pytest.approx(marginal / stats.binom.pmf(17, 18, 0.6), rel=1e-9)
    large = bd.OneSample(3 * 10**8, 10**9)
    assert bd.bayes_factor(large, null=0.3) == pytest.approx(1 / bd.posterior(large).pdf(0.3))


def test_a_stated_proportion_of_zero_or_one():
    data = bd.OneSample([12, 11, 0, 0, 10**9], [12, 12, 12, 0, 10**9])
    expected = [1 / 13, np.inf, np.inf, 1, 1 / (10**9 + 1)]
    np.testing.assert_allclose(bd.bayes_factor(data, null=1), expected, rtol=1e-9)
    assert bd.bayes_factor(bd.OneSample(0, 12), null=0, log=True) == pytest.approx(-np.log(13))


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (bd.OneSample(1, 2), {}, "null must be given"),
        (bd.OneSample(1, 2), {"null": 50}, "null must be between 0 and 1"),
        (bd.OneSample(1, 2), {"null": [0.1, 0.2]}, "null must be a single number"),
        (bd.OneSample(1, 2), {"null": 0.5, "null_prior": "uniform"}, "null_prior must be left out"),
        (TABLE, {"null": 0.0}, "null is for one sample"),
        (bd.Stratified([1, 2], 5, [1, 2], 5), {}, "data must be one sample, two or pairs"),
    ],
)
def test_bayes_factors_that_have_no_meaning(data, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bd.bayes_factor(data, **arguments)
