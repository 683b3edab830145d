"""The time that an exact credible interval takes for one of a study's many tables.

Studies are refused by it, so it is meant to be right within a factor of three. The figures are
processor time, measured for priors of one to nine components.
"""

from collections.abc import Mapping
from math import prod, sqrt
from typing import Any

from ..contrasts import RATIO, Contrast
from ..data import Data, OneSample, Paired, Stratified, TwoSample
from ..posteriors.distributions.effect import control_parts
from ..posteriors.solvers.all_outcomes import shares_work
from ..posteriors.update import settle_prior
from ..priors import Dirichlet, EffectPrior, components_of
from ..support import costs

# The shortest interval of a mixture needs a search for its modes.
_FOR_MODES = 2.5
_ALONE_UNDER_EFFECT = 0.006


def usual_seconds(data_type: type[Data], contrast: Contrast) -> float:
    """Return the time under one Beta or Dirichlet prior, where tables share their work."""
    if data_type is Stratified:
        return costs.CREDIBLE_STRATA
    if data_type is OneSample:
        return costs.CREDIBLE_ONE_SAMPLE
    return (
        costs.CREDIBLE_PAIRED_RATIO
        if data_type is Paired and contrast is RATIO
        else costs.CREDIBLE_SHARED
    )


def extra_seconds(
    data_type: type[Data], hpd: bool, largest_group: int, level: float, options: Mapping[str, Any]
) -> float:
    """Return what a mixture prior, or tables that share no work, add to `usual_seconds`."""
    prior = settle_prior(data_type, options.get("prior"))
    if isinstance(prior, Dirichlet | str):
        return 0.0
    if isinstance(prior, EffectPrior):
        # A study's outcomes share their work, but for a few in each patch of neighbours.
        share = _ALONE_UNDER_EFFECT if data_type is TwoSample and shares_work(0, level) else 1
        return costs.EFFECT_POSTERIOR * share * len(control_parts(prior))
    counts = [len(components_of(each)) for each in (prior if isinstance(prior, tuple) else [prior])]
    if data_type is Stratified:
        return costs.CREDIBLE_STRATA * (sum(counts) / 2 - 1)
    parts = prod(counts)
    alone = parts * (_FOR_MODES if hpd and parts > 1 else 1)
    if data_type is OneSample:
        return costs.CREDIBLE_ONE_SAMPLE * (alone - 1)
    if shares_work(largest_group, level):
        return costs.CREDIBLE_SHARED * (sqrt(alone) - 1)
    return costs.CREDIBLE_ALONE * alone - costs.CREDIBLE_SHARED
