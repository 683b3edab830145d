"""Each contrast of pairs in each call of the harness, against sums written out."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

import bayesdiff as bd

N = 7
DESIGN = bd.designs.MatchedPairs(N)
COUNTS = np.array([(*cells, N - sum(cells)) for cells in product(range(N + 1), repeat=3)])
COUNTS = COUNTS[COUNTS[:, 3] >= 0]
TABLES = bd.Paired(
    **dict(zip(["both", "first_only", "second_only", "neither"], COUNTS.T, strict=True))
)
TRUTH = {"p1": 0.8, "p2": 0.3, "p11": 0.25}
CHANCES = stats.multinomial.pmf(COUNTS, N, [0.25, 0.55, 0.05, 0.15])


@pytest.mark.parametrize(
    ("contrast", "method", "true", "margin"),
    [
        ("difference", "melded", 0.5, -0.1),
        ("ratio", "tang", 8 / 3, 0.9),
        ("ratio", "equal-tailed", 8 / 3, 0.9),
        ("efficacy", "bonett-price", -5 / 3, 0.1),
        ("odds-ratio", "mid-p", 11, 0.9),
    ],
)
def test_coverage_and_power(contrast, method, true, margin):
    lower, upper = bd.interval(TABLES, method, contrast=contrast)
    coverage = bd.evaluate(DESIGN, method, contrast=contrast, **TRUTH)["coverage"].item()
    assert coverage == pytest.approx(CHANCES @ ((lower <= true) & (true <= upper)), abs=1e-11)
    power = bd.power(DESIGN, method, contrast=contrast, margin=margin, **TRUTH)
    assert power == pytest.approx(CHANCES @ ((lower > margin) | (upper < margin)), abs=1e-11)


@pytest.mark.parametrize(("contrast", "method"), [("ratio", "tang"), ("odds-ratio", "wilson")])
def test_mean_coverage(contrast, method):
    # Under the uniform weight all tables are equally likely.
    inside = bd.posterior(TABLES, contrast=contrast).prob_between(
        *bd.interval(TABLES, method, contrast=contrast)
    )
    found = bd.mean_coverage(DESIGN, method, contrast=contrast)
    assert found == pytest.approx(inside.mean(), abs=1e-10)


def test_a_credible_interval_for_the_ratio_has_its_level_on_average():
    found = bd.mean_coverage(DESIGN, "equal-tailed-jeffreys", "jeffreys", contrast="ratio")
    assert found == pytest.approx(0.95, abs=1e-9)


@pytest.mark.parametrize(("contrast", "method"), [("ratio", "tang"), ("odds-ratio", "wilson")])
@pytest.mark.parametrize(
    "region",
    [
        {"p1": (0.01, 0.99), "p2": (0.01, 0.99)},
        {"p1": (0.6, 0.9), "p2": (0.2, 0.5)},
        {"p1": (0.3, 0.3), "p2": (0.3, 0.6)},
        {"p1": (0.3, 0.3), "p2": (0.3, 0.3)},
    ],
)
def test_minimum_coverage_is_reached_and_below_a_grid(contrast, method, region):
    def coverage(**truths):
        return bd.evaluate(DESIGN, method, contrast=contrast, **truths)["coverage"].min().item()

    worst = bd.minimum_coverage(DESIGN, method, region, contrast=contrast)
    for name, (low, high) in region.items():
        assert low - 1e-12 <= getattr(worst, name) <= high + 1e-12
    reached = coverage(p1=worst.p1, p2=worst.p2, p11=worst.p11)
    assert worst.coverage == pytest.approx(reached, abs=1e-7)
    grid = {name: np.unique(np.linspace(*ends, 21)) for name, ends in region.items()}
    assert worst.coverage <= coverage(**grid, p11=np.linspace(0, 1, 41)) + 1e-11


@pytest.mark.parametrize(("contrast", "method"), [("ratio", "tang"), ("odds-ratio", "wilson")])
def test_calibrate(contrast, method):
    calibrated = bd.calibrate(DESIGN, method, criterion="mean", contrast=contrast)
    found = bd.mean_coverage(DESIGN, calibrated, contrast=contrast)
    assert found == pytest.approx(0.95, abs=1e-6)
