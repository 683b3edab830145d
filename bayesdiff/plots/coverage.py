"""Coverage against a true proportion or a sample size."""

import xarray as xr
from matplotlib.axes import Axes

from .lines import by_method, draw_curves
from .studies import VARIABLES, level_of, mark_level, variable_of
from .style import add_legend


def coverage(
    result: xr.Dataset, x: str | None = None, *, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Plot each method's coverage, with the nominal level.

    Parameters
    ----------
    result
        From `evaluate`, varying along one truth, along points or along designs. For a single
        method it may vary along two, and the shorter gives the lines.
    x
        The coordinate on the horizontal axis, such as "p1", "truth" or "n1". By default it is
        the one that varies.
    legend
        Whether to draw the legend.
    ax
        The axes to draw on; by default those of a new figure.

    Examples
    --------
    >>> design, grid = bd.designs.ParallelArms(10, 10), np.linspace(0.01, 0.99, 99)
    >>> result = bd.evaluate(design, ["wald", "newcombe"], p1=grid, p2=0.5)
    >>> bd.plots.coverage(result).get_ylabel()
    'Coverage probability'
    """
    values = variable_of(result, "coverage")
    level = level_of(values)
    ax = draw_curves(by_method(values), x, VARIABLES["coverage"], ax)
    mark_level(ax, level)
    add_legend(ax, legend)
    return ax
