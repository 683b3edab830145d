"""Warnings that the credible interval of a weighted difference will not cover at its level."""

import numpy as np

from ...contrasts import DIFFERENCE, Contrast
from ...data import Data, Stratified, floats_of, observed, stratum_weights
from ...priors import PriorLike, is_improper
from ...support.arrays import Bools, Floats
from ...support.notices import notify
from ..conjugate import conjugate_law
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
_LARGEST_PULL = 1 / 3
_LEAST_SHARE_OF_VARIANCE = 0.87


def notice_strata(data: Data, prior: PriorLike, contrast: Contrast) -> None:
    """Give notice of the studies in a 1-D array whose posterior under a settled prior misleads."""
    if not isinstance(data, Stratified) or contrast is not DIFFERENCE:
        return
    several = np.count_nonzero(stratum_weights(data), axis=-1) > 1
    if not several.any():
        return
    if prior == OVERALL or is_improper(prior):
        notify(STRATA_TOO_SMALL, int(_too_small(data[several]).sum()))
    else:
        notify(PULLED_BY_PRIOR, int(_pulled(data[several], prior).sum()))


def _too_small(data: Stratified) -> Bools:
    weights, n = stratum_weights(data), np.maximum([data.n1, data.n2], 1.0)
    needed = weights**2 / n
    given = (needed * (n - 1) / (n + 1)).sum(axis=(0, -1))
    return given < _LEAST_SHARE_OF_VARIANCE * needed.sum(axis=(0, -1))


def _pulled(data: Stratified, prior: PriorLike) -> Bools:
    weights, groups = arm_posteriors(data, prior)
    mean, variance = StratumTerms.of(weights, *groups).cumulants()[:2]
    x1, n1, x2, n2 = totals = [(count * (weights > 0)).sum(axis=-1) for count in floats_of(data)]
    in_one_table: Floats = conjugate_law(totals, prior, DIFFERENCE).moments()[0] - x1 / n1 + x2 / n2
    excess = mean - observed(data, DIFFERENCE) - in_one_table
    return excess**2 > _LARGEST_PULL**2 * variance
