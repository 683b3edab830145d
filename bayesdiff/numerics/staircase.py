"""The edge of a region that, in each column of a grid, holds every row from some row on."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Bools, Floats, Ints

Predicate = Callable[[Ints, Ints], Bools]

# With many columns, a few go first and show how the guess errs.
_FEWEST_TO_SCOUT, _SCOUT_EVERY = 256, 24


def trace_edge(holds: Predicate, guess: ArrayLike, lowest: ArrayLike, highest: ArrayLike) -> Ints:
    """Return each column's first row from `lowest` to `highest` that holds, or ``highest + 1``.

    ``holds(rows, columns)`` judges some cells, whose columns are positions in the 1-D `guess`. Up
    each column it must be false and then true. No cell is asked about twice, or out of bounds.

    `guess` is where the edge is thought to cross each column: 6.3 stands for a first row of 7. It
    affects only the work, which is two cells a column if it is right, and grows as the log of its
    error. An error that changes slowly from column to column is mostly removed.
    """
    guess, lowest, highest = np.broadcast_arrays(np.asarray(guess, dtype=float), lowest, highest)
    guess = np.clip(np.where(np.isnan(guess), lowest, guess), lowest - 0.5, highest + 0.5)
    columns = np.arange(guess.size)
    if guess.size < _FEWEST_TO_SCOUT:
        return _search(holds, columns, guess, lowest, highest)
    is_scout = (columns % _SCOUT_EVERY == 0) | (columns == columns[-1])
    scouts, rest = columns[is_scout], columns[~is_scout]
    edge = np.empty(guess.size, dtype=np.int64)
    edge[scouts] = _search(holds, scouts, guess[scouts], lowest[scouts], highest[scouts])
    error = edge[scouts] - 0.5 - guess[scouts]
    shift = np.interp(rest, scouts, np.where(np.abs(error) > 0.5, error, 0.0))
    edge[rest] = _search(holds, rest, guess[rest] + shift, lowest[rest], highest[rest])
    return edge


def _search(holds: Predicate, columns: Ints, guess: Floats, lowest: Ints, highest: Ints) -> Ints:
    """Try the rows on both sides of the guess, then walk away in doubling steps, then bisect."""
    fails, passes = lowest.astype(np.int64) - 1, highest.astype(np.int64) + 1

    def judge(rows: Ints, which: Ints) -> None:
        is_new = (fails[which] < rows) & (rows < passes[which])
        if is_new.any():
            rows, which = rows[is_new], which[is_new]
            verdicts = np.asarray(holds(rows, columns[which]), dtype=bool)
            np.minimum.at(passes, which[verdicts], rows[verdicts])
            np.maximum.at(fails, which[~verdicts], rows[~verdicts])

    start = np.clip(np.ceil(guess), lowest, passes).astype(np.int64)
    judge(np.concatenate([start - 1, start]), np.tile(np.arange(columns.size), 2))
    step = 1
    while (which := np.flatnonzero(passes - fails > 1)).size:
        below, above = fails[which], passes[which]
        middle = (below + above) // 2
        upward, downward = np.minimum(below + step, middle), np.maximum(above - step, middle)
        judge(np.where(below >= start[which], upward, downward), which)
        step = min(2 * step, 2**40)
    return passes
