"""The distribution interface, for every kind of posterior."""

import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import bayesdiff as bd

TABLE = bd.TwoSample(7, 20, 9, 14)
PAIRS = bd.Paired(both=4, first_only=6, second_only=7, neither=12)
ROBUST = bd.BetaMixture([0.6, 0.4], [bd.Beta(6, 9), "uniform"])
POSTERIORS = {
    "proportion": bd.posterior(bd.OneSample(3, 11)),
    "difference": bd.posterior(TABLE, "jeffreys"),
    "ratio": bd.posterior(TABLE, contrast="ratio"),
    "odds ratio": bd.posterior(bd.TwoSample(7, 20, 19, 34), contrast="odds-ratio"),
    "mixture": bd.posterior(TABLE, ROBUST),
    "mixture ratio": bd.posterior(TABLE, ROBUST, "ratio"),
    "paired": bd.posterior(PAIRS, "jeffreys"),
    "paired odds ratio": bd.posterior(PAIRS, contrast="odds-ratio"),
}
every_posterior = pytest.mark.parametrize("post", POSTERIORS.values(), ids=POSTERIORS)


def expectation(post, function):
    """Integrate the density between quantiles, with a break at the null value."""
    tails = np.array([1e-16, 1e-12, 1e-8, 1e-4, 0.05])
    edges = np.unique([*post.ppf(tails), *post.isf(tails), float(post.support()[1] > 1)])
    nodes, weights = np.polynomial.legendre.leggauss(30)
    half = np.diff(edges)[:, None] / 2
    x = edges[:-1, None] + half * (nodes + 1)
    return (half * weights * function(x) * post.pdf(x)).sum()


@every_posterior
def test_moments_are_those_of_the_density(post):
    assert expectation(post, np.ones_like) == pytest.approx(1, abs=1e-9)
    assert expectation(post, lambda x: x) == pytest.approx(post.mean(), abs=1e-9)
    assert expectation(post, lambda x: (x - post.mean()) ** 2) == pytest.approx(
        post.var(), rel=1e-8
    )
    assert post.std() ** 2 == pytest.approx(post.var())


@every_posterior
def test_quantiles_invert_both_tails(post):
    q = np.array([1e-20, 1e-6, 0.3, 0.5, 0.9])
    np.testing.assert_allclose(post.cdf(post.ppf(q)), q, rtol=1e-9)
    np.testing.assert_allclose(post.sf(post.isf(q)), q, rtol=1e-9)
    assert post.cdf(post.median()) == pytest.approx(0.5)
    assert tuple(post.ppf([0, 1])) == tuple(post.isf([1, 0])) == post.support()


@every_posterior
def test_outside_the_support(post):
    x = [-np.inf, -1.5, np.inf]
    assert post.pdf(x).tolist() == [0, 0, 0]
    assert post.cdf(x).tolist() == [0, 0, 1]
    assert post.sf(x).tolist() == [1, 1, 0]


@every_posterior
def test_hpd_has_equal_densities_around_the_mode(post):
    lower, upper = post.hpd(0.9)
    assert post.pdf(lower) == pytest.approx(post.pdf(upper), rel=1e-8)
    assert post.prob_between(lower, upper) == pytest.approx(0.9, abs=1e-10)
    assert post.pdf(post.mode()) > post.pdf(post.mode() + np.array([-1e-5, 1e-5])).max()
    assert [tuple(piece) for piece in post.hpd_region(0.9)] == [(lower, upper)]


@every_posterior
def test_draws_follow_the_distribution(post):
    draws = post.rvs(500, rng=3)
    assert stats.kstest(draws, post.cdf).pvalue > 0.001
    assert np.array_equal(draws, post.rvs(500, rng=3))
    assert isinstance(post.rvs(rng=np.random.default_rng(0)), float)


