"""The posteriors of several arms, overlaid."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties

from ..data import OneSample
from ..posteriors.rank_arms import rank_arms
from ..posteriors.rivals import arm_posteriors
from ..priors import PriorLike
from ..support.display import percent
from ..support.validation import check_flag
from .digits import probability_text
from .overlay import draw_curve, framed_curves
from .style import GREY, PALETTE, add_legend, axes, plain

_INTERVALS = {"hpd": "HPD", "equal-tailed": "equal-tailed"}
_MOST_NAMED = 10
_BAR_GAP = 0.028


def _chance_text(chance: float) -> str:
    return "< 0.001" if chance < 0.001 else probability_text(chance)


def arms(
    data: OneSample,
    prior: PriorLike = "uniform",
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
    data, prior, level, best, method
        As in `bayesdiff.rank_arms`.
    legend
        Whether to draw the legend.
    ax
        The axes to draw on; by default those of a new figure.

    Examples
    --------
    >>> ax = bd.plots.arms(bd.OneSample([100, 120, 110], 1000))
    >>> ax.get_legend().get_texts()[1].get_text()
    'arm 1: 0.727'
    """
    ranking, legend = rank_arms(data, prior, level, best, method), check_flag("legend", legend)
    names = data.labels.texts() if data.labels else [f"arm {arm}" for arm in ranking.index]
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
            name, depth = (
                f"{plain(names[arm])}: {_chance_text(chances[arm])}",
                depth + _BAR_GAP * top,
            )
            draw_curve(ax, curve, color=colors[arm], lw=1.6, label=name)
            ax.hlines(-depth, *limits[arm], color=colors[arm], lw=3)
        else:
            draw_curve(ax, curve, color=GREY, lw=0.6, alpha=0.5, zorder=1)
    if others := len(curves) - len(colors):
        together = _chance_text(np.delete(chances, leaders).sum())
        ax.plot([], [], color=GREY, lw=0.6, label=f"{others} more: {together}")
    ax.set(yticks=heights[heights <= top], ylim=(-depth - _BAR_GAP * top, top))
    title = plain(f"Posteriors, with {percent(level)} {_INTERVALS[method]} intervals below", 70)
    ax.set_title(title, loc="left", fontsize="medium")
    add_legend(ax, legend)
    if drawn_legend := ax.get_legend():
        drawn_legend.set_title(f"P({best})", FontProperties(size="small"))
    return ax
