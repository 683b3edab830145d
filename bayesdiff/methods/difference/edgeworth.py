"""Zhou, Tsao and Qin's skewness corrections, as published and as their expansion implies.

The published quadratic coefficient holds a term in the first group alone, so those two intervals
depend on which group comes first. The corrected ones mirror exactly.
"""

import numpy as np

from ...data import TwoSample
from ...support.arrays import Floats, Limits
from ..expansion import Expansion
from ..normal import difference_of, proportion_variance
from ..registry import register
from .wald import with_added

_PAPER = "Zhou, Tsao and Qin (2003)"


def _expansion(data: TwoSample) -> tuple[Expansion, Floats]:
    """Return the published expansion and σ², after adding ½ to every cell of every table."""
    x1, n1, x2, n2 = with_added(data, 0.5)
    variance1, variance2 = proportion_variance(x1, n1), proportion_variance(x2, n2)
    slope1, slope2 = (n1 - 2 * x1) / n1**2, (n2 - 2 * x2) / n2**2
    variance = variance1 + variance2
    error = np.sqrt(variance)
    constant = (variance1 * slope1 - variance2 * slope2) / (6 * variance * error)
    quadratic = slope1 / (2 * error) - constant
    return Expansion(difference_of(x1, n1, x2, n2), error, constant, quadratic), variance * (
        n1 + n2
    )


@register(
    "edgeworth",
    TwoSample,
    family="edgeworth",
    formula="wald after adding ½ to each cell, moved by se (a + b z²)/(σ√N); "
    "depends on the order of the groups",
    reference=_PAPER,
    mirrors=False,
    nested=False,
    allows_empty=True,
)
def edgeworth(data: TwoSample, level: float) -> Limits:
    return _expansion(data)[0].shifted_limits(level)


@register(
    "edgeworth-corrected",
    TwoSample,
    family="edgeworth",
    formula="edgeworth with b = 2a",
    reference=f"{_PAPER}, corrected",
    nested=False,
    allows_empty=True,
)
def edgeworth_corrected(data: TwoSample, level: float) -> Limits:
    return _expansion(data)[0].corrected().shifted_limits(level)


@register(
    "transformation",
    TwoSample,
    family="edgeworth",
    formula="Hall's cubic transformation with coefficients aσ and bσ, after adding ½ to each "
    "cell; depends on the order of the groups",
    reference=_PAPER,
    mirrors=False,
    allows_empty=True,
)
def transformation(data: TwoSample, level: float) -> Limits:
    expansion, sigma_squared = _expansion(data)
    # The paper's numbers multiply by σ where its expansion divides.
    return expansion.scaled(sigma_squared).transformed_limits(level)


@register(
    "transformation-corrected",
    TwoSample,
    family="edgeworth",
    formula="transformation with coefficients a/σ and 2a/σ",
    reference=f"{_PAPER}, corrected",
    allows_empty=True,
)
def transformation_corrected(data: TwoSample, level: float) -> Limits:
    return _expansion(data)[0].corrected().transformed_limits(level)
