"""Confidence intervals for p1/p2 from pairs, and for the conditional odds ratio b/c.

The discordant counts are b and c, and y1 and y2 count the successes of each result. Given b + c,
b is binomial with odds b/c, so the intervals for one proportion serve that odds ratio.
"""

from collections.abc import Callable

import numpy as np

from ...contrasts import ODDS_RATIO, RATIO
from ...data import Paired, floats_of
from ...numerics.roots import find_root
from ...support.arrays import Floats, Ints, Limits
from ..cases import reciprocal_limits
from ..normal import critical_value, wilson_limits
from ..one_sample import (
    LowerLimit,
    binomial_tail,
    clopper_pearson_lower,
    log_odds_limits,
    mid_p_lower,
)
from ..registry import register

_LOG_RANGE = 150.0


def _from_lower_limit(data: Paired, lower: Callable[[Floats, Floats, Floats], Floats]) -> Limits:
    """Return both limits from ``lower(both, b, c)``, which sees no table with p1 = 0."""

    def anywhere(both: Floats, b: Floats, c: Floats) -> Floats:
        found, some = np.zeros_like(both), both + b > 0
        found[some] = lower(both[some], b[some], c[some])
        return found

    both, b, c, _ = floats_of(data)
    return reciprocal_limits(anywhere, (both, b, c), (both, c, b))


def _score_statistic(both: Floats, b: Floats, c: Floats, log_ratio: Floats) -> Floats:
    """Return y1 - t y2 over its standard deviation, estimated under the ratio t."""
    # Up to a ratio of 1 the variance is a sum of positive terms; beyond it, swap the results.
    swap, t = log_ratio > 0, np.exp(-np.abs(log_ratio))
    b, c = np.where(swap, [c, b], [b, c])
    y1, y2 = both + b, both + c
    lead, cross = y1 - y2 * t**2, 2 * b * c * t**2
    total = np.abs(lead) + np.sqrt(lead**2 + 2 * cross)
    variance = np.where(lead > 0, cross / np.maximum(total, 1e-300), total / 2)
    variance += t * (b + y2 * (1 - t))
    return np.where(swap, -1, 1) * (y1 - t * y2) / np.sqrt(np.maximum(variance, 1e-300))


@register(
    "tang",
    Paired,
    RATIO,
    family="score",
    formula="all t with (y1 − t y2)² ≤ z² W, the variance of y1 − t y2 that is most likely at t",
    reference="Nam and Blackwelder (2002); Tang, Tang and Chan (2003)",
    by_default=True,
    seconds_per_table=2e-6,
)
def tang(data: Paired, level: float) -> Limits:
    z = critical_value(level)

    def lower(both: Floats, b: Floats, c: Floats) -> Floats:
        def shortfall(log_ratio: Floats, rows: Ints) -> Floats:
            statistic = _score_statistic(both[rows], b[rows], c[rows], log_ratio)
            return np.arcsinh(z) - np.arcsinh(statistic)

        observed = np.log((both + b) / np.maximum(both + c, np.exp(-_LOG_RANGE)))
        return np.exp(find_root(shortfall, -_LOG_RANGE, observed, absolute=1e-16))

    return _from_lower_limit(data, lower)


@register(
    "bonett-price",
    Paired,
    RATIO,
    family="square-and-add",
    formula="one wilson limit for y1 of m over the opposite one for y2 of m, with z scaled to the "
    "standard error of the log ratio",
    reference="Bonett and Price (2006)",
    allows_empty=True,
    by_default=True,
)
def bonett_price(data: Paired, level: float) -> Limits:
    def lower(both: Floats, b: Floats, c: Floats) -> Floats:
        y1, y2, m = both + b, both + c, both + b + c
        apart = np.sqrt((c + 1) / ((y1 + 1) * (m + 2))) + np.sqrt((b + 1) / ((y2 + 1) * (m + 2)))
        z = critical_value(level) * np.sqrt((b + c + 2) / ((y1 + 1) * (y2 + 1))) / apart
        return wilson_limits(y1, m, z)[0] / wilson_limits(y2, m, z)[1]

    return _from_lower_limit(data, lower)


@register(
    "wald",
    Paired,
    RATIO,
    family="wald",
    formula="exp(log(y1/y2) ± z √((b + c)/(y1 y2)))",
    reference="Fagerland, Lydersen and Laake (2014)",
    undefined="the first or the second result is never a success",
    by_default=True,
)
def wald(data: Paired, level: float) -> Limits:
    both, b, c, _ = floats_of(data)
    y1, y2 = (np.where(y > 0, y, np.nan) for y in (both + b, both + c))
    factor = np.exp(critical_value(level) * np.sqrt((b + c) / (y1 * y2)))
    return y1 / y2 / factor, y1 / y2 * factor


def _odds(data: Paired, lower: LowerLimit) -> Limits:
    _, b, c, _ = floats_of(data)
    below, above = np.exp(log_odds_limits(lower, b, b + c))
    return below, above


def _exact_mcnemar_test(data: Paired, margin: Floats, alternative: str) -> Floats:
    _, b, c, _ = floats_of(data)
    return binomial_tail(b, b + c, np.log(margin), alternative)


@register(
    "clopper-pearson",
    Paired,
    ODDS_RATIO,
    family="exact",
    discordant_only=True,
    formula="the odds of the clopper-pearson limits for b of b + c",
    reference="Fagerland, Lydersen and Laake (2014)",
    allows_empty=True,
    by_default=True,
    seconds_per_table=3e-6,
    one_sided_p_value=_exact_mcnemar_test,
)
def clopper_pearson(data: Paired, level: float) -> Limits:
    return _odds(data, clopper_pearson_lower(level))


@register(
    "mid-p",
    Paired,
    ODDS_RATIO,
    family="mid-p",
    discordant_only=True,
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
    discordant_only=True,
    formula="the odds of the wilson limits for b of b + c",
    reference="Fagerland, Lydersen and Laake (2014)",
    allows_empty=True,
    by_default=True,
)
def wilson(data: Paired, level: float) -> Limits:
    z = critical_value(level)

    def lower(b: Floats, c: Floats) -> Floats:
        # One minus the lower limit for b is the upper limit for c, which avoids a subtraction.
        return np.log(wilson_limits(b, b + c, z)[0] / wilson_limits(c, b + c, z)[1])

    return _odds(data, lower)
