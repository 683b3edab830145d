"""The forest plot: intervals one above another."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from ..contrasts import Contrast, check_margins
from ..data import Data, OneSample, Stratified, TwoSample
from ..posteriors.strata.homogeneity import homogeneity
from ..support.arrays import Floats
from ..support.display import percent
from ..support.notices import collect_warnings
from ..support.validation import check_choice, check_flag, show
from .forest_columns import count_columns, number_columns, print_columns, weight_column, weights_of
from .forest_rows import (
    MAX_ROWS,
    Intervals,
    Line,
    Marker,
    Rows,
    check_counts_of_rows,
    read_foot,
    read_rows,
    strata_and_common,
)
from .scales import (
    check_log,
    contrast_named,
    from_position,
    is_log,
    is_quotient,
    mark_null,
    set_range,
    to_position,
)
from .style import GREY, add_legend, axes, colors_for, contrast_label, plain

__all__ = ["MAX_ROWS", "forest", "forest_size"]

_BOUNDS = {"less": "upper bound", "greater": "lower bound"}
# Lift and efficacy get a logarithmic axis if a ratio exceeds this.
_LARGE_RATIO = 6


def forest(
    intervals: Intervals | Stratified,
    labels: Sequence[object] | None = None,
    *,
    common: Intervals | None = None,
    counts: OneSample | TwoSample | Stratified | None = None,
    contrast: str | None = None,
    groups: Sequence[object] | None = None,
    best: str | None = None,
    numbers: bool = False,
    margin: float | tuple[float, float] | None = None,
    log: bool | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Plot intervals one above another: of several methods, of several studies, or both.

    A confidence interval has a dot at the observed value, and a credible interval a square at
    the posterior median. An arrow marks a limit beyond the axis, or the open side of a bound.

    Parameters
    ----------
    intervals : Stratified, Interval, list or dict of Interval, or pandas.DataFrame
        The intervals, or the table from `compare`. If that table has been stored or its limits
        changed, its credible intervals are marked at their midpoints, with no printed estimate.
        `Stratified` counts give the whole plot of a meta-analysis: each stratum's credible
        interval under the uniform prior, the common effect, and the `counts`.
    labels : sequence, optional
        The name of each table of an array. By default they keep the labels that they came with,
        or are numbered from 1.
    common : Interval, list or dict of Interval, or pandas.DataFrame, optional
        The effect over all the tables, by one method or several, drawn as a diamond at the foot.
    counts : OneSample, TwoSample or Stratified, optional
        The counts behind the tables, printed as events and totals. `Stratified` counts add each
        stratum's weight and the test of homogeneity.
    contrast : str, optional
        For `Stratified` counts, the contrast to plot. The default is that of `common`, or else
        "difference".
    groups : pair of str, optional
        The names of the first and the second group.
    best : {"highest", "lowest"}, optional
        Which proportion is better. If given, each side of the axis says which group it favours.
    numbers : bool, default False
        Whether to print each point and its limits. They are always printed with `counts`.
    margin : float or pair of float, optional
        A margin of non-inferiority, or the two of equivalence, to mark with dashed lines.
    log : bool, optional
        Whether the axis is logarithmic. By default it is for the ratio and the odds ratio.
    legend : bool, default True
        Whether to name the methods in a legend, where each table has several.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the plot.

    See Also
    --------
    bayesdiff.compare : The intervals of several methods.
    bayesdiff.homogeneity : The test that is printed under the strata.

    Notes
    -----
    The weights are Mantel and Haenszel's for the contrast, or follow from the strata's own
    weights. Under the posterior of a common odds ratio they are each stratum's share of the
    information at an odds ratio of 1, as in Peto's method.

    Examples
    --------
    >>> trials = bd.Stratified([15, 22], [40, 60], [9, 12], [38, 62])
    >>> ax = bd.plots.forest(trials, groups=("Drug", "Placebo"), best="highest")
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['stratum 1', 'stratum 2', 'Common: hpd']
    """
    legend = check_flag("legend", legend)
    if isinstance(intervals, Stratified):
        if counts is not None and counts != intervals:
            raise ValueError("counts must be None when Stratified counts are plotted; got others")
        counts = intervals
        intervals, common = strata_and_common(intervals, common, contrast)
    elif contrast is not None:
        raise TypeError("contrast is for Stratified counts; got intervals, which have their own")
    rows = read_rows("intervals", intervals, renamed=labels is not None)
    foot = None if common is None else read_foot(common, rows)
    _, methods, tables = rows.numbers.shape
    counts, about = check_counts_of_rows(counts, rows), rows.contrast
    numbers = check_flag("numbers", numbers) or counts is not None
    group_names, best = _check_groups(groups, best, about)
    by_table = tables > 1 or any(each is not None for each in (labels, rows.tables, counts))
    grouped = by_table and methods > 1
    weights = weights_of(counts, rows, foot)
    names = _table_names(labels, rows, counts) if by_table else None
    lines, ticks = _lay_out(rows, names, foot, None if grouped else weights)
    log = check_log(log, about)
    margins = () if margin is None else check_margins(margin, about or contrast_named("estimate"))
    notes = _notes(rows, foot, counts)

    ax = axes(
        ax,
        forest_size(methods, tables, len(foot.methods) if foot else 0, numbers, counts is not None),
    )
    _set_axis(ax, lines, about, log, [*margins, about.null if about and best else None])
    colors = colors_for(dict.fromkeys(line.method for line in lines))
    for line in lines:
        _draw_line(ax, line, colors[line.method])
    for method in rows.methods if by_table else ():
        ax.plot([], [], color=colors[method], linewidth=2, label=plain(method))
    if foot:
        ax.axhline(lines[-len(foot.methods)].y - _foot_step(grouped) * 0.75, color=GREY, lw=0.6)
    ax.set_yticks(list(ticks), list(ticks.values()))
    ax.set_ylim(lines[-1].y + 0.6 * (_foot_step(grouped) if foot else 1), -0.6)
    ax.spines["left"].set_visible(False)
    mark_null(ax, about)
    for value in margins:
        _mark_margin(ax, value)
    ax.set_xlabel(_axis_label(rows, names_method=by_table and not grouped, has_foot=bool(foot)))
    if best and about:
        _mark_better_sides(ax, about, group_names, best)

    places = list(ticks)
    left = [] if counts is None else count_columns(counts, group_names, places)
    right = number_columns(lines, about, rows.level, margins) if numbers else []
    if weights is not None:
        right.insert(0, weight_column(weights, places))
    print_columns(ax, left, right, bold=places[len(places) - len(foot.methods) :] if foot else [])
    if notes:
        place: dict[str, Any] = {"xycoords": ax.xaxis.label, "textcoords": "offset points"}
        ax.annotate(
            "\n".join(notes), (0.5, 0), (0, -5), ha="center", va="top", size="small", **place
        )
    add_legend(ax, legend and grouped, beside=not right, data_top=-0.6)
    return ax


