"""Plots of densities: one posterior, a prior, and the posteriors of several arms."""

from typing import TYPE_CHECKING, Any, Literal
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like, to_rgba

from ..contrasts import Contrast
from ..data import OneSample, Stratified, TwoSample, clustering_note
from ..posteriors import Posterior
from ..posteriors.rank_arms import arm_posteriors, rank_arms
from ..posteriors.update import default_prior
from ..priors import Beta, EffectPrior, PriorLike, as_group_prior, components_of
from ..support.display import Rounding, decimals_for, format_probability, percent
from ..support.notices import collect_warnings, gather
from ..support.validation import check_choice, check_flag, check_level, check_reals, show
from .density_curve import (
    Density,
    FittedDensity,
    bulk_of,
    curve_of,
    draw_curve,
    framed_curves,
    has_long_tail,
    is_fit,
    prior_curve,
    range_of,
    relative_likelihood,
)
from .scales import check_log, contrast_named, is_log, is_quotient, mark_null, set_range
from .style import BLACK, GREY, PALETTE, add_legend, axes, contrast_label, plain

if TYPE_CHECKING:
    from ..models import Fit

_INTERVALS = {
    "hpd": "HPD",
    "hpd-log": "HPD of the log",
    "hpd-region": "HPD region",
    "equal-tailed": "equal-tailed",
}
_CURVE = "bayesdiff-posterior"
_MOST_NAMED = 10
_BAR_GAP = 0.028

# The range and the height of the posteriors on each axes, which a further one must keep in view.
_frames: WeakKeyDictionary[Axes, tuple[float, float, float]] = WeakKeyDictionary()


