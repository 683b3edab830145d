"""The pictures that ``bayesdiff plan --plot`` draws."""

from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

import xarray as xr
from matplotlib.axes import Axes

from ... import plots
from ...designs import Design
from ...engine.datasets import read_designs
from ...planning.minimum_detectable import MinimumDetectable
from ...plots.figures import new_figure, save_figure
from ...plots.lines import draw_curves
from ...plots.studies import VARIABLES
from ...plots.style import GREY, add_legend, colors_for, contrast_label

#: By method, the point on its curve that answers the question, and words for it.
Marks: TypeAlias = Mapping[str, tuple[float, float, str]]


def _mark(ax: Axes, marks: Marks) -> None:
    bottom, colors = ax.get_ylim()[0], colors_for(marks)
    for method, (x, y, words) in marks.items():
        ax.plot([x, x], [bottom, y], color=colors[method], linewidth=0.9, linestyle=":")
        ax.plot(x, y, "o", color=colors[method], markeredgecolor="white", markersize=8, label=words)
    ax.set_ylim(bottom=bottom)
    add_legend(ax, True)


def draw_power(
    curves: xr.DataArray, target: float | None, measure: str, marks: Marks, path: Path
) -> None:
    if curves[0].size < 2:
        raise ValueError("--plot needs several sizes, such as 10:100:10, or a target")
    figure, (ax,) = new_figure(7.2, 4.0)
    plots.power(curves, target=target, ax=ax).set_ylabel(measure.capitalize())
    _mark(ax, marks)
    save_figure(figure, path)


def draw_lengths(
    curves: Mapping[str, xr.DataArray], target: float, marks: Marks, path: Path
) -> None:
    figure, (ax,) = new_figure(7.2, 4.0)
    draw_curves(curves, None, VARIABLES["mean_length"], ax)
    ax.axhline(target, color=GREY, linewidth=0.9, linestyle="--", label=f"target {target:g}")
    _mark(ax, marks)
    save_figure(figure, path)


def draw_effects(
    studied: list[Design],
    found: Mapping[str, list[MinimumDetectable]],
    truths: Mapping[str, float],
    path: Path,
) -> None:
    coords = read_designs(studied).coords() | dict(truths)
    curves = {
        method: xr.DataArray([each.effect for each in effects], coords, "design")
        for method, effects in found.items()
    }
    some = next(iter(found.values()))[0]
    effect = contrast_label(some.contrast).lower() if truths else "distance from the margin"
    figure, (ax,) = new_figure(7.2, 4.0)
    draw_curves(curves, None, f"Detectable {effect}", ax)
    add_legend(ax, True)
    save_figure(figure, path)
