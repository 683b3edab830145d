"""A warning where the HPD interval of a ratio covers 1 for one order of the groups only."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..contrasts import Contrast
from ..data import Data, swap_groups
from ..priors import Dirichlet, EffectPrior
from ..support.arrays import Floats, Ints, distinct_rows
from ..support.notices import gather, notify
from .distributions.tabulated import Reciprocal, TabulatedLaw
from .solvers.limits import credible_limits
from .update import Prior, posterior_law

DEPENDS_ON_ORDER = (
    "whether the HPD interval holds equal proportions depends on which group comes first; "
    "'equal-tailed' and 'hpd-log' do not"
)


def _swapped(data: Any, prior: Prior) -> tuple[Data, Prior]:
    if isinstance(prior, Dirichlet):
        swapped = replace(prior, first_only=prior.second_only, second_only=prior.first_only)
        return swap_groups(data), swapped
    return swap_groups(data), prior[::-1] if isinstance(prior, tuple) else prior


def _swapped_limits(
    data: Data, prior: Prior, ratio: Contrast, level: float, limits: Floats, rows: Ints
) -> Floats:
    """Return the HPD limits of these rows with the groups swapped, reusing any that are known."""
    if isinstance(prior, EffectPrior):
        # This prior treats the groups differently, so the ratio is inverted and not the data.
        law = posterior_law(data[rows], prior, ratio)
        assert isinstance(law, TabulatedLaw)
        return credible_limits(Reciprocal(law), level, hpd=True)[0]
    law, solved = posterior_law(*_swapped(data[rows], prior), ratio), ~np.isnan(limits[0])
    given = posterior_law(data[solved], prior, ratio)
    first, inverse = distinct_rows(*np.hstack([given.essentials(), law.essentials()]))
    twin = first[inverse[given.size :]]
    found = limits[:, solved].take(twin, axis=1, mode="clip")
    if (new := np.flatnonzero(twin >= given.size)).size:
        found[:, new] = credible_limits(law.take(new), level, hpd=True)[0]
    return found


def notice_swap(data: Data, prior: Prior, ratio: Contrast, level: float, limits: Floats) -> None:
    """Give notice of those tables, in a 1-D array, whose two HPD intervals disagree about 1."""
    # The reciprocal of the swapped interval never starts lower, so one above 1 is safe.
    rows = np.flatnonzero(limits[0] <= 1)
    if rows.size:
        with gather():
            lower, upper = _swapped_limits(data, prior, ratio, level, limits, rows)
        disagree = ((lower <= 1) & (upper >= 1)) != (limits[1, rows] >= 1)
        notify(DEPENDS_ON_ORDER, int(disagree.sum()))
