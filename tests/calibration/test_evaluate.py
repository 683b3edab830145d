import subprocess
import sys
import warnings
from fractions import Fraction
from itertools import product

import enumeration
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from enumeration import assert_agrees
from scipy import stats

import bayesdiff as bd
from bayesdiff.designs import MatchedPairs, ParallelArms, PlayTheWinner, SingleArm
from bayesdiff.support.notices import notify

CHANCES = ["coverage", "miss_below", "miss_above", "undefined"]
EDGES = [0.0, 0.1, 0.3, 0.5, 1.0]


@pytest.mark.parametrize("closed", [True, False])
@pytest.mark.parametrize("method", ["wald", "wilson", "hpd-jeffreys"])
def test_single_arm_agrees_with_enumeration(method, closed):
    result = bd.evaluate(SingleArm(17), method, p=EDGES, closed=closed)
    for p in EDGES:
        expected = enumeration.rates(*enumeration.single_arm(17, p), method, p, closed)
        assert_agrees(result.sel(p=p), expected)


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("wald", {}),
        ("wald", {"closed": False, "clip": False}),
        ("newcombe", {"alternative": "less", "level": 0.9}),
        ("newcombe", {"alternative": "greater"}),
        ("hpd-uniform", {}),
    ],
)
def test_parallel_arms_agree_with_enumeration(method, settings):
    result = bd.evaluate(ParallelArms(10, 7), method, p1=EDGES, p2=EDGES, **settings)
    for p1, p2 in product(EDGES, EDGES):
        outcomes = enumeration.parallel_arms(10, 7, p1, p2)
        expected = enumeration.rates(*outcomes, method, p1 - p2, **settings)
        assert_agrees(result.sel(p1=p1, p2=p2), expected)


def log_wald(data, level):
    """Has no value if a count is zero."""
    reach = stats.norm.isf((1 - level) / 2) * np.sqrt(1 / data.x1 + 1 / data.x2)
    centre = np.where(
        data.x1 * data.x2 > 0, np.log(data.x1 * data.n2 / (data.x2 * data.n1)), np.nan
    )
    return np.exp(centre - reach), np.exp(centre + reach)


@pytest.mark.parametrize(
    ("contrast", "method"), [("ratio", "koopman"), ("ratio", log_wald), ("odds-ratio", "cornfield")]
)
def test_ratios_agree_with_enumeration(contrast, method):
    result = bd.evaluate(ParallelArms(6, 8), method, p1=EDGES, p2=EDGES, contrast=contrast)
    for p1, p2 in product(np.array(EDGES), repeat=2):
        with np.errstate(all="ignore"):
            truth = p1 / p2 if contrast == "ratio" else p1 * (1 - p2) / (p2 * (1 - p1))
        outcomes = enumeration.parallel_arms(6, 8, p1, p2)
        expected = enumeration.rates(*outcomes, method, truth, contrast=contrast)
        if np.isnan(truth):
            expected |= dict.fromkeys(CHANCES[:3], np.nan)
        assert_agrees(result.sel(p1=p1, p2=p2), expected)


PAIRS = [
    (0.5, 0.3, 0.2),
    (0.3, 0.1, 0.1),
    (0.7, 0.6, 0.3),
    (0.4, 0.4, 0.4),
    (1, 0, 0),
    (0.2, 0.6, 0),
]


@pytest.mark.parametrize(
    ("contrast", "method"),
    [("difference", "newcombe"), ("difference", "hpd-uniform"), ("odds-ratio", "equal-tailed")],
)
def test_matched_pairs_agree_with_enumeration(contrast, method):
    points = pd.DataFrame(PAIRS, columns=["p1", "p2", "p11"])
    result = bd.evaluate(MatchedPairs(8), method, points=points, contrast=contrast)
    for point, (p1, p2, p11) in enumerate(points.to_numpy()):
        with np.errstate(all="ignore"):
            truth = p1 - p2 if contrast == "difference" else (p1 - p11) / (p2 - p11)
        outcomes = enumeration.matched_pairs(8, p1, p2, p11)
        expected = enumeration.rates(*outcomes, method, truth, contrast=contrast)
        if np.isnan(truth):
            expected |= dict.fromkeys(CHANCES[:3], np.nan)
        assert_agrees(result.sel(point=point), expected)


def scrambled(data, level):
    """Limits in no order at all, and some missing."""
    centre = np.sin(12.9898 * data.x1 + 78.233 * data.x2) / 2
    return np.where((data.x1 + 3 * data.x2) % 11 == 0, np.nan, centre - 0.3), centre + 0.2


