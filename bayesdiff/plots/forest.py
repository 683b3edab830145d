"""The forest plot: intervals one above another."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..contrasts import Contrast
from ..data import Stratified
from ..methods import interval
from ..results import Interval
from ..support.arrays import Floats
from ..support.display import percent
from ..support.validation import check_flag, check_real, show
from .forest_lines import Line, draw_line, print_numbers
from .forest_rows import MAX_ROWS, Rows, read_rows
from .scales import check_log, from_position, is_log, is_quotient, mark_null, set_range, to_position
from .style import GREY, add_legend, axes, colors_for, contrast_label, plain

__all__ = ["MAX_ROWS", "forest", "forest_size"]

Intervals: TypeAlias = pd.DataFrame | Interval | Sequence[Interval] | Mapping[str, Interval]

_BOUNDS = {"less": "upper bound", "greater": "lower bound"}
# Lift and efficacy get a logarithmic axis once a ratio beyond this would squeeze the rest.
_LARGE_RATIO = 6


def forest(
    intervals: Intervals | Stratified,
    labels: Sequence[object] | None = None,
    *,
    common: Intervals | None = None,
    numbers: bool = False,
    margin: float | None = None,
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
    margin
        A value to mark with a dashed line, such as a non-inferiority margin.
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
    log, margin = check_log(log, contrast), _check_margin(margin, contrast)

    ax = axes(ax, forest_size(methods, tables, len(foot.methods) if foot else 0, numbers))
    log = _suits_log(every, contrast, ax) if log is None else log
    shown = every if margin is None else np.column_stack([every, [margin] * 3])
    low, high = _range(shown, contrast, log)
    if not ax.get_autoscalex_on() and is_log(ax) == log:
        # The range is already set, as when it is shared with a density above.
        low, high = min(low, ax.get_xlim()[0]), max(high, ax.get_xlim()[1])
    set_range(ax, low, high, log, contrast)
    colors = colors_for(dict.fromkeys(line.method for line in lines))
    for line in lines:
        draw_line(ax, line, colors[line.method])
    for method in rows.methods if by_table else ():
        ax.plot([], [], color=colors[method], linewidth=2, label=plain(method))
    if foot:
        ax.axhline(lines[-len(foot.methods)].y - _foot_step(grouped) * 0.75, color=GREY, lw=0.6)
    # The numbers take the legend's usual place, so it gets rows of its own at the top.
    legend_rows = math.ceil(methods / 3) if legend and grouped and numbers else 0
    ax.set_yticks(list(ticks), list(ticks.values()))
    ax.set_ylim(lines[-1].y + 0.6 * (_foot_step(grouped) if foot else 1), -0.6 - 1.4 * legend_rows)
    ax.tick_params(axis="y", length=0, pad=7)
    ax.spines["left"].set_visible(False)
    mark_null(ax, contrast)
    if margin is not None:
        _mark_margin(ax, margin)
    ax.set_xlabel(_axis_label(rows, names_method=by_table and not grouped, has_foot=bool(foot)))
    if numbers:
        print_numbers(ax, lines, contrast, rows.level, margin)
    if legend_rows:
        ax.legend(loc="upper center", ncols=3, fontsize="small", edgecolor="none", borderaxespad=0)
    add_legend(ax, legend and grouped and not numbers)
    return ax


def forest_size(
    methods: int, tables: int, common: int = 0, numbers: bool = False
) -> tuple[float, float]:
    """Return a size of figure, in inches, that gives each row its room."""
    width, height = 1.8 * numbers + 0.8 * bool(common), 0.35 * numbers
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


def _check_margin(margin: object, contrast: Contrast | None) -> float | None:
    if margin is None:
        return None
    margin = check_real("margin", margin)
    if contrast and not contrast.lowest < margin < contrast.highest:
        raise ValueError(
            f"margin must lie between {contrast.lowest:g} and {contrast.highest:g} for the "
            f"{contrast.name}; got {margin:g}"
        )
    return margin


def _mark_margin(ax: Axes, margin: float) -> None:
    ax.axvline(margin, color=GREY, linewidth=1, linestyle="--", zorder=1.5)
    place: dict[str, Any] = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
    ax.annotate("margin", (margin, 0), (3, 2), color=GREY, fontsize="x-small", **place)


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
) -> tuple[list[Line], dict[float, str]]:
    """Return the lines, counted from the top, and the labels beside them by their places."""
    _, methods, tables = rows.numbers.shape
    step = methods + 1 if names and methods > 1 else 1
    lines = [
        Line(table * step + i, method, rows.numbers[:, i, table], "os"[rows.are_medians[i]])
        for i, method in enumerate(rows.methods)
        for table in range(tables)
    ]
    middle = (methods - 1) / 2 if names else 0
    ticks: dict[float, str] = {
        i * step + middle: plain(name) for i, name in enumerate(names or rows.methods)
    }
    if foot:
        last = lines[-1].y
        for i, method in enumerate(foot.methods):
            y = last + (i + 1.5) * _foot_step(step > 1)
            lines.append(Line(y, method, foot.numbers[:, i, 0], "D"))
            own_level = f"{percent(foot.level)} " if foot.level and foot.level != rows.level else ""
            # A fitted model lets the effect vary, so that none is common.
            kind = "Overall" if foot.are_medians[i] else "Common"
            ticks[y] = plain(f"{kind}: {own_level}{method}", 40, 1)
    return lines, ticks


def _axis_label(rows: Rows, names_method: bool, has_foot: bool) -> str:
    about = [percent(rows.level)] if rows.level else []
    about += rows.methods if names_method else []
    about += [_BOUNDS.get(str(rows.alternative), "interval")]
    about += ["per stratum"] if names_method and has_foot else []
    kind = plain(f"({' '.join(about)})", 56)
    label = f"{contrast_label(rows.contrast.name) if rows.contrast else 'Estimate'} {kind}"
    if any(rows.are_medians):
        label += "\nSquares: posterior medians" + ". Dots: observed" * (not all(rows.are_medians))
    return label


def _suits_log(numbers: Floats, contrast: Contrast | None, ax: Axes) -> bool:
    if not (contrast and contrast.is_ratio):
        return False
    ratios = contrast.to_base(numbers[np.isfinite(numbers)])
    return is_quotient(contrast) or is_log(ax) or bool((ratios > _LARGE_RATIO).any())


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
