"""Plots with a curve for each method: coverage, length and power."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ..support.validation import check_choice, check_level, show
from .studies import (
    VARIABLES,
    coordinate_label,
    in_words,
    level_of,
    long_dimensions,
    mark_level,
    name_setting,
    note_on_infinite,
    too_many_dimensions,
    variable_of,
)
from .style import (
    PALETTE,
    SYMBOLS,
    ProbabilityTicks,
    add_legend,
    axes,
    check_series,
    colors_for,
    dashes_for,
    plain,
)

_MARKED_POINTS = 20
_MOST_WIDENED = 9


def coverage(
    result: xr.Dataset, x: str | None = None, *, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Plot each method's coverage, with the nominal level.

    Parameters
    ----------
    result : xarray.Dataset
        From `evaluate`, varying along one true proportion, along points or along designs. For a
        single method it may vary along two of these, and the shorter then gives the curves.
    x : str, optional
        The coordinate on the horizontal axis, such as "p1", "truth" or "n1". The default is the
        one that varies.
    legend : bool, default True
        Whether to draw the legend.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the plot.

    See Also
    --------
    bayesdiff.evaluate : Computes the study.
    coverage_surface : Coverage over two true proportions.

    Examples
    --------
    >>> design, grid = bd.designs.ParallelArms(10, 10), np.linspace(0.01, 0.99, 99)
    >>> result = bd.evaluate(design, ["wald", "newcombe"], p1=grid, p2=0.5)
    >>> bd.plots.coverage(result).get_ylabel()
    'Coverage probability'
    """
    values = variable_of(result, "coverage")
    level = level_of(values)
    ax = draw_curves(by_method(values), x, VARIABLES["coverage"], ax)
    mark_level(ax, level)
    ax.yaxis.set_major_locator(ProbabilityTicks())
    add_legend(ax, legend)
    return ax


