"""The posterior of the common odds ratio."""

import pickle

import numpy as np
import pytest
from scipy import stats
from strata_oracle import CommonOdds, limit_errors

import bayesdiff as bd

TRIAL = bd.Stratified([15, 22], [40, 60], [9, 12], [38, 62])
NO_CONTROL_EVENTS = bd.Stratified([2, 1, 0], [30, 25, 20], 0, [30, 12, 20])
SCEPTICAL = bd.EffectPrior("odds-ratio", median=1, sd=0.355)


def posterior(data, prior=None):
    return bd.posterior(data, prior, "odds-ratio")


@pytest.mark.parametrize(
    ("data", "prior", "described"),
    [
        (TRIAL, None, (1, 1, 1, 1)),
        (TRIAL, (bd.Beta(2, 8), "jeffreys"), (2, 8, 0.5, 0.5)),
        (bd.Stratified([700, 2], [1500, 9], [600, 0], [1600, 4]), SCEPTICAL, (1, 0.355)),
    ],
    ids=["default", "two Betas", "a large stratum"],
)
def test_against_plain_quadrature(data, prior, described):
    post, oracle = posterior(data, prior), CommonOdds(data, described)
    assert max(limit_errors(post, oracle)) < 1e-8
    assert oracle.cdf(post.ppf(1e-30)) == pytest.approx(1e-30, rel=1e-7, abs=0)
    mean = oracle.moment(1)
    assert (post.mean(), post.var()) == pytest.approx((mean, oracle.moment(2) - mean**2), rel=1e-7)
    lower, upper = post.hpd(log=True)
    assert lower * oracle.pdf(lower) == pytest.approx(upper * oracle.pdf(upper), rel=1e-7)


def test_without_control_events_the_tail_is_the_priors():
    post = posterior(NO_CONTROL_EVENTS)
    assert post.mean() == post.var() == np.inf
    assert CommonOdds(NO_CONTROL_EVENTS, (1, 1, 1, 1)).sf(post.isf(0.025)) == pytest.approx(0.025)


@pytest.mark.parametrize("prior", [None, "jeffreys", (bd.Beta(2, 8).robustify(0.2), "uniform")])
def test_without_events_it_is_the_prior_of_one_table(prior):
    expected = bd.posterior(bd.TwoSample(0, 0, 0, 0), prior, "odds-ratio")
    for post in (
        posterior(bd.Stratified([0] * 200, 9, 0, 5), prior),
        posterior(TRIAL, prior).before_data(),
    ):
        assert post.ppf([0.01, 0.6]) == pytest.approx(expected.ppf([0.01, 0.6]), rel=1e-8)
        assert post.pdf([0, 1]) == pytest.approx(expected.pdf([0, 1]), rel=1e-8)


def test_the_largest_strata_against_woolfs_interval():
    cells = np.array([3e9, 7e9, 2e9, 8e9])
    normal = stats.norm(np.log(3 * 8 / (7 * 2)), np.sqrt(np.sum(1 / cells) / 2))
    post = posterior(bd.Stratified([3 * 10**9] * 2, 10**10, 2 * 10**9, 10**10))
    assert np.log(tuple(post.equal_tailed())) == pytest.approx(normal.interval(0.95), abs=1e-8)


@pytest.mark.parametrize("name", ["equal-tailed", "hpd-log"])
def test_arrays_agree_with_single_studies_and_mirror(name):
    x1, x2 = np.random.default_rng(3).binomial([6, 40, 2000], 0.15, (2, 2, 20, 3))
    data, swapped = (
        bd.Stratified(a, [6, 40, 2000], b, [6, 40, 2000]) for a, b in ((x1, x2), (x2, x1))
    )
    found = np.array(tuple(bd.interval(data, name, contrast="odds-ratio")))
    alone = bd.interval(data[1, 17], name, contrast="odds-ratio")
    assert found[:, 1, 17] == pytest.approx(tuple(alone), rel=1e-9)
    mirrored = np.array(tuple(bd.interval(swapped, name, contrast="odds-ratio")))
    assert 1 / mirrored[::-1] == pytest.approx(found, rel=1e-8)


def test_draws_and_pickles():
    post = pickle.loads(pickle.dumps(posterior(TRIAL, SCEPTICAL)))
    assert post.prior == SCEPTICAL
    assert stats.kstest(post.rvs(2000, rng=0), post.cdf).pvalue > 0.01
    sampled = bd.interval(TRIAL, "equal-tailed-monte-carlo", contrast="odds-ratio", draws=20_000)
    assert abs(sampled.lower - posterior(TRIAL).ppf(0.025)) < 4 * sampled.lower_mcse


def test_matched_pairs_are_covered_at_the_level():
    design = bd.designs.StratifiedArms([1] * 100, 1)
    found = bd.evaluate(
        design, "equal-tailed", p1=0.6, p2=0.3, contrast="odds-ratio", simulations=300, rng=1
    )
    assert found["coverage"].item() == pytest.approx(0.95, abs=0.035)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: posterior(TRIAL.with_weights([1, 2])), "weights must be None"),
        (lambda: posterior(TRIAL).expected_loss(), "use the posterior of the difference"),
        (lambda: posterior(NO_CONTROL_EVENTS, "haldane"), "must be a proper distribution"),
        (lambda: bd.interval(TRIAL, contrast="odds-ratio", prior="haldane"), "must be a proper"),
        (lambda: bd.posterior(TRIAL, SCEPTICAL), "contrast must be 'odds-ratio'"),
        (lambda: posterior(TRIAL, bd.EffectPrior("ratio", 1, 1)), "got a prior on the ratio"),
        (
            lambda: posterior(TRIAL, bd.EffectPrior("odds-ratio", 1, 1, control=bd.Beta(2, 8))),
            r"got control=Beta\(2, 8\)",
        ),
        (lambda: posterior(bd.Stratified([1, 1], [9, 10**11], 1, 9)), "at most 10,000,000,000"),
    ],
)
def test_what_is_not_offered_says_why(call, message):
    with pytest.raises(ValueError, match=message):
        call()
