"""Running a trial: spending, conditional power, simulation and inference after stopping.

The cases in reference/monitoring.json come from an independent enumeration of all outcomes.
"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sequential_walk import Walk, small_designs

import bayesdiff as bd
from bayesdiff import rules
from bayesdiff.designs import GroupSequential
from bayesdiff.designs.sequential import stagewise

CASES = json.loads((Path(__file__).parents[1] / "reference" / "monitoring.json").read_text())
DESIGNS = small_designs()
SIMON = GroupSequential([17, 37], rules.counts([None, 11]), rules.counts([3, None]), margin=0.2)
HUGE = GroupSequential([(10**7, 10**7)])


def cases(kind):
    chosen = [case for case in CASES if case["kind"] == kind]
    arguments = [(case["inputs"], case["expected"], case["tol"]) for case in chosen]
    ids = [case["id"] for case in chosen]
    return pytest.mark.parametrize(("given", "expected", "tol"), arguments, ids=ids)


@cases("spend")
def test_spending(given, expected, tol):
    design = GroupSequential(given["looks"], rules.counts(1), margin=given["p"])
    found = bd.calibrate_design(design, given["alpha"], spending=given["shape"])
    assert list(found.success.thresholds) == expected["bounds"]
    assert found.type_one_error == pytest.approx(expected["type_one_error"], abs=tol)


@cases("loss_rule")
def test_expected_loss(given, expected, tol):
    design = GroupSequential(given["looks"], rules.expected_loss(given["threshold"]))
    found = bd.operating_characteristics(design, p1=given["p1"], p2=given["p2"])
    assert found["success"].item() == pytest.approx(expected["success"], abs=tol)


def test_a_tiny_expected_loss_is_below_a_tiny_threshold():
    design = GroupSequential([(900, 900)], rules.expected_loss(1e-12))
    assert design.decide(bd.TwoSample(500, 900, 100, 900)).action == "success"


@cases("conditional_power")
def test_conditional_power(given, expected, tol):
    data, settings = (
        bd.TwoSample(*given["counts"]),
        {k: given[k] for k in given.keys() - {"counts"}},
    )
    assert bd.predictive_probability(data, **settings) == pytest.approx(expected["power"], abs=tol)


@cases("stagewise")
def test_stagewise(given, expected, tol):
    is_single = len(given["counts"]) == 2
    data = (bd.OneSample if is_single else bd.TwoSample)(*given["counts"])
    rule = rules.counts if is_single else rules.posterior
    stops = rule(given["success"]), rule(given["futility"])
    design = GroupSequential(given["looks"], *stops, margin=given["margin"])
    found = bd.interval(data, "stagewise", design=design)
    assert list(found) == pytest.approx(expected["limits"], abs=tol)
    p_value = bd.p_value(data, "stagewise", given["margin"], alternative="greater", design=design)
    assert p_value == pytest.approx(expected["p_value"], abs=1e-10)
    assert bd.p_value(data, "stagewise", alternative="greater", design=design) == p_value
    halves = bd.interval(data, "stagewise", level=1e-9, design=design)
    assert found.median == pytest.approx(np.mean(list(halves)), abs=1e-8)


SCEPTICAL = bd.EffectPrior("odds-ratio", median=1, sd=0.8)


@pytest.mark.parametrize(
    "stops",
    [
        (rules.posterior(0.9), rules.posterior(0.4)),
        (rules.expected_loss(0.01), None),
        (rules.interval("equal-tailed", 0.9), None),
    ],
    ids=["posterior", "expected loss", "interval"],
)
def test_rules_under_a_prior_on_the_effect(stops):
    design = GroupSequential([(4, 2), (14, 3)], *stops, prior=SCEPTICAL)
    own = stops[0].method and rules.interval(bd.method("equal-tailed", prior=SCEPTICAL), 0.9)
    walk = Walk(replace(design, success=own) if own else design)
    _, action, *_, chance = walk.outcomes(0.6, 0.3)
    found = bd.operating_characteristics(design, p1=0.6, p2=0.3)
    assert 0.02 < found["success"] == pytest.approx(chance[action == "success"].sum(), abs=1e-12)
    assert found["futility"] == pytest.approx(chance[action == "futility"].sum(), abs=1e-12)
    final = np.outer(stats.binom.pmf(range(11), 10, 0.6), [0.7, 0.3])
    expected = final[walk.meets("success", 1)[3:14, :2]].sum()
    power = bd.predictive_probability(bd.TwoSample(3, 4, 0, 2), design, p1=0.6, p2=0.3)
    assert power == pytest.approx(expected, abs=1e-12)


def test_prediction_under_a_prior_on_the_effect_is_refused():
    with pytest.raises(ValueError, match="got an EffectPrior"):
        replace(DESIGNS["usual"], prior=SCEPTICAL)
    with pytest.raises(ValueError, match="got an EffectPrior"):
        bd.predictive_probability(bd.TwoSample(1, 3, 1, 3), (9, 9), prior=SCEPTICAL)


def test_conditional_power_broadcasts_and_takes_a_design():
    x, p = np.array([[4], [9]]), np.array([0.0, 0.2, 0.4, 1.0])
    found = bd.predictive_probability(bd.OneSample(x, 19), SIMON, p=p)
    np.testing.assert_allclose(found, stats.binom.sf(10 - x, 18, p), atol=1e-14)
    predicted = bd.predictive_probability(bd.OneSample(6, 17), SIMON)
    assert predicted == pytest.approx(stats.betabinom.sf(4, 20, 7, 12), abs=1e-14)


def test_prediction_offers_its_labels():
    data = bd.TwoSample(pd.Series({"a": 12, "b": 5}), 25, 7, 25)
    p1 = pd.Series({"b": 0.3, "a": 0.5})
    found = bd.predictive_probability(data, (50, 50), p1=p1, p2=0.3, labels=True)
    assert found.index.tolist() == ["a", "b"]
    assert found["a"] == pytest.approx(0.562419315, abs=1e-9)


@pytest.mark.parametrize(
    ("settings", "error", "words"),
    [
        ({"p1": 0.5}, TypeError, "must be given as p1, p2; got p1"),
        ({"p1": 1.5, "p2": 0.5}, ValueError, "p1 must be between"),
        ({"p1": [0.1, 0.2], "p2": 0.5, "labels": True}, ValueError, "one value for each table"),
        ({"final": DESIGNS["usual"], "threshold": 0.9}, TypeError, "must be left out"),
        ({"final": DESIGNS["usual"], "margin": np.zeros(2)}, TypeError, "must be left out"),
        ({"final": GroupSequential([(9, 9)])}, ValueError, "rule for success at its last look"),
        ({"data": bd.TwoSample(1, 3, 1, 3, design_effect=2)}, ValueError, "design_effect"),
    ],
)
def test_bad_predictions_are_refused(settings, error, words):
    with pytest.raises(error, match=words):
        bd.predictive_probability(**{"data": bd.TwoSample(1, 3, 1, 3), "final": (9, 9)} | settings)


@pytest.mark.parametrize("binding", [True, False])
def test_simulated_characteristics_agree_with_the_sums(binding):
    designs = {name: DESIGNS[name] for name in ("usual", "mixture")}
    truth = {"p1": bd.Beta(6, 4).robustify(0.3), "p2": [0.3, 0.5], "binding": binding}
    exact = bd.operating_characteristics(designs, **truth)
    found = bd.operating_characteristics(designs, **truth, simulations=20_000, rng=0)
    assert found.attrs["computation"] == "simulated"
    for name, values in exact.items():
        assert found[name].isnull().equals(values.isnull())
        assert not (abs(found[name] - values) > 4 * found[f"{name}_mcse"] + 1e-4).any()


def test_standard_errors_are_those_of_the_exact_distribution():
    *_, x, n, _, _, chance = Walk(SIMON).outcomes(0.25, 0.0)
    found = bd.operating_characteristics(SIMON, p=0.25, simulations=150_000, rng=0)
    for name, values in {"bias": x / n, "mean_n": n, "success": (x >= 11) & (n == 37)}.items():
        variance = chance @ (values - chance @ values) ** 2
        assert found[f"{name}_mcse"] == pytest.approx(np.sqrt(variance / 150_000), rel=0.01)
    assert found.equals(bd.operating_characteristics(SIMON, p=0.25, simulations=150_000, rng=0))


@pytest.mark.parametrize("name", ["usual", "less", "efficacy", "one arm, less", "one arm, both"])
def test_stagewise_limits_have_their_tails_and_other_tables_are_refused(name, monkeypatch):
    design, walk = DESIGNS[name], Walk(DESIGNS[name])
    endings = sorted({ending[:3] for ending in walk.endings()})
    look, x1, x2 = np.array(endings).T
    n1, n2 = np.array(walk.sizes)[look].T
    data = bd.OneSample(x1, n1) if walk.single else bd.TwoSample(x1, n1, x2, n2)
    found = bd.interval(data, "stagewise", 0.9, design=design)
    for at in range(0, len(endings), 7):
        for side, limit in enumerate(found[at]):
            tail = walk.stagewise_tails(endings[at], limit)[side]
            is_end = limit == ((0 if walk.single else -1), 1)[side]
            assert tail >= 0.05 if is_end else tail == pytest.approx(0.05, abs=1e-8)
    for at in range(len(walk.sizes)):
        for table in walk.grid(at).reshape(2, -1).T[::3].tolist():
            if (at, *table) not in endings:
                with pytest.raises(ValueError, match="data with which the design can end"):
                    bd.interval(walk.tables(at, *table), "stagewise", design=design)
    # A large design keeps no shares, and computes them near each trial value instead.
    monkeypatch.setattr(stagewise, "_MOST_TABLES_KEPT", 0)
    np.testing.assert_allclose(bd.interval(data, "stagewise", 0.9, design=design), found, atol=1e-9)


@pytest.mark.parametrize("n", [25, 5000])
def test_with_one_look_it_is_clopper_and_pearsons_interval(n):
    x = np.array([0, 1, n // 3, n])
    found = bd.interval(bd.OneSample(x, n), "stagewise", design=GroupSequential([n]))
    expected = [stats.binomtest(int(each), n).proportion_ci() for each in x]
    np.testing.assert_allclose(np.transpose(list(found)), expected, atol=1e-9)


@pytest.mark.parametrize("x", [1230, 1330])
def test_the_interpolated_limits_of_a_large_trial_have_their_tails(x):
    design = GroupSequential([3000, 4000], rules.counts([960, 1260]))
    found = bd.interval(bd.OneSample(x, 4000), "stagewise", design=design)

    def at_least(count, p):
        first = np.arange(960)
        late = stats.binom.pmf(first, 3000, p) @ stats.binom.sf(count - 1 - first, 1000, p)
        return stats.binom.sf(959, 3000, p) + late

    assert at_least(x, found.lower) == pytest.approx(0.025, abs=1e-10)
    assert at_least(x + 1, found.upper) == pytest.approx(0.975, abs=1e-10)


def test_stagewise_covers_after_stopping():
    def coverage(design, **truth):
        return bd.evaluate(design, bd.method("stagewise", design=design), **truth)["coverage"]

    assert coverage(SIMON, p=np.linspace(0, 1, 501)).min() >= 0.95
    looks = [(n, n) for n in (15, 30, 45)]
    design = GroupSequential(looks, rules.posterior(0.99), rules.posterior([0.3, 0.5, None]))
    assert coverage(design, p1=np.linspace(0.2, 0.8, 13), p2=0.3).min() > 0.945


@pytest.mark.parametrize(
    ("data", "design", "error", "words"),
    [
        (bd.OneSample(12, 37), None, TypeError, "needs the trial's"),
        (bd.OneSample(12, 37), GroupSequential, TypeError, "needs the trial's"),
        (bd.TwoSample(*[10**6, 10**7] * 2), HUGE, ValueError, "a repeated confidence interval"),
        (bd.OneSample(12, 38), SIMON, ValueError, r"with_look\(2, 38\)"),
        (bd.OneSample(5, 17), SIMON, ValueError, "goes on past look 1"),
        (bd.OneSample(3, 37), SIMON, ValueError, "would have stopped"),
        (bd.OneSample(3, 3700), SIMON.with_look(2, 3700), ValueError, "would have stopped"),
        (bd.OneSample(12, 37, design_effect=2), SIMON, ValueError, "design.effect"),
        (bd.TwoSample(1, 9, 1, 9), SIMON, TypeError, "must be a OneSample"),
        (bd.TwoSample(4, 9, 1, 9), DESIGNS["wedge"], ValueError, "neither tail"),
    ],
)
def test_bad_final_data_are_refused(data, design, error, words):
    with pytest.raises(error, match=words):
        bd.interval(data, "stagewise", design=design)
