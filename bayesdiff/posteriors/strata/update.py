"""Bayes' rule for strata: from counts and a prior to the posterior of an effect over all strata."""

import numpy as np

from ...contrasts import DIFFERENCE, ODDS_RATIO, RATIO, Contrast
from ...data import Stratified, floats_of
from ...data.stratified import notice_empty_arms, posterior_weights, without_counts
from ...priors import (
    Beta,
    EffectPrior,
    PriorLike,
    as_prior_pair,
    check_proper,
    components_of,
    describe,
)
from ...support.arrays import Floats
from ..conjugate import check_total, conjugate_law, update_group
from ..distributions.law import Law
from .common_odds_ratio import CommonOddsRatio, LogOddsPrior
from .terms import StratumTerms
from .weighted_difference import WeightedDifference

#: The prior that gives a stratum of weight w a Beta(w, w) in each arm. The weights add up to 1, so
#: it is worth one table's uniform prior (compare Berger, Bernardo and Sun 2015).
OVERALL = "overall"
STRATA_CONTRASTS = (DIFFERENCE, ODDS_RATIO)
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
    if isinstance(prior, EffectPrior):
        _check_effect_prior(prior, contrast)
    notice_empty_arms(data)
    return (_weighted_difference if contrast is DIFFERENCE else _common_odds_ratio)(data, prior)


def _check_effect_prior(prior: EffectPrior, contrast: Contrast) -> None:
    if prior._base is not ODDS_RATIO or contrast is not ODDS_RATIO:
        raise ValueError(
            "with strata, an EffectPrior must be on the odds ratio, and contrast must be "
            f"'odds-ratio'; got a prior on the {prior.contrast} and contrast {contrast.name!r}"
        )
    if prior.control != Beta(1, 1):
        given = "mean_logit" if prior.control is None else f"control={describe(prior.control)}"
        raise ValueError(
            "with strata, an EffectPrior must leave out control and mean_logit, since the "
            f"conditional likelihood is free of the strata's own rates; got {given}"
        )


def _common_odds_ratio(data: Stratified, prior: PriorLike) -> Law:
    if data.weights is not None:
        raise ValueError(
            "weights must be None for the common odds ratio, whose likelihood weighs the strata "
            "itself. Use data.with_weights(None), or with your weights the difference"
        )
    pair = as_prior_pair("uniform") if prior == OVERALL else check_proper("prior", prior)
    x1, n1, x2, n2 = floats_of(data)
    check_total(max(n1.max(), n2.max()))
    return CommonOddsRatio(np.hstack([x1, n1 - x1, x2, n2 - x2]).T, LogOddsPrior.of(pair))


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
