"""The axis of a contrast."""

import math

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ..contrasts import Contrast
from ..support.validation import check_flag
from .style import GREY


def check_log(log: object, contrast: Contrast | None) -> bool | None:
    if log is None:
        return None
    if check_flag("log", log) and contrast and contrast.lowest < 0:
        raise ValueError("log must be False for a difference, which can be negative; got True")
    return bool(log)


def set_range(ax: Axes, low: float, high: float, log: bool) -> None:
    """Set the horizontal range; a logarithmic one gets plain numbers as its labels."""
    if log:
        ax.set_xscale("log")
        decades = math.log10(high) - math.log10(low)
        if decades < 1:
            ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        elif decades < 3:
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        if low > 1e-5 and high < 1e6:
            ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.10g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        # Long numbers need room, and an offset in the corner is easily overlooked.
        narrow = high - low < 0.02 * max(1, abs(low), abs(high))
        ax.xaxis.set_major_locator(MaxNLocator(5 if narrow else "auto", steps=[1, 2, 2.5, 5, 10]))
        ax.ticklabel_format(axis="x", useOffset=False, useMathText=True, scilimits=(-4, 6))
    ax.set_xlim(low, high)


def mark_null(ax: Axes, contrast: Contrast | None) -> None:
    """Draw a line where the proportions are equal, without widening the range to show it."""
    low, high = ax.get_xlim()
    if contrast and contrast.null is not None and low < contrast.null < high:
        ax.axvline(contrast.null, color=GREY, linewidth=0.8, linestyle=":", zorder=1.5)
