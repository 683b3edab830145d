"""An estimate plus or minus z standard errors, on some scale and after some shrinkage."""

import numpy as np
from scipy import special

from ...data import OneSample, floats_of
from ...priors import Beta, PriorLike, as_beta
from ...support.arrays import Floats, Limits
from ..improper import where_proper
from ..normal import around, critical_value, proportion_variance
from ..registry import register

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
