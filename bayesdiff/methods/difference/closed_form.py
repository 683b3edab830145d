"""Closed-form intervals for the difference: Wald's and its adjustments, square-and-add, Edgeworth.

The published Edgeworth intervals of Zhou, Tsao and Qin have a term in the first group alone, so
they depend on which group comes first. The corrected ones follow from the same expansion, and do
not.
"""

from functools import partial

import numpy as np
from scipy import special

from ...data import TwoSample, floats_of
from ...priors import PriorLike, as_beta, as_prior_pair
from ...support.arrays import Floats, Limits
from ..cases import both_ways, once_per_case
from ..improper import where_proper
from ..normal import (
    Expansion,
    around,
    corrected_wilson_reach,
    critical_value,
    difference_of,
    proportion_variance,
    square_and_add,
    wilson_reach,
)
from ..one_sample import beta_quantile, gap, posterior_moments
from ..registry import register


def with_added(data: TwoSample, each: float) -> tuple[Floats, Floats, Floats, Floats]:
    """Return x1, n1, x2 and n2 after adding `each` to all four cells."""
    x1, n1, x2, n2 = floats_of(data)
    return x1 + each, n1 + 2 * each, x2 + each, n2 + 2 * each


def _wald(x1: Floats, n1: Floats, x2: Floats, n2: Floats, multiple: Floats | float) -> Limits:
    error = np.sqrt(proportion_variance(x1, n1) + proportion_variance(x2, n2))
    return around(difference_of(x1, n1, x2, n2), multiple * error)


@register(
    "wald",
    TwoSample,
    family="wald",
    formula="d ± z √V(p1, p2)",
    reference="Newcombe (1998b)",
    peers={"statsmodels": "wald", "DescTools": "wald"},
    by_default=True,
)
def wald(data: TwoSample, level: float) -> Limits:
    return _wald(*with_added(data, 0), critical_value(level))


@register(
    "wald-cc",
    TwoSample,
    family="wald",
    formula="wald with each limit moved outward by (1/n1 + 1/n2)/2",
    reference="Fleiss (1981)",
    peers={"DescTools": "waldcc"},
    by_default=True,
)
def wald_cc(data: TwoSample, level: float) -> Limits:
    lower, upper = wald(data, level)
    correction = (1 / data.n1 + 1 / data.n2) / 2
    return lower - correction, upper + correction


@register(
    "agresti-caffo",
    TwoSample,
    family="wald",
    formula="wald after adding one success and one failure to each group",
    reference="Agresti and Caffo (2000)",
    peers={"statsmodels": "agresti-caffo", "DescTools": "ac"},
    allows_empty=True,
    by_default=True,
)
def agresti_caffo(data: TwoSample, level: float) -> Limits:
    return _wald(*with_added(data, 1), critical_value(level))


@register(
    "pan",
    TwoSample,
    family="wald",
    formula="agresti-caffo with Student's t on Satterthwaite's degrees of freedom in place of z",
    reference="Pan (2002)",
    allows_empty=True,
    seconds_per_table=3e-6,
)
def pan(data: TwoSample, level: float) -> Limits:
    def variance_of_variance(x: Floats, n: Floats) -> Floats:
        spread = x * (n - x) / n**2
        # (n - 1) - (4n - 6) spread, written so that it does not cancel at x = n/2.
        factor = (n - 1) * ((n - 2 * x) / n) ** 2 + 2 * spread
        return (n - 1) * spread * factor / n**5

    x1, n1, x2, n2 = with_added(data, 1)
    variance = proportion_variance(x1, n1) + proportion_variance(x2, n2)
    freedom = 2 * variance**2 / (variance_of_variance(x1, n1) + variance_of_variance(x2, n2))
    return _wald(x1, n1, x2, n2, np.abs(special.stdtrit(freedom, (1 - level) / 2)))


@register(
    "approximate-bayes",
    TwoSample,
    family="wald",
    formula="posterior mean ± z posterior standard deviations; uniform priors unless given",
    reference="Xia (2002)",
    allows_empty=True,
)
@where_proper
def approximate_bayes(data: TwoSample, level: float, *, prior: PriorLike = "uniform") -> Limits:
    x1, n1, x2, n2 = floats_of(data)
    pair = as_prior_pair(prior, allow_improper=True)
    first, second = (as_beta(each, allow_improper=True) for each in pair)
    mean1, variance1 = posterior_moments(x1, n1, first)
    mean2, variance2 = posterior_moments(x2, n2, second)
    return around(mean1 - mean2, critical_value(level) * np.sqrt(variance1 + variance2))


@register(
    "hauck-anderson",
    TwoSample,
    family="wald",
    formula="d ± (z √(p1(1 − p1)/(n1 − 1) + p2(1 − p2)/(n2 − 1)) + 1/(2 min(n1, n2)))",
    reference="Hauck and Anderson (1986)",
    peers={"DescTools": "ha"},
    undefined="a group has only one trial",
)
def hauck_anderson(data: TwoSample, level: float) -> Limits:
    x1, n1, x2, n2 = floats_of(data)
    freedom1, freedom2 = (np.where(n > 1, n - 1, np.nan) for n in (n1, n2))
    error = np.sqrt(proportion_variance(x1, n1, freedom1) + proportion_variance(x2, n2, freedom2))
    half_width = critical_value(level) * error + 0.5 / np.minimum(n1, n2)
    return around(difference_of(x1, n1, x2, n2), half_width)


