"""Each stratum's most likely pair of proportions, at a difference or ratio common to them all.

One table is fitted along its Lagrange multiplier (see `difference.restricted`), but strata share
the contrast and not the multiplier. These fits keep the digits of q and of 1 − q too.
"""

import numpy as np

from ...support.arrays import Floats
from ..difference.restricted import Group
from .weighted import Weighted

_MOST_STEPS = 12
_TINY = 1e-300


def _nearer_gap(counts: Floats, t: Floats) -> Floats:
    """Solve ``a/s + b/(t + s) = c/(1 − t − s) + d/(1 − s)`` for an s from 0 to (1 − t)/2.

    The reciprocal of the right side is nearly straight. Each step replaces it by its tangent and
    solves the quadratic that is left, so an empty cell, which puts s at 0, needs no care.
    """
    a, b, c, d = counts
    room, count, at = 1 - t, a + b, a * t
    s = room * np.minimum(count / (count + c + d), 0.5)
    for _ in range(_MOST_STEPS):
        near, far = np.maximum(room - s, 1e-100), 1 - s
        pull = c / near + d / far
        slope = (c / near**2 + d / far**2) / pull**2
        intercept = 1 / pull + slope * s
        leading, linear = 1 + slope * count, t + slope * at - intercept * count
        total = np.abs(linear) + np.sqrt(linear**2 + 4 * leading * intercept * at) + _TINY
        s, before = np.where(linear < 0, total / (2 * leading), 2 * intercept * at / total), s
        s = np.minimum(s, room / 2)
        if (np.abs(s - before) <= 1e-8 * s).all():
            break
    return s


def at_difference(strata: Weighted, difference: Floats) -> tuple[Group, Group]:
    """Return the fits of the first group's successes and of the second's failures."""
    x1, n1, x2, n2, _ = strata
    y1, y2, t, negative = n1 - x1, n2 - x2, np.abs(difference), difference < 0
    # The larger proportion lies some way below 1 and the smaller some way above 0.
    a, b, c, d = counts = np.where(negative, [x1, x2, y2, y1], [x2, x1, y1, y2])
    nearer_one = (a - c) * (1 + t) + (b - d) * (1 - t) > 0
    nearer_one |= c + d == 0
    nearer_one &= a + b > 0
    gap = _nearer_gap(np.where(nearer_one, counts[[2, 3, 0, 1]], counts), t)
    low, high = np.where(nearer_one, [1 - t - gap, gap], [gap, 1 - t - gap])
    q1, r1, q2, r2 = np.where(
        negative, [low, t + high, t + low, high], [t + low, high, low, t + high]
    )
    return Group(x1, n1, q1, r1), Group(y2, n2, r2, q2)


def at_ratio(strata: Weighted, log_ratio: Floats) -> tuple[Group, Group]:
    """Return the fits of the first group's successes and of the second's failures."""
    x1, n1, x2, n2, _ = strata
    y1, y2, x, above_one = n1 - x1, n2 - x2, x1 + x2, log_ratio > 0
    t, rest = np.exp(-np.abs(log_ratio)), -np.expm1(-np.abs(log_ratio))
    # The smaller proportion is t times the larger, which solves a quadratic.
    of_smaller, of_larger = np.where(above_one, [y2, y1], [y1, y2])
    root = np.sqrt((t * of_smaller - of_larger - rest * x) ** 2 + 4 * t * y1 * y2)
    linear, whole = (
        of_larger + t * of_smaller - rest * x,
        t * (of_smaller + x) + of_larger + x + root,
    )
    total = np.abs(linear) + root + _TINY
    q, r = 2 * x / whole, np.where(linear > 0, total, 4 * x * of_larger * rest / total) / whole
    q1, r1, q2, r2 = np.where(above_one, [q, r, t * q, rest + t * r], [t * q, rest + t * r, q, r])
    return Group(x1, n1, q1, r1), Group(y2, n2, r2, q2)
