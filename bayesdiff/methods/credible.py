"""Exact credible intervals, for every kind of data and every contrast that has a posterior."""

from collections.abc import Mapping
from functools import partial
from math import prod, sqrt
from typing import Any

from ..contrasts import DIFFERENCE, ODDS_RATIO, PROPORTION, RATIO, Contrast
from ..data import Data, OneSample, Paired, Stratified, TwoSample
from ..posteriors.conflict import notice_conflict
from ..posteriors.conjugate import check_total
from ..posteriors.distributions.effect import check_trials, control_parts
from ..posteriors.solvers.all_outcomes import shares_work
from ..posteriors.solvers.limits import SEVERAL_MODES, credible_limits
from ..posteriors.strata.cautions import notice_strata
from ..posteriors.strata.update import STRATA_CONTRASTS
from ..posteriors.swapping import notice_swap
from ..posteriors.update import default_prior, posterior_law, settle_prior
from ..priors import Dirichlet, EffectPrior, PriorLike, components_of
from ..support import costs
from ..support.arrays import Floats, Limits
from ..support.notices import notify
from .improper import where_proper
from .registry import register

# The shortest interval of a mixture needs a search for its modes.
_FOR_MODES = 2.5
# Under a prior on the effect: the cost of a table in a large design, and that of a small design,
# as multiples of that of a table alone.
_IN_LARGE_DESIGN, _SMALL_DESIGN = 0.006, 30
POSTERIORS: tuple[tuple[type[Data], Contrast], ...] = (
    (OneSample, PROPORTION),
    (TwoSample, DIFFERENCE),
    (TwoSample, RATIO),
    (TwoSample, ODDS_RATIO),
    (Paired, DIFFERENCE),
    (Paired, RATIO),
    (Paired, ODDS_RATIO),
    *((Stratified, contrast) for contrast in STRATA_CONTRASTS),
)


def usual_seconds(data_type: type[Data], contrast: Contrast) -> float:
    """Return the time for one of a study's many tables, under one Beta or Dirichlet prior."""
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
        share = min(1.0, max(_IN_LARGE_DESIGN, _SMALL_DESIGN / (largest_group + 1) ** 2))
        share = share if data_type is TwoSample and shares_work(0, level) else 1.0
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


def _solve(contrast: Contrast, data: Data, level: float, prior: PriorLike, **kind: bool) -> Limits:
    law = posterior_law(data, settle_prior(type(data), prior), contrast)
    (lower, upper), several = credible_limits(law, level, **kind)
    notify(SEVERAL_MODES, int(several.sum()))
    return lower, upper


@where_proper
def _limits(contrast: Contrast, hpd: bool, data: Data, level: float, *, prior: PriorLike) -> Limits:
    return _solve(contrast, data, level, prior, hpd=hpd)


def _limits_under(prior: str, contrast: Contrast, hpd: bool, data: Data, level: float) -> Limits:
    return _limits(contrast, hpd, data, level, prior=prior)


@where_proper
def _log_limits(contrast: Contrast, data: Data, level: float, *, prior: PriorLike) -> Limits:
    return _solve(contrast, data, level, prior, hpd=True, log_scale=True)


def advise(
    contrast: Contrast,
    data: Data,
    level: float,
    limits: Floats,
    options: Mapping[str, Any],
    fixed_prior: str | None = None,
    depends_on_order: bool = False,
) -> None:
    """Give notice where the posterior, or an HPD interval of a ratio, may mislead."""
    prior = settle_prior(type(data), fixed_prior or options["prior"])
    notice_strata(data, prior, contrast)
    notice_conflict(data, prior)
    if depends_on_order:
        notice_swap(data, prior, contrast, level, limits)


def takes_weights(data_type: type[Data], contrast: Contrast) -> bool:
    """Return False for the common odds ratio, whose likelihood weighs the strata itself."""
    return not (data_type is Stratified and contrast.is_ratio)


def _check_size(largest_group: int, tables: int, options: Mapping[str, Any]) -> None:
    check_total(largest_group)
    if isinstance(options.get("prior"), EffectPrior):
        check_trials(largest_group)


def _register_log(data_type: type[Data], contrast: Contrast) -> None:
    register(
        "hpd-log",
        data_type,
        contrast,
        family="bayesian",
        formula="shortest interval of the exact posterior of the log, any prior",
        reference="Box and Tiao (1973)",
        credible="hpd-log",
        one_sided_instead="equal-tailed",
        allows_empty=True,
        allows_weights=takes_weights(data_type, contrast),
        seconds_per_table=usual_seconds(data_type, contrast),
        extra_seconds=partial(extra_seconds, data_type, True),
        check_size=_check_size,
        advise=partial(advise, contrast),
    )(partial(_log_limits, contrast, prior=default_prior(data_type)))


def _register(data_type: type[Data], contrast: Contrast, hpd: bool, prior: str | None) -> None:
    kind, suffix = "hpd" if hpd else "equal-tailed", f"-{prior}" if prior else ""
    is_pham_gia = data_type is TwoSample and contrast is DIFFERENCE
    formula = "shortest interval of the exact posterior" if hpd else "exact posterior quantiles"
    # The shortest interval for a ratio is not the reciprocal of that for its reciprocal.
    depends_on_order = hpd and contrast.is_ratio
    by_default = prior is not None
    if data_type is Stratified:
        # The default prior leads. For the common odds ratio it is the same as the uniform one.
        by_default = prior is None or contrast is DIFFERENCE
    function = partial(_limits, contrast, hpd, prior=default_prior(data_type))
    register(
        kind + suffix,
        data_type,
        contrast,
        family="bayesian",
        formula=f"{formula}, {prior.replace('j', 'J') if prior else 'any'} prior",
        reference="Pham-Gia and Turkkan (1993)" if is_pham_gia else "Box and Tiao (1973)",
        credible=kind,
        fixed_prior=prior,
        one_sided_instead="equal-tailed" + suffix if hpd else None,
        mirrors=not depends_on_order,
        allows_empty=True,
        allows_weights=takes_weights(data_type, contrast),
        by_default=by_default,
        seconds_per_table=usual_seconds(data_type, contrast),
        extra_seconds=partial(extra_seconds, data_type, hpd),
        check_size=_check_size,
        advise=partial(advise, contrast, fixed_prior=prior, depends_on_order=depends_on_order),
    )(partial(_limits_under, prior, contrast, hpd) if prior else function)


for _data_type, _contrast in POSTERIORS:
    if _contrast.is_ratio:
        _register_log(_data_type, _contrast)
    for _prior in (None, "uniform", "jeffreys"):
        _register(_data_type, _contrast, True, _prior)
        _register(_data_type, _contrast, False, _prior)
