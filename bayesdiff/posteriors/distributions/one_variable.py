"""A single Beta variable, and its odds. The coordinate of both is its logit."""

from abc import abstractmethod

import numpy as np
from scipy import special

from ...numerics.beta import LogitBeta, lower_tail
from ...support.arrays import Bools, Floats, Ints
from .cumulants import beta_cumulants, cornish_fisher, logit_cumulants, odds_moments
from .law import POSITIVE, UNIT, Law, Local


class _OfLogit(Law):
    #: Where the shapes a and b stand among the parameters.
    columns = slice(0, 2)

    @abstractmethod
    def stretch_rate(self, z: Floats) -> Floats:
        """Return the derivative of the scale's `log_stretch`."""

    def at(self, z: Floats, rows: Ints, tails: bool = True, rough: Bools | bool = False) -> Local:
        a, b = self.parameters[self.columns, rows]
        log_density = LogitBeta.of(a, b).log_density(z) - self.scale.log_stretch(z)
        slope = a * special.expit(-z) - b * special.expit(z) - self.stretch_rate(z)
        if not tails:
            return Local(log_density, slope, *np.full((2, z.size), np.nan))
        upper = z > np.log(a / b)
        tail = lower_tail(*np.where(upper, [b, a, -z], [a, b, z]))
        return Local(log_density, slope, *np.where(upper, [1 - tail, tail], [tail, 1 - tail]))

    def guess(self, scores: Floats, rows: Ints, shortest: bool = False) -> Floats:
        cumulants = logit_cumulants(*self.parameters[self.columns, rows])
        return cornish_fisher(cumulants, scores, shortest, self.stretch_rate(cumulants[0]))

    def spread(self, rows: Ints) -> Floats:
        return np.sqrt(logit_cumulants(*self.parameters[self.columns, rows])[1])


class Proportion(_OfLogit):
    """p ~ Beta(a, b), with density ``p**(a − 1) (1 − p)**(b − 1) / B(a, b)``."""

    scale = UNIT

    def stretch_rate(self, z: Floats) -> Floats:
        return -np.tanh(z / 2)

    def end_orders(self) -> Floats:
        return self.parameters

    def is_unimodal(self) -> Bools:
        return self.parameters.max(axis=0) >= 1

    def moments(self) -> tuple[Floats, Floats]:
        mean, variance = beta_cumulants(*self.parameters)[:2]
        return mean, variance

    def draw(self, rng: np.random.Generator, rows: Ints) -> dict[str, Floats]:
        a, b = self.parameters[:, rows]
        return {"value": np.asarray(rng.beta(a, b))}


class Odds(_OfLogit):
    """p / (1 − p), with the Beta prime density ``x**(a − 1) (1 + x)**(−a − b) / B(a, b)``."""

    scale = POSITIVE

    def stretch_rate(self, z: Floats) -> Floats:
        return np.ones(z.size)

    def end_orders(self) -> Floats:
        return np.array([self.parameters[self.columns][0], np.full(self.size, np.inf)])

    def is_unimodal(self) -> Bools:
        return np.ones(self.size, dtype=bool)

    is_unimodal_in_log = is_unimodal

    def moments(self) -> tuple[Floats, Floats]:
        mean, relative_variance = odds_moments(*self.parameters[self.columns])
        return mean, mean**2 * relative_variance
