"""Densities as curves: the range to draw, the points in it, and the height of the axes."""

import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.special import xlogy

from ..contrasts import ODDS_RATIO, PROPORTION, Contrast
from ..data import Stratified, TwoSample, floats_of, has_empty_group
from ..posteriors import Posterior
from ..posteriors.strata.restricted import at_difference, at_odds_ratio, at_ratio
from ..results import Interval
from ..support.arrays import Floats
from ..support.arviz_compat import load_arviz
from ..support.notices import collect_warnings
from .scales import (
    contrast_named,
    from_position,
    is_quotient,
    set_range,
    to_position,
    with_labels_on_both_sides,
)
from .style import contrast_label

_POINTS = 400
_TAIL = 5e-4
# The tail that is left out on the side where a ratio has no end, unless the axis is logarithmic.
_LONG_TAIL = 5e-3


def is_fit(value: object) -> bool:
    """Return whether it is a `Fit`, without importing PyMC: a fit will have loaded it."""
    models = sys.modules.get("bayesdiff.models")
    return models is not None and isinstance(value, models.Fit)


class FittedDensity:
    """One variable of a fit, with the methods of a `Posterior` that the plot calls."""

    def __init__(self, fit: Any, variable: str) -> None:
        from ..models.variables import chains_of, contrast_of

        chains = chains_of(fit.idata, variable)
        if chains.ndim > 2:
            place = ", ".join(str(chains[dim].values[0]) for dim in chains.dims[2:])
            raise ValueError(
                f"variable must be one number, such as '{variable}[{place}]'; got {variable!r} of "
                f"shape {chains.shape[2:]}. Use bd.plots.forest for all of them"
            )
        self._fit, self._variable, self._draws = fit, variable, chains.to_numpy().ravel()
        self.contrast = contrast_of(str(chains.name))
        if not np.ptp(self._draws):
            raise ValueError(f"variable must vary to have a density; got the constant {variable!r}")
        self._points, self._heights = self._smoothed()

    def _smoothed(self) -> tuple[Floats, Floats]:
        """Return ArviZ's kernel density estimate, as points and heights."""
        # A ratio is skewed, so one bandwidth suits its logarithm better.
        log = is_quotient(contrast_named(self.contrast)) and self._draws.min() > 0
        draws = np.log(self._draws) if log else self._draws
        # The estimate is made on a regular grid, which one far outlier would make too coarse.
        lower, median, upper = np.quantile(draws, [0.25, 0.5, 0.75])
        kept = draws[np.abs(draws - median) <= 30 * (upper - lower or np.inf)]
        points, heights = load_arviz().kde(kept)[:2]
        # The grid holds the midpoints of bins, and an interval may end at the most extreme draw.
        points = np.concatenate([[kept.min()], points[1:-1], [kept.max()]])
        heights = heights * kept.size / draws.size
        return (np.exp(points), heights / np.exp(points)) if log else (points, heights)

    def pdf(self, x: ArrayLike) -> Floats:
        return np.interp(np.asarray(x, dtype=float), self._points, self._heights, np.nan, np.nan)

    def ppf(self, q: ArrayLike) -> Any:
        return np.quantile(self._draws, np.asarray(q, dtype=float))

    def isf(self, q: ArrayLike) -> Any:
        return self.ppf(1 - np.asarray(q, dtype=float))

    def median(self) -> float:
        return self.ppf(0.5)

    def prob_between(self, lower: float, upper: float) -> float:
        return float(np.mean((self._draws >= lower) & (self._draws <= upper)))

    def hpd(self, level: float) -> Interval:
        return self._fit.hpd(level, self._variable)

    def equal_tailed(self, level: float) -> Interval:
        return self._fit.equal_tailed(level, self._variable)


Density = Posterior | FittedDensity


class Curve(NamedTuple):
    x: Floats
    height: Floats
    #: The greatest height, leaving out the points next to one where the density is infinite.
    top: float


def has_long_tail(post: Density, contrast: Contrast) -> bool:
    """Return whether a ratio is so skewed that it needs a logarithmic axis."""
    if not contrast.is_ratio:
        return False
    far = (post.ppf if contrast.reverses else post.isf)(_LONG_TAIL)
    return bool(contrast.to_base(far) > 15 * contrast.to_base(post.median()))


def range_of(post: Density, contrast: Contrast, marks: Floats, log: bool) -> tuple[float, float]:
    """Return a range that holds nearly all the mass, the marks, and the null if it is near."""
    tails = contrast.ordered(_TAIL, _LONG_TAIL if contrast.is_ratio and not log else _TAIL)
    ends = to_position([post.ppf(tails[0]), post.isf(tails[1])], contrast, log)
    marks = to_position(marks, contrast, log)
    marks = marks[np.isfinite(marks)]
    if log:
        # An HPD interval of a ratio may start many decades below the mass.
        ends = ends.clip(-230, 230)
        marks = marks[marks < ends[1] + 2.3 if contrast.reverses else marks > ends[0] - 2.3]
    points = np.concatenate([ends, marks])
    low, high = points.min(), points.max()
    if contrast.null is not None:
        null = to_position(contrast.null, contrast, log)
        if max(low - null, null - high) < 0.5 * (high - low):
            low, high = min(low, null), max(high, null)
    margin = 0.04 * (high - low) or 1e-15
    low, high = from_position([low - margin, high + margin], contrast, log)
    if log:
        low, high = with_labels_on_both_sides(low, high, contrast)
    return max(float(low), contrast.lowest), min(float(high), contrast.highest)


