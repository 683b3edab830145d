"""Small inputs on which other packages have given wrong answers, with the right ones."""

import numpy as np
import pytest

import bayesdiff as bd
from bayesdiff.methods.one_sample import beta_quantile


@pytest.mark.parametrize(
    ("data", "method", "level", "expected"),
    [
        (bd.OneSample(0, 18), "clopper-pearson", 0.99, (0, 0.2549850285)),
        (bd.OneSample(0, 500), "clopper-pearson", 1 - 0.001 / 501, (0, 0.02725666332)),
        (bd.OneSample(38, 38), "wilson", 0.95, (0.9081901318, 1)),
        (bd.OneSample(0, 77), "wilson", 0.95, (0, 0.04751842528)),
        (bd.TwoSample(0, 10, 0, 20), "miettinen-nurminen", 0.95, (-0.1657602275, 0.2843813395)),
        (bd.TwoSample(0, 10, 0, 20), "mee", 0.95, (-0.1611251581, 0.2775327999)),
        (bd.TwoSample(5, 10, 5, 10), "wald-cc", 0.95, (-0.5382612703, 0.5382612703)),
    ],
)
def test_known_answers(data, method, level, expected):
    found = bd.interval(data, method, level, clip=False)
    for limit, right in zip(found, expected, strict=True):
        assert limit == (right if right in (0, 1) else pytest.approx(right, abs=1e-10))


def test_quantile_of_a_lopsided_beta():
    mirrored = beta_quantile(np.array([66334470.0]), np.array([75.0]), 1 - 0.9999999999997369)
    assert 1 / (1 + np.exp(mirrored[0])) == pytest.approx(2.343620803e-06, rel=1e-9)


def test_no_numbers_from_no_data():
    with pytest.raises(ValueError, match="at least one trial"):
        bd.interval(bd.OneSample(0, 0), "agresti-coull")


def test_the_estimate_is_not_the_shrunken_centre():
    assert bd.interval(bd.OneSample(20, 253), "agresti-coull").estimate == 20 / 253


@pytest.mark.parametrize("dtype", [np.int32, np.int64])
def test_no_integer_overflow(dtype):
    found = bd.interval(bd.OneSample(dtype(1000000), dtype(5779050)), "wald")
    assert tuple(found) == pytest.approx((0.1727304072, 0.1733472353), abs=1e-10)


def test_santner_snell_counts_ties_that_floats_would_break():
    # Each is a difference of 1/10, and so has the same interval.
    x1, x2 = np.arange(1, 11), np.arange(0, 19, 2)
    assert len(set(x1 / 10 - x2 / 20)) > 1
    found = [
        tuple(bd.interval(bd.TwoSample(a, 10, b, 20), "santner-snell"))
        for a, b in zip(x1, x2, strict=True)
    ]
    assert len(set(found)) == 1


def test_arcsine_angles_do_not_fold_back():
    assert bd.interval(bd.OneSample(1, 1), "arcsine").upper == 1
    assert bd.interval(bd.OneSample(0, 1), "arcsine").lower == 0


@pytest.mark.parametrize(
    ("contrast", "method"),
    [("ratio", name) for name in ("koopman", "miettinen-nurminen", "mover-wilson")]
    + [("odds-ratio", name) for name in ("miettinen-nurminen", "cornfield", "mid-p")],
)
def test_unbounded_ratios(contrast, method):
    lower, upper = bd.interval(bd.TwoSample([0, 0, 3], 9, [0, 3, 0], 7), method, contrast=contrast)
    assert (lower == 0).tolist() == [True, True, False]
    assert (upper == np.inf).tolist() == [True, False, True]
