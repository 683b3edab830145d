"""Confidence intervals for an effect over all strata: Wald, square-and-add and score intervals."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..contrasts import ODDS_RATIO, RATIO
from ..data import Stratified, floats_of, stratum_weights
from ..data.stratified import notice_empty_arms
from ..numerics.roots import find_root
from ..posteriors.strata.restricted import at_difference, at_ratio
from ..support.arrays import Floats, Ints, Limits
from .cases import batches
from .difference.score import Group
from .normal import (
    around,
    corrected_excess,
    critical_value,
    difference_of,
    proportion_variance,
    wilson_limits,
)
from .registry import register

_LOG_RANGE = 150.0
_SCAN = np.linspace(1, 0, 33)


class Weighted(NamedTuple):
    """Counts and weights, each (studies, strata)."""

    x1: Floats
    n1: Floats
    x2: Floats
    n2: Floats
    weights: Floats

    @classmethod
    def of(cls, data: Stratified) -> "Weighted":
        """Give an empty arm one failure, so that its terms are finite before weighting."""
        notice_empty_arms(data)
        x1, n1, x2, n2 = floats_of(data)
        return cls(x1, np.maximum(n1, 1), x2, np.maximum(n2, 1), stratum_weights(data))

    def take(self, studies: Ints | slice) -> "Weighted":
        return Weighted(*(each[studies] for each in self))

    def swapped(self) -> "Weighted":
        return Weighted(self.x2, self.n2, self.x1, self.n1, self.weights)

    def total(self, terms: Floats, power: int = 1) -> Floats:
        """Return the sum over strata of the terms times this power of the weights."""
        return (self.weights**power * terms).sum(axis=-1)

    def difference(self) -> Floats:
        return np.clip(self.total(difference_of(*self[:4])), -1, 1)


# Mantel and Haenszel's estimates, with variances that also hold for many small strata.

_register_mantel_haenszel = partial(
    register,
    "mantel-haenszel",
    Stratified,
    family="wald",
    by_default=True,
    allows_weights=False,
    seconds_per_table=2e-6,
)


def _mantel_haenszel_strata(data: Stratified) -> Weighted:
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


@_register_mantel_haenszel(
    formula="d ± z times Sato's standard error, d = Σ w (p1 − p2)",
    reference="Sato (1989)",
    peers={"metafor": "rma.mh, RD"},
)
def mantel_haenszel_difference(data: Stratified, level: float) -> Limits:
    strata = _mantel_haenszel_strata(data)
    (a, b, c, d, size), estimate = _cells(strata), strata.difference()
    first, second = a + b, c + d
    # Sato's P and Q, written alike in successes and failures.
    p = size * (first**2 * (c - d) - second**2 * (a - b)) / 2
    q = size * (a * d + b * c) / 2
    variance = np.maximum(estimate * p.sum(axis=-1) + q.sum(axis=-1), 0)
    error = np.sqrt(variance) / (size * first * second).sum(axis=-1)
    return around(estimate, critical_value(level) * error)


@_register_mantel_haenszel(
    RATIO,
    formula="Σ w p1 / Σ w p2, with Greenland and Robins's standard error of its log",
    reference="Greenland and Robins (1985)",
    peers={"metafor": "rma.mh, RR"},
    undefined="a group has no successes",
)
def mantel_haenszel_ratio(data: Stratified, level: float) -> Limits:
    a, b, c, d, size = _cells(_mantel_haenszel_strata(data))
    above, below = _positive_sum(size * a * (c + d)), _positive_sum(size * c * (a + b))
    spread = size * ((a + b) * a * d + (c + d) * c * b)
    return _on_log_scale(above / below, spread / (above * below), level)


@_register_mantel_haenszel(
    ODDS_RATIO,
    formula="Σ w p1 (1 − p2) / Σ w p2 (1 − p1), with the Robins–Breslow–Greenland standard error",
    reference="Robins, Breslow and Greenland (1986)",
    peers={"metafor": "rma.mh, OR"},
    undefined="the estimate is 0, infinite or 0/0",
)
def mantel_haenszel_odds_ratio(data: Stratified, level: float) -> Limits:
    a, b, c, d, size = _cells(_mantel_haenszel_strata(data))
    r, s = size * a * d, size * b * c
    above, below = _positive_sum(r), _positive_sum(s)
    terms = ((a + d) / above + (b + c) / below) * (r / above + s / below) / 2
    return _on_log_scale(above / below, terms, level)


# Newcombe's interval, from a stratified Wilson interval for each group.


def _variances_at_limits(strata: Weighted, z: float) -> Limits:
    """Return the variance of the first group's weighted proportion at each of its two limits."""
    x, n, weights = strata.x1, strata.n1, strata.weights
    errors = weights * np.sqrt(proportion_variance(x, n))
    # Where every stratum is at 0 or 1, take the errors at any proportion common to them all.
    errors = np.where(errors.any(axis=-1, keepdims=True), errors, weights / np.sqrt(n))
    errors /= errors.sum(axis=-1, keepdims=True)
    within = z * np.sqrt(np.square(errors).sum(axis=-1, keepdims=True))

    def limits(count: Floats) -> Floats:
        return strata.total(np.array(wilson_limits(count, n, within)))

    lower, upper = strata.total(1 / n, power=2) * limits(x) * limits(n - x)[::-1]
    return lower, upper


