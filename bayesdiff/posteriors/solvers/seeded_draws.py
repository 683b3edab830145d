"""Seeded draws from the posterior of a table."""

from collections.abc import Sequence

import numpy as np

from ...support.arrays import Floats, Ints
from ..distributions.law import Law

MOST_DRAWS = 10_000_000


def draw_table(
    law: Law, row: int, counts: Sequence[int | Ints], draws: int, seed: int, repeat: int = 0
) -> dict[str, Floats]:
    """Draw for one table, from a stream that depends only on the seed and on its counts.

    So a table gets the same draws alone, in an array or on another worker, and different tables
    get independent ones. `repeat` numbers the copies of a table within one array.
    """
    stream = np.random.SeedSequence(seed, spawn_key=(*map(int, np.array(counts).ravel()), repeat))
    return law.draw(np.random.default_rng(stream), np.full(draws, row))