@pytest.mark.parametrize("method", ["wald", scrambled])
def test_many_scattered_truths_over_many_tiles_agree_with_enumeration(method):
    p1, p2 = np.random.default_rng(0).beta(0.4, 0.4, (2, 3000))
    result = bd.evaluate(ParallelArms(260, 190), method, points={"p1": p1, "p2": p2})
    for point in range(0, 3000, 250):
        outcomes = enumeration.parallel_arms(260, 190, p1[point], p2[point])
        expected = enumeration.rates(*outcomes, method, p1[point] - p2[point])
        assert_agrees(result.sel(point=point), expected)
    np.testing.assert_allclose(sum(result[name] for name in CHANCES), 1, atol=1e-14, rtol=0)


def test_leaving_out_unlikely_outcomes_changes_nothing():
    result = bd.evaluate(ParallelArms(900, 700), "wald", p1=0.3, p2=0.02)
    assert_agrees(
        result, enumeration.rates(*enumeration.parallel_arms(900, 700, 0.3, 0.02), "wald", 0.28)
    )
    assert result.attrs["omitted_mass"] <= 1e-12


def test_rare_events_in_huge_samples_need_few_outcomes():
    n, p = 10**12, 7e-12
    lower, upper = bd.interval(bd.OneSample(np.arange(80), n), "wilson")
    # Ties are absolute for a proportion, and the Poisson limit is right to 1e-11 here.
    covered = (lower <= p + 1e-12) & (p - 1e-12 <= upper)
    expected = stats.poisson.pmf(np.arange(80), 7)[covered].sum()
    assert bd.evaluate(SingleArm(n), "wilson", p=p).coverage.item() == pytest.approx(
        expected, abs=1e-10
    )


def test_an_infinite_length_counts_however_unlikely():
    result = bd.evaluate(ParallelArms(400, 400), "koopman", p1=0.5, p2=[0.9, 1], contrast="ratio")
    assert np.isinf(result.mean_length.values).tolist() == [[True, False]]
    assert np.isinf(result.var_length.values).tolist() == [[True, False]]


def test_length_variance_does_not_cancel():
    def nearly_constant(data, level):
        return 0.0, 1 - data.x * 2.0**-40

    def far_from_typical(data, level):
        return 0.0, np.where(data.x < 2, 2.0**-30 * (1 + data.x), 1.0)

    result = bd.evaluate(SingleArm(20), nearly_constant, p=0.25)
    assert result.var_length.item() == pytest.approx(20 * 0.25 * 0.75 * 2.0**-80, rel=1e-9, abs=0)
    result = bd.evaluate(SingleArm(20), far_from_typical, p=[0, 1e-20])
    np.testing.assert_allclose(result.var_length[0], [0, 190e-40 + 20e-20 * 2.0**-60], rtol=1e-8)


def test_a_limit_within_rounding_of_the_truth_equals_it():
    def from_one_fifth(data, level):
        return 0.2, np.ones(data.shape)

    assert Fraction(0.3 - 0.1) < Fraction(0.2)
    for closed in (True, False):
        result = bd.evaluate(ParallelArms(3, 3), from_one_fifth, p1=0.3, p2=0.1, closed=closed)
        assert result.coverage.item() == closed


def test_layout_of_the_result():
    designs = [ParallelArms(5, 6), ParallelArms(7, 8)]
    result = bd.evaluate(designs, {"a": "wald", "b": "newcombe"}, p1=[0.9, 0.2, 0.4], p2=0.5)
    assert result.coverage.dims == ("method", "design", "p1")
    assert list(result) == [*CHANCES, "mean_length", "var_length"]
    assert (result.n1.values.tolist(), result.n2.values.tolist()) == ([5, 7], [6, 8])
    assert result.p2.item() == 0.5
    np.testing.assert_allclose(result.truth, [0.4, -0.3, -0.1])
    alone = bd.evaluate(designs[1], "newcombe", p1=0.2, p2=0.5)
    picked = result.sel(method="b", design="ParallelArms(7, 8)", p1=0.2)
    assert_agrees(picked, {name: alone[name].item() for name in alone})


def test_selecting_by_method_leaves_the_rest_of_xarray_alone():
    result = bd.evaluate(SingleArm(5), ["wald", "wilson"], p=[0.2, 0.4])
    assert np.abs(result.coverage).sel(method="wilson").dims == ("p",)
    assert result.sel(method=["wald"], p=0.2).coverage.shape == (1,)
    assert result.sel(p=0.21, method="nearest").coverage.shape == (2,)
    with pytest.raises(KeyError, match=r"must be one of .*wilson"):
        result.sel(method="newcombe")
    assert xr.DataArray([1, 2], {"x": [0, 1]}).sel(x=0.9, method="nearest") == 2


def test_impossible_truths_are_nan():
    result = bd.evaluate(MatchedPairs(5), "wald", p1=0.7, p2=0.6, p11=[0.2, 0.3, 0.6, 0.61])
    assert np.isnan(result.to_dataarray()).all("variable").values.tolist() == [
        [True, False, False, True]
    ]
    assert np.isnan(bd.evaluate(MatchedPairs(5), "wald", p1=0.1, p2=0.1, p11=0.5).coverage.item())


