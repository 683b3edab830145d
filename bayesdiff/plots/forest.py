"""The forest plot: intervals one above another."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..contrasts import Contrast
from ..data import Stratified
from ..methods import interval
from ..results import Interval
from ..support.arrays import Floats
from ..support.display import percent
from ..support.validation import check_flag, show
from .digits import Rounding, decimals_for
from .forest_rows import MAX_ROWS, Rows, read_rows
from .scales import check_log, from_position, is_log, mark_null, set_range, to_position
from .style import GREY, add_legend, axes, colors_for, contrast_label, plain

__all__ = ["MAX_ROWS", "forest", "forest_size"]

Intervals: TypeAlias = pd.DataFrame | Interval | Sequence[Interval] | Mapping[str, Interval]

_BOUNDS = {"less": "upper bound", "greater": "lower bound"}
# Lift and efficacy get a logarithmic axis once a ratio beyond this would squeeze the rest.
_LARGE_RATIO = 6


class _Line(NamedTuple):
    y: float
    method: str
    #: The point to mark, the lower and the upper limit.
    numbers: Floats
    marker: str


def forest(
    intervals: Intervals | Stratified,
    labels: Sequence[object] | None = None,
    *,
    common: Intervals | None = None,
    numbers: bool = False,
    log: bool | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Plot intervals one above another: of several methods, of several sites, or both.

    A dot marks the observed value, a square the posterior median of a fitted model, and an arrow
    a limit off the axis or the open side of a bound.

    Parameters
    ----------
    intervals
        The table from `compare`, an `Interval`, a list of them, or a dict from label to one.
        `Stratified` counts give the default interval of each stratum and of the common effect.
    labels
        The name of each table of an array; by default the labels that it came with.
    common
        The effect over all the tables, by one method or several, drawn as a diamond at the foot.
    numbers
        Whether to print each point and its limits in a column on the right.
    log
        Whether the axis is logarithmic; by default it is for the ratio and the odds ratio.
    legend
        Whether to name the methods in a legend, where each table has several.
    ax
        The axes to draw on; by default those of a new figure.

    Examples
    --------
    >>> sites = bd.interval(bd.TwoSample([18, 2], [35, 10], [27, 1], [41, 36]), "newcombe")
    >>> bd.plots.forest(sites, ["north", "south"]).get_xlabel()
    'Difference $p_1 - p_2$ (95% newcombe interval)'
    """
    numbers, legend = check_flag("numbers", numbers), check_flag("legend", legend)
    if isinstance(intervals, Stratified):
        if labels is None and not intervals.strata:
            labels = [f"stratum {index}" for index in range(intervals.x1.shape[-1])]
        intervals, common = _strata_and_common(intervals, common)
    rows = read_rows("intervals", intervals, renamed=labels is not None)
    foot = None if common is None else _read_foot(common, rows)
    _, methods, tables = rows.numbers.shape
    by_table = tables > 1 or labels is not None or rows.tables is not None
    grouped = by_table and methods > 1
    lines, ticks = _lay_out(rows, _table_names(labels, rows) if by_table else None, foot)
    every, contrast = np.array([line.numbers for line in lines]).T, rows.contrast
    log = check_log(log, contrast)

    ax = axes(ax, forest_size(methods, tables, len(foot.methods) if foot else 0, numbers))
    log = _suits_log(every, contrast, ax) if log is None else log
    low, high = _range(every, contrast, log)
    if not ax.get_autoscalex_on() and is_log(ax) == log:
        # The range is already set, as when it is shared with a density above.
        low, high = min(low, ax.get_xlim()[0]), max(high, ax.get_xlim()[1])
    set_range(ax, low, high, log, contrast)
    colors = colors_for(dict.fromkeys(line.method for line in lines))
    for line in lines:
        _draw_line(ax, line, colors[line.method])
    for method in rows.methods if by_table else ():
        ax.plot([], [], color=colors[method], linewidth=2, label=plain(method))
    if foot:
        ax.axhline(lines[-len(foot.methods)].y - _foot_step(grouped) * 0.75, color=GREY, lw=0.6)
    ax.set_yticks(list(ticks), list(ticks.values()))
    ax.set_ylim(lines[-1].y + 0.6 * (_foot_step(grouped) if foot else 1), -0.6)
    ax.tick_params(axis="y", length=0, pad=7)
    ax.spines["left"].set_visible(False)
    mark_null(ax, contrast)
    ax.set_xlabel(_axis_label(rows, names_method=by_table and not grouped))
    if numbers:
        _print_numbers(ax, lines, contrast, rows.level)
        if legend and grouped:
            place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1)}
            ax.legend(ncols=min(methods, 3), frameon=False, fontsize="small", **place)
    add_legend(ax, legend and grouped and not numbers)
    return ax


def forest_size(
    methods: int, tables: int, common: int = 0, numbers: bool = False
) -> tuple[float, float]:
    """Return a size of figure, in inches, that gives each row its room."""
    width, height = 1.8 * numbers + 0.8 * bool(common), 0.25 * numbers
    if min(methods, tables) == 1:
        return 6.4 + width, 1.1 + 0.33 * (methods * tables + common + 0.5 * bool(common)) + height
    rows = tables * (methods + 1) + 2 * common
    return 7.6 + width, 1.2 + max((0.18 if numbers else 0.13) * rows, 0.2 * methods) + height


def _strata_and_common(data: Stratified, common: Intervals | None) -> tuple[Interval, Intervals]:
    if data.shape:
        raise ValueError(
            f"intervals must be the strata of one study; got studies of shape {data.shape}. "
            "Pick one, as in data[0], or plot the common effect of each with bd.interval(data)"
        )
    return interval(data.by_stratum()), interval(data) if common is None else common


