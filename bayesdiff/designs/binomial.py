"""The binomial and beta-binomial distributions of one count, under many truths at once."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self, TypeAlias

import numpy as np
from scipy import special

from ..numerics.beta import LogitBeta
from ..posteriors.conjugate import log_evidence
from ..priors import Beta, BetaMixture, components_of
from ..support.arrays import Bools, Floats, Ints

# Smaller chances are set to zero, because products that go subnormal are very slow.
_LEAST_LOG_CHANCE = -230.0


@lru_cache(maxsize=1024)
def _log_peak(n: int, counts: range) -> Floats:
    """Return the log chance of each count at its maximum-likelihood proportion."""
    x = np.array(counts, dtype=float)
    inner = (x > 0) & (x < n)
    a, b = x[inner], n - x[inner]
    logs = np.zeros_like(x)
    logs[inner] = LogitBeta.of(a, b).log_density(np.log(a / b)) + np.log(n / (a * b))
    return logs


def exponentiate(log_chance: Floats) -> Floats:
    return np.exp(np.maximum(log_chance, _LEAST_LOG_CHANCE)) * (log_chance > _LEAST_LOG_CHANCE)


def binomial_chances(n: int, counts: range, p: Floats) -> Floats:
    """Return the chance of each count (rows) under each proportion (columns)."""
    return exponentiate(log_binomial_chances(n, counts, p))


def log_binomial_chances(n: int, counts: range, p: Floats) -> Floats:
    """Return the log of `binomial_chances`.

    This is the saddle-point form of Loader (2000). Log factorials would lose six digits at a
    million trials, and SciPy's binomial takes ten times as long.
    """
    x = np.arange(counts.start, counts.stop, dtype=float)[:, None]
    successes, failures = n * p, n * (1 - p)
    excess = np.where(p <= 0.5, x - successes, failures - (n - x))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        of_successes = x * np.log1p(excess / successes)
        of_failures = (n - x) * np.log1p(-excess / failures)
    of_successes[x[:, 0] == 0] = of_failures[x[:, 0] == n] = 0.0
    return _log_peak(n, counts)[:, None] - of_successes - of_failures


def bernstein_reach(variance: Floats, depth: float, step: Floats | float = 1.0) -> Floats:
    """Return the distance from the mean beyond which lies at most ``exp(-depth)``.

    This is Bernstein's bound for a sum of terms that stay within `step` of their means.
    """
    skew = step * depth / 3
    return np.where(variance > 0, skew + np.sqrt(skew**2 + 2 * depth * variance), 0)


def binomial_window(n: int, p: Floats, depth: float) -> tuple[Ints, Ints]:
    """Return counts beyond each of which lies at most ``exp(-depth)``."""
    reach = bernstein_reach(n * p * (1 - p), depth)
    first, last = np.ceil(n * p - reach), np.floor(n * p + reach)
    return np.maximum(first, 0).astype(np.int64), np.minimum(last, n).astype(np.int64)


@lru_cache(maxsize=256)
def _plausible_proportions(prior: Beta | BetaMixture, tail: float) -> Floats:
    """Return two proportions with at most `tail` of the prior below and above them."""
    a, b = np.array([(beta.a, beta.b) for _, beta in components_of(prior)]).T
    # A grid is enough for a bound, and SciPy's inverse is unreliable for lopsided shapes.
    p = special.expit(np.linspace(-30, 30, 6001))[:, None]
    low = p[special.betainc(a, b, p).max(axis=1) <= tail]
    high = p[special.betainc(b, a, 1 - p).max(axis=1) <= tail]
    return np.array([low.max(initial=0.0), high.min(initial=1.0)])


@dataclass(frozen=True)
class Binomial:
    """Known proportions: truth ``t`` has the proportion ``distinct[which[t]]``."""

    distinct: Floats
    which: Ints

    @classmethod
    def of(cls, p: Floats) -> Self:
        return cls(*np.unique(p, return_inverse=True))

    def take(self, truths: Ints | slice) -> Self:
        used, which = np.unique(self.which[truths], return_inverse=True)
        return replace(self, distinct=self.distinct[used], which=which)

    def window(self, n: int, depth: float) -> tuple[Ints, Ints]:
        """Return for each truth two counts, beyond each of which lies at most ``exp(-depth)``."""
        first, last = binomial_window(n, self.distinct, depth)
        return first[self.which], last[self.which]

    def chances(self, n: int, counts: range) -> Floats:
        """Return a matrix with a row for each count, whose columns `which` indexes."""
        return binomial_chances(n, counts, self.distinct)

    def support(self, n: int, counts: range) -> Bools:
        """Return where `chances` is above zero in exact arithmetic."""
        x = np.array(counts)[:, None]
        return ((self.distinct > 0) | (x == 0)) & ((self.distinct < 1) | (x == n))


@dataclass(frozen=True)
class BetaBinomial:
    """A proportion drawn from the same prior under every truth; the interface is `Binomial`'s."""

    prior: Beta | BetaMixture
    which: Ints

    def take(self, truths: Ints | slice) -> Self:
        return replace(self, which=self.which[truths])

    def window(self, n: int, depth: float) -> tuple[Ints, Ints]:
        # Half of each tail goes to the proportion and half to the count given the proportion.
        ends = _plausible_proportions(self.prior, np.exp(-depth) / 2)
        first, last = binomial_window(n, ends, depth + np.log(2))
        return first[:1][self.which], last[1:][self.which]

    def chances(self, n: int, counts: range) -> Floats:
        x = np.array(counts, dtype=float)
        at = x, n + 0 * x, np.log((x + 0.5) / (n - x + 0.5))
        # Under the uniform prior every count has the same chance.
        against_uniform = log_evidence(self.prior, *at) - log_evidence(Beta(1, 1), *at)
        return exponentiate(against_uniform - np.log1p(n)).sum(axis=0)[:, None]

    def support(self, n: int, counts: range) -> Bools:
        return np.ones((len(counts), 1), dtype=bool)


CountDistribution: TypeAlias = Binomial | BetaBinomial
