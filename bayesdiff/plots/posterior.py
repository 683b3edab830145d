"""The posterior density."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like, to_rgba

from ..contrasts import Contrast
from ..posteriors import Posterior
from ..support.display import percent
from ..support.notices import gather
from ..support.validation import check_choice, check_flag, check_level, check_reals, show
from .density_curve import Density, curve_of, has_long_tail, range_of
from .digits import Rounding, decimals_for, probability_text
from .fitted_density import FittedDensity, is_fit
from .scales import check_log, contrast_named, is_log, mark_null, set_range
from .style import GREY, PALETTE, add_legend, axes, contrast_label, plain

if TYPE_CHECKING:
    from ..models import Fit

_INTERVALS = {
    "hpd": "HPD",
    "hpd-log": "HPD of the log",
    "hpd-region": "HPD region",
    "equal-tailed": "equal-tailed",
}
_CURVE = "bayesdiff-posterior"


def posterior(
    post: "Posterior | Fit",
    level: float = 0.95,
    interval: str | None = "hpd",
    *,
    variable: str | None = None,
    prior: bool = False,
    rope: tuple[float, float] | None = None,
    log: bool | None = None,
    label: str | None = None,
    color: Any = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Plot the posterior density of one table, with its credible interval shaded.

    Where the density is infinite, the curve leaves the plot at an arrow.

    Parameters
    ----------
    post
        From `bayesdiff.posterior`, or from `bayesdiff.models.fit`, whose draws are smoothed.
    level
        The mass of the interval.
    interval
        "hpd", "equal-tailed", "hpd-log", "hpd-region" (in pieces, if there are several modes) or
        None. A ratio's HPD interval does not mirror when the groups are swapped, so it is drawn as
        a bar along the axis, and the equal-tailed interval is shaded.
    variable
        What to plot of a fit, such as "p1" or "site_difference[north]"; "difference" by default.
    prior
        Whether to draw the prior density of the contrast too.
    rope
        The limits of a region of practical equivalence, drawn with its probability.
    log
        Whether the axis is logarithmic; by default it is for a ratio with a long tail. The curve
        is then the density of the natural logarithm, so that areas are still probabilities.
    label, color
        The curve's name and colour, for several posteriors on the same axes.
    legend
        Whether to draw the legend.
    ax
        The axes to draw on; by default those of a new figure.

    Examples
    --------
    >>> post = bd.posterior(bd.TwoSample(18, 35, 27, 41))
    >>> ax = bd.plots.posterior(post, prior=True, rope=(-0.05, 0.05))
    >>> ax.get_legend().get_texts()[1].get_text()
    '95% HPD: −0.349 to 0.075'
    """
    density = _density_of(post, variable)
    if color is not None and not is_color_like(color):
        raise ValueError(f"color must be a matplotlib colour; got {show(color)}")
    contrast, level = contrast_named(density.contrast), check_level(level)
    if check_flag("prior", prior) and not isinstance(post, Posterior):
        raise ValueError("prior must be False for a fit, which has no draws of it; got True")
    rope, log = _check_rope(rope, contrast), check_log(log, contrast)
    leads_with_tails = interval == "hpd" and contrast.is_ratio
    shaded = "equal-tailed" if leads_with_tails else interval
    pieces = _pieces(density, shaded, level)
    bar = _unwarned_hpd(density, level) if leads_with_tails else []

    ax = axes(ax)
    earlier = sum(str(line.get_gid()).startswith(_CURVE) for line in ax.lines)
    color = PALETTE[earlier % len(PALETTE)] if color is None else color
    if log is None:
        log = is_log(ax) if earlier else has_long_tail(density, contrast)
    marks = np.ravel([*pieces, *([rope] if rope else [])])
    low, high = range_of(density, contrast, marks, log)
    x, height, top = curve_of(density, contrast, low, high, marks, log)
    if earlier:
        low, high = min(low, ax.get_xlim()[0]), max(high, ax.get_xlim()[1])
        top = max(top, ax.get_ylim()[1] / _headroom(ax, legend))

    # Far above the frame, yet finite, so that the curve runs out of the plot.
    drawn = np.minimum(height, 1e3 * top)
    name = plain(label or variable or "posterior", 48)
    ax.plot(x, drawn, color=color, lw=1.6, label=name, gid=f"{_CURVE}-{earlier}")
    for pole in x[np.isinf(height)]:
        ax.plot(pole, 1, "^", color=color, transform=ax.get_xaxis_transform(), clip_on=False)
    landmarks = [contrast.null, contrast.lowest, contrast.highest, *(rope or ())]
    for index, (lower, upper) in enumerate(pieces):
        name = _interval_label(str(shaded), level, pieces, landmarks)
        inside = (x >= lower) & (x <= upper)
        shade: dict[str, Any] = {"facecolor": to_rgba(color, 0.25), "linewidth": 0}
        ax.fill_between(x[inside], drawn[inside], label=None if index else name, **shade)
    for limits in bar:
        name, y = _interval_label("hpd", level, bar, landmarks), 0.02 + 0.025 * earlier
        style: dict[str, Any] = {"color": color, "lw": 3, "solid_capstyle": "butt", "label": name}
        ax.plot(np.clip(limits, low, high), [y, y], transform=ax.get_xaxis_transform(), **style)
    if prior:
        points, before, _ = curve_of(post.before_data(), contrast, low, high, marks, log)
        name = plain(f"prior, {label}" if label else "prior")
        style = {"color": color if label else GREY, "lw": 1.1, "ls": "--", "label": name}
        ax.plot(points, np.minimum(before, 1e3 * top), **style)
    if rope:
        name = plain(f"ROPE: probability {probability_text(density.prob_between(*rope))}")
        style = {"color": "#E69F00", "alpha": 0.2, "lw": 0, "label": name, "zorder": 0.5}
        ax.axvspan(max(rope[0], low), min(rope[1], high), **style)
    # A little room beside the ends of the support keeps a curve there off the frame.
    margin = 0 if log or earlier else 0.015 * (high - low)
    set_range(ax, low - margin, high + margin, log, contrast)
    mark_null(ax, contrast)
    ax.set(ylim=(0, top * _headroom(ax, legend)), xlabel=contrast_label(contrast.name))
    logarithm = "the logarithm" if contrast.base is contrast else "the log ratio"
    ax.set_ylabel(f"Density of {logarithm}" if log else "Density")
    add_legend(ax, legend, beside=False)
    return ax


