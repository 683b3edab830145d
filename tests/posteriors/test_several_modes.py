"""Mixture priors, and posteriors with more than one mode."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import bayesdiff as bd


def scipy_mixture(weights, shapes, x, n):
    """Return the density and the distribution function after the textbook update."""
    a, b = np.transpose(shapes)
    weights = np.exp(special.betaln(a + x, b + n - x) - special.betaln(a, b)) * weights
    parts, weights = stats.beta(a + x, b + n - x), weights / weights.sum()
    return (lambda p, f=f: f(np.asarray(p)[..., None]) @ weights for f in (parts.pdf, parts.cdf))


@pytest.mark.filterwarnings("ignore:.*several modes")
@pytest.mark.parametrize("seed", range(12))
def test_shortest_interval_and_region_against_a_grid(seed):
    rng = np.random.default_rng(seed)
    means, sizes = rng.uniform(0.1, 0.9, 3), 10 ** rng.uniform(1.3, 3, 3)
    weights, shapes = rng.dirichlet([2, 2, 2]), np.transpose([means * sizes, (1 - means) * sizes])
    level = rng.choice([0.5, 0.8, 0.95])
    post = bd.posterior(bd.OneSample(1, 3), bd.BetaMixture(weights, [bd.Beta(*s) for s in shapes]))
    pdf, cdf = scipy_mixture(weights, shapes, 1, 3)

    grid = np.linspace(0, 1, 20_001)
    below, density = cdf(grid), pdf(grid)
    fits = below + level < 1
    shortest = (np.interp(below[fits] + level, below, grid) - grid[fits]).min()
    lower, upper = post.hpd(level)
    assert cdf(upper) - cdf(lower) == pytest.approx(level, abs=1e-10)
    assert upper - lower == pytest.approx(shortest, abs=1e-5)
    assert post.mode() == pytest.approx(grid[density.argmax()], abs=1e-4)

    edges = np.array([list(piece) for piece in post.hpd_region(level)])
    assert np.diff(cdf(edges)).sum() == pytest.approx(level, abs=1e-9)
    np.testing.assert_allclose(pdf(edges), pdf(edges[0, 0]), rtol=1e-7)
    inside = ((grid >= edges[:, :1]) & (grid <= edges[:, 1:])).any(axis=0)
    assert np.array_equal(inside, density > pdf(edges[0, 0]))


ROBUST = bd.BetaMixture([0.8, 0.2], [bd.Beta(30, 70), "uniform"])


def test_several_modes_warn_once_and_pad_the_region():
    post = bd.posterior(bd.TwoSample([9, 4], 12, 300, 1000), (ROBUST, "uniform"))
    with pytest.warns(UserWarning, match="several modes.*hpd_region") as caught:
        post.hpd(0.8)
    assert [warning.filename for warning in caught] == [__file__]
    first, second = post.hpd_region(0.8)
    assert np.isnan(second.lower).tolist() == [False, True]
    assert first.upper[0] < second.lower[0]


def test_a_discredited_component_is_no_mode():
    prior = bd.BetaMixture([0.8, 0.2], [bd.Beta(3000, 7000), "uniform"])
    robust, vague = (bd.posterior(bd.OneSample(180, 200), p).hpd() for p in (prior, "uniform"))
    assert tuple(robust) == pytest.approx(tuple(vague), abs=1e-10)


def test_weights_keep_their_digits_at_a_billion_trials():
    # The data pin p at 0.3, so the weights are the prior's times each component's density there.
    post = bd.posterior(bd.OneSample(3 * 10**8, 10**9), ROBUST)
    odds = 0.8 * stats.beta(30, 70).pdf(0.3) / 0.2
    assert post.as_prior().weights[0] == pytest.approx(odds / (1 + odds), rel=1e-7)


def test_u_shaped_group_against_a_narrow_one():
    # With p2 nearly fixed, the shortest interval runs from one peak into the arcsine law's middle.
    post = bd.posterior(bd.TwoSample(0, 0, 3 * 10**5, 10**6), "jeffreys")
    with pytest.warns(UserWarning, match="several modes"):
        found = post.hpd(0.6)
    reach = optimize.brentq(lambda p: stats.arcsine.cdf(p) - 0.6, 0, 1)
    assert found.length == pytest.approx(reach, abs=3e-3)
