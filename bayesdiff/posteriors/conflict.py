"""A warning where the data conflict with the `control` of a prior on the effect."""

import numpy as np

from ..data import Data, TwoSample, floats_of
from ..priors import Beta, EffectPrior, components_of
from ..support.arrays import Floats, distinct_rows
from ..support.notices import notify
from .conjugate import GroupPrior
from .distributions.difference import Difference
from .solvers.limits import tail_probabilities

CONTROL_CONFLICTS = (
    "the second group's count conflicts with the prior `control` (prior predictive p < 0.01), "
    "which distorts the effect. Mix that prior with a vague one, as control.robustify(0.2) does"
)
_SMALLEST_TAIL = 0.005
# Components worth two subjects at most take over in a conflict, if they have this much weight.
_VAGUE_TOTAL, _ROBUST_WEIGHT = 2.0, 0.01


def _predictive_tail(control: GroupPrior, x: Floats, n: Floats) -> Floats:
    """Return the prior predictive probability of a count of at most x, or else of at least x.

    It is the smaller of the two (Box 1980, JRSS A 143, 383). A binomial count is at most x just
    when a Beta(x + 1, n − x) variable exceeds the proportion, so no sum over counts is needed.
    """

    def at_most(beta: Beta, count: Floats) -> Floats:
        shapes = np.broadcast_arrays(count + 1, np.maximum(n - count, 0.5), beta.a, beta.b)
        above = tail_probabilities(Difference(np.array(shapes)), 0.0)[1]
        return np.where(count < n, above, 1.0)

    tails = [
        weight * np.array([at_most(beta, x), at_most(Beta(beta.b, beta.a), n - x)])
        for weight, beta in components_of(control)
    ]
    return np.sum(tails, axis=0).min(axis=0)


def notice_conflict(data: Data, prior: object) -> None:
    """Give notice of the tables in a 1-D array that conflict with an EffectPrior's `control`."""
    if not (isinstance(data, TwoSample) and isinstance(prior, EffectPrior) and prior.control):
        return
    parts = components_of(prior.control)
    if sum(weight for weight, beta in parts if beta.a + beta.b <= _VAGUE_TOTAL) < _ROBUST_WEIGHT:
        x2, n2 = floats_of(data)[2:]
        first, inverse = distinct_rows(x2, n2)
        tails = _predictive_tail(prior.control, x2[first], n2[first])[inverse]
        notify(CONTROL_CONFLICTS, int((tails < _SMALLEST_TAIL).sum()))
