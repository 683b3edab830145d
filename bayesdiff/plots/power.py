"""Power against a true proportion or a sample size."""

from collections.abc import Mapping

import xarray as xr
from matplotlib.axes import Axes

from ..support.validation import check_level, show
from .lines import draw_curves
from .studies import mark_level
from .style import add_legend


def power(
    curves: xr.DataArray | Mapping[str, xr.DataArray],
    x: str | None = None,
    *,
    target: float | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Plot power against a true proportion or the sample size.

    Parameters
    ----------
    curves
        From `bayesdiff.power` on a grid or a list of designs, or a dict from label to such.
    target
        A power to mark with a line.
    x, legend, ax
        As in `coverage`.

    Examples
    --------
    >>> designs = [bd.designs.ParallelArms(n, n) for n in range(10, 60)]
    >>> curve = bd.power(designs, "newcombe", p1=0.7, p2=0.4)
    >>> bd.plots.power(curve, target=0.8).get_ylabel()
    'Power'
    """
    target = None if target is None else check_level(target, "target")
    given = list(curves.values()) if isinstance(curves, Mapping) else [curves]
    if not given or not all(isinstance(each, xr.DataArray) and each.size for each in given):
        raise TypeError(
            "curves must come from bd.power on a grid or a list of designs, or be a dict of "
            f"such; got {show(curves)}"
        )
    if not isinstance(curves, Mapping):
        curves = {str(curves.attrs.get("method", "")): curves}
    ax = draw_curves(curves, x, "Power", ax)
    ax.set_ylim(0, 1.02)
    if target is not None:
        mark_level(ax, target, "target")
    add_legend(ax, legend)
    return ax