def forest_size(
    methods: int, tables: int, common: int = 0, numbers: bool = False, counts: bool = False
) -> tuple[float, float]:
    """Return a size of figure, in inches, that gives each row and each column its room."""
    width = (1.8 if numbers else 0) + (0.8 if common else 0) + (1.2 if counts else 0)
    height = (0.5 if numbers else 0.15) + (0.65 if counts else 0)
    if min(methods, tables) == 1:
        rows = methods * tables + (common + 0.5 if common else 0)
        return 6.4 + width, 1.1 + min(0.33 * rows, 1 + 0.22 * rows) + height
    rows = tables * (methods + 1) + 2 * common
    return 7.6 + width, 1.2 + max((0.18 if numbers else 0.13) * rows, 0.2 * methods) + height


def _is_list_of(names: Any, count: int) -> bool:
    """Return whether there are this many names, in an order. A set has none."""
    is_sized = hasattr(names, "__len__") and getattr(names, "ndim", 1) > 0
    return is_sized and not isinstance(names, str | set | frozenset) and len(names) == count


def _check_groups(
    groups: Any, best: object, contrast: Contrast | None
) -> tuple[list[str], str | None]:
    groups = ("Group 1", "Group 2") if groups is None else groups
    if not _is_list_of(groups, 2):
        raise ValueError(f"groups must name the first group, then the second; got {show(groups)}")
    if best is not None and (contrast is None or contrast.null is None):
        raise ValueError(f"best needs a contrast of two groups; got best={show(best)} without one")
    best = None if best is None else check_choice("best", best, ("highest", "lowest"))
    return [str(name) for name in groups], best


def _mark_margin(ax: Axes, margin: float) -> None:
    ax.axvline(margin, color=GREY, linewidth=1, linestyle="--", zorder=1.5)
    place: dict[str, Any] = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
    ax.annotate("margin", (margin, 0), (3, 2), color=GREY, fontsize="x-small", **place)


def _table_names(labels: Any, rows: Rows, counts: Data | None) -> Sequence[object]:
    tables = rows.numbers.shape[2]
    if labels is None:
        each = counts.by_stratum() if isinstance(counts, Stratified) else counts
        if not rows.tables and each and each.labels:
            return each.labels.texts()
        word = "stratum" if isinstance(counts, Stratified) else "table"
        return rows.tables or [f"{word} {index + 1}" for index in range(tables)]
    if not _is_list_of(labels, tables):
        raise ValueError(
            f"labels must name each of the {tables} tables in order; got {show(labels)}"
        )
    return list(labels)


def _foot_step(grouped: bool) -> int:
    """Return the distance between rows at the foot, each of which needs room for a label."""
    return 2 if grouped else 1


