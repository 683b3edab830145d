"""Credible limits for an array of posteriors: each distinct one once, by the fastest valid path."""

import numpy as np

from ...numerics.blocks import map_blocks, slices
from ...support.arrays import Bools, Floats, distinct_rows
from ..distributions.difference import Difference
from ..distributions.effect import EffectLaw
from ..distributions.law import POSITIVE, Law, finite
from ..distributions.logarithm import Logarithm
from ..distributions.ratios import OddsRatio, Ratio
from .all_outcomes import shared_limits, shared_tails
from .hpd import shortest
from .quantiles import cut_tails

SEVERAL_MODES = (
    "the posterior has several modes; this is the shortest single interval, and hpd_region shows "
    "whether the highest-density region has several pieces"
)
ROWS_IN_BLOCK = 1024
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


def _oriented(law: Law, hpd: bool) -> tuple[Law, Bools]:
    """Return one of each table's symmetric forms, and where its limits are the mirror image.

    Swapping the groups mirrors any contrast. Swapping success and failure mirrors a difference and
    an odds ratio. The form taken has the smaller group first, or the one nearer an end, and its
    mean below a half.
    """
    contrast = law.positive if isinstance(law, Logarithm) else law
    mirrors = not (hpd and law.scale is POSITIVE)
    family = type(contrast)
    if family not in (Difference, OddsRatio) and not (family is Ratio and mirrors):
        return law, np.zeros(law.size, dtype=bool)
    a1, b1, a2, b2 = shapes = law.parameters
    near1, near2 = (a1, a2) if family is Ratio else (np.minimum(a1, b1), np.minimum(a2, b2))
    # With several modes there may be a tie, which must break as it does for one table.
    unimodal = law.is_unimodal()
    swap = unimodal & ((a1 + b1 > a2 + b2) | ((a1 + b1 == a2 + b2) & (near1 > near2)))
    a1, b1, a2, b2 = shapes = np.where(swap, shapes[[2, 3, 0, 1]], shapes)
    reflect = unimodal & (family is not Ratio) & ((a1 > b1) | ((a1 == b1) & (a2 > b2)))
    # The HPD interval of an odds ratio has no mirror image, but two mirrorings cancel.
    reflect = reflect if mirrors else swap
    oriented = family(np.where(reflect, shapes[[1, 0, 3, 2]], shapes))
    return (oriented if contrast is law else Logarithm(oriented)), swap ^ reflect


def credible_limits(
    law: Law, level: float, hpd: bool, log_scale: bool = False
) -> tuple[Floats, Bools]:
    """Return the HPD or equal-tailed limits (2, size), and which HPD rows have several modes.

    With `log_scale`, the HPD interval of a ratio is the one whose logs are closest together.
    """
    if log_scale and hpd:
        logs, several = credible_limits(Logarithm(law), level, hpd)
        return POSITIVE.to_value(logs), several
    if hpd and level < _LOWEST_LEVEL:
        raise ValueError(
            f"level must be at least {_LOWEST_LEVEL} for an HPD interval; got {level}. "
            "Below that the densities at its limits cannot be told apart: use the mode"
        )
    if law.size == 1:
        return table_by_table(law, level, hpd)
    law, mirrored = _oriented(law, hpd)
    first, inverse = distinct_rows(*law.essentials())
    law = law.take(first)
    limits, several = shared_limits(law, level, hpd)
    if (rest := np.flatnonzero(np.isnan(limits[0]))).size:
        limits[:, rest], several[rest] = table_by_table(law.take(rest), level, hpd)
    limits = limits[:, inverse]
    with np.errstate(divide="ignore", over="ignore"):
        image = 1 / limits[::-1] if law.scale is POSITIVE else -limits[::-1]
    return np.where(mirrored, image, limits), several[inverse]


def tail_probabilities(law: Law, value: Floats | float) -> Floats:
    """Return the mass (2, size) below and above a value of the base contrast, for many tables.

    Under a prior on the effect, neighbouring tables share their work and the error is absolute,
    at most 2e-9. That suits a comparison with a threshold, but not the report of a tiny tail.
    """
    with np.errstate(divide="ignore"):
        z = finite(law.scale.to_coordinate(np.broadcast_to(value, law.size)))
    is_effect = isinstance(law, EffectLaw)
    below = shared_tails(law, z) if isinstance(law, EffectLaw) else np.full(law.size, np.nan)
    tails, rest = np.array([below, 1 - below]), np.flatnonzero(np.isnan(below))

    def solve(block: slice) -> None:
        rows = rest[block]
        tails[:, rows] = law.take(rows).at(z[rows], np.arange(rows.size), rough=is_effect)[2:]

    map_blocks(solve, slices(rest.size, ROWS_IN_BLOCK // len(law.parts())))
    return tails
