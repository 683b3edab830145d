"""From sums over outcomes to the variables that users see."""

import numpy as np

from ..data import Data, OneSample
from ..support.arrays import Floats
from .sums import SIZES, Sums

LONG_NAMES = {
    "coverage": "coverage",
    "miss_below": "chance that the interval lies below the truth",
    "miss_above": "chance that the interval lies above the truth",
    "undefined": "chance of no interval",
    "mean_length": "expected length",
    "var_length": "variance of the length",
    "mean_n": "expected number of subjects",
    "mean_n1": "expected size of the first arm",
    "mean_n2": "expected size of the second arm",
}
_SUMS_OF_SIZES = {"mean_n": SIZES[0], "mean_n1": SIZES[0], "mean_n2": SIZES[1]}


def rates_of(sums: Sums) -> dict[str, Floats]:
    """Return the four chances that add up to 1, and the length's moments given an interval."""
    total, finite, unbounded = sums["total"], sums["finite"], sums["unbounded"] > 0
    below, above, undefined = (
        np.minimum(sums[name] / total, 1.0) for name in ("below", "above", "undefined")
    )
    coverage = 1 - (below + above + undefined)
    variance = np.maximum(sums["spread"], 0.0) / np.where(finite > 0, finite, np.nan)
    return {
        # What is left of 1 is rounding if it is this small.
        "coverage": np.where(coverage > 1e-14, coverage, 0.0),
        "miss_below": below,
        "miss_above": above,
        "undefined": undefined,
        "mean_length": np.where(unbounded, np.inf, np.where(finite > 0, sums["mean"], np.nan)),
        "var_length": np.where(unbounded, np.inf, variance),
    }


def mean_sizes(sums: Sums, data_type: type[Data]) -> dict[str, Floats]:
    """Return the expected size of each arm, which is the same for every method."""
    names = ["mean_n"] if data_type is OneSample else ["mean_n1", "mean_n2"]
    return {name: sums[_SUMS_OF_SIZES[name]][0] / sums["total"][0] for name in names}


def standard_errors(rates: dict[str, Floats], sums: Sums, trials: int) -> dict[str, Floats]:
    """Return the Monte Carlo standard error of each simulated mean."""
    chances = ("coverage", "miss_below", "miss_above", "undefined")
    errors = {name: np.sqrt(rates[name] * (1 - rates[name]) / (trials - 1)) for name in chances}
    intervals = trials - sums["undefined"]
    degrees = np.where(intervals > 1, intervals - 1, np.nan)
    errors["mean_length"] = np.sqrt(rates["var_length"] / degrees)
    for name, size in _SUMS_OF_SIZES.items():
        if name in rates:
            variance = sums[f"{size}_squared"][0] / trials - rates[name] ** 2
            errors[name] = np.sqrt(np.maximum(variance, 0.0) / (trials - 1))
    return errors
