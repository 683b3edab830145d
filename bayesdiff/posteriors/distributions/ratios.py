"""The ratio and the odds ratio of two independent Beta variables."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
from scipy import special

from ...numerics.beta import log_overlap
from ...support.arrays import Bools, Floats, Ints
from .cumulants import (
    NEGATED,
    beta_cumulants,
    cornish_fisher,
    log_gamma_cumulants,
    logit_cumulants,
    odds_moments,
    over,
)
from .curve import LOG_ZERO, Terms, TwoSampleLaw
from .law import POSITIVE, Local, exp_or_inf


class _Quotient(TwoSampleLaw):
    """One function of p1 over the same function of p2; the coordinate is the log."""

    scale = POSITIVE

    @abstractmethod
    def log_cumulants(self, a: Floats, b: Floats) -> Floats:
        """Return roughly the first four cumulants of the log of that function."""

    @abstractmethod
    def factor_moments(self) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
        """Return the mean and the squared coefficient of variation of each factor."""

    @cached_property
    def _cumulants(self) -> Floats:
        a1, b1, a2, b2 = self.parameters
        return self.log_cumulants(a1, b1) + NEGATED * self.log_cumulants(a2, b2)

    def guess(self, scores: Floats, rows: Ints, shortest: bool = False) -> Floats:
        return cornish_fisher(self._cumulants[:, rows], scores, shortest, tilt=1.0)

    def spread(self, rows: Ints) -> Floats:
        return np.sqrt(self._cumulants[1, rows])

    def is_unimodal_in_log(self) -> Bools:
        # A logit has a log-concave density. So has log p, unless its density rises all the way to
        # 0; and if both do, that of their difference peaks at 0.
        return np.ones(self.size, dtype=bool)

    def moments(self) -> tuple[Floats, Floats]:
        (mean1, relative1), (mean2, relative2) = self.factor_moments()
        mean = mean1 * mean2
        return mean, mean**2 * (relative1 + relative2 + relative1 * relative2)

    def log_density_of_negative(self, local: Local, size: Floats) -> tuple[Floats, Floats]:
        return local.log_density + 2 * size, -local.slope - 2


class Ratio(_Quotient):
    """p1 / p2, whose density at r is the integral of ``y f1(r y) f2(y)`` over y.

    For r > 1, with ``p1 = expit(t)``, the odds of 1 − p2 are ``r − 1 + r exp(−t)``.
    """

    def curve(self, z: Floats, parameters: Floats) -> tuple[Floats, Floats, Terms, Terms]:
        zero, excess_share = 0 * z, -np.expm1(-z)
        logs = [[zero + LOG_ZERO, z + np.log(excess_share)], [zero, z], [zero, zero + LOG_ZERO]]
        rates = [[zero, 1 / excess_share], [zero, zero + 1], [zero, zero]]
        floor, gain, bend = np.array([logs, rates]).swapaxes(0, 1)
        return (
            parameters[::3],
            parameters[1:3],
            Terms(floor[0], gain[0], bend[0], zero),
            Terms(floor[1], gain[1], bend[1], zero),
        )

    def middle(self, parameters: Floats) -> Floats:
        a1, b1, a2, b2 = parameters
        return np.log1p(b2 / a2) - np.log1p(b1 / a1)

    def log_cumulants(self, a: Floats, b: Floats) -> Floats:
        cumulants = log_gamma_cumulants(a) - log_gamma_cumulants(a + b)
        # The variance cancels when b is far below a.
        cumulants[1] = np.maximum(cumulants[1], b / ((a + 1) * (a + b + 1)))
        return cumulants

    def factor_moments(self) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
        a1, b1, a2, b2 = self.parameters
        mean, variance = beta_cumulants(a1, b1)[:2]
        inverse = over(a2 + b2 - 1, a2 - 1), over(b2, (a2 + b2 - 1) * np.maximum(a2 - 2, 0))
        return (mean, variance / mean**2), inverse

    def of_logits(self, first: Floats, second: Floats) -> Floats:
        return exp_or_inf(special.log_expit(first) - special.log_expit(second))

    def end_orders(self) -> Floats:
        return np.array([self.parameters[0], np.full(self.size, np.inf)])

    def is_unimodal(self) -> Bools:
        # Unless p1 is U-shaped, either one factor of a convolution in the log is log-concave or
        # the density rises to a ratio of 1 and falls after it.
        return self.parameters[:2].max(axis=0) >= 1

    def log_density_at_null(self) -> Floats:
        a1, b1, a2, b2 = self.parameters
        return log_overlap(a1, b1, a2, b2) + np.log(over(a1 + b1 + a2 + b2 - 1, b1 + b2 - 1))


class OddsRatio(_Quotient):
    """The odds of p1 over the odds of p2: in the log, a difference of two logits."""

    def curve(self, z: Floats, parameters: Floats) -> tuple[Floats, Floats, Terms, Terms]:
        zeros = np.zeros((2, z.size))
        second = zeros + np.array([[0], [1]])
        logs = Terms(zeros + LOG_ZERO, second * z, zeros + LOG_ZERO, 0 * z)
        return parameters[::3], parameters[1:3], logs, Terms(zeros, second, zeros, 0 * z)

    def middle(self, parameters: Floats) -> Floats:
        a1, b1, a2, b2 = parameters
        return np.log(a1 * b2 / (a2 * b1))

    def log_cumulants(self, a: Floats, b: Floats) -> Floats:
        return logit_cumulants(a, b)

    def factor_moments(self) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
        a1, b1, a2, b2 = self.parameters
        return odds_moments(a1, b1), odds_moments(b2, a2)

    def of_logits(self, first: Floats, second: Floats) -> Floats:
        return exp_or_inf(first - second)

    def end_orders(self) -> Floats:
        a1, _, _, b2 = self.parameters
        # Equal orders add a logarithm, which at an order of 1 makes a pole.
        order = np.where(a1 == b2, np.nextafter(a1, 0), np.minimum(a1, b2))
        return np.array([order, np.full(self.size, np.inf)])

    def is_unimodal(self) -> Bools:
        # The density is log-concave as a function of the log.
        return np.ones(self.size, dtype=bool)
