import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import bayesdiff as bd
from bayesdiff import rules
from bayesdiff.designs import GroupSequential, ParallelArms

LOOKS = [(10, 10), (15, 12), (24, 20)]
SUCCESS = rules.posterior([0.995, None, 0.95])
USUAL = GroupSequential(LOOKS, SUCCESS, rules.predictive([0.1, 0.2, None]))
GRID = np.linspace(0, 1, 801)[1:-1]


def greatest(design, truth, binding=False):
    return (
        bd.operating_characteristics(design, points=truth, binding=binding)["success"].max().item()
    )


def scores(design):
    return special.ndtri(np.array(design.success.thresholds, dtype=float))


@pytest.mark.parametrize(
    ("design", "settings", "margin"),
    [
        (USUAL, {}, {"p1": GRID, "p2": GRID}),
        (
            USUAL,
            {"binding": True, "region": (0.1, 0.4)},
            dict.fromkeys(("p1", "p2"), 0.1 + 0.3 * GRID),
        ),
        (replace(USUAL, margin=-0.2), {}, {"p1": 0.8 * GRID, "p2": 0.2 + 0.8 * GRID}),
        (replace(USUAL, margin=0.3, contrast="efficacy"), {}, {"p1": 0.7 * GRID, "p2": GRID}),
        (
            replace(USUAL, margin=3, contrast="odds-ratio"),
            {},
            {"p1": 3 * GRID / (1 + 2 * GRID), "p2": GRID},
        ),
        (USUAL, {"region": {"p2": 0.3}}, {"p1": [0.3], "p2": [0.3]}),
        (GroupSequential([20, 30, 50], SUCCESS, margin=0.3, alternative="less"), {}, {"p": [0.3]}),
    ],
)
def test_the_thresholds_are_the_most_lenient_that_keep_the_error(design, settings, margin):
    found, binding = bd.calibrate_design(design, 0.025, **settings), settings.get("binding", False)
    on_grid = greatest(found, margin, binding)
    assert on_grid - 1e-12 <= found.type_one_error <= min(0.025, on_grid + 3e-4)
    there = {name: [value] for name, value in found.worst_truth.items()}
    assert greatest(found, there, binding) == pytest.approx(found.type_one_error, abs=1e-12)
    first, skipped, last = scores(found) - scores(design)
    assert np.isnan(skipped)
    assert first == pytest.approx(last, abs=1e-9)
    first, _, last = special.ndtr(scores(found) - 3e-6)
    lenient = replace(found, success=rules.posterior([first, None, last]))
    assert greatest(lenient, margin, binding) > 0.025
    assert lenient.type_one_error is None
    assert replace(found, success=design.success) == design


def test_two_sided_levels_move_by_their_critical_values():
    rule = rules.interval("mee", [0.999, 0.95])
    found = bd.calibrate_design(GroupSequential(LOOKS[1:], rule, alternative="two-sided"), 0.05)
    shifts = np.diff(
        special.ndtri((1 + np.array([rule.thresholds, found.success.thresholds])) / 2), axis=0
    )
    assert shifts[0, 0] == pytest.approx(shifts[0, 1], abs=1e-9)
    assert 0.045 < greatest(found, {"p1": GRID, "p2": GRID}) <= 0.05
    assert pickle.loads(pickle.dumps(found)).worst_truth == found.worst_truth
    assert f"with type I error {found.type_one_error:.6g} at p1=" in repr(found)


def spent(design, truth, binding=False):
    found = bd.operating_characteristics(design, points=truth, binding=binding)
    return found["success_by_look"].cumsum("look").max("point").to_numpy()


@pytest.mark.parametrize(("kind", "binding"), [("posterior", True), ("expected_loss", False)])
def test_each_look_spends_all_that_it_may(kind, binding):
    make, truth = getattr(rules, kind), dict.fromkeys(("p1", "p2"), np.linspace(0.3, 0.5, 81))
    design = GroupSequential(LOOKS, make(0.5), rules.posterior(0.4))
    found = bd.calibrate_design(design, 0.05, (0.3, 0.5), binding, spending=[0.2, 0.5, 1])
    allowed = [0.01, 0.025, 0.05]
    assert (spent(found, truth, binding) <= allowed).all()
    for look in range(3):
        looser = scores(found) + (-3e-6 if kind == "posterior" else 3e-6) * (np.arange(3) == look)
        lenient = replace(found, success=make(special.ndtr(looser)))
        assert spent(lenient, truth, binding)[look] > allowed[look]


@pytest.mark.parametrize("spending", [None, "obrien-fleming"])
def test_a_late_look_keeps_the_error_and_the_look_already_taken(spending):
    design = GroupSequential([(25, 25), (50, 50)], rules.posterior([0.995, 0.975]))
    planned = bd.calibrate_design(design, spending=spending)
    late = bd.calibrate_design(planned.with_look(2, (58, 54)), spending=spending, keep=1)
    assert late.success.thresholds[0] == planned.success.thresholds[0]
    assert 0.024 < greatest(late, {"p1": GRID, "p2": GRID}) <= late.type_one_error + 1e-12 <= 0.025


def test_a_look_that_the_kept_ones_have_overspent_is_skipped():
    design = GroupSequential([20, 22, 60], rules.counts([9, 9, 19]), margin=0.2)
    with pytest.warns(
        UserWarning, match=f"spent a type I error of {stats.binom.sf(8, 20, 0.2):.6g}"
    ):
        found = bd.calibrate_design(design, spending="obrien-fleming", keep=1)
    assert found.success.thresholds[:2] == (9, None)
    assert found.type_one_error <= 0.025


