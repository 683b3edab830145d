"""The posteriors of strata, by routes that share nothing with the package's."""

from collections import Counter, defaultdict
from fractions import Fraction
from math import comb, factorial

import mpmath
import numpy as np
from scipy import integrate, optimize, special

import bayesdiff as bd

# The hard cases for the arithmetic have tiny strata, whose intervals rightly come with a caution.
ABOUT_COVERAGE = "ignore:.*(the prior is repeated|the strata are so small)"


def _laplace_transform(a, b, weight):
    """That of weight times Beta(a, b), as {corner: {k: c}} for terms c exp(-s corner) / s**k."""
    height = Fraction(factorial(a + b - 1), factorial(a - 1) * factorial(b - 1))

    def from_end(a, b, sign):
        return {
            a + j: height * comb(b - 1, j) * sign(j) * factorial(a + j - 1) / weight ** (a + j)
            for j in range(b)
        }

    return {0: from_end(a, b, lambda j: (-1) ** j), weight: from_end(b, a, lambda j: (-1) ** b)}


class Rational:
    """Whole shapes make the density a piecewise polynomial, here in exact fractions.

    Each of `strata` is (weight, (a1, b1), (a2, b2)).
    """

    def __init__(self, strata):
        total = sum(Fraction(weight) for weight, _, _ in strata)
        self.terms = {Fraction(-1): {0: 1}}
        for weight, first, second in strata:
            for a, b in first, second[::-1]:
                self._multiply(_laplace_transform(a, b, Fraction(weight) / total))

    def _multiply(self, factor):
        product = defaultdict(Counter)
        for corner, series in self.terms.items():
            for step, other in factor.items():
                target = product[corner + step]
                for k, c in series.items():
                    for j, d in other.items():
                        target[k + j] += c * d
        self.terms = product

    def integral(self, x, times):
        """The density, integrated this many times from -1 to x."""
        x = Fraction(x)
        return sum(
            c * (x - corner) ** (k + times - 1) / factorial(k + times - 1)
            for corner, series in self.terms.items()
            if corner < x
            for k, c in series.items()
        )

    def cdf(self, x):
        return float(self.integral(x, 1))

    def sf(self, x):
        return float(1 - self.integral(x, 1))

    def pdf(self, x):
        return float(self.integral(x, 0))


class TwoStrata:
    """The convolution of two two-sample posteriors, by tanh-sinh rules between their corners."""

    def __init__(self, data, prior, step=1 / 16):
        n1, n2 = data.n1.astype(float), data.n2.astype(float)
        weights = n1 * n2 / (n1 + n2) if data.weights is None else data.weights
        priors = [bd.Beta(w, w) if prior == "overall" else prior for w in weights / weights.sum()]
        posteriors = [bd.posterior(data.by_stratum()[k], priors[k]) for k in (0, 1)]
        parts = list(zip(weights / weights.sum(), posteriors, strict=True))
        self.narrow, self.wide = sorted(parts, key=lambda part: part[0] * part[1].std())
        levels = [1e-30, 1e-9, 1e-3, 0.3]
        self.marks = [
            np.r_[-1, 0, 1, p.ppf(levels), p.isf(levels)] for _, p in (self.narrow, self.wide)
        ]
        v = np.arange(step / 2, 4.6, step)
        self.near = special.expit(-np.pi * np.sinh(v))
        self.mass = step * np.pi * np.cosh(v) * self.near * (1 - self.near)

    def _mean(self, name, x):
        (w, narrow), (other, wide) = self.narrow, self.wide
        cuts = np.unique(np.clip(np.r_[self.marks[0], (x - other * self.marks[1]) / w], -1, 1))
        low, high, width = cuts[:-1, None], cuts[1:, None], np.diff(cuts)[:, None]
        d = np.c_[low + width * self.near[::-1], high - width * self.near]
        values, density = getattr(wide, name)((x - w * d) / other), narrow.pdf(d)
        values[np.isinf(values)] = 0
        mass = np.where(np.isinf(density), 0, density) * width * np.r_[self.mass[::-1], self.mass]
        # Beside a pole at -1 or 1 lies mass that floats cannot reach.
        missing = narrow.prob_between(cuts[:-1], cuts[1:]) - mass.sum(axis=1)
        at_pole = np.where(density[:, 0] > density[:, -1], values[:, 0], values[:, -1])
        return (values * mass).sum() + missing @ at_pole

    def cdf(self, x):
        return self._mean("cdf", x)

    def sf(self, x):
        return self._mean("sf", x)

    def pdf(self, x):
        return self._mean("pdf", x) / self.wide[0]


