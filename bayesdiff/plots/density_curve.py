"""Where a density is drawn: the range, the points on it and the height of the frame."""

from typing import NamedTuple

import numpy as np

from ..contrasts import Contrast
from ..posteriors import Posterior
from ..support.arrays import Floats
from .fitted_density import FittedDensity
from .scales import from_position, to_position, with_labels_on_both_sides

_POINTS = 400
_TAIL = 5e-4
# The tail that is left out on the side where a ratio has no end, unless the axis is logarithmic.
_LONG_TAIL = 5e-3

Density = Posterior | FittedDensity


class Curve(NamedTuple):
    x: Floats
    height: Floats
    #: The greatest height, but for the last stretch of the climb to a pole.
    top: float


def has_long_tail(post: Density, contrast: Contrast) -> bool:
    """Return whether a linear axis would squeeze the bulk of a ratio against one end."""
    if not contrast.is_ratio:
        return False
    far = (post.ppf if contrast.reverses else post.isf)(_LONG_TAIL)
    return bool(contrast.to_base(far) > 15 * contrast.to_base(post.median()))


def range_of(post: Density, contrast: Contrast, marks: Floats, log: bool) -> tuple[float, float]:
    """Return a range that holds nearly all the mass, the marks, and the null if it is near."""
    tails = contrast.ordered(_TAIL, _LONG_TAIL if contrast.is_ratio and not log else _TAIL)
    ends = to_position([post.ppf(tails[0]), post.isf(tails[1])], contrast, log)
    marks = to_position(marks, contrast, log)
    marks = marks[np.isfinite(marks)]
    if log:
        # An HPD interval of a ratio may start many decades below the mass.
        ends = ends.clip(-230, 230)
        marks = marks[marks < ends[1] + 2.3 if contrast.reverses else marks > ends[0] - 2.3]
    points = np.concatenate([ends, marks])
    low, high = points.min(), points.max()
    if contrast.null is not None:
        null = to_position(contrast.null, contrast, log)
        if max(low - null, null - high) < 0.5 * (high - low):
            low, high = min(low, null), max(high, null)
    margin = 0.04 * (high - low) or 1e-15
    low, high = from_position([low - margin, high + margin], contrast, log)
    if log:
        low, high = with_labels_on_both_sides(low, high, contrast)
    return max(float(low), contrast.lowest), min(float(high), contrast.highest)


def curve_of(
    post: Density, contrast: Contrast, low: float, high: float, marks: Floats, log: bool
) -> Curve:
    """Return the density at points over the range, and more where the mass is or a pole may be.

    On a logarithmic axis it is the density of the logarithm, so that areas are probabilities.
    """
    first, last = to_position([low, high], contrast, log)
    even = from_position(np.linspace(first, last, _POINTS), contrast, log)
    quantiles = post.ppf(np.linspace(0, 1, 42)[1:-1] ** [[1], [3]]).ravel()
    quantiles = np.concatenate([quantiles, post.isf(np.geomspace(1e-5, 0.02, 8))])
    steps = (high - low) * np.geomspace(1e-6, 1e-2, 9)
    corners = np.add.outer([-1.0, 0.0, 1.0], [*-steps, 0, *steps]).ravel()
    x = np.unique(np.concatenate([even, quantiles, corners, marks]))
    x = x[(x >= low) & (x <= high)]
    height = post.pdf(x) * (contrast.to_base(x) if log else 1)
    x, height = x[~np.isnan(height)], height[~np.isnan(height)]

    position = to_position(x, contrast, log)
    distance = np.abs(position[:, None] - position[np.isinf(height)]).min(axis=1, initial=np.inf)
    return Curve(x, height, float(height[distance >= 0.01 * np.ptp(position)].max()))
