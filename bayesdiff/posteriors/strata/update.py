"""Bayes' rule for strata: from counts and a prior to the posterior of an effect over all strata."""

import numpy as np

from ...contrasts import DIFFERENCE, RATIO, Contrast
from ...data import Stratified, floats_of
from ...data.stratified import notice_empty_arms, posterior_weights, without_counts
from ...priors import PriorLike, as_prior_pair, components_of
from ...support.arrays import Floats
from ..conjugate import check_total, conjugate_law, update_group
from ..distributions.law import Law
from .terms import StratumTerms
from .weighted_difference import WeightedDifference

#: The prior that gives a stratum of weight w a Beta(w, w) in each arm. The weights add up to 1, so
#: it is worth one table's uniform prior (compare Berger, Bernardo and Sun 2015).
OVERALL = "overall"
STRATA_CONTRASTS = (DIFFERENCE,)
SMALLEST_REPEATED_SHAPE = 0.05
# A stratum of less weight than this cannot move the sum by one rounding error.
_SMALLEST_OVERALL_SHAPE = 1e-20
_MOST_TERMS = 10_000_000


def strata_law(data: Stratified, prior: PriorLike, contrast: Contrast) -> Law:
    """Return the posterior of a 1-D array of studies under a settled prior."""
    if contrast is RATIO:
        raise ValueError(
            "contrast must be 'difference' or 'odds-ratio' for the posterior of stratified data; "
            "got one based on the ratio. For a common ratio use bd.interval with "
            "'miettinen-nurminen' or 'mantel-haenszel'"
        )
    notice_empty_arms(data)
    if contrast is DIFFERENCE:
        return _weighted_difference(data, prior)
    raise ValueError("contrast must be 'difference' for the posterior of stratified data")


def before_data(data: Stratified, contrast: Contrast) -> Stratified:
    """Return the strata without subjects, whose posterior is the prior of this contrast."""
    return without_counts(data) if contrast is DIFFERENCE else Stratified([0], 0, 0, 0)


def arm_posteriors(data: Stratified, prior: PriorLike) -> tuple[Floats, list[Floats]]:
    """Return the weights (studies, strata), and each group's Beta mixture in every stratum.

    A group is its log mixing weights and its two shapes: (3, components, studies * strata).
    """
    weights = posterior_weights(data)
    # A stratum without weight plays no part, so its counts must meet no limit.
    counts = np.where(weights > 0, floats_of(data), [[[1]], [[2]], [[1]], [[2]]]).reshape(4, -1)
    arms = list(zip(counts[::2], counts[1::2], strict=True))
    if prior == OVERALL:
        check_total(counts.max())
        shape = np.maximum(weights.ravel(), _SMALLEST_OVERALL_SHAPE)
        return weights, [np.array([0 * x, shape + x, shape + (n - x)])[:, None] for x, n in arms]
    return weights, [
        np.stack([[log_share, *shapes] for log_share, shapes in update_group(each, *arm)], axis=1)
        for each, arm in zip(prior, arms, strict=True)
    ]


def _weighted_difference(data: Stratified, prior: PriorLike) -> Law:
    pair = as_prior_pair("uniform") if prior == OVERALL else prior
    if (size := data.x1.size * max(len(components_of(each)) for each in pair)) > _MOST_TERMS:
        raise ValueError(
            f"studies times strata times prior components must be at most {_MOST_TERMS:,}; "
            f"got {size:,}. Work in batches"
        )
    if data.x1.shape[-1] == 1:
        return conjugate_law([count[:, 0] for count in floats_of(data)], pair, DIFFERENCE)
    weights, groups = arm_posteriors(data, prior)
    least = min(group[1:].min() for group in groups)
    if prior != OVERALL and least < SMALLEST_REPEATED_SHAPE:
        raise ValueError(
            f"with strata, prior shapes must be at least {SMALLEST_REPEATED_SHAPE} wherever a "
            f"count is 0; got {least:g}. Use 'overall' or 'jeffreys'"
        )
    return WeightedDifference.of(StratumTerms.of(weights, *groups))
