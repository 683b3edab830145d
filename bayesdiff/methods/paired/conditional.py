"""Intervals for the conditional odds ratio b/c: the odds of b successes in b + c trials."""

import numpy as np

from ...contrasts import ODDS_RATIO
from ...data import Paired, floats_of
from ...support.arrays import Floats, Limits
from ..normal import critical_value, wilson_limits
from ..one_sample.inversion import clopper_pearson_lower, mid_p_lower
from ..one_sample.tails import LowerLimit, log_odds_limits
from ..registry import register


def _odds(data: Paired, lower: LowerLimit) -> Limits:
    _, b, c, _ = floats_of(data)
    below, above = np.exp(log_odds_limits(lower, b, b + c))
    return below, above


@register(
    "clopper-pearson",
    Paired,
    ODDS_RATIO,
    family="exact",
    formula="the odds of the clopper-pearson limits for b of b + c",
    reference="Fagerland, Lydersen and Laake (2014)",
    allows_empty=True,
    by_default=True,
    seconds_per_table=3e-6,
)
def clopper_pearson(data: Paired, level: float) -> Limits:
    return _odds(data, clopper_pearson_lower(level))


@register(
    "mid-p",
    Paired,
    ODDS_RATIO,
    family="mid-p",
    formula="the odds of the mid-p limits for b of b + c",
    reference="Fagerland, Lydersen and Laake (2014)",
    allows_empty=True,
    by_default=True,
    seconds_per_table=5e-6,
)
def mid_p(data: Paired, level: float) -> Limits:
    return _odds(data, mid_p_lower(level))


@register(
    "wilson",
    Paired,
    ODDS_RATIO,
    family="score",
    formula="the odds of the wilson limits for b of b + c",
    reference="Fagerland, Lydersen and Laake (2014)",
    allows_empty=True,
    by_default=True,
)
def wilson(data: Paired, level: float) -> Limits:
    z = critical_value(level)

    def lower(b: Floats, c: Floats) -> Floats:
        # One less the lower limit for b is the upper limit for c, which keeps its digits.
        return np.log(wilson_limits(b, b + c, z)[0] / wilson_limits(c, b + c, z)[1])

    return _odds(data, lower)
