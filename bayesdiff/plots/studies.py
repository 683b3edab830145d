"""What the plots of a study share: reading its Dataset, and writing labels and titles."""

import json
from collections.abc import Collection, Mapping
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ..contrasts import CONTRASTS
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


def in_words(label: Any, values: xr.DataArray) -> Any:
    """Return the description of the design of this label, if the study has one; else the label."""
    return json.loads(values.attrs.get("descriptions", "{}")).get(label, label)


def coordinate_label(name: str, attributes: Mapping[Any, Any]) -> str:
    if name == "truth":
        return "True " + contrast_label(attributes.get("contrast", "contrast")).lower()
    if name in ("n", "n1", "n2"):
        return f"Sample size {SYMBOLS[name]}"
    return f"True proportion {SYMBOLS[name]}" if name in SYMBOLS else plain(name.capitalize())


def note_on_infinite(lengths: ArrayLike) -> str:
    """Return a line for a method's label if some of its lengths are infinite, and so not drawn."""
    if not np.isinf(lengths).any():
        return ""
    return "\n(some lengths infinite)" if np.isfinite(lengths).any() else "\n(no finite length)"


def mark_level(ax: Axes, level: float, name: str = "nominal", vertical: bool = False) -> None:
    label = plain(f"{name} {percent(level)}")
    if label not in ax.get_legend_handles_labels()[1]:
        draw = ax.axvline if vertical else ax.axhline
        draw(level, color=GREY, linewidth=0.9, linestyle="--", zorder=1.5, label=label)


_SIZES = ("n", "n1", "n2")
_PROPORTIONS = ("p", "p1", "p2", "p11")
_CHARACTERS_PER_INCH = 14
_USUAL_LEVEL = 0.95

# The facts that each title states, and the title. A later plot on the axes may contradict some.
_stated: WeakKeyDictionary[Axes, tuple[list[str], str]] = WeakKeyDictionary()


def name_setting(
    ax: Axes, *studies: xr.DataArray, pooled: Collection[str] = (), heading: str = ""
) -> None:
    """Put in the title what holds for everything on the axes, unless the user has set a title.

    `pooled` names the dimensions that the plot summarises.
    """
    earlier, title = _stated.get(ax, (None, ""))
    if ax.get_title() != title and not heading:
        return
    width = max(28, int(_CHARACTERS_PER_INCH * ax.bbox.width / ax.figure.dpi))
    first, *others = (_facts(values, pooled, width) for values in studies)
    others += [] if earlier is None or not title else [earlier]
    facts = [fact for fact in first if all(fact in each for each in others)]
    lines = [heading] if heading else []
    ax.set_title("\n".join(lines + _wrapped(facts, width)), fontsize="small")
    _stated[ax] = facts, ax.get_title()


def _wrapped(facts: list[str], width: int) -> list[str]:
    lines: list[str] = []
    for fact in facts:
        if lines and sum(letter not in "${}_" for letter in lines[-1] + fact) + 2 <= width:
            lines[-1] += f", {fact}"
        else:
            lines.append(fact)
    return lines


def _facts(values: xr.DataArray, pooled: Collection[str], width: int) -> list[str]:
    facts = _design_facts(values, "design" in pooled, width)
    for name in _PROPORTIONS:
        if name not in values.coords or values[name].dtype.kind != "f":
            continue
        low, high = values[name].min().item(), values[name].max().item()
        if low == high:
            facts.append(f"{SYMBOLS[name]} = {low:g}")
        elif set(values[name].dims) & set(pooled):
            facts.append(f"{SYMBOLS[name]} from {low:g} to {high:g}")
    if "p1_by_stratum" in values.coords:
        facts.append("proportions averaged over the strata")
    if _vary_together(values):
        facts.append(f"{SYMBOLS['p1']} = {SYMBOLS['p2']}")
    if values.attrs.get("binding") == 0:
        facts.append("futility ignored")
    contrast, margin = CONTRASTS.get(values.attrs.get("contrast", "")), values.attrs.get("margin")
    if contrast and contrast.is_ratio:
        facts.append(contrast.name.replace("-", " "))
    if "margin_lower" in values.attrs:
        margins = "between margins {margin_lower:g} and {margin_upper:g}".format(**values.attrs)
        facts.append(margins.replace("-", "−"))
    elif contrast and margin is not None and margin != contrast.null:
        facts.append(f"margin {margin:g}".replace("-", "−"))
    if (level := values.attrs.get("level", _USUAL_LEVEL)) != _USUAL_LEVEL:
        facts.append(plain(f"level {percent(level)}"))
    if values.attrs.get("alternative", "two-sided") != "two-sided":
        facts.append(plain(f"one-sided ({values.attrs['alternative']})"))
    if "simulations" in values.attrs:
        facts.append(f"{values.attrs['simulations']:,} simulated trials a point")
    return facts


def _vary_together(values: xr.DataArray) -> bool:
    """Return whether both arms have the same proportion at every point, as for a type I error."""
    if not {"p1", "p2"} <= set(values.coords) or values["p1"].size == 1:
        return False
    return values["p1"].variable.equals(values["p2"].variable)


def _design_facts(values: xr.DataArray, are_pooled: bool, width: int) -> list[str]:
    if "design" not in values.coords:
        return []
    designs = [str(label) for label in values["design"].values.ravel()]
    if len(designs) == 1:
        return [plain(in_words(designs[0], values), width, 3)]
    kinds = {label.partition("(")[0] for label in designs if in_words(label, values) == label}
    facts = [plain(kinds.pop(), width)] if len(kinds) == 1 else []
    facts += [f"{len(designs)} designs pooled"] if are_pooled else []
    for name in _SIZES:
        if name in values.coords and np.ptp(sizes := values[name].values) == 0:
            facts.append(f"{SYMBOLS[name]} = {sizes.flat[0]:,.0f}")
    if {"n1", "n2"} <= set(values.coords) and values["n1"].variable.equals(values["n2"].variable):
        facts.append("equal arms")
    return facts
