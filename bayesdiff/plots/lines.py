"""One line for each method of a study, as the plots of coverage, length and power draw them."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ..support.validation import check_choice
from .setting import name_setting
from .studies import (
    coordinate_label,
    long_dimensions,
    too_many_dimensions,
)
from .style import PALETTE, SYMBOLS, axes, check_series, colors_for, dashes_for, plain

_MARKED_POINTS = 20
_MOST_WIDENED = 9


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
    names = [each[across[0]].item() for each in lines]
    symbol = SYMBOLS.get(across[0], plain(across[0]))
    labels = [plain(name) if isinstance(name, str) else f"{symbol} = {name:g}" for name in names]
    return labels, [PALETTE[i % len(PALETTE)] for i in range(len(lines))], lines


def _widen_hidden(lines: list[Line2D], height: float) -> None:
    """Two methods can cover at the same tables, and then one curve would hide the other."""
    for under, over in combinations(lines[:_MOST_WIDENED], 2):
        first, second = np.asarray(under.get_xydata()), np.asarray(over.get_xydata())
        if first.shape == second.shape and np.allclose(first, second, 0, 0.005 * height, True):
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
            # There is nothing between such points for a line to stand for.
            style |= {"linestyle": "none", "marker": "o", "markersize": 2 + 3 * (line.size < 50)}
        elif line.size <= _MARKED_POINTS:
            style |= {"marker": "o", "markersize": 3}
        drawn += ax.plot(positions, heights, color=color, label=label, **style)
    _widen_hidden(drawn, np.ptp(ax.get_ylim()))
    if positions.dtype.kind in "iu":
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if places:
        ax.set_xticks(list(places.values()), [plain(each, 14, 3) for each in places])
    ax.set(xlabel=coordinate_label(x, values.attrs), ylabel=title)
    name_setting(ax, *curves.values())
    return ax
