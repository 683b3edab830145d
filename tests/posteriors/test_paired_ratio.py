"""The posterior of p1 / p2 from pairs."""

import numpy as np
import pytest
from accuracy import TOLERANCES, Case, errors
from oracle import tails_and_density
from scipy import integrate, stats

import bayesdiff as bd

CELLS = ("both", "first_only", "second_only", "neither")


def pairs(*counts):
    return bd.Paired(**dict(zip(CELLS, counts, strict=True)))


def ratio(*counts, prior="uniform"):
    return bd.posterior(pairs(*counts), prior, "ratio")


@pytest.mark.parametrize(
    ("counts", "prior", "far_tail"),
    [((59, 6, 16, 80), "uniform", -1e-40), ((10**8, 3, 0, 5), "jeffreys", 1e-9)],
)
def test_limits_tails_and_densities_against_mpmath(counts, prior, far_tail):
    shapes = bd.Dirichlet(**dict.fromkeys(CELLS, 1 if prior == "uniform" else 0.5))
    found = errors(Case("paired-ratio", pairs(*counts), shapes, 0.95, far_tail))
    assert {name: error for name, error in found.items() if error > TOLERANCES[name]} == {}


def test_the_shortest_interval_of_the_log_against_mpmath():
    limits = np.array(tuple(bd.interval(pairs(4, 9, 1, 16), "hpd-log", contrast="ratio")))
    below, _, density = np.transpose(
        [tails_and_density("paired-ratio", (5, 10, 2, 17), x) for x in limits]
    )
    assert below[1] - below[0] == pytest.approx(0.95, abs=1e-9)
    assert density[0] * limits[0] == pytest.approx(density[1] * limits[1], rel=1e-8)


def test_the_prior_alone_has_a_closed_form():
    # With three unit exponentials, P(A + B < r (A + C)) is r²/(1 + r) up to r = 1.
    post, r = ratio(0, 0, 0, 0), np.array([1e-30, 0.01, 0.5, 1])
    np.testing.assert_allclose(post.cdf(r), r**2 / (1 + r), rtol=1e-11)
    np.testing.assert_allclose(post.sf(1 / r), r**2 / (1 + r), rtol=1e-11)
    np.testing.assert_allclose(post.pdf(r), r * (2 + r) / (1 + r) ** 2, rtol=1e-11)
    assert (post.mode(), post.mean(), post.var()) == (1, 1.5, np.inf)


def test_moments_are_those_of_the_density():
    post, z = ratio(12, 7, 9, 3), np.linspace(-4, 5, 901)
    density = post.pdf(np.exp(z)) * np.exp(z)
    total, mean, square = (integrate.simpson(density * np.exp(k * z), x=z) for k in range(3))
    assert (total, mean, square - mean**2) == pytest.approx((1, post.mean(), post.var()), rel=1e-6)
    assert ratio(0, 3, 0, 3, prior="jeffreys").mean() == np.inf


@pytest.mark.parametrize("prior", ["uniform", "jeffreys"])
def test_it_agrees_with_the_difference_about_which_is_larger(prior):
    data = pairs([59, 0, 3, 0], [6, 0, 9, 4], [16, 7, 0, 4], 2)
    post, difference = bd.posterior(data, prior, "ratio"), bd.posterior(data, prior)
    expected = stats.beta.sf(
        0.5, *(x + post.prior.both for x in (data.first_only, data.second_only))
    )
    np.testing.assert_allclose(post.prob_greater(), expected, rtol=1e-10)
    np.testing.assert_array_equal(post.expected_loss(), difference.expected_loss())


def test_draws_follow_the_distribution():
    post = ratio(3, 9, 1, 5, prior="jeffreys")
    assert stats.kstest(post.rvs(500, rng=3), post.cdf).pvalue > 0.01


def test_pairs_with_no_success_say_nothing_about_it():
    assert tuple(ratio(7, 3, 5, 0).hpd()) == tuple(ratio(7, 3, 5, 10**6).hpd())


def test_lift_and_efficacy_are_maps_of_it():
    data = pairs(59, 6, 16, 80)
    lower, upper = bd.posterior(data, contrast="ratio").equal_tailed()
    assert tuple(bd.interval(data, "equal-tailed", contrast="lift")) == (lower - 1, upper - 1)
    assert tuple(bd.interval(data, "equal-tailed", contrast="efficacy")) == (1 - upper, 1 - lower)


def test_two_modes_are_found():
    post = ratio(
        0, 0, 0, 4, prior=bd.Dirichlet(both=0.3, first_only=0.3, second_only=0.4, neither=1)
    )
    first, second = post.hpd_region(0.4)
    assert first.lower == 0
    assert first.upper < second.lower < 1 < second.upper
    assert post.cdf(first.upper) + post.prob_between(*second) == pytest.approx(0.4, abs=1e-8)


def test_shapes_of_a_thousandth():
    post = ratio(9, 2, 0, 0, prior=bd.Dirichlet(**dict.fromkeys(CELLS, 0.001)))
    assert post.cdf(1) == pytest.approx(stats.beta.cdf(0.5, 2.001, 0.001), rel=1e-10)
    lower = post.ppf(0.025)
    below = tails_and_density("paired-ratio", (9.001, 2.001, 0.001, 0.001), lower)[0]
    assert below == pytest.approx(0.025, abs=1e-10)
