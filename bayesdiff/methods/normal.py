"""What the large-sample intervals have in common: normal limits and their corrections."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..support.arrays import Floats, Limits


def critical_value(level: float) -> float:
    """Return z, such that a standard normal lies between -z and z with probability `level`."""
    # The floor keeps powers of z from underflowing; it moves no limit by more than itself.
    return max(float(np.sqrt(2) * special.erfinv(level)), 1e-20)


def around(centre: Floats, half_width: Floats) -> Limits:
    """Return the symmetric interval."""
    return centre - half_width, centre + half_width


def proportion_variance(x: Floats, n: Floats, divisor: Floats | None = None) -> Floats:
    """Return p(1 - p)/n at p = x/n, or p(1 - p)/`divisor`."""
    return x / n * ((n - x) / n) / (n if divisor is None else divisor)


def difference_of(x1: Floats, n1: Floats, x2: Floats, n2: Floats) -> Floats:
    """Return x1/n1 - x2/n2, without cancellation where both are near 1."""
    return (x1 * (n2 - x2) - x2 * (n1 - x1)) / (n1 * n2)


def square_and_add(
    difference: Floats, first: Limits, second: Limits, one_minus_correlation: Floats | float = 1.0
) -> Limits:
    """Return Newcombe's (1998) square-and-add limits for a difference, also known as MOVER.

    `first` and `second` are the distances from each estimate to its lower and its upper limit.
    """

    def combined(one: Floats, other: Floats) -> Floats:
        return np.sqrt((one - other) ** 2 + 2 * one_minus_correlation * (one * other))

    return difference - combined(first[0], second[1]), difference + combined(first[1], second[0])


def wilson_reach(x: Floats, n: Floats, z: float) -> Limits:
    """Return the distances from x/n to Wilson's lower and upper limit."""
    far = (z * np.abs(n - 2 * x) / (2 * n) + np.sqrt(x * (n - x) / n + z**2 / 4)) * z / (n + z**2)
    # The two are the roots of a quadratic, so their product gives the smaller without cancellation.
    near = z**2 * proportion_variance(x, n, n + z**2) / far
    return np.where(2 * x < n, near, far), np.where(2 * x < n, far, near)


def corrected_wilson_reach(x: Floats, n: Floats, z: float) -> Limits:
    """Return the same for Wilson's interval with a continuity correction."""

    def below(count: Floats) -> Floats:
        reach = wilson_reach(np.maximum(count - 0.5, 0), n, z)[0]
        return np.where(count > 0, reach + 0.5 / n, 0.0)

    return below(x), below(n - x)


def wilson_limits(x: Floats, n: Floats, z: Floats | float) -> Limits:
    """Return Wilson's limits, each with a small relative error."""
    larger = x + z**2 / 2 + z * np.sqrt(x * (n - x) / n + z**2 / 4)
    return x / n * (x / larger), np.where(x == n, 1.0, np.minimum(larger / (n + z**2), 1.0))


def corrected_excess(distance: Floats, variance: Floats, third_moment: Floats, z: float) -> Floats:
    """Return the score statistic with Gart and Nam's (1988) skewness correction, minus z.

    `distance` is the estimate less the trial value; the moments are the estimate's, fitted there.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        score = distance / np.sqrt(variance)
        corrected = score - (z**2 - 1) / 6 * third_moment / variance**1.5
    # With an empty cell the correction has a spike near the estimate, which crosses z twice. It
    # never exceeds (z² - 1)/(6 score), so the true limit lies beyond a score of z/2.
    if z > 1:
        corrected = np.where(score < z / 2, score, corrected)
    return np.where(variance > 0, corrected - z, -z)


def deviance(successes: Floats, failures: Floats, fitted: Floats, lost: Floats) -> Floats:
    """Return the binomial deviance when `fitted` successes are expected.

    `lost` is ``successes - fitted``. The caller gives both, to avoid cancellation.
    """
    some_successes, some_failures = (np.where(x > 0, x, 1) for x in (successes, failures))
    with np.errstate(divide="ignore", invalid="ignore"):
        log_ratio = np.where(
            lost <= fitted, np.log1p(-lost / some_successes), np.log(fitted / some_successes)
        )
    return np.maximum(-2 * (successes * log_ratio + failures * np.log1p(lost / some_failures)), 0)


class Expansion(NamedTuple):
    """An estimate, its standard error, and the Edgeworth expansion of the studentised estimate T.

    To first order, P(T ≤ t) = Φ(t) + φ(t) (constant + quadratic t²).
    """

    estimate: Floats
    error: Floats
    constant: Floats
    quadratic: Floats

    def scaled(self, factor: Floats) -> "Expansion":
        """Return the expansion with both coefficients multiplied."""
        return self._replace(constant=self.constant * factor, quadratic=self.quadratic * factor)

    def corrected(self) -> "Expansion":
        """Return it with the quadratic coefficient that the cumulants of T imply."""
        return self._replace(quadratic=2 * self.constant)

    def shifted_limits(self, level: float) -> Limits:
        """Return the normal interval, moved by the expansion's term at z."""
        z = critical_value(level)
        shift = self.constant + self.quadratic * z**2
        return around(self.estimate + self.error * shift, z * self.error)

    def transformed_limits(self, level: float) -> Limits:
        """Return the interval from Hall's monotone cubic, which takes the skewness out of T."""

        def inverse(quantile: float) -> Floats:
            centred = quantile - self.constant
            root = np.cbrt(1 + 3 * self.quadratic * centred)
            # This equals (root - 1)/quadratic, and has a value where that is 0/0.
            return 3 * centred / (root**2 + root + 1)

        z = critical_value(level)
        return self.estimate - self.error * inverse(z), self.estimate - self.error * inverse(-z)
