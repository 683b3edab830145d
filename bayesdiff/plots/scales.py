"""The axis of a contrast.

A logarithmic axis of lift or efficacy is that of the ratio, labelled with their values.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator, NullFormatter, NullLocator
from numpy.typing import ArrayLike

from ..contrasts import CONTRASTS, RATIO, Contrast
from ..support.arrays import Floats
from ..support.validation import check_flag
from .style import GREY

_MOST_TICKS = 9
# Lift and efficacy cannot tell a smaller ratio from 0.
_SMALLEST_MAPPED = 1e-12


def contrast_named(name: str) -> Contrast:
    """Return the contrast of that name. A fitted model's variable may have any name and range."""
    return CONTRASTS.get(name) or Contrast(name, name, -np.inf, float(np.finfo(float).max), None)


def check_log(log: object, contrast: Contrast | None) -> bool | None:
    if log is None:
        return None
    if check_flag("log", log) and contrast and contrast.base.lowest < 0:
        raise ValueError(
            f"log must be False for a {contrast.name}, which can be negative; got True"
        )
    return bool(log)


def is_quotient(contrast: Contrast | None) -> bool:
    """Return whether it is the ratio or the odds ratio itself, and not a map of one."""
    return bool(contrast and contrast.is_ratio and contrast.base is contrast)


def is_log(ax: Axes) -> bool:
    return ax.get_xscale() != "linear"


def to_position(values: ArrayLike, contrast: Contrast | None, log: bool) -> Floats:
    """Return numbers that rise with the values, and are evenly spaced on their axis."""
    about, values = contrast or RATIO, np.asarray(values, dtype=float)
    if not log:
        return values
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(about.to_base(values), 0)) * (-1 if about.reverses else 1)


def from_position(positions: ArrayLike, contrast: Contrast | None, log: bool) -> Floats:
    """Return the inverse of `to_position`, kept to where floats can follow."""
    about, positions = contrast or RATIO, np.asarray(positions, dtype=float)
    if not log:
        return positions
    least = -690 if about.base is about else math.log(_SMALLEST_MAPPED)
    return about.from_base(np.exp(np.clip(-positions if about.reverses else positions, least, 690)))


class _RoundRatios(Locator):
    """Ticks at round ratios, as many as have room, and always at 1."""

    def __init__(self, contrast: Contrast) -> None:
        self._contrast = contrast

    def __call__(self) -> Sequence[float]:
        assert self.axis
        return self.tick_values(*self.axis.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        low, high = sorted(max(self._contrast.to_base(end), 1e-300) for end in (vmin, vmax))
        ticks = _round_ratios(low, high)
        return sorted(self._contrast.from_base(ticks[(ticks >= low) & (ticks <= high)]))


def _round_ratios(low: float, high: float) -> Floats:
    """Return the ticks of this range, and at least one more beyond each end."""
    first, last = math.log10(low), math.log10(high)
    if last - first < 0.7:
        return np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high))
    stride = math.ceil((last - first) / (_MOST_TICKS - 2))
    powers = 10.0 ** (
        stride * np.arange(first // stride, last // stride + 2).clip(max=308 // stride)
    )
    within = next(
        each
        for each in ([1, 2, 5], [1, 3], [1])
        if len(each) * (last - first) < _MOST_TICKS or len(each) == 1
    )
    return np.outer(powers, within).ravel()


def with_labels_on_both_sides(low: float, high: float, contrast: Contrast | None) -> Floats:
    """Widen a logarithmic range that crosses the null, until it has a tick on each side of it."""
    about = contrast or RATIO
    low, high = sorted(about.to_base(np.array([low, high])))
    # A wider range may have fewer ticks.
    for _ in range(4 if low < 1 < high else 0):
        ticks = _round_ratios(low, high)
        below, above = ticks[(ticks > 0) & (ticks < 1 - 1e-13)], ticks[ticks > 1 + 1e-13]
        low = min(low, below.max(initial=0) * (1 - 1e-9) or low)
        high = max(high, above.min() * (1 + 1e-9) if above.size else high)
    return np.sort(about.from_base(np.array([low, high])))


def _tick_label(value: float, _: object) -> str:
    if value and not 1e-4 <= abs(value) < 1e6:
        mantissa, exponent = f"{value:.1e}".split("e")
        factor = {"1.0": "", "-1.0": "-"}.get(mantissa, rf"{float(mantissa):g}\times")
        return rf"$\mathdefault{{{factor}10^{{{int(exponent)}}}}}$"
    return f"{value:.12g}".replace("-", "−")


def set_range(
    ax: Axes, low: float, high: float, log: bool, contrast: Contrast | None = None
) -> None:
    """Set the horizontal range; a logarithmic one gets plain numbers as its labels."""
    if log:
        _set_log_scale(ax, contrast or RATIO)
        low, high = with_labels_on_both_sides(low, high, contrast)
    else:
        # Long numbers need room, and an offset in the corner is easily overlooked.
        narrow = high - low < 0.02 * max(1, abs(low), abs(high))
        ax.xaxis.set_major_locator(MaxNLocator(5 if narrow else "auto", steps=[1, 2, 2.5, 5, 10]))
        ax.ticklabel_format(axis="x", useOffset=False, useMathText=True, scilimits=(-4, 6))
    ax.set_xlim(low, high)


def _finite_position(contrast: Contrast, values: ArrayLike) -> Floats:
    return to_position(values, contrast, True).clip(-1000, 1000)


def _set_log_scale(ax: Axes, contrast: Contrast) -> None:
    if contrast.base is contrast:
        ax.set_xscale("log")
    else:
        back = partial(from_position, contrast=contrast, log=True)
        ax.set_xscale("function", functions=(partial(_finite_position, contrast), back))
        ax.xaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_major_locator(_RoundRatios(contrast))
    ax.xaxis.set_major_formatter(FuncFormatter(_tick_label))
    ax.xaxis.set_minor_formatter(NullFormatter())


def mark_null(ax: Axes, contrast: Contrast | None) -> None:
    """Draw a line where the proportions are equal, without widening the range to show it."""
    low, high = ax.get_xlim()
    if contrast and contrast.null is not None and low < contrast.null < high:
        ax.axvline(contrast.null, color=GREY, linewidth=0.8, linestyle=":", zorder=1.5)
