import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesdiff.support.display import Rounding, aligned_columns, format_probability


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


@settings(derandomize=True, max_examples=50)
@given(st.floats(0.9, 1.1), st.integers(0, 3))
def test_rounding_keeps_a_limit_on_its_side_of_no_effect(value, decimals):
    shown = float(Rounding(decimals, [1.0], ascii=True).number(value))
    assert (shown < 1, shown > 1) == (value < 1, value > 1)
