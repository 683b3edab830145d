"""Coverage over two true proportions."""

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from ..support.validation import check_choice, check_flag, check_positive
from .fonts import fit_fonts
from .setting import name_setting
from .studies import (
    VARIABLES,
    coordinate_label,
    level_of,
    long_dimensions,
    too_many_dimensions,
    variable_of,
)
from .style import axes, plain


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
    result
        From `evaluate`, varying along two true proportions. Impossible values are grey.
    method
        The method's label; not needed if there is only one.
    span
        How far the colours reach on each side of the level. The default, ``1 - level``, gives
        every method the same scale.
    colorbar
        Whether to draw the scale.
    ax
        The axes to draw on; by default those of a new figure.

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
