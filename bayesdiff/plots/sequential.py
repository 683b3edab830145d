"""Plots of a design with interim looks: its boundaries and its operating characteristics."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from ..calibration.regions import crowd_ends
from ..designs import GroupSequential
from ..designs.sequential.boundaries import boundaries as table_of
from ..designs.sequential.boundaries import likely_counts, stopping_counts
from ..planning.operating_characteristics import check_sequential
from ..support.arrays import Floats
from ..support.validation import check_choice, check_level, check_probabilities
from .lines import draw_curves
from .studies import long_dimensions, mark_level, name_setting
from .style import GREY, PALETTE, ProbabilityTicks, add_legend, axes, plain

DECISION_COLORS = {"success": PALETTE[0], "futility": PALETTE[1]}

_MOST_LABELLED, _MOST_CURVES, _MOST_POINTS, _MARKED_POINTS = 12, 6, 200, 60


def boundaries(
    design: GroupSequential,
    *,
    p2: ArrayLike | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Plot the results at which a sequential design stops.

    For one arm, a bar at each look shows the counts that stop. For two, a curve for each look shows
    the observed difference at which stopping begins, against the second arm's observed proportion.
    Of more than six looks, six are drawn.

    Parameters
    ----------
    design : GroupSequential
        The design, with a rule for success or for futility.
    p2 : float or array_like, optional
        For two arms, one or more true proportions of the second. The plot then keeps to the
        results that are likely under them. By default it shows all results.
    legend : bool, default True
        Whether to draw the legend.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the plot.

    See Also
    --------
    bayesdiff.designs.GroupSequential.boundaries : The boundaries as a table.

    Examples
    --------
    >>> design = bd.designs.GroupSequential([20, 40], bd.rules.posterior(0.975), margin=0.2)
    >>> bd.plots.boundaries(design).get_ylabel()
    'Count $x$'
    """
    if not any(look.regions for look in check_sequential(design).schedule):
        raise ValueError(f"design must have a rule for success or for futility; got {design}")
    has_two_arms = all(design.schedule[-1].sizes)
    if p2 is not None and not has_two_arms:
        raise TypeError("p2 is for a design with two arms; got it with one")
    likely = check_probabilities("p2", [0, 1] if p2 is None else p2)
    ax = axes(ax, (7.2, 4.0))
    if has_two_arms:
        _draw_two_arms(design, likely, ax)
    else:
        _draw_one_arm(design, ax)
    if not ax.get_title():
        ax.set_title(plain(design.description, 76, 3), fontsize="small")
    add_legend(ax, legend)
    return ax


def _draw_one_arm(design: GroupSequential, ax: Axes) -> None:
    looks, sizes = design.schedule, np.array([look.sizes[0] for look in design.schedule])
    columns = list(stopping_counts(looks, [np.arange(1)] * len(looks)))
    width = min(0.8 * np.diff(sizes, prepend=0).min(), 0.025 * sizes[-1])
    ax.vlines(sizes, 0, sizes, color=GREY, linewidth=0.6, alpha=0.6, zorder=0.5, label="neither")
    for name, color in DECISION_COLORS.items():
        runs = [(sizes[each.look], *run) for each in columns for run in getattr(each, name)]
        if not runs:
            continue
        at, first, last = np.array(runs).T
        # Half a count each way, so that a run of one count shows.
        ax.vlines(
            at,
            first - 0.5,
            last + 0.5,
            color=color,
            linewidth=max(0.5, 330 * width / sizes[-1]),
            capstyle="butt",
            label=f"stop for {name}",
        )
        for n, *ends in runs if len(looks) <= _MOST_LABELLED else []:
            for bound, align in zip(ends, ("bottom", "top"), strict=True):
                if bound != (0 if align == "bottom" else n):
                    place: dict[str, Any] = {"xytext": (6, 0), "textcoords": "offset points"}
                    edge = bound + (-0.5 if align == "bottom" else 0.5)
                    ax.annotate(
                        str(bound), (n, edge), color=color, fontsize="small", va=align, **place
                    )
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if len(looks) <= _MOST_LABELLED:
        ax.set_xticks(sizes)
    ax.set(xlabel="Subjects at the look $n$", ylabel="Count $x$", xlim=(0, 1.07 * sizes[-1]))


