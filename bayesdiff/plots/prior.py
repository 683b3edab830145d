"""A prior and its components."""

import numpy as np
from matplotlib.axes import Axes

from ..data import OneSample
from ..posteriors import Posterior
from ..priors import Beta, PriorLike, as_group_prior, components_of
from ..support.validation import check_flag
from .overlay import draw_curve, framed_curves
from .style import PALETTE, add_legend, axes, plain

_BLACK = "#222222"


def _alone(prior: PriorLike) -> Posterior:
    return Posterior(OneSample(0, 0), prior)


def _name(beta: Beta) -> str:
    shapes = (f"{shape:.0f}" if shape >= 100 else f"{shape:.3g}" for shape in (beta.a, beta.b))
    return f"Beta({', '.join(shapes)})"


def prior(
    prior: PriorLike, *, components: bool = True, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Plot the prior density of a proportion, with the weighted components that add up to it.

    Parameters
    ----------
    prior
        A `Beta`, a `BetaMixture` or the name of a proper prior.
    components
        Whether to draw a mixture's components.
    legend
        Whether to draw the legend.
    ax
        The axes to draw on; by default those of a new figure.

    Examples
    --------
    >>> ax = bd.plots.prior(bd.Beta(4, 16).robustify(0.2))
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['prior', '0.8 × Beta(4, 16)', '0.2 × Beta(1, 1)']
    """
    whole, parts = _alone(prior := as_group_prior(prior)), components_of(prior)
    components, legend = check_flag("components", components), check_flag("legend", legend)
    ax = axes(ax)
    (curve,) = framed_curves(ax, [whole])
    name = "prior" if len(parts) > 1 else _name(parts[0][1])
    draw_curve(ax, curve, color=_BLACK, lw=1.8, label=name, zorder=3)
    if components and len(parts) > 1:
        colors = (color for color in PALETTE if color != _BLACK)
        for (weight, beta), color in zip(parts, colors, strict=False):
            height = np.minimum(weight * _alone(beta).pdf(curve.x), 1e3 * curve.top)
            name = plain(f"{weight:.3g} × {_name(beta)}", 48)
            ax.plot(curve.x, height, color=color, lw=1.2, ls="--", label=name)
    add_legend(ax, legend, beside=False)
    return ax
