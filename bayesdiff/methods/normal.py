"""What the intervals built on a normal approximation have in common."""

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
    """Return limits for a difference from how far each term's interval reaches down and up."""

    def combined(one: Floats, other: Floats) -> Floats:
        return np.sqrt((one - other) ** 2 + 2 * one_minus_correlation * (one * other))

    return difference - combined(first[0], second[1]), difference + combined(first[1], second[0])


def wilson_reach(x: Floats, n: Floats, z: float) -> Limits:
    """Return how far Wilson's interval reaches below and above x/n."""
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