def _lay_out(
    rows: Rows, names: Sequence[object] | None, foot: Rows | None, weights: Floats | None
) -> tuple[list[Line], dict[float, str]]:
    """Return the lines, counted from the top, and the labels beside them by their places."""
    _, methods, tables = rows.numbers.shape
    step = methods + 1 if names and methods > 1 else 1
    # By convention, the area of a marker grows with its stratum's weight.
    sizes = (
        np.zeros(tables) if weights is None else np.sqrt(25 + 110 * weights / (weights.max() or 1))
    )
    lines = [
        Line(table * step + i, method, rows.numbers[:, i, table], rows.points[i], size=sizes[table])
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
            lines.append(Line(y, method, foot.numbers[:, i, 0], foot.points[i], is_common=True))
            own_level = f"{percent(foot.level)} " if foot.level and foot.level != rows.level else ""
            # A fitted model lets the effect vary, so that none is common.
            kind = "Overall" if foot.points[i] is Marker.FITTED_MEDIAN else "Common"
            ticks[y] = plain(f"{kind}: {own_level}{method}", 40, 1)
    return lines, ticks


def _axis_label(rows: Rows, names_method: bool, has_foot: bool) -> str:
    about = [percent(rows.level)] if rows.level else []
    about += rows.methods if names_method else []
    about += [_BOUNDS.get(str(rows.alternative), "interval")]
    about += ["per stratum"] if names_method and has_foot else []
    kind = plain(f"({' '.join(about)})", 56)
    return f"{contrast_label(rows.contrast.name) if rows.contrast else 'Estimate'} {kind}"


def _notes(rows: Rows, foot: Rows | None, counts: Data | None) -> list[str]:
    """Return the lines under the plot: homogeneity, clustering, and what the markers are."""
    notes, about = [], rows.contrast
    if isinstance(counts, Stratified) and about and about.null is not None:
        with collect_warnings():
            test = homogeneity(counts, about.name)
        notes += [repr(test)] if test.df else []
    if rows.is_clustered or (foot and foot.is_clustered):
        notes.append("The intervals are approximate, and allow for a design effect")
    left_out = {Marker.OBSERVED}
    if Marker.POSTERIOR_MEDIAN in rows.points:
        left_out.add(Marker.FITTED_MEDIAN)
    if centres := dict.fromkeys(each.value for each in rows.points if each not in left_out):
        dots = f". Dots: {Marker.OBSERVED.value}" if Marker.OBSERVED in rows.points else ""
        notes.append(f"Squares: {' or '.join(centres)}{dots}")
    return [plain(note, 90) for note in notes]


def _set_axis(
    ax: Axes,
    lines: list[Line],
    contrast: Contrast | None,
    log: bool | None,
    in_view: list[float | None],
) -> None:
    """Choose the scale and the range, which must also hold the values `in_view`."""
    numbers = np.array([line.numbers for line in lines]).T
    log = _suits_log(numbers, contrast, ax) if log is None else log
    shown = np.column_stack([numbers, *([each] * 3 for each in in_view if each is not None)])
    low, high = _range(shown, contrast, log)
    if not ax.get_autoscalex_on() and is_log(ax) == log:
        # The range is already set, as when it is shared with a density above.
        low, high = min(low, ax.get_xlim()[0]), max(high, ax.get_xlim()[1])
    set_range(ax, low, high, log, contrast)


def _mark_better_sides(ax: Axes, contrast: Contrast, groups: list[str], best: str) -> None:
    """Write on each side of no effect, under the axis, which group that side favours."""
    first_is_right = (best == "highest") != contrast.reverses
    left, right = (plain(name, 24, 1) for name in (groups[::-1] if first_is_right else groups))
    place: dict[str, Any] = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
    for text, offset, side in (
        (f"← Favours {left}", -4, "right"),
        (f"Favours {right} →", 4, "left"),
    ):
        ax.annotate(
            text, (contrast.null or 0, 0), (offset, -21), ha=side, va="top", size="small", **place
        )
    ax.xaxis.labelpad = 19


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
    # An arrow needs some length of line before it.
    margins = np.where(np.isinf(positions[1:]).any(axis=1), 0.2, 0.05) * ((high - low) or 5)
    return from_position([low - margins[0], high + margins[1]], contrast, log)


def _draw_line(ax: Axes, line: Line, color: str) -> None:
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
    if line.is_common and low <= lower < point < upper <= high:
        ax.fill(
            [lower, point, upper, point], y + np.array([0, -0.36, 0, 0.36]), color=color, lw=0.5
        )
        return
    ax.plot(np.clip([lower, upper], low, high), [y, y], color=color, lw=2, solid_capstyle="butt")
    if low <= point <= high:
        # A marker that shows a weight is pale, since it may be wider than its interval.
        pale = {"mfc": to_rgba(color, 0.45), "mec": color, "ms": line.size}
        style: dict[str, Any] = pale if line.size else {"mec": "white", "ms": 6}
        marker = "D" if line.is_common else "o" if line.kind is Marker.OBSERVED else "s"
        ax.plot(point, y, marker, color=color, mew=0.7, **style)
