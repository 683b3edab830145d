"""The shortest interval for the logarithm of a ratio."""

import numpy as np
import pytest
from oracle import tails_and_density

import bayesdiff as bd
from bayesdiff.posteriors.solvers.limits import credible_limits

ROBUST = bd.BetaMixture([0.8, 0.2], [bd.Beta(30, 70), "uniform"])


def log_hpd(post, level=0.95):
    return credible_limits(post._law, level, hpd=True, log_scale=True)[0]


@pytest.mark.parametrize("contrast", ["ratio", "odds-ratio"])
def test_limits_hold_the_mass_at_equal_densities_of_the_log(contrast):
    limits = log_hpd(bd.posterior(bd.TwoSample(10, 50, 3, 50), contrast=contrast))[:, 0]
    below, _, density = np.transpose(
        [tails_and_density(contrast, (11, 41, 4, 48), x) for x in limits]
    )
    assert below[1] - below[0] == pytest.approx(0.95, abs=1e-10)
    assert density[0] * limits[0] == pytest.approx(density[1] * limits[1], rel=1e-9)


@pytest.mark.parametrize("contrast", ["ratio", "odds-ratio"])
@pytest.mark.parametrize("prior", ["jeffreys", bd.Beta(0.1, 0.3), ROBUST])
def test_swapping_the_groups_gives_the_reciprocals(contrast, prior):
    x1, x2 = np.array([0, 0, 12, 12, 9, 3]), np.array([0, 20, 20, 0, 6, 1])
    forward = bd.posterior(bd.TwoSample(x1, 12, x2, 20), (prior, "jeffreys"), contrast)
    backward = bd.posterior(bd.TwoSample(x2, 20, x1, 12), ("jeffreys", prior), contrast)
    np.testing.assert_allclose(log_hpd(forward) * log_hpd(backward)[::-1], 1, rtol=1e-8)


def test_even_discordant_pairs_give_the_equal_tailed_interval():
    pairs = bd.Paired(both=5, first_only=3, second_only=3, neither=9)
    post = bd.posterior(pairs, contrast="odds-ratio")
    np.testing.assert_allclose(log_hpd(post)[:, 0], tuple(post.equal_tailed()), rtol=1e-10)


def test_a_difference_has_no_log_scale():
    with pytest.raises(ValueError, match="only a ratio"):
        log_hpd(bd.posterior(bd.TwoSample(1, 5, 2, 5)))