def curve_of(
    post: Density, contrast: Contrast, low: float, high: float, marks: Floats, log: bool
) -> Curve:
    """Return the density at points over the range, and more where the mass is or a pole may be.

    On a logarithmic axis it is the density of the logarithm, so that areas are probabilities.
    """
    first, last = to_position([low, high], contrast, log)
    even = from_position(np.linspace(first, last, _POINTS), contrast, log)
    quantiles = post.ppf(np.linspace(0, 1, 42)[1:-1] ** [[1], [3]]).ravel()
    quantiles = np.concatenate([quantiles, post.isf(np.geomspace(1e-5, 0.02, 8))])
    steps = (high - low) * np.geomspace(1e-6, 1e-2, 9)
    corners = np.add.outer([-1.0, 0.0, 1.0], [*-steps, 0, *steps]).ravel()
    x = np.unique(np.concatenate([even, quantiles, corners, marks]))
    x = x[(x >= low) & (x <= high)]
    height = post.pdf(x) * (contrast.to_base(x) if log else 1)
    x, height = x[~np.isnan(height)], height[~np.isnan(height)]

    position = to_position(x, contrast, log)
    distance = np.abs(position[:, None] - position[np.isinf(height)]).min(axis=1, initial=np.inf)
    return Curve(x, height, float(height[distance >= 0.01 * np.ptp(position)].max()))


def bulk_of(post: Density, contrast: Contrast, marks: Floats, log: bool) -> tuple[float, float]:
    """Return `range_of`, without a thin tail that would take up most of the axis."""
    low, high = range_of(post, contrast, marks, log)
    lower, upper = to_position(post.ppf([0.025, 0.975]), contrast, log)
    margin = (upper - lower) / 2 or np.inf
    lower, upper = from_position([lower - margin, upper + margin], contrast, log)
    return max(low, float(lower)), min(high, float(upper))


def framed_curves(
    ax: Axes, densities: Sequence[Posterior], marks: Sequence[float] = ()
) -> list[Curve]:
    """Fit the axes to all the densities, and return their curves, which pass through `marks`."""
    points = np.array(marks, dtype=float)
    ranges = [bulk_of(each, PROPORTION, np.empty(0), False) for each in densities]
    low, high = min([np.min(ranges), *points]), max([np.max(ranges), *points])
    curves = []
    for each, own in zip(densities, ranges, strict=True):
        # A narrow density needs points of its own on a wide axis.
        closer = np.concatenate([points, np.linspace(*own, 200)])
        curves.append(curve_of(each, PROPORTION, low, high, closer, False))
    top, margin = max(curve.top for curve in curves), 0.015 * (high - low)
    set_range(ax, low - margin, high + margin, False)
    ax.set(ylim=(0, 1.05 * top), xlabel=contrast_label(PROPORTION.name), ylabel="Density")
    return curves


def draw_curve(ax: Axes, curve: Curve, **style: Any) -> None:
    """Draw a curve, with an arrow where it is infinite."""
    # An infinite height is not drawn, so a large one makes the curve leave the axes.
    drawn = np.minimum(curve.height, 1e3 * max(curve.top, ax.get_ylim()[1]))
    (line,) = ax.plot(curve.x, drawn, **style)
    for pole in curve.x[np.isinf(curve.height)]:
        at_top = ax.get_xaxis_transform()
        ax.plot(pole, 1, "^", color=line.get_color(), transform=at_top, clip_on=False)


def _is_slow(before: Posterior) -> bool:
    """Return whether a prior density needs a slow Fourier inversion at each point."""
    return isinstance(before.data, Stratified) and before.contrast == "difference"


def _prior_density(before: Posterior, values: Floats) -> Floats:
    if not _is_slow(before):
        return before.pdf(values)
    nodes = np.linspace(values.min(), values.max(), 24)
    # A plot does not need the six digits whose loss the posterior warns of.
    with collect_warnings():
        heights = before.pdf(nodes)
    return PchipInterpolator(nodes[np.isfinite(heights)], heights[np.isfinite(heights)])(values)


def prior_curve(
    before: Posterior, contrast: Contrast, low: float, high: float, marks: Floats, log: bool
) -> Curve:
    """Return `curve_of` for the prior of a contrast."""
    if not _is_slow(before):
        return curve_of(before, contrast, low, high, marks, log)
    x = np.linspace(low, high, _POINTS)
    return Curve(x, height := _prior_density(before, x), float(height.max()))


def relative_likelihood(post: Posterior, values: Floats) -> Floats:
    """Return the likelihood of the contrast at these values, over the greatest among them.

    For two independent samples it is the profile likelihood. Otherwise it is the posterior density
    over the prior's: for a common odds ratio that is the conditional likelihood, and for pairs
    or a weighted difference it is the integrated likelihood.
    """
    if isinstance(post.data, TwoSample) and has_empty_group(post.data):
        # One group alone says nothing about the contrast.
        return np.ones(values.shape)
    with np.errstate(divide="ignore", invalid="ignore"), collect_warnings():
        if isinstance(post.data, TwoSample):
            logs = _profile(post.data, contrast_named(post.contrast), values)
        else:
            logs = post.logpdf(values) - np.log(_prior_density(post.before_data(), values))
    return np.exp(logs - logs[np.isfinite(logs)].max())


def _profile(data: TwoSample, contrast: Contrast, values: Floats) -> Floats:
    """Return the log-likelihood at the restricted maximum, for each value of the contrast."""
    *counts, base = np.broadcast_arrays(*floats_of(data), contrast.to_base(values))
    if not contrast.is_ratio:
        fitted = at_difference(counts, base)
    elif contrast is ODDS_RATIO:
        fitted = at_odds_ratio(counts, base.clip(1e-100, 1e100))
    else:
        fitted = at_ratio(counts, np.log(base.clip(1e-100, 1e100)))
    x1, n1, x2, n2 = counts
    return xlogy([x1, n1 - x1, x2, n2 - x2], fitted).sum(axis=0)
