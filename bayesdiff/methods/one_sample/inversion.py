"""Intervals from binomial tails, Beta quantiles and the likelihood ratio."""

import numpy as np
from scipy import special

from ...data import OneSample, floats_of
from ...numerics.beta import lower_tail
from ...numerics.roots import find_root
from ...support.arrays import Floats, Ints, Limits
from ..deviance import deviance
from ..normal import critical_value
from ..registry import register
from .tails import LowerLimit, beta_quantile, bracket, log_odds_limits, solve_tail


def _limits(data: OneSample, lower: LowerLimit) -> Limits:
    below, above = special.expit(log_odds_limits(lower, *floats_of(data)))
    return below, above


@register(
    "clopper-pearson",
    OneSample,
    family="exact",
    formula="each binomial tail, x included, is α/2",
    reference="Clopper and Pearson (1934)",
    peers={"statsmodels": "beta", "DescTools": "clopper-pearson"},
    allows_empty=True,
    by_default=True,
    seconds_per_table=5e-5,
)
def clopper_pearson(data: OneSample, level: float) -> Limits:
    return _limits(data, clopper_pearson_lower(level))


def clopper_pearson_lower(level: float) -> LowerLimit:
    return lambda x, failures: beta_quantile(x, failures + 1, (1 - level) / 2)


@register(
    "mid-p",
    OneSample,
    family="mid-p",
    formula="each binomial tail, with half of P(X = x), is α/2",
    reference="Lancaster (1961)",
    peers={"DescTools": "midp"},
    allows_empty=True,
    seconds_per_table=1e-4,
)
def mid_p(data: OneSample, level: float) -> Limits:
    return _limits(data, mid_p_lower(level))


def mid_p_lower(level: float) -> LowerLimit:
    tail = (1 - level) / 2

    def lower(x: Floats, failures: Floats) -> Floats:
        def mid_tail(log_odds: Floats, rows: Ints) -> Floats:
            a, b = x[rows], failures[rows]
            beyond = np.where(b > 0, lower_tail(a + 1, np.maximum(b, 1), log_odds), 0)
            return (lower_tail(a, b + 1, log_odds) + beyond) / 2

        return solve_tail(mid_tail, tail, bracket(x, failures + 1, tail))

    return lower


@register(
    "jeffreys",
    OneSample,
    family="beta",
    formula="equal tails of Beta(x + ½, n − x + ½), but down to 0 at x = 0 and up to 1 at x = n",
    reference="Brown, Cai and DasGupta (2001)",
    peers={"DescTools": "jeffreys"},
    allows_empty=True,
    seconds_per_table=5e-5,
)
def jeffreys(data: OneSample, level: float) -> Limits:
    return _limits(data, jeffreys_lower(level))


def jeffreys_lower(level: float) -> LowerLimit:
    return lambda x, failures: beta_quantile(x + 0.5, failures + 0.5, (1 - level) / 2)


@register(
    "likelihood-ratio",
    OneSample,
    family="likelihood",
    formula="all t at which twice the fall in log-likelihood is at most z²",
    reference="Brown, Cai and DasGupta (2001)",
    peers={"DescTools": "lik"},
    seconds_per_table=1e-5,
)
def likelihood_ratio(data: OneSample, level: float) -> Limits:
    z = critical_value(level)

    def lower(x: Floats, failures: Floats) -> Floats:
        # The unknown is the log of the successes lost over those left.
        def excess(log_ratio: Floats, rows: Ints) -> Floats:
            fitted, lost = x[rows] * special.expit([-log_ratio, log_ratio])
            return np.sqrt(deviance(x[rows], failures[rows], fitted, lost)) - z

        log_ratio = find_root(excess, np.full(x.shape, -100.0), 100.0, absolute=1e-15)
        fitted, lost = x * special.expit([-log_ratio, log_ratio])
        return np.log(fitted / (failures + lost))

    return _limits(data, lower)


@register(
    "blaker",
    OneSample,
    family="exact",
    formula="all t at which the smaller tail, plus the largest opposite tail not above it, "
    "exceeds α",
    reference="Blaker (2000)",
    peers={"PropCIs": "blakerci"},
    one_sided_instead="clopper-pearson",
    allows_empty=True,
    seconds_per_table=3e-4,
)
def blaker(data: OneSample, level: float) -> Limits:
    return _limits(data, lambda x, failures: _blaker_lower(x, x + failures, 1 - level))


def _blaker_lower(x: Floats, n: Floats, alpha: float) -> Floats:
    """Return the log odds of the lowest accepted proportion.

    Nothing below Clopper and Pearson's limit is accepted. From there the opposite tail keeps its
    counts until the next one fits, where the two tails are equal and the proportion is accepted.
    Until then their sum falls and rises at most once, so it crosses `alpha` at most once.
    """

    def own_tail(log_odds: Floats, rows: Ints) -> Floats:
        return lower_tail(x[rows], n[rows] - x[rows] + 1, log_odds)

    def fewer_than(count: Floats, log_odds: Floats, rows: Ints) -> Floats:
        some = np.maximum(count[rows], 1)
        return np.where(count[rows] > 0, lower_tail(n[rows] - some + 1, some, -log_odds), 0)

    start = beta_quantile(x, n - x + 1, alpha / 2)
    fits, too_many = np.zeros_like(x), x.copy()
    while (rows := np.flatnonzero(too_many - fits > 1)).size:
        middle = (fits + too_many) // 2
        small = fewer_than(middle, start[rows], rows) <= alpha / 2
        fits[rows[small]], too_many[rows[~small]] = middle[rows[small]], middle[rows[~small]]

    def tails_apart(log_odds: Floats, rows: Ints) -> Floats:
        return own_tail(log_odds, rows) - fewer_than(too_many, log_odds, rows)

    def excess(log_odds: Floats, rows: Ints) -> Floats:
        return own_tail(log_odds, rows) + fewer_than(fits, log_odds, rows) - alpha

    jump = find_root(tails_apart, start, bracket(x, n - x + 1, 0.5)[1], absolute=1e-16)
    return find_root(excess, start, jump, absolute=1e-16)
