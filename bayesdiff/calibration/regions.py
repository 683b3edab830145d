"""Rectangles of true proportions, and the curves across them on which a contrast is constant."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from ..contrasts import DIFFERENCE, RATIO, Contrast
from ..data import Data
from ..designs.outcomes import TRUTH_NAMES, Proportions
from ..support.arrays import Floats
from ..support.validation import check_choice, check_probabilities, show

# (low, high) for every proportion, or by name a (low, high) or a single value.
RegionLike: TypeAlias = Any
#: The range of p, or those of p1 and p2.
Region: TypeAlias = tuple[tuple[float, float], ...]

_LARGEST_RATIO = 1e150
# A ratio is 0, infinite or 0/0 on the edges of the unit square, which are approached this closely.
_FROM_THE_EDGE = 1e-12


def _range(name: str, value: object, may_be_single: bool) -> tuple[float, float]:
    ends = check_probabilities(name, value)
    if ends.shape == () and may_be_single:
        return float(ends), float(ends)
    if ends.shape != (2,) or ends[0] > ends[1]:
        raise ValueError(
            f"{name} must be a range (low, high) with low <= high; got {show(value)}. "
            "A dict such as {'p1': (0.1, 0.9), 'p2': 0.5} gives each proportion its own"
        )
    return float(ends[0]), float(ends[1])


def read_region(data_type: type[Data], region: RegionLike) -> Region:
    """Check a region. A proportion that it does not name runs from 0 to 1."""
    names = TRUTH_NAMES[data_type][:2]
    if not isinstance(region, Mapping):
        return (_range("region", (0, 1) if region is None else region, False),) * len(names)
    for name in region:
        check_choice("each key of region", name, names)
    return tuple(_range(f"region[{name!r}]", region.get(name, (0, 1)), True) for name in names)


def where_defined(region: Region, contrast: Contrast) -> Region:
    """Return the region, for a ratio without the very edges of the square."""
    if not contrast.is_ratio:
        return region
    return tuple(map(tuple, np.clip(region, _FROM_THE_EDGE, 1 - _FROM_THE_EDGE).tolist()))


def first_given(contrast: Contrast, value: Floats, p2: Floats | float) -> Floats:
    """Return the p1 that gives the contrast this value, even if it is no probability."""
    if contrast is DIFFERENCE:
        return p2 + value
    scaled = p2 * np.clip(value, 1 / _LARGEST_RATIO, _LARGEST_RATIO)
    return scaled if contrast is RATIO else scaled / (scaled + (1 - p2))


def second_given(contrast: Contrast, value: Floats, p1: Floats | float) -> Floats:
    """Return the p2 that gives the contrast this value, even if it is no probability."""
    mirrored = -value if contrast is DIFFERENCE else 1 / np.maximum(value, 1 / _LARGEST_RATIO)
    return first_given(contrast, mirrored, p1)


def span_of_second(contrast: Contrast, value: Floats, region: Region) -> tuple[Floats, Floats]:
    """Return the least and the greatest p2 in the region at which the contrast has this value."""
    low, high = (np.clip(second_given(contrast, value, p1), *region[1]) for p1 in region[0])
    return low, high


def crowd_ends(low: Floats | float, high: Floats | float, position: Floats) -> Floats:
    """Map [0, 1] to a range by the inverse arcsine transformation, which is dense at the ends."""
    return np.minimum(low + (high - low) * np.sin(np.pi / 2 * position) ** 2, high)


# The remaining functions are for pairs, whose conditional odds ratio is not fixed by p1 and p2.
# Let s be the probability of a discordant pair, and T the share of it that favours the first
# result. Then the ratio is the odds of T, p1 is p11 + sT, and p2 is p11 + s(1 − T).


def _least_part(region: Region) -> float:
    """Return the least T in a region whose ends lie inside (0, 1)."""
    (p1, _), (_, p2) = region
    if p1 < p2:
        return _FROM_THE_EDGE
    second_only = min(p2, 1 - p1)
    return (p1 - p2 + second_only) / (p1 - p2 + 2 * second_only)


def odds_across(region: Region, positions: Floats) -> Floats:
    """Return the odds at positions from 0, the least in the region, to 1, the greatest."""
    least, greatest = _least_part(region), 1 - _least_part(region[::-1])
    part = crowd_ends(least, max(least, greatest), positions)
    return part / (1 - part)


def truths_with_odds(odds: Floats, region: Region, in_s: Floats, in_p11: Floats) -> Proportions:
    """Return truths at positions from 0 to 1 in the range of s, and then in that of p11."""
    (low1, high1), (low2, high2) = region
    first, second = odds / (1 + odds), 1 / (1 + odds)
    most = np.minimum(min(high1, 1 - low2) / first, min(high2, 1 - low1) / second)
    # The distance s |2T − 1| between the margins has a range too, unless it is always 0.
    tilt = np.maximum(np.abs(first - second), _FROM_THE_EDGE)
    nearest = np.where(odds > 1, low1 - high2, low2 - high1)
    farthest = np.where(odds > 1, high1 - low2, high2 - low1)
    most = np.minimum(most, np.clip(farthest / tilt, tilt == _FROM_THE_EDGE, 1.0))
    s = crowd_ends(np.clip(nearest / tilt, _FROM_THE_EDGE * most, most), most, in_s)
    first_only, second_only = s * first, s * second
    lowest = np.maximum(np.maximum(low1 - first_only, low2 - second_only), 0.0)
    highest = np.minimum(np.minimum(high1 - first_only, high2 - second_only), 1 - s)
    p11 = crowd_ends(lowest, np.maximum(lowest, highest), in_p11)
    return {"p1": p11 + first_only, "p2": p11 + second_only, "p11": p11}
