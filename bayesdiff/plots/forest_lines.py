"""The lines of a forest plot, and their numbers beside it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ..contrasts import Contrast
from ..support.arrays import Floats
from ..support.display import percent
from .digits import Rounding, decimals_for
from .scales import is_quotient
from .style import GREY, plain


class Line(NamedTuple):
    y: float
    method: str
    #: The point to mark, the lower and the upper limit.
    numbers: Floats
    marker: str


def draw_line(ax: Axes, line: Line, color: str) -> None:
    (point, lower, upper), y = line.numbers, line.y
    if np.isnan(lower) or np.isnan(upper):
        place: dict[str, Any] = {"transform": ax.get_yaxis_transform(), "va": "center"}
        ax.text(
            0.5, y, "no interval", color=GREY, size="small", style="italic", ha="center", **place
        )
        return
    low, high = ax.get_xlim()
    for end, arrow, is_beyond in ((low, "<", lower < low), (high, ">", upper > high)):
        if is_beyond:
            ax.plot(end, y, arrow, color=color, markersize=5, clip_on=False, zorder=3)
    if line.marker == "D" and low <= lower < point < upper <= high:
        ax.fill(
            [lower, point, upper, point], y + np.array([0, -0.36, 0, 0.36]), color=color, lw=0.5
        )
        return
    ax.plot(np.clip([lower, upper], low, high), [y, y], color=color, lw=2, solid_capstyle="butt")
    if low <= point <= high:
        ax.plot(point, y, line.marker, color=color, markersize=6, mec="white", markeredgewidth=0.7)


def print_numbers(
    ax: Axes,
    lines: list[Line],
    contrast: Contrast | None,
    level: float | None,
    margin: float | None,
) -> None:
    """Print each point right-aligned and its limits left-aligned, so that they form columns."""
    lowest, highest = (contrast.lowest, contrast.highest) if contrast else (-np.inf, np.inf)
    landmarks = [contrast.null if contrast else None, margin, lowest, highest]
    rows = np.array([line.numbers for line in lines]).clip(lowest, highest).tolist()
    decimals = max(
        2 if is_quotient(contrast) else 3,
        decimals_for((upper - lower for _, lower, upper in rows), 2),
    )
    rounding = Rounding(decimals, landmarks, 2 if is_quotient(contrast) else None)
    points = ["" if np.isnan(point) else rounding.number(point) for point, *_ in rows]
    limits = ["" if np.isnan(ends).any() else f"({rounding.limits(*ends)})" for _, *ends in rows]
    edge = 12 + 5.5 * max(8, *map(len, points))

    def write(texts: Sequence[str], y: float, **style: Any) -> None:
        for text, offset, side in zip(texts, (edge, edge + 5), ("right", "left"), strict=True):
            place: dict[str, Any] = {
                "textcoords": "offset points",
                "annotation_clip": False,
                "ha": side,
            }
            ax.annotate(text, (1, y), (offset, 0), fontsize="small", **place, **style)

    heading = plain(f"({percent(level)} limits)" if level else "(limits)")
    write(("Estimate", heading), 1, xycoords="axes fraction", va="bottom", color=GREY)
    for line, *texts in zip(lines, points, limits, strict=True):
        weight = "bold" if line.marker == "D" else "normal"
        write(texts, line.y, xycoords=("axes fraction", "data"), va="center", weight=weight)
