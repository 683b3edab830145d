"""Melded intervals agree with the exact tests, and are the quantiles that define them."""

import numpy as np
import pytest
from interval_definitions import melded_paired_tail
from oracle import tails_and_density
from scipy import stats

import bayesdiff as bd


@pytest.mark.parametrize(("contrast", "null"), [("difference", 0), ("ratio", 1), ("odds-ratio", 1)])
def test_it_excludes_the_null_just_when_fishers_test_rejects(contrast, null):
    x1, x2 = np.mgrid[:13, :10]
    found = bd.interval(bd.TwoSample(x1, 12, x2, 9), "melded", contrast=contrast)
    given_margins = stats.hypergeom(21, x1 + x2, 12)
    np.testing.assert_array_equal(found.lower > null, given_margins.sf(x1 - 1) < 0.025)
    np.testing.assert_array_equal(found.upper < null, given_margins.cdf(x1) < 0.025)


def test_it_excludes_0_just_when_mcnemars_exact_test_rejects():
    b, c, ties = np.mgrid[:13, :13, :2]
    data = bd.Paired(both=7 * ties, first_only=b, second_only=c, neither=np.where(b + c, 0, 1))
    found = bd.interval(data, "melded")
    np.testing.assert_array_equal(found.lower > 0, stats.binom.sf(b - 1, b + c, 0.5) < 0.025)
    np.testing.assert_array_equal(found.upper < 0, stats.binom.cdf(b, b + c, 0.5) < 0.025)


def test_a_p_value_of_just_half_alpha_puts_the_limit_on_the_null():
    assert bd.interval(bd.TwoSample(3, 3, 0, 3), "melded", 0.9).lower == 0
    assert bd.interval(bd.TwoSample(3, 3, 0, 3), "melded", 0.9, "ratio").lower == 1
    pairs = bd.Paired(both=[0, 4], first_only=3, second_only=0, neither=0)
    assert bd.interval(pairs, "melded", 0.75).lower.tolist() == [0, 0]


@pytest.mark.parametrize("contrast", ["difference", "ratio", "odds-ratio"])
def test_large_groups_at_a_high_level(contrast):
    x1, n1, x2, n2, tail = 40, 10**9, 2, 10**8, 2.0**-30
    lower = bd.interval(bd.TwoSample(x1, n1, x2, n2), "melded", 1 - 2 * tail, contrast).lower
    below = tails_and_density(contrast, (x1, n1 - x1 + 1, x2 + 1, n2 - x2), lower, 1e-22)[0]
    assert below == pytest.approx(tail, rel=1e-8)


@pytest.mark.parametrize(("b", "c", "ties"), [(700, 600, 10**6), (9, 0, 0), (1, 40, 1)])
def test_pairs(b, c, ties):
    lower = bd.interval(
        bd.Paired(both=ties, first_only=b, second_only=c, neither=0), "melded"
    ).lower
    assert melded_paired_tail(b, c, ties, 0.95, lower) == pytest.approx(0.025, abs=1e-10)


def test_size_limit():
    assert bd.interval(bd.TwoSample(5 * 10**9, 10**10, 0, 10**10), "melded").lower > 0.49999
    with pytest.raises(ValueError, match=r"at most 10,000,000,000 trials.*10,000,000,001.*'scas'"):
        bd.interval(bd.TwoSample(3, 10, 500, 10**10 + 1), "melded")
