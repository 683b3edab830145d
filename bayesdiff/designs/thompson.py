"""Thompson sampling: allocation by the exact posterior probability of the better arm."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
from scipy import special

from ..data import TwoSample
from ..posteriors import posterior
from ..priors import Beta, PriorLike, as_prior_pair, components_of
from ..support.arrays import Floats, Values
from .allocation import State
from .responsive import Responsive


def _chance_above(first: Beta, second: Beta) -> float:
    if first == second:
        return 0.5
    return posterior(TwoSample(0, 0, 0, 0), prior=(first, second)).sf(0.0)


@lru_cache(maxsize=16)
def _components(prior: PriorLike) -> Floats:
    """Return the weight, the prior P(p1 > p2) and the four shapes of each pair of components."""
    pairs = product(*map(components_of, as_prior_pair(prior)))
    rows = [(v * w, _chance_above(f, s), f.a, f.b, s.a, s.b) for (v, f), (w, s) in pairs]
    return np.array(rows).T[:, :, None, None]


@dataclass(frozen=True, repr=False)
class ThompsonSampling(Responsive):
    """Each of `n` subjects goes to the first arm with the posterior probability that p1 > p2.

    `prior` is any prior of two samples. It steers the allocation only; the method that analyses
    the trial has its own. Exact sums go up to 300 subjects.

    Notes
    -----
    With posteriors Beta(a1, b1) and Beta(a2, b2), one more result raises one shape ``s`` by 1 and
    moves the probability by ``B(a1 + a2, b1 + b2) / (B(a1, b1) B(a2, b2) s)``, so no state needs
    an integral.

    References
    ----------
    Thompson (1933), On the likelihood that one unknown probability exceeds another in view of the
    evidence of two samples.

    Examples
    --------
    >>> result = bd.evaluate(bd.designs.ThompsonSampling(2), "hpd", p1=1, p2=0)
    >>> round(result["mean_n1"].item(), 6)
    1.166667
    """

    prior: PriorLike = "uniform"

    def __post_init__(self) -> None:
        super().__post_init__()
        pair = as_prior_pair(self.prior)
        if not isinstance(self.prior, str):
            object.__setattr__(self, "prior", pair[0] if pair[0] == pair[1] else pair)

    def seconds_to_draw(self, trials: int) -> float:
        return 3 * len(_components(self.prior)[0]) * super().seconds_to_draw(trials)

    def _first_memory(self) -> Floats:
        weight, above, a1, b1, a2, b2 = _components(self.prior)
        step = special.betaln(a1 + a2, b1 + b2) - special.betaln(a1, b1) - special.betaln(a2, b2)
        return np.array([weight, above, np.exp(step)])

    def _first_arm(self, state: State, memory: Floats) -> Values:
        weight, above, _ = memory
        return np.clip((weight * above).sum(axis=0), 0.0, 1.0)

    def _next_memory(self, memory: Floats, state: State, first: Values, success: Values) -> Floats:
        weight, above, step = memory
        x1, n1, x2, n2 = state
        a1, b1, a2, b2 = _components(self.prior)[2:]
        total1, total2 = a1 + b1 + n1, a2 + b2 + n2
        shape1 = _pick(success, a1 + x1, b1 + (n1 - x1))
        shape2 = _pick(success, a2 + x2, b2 + (n2 - x2))
        raised = _pick(first, shape1, shape2)
        predictive = raised / _pick(first, total1, total2)
        weight = weight * predictive
        return np.array(
            [
                weight / weight.sum(axis=0),
                above + step * (_pick(first == success, 1.0, -1.0) / raised),
                step * (shape1 + shape2) / ((total1 + total2) * predictive),
            ]
        )


def _pick(condition: Values, if_true: Values, if_false: Values) -> Values:
    """Like ``np.where``, but a plain condition does not broadcast a row against a column."""
    if isinstance(condition, bool):
        return if_true if condition else if_false
    return np.where(condition, if_true, if_false)
