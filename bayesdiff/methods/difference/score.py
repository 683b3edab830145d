"""The differences that a score or likelihood-ratio test does not reject."""

import numpy as np

from ...data import TwoSample, floats_of
from ...support.arrays import Floats, Limits
from ..deviance import deviance
from ..normal import critical_value, difference_of
from ..registry import register
from ..skewness import corrected_excess
from .restricted import Group, invert


def _log_excess(statistic: Floats, critical: float) -> Floats:
    """Compare on the log scale, where a statistic is nearly straight in the log multiplier."""
    with np.errstate(divide="ignore"):
        return np.log(statistic / critical)


def _moments(multiplier: Floats, first: Group, second: Group, unbiased: bool) -> Limits:
    """Return the observed difference less the fitted one, and its variance."""
    variance, total = first.variance + second.variance, first.n + second.n
    return multiplier * variance, variance * (total / (total - 1)) if unbiased else variance


def _score(data: TwoSample, level: float, unbiased: bool) -> Limits:
    z = critical_value(level)

    def excess(multiplier: Floats, first: Group, second: Group) -> Floats:
        distance, variance = _moments(multiplier, first, second, unbiased)
        return _log_excess(distance**2 / np.maximum(variance, 1e-300), z**2)

    return invert(data, excess)


def _skewness_corrected(data: TwoSample, level: float, unbiased: bool) -> Limits:
    z = critical_value(level)

    def excess(multiplier: Floats, first: Group, second: Group) -> Floats:
        distance, variance = _moments(multiplier, first, second, unbiased)
        third_moment = first.third_moment + second.third_moment
        return np.arcsinh(corrected_excess(distance, variance, third_moment, z))

    return invert(data, excess)


@register(
    "mee",
    TwoSample,
    family="score",
    formula="all t with (d − t)² ≤ z² V(q1, q2)",
    reference="Mee (1984)",
    peers={"DescTools": "mee"},
    seconds_per_table=5e-6,
)
def mee(data: TwoSample, level: float) -> Limits:
    return _score(data, level, unbiased=False)


@register(
    "miettinen-nurminen",
    TwoSample,
    family="score",
    formula="mee with the variance multiplied by N/(N − 1)",
    reference="Miettinen and Nurminen (1985)",
    peers={"DescTools": "mn"},
    by_default=True,
    seconds_per_table=5e-6,
)
def miettinen_nurminen(data: TwoSample, level: float) -> Limits:
    return _score(data, level, unbiased=True)


@register(
    "gart-nam",
    TwoSample,
    family="score",
    formula="mee with (z² − 1)/6 times the skewness taken from the statistic",
    reference="Gart and Nam (1990)",
    seconds_per_table=1e-5,
)
def gart_nam(data: TwoSample, level: float) -> Limits:
    return _skewness_corrected(data, level, unbiased=False)


@register(
    "scas",
    TwoSample,
    family="score",
    formula="gart-nam with the variance multiplied by N/(N − 1)",
    reference="Laud (2017)",
    seconds_per_table=1e-5,
)
def scas(data: TwoSample, level: float) -> Limits:
    return _skewness_corrected(data, level, unbiased=True)


@register(
    "profile-likelihood",
    TwoSample,
    family="likelihood",
    formula="all t at which twice the fall in log-likelihood to (q1, q2) is at most z²",
    reference="Newcombe (1998b)",
    seconds_per_table=8e-6,
)
def profile_likelihood(data: TwoSample, level: float) -> Limits:
    z = critical_value(level)

    def excess(multiplier: Floats, *groups: Group) -> Floats:
        first, second = (
            deviance(count, n - count, n * q, multiplier * q * r) for count, n, q, r in groups
        )
        return _log_excess(first + second, z**2)

    return invert(data, excess)


def _fixed_mean(data: TwoSample, level: float, shift: Floats | float) -> Limits:
    """Solve the score equation with the proportions' mean held at the observed one plus `shift`."""
    (x1, n1, x2, n2), z_squared = floats_of(data), critical_value(level) ** 2
    q1, r1, q2, r2 = (
        x1 / n1 + shift,
        (n1 - x1) / n1 - shift,
        x2 / n2 + shift,
        (n2 - x2) / n2 - shift,
    )
    # In e = t - d the equation is: leading e² - 2 slope e - constant = 0.
    leading = 1 + z_squared * (1 / n1 + 1 / n2) / 4
    slope = z_squared * ((r1 - q1) / n1 - (r2 - q2) / n2) / 4
    constant = z_squared * (q1 * r1 / n1 + q2 * r2 / n2)
    total = np.abs(slope) + np.sqrt(slope**2 + leading * constant)
    far, near = total / leading, constant / np.maximum(total, 1e-300)
    difference = difference_of(x1, n1, x2, n2)
    return difference - np.where(slope < 0, far, near), difference + np.where(slope > 0, far, near)


@register(
    "haldane",
    TwoSample,
    family="score",
    formula="all t with (d − t)² ≤ z² V(s + t/2, s − t/2), s = (p1 + p2)/2",
    reference="Beal (1987)",
    peers={"DescTools": "hal"},
)
def haldane(data: TwoSample, level: float) -> Limits:
    return _fixed_mean(data, level, 0.0)


@register(
    "jeffreys-perks",
    TwoSample,
    family="score",
    formula="haldane with s the mean of the two values of (x + ½)/(n + 1)",
    reference="Beal (1987)",
    peers={"DescTools": "jp"},
)
def jeffreys_perks(data: TwoSample, level: float) -> Limits:
    x1, n1, x2, n2 = floats_of(data)
    shift = ((n1 - 2 * x1) / (n1 * (n1 + 1)) + (n2 - 2 * x2) / (n2 * (n2 + 1))) / 4
    return _fixed_mean(data, level, shift)
