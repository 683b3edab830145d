from itertools import pairwise

import enumeration
import numpy as np
import pytest
from scipy import integrate, stats

import bayesdiff as bd
from bayesdiff.designs import BiasedCoin, MatchedPairs, ParallelArms, PlayTheWinner, SingleArm

MIXTURE = bd.BetaMixture([0.6, 0.4], [bd.Beta(6, 2), "uniform"])


@pytest.mark.parametrize(
    ("design", "prior", "settings"),
    [
        (SingleArm(25), "jeffreys", {}),
        (SingleArm(3000), bd.Beta(2000, 5000), {}),
        (ParallelArms(14, 9), "uniform", {}),
        (ParallelArms(14, 9), "jeffreys", {"contrast": "ratio"}),
        (ParallelArms(6, 9), (MIXTURE, bd.Beta(2, 5)), {"contrast": "odds-ratio"}),
        (ParallelArms(6, 9), "uniform", {"alternative": "less"}),
        (MatchedPairs(9), bd.Dirichlet(both=2, first_only=0.5, second_only=1, neither=3), {}),
        (MatchedPairs(9), "jeffreys", {"contrast": "odds-ratio"}),
        (PlayTheWinner(9), bd.Beta(2, 3), {}),
        (BiasedCoin(9), "uniform", {}),
    ],
    ids=str,
)
def test_a_credible_interval_averaged_over_its_prior_has_its_level(design, prior, settings):
    method = bd.method("equal-tailed" if settings else "hpd", prior=prior)
    found = bd.mean_coverage(design, method, prior, level=0.9, **settings)
    assert found == pytest.approx(0.9, abs=1e-8)


@pytest.mark.parametrize("region", [None, (0.15, 0.6)])
def test_one_arm_against_integrating_the_coverage(region):
    low, high = region or (0, 1)
    lower, upper = bd.interval(bd.OneSample(np.arange(13), 12), "wald")

    def coverage(p):
        return stats.binom.pmf(np.arange(13), 12, p[:, None])[
            :, (lower <= p[0]) & (p[0] <= upper)
        ].sum(1)

    edges = np.unique(np.clip([*lower, *upper], low, high))
    expected = sum(integrate.fixed_quad(coverage, a, b, n=8)[0] for a, b in pairwise(edges))
    found = bd.mean_coverage(SingleArm(12), "wald", region=region)
    assert found == pytest.approx(expected / (high - low), abs=1e-12)


@pytest.mark.parametrize(
    ("design", "method", "contrast"),
    [
        (ParallelArms(7, 5), "wald", "difference"),
        (ParallelArms(7, 5), "koopman", "ratio"),
        (ParallelArms(7, 5), "cornfield", "odds-ratio"),
        (PlayTheWinner(5), "newcombe", "difference"),
    ],
)
@pytest.mark.parametrize("second", [(0.3, 0.95), (0.4, 0.4)])
def test_a_region_against_a_fine_grid(design, method, contrast, second):
    """Midpoints of 97 × 101 cells, or of 9,797 along a line, are good to about 1e-4."""
    p1, p2 = ((np.arange(k) + 0.5) / k for k in ((97, 101) if second[0] < second[1] else (9797, 1)))
    truths = {"p1": 0.1 + 0.6 * p1, "p2": second[0] + (second[1] - second[0]) * p2}
    expected = bd.evaluate(design, method, **truths, contrast=contrast).coverage.mean().item()
    found = bd.mean_coverage(
        design, method, region={"p1": (0.1, 0.7), "p2": second}, contrast=contrast
    )
    assert found == pytest.approx(expected, abs=1e-4)


def test_the_two_routes_agree():
    design = ParallelArms(30, 21)
    whole = bd.mean_coverage(design, "wald")
    assert bd.mean_coverage(design, "wald", region=(0, 1)) == pytest.approx(whole, abs=1e-11)
    one_way = bd.mean_coverage(design, "wald", region={"p1": 0.3})
    other_way = bd.mean_coverage(ParallelArms(21, 30), "wald", region={"p2": 0.3})
    assert one_way == pytest.approx(other_way, abs=1e-11)


def test_a_beta_weight_against_a_double_integral():
    data, _ = enumeration.parallel_arms(2, 1, 0.5, 0.5)
    expected = 0.0
    for x1, x2, lower, upper in zip(data.x1, data.x2, *bd.interval(data, "newcombe"), strict=True):

        def density(p1, p2, x1=x1, x2=x2):
            likelihood = (1 + (x1 == 1)) * p1**x1 * (1 - p1) ** (2 - x1) * (p2 if x2 else 1 - p2)
            return likelihood * 12 * p1 * (1 - p1) ** 2 * 2 * p2

        ends = (lambda p2, d=limit: min(max(p2 + d, 0), 1) for limit in (lower, upper))
        expected += integrate.dblquad(density, 0, 1, *ends, epsabs=1e-11)[0]
    found = bd.mean_coverage(ParallelArms(2, 1), "newcombe", (bd.Beta(2, 3), bd.Beta(2, 1)))
    assert found == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("design", "settings", "words"),
    [
        ([SingleArm(3)], {}, "design must be a design"),
        (SingleArm(3), {"weight": "flat"}, "weight must be one of"),
        (MatchedPairs(3), {"weight": bd.Beta(1, 1)}, "weight must be .* Dirichlet"),
        (MatchedPairs(3), {"region": (0.1, 0.9)}, "region needs one or two arms"),
        (SingleArm(3), {"region": (0.1, 0.9), "weight": "jeffreys"}, "weight='uniform'"),
        (SingleArm(3), {"region": {"p": 0.5}}, "more than a point"),
        (ParallelArms(50_000, 50_000), {}, "hours"),
    ],
)
def test_bad_input_is_refused(design, settings, words):
    with pytest.raises((TypeError, ValueError), match=words):
        bd.mean_coverage(design, "wald", **settings)