def _density_of(post: object, variable: str | None) -> Density:
    if is_fit(post):
        return FittedDensity(post, "difference" if variable is None else variable)
    if not isinstance(post, Posterior):
        raise TypeError(
            f"post must come from bd.posterior(data) or bd.models.fit(model); got {show(post)}"
        )
    if variable is not None:
        raise ValueError(
            f"variable must be None for an exact posterior; got {show(variable)}. "
            "Choose the contrast in bd.posterior"
        )
    if post.shape:
        raise ValueError(
            f"post must be for one table; got the shape {post.shape}. Pick one, as in post[0], "
            "or use bd.plots.forest for many"
        )
    return post


def _headroom(ax: Axes, legend: bool) -> float:
    """Return the frame's height over the curve's, which leaves the legend its room."""
    lines = sum(1 + label.count("\n") for label in ax.get_legend_handles_labels()[1])
    return 1.05 + 0.1 * min(lines, 6) if legend else 1.05


def _check_rope(rope: object, contrast: Contrast) -> tuple[float, float] | None:
    if rope is None:
        return None
    limits = check_reals("rope", rope)
    if limits.shape != (2,) or not contrast.lowest <= limits[0] < limits[1] <= contrast.highest:
        raise ValueError(
            f"rope must be (lower, upper), rising, from {contrast.lowest:g} to "
            f"{contrast.highest:g}; got {show(rope)}"
        )
    return float(limits[0]), float(limits[1])


def _pieces(post: Density, interval: str | None, level: float) -> list[tuple[float, float]]:
    if interval is None:
        return []
    offered = _INTERVALS if isinstance(post, Posterior) else ("hpd", "equal-tailed")
    if check_choice("interval", interval, offered) == "equal-tailed":
        found = [post.equal_tailed(level)]
    elif interval == "hpd" or not isinstance(post, Posterior):
        found = [post.hpd(level)]
    else:
        found = [post.hpd(level, log=True)] if interval == "hpd-log" else post.hpd_region(level)
    return [(each.lower, each.upper) for each in found]


def _unwarned_hpd(post: Density, level: float) -> list[tuple[float, float]]:
    """The interval that a warning would advise is in the plot already."""
    with gather():
        return _pieces(post, "hpd", level)


def _interval_label(
    kind: str, level: float, pieces: list[tuple[float, float]], landmarks: list[float | None]
) -> str:
    rounding = Rounding(decimals_for((upper - lower for lower, upper in pieces), 3), landmarks, 3)
    limits = ", ".join(rounding.limits(*piece) for piece in pieces)
    return plain(f"{percent(level)} {_INTERVALS[kind]}: {limits}", 48, 3)