class Kummer:
    """Gil-Pelaez's integral of mpmath's 1F1, for so many strata that it decays like a normal's."""

    def __init__(self, strata):
        total = sum(weight for weight, _, _ in strata)
        terms = Counter((float(w / total), *s) for w, one, two in strata for s in (one, two[::-1]))
        variance = sum(
            n * w * w * a * b / (a + b) ** 2 / (a + b + 1) for (w, a, b), n in terms.items()
        )
        self.step = 0.2 / np.sqrt(variance)
        self.t = self.step * np.arange(0.5, 70)
        self.values = np.exp(-1j * self.t)
        for (w, a, b), times in terms.items():
            self.values *= [complex(mpmath.hyp1f1(a, a + b, 1j * w * t) ** times) for t in self.t]
        assert abs(self.values[-1]) < 1e-13

    def cdf(self, x):
        return (
            0.5 - (self.values * np.exp(-1j * self.t * x) / self.t).imag.sum() * self.step / np.pi
        )

    def sf(self, x):
        return 1 - self.cdf(x)

    def pdf(self, x):
        return (self.values * np.exp(-1j * self.t * x)).real.sum() * self.step / np.pi


class NoEvents:
    """Gil-Pelaez's integral for equal strata of n an arm with no events, under the overall prior.

    The characteristic function is real, and falls only as 1 / t².
    """

    def __init__(self, strata, n):
        self.strata, self.n = strata, n

    def _function(self, t):
        w = 1 / self.strata
        return float(abs(mpmath.hyp1f1(w, self.n + 2 * w, 1j * w * t)) ** (2 * self.strata))

    def sf(self, x):
        cut = 1 / x
        near = integrate.quad(lambda t: self._function(t) * np.sin(t * x) / t, 0, cut)[0]
        far = integrate.quad(
            lambda t: self._function(t) / t, cut, np.inf, weight="sin", wvar=x, epsabs=1e-11
        )[0]
        return 0.5 - (near + far) / np.pi


