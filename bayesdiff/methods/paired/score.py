"""The differences that Tango's score test does not reject, with and without skewness."""

from collections.abc import Callable

import numpy as np

from ...data import Paired, floats_of
from ...numerics.roots import find_root
from ...support.arrays import Floats, Ints, Limits
from ..cases import both_ways
from ..normal import critical_value
from ..registry import register
from ..skewness import corrected_excess

# (d - t, a subject's fitted variance and third moment, n) -> positive where t is rejected.
_Excess = Callable[[Floats, Floats, Floats, Floats], Floats]
_ABOVE_MINUS_ONE, _BELOW_ONE = np.nextafter([-1.0, 1.0], 0)


def _fitted_moments(b: Floats, c: Floats, n: Floats, t: Floats) -> tuple[Floats, Floats]:
    """Return the variance and third moment of a subject's difference, most likely at mean t."""
    # Solving for the rarer discordant cell leaves sums of positive terms.
    common, rare, size = np.where(t >= 0, b, c), np.where(t >= 0, c, b), np.abs(t)
    spread = size * (1 - size)
    slope = (2 * n - common + rare) * size - common - rare
    total = np.abs(slope) + np.sqrt(slope**2 + 8 * n * rare * spread)
    cell = np.where(slope <= 0, total / (4 * n), 2 * rare * spread / np.maximum(total, 1e-300))
    return 2 * cell + spread, np.sign(t) * spread * (1 - 2 * size) - 6 * t * cell


def _invert(data: Paired, excess: _Excess) -> Limits:
    def lower_limit(b: Floats, c: Floats, n: Floats) -> Floats:
        observed = (b - c) / n

        def shortfall(t: Floats, rows: Ints) -> Floats:
            moments = _fitted_moments(b[rows], c[rows], n[rows], t)
            return -excess(observed[rows] - t, *moments, n[rows])

        # The variance vanishes at ±1, so the search stays one float inside.
        top = np.clip(observed, _ABOVE_MINUS_ONE, _BELOW_ONE)
        found = find_root(shortfall, _ABOVE_MINUS_ONE, top, absolute=1e-30)
        return np.where(found <= _ABOVE_MINUS_ONE, -1.0, found)

    both, b, c, neither = floats_of(data)
    n = both + b + c + neither
    lower, mirrored = both_ways(lower_limit, (b, c, n), (c, b, n))
    return lower, 0.0 - mirrored


@register(
    "tango",
    Paired,
    family="score",
    formula="all t with (d − t)² ≤ z² W, the variance of d that is most likely at t",
    reference="Tango (1998)",
    by_default=True,
    seconds_per_table=2e-6,
)
def tango(data: Paired, level: float) -> Limits:
    z = critical_value(level)

    def excess(distance: Floats, variance: Floats, _: Floats, n: Floats) -> Floats:
        return np.where(distance > 0, distance - z * np.sqrt(variance / n), -z)

    return _invert(data, excess)


@register(
    "scas",
    Paired,
    family="score",
    formula="tango with W multiplied by n/(n − 1), and (z² − 1)/6 times the skewness taken from "
    "the statistic",
    reference="Laud (2017), as extended to pairs in ratesci",
    undefined="there is only one pair",
    seconds_per_table=2e-6,
)
def scas(data: Paired, level: float) -> Limits:
    z = critical_value(level)

    def excess(distance: Floats, variance: Floats, third_moment: Floats, n: Floats) -> Floats:
        variance = variance / np.where(n > 1, n - 1, 1)
        return np.arcsinh(corrected_excess(distance, variance, third_moment / n**2, z))

    lower, upper = np.where(data.n > 1, _invert(data, excess), np.nan)
    return lower, upper
