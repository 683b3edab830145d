"""Melded intervals, which join the Clopper–Pearson limits of two proportions.

A Clopper–Pearson limit is a quantile of a Beta variable: Beta(x, n − x + 1) for the lower one and
Beta(x + 1, n − x) for the upper. A melded limit is that quantile of a contrast of two such
variables, each taken from the conservative side, so the code for posteriors computes it. A shape
of 0 makes a variable the constant 0 or 1, and leaves a quantile of the other.

That their coverage is at least the level rests on numerical evidence, not on a proof.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from ..contrasts import DIFFERENCE, ODDS_RATIO, RATIO, Contrast
from ..data import Paired, TwoSample, floats_of
from ..numerics.beta import lower_tail
from ..numerics.blocks import map_blocks, slices
from ..posteriors.distributions.curve import Terms
from ..posteriors.distributions.difference import Difference
from ..posteriors.distributions.law import Law
from ..posteriors.distributions.paired import PairedDifference
from ..posteriors.distributions.ratios import OddsRatio, Ratio
from ..posteriors.solvers.limits import ROWS_IN_BLOCK
from ..posteriors.solvers.quantiles import quantiles
from ..support.arrays import Floats, Limits
from .cases import both_ways
from .one_sample import beta_quantile
from .ratios import from_lower_limit
from .registry import register

MAX_TRIALS = 10**10
# Where the exact test's p-value is just α/2 the limit is the null value, and rounding must not
# put it on either side.
_TIE = 1e-12


def _check_size(largest_group: int, tables: int, options: Mapping[str, Any]) -> None:
    if largest_group > MAX_TRIALS:
        raise ValueError(
            f"method 'melded' takes at most {MAX_TRIALS:,} trials in a group; "
            f"got {largest_group:,}. At that size use a large-sample method such as 'scas'"
        )


def _quantile(family: type[Law], shapes: Floats, tail: float) -> Floats:
    """Return the value with this mass below it, for each column of shapes."""

    def solve(block: slice) -> Floats:
        law = family(shapes[:, block])
        rows, below = np.arange(law.size), np.full(law.size, tail)
        z = quantiles(law, rows, below, 1 - below)
        # That search stops near ten digits. One more step of Newton's method gives the rest.
        local = law.at(z, rows)
        z -= (local.below - tail) * np.exp(-local.log_density - law.scale.log_stretch(z))
        return law.scale.to_value(np.where(np.abs(z) < _TIE * law.spread(rows), 0.0, z))

    if not shapes.size:
        return np.empty(0)
    return np.concatenate(map_blocks(solve, slices(shapes.shape[1], ROWS_IN_BLOCK)))


def _difference_lower(tail: float, x1: Floats, y1: Floats, x2: Floats, y2: Floats) -> Floats:
    found, both = np.full(x1.size, -1.0), (x1 > 0) & (y2 > 0)
    found[both] = _quantile(Difference, np.array([x1, y1 + 1, x2 + 1, y2])[:, both], tail)
    # The difference is p1 + (1 − p2) − 1, and here one of those two terms is 0.
    one = (x1 > 0) ^ (y2 > 0)
    count, others = np.where(x1 > 0, [x1, y1], [y2, x2])[:, one]
    found[one] = -special.expit(-beta_quantile(count, others + 1, tail))
    return found


def _ratio_lower(
    contrast: Contrast, tail: float, x1: Floats, y1: Floats, x2: Floats, y2: Floats
) -> Floats:
    found, both = np.empty(x1.size), y2 > 0
    family = Ratio if contrast is RATIO else OddsRatio
    found[both] = _quantile(family, np.array([x1, y1 + 1, x2 + 1, y2])[:, both], tail)
    found[~both] = special.expit(beta_quantile(x1[~both], y1[~both] + 1, tail))
    return found


def _two_sample(contrast: Contrast, data: TwoSample, level: float) -> Limits:
    tail = (1 - level) / 2
    if contrast is not DIFFERENCE:
        return from_lower_limit(data, contrast, partial(_ratio_lower, contrast, tail))
    x1, n1, x2, n2 = floats_of(data)
    first, second = (x1, n1 - x1), (x2, n2 - x2)
    lower, mirrored = both_ways(partial(_difference_lower, tail), first + second, second + first)
    return lower, 0.0 - mirrored


for _contrast in (DIFFERENCE, RATIO, ODDS_RATIO):
    register(
        "melded",
        TwoSample,
        _contrast,
        family="melded",
        formula="the lower limit is the α/2 quantile of the contrast of Beta(x1, n1 − x1 + 1) and "
        "Beta(x2 + 1, n2 − x2); the upper mirrors it",
        reference="Fay, Proschan and Brittain (2015)",
        allows_empty=True,
        seconds_per_table=1e-4,
        check_size=_check_size,
    )(partial(_two_sample, _contrast))


class _FewerDiscordant(PairedDifference):
    """S (2T − 1) with the first shape of S one lower, for its quantiles only.

    The parent's moments are then a little off, but they only start the search.
    """

    def curve(self, z: Floats, parameters: Floats) -> tuple[Floats, Floats, Terms, Terms]:
        a, b, logs, rates = super().curve(z, parameters)
        return a - np.array([[1], [0]]), b, logs, rates


def _paired_lower(tail: float, b: Floats, c: Floats, ties: Floats) -> Floats:
    """Return the quantile of S (2T − 1), for the discordant share S and b's part T of it."""
    found, some = np.full(b.size, -1.0), b > 0
    # A positive limit is least with the lower variable for S, and a negative one with the upper.
    ahead = some & (lower_tail(np.maximum(b, 1), c + 1, 0 * b) < tail)
    shapes = np.array([ties + ahead, b, c + 1, 0 * b])
    found[ahead] = _quantile(_FewerDiscordant, shapes[:, ahead], tail)
    rows = some & ~ahead & (ties > 0)
    found[rows] = _quantile(PairedDifference, shapes[:, rows], tail)
    rows = some & ~ahead & (ties == 0)
    log_odds = beta_quantile(b[rows], c[rows] + 1, tail)
    found[rows] = np.where(log_odds > -_TIE, 0.0, np.tanh(log_odds / 2))
    rows = ~some & (ties > 0)
    found[rows] = -special.expit(-beta_quantile(ties[rows], c[rows] + 1, tail))
    return found


@register(
    "melded",
    Paired,
    family="melded",
    discordant_only=True,
    formula="the lower limit is the α/2 quantile of S(2T − 1), with T ~ Beta(b, c + 1) and S the "
    "cautious clopper-pearson variable for b + c of n; the upper mirrors it",
    reference="Fay and Lumbard (2021)",
    allows_empty=True,
    seconds_per_table=2e-5,
    check_size=_check_size,
)
def melded_pairs(data: Paired, level: float) -> Limits:
    both, b, c, neither = floats_of(data)
    ties, solve = both + neither, partial(_paired_lower, (1 - level) / 2)
    lower, mirrored = both_ways(solve, (b, c, ties), (c, b, ties))
    return lower, 0.0 - mirrored
