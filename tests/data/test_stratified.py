"""Stratified counts and their weights."""

import pickle

import numpy as np
import pandas as pd
import pytest

import bayesdiff as bd
from bayesdiff.data import stratum_weights


def test_weights():
    data = bd.Stratified(0, [6, 2, 5], 0, [3, 2, 0])
    assert stratum_weights(data) == pytest.approx([2 / 3, 1 / 3, 0])
    data = bd.Stratified(0, [6, 2, 5], 0, [3, 2, 0], weights=[1e308, 1e308, 1e308])
    assert stratum_weights(data) == pytest.approx([0.5, 0.5, 0])


def test_an_index_picks_studies_and_keeps_the_strata():
    data = bd.Stratified(np.arange(12).reshape(2, 3, 2), 20, 1, 20, weights=[1, 2])
    assert data.shape == (2, 3)
    assert data[1, -1] == bd.Stratified([10, 11], 20, 1, 20, [1, 2])
    assert data[..., 0].x1.tolist() == [[0, 1], [6, 7]]
    assert pickle.loads(pickle.dumps(data)) == data != bd.Stratified(data.x1, 20, 1, 20)


def test_weights_are_matched_by_label():
    x1, weights = pd.Series({"young": 1, "old": 2}), pd.Series({"old": 3, "young": 1})
    data = bd.Stratified(x1, 5, 0, 5, weights)
    assert data.weights.tolist() == [1, 3]
    assert data.by_stratum().loc["old"] == bd.TwoSample(2, 5, 0, 5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, 2, 1, 2), "For one table use TwoSample"),
        (([1] * 201, 2, 1, 2), "at most 200 strata"),
        (([1, 3], 2, 1, 2), "x1 must be at most n1"),
        (([], [], [], []), "x1"),
        (([1, 1], 2, 1, 2, [0, 0]), "weights must be above 0"),
        (([1, 1], 2, 1, 2, [1, -1]), "weights must be"),
        (([1, 1], 2, 1, 2, [1, np.nan]), "weights must"),
        (([1, 1], 2, 1, 2, [1, np.inf]), "weights must be"),
        (([1, 1], 2, 1, 2, [1, 2, 3]), "weights"),
        (([1, 1], 2, 1, 2, "equal"), "weights must"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bd.Stratified(*arguments)
