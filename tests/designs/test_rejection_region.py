"""The traced region holds just the tables that meet its rule when each is computed."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayesdiff as bd
from bayesdiff.contrasts import CONTRASTS, PROPORTION
from bayesdiff.designs.rejection_region import IntervalExcludes, Lines, PosteriorExceeds
from bayesdiff.methods.procedure import prepare

PRIOR = bd.Beta(0.5, 0.5), bd.BetaMixture([0.9, 0.1], [bd.Beta(50, 150), bd.Beta(1, 1)])


@pytest.mark.parametrize(("greater", "threshold"), [(True, 0.975), (False, 0.9), (True, 0.1)])
@pytest.mark.parametrize(
    ("contrast", "margin"), [("difference", -0.1), ("ratio", 1.3), ("odds-ratio", 1.0)]
)
def test_a_posterior_probability_of_two_arms(contrast, margin, greater, threshold):
    x1, x2 = np.arange(18), np.arange(13)
    posterior = bd.posterior(bd.TwoSample(x1[:, None], 17, x2, 12), PRIOR, contrast)
    exceeds = (posterior.sf if greater else posterior.cdf)(margin) > threshold
    region = PosteriorExceeds(bd.TwoSample, PRIOR, CONTRASTS[contrast], margin, threshold, greater)
    assert np.array_equal(region.grid((17, 12), x1, x2), exceeds)


def test_one_arm_of_many_sizes():
    x, n = np.arange(301)[:, None], np.arange(1, 301)
    falls_short = (stats.beta.sf(0.3, x + 2, np.maximum(n - x, 0) + 3) <= 0.95) & (x <= n)
    region = PosteriorExceeds(bd.OneSample, bd.Beta(2, 3), PROPORTION, 0.3, 0.95, True)
    edge = region.edges(Lines(n, 0 * n, 0 * n, 0 * n, n)).above_from
    assert edge.tolist() == falls_short.sum(axis=0).tolist()


@pytest.mark.parametrize("island", [0, 2, 52, 57, 99])
def test_a_region_that_is_no_staircase_is_noticed_and_computed_whole(island):
    def formula(data, level):
        lower = np.where((data.x >= 55) != (data.x == island), 0.5, 0.0)
        return lower, np.ones(data.shape)

    procedure = prepare("wald", bd.OneSample, alternative="greater")
    procedure = replace(procedure, definition=replace(procedure.definition, function=formula))
    region, x = IntervalExcludes(procedure, 0.45, 0.45), np.arange(101)
    assert not region.edges(Lines.of((100, 0), 0, 0, 100)).is_valid.any()
    assert np.array_equal(region.grid((100, 0), x, np.array([0]))[:, 0], (x >= 55) != (x == island))
