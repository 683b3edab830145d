"""Tables ordered by the score statistic at a trial difference."""

import numpy as np

from ...support.arrays import Floats, Ints
from ..cases import batches

_TINY = 1e-150


def _smaller_proportion(
    low: Floats, n_low: Floats, high: Floats, n_high: Floats, size: Floats
) -> Floats:
    """Return the most likely v, given `low` successes at proportion v and `high` at v + size."""
    room, total = 1 - size, n_low + n_high
    # The likelihood equation is the cubic v³ + 3b v² + c v + d = 0, and its middle root is wanted.
    b = (size * (total + n_low) - total - low - high) / (3 * total)
    c = ((n_low * size - total - 2 * low) * size + low + high) / total
    d = low * size * room / total
    radius = np.sqrt(np.maximum(b * b - c / 3, 1e-100))
    cosine = np.clip((b * b * b - b * c / 2 + d / 2) / (radius * radius * radius), -1, 1)
    v = np.clip(2 * radius * np.cos((np.pi + np.arccos(cosine)) / 3) - b, 0, room)
    # Where a cell is empty two roots can meet, and half the digits go. A Newton step mends that.
    slope = bend = np.zeros_like(v)
    cells = (low, v), (high, v + size), (high - n_high, room - v), (low - n_low, 1 - v)
    for signed_count, probability in cells:
        inverse = 1 / np.maximum(probability, _TINY)
        term = signed_count * inverse
        slope, bend = slope + term, bend + np.abs(term) * inverse
    return np.clip(v + slope / bend, 0, room)


def score_statistic(x1: Ints, n1: int, x2: Ints, n2: int, t: Floats) -> Floats:
    """Return (d - t)/√V(q1, q2), which rises with x1 and falls with x2 and with t."""
    if n1 == n2:
        # These two tables tie at every t; computing only one of them makes the tie exact.
        excess = np.maximum(x1 + x2 - n1, 0)
        x1, x2 = x1 - excess, x2 - excess
    ahead, size = t >= 0, np.abs(t)
    high, low = np.where(ahead, x1, x2).astype(float), np.where(ahead, x2, x1).astype(float)
    n_high, n_low = np.where(ahead, n1, n2), np.where(ahead, n2, n1)
    v = _smaller_proportion(low, n_low, high, n_high, size)
    variance = (v + size) * (1 - size - v) / n_high + v * (1 - v) / n_low
    return ((x1 * n2 - x2 * n1) / (n1 * n2) - t) / np.sqrt(np.maximum(variance, _TINY))


def staircases(n1: int, n2: int, t: Floats, least: Floats) -> Ints:
    """Return for each row and each x2 the first x1 whose statistic at `t` is at least `least`."""
    found, x2 = np.empty((t.size, n2 + 1), dtype=np.intp), np.arange(n2 + 1)
    distinct, which, sharing = np.unique(t, return_inverse=True, return_counts=True)
    rounds = (n1 + 1).bit_length()
    # Where enough rows share a t, one table of all its statistics is cheaper than their searches.
    shared = sharing * rounds > n1
    for index in np.flatnonzero(shared):
        rows = np.flatnonzero(which == index)
        table = score_statistic(np.arange(n1 + 1), n1, x2[:, None], n2, distinct[index])
        found[rows] = np.transpose([column.searchsorted(least[rows]) for column in table])
    alone = np.flatnonzero(~shared[which])
    for rows in (alone[batch] for batch in batches(alone.size, 20 * (n2 + 1))):
        too_low = np.zeros((rows.size, n2 + 1), dtype=np.intp)
        for power in reversed(range(rounds)):
            trial = np.minimum(too_low + 2**power, n1 + 1)
            statistic = score_statistic(trial - 1, n1, x2, n2, t[rows, None])
            too_low = np.where(statistic < least[rows, None], trial, too_low)
        found[rows] = too_low
    return found