def _draw_two_arms(design: GroupSequential, p2: Floats, ax: Axes) -> None:
    looks = [look for look in design.schedule if look.regions and all(look.sizes)]
    chosen = np.unique(np.linspace(0, len(looks) - 1, min(len(looks), _MOST_CURVES)).round())
    curves: dict[str, list[tuple[str, float, np.ndarray, np.ndarray]]] = {}
    for rank, look in enumerate(looks[int(at)] for at in chosen):
        n1, n2 = look.sizes
        first, last = likely_counts(p2, n2)
        spread_out = crowd_ends(first, last, np.linspace(0, 1, _MOST_POINTS)).round()
        x2 = spread_out if last - first > _MOST_POINTS else np.arange(first, last + 1)
        table = table_of([look], design.hypothesis, x2)
        second = table.index.get_level_values("x2").to_numpy() / n2
        paleness = 0.65 * (1 - (rank + 1) / chosen.size)
        for name in DECISION_COLORS:
            bounds = table.filter(regex=f"^{name}(?!_if)").to_numpy(float, na_value=np.nan)
            if np.isfinite(bounds).any():
                curve = (
                    f"{name} at {n1:,} + {n2:,}",
                    paleness,
                    second,
                    bounds / n1 - second[:, None],
                )
                curves.setdefault(name, []).append(curve)
    points = max((curve[2].size for each in curves.values() for curve in each), default=0)
    marker = "o" if points <= _MARKED_POINTS else ""
    for name, color in DECISION_COLORS.items():
        for label, paleness, second, differences in curves.get(name, []):
            shade = np.array(to_rgb(color)) * (1 - paleness) + paleness
            style: dict[str, Any] = {
                "linestyle": "-" if name == "success" else "--",
                "marker": marker,
            }
            lines = ax.plot(
                second, differences, color=shade, linewidth=1.1, markersize=2.5, **style
            )
            lines[0].set_label(label)
    ax.axhline(0, color=GREY, linewidth=0.6, zorder=0.5)
    ax.set_xlabel("Observed proportion in the second arm $x_2 / n_2$")
    ax.set_ylabel("Observed difference $x_1 / n_1 - x_2 / n_2$")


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
    """Plot a sequential design's probabilities of stopping, its expected size or its bias.

    Along a grid of true proportions, the default is the probabilities of success, of futility and
    of ending before the last look. At a single point it is how the trial ends, look by look. For
    several designs or a second grid it is a curve of success for each.

    Parameters
    ----------
    result : xarray.Dataset
        From `bayesdiff.operating_characteristics`.
    variable : str, optional
        One of its variables to plot instead, such as "mean_n", "bias" or "success_by_look".
    x : str, optional
        The coordinate on the horizontal axis, such as "p1", "truth" or "n1". The default is the
        one that varies.
    target : float, optional
        A probability to mark with a line.
    legend : bool, default True
        Whether to draw the legend.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the plot.

    See Also
    --------
    bayesdiff.operating_characteristics : Computes what is plotted.
    boundaries : The results at which the design stops.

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
            + (" without its variables" if isinstance(result, xr.Dataset) else "")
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
    # The curves bend, so straight lines between a few points would mislead.
    for line in ax.lines[earlier:]:
        if np.size(line.get_xdata()) < _FEWEST_JOINED and not name.endswith("_by_look"):
            line.set(linestyle="none", markersize=5)
    if is_chance:
        ax.set_ylim(bottom=0)
        ax.yaxis.set_major_locator(ProbabilityTicks())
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
