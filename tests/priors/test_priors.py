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


@pytest.mark.parametrize(
    "weights",
    [
        [0.333] * 3,
        [0.33] * 3,
        [0.5, 0.49],
        [0.17] * 6,
        [0.62, 0.37, 0.0034],
        np.float32([0.1, 0.9]),
    ],
)
def test_rounded_weights_are_rescaled(weights):
    found = bd.BetaMixture(weights, ["uniform"] * len(weights)).weights
    assert found == pytest.approx(
        np.divide(weights, np.sum(weights, dtype=float), dtype=float), rel=1e-12
    )


@pytest.mark.parametrize(
    "weights", [[0.3] * 3, [0.5, 0.48], [0.495, 0.495], [0.99], [0, 0], [1, 1]]
)
def test_a_sum_that_rounding_cannot_explain_is_refused(weights):
    with pytest.raises(ValueError, match="weights must add up to 1"):
        bd.BetaMixture(weights, ["uniform"] * len(weights))


def test_a_weight_of_zero_changes_nothing():
    data, beta = bd.TwoSample(0, 9, 4, 7), bd.Beta(2, 5)
    padded = bd.BetaMixture([0, 1], [bd.Beta(1e-9, 1), beta])
    assert tuple(bd.posterior(data, padded).hpd()) == tuple(bd.posterior(data, beta).hpd())
    assert bd.bayes_factor(data, padded) == bd.bayes_factor(data, beta)
    assert padded.effective_sample_size() == 7
    design = bd.designs.SingleArm(9)
    assert bd.power(design, "wilson", p=padded, margin=0.5) == bd.power(
        design, "wilson", p=beta, margin=0.5
    )


def test_a_mixture_as_a_component():
    inner = bd.BetaMixture([0.5, 0.5], [bd.Beta(2, 5), "jeffreys"])
    flat = bd.BetaMixture([0.25, 0.25, 0.5], [bd.Beta(2, 5), "jeffreys", "uniform"])
    assert bd.BetaMixture([0.5, 0.5], [inner, "uniform"]) == flat
    with pytest.raises(ValueError, match="at most 10 Betas; got 12"):
        bd.BetaMixture([0.25] * 4, [flat] * 4)
