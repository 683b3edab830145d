"""The most likely pair of proportions with a given difference, traced by its Lagrange multiplier.

At a given difference the pair solves a cubic, whose textbook solution loses half its digits where
a cell is empty. At a given multiplier each proportion solves a quadratic of its own, which loses
none; and the difference falls steadily from the observed one to -1 as the multiplier grows.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...data import TwoSample, floats_of
from ...numerics.roots import find_root
from ...support.arrays import Floats, Ints, Limits
from ..cases import both_ways
from ..normal import difference_of

_LOG_RANGE = 100.0


class Group(NamedTuple):
    """A count `x` of `n` trials, and its proportion `q` = 1 - `r` after a push downward."""

    x: Floats
    n: Floats
    q: Floats
    r: Floats

    @property
    def variance(self) -> Floats:
        return self.q * self.r / self.n

    @property
    def third_moment(self) -> Floats:
        return self.variance * (self.r - self.q) / self.n


# (multiplier, the first group's successes, the second's failures) -> positive where rejected.
Excess = Callable[[Floats, Group, Group], Floats]


def _pushed(count: Floats, n: Floats, base: Floats, step: Floats) -> Group:
    """Solve ``count - n q = multiplier q (1 - q)`` at the multiplier ``base + step``."""
    multiplier, past_n, others = base + step, (base - n) + step, n - count
    root = np.sqrt(past_n**2 + 4 * multiplier * others)
    q = 2 * count / (multiplier + n + root)
    total = np.abs(past_n) + root
    r = np.where(past_n >= 0, total / (2 * multiplier), 2 * others / np.maximum(total, 1e-300))
    return Group(count, n, np.where(q <= r, q, 1 - r), np.where(q <= r, 1 - q, r))


def _lower_limit(excess: Excess, x1: Floats, n1: Floats, x2: Floats, n2: Floats) -> Floats:
    failures2, base = n2 - x2, np.zeros_like(x1)

    def fit(start: Floats, step: Floats, rows: Ints | slice) -> tuple[Floats, Group, Group]:
        first = _pushed(x1[rows], n1[rows], start, step)
        return start + step, first, _pushed(failures2[rows], n2[rows], start, step)

    # A proportion of 1 starts to move only once the multiplier passes n. If the limit lies past
    # that point, measuring from there keeps the digits of the small remainder.
    for count, n in ((x1, n1), (failures2, n2)):
        if (rows := np.flatnonzero(count == n)).size:
            rows = rows[excess(*fit(n[rows], np.zeros(rows.size), rows)) < 0]
            base[rows] = np.maximum(base[rows], n[rows])

    log_step = find_root(
        lambda log_step, rows: excess(*fit(base[rows], np.exp(log_step), rows)),
        np.full(x1.shape, -_LOG_RANGE),
        _LOG_RANGE,
        absolute=1e-15,
    )
    _, first, second = fit(base, np.exp(log_step), slice(None))
    return np.minimum(first.q * second.q - first.r * second.r, difference_of(x1, n1, x2, n2))


def invert(data: TwoSample, excess: Excess) -> Limits:
    """Return where `excess` turns positive, on either side of the observed difference."""
    x1, n1, x2, n2 = floats_of(data)
    lower, mirrored = both_ways(
        lambda *tables: _lower_limit(excess, *tables), (x1, n1, x2, n2), (x2, n2, x1, n1)
    )
    return lower, 0.0 - mirrored
