"""Mantel and Haenszel's estimates, with variances that also hold for many small strata."""

from functools import partial

import numpy as np

from ...contrasts import ODDS_RATIO, RATIO
from ...data import Stratified
from ...support.arrays import Floats, Limits
from ..normal import around, critical_value
from ..registry import register
from .weighted import Weighted

_register = partial(
    register,
    "mantel-haenszel",
    Stratified,
    family="wald",
    by_default=True,
    allows_weights=False,
    seconds_per_table=2e-6,
)


def _strata(data: Stratified) -> Weighted:
    if data.weights is not None:
        raise ValueError(
            "weights must be None for method 'mantel-haenszel', whose variances hold only under "
            "its own. With yours, use 'miettinen-nurminen' for the difference or the ratio"
        )
    return Weighted.of(data)


def _cells(strata: Weighted) -> tuple[Floats, ...]:
    """Return each group's successes and failures over the stratum's size, and that size."""
    x1, n1, x2, n2, weights = strata
    share = (weights > 0) / (n1 + n2)
    return x1 * share, (n1 - x1) * share, x2 * share, (n2 - x2) * share, n1 + n2


def _positive_sum(terms: Floats) -> Floats:
    total = terms.sum(axis=-1, keepdims=True)
    return np.where(total > 0, total, np.nan)


def _on_log_scale(ratio: Floats, variance_terms: Floats, level: float) -> Limits:
    factor = np.exp(critical_value(level) * np.sqrt(variance_terms.sum(axis=-1)))
    return ratio[:, 0] / factor, ratio[:, 0] * factor


@_register(
    formula="d ± z times Sato's standard error, d = Σ w (p1 − p2)",
    reference="Sato (1989)",
    peers={"metafor": "rma.mh, RD"},
)
def difference(data: Stratified, level: float) -> Limits:
    strata = _strata(data)
    (a, b, c, d, size), estimate = _cells(strata), strata.difference()
    first, second = a + b, c + d
    # Sato's P and Q, written alike in successes and failures.
    p = size * (first**2 * (c - d) - second**2 * (a - b)) / 2
    q = size * (a * d + b * c) / 2
    variance = np.maximum(estimate * p.sum(axis=-1) + q.sum(axis=-1), 0)
    error = np.sqrt(variance) / (size * first * second).sum(axis=-1)
    return around(estimate, critical_value(level) * error)


@_register(
    RATIO,
    formula="Σ w p1 / Σ w p2, with Greenland and Robins's standard error of its log",
    reference="Greenland and Robins (1985)",
    peers={"metafor": "rma.mh, RR"},
    undefined="a group has no successes",
)
def ratio(data: Stratified, level: float) -> Limits:
    a, b, c, d, size = _cells(_strata(data))
    above, below = _positive_sum(size * a * (c + d)), _positive_sum(size * c * (a + b))
    spread = size * ((a + b) * a * d + (c + d) * c * b)
    return _on_log_scale(above / below, spread / (above * below), level)


@_register(
    ODDS_RATIO,
    formula="Σ w p1 (1 − p2) / Σ w p2 (1 − p1), with the Robins–Breslow–Greenland standard error",
    reference="Robins, Breslow and Greenland (1986)",
    peers={"metafor": "rma.mh, OR"},
    undefined="the estimate is 0, infinite or 0/0",
)
def odds_ratio(data: Stratified, level: float) -> Limits:
    a, b, c, d, size = _cells(_strata(data))
    r, s = size * a * d, size * b * c
    above, below = _positive_sum(r), _positive_sum(s)
    terms = ((a + d) / above + (b + c) / below) * (r / above + s / below) / 2
    return _on_log_scale(above / below, terms, level)