class CommonOdds:
    """The conditional likelihood, summed over every table, times a prior of the log.

    `prior` is (median, sd) of a log-normal one, or the shapes (a1, b1, a2, b2) of two Betas.
    """

    def __init__(self, data, prior):
        self.prior, self.tables = prior, []
        for x1, n1, x2, n2 in zip(data.x1, data.n1, data.x2, data.n2, strict=True):
            x = np.arange(max(0, x1 + x2 - n2), min(n1, x1 + x2) + 1)
            ratios = (n1 - x[:-1]) / (x[:-1] + 1.0) * (x1 + x2 - x[:-1]) / (n2 - x1 - x2 + x[1:])
            logs = np.r_[0, np.log(ratios.astype(np.longdouble)).cumsum()]
            self.tables.append((x - x1, (logs - logs[x1 - x[0]]).astype(float)))
        found = optimize.minimize_scalar(lambda z: -self._log(z), bounds=(-30, 30))
        self.mode, self.top = found.x, -found.fun
        self.total = self._mass(self.mode, -1) + self._mass(self.mode, 1)

    def _log_prior(self, z):
        if len(self.prior) == 2:
            return -(((z - np.log(self.prior[0])) / self.prior[1]) ** 2) / 2
        a1, b1, a2, b2 = self.prior if z < 0 else (*self.prior[2:], *self.prior[:2])
        # The convolution of two logits, by the trapezoidal rule.
        t = np.arange(-abs(z) - 90, 90, 0.2)
        logs = a1 * t - (a1 + b1) * np.logaddexp(0, t)
        t = t + abs(z)
        return np.logaddexp.reduce(logs + a2 * t - (a2 + b2) * np.logaddexp(0, t))

    def _log(self, z):
        sums = (np.logaddexp.reduce(logs + j * z) for j, logs in self.tables)
        return self._log_prior(z) - sum(sums)

    def _mass(self, start, side, power=0):
        def density(z):
            return np.exp(self._log(z) - self.top + power * z)

        total, step = 0.0, 0.02
        while True:
            part = abs(
                integrate.fixed_quad(np.vectorize(density), start, start + side * step, n=16)[0]
            )
            total, start, step = total + part, start + side * step, min(1.6 * step, 8)
            if part <= 1e-14 * total:
                return total

    def cdf(self, x):
        return self._mass(np.log(x), -1) / self.total if np.log(x) < self.mode else 1 - self.sf(x)

    def sf(self, x):
        return self._mass(np.log(x), 1) / self.total if np.log(x) >= self.mode else 1 - self.cdf(x)

    def pdf(self, x):
        return np.exp(self._log(np.log(x)) - self.top) / self.total / x

    def moment(self, power):
        return (self._mass(self.mode, -1, power) + self._mass(self.mode, 1, power)) / self.total


def overall_strata(data):
    """Each stratum's weight and posterior shapes under the overall prior."""
    strata = strata_of(data, 0)
    total = sum(weight for weight, _, _ in strata)
    return [(w, *(np.add(arm, float(w / total)) for arm in arms)) for w, *arms in strata]


def strata_of(data, shape):
    """Each stratum's weight and posterior shapes under the prior Beta(shape, shape)."""
    counts = zip(*(each.tolist() for each in (data.x1, data.n1, data.x2, data.n2)), strict=True)
    return [
        (
            Fraction(n1 * n2, n1 + n2) if data.weights is None else Fraction(data.weights[k]),
            (x1 + shape, n1 - x1 + shape),
            (x2 + shape, n2 - x2 + shape),
        )
        for k, (x1, n1, x2, n2) in enumerate(counts)
    ]


def limit_errors(post, oracle, level=0.95):
    """How far Newton's method on the oracle would move the equal-tailed and the HPD limits."""
    lower, upper = post.equal_tailed(level)
    tail = (1 - level) / 2
    moves = (
        (oracle.cdf(lower) - tail) / oracle.pdf(lower),
        (oracle.sf(upper) - tail) / oracle.pdf(upper),
    )
    limits = np.array(tuple(post.hpd(level)))
    heights = np.array([oracle.pdf(x) for x in limits])
    # The slopes only scale the error, so the package's own will do.
    step = 1e-5 * post.std()
    slopes = (post.pdf(limits + step) - post.pdf(limits - step)) / (2 * step)
    misfit = [oracle.cdf(limits[0]) + oracle.sf(limits[1]) - 2 * tail, heights[0] - heights[1]]
    shortest = np.linalg.solve(np.array([heights, slopes]) * [1, -1], misfit)
    return np.abs(moves).max(), np.abs(shortest).max()


def tail_error(post, oracle, tails):
    """The largest relative error of a tail or of the density, at these quantiles of each side.

    A convolution in floats places its point only to a few roundings, which are allowed for, and
    its density is too rough beside a pole.
    """
    errors = [0.0]
    for name, points in ("cdf", post.ppf(tails)), ("sf", post.isf(tails)):
        for x in points[np.abs(points) < 1].tolist():
            tail, density = getattr(post, name)(x), post.pdf(x)
            errors.append(abs(tail / getattr(oracle, name)(x) - 1))
            if isinstance(oracle, TwoStrata):
                errors[-1] -= 1e-15 * abs(x) * density / tail
            else:
                errors.append(abs(density / oracle.pdf(x) - 1))
    return max(errors)
