"""Intervals put together from an interval for each margin and the margins' correlation."""

from collections.abc import Callable

import numpy as np

from ...data import Paired, floats_of
from ...support.arrays import Floats, Limits
from ..normal import critical_value, square_and_add, wilson_reach
from ..one_sample.inversion import jeffreys_lower
from ..one_sample.tails import gap, log_odds_limits
from ..registry import register


def _one_minus_correlation(data: Paired) -> Floats:
    """Return 1 - r for Newcombe's continuity-corrected phi coefficient r."""
    both, b, c, neither = floats_of(data)
    n, cross = both + b + c + neither, both * neither - b * c
    shrunk = np.where(cross > 0, np.maximum(cross - n / 2, 0), cross)
    margins = ((both + b) * (c + neither)) * ((both + c) * (b + neither))
    margins = np.where(margins > 0, margins, 1)
    correlation = shrunk / np.sqrt(margins)
    # For r > 0, margins - shrunk² expands to this, which does not cancel as r nears 1.
    rest = n * (b * c * (both + neither) + both * neither * (b + c) + cross - n / 4)
    return np.where(correlation > 0, rest / margins / (1 + np.abs(correlation)), 1 - correlation)


def _from_margins(data: Paired, reach: Callable[[Floats, Floats], Limits]) -> Limits:
    both, b, c, neither = floats_of(data)
    n = both + b + c + neither
    reaches = reach(both + b, n), reach(both + c, n)
    return square_and_add((b - c) / n, *reaches, _one_minus_correlation(data))


@register(
    "newcombe",
    Paired,
    family="square-and-add",
    formula="square-and-add of the margins' wilson intervals, with their corrected correlation",
    reference="Newcombe (1998c)",
    by_default=True,
)
def newcombe(data: Paired, level: float) -> Limits:
    return _from_margins(data, lambda x, n: wilson_reach(x, n, critical_value(level)))


@register(
    "mover-jeffreys",
    Paired,
    family="square-and-add",
    formula="newcombe with the margins' jeffreys intervals",
    reference="Newcombe (1998c), with Jeffreys limits",
    seconds_per_table=3e-6,
)
def mover_jeffreys(data: Paired, level: float) -> Limits:
    def reach(x: Floats, n: Floats) -> Limits:
        lower, upper = log_odds_limits(jeffreys_lower(level), x, n)
        with np.errstate(divide="ignore"):
            centre = np.log(x / (n - x))
        return gap(centre, lower), gap(upper, centre)

    return _from_margins(data, reach)
