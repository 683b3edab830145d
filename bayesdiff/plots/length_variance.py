"""The variance of the length against a true proportion or a sample size."""

import xarray as xr
from matplotlib.axes import Axes

from .lines import by_method, draw_curves
from .studies import VARIABLES, variable_of
from .style import add_legend


def length_variance(
    result: xr.Dataset, x: str | None = None, *, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Plot the variance of each method's length. The parameters are those of `coverage`.

    Examples
    --------
    >>> result = bd.evaluate(bd.designs.SingleArm(20), "wilson", p=np.linspace(0, 1, 51))
    >>> bd.plots.length_variance(result).get_ylabel()
    'Variance of the length'
    """
    ax = draw_curves(by_method(variable_of(result, "var_length")), x, VARIABLES["var_length"], ax)
    add_legend(ax, legend)
    return ax
