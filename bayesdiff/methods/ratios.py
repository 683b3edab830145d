"""Confidence intervals for the ratio and the odds ratio of two independent proportions.

Swapping the groups inverts a ratio, so each method needs only its lower limit. At a trial value
below the estimate, the restricted maximum-likelihood table is the observed one with some successes
moved from the first group to the second, and the score methods solve for that number.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from ..contrasts import ODDS_RATIO, RATIO, Contrast
from ..data import TwoSample, floats_of
from ..numerics.roots import find_root
from ..support.arrays import Floats, Ints, Limits
from .cases import batches, reciprocal_limits
from .normal import corrected_excess, critical_value, wilson_limits, wilson_reach
from .registry import register
from .score_test import score_test


def from_lower_limit(data: TwoSample, contrast: Contrast, lower: Callable[..., Floats]) -> Limits:
    """Return both limits from ``lower(x1, y1, x2, y2)``, where y counts failures.

    `lower` sees no table whose limit is 0 because the estimate is 0 or 0/0.
    """

    def anywhere(x1: Floats, y1: Floats, x2: Floats, y2: Floats) -> Floats:
        found = np.zeros_like(x1)
        positive = (x1 * y2 if contrast is ODDS_RATIO else x1) > 0
        found[positive] = lower(x1[positive], y1[positive], x2[positive], y2[positive])
        return found

    x1, n1, x2, n2 = floats_of(data)
    return reciprocal_limits(anywhere, (x1, n1 - x1, x2, n2 - x2), (x2, n2 - x2, x1, n1 - x1))


@register(
    "katz",
    TwoSample,
    RATIO,
    family="wald",
    formula="exp(log(p1/p2) ± z √(1/x1 − 1/n1 + 1/x2 − 1/n2))",
    reference="Katz, Baptista, Azen and Pike (1978)",
    peers={"statsmodels": "log", "DescTools": "katz.log"},
    undefined="a group has no successes",
    by_default=True,
)
def katz(data: TwoSample, level: float) -> Limits:
    x1, n1, x2, n2 = floats_of(data)
    x1, x2 = (np.where(x > 0, x, np.nan) for x in (x1, x2))
    error = np.sqrt((n1 - x1) / (n1 * x1) + (n2 - x2) / (n2 * x2))
    ratio, factor = x1 * n2 / (x2 * n1), np.exp(critical_value(level) * error)
    return ratio / factor, ratio * factor


def _score_lower(x1: Floats, y1: Floats, x2: Floats, y2: Floats, critical: Floats) -> Floats:
    """Return the ratio at which Pearson's statistic reaches `critical`.

    The most likely proportions at a ratio below the observed one are (x1 - m)/(n1 - m) and
    (x2 + m)/(n2 + m), for a Lagrange multiplier m from 0 to x1.
    """
    n1, n2 = x1 + y1, x2 + y2

    def second_term(m: Floats, rows: Ints | slice) -> Floats:
        return m**2 * y2[rows] / (n2[rows] * np.maximum(x2[rows] + m, 1e-300))

    def excess(m: Floats, rows: Ints) -> Floats:
        first_term = m**2 * y1[rows] / (n1[rows] * np.maximum(x1[rows] - m, 1e-200))
        return np.sqrt(first_term + second_term(m, rows)) - np.sqrt(critical[rows])

    m = find_root(excess, 0.0, x1, absolute=1e-60)
    # Without failures the first proportion stays at 1 until m = x1. Its term then supplies what
    # the statistic still lacks.
    rest = np.where(m == x1, np.maximum(critical - second_term(m, slice(None)), 0), 0)
    first = np.where(y1 > 0, (x1 - m) / np.where(y1 > 0, n1 - m, 1), n1 / (n1 + rest))
    return first * (n2 + m) / np.maximum(x2 + m, 1e-60)


def _score(data: TwoSample, level: float, unbiased: bool) -> Limits:
    def lower(x1: Floats, y1: Floats, x2: Floats, y2: Floats) -> Floats:
        total = x1 + y1 + x2 + y2
        return _score_lower(x1, y1, x2, y2, critical_value(level) ** 2 * total / (total - unbiased))

    return from_lower_limit(data, RATIO, lower)


@register(
    "koopman",
    TwoSample,
    RATIO,
    family="score",
    formula="all t with (p1 − t p2)² ≤ z² (q1(1 − q1)/n1 + t² q2(1 − q2)/n2)",
    reference="Koopman (1984)",
    peers={"statsmodels": "score, correction=False"},
    by_default=True,
    seconds_per_table=4e-6,
    one_sided_p_value=score_test(RATIO, unbiased=False),
)
def koopman(data: TwoSample, level: float) -> Limits:
    return _score(data, level, unbiased=False)


@register(
    "miettinen-nurminen",
    TwoSample,
    RATIO,
    family="score",
    formula="koopman with the variance multiplied by N/(N − 1)",
    reference="Miettinen and Nurminen (1985)",
    peers={"statsmodels": "score"},
    by_default=True,
    seconds_per_table=4e-6,
    one_sided_p_value=score_test(RATIO, unbiased=True),
)
def miettinen_nurminen(data: TwoSample, level: float) -> Limits:
    return _score(data, level, unbiased=True)


@register(
    "mover-wilson",
    TwoSample,
    RATIO,
    family="square-and-add",
    formula="all t at which newcombe's interval for p1 − t p2 holds 0",
    reference="Donner and Zou (2012)",
)
def mover_wilson(data: TwoSample, level: float) -> Limits:
    z = critical_value(level)

    def lower(x1: Floats, y1: Floats, x2: Floats, y2: Floats) -> Floats:
        n1, n2 = x1 + y1, x2 + y2
        p1, p2, down, up = x1 / n1, x2 / n2, wilson_reach(x1, n1, z)[0], wilson_reach(x2, n2, z)[1]
        constant = wilson_limits(x1, n1, z)[0] * (p1 + down)
        return constant / (p1 * p2 + np.sqrt((p2 * down) ** 2 + up**2 * constant))

    return from_lower_limit(data, RATIO, lower)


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
    one_sided_p_value=score_test(ODDS_RATIO, unbiased=True),
)
def miettinen_nurminen_odds(data: TwoSample, level: float) -> Limits:
    def lower(x1: Floats, y1: Floats, x2: Floats, y2: Floats) -> Floats:
        total = x1 + y1 + x2 + y2
        critical = critical_value(level) * np.sqrt(total / (total - 1))

        def fitted(moved: Floats, rows: Ints | slice) -> Floats:
            """Return the fitted cells. They keep the margins, so one number gives all four."""
            cells = [x1[rows] - moved, y1[rows] + moved, x2[rows] + moved, y2[rows] - moved]
            return np.maximum(cells, 1e-60)

        def excess(moved: Floats, rows: Ints) -> Floats:
            return moved * np.sqrt((1 / fitted(moved, rows)).sum(axis=0)) - critical[rows]

        moved = find_root(excess, 0.0, np.minimum(x1, y2), absolute=1e-60)
        successes1, failures1, successes2, failures2 = fitted(moved, slice(None))
        return successes1 * failures2 / (failures1 * successes2)

    return from_lower_limit(data, ODDS_RATIO, lower)


# Laud's skewness-corrected limits are solved for as the logit of the share of successes moved,
# within this range. That keeps both the number moved and the number left accurate.
_NEAREST, _FARTHEST = -100.0, 150.0
# Without failures the first proportion stays at 1 until all its successes have moved, and only
# then falls. Adding this fraction of a failure lets one formula cover both stages.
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


def _log_weights(shrinking: Floats, growing: Floats, odds: Floats, width: int) -> Floats:
    """Return the log noncentral hypergeometric probabilities of the next tables on one side.

    They are relative to that of the observed table.
    Each step takes one from both `shrinking` cells and gives one to both `growing` cells.
    """
    steps = np.arange(width)
    taken = np.maximum(shrinking[..., None] - steps, 0).prod(axis=0)
    given = (growing[..., None] + steps + 1).prod(axis=0)
    with np.errstate(divide="ignore"):
        return np.log(taken / given * odds[:, None]).cumsum(axis=1)


def _conditional_lower(
    cells: Floats, width: int, reach: Floats, tail: float, share: float
) -> Floats:
    """Return the lower limits, summing over the `width` tables on each side of the observed."""
    diagonal, off_diagonal = cells[[0, 3]], cells[[1, 2]]
    centre = diagonal.prod(axis=0) / (off_diagonal + 1).prod(axis=0)
    below = _log_weights(diagonal, off_diagonal, 1 / centre, width)
    above = _log_weights(off_diagonal, diagonal, centre, width)
    steps = np.arange(1, width + 1)

    def excess(log_factor: Floats, rows: Ints) -> Floats:
        tilt = log_factor[:, None] * steps
        # Far from the root a sum may overflow, which still gives the right sign.
        with np.errstate(over="ignore", divide="ignore"):
            lower_mass = np.exp(below[rows] - tilt).sum(axis=1) + (1 - share)
            upper_mass = np.exp(above[rows] + tilt).sum(axis=1) + share
            return np.log(upper_mass) - np.log(lower_mass) - special.logit(tail)

    return centre * np.exp(find_root(excess, -reach, reach, absolute=1e-15))


def _spread(cells: Floats) -> Floats:
    """Return the approximate standard deviation of x1, given the margins."""
    return (1 / (cells + 1)).sum(axis=0) ** -0.5


def _by_width(cells: Floats, z: float) -> Iterator[tuple[Ints, int]]:
    """Yield batches of tables, each with the number of terms that its sums need on either side."""
    # The limit is z standard deviations away, and ten more leave out under 1e-20 of the mass.
    needed = (z + 10) * _spread(cells) + (z + 10) ** 2 / 2
    possible = np.maximum(cells[[0, 3]].min(axis=0), cells[[1, 2]].min(axis=0))
    widths = np.ceil(1.5 ** np.ceil(np.log(np.minimum(needed, possible) + 1) / np.log(1.5)))
    for width in map(int, np.unique(widths)):
        alike = np.flatnonzero(widths == width)
        yield from ((alike[batch], width) for batch in batches(alike.size, 2 * width))


def _fisher_test(data: TwoSample, margin: Floats, alternative: str) -> Floats:
    """Return the one-sided p-value of Fisher's exact test, at any odds ratio."""
    x1, n1, x2, n2 = floats_of(data)
    cells, found = np.array([x1, n1 - x1, x2, n2 - x2]), np.empty_like(x1)
    # Beyond 8 standard deviations the p-value is below the least that is reported.
    for rows, width in _by_width(cells, z=8):
        diagonal, off_diagonal = cells[[0, 3]][:, rows], cells[[1, 2]][:, rows]
        below = special.logsumexp(_log_weights(diagonal, off_diagonal, 1 / margin[rows], width), 1)
        above = special.logsumexp(_log_weights(off_diagonal, diagonal, margin[rows], width), 1)
        inside, outside = (above, below) if alternative == "greater" else (below, above)
        found[rows] = special.expit(np.logaddexp(0, inside) - outside)
    return found