def _read_foot(common: Intervals, rows: Rows) -> Rows:
    foot = read_rows("common", common)
    if foot.numbers.shape[2] != 1:
        raise ValueError(f"common must be for one table; got {foot.numbers.shape[2]} tables")
    if foot.contrast and rows.contrast and foot.contrast != rows.contrast:
        raise ValueError(
            f"common must be about the {rows.contrast.name}, as the intervals are; "
            f"got the {foot.contrast.name}"
        )
    return foot


def _table_names(labels: Any, rows: Rows) -> Sequence[object]:
    tables = rows.numbers.shape[2]
    if labels is None:
        return rows.tables or [f"table {index}" for index in range(tables)]
    if isinstance(labels, str) or not hasattr(labels, "__len__") or len(labels) != tables:
        raise ValueError(f"labels must name each of the {tables} tables; got {show(labels)}")
    return list(labels)


def _foot_step(grouped: bool) -> int:
    """Rows within a group lie too close for each to have a label, as those at the foot do."""
    return 2 if grouped else 1


def _lay_out(
    rows: Rows, names: Sequence[object] | None, foot: Rows | None
) -> tuple[list[_Line], dict[float, str]]:
    """Return the lines, counted from the top, and the labels beside them by their places."""
    _, methods, tables = rows.numbers.shape
    step = methods + 1 if names and methods > 1 else 1
    lines = [
        _Line(table * step + i, method, rows.numbers[:, i, table], "os"[rows.are_medians[i]])
        for i, method in enumerate(rows.methods)
        for table in range(tables)
    ]
    middle = (methods - 1) / 2 if names else 0
    ticks = {i * step + middle: plain(name) for i, name in enumerate(names or rows.methods)}
    if foot:
        last = lines[-1].y
        for i, method in enumerate(foot.methods):
            y = last + (i + 1.5) * _foot_step(step > 1)
            lines.append(_Line(y, method, foot.numbers[:, i, 0], "D"))
            own_level = f"{percent(foot.level)} " if foot.level and foot.level != rows.level else ""
            # A fitted model lets the effect vary, so that none is common.
            kind = "Overall" if foot.are_medians[i] else "Common"
            ticks[y] = plain(f"{kind}: {own_level}{method}", 40, 1)
    return lines, ticks


def _axis_label(rows: Rows, names_method: bool) -> str:
    about = [percent(rows.level)] if rows.level else []
    about += rows.methods if names_method else []
    kind = plain(f"({' '.join([*about, _BOUNDS.get(str(rows.alternative), 'interval')])})", 48)
    label = f"{contrast_label(rows.contrast.name) if rows.contrast else 'Estimate'} {kind}"
    if any(rows.are_medians):
        label += "\nSquares: posterior medians" + ". Dots: observed" * (not all(rows.are_medians))
    return label


def _is_quotient(contrast: Contrast | None) -> bool:
    return bool(contrast and contrast.is_ratio and contrast.base is contrast)


def _suits_log(numbers: Floats, contrast: Contrast | None, ax: Axes) -> bool:
    if not (contrast and contrast.is_ratio):
        return False
    ratios = contrast.to_base(numbers[np.isfinite(numbers)])
    return _is_quotient(contrast) or is_log(ax) or bool((ratios > _LARGE_RATIO).any())


def _range(numbers: Floats, contrast: Contrast | None, log: bool) -> Floats:
    """Return a range that holds every finite number, and the null unless it is far away."""
    positions = to_position(numbers, contrast, log)
    shown = positions[np.isfinite(positions)]
    null = contrast.null if contrast else None
    centre = None if null is None else float(to_position(null, contrast, log))
    low, high = (shown.min(), shown.max()) if shown.size else (centre or 0.0,) * 2
    if centre is not None and max(low - centre, centre - high) <= 5 * (high - low):
        low, high = min(low, centre), max(high, centre)
    # An arrow needs a stretch of line before it.
    margins = np.where(np.isinf(positions[1:]).any(axis=1), 0.2, 0.05) * ((high - low) or 5)
    return from_position([low - margins[0], high + margins[1]], contrast, log)


def _draw_line(ax: Axes, line: _Line, color: str) -> None:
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


def _print_numbers(
    ax: Axes, lines: list[_Line], contrast: Contrast | None, level: float | None
) -> None:
    """Print each point right-aligned and its limits left-aligned, so that they form columns."""
    lowest, highest = (contrast.lowest, contrast.highest) if contrast else (-np.inf, np.inf)
    landmarks = [contrast.null, lowest, highest] if contrast else []
    rows = np.array([line.numbers for line in lines]).clip(lowest, highest).tolist()
    decimals = max(2, decimals_for((upper - lower for _, lower, upper in rows), 2))
    rounding = Rounding(decimals, landmarks, 2 if _is_quotient(contrast) else None)
    points = ["" if np.isnan(point) else rounding.number(point) for point, *_ in rows]
    limits = ["" if np.isnan(ends).any() else f"({rounding.limits(*ends)})" for _, *ends in rows]
    edge = 12 + 5.5 * max(8, *map(len, points))

    def write(texts: tuple[str, str], y: float, **style: Any) -> None:
        for text, offset, side in zip(texts, (edge, edge + 5), ("right", "left"), strict=True):
            place = {"textcoords": "offset points", "annotation_clip": False, "ha": side}
            ax.annotate(text, (1, y), (offset, 0), fontsize="small", **place, **style)

    heading = plain(f"({percent(level)} limits)" if level else "(limits)")
    write(("Estimate", heading), 1, xycoords="axes fraction", va="bottom", color=GREY)
    for line, *texts in zip(lines, points, limits, strict=True):
        weight = "bold" if line.marker == "D" else "normal"
        write(tuple(texts), line.y, xycoords=("axes fraction", "data"), va="center", weight=weight)
