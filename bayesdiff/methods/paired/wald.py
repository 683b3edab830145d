"""Symmetric intervals from the observed variance of the subjects' own differences."""

import numpy as np

from ...data import Paired, floats_of
from ...support.arrays import Floats, Limits
from ..normal import around, critical_value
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
    formula="all t with (d − t)² ≤ z² ((b + c)/n − t²)/n",
    reference="May and Johnson (1997)",
)
def may_johnson(data: Paired, level: float) -> Limits:
    difference, variance, n = moments(data)
    weight = critical_value(level) ** 2 / n
    discordant = (data.first_only + data.second_only) / n
    lower, upper = around(difference, np.sqrt(weight * (variance + weight * discordant)))
    return lower / (1 + weight), upper / (1 + weight)