def _conditional(data: TwoSample, level: float, share: float) -> Limits:
    """Return the limits when the observed table counts as `share` of itself in each tail."""
    z = critical_value(level)

    def lower(*columns: Floats) -> Floats:
        cells, found = np.array(columns), np.empty_like(columns[0])
        reach = (z + 7) ** 2 / _spread(cells)
        for rows, width in _by_width(cells, z):
            found[rows] = _conditional_lower(
                cells[:, rows], width, reach[rows], (1 - level) / 2, share
            )
        return found

    return from_lower_limit(data, ODDS_RATIO, lower)


@register(
    "cornfield",
    TwoSample,
    ODDS_RATIO,
    family="exact",
    formula="each tail of x1 given x1 + x2, x1 included, is α/2",
    reference="Cornfield (1956)",
    one_sided_p_value=_fisher_test,
    allows_empty=True,
    seconds_per_table=5e-5,
)
def cornfield(data: TwoSample, level: float) -> Limits:
    return _conditional(data, level, share=1.0)


@register(
    "mid-p",
    TwoSample,
    ODDS_RATIO,
    family="mid-p",
    formula="cornfield with half of the observed table's probability in each tail",
    reference="Lancaster (1961)",
    allows_empty=True,
    seconds_per_table=5e-5,
)
def mid_p(data: TwoSample, level: float) -> Limits:
    return _conditional(data, level, share=0.5)
