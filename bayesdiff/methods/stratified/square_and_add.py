"""Newcombe's interval, from a stratified Wilson interval for each group."""

import numpy as np

from ...data import Stratified
from ...support.arrays import Floats, Limits
from ..normal import critical_value, proportion_variance, wilson_limits
from ..registry import register
from .weighted import Weighted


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
    return estimate - z * np.sqrt(first[0] + second[1]), estimate + z * np.sqrt(
        first[1] + second[0]
    )