@pytest.mark.parametrize("spending", [None, "pocock", "obrien-fleming"])
def test_count_rules_mirror(spending):
    upward = GroupSequential([4, 30, 50], rules.counts([4, 15, 20]), margin=0.3)
    downward = GroupSequential(
        [4, 30, 50], rules.counts([0, 15, 30]), margin=0.7, alternative="less"
    )
    high, low = (bd.calibrate_design(each, spending=spending) for each in (upward, downward))
    mirrored = [n - bound for n, bound in zip(high.looks, high.success.thresholds, strict=True)]
    assert [None if bound < 0 else bound for bound in mirrored] == list(low.success.thresholds)
    assert 0.012 < high.type_one_error == pytest.approx(low.type_one_error)
    assert eval(repr(low.success), vars(rules)) == low.success


@pytest.mark.parametrize("settings", [{}, {"spending": "pocock", "binding": True}, {"keep": 1}])
def test_a_simulated_calibration_is_near_its_target(settings):
    looks = [(300, 300), (600, 500), (900, 800)]
    design = GroupSequential(looks, rules.posterior(0.99), rules.posterior(0.3))
    settings = {"region": {"p2": 0.2}, "simulations": 20_000, "rng": 0, **settings}
    found = bd.calibrate_design(design, 0.05, **settings)
    assert found.type_one_error_mcse == pytest.approx(np.sqrt(0.05 * 0.95 / 20_000), rel=0.02)
    exact = greatest(found, {"p1": [0.2], "p2": [0.2]}, settings.get("binding", False))
    assert exact == pytest.approx(0.05, abs=3 * found.type_one_error_mcse)
    assert "standard error 0.0015" in repr(found)


def test_shares_may_be_zero_or_end_a_rounding_error_short():
    design = GroupSequential([20, 40, 60], rules.posterior(0.9), margin=0.2)
    found = bd.calibrate_design(design, spending=[0, 0.5, sum([0.1] * 10)])
    assert found.success.thresholds[0] is None
    assert 0.015 < found.type_one_error <= 0.025


def test_the_informative_prior_of_a_rules_method_is_simulated_at_more_points():
    def points(prior):
        rule = rules.interval(bd.method("equal-tailed", prior=prior), 0.975)
        design = GroupSequential([(5000, 5000)], rule)
        with pytest.raises(ValueError, match="simulations must be at most") as refusal:
            bd.calibrate_design(design, region=(0.1, 0.9), simulations=10**9)
        return int(re.search(r"at (\d+) points", str(refusal.value))[1])

    assert points("jeffreys") == 9
    assert points(("uniform", bd.Beta(600, 1400))) > 100


def test_a_design_too_small_to_succeed_warns():
    with pytest.warns(UserWarning, match="too small"):
        found = bd.calibrate_design(GroupSequential([3], rules.posterior(0.9), margin=0.5))
    assert found.type_one_error == 0


@pytest.mark.parametrize(
    ("design", "settings", "error", "words"),
    [
        (ParallelArms(9, 9), {}, TypeError, "must be a bd.designs.GroupSequential"),
        (GroupSequential(LOOKS), {}, ValueError, "thresholds to move"),
        (GroupSequential([9], rules.counts(5)), {}, ValueError, "must have a margin"),
        (USUAL, {"spending": "obrien"}, ValueError, "spending must be one of"),
        (USUAL, {"spending": [0.001, 0.01, 0.025]}, ValueError, "rising to 1"),
        (USUAL, {"spending": [0.5, 1]}, ValueError, "each of the 3 looks"),
        (USUAL, {"keep": 3}, ValueError, "keep must be a whole number from 0 to 2"),
        (USUAL, {"keep": 1, "binding": True}, ValueError, "futility by a predictive"),
        (replace(USUAL, success=rules.predictive(0.9)), {"keep": 1}, ValueError, "success by a"),
        (
            GroupSequential(LOOKS, rules.posterior([0.9, None, None])),
            {"keep": 1},
            ValueError,
            "leave",
        ),
        (
            GroupSequential(LOOKS, rules.posterior(0.9)),
            {"keep": 1},
            ValueError,
            "must have spent at",
        ),
        (
            GroupSequential([20, 22, 60], rules.counts([9, 9, None]), margin=0.2),
            {"keep": 1, "spending": "obrien-fleming"},
            ValueError,
            "at the strictest it is still",
        ),
        (USUAL, {"simulations": 100}, ValueError, "simulations must be at least 400"),
        (USUAL, {"rng": 1}, TypeError, "needs simulations"),
        (USUAL, {"simulations": 10**9}, ValueError, "simulations must be at most"),
        (USUAL, {"type_one_error": 2.5}, ValueError, "type_one_error must be.*use 0.025"),
        (USUAL, {"binding": 1}, TypeError, "binding must be True or False"),
        (USUAL, {"region": (0.9, 0.1)}, ValueError, "region must be a range"),
        (USUAL, {"region": {"p1": (0.6, 0.9), "p2": 0.2}}, ValueError, "truth on the margin"),
        (USUAL, {"max_hours": 1e-9}, ValueError, "max_hours"),
        (
            GroupSequential([5], rules.interval("wald", 0.9), margin=0.8),
            {},
            ValueError,
            "no levels",
        ),
    ],
)
def test_bad_input_is_refused(design, settings, error, words):
    with pytest.raises(error, match=words):
        bd.calibrate_design(design, **settings)
