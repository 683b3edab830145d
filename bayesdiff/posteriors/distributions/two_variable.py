"""The part that the contrasts of two Beta variables share."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
from scipy import special

from ...numerics.beta import log_overlap
from ...numerics.blocks import slices
from ...support.arrays import Bools, Floats, Ints
from .cumulants import cornish_fisher
from .curve import LOG_ZERO, Terms, along_curve
from .law import NEAREST, SIGNED, TINY_SHAPE, Law, Local, draw_logit

# Scans of mixtures ask for far more points at once than fit the cache, or even the memory.
_MOST_POINTS = 2048


class CurveLaw(Law):
    """A contrast whose coordinate changes sign when the two groups are swapped.

    A subclass states its curve (see `curve`) for positive coordinates only.
    """

    #: The order of the parameters after that swap.
    swapped: tuple[int, ...]

    @abstractmethod
    def curve(self, z: Floats, parameters: Floats) -> tuple[Floats, Floats, Terms, Terms]:
        """Return the shapes a and b of the two variables, the curve's logs and their rates."""

    @abstractmethod
    def middle(self, parameters: Floats) -> Floats:
        """Return a coordinate at which neither tail is small."""

    @abstractmethod
    def tails_at_null(self, parameters: Floats) -> Floats:
        """Return P(p1 < p2) and P(p1 > p2)."""

    def log_density_of_negative(self, local: Local, size: Floats) -> tuple[Floats, Floats]:
        """Turn the swapped groups' log density and slope at `size` into these groups' at −size."""
        return local.log_density, -local.slope

    def at(self, z: Floats, rows: Ints, tails: bool = True, rough: Bools | bool = False) -> Local:
        if z.size > _MOST_POINTS:
            rough = np.broadcast_to(rough, z.shape)
            blocks = slices(z.size, _MOST_POINTS)
            parts = [self._integrate(z[b], rows[b], tails, rough[b]) for b in blocks]
            return Local(*np.concatenate(parts, axis=1))
        return self._integrate(z, rows, tails, rough)

    def _integrate(self, z: Floats, rows: Ints, tails: bool, rough: Bools | bool) -> Local:
        negative, size = z < 0, np.maximum(np.abs(z), NEAREST)
        parameters = self.parameters[:, rows]
        parameters = np.where(negative, parameters[self.swapped, :], parameters)
        upper = size > self.middle(parameters)
        local = along_curve(*self.curve(size, parameters), upper, tails, rough)
        mirrored = [*self.log_density_of_negative(local, size), local.above, local.below]
        found = np.where(negative, mirrored, local)
        if tails and not z.all():
            # The curve at the nearest float to 0 leaves out real mass under tiny shapes.
            exact = (z == 0) & (parameters.min(axis=0) < 2 * TINY_SHAPE)
            if exact.any():
                found[2:, exact] = self.tails_at_null(parameters[:, exact])
        return Local(*found)


class SignedLaw(CurveLaw):
    """A difference of two proportions, on [−1, 1]."""

    scale = SIGNED

    @abstractmethod
    def cumulants(self, parameters: Floats) -> Floats:
        """Return the first four cumulants."""

    @cached_property
    def _cumulants(self) -> Floats:
        return self.cumulants(self.parameters)

    def moments(self) -> tuple[Floats, Floats]:
        return self._cumulants[0], self._cumulants[1]

    def guess(self, scores: Floats, rows: Ints, shortest: bool = False) -> Floats:
        cumulants = self._cumulants[:, rows]
        mean, value = cumulants[0], cornish_fisher(cumulants, scores, shortest)
        value = np.minimum(np.maximum(value, 0.03 * mean - 0.97), 0.03 * mean + 0.97)
        return self.scale.to_coordinate(value)

    def spread(self, rows: Ints) -> Floats:
        mean, variance = self._cumulants[:2, rows]
        return 2 * np.sqrt(variance) / (1 - mean**2)


def signed_logs(z: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Return log d and log(1 − d) for the difference d at z > 0, and their rates."""
    fading, d = np.exp(-z), np.tanh(z / 2)
    log_rest = np.log(2) - z - np.log1p(fading)
    return np.log(d), log_rest, 2 * fading / (1 + fading) ** 2 / d, -(1 + d) / 2


class TwoSampleLaw(CurveLaw):
    """A contrast of independent p1 ~ Beta(a1, b1) and p2 ~ Beta(a2, b2), in that order.

    The two variables of its curve are p1 and 1 − p2.
    """

    swapped = (2, 3, 0, 1)

    @abstractmethod
    def of_logits(self, first: Floats, second: Floats) -> Floats:
        """Return the contrast of two proportions given as logits."""

    def draw(self, rng: np.random.Generator, rows: Ints) -> dict[str, Floats]:
        a1, b1, a2, b2 = self.parameters[:, rows]
        first, second = draw_logit(rng, a1, b1), draw_logit(rng, a2, b2)
        p1, p2 = special.expit(first), special.expit(second)
        return {"p1": p1, "p2": p2, "value": self.of_logits(first, second)}

    def tails_at_null(self, parameters: Floats) -> Floats:
        # Along the diagonal both logits are t itself.
        a1, b1, a2, b2 = parameters
        zeros = np.zeros((2, a1.size))
        logs = Terms(zeros + LOG_ZERO, zeros, zeros + LOG_ZERO, zeros[0])
        rates, upper = Terms(zeros, zeros, zeros, zeros[0]), a1 * b2 < a2 * b1
        local = along_curve(parameters[::3], parameters[1:3], logs, rates, upper, True, False)
        return np.array([local.below, local.above])

    def groups(self) -> list[Floats]:
        return [np.array([[0 * a], [a], [b]]) for a, b in self.parameters.reshape(2, 2, -1)]

    def expected_losses(self) -> Floats:
        # Stein's identity for the Beta law turns E[(p1 − p2); p1 > p2] into one probability.
        a1, b1, a2, b2 = self.parameters
        null = self.at(np.zeros(self.size), np.arange(self.size))
        overlap = np.exp(log_overlap(a1, b1, a2, b2)) * (1 / (a1 + b1) + 1 / (a2 + b2))
        mean = (a1 * b2 - a2 * b1) / ((a1 + b1) * (a2 + b2))
        return np.maximum([overlap - mean * null.below, overlap + mean * null.above], 0)
