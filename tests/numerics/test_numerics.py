import mpmath
import numpy as np
import pytest

from bayesdiff.numerics.beta import LogitBeta, log_lower_tail
from bayesdiff.numerics.blocks import map_blocks, slices
from bayesdiff.numerics.quadrature import integrate
from bayesdiff.numerics.roots import find_root
from bayesdiff.support.arrays import distinct_rows


def test_roots_and_bounds_without_a_change_of_sign():
    targets = np.array([1e-30, 0.5, 8, -1, 1000])
    roots = find_root(lambda x, rows: x**3 - targets[rows], np.zeros(5), 5)
    np.testing.assert_allclose(roots, np.cbrt(targets).clip(0, 5), rtol=4e-15)


def test_a_root_search_never_swallows_nan():
    with pytest.raises(ArithmeticError, match="not a number"):
        find_root(lambda x, _: x * np.nan, [0], [1])


@pytest.mark.parametrize(
    ("a", "b", "logit"), [(0.05, 3, -900), (4e8, 6e8, -0.4054), (1e9, 2, 20), (2, 0.5, 900)]
)
def test_logit_density_keeps_its_digits(a, b, logit):
    with mpmath.workdps(50):
        logs = -a * mpmath.log1p(mpmath.exp(-logit)) - b * mpmath.log1p(mpmath.exp(logit))
        expected = float(logs - mpmath.log(mpmath.beta(a, b)))
    found = LogitBeta.of(np.array([a], float), np.array([b], float)).log_density(np.array([logit]))
    assert found[0] == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(("a", "b", "logit"), [(3, 9, -1), (0.05, 2, -800), (3000, 7000, -2.2)])
def test_log_tail_where_the_tail_underflows(a, b, logit):
    with mpmath.workdps(60):
        tail = mpmath.betainc(a, b, 0, 1 / (1 + mpmath.exp(-logit)), regularized=True)
    found = log_lower_tail(*np.array([[a], [b], [logit]], float))
    assert found[0] == pytest.approx(float(mpmath.log(tail)), rel=1e-12)


def integral(function):
    one = np.ones(1)
    window = -2 * one, 2 * one
    return integrate(
        lambda t, _: function(t)[None], 0 * one, one, window, np.zeros((1, 1)), 0 * one, False
    )[0, 0]


def test_quadrature_refines_until_a_narrow_feature_is_resolved():
    found = integral(lambda t: np.exp(-(t**2)) + np.exp(-(((t - 2) / 0.1) ** 2)))
    assert found == pytest.approx(1.1 * np.sqrt(np.pi), rel=1e-12)


def test_quadrature_refuses_to_return_an_unconverged_sum():
    with pytest.raises(ArithmeticError, match="did not converge"):
        integral(lambda t: np.exp(-(t**2)) / np.sqrt(np.abs(t - 0.3)))


def test_blocks_cover_the_range_in_order():
    values = np.arange(1000)
    assert np.array_equal(np.concatenate(map_blocks(values.__getitem__, slices(1000, 64))), values)


def test_distinct_rows_agree_with_numpy():
    table = np.random.default_rng(0).integers(4, size=(200, 3))
    _, first, inverse = np.unique(table, axis=0, return_index=True, return_inverse=True)
    np.testing.assert_equal(distinct_rows(*table.T), (first, inverse.ravel()))
