"""Where a trial with interim looks stops."""

from dataclasses import replace
from typing import Any

import numpy as np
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
from ..support.validation import check_probabilities
from .style import GREY, PALETTE, add_legend, axes, plain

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
    design
        A `GroupSequential`.
    p2
        For two arms, one or more true proportions of the second. Only what it is likely to show
        under them is drawn. The default is everything.
    legend, ax
        As in `coverage`.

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
        # A copy's name leaves out what a calibration found.
        ax.set_title(plain(replace(design), 88, 3), fontsize="small")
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
