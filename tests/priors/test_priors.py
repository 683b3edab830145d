import warnings

import numpy as np
import pytest
from scipy import stats

import bayesdiff as bd

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    # PreliZ for Python 3.11 uses this module without importing it.
    import matplotlib.style.core  # noqa: F401
    import preliz


@pytest.mark.parametrize(
    "wanted", [(0.1, 0.4, 0.95), (1e-6, 2e-6, 0.9), (0.001, 0.999, 0.5), (0.9, 0.9001, 0.9999)]
)
def test_from_interval_has_those_quantiles(wanted):
    *limits, level = wanted
    prior = bd.Beta.from_interval(*wanted)
    np.testing.assert_allclose(stats.beta(prior.a, prior.b).interval(level), limits, rtol=1e-8)


def test_from_mean():
    prior = bd.Beta.from_mean(0.3, 12)
    assert (stats.beta(prior.a, prior.b).mean(), prior.a + prior.b) == pytest.approx((0.3, 12))


def test_a_power_prior_of_full_weight_pools_the_trials():
    borrowed = bd.posterior(bd.OneSample(3, 9), bd.Beta.from_history(12, 40, 1, "jeffreys"))
    assert tuple(borrowed.hpd()) == tuple(bd.posterior(bd.OneSample(15, 49), "jeffreys").hpd())
    assert bd.Beta.from_history(12, 40, 0) == bd.Beta(1, 1)


@pytest.mark.parametrize(
    "prior", [stats.beta(2, 6), stats.beta(2, b=6), preliz.Beta(2, 6), preliz.Beta(mu=0.25, nu=8)]
)
def test_other_libraries_betas(prior):
    assert bd.posterior(bd.OneSample(3, 9), prior).prior == bd.Beta(2, 6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bd.Beta(0, 1), "a must be positive"),
        (lambda: bd.Beta.from_interval(0.4, 0.1), "lower must be below upper"),
        (lambda: bd.Beta.from_interval(0.5, 0.5 + 1e-9), "no Beta"),
        (lambda: bd.Beta.from_history(5, 4, 0.5), "x must be a whole number from 0 to 4"),
        (lambda: bd.BetaMixture([0.5, 0.6], ["uniform", "jeffreys"]), "add up to 1"),
        (lambda: bd.BetaMixture([1], ["uniform", "jeffreys"]), "one number for each"),
        (lambda: bd.posterior(bd.OneSample(1, 2), stats.beta(2, 2, scale=3)), r"on \[0, 1\]"),
        (lambda: bd.posterior(bd.OneSample(1, 2), preliz.Beta()), "parameters set"),
        (lambda: bd.posterior(bd.OneSample(1, 2), stats.norm()), "prior must be"),
        (
            lambda: bd.posterior(bd.TwoSample(1, 2, 1, 2), (2, 3)),
            r"write bd.Beta\(2, 3\)",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
