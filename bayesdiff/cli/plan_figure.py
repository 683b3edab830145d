"""The picture that ``bayesdiff plan --plot`` draws."""

from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from .. import plots
from ..plots.style import GREY, add_legend
from .figures import new_figure, save_figure


def draw_power(
    curves: Mapping[str, xr.DataArray], target: float | None, measure: str, path: Path
) -> None:
    if any(curve.size < 2 for curve in curves.values()):
        raise ValueError("--plot needs several sizes, such as 10:100:10, or a target")
    figure, (ax,) = new_figure(7.2, 4.0)
    plots.power(curves, target=target, ax=ax).set_ylabel(measure.capitalize())
    save_figure(figure, path)


def draw_lengths(result: xr.Dataset, target: float, path: Path) -> None:
    figure, (ax,) = new_figure(7.2, 4.0)
    plots.length(result, ax=ax)
    ax.axhline(target, color=GREY, linewidth=0.9, linestyle="--", label=f"target {target:g}")
    add_legend(ax, True)
    save_figure(figure, path)
