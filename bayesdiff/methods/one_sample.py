"""Confidence intervals for one proportion.

Limits from Beta and binomial tails are solved for as log odds, which keeps their relative accuracy
near 0 and near 1.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from ..data import OneSample, floats_of
from ..numerics.beta import lower_tail
from ..numerics.roots import find_root
from ..priors import Beta, PriorLike, as_beta
from ..support.arrays import Floats, Ints, Limits
from .cases import both_ways
from .improper import where_proper
from .normal import around, critical_value, deviance, proportion_variance, wilson_limits
from .registry import register

_TWO_AND_TWO = Beta(2, 2)


def _wald_after_adding(data: OneSample, level: float, each: float) -> Limits:
    x, n = floats_of(data)
    total = n + 2 * each
    p, q = (x + each) / total, (n - x + each) / total
    return around(p, critical_value(level) * np.sqrt(p * q / total))


@register(
    "wald",
    OneSample,
    family="wald",
    formula="p ± z √(p(1 − p)/n)",
    reference="Laplace (1812)",
    peers={"statsmodels": "normal", "DescTools": "wald"},
    by_default=True,
)
def wald(data: OneSample, level: float) -> Limits:
    return _wald_after_adding(data, level, 0)


@register(
    "agresti-coull",
    OneSample,
    family="wald",
    formula="wald after adding z²/2 successes and z²/2 failures",
    reference="Agresti and Coull (1998)",
    peers={"statsmodels": "agresti_coull", "DescTools": "agresti-coull"},
    allows_empty=True,
    by_default=True,
)
def agresti_coull(data: OneSample, level: float) -> Limits:
    return _wald_after_adding(data, level, critical_value(level) ** 2 / 2)


@register(
    "plus-four",
    OneSample,
    family="wald",
    formula="wald after adding 2 successes and 2 failures, at every level",
    reference="Agresti and Coull (1998)",
    allows_empty=True,
)
def plus_four(data: OneSample, level: float) -> Limits:
    return _wald_after_adding(data, level, 2)


@register(
    "approximate-bayes",
    OneSample,
    family="wald",
    formula="posterior mean ± z posterior standard deviations; prior Beta(2, 2) unless given",
    reference="Ganji and Aghlmandi",
    allows_empty=True,
)
@where_proper
def approximate_bayes(data: OneSample, level: float, *, prior: PriorLike = _TWO_AND_TWO) -> Limits:
    x, n = floats_of(data)
    mean, variance = posterior_moments(x, n, as_beta(prior, allow_improper=True))
    return around(mean, critical_value(level) * np.sqrt(variance))


def posterior_moments(x: Floats, n: Floats, prior: Beta) -> tuple[Floats, Floats]:
    """Return the mean and the variance of a proportion's Beta posterior."""
    a, b = x + prior.a, n - x + prior.b
    return a / (a + b), a / (a + b) * (b / (a + b)) / (a + b + 1)


@register(
    "arcsine",
    OneSample,
    family="wald",
    formula="sin²(arcsin √((x + 3/8)/(n + 3/4)) ± z/(2√n)), the angle kept within [0, π/2]",
    reference="Anscombe (1948)",
    peers={"DescTools": "arcsine"},
)
def arcsine(data: OneSample, level: float) -> Limits:
    x, n = floats_of(data)
    angle = np.arctan2(np.sqrt(x + 3 / 8), np.sqrt(n - x + 3 / 8))
    angles = around(angle, critical_value(level) / (2 * np.sqrt(n)))
    lower, upper = np.sin(np.clip(angles, 0, np.pi / 2)) ** 2
    return lower, upper


@register(
    "logit",
    OneSample,
    family="wald",
    formula="inverse logit of log(x/(n − x)) ± z √(n/(x(n − x)))",
    reference="Brown, Cai and DasGupta (2001)",
    peers={"DescTools": "logit"},
    undefined="there are no successes or no failures",
)
def logit(data: OneSample, level: float) -> Limits:
    x, n = floats_of(data)
    x = np.where((x > 0) & (x < n), x, np.nan)
    error = 1 / (n * np.sqrt(proportion_variance(x, n)))
    lower, upper = special.expit(around(np.log(x / (n - x)), critical_value(level) * error))
    return lower, upper


@register(
    "wilson",
    OneSample,
    family="score",
    formula="(x + z²/2 ± z √(x(n − x)/n + z²/4))/(n + z²)",
    reference="Wilson (1927)",
    peers={"statsmodels": "wilson", "DescTools": "wilson"},
    by_default=True,
)
def wilson(data: OneSample, level: float) -> Limits:
    x, n = floats_of(data)
    return wilson_limits(x, n, critical_value(level))


