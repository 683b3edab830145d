"""Swapping the groups inverts a ratio, so a lower limit gives the upper one too."""

from collections.abc import Callable

import numpy as np

from ...contrasts import ODDS_RATIO, Contrast
from ...data import TwoSample, floats_of
from ...support.arrays import Floats, Limits
from ..cases import reciprocal_limits


def from_lower_limit(data: TwoSample, contrast: Contrast, lower: Callable[..., Floats]) -> Limits:
    """Return both limits from ``lower(x1, y1, x2, y2)``, where y counts failures.

    `lower` sees no table whose limit is 0 because the estimate is 0 or 0/0.
    """

    def anywhere(x1: Floats, y1: Floats, x2: Floats, y2: Floats) -> Floats:
        found = np.zeros_like(x1)
        positive = (x1 * y2 if contrast is ODDS_RATIO else x1) > 0
        found[positive] = lower(x1[positive], y1[positive], x2[positive], y2[positive])
        return found

    x1, n1, x2, n2 = floats_of(data)
    return reciprocal_limits(anywhere, (x1, n1 - x1, x2, n2 - x2), (x2, n2 - x2, x1, n1 - x1))
