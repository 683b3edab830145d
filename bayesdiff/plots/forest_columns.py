"""The columns of text beside a forest plot: counts, weights, estimates and limits."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Text

from ..contrasts import ODDS_RATIO, Contrast
from ..data import Data, OneSample, Stratified, counts_of, floats_of, stratum_weights
from ..support.arrays import Floats
from ..support.display import Rounding, decimals_for, percent
from .fonts import fit_fonts
from .forest_rows import Line, Marker, Rows
from .scales import is_quotient
from .style import plain


class TextColumn(NamedTuple):
    """A column of text beside the plot."""

    heading: str
    #: The texts by their vertical positions.
    cells: Mapping[float, str]
    align: str = "right"
    #: The space, in points, between it and the column nearer to the plot.
    gap: float = 12


def weights_of(counts: Data | None, rows: Rows, foot: Rows | None) -> Floats | None:
    """Return each stratum's share in the common effect. A fitted model has no fixed weights."""
    if not isinstance(counts, Stratified) or (foot and foot.points[0] is Marker.FITTED_MEDIAN):
        return None
    x1, n1, x2, n2 = floats_of(counts)
    weights, p1, p2 = stratum_weights(counts), x1 / n1.clip(1), x2 / n2.clip(1)
    if rows.contrast is ODDS_RATIO and foot and foot.points[0] is not Marker.OBSERVED:
        events, n = x1 + x2, (n1 + n2).clip(2)
        weights = n1 * n2 * events * (n - events) / (n**2 * (n - 1))
    elif rows.contrast and rows.contrast.is_ratio:
        weights = weights * p2 * (1 - p1 if rows.contrast is ODDS_RATIO else 1)
    return weights / (weights.sum() or 1)


def weight_column(weights: Floats, places: list[float]) -> TextColumn:
    """Return the weights as percentages, with their sum in the first row of the foot."""
    shares = (plain(f"{100 * weight:.1f}%") for weight in (*weights, weights.sum()))
    return TextColumn("Weight", dict(zip(places, shares, strict=False)))


def count_columns(counts: Data, groups: list[str], places: list[float]) -> list[TextColumn]:
    """Return events over totals for each group, with their sums in the first row of the foot."""
    arrays = [each.ravel().tolist() for each in counts_of(counts)[:4]]
    columns = []
    for group, events, totals in zip(groups, arrays[::2], arrays[1::2], strict=False):
        pairs = [*zip(events, totals, strict=True), (sum(events), sum(totals))]
        cells = dict(zip(places, (f"{x:,}/{n:,}" for x, n in pairs), strict=False))
        name = "" if isinstance(counts, OneSample) else f"{plain(group, 16)}\n"
        columns.append(TextColumn(f"{name}events/total", cells))
    return columns


def number_columns(
    lines: list[Line], contrast: Contrast | None, level: float | None, margins: Sequence[float]
) -> list[TextColumn]:
    """Return the points and the limits, rounded to the digits that the shortest interval needs."""
    lowest, highest = (contrast.lowest, contrast.highest) if contrast else (-np.inf, np.inf)
    thresholds = [contrast.null if contrast else None, *margins, lowest, highest]
    rows = {line.y: line.numbers.clip(lowest, highest).tolist() for line in lines}
    lengths = (upper - lower for _, lower, upper in rows.values())
    decimals = decimals_for(lengths, 2, at_least=2 if is_quotient(contrast) else 3)
    rounding = Rounding(decimals, thresholds, 2 if is_quotient(contrast) else None)
    # A midpoint only stands in for the posterior median, so it is not printed as an estimate.
    estimates = {line.y: rows[line.y][0] for line in lines if line.kind is not Marker.MIDPOINT}
    # Only a limit needs further digits to show on which side of a threshold it lies.
    points = {
        y: rounding._replace(thresholds=[]).number(
            point if is_quotient(contrast) else round(point, decimals)
        )
        for y, point in estimates.items()
        if not np.isnan(point)
    }
    limits = {
        y: "" if np.isnan(ends).any() else f"({rounding.limits(*ends)})"
        for y, (_, *ends) in rows.items()
    }
    heading = plain(f"({percent(level)} limits)" if level else "(limits)")
    if not points:
        return [TextColumn(heading, limits, "left")]
    return [TextColumn("Estimate", points), TextColumn(heading, limits, "left", gap=5)]


def print_columns(
    ax: Axes, left: list[TextColumn], right: list[TextColumn], bold: list[float]
) -> None:
    """Print columns on each side of the plot, and move the labels of the rows beyond them."""

    def width(texts: Sequence[Text]) -> float:
        for text in texts:
            fit_fonts(text)
        return max(text.get_window_extent().width for text in texts) * 72 / ax.figure.dpi

    def write(column: TextColumn, edge: int, offset: float) -> float:
        """Print a column this many points beyond an edge (0 or 1); return where it ends."""
        style: dict[str, Any] = {"textcoords": "offset points", "annotation_clip": False}
        style |= {"size": "small", "ha": column.align}
        heading = ax.annotate(
            column.heading, (edge, 1), (0, 2), "axes fraction", va="bottom", weight="bold", **style
        )
        style |= {"xycoords": ("axes fraction", "data"), "va": "center_baseline"}
        cells = [
            ax.annotate(text, (edge, y), (0, 0), weight="bold" if y in bold else None, **style)
            for y, text in column.cells.items()
        ]
        near = offset + column.gap
        far = near + width([heading, *cells])
        x = (far if column.align == "right" else near) if edge else -near
        for text in (heading, *cells):
            text.set_x(x)
        return far

    offset = 0.0
    for column in left[::-1]:
        offset = write(column, 0, offset)
    labels = ax.get_yticklabels()
    for label in labels if left else ():
        label.set(ha="left", size="small")
    ax.tick_params(axis="y", length=0, pad=offset + 12 + width(labels) if left else 7)
    offset = 0.0
    for column in right:
        offset = write(column, 1, offset)
