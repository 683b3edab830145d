import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesdiff.support.display import Rounding, aligned_columns, format_probability, number_text


def test_columns_line_up_with_wide_and_combining_letters():
    rows = [["対照群", "1"], ["cafe\u0301", "20"], ["a\x1b[2J", "300"]]
    assert aligned_columns(rows).splitlines() == [
        "対照群        1",
        "cafe\u0301         20",
        r"'a\x1b[2J'  300",
    ]


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((1.0,), "> 0.999999"),
        ((0.9996, 3), "> 0.999"),
        ((0.0,), "< 1e-280"),
        ((1.234e-9, 3), "1.23e-09"),
        ((1.234e-9, 3, True), "< 0.001"),
        ((math.nan,), "n/a"),
    ],
)
def test_a_probability_is_never_rounded_to_certainty(arguments, text):
    assert format_probability(*arguments) == text


def test_a_small_difference_keeps_its_column_and_a_small_ratio_its_digits():
    assert number_text(9.11459e-05, relative=False) == "0.000091"
    assert number_text(-3e-9, relative=False) == "-3.0e-09"
    assert number_text(9.11459e-05) == "9.11459e-05"


def test_rounding_gives_the_digits_that_the_data_bear():
    rounding = Rounding(2, [1.0], small_digits=2, whole_from=100)
    assert rounding.limits(0.00601, 166.94) == "0.0060 to 167"


@settings(derandomize=True, max_examples=50)
@given(st.floats(0.9, 1.1), st.integers(0, 3))
def test_rounding_keeps_a_limit_on_its_side_of_no_effect(value, decimals):
    shown = float(Rounding(decimals, [1.0], ascii=True).number(value))
    assert (shown < 1, shown > 1) == (value < 1, value > 1)
