import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import special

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


def test_a_design_too_small_to_succeed_warns():
    with pytest.warns(UserWarning, match="too small"):
        found = bd.calibrate_design(GroupSequential([3], rules.posterior(0.9), margin=0.5))
    assert found.type_one_error == 0


@pytest.mark.parametrize(
    ("design", "settings", "error", "words"),
    [
        (ParallelArms(9, 9), {}, TypeError, "must be a bd.designs.GroupSequential"),
        (GroupSequential(LOOKS), {}, ValueError, "thresholds to move"),
        (GroupSequential([9], rules.counts(5)), {}, ValueError, "thresholds to move"),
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
