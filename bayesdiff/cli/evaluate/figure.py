"""The picture that ``bayesdiff evaluate --plot`` draws."""

from pathlib import Path

import xarray as xr

from ... import plots
from ...plots.figures import new_figure, save_figure
from ...plots.studies import long_dimensions
from ...plots.summaries import boxes_size


def draw_study(result: xr.Dataset, path: Path) -> None:
    """Draw curves along one dimension, one method's surface over two, or else boxes."""
    along, methods = long_dimensions(result["coverage"]), result.sizes["method"]
    has_length = bool((result["mean_length"] < float("inf")).any())
    if len(along) == 1:
        figure, axes = new_figure(7.6, *[3.2] * (1 + has_length))
        plots.coverage(result, legend=False, ax=axes[0])
        if has_length:
            plots.length(result, legend=False, ax=axes[1])
        entries = axes[0].get_legend_handles_labels()
        figure.legend(*entries, loc="outside right upper", frameon=False, fontsize="small")
    elif len(along) == 2 and methods == 1 and "design" not in along:
        figure, axes = new_figure(5.4, 4.4)
        plots.coverage_surface(result, ax=axes[0])
    else:
        figure, axes = new_figure(*boxes_size(result["coverage"]))
        plots.coverage_boxes(result, ax=axes[0])
    save_figure(figure, path)
