"""The paired truths, within a region of p1 and p2, that share a conditional odds ratio.

The margins do not settle that ratio. With s the chance of a discordant pair and T the part of it
that favours the first result, the ratio is the odds of T, p1 is p11 + sT and p2 is p11 + s(1 − T).
"""

import numpy as np

from ..designs.outcomes import Proportions
from ..support.arrays import Floats
from .regions import Region, crowd_ends

# Odds of 0, of infinity and of 0/0 are approached this closely.
_NEARLY_NONE = 1e-12


def _least_part(region: Region) -> float:
    """Return the least T in a region whose ends lie inside (0, 1)."""
    (p1, _), (_, p2) = region
    if p1 < p2:
        return _NEARLY_NONE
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
    tilt = np.maximum(np.abs(first - second), _NEARLY_NONE)
    nearest = np.where(odds > 1, low1 - high2, low2 - high1)
    farthest = np.where(odds > 1, high1 - low2, high2 - low1)
    most = np.minimum(most, np.clip(farthest / tilt, tilt == _NEARLY_NONE, 1.0))
    s = crowd_ends(np.clip(nearest / tilt, _NEARLY_NONE * most, most), most, in_s)
    first_only, second_only = s * first, s * second
    lowest = np.maximum(np.maximum(low1 - first_only, low2 - second_only), 0.0)
    highest = np.minimum(np.minimum(high1 - first_only, high2 - second_only), 1 - s)
    p11 = crowd_ends(lowest, np.maximum(lowest, highest), in_p11)
    return {"p1": p11 + first_only, "p2": p11 + second_only, "p11": p11}
