"""A fixed rule on [0, 1] for integrands that go as powers at its ends."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from ..support.arrays import Floats


@cache
def unit_rule(nodes: int, at_zero: bool, at_one: bool) -> tuple[Floats, Floats, Floats]:
    """Return Gauss–Legendre nodes u, 1 − u and weights, under a map that is square at these ends.

    The map makes half-whole powers of u or of 1 − u analytic, at the price of more nodes.
    """
    x, weights = legendre.leggauss(nodes)
    t, rest, weights = (1 + x) / 2, (1 - x) / 2, weights / 2
    if at_zero and at_one:
        angle = np.pi * t / 2
        return np.sin(angle) ** 2, np.cos(angle) ** 2, weights * np.sin(2 * angle) * np.pi / 2
    if at_zero:
        return t**2, rest * (1 + t), 2 * t * weights
    if at_one:
        return t * (1 + rest), rest**2, 2 * rest * weights
    return t, rest, weights