def length(
    result: xr.Dataset, x: str | None = None, *, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Plot the expected length of each method's interval.

    Parameters
    ----------
    result : xarray.Dataset
        From `evaluate`, varying along one true proportion, along points or along designs. For a
        single method it may vary along two of these, and the shorter then gives the curves.
    x : str, optional
        The coordinate on the horizontal axis, such as "p1", "truth" or "n1". The default is the
        one that varies.
    legend : bool, default True
        Whether to draw the legend.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the plot.

    See Also
    --------
    bayesdiff.evaluate : Computes the study.
    tradeoff : Coverage against length.

    Examples
    --------
    >>> designs = [bd.designs.ParallelArms(n, 30) for n in range(5, 50, 5)]
    >>> bd.plots.length(bd.evaluate(designs, "newcombe", p1=0.3, p2=0.5)).get_xlabel()
    'Sample size $n_{1}$'
    """
    ax = draw_curves(by_method(variable_of(result, "mean_length")), x, VARIABLES["mean_length"], ax)
    add_legend(ax, legend)
    return ax


def length_variance(
    result: xr.Dataset, x: str | None = None, *, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Plot the variance of the length of each method's interval.

    Parameters
    ----------
    result : xarray.Dataset
        From `evaluate`, varying along one true proportion, along points or along designs. For a
        single method it may vary along two of these, and the shorter then gives the curves.
    x : str, optional
        The coordinate on the horizontal axis, such as "p1", "truth" or "n1". The default is the
        one that varies.
    legend : bool, default True
        Whether to draw the legend.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the plot.

    See Also
    --------
    bayesdiff.evaluate : Computes the study.
    length : The expected length.

    Examples
    --------
    >>> result = bd.evaluate(bd.designs.SingleArm(20), "wilson", p=np.linspace(0, 1, 51))
    >>> bd.plots.length_variance(result).get_ylabel()
    'Variance of the length'
    """
    ax = draw_curves(by_method(variable_of(result, "var_length")), x, VARIABLES["var_length"], ax)
    add_legend(ax, legend)
    return ax


def power(
    curves: xr.DataArray | Mapping[str, xr.DataArray],
    x: str | None = None,
    *,
    target: float | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Plot power against a true proportion or the sample size.

    Parameters
    ----------
    curves : xarray.DataArray or dict of xarray.DataArray
        From `bayesdiff.power` on a grid or a list of designs. A dict gives a curve for each label.
    x : str, optional
        The coordinate on the horizontal axis, such as "p1" or "n1". The default is the one that
        varies.
    target : float, optional
        A probability to mark with a line.
    legend : bool, default True
        Whether to draw the legend.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the plot.

    See Also
    --------
    bayesdiff.power : Computes the curves.

    Examples
    --------
    >>> designs = [bd.designs.ParallelArms(n, n) for n in range(10, 60)]
    >>> curve = bd.power(designs, "newcombe", p1=0.7, p2=0.4)
    >>> bd.plots.power(curve, target=0.8).get_ylabel()
    'Power'
    """
    target = None if target is None else check_level(target, "target")
    given = curves if isinstance(curves, Mapping) else {"": curves}
    if not given or not all(isinstance(c, xr.DataArray) and c.size for c in given.values()):
        raise TypeError(
            "curves must come from bd.power on a grid or a list of designs, or be a dict of "
            f"such; got {show(curves)}"
        )
    labelled = {}
    for label, values in given.items():
        if "method" in values.dims:
            for method, each in by_method(values.transpose("method", ...)).items():
                labelled[method if label == "" else f"{label}: {method}"] = each
        else:
            own = values["method"].item() if "method" in values.coords else None
            labelled[str(label) or own or str(values.attrs.get("method", ""))] = values
    ax = draw_curves(labelled, x, "Power", ax)
    ax.set_ylim(0, 1.02)
    ax.yaxis.set_major_locator(ProbabilityTicks())
    if target is not None:
        mark_level(ax, target, "target")
    add_legend(ax, legend)
    return ax


def by_method(values: xr.DataArray) -> dict[str, xr.DataArray]:
    return {str(each["method"].item()): each for each in values}


def _abscissa(values: xr.DataArray, x: str | None) -> str:
    """Return the name of the coordinate for the horizontal axis."""
    dimensions = long_dimensions(values)
    if not dimensions:
        raise too_many_dimensions(dimensions, "a grid of truths or a list of designs")
    along = [str(n) for n, each in values.coords.items() if set(each.dims) & set(dimensions)]
    if x is not None:
        return check_choice("x", x, [*dict.fromkeys(along + dimensions)])
    dimension = max(dimensions, key=values.sizes.__getitem__)
    choices = {"design": ("n1", "n2", "n"), "point": ("p1", "p2", "p", "p11")}.get(dimension, ())
    for name in choices:
        if name in along and np.unique(values[name]).size == values.sizes[dimension]:
            return name
    return dimension


def _lines(
    curves: Mapping[str, xr.DataArray], x: str
) -> tuple[list[str], list[str], list[xr.DataArray]]:
    """Return the label, the colour and the values of each line."""
    for values in curves.values():
        if len(dimensions := long_dimensions(values)) > (2 if len(curves) == 1 else 1):
            raise too_many_dimensions(dimensions, "one dimension, or two for a single method")
    if len(dimensions) == 1:
        lines = [each.squeeze() for each in curves.values()]
        by_label = colors_for(map(str, curves))
        colors = [by_label[str(label)] if label else PALETTE[0] for label in curves]
        return [plain(label) for label in curves], colors, lines
    across = [name for name in dimensions if name not in values[x].dims] or [
        min(dimensions, key=values.sizes.__getitem__)
    ]
    check_series(f"the values of {across[0]}", values.sizes[across[0]])
    lines = list(values.squeeze().transpose(across[0], ...))
    names = [in_words(each[across[0]].item(), values) for each in lines]
    symbol = SYMBOLS.get(across[0], plain(across[0]))
    labels = [
        plain(name, 36, 4) if isinstance(name, str) else f"{symbol} = {name:g}" for name in names
    ]
    return labels, [PALETTE[i % len(PALETTE)] for i in range(len(lines))], lines


def _widen_hidden(lines: list[Line2D], height: float) -> None:
    """Widen a curve that a later one would hide, as when two methods have equal coverage."""
    for under, over in combinations(lines[:_MOST_WIDENED], 2):
        first, second = np.asarray(under.get_xydata()), np.asarray(over.get_xydata())
        if first.shape == second.shape and np.allclose(first, second, 0, 0.015 * height, True):
            under.set_linewidth(under.get_linewidth() + 2)
            under.set_markersize(under.get_markersize() + 2)


def draw_curves(
    curves: Mapping[str, xr.DataArray], x: str | None, title: str, ax: Axes | None
) -> Axes:
    check_series("curves", len(curves))
    for values in curves.values():
        x = _abscissa(values, x)
    assert x is not None
    labels, colors, lines = _lines(curves, x)
    if not any(np.isfinite(line).any() for line in lines):
        raise ValueError(f"result must hold a finite value to plot; the {title.lower()} has none")
    ax = axes(ax, (7.2 + 1.6 * ((len(lines) - 1) // 21), 4.0))
    drawn: list[Line2D] = []
    places: dict[str, int] = {}
    for label, color, dashes, line in zip(labels, colors, dashes_for(colors), lines, strict=True):
        positions, heights = line[x].to_numpy(), line.to_numpy()
        style: dict[str, Any] = {"linestyle": dashes, "linewidth": 1.2}
        if is_number := positions.dtype.kind in "iuf":
            order = np.argsort(positions, kind="stable")
            positions, heights = positions[order], heights[order]
        else:
            positions = np.array([places.setdefault(each, len(places)) for each in positions])
        if not is_number or x == "point" or np.unique(positions).size < line.size:
            # Such points have no order, so no line joins them.
            style |= {"linestyle": "none", "marker": "o", "markersize": 5 if line.size < 50 else 2}
        elif line.size <= _MARKED_POINTS:
            style |= {"marker": "o", "markersize": 3}
        label += note_on_infinite(heights) if label else ""
        drawn += ax.plot(positions, heights, color=color, label=label, **style)
    _widen_hidden(drawn, np.ptp(ax.get_ylim()))
    if positions.dtype.kind in "iu":
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if places:
        names = [plain(in_words(each, values), max(14, 56 // len(places)), 5) for each in places]
        ax.set_xticks(list(places.values()), names)
        ax.set_xlim(-0.5, len(places) - 0.5)
    ax.set(xlabel=coordinate_label(x, values.attrs), ylabel=title)
    name_setting(ax, *curves.values())
    return ax
