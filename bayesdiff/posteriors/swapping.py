"""Whether the HPD interval of a ratio tells another story once the groups are swapped."""

from dataclasses import replace

import numpy as np

from ..contrasts import Contrast
from ..data import Data, Paired, TwoSample, counts_of, from_valid
from ..priors import Dirichlet
from ..support.arrays import Floats
from ..support.notices import gather, notify
from .solvers.limits import credible_limits
from .update import Prior, posterior_law

DEPENDS_ON_ORDER = (
    "whether the HPD interval holds equal proportions depends on which group comes first; "
    "'equal-tailed' and 'hpd-log' do not"
)


def _swapped(data: Data, prior: Prior) -> tuple[Data, Prior]:
    if isinstance(prior, Dirichlet):
        both, first_only, second_only, neither = counts_of(data)
        swapped = replace(prior, first_only=prior.second_only, second_only=prior.first_only)
        return from_valid(Paired, both, second_only, first_only, neither), swapped
    assert isinstance(prior, tuple)
    x1, n1, x2, n2 = counts_of(data)
    return from_valid(TwoSample, x2, n2, x1, n1), (prior[1], prior[0])


def notice_swap(data: Data, prior: Prior, ratio: Contrast, level: float, limits: Floats) -> None:
    """Give notice of those tables, in a 1-D array, whose two HPD intervals disagree about 1."""
    # The reciprocal of the swapped interval never starts lower, so one above 1 is safe.
    rows = np.flatnonzero(limits[0] <= 1)
    if rows.size:
        with gather():
            law = posterior_law(*_swapped(data[rows], prior), ratio)
            (lower, upper), _ = credible_limits(law, level, hpd=True)
        disagree = ((lower <= 1) & (upper >= 1)) != (limits[1, rows] >= 1)
        notify(DEPENDS_ON_ORDER, int(disagree.sum()))
