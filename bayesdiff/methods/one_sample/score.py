"""The proportions that the score test does not reject."""

import numpy as np

from ...data import OneSample, floats_of
from ...support.arrays import Limits
from ..normal import critical_value, wilson_limits
from ..registry import register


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
