"""Zhou and Qin's transformation interval, as published and as their expansion implies.

The published one depends on which test comes first. The corrected one mirrors exactly.
"""

import numpy as np

from ...data import Paired
from ...support.arrays import Floats, Limits
from ..expansion import Expansion
from ..registry import register
from .wald import moments


def _expansion(data: Paired) -> tuple[Expansion, Floats]:
    """Return the published expansion and σ², after adding ¼ to every cell."""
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
    formula="transformation with coefficients a/σ and 2a/σ",
    reference="Zhou and Qin, corrected",
    allows_empty=True,
)
def transformation_corrected(data: Paired, level: float) -> Limits:
    return _expansion(data)[0].corrected().transformed_limits(level)
