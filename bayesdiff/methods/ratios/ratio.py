"""Intervals for p1/p2."""

import numpy as np

from ...contrasts import RATIO
from ...data import TwoSample, floats_of
from ...numerics.roots import find_root
from ...support.arrays import Floats, Ints, Limits
from ..normal import critical_value, wilson_limits, wilson_reach
from ..registry import register
from .reciprocal import from_lower_limit


@register(
    "katz",
    TwoSample,
    RATIO,
    family="wald",
    formula="exp(log(p1/p2) ± z √(1/x1 − 1/n1 + 1/x2 − 1/n2))",
    reference="Katz, Baptista, Azen and Pike (1978)",
    peers={"statsmodels": "log", "DescTools": "katz.log"},
    undefined="a group has no successes",
    by_default=True,
)
def katz(data: TwoSample, level: float) -> Limits:
    x1, n1, x2, n2 = floats_of(data)
    x1, x2 = (np.where(x > 0, x, np.nan) for x in (x1, x2))
    error = np.sqrt((n1 - x1) / (n1 * x1) + (n2 - x2) / (n2 * x2))
    ratio, factor = x1 * n2 / (x2 * n1), np.exp(critical_value(level) * error)
    return ratio / factor, ratio * factor


def _score_lower(x1: Floats, y1: Floats, x2: Floats, y2: Floats, critical: Floats) -> Floats:
    """Return the ratio at which Pearson's statistic reaches `critical`.

    The most likely proportions at a ratio below the observed one are (x1 - m)/(n1 - m) and
    (x2 + m)/(n2 + m), for a Lagrange multiplier m from 0 to x1.
    """
    n1, n2 = x1 + y1, x2 + y2

    def second_term(m: Floats, rows: Ints | slice) -> Floats:
        return m**2 * y2[rows] / (n2[rows] * np.maximum(x2[rows] + m, 1e-300))

    def excess(m: Floats, rows: Ints) -> Floats:
        first_term = m**2 * y1[rows] / (n1[rows] * np.maximum(x1[rows] - m, 1e-200))
        return np.sqrt(first_term + second_term(m, rows)) - np.sqrt(critical[rows])

    m = find_root(excess, 0.0, x1, absolute=1e-60)
    # Without failures the first proportion stays at 1 until m = x1, and then makes up the rest.
    rest = np.where(m == x1, np.maximum(critical - second_term(m, slice(None)), 0), 0)
    first = np.where(y1 > 0, (x1 - m) / np.where(y1 > 0, n1 - m, 1), n1 / (n1 + rest))
    return first * (n2 + m) / np.maximum(x2 + m, 1e-60)


def _score(data: TwoSample, level: float, unbiased: bool) -> Limits:
    def lower(x1: Floats, y1: Floats, x2: Floats, y2: Floats) -> Floats:
        total = x1 + y1 + x2 + y2
        return _score_lower(x1, y1, x2, y2, critical_value(level) ** 2 * total / (total - unbiased))

    return from_lower_limit(data, RATIO, lower)


@register(
    "koopman",
    TwoSample,
    RATIO,
    family="score",
    formula="all t with (p1 − t p2)² ≤ z² (q1(1 − q1)/n1 + t² q2(1 − q2)/n2)",
    reference="Koopman (1984)",
    peers={"statsmodels": "score, correction=False"},
    by_default=True,
    seconds_per_table=4e-6,
)
def koopman(data: TwoSample, level: float) -> Limits:
    return _score(data, level, unbiased=False)


@register(
    "miettinen-nurminen",
    TwoSample,
    RATIO,
    family="score",
    formula="koopman with the variance multiplied by N/(N − 1)",
    reference="Miettinen and Nurminen (1985)",
    peers={"statsmodels": "score"},
    by_default=True,
    seconds_per_table=4e-6,
)
def miettinen_nurminen(data: TwoSample, level: float) -> Limits:
    return _score(data, level, unbiased=True)


@register(
    "mover-wilson",
    TwoSample,
    RATIO,
    family="square-and-add",
    formula="all t at which newcombe's interval for p1 − t p2 holds 0",
    reference="Donner and Zou (2012)",
)
def mover_wilson(data: TwoSample, level: float) -> Limits:
    z = critical_value(level)

    def lower(x1: Floats, y1: Floats, x2: Floats, y2: Floats) -> Floats:
        n1, n2 = x1 + y1, x2 + y2
        p1, p2, down, up = x1 / n1, x2 / n2, wilson_reach(x1, n1, z)[0], wilson_reach(x2, n2, z)[1]
        constant = wilson_limits(x1, n1, z)[0] * (p1 + down)
        return constant / (p1 * p2 + np.sqrt((p2 * down) ** 2 + up**2 * constant))

    return from_lower_limit(data, RATIO, lower)
