"""The title of a study's plot: the design, what is held fixed, and what is pooled."""

from collections.abc import Collection
from weakref import WeakKeyDictionary

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..contrasts import CONTRASTS
from .style import SYMBOLS, plain

_SIZES = ("n", "n1", "n2")
_PROPORTIONS = ("p", "p1", "p2", "p11")
_CHARACTERS_PER_INCH = 14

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
    if _vary_together(values):
        facts.append(f"{SYMBOLS['p1']} = {SYMBOLS['p2']}")
    if values.attrs.get("binding") == 0:
        facts.append("futility ignored")
    contrast, margin = CONTRASTS.get(values.attrs.get("contrast", "")), values.attrs.get("margin")
    if contrast and contrast.is_ratio:
        facts.append(contrast.name.replace("-", " "))
    if contrast and margin is not None and margin != contrast.null:
        facts.append(f"margin {margin:g}".replace("-", "−"))
    if values.attrs.get("alternative", "two-sided") != "two-sided":
        facts.append(plain(f"one-sided ({values.attrs['alternative']})"))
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
        return [plain(designs[0], width, 3)]
    kinds = {label.partition("(")[0] for label in designs}
    facts = [plain(kinds.pop(), width)] if len(kinds) == 1 else []
    facts += [f"{len(designs)} designs pooled"] * are_pooled
    for name in _SIZES:
        if name in values.coords and np.ptp(sizes := values[name].values) == 0:
            facts.append(f"{SYMBOLS[name]} = {sizes.flat[0]:,.0f}")
    if {"n1", "n2"} <= set(values.coords) and values["n1"].variable.equals(values["n2"].variable):
        facts.append("equal arms")
    return facts
