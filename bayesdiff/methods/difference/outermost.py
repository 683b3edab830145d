"""The lowest difference that an exact unconditional score test accepts.

The p-value is not monotone in the difference t: it jumps whenever a table overtakes the observed
one. So the search sweeps upward from -1, in three stages.

1. It skips a stretch [a, b] if a bound shows that all of it is rejected. Statistics fall with t,
   so a table that is ever as extreme as the observed one has at a at least the latter's statistic
   at b; and that set is most probable at b.
2. A very short stretch that cannot be skipped is cut wherever a table enters or leaves, even
   for a moment.
3. In the first segment with an accepted end the set is fixed, and the p-value's root is the limit.

A two-sided test has a second tail, which is the first tail at -t of the tables with successes and
failures exchanged. Arrays of staircases have the axes row, tail and x2.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ...numerics.roots import find_root
from ...support.arrays import Bools, Floats, Ints, Limits
from .crossings import sign_changes
from .nuisance import Nuisance, exceeds, supremum
from .ordering import score_statistic, staircases

# Statistics this close, relatively, are tied; their rounding errors are a thousand times smaller.
_TIE = 1e-12
# At ±1 the statistics are infinite.
_EDGE = 1 - 2.0**-40


class Segments(NamedTuple):
    """Stretches of t, each with the fixed set of tables at least as extreme as its row's."""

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


class Sweep:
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
        """Return the ends of the next short stretch that the bound cannot reject."""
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
        """Cut each stretch, in order, wherever a table enters or leaves the set."""
        ever = self._sets(self._threshold(rows, b), a, b)
        sets = self._sets(self._threshold(rows, a), b, a)
        # The tables between those two staircases are in the set for part of the stretch at most.
        counts = np.maximum(sets - ever, 0).ravel()
        column = np.repeat(np.arange(counts.size), counts)
        x1 = ever.ravel()[column] + np.arange(column.size) - np.searchsorted(column, column)
        owner, tail, x2 = np.unravel_index(column, sets.shape)

        def lead(t: Floats, i: Ints) -> Floats:
            statistic = score_statistic(x1[i], self.n1, x2[i], self.n2, self.signs[tail[i]] * t)
            return statistic - self._threshold(rows[owner[i]], t)

        inside, table, times, rises = sign_changes(lead, a[owner], b[owner])
        np.subtract.at(sets, (owner, tail, x2), inside)
        # Each stretch gives one segment from its start, and one from each crossing.
        moves = np.zeros((rows.size + table.size, *sets.shape[1:]), dtype=np.intp)
        moves[rows.size + np.arange(table.size), tail[table], x2[table]] = np.where(rises, -1, 1)
        owners, starts = np.r_[np.arange(rows.size), owner[table]], np.r_[a, times]
        order = np.lexsort((starts, owners))
        owners, starts, moved = owners[order], starts[order], moves[order].cumsum(axis=0)
        is_first = order < rows.size
        ends = np.where(np.roll(is_first, -1), b[owners], np.roll(starts, -1))
        return Segments(rows[owners], starts, ends, (sets - moved[is_first])[owners] + moved)