@register(
    "newcombe",
    Stratified,
    family="square-and-add",
    formula="square-and-add of two weighted sums of the strata's wilson limits",
    reference="Yan and Su (2010)",
    by_default=True,
    seconds_per_table=3e-6,
)
def newcombe(data: Stratified, level: float) -> Limits:
    strata, z = Weighted.of(data), critical_value(level)
    first, second = _variances_at_limits(strata, z), _variances_at_limits(strata.swapped(), z)
    estimate = strata.difference()
    below, above = z * np.sqrt([first[0] + second[1], first[1] + second[0]])
    return estimate - below, estimate + above


# The common values that a stratified score test does not reject, with the weights held fixed.
# Only lower limits are solved for: an upper limit is the lower one of the swapped groups.


def _fitted(fit: Callable[..., Floats], strata: Weighted, common: Floats) -> tuple[Group, Group]:
    """Return the restricted estimates for the first group's successes and the second's failures."""
    x1, n1, x2, n2 = counts = strata[:4]
    q1, r1, q2, r2 = fit(counts, common[:, None])
    return Group(x1, n1, q1, r1), Group(n2 - x2, n2, r2, q2)


def _variance(strata: Weighted, terms: Floats) -> Floats:
    size = strata.n1 + strata.n2
    return strata.total(terms * size / (size - 1), power=2)


def _outermost(
    margin: Callable[[Floats, Ints], Floats], found: Floats, rows: Ints, farthest: Floats
) -> Floats:
    """Return the limits `found`, each moved to any lower crossing that a scan to `farthest` shows.

    An empty cell gives the variance a kink, beyond which the test may accept again.
    """
    if not rows.size:
        return found
    points = found[rows, None] + (farthest - found)[rows, None] * _SCAN
    accepted = np.zeros((rows.size, _SCAN.size - 2), dtype=bool)
    for block in batches(rows.size, 1000):
        inner, owners = points[block, 1:-1], np.repeat(rows[block], accepted.shape[1])
        accepted[block] = margin(inner.ravel(), owners).reshape(inner.shape) >= 0
    moved = np.flatnonzero(accepted.any(axis=1))
    cell, rows = accepted[moved].argmax(axis=1), rows[moved]
    found[rows] = find_root(
        lambda t, among: margin(t, rows[among]),
        points[moved, cell],
        points[moved, cell + 1],
        absolute=1e-20,
        at_ends=(-1, 1),
    )
    return found


def _lower_difference(strata: Weighted, z: float, corrected: bool) -> Floats:
    estimate, everyone = strata.difference(), np.arange(len(strata.weights))

    def moments(t: Floats, rows: Ints) -> tuple[Floats, Floats]:
        some = strata.take(rows)
        first, second = _fitted(at_difference, some, t)
        third = some.total(first.third_moment + second.third_moment, 3) if corrected else 0 * t
        return _variance(some, first.variance + second.variance), third

    def margin(t: Floats, rows: Ints) -> Floats:
        # Multiplied by the standard error, this is nearly linear in t, which speeds the search.
        distance, (variance, third) = estimate[rows] - t, moments(t, rows)
        excess = corrected_excess(distance, variance, third, z)
        return np.where(variance > 0, -excess * np.sqrt(variance), -distance)

    at_ends = -1 - estimate - 1e-300, np.maximum(margin(estimate, everyone), 1e-300)
    found = find_root(margin, -1.0, estimate, absolute=1e-20, at_ends=at_ends)

    # The variance grows no faster than `growth`, and the correction moves a limit by at most
    # `shift`, which bounds how far out another crossing can lie.
    smaller, distance = np.minimum(strata.n1, strata.n2), estimate - found
    growth = z**2 * _variance(strata, 1 / smaller)
    shift = corrected * abs(z**2 - 1) / 6 * (strata.weights / smaller).max(axis=-1)
    constant = z**2 * moments(found, everyone)[0] - growth * (distance - shift)
    reach = shift + growth / 2 + np.sqrt(np.maximum(growth**2 / 4 + constant, 0))
    doubtful = np.flatnonzero(reach > 1.05 * distance)
    return _outermost(margin, found, doubtful, np.maximum(estimate - reach, -1))


