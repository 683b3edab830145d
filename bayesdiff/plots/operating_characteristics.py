"""A sequential design's chances of stopping, its expected size and its bias."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..support.validation import check_choice, check_level
from .boundaries import DECISION_COLORS
from .lines import draw_curves
from .setting import name_setting
from .studies import long_dimensions, mark_level
from .style import GREY, add_legend, axes

_FEWEST_JOINED = 4
_TITLES = {
    "success": "Probability of success",
    "futility": "Probability of stopping for futility",
    "mean_n": "Expected number of subjects",
    "bias": "Bias of the estimate",
    "success_by_look": "Probability of success at the look",
    "futility_by_look": "Probability of futility at the look",
    "stop_by_look": "Probability of ending at the look",
}


def operating_characteristics(
    result: xr.Dataset,
    variable: str | None = None,
    x: str | None = None,
    *,
    target: float | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Plot how a sequential design behaves.

    By default, along a grid of truths, it shows the chances of success, of futility and of ending
    before the last look. At a single truth it shows how the trial ends, look by look. For several
    designs or a second grid it shows a curve of success for each.

    Parameters
    ----------
    result
        From `bayesdiff.operating_characteristics`.
    variable
        One of its variables to plot instead, such as "mean_n", "bias" or "success_by_look".
    target
        A probability to mark with a line.
    x, legend, ax
        As in `coverage`.

    Examples
    --------
    >>> design = bd.designs.GroupSequential([20, 40], bd.rules.posterior(0.975), margin=0.2)
    >>> result = bd.operating_characteristics(design, p=np.linspace(0.1, 0.6, 26))
    >>> bd.plots.operating_characteristics(result, "mean_n").get_ylabel()
    'Expected number of subjects'
    """
    if not (isinstance(result, xr.Dataset) and set(_TITLES) <= set(result.data_vars)):
        raise TypeError(
            "result must be a Dataset from bd.operating_characteristics; "
            f"got a {type(result).__name__}"
            + " without its variables"
            * isinstance(result, xr.Dataset)
        )
    name = "success" if variable is None else check_choice("variable", variable, _TITLES)
    is_chance = name not in ("mean_n", "bias")
    if target is not None and not is_chance:
        raise ValueError(f"target is for a probability; got it with variable={name!r}")
    target = None if target is None else check_level(target, "target")
    values = {key: result[key].assign_attrs(result.attrs) for key in _TITLES}
    dimensions = long_dimensions(values["success"])
    earlier = len(ax.lines) if isinstance(ax, Axes) else 0
    if variable is None and not dimensions and x is None:
        ax = _draw_by_look(values, ax)
    elif variable is None and len(dimensions) == 1:
        ax = _draw_chances(values, x, ax)
    else:
        # Looks and designs give the lines, however many they are, and a truth gives the axis.
        if x is None and len(truths := [d for d in dimensions if d in ("p", "p1", "p2")]) == 1:
            x = truths[0]
        ax = draw_curves({"": values[name]}, x, _TITLES[name], ax)
    # The curves turn, so a straight line between a few truths would mislead.
    for line in ax.lines[earlier:]:
        if np.size(line.get_xdata()) < _FEWEST_JOINED and not name.endswith("_by_look"):
            line.set(linestyle="none", markersize=5)
    if is_chance:
        ax.set_ylim(bottom=0)
    if target is not None:
        mark_level(ax, target, "target")
    add_legend(ax, legend)
    return ax


def _draw_chances(values: dict[str, xr.DataArray], x: str | None, ax: Axes | None) -> Axes:
    stops = values["stop_by_look"]
    # A shorter design of a list has NaN after its last look.
    early = stops.where(stops.shift(look=-1).notnull()).sum("look", keep_attrs=True)
    curves = {"success": values["success"], "futility": values["futility"], "early end": early}
    curves = {name: each for name, each in curves.items() if name == "success" or each.any()}
    ax = draw_curves(curves, x, "Probability", ax)
    for name, line in zip(curves, ax.lines[-len(curves) :], strict=True):
        line.set_color(DECISION_COLORS.get(name, GREY))
    return ax


def _draw_by_look(values: dict[str, xr.DataArray], ax: Axes | None) -> Axes:
    ax, looks = axes(ax, (7.2, 4.0)), np.ravel(values["stop_by_look"]["look"])
    parts = {name: np.ravel(values[f"{name}_by_look"]) for name in DECISION_COLORS}
    parts["neither"] = np.ravel(values["stop_by_look"]) - parts["success"] - parts["futility"]
    bottom = np.zeros(looks.size)
    for name, heights in parts.items():
        if np.nanmax(heights) > 1e-12:
            ax.bar(looks, heights, bottom=bottom, color=DECISION_COLORS.get(name, GREY), label=name)
            bottom = bottom + heights
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    ax.set(xlabel="Look", ylabel=_TITLES["stop_by_look"])
    name_setting(ax, values["success"])
    return ax
