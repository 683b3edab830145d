"""Exact credible intervals, for every kind of data and every contrast that has a posterior."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from ..contrasts import DIFFERENCE, ODDS_RATIO, PROPORTION, RATIO, Contrast
from ..data import Data, OneSample, Paired, TwoSample
from ..posteriors.solvers.limits import SEVERAL_MODES, credible_limits
from ..posteriors.update import check_total, posterior_law, settle_prior
from ..priors import PriorLike
from ..support.arrays import Limits
from ..support.notices import notify
from .registry import register

POSTERIORS: tuple[tuple[type[Data], Contrast], ...] = (
    (OneSample, PROPORTION),
    (TwoSample, DIFFERENCE),
    (TwoSample, RATIO),
    (TwoSample, ODDS_RATIO),
    (Paired, DIFFERENCE),
    (Paired, ODDS_RATIO),
)


def _limits(
    contrast: Contrast, hpd: bool, data: Data, level: float, *, prior: PriorLike = "uniform"
) -> Limits:
    law = posterior_law(data, settle_prior(type(data), prior), contrast)
    (lower, upper), several = credible_limits(law, level, hpd)
    notify(SEVERAL_MODES, int(several.sum()))
    return lower, upper


def _limits_under(prior: str, contrast: Contrast, hpd: bool, data: Data, level: float) -> Limits:
    return _limits(contrast, hpd, data, level, prior=prior)


def _check_size(largest_group: int, tables: int, options: Mapping[str, Any]) -> None:
    check_total(largest_group)


def _register(data_type: type[Data], contrast: Contrast, hpd: bool, prior: str | None) -> None:
    suffix = f"-{prior}" if prior else ""
    shares_work = data_type is TwoSample and contrast is DIFFERENCE
    formula = "shortest interval of the exact posterior" if hpd else "exact posterior quantiles"
    register(
        ("hpd" if hpd else "equal-tailed") + suffix,
        data_type,
        contrast,
        family="bayesian",
        formula=f"{formula}, {prior.replace('j', 'J') if prior else 'any'} prior",
        reference="Pham-Gia and Turkkan (1993)" if shares_work else "Box and Tiao (1973)",
        one_sided_instead="equal-tailed" + suffix if hpd else None,
        # The shortest interval for a ratio is not the reciprocal of that for its reciprocal.
        mirrors=not (hpd and contrast.is_ratio),
        allows_empty=True,
        by_default=prior is not None,
        seconds_per_table=1e-4 if data_type is TwoSample and contrast.is_ratio else 5e-6,
        check_size=_check_size,
    )(partial(_limits_under, prior, contrast, hpd) if prior else partial(_limits, contrast, hpd))


for _data_type, _contrast in POSTERIORS:
    for _prior in (None, "uniform", "jeffreys"):
        _register(_data_type, _contrast, True, _prior)
        _register(_data_type, _contrast, False, _prior)