@register(
    "wilson-cc",
    OneSample,
    family="score",
    formula="the lower wilson limit at x − ½ and the upper at x + ½",
    reference="Newcombe (1998a)",
    peers={"DescTools": "wilsoncc"},
)
def wilson_cc(data: OneSample, level: float) -> Limits:
    (x, n), z = floats_of(data), critical_value(level)
    lower, _ = wilson_limits(np.maximum(x - 0.5, 0), n, z)
    _, upper = wilson_limits(np.minimum(x + 0.5, n), n, z)
    return lower, upper


#: From successes (not 0) and failures to the log odds of a lower limit.
LowerLimit = Callable[[Floats, Floats], Floats]


def bracket(a: Floats, b: Floats, tail: float) -> Limits:
    """Return log odds that lie well outside both of Beta(a, b)'s tails of this mass."""
    return around(np.log(a / b), (7 - special.ndtri(tail)) ** 2 * np.sqrt(1 / a + 1 / b))


def solve_tail(cdf: Callable[[Floats, Ints], Floats], tail: float, between: Limits) -> Floats:
    """Return the log odds at which a rising probability equals `tail`."""

    def excess(log_odds: Floats, rows: Ints) -> Floats:
        # On the probit scale the tail is nearly linear, so the search needs few steps.
        return special.ndtri(cdf(log_odds, rows)) - special.ndtri(tail)

    return find_root(excess, *between, absolute=1e-16)


def beta_quantile(a: Floats, b: Floats, tail: float) -> Floats:
    """Return the log odds of a quantile.

    SciPy's own inverse is not used: that of SciPy 1.17 is far off for Beta(1000, 1e9).
    """
    return solve_tail(lambda t, rows: lower_tail(a[rows], b[rows], t), tail, bracket(a, b, tail))


def log_odds_limits(lower: LowerLimit, x: Floats, n: Floats) -> Limits:
    """Return both limits from a function for the lower one, as log odds."""

    def anywhere(successes: Floats, failures: Floats) -> Floats:
        found, some = np.full(successes.shape, -np.inf), successes > 0
        found[some] = lower(successes[some], failures[some])
        return found

    below, mirrored = both_ways(anywhere, (x, n - x), (n - x, x))
    # At a level near 0 the two searches end within rounding of each other.
    return np.minimum(below, -mirrored), np.maximum(below, -mirrored)


def gap(first: Floats, second: Floats) -> Floats:
    """Return the difference of two proportions given as log odds."""
    expit = special.expit
    return expit(first) * expit(-second) - expit(second) * expit(-first)


def _from_lower_limit(data: OneSample, lower: LowerLimit) -> Limits:
    below, above = special.expit(log_odds_limits(lower, *floats_of(data)))
    return below, above


def binomial_tail(x: Floats, n: Floats, log_odds: Floats, alternative: str) -> Floats:
    """Return P(X ≥ x) for "greater" and P(X ≤ x) for "less": the exact binomial test."""
    if alternative == "less":
        x, log_odds = n - x, -log_odds
    return np.where(x > 0, lower_tail(np.maximum(x, 1), n - x + 1, log_odds), 1.0)


def _binomial_test(data: OneSample, margin: Floats, alternative: str) -> Floats:
    x, n = floats_of(data)
    return binomial_tail(x, n, special.logit(margin).clip(-700, 700), alternative)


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
    one_sided_p_value=_binomial_test,
)
def clopper_pearson(data: OneSample, level: float) -> Limits:
    return _from_lower_limit(data, clopper_pearson_lower(level))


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
    return _from_lower_limit(data, mid_p_lower(level))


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
    return _from_lower_limit(data, jeffreys_lower(level))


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
        # The unknown is log((x − m)/m), where m is the expected count at the limit.
        def excess(log_ratio: Floats, rows: Ints) -> Floats:
            fitted, lost = x[rows] * special.expit([-log_ratio, log_ratio])
            return np.sqrt(deviance(x[rows], failures[rows], fitted, lost)) - z

        log_ratio = find_root(excess, np.full(x.shape, -100.0), 100.0, absolute=1e-15)
        fitted, lost = x * special.expit([-log_ratio, log_ratio])
        return np.log(fitted / (failures + lost))

    return _from_lower_limit(data, lower)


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
    return _from_lower_limit(data, lambda x, failures: _blaker_lower(x, x + failures, 1 - level))


def _blaker_lower(x: Floats, n: Floats, alpha: float) -> Floats:
    """Return the log odds of the lowest accepted proportion.

    Nothing below Clopper and Pearson's limit is accepted. As the proportion rises from there, the
    opposite tail holds the same counts up to the point where one more makes the two tails equal,
    and that point is accepted. Before it the p-value crosses `alpha` at most once.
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
