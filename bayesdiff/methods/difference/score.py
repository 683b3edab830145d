"""Score and likelihood-ratio intervals for the difference.

Both need the restricted maximum-likelihood estimates: the most likely pair of proportions with a
given difference. The usual closed form solves a cubic, and loses half its digits where a cell is
empty. Here the pair is a function of the Lagrange multiplier instead. Each proportion then solves
a quadratic, and the difference falls steadily from the observed one to -1 as the multiplier grows.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...contrasts import DIFFERENCE
from ...data import TwoSample, floats_of
from ...numerics.roots import find_root
from ...support.arrays import Floats, Ints, Limits
from ..cases import both_ways
from ..normal import corrected_excess, critical_value, deviance, difference_of
from ..registry import register
from ..score_test import score_test

_LOG_RANGE = 100.0


class Group(NamedTuple):
    """A count `x` of `n` trials, and its restricted estimate `q` = 1 - `r`, at most x/n."""

    x: Floats
    n: Floats
    q: Floats
    r: Floats

    @property
    def variance(self) -> Floats:
        return self.q * self.r / self.n

    @property
    def third_moment(self) -> Floats:
        return self.variance * (self.r - self.q) / self.n


# (multiplier, the first group's successes, the second's failures) -> positive where rejected.
Excess = Callable[[Floats, Group, Group], Floats]


def _restricted(count: Floats, n: Floats, base: Floats, step: Floats) -> Group:
    """Solve ``count - n q = multiplier q (1 - q)`` at the multiplier ``base + step``."""
    multiplier, past_n, others = base + step, (base - n) + step, n - count
    root = np.sqrt(past_n**2 + 4 * multiplier * others)
    q = 2 * count / (multiplier + n + root)
    total = np.abs(past_n) + root
    r = np.where(past_n >= 0, total / (2 * multiplier), 2 * others / np.maximum(total, 1e-300))
    return Group(count, n, np.where(q <= r, q, 1 - r), np.where(q <= r, 1 - q, r))


def _lower_limit(excess: Excess, x1: Floats, n1: Floats, x2: Floats, n2: Floats) -> Floats:
    failures2, base = n2 - x2, np.zeros_like(x1)

    def fit(start: Floats, step: Floats, rows: Ints | slice) -> tuple[Floats, Group, Group]:
        first = _restricted(x1[rows], n1[rows], start, step)
        return start + step, first, _restricted(failures2[rows], n2[rows], start, step)

    # A proportion of 1 starts to move only once the multiplier passes n. If the limit lies past
    # that point, measuring from there avoids cancellation in the small remainder.
    for count, n in ((x1, n1), (failures2, n2)):
        if (rows := np.flatnonzero(count == n)).size:
            rows = rows[excess(*fit(n[rows], np.zeros(rows.size), rows)) < 0]
            base[rows] = np.maximum(base[rows], n[rows])

    log_step = find_root(
        lambda log_step, rows: excess(*fit(base[rows], np.exp(log_step), rows)),
        np.full(x1.shape, -_LOG_RANGE),
        _LOG_RANGE,
        absolute=1e-15,
    )
    _, first, second = fit(base, np.exp(log_step), slice(None))
    return np.minimum(first.q * second.q - first.r * second.r, difference_of(x1, n1, x2, n2))


def invert(data: TwoSample, excess: Excess) -> Limits:
    """Return where `excess` turns positive, on either side of the observed difference."""
    x1, n1, x2, n2 = floats_of(data)
    lower, mirrored = both_ways(
        lambda *tables: _lower_limit(excess, *tables), (x1, n1, x2, n2), (x2, n2, x1, n1)
    )
    return lower, 0.0 - mirrored


def _log_excess(statistic: Floats, critical: float) -> Floats:
    """Return the log of their ratio, which is nearly linear in the log of the multiplier."""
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
    one_sided_p_value=score_test(DIFFERENCE, unbiased=False),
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
    one_sided_p_value=score_test(DIFFERENCE, unbiased=True),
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