@every_posterior
def test_pickling_and_printing(post):
    assert pickle.loads(pickle.dumps(post)).hpd() == pickle.loads(pickle.dumps(post.hpd()))
    for text in (repr(post), post._repr_html_()):
        assert f"{post.mean():.6g}" in text


def test_one_sample_is_scipys_beta():
    post, beta, x = POSTERIORS["proportion"], stats.beta(4, 9), np.linspace(0, 1, 9)
    for name in ("pdf", "logpdf", "cdf", "sf", "ppf", "isf"):
        np.testing.assert_allclose(getattr(post, name)(x), getattr(beta, name)(x), rtol=1e-10)
    assert post.mode() == pytest.approx(3 / 11)


def test_conditional_odds_ratio_is_scipys_beta_prime():
    found = POSTERIORS["paired odds ratio"].equal_tailed()
    assert tuple(found) == pytest.approx(stats.betaprime(7, 8).interval(0.95), rel=1e-10)


def test_arrays_of_tables_equal_single_tables():
    data = bd.TwoSample([[0], [4], [9]], 9, [0, 5], 5)
    many = bd.posterior(data, "jeffreys")
    summary = many.summary()
    for row, index in enumerate(np.ndindex(data.shape)):
        one = bd.posterior(data[index], "jeffreys")
        np.testing.assert_allclose(summary.iloc[row], one.summary().iloc[0], atol=1e-10)
        assert many.pdf([[[0.1]], [[0.2]]])[1][index] == pytest.approx(one.pdf(0.2))
    draws = many.rvs((4000, 3, 2), rng=0)
    np.testing.assert_allclose(draws.mean(axis=0), many.mean(), atol=0.02)


@pytest.mark.parametrize(
    ("counts", "prior", "contrast", "x", "density"),
    [
        ((0, 10, 0, 10), "jeffreys", "difference", 0, np.inf),
        ((0, 0, 0, 0), "uniform", "difference", 0, 1),
        ((0, 0, 0, 0), "uniform", "difference", 1, 0),
        # Two arcsine laws meet at an end with the density B(1/2, 1/2) / pi**2.
        ((0, 0, 0, 0), "jeffreys", "difference", -1, 1 / np.pi),
        ((0, 0, 0, 0), "uniform", "ratio", 0, 0.5),
        ((0, 0, 0, 0), "uniform", "ratio", 1, 0.5),
        ((0, 0, 0, 0), "uniform", "ratio", 4, 1 / 32),
        ((0, 0, 0, 0), "uniform", "odds-ratio", 0, np.inf),
        ((0, 0, 0, 0), "uniform", "odds-ratio", 1, 1 / 6),
        ((5, 5, 5, 5), "jeffreys", "ratio", 1, np.inf),
    ],
)
def test_density_at_special_points(counts, prior, contrast, x, density):
    assert bd.posterior(bd.TwoSample(*counts), prior, contrast).pdf(x) == pytest.approx(density)


def test_paired_density_is_continuous_at_zero():
    post = POSTERIORS["paired"]
    np.testing.assert_allclose(post.pdf([-1e-12, 1e-12]), post.pdf(0), rtol=1e-9)


@pytest.mark.parametrize(
    ("data", "mode"),
    [(bd.TwoSample(0, 9, 0, 4), 0), (bd.TwoSample(9, 9, 0, 4), 1), (bd.OneSample(0, 4), 0)],
)
def test_mode_at_a_pole_or_an_end(data, mode):
    assert bd.posterior(data, "jeffreys").mode() == mode


@pytest.mark.parametrize("contrast", ["ratio", "odds-ratio"])
def test_moments_that_do_not_exist_are_infinite(contrast):
    post = bd.posterior(bd.TwoSample(3, 10, [0, 1, 2], 10), contrast=contrast)
    assert np.isinf(post.mean()).tolist() == [True, False, False]
    assert np.isinf(post.var()).tolist() == [True, True, False]


