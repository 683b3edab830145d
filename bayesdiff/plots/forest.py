"""The forest plot: intervals one above another."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..contrasts import CONTRASTS, Contrast
from ..results import Interval
from ..support.arrays import Floats
from ..support.display import percent
from ..support.validation import show
from .scales import check_log, mark_null, set_range
from .style import GREY, add_legend, axes, check_series, colors_for, contrast_label, plain

MAX_ROWS = 300
_BOUNDS = {"less": "upper bound", "greater": "lower bound"}


class _Rows(NamedTuple):
    methods: list[str]
    #: Estimate, lower and upper limit, each of shape (methods, tables).
    numbers: Floats
    contrast: Contrast | None
    level: float | None
    alternative: str | None


def forest(
    intervals: pd.DataFrame | Interval | Sequence[Interval] | Mapping[str, Interval],
    labels: Sequence[object] | None = None,
    *,
    log: bool | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Plot intervals one above another: of several methods, of several sites, or both.

    A dot marks the observed value, and an arrow a limit off the axis or the open side of a bound.

    Parameters
    ----------
    intervals
        The table from `compare`, an `Interval`, a list of them, or a dict from label to one.
    labels
        The name of each table, where the intervals are for an array of tables.
    log
        Whether the axis is logarithmic; by default it is for ratios.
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
    rows = _from_frame(intervals) if isinstance(intervals, pd.DataFrame) else _collect(intervals)
    _, methods, tables = rows.numbers.shape
    check_series("intervals", methods * tables, MAX_ROWS)
    by_table = tables > 1 or labels is not None
    names = _table_names(labels, tables) if by_table else rows.methods
    log = check_log(log, rows.contrast)
    log = bool(rows.contrast and rows.contrast.is_ratio) if log is None else log
    low, high = _range(rows, log)

    grouped = by_table and methods > 1
    step = methods + 1 if grouped else 1
    ax = axes(ax, forest_size(methods, tables))
    if not ax.get_autoscalex_on() and (ax.get_xscale() == "log") == log:
        # The range is already set, as when it is shared with a density above.
        low, high = min(low, ax.get_xlim()[0]), max(high, ax.get_xlim()[1])
    set_range(ax, low, high, log)
    colors = colors_for(rows.methods)
    for index, method in enumerate(rows.methods):
        color = colors[method]
        for table in range(tables):
            _draw_row(ax, table * step + index, rows.numbers[:, index, table], color)
        if by_table:
            ax.plot([], [], color=color, linewidth=2, label=plain(method))
    centres = np.arange(len(names)) * step + (methods - 1) / 2 * grouped
    ax.set_yticks(centres, [plain(name) for name in names])
    ax.set_ylim((tables - 1) * step + methods - 0.4, -0.6)
    ax.tick_params(axis="y", length=0, pad=7)
    ax.spines["left"].set_visible(False)
    mark_null(ax, rows.contrast)
    about = [percent(rows.level)] if rows.level else []
    about += rows.methods if by_table and not grouped else []
    kind = plain(f"({' '.join([*about, _BOUNDS.get(str(rows.alternative), 'interval')])})", 44)
    ax.set_xlabel(f"{contrast_label(rows.contrast.name) if rows.contrast else 'Estimate'} {kind}")
    add_legend(ax, legend and grouped)
    return ax


def forest_size(methods: int, tables: int) -> tuple[float, float]:
    """Return a size of figure, in inches, that gives each row its room."""
    if min(methods, tables) == 1:
        return 6.4, 1.1 + 0.33 * methods * tables
    return 7.6, 1.2 + max(0.13 * tables * (methods + 1), 0.2 * methods)


def _collect(intervals: Any) -> _Rows:
    if isinstance(intervals, Interval):
        intervals = [intervals]
    found = list(intervals.values()) if isinstance(intervals, Mapping) else intervals
    if not isinstance(found, list | tuple) or not all(isinstance(x, Interval) for x in found):
        raise TypeError(
            "intervals must be the table from bd.compare, an Interval, or a list or a dict of "
            f"Intervals; got {show(intervals)}"
        )
    if len(kinds := {(each.contrast, np.shape(each.lower)) for each in found}) != 1:
        raise ValueError(
            f"intervals must be one or more of the same contrast and shape; got {show(kinds)}"
        )
    methods = intervals if isinstance(intervals, Mapping) else [each.method for each in found]
    numbers = np.array([np.broadcast_arrays(each.estimate, *each) for each in found], dtype=float)
    for limits, each in zip(numbers, found, strict=True):
        _open_end(limits, each.alternative)
    levels, sides = {each.level for each in found}, {each.alternative for each in found}
    return _Rows(
        [str(method) for method in methods],
        numbers.reshape(len(found), 3, -1).swapaxes(0, 1),
        _contrast_named(found[0].contrast),
        levels.pop() if len(levels) == 1 else None,
        sides.pop() if len(sides) == 1 else None,
    )


def _contrast_named(name: str) -> Contrast:
    """An interval from a fitted model may be about any of its variables."""
    return CONTRASTS.get(name) or Contrast(name, name, -np.inf, np.finfo(float).max, None)


def _open_end(numbers: Floats, alternative: str | None) -> None:
    """Put the other limit of a one-sided bound off the axis, where it becomes an arrow."""
    if alternative == "less":
        numbers[1] -= np.inf
    elif alternative == "greater":
        numbers[2] += np.inf


def _from_frame(frame: pd.DataFrame) -> _Rows:
    if frame.empty or not {"lower", "upper"} <= set(frame.columns):
        raise ValueError(
            "intervals must have rows, and the columns 'lower' and 'upper'; "
            f"got {len(frame)} rows of {show(list(frame.columns))}"
        )
    check_series("intervals", len(frame), MAX_ROWS)
    columns = frame.reindex(columns=["estimate", "lower", "upper"])
    methods = [str(label) for label in frame.index]
    if frame.index.names == ["method", "table"]:
        methods = list(frame.index.unique("method"))
        every = pd.MultiIndex.from_product([methods, frame.index.unique("table")])
        columns = columns.reindex(every)
    numbers = np.array(columns, dtype=float).T.reshape(3, len(methods), -1)
    contrast, level, side = map(frame.attrs.get, ("contrast", "level", "alternative"))
    _open_end(numbers, side)
    return _Rows(methods, numbers, CONTRASTS.get(str(contrast)), level, side)


def _table_names(labels: Any, tables: int) -> list[object]:
    if labels is None:
        return [f"table {index}" for index in range(tables)]
    if isinstance(labels, str) or not hasattr(labels, "__len__") or len(labels) != tables:
        raise ValueError(f"labels must name each of the {tables} tables; got {show(labels)}")
    return list(labels)


def _range(rows: _Rows, log: bool) -> tuple[float, float]:
    """Return a range that holds every finite number, and the null unless it is far away."""
    shown = rows.numbers[np.isfinite(rows.numbers) & ((rows.numbers > 0) | (not log))]
    null = rows.contrast.null if rows.contrast else None
    scaled = np.log(shown) if log else shown
    centre = None if null is None else np.log(null) if log else null
    low, high = (scaled.min(), scaled.max()) if scaled.size else (centre or 0.0,) * 2
    if centre is not None and max(low - centre, centre - high) <= 5 * (high - low):
        low, high = min(low, centre), max(high, centre)
    # An arrow needs a stretch of line before it.
    _, lower, upper = rows.numbers
    is_open = [(lower <= (0 if log else -np.inf)).any(), np.isinf(upper).any()]
    margins = np.where(is_open, 0.2, 0.05) * ((high - low) or 5)
    ends = np.array([low - margins[0], high + margins[1]])
    return tuple(np.exp(np.clip(ends, -690, 690)) if log else ends)


def _draw_row(ax: Axes, y: float, numbers: Floats, color: str) -> None:
    estimate, lower, upper = numbers
    if np.isnan(lower) or np.isnan(upper):
        place: dict[str, Any] = {
            "transform": ax.get_yaxis_transform(),
            "va": "center",
            "ha": "center",
        }
        ax.text(0.5, y, "no interval", color=GREY, fontsize="small", style="italic", **place)
        return
    low, high = ax.get_xlim()
    ax.plot(np.clip([lower, upper], low, high), [y, y], color=color, lw=2, solid_capstyle="butt")
    for end, arrow, is_beyond in ((low, "<", lower < low), (high, ">", upper > high)):
        if is_beyond:
            ax.plot(end, y, arrow, color=color, markersize=5, clip_on=False)
    if low <= estimate <= high:
        ax.plot(estimate, y, "o", color=color, markersize=6, mec="white", markeredgewidth=0.7)
