"""Every change of sign of functions that turn at most once between their bounds."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...numerics.roots import find_root
from ...support.arrays import Bools, Floats, Ints

# Each round narrows the search sixteenfold.
_POINTS, _ROUNDS = 33, 9


class SignChanges(NamedTuple):
    #: For each function, whether it starts at or above 0.
    starts_above: Bools
    #: For each change: of which function, where, and whether upward.
    rows: Ints
    places: Floats
    rises: Bools


def _other_side(
    function: Callable[[Floats, Ints], Floats], a: Floats, b: Floats, above: Bools
) -> Floats:
    """Return a point where each function is not on the side where it starts, or NaN."""
    found, rows = np.full(a.size, np.nan), np.arange(a.size)
    for _ in range(_ROUNDS):
        if not rows.size:
            break
        points, each = np.linspace(a, b, _POINTS, axis=1), np.arange(rows.size)
        values = function(points, rows[:, None]) * np.where(above[rows, None], -1, 1)
        best = values.argmax(axis=1)
        highest = values[each, best]
        crossed = np.where(above[rows], highest > 0, highest >= 0)
        found[rows[crossed]] = points[each, best][crossed]
        # A peak between two points, even a corner, is no higher than the steps around it allow.
        hopeful = ~crossed & (highest + 2 * np.abs(np.diff(values)).max(axis=1) >= 0)
        a, b = (points[each, np.clip(best + step, 0, _POINTS - 1)][hopeful] for step in (-1, 1))
        rows = rows[hopeful]
    return found


def sign_changes(function: Callable[[Floats, Ints], Floats], a: Floats, b: Floats) -> SignChanges:
    """Return where ``function(t, rows)`` crosses 0 between `a` and `b`, first crossings first."""
    everyone = np.arange(a.size)
    above, ends_above = function(a, everyone) >= 0, function(b, everyone) >= 0
    middle = np.where(above == ends_above, _other_side(function, a, b, above), b)
    once = np.flatnonzero(~np.isnan(middle))
    twice = once[(above == ends_above)[once]]
    rows, rises = np.r_[once, twice], np.r_[~above[once], above[twice]]
    places = find_root(
        lambda t, i: function(t, rows[i]) * np.where(rises[i], 1, -1),
        np.r_[a[once], middle[twice]],
        np.r_[middle[once], b[twice]],
        absolute=1e-16,
    )
    return SignChanges(above, rows, places, rises)
