"""The posterior density."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like, to_rgba

from ..contrasts import CONTRASTS, Contrast
from ..posteriors import Posterior
from ..support.arrays import Floats
from ..support.display import percent
from ..support.validation import check_choice, check_flag, check_level, check_reals, show
from .scales import check_log, mark_null, set_range
from .style import GREY, PALETTE, add_legend, axes, contrast_label, plain

_INTERVALS = {"hpd": "HPD", "hpd-region": "HPD region", "equal-tailed": "equal-tailed"}
_POINTS = 400
_TAIL = 5e-4
_CURVE = "bayesdiff-posterior"


def posterior(
    post: Posterior,
    level: float = 0.95,
    interval: str | None = "hpd",
    *,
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
        From `bayesdiff.posterior`.
    level
        The mass of the interval.
    interval
        "hpd", "equal-tailed", "hpd-region" (in pieces, if there are several modes) or None.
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
    if not isinstance(post, Posterior):
        raise TypeError(f"post must come from bd.posterior(data); got {show(post)}")
    if post.shape:
        raise ValueError(
            f"post must be for one table; got the shape {post.shape}. Use bd.plots.forest for many"
        )
    if color is not None and not is_color_like(color):
        raise ValueError(f"color must be a matplotlib colour; got {show(color)}")
    contrast, level, prior = (
        CONTRASTS[post.contrast],
        check_level(level),
        check_flag("prior", prior),
    )
    rope, log = _check_rope(rope, contrast), check_log(log, contrast)
    pieces = _pieces(post, interval, level)

    ax = axes(ax)
    earlier = sum(str(line.get_gid()).startswith(_CURVE) for line in ax.lines)
    color = PALETTE[earlier % len(PALETTE)] if color is None else color
    if log is None and earlier:
        log = ax.get_xscale() == "log"
    elif log is None:
        log = contrast.is_ratio and post.isf(0.005) > 15 * post.median()
    marks = np.ravel([*pieces, *([rope] if rope else [])])
    low, high = _range(post, contrast, marks, log)
    x = _grid(post, low, high, marks, log)
    height = _height(post, x, log)
    top = _top(x, height, log)
    if earlier:
        low, high = min(low, ax.get_xlim()[0]), max(high, ax.get_xlim()[1])
        top = max(top, ax.get_ylim()[1] / _headroom(ax, legend))

    # Far above the frame, yet finite, so that the curve runs out of the plot.
    drawn = np.minimum(height, 1e3 * top)
    ax.plot(
        x, drawn, color=color, lw=1.6, label=plain(label or "posterior"), gid=f"{_CURVE}-{earlier}"
    )
    for pole in x[np.isinf(height)]:
        ax.plot(pole, 1, "^", color=color, transform=ax.get_xaxis_transform(), clip_on=False)
    for index, (lower, upper) in enumerate(pieces):
        name = f"{percent(level)} {_INTERVALS[str(interval)]}: {_limits(pieces)}"
        inside = (x >= lower) & (x <= upper)
        shade: dict[str, Any] = {"facecolor": to_rgba(color, 0.25), "linewidth": 0}
        ax.fill_between(
            x[inside], drawn[inside], label=None if index else plain(name, 48, 3), **shade
        )
    if prior:
        before = post.before_data()
        points = _grid(before, low, high, marks, log)
        curve = np.minimum(_height(before, points, log), 1e3 * top)
        name = plain(f"prior, {label}" if label else "prior")
        ax.plot(points, curve, color=color if label else GREY, lw=1.1, ls="--", label=name)
    if rope:
        name = plain(f"ROPE: probability {post.prob_between(*rope):.3g}")
        ax.axvspan(
            max(rope[0], low),
            min(rope[1], high),
            color="#E69F00",
            alpha=0.2,
            lw=0,
            label=name,
            zorder=0.5,
        )
    # A little room beside the ends of the support keeps a curve there off the frame.
    margin = 0 if log or earlier else 0.015 * (high - low)
    set_range(ax, low - margin, high + margin, log)
    mark_null(ax, contrast)
    ax.set(ylim=(0, top * _headroom(ax, legend)), xlabel=contrast_label(contrast.name))
    ax.set_ylabel("Density of the logarithm" if log else "Density")
    add_legend(ax, legend, beside=False)
    return ax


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


def _pieces(post: Posterior, interval: str | None, level: float) -> list[tuple[float, float]]:
    if interval is None:
        return []
    if check_choice("interval", interval, _INTERVALS) == "hpd-region":
        return [(each.lower, each.upper) for each in post.hpd_region(level)]
    found = post.hpd(level) if interval == "hpd" else post.equal_tailed(level)
    return [(found.lower, found.upper)]


def _limits(pieces: list[tuple[float, float]]) -> str:
    """Return the limits in words, to three digits of the shortest piece's length."""
    length = min(upper - lower for lower, upper in pieces)
    decimals = 2 - math.floor(math.log10(length)) if 0 < length < math.inf else 3

    def number(value: float) -> str:
        # Fixed decimals would round a small ratio to 0, and spell out a tiny difference.
        if not 1e-4 < abs(value) < 1e6 or abs(value) < 10 ** (1 - decimals):
            return f"{value:.3g}".replace("-", "−")
        return f"{value:.{max(decimals, 0)}f}".replace("-", "−")

    return ", ".join(f"{number(lower)} to {number(upper)}" for lower, upper in pieces)


