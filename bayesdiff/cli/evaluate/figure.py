"""The picture that ``bayesdiff evaluate --plot`` draws."""

from collections.abc import Iterable
from pathlib import Path

import xarray as xr

from ... import plots
from ...plots.figures import new_figure, save_figure
from ...plots.studies import long_dimensions
from ...plots.style import plain
from ...plots.summaries import boxes_size


def draw_study(result: xr.Dataset, facts: Iterable[tuple[str, str]], path: Path) -> None:
    """Draw curves along one dimension, one method's surface over two, or else boxes.

    The `facts`, which name the priors, go under the plot.
    """
    along, methods = long_dimensions(result["coverage"]), result.sizes["method"]
    has_length = bool((result["mean_length"] < float("inf")).any())
    if len(along) == 1:
        figure, axes = new_figure(7.6, *[3.2] * (1 + has_length))
        plots.coverage(result, legend=False, ax=axes[0])
        lines, labels = axes[0].get_legend_handles_labels()
        if has_length:
            # These labels also say which methods have an infinite length, and so no curve.
            plots.length(result, legend=False, ax=axes[1])
            axes[1].set_title("")
            labels[:methods] = axes[1].get_legend_handles_labels()[1]
        figure.legend(lines, labels, loc="outside right upper", frameon=False, fontsize="small")
    elif len(along) == 2 and methods == 1 and "design" not in along:
        figure, axes = new_figure(5.4, 4.4)
        plots.coverage_surface(result, ax=axes[0])
    else:
        figure, axes = new_figure(*boxes_size(result["coverage"]))
        plots.coverage_boxes(result, ax=axes[0])
    if caption := "\n".join(plain(f"{name}: {text}", 70, 3) for name, text in facts):
        figure.supxlabel(caption, fontsize="small")
    save_figure(figure, path)
