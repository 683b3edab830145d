"""Beta and binomial tails as functions of the log odds, which resolves both ends of [0, 1]."""

from collections.abc import Callable

import numpy as np
from scipy import special

from ...numerics.beta import lower_tail
from ...numerics.roots import find_root
from ...support.arrays import Floats, Ints, Limits
from ..cases import both_ways
from ..normal import around

#: From successes (not 0) and failures to the log odds of a lower limit.
LowerLimit = Callable[[Floats, Floats], Floats]


def bracket(a: Floats, b: Floats, tail: float) -> Limits:
    """Return log odds that lie well outside both of Beta(a, b)'s tails of this mass."""
    return around(np.log(a / b), (7 - special.ndtri(tail)) ** 2 * np.sqrt(1 / a + 1 / b))


def solve_tail(cdf: Callable[[Floats, Ints], Floats], tail: float, between: Limits) -> Floats:
    """Return the log odds at which a rising probability equals `tail`."""

    def excess(log_odds: Floats, rows: Ints) -> Floats:
        # On the normal scale the function is nearly straight.
        return special.ndtri(cdf(log_odds, rows)) - special.ndtri(tail)

    return find_root(excess, *between, absolute=1e-16)


def beta_quantile(a: Floats, b: Floats, tail: float) -> Floats:
    """Return the log odds of a quantile.

    SciPy's own inverse is not used: that of SciPy 1.17 is far off for Beta(1000, 1e9).
    """
    return solve_tail(lambda t, rows: lower_tail(a[rows], b[rows], t), tail, bracket(a, b, tail))


def log_odds_limits(lower: LowerLimit, x: Floats, n: Floats) -> Limits:
    """Return both limits from a function for the lower one, as log odds."""

    def anywhere(successes: Floats, failures: Floats) -> Floats:
        found, some = np.full(successes.shape, -np.inf), successes > 0
        found[some] = lower(successes[some], failures[some])
        return found

    below, mirrored = both_ways(anywhere, (x, n - x), (n - x, x))
    # At a level near 0 the two searches end within rounding of each other.
    return np.minimum(below, -mirrored), np.maximum(below, -mirrored)


def gap(first: Floats, second: Floats) -> Floats:
    """Return the difference of two proportions given as log odds."""
    expit = special.expit
    return expit(first) * expit(-second) - expit(second) * expit(-first)
