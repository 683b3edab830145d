"""Methods that no other package offers, against the papers' formulas written out plainly."""

from statistics import NormalDist

import numpy as np
import pytest
from scipy import optimize, stats

import bayesdiff as bd

Z = NormalDist().inv_cdf(0.95)
PAIRS = bd.Paired(both=11, first_only=6, second_only=1, neither=3)


def at_ninety(data, method, **options):
    return pytest.approx(tuple(bd.interval(data, method, 0.9, clip=False, **options)), abs=1e-11)


def normal(mean, variance):
    return mean - Z * variance**0.5, mean + Z * variance**0.5


def test_plus_four():
    assert normal(5 / 14, 5 / 14 * 9 / 14 / 14) == at_ninety(bd.OneSample(3, 10), "plus-four")


def test_approximate_bayes_for_one_sample():
    data = bd.OneSample(3, 10)
    assert normal(*stats.beta.stats(5, 9)) == at_ninety(data, "approximate-bayes")
    assert normal(*stats.beta.stats(3.5, 7.5)) == at_ninety(
        data, "approximate-bayes", prior="jeffreys"
    )


@pytest.mark.parametrize(
    ("options", "first", "second"),
    [({}, (10, 2), (4, 8)), ({"prior": (bd.Beta(8, 2), bd.Beta(1, 5))}, (17, 3), (4, 12))],
)
def test_approximate_bayes_for_two_samples(options, first, second):
    (mean1, variance1), (mean2, variance2) = stats.beta.stats(*first), stats.beta.stats(*second)
    found = at_ninety(bd.TwoSample(9, 10, 3, 10), "approximate-bayes", **options)
    assert normal(mean1 - mean2, variance1 + variance2) == found


@pytest.mark.parametrize("data", [bd.OneSample(3, 10), bd.TwoSample(9, 10, 3, 10)])
def test_approximate_bayes_refuses_other_priors(data):
    mixture = bd.BetaMixture([0.5, 0.5], ["uniform", "jeffreys"])
    with pytest.raises(TypeError, match="prior must be a single Beta"):
        bd.interval(data, "approximate-bayes", prior=mixture)
    with pytest.raises(ValueError, match="Did you mean 'jeffreys'"):
        bd.interval(data, "approximate-bayes", prior="jefreys")


def test_may_johnson():
    d, m, k = 5 / 21, 7 / 21, 1 + Z**2 / 21
    root = np.sqrt(d**2 - k * (d**2 - Z**2 * m / 21))
    assert ((d - root) / k, (d + root) / k) == at_ninety(PAIRS, "may-johnson")


def hall(estimate, variance, third_cumulant):
    """Hall's (1992) interval, from the estimate's cumulants, by solving his cubic numerically."""
    g = third_cumulant / variance**1.5

    def pivot(z):
        return optimize.brentq(lambda t: t + g * t**2 / 3 + g**2 * t**3 / 27 + g / 6 - z, -50, 50)

    return tuple(estimate - variance**0.5 * pivot(z) for z in (Z, -Z))


def test_corrected_intervals_follow_the_cumulants():
    (p1, v1, s1), (p2, v2, s2) = (
        stats.bernoulli.stats(p, moments="mvs") for p in (2.5 / 11, 1.5 / 37)
    )
    variance, third = v1 / 11 + v2 / 37, s1 * v1**1.5 / 11**2 - s2 * v2**1.5 / 37**2
    data = bd.TwoSample(2, 10, 1, 36)
    assert hall(p1 - p2, variance, third) == at_ninety(data, "transformation-corrected")
    shift = third / variance * (1 + 2 * Z**2) / 6
    assert normal(p1 - p2 + shift, variance) == at_ninety(data, "edgeworth-corrected")


def test_corrected_paired_interval_follows_the_cumulants():
    subject = stats.rv_discrete(values=([-1, 0, 1], np.array([1.25, 14.5, 6.25]) / 22))
    mean, variance, skewness = subject.stats(moments="mvs")
    expected = hall(mean, variance / 22, skewness * variance**1.5 / 22**2)
    assert expected == at_ninety(PAIRS, "transformation-corrected")
