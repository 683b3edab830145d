"""Intervals from the Edgeworth expansion of a studentised difference T.

They rest on P(T <= t) = Phi(t) + phi(t) (constant + quadratic t²), to first order.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Limits
from .normal import around, critical_value


class Expansion(NamedTuple):
    """An estimate, its standard error and the coefficients of the expansion."""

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
