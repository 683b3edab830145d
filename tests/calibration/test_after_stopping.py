"""The coverage of intervals that are computed when a trial with looks has stopped."""

import numpy as np
import pytest
import xarray as xr
from sequential_walk import Walk, small_designs

import bayesdiff as bd
from bayesdiff import rules
from bayesdiff.designs import GroupSequential, PlayTheWinner

DESIGNS = small_designs()
USUAL = DESIGNS["usual"]


@pytest.mark.parametrize("name", ["mixture", "mee", "each subject", "one arm"])
def test_evaluate_agrees_with_a_walk_over_every_path(name):
    walk = Walk(DESIGNS[name])
    _, _, x1, n1, x2, n2, chance = walk.outcomes(0.55, 0.3)
    if walk.single:
        truth, value, tables = {"p": 0.55}, 0.55, bd.OneSample(x1, n1)
    else:
        truth, value, tables = {"p1": 0.55, "p2": 0.3}, 0.25, bd.TwoSample(x1, n1, x2, n2)
    lower, upper = bd.interval(tables, "equal-tailed")
    expected = {
        "miss_below": upper < value,
        "miss_above": lower > value,
        "mean_length": upper - lower,
    }
    expected |= {"mean_n": n1} if walk.single else {"mean_n1": n1, "mean_n2": n2}
    exact = bd.evaluate(walk.design, "equal-tailed", **truth)
    drawn = bd.evaluate(walk.design, "equal-tailed", **truth, simulations=5000, rng=1)
    for variable, values in expected.items():
        assert exact[variable].item() == pytest.approx(chance @ values, abs=1e-9)
        error = np.sqrt((chance @ values**2 - (chance @ values) ** 2) / 5000)
        assert drawn[variable].item() == pytest.approx(chance @ values, abs=4 * error)
        if variable.startswith("mean_n"):
            assert drawn[f"{variable}_mcse"].item() == pytest.approx(error, rel=0.1)


@pytest.mark.parametrize("name", ["usual", "mixture", "wald", "each subject", "one arm, less"])
def test_a_credible_interval_has_its_level_under_its_prior_whatever_the_rule(name):
    prior = bd.Beta(2, 3)
    method = bd.method("equal-tailed", prior=prior)
    assert bd.mean_coverage(DESIGNS[name], method, prior, level=0.9) == pytest.approx(0.9, abs=1e-9)


def test_the_minimum_is_attained_and_below_a_grid():
    worst = bd.minimum_coverage(USUAL, "newcombe", region=(0.1, 0.9))
    there = bd.evaluate(USUAL, "newcombe", p1=worst.p1, p2=worst.p2)
    assert there["coverage"].item() == pytest.approx(worst.coverage, abs=1e-7)
    grid = np.linspace(0.1, 0.9, 81)
    on_grid = bd.evaluate(USUAL, "newcombe", p1=grid, p2=grid)["coverage"]
    assert worst.coverage <= on_grid.min() < worst.coverage + 0.02
    mean = bd.mean_coverage(USUAL, "newcombe", region=(0.1, 0.9))
    assert mean == pytest.approx(on_grid.integrate(["p1", "p2"]).item() / 0.64, abs=1e-3)


def test_a_calibrated_method_serves_every_look():
    honest = bd.calibrate(USUAL, "newcombe", region=(0.2, 0.8))
    assert bd.minimum_coverage(USUAL, honest, (0.2, 0.8)).coverage >= 0.95
    bd.interval(bd.TwoSample(3, [3, 9], 0, [3, 9]), honest)
    with pytest.warns(UserWarning, match="not for such data"):
        bd.interval(bd.TwoSample(3, 4, 0, 4), honest)


def test_distant_truths_of_a_large_design_do_not_affect_each_other():
    design = GroupSequential([(1500, 1500), (3000, 3000)], rules.posterior(0.99))
    together = bd.evaluate(design, "wald", points={"p1": [0.98, 0.02], "p2": [0.97, 0.02]})
    alone = bd.evaluate(design, "wald", p1=0.02, p2=0.02)
    early = bd.operating_characteristics(design, p1=0.02, p2=0.02)["stop_by_look"][0].item()
    assert together["coverage"][0, 1].item() == pytest.approx(alone["coverage"].item(), abs=1e-12)
    assert together["mean_n2"][1].item() == pytest.approx(3000 - 1500 * early, abs=1e-8)


def test_an_infinite_length_is_found_however_unlikely():
    design = GroupSequential([(400, 400), (800, 800)], rules.posterior(0.99))
    result = bd.evaluate(design, "koopman", p1=0.95, p2=0.95, contrast="ratio")
    assert result["mean_length"].item() == np.inf


def test_a_list_may_mix_designs_and_resume(tmp_path):
    designs, truth = [USUAL, PlayTheWinner(10)], {"p1": 0.6, "p2": 0.3}
    for settings in ({}, {"simulations": 100, "rng": 0}):
        first = bd.evaluate(designs, "newcombe", **truth, **settings, checkpoint=tmp_path)
        stored = set(tmp_path.iterdir())
        USUAL.boundaries()
        again = bd.evaluate(designs, "newcombe", **truth, **settings, checkpoint=tmp_path)
        xr.testing.assert_identical(first, again)
        assert set(tmp_path.iterdir()) == stored
        total = first["mean_n1"] + first["mean_n2"]
        assert total[0] < 17
        assert total[1] == pytest.approx(10)
