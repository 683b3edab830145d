"""The lowest difference that an exact unconditional score test accepts (Chan and Zhang 1999).

The p-value is not monotone in the trial difference t: it jumps whenever another table becomes as
extreme as the observed one. So the search moves upward from -1, in three stages.

1. It skips an interval [a, b] if an upper bound on the p-value rejects all of it. Score statistics
   fall as t rises. So any table that is as extreme as the observed one somewhere in [a, b] has a
   statistic at a that is at least the observed statistic at b, and that set is most probable at b.
2. A very short interval that cannot be skipped is cut wherever a table enters or leaves the tail.
3. In the first segment with an accepted end the tail is fixed, and the limit is where its
   probability equals α.

A two-sided test has a second tail, which is the first tail at -t of the tables with successes and
failures exchanged. Arrays of staircases (see `nuisance`) have the axes row, tail and x2.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ...numerics.roots import find_root
from ...support.arrays import Bools, Floats, Ints, Limits
from ..cases import batches
from .nuisance import Nuisance, exceeds, supremum

_TINY = 1e-150


def _smaller_proportion(
    low: Floats, n_low: Floats, high: Floats, n_high: Floats, size: Floats
) -> Floats:
    """Return the most likely v, given `low` successes at proportion v and `high` at v + size."""
    room, total = 1 - size, n_low + n_high
    # The likelihood equation is the cubic v³ + 3b v² + c v + d = 0, and its middle root is wanted.
    b = (size * (total + n_low) - total - low - high) / (3 * total)
    c = ((n_low * size - total - 2 * low) * size + low + high) / total
    d = low * size * room / total
    radius = np.sqrt(np.maximum(b * b - c / 3, 1e-100))
    cosine = np.clip((b * b * b - b * c / 2 + d / 2) / (radius * radius * radius), -1, 1)
    v = np.clip(2 * radius * np.cos((np.pi + np.arccos(cosine)) / 3) - b, 0, room)
    # Where a cell is empty two roots can meet, and half the digits are lost. This restores them.
    slope = bend = np.zeros_like(v)
    cells = (low, v), (high, v + size), (high - n_high, room - v), (low - n_low, 1 - v)
    for signed_count, probability in cells:
        inverse = 1 / np.maximum(probability, _TINY)
        term = signed_count * inverse
        slope, bend = slope + term, bend + np.abs(term) * inverse
    return np.clip(v + slope / bend, 0, room)


def score_statistic(x1: Ints, n1: int, x2: Ints, n2: int, t: Floats) -> Floats:
    """Return (d - t)/√V(q1, q2), which rises with x1 and falls with x2 and with t."""
    if n1 == n2:
        # These two tables tie at every t; computing only one of them makes the tie exact.
        excess = np.maximum(x1 + x2 - n1, 0)
        x1, x2 = x1 - excess, x2 - excess
    ahead, size = t >= 0, np.abs(t)
    high, low = np.where(ahead, x1, x2).astype(float), np.where(ahead, x2, x1).astype(float)
    n_high, n_low = np.where(ahead, n1, n2), np.where(ahead, n2, n1)
    v = _smaller_proportion(low, n_low, high, n_high, size)
    variance = (v + size) * (1 - size - v) / n_high + v * (1 - v) / n_low
    return ((x1 * n2 - x2 * n1) / (n1 * n2) - t) / np.sqrt(np.maximum(variance, _TINY))


def staircases(n1: int, n2: int, t: Floats, least: Floats) -> Ints:
    """Return for each row and each x2 the first x1 whose statistic at `t` is at least `least`."""
    found, x2 = np.empty((t.size, n2 + 1), dtype=np.intp), np.arange(n2 + 1)
    distinct, which, sharing = np.unique(t, return_inverse=True, return_counts=True)
    rounds = (n1 + 1).bit_length()
    # Where enough rows share a t, one table of all its statistics is cheaper than their searches.
    shared = sharing * rounds > n1
    for index in np.flatnonzero(shared):
        rows = np.flatnonzero(which == index)
        table = score_statistic(np.arange(n1 + 1), n1, x2[:, None], n2, distinct[index])
        found[rows] = np.transpose([column.searchsorted(least[rows]) for column in table])
    alone = np.flatnonzero(~shared[which])
    for rows in (alone[batch] for batch in batches(alone.size, 20 * (n2 + 1))):
        too_low = np.zeros((rows.size, n2 + 1), dtype=np.intp)
        for power in reversed(range(rounds)):
            trial = np.minimum(too_low + 2**power, n1 + 1)
            statistic = score_statistic(trial - 1, n1, x2, n2, t[rows, None])
            too_low = np.where(statistic < least[rows, None], trial, too_low)
        found[rows] = too_low
    return found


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
        # A maximum between grid points exceeds them by at most twice the largest step in value.
        may_cross = ~crossed & (highest + 2 * np.abs(np.diff(values)).max(axis=1) >= 0)
        a, b = (points[each, np.clip(best + step, 0, _POINTS - 1)][may_cross] for step in (-1, 1))
        rows = rows[may_cross]
    return found


def sign_changes(function: Callable[[Floats, Ints], Floats], a: Floats, b: Floats) -> SignChanges:
    """Return where ``function(t, rows)``, with at most one turning point, crosses 0 in [a, b]."""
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


# Statistics this close, relatively, are tied; their rounding errors are a thousand times smaller.
_TIE = 1e-12
# At ±1 the statistics are infinite.
_EDGE = 1 - 2.0**-40


class Segments(NamedTuple):
    """Intervals of t, each with the fixed set of tables at least as extreme as its row's."""

    rows: Ints
    start: Floats
    end: Floats
    sets: Ints

    def take(self, index: Ints | Bools) -> "Segments":
        return Segments(self.rows[index], self.start[index], self.end[index], self.sets[index])


