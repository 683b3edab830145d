"""A cheap look at a smooth difference, good enough to steer Newton's method but never to end it."""

import numpy as np
from numpy.polynomial import hermite_e
from scipy import special

from ...support.arrays import Floats

#: With smaller shapes, the ends of a density spoil a fixed rule.
SMALLEST_SHAPE = 4.0
#: A smaller tail comes from beyond the rule's nodes.
SMALLEST_TAIL = 1e-6

_NODES, _WEIGHTS = (column[:, None] for column in hermite_e.hermegauss(22))
_LOG_WEIGHTS = np.log(_WEIGHTS) + _NODES**2 / 2


def sketch(parameters: Floats, d: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the density of p1 − p2 at `d`, its derivative and the lower tail.

    They are averages over the narrower variable, by Gauss–Hermite quadrature in its logit.
    """
    a, b = parameters[::2], parameters[1::2]
    variance = a * b / (a + b) ** 3
    # The difference is also (1 − p2) − (1 − p1).
    a1, b1, a2, b2 = np.where(variance[0] >= variance[1], parameters, parameters[::-1])
    offset, total = _NODES * np.sqrt(1 / a2 + 1 / b2), a2 + b2
    growth = np.exp(offset)
    scale = (b2 + a2 * growth) / total
    weights = np.exp(_LOG_WEIGHTS + a2 * offset - total * np.log(scale))
    weights /= np.add.reduce(weights)
    p = np.minimum(np.maximum(d + a2 / total * growth / scale, 1e-16), 1 - 1e-16)
    q, successes, failures = 1 - p, a1 - 1, b1 - 1
    density = np.exp(successes * np.log(p) + failures * np.log(q) - special.betaln(a1, b1))
    terms = [density, density * (successes / p - failures / q), special.betainc(a1, b1, p)]
    density, derivative, below = np.add.reduce(weights * terms, axis=1)
    return density, derivative, below
