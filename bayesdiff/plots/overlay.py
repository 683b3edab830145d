"""Several densities of a proportion in one frame."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..contrasts import PROPORTION
from ..posteriors import Posterior
from .density_curve import Curve, curve_of, range_of
from .scales import set_range
from .style import contrast_label


def _bulk(density: Posterior) -> tuple[float, float]:
    """Return the range to draw, less any thin tail that would squeeze the rest against one end."""
    low, high = range_of(density, PROPORTION, np.empty(0), False)
    lower, upper = density.equal_tailed()
    margin = (upper - lower) / 2 or np.inf
    return max(low, lower - margin), min(high, upper + margin)


def framed_curves(
    ax: Axes, densities: Sequence[Posterior], marks: Sequence[float] = ()
) -> list[Curve]:
    """Fit the frame to all the densities, and return their curves, which pass through `marks`."""
    points = np.array(marks, dtype=float)
    ranges = [_bulk(each) for each in densities]
    low, high = min([np.min(ranges), *points]), max([np.max(ranges), *points])
    curves = []
    for each, own in zip(densities, ranges, strict=True):
        # A narrow density needs points of its own in a wide frame.
        closer = np.concatenate([points, np.linspace(*own, 200)])
        curves.append(curve_of(each, PROPORTION, low, high, closer, False))
    top, margin = max(curve.top for curve in curves), 0.015 * (high - low)
    set_range(ax, low - margin, high + margin, False)
    ax.set(ylim=(0, 1.05 * top), xlabel=contrast_label(PROPORTION.name), ylabel="Density")
    return curves


def draw_curve(ax: Axes, curve: Curve, **style: Any) -> None:
    """Draw a curve, with an arrow where it is infinite."""
    # Far above the frame, yet finite, so that the curve runs out of the plot.
    drawn = np.minimum(curve.height, 1e3 * ax.get_ylim()[1])
    (line,) = ax.plot(curve.x, drawn, **style)
    for pole in curve.x[np.isinf(curve.height)]:
        at_top = ax.get_xaxis_transform()
        ax.plot(pole, 1, "^", color=line.get_color(), transform=at_top, clip_on=False)
