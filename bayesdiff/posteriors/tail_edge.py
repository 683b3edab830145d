"""The tables whose posterior tail probability exceeds a threshold.

Under any independent priors the binomial likelihood ratio is monotone, so P(contrast > margin)
rises with x1. For each x2, the tables past a threshold are therefore all those from some x1 on.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..contrasts import DIFFERENCE, RATIO, Contrast
from ..data import OneSample, TwoSample, from_valid
from ..numerics.staircase import trace_edge
from ..support.arrays import Bools, Floats, Ints
from .posterior import Posterior
from .update import Prior


def _on_margin(contrast: Contrast, margin: float, p2: Floats) -> tuple[Floats, Floats | float]:
    """Return the p1 at which the contrast equals the margin, and its derivative by p2."""
    if contrast is DIFFERENCE:
        return p2 + margin, 1.0
    if contrast is RATIO:
        return p2 * margin, margin
    scale = 1 - p2 + margin * p2
    return margin * p2 / scale, margin / scale / scale


def normal_edge(
    contrast: Contrast, margin: float, score: float, n1: Ints, x2: Ints, n2: Ints
) -> Floats:
    """Return about the x1 that is `score` standard errors above the margin; one arm has no n2."""
    if contrast.null is None:
        centre, variance = np.full(np.shape(n1), margin), np.zeros(1)
    else:
        p2 = (x2 + 0.5) / (n2 + 1)
        centre, slope = _on_margin(contrast, margin, p2)
        variance = np.minimum(slope, 1e100) ** 2 * p2 * (1 - p2) / (n2 + 1)
    p1 = centre
    for _ in range(3):
        p1 = np.clip(p1, 0.0, 1.0)
        p1 = centre + score * np.sqrt(variance + p1 * (1 - p1) / (n1 + 1))
    return np.clip(p1, -1.0, 2.0) * (n1 + 1) - 0.5


def tail_edge(
    prior: Prior,
    contrast: Contrast,
    margin: float,
    threshold: float,
    n1: ArrayLike,
    x2: ArrayLike = 0,
    n2: ArrayLike = 0,
    *,
    greater: bool = True,
    lowest: ArrayLike = 0,
    highest: ArrayLike | None = None,
) -> Ints:
    """Return, for each (n1, x2, n2), the x1 that parts the tables past a threshold from the rest.

    With `greater`, P(contrast > margin) exceeds `threshold` just where ``x1 >= edge``. Without,
    P(contrast < margin) exceeds it just where ``x1 < edge``. Only x1 from `lowest` to `highest`
    (or n1) is looked at, so the edge is from `lowest` to ``highest + 1``.

    `prior` is settled, and `contrast` is the difference, the ratio, the odds ratio or, for one
    arm, the proportion, which needs no x2 and n2. The counts broadcast to one dimension.
    """
    sizes, others, other_sizes, lowest, highest = np.broadcast_arrays(
        np.atleast_1d(n1), x2, n2, lowest, n1 if highest is None else highest
    )

    def is_past_edge(x1: Ints, at: Ints) -> Bools:
        tables = (
            from_valid(OneSample, x1, sizes[at])
            if contrast.null is None
            else from_valid(TwoSample, x1, sizes[at], others[at], other_sizes[at])
        )
        posterior = Posterior(tables, prior, contrast.name)
        # The smaller tail has the more digits.
        if threshold > 0.5:
            exceeds = (posterior.cdf if greater else posterior.sf)(margin) < 1 - threshold
        else:
            exceeds = (posterior.sf if greater else posterior.cdf)(margin) > threshold
        return np.asarray(exceeds == greater)

    score = np.clip(special.ndtri(threshold), -40, 40) * (1 if greater else -1)
    guess = normal_edge(contrast, margin, score, sizes, others, other_sizes)
    return trace_edge(is_past_edge, guess, lowest, highest)
