"""Mixtures and ratios on the path that solves a design's outcomes at once."""

import numpy as np
import pytest
from accuracy import shared_path_errors
from oracle import tails_and_density

import bayesdiff as bd
from bayesdiff.posteriors.solvers.all_outcomes import shared_limits

ROBUST = bd.BetaMixture([0.9, 0.1], [bd.Beta(50, 150), "uniform"])


def all_tables(n1, n2):
    return bd.TwoSample(np.arange(n1 + 1)[:, None], n1, np.arange(n2 + 1), n2)


@pytest.mark.parametrize("kind", ["hpd", "equal-tailed", "hpd-log"])
@pytest.mark.parametrize("contrast", ["ratio", "odds-ratio"])
@pytest.mark.parametrize(("n2", "prior"), [(24, "uniform"), (17, "jeffreys")])
def test_ratios_agree_with_single_tables(n2, prior, contrast, kind):
    assert shared_path_errors(24, n2, prior, contrast, kind)["gap"] < 1e-10


@pytest.mark.parametrize(
    ("contrast", "kind", "prior"),
    [
        ("difference", "hpd", ("uniform", ROBUST)),
        ("difference", "equal-tailed", (ROBUST, ROBUST)),
        ("ratio", "hpd", ("uniform", ROBUST)),
        ("odds-ratio", "hpd-log", ("jeffreys", ROBUST)),
    ],
)
def test_mixtures_agree_with_single_tables(contrast, kind, prior):
    found = shared_path_errors(70, 14, prior, contrast, kind, 0.8, sample=20)
    assert found["gap"] < 1e-10
    assert found["several missed"] == 0
    assert (found["several"] > 0) == (kind != "equal-tailed")


@pytest.mark.parametrize("contrast", ["difference", "ratio", "odds-ratio"])
def test_shared_limits_of_a_mixture_hold_the_oracles_tails(contrast):
    law = bd.posterior(all_tables(30, 20), ("uniform", ROBUST), contrast)._law
    limits = shared_limits(law, 0.95, shortest=False)[0]
    assert np.isnan(limits).mean() < 0.02
    weights = bd.posterior(bd.OneSample(12, 20), ROBUST).as_prior().weights
    tails = [
        np.dot(weights, [tails_and_density(contrast, (8, 24, *s), x) for s in [(62, 158), (13, 9)]])
        for x in limits[:, 7 * 21 + 12]
    ]
    assert [tails[0][0], tails[1][1]] == pytest.approx([0.025, 0.025], abs=1e-11)
