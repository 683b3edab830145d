"""Large-sample intervals for the odds ratio."""

import numpy as np

from ...contrasts import ODDS_RATIO
from ...data import TwoSample, floats_of
from ...numerics.roots import find_root
from ...support.arrays import Floats, Ints, Limits
from ..normal import critical_value
from ..registry import register
from .reciprocal import from_lower_limit


@register(
    "woolf",
    TwoSample,
    ODDS_RATIO,
    family="wald",
    formula="exp(log odds ratio ± z √(sum of the reciprocals of the four cells))",
    reference="Woolf (1955)",
    peers={"statsmodels": "logit"},
    undefined="a cell is empty",
    by_default=True,
)
def woolf(data: TwoSample, level: float) -> Limits:
    x1, n1, x2, n2 = floats_of(data)
    x1, y1, x2, y2 = (np.where(cell > 0, cell, np.nan) for cell in (x1, n1 - x1, x2, n2 - x2))
    error = np.sqrt((1 / x1 + 1 / y1) + (1 / x2 + 1 / y2))
    ratio, factor = x1 * y2 / (x2 * y1), np.exp(critical_value(level) * error)
    return ratio / factor, ratio * factor


@register(
    "miettinen-nurminen",
    TwoSample,
    ODDS_RATIO,
    family="score",
    formula="all t at which Pearson's statistic against (q1, q2) is at most z² N/(N − 1)",
    reference="Miettinen and Nurminen (1985)",
    peers={"statsmodels": "score", "PropCIs": "orscoreci"},
    by_default=True,
    seconds_per_table=4e-6,
)
def miettinen_nurminen(data: TwoSample, level: float) -> Limits:
    def lower(x1: Floats, y1: Floats, x2: Floats, y2: Floats) -> Floats:
        total = x1 + y1 + x2 + y2
        critical = critical_value(level) * np.sqrt(total / (total - 1))

        def fitted(moved: Floats, rows: Ints | slice) -> Floats:
            """The fitted cells keep the margins, so one number moves all four."""
            cells = [x1[rows] - moved, y1[rows] + moved, x2[rows] + moved, y2[rows] - moved]
            return np.maximum(cells, 1e-60)

        def excess(moved: Floats, rows: Ints) -> Floats:
            return moved * np.sqrt((1 / fitted(moved, rows)).sum(axis=0)) - critical[rows]

        moved = find_root(excess, 0.0, np.minimum(x1, y2), absolute=1e-60)
        successes1, failures1, successes2, failures2 = fitted(moved, slice(None))
        return successes1 * failures2 / (failures1 * successes2)

    return from_lower_limit(data, ODDS_RATIO, lower)
