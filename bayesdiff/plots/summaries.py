"""Methods compared over all the truths of a study."""

from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from ..support.arrays import Floats
from ..support.validation import check_choice, check_flag
from .studies import VARIABLES, level_of, mark_level, variable_of
from .style import SYMBOLS, add_legend, axes, check_series, colors_for, plain


def _finite(values: xr.DataArray) -> Floats:
    flat = values.to_numpy().ravel()
    return flat[np.isfinite(flat)]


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
        A dimension, such as "design", whose values each get their own boxes instead of being
        pooled.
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
    if by is None:
        blocks = [values]
    else:
        check_choice("by", by, [str(name) for name in values.dims[1:]])
        blocks = list(values.transpose(by, ...))
    check_series("boxes", len(blocks) * len(methods), 200)
    if not _finite(values).size:
        raise ValueError(f"result must hold a finite value to plot; {variable!r} has none")

    rows = len(blocks) * (len(methods) + 1) - 1
    ax = axes(ax, (6.4, 1.3 + 0.32 * rows) if by is None else (7.6, 1.6 + 0.17 * rows))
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
                label=plain(method) if by and not index else None,
                boxprops={"facecolor": to_rgba(color, 0.4), "edgecolor": color},
                medianprops={"color": color, "linewidth": 1.6, "solid_capstyle": "butt"},
                whiskerprops={"color": color},
                capprops={"color": color},
                flierprops={"marker": ".", "markersize": 3, "mec": "none", "mfc": color},
            )
    if by is None:
        ax.set_yticks(range(len(methods)), [plain(method) for method in methods])
    else:
        centres = np.arange(len(blocks)) * (len(methods) + 1) + (len(methods) - 1) / 2
        ax.set_yticks(centres, [_block_label(by, each) for each in values[by].values.tolist()])
    ax.tick_params(axis="y", length=0)
    ax.set(ylim=(rows - 0.3, -0.7), xlabel=VARIABLES[variable])
    if level is not None:
        mark_level(ax, level, vertical=True)
    if by is not None:
        add_legend(ax, legend)
    elif check_flag("legend", legend) and level is not None:
        # Above the boxes, where it hides no outlier.
        ax.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            borderaxespad=0,
            frameon=False,
            fontsize="small",
        )
    return ax


def _block_label(by: str, value: object) -> str:
    if isinstance(value, str):
        return plain(value, 24)
    return f"{SYMBOLS.get(by, plain(by))} = {value:g}"


def tradeoff(
    result: xr.Dataset, coverage: str = "mean", *, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Plot each method's coverage against its expected length, both taken over the truths.

    The best methods lie on the nominal level and far to the left.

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
    level, truths = level_of(covered), covered.dims[1:]
    heights = (covered.mean(truths) if is_mean else covered.min(truths)).to_numpy()
    means = lengths.mean(truths).to_numpy()
    if not np.isfinite(means).any():
        raise ValueError("result must hold a finite mean length to plot; no method has one")
    ax = axes(ax, (7.2 + 1.6 * ((len(means) - 1) // 21), 4.0))
    methods = [str(method) for method in covered["method"].values]
    colors = colors_for(methods)
    points = zip(methods, means, heights, cycle("osD^vPX<>*hp"))
    for method, mean, height, marker in points:
        label = plain(method) + ("" if np.isfinite(mean) else "\n(no finite length)")
        color = colors[method]
        ax.plot(mean, height, marker, color=color, label=label, ms=8, mec="white", mew=0.6)
    mark_level(ax, level)
    ax.margins(0.1)
    ax.set(xlabel="Mean expected length", ylabel=f"{coverage.capitalize()} coverage probability")
    add_legend(ax, legend)
    return ax
