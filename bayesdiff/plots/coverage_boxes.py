"""The spread of coverage over the true proportions of a study."""

from itertools import product
from math import prod

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from ..support.arrays import Floats
from ..support.validation import check_choice, check_flag
from .fonts import fit_fonts
from .setting import name_setting
from .studies import VARIABLES, level_of, long_dimensions, mark_level, variable_of
from .style import SYMBOLS, add_legend, axes, check_series, colors_for, plain

_MOST_BOXES = 200


def coverage_boxes(
    result: xr.Dataset,
    variable: str = "coverage",
    *,
    by: str | None = None,
    outliers: bool = True,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Plot a box for each method: the spread of its coverage over the truths.

    A box spans the quartiles, and its whiskers reach at most 1.5 times its length further.

    Parameters
    ----------
    result
        From `evaluate`.
    variable
        Another variable to show instead, such as "mean_length".
    by
        A dimension, such as "p2", whose values each get their own boxes instead of being pooled.
        Designs get their own unasked, up to 200 boxes; the title says if they are pooled.
    outliers
        Whether to draw the points beyond the whiskers, which may leave the boxes little room.
    legend
        Whether to draw the legend.
    ax
        The axes to draw on; by default those of a new figure.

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
                label=plain(method) if apart and not index else None,
                boxprops={"facecolor": to_rgba(color, 0.4), "edgecolor": color},
                medianprops={"color": color, "linewidth": 1.6, "solid_capstyle": "butt"},
                whiskerprops={"color": color},
                capprops={"color": color},
                flierprops={"marker": ".", "markersize": 3, "mec": "none", "mfc": color},
            )
    if not apart:
        ax.set_yticks(range(len(methods)), [plain(method) for method in methods])
    else:
        centres = np.arange(len(blocks)) * (len(methods) + 1) + (len(methods) - 1) / 2
        ax.set_yticks(centres, [_block_label(block, apart) for block in blocks])
    ax.tick_params(axis="y", length=0)
    ax.set(ylim=(rows - 0.3, -0.7), xlabel=VARIABLES[variable])
    if level is not None:
        mark_level(ax, level, vertical=True)
    name_setting(ax, values, pooled=[str(name) for name in blocks[0].dims])
    if apart:
        add_legend(ax, legend)
    elif check_flag("legend", legend) and level is not None:
        # In a row of its own above the boxes, where it hides no outlier.
        ax.set_ylim(top=-1.4)
        ax.legend(loc="upper left", borderaxespad=0, frameon=False, fontsize="small")
    fit_fonts(ax)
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
            return plain(value, 28)
        return f"{SYMBOLS.get(name, plain(name))} = {value:g}"

    return "\n".join(line(name, block[name].item()) for name in apart)
