"""The Beta variables whose sum is the weighted difference, with its cumulants and tail bounds."""

from typing import NamedTuple

import numpy as np

from ...numerics.filon import Complexes
from ...support.arrays import Floats, Ints
from ..distributions.cumulants import beta_cumulants


class Found(NamedTuple):
    """A distribution at some points, with bounds on its relative errors."""

    log_density: Floats
    #: The derivative of `log_density`.
    slope: Floats
    #: The smaller tail, or nearly so, and 1 where that is the upper one.
    tail: Floats
    upper: Floats
    #: The mean excess in that tail: E max(X − x, 0) for the upper one, else E max(x − X, 0).
    overshoot: Floats
    density_error: Floats
    tail_error: Floats


class StratumTerms(NamedTuple):
    """Mixtures of Betas (studies, terms, components), with weights (studies, terms, 1).

    A study's terms go p1, 1 − p2, p1, 1 − p2 and so on. A value of the sum is held as an *anchor*,
    −1, 0 or 1, and an offset from it, so that it keeps its digits near each of those.
    """

    weights: Floats
    log_shares: Floats
    a: Floats
    b: Floats

    @classmethod
    def of(cls, weights: Floats, first: Floats, second: Floats) -> "StratumTerms":
        """Arrange weights (studies, strata) and each group's components.

        Those are the log shares and the two shapes: (3, components, studies * strata).
        """
        table = np.empty((3, weights.size, 2, max(first.shape[1], second.shape[1])))
        for side, group in enumerate((first, second[[0, 2, 1]])):
            # The group with fewer components is padded with components of weight 0.
            table[0, :, side], table[1:, :, side] = -np.inf, group[1:, 0, :, None]
            table[:, :, side, : group.shape[1]] = group.transpose(0, 2, 1)
        weights = np.repeat(weights, 2, axis=1)
        return cls(weights[..., None], *table.reshape(3, *weights.shape, -1))

    def take(self, studies: Ints | slice | int) -> "StratumTerms":
        return StratumTerms(*(each[studies] for each in self))

    def origins(self, anchor: Floats | float) -> Ints:
        """Return the ends (..., terms, 1), 0 or 1, at which the terms add up to the anchor."""
        is_second = np.arange(self.a.shape[-2])[:, None] % 2
        return (np.asarray(anchor)[..., None, None] + is_second > 0.5).astype(int)

    def average(self, values: Floats | Complexes) -> Floats:
        """Return each term's mean over its components."""
        return (np.exp(self.log_shares) * values).sum(axis=-1, keepdims=True)

    def mean(self, anchor: Floats | float) -> Floats:
        """Return the mean's offset from the anchor."""
        means = np.where(self.origins(anchor), -self.b, self.a) / (self.a + self.b)
        return (self.weights * self.average(means)).sum(axis=(-2, -1))

    def component_offsets(self) -> Floats:
        """Return how far each component's mean lies from its term's."""
        means = self.a / (self.a + self.b)
        return means - self.average(means)

    def variances(self) -> Floats:
        total = self.a + self.b
        return self.a * self.b / (total**2 * (total + 1))

    def cumulants(self) -> Floats:
        """Return the sum's first four cumulants (4, studies)."""
        _, second, third, fourth = beta_cumulants(self.a, self.b)
        if self.a.shape[-1] > 1:
            gap = self.component_offsets()
            fourth = fourth + 3 * second**2 + gap * (4 * third + gap * (6 * second + gap**2))
            third = self.average(third + gap * (3 * second + gap**2))
            second = self.average(second + gap**2)
            fourth = self.average(fourth) - 3 * second**2
        higher = (self.weights**2 * second, self.weights**3 * third, self.weights**4 * fourth)
        return np.array([self.mean(0.0), *(each.sum(axis=(-2, -1)) for each in higher)])

    def tail_distances(self, depth: float) -> Floats:
        """Return distances (2, studies) below and above the mean, with tails under exp(−depth).

        This is Bernstein's inequality. A Beta variable is sub-Gaussian on its shorter side.
        """
        live, total = self.weights * (self.log_shares > -depth - 5), self.a + self.b
        variance = (live**2 * self.variances()).max(axis=-1).sum(axis=-1)
        sides = np.array([-1.0, 1.0])[:, None, None, None]
        scale = (sides * live * 2 * (self.b - self.a) / (total * (total + 2))).max(axis=(-2, -1))
        reach = np.sqrt(2 * depth * variance) + 2 / 3 * depth * np.maximum(scale, 0)
        # The choice of components moves the mean by a bounded amount (Hoeffding's inequality).
        moves = (sides * live * self.component_offsets()).max(axis=-1)
        likely = np.sqrt(depth / 2 * np.square(moves.sum(axis=0)).sum(axis=-1))
        reach += np.minimum(moves.sum(axis=-1), likely)
        return np.minimum(reach, [self.mean(-1.0), -self.mean(1.0)])


def envelope(terms: StratumTerms, variances: Floats, frequency: Floats) -> Floats:
    """Return a decreasing bound on the modulus of each study's characteristic function.

    That of a Beta variable falls about as fast as that of the Gamma variable with the same variance
    and the smaller of its shapes, or faster. The function itself may rise again after a dip.
    """
    shape = np.minimum(terms.a, terms.b)
    scaled = np.square(frequency[..., None, None] * terms.weights) * variances / shape
    return terms.average(np.exp(-shape / 2 * np.log1p(scaled))).prod(axis=(-2, -1))
