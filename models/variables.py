"""The variables of a fit: their draws by name, their contrasts, and their observed values."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from bayesdiff.data.labels import Axis, Labels
from bayesdiff.support.arrays import Floats
from bayesdiff.support.validation import check_choice

DIFFERENCES = (
    "difference",
    "weighted_difference",
    "site_difference",
    "stratum_difference",
    "new_site_difference",
    "new_stratum_difference",
)
RATIOS = ("ratio", "odds_ratio")
_PROPORTIONS = ("p1", "p2", "site_p1", "site_p2", "stratum_p1", "stratum_p2", "cells")


def contrast_of(variable: str) -> str:
    """Return the contrast that a variable is, or its own name if it is none."""
    if variable in DIFFERENCES:
        return "difference"
    if variable == "odds_ratio":
        return "odds-ratio"
    return "proportion" if variable in _PROPORTIONS else variable


def _numbers(draws: xr.DataArray) -> dict[str, tuple[int, ...]]:
    """Return the position of each number in a variable, by a label such as ``cells[both]``."""
    picked = [str(each.item()) for each in draws.coords.values() if not each.ndim]
    places = product(*(map(str, draws[dim].values) for dim in draws.dims[2:]))
    labels = (", ".join([*picked, *place]) for place in places)
    return {
        f"{draws.name}[{label}]" if picked or position else str(draws.name): position
        for label, position in zip(labels, np.ndindex(draws.shape[2:]), strict=True)
    }


def elements(draws: xr.DataArray) -> Iterator[tuple[str, Floats]]:
    """Yield the label and the chains of each number in a variable."""
    values = np.moveaxis(draws.values.astype(float), (0, 1), (-2, -1))
    for label, position in _numbers(draws).items():
        yield label, values[position]


def chains_of(idata: Any, variable: Any) -> xr.DataArray:
    """Return the draws of a variable, or of one number in it such as ``cells[both]``."""
    names = list(idata.posterior.data_vars)
    whole = variable.partition("[")[0] if isinstance(variable, str) else None
    if whole in names and variable not in names:
        draws = idata.posterior[whole]
        numbers = _numbers(draws)
        draws = draws[:, :, *numbers[check_choice("variable", variable, numbers)]]
    else:
        draws = idata.posterior[check_choice("variable", variable, names)]
    if not np.isfinite(draws.values).all():
        raise ValueError(f"variable must have finite draws; got {variable!r}, which has others")
    return draws


def labels_of(draws: xr.DataArray) -> Labels | None:
    """Return the labels along a variable's own dimensions, unless they are mere positions."""
    axes = [Axis((dim,), draws[dim].values) for dim in draws.dims[2:]]
    if all(axis.values.tolist() == list(range(axis.values.size)) for axis in axes):
        return None
    return Labels(tuple(axes))


def observed_value(idata: Any, draws: xr.DataArray) -> Floats:
    """Return a variable's estimate from the counts alone, or NaN if it has none."""
    seen = getattr(idata, "observed_data", {})
    found = {}
    if "pairs" in seen and seen["pairs"].dims[-1] == "cell":
        found = _from_pairs(seen["pairs"])
    elif "successes" in seen and {"trials", "weights"} <= set(getattr(idata, "constant_data", {})):
        found = _from_strata(seen["successes"], idata.constant_data)
    value = found.get(str(draws.name))
    if value is not None:
        value = value.sel({dim: draws[dim] for dim in value.dims if dim in draws.coords})
    if value is None or value.shape != draws.shape[2:] or _is_inverted(idata.posterior, draws):
        return np.full(draws.shape[2:], np.nan)
    return value.values


def _is_inverted(posterior: Any, draws: xr.DataArray) -> bool:
    """Return whether a ratio is a user's own, of the second group over the first."""
    if draws.name not in RATIOS or "difference" not in posterior:
        return False
    return bool(((draws > 1) != (posterior["difference"] > 0)).mean() > 0.5)


def _from_pairs(pairs: xr.DataArray) -> dict[str, xr.DataArray]:
    found = {}
    for prefix, counts in (("", pairs.sum(pairs.dims[:-1])), ("site_", pairs)):
        both, first_only, second_only, _ = counts.transpose("cell", ...).drop_vars(
            "cell", errors="ignore"
        )
        totals = (both + first_only, both + second_only, first_only - second_only)
        for name, total in zip(("p1", "p2", "difference"), totals, strict=True):
            found[prefix + name] = total / counts.sum("cell")
    return found


def _from_strata(successes: xr.DataArray, constants: Any) -> dict[str, xr.DataArray]:
    """Return weighted estimates, since those of the summed table risk Simpson's paradox.

    Under the default weights they are the estimates of Mantel and Haenszel.
    """
    p1, p2 = (successes / constants["trials"]).transpose("group", ...).drop_vars("group")
    found = {}
    for name, values in (("p1", p1), ("p2", p2), ("difference", p1 - p2)):
        found[f"stratum_{name}"] = values
        found[name] = (constants["weights"] * values).sum()
    above, below = ((constants["weights"] * a * (1 - b)).sum() for a, b in ((p1, p2), (p2, p1)))
    return found | {
        "weighted_difference": found["difference"],
        "ratio": found["p1"] / found["p2"],
        "odds_ratio": above / below,
    }
