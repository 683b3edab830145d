"""Warnings that the credible interval of a weighted difference will not cover at its level."""

import numpy as np

from ...contrasts import DIFFERENCE, Contrast
from ...data import Data, Stratified, floats_of, observed, stratum_weights
from ...priors import PriorLike, components_of, is_improper
from ...support.arrays import Floats
from ...support.notices import notify
from ..conjugate import LARGEST_TOTAL, conjugate_law
from .terms import StratumTerms
from .update import OVERALL, arm_posteriors

PULLED_BY_PRIOR = (
    "the prior is repeated in every stratum, which has moved the posterior mean by over a third of "
    "a standard deviation more than it would in one table, so the coverage may be far below the "
    "level. Use the prior 'overall', or the method 'scas'"
)
STRATA_TOO_SMALL = (
    "the strata are so small that the credible interval for the difference is too short. Use the "
    "method 'scas', or the posterior of the common odds ratio"
)
# By the normal approximation the first costs a 95% interval 1.3 points of coverage, and the second
# 1.9. `benchmarks/strata_coverage.py` simulates the coverage and the share of trials that warn.
_LARGEST_SHIFT = 1 / 3
_LEAST_SHARE_OF_VARIANCE = 0.86


def notice_strata(data: Data, prior: PriorLike, contrast: Contrast) -> None:
    """Give notice of the studies in a 1-D array whose posterior under a settled prior misleads."""
    if not isinstance(data, Stratified) or contrast is not DIFFERENCE:
        return
    several = np.count_nonzero(stratum_weights(data), axis=-1) > 1
    if not several.any():
        return
    data = data[several]
    too_short = _share_of_variance(data, prior) < _LEAST_SHARE_OF_VARIANCE
    notify(STRATA_TOO_SMALL, int(too_short.sum()))
    # Haldane's prior moves no mean, and may leave a study without a posterior.
    if prior != OVERALL and not is_improper(prior):
        pulled = np.abs(_excess_shift(data, prior)) > _LARGEST_SHIFT
        notify(PULLED_BY_PRIOR, int(pulled.sum()))


def _share_of_variance(data: Stratified, prior: PriorLike) -> Floats:
    """Return the expected posterior variance over the sampling variance of the posterior mean.

    With many strata the overall prior adds nothing to an arm of n, whose share is then
    (n − 1) / (n + 1). The share is taken at proportions of a half and at each stratum's own, and
    the lower is returned: small strata hold most of the variance if events are rare in large ones.
    """
    weights, n = stratum_weights(data), np.maximum([data.n1, data.n2], 1.0)
    shape = weights
    if prior != OVERALL:
        least = [min(beta.a + beta.b for _, beta in components_of(each)) for each in prior]
        shape = np.reshape(least, (2, 1, 1)) / 2
    scale, size, events = (weights / (n + 2 * shape)) ** 2, n.sum(axis=0), data.x1 + data.x2
    # Both variances are linear in a stratum's p (1 − p), which `own` estimates without bias.
    sampling = (scale * n).sum(axis=0)
    slope = (scale * n * (n - 1) / (n + 2 * shape + 1)).sum(axis=0)
    intercept = (scale * shape * (n + shape) / (n + 2 * shape + 1)).sum(axis=(0, -1))
    own = events * (size - events) / (size * (size - 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        at_half, at_own = (
            (intercept + (slope * each).sum(axis=-1)) / (sampling * each).sum(axis=-1)
            for each in (0.25, own)
        )
    return np.fmin(at_half, at_own)


def _excess_shift(data: Stratified, prior: PriorLike) -> Floats:
    """Return the posterior mean less the estimate, less the same for the table of the totals.

    It is in posterior standard deviations.
    """
    weights, groups = arm_posteriors(data, prior)
    mean, variance = StratumTerms.of(weights, *groups).cumulants()[:2]
    totals = (np.array(floats_of(data)) * (weights > 0)).sum(axis=-1)
    # The totals may pass the limit that each stratum meets.
    x1, n1, x2, n2 = totals = totals * np.minimum(0.5 * LARGEST_TOTAL / totals.max(axis=0), 1)
    in_one_table = conjugate_law(list(totals), prior, DIFFERENCE).moments()[0] - (x1 / n1 - x2 / n2)
    return (mean - observed(data, DIFFERENCE) - in_one_table) / np.sqrt(variance)
