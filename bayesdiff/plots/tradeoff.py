"""Coverage against length, over the true proportions of a study."""

from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..support.validation import check_choice
from .setting import name_setting
from .studies import level_of, mark_level, variable_of
from .style import GREY, add_legend, axes, colors_for, dashes_for, plain

_MARKERS = "osD^vPX<>*hp"
_MOST_DESIGNS_NAMED = 8
_POINT: dict[str, Any] = {"linestyle": "none", "ms": 8, "mec": "white", "mew": 0.6}


def tradeoff(
    result: xr.Dataset, coverage: str = "mean", *, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Plot each method's coverage against its expected length, over the true proportions.

    The best methods lie on the nominal level and far to the left. With several designs, a
    method has a point for each, and a line joins them.

    Parameters
    ----------
    result
        From `evaluate`.
    coverage
        "mean" or "minimum". The length is always the mean.
    legend
        Whether to draw the legend.
    ax
        The axes to draw on; by default those of a new figure.

    Examples
    --------
    >>> grid = np.linspace(0.05, 0.95, 19)
    >>> result = bd.evaluate(bd.designs.SingleArm(20), ["wald", "wilson"], p=grid)
    >>> bd.plots.tradeoff(result, "minimum").get_ylabel()
    'Minimum coverage probability'
    """
    is_mean = check_choice("coverage", coverage, ("mean", "minimum")) == "mean"
    covered, lengths = variable_of(result, "coverage"), variable_of(result, "mean_length")
    level, truths = level_of(covered), [name for name in covered.dims[1:] if name != "design"]
    methods = [str(method) for method in covered["method"].values]
    # Each by method and design.
    heights, means = (
        each.to_numpy().reshape(len(methods), -1)
        for each in (covered.mean(truths) if is_mean else covered.min(truths), lengths.mean(truths))
    )
    if not np.isfinite(means).any():
        raise ValueError("result must hold a finite mean length to plot; no method has one")
    marked = _marked_designs(means.shape[1])
    ax = axes(ax, (7.2 + 1.6 * ((len(methods) + len(marked) - 1) // 21) + bool(marked), 4.2))
    colors = colors_for(methods)
    styles = dashes_for(colors[method] for method in methods)
    for method, x, y, dashes, marker in zip(methods, means, heights, styles, cycle(_MARKERS)):
        label = plain(method) + ("" if np.isfinite(x).any() else "\n(no finite length)")
        color = colors[method]
        if marked:
            ax.plot(x, y, marker=".", color=color, label=label, linestyle=dashes, linewidth=1)
        else:
            ax.plot(x, y, marker=marker, color=color, label=label, **_POINT)
        for design, shape in marked.items():
            ax.plot(x[design], y[design], marker=shape, color=color, **_POINT)
    for design, shape in marked.items():
        label = plain(covered["design"].values[design])
        ax.plot([], [], marker=shape, color=GREY, label=label, **_POINT)
    mark_level(ax, level)
    ax.margins(0.1)
    ax.set(xlabel="Mean expected length", ylabel=f"{coverage.capitalize()} coverage probability")
    name_setting(ax, covered, pooled=[str(name) for name in truths])
    add_legend(ax, legend)
    return ax


def _marked_designs(count: int) -> dict[int, str]:
    """Return the marker of each design that the legend names: of many, the first and the last."""
    if count == 1:
        return {}
    named = range(count) if count <= _MOST_DESIGNS_NAMED else (0, count - 1)
    return dict(zip(named, _MARKERS, strict=False))
