"""Giving labelled strata the weights of a target population."""

import numpy as np
import pandas as pd
import pytest

import bayesdiff as bd

TRIAL = bd.Stratified(pd.Series({"young": 1, "old": 4}), 5, 0, 5)
PLAIN = bd.Stratified([1, 4], 5, 0, 5)
SHARES = {"old": 3, "young": 1}


@pytest.mark.parametrize("weights", [SHARES, pd.Series(SHARES), [1, 3]])
def test_new_weights_follow_the_labels(weights):
    weighted = TRIAL.with_weights(weights)
    assert bd.interval(weighted, "scas").estimate == pytest.approx(0.25 * 0.2 + 0.75 * 0.8)
    assert weighted.strata.texts() == ["young", "old"]
    assert weighted.with_weights(None) == TRIAL


def test_studies_keep_their_labels_under_new_weights():
    x1 = pd.DataFrame([[1, 4], [2, 3]], index=["a", "b"], columns=["young", "old"])
    assert bd.Stratified(x1, 5, 0, 5).with_weights(SHARES).loc["b"].weights.tolist() == [1, 3]


def test_labelled_weights_beside_plain_counts_get_a_warning():
    with pytest.warns(UserWarning, match="strata have no labels.*'old', 'young'.*with_weights"):
        bd.Stratified(TRIAL.x1, 5, 0, 5, pd.Series(SHARES))
    assert PLAIN.with_weights(pd.Series([1, 3])).weights.tolist() == [1, 3]


@pytest.mark.parametrize(
    ("data", "weights", "message"),
    [
        (TRIAL, {"old": 1}, "must have the same index"),
        (TRIAL, {"old": 1, "yuong": 1}, "must have the same index"),
        (TRIAL, {"old": 1, "young": np.nan}, "weights must"),
        (TRIAL, {"old": 1, "young": "many"}, "weights must"),
        (TRIAL, [1, 2, 3], "weights"),
        (TRIAL, [[1, 2], [3, 4]], "weights must fit the counts' shape"),
        (TRIAL, [1, -1], "weights must be"),
        (TRIAL, "equal", "weights must"),
        (PLAIN, SHARES, "the strata have no labels"),
    ],
)
def test_bad_weights(data, weights, message):
    with pytest.raises((ValueError, TypeError), match=message):
        data.with_weights(weights)


def test_one_study_prints_briefly_and_points_to_its_strata():
    assert "x1=[0, 1, ... 57 more, 59], n1" in repr(bd.Stratified(range(60), 60, 0, 5))
    with pytest.raises(IndexError, match="by_stratum"):
        TRIAL[0]
