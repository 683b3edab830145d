"""Credible limits for an array of posteriors: each distinct one once, by the fastest valid path."""

import numpy as np

from ...numerics.blocks import map_blocks, slices
from ...support.arrays import Bools, Floats, distinct_rows
from ..distributions.difference import Difference
from ..distributions.law import Law
from ..distributions.logarithm import Logarithm
from .all_outcomes import shared_limits
from .hpd import shortest
from .quantiles import cut_tails

SEVERAL_MODES = (
    "the posterior has several modes; this is the shortest single interval, and hpd_region shows "
    "whether the highest-density region has several pieces"
)
ROWS_IN_BLOCK = 1024
_FEWEST_TO_SHARE = 25
_LOWEST_LEVEL = 0.001


def table_by_table(law: Law, level: float, hpd: bool) -> tuple[Floats, Bools]:
    """Return what `credible_limits` does, by the general path alone."""

    def solve(block: slice) -> tuple[Floats, Bools]:
        part = law.take(np.arange(law.size)[block])
        if hpd:
            return shortest(part, level)
        tail = np.full(part.size, (1 - level) / 2)
        return cut_tails(part, np.arange(part.size), tail, tail), np.zeros(part.size, dtype=bool)

    z, several = zip(
        *map_blocks(solve, slices(law.size, ROWS_IN_BLOCK // len(law.parts()))), strict=True
    )
    return law.scale.to_value(np.concatenate(z, axis=1)), np.concatenate(several)


def _oriented(law: Difference) -> tuple[Difference, Bools]:
    """Return one of each table's four symmetric forms, and where its sign is the opposite.

    Swapping the groups negates the difference, and so does swapping success and failure. The
    form taken has the smaller group first, or the one nearer an end, and its mean below a half.
    """
    a1, b1, a2, b2 = shapes = law.parameters
    swap = (a1 + b1 > a2 + b2) | ((a1 + b1 == a2 + b2) & (np.minimum(a1, b1) > np.minimum(a2, b2)))
    # With several modes there may be a tie, which must break as it does for one table.
    unimodal = law.is_unimodal()
    a1, b1, a2, b2 = shapes = np.where(swap & unimodal, shapes[[2, 3, 0, 1]], shapes)
    reflect = (a1 > b1) | ((a1 == b1) & (a2 > b2))
    shapes = np.where(reflect & unimodal, shapes[[1, 0, 3, 2]], shapes)
    return Difference(shapes), (swap ^ reflect) & unimodal


def credible_limits(
    law: Law, level: float, hpd: bool, log_scale: bool = False
) -> tuple[Floats, Bools]:
    """Return the HPD or equal-tailed limits (2, size), and which HPD rows have several modes.

    With `log_scale`, the HPD interval of a ratio is the one whose logs are closest together.
    """
    if log_scale and hpd:
        logs, several = credible_limits(Logarithm(law), level, hpd)
        return np.exp(logs), several
    if hpd and level < _LOWEST_LEVEL:
        raise ValueError(
            f"level must be at least {_LOWEST_LEVEL} for an HPD interval; got {level}. "
            "Below that the densities at its limits cannot be told apart: use the mode"
        )
    if law.size == 1:
        return table_by_table(law, level, hpd)
    negated = np.zeros(law.size, dtype=bool)
    if isinstance(law, Difference):
        law, negated = _oriented(law)
    first, inverse = distinct_rows(*law.essentials())
    law = law.take(first)
    limits, several = np.full((2, law.size), np.nan), np.zeros(law.size, dtype=bool)
    if isinstance(law, Difference) and law.size >= _FEWEST_TO_SHARE:
        limits = shared_limits(law, level, hpd)
    if (rest := np.flatnonzero(np.isnan(limits[0]))).size:
        limits[:, rest], several[rest] = table_by_table(law.take(rest), level, hpd)
    limits = limits[:, inverse]
    return np.where(negated, -limits[::-1], limits), several[inverse]