def test_default_methods_are_those_of_compare():
    result = bd.evaluate(ParallelArms(4, 4), p1=0.5, p2=0.5)
    assert result.method.values.tolist() == bd.compare(bd.TwoSample(2, 4, 1, 4)).index.tolist()


def test_one_warning_for_each_method():
    def fussy(data, level):
        notify("something is odd", data.shape[0])
        return np.zeros(data.shape), np.ones(data.shape)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        bd.evaluate(ParallelArms(99, 99), fussy, p1=EDGES, p2=EDGES)
    assert [str(each.message) for each in caught] == ["fussy: something is odd (10,000 tables)"]
    assert caught[0].filename == __file__


def test_progress_bar_on_request(capsys):
    bd.evaluate(PlayTheWinner(6), "wald", p1=0.5, p2=0.5, progress=True)
    assert "100%" in capsys.readouterr().err


def test_designs_import_lightly():
    code = "import sys, bayesdiff.designs; print({'xarray', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"design": "parallel"}, TypeError, "design must be a design"),
        ({"design": ParallelArms}, TypeError, "design must be a design"),
        ({"design": []}, ValueError, "at least one design"),
        ({"design": [ParallelArms(3, 3), 4]}, TypeError, "each design"),
        ({"design": [ParallelArms(3, 3)] * 2}, ValueError, "different labels"),
        ({"design": [ParallelArms(3, 3), SingleArm(3)]}, ValueError, "one kind of data"),
        ({"methods": "wlad"}, ValueError, "Did you mean 'wald'"),
        ({"methods": lambda data, level: 1 / 0}, ValueError, "raised ZeroDivisionError"),
        ({"methods": lambda data, level: ([0], [1])}, ValueError, "must return"),
        ({"p1": None}, TypeError, "must be given as p1, p2; got p2"),
        ({"p": 0.5}, TypeError, "got p, p1, p2"),
        ({"p1": 1.5}, ValueError, "p1 must be between 0 and 1"),
        ({"p1": [0.5, np.nan]}, ValueError, "p1 must be a number"),
        ({"p1": "0.5"}, TypeError, "p1 must be a number"),
        ({"p1": True}, TypeError, "p1 must be a number"),
        ({"p1": []}, ValueError, "at least one value"),
        ({"p1": np.ma.masked_array([0.1, 0.2], [0, 1])}, ValueError, "masked"),
        ({"p1": [[0.1], [0.2]]}, ValueError, "1-D array"),
        ({"points": {"p1": [0.1], "p2": [0.1]}}, TypeError, "without other truths"),
        ({"p1": None, "p2": None, "points": [(0.1, 0.2)]}, TypeError, "points must be a dict"),
        ({"p1": None, "p2": None, "points": {"p1": [0, 1], "p2": [0]}}, ValueError, "one length"),
        ({"p1": None, "p2": None, "points": {"p1": [0], "q": [0]}}, TypeError, "got p1, q"),
        ({"level": 95}, ValueError, "use 0.95"),
        ({"closed": "yes"}, TypeError, "closed must be True or False"),
        ({"progress": "yes"}, TypeError, "progress must be True or False"),
        ({"contrast": "diference"}, ValueError, "Did you mean"),
        ({"executor": 4}, TypeError, "executor must be"),
        ({"checkpoint": 4}, TypeError, "checkpoint must be"),
        ({"max_hours": np.ones(2)}, TypeError, "max_hours must be a single number"),
        ({"max_hours": -1}, ValueError, "max_hours must be positive"),
        ({"simulations": 0.5}, ValueError, "simulations must be a whole number"),
        ({"rng": 0}, TypeError, "needs simulations"),
        (
            {"p1": np.zeros(2000), "p2": np.zeros(2000)},
            ValueError,
            "at most 2,000,000; got 4,000,000",
        ),
        (
            {"design": ParallelArms(10**12, 10**12)},
            ValueError,
            "outcomes that matter.*simulations=",
        ),
        ({"design": PlayTheWinner(301)}, ValueError, "at most 300 .* simulations="),
        (
            {"design": ParallelArms(10**8, 10**8), "methods": "mee"},
            ValueError,
            "hours.*raise max_hours",
        ),
        ({"simulations": 10**12}, ValueError, "hours.*fewer simulations"),
        (
            {"design": ParallelArms(5000, 5000), "methods": "chan-zhang"},
            ValueError,
            "chan-zhang|5,000",
        ),
    ],
)
def test_bad_input_is_refused(change, error, words):
    arguments = {"design": ParallelArms(3, 3), "methods": "wald", "p1": 0.5, "p2": 0.5}
    with pytest.raises(error, match=words):
        bd.evaluate(**arguments | change)
