"""Wang's interval against its definition, and its limits on size."""

import numpy as np
import pytest
from interval_definitions import wang_lower_limits

import bayesdiff as bd


def every_table(n1, n2):
    return bd.TwoSample(np.arange(n1 + 1)[:, None], n1, np.arange(n2 + 1), n2)


@pytest.mark.parametrize(("n1", "n2", "level"), [(4, 4, 0.95), (2, 5, 0.8)])
def test_every_table(n1, n2, level):
    found, expected = (
        bd.interval(every_table(n1, n2), "wang", level),
        wang_lower_limits(n1, n2, level),
    )
    np.testing.assert_allclose(found.lower, expected, rtol=0, atol=1e-11)
    np.testing.assert_allclose(found.upper, -expected[::-1, ::-1], rtol=0, atol=1e-11)


def test_limits_that_cross_at_a_level_near_0_are_put_in_order():
    assert (bd.interval(every_table(10, 10), "wang", 1e-9).length >= 0).all()


def test_size_limits():
    with pytest.raises(ValueError, match=r"at most 100 trials.*101.*'melded'"):
        bd.interval(bd.TwoSample(3, 10, 50, 101), "wang")
    with pytest.raises(ValueError, match=r"at most 102,010 in one call.*from 20 pairs of sizes"):
        bd.interval(bd.TwoSample(3, np.arange(80, 100), 50, 100), "wang")
