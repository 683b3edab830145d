import numpy as np
import pandas as pd
import pytest

import bayesdiff as bd

LONG = pd.Series(
    [100, 7, 120, 7, 110, 3],
    pd.MultiIndex.from_tuples(
        [("web", "A"), ("app", "B"), ("web", "B"), ("app", "A"), ("web", "C"), ("tv", "C")],
        names=["device", "variant"],
    ),
)


def test_arms_are_ranked_within_each_segment():
    found = bd.rank_arms(bd.OneSample(LONG, 1000), by="device")
    assert found.index.equals(LONG.index)
    expected = [0.04620831499, 0.5, 0.7268864978, 0.5, 0.2269051872, 1]
    assert found["prob_best"].tolist() == pytest.approx(expected, abs=1e-9)
    wide = LONG.unstack().fillna(0)
    for counts in (wide, wide.T):
        ranked = bd.rank_arms(bd.OneSample(counts, 1000), by=["device"])
        web = ranked.xs("web", level="device")
        assert web["prob_best"].tolist() == pytest.approx(expected[::2], abs=1e-9)


def test_priors_follow_their_arms_into_each_segment():
    priors = {"C": "uniform", "A": bd.Beta(30, 70), "B": "uniform"}
    found = bd.rank_arms(bd.OneSample(LONG, 1000), priors, by="device")["mean"]
    assert found["app"].to_dict() == pytest.approx({"A": 37 / 1100, "B": 8 / 1002})


def test_an_arm_without_trials_is_named():
    trials = pd.Series({"A": 1000, "unused": 0})
    with pytest.warns(UserWarning, match=r"ranked by its prior alone.*\['unused'\]"):
        found = bd.rank_arms(bd.OneSample(trials // 20, trials))
    assert found.loc["unused", "prob_best"] == pytest.approx(1 - 51 / 1002)


@pytest.mark.parametrize(
    ("counts", "by", "message"),
    [
        ([1, 2], "device", "needs labelled counts"),
        (LONG, "site", r"some of the names \['device', 'variant'\]"),
        (LONG, ["device", "variant"], "leave one for the arms"),
        (LONG, [], "some of the names"),
        (LONG, True, "some of the names"),
        (LONG.iloc[[0, 1, 0]], "device", "each arm once"),
        (LONG.iloc[[0, 3]], "device", "2 to 100 arms"),
        (pd.DataFrame(np.ones((10_001, 2))).rename_axis("day"), "day", "10,000 segments"),
        (LONG.unstack().fillna(0), None, "over device, variant. Pick one segment"),
    ],
)
def test_refusals_about_segments(counts, by, message):
    with pytest.raises(ValueError, match=message):
        bd.rank_arms(bd.OneSample(counts, 1000), by=by)


def test_a_reading_is_pointed_to_its_arms():
    reading = bd.read(pd.DataFrame({"arm": list("ABC"), "x": [1, 2, 3], "n": 9}), reference="A")
    for given in (reading, reading.data):
        with pytest.raises(TypeError, match=r"\.arms; got"):
            bd.rank_arms(given)
