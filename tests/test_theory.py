"""Each expansion against exact sums: its error must fall at the order that it claims."""

import enumeration
import numpy as np
import pytest
from scipy import stats

import bayesdiff as bd
from bayesdiff import theory


def wald_statistic(n1, n2, p1, p2):
    data, chances = enumeration.parallel_arms(n1, n2, p1, p2)
    h1, h2 = data.x1 / n1, data.x2 / n2
    error = np.sqrt(h1 * (1 - h1) / n1 + h2 * (1 - h2) / n2)
    return (h1 - h2 - (p1 - p2))[error > 0] / error[error > 0], chances[error > 0]


def test_reference_values():
    # Recomputed independently from Xia's (2002) corrected formulas.
    found = theory.wald_coverage(50, [50, 100], 0.9, [0.1, 0.8])
    np.testing.assert_allclose(found, [0.928162, 0.944228], atol=5e-7, rtol=0)
    assert theory.wald_bias(100, 100, 0.9, 0.1) == pytest.approx(0.099938, abs=5e-7)


@pytest.mark.parametrize(("p1", "p2", "level"), [(0.9, 0.13, 0.95), (0.83, 0.31, 0.9)])
def test_wald_coverage_is_the_trend_of_the_exact_one(p1, p2, level):
    # Averaging over nearby truths smooths the saw-tooth away.
    near = {"p1": p1 + np.linspace(-0.02, 0.02, 41), "p2": p2 + np.linspace(-0.0213, 0.0213, 41)}
    exact = bd.evaluate(bd.designs.ParallelArms(150, 233), "wald", **near, level=level).coverage
    smooth = theory.wald_coverage(150, 233, near["p1"][:, None], near["p2"], level).mean()
    assert abs(exact.mean() - smooth) < 0.05 * (level - smooth)


@pytest.mark.parametrize(("p1", "p2"), [(0.9, 0.1), (0.8, 0.45)])
def test_wald_bias_has_an_error_of_its_order(p1, p2):
    errors = [
        np.dot(*wald_statistic(n, 2 * n, p1, p2)) - theory.wald_bias(n, 2 * n, p1, p2)
        for n in (150, 300)
    ]
    assert errors[0] / errors[1] == pytest.approx(2**2.5, rel=0.1)


@pytest.mark.parametrize("method", ["wald", "wald-cc", "agresti-caffo", "approximate-bayes"])
def test_expected_length_has_an_error_of_its_order(method):
    sizes = np.array([400, 800])
    designs = [bd.designs.ParallelArms(n, 3 * n // 2) for n in sizes]
    exact = bd.evaluate(designs, method, p1=0.15, p2=0.6, level=0.9, clip=False).mean_length[0]
    errors = exact.values - theory.expected_length(method, sizes, 3 * sizes // 2, 0.15, 0.6, 0.9)
    assert errors[0] / errors[1] == pytest.approx(2**2.5, rel=0.1)


def assert_beats_the_normal_law(statistic, chances, cdf):
    """Compare through a Gaussian kernel, which the lattice term does not survive."""
    t, centres = np.linspace(-7, 7, 1401), np.array([[-2], [-1], [0], [1], [2]])
    exact = stats.norm.sf(statistic, centres, 0.4) @ chances
    kernel = stats.norm.pdf(t, centres, 0.4) * 0.01
    error, of_normal = (
        np.abs(kernel @ values - exact).max() for values in (cdf(t), stats.norm.cdf(t))
    )
    assert error < 0.15 * of_normal


def test_edgeworth_for_two_samples():
    truth = (400, 550, 0.1, 0.6)
    assert_beats_the_normal_law(*wald_statistic(*truth), lambda t: theory.edgeworth_cdf(t, *truth))


def test_edgeworth_for_pairs():
    n, (first, second) = 600, np.indices((200, 60)).reshape(2, -1)
    chances = stats.multinomial.pmf(np.c_[first, second, n - first - second], n, [0.15, 0.02, 0.83])
    difference, discordant = (first - second)[1:] / n, (first + second)[1:] / n
    statistic = (difference - 0.13) / np.sqrt((discordant - difference**2) / n)
    assert_beats_the_normal_law(
        statistic, chances[1:], lambda t: theory.paired_edgeworth_cdf(t, n, 0.45, 0.32, 0.3)
    )


def test_edgeworth_is_normal_where_the_statistic_is_symmetric():
    t = np.array([-np.inf, -1.0, 0.3, np.inf])
    np.testing.assert_allclose(theory.edgeworth_cdf(t, 20, 20, 0.2, 0.2), stats.norm.cdf(t))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: theory.wald_coverage(0, 5, 0.5, 0.5), "n1 must be a whole number"),
        (lambda: theory.wald_coverage(5, 5, 0.5, 0.5, 95), "use 0.95"),
        (lambda: theory.wald_bias(5, 5, 0, 1), "variance of the difference must be positive"),
        (lambda: theory.wald_bias([5, 6], 5, [0.1] * 3, 0.5), "must broadcast"),
        (lambda: theory.expected_length("newcombe", 5, 5, 0.5, 0.5), "method must be one of"),
        (lambda: theory.edgeworth_cdf(np.nan, 5, 5, 0.5, 0.5), "t must be a number"),
        (lambda: theory.edgeworth_cdf(0, 5, 5, "half", 0.5), "p1 must be a number"),
        (lambda: theory.paired_edgeworth_cdf(0, 5, 0.5, 0.5, [0.1, 0.6]), "p11 must be from"),
        (lambda: theory.paired_edgeworth_cdf(0, 5, 0.5, 0.5, 0.5), "must be positive"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()
