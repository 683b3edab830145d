"""Which of several independent posteriors is the highest."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..data import floats_of
from ..numerics.beta import LogitBeta, lower_tail
from ..numerics.beta_panels import beta_cuts, shared_panels
from ..numerics.blocks import slices
from ..priors import as_group_prior
from ..support.arrays import Floats
from .posterior import Posterior
from .update import update_group

_NODES_AT_ONCE = 4096


class Ranking(NamedTuple):
    prob_best: Floats
    expected_loss: Floats


def _components(arms: list[Posterior]) -> Floats:
    """Return the rows arm, weight, a and b, with a column for each component of each arm."""
    columns = [
        (arm, np.exp(log_weight[0]), *shapes[:, 0])
        for arm, post in enumerate(arms)
        for log_weight, shapes in update_group(
            as_group_prior(post.prior, allow_improper=True),
            *np.reshape(floats_of(post.data), (2, 1)),
        )
    ]
    return np.array(columns).T


def _product_of_others(factors: Floats) -> Floats:
    ones = np.ones((1, factors.shape[1]))
    before = np.vstack([ones, factors[:-1]]).cumprod(axis=0)
    after = np.vstack([ones, factors[:0:-1]]).cumprod(axis=0)[::-1]
    return before * after


def rank(arms: list[Posterior], highest: bool) -> Ranking:
    """Integrate ``f G`` for the chance of being best, and ``F (1 − G)`` for the expected loss.

    f and F are an arm's density and distribution function, and G is the product of the others' F.
    """
    owner, weights, a, b = _components(arms)
    a, b = (a, b) if highest else (b, a)
    cuts = beta_cuts(a, b)
    logits, steps = (each.ravel() for each in shared_panels(cuts))
    found = np.zeros((2, len(arms)))
    for block in slices(logits.size, _NODES_AT_ONCE):
        z, step = logits[block], steps[block]
        density, below = np.zeros((2, len(arms), z.size))
        for part, arm in enumerate(owner.astype(int)):
            first, last = np.searchsorted(z, cuts[part, [0, -1]])
            inside, shapes = slice(first, last), (a[part], b[part])
            density[arm, inside] += weights[part] * np.exp(
                LogitBeta.of(*shapes).log_density(z[inside])
            )
            below[arm, inside] += weights[part] * lower_tail(*shapes, z[inside])
            below[arm, last:] += weights[part]
        others = np.minimum(_product_of_others(below), 1.0)
        found[0] += (density * others) @ step
        found[1] += (below * (1 - others)) @ (step * special.expit(z) * special.expit(-z))
    if not abs(found[0].sum() - 1) < 1e-9:
        raise ArithmeticError(f"the chances of being best add up to {found[0].sum()}, not to 1")
    return Ranking(np.minimum(found[0], 1.0), found[1])
