"""A design effect of 2 on doubled counts must give the posterior of the plain counts."""

import numpy as np
import pytest
from scipy import stats

import bayesdiff as bd

MIXTURE = bd.Beta(4, 16).robustify(0.2)


def test_the_posterior_of_fractional_counts_is_a_beta():
    post = bd.posterior(bd.OneSample(7, 25, design_effect=1.6))
    assert post.cdf(0.3) == pytest.approx(stats.beta.cdf(0.3, 1 + 7 / 1.6, 1 + 18 / 1.6))
    assert "approximate, with a design effect of 1.6" in repr(post)
    assert "1.6" in post.summary().attrs["design_effect"]


def test_as_prior_adds_the_effective_counts():
    pairs = bd.Paired(both=8, first_only=6, second_only=2, neither=4, design_effect=2)
    assert bd.posterior(pairs).as_prior() == bd.Dirichlet(
        both=5, first_only=4, second_only=2, neither=3
    )
    two = bd.TwoSample(6, 20, 9, 30, design_effect=(2, 3))
    assert bd.posterior(two, MIXTURE).as_prior() == (
        bd.posterior(bd.TwoSample(3, 10, 3, 10), MIXTURE).as_prior()
    )


def test_ranks_and_bayes_factors_say_that_they_are_approximate():
    ranked = bd.rank_arms(bd.OneSample([20, 30, 24], 200, design_effect=2))
    assert ranked.values == pytest.approx(bd.rank_arms(bd.OneSample([10, 15, 12], 100)).values)
    assert "approximate" in repr(ranked)
    with pytest.warns(UserWarning, match="approximate"):
        factor = bd.bayes_factor(bd.TwoSample(34, 36, 22, 36, design_effect=2))
    assert factor == pytest.approx(bd.bayes_factor(bd.TwoSample(17, 18, 11, 18)))


def test_equal_counts_with_different_design_effects_are_different_tables():
    x, effects = np.arange(5, 25), np.array([1.0, 1.7])[:, None, None]
    tables = bd.TwoSample(x[:, None], 30, x, np.full((2, 1, 1), 30), design_effect=effects)
    together = bd.interval(tables)
    for place in (0, 3, 9), (1, 3, 9):
        assert list(together[place]) == pytest.approx(list(bd.interval(tables[place])), abs=1e-9)
    sampled = bd.interval(tables[1, 3, 9], "equal-tailed-monte-carlo")
    exact = bd.interval(tables[1, 3, 9], "equal-tailed")
    assert abs(sampled.lower - exact.lower) < 4 * sampled.lower_mcse