def _lower_ratio(strata: Weighted, z: float) -> Floats:
    limits = np.zeros(len(strata.weights))
    positive = np.flatnonzero(strata.total(strata.x1) > 0)
    strata = strata.take(positive)
    p1, p2 = strata.total(strata.x1 / strata.n1), strata.total(strata.x2 / strata.n2)

    def margin(log_ratio: Floats, rows: Ints) -> Floats:
        some, t = strata.take(rows), np.exp(log_ratio)
        first, second = _fitted(at_ratio, some, log_ratio)
        variance = _variance(some, first.variance + t[:, None] ** 2 * second.variance)
        return -np.arcsinh(corrected_excess(p1[rows] - t * p2[rows], variance, 0 * t, z))

    with np.errstate(divide="ignore"):
        log_estimate = np.clip(np.log(p1 / p2), -_LOG_RANGE, _LOG_RANGE)
    found = find_root(margin, -_LOG_RANGE, log_estimate, absolute=1e-16, at_ends=(-50, z))

    # As the ratio falls, only a first proportion above a half can make the variance grow.
    t, high = np.exp(found), _fitted(at_ratio, strata, found)[0].q > 0.5
    growth, slope = z**2 * _variance(strata, high / strata.n1), np.maximum(p2, 1e-100)
    farthest = np.log(np.maximum(t - (growth / slope - 2 * (p1 - t * p2)) / slope, t / 20))
    doubtful = np.flatnonzero(farthest < found - 1e-15)
    limits[positive] = np.exp(_outermost(margin, found, doubtful, farthest))
    return limits


def _both_ways(data: Stratified, lower: Callable[[Weighted], Floats]) -> Floats:
    """Return the lower limits of the studies, and those with their groups swapped."""
    strata = Weighted.of(data)
    both = Weighted(*map(np.concatenate, zip(strata, strata.swapped(), strict=True)))
    blocks = batches(len(both.weights), 16 * both.weights.shape[1])
    return np.concatenate([lower(both.take(block)) for block in blocks]).reshape(2, -1)


def _difference(data: Stratified, level: float, corrected: bool) -> Limits:
    solve = partial(_lower_difference, z=critical_value(level), corrected=corrected)
    lower, mirrored = _both_ways(data, solve)
    return lower, 0.0 - mirrored


@register(
    "miettinen-nurminen",
    Stratified,
    family="score",
    formula="all t with (Σ w (p1 − p2) − t)² ≤ z² Σ w² V(q1, q2) N/(N − 1)",
    reference="Miettinen and Nurminen (1985)",
    by_default=True,
    seconds_per_table=4e-5,
)
def miettinen_nurminen(data: Stratified, level: float) -> Limits:
    return _difference(data, level, corrected=False)


@register(
    "scas",
    Stratified,
    family="score",
    formula="miettinen-nurminen with (z² − 1)/6 times the skewness taken from the statistic",
    reference="Laud (2017)",
    by_default=True,
    seconds_per_table=5e-5,
)
def scas(data: Stratified, level: float) -> Limits:
    return _difference(data, level, corrected=True)


@register(
    "miettinen-nurminen",
    Stratified,
    RATIO,
    family="score",
    formula="all t with (Σ w (p1 − t p2))² ≤ z² Σ w² (q1(1 − q1)/n1 + t² q2(1 − q2)/n2) N/(N − 1)",
    reference="Miettinen and Nurminen (1985)",
    by_default=True,
    seconds_per_table=5e-5,
)
def miettinen_nurminen_ratio(data: Stratified, level: float) -> Limits:
    lower, mirrored = _both_ways(data, partial(_lower_ratio, z=critical_value(level)))
    with np.errstate(divide="ignore"):
        upper = 1 / mirrored
    # At a level near 0 the two are within rounding of each other.
    return np.minimum(lower, upper), np.maximum(lower, upper)
