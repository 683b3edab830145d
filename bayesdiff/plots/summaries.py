"""Plots of a study over many true proportions: a surface, boxes, and coverage against length."""

from itertools import cycle, product
from math import prod
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, to_rgba

from ..support.arrays import Floats
from ..support.validation import check_choice, check_flag, check_positive
from .fonts import fit_fonts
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
    GREY,
    SYMBOLS,
    ProbabilityTicks,
    add_legend,
    axes,
    check_series,
    colors_for,
    dashes_for,
    plain,
)

_MOST_BOXES = 200

_MARKERS = "osD^vPX<>*hp"
_MOST_DESIGNS_NAMED = 8
_POINT: dict[str, Any] = {"linestyle": "none", "ms": 8, "mec": "white", "mew": 0.6}


def coverage_surface(
    result: xr.Dataset,
    method: str | None = None,
    *,
    span: float | None = None,
    colorbar: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Plot one method's coverage over two true proportions: red below the level, blue above.

    Parameters
    ----------
    result : xarray.Dataset
        From `evaluate`, varying along two true proportions. Impossible values are grey.
    method : str, optional
        The method's label. It is not needed if there is only one.
    span : float, optional
        How far the colours reach on each side of the level. The default, ``1 - level``, gives
        every method the same scale.
    colorbar : bool, default True
        Whether to draw the scale.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the plot.

    See Also
    --------
    bayesdiff.evaluate : Computes the study.
    coverage_boxes : The spread of coverage, for several methods at once.

    Examples
    --------
    >>> grid = np.linspace(0, 1, 51)
    >>> result = bd.evaluate(bd.designs.ParallelArms(15, 15), "newcombe", p1=grid, p2=grid)
    >>> bd.plots.coverage_surface(result).get_title()
    'newcombe\\nParallelArms(15, 15)'
    """
    values = variable_of(result, "coverage")
    labels, level = [str(label) for label in values["method"].values], level_of(values)
    if method is not None or len(labels) > 1:
        values = values.isel({"method": [labels.index(check_choice("method", method, labels))]})
    dimensions = long_dimensions(values)
    if len(dimensions) != 2 or {"design", "point"} & set(dimensions):
        raise too_many_dimensions(dimensions, "exactly two true proportions")
    span = 1 - level if span is None else check_positive("span", span)
    check_flag("colorbar", colorbar)
    values = values.squeeze().sortby(dimensions)
    x, y = (values[name].to_numpy() for name in dimensions)

    ax = axes(ax, (5.2, 4.2))
    ax.spines[:].set_visible(True)
    mesh = ax.pcolormesh(
        x,
        y,
        values.to_numpy().T,
        shading="nearest",
        cmap=matplotlib.colormaps["RdBu"].with_extremes(bad="#BBBBBB"),
        norm=Normalize(level - span, level + span),
        # As vectors, a fine grid makes a huge PDF with seams between its cells.
        rasterized=True,
    )
    ax.set_xlim(*np.clip(ax.get_xlim(), 0, 1))
    ax.set_ylim(*np.clip(ax.get_ylim(), 0, 1))
    ax.set_box_aspect(1)
    name_setting(ax, values, heading=plain(values["method"].item(), 40))
    ax.set_xlabel(coordinate_label(dimensions[0], values.attrs))
    ax.set_ylabel(coordinate_label(dimensions[1], values.attrs))
    if colorbar:
        # An inset keeps the scale as tall as the square beside it.
        scale = ax.figure.colorbar(
            mesh,
            cax=ax.inset_axes((1.04, 0, 0.045, 1)),
            label=VARIABLES["coverage"],
            extend="both" if level + span < 1 - 1e-9 else "min",
        )
        ticks = level + span * np.linspace(-1, 1, 5)
        scale.set_ticks(ticks[(ticks >= 0) & (ticks <= 1 + 1e-9)].tolist())
        scale.ax.set_ylim(max(0, level - span), min(1, level + span))
        scale.ax.axhline(level, color="black", linewidth=0.8)
    fit_fonts(ax)
    return ax


def coverage_boxes(
    result: xr.Dataset,
    variable: str = "coverage",
    *,
    by: str | None = None,
    outliers: bool = True,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Plot a box for each method: the spread of its coverage over the true proportions.

    A box spans the quartiles, and its whiskers reach at most 1.5 times its length further.

    Parameters
    ----------
    result : xarray.Dataset
        From `evaluate`.
    variable : str, default "coverage"
        The variable to show, such as "mean_length".
    by : str, optional
        A dimension, such as "p2", whose values each get their own boxes. Designs get their own
        anyway, up to 200 boxes; the title says if they are pooled.
    outliers : bool, default True
        Whether to draw the points beyond the whiskers, which may leave the boxes little room.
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
    bayesdiff.summarize : The spread as a table.

    Examples
    --------
    >>> grid = np.linspace(0.05, 0.95, 19)
    >>> design = bd.designs.ParallelArms(15, 15)
    >>> result = bd.evaluate(design, ["wald", "newcombe"], p1=grid, p2=grid)
    >>> [label.get_text() for label in bd.plots.coverage_boxes(result).get_yticklabels()]
    ['wald', 'newcombe']
    """
    values = variable_of(result, check_choice("variable", variable, VARIABLES))
    level = level_of(values) if variable == "coverage" else None
    outliers = check_flag("outliers", outliers)
    methods = [str(label) for label in values["method"].values]
    apart = _kept_apart(values, by)
    places = list(product(*(range(values.sizes[name]) for name in apart)))
    blocks = [values.isel(dict(zip(apart, place, strict=True))) for place in places]
    if not _finite(values).size:
        raise ValueError(f"result must hold a finite value to plot; {variable!r} has none")

    rows = len(blocks) * (len(methods) + 1) - 1
    ax = axes(ax, boxes_size(values, by))
    colors = colors_for(methods)
    names = [plain(m) + note_on_infinite(each) for m, each in zip(methods, values, strict=True)]
    for index, block in enumerate(blocks):
        for offset, (method, each) in enumerate(zip(methods, block, strict=True)):
            color = colors[method]
            ax.boxplot(
                _finite(each),
                positions=[index * (len(methods) + 1) + offset],
                widths=0.65,
                orientation="horizontal",
                patch_artist=True,
                manage_ticks=False,
                showfliers=outliers,
                label=names[offset] if apart and not index else None,
                boxprops={"facecolor": to_rgba(color, 0.4), "edgecolor": color},
                medianprops={"color": color, "linewidth": 1.6, "solid_capstyle": "butt"},
                whiskerprops={"color": color},
                capprops={"color": color},
                flierprops={"marker": ".", "markersize": 3, "mec": "none", "mfc": color},
            )
    if not apart:
        ax.set_yticks(range(len(methods)), names)
    else:
        centres = np.arange(len(blocks)) * (len(methods) + 1) + (len(methods) - 1) / 2
        ax.set_yticks(centres, [_block_label(block, apart) for block in blocks])
    ax.tick_params(axis="y", length=0)
    ax.set(ylim=(rows - 0.3, -0.7), xlabel=VARIABLES[variable])
    if level is not None:
        mark_level(ax, level, vertical=True)
    name_setting(ax, values, pooled=[str(name) for name in blocks[0].dims])
    add_legend(ax, legend, beside=bool(apart), data_top=-0.4)
    return ax


def boxes_size(values: xr.DataArray, by: str | None = None) -> tuple[float, float]:
    """Return a size of figure, in inches, that gives each box its room."""
    methods, apart = values.sizes["method"], _kept_apart(values, by)
    if not apart:
        return 6.4, 1.8 + 0.32 * methods
    block = max(0.17 * (methods + 1), 0.2 * (len(apart) + 1))
    return 8.2, 1.7 + block * prod(values.sizes[name] for name in apart)


def _kept_apart(values: xr.DataArray, by: str | None) -> list[str]:
    """Return the dimensions whose values each get their own boxes."""
    apart = [] if by is None else [check_choice("by", by, [str(name) for name in values.dims[1:]])]
    boxes = prod(values.sizes[name] for name in ["method", *apart])
    check_series("boxes", boxes, _MOST_BOXES)
    others = [name for name in long_dimensions(values) if name != by]
    # If only the design varies, a box for each would be one point.
    if "design" in others and len(others) > 1 and boxes * values.sizes["design"] <= _MOST_BOXES:
        return ["design", *apart]
    return apart


def _finite(values: xr.DataArray) -> Floats:
    flat = values.to_numpy().ravel()
    return flat[np.isfinite(flat)]


def _block_label(block: xr.DataArray, apart: list[str]) -> str:
    def line(name: str, value: object) -> str:
        if isinstance(value, str):
            return plain(in_words(value, block), 32, 4)
        return f"{SYMBOLS.get(name, plain(name))} = {value:g}"

    return "\n".join(line(name, block[name].item()) for name in apart)


def tradeoff(
    result: xr.Dataset, coverage: str = "mean", *, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Plot each method's coverage against its expected length, over the true proportions.

    The best methods lie on the nominal level and far to the left. With several designs, a
    method has a point for each, and a line joins them.

    Parameters
    ----------
    result : xarray.Dataset
        From `evaluate`.
    coverage : {"mean", "minimum"}, default "mean"
        How to summarise the coverage over the true proportions. The length is always the mean.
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
    bayesdiff.summarize : The same figures as a table.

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
    ax = axes(
        ax, (7.2 + 1.6 * ((len(methods) + len(marked) - 1) // 21) + (1 if marked else 0), 4.2)
    )
    colors = colors_for(methods)
    styles = dashes_for(colors[method] for method in methods)
    for method, x, y, dashes, marker in zip(methods, means, heights, styles, cycle(_MARKERS)):
        label = plain(method) + note_on_infinite(x)
        color = colors[method]
        if marked:
            ax.plot(x, y, marker=".", color=color, label=label, linestyle=dashes, linewidth=1)
        else:
            ax.plot(x, y, marker=marker, color=color, label=label, **_POINT)
        for design, shape in marked.items():
            ax.plot(x[design], y[design], marker=shape, color=color, **_POINT)
    for design, shape in marked.items():
        label = plain(in_words(covered["design"].values[design], covered), 32, 4)
        ax.plot([], [], marker=shape, color=GREY, label=label, **_POINT)
    mark_level(ax, level)
    ax.margins(0.1)
    ax.yaxis.set_major_locator(ProbabilityTicks())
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
