"""The Beta integrand and its incomplete integral, as functions of the logit.

A logit holds both p and 1 − p to full precision, even where either would underflow.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..support.arrays import Floats, Ints

_LARGEST_EXPONENT = 600.0
_STIRLING_FROM = 40.0


def softplus(x: Floats) -> Floats:
    """Return ``log(1 + exp(x))``, several times faster than ``np.logaddexp``."""
    return np.maximum(x, 0.0) + np.log1p(np.exp(np.maximum(-np.abs(x), -_LARGEST_EXPONENT)))


def stirling_remainder(x: Floats) -> Floats:
    """Return the log Gamma function less Stirling's approximation to it."""
    square = x * x
    series = (1 / 12 - (1 / 360 - 1 / 1260 / square) / square) / x
    direct = special.gammaln(x) - (x - 0.5) * np.log(x) + x - 0.5 * np.log(2 * np.pi)
    return np.where(x < _STIRLING_FROM, direct, series)


class LogitBeta(NamedTuple):
    """Constants for ``log(p**a * (1 - p)**b / B(a, b))``, the log density of the logit of p.

    It is taken relative to its peak, because the plain formula cancels to seven digits when the
    shapes reach 1e9.
    """

    smaller: Floats
    larger: Floats
    #: 1 where a is the smaller shape, else −1.
    side: Floats
    peak: Floats
    log_height: Floats

    @classmethod
    def of(cls, a: Floats, b: Floats) -> "LogitBeta":
        total = a + b
        for_a, for_b, for_total = stirling_remainder(np.array([a, b, total]))
        log_height = 0.5 * np.log(a * b / (2 * np.pi * total)) - for_a - for_b + for_total
        side = np.where(a <= b, 1.0, -1.0)
        return cls(np.minimum(a, b), np.maximum(a, b), side, np.log(a / b), log_height)

    def log_fall(self, logit: Floats) -> Floats:
        """Return the log density less its peak's: also Chernoff's bound on the log of the tail."""
        offset = (logit - self.peak) * self.side
        capped = np.minimum(offset, _LARGEST_EXPONENT)
        total = self.smaller + self.larger
        curved = total * np.log1p(self.smaller / total * np.expm1(capped))
        return self.smaller * capped - curved - self.larger * (offset - capped)

    def log_density(self, logit: Floats) -> Floats:
        return self.log_height + self.log_fall(logit)


def lower_tail(a: Floats, b: Floats, logit: Floats) -> Floats:
    """Return the regularised incomplete Beta function, with relative accuracy."""
    # For two whole shapes SciPy raises a rounded 1 − p to the power b, losing log10(b) digits.
    a = np.where(a + b > 1e4, np.nextafter(a, np.inf), a)
    tail = special.betainc(a, b, 1 / (1 + np.exp(np.minimum(-logit, _LARGEST_EXPONENT))))
    # Near 1 only the complement of p has all its digits; betaincc is too slow to use throughout.
    delicate = (logit > 6) | (logit < -_LARGEST_EXPONENT)
    if delicate.any():
        a, b, logit = (np.broadcast_to(each, tail.shape)[delicate] for each in (a, b, logit))
        near, far = np.where(logit < 0, a, b), np.where(logit < 0, b, a)
        # Where p or its complement underflows, the first term of the series is exact.
        beyond = np.abs(logit) > _LARGEST_EXPONENT
        found = special.betaincc(b, a, special.expit(-logit), where=~beyond, out=np.zeros(a.size))
        if beyond.any():
            first_term = np.exp(LogitBeta.of(near, far).log_density(-np.abs(logit))) / near
            found[beyond] = np.where(logit < 0, first_term, 1 - first_term)[beyond]
        tail[delicate] = found
    return tail


def log_lower_tail(a: Floats, b: Floats, logit: Floats) -> Floats:
    """Return the log of `lower_tail`, for 1-D arrays, also where that underflows."""
    tail = lower_tail(a, b, logit)
    logs = np.log(np.maximum(tail, 1e-300))
    if (far := tail < 1e-250).any():
        a, b, logit = a[far], b[far], logit[far]
        # This far out the continued fraction (DLMF 8.17.22) has converged within a dozen terms.
        p, fraction = special.expit(logit), np.ones(a.size)
        for m in range(12, 0, -1):
            fraction = 1 + m * (b - m) * p / ((a + 2 * m - 1) * (a + 2 * m) * fraction)
            odd = (a + m - 1) * (a + b + m - 1) * p / ((a + 2 * m - 2) * (a + 2 * m - 1))
            fraction = 1 - odd / fraction
        logs[far] = LogitBeta.of(a, b).log_density(logit) - np.log(a * fraction)
    return logs


def log_choose(n: Floats | int, k: Floats | Ints) -> Floats:
    """Return the log of the binomial coefficient."""
    return -np.log1p(n) - special.betaln(k + 1, n - k + 1)


def log_overlap(a1: Floats, b1: Floats, a2: Floats, b2: Floats) -> Floats:
    """Return ``log(B(a1 + a2, b1 + b2) / (B(a1, b1) B(a2, b2)))`` without cancellation."""
    pooled = LogitBeta.of(a1 + a2, b1 + b2)
    first, second = LogitBeta.of(a1, b1), LogitBeta.of(a2, b2)
    return first.log_density(pooled.peak) + second.log_density(pooled.peak) - pooled.log_height
