"""A fixed rule on [0, 1] for integrands that go as powers at its ends."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from ..support.arrays import Floats


@cache
def unit_rule(nodes: int, mapped: bool) -> tuple[Floats, Floats, Floats]:
    """Return Gauss–Legendre nodes u, 1 − u and weights, perhaps under a sin² map.

    The map makes half-whole powers of u and 1 − u analytic, at the price of more nodes.
    """
    x, weights = legendre.leggauss(nodes)
    if not mapped:
        return (1 + x) / 2, (1 - x) / 2, weights / 2
    angle = np.pi * (x + 1) / 4
    return np.sin(angle) ** 2, np.cos(angle) ** 2, weights * np.sin(2 * angle) * np.pi / 4