def _range(post: Posterior, contrast: Contrast, marks: Floats, log: bool) -> tuple[float, float]:
    """Return a range that holds nearly all the mass, the marks, and the null if it is near."""
    tail = 0.005 if contrast.is_ratio and not log else _TAIL
    ends = np.array([post.ppf(_TAIL), post.isf(tail)])
    marks = marks[np.isfinite(marks)]
    if log:
        # An HPD interval of a ratio may start at 0, or many decades below the mass.
        ends = np.clip(ends, 1e-100, 1e100)
        marks = marks[marks > ends[0] / 10]
    scale, back = (np.log, np.exp) if log else (np.asarray, np.asarray)
    points = scale(np.concatenate([ends, marks]))
    low, high = points.min(), points.max()
    if contrast.null is not None:
        null = scale(contrast.null)
        if max(low - null, null - high) < 0.5 * (high - low):
            low, high = min(low, null), max(high, null)
    margin = 0.04 * (high - low) or 1e-15
    low, high = back([low - margin, high + margin])
    return max(float(low), contrast.lowest), min(float(high), contrast.highest)


def _grid(post: Posterior, low: float, high: float, marks: Floats, log: bool) -> Floats:
    """Return points spread over the range, and more where the mass is or a pole may be."""
    even = (np.geomspace if log else np.linspace)(low, high, _POINTS)
    quantiles = post.ppf(np.linspace(0, 1, 42)[1:-1] ** [[1], [3]]).ravel()
    quantiles = np.concatenate([quantiles, post.isf(np.geomspace(1e-5, 0.02, 8))])
    steps = (high - low) * np.geomspace(1e-6, 1e-2, 9)
    corners = np.add.outer([-1.0, 0.0, 1.0], [*-steps, 0, *steps]).ravel()
    points = np.unique(np.concatenate([even, quantiles, corners, marks]))
    return points[(points >= low) & (points <= high)]


def _height(post: Posterior, x: Floats, log: bool) -> Floats:
    return post.pdf(x) * (x if log else 1)


def _top(x: Floats, height: Floats, log: bool) -> float:
    """Return the greatest height, but for the last stretch of the climb to a pole."""
    position = np.log(x) if log else x
    distance = np.abs(position[:, None] - position[np.isinf(height)]).min(axis=1, initial=np.inf)
    near = distance < 0.01 * np.ptp(position)
    return float(height[~near].max())
