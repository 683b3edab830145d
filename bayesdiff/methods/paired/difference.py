"""Confidence intervals for the difference of paired proportions.

As in the literature, b and c are the discordant counts ``first_only`` and ``second_only``.
"""

from collections.abc import Callable

import numpy as np

from ...data import Paired, floats_of
from ...numerics.roots import find_root
from ...support.arrays import Floats, Ints, Limits
from ..cases import both_ways
from ..normal import (
    Expansion,
    around,
    corrected_excess,
    critical_value,
    square_and_add,
    wilson_reach,
)
from ..one_sample import gap, jeffreys_lower, log_odds_limits
from ..registry import register


def moments(
    data: Paired, discordant: float = 0, concordant: float = 0
) -> tuple[Floats, Floats, Floats]:
    """Return the mean and variance of a subject's difference, and n, after adding to each cell."""
    both, b, c, neither = floats_of(data)
    b, c, ties = b + discordant, c + discordant, both + neither + 2 * concordant
    n = b + c + ties
    return (b - c) / n, (ties * (b + c) + 4 * (b * c)) / n**2, n


def _wald(difference: Floats, variance: Floats, n: Floats, level: float) -> Limits:
    return around(difference, critical_value(level) * np.sqrt(variance / n))


@register(
    "wald",
    Paired,
    family="wald",
    discordant_only=True,
    formula="d ± z √(b + c − (b − c)²/n)/n",
    reference="Newcombe (1998c)",
    peers={"PropCIs": "diffpropci.Wald.mp"},
    by_default=True,
)
def wald(data: Paired, level: float) -> Limits:
    return _wald(*moments(data), level)


@register(
    "wald-cc",
    Paired,
    family="wald",
    discordant_only=True,
    formula="wald with each limit moved outward by 1/n",
    reference="Fleiss (1981)",
)
def wald_cc(data: Paired, level: float) -> Limits:
    lower, upper = wald(data, level)
    return lower - 1 / data.n, upper + 1 / data.n


@register(
    "agresti-min",
    Paired,
    family="wald",
    discordant_only=True,
    formula="wald after adding ½ to each of the four cells",
    reference="Agresti and Min (2005)",
    peers={"PropCIs": "diffpropci.mp"},
    allows_empty=True,
)
def agresti_min(data: Paired, level: float) -> Limits:
    return _wald(*moments(data, 0.5, 0.5), level)


@register(
    "bonett-price",
    Paired,
    family="wald",
    discordant_only=True,
    formula="wald after adding 1 to b and 1 to c",
    reference="Bonett and Price (2012)",
    allows_empty=True,
    by_default=True,
)
def bonett_price(data: Paired, level: float) -> Limits:
    return _wald(*moments(data, 1, 0), level)


@register(
    "may-johnson",
    Paired,
    family="wald",
    discordant_only=True,
    formula="all t with (d − t)² ≤ z² ((b + c)/n − t²)/n",
    reference="May and Johnson (1997)",
)
def may_johnson(data: Paired, level: float) -> Limits:
    difference, variance, n = moments(data)
    weight = critical_value(level) ** 2 / n
    discordant = (data.first_only + data.second_only) / n
    lower, upper = around(difference, np.sqrt(weight * (variance + weight * discordant)))
    return lower / (1 + weight), upper / (1 + weight)


def _one_minus_correlation(data: Paired) -> Floats:
    """Return 1 - r for Newcombe's continuity-corrected phi coefficient r."""
    both, b, c, neither = floats_of(data)
    n, cross = both + b + c + neither, both * neither - b * c
    shrunk = np.where(cross > 0, np.maximum(cross - n / 2, 0), cross)
    margins = ((both + b) * (c + neither)) * ((both + c) * (b + neither))
    margins = np.where(margins > 0, margins, 1)
    correlation = shrunk / np.sqrt(margins)
    # For r > 0, margins - shrunk² expands to this, which does not cancel as r nears 1.
    rest = n * (b * c * (both + neither) + both * neither * (b + c) + cross - n / 4)
    return np.where(correlation > 0, rest / margins / (1 + np.abs(correlation)), 1 - correlation)


def _from_margins(data: Paired, reach: Callable[[Floats, Floats], Limits]) -> Limits:
    both, b, c, neither = floats_of(data)
    n = both + b + c + neither
    reaches = reach(both + b, n), reach(both + c, n)
    return square_and_add((b - c) / n, *reaches, _one_minus_correlation(data))


@register(
    "newcombe",
    Paired,
    family="square-and-add",
    formula="square-and-add of the margins' wilson intervals, with their corrected correlation",
    reference="Newcombe (1998c)",
    by_default=True,
)
def newcombe(data: Paired, level: float) -> Limits:
    return _from_margins(data, lambda x, n: wilson_reach(x, n, critical_value(level)))


@register(
    "mover-jeffreys",
    Paired,
    family="square-and-add",
    formula="newcombe with the margins' jeffreys intervals",
    reference="Newcombe (1998c), with Jeffreys limits",
    seconds_per_table=3e-6,
)
def mover_jeffreys(data: Paired, level: float) -> Limits:
    def reach(x: Floats, n: Floats) -> Limits:
        lower, upper = log_odds_limits(jeffreys_lower(level), x, n)
        with np.errstate(divide="ignore"):
            centre = np.log(x / (n - x))
        return gap(centre, lower), gap(upper, centre)

    return _from_margins(data, reach)


