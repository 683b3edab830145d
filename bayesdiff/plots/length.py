"""Expected length against a true proportion or a sample size."""

import xarray as xr
from matplotlib.axes import Axes

from .lines import by_method, draw_curves
from .studies import VARIABLES, variable_of
from .style import add_legend


def length(
    result: xr.Dataset, x: str | None = None, *, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Plot each method's expected length. The parameters are those of `coverage`.

    Examples
    --------
    >>> designs = [bd.designs.ParallelArms(n, 30) for n in range(5, 50, 5)]
    >>> bd.plots.length(bd.evaluate(designs, "newcombe", p1=0.3, p2=0.5)).get_xlabel()
    'Sample size $n_{1}$'
    """
    ax = draw_curves(by_method(variable_of(result, "mean_length")), x, VARIABLES["mean_length"], ax)
    add_legend(ax, legend)
    return ax
