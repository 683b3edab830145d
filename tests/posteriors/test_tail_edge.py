"""The traced edge parts the tables just as their own tail probabilities do."""

import numpy as np
import pytest
from scipy import stats

import bayesdiff as bd
from bayesdiff.contrasts import CONTRASTS, PROPORTION
from bayesdiff.posteriors.tail_edge import tail_edge

PRIOR = bd.Beta(0.5, 0.5), bd.BetaMixture([0.9, 0.1], [bd.Beta(50, 150), bd.Beta(1, 1)])


@pytest.mark.parametrize(("greater", "threshold"), [(True, 0.975), (False, 0.9), (True, 0.1)])
@pytest.mark.parametrize(
    ("contrast", "margin"), [("difference", -0.1), ("ratio", 1.3), ("odds-ratio", 1.0)]
)
def test_two_arms(contrast, margin, greater, threshold):
    x1, x2 = np.arange(18)[:, None], np.arange(13)
    posterior = bd.posterior(bd.TwoSample(x1, 17, x2, 12), PRIOR, contrast)
    exceeds = (posterior.sf if greater else posterior.cdf)(margin) > threshold
    edge = tail_edge(PRIOR, CONTRASTS[contrast], margin, threshold, 17, x2, 12, greater=greater)
    assert np.array_equal(x1 >= edge if greater else x1 < edge, exceeds)


def test_one_arm_of_many_sizes():
    x, n = np.arange(301)[:, None], np.arange(1, 301)
    falls_short = (stats.beta.sf(0.3, x + 2, np.maximum(n - x, 0) + 3) <= 0.95) & (x <= n)
    edge = tail_edge(bd.Beta(2, 3), PROPORTION, 0.3, 0.95, n)
    assert edge.tolist() == falls_short.sum(axis=0).tolist()
