"""Intervals for the odds ratio from the noncentral hypergeometric law of x1, given x1 + x2."""

import numpy as np
from scipy import special

from ...contrasts import ODDS_RATIO
from ...data import TwoSample
from ...numerics.roots import find_root
from ...support.arrays import Floats, Ints, Limits
from ..cases import batches
from ..normal import critical_value
from ..registry import register
from .reciprocal import from_lower_limit


def _log_weights(shrinking: Floats, growing: Floats, odds: Floats, width: int) -> Floats:
    """Return log probabilities, relative to the observed table's, of the next tables on one side.

    Each step takes one from both `shrinking` cells and gives one to both `growing` cells.
    """
    steps = np.arange(width)
    taken = np.maximum(shrinking[..., None] - steps, 0).prod(axis=0)
    given = (growing[..., None] + steps + 1).prod(axis=0)
    with np.errstate(divide="ignore"):
        return np.log(taken / given * odds[:, None]).cumsum(axis=1)


def _solve(cells: Floats, width: int, reach: Floats, tail: float, share: float) -> Floats:
    """Return the lower limits of tables whose laws lie within `width` steps of x1."""
    diagonal, off_diagonal = cells[[0, 3]], cells[[1, 2]]
    centre = diagonal.prod(axis=0) / (off_diagonal + 1).prod(axis=0)
    below = _log_weights(diagonal, off_diagonal, 1 / centre, width)
    above = _log_weights(off_diagonal, diagonal, centre, width)
    steps = np.arange(1, width + 1)

    def excess(log_factor: Floats, rows: Ints) -> Floats:
        tilt = log_factor[:, None] * steps
        # Far from the root a sum may overflow, which still gives the right sign.
        with np.errstate(over="ignore", divide="ignore"):
            lower_mass = np.exp(below[rows] - tilt).sum(axis=1) + (1 - share)
            upper_mass = np.exp(above[rows] + tilt).sum(axis=1) + share
            return np.log(upper_mass) - np.log(lower_mass) - special.logit(tail)

    return centre * np.exp(find_root(excess, -reach, reach, absolute=1e-15))


def _conditional(data: TwoSample, level: float, share: float) -> Limits:
    """Return the limits when the observed table counts as `share` of itself in each tail."""
    z = critical_value(level)

    def lower(*columns: Floats) -> Floats:
        cells, found = np.array(columns), np.empty_like(columns[0])
        spread = (1 / (cells + 1)).sum(axis=0) ** -0.5
        # At the limit the mean is z deviations off; ten more leave out under 1e-20 of the mass.
        needed = (z + 10) * spread + (z + 10) ** 2 / 2
        possible = np.maximum(cells[[0, 3]].min(axis=0), cells[[1, 2]].min(axis=0))
        widths = np.ceil(1.5 ** np.ceil(np.log(np.minimum(needed, possible) + 1) / np.log(1.5)))
        reach = (z + 7) ** 2 / spread
        for width in map(int, np.unique(widths)):
            alike = np.flatnonzero(widths == width)
            for rows in (alike[batch] for batch in batches(alike.size, 2 * width)):
                found[rows] = _solve(cells[:, rows], width, reach[rows], (1 - level) / 2, share)
        return found

    return from_lower_limit(data, ODDS_RATIO, lower)


@register(
    "cornfield",
    TwoSample,
    ODDS_RATIO,
    family="exact",
    formula="each tail of x1 given x1 + x2, x1 included, is α/2",
    reference="Cornfield (1956)",
    allows_empty=True,
    seconds_per_table=5e-5,
)
def cornfield(data: TwoSample, level: float) -> Limits:
    return _conditional(data, level, share=1.0)


@register(
    "mid-p",
    TwoSample,
    ODDS_RATIO,
    family="mid-p",
    formula="cornfield with half of the observed table's probability in each tail",
    reference="Lancaster (1961)",
    allows_empty=True,
    seconds_per_table=5e-5,
)
def mid_p(data: TwoSample, level: float) -> Limits:
    return _conditional(data, level, share=0.5)
