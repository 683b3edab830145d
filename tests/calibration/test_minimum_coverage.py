import numpy as np
import pytest
from scipy import stats

import bayesdiff as bd
from bayesdiff.designs import MatchedPairs, ParallelArms, PlayTheWinner, SingleArm


def coverage_at(design, method, worst, **settings):
    truth = {k: v for k, v in vars(worst).items() if k != "coverage" and v is not None}
    return bd.evaluate(design, method, **truth, **settings).coverage.item()


@pytest.mark.parametrize("n", [1, 20, 500])
@pytest.mark.parametrize("method", ["wilson", "clopper-pearson", "hpd-uniform"])
def test_one_arm_against_every_jump(method, n):
    x = np.arange(n + 1)
    lower, upper = bd.interval(bd.OneSample(x, n), method)
    p = np.clip([*(lower - 1e-13), *(upper + 1e-13)], 0.02, 0.9)[:, None]
    expected = (stats.binom.pmf(x, n, p) * ((lower <= p) & (p <= upper))).sum(axis=1).min()
    worst = bd.minimum_coverage(SingleArm(n), method, (0.02, 0.9))
    assert worst.coverage == pytest.approx(expected, abs=1e-10)
    assert coverage_at(SingleArm(n), method, worst) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("method", ["newcombe", "hpd-uniform", "agresti-caffo"])
def test_two_arms_against_a_fine_line_beside_every_jump(method):
    design, (x1, x2) = ParallelArms(9, 6), np.indices((10, 7))
    lower, upper = bd.interval(bd.TwoSample(x1, 9, x2, 6), method)
    d = np.clip([*(lower.flat[:] - 3e-12), *(upper.flat[:] + 3e-12)], -0.9, 0.9)[:, None]
    p2 = 0.05 + np.maximum(-d, 0) + (0.9 - abs(d)) * np.linspace(0, 1, 301)
    points = {"p1": (p2 + d).ravel(), "p2": p2.ravel()}
    expected = bd.evaluate(design, method, points=points).coverage.min().item()
    # The line's spacing leaves up to about 1e-6 above a smooth minimum.
    assert -1e-6 < bd.minimum_coverage(design, method, (0.05, 0.95)).coverage - expected < 1e-10


def gap_in_the_middle(data, level):
    """Covers everything, but has no interval for one table: the minimum is at no jump."""
    return np.where((data.x1 == 3) & (data.x2 == 5), np.nan, -1), 1.0


def test_a_minimum_away_from_any_jump():
    worst = bd.minimum_coverage(ParallelArms(11, 7), gap_in_the_middle)
    expected = 1 - stats.binom.pmf(3, 11, 3 / 11) * stats.binom.pmf(5, 7, 5 / 7)
    assert worst.coverage == pytest.approx(expected, abs=1e-10)
    assert (worst.p1, worst.p2) == pytest.approx((3 / 11, 5 / 7), abs=1e-4)


@pytest.mark.parametrize(
    ("design", "method", "region", "settings"),
    [
        (ParallelArms(12, 17), "wald", (0, 1), {}),
        (ParallelArms(12, 17), "miettinen-nurminen", (0, 1), {}),
        (ParallelArms(8, 8), "newcombe", (0, 1), {"alternative": "greater", "level": 0.9}),
        (ParallelArms(10, 6), "koopman", (0, 1), {"contrast": "ratio"}),
        (ParallelArms(10, 6), "hpd-jeffreys", (0.1, 0.8), {"contrast": "ratio"}),
        (ParallelArms(10, 6), "cornfield", (0, 1), {"contrast": "odds-ratio"}),
        (PlayTheWinner(10), "agresti-caffo", (0.05, 0.95), {}),
        (MatchedPairs(7), "tango", (0.1, 0.9), {}),
    ],
    ids=str,
)
def test_never_above_a_dense_grid_and_attained_where_it_says(design, method, region, settings):
    worst = bd.minimum_coverage(design, method, region, **settings)
    paired = isinstance(design, MatchedPairs)
    grid = np.linspace(*region, 41 if paired else 151)
    truths = {"p1": grid, "p2": grid} | ({"p11": np.linspace(0, 0.9, 46)} if paired else {})
    assert (
        worst.coverage <= bd.evaluate(design, method, **truths, **settings).coverage.min() + 1e-10
    )
    assert coverage_at(design, method, worst, **settings) == pytest.approx(worst.coverage, abs=1e-8)
    assert region[0] <= min(worst.p1, worst.p2) <= max(worst.p1, worst.p2) <= region[1]


def test_regions_may_be_lines_and_points():
    design = ParallelArms(10, 10)
    on_line = bd.minimum_coverage(design, "newcombe", {"p2": 0.5})
    grid = bd.evaluate(design, "newcombe", p1=np.linspace(0, 1, 20001), p2=0.5).coverage
    assert on_line.p2 == 0.5
    assert -1e-4 < on_line.coverage - grid.min() < 1e-12
    at_point = bd.minimum_coverage(design, "wald", {"p1": 0.9, "p2": 0.9})
    assert at_point.coverage == pytest.approx(0.94972816, abs=1e-8)  # Xia's Table 2.1, recomputed


@pytest.mark.parametrize(
    ("design", "settings", "words"),
    [
        (ParallelArms(3, 3), {"region": (0.9, 0.1)}, "low <= high"),
        (ParallelArms(3, 3), {"region": 0.5}, "region must be a range"),
        (ParallelArms(3, 3), {"region": (0, 2)}, "region must be between 0 and 1"),
        (ParallelArms(3, 3), {"region": {"p": (0, 1)}}, "each key of region"),
        (ParallelArms(3, 3), {"region": "middle"}, "region must be a number"),
        (ParallelArms(316, 316), {}, "100,000 outcomes.*evaluate on a grid"),
        (SingleArm(10**12), {}, "10,000 subjects"),
    ],
)
def test_bad_input_is_refused(design, settings, words):
    with pytest.raises((TypeError, ValueError), match=words):
        bd.minimum_coverage(design, "hpd", **settings)
