"""The picture that --plot draws for each command. No window is opened and pyplot is not used."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from .. import plots
from ..plots.intervals import MAX_ROWS, forest_size
from ..plots.studies import long_dimensions
from ..plots.style import GREY, add_legend, plain
from ..posteriors import posterior
from .comparison import Comparison
from .output import whole_file
from .parsing import prior_text


def _figure(width: float, *heights: float) -> tuple[Figure, Any]:
    figure = Figure((width, sum(heights)), layout="constrained")
    return figure, figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]


def _save(figure: Figure, path: Path) -> None:
    with whole_file(path) as draft:
        figure.savefig(draft, dpi=150)


def draw_comparison(comparison: Comparison, path: Path) -> None:
    """Draw the posterior above each method's interval; with --by, the intervals of each stratum."""
    found, strata = comparison.intervals, comparison.strata
    if len(found) * len(strata) > MAX_ROWS:
        raise ValueError(
            f"--plot draws at most {MAX_ROWS} intervals; got {len(strata):,} strata by "
            f"{len(found)} methods. Choose fewer with --method"
        )
    width, height = forest_size(len(found), max(1, len(strata)))
    if strata:
        figure, (top,) = _figure(width, height + 0.3)
        plots.forest(found, strata, ax=top)
    else:
        figure, (top, bottom) = _figure(7.2, 3.4, height - 0.6)
        post = posterior(comparison.data[0], comparison.prior, comparison.contrast.name)
        shaded = "hpd" if comparison.alternative == "two-sided" else None
        label = f"posterior (prior: {prior_text(comparison.prior)})"
        plots.posterior(post, comparison.level, shaded, rope=comparison.rope, label=label, ax=top)
        bottom.sharex(top)
        plots.forest(found, log=top.get_xscale() == "log", ax=bottom)
    if comparison.reading and comparison.reading.groups:
        first, second = (plain(each, 30, 1) for each in comparison.reading.groups)
        top.set_title(f"$p_1$: {first}    $p_2$: {second}", fontsize="medium")
    _save(figure, path)


def draw_study(result: xr.Dataset, path: Path) -> None:
    """Draw curves along one dimension, one method's surface over two, or else boxes."""
    along, methods = long_dimensions(result["coverage"]), result.sizes["method"]
    has_length = bool((result["mean_length"] < float("inf")).any())
    if len(along) == 1:
        figure, axes = _figure(7.6, *[3.2] * (1 + has_length))
        plots.coverage(result, legend=False, ax=axes[0])
        if has_length:
            plots.length(result, legend=False, ax=axes[1])
        entries = axes[0].get_legend_handles_labels()
        figure.legend(*entries, loc="outside right upper", frameon=False, fontsize="small")
    elif len(along) == 2 and methods == 1 and "design" not in along:
        figure, axes = _figure(5.4, 4.4)
        plots.coverage_surface(result, ax=axes[0])
    else:
        figure, axes = _figure(7.2, 1.3 + 0.32 * methods)
        plots.coverage_boxes(result, ax=axes[0])
    _save(figure, path)


def draw_power(
    curves: Mapping[str, xr.DataArray], target: float | None, measure: str, path: Path
) -> None:
    if any(curve.size < 2 for curve in curves.values()):
        raise ValueError("--plot needs several sizes, such as 10:100:10, or a target")
    figure, (ax,) = _figure(7.2, 4.0)
    plots.power(curves, target=target, ax=ax).set_ylabel(measure.capitalize())
    _save(figure, path)


def draw_lengths(result: xr.Dataset, target: float, path: Path) -> None:
    figure, (ax,) = _figure(7.2, 4.0)
    plots.length(result, ax=ax)
    ax.axhline(target, color=GREY, linewidth=0.9, linestyle="--", label=f"target {target:g}")
    add_legend(ax, True)
    _save(figure, path)