def posterior(
    post: "Posterior | Fit",
    level: float = 0.95,
    interval: str | None = "hpd",
    *,
    variable: str | None = None,
    prior: bool | Literal["whole"] = False,
    likelihood: bool = False,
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
    post : Posterior or Fit
        From `bayesdiff.posterior`, or from `bayesdiff.models.fit`, whose draws are smoothed.
    level : float, default 0.95
        The posterior probability of the interval.
    interval : {"hpd", "equal-tailed", "hpd-log", "hpd-region", None}, default "hpd"
        The interval to shade. An HPD region has several pieces if there are several modes. The
        HPD interval of a ratio depends on which group comes first, so "hpd" shades a ratio's
        equal-tailed interval, and draws its HPD interval as a bar along the axis.
    variable : str, optional
        What to plot of a fit, such as "p1" or "site_difference[north]". The default is
        "difference".
    prior : bool or "whole", default False
        Whether to draw the prior density of the contrast too. True draws it over the range of the
        posterior, and "whole" widens the axis to show all of it.
    likelihood : bool, default False
        Whether to draw the likelihood of the contrast, scaled to the height of the posterior. It
        is the profile likelihood for two samples, the conditional likelihood for a common odds
        ratio, and otherwise the likelihood integrated over the default prior.
    rope : pair of float, optional
        The limits of a region of practical equivalence, drawn with its probability.
    log : bool, optional
        Whether the axis is logarithmic. By default it is for a ratio with a long tail, or with
        its whole prior. The curve is then the density of the natural logarithm, so that areas are
        still probabilities.
    label : str, optional
        The curve's name in the legend, for several posteriors on the same axes.
    color : matplotlib color, optional
        The curve's colour. By default each posterior on the axes has another.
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
    bayesdiff.posterior : Computes the posterior.
    forest : The intervals of many tables or methods.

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
    before, unweighted = _prior_and_likelihood(post, prior, likelihood)
    rope, log = _check_rope(rope, contrast), check_log(log, contrast)
    shaded = contrast.leading_interval() if interval == "hpd" else interval
    pieces = _pieces(density, shaded, level)
    # The warning about a ratio's HPD interval advises the interval that is shaded already.
    with gather():
        bar = _pieces(density, interval, level) if shaded != interval else []
    in_view = [each for each in (density, prior == "whole" and before, unweighted) if each]

    ax = axes(ax)
    earlier = sum(str(line.get_gid()).startswith(_CURVE) for line in ax.lines)
    color = PALETTE[earlier % len(PALETTE)] if color is None else color
    if log is None:
        is_skewed = any(has_long_tail(each, contrast) for each in in_view)
        log = is_log(ax) if earlier else is_skewed or (prior == "whole" and is_quotient(contrast))
    marks = np.ravel([*pieces, *([rope] if rope else [])])
    ranges = [
        (bulk_of if each is before else range_of)(each, contrast, marks, log) for each in in_view
    ]
    low, high = min(each[0] for each in ranges), max(each[1] for each in ranges)
    # Each density keeps its own points, however narrow it is beside the others.
    closer = np.concatenate([marks, *(np.linspace(*each, 200) for each in ranges)])
    points = closer if len(ranges) > 1 else marks
    curve = curve_of(density, contrast, low, high, points, log)
    top = curve.top

    name = plain(label or variable or "posterior", 48)
    draw_curve(ax, curve, color=color, lw=1.6, label=name, gid=f"{_CURVE}-{earlier}")
    thresholds = [contrast.null, contrast.lowest, contrast.highest, *(rope or ())]
    for index, (lower, upper) in enumerate(pieces):
        name = _interval_label(str(shaded), level, pieces, thresholds)
        inside = (curve.x >= lower) & (curve.x <= upper)
        heights = np.minimum(curve.height[inside], 1e3 * top)
        shade: dict[str, Any] = {"facecolor": to_rgba(color, 0.25), "linewidth": 0}
        ax.fill_between(curve.x[inside], heights, label=None if index else name, **shade)
    for limits in bar:
        name, y = _interval_label("hpd", level, bar, thresholds), 0.02 + 0.025 * earlier
        style: dict[str, Any] = {"color": color, "lw": 3, "solid_capstyle": "butt", "label": name}
        ax.plot(np.clip(limits, low, high), [y, y], transform=ax.get_xaxis_transform(), **style)
    if before:
        x, heights, prior_top = prior_curve(before, contrast, low, high, points, log)
        top = max(top, prior_top) if prior == "whole" else top
        name = plain(f"prior, {label}" if label else "prior")
        style = {"color": color if label else GREY, "lw": 1.1, "ls": "--", "label": name}
        ax.plot(x, np.minimum(heights, 1e3 * top), **style)
    if unweighted:
        heights = curve.top * relative_likelihood(unweighted, curve.x)
        ax.plot(curve.x, heights, color=BLACK, lw=1.1, ls=":", label="likelihood (scaled)")
    if rope:
        name = plain(f"ROPE: probability {format_probability(density.prob_between(*rope), 3)}")
        style = {"color": "#E69F00", "alpha": 0.2, "lw": 0, "label": name, "zorder": 0.5}
        ax.axvspan(max(rope[0], low), min(rope[1], high), **style)
    if earlier:
        earlier_low, earlier_high, earlier_top = _frames.get(ax, (low, high, top))
        low, high, top = min(low, earlier_low), max(high, earlier_high), max(top, earlier_top)
    _frames[ax] = low, high, top
    # A small margin keeps a curve at the end of its support from merging with the axis.
    margin = 0 if log else 0.015 * (high - low)
    set_range(ax, low - margin, high + margin, log, contrast)
    mark_null(ax, contrast)
    ax.set(ylim=(0, 1.05 * top), xlabel=_axis_label(post, contrast))
    logarithm = "the logarithm" if contrast.base is contrast else "the log ratio"
    ax.set_ylabel(f"Density of {logarithm}" if log else "Density")
    add_legend(ax, legend, beside=False, data_top=top)
    return ax


def _axis_label(post: object, contrast: Contrast) -> str:
    data, label = post.data if isinstance(post, Posterior) else None, contrast_label(contrast.name)
    if isinstance(data, Stratified):
        pooled = "common to" if contrast.is_ratio else "weighted over"
        label += f", {pooled} {data.x1.shape[-1]} strata" if data.x1.shape[-1] > 1 else ""
    return f"{label}\n({note})" if data is not None and (note := clustering_note(data)) else label


def _prior_and_likelihood(
    post: object, prior: object, likelihood: object
) -> tuple[Posterior | None, Posterior | None]:
    """Return the prior if it is to be drawn, and what the likelihood is drawn from if it is.

    The second is the posterior under the default prior, which lies where the likelihood does.
    """
    if not isinstance(prior, bool | np.bool_) and not (isinstance(prior, str) and prior == "whole"):
        raise TypeError(
            f"prior must be True or False, or 'whole'; got {show(prior)}. "
            "The prior itself is chosen in bd.posterior"
        )
    likelihood = check_flag("likelihood", likelihood)
    if not isinstance(post, Posterior):
        if prior or likelihood:
            raise ValueError(
                f"{'prior' if prior else 'likelihood'} must be False for a fit, which holds only "
                f"draws of the posterior; got {prior or likelihood!r}"
            )
        return None, None
    with collect_warnings():
        return (
            post.before_data() if prior else None,
            Posterior(post.data, contrast=post.contrast) if likelihood else None,
        )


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


def _interval_label(
    kind: str, level: float, pieces: list[tuple[float, float]], thresholds: list[float | None]
) -> str:
    rounding = Rounding(
        decimals_for((upper - lower for lower, upper in pieces), 3, 0), thresholds, 3
    )
    limits = ", ".join(rounding.limits(*piece) for piece in pieces)
    return plain(f"{percent(level)} {_INTERVALS[kind]}: {limits}", 48, 3)


def _alone(prior: PriorLike) -> Posterior:
    return Posterior(OneSample(0, 0), prior)


def _name(beta: Beta) -> str:
    shapes = (f"{shape:.0f}" if shape >= 100 else f"{shape:.3g}" for shape in (beta.a, beta.b))
    return f"Beta({', '.join(shapes)})"


def prior(
    prior: PriorLike, *, components: bool = True, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Plot the density of a prior, with the weighted components of a mixture.

    Parameters
    ----------
    prior : str, Beta, BetaMixture or EffectPrior
        A proper prior of one proportion, or a prior on the effect. The second is drawn on the
        scale of its own contrast, with its central 95% shaded.
    components : bool, default True
        Whether to draw a mixture's components.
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
    posterior : Draws the prior of any contrast beside its posterior.

    Examples
    --------
    >>> ax = bd.plots.prior(bd.Beta(4, 16).robustify(0.2))
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['prior', '0.8 × Beta(4, 16)', '0.2 × Beta(1, 1)']
    """
    components, legend = check_flag("components", components), check_flag("legend", legend)
    if isinstance(prior, EffectPrior):
        # Without data, the posterior is the prior.
        before = Posterior(TwoSample(0, 0, 0, 0), prior, prior.contrast)
        style: dict[str, Any] = {"label": "prior", "color": BLACK, "legend": legend, "ax": ax}
        log = is_quotient(contrast_named(before.contrast)) or None
        return posterior(before, interval="equal-tailed", log=log, **style)
    whole, parts = _alone(prior := as_group_prior(prior)), components_of(prior)
    ax = axes(ax)
    (curve,) = framed_curves(ax, [whole])
    name = "prior" if len(parts) > 1 else _name(parts[0][1])
    draw_curve(ax, curve, color=BLACK, lw=1.8, label=name, zorder=3)
    if components and len(parts) > 1:
        colors = (color for color in PALETTE if color != BLACK)
        for (weight, beta), color in zip(parts, colors, strict=False):
            height = np.minimum(weight * _alone(beta).pdf(curve.x), 1e3 * curve.top)
            name = plain(f"{weight:.3g} × {_name(beta)}", 48)
            ax.plot(curve.x, height, color=color, lw=1.2, ls="--", label=name)
    add_legend(ax, legend, beside=False, data_top=curve.top)
    return ax


def arms(
    data: OneSample,
    prior: PriorLike | None = None,
    level: float = 0.95,
    best: str = "highest",
    method: str = "hpd",
    *,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Overlay the posterior densities of several arms, with their credible intervals as bars.

    The legend gives each arm's probability of being the best. Of more than ten arms, the ten most
    likely to be the best are named, and the others are grey.

    Parameters
    ----------
    data : OneSample
        The counts, as an array with one table for each arm. Arms without labels are numbered
        from 1.
    prior : str, Beta, BetaMixture or a sequence of these, optional
        The prior of every arm, or one for each. The default is uniform.
    level : float, default 0.95
        The posterior probability of each interval.
    best : {"highest", "lowest"}, default "highest"
        Which proportion is best.
    method : {"hpd", "equal-tailed"}, default "hpd"
        The kind of interval.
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
    bayesdiff.rank_arms : The same figures as a table.

    Examples
    --------
    >>> ax = bd.plots.arms(bd.OneSample([100, 120, 110], 1000))
    >>> ax.get_legend().get_texts()[1].get_text()
    'arm 2: 0.727'
    """
    prior = default_prior(OneSample) if prior is None else prior
    ranking, legend = rank_arms(data, prior, level, best, method), check_flag("legend", legend)
    names = data.labels.texts() if data.labels else [f"arm {arm + 1}" for arm in ranking.index]
    chances, limits = ranking["prob_best"].to_numpy(), ranking[["lower", "upper"]].to_numpy()
    leaders = np.lexsort([ranking["expected_loss"], -chances.round(9)])[:_MOST_NAMED]
    colors = dict(zip(sorted(leaders), PALETTE, strict=False))

    ax = axes(ax)
    curves = framed_curves(ax, arm_posteriors(data, prior), limits[leaders].ravel())
    ax.locator_params(axis="x", min_n_ticks=3)
    top, heights = ax.get_ylim()[1], ax.get_yticks()
    depth = 0.0
    for arm, curve in enumerate(curves):
        if arm in colors:
            name = f"{plain(names[arm])}: {format_probability(chances[arm], 3, fixed=True)}"
            depth += _BAR_GAP * top
            draw_curve(ax, curve, color=colors[arm], lw=1.6, label=name)
            ax.hlines(-depth, *limits[arm], color=colors[arm], lw=3)
        else:
            draw_curve(ax, curve, color=GREY, lw=0.6, alpha=0.5, zorder=1)
    if others := len(curves) - len(colors):
        together = format_probability(np.delete(chances, leaders).sum(), 3, fixed=True)
        ax.plot([], [], color=GREY, lw=0.6, label=f"{others} more: {together}")
    ax.set(yticks=heights[heights <= top], ylim=(-depth - _BAR_GAP * top, top))
    title = plain(f"Posteriors, with {percent(level)} {_INTERVALS[method]} intervals below", 70)
    ax.set_title(title, loc="left", fontsize="medium")
    if note := clustering_note(data):
        ax.set_xlabel(f"{ax.get_xlabel()}\n({note})")
    add_legend(ax, legend, title=f"P({best})", data_top=top)
    return ax
