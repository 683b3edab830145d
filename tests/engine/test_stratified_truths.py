"""How the true proportions of a stratified design are matched and labelled."""

import pandas as pd
import pytest

import bayesdiff as bd
from bayesdiff.designs import StratifiedArms

SMALL = StratifiedArms([3, 5], [4, 2])
TRUTH = {"p1": [0.3, 0.8], "p2": [0.2, 0.4]}


def test_labels_that_cannot_be_matched_get_a_warning():
    p1 = pd.Series({"old": 1.0, "young": 0.0})
    with pytest.warns(UserWarning, match="those of p1 are taken to be in their order.*'old'"):
        assert SMALL.simulate(p1=p1, p2=0).x1.tolist() == [3, 0]
    assert StratifiedArms([3, 3], 4).simulate(p1=p1, p2=0).x1.tolist() == [3, 0]


def test_a_truth_is_labelled_by_its_weighted_mean():
    found = bd.evaluate(SMALL, "newcombe", simulations=2, **TRUTH)
    assert float(found["p1"]) == pytest.approx((6 * 0.3 + 5 * 0.8) / 11)
    assert float(found["p1"] - found["p2"]) == pytest.approx(float(found["truth"]))
