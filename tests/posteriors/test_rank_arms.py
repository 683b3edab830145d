import numpy as np
import pandas as pd
import pytest

import bayesdiff as bd

ARMS = bd.OneSample([100, 120, 110], 1000)
MIXTURE = bd.BetaMixture([0.5, 0.3, 0.2], [bd.Beta(19.2, 57.8), bd.Beta(3.5, 9.4), "uniform"])


def test_three_arms():
    found = bd.rank_arms(ARMS)
    assert list(found.columns) == ["mean", "lower", "upper", "prob_best", "expected_loss"]
    expected = [0.04620831499, 0.7268864978, 0.2269051872]
    assert found["prob_best"].tolist() == pytest.approx(expected, abs=1e-10)
    assert found["mean"].tolist() == pytest.approx([101 / 1002, 121 / 1002, 111 / 1002])
    for method in ("hpd", "equal-tailed"):
        limits = bd.rank_arms(ARMS, level=0.8, method=method)[["lower", "upper"]]
        np.testing.assert_allclose(limits.T, tuple(bd.interval(ARMS, method, 0.8)), atol=1e-10)


@pytest.mark.parametrize(
    ("counts", "prior"),
    [
        ((18, 35, 27, 41), ("uniform", "jeffreys")),
        ((0, 20, 0, 3), (bd.Beta(0.05, 0.05),) * 2),
        ((0, 20, 3, 20), (bd.Beta(0.001, 0.001),) * 2),
        ((1, 3, 3 * 10**9, 10**10), ("haldane", "uniform")),
        ((14, 24, 1, 6), (bd.Beta(0.5, 1), MIXTURE)),
        ((7, 10**10, 3, 10**10), ("jeffreys",) * 2),
    ],
)
def test_two_arms_agree_with_the_posterior_of_their_difference(counts, prior):
    post, arms = bd.posterior(bd.TwoSample(*counts), prior), bd.OneSample(counts[::2], counts[1::2])
    for best, order in [("highest", 1), ("lowest", -1)]:
        found = bd.rank_arms(arms, prior, best=best, method="equal-tailed")[::order]
        assert found["prob_best"].iloc[0] == pytest.approx(post.prob_greater(), abs=1e-10)
        assert found["expected_loss"].tolist() == pytest.approx(post.expected_loss(), rel=1e-8)


@pytest.mark.parametrize("unit", [0.001, 1, 10**7])
def test_a_hundred_arms_in_closed_form(unit):
    # The highest of independent Beta(a, 1) variables is Beta(sum of a, 1).
    a = unit * np.random.default_rng(0).uniform(1, 9, 100)
    priors = [bd.Beta(each, 1) for each in a]
    found = bd.rank_arms(bd.OneSample([0] * 100, 0), priors, method="equal-tailed")
    np.testing.assert_allclose(found["prob_best"], a / a.sum(), atol=1e-11, rtol=0)
    np.testing.assert_allclose(found["expected_loss"], 1 / (a + 1) - 1 / (a.sum() + 1), rtol=1e-8)


def test_labels_name_the_rows_and_pick_the_priors():
    arms = bd.OneSample(pd.Series({"new": 14, "old": 9, "control": 6}), 24)
    priors = {"control": MIXTURE, "new": "uniform", "old": "jeffreys"}
    found = bd.rank_arms(arms, priors)
    assert (found.index.name, list(found.index)) == ("arm", ["new", "old", "control"])
    assert found.equals(bd.rank_arms(arms, ["uniform", "jeffreys", MIXTURE]))
    assert found.equals(bd.rank_arms(arms, pd.Series(priors)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"data": bd.OneSample(1, 2)}, "2 to 100 arms"),
        ({"data": bd.OneSample([1] * 101, 2)}, "2 to 100 arms"),
        ({"data": bd.OneSample([[1, 2], [1, 2]], 2)}, "flat array"),
        ({"data": bd.TwoSample([1, 2], 3, 1, 3)}, "data must be a OneSample"),
        ({"prior": ["uniform"] * 2}, "one for each of 3 arms"),
        ({"prior": (2, 8)}, r"write bd.Beta\(2, 8\)"),
        ({"prior": {"a": "uniform"}}, "prior must have the keys"),
        ({"prior": ["uniform", "flat", "uniform"]}, r"prior\[1\] must be"),
        ({"best": "largest"}, "best must be one of"),
        ({"method": "wald"}, "method must be one of"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bd.rank_arms(**{"data": ARMS} | arguments)
