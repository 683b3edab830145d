"""Laud's skewness-corrected score intervals for the ratio and the odds ratio.

As for the uncorrected ones, the most likely table at a trial value below the estimate is the
observed one with m successes moved from the first group to the second. The search runs in the
logit of m's share of its range, which keeps the digits of both m and what is left.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from ...contrasts import ODDS_RATIO, RATIO, Contrast
from ...data import TwoSample
from ...numerics.roots import find_root
from ...support.arrays import Floats, Ints, Limits
from ..normal import critical_value
from ..registry import register
from ..skewness import corrected_excess
from .reciprocal import from_lower_limit

_NEAREST, _FARTHEST = -100.0, 150.0
# Without failures the first proportion stays at 1 until all its successes have moved, and only
# then falls. This fraction of a failure puts both stretches on one path.
_HARDLY_ANY = 1e-25


class _Fit(NamedTuple):
    """A trial value, with the score and its moments there."""

    value: Floats
    score: Floats
    variance: Floats
    third_moment: Floats


def _fit_ratio(logit: Floats, x1: Floats, y1: Floats, x2: Floats, y2: Floats) -> _Fit:
    n1, n2 = x1 + y1, x2 + y2
    moved, left = x1 * special.expit([logit, -logit])
    y1, gained = np.maximum(y1, _HARDLY_ANY), x2 + moved
    q1, q2 = left / (left + y1), gained / (gained + y2)
    # The score p1 − t p2 is divided by q1 throughout.
    v1, v2 = y1 / (n1 * left), y2 / (n2 * gained)
    third_moment = v1 * (y1 - left) / (n1 * left) - v2 * (y2 - gained) / (n2 * gained)
    return _Fit(q1 / q2, moved * (v1 + v2), v1 + v2, third_moment)


def _fit_odds_ratio(logit: Floats, x1: Floats, y1: Floats, x2: Floats, y2: Floats) -> _Fit:
    n1, n2, most = x1 + y1, x2 + y2, np.minimum(x1, y2)
    moved, left = most * special.expit([logit, -logit])
    q1, r1 = ((x1 - most) + left) / n1, (y1 + moved) / n1
    q2, r2 = (x2 + moved) / n2, ((y2 - most) + left) / n2
    u1, u2 = n1 * q1 * r1, n2 * q2 * r2
    variance, bias = 1 / u1 + 1 / u2, (q1 * r2 - q2 * r1) / (u1 + u2)
    third_moment = (r1 - q1) / u1**2 - (r2 - q2) / u2**2
    return _Fit(q1 * r2 / (q2 * r1), moved * variance - bias, variance, third_moment)


def _scas(contrast: Contrast, fit: Callable[..., _Fit], data: TwoSample, level: float) -> Limits:
    z = critical_value(level)

    def lower(*columns: Floats) -> Floats:
        cells = np.array(columns)
        total = cells.sum(axis=0)

        def excess(logit: Floats, rows: Ints) -> Floats:
            _, score, variance, third_moment = fit(logit, *cells[:, rows])
            variance = variance * (total[rows] / (total[rows] - 1))
            return np.arcsinh(corrected_excess(score, variance, third_moment, z))

        logit = find_root(excess, np.full(total.size, _NEAREST), _FARTHEST, absolute=1e-15)
        # With few successes at a high level the correction outgrows the score, and the values
        # nearest 0 are accepted.
        return np.where(logit < _FARTHEST, fit(logit, *cells).value, 0.0)

    return from_lower_limit(data, contrast, lower)


for _contrast, _fit, _also in (
    (RATIO, _fit_ratio, ""),
    (ODDS_RATIO, _fit_odds_ratio, "its bias and "),
):
    register(
        "scas",
        TwoSample,
        _contrast,
        family="score",
        formula=f"miettinen-nurminen with {_also}(z² − 1)/6 times the skewness taken from the "
        "statistic",
        reference="Laud (2017)" if _also else "Gart and Nam (1988); Laud (2017)",
        seconds_per_table=1e-5,
    )(partial(_scas, _contrast, _fit))
