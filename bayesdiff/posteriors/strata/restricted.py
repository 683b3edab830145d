"""Restricted maximum-likelihood estimates of each stratum's proportions, at a common contrast.

These are the estimates of Miettinen and Nurminen (1985). Each proportion and its complement are
computed separately, so that both keep their digits near 0 and 1.
"""

from collections.abc import Sequence

import numpy as np

from ...contrasts import DIFFERENCE, RATIO, Contrast
from ...support.arrays import Floats

_MOST_STEPS = 12
_TINY = 1e-300


def _distance_to_end(counts: Floats, t: Floats) -> Floats:
    """Solve ``a/s + b/(t + s) = c/(1 − t − s) + d/(1 − s)`` for an s from 0 to (1 − t)/2.

    This is the likelihood equation of the proportions s and s + t, at a difference of t.
    The reciprocal of the right side is nearly linear. Each step replaces it by its tangent and
    solves the resulting quadratic, which also finds a root at s = 0, where a cell is empty.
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


def at_difference(counts: Sequence[Floats], difference: Floats) -> Floats:
    """Return the estimates of p1, 1 − p1, p2 and 1 − p2, from the counts x1, n1, x2 and n2."""
    x1, n1, x2, n2 = counts
    y1, y2, t, negative = n1 - x1, n2 - x2, np.abs(difference), difference < 0
    # The unknown is the distance of the larger proportion from 1, or of the smaller from 0,
    # whichever is less.
    a, b, c, d = cells = np.where(negative, [x1, x2, y2, y1], [x2, x1, y1, y2])
    nearer_one = (a - c) * (1 + t) + (b - d) * (1 - t) > 0
    nearer_one |= c + d == 0
    nearer_one &= a + b > 0
    gap = _distance_to_end(np.where(nearer_one, cells[[2, 3, 0, 1]], cells), t)
    low, high = np.where(nearer_one, [1 - t - gap, gap], [gap, 1 - t - gap])
    return np.where(negative, [low, t + high, t + low, high], [t + low, high, low, t + high])


def at_ratio(counts: Sequence[Floats], log_ratio: Floats) -> Floats:
    """Return the estimates of p1, 1 − p1, p2 and 1 − p2, from the counts x1, n1, x2 and n2."""
    x1, n1, x2, n2 = counts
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
    return np.where(above_one, [q, r, t * q, rest + t * r], [t * q, rest + t * r, q, r])


def at_odds_ratio(counts: Sequence[Floats], odds_ratio: Floats) -> Floats:
    """Return the estimates of p1, 1 − p1, p2 and 1 − p2, which keep the table's margins."""
    x1, n1, x2, n2 = counts
    successes, failures = x1 + x2, (n1 - x1) + (n2 - x2)

    def cell(row: Floats, other_row: Floats, column: Floats, t: Floats) -> Floats:
        """Solve ``e (other_row − column + e) = t (row − e) (column − e)`` for a cell's count e."""
        excess = other_row - column
        linear, constant = excess + t * (row + column), t * row * column
        cross = row * other_row + column * (row + other_row - column)
        total = np.abs(linear) + np.sqrt(excess**2 + 2 * t * cross + (t * (row - column)) ** 2)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(linear > 0, 2 * constant / total, total / (2 * (1 - t))) / row

    return np.array(
        [
            cell(n1, n2, successes, odds_ratio),
            cell(n1, n2, failures, 1 / odds_ratio),
            cell(n2, n1, successes, 1 / odds_ratio),
            cell(n2, n1, failures, odds_ratio),
        ]
    )


def scores_at(counts: list[Floats], value: Floats, contrast: Contrast) -> tuple[Floats, Floats]:
    """Return each table's score at a given value of the contrast, and its variance there."""
    x1, n1, x2, n2 = counts
    if contrast is DIFFERENCE:
        q1, r1, q2, r2 = at_difference(counts, value)
        return x1 / n1 - x2 / n2 - value, q1 * r1 / n1 + q2 * r2 / n2
    if contrast is RATIO:
        q1, r1, q2, r2 = at_ratio(counts, np.log(value))
        return x1 / n1 - value * x2 / n2, q1 * r1 / n1 + value**2 * q2 * r2 / n2
    q1, r1, q2, r2 = at_odds_ratio(counts, value)
    first, second = n1 * q1 * r1, n2 * q2 * r2
    return x1 * r1 - (n1 - x1) * q1, first * second / np.maximum(first + second, 1e-300)
