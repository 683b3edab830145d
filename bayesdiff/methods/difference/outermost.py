"""The lowest difference that an exact unconditional score test accepts.

The p-value is not monotone in the difference t: it jumps whenever a table overtakes the observed
one. So the search sweeps upward from -1, in three stages.

1. It skips a stretch [a, b] if a bound shows that all of it is rejected. Statistics fall with t,
   so a table that is ever as extreme as the observed one has at a at least the latter's statistic
   at b; and that set is most probable at b.
2. A very short stretch that cannot be skipped is cut wherever a table enters or leaves.
3. In the first piece with an accepted end the set is fixed, and the p-value's root is the limit.

A two-sided test has a second tail, which is the first tail at -t of the tables with successes and
failures exchanged. Arrays of staircases have the axes row, tail and x2.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ...arrays import Bools, Floats, Ints
from ...numerics.roots import find_root
from .nuisance import Nuisance, exceeds, supremum
from .ordering import score_statistic, staircases

# Statistics this close, relatively, are tied; their rounding errors are a thousand times smaller.
_TIE = 1e-12
# At ±1 the statistics are infinite.
_EDGE = 1 - 2.0**-40


class Pieces(NamedTuple):
    """Stretches of t, each with the fixed set of tables at least as extreme as its row's."""

    rows: Ints
    start: Floats
    end: Floats
    sets: Ints

    def take(self, index: Ints | Bools) -> "Pieces":
        return Pieces(self.rows[index], self.start[index], self.end[index], self.sets[index])


def tail_probabilities(nuisance: Nuisance, sets: Ints, rising: Floats, falling: Floats) -> Floats:
    """Return by node the first tail's probability at `rising` plus the second's at `falling`."""
    values = nuisance.probabilities(rising, sets[:, 0])
    if sets.shape[1] == 2:
        values += nuisance.probabilities(-falling, sets[:, 1])[:, ::-1]
    return values


def first_accepted(nuisance: Nuisance, pieces: Pieces, alpha: float) -> Floats:
    """Return where in each piece the p-value rises through `alpha`."""

    def excess(t: Floats, rows: Ints) -> Floats:
        p_value = supremum(tail_probabilities(nuisance, pieces.sets[rows], t, t))
        return special.ndtri(np.minimum(p_value, 1)) - special.ndtri(alpha)

    return find_root(excess, pieces.start, pieces.end, absolute=1e-15, residual=1e-13)


class Sweep:
    """The search for the lower limits of tables that share their sample sizes."""

    def __init__(self, nuisance: Nuisance, x1: Ints, x2: Ints, alpha: float, tails: int) -> None:
        self.nuisance, self.n1, self.n2 = nuisance, nuisance.n1, nuisance.n2
        self.x1, self.x2, self.alpha, self.signs = x1, x2, alpha, np.array([1, -1])[:tails]
        # A power of two, so that tables share their trial values, and 0 is one of them.
        self.shortest = 2.0 ** -max(10, (16 * (self.n1 + self.n2)).bit_length())

    def lower_limits(self) -> Floats:
        limits = np.full(self.x1.size, np.nan)
        start, width = np.full(limits.size, -1.0), np.full(limits.size, 2.0**-4)
        while (rows := np.flatnonzero(np.isnan(limits))).size:
            self._skip(rows, start, width)
            ends = np.clip([start[rows], start[rows] + self.shortest], -_EDGE, _EDGE)
            found = self._first_accepted_piece(rows, *ends)
            limits[found.rows] = first_accepted(self.nuisance, found, self.alpha)
            start[rows] += self.shortest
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

    def _accepts_an_end(self, pieces: Pieces) -> Bools:
        accepted = self._accepts(pieces.sets, pieces.end, pieces.end)
        if self.signs.size == 2:
            rest = pieces.take(~accepted)
            accepted[~accepted] = self._accepts(rest.sets, rest.start, rest.start)
        return accepted

    def _skip(self, rows: Ints, start: Floats, width: Floats) -> None:
        """Move each `start` up to the next shortest stretch that the bound cannot rule out."""
        while rows.size:
            a, b = np.clip([start[rows], start[rows] + width[rows]], -_EDGE, _EDGE)
            in_doubt = self._accepts(self._sets(self._threshold(rows, b), a, b), b, a) | (
                b == _EDGE
            )
            passed, stuck = rows[~in_doubt], in_doubt & (width[rows] == self.shortest)
            start[passed] += width[passed]
            width[passed] *= np.where(start[passed] % (2 * width[passed]) == 0, 2, 1)
            width[rows[in_doubt & ~stuck]] /= 2
            rows = rows[~stuck]

    def _first_accepted_piece(self, rows: Ints, a: Floats, b: Floats) -> Pieces:
        """Return the first piece of [a, b] with an accepted end, for the rows that have one."""
        at_a, at_b = (self._sets(self._threshold(rows, t), t, t) for t in (a, b))
        possible = self._accepts_an_end(Pieces(rows, a, b, np.minimum(at_a, at_b)))
        pieces = self._cut(Pieces(rows, a, b, at_a).take(possible), at_b[possible])
        accepted = pieces.take(self._accepts_an_end(pieces))
        return accepted.take(np.unique(accepted.rows, return_index=True)[1])

    def _cut(self, whole: Pieces, at_end: Ints) -> Pieces:
        """Cut stretches, in order, wherever a table enters or leaves the set."""
        change = at_end - whole.sets
        owner, tail, x2 = np.nonzero(change)
        counts = np.abs(change[owner, tail, x2])
        owner, tail, x2 = (np.repeat(each, counts) for each in (owner, tail, x2))
        depth = np.arange(owner.size) - np.repeat(np.cumsum(counts) - counts, counts)
        x1 = np.minimum(whole.sets, at_end)[owner, tail, x2] + depth
        step = np.sign(change[owner, tail, x2])

        def crossed(t: Floats, i: Ints) -> Floats:
            statistic = score_statistic(x1[i], self.n1, x2[i], self.n2, self.signs[tail[i]] * t)
            return step[i] * (self._threshold(whole.rows[owner[i]], t) - statistic)

        times = find_root(crossed, whole.start[owner], whole.end[owner], absolute=1e-16)
        # Each stretch gives one piece from its start, and one from each crossing.
        count = whole.rows.size
        moves = np.zeros((count + owner.size, *change.shape[1:]), dtype=np.intp)
        moves[count + np.arange(owner.size), tail, x2] = step
        owners, starts = np.r_[np.arange(count), owner], np.r_[whole.start, times]
        order = np.lexsort((starts, owners))
        owners, starts, moved = owners[order], starts[order], moves[order].cumsum(axis=0)
        sets = (whole.sets - moved[order < count])[owners] + moved
        is_last = np.roll(order < count, -1)
        ends = np.where(is_last, whole.end[owners], np.roll(starts, -1))
        return Pieces(whole.rows[owners], starts, ends, sets)
