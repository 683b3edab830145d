"""The stratified design, against sums over all outcomes of small strata."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import bayesdiff as bd
from bayesdiff.designs import ParallelArms, StratifiedArms

SMALL = StratifiedArms([3, 5], [4, 2])
TRUTH = {"p1": [0.3, 0.8], "p2": [0.2, 0.4]}


def every_outcome(design):
    x1, x2 = np.split(np.array(list(product(*(range(n + 1) for n in design.n1 + design.n2)))), 2, 1)
    chances = stats.binom.pmf(x1, design.n1, TRUTH["p1"]) * stats.binom.pmf(
        x2, design.n2, TRUTH["p2"]
    )
    return bd.Stratified(x1, design.n1, x2, design.n2, design.weights), chances.prod(axis=1)


@pytest.mark.parametrize(
    ("weights", "truth"), [(None, 0.1 * 6 / 11 + 0.4 * 5 / 11), ([1, 3], 0.325)]
)
@pytest.mark.parametrize("method", ["hpd-uniform", "miettinen-nurminen"])
@pytest.mark.filterwarnings("ignore:.*the prior is repeated")
def test_simulation_agrees_with_the_sum_over_all_outcomes(method, weights, truth):
    design = StratifiedArms(SMALL.n1, SMALL.n2, weights)
    data, chances = every_outcome(design)
    lower, upper = bd.interval(data, method)
    found = bd.evaluate(design, method, **TRUTH, rng=1).squeeze()
    assert found["truth"] == pytest.approx(truth)
    assert (found.attrs["simulations"], found.attrs["data"]) == (10_000, "stratified")
    exact = {"coverage": (lower <= truth) & (truth <= upper), "mean_length": upper - lower}
    for name, values in exact.items():
        assert abs(found[name] - chances @ values) < 4 * found[f"{name}_mcse"]
    power = bd.power(design, method, **TRUTH, rng=2)
    assert abs(power - chances @ ((lower > 0) | (upper < 0))) < 4 * power["mcse"]
    assert float(power["mcse"]) == pytest.approx(np.sqrt(float(power * (1 - power)) / 9999))


def test_efficacy_is_tested_on_its_own_scale():
    data, chances = every_outcome(SMALL)
    request = {"contrast": "efficacy", "alternative": "less"}
    upper = bd.interval(data, "miettinen-nurminen", **request).upper
    power = bd.power(SMALL, "miettinen-nurminen", **TRUTH, margin=0.3, rng=0, **request)
    assert abs(power - chances @ (upper < 0.3)) < 4 * power["mcse"]


def test_any_design_can_simulate_its_power():
    request = {"method": "newcombe", "p1": [0.6, 0.7], "p2": 0.4}
    exact = bd.power(ParallelArms(30, 30), **request)
    found = bd.power(ParallelArms(30, 30), **request, simulations=5000, rng=0)
    assert (abs(found - exact) < 4 * found["mcse"]).all()


def test_rows_are_truths_and_each_gives_what_it_gives_alone():
    request = {"methods": "newcombe", "simulations": 200, "rng": 0}
    grid = bd.evaluate(SMALL, p1=[[0.9, 0.7], [0.3, 0.8]], p2=[[0.1], [0.2], [0.6]], **request)
    assert dict(grid.sizes) == {"method": 1, "p1": 2, "p2": 3}
    assert grid["p1_by_stratum"].values.tolist() == ["0.9, 0.7", "0.3, 0.8"]
    alone = bd.evaluate(SMALL, p1=[0.3, 0.8], p2=0.2, **request)
    xr.testing.assert_equal(grid.isel(p1=1).sel(p2=0.2), alone)
    points = bd.evaluate(
        SMALL, points={"p1": [[0.9, 0.7], [0.3, 0.8]], "p2": [0.6, 0.2]}, **request
    )
    assert points["mean_length"][0, 1] == alone["mean_length"][0]
    assert len(bd.summarize(grid)) == 1


def test_labelled_strata_are_matched_by_label():
    n1, n2 = pd.Series({"young": 3, "old": 5}), pd.Series({"old": 2, "young": 4})
    design, p1 = StratifiedArms(n1, n2), pd.Series({"old": 1.0, "young": 0.0})
    assert design == SMALL == pickle.loads(pickle.dumps(design))
    trials = design.simulate(p1=p1, p2=1, size=2)
    assert trials == bd.Stratified([[0, 5]] * 2, [3, 5], [4, 2], [4, 2])
    assert list(trials.strata.texts()) == ["young", "old"]
    frame = pd.DataFrame([p1, 1 - p1], index=["a", "b"])
    for truths in {"p1": frame, "p2": 0}, {"points": {"p1": frame, "p2": 0}}:
        found = bd.evaluate(design, "newcombe", simulations=2, **truths)
        assert found["truth"].values == pytest.approx([5 / 11, 6 / 11])


def test_points_are_matched_by_label():
    points = {"p1": pd.Series({"a": 0.5, "b": 0.9}), "p2": pd.Series({"b": 0.2, "a": 0.4})}
    found = bd.evaluate(ParallelArms(3, 3), "wald", points=points)
    assert found["truth"].values == pytest.approx([0.1, 0.7])


def test_a_study_resumes_runs_anywhere_and_is_saved(tmp_path):
    design = StratifiedArms(pd.Series({"young": 3, "old": 5}), 4)
    request = {
        "methods": "scas",
        "p1": [[0.3], [0.6]],
        "p2": [0.2, 0.4],
        "simulations": 50,
        "rng": 3,
    }
    first = bd.evaluate(design, checkpoint=tmp_path / "pieces", **request)
    with ThreadPoolExecutor(2) as pool:
        xr.testing.assert_identical(bd.evaluate(design, executor=pool, **request), first)
    xr.testing.assert_identical(
        bd.evaluate(design, checkpoint=tmp_path / "pieces", **request), first
    )
    first.to_netcdf(tmp_path / "study.nc")
    xr.testing.assert_equal(bd.load_study(tmp_path / "study.nc"), first)


@pytest.mark.filterwarnings("ignore:.*the prior is repeated")
def test_default_methods_leave_out_mantel_haenszel_under_other_weights():
    design = StratifiedArms([9, 9], 9, weights=[1, 2])
    assert "mantel-haenszel" not in bd.evaluate(design, **TRUTH, simulations=2, rng=0)["method"]
    assert "mantel-haenszel" not in bd.compare(design.simulate(**TRUTH, rng=0)).index
    assert "mantel-haenszel" in bd.compare(bd.Stratified([3, 5], 9, [2, 4], 9)).index


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: StratifiedArms(20, 20), "a size for each stratum"),
        (lambda: StratifiedArms([[2, 3]], 2), "a size for each stratum"),
        (lambda: StratifiedArms([2, 0], 2), "n1 must be a whole number from 1"),
        (lambda: StratifiedArms([2, 2], [2, 2, 2]), "n2"),
        (lambda: StratifiedArms([2] * 201, 2), "at most 200 strata"),
        (lambda: StratifiedArms([2, 2], 2, [1, -1]), "weights must be"),
        (lambda: SMALL.simulate(p1=0.5), "must be given as p1, p2"),
        (lambda: SMALL.simulate(p1=1.5, p2=0.5), "p1 must be"),
        (lambda: SMALL.simulate(**TRUTH, size=10**12), "size"),
        (lambda: bd.evaluate(SMALL, p1=[0.1, 0.2, 0.3], p2=0.5), "each of the 2 strata"),
        (lambda: bd.evaluate(SMALL, p1=[[[0.1]]], p2=0.5), "at most two axes"),
        (lambda: bd.evaluate(SMALL, **TRUTH, simulations=10**11), "max_hours"),
        (lambda: bd.evaluate([SMALL, StratifiedArms([9, 1], 5)], **TRUTH), "same true difference"),
        (lambda: bd.evaluate([SMALL, StratifiedArms([9], 5)], **TRUTH), "same strata"),
        (lambda: bd.power(SMALL, "scas", p1=bd.Beta(2, 2), p2=0.5), "p1 must be numbers"),
        (lambda: bd.mean_coverage(SMALL, "scas"), "can only be simulated"),
        (lambda: bd.minimum_coverage(SMALL, "scas"), "can only be simulated"),
        (lambda: bd.calibrate(SMALL, "scas"), "can only be simulated"),
        (lambda: bd.minimum_detectable(SMALL, "scas", p2=0.3), "can only be simulated"),
        (
            lambda: bd.sample_size(
                "scas", design=lambda n: StratifiedArms([n, n], n), power=0.8, p1=0.5, p2=0.3
            ),
            "can only be simulated",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
