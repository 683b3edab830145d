"""Intervals put together from an interval for each proportion."""

from functools import partial

from ...data import TwoSample, floats_of
from ...support.arrays import Floats, Limits
from ..cases import both_ways, once_per_case
from ..normal import (
    corrected_wilson_reach,
    critical_value,
    difference_of,
    square_and_add,
    wilson_reach,
)
from ..one_sample.tails import beta_quantile, gap
from ..registry import register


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
