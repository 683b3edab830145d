"""Inference after a trial with interim looks has stopped, by the stagewise ordering.

The design supplies the probability of each tail of the ordering. A limit is the value at which its
tail has probability α / 2. With two arms, the proportions are their maximum-likelihood estimates
under each difference that is tried.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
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


def _check_design(design: Any) -> Any:
    if not hasattr(design, "stagewise_order"):
        raise TypeError(
            "method 'stagewise' needs the trial's bd.designs.GroupSequential, as in "
            "bd.interval(data, 'stagewise', design=design), or at the command line "
            f"'bayesdiff plan --looks ... --counts ...'; got design={show(design)}"
        )
    return design


class _Tails:
    """The tail probabilities of some final tables, as functions of the true contrast."""

    def __init__(self, data: Data, design: Any) -> None:
        self._order = _check_design(design).stagewise_order(data)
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
        # Each end moves outward from the Wald limit, in doubling steps, until it brackets the root.
        ends, at_ends = np.empty((2, 2, tables.size))
        for end, at_end, sign, bound in zip(ends, at_ends, (-1, 1), (self._lowest, 1), strict=True):
            rows, step = np.arange(tables.size), sign * standard_error
            while rows.size:
                end[rows] = np.clip(wald + step, self._lowest, 1)[rows]
                at_end[rows] = excess(end[rows], rows)
                rows, step = rows[(sign * at_end[rows] <= 0) & (end[rows] != bound)], 2 * step
        roots = find_root(
            excess, *ends, absolute=1e-10 * standard_error, residual=1e-10, at_ends=tuple(at_ends)
        )
        return roots[upper], roots[~upper]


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