@register(
    "brown-li",
    TwoSample,
    family="wald",
    formula="c1 − c2 ± z √V(c1, c2), with c = (x + ½)/(n + 1)",
    reference="Brown and Li (2005)",
    peers={"DescTools": "blj"},
)
def brown_li(data: TwoSample, level: float) -> Limits:
    x1, n1, x2, n2 = with_added(data, 0.5)
    error = np.sqrt(proportion_variance(x1, n1, n1 - 1) + proportion_variance(x2, n2, n2 - 1))
    return around(difference_of(x1, n1, x2, n2), critical_value(level) * error)


@register(
    "newcombe",
    TwoSample,
    family="square-and-add",
    formula="square-and-add of two wilson intervals",
    reference="Newcombe (1998b)",
    peers={"statsmodels": "newcomb", "DescTools": "score"},
    by_default=True,
)
def newcombe(data: TwoSample, level: float) -> Limits:
    (x1, n1, x2, n2), z = floats_of(data), critical_value(level)
    reaches = wilson_reach(x1, n1, z), wilson_reach(x2, n2, z)
    return square_and_add(difference_of(x1, n1, x2, n2), *reaches)


@register(
    "newcombe-cc",
    TwoSample,
    family="square-and-add",
    formula="square-and-add of two wilson-cc intervals",
    reference="Newcombe (1998b)",
    peers={"DescTools": "scorecc"},
)
def newcombe_cc(data: TwoSample, level: float) -> Limits:
    (x1, n1, x2, n2), z = floats_of(data), critical_value(level)
    reaches = corrected_wilson_reach(x1, n1, z), corrected_wilson_reach(x2, n2, z)
    return square_and_add(difference_of(x1, n1, x2, n2), *reaches)


@register(
    "mover-jeffreys",
    TwoSample,
    family="square-and-add",
    formula="square-and-add of the medians and equal tails of Beta(x + ½, n − x + ½)",
    reference="Laud (2017)",
    allows_empty=True,
    seconds_per_table=2e-5,
)
def mover_jeffreys(data: TwoSample, level: float) -> Limits:
    def median_and_reach(x: Floats, n: Floats) -> tuple[Floats, Limits]:
        a, b = x + 0.5, n - x + 0.5
        median = once_per_case(partial(beta_quantile, tail=0.5), a, b)
        lower, mirrored = both_ways(partial(beta_quantile, tail=(1 - level) / 2), (a, b), (b, a))
        return median, (gap(median, lower), gap(-mirrored, median))

    x1, n1, x2, n2 = floats_of(data)
    (median1, reach1), (median2, reach2) = median_and_reach(x1, n1), median_and_reach(x2, n2)
    return square_and_add(gap(median1, median2), reach1, reach2)


_PAPER = "Zhou, Tsao and Qin (2003)"


def _expansion(data: TwoSample) -> tuple[Expansion, Floats]:
    """Return the published expansion and σ², after adding ½ to every cell of every table."""
    x1, n1, x2, n2 = with_added(data, 0.5)
    variance1, variance2 = proportion_variance(x1, n1), proportion_variance(x2, n2)
    slope1, slope2 = (n1 - 2 * x1) / n1**2, (n2 - 2 * x2) / n2**2
    variance = variance1 + variance2
    error = np.sqrt(variance)
    constant = (variance1 * slope1 - variance2 * slope2) / (6 * variance * error)
    quadratic = slope1 / (2 * error) - constant
    return Expansion(difference_of(x1, n1, x2, n2), error, constant, quadratic), variance * (
        n1 + n2
    )


@register(
    "edgeworth",
    TwoSample,
    family="edgeworth",
    formula="wald after adding ½ to each cell, moved by se (a + b z²)/(σ√N); "
    "depends on the order of the groups",
    reference=_PAPER,
    mirrors=False,
    nested=False,
    allows_empty=True,
)
def edgeworth(data: TwoSample, level: float) -> Limits:
    return _expansion(data)[0].shifted_limits(level)


@register(
    "edgeworth-corrected",
    TwoSample,
    family="edgeworth",
    formula="edgeworth with b = 2a",
    reference=f"{_PAPER}, corrected",
    nested=False,
    allows_empty=True,
)
def edgeworth_corrected(data: TwoSample, level: float) -> Limits:
    return _expansion(data)[0].corrected().shifted_limits(level)


@register(
    "transformation",
    TwoSample,
    family="edgeworth",
    formula="Hall's cubic transformation with coefficients aσ and bσ, after adding ½ to each "
    "cell; depends on the order of the groups",
    reference=_PAPER,
    mirrors=False,
    allows_empty=True,
)
def transformation(data: TwoSample, level: float) -> Limits:
    expansion, sigma_squared = _expansion(data)
    # The paper's numbers multiply by σ where its expansion divides.
    return expansion.scaled(sigma_squared).transformed_limits(level)


@register(
    "transformation-corrected",
    TwoSample,
    family="edgeworth",
    formula="transformation with coefficients a/σ and 2a/σ",
    reference=f"{_PAPER}, corrected",
    allows_empty=True,
)
def transformation_corrected(data: TwoSample, level: float) -> Limits:
    return _expansion(data)[0].corrected().transformed_limits(level)
