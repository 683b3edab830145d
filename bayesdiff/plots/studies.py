"""Taking the result of `evaluate` or `power` apart for a plot."""

from collections.abc import Mapping
from typing import Any

import xarray as xr
from matplotlib.axes import Axes

from ..support.display import percent
from ..support.validation import check_level, show
from .style import GREY, SYMBOLS, check_series, contrast_label, plain

VARIABLES = {
    "coverage": "Coverage probability",
    "mean_length": "Expected length",
    "var_length": "Variance of the length",
    "miss_below": "Probability of lying below the truth",
    "miss_above": "Probability of lying above the truth",
    "undefined": "Probability of no interval",
}


def variable_of(result: object, name: str) -> xr.DataArray:
    """Return a variable with the dimension ``method`` first and the study's attributes."""
    if not (isinstance(result, xr.Dataset) and name in result and "method" in result.coords):
        raise TypeError(
            f"result must be a Dataset from bd.evaluate that holds {name!r}; "
            f"got a {type(result).__name__}"
        )
    values = result[name].assign_attrs(result.attrs)
    if values.size == 0:
        raise ValueError(f"result must hold at least one value; got the sizes {dict(values.sizes)}")
    if "method" not in values.dims:
        values = values.expand_dims("method")
    check_series("methods", values.sizes["method"])
    return values.transpose("method", ...)


def level_of(values: xr.DataArray) -> float:
    if "level" not in values.attrs:
        raise ValueError("result must have the attribute 'level'; set result.attrs['level']")
    return check_level(values.attrs["level"])


def long_dimensions(values: xr.DataArray) -> list[str]:
    """Return the dimensions other than ``method`` that have more than one point."""
    return [str(name) for name, size in values.sizes.items() if size > 1 and name != "method"]


def too_many_dimensions(names: list[str], allowed: str) -> ValueError:
    return ValueError(
        f"result must vary along {allowed}; got {show(names)}. "
        "Pick values with result.sel(...), or evaluate on another grid"
    )


def coordinate_label(name: str, attributes: Mapping[Any, Any]) -> str:
    if name == "truth":
        return "True " + contrast_label(attributes.get("contrast", "contrast")).lower()
    if name in ("n", "n1", "n2"):
        return f"Sample size {SYMBOLS[name]}"
    return f"True proportion {SYMBOLS[name]}" if name in SYMBOLS else plain(name.capitalize())


def mark_level(ax: Axes, level: float, name: str = "nominal", vertical: bool = False) -> None:
    label = plain(f"{name} {percent(level)}")
    if label not in ax.get_legend_handles_labels()[1]:
        draw = ax.axvline if vertical else ax.axhline
        draw(level, color=GREY, linewidth=0.9, linestyle="--", zorder=1.5, label=label)