def test_only_the_equal_tailed_interval_is_free_of_the_scale():
    forward = POSTERIORS["ratio"]
    backward = bd.posterior(bd.TwoSample(9, 14, 7, 20), contrast="ratio")
    assert forward.equal_tailed().lower * backward.equal_tailed().upper == pytest.approx(1)
    assert forward.hpd().lower * backward.hpd().upper < 0.9


def test_a_range_far_in_a_tail_keeps_its_digits():
    post = bd.posterior(bd.TwoSample(180, 350, 270, 410))
    for lower, upper in ((0.3, 0.31), (-0.61, -0.6)):
        expected = integrate.fixed_quad(post.pdf, lower, upper, n=12)[0]
        assert post.prob_between(lower, upper) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("name", ["difference", "mixture", "paired"])
def test_expected_loss_is_the_mean_shortfall(name):
    post = POSTERIORS[name]
    expected = [expectation(post, lambda d, s=s: np.maximum(s * d, 0)) for s in (-1, 1)]
    assert list(post.expected_loss()) == pytest.approx(expected, abs=1e-10)
    other_scale = bd.posterior(post.data, post.prior, "odds-ratio")
    assert other_scale.expected_loss() == pytest.approx(post.expected_loss())
    assert other_scale.prob_greater() == pytest.approx(post.prob_greater())


@pytest.mark.parametrize("name", list(POSTERIORS)[1:])
def test_arviz_object_holds_consistent_draws(name):
    post = POSTERIORS[name]
    draws = post.to_arviz(500, rng=0).posterior
    values = draws[post.contrast.replace("-", "_")].values
    assert values.shape == (4, 500)
    assert np.array_equal(values > (post.contrast != "difference"), draws["p1"] > draws["p2"])
    assert post.cdf(np.median(values)) == pytest.approx(0.5, abs=0.05)


@every_posterior
def test_the_updated_prior_without_data_is_the_posterior(post):
    again = bd.posterior(post.before_data().data, post.as_prior(), post.contrast)
    assert tuple(again.interval(0.9)) == pytest.approx(tuple(post.equal_tailed(0.9)), rel=1e-10)


def test_a_posterior_cannot_fall_out_of_step_with_its_prior():
    with pytest.raises(AttributeError, match="prior cannot change"):
        POSTERIORS["ratio"].prior = "jeffreys"
    assert POSTERIORS["difference"].hpd() == bd.interval(TABLE, "hpd-jeffreys")


def test_before_data_is_the_prior():
    # Two uniform variables differ by a triangular one.
    assert bd.posterior(TABLE).before_data().cdf(-0.5) == pytest.approx(0.125)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bd.posterior(bd.OneSample(1, 2), contrast="ratio"), "'proportion' for one-sample"),
        (lambda: bd.posterior(bd.TwoSample(0, 5, 1, 5), bd.Beta(0.0001, 1)), "at least 0.001"),
        (lambda: bd.posterior(bd.OneSample(1, 10**11)), "at most 10,000,000,000"),
        (lambda: bd.posterior(TABLE, "jefreys"), "Did you mean 'jeffreys'"),
        (lambda: POSTERIORS["proportion"].prob_greater(), "one sample"),
        (lambda: POSTERIORS["ratio"].prob_between(2, 1), "lower must be at most upper"),
        (lambda: POSTERIORS["ratio"].ppf(1.5), "q must be between 0 and 1"),
        (lambda: POSTERIORS["ratio"].hpd(1e-9), "at least 0.001"),
        (lambda: POSTERIORS["ratio"].hpd(95), "use 0.95"),
        (lambda: POSTERIORS["ratio"].rvs(10**10), "at most 50,000,000"),
        (lambda: POSTERIORS["mixture"].appell_pdf(0.1), "mixture prior"),
        (lambda: bd.posterior(bd.OneSample([1, 2], 5)).pdf([0.1, 0.2, 0.3]), "broadcast"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
