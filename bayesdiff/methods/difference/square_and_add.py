"""Intervals put together from an interval for each proportion."""

from ...arrays import Limits
from ...data import TwoSample, floats_of
from ..normal import (
    corrected_wilson_reach,
    critical_value,
    difference_of,
    square_and_add,
    wilson_reach,
)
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
