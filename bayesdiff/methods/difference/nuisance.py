"""The supremum of a tail probability over the nuisance parameter, for exact unconditional tests.

A tail that meets Barnard's convexity condition is stored as a staircase: for each x2, the least x1
that belongs to it (n1 + 1 if none does). A pair of proportions with
difference t is (u (1 - |t|) + max(t, 0), u (1 - |t|) + max(-t, 0)) for some u in [0, 1]. At a fixed
u a staircase's probability rises with t; at a fixed t it is a polynomial in u of degree n1 + n2.
"""

import numpy as np

from ...numerics.beta import log_choose
from ...support.arrays import Bools, Floats, Ints
from ..cases import batches

_OVERSAMPLING = 8
_NEWTON_STEPS = 4
# Smaller log probabilities are raised to this, because subnormal numbers are slow.
_LOG_FLOOR = -300.0


def _powers(n: int) -> Floats:
    """Return, for each count, the powers of p, 1 - p and e in its binomial probability."""
    counts = np.arange(n + 1.0)
    log_choices = log_choose(n, counts)
    return np.column_stack([counts, n - counts, log_choices])


class Nuisance:
    """Probabilities of staircases at Chebyshev points in u, for one pair of sample sizes."""

    def __init__(self, n1: int, n2: int) -> None:
        self.n1, self.n2 = n1, n2
        # Term k of the Chebyshev series shrinks like exp(-k²/2N): under 2e-14 at k = 8√N.
        self.degree = min(n1 + n2, int(np.ceil(8 * np.sqrt(n1 + n2))))
        self._nodes = np.sin(np.linspace(0, np.pi / 2, self.degree + 1)) ** 2
        self._powers = {n: _powers(n) for n in (n1, n2)}

    def binomial(self, n: int, t: Floats) -> Floats:
        """Return probabilities by t, count and node, for the group that a positive t favours."""
        t, factors = t[:, None], np.full((t.size, 3, self.degree + 1), np.e)
        factors[:, 0] = self._nodes * (1 - np.abs(t)) + np.maximum(t, 0)
        factors[:, 1] = self._nodes[::-1] * (1 - np.abs(t)) + np.maximum(-t, 0)
        logs = self._powers[n] @ np.log(np.maximum(factors, 1e-300))
        return np.exp(np.maximum(logs, _LOG_FLOOR, out=logs), out=logs)

    def probabilities(self, t: Floats, staircases: Ints) -> Floats:
        """Return each staircase's probability at its own t, by node."""
        found, order = np.empty((t.size, self.degree + 1)), np.argsort(t)
        for batch in batches(t.size, (self.n1 + 2) * (self.degree + 1) // 2):
            rows = order[batch]
            distinct, which = np.unique(t[rows], return_inverse=True)
            at_least = np.zeros((distinct.size, self.n1 + 2, self.degree + 1))
            np.cumsum(self.binomial(self.n1, distinct)[:, ::-1], axis=1, out=at_least[:, -2::-1])
            second = self.binomial(self.n2, -distinct)[which]
            found[rows] = np.einsum(
                "rxu,rxu->ru", at_least[which[:, None], staircases[rows]], second
            )
        return found


def supremum(values: Floats) -> Floats:
    """Return the maximum on [0, 1] of each row's polynomial, from its values at the nodes.

    In the angle of the nodes a polynomial is a cosine series. A Fourier transform gives it on a
    finer grid, and Newton's method refines each local maximum that could be the largest.
    """
    degree = values.shape[1] - 1
    orders, points = np.arange(degree + 1), _OVERSAMPLING * degree
    spacing, highest = np.pi / points, np.empty(len(values))
    for batch in batches(len(values), 2 * points):
        series = np.fft.rfft(np.hstack([values[batch], values[batch, -2:0:-1]])).real / degree
        series[:, -1] /= 2
        fine = np.fft.irfft(series, 2 * points)[:, : points + 1] * points
        series[:, 0] /= 2
        beside = np.hstack([fine[:, 1:2], fine, fine[:, -2:-1]])
        is_peak = fine >= np.maximum(beside[:, :-2], beside[:, 2:])
        # Between grid points a parabola gains at most an eighth of its second difference.
        ceiling = fine + (2 * fine - beside[:, :-2] - beside[:, 2:]) / 2
        highest[batch] = fine.max(axis=1)
        # The margin leaves out the rounding noise of a flat polynomial.
        rows, positions = np.nonzero(is_peak & (ceiling > highest[batch, None] * (1 + 1e-13)))
        # The ends are stationary by symmetry, and may hide a peak just inside.
        angles, terms = spacing * np.clip(positions, 0.7, points - 0.7), series[rows]
        for _ in range(_NEWTON_STEPS):
            phases = angles[:, None] * orders
            cosines = terms * np.cos(phases)
            np.maximum.at(highest[batch], rows, cosines.sum(axis=1))
            slope = -(terms * orders * np.sin(phases)).sum(axis=1)
            bend = (cosines * orders**2).sum(axis=1)
            angles = angles + slope / np.maximum(bend, np.abs(slope) / spacing + 1e-300)
    return highest


def exceeds(values: Floats, alpha: float) -> Bools:
    """Return whether each row's supremum is above `alpha`, computing it only where in doubt."""
    highest = values.max(axis=1)
    # Between nodes the polynomial gains far less than this.
    doubtful = (highest <= alpha) & (highest > alpha / 2)
    highest[doubtful] = supremum(values[doubtful])
    return highest > alpha
