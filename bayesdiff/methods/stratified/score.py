"""The common differences and ratios that a stratified score test does not reject.

Every stratum is fitted at the trial value, and the weights stay fixed. Only lower limits are
found: an upper limit is that of the swapped groups.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...contrasts import RATIO
from ...data import Stratified
from ...numerics.roots import find_root
from ...posteriors.strata.restricted import at_difference, at_ratio
from ...support.arrays import Floats, Ints, Limits
from ..cases import batches
from ..difference.restricted import Group
from ..normal import critical_value
from ..registry import register
from ..skewness import corrected_excess
from .weighted import Weighted

_LOG_RANGE = 150.0
_SHARES = np.linspace(1, 0, 33)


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

    An empty cell gives the variance a corner, beyond which the test may accept again.
    """
    if not rows.size:
        return found
    points = found[rows, None] + (farthest - found)[rows, None] * _SHARES
    accepted = np.zeros((rows.size, _SHARES.size - 2), dtype=bool)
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
        # As a distance, the statistic's excess is nearly straight in t.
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