def tail_probabilities(nuisance: Nuisance, sets: Ints, rising: Floats, falling: Floats) -> Floats:
    """Return by node the first tail's probability at `rising` plus the second's at `falling`."""
    values = nuisance.probabilities(rising, sets[:, 0])
    if sets.shape[1] == 2:
        values += nuisance.probabilities(-falling, sets[:, 1])[:, ::-1]
    return values


def first_accepted(nuisance: Nuisance, segments: Segments, alpha: float) -> Floats:
    """Return where in each segment the p-value rises through `alpha`."""

    def excess(t: Floats, rows: Ints) -> Floats:
        p_value = supremum(tail_probabilities(nuisance, segments.sets[rows], t, t))
        return special.ndtri(np.minimum(p_value, 1)) - special.ndtri(alpha)

    return find_root(excess, segments.start, segments.end, absolute=1e-15, residual=1e-13)


class ScoreSearch:
    """The search for the lower limits of tables that share their sample sizes."""

    def __init__(self, nuisance: Nuisance, x1: Ints, x2: Ints, alpha: float, tails: int) -> None:
        self.nuisance, self.n1, self.n2 = nuisance, nuisance.n1, nuisance.n2
        self.x1, self.x2, self.alpha, self.signs = x1, x2, alpha, np.array([1, -1])[:tails]
        # A power of two, so that tables share their trial values, and 0 is one of them.
        self.shortest = 2.0 ** -max(10, (32 * (self.n1 + self.n2)).bit_length())

    def lower_limits(self) -> Floats:
        # Within this of -1, all tables but the lowest together have a probability below alpha.
        margin = max(2 ** np.floor(np.log2(self.alpha / (4 * (self.n1 + self.n2)))), 1 - _EDGE)
        limits, start = np.full(self.x1.size, np.nan), np.full(self.x1.size, margin - 1)
        while (rows := np.flatnonzero(np.isnan(limits))).size:
            a, b = self._skip(rows, start[rows])
            found = self._first_accepted_segment(rows, a, np.minimum(b, _EDGE))
            limits[found.rows] = first_accepted(self.nuisance, found, self.alpha)
            start[rows] = b
            limits[np.isnan(limits) & (start >= 1)] = 1.0
        # Many tables tie at 0, and the allowance for ties must not move a limit off it.
        return np.select([limits <= -_EDGE, np.abs(limits) < 1e-10], [-1.0, 0.0], limits)

    def _threshold(self, rows: Ints, t: Floats) -> Floats:
        """Return the least statistic that counts as at least as extreme as the observed one."""
        observed = score_statistic(self.x1[rows], self.n1, self.x2[rows], self.n2, t)
        return observed - _TIE * (1 + np.abs(observed))

    def _sets(self, least: Floats, rising: Floats, falling: Floats) -> Ints:
        trials = (rising, -falling)[: self.signs.size]
        return np.stack([staircases(self.n1, self.n2, t, least) for t in trials], axis=1)

    def _accepts(self, sets: Ints, rising: Floats, falling: Floats) -> Bools:
        return exceeds(tail_probabilities(self.nuisance, sets, rising, falling), self.alpha)

    def _accepts_an_end(self, segments: Segments) -> Bools:
        accepted = self._accepts(segments.sets, segments.end, segments.end)
        if self.signs.size == 2:
            rest = segments.take(~accepted)
            accepted[~accepted] = self._accepts(rest.sets, rest.start, rest.start)
        return accepted

    def _skip(self, rows: Ints, start: Floats) -> Limits:
        """Return the ends of the next short interval that the bound cannot reject."""
        width, passed_before = np.minimum(self.shortest, 1 + start), np.ones(rows.size, dtype=bool)
        active = np.arange(rows.size)
        while active.size:
            a, b = start[active], np.minimum(start[active] + width[active], _EDGE)
            ever = self._sets(self._threshold(rows[active], b), a, b)
            in_doubt = self._accepts(ever, b, a) | (b == _EDGE)
            passed, stuck = active[~in_doubt], in_doubt & (width[active] <= self.shortest)
            start[passed] += width[passed]
            width[passed[passed_before[passed] & (start[passed] % (2 * width[passed]) == 0)]] *= 2
            width[active[in_doubt & ~stuck]] /= 2
            passed_before[active] = ~in_doubt
            active = active[~stuck]
        return start, start + width

    def _first_accepted_segment(self, rows: Ints, a: Floats, b: Floats) -> Segments:
        """Return the first segment of [a, b] with an accepted end, for the rows that have one."""
        segments = self._cut(rows, a, b)
        union = np.minimum.reduceat(segments.sets, np.searchsorted(segments.rows, rows))
        segments = segments.take(
            np.isin(segments.rows, rows[self._accepts_an_end(Segments(rows, a, b, union))])
        )
        accepted = segments.take(self._accepts_an_end(segments))
        return accepted.take(np.unique(accepted.rows, return_index=True)[1])

    def _cut(self, rows: Ints, a: Floats, b: Floats) -> Segments:
        """Cut each interval, in order, wherever a table enters or leaves the set."""
        ever = self._sets(self._threshold(rows, b), a, b)
        sets = self._sets(self._threshold(rows, a), b, a)
        # The tables between those two staircases are in the set for part of the interval at most.
        counts = np.maximum(sets - ever, 0).ravel()
        column = np.repeat(np.arange(counts.size), counts)
        x1 = ever.ravel()[column] + np.arange(column.size) - np.searchsorted(column, column)
        owner, tail, x2 = np.unravel_index(column, sets.shape)

        def lead(t: Floats, i: Ints) -> Floats:
            statistic = score_statistic(x1[i], self.n1, x2[i], self.n2, self.signs[tail[i]] * t)
            return statistic - self._threshold(rows[owner[i]], t)

        inside, table, times, rises = sign_changes(lead, a[owner], b[owner])
        np.subtract.at(sets, (owner, tail, x2), inside)
        # Each interval gives one segment from its start, and one from each crossing.
        moves = np.zeros((rows.size + table.size, *sets.shape[1:]), dtype=np.intp)
        moves[rows.size + np.arange(table.size), tail[table], x2[table]] = np.where(rises, -1, 1)
        owners, starts = np.r_[np.arange(rows.size), owner[table]], np.r_[a, times]
        order = np.lexsort((starts, owners))
        owners, starts, moved = owners[order], starts[order], moves[order].cumsum(axis=0)
        is_first = order < rows.size
        ends = np.where(np.roll(is_first, -1), b[owners], np.roll(starts, -1))
        return Segments(rows[owners], starts, ends, (sets - moved[is_first])[owners] + moved)
