"""Inference after a trial with interim looks has stopped, by the stagewise ordering.

The design supplies the probability of each tail of the ordering. A limit is the value at which its
tail has probability α / 2. With two arms, the proportions are their maximum-likelihood estimates
under each difference that is tried.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from ..data import Data, OneSample, TwoSample, floats_of
from ..numerics.roots import find_root
from ..posteriors.strata.restricted import at_difference
from ..support import costs
from ..support.arrays import Bools, Floats, Ints, Limits
from ..support.validation import show
from .registry import register

# Two limits take about this many tail probabilities.
_TAILS_PER_TABLE = 20
# A large design's tail is interpolated at these points, within so many standard errors of a guess.
_NODES, _REACH, _GUESSES = chebyshev.chebpts2(21), 0.75, 3

#: (trial values, the position of each one's equation) -> a number that rises through 0 at the root.
Excess = Callable[[Floats, Ints], Floats]


def _check_design(design: Any) -> Any:
    # The designs are built on the methods, so their class cannot be imported here.
    if not hasattr(type(design), "_stagewise_order"):
        raise TypeError(
            "method 'stagewise' needs the trial's bd.designs.GroupSequential, as in "
            "bd.interval(data, 'stagewise', design=design), or at the command line "
            f"'bayesdiff plan --looks ... --counts ...'; got design={show(design)}"
        )
    return design


class _Tails:
    """The tail probabilities of some final tables, as functions of the true contrast."""

    def __init__(self, data: Data, design: Any) -> None:
        self._order = _check_design(design)._stagewise_order(data)
        self._counts = np.array(floats_of(data))
        self._lowest = 0.0 if isinstance(data, OneSample) else -1.0
        self.tables = np.arange(self._counts.shape[1])

    def at(self, value: Floats, tables: Ints, upper: Bools) -> Floats:
        if len(self._counts) == 2:
            return self._order.tail(tables, upper, value, 0 * value)
        p1, _, p2, _ = at_difference(tuple(self._counts[:, tables]), value)
        return self._order.tail(tables, upper, p1.clip(0, 1), p2.clip(0, 1))

    def limits(self, tail: float) -> Limits:
        """Return the values at which the upper tail, and the lower, have this probability."""
        tables, upper = np.tile(self.tables, 2), np.repeat([True, False], self.tables.size)
        score = special.ndtri(tail)

        def excess(value: Floats, rows: Ints) -> Floats:
            # In normal scores a tail probability is nearly linear in the contrast.
            found = np.clip(self.at(value, tables[rows], upper[rows]), 1e-300, 1 - 1e-16)
            return np.where(upper[rows], 1, -1) * (special.ndtri(found) - score)

        x, n = self._counts[::2, tables], self._counts[1::2, tables]
        p = (x + 1) / (n + 2)
        standard_error = np.sqrt((p * (1 - p) / (n + 2)).sum(axis=0))
        wald = p[0] - p[1:].sum(axis=0) + np.where(upper, score, -score) * standard_error
        roots = np.full(tables.size, np.nan)
        if self._order.is_slow:
            roots = _interpolated_roots(excess, wald, _REACH * standard_error, self._lowest)
        if (left := np.flatnonzero(np.isnan(roots))).size:
            settings = wald[left], standard_error[left], self._lowest
            roots[left] = _bracketed_roots(lambda value, rows: excess(value, left[rows]), *settings)
        return roots[upper], roots[~upper]


def _bracketed_roots(excess: Excess, guess: Floats, scale: Floats, lowest: float) -> Floats:
    """Move outward from each guess, in doubling steps, until the root is bracketed; then solve."""
    ends, at_ends = np.empty((2, 2, guess.size))
    for end, at_end, sign, bound in zip(ends, at_ends, (-1, 1), (lowest, 1), strict=True):
        rows, step = np.arange(guess.size), sign * scale
        while rows.size:
            end[rows] = np.clip(guess + step, lowest, 1)[rows]
            at_end[rows] = excess(end[rows], rows)
            rows, step = rows[(sign * at_end[rows] <= 0) & (end[rows] != bound)], 2 * step
    return find_root(excess, *ends, absolute=1e-10 * scale, residual=1e-10, at_ends=tuple(at_ends))


def _interpolated_roots(excess: Excess, guess: Floats, reach: Floats, lowest: float) -> Floats:
    """Return the roots of Chebyshev series about the guesses, or NaN where no series is accurate.

    This needs one call of `excess` where a search needs six.
    """
    roots, centre, rows = np.full(guess.size, np.nan), guess.copy(), np.arange(guess.size)
    for _ in range(_GUESSES):
        rows = rows[((centre - reach > lowest) & (centre + reach < 1))[rows]]
        if not rows.size:
            break
        points = centre[rows] + reach[rows] * _NODES[:, None]
        values = excess(points.ravel(), np.tile(rows, _NODES.size)).reshape(points.shape)
        series = chebyshev.chebfit(_NODES, values, _NODES.size - 1)
        is_bracketed = (values[0] < 0) & (values[-1] > 0)
        has_root = is_bracketed & (np.abs(series[-2:]).max(axis=0) < 1e-10)
        found = find_root(partial(_series_at, series), -np.ones(rows.size), 1.0, absolute=1e-12)
        roots[rows[has_root]] = (centre[rows] + reach[rows] * found)[has_root]
        # The next guess is the root of the series' linear part.
        again = ~is_bracketed & (series[1] > 1e-3)
        rows = rows[again]
        centre[rows] -= reach[rows] * series[0, again] / series[1, again]
    return roots


def _series_at(series: Floats, points: Floats, columns: Ints) -> Floats:
    return np.asarray(chebyshev.chebval(points, series[:, columns], tensor=False))


def _median_unbiased(data: Data, *, design: Any = None) -> Floats:
    """Return the mean of the two values at which a tail is one half, as counts are discrete."""
    return np.mean(_Tails(data, design).limits(0.5), axis=0)


def _p_value(data: Data, margin: Floats, alternative: str, *, design: Any = None) -> Floats:
    tails = _Tails(data, design)
    return tails.at(margin, tails.tables, np.full(margin.size, alternative == "greater"))


def _seconds(largest_group: int, level: float, options: Mapping[str, Any]) -> float:
    looks = np.array([look.sizes for look in _check_design(options["design"]).schedule]) + 1.0
    counts = np.minimum(looks, 45 * np.sqrt(looks))
    products = costs.MULTIPLY_ADD * counts.prod(axis=1).sum()
    return _TAILS_PER_TABLE * (products + costs.COUNT_PROBABILITY * counts.sum())


def _check_size(largest_group: int, tables: int, options: Mapping[str, Any]) -> None:
    if (hours := tables * _seconds(largest_group, 0.95, options) / 3600) > costs.MAX_HOURS:
        raise ValueError(
            f"method 'stagewise' must take at most {costs.MAX_HOURS:g} hours; got about "
            f"{hours:.3g} for {tables:,} tables. Use fewer tables, or fewer simulated trials"
        )


_register = partial(
    register,
    "stagewise",
    family="sequential",
    reference="Jennison and Turnbull 2000",
    mirrors=False,
    extra_seconds=_seconds,
    check_size=_check_size,
    median=_median_unbiased,
    one_sided_p_value=_p_value,
)


@_register(OneSample, formula="the p at which each stagewise tail of `design` is α/2")
@_register(TwoSample, formula="the same for the difference, at restricted estimates of p1 and p2")
def stagewise(data: Data, level: float, *, design: Any = None) -> Limits:
    return _Tails(data, design).limits((1 - level) / 2)