# (d - t, a subject's fitted variance and third moment, n) -> positive where t is rejected.
_Excess = Callable[[Floats, Floats, Floats, Floats], Floats]
_ABOVE_MINUS_ONE, _BELOW_ONE = np.nextafter([-1.0, 1.0], 0)


def _fitted_moments(b: Floats, c: Floats, n: Floats, t: Floats) -> tuple[Floats, Floats]:
    """Return the variance and third moment of a subject's difference, estimated under mean t."""
    # Solving for the rarer discordant cell leaves sums of positive terms.
    common, rare, size = np.where(t >= 0, b, c), np.where(t >= 0, c, b), np.abs(t)
    spread = size * (1 - size)
    slope = (2 * n - common + rare) * size - common - rare
    total = np.abs(slope) + np.sqrt(slope**2 + 8 * n * rare * spread)
    cell = np.where(slope <= 0, total / (4 * n), 2 * rare * spread / np.maximum(total, 1e-300))
    return 2 * cell + spread, np.sign(t) * spread * (1 - 2 * size) - 6 * t * cell


def _invert(data: Paired, excess: _Excess) -> Limits:
    def lower_limit(b: Floats, c: Floats, n: Floats) -> Floats:
        observed = (b - c) / n

        def shortfall(t: Floats, rows: Ints) -> Floats:
            moments = _fitted_moments(b[rows], c[rows], n[rows], t)
            return -excess(observed[rows] - t, *moments, n[rows])

        # The variance vanishes at ±1, so the search stays one float inside.
        top = np.clip(observed, _ABOVE_MINUS_ONE, _BELOW_ONE)
        found = find_root(shortfall, _ABOVE_MINUS_ONE, top, absolute=1e-30)
        return np.where(found <= _ABOVE_MINUS_ONE, -1.0, found)

    both, b, c, neither = floats_of(data)
    n = both + b + c + neither
    lower, mirrored = both_ways(lower_limit, (b, c, n), (c, b, n))
    return lower, 0.0 - mirrored


@register(
    "tango",
    Paired,
    family="score",
    discordant_only=True,
    formula="all t with (d − t)² ≤ z² W, the variance of d that is most likely at t",
    reference="Tango (1998)",
    by_default=True,
    seconds_per_table=2e-6,
)
def tango(data: Paired, level: float) -> Limits:
    z = critical_value(level)

    def excess(distance: Floats, variance: Floats, _: Floats, n: Floats) -> Floats:
        return np.where(distance > 0, distance - z * np.sqrt(variance / n), -z)

    return _invert(data, excess)


@register(
    "scas",
    Paired,
    family="score",
    discordant_only=True,
    formula="tango with W multiplied by n/(n − 1), and (z² − 1)/6 times the skewness taken from "
    "the statistic",
    reference="Laud (2017), as extended to pairs in ratesci",
    undefined="there is only one pair",
    seconds_per_table=2e-6,
)
def scas(data: Paired, level: float) -> Limits:
    z = critical_value(level)

    def excess(distance: Floats, variance: Floats, third_moment: Floats, n: Floats) -> Floats:
        variance = variance / np.where(n > 1, n - 1, 1)
        return np.arcsinh(corrected_excess(distance, variance, third_moment / n**2, z))

    lower, upper = np.where(data.n > 1, _invert(data, excess), np.nan)
    return lower, upper


def _expansion(data: Paired) -> tuple[Expansion, Floats]:
    """Return Zhou and Qin's published expansion and σ², after adding ¼ to every cell."""
    difference, variance, n = moments(data, 0.25, 0.25)
    ties = (data.both + data.neither + 0.5) / n
    # d - 3dm + 2d³ for the discordant share m, in terms that vanish together at d = ±1.
    third_moment = difference * (ties - 2 * variance)
    scale = np.sqrt(variance * n)
    constant = third_moment / (6 * variance * scale)
    quadratic = (1 - 2 * difference) / (2 * scale) - constant
    return Expansion(difference, np.sqrt(variance / n), constant, quadratic), variance


@register(
    "transformation",
    Paired,
    family="edgeworth",
    discordant_only=True,
    formula="Hall's cubic transformation with coefficients aσ and bσ, after adding ¼ to each "
    "cell; depends on the order of the tests",
    reference="Zhou and Qin",
    mirrors=False,
    allows_empty=True,
)
def transformation(data: Paired, level: float) -> Limits:
    expansion, sigma_squared = _expansion(data)
    # The paper's numbers multiply by σ where its expansion divides.
    return expansion.scaled(sigma_squared).transformed_limits(level)


@register(
    "transformation-corrected",
    Paired,
    family="edgeworth",
    discordant_only=True,
    formula="transformation with coefficients a/σ and 2a/σ",
    reference="Zhou and Qin, corrected",
    allows_empty=True,
)
def transformation_corrected(data: Paired, level: float) -> Limits:
    return _expansion(data)[0].corrected().transformed_limits(level)
