"""Integrals of a smooth function times ``exp(i ω s)`` over [−1, 1], however large ω is.

This is a Filon-type rule (Filon 1928): the function is expanded in Legendre polynomials, whose
integrals against the oscillation are spherical Bessel functions.
"""

from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from ..support.arrays import Bools, Floats

Complexes: TypeAlias = NDArray[Any]
ORDERS = 32


@cache
def expansion() -> tuple[Floats, Floats]:
    """Return the nodes, and the matrix that takes values there to Legendre coefficients."""
    nodes, weights = legendre.leggauss(ORDERS)
    matrix = legendre.legvander(nodes, ORDERS - 1) * weights[:, None]
    return nodes, matrix * (np.arange(ORDERS) + 0.5)


@cache
def _fine_rule() -> tuple[Floats, Floats]:
    nodes, weights = legendre.leggauss(2 * ORDERS)
    return nodes, legendre.legvander(nodes, ORDERS - 1) * weights[:, None]


def moments(omega: Floats, left_only: Bools) -> Complexes:
    """Return each polynomial's integral (points, orders).

    At a large ω an integral is a term from each end. Where `left_only`, the right one is left out,
    which integrates a function that goes on smoothly from −1 to infinity.
    """
    found, slow = np.empty((omega.size, ORDERS), dtype=complex), np.abs(omega) < ORDERS
    if slow.any():
        nodes, matrix = _fine_rule()
        found[slow] = np.exp(1j * omega[slow, None] * nodes) @ matrix
    if not slow.all():
        # The spherical Hankel functions, whose recurrence is stable up to the order ω.
        fast = omega[~slow]
        hankel = np.empty((ORDERS, fast.size), dtype=complex)
        hankel[0] = 1j * np.exp(-1j * fast) / fast
        hankel[1] = hankel[0] * (1j + 1 / fast)
        for n in range(1, ORDERS - 1):
            hankel[n + 1] = (2 * n + 1) / fast * hankel[n] - hankel[n - 1]
        hankel = np.where(left_only[~slow], hankel, 2 * hankel.real)
        found[~slow] = hankel.T * np.array([1, 1j, -1, -1j])[np.arange(ORDERS) % 4]
    return found
