import pickle
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sequential_walk import Walk, small_designs

import bayesdiff as bd
from bayesdiff import rules
from bayesdiff.designs import GroupSequential, ParallelArms
from bayesdiff.support.notices import collect_warnings

DESIGNS = small_designs()
USUAL = DESIGNS["usual"]
PAIRS = [(10, 10), (20, 20)]


def counts_in(condition, size):
    """Read a condition of the boundaries as Python."""
    code = condition.replace(" = ", " == ").replace("≤", "<=").replace("≥", ">=")
    words = {"never": False, "always": True}
    return [x for x in range(size + 1) if eval(code, {"x": x, "x1": x, **words})]


@pytest.mark.parametrize("name", DESIGNS)
def test_decisions_and_boundaries_follow_the_definitions(name):
    walk, table = Walk(DESIGNS[name]), DESIGNS[name].boundaries()
    for look, (n1, n2) in enumerate(walk.sizes):
        x1, x2 = walk.grid(look)
        actions = np.vectorize(walk.action, otypes=[object])(look, x1, x2)
        # A fresh design, so that nothing found for the table is used.
        decided = replace(DESIGNS[name]).decide(walk.tables(look, x1, x2))
        np.testing.assert_array_equal(decided.action, actions)
        assert (decided.look == look + 1).all()
        for column in range(n2 + 1):
            row = table.loc[look + 1 if walk.single else (look + 1, column)]
            for action in ("success", "futility"):
                counts = np.flatnonzero(actions[:, column] == action).tolist()
                assert counts_in(row[f"{action}_if"], n1) == counts
                if action in row:
                    assert (
                        row[action] in (counts[0], counts[-1]) if counts else pd.isna(row[action])
                    )


def test_a_tie_is_neither_above_nor_below():
    halves = GroupSequential([(15, 15), (30, 30)], rules.posterior(0.5), rules.posterior(0.5))
    equal = bd.TwoSample(np.arange(16), 15, np.arange(16), 15)
    assert set(halves.decide(equal).action) == {"continue"}
    for threshold, action in [
        (0.95, "inconclusive"),
        (0.95 - 9e-12, "inconclusive"),
        (0.95 - 2e-11, "success"),
    ]:
        design = GroupSequential([(2, 2)], rules.posterior(threshold))
        assert design.decide(bd.TwoSample(2, 2, 0, 2)).action == action


def test_a_decision_says_why():
    decision = USUAL.decide(bd.TwoSample(0, 3, 2, 3))
    chance = bd.predictive_probability(bd.TwoSample(0, 3, 2, 3), (9, 9), 0.9)
    assert (decision.action, decision.look) == ("futility", 1)
    assert repr(decision) == (
        "Look 1: stop for futility. For success: P(p1 − p2 > 0) is 0.0714286, not above 0.97. "
        f"For futility: the predictive probability of success is {chance:.6g}, below 0.2."
    )
    assert "no posterior" in DESIGNS["haldane"].decide(bd.TwoSample(1, 1, 0, 1)).reason
    assert "x = 3 is at least 2" in DESIGNS["overlap"].decide(bd.OneSample(3, 4)).reason
    table = bd.TwoSample(1, 9, 7, 9)
    lower, _ = bd.interval(table, "koopman", level=0.8, contrast="efficacy", alternative="greater")
    assert f"[{lower:.6g}, 1], excludes 0" in DESIGNS["koopman"].decide(table).reason
    assert "No rule" in GroupSequential(PAIRS).decide(bd.TwoSample(1, 10, 1, 10)).reason


def test_two_sided_boundaries_have_both_sides():
    row = DESIGNS["wedge"].boundaries(x2=[4]).loc[3, 4]
    assert (row["success_below"], row["success_above"]) == (1, 7)
    assert (row["futility_from"], row["futility_to"]) == (4, 4)


def test_an_interval_rule_takes_the_designs_prior_and_one_seed():
    prior = bd.Beta(2, 9)
    by_interval = GroupSequential(PAIRS, rules.interval("equal-tailed", 0.9), prior=prior)
    by_probability = GroupSequential(PAIRS, rules.posterior(0.9), prior=prior)
    pd.testing.assert_frame_equal(by_interval.boundaries(), by_probability.boundaries())
    own = GroupSequential(PAIRS, rules.interval("approximate-bayes", 0.9))
    table = bd.TwoSample(7, 10, 3, 10)
    lower, _ = bd.interval(table, "approximate-bayes", level=0.9, alternative="greater")
    assert f"[{lower:.6g}, 1]" in own.decide(table).reason
    sampled = GroupSequential(PAIRS, rules.interval("equal-tailed-monte-carlo", 0.9))
    copy = pickle.loads(pickle.dumps(sampled))
    assert copy.decide(table) == sampled.decide(table)


def test_every_call_gives_an_interval_rules_warning():
    rule = rules.interval(bd.method("equal-tailed", prior="haldane"), 0.9)
    design = GroupSequential(PAIRS, rule, rules.predictive([0.1, None]))
    calls = [
        lambda: bd.operating_characteristics(design, p1=0.3, p2=0.2),
        design.boundaries,
        lambda: design.decide(bd.TwoSample(0, 10, 1, 10)),
        lambda: bd.predictive_probability(bd.TwoSample(0, 10, 1, 10), design),
    ]
    for call in calls:
        with collect_warnings() as first:
            call()
        with collect_warnings() as second:
            call()
        assert first == second
        assert "the rule's method equal-tailed" in first[0]


@pytest.mark.parametrize("method", ["wald", "mee", "hpd"])
def test_a_traced_interval_rule_agrees_with_every_table(method):
    design = GroupSequential([(130, 110)], rules.interval(method, 0.95), alternative="two-sided")
    x1, x2 = np.indices((131, 111))[:, :, ::3]
    lower, upper = bd.interval(bd.TwoSample(x1, 130, x2, 110), method)
    region = design.schedule[0].success
    np.testing.assert_array_equal(region.grid(x1[:, 0], x2[0]), (lower > 0) | (upper < 0))
    listed = region.holds(x1.ravel(), x2.ravel())
    np.testing.assert_array_equal(listed, ((lower > 0) | (upper < 0)).ravel())


def test_many_tables_are_judged_as_each_is_alone():
    design = GroupSequential([(5000, 4000)], rules.posterior(0.9), rules.expected_loss(0.001))
    x1, x2 = np.random.default_rng(0).binomial([[5000], [4000]], 0.3, (2, 3000))
    posterior = bd.posterior(bd.TwoSample(x1, 5000, x2, 4000))
    success, futility = design.schedule[0].judge(x1, x2)
    np.testing.assert_array_equal(success, posterior.prob_greater() > 0.9)
    np.testing.assert_array_equal(futility, posterior.expected_loss().second < 0.001)


def test_a_look_can_move_and_the_refusal_gives_the_calls():
    design = GroupSequential(PAIRS, rules.posterior(0.975))
    design = bd.calibrate_design(design, 0.05, region=(0.3, 0.4), spending="pocock")
    with pytest.raises(ValueError, match="with_look") as refusal:
        design.decide(late := bd.TwoSample(15, 23, 6, 19))
    names = {"bd": bd, "design": design}
    exec("\n".join(re.findall(r"design = [\w.]+\(.*?\)(?=, and|$)", str(refusal.value))), names)
    moved = names["design"]
    assert moved.looks == ((10, 10), (23, 19))
    assert moved.success.thresholds[0] == design.success.thresholds[0]
    assert 0.04 < moved.type_one_error <= 0.05
    assert moved.decide(late).look == 2
    assert design.with_look(2, (23, 19)).type_one_error is None


def test_it_describes_itself():
    assert USUAL.description == (
        "3 looks, up to 9 + 9 subjects; success by posterior probability, "
        "futility by predictive probability"
    )
    assert GroupSequential([2000]).description == "1 look, up to 2,000 subjects"


def test_it_is_a_value():
    USUAL.boundaries()
    stored = pickle.dumps(USUAL)
    assert len(stored) < 1000
    assert {pickle.loads(stored)} == {USUAL} != {replace(USUAL, margin=0.1)}
    assert repr(DESIGNS["efficacy"]) == (
        "GroupSequential([(3, 3), (6, 6), (9, 9)], success=posterior([0.97, None, 0.9]), "
        "futility=posterior(0.2, margin=0.5), margin=0.1, contrast='efficacy')"
    )
    assert repr(GroupSequential(range(1, 101))) == "GroupSequential([1, 2, ... 97 more, 100])"


@pytest.mark.parametrize("name", ["mixture", "mee", "one arm"])
def test_simulated_trials_end_as_the_sums_say(name):
    design, size = DESIGNS[name], 5000
    truth = {"p": 0.4} if name == "one arm" else {"p1": 0.5, "p2": 0.3}
    trials = design.simulate(**truth, size=size, rng=0)
    decided, exact = design.decide(trials), bd.operating_characteristics(design, **truth)
    assert "continue" not in decided.action
    ends = np.bincount(decided.look - 1) / size
    np.testing.assert_allclose(ends, exact["stop_by_look"], atol=2 / np.sqrt(size))
    assert np.mean(decided.action == "success") == pytest.approx(exact["success"].item(), abs=0.025)


def test_simulate_matches_truths_by_label():
    p1, p2 = pd.Series({"a": 1.0, "b": 0.0}), pd.Series({"b": 1.0, "a": 0.0})
    trials = ParallelArms(5, 5).simulate(p1=p1, p2=p2)
    assert (trials.x1.tolist(), trials.x2.tolist()) == ([5, 0], [0, 5])


@pytest.mark.parametrize(
    ("settings", "error", "words"),
    [
        ({"looks": [(10, 10), (10, 10)]}, ValueError, r"must grow.*\[10, 10\] after.*look 2"),
        ({"looks": [(10, 10), (30, 9)]}, ValueError, "must grow"),
        ({"looks": [0, 5], "margin": 0.2}, ValueError, "must grow"),
        ({"looks": 20}, ValueError, "looks must be a list"),
        ({"looks": [(1, 2, 3)]}, ValueError, "looks must be a list"),
        ({"looks": [10, (20, 20)]}, ValueError, "looks must be a rectangular"),
        ({"looks": []}, ValueError, "looks must hold at least one"),
        ({"looks": [(1.5, 2)]}, ValueError, "looks must be a whole number"),
        ({"looks": [10**8]}, ValueError, "from 0 to 10,000,000"),
        ({"looks": range(1, 30_000)}, ValueError, "at most 20,000"),
        ({"looks": [10, 20]}, TypeError, "margin must be given for one arm"),
        ({"success": 0.975}, TypeError, "success must be a rule"),
        ({"success": rules.posterior([0.9] * 3)}, ValueError, "each of the 2 looks.*got 3"),
        ({"futility": rules.predictive([0.1])}, ValueError, "thresholds of futility"),
        ({"success": rules.counts(5)}, ValueError, "needs one arm"),
        ({"success": None, "futility": rules.predictive(0.1)}, ValueError, "success at the last"),
        ({"success": rules.predictive([0.9, None])}, ValueError, "success at the last look"),
        ({"success": rules.interval("hpd", 0.95)}, ValueError, "no one-sided form"),
        ({"success": rules.interval("wilson", 0.95)}, ValueError, "not offered"),
        ({"futility": rules.posterior(0.1, margin=2)}, ValueError, "margin must be between"),
        ({"futility": rules.posterior(0.1), "alternative": "two-sided"}, ValueError, "above 0.5"),
        (
            {"futility": rules.interval("mee", 0.9), "alternative": "two-sided"},
            ValueError,
            "either",
        ),
        (
            {"looks": [9], "success": rules.expected_loss(0.1), "margin": 0.2},
            ValueError,
            "two arms",
        ),
        ({"success": rules.expected_loss(0.1), "margin": 0.1}, ValueError, "margin of no effect"),
        ({"futility": rules.expected_loss(0.1), "alternative": "two-sided"}, ValueError, "either"),
        ({"margin": 0.0, "contrast": "ratio"}, ValueError, "margin must be positive"),
        ({"margin": 1.0, "contrast": "efficacy"}, ValueError, "margin must be below 1"),
        ({"margin": float("nan")}, ValueError, "margin must be a number"),
        ({"contrast": "rate"}, ValueError, "contrast must be one of"),
        ({"alternative": "bigger"}, ValueError, "alternative must be one of"),
        ({"prior": (1, 1)}, TypeError, "prior must be a prior"),
    ],
)
def test_bad_designs_are_refused(settings, error, words):
    with pytest.raises(error, match=words):
        GroupSequential(**{"looks": PAIRS, "success": rules.posterior(0.975)} | settings)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: rules.posterior(97.5), ValueError, "thresholds must be.*use 0.975"),
        (lambda: rules.posterior([0.9, 1]), ValueError, r"thresholds\[1\] must be strictly"),
        (lambda: rules.posterior([None, None]), ValueError, "at least one number"),
        (lambda: rules.posterior("high"), TypeError, "thresholds must be a number"),
        (lambda: rules.posterior(0.9, margin="0"), TypeError, "margin must be a number"),
        (lambda: rules.predictive(None), TypeError, "thresholds must be a number"),
        (lambda: rules.predictive([np.nan, 0.1]), ValueError, "must be a number"),
        (lambda: rules.counts([2.5]), ValueError, "whole number"),
        (lambda: rules.counts(range(10**9)), ValueError, "at most 20,000"),
        (lambda: rules.interval("me", 0.95), ValueError, "Did you mean 'mee'"),
        (lambda: USUAL.decide(bd.TwoSample(1, 3, 1, 4)), ValueError, r"\(9, 9\)\]; got \(3, 4\)"),
        (lambda: USUAL.decide(bd.TwoSample(1, [3, 50], 1, 3)), ValueError, "at index 1"),
        (lambda: USUAL.decide(bd.OneSample(1, 3)), TypeError, "must be a TwoSample"),
        (lambda: USUAL.decide((1, 3, 1, 3)), TypeError, "data must be"),
        (lambda: USUAL.decide(bd.TwoSample(1, 3, 1, 3, design_effect=2)), ValueError, "design_eff"),
        (lambda: USUAL.with_look(0, (2, 2)), ValueError, "look must be a whole number from 1 to 3"),
        (lambda: USUAL.with_look(1, 2), ValueError, "sizes must be a pair"),
        (lambda: USUAL.with_look(2, (10, 6)), ValueError, "looks must grow"),
        (lambda: rules.expected_loss(0), ValueError, "thresholds must be strictly"),
        (lambda: USUAL.boundaries(x2=10), ValueError, "x2 must be a whole number from 0 to 9"),
        (lambda: DESIGNS["overlap"].boundaries(x2=0), TypeError, "x2 is for a design with two"),
        (
            lambda: replace(USUAL, looks=[(3, 3), (6, 6), (9, 10**7)]).boundaries(),
            ValueError,
            "Pass `x2=`",
        ),
        (lambda: bd.power(USUAL, "wald", p1=0.5, p2=0.5), TypeError, "operating_characteristics"),
    ],
)
def test_bad_calls_are_refused(call, error, words):
    with pytest.raises(error, match=words):
        call()


@pytest.mark.parametrize("prior", [bd.Beta(1e-5, 1), ("haldane", bd.Beta(1, 1e-5).robustify(0.5))])
def test_a_shape_below_the_floor_is_refused_at_once(prior):
    with pytest.raises(ValueError, match=r"shapes must be at least 0\.001"):
        GroupSequential(PAIRS, rules.posterior(0.975), prior=prior)


def test_a_long_mixture_is_named_by_its_moments():
    prior = bd.BetaMixture([0.5, 0.3, 0.2], [bd.Beta(20, 60), bd.Beta(3, 9), "uniform"])
    alone = bd.posterior(bd.OneSample(0, 0), prior)
    name = f"prior=uniform and 3 Betas (mean {alone.mean():.4g}, sd {alone.std():.4g})"
    assert name in repr(GroupSequential(PAIRS, prior=("uniform", prior)))


def test_the_boundaries_of_a_large_design_part_its_decisions():
    n = 10_000_000
    design = GroupSequential([(n, n)], rules.posterior(0.99), rules.posterior(0.1))
    x2 = np.array([30, 500_000, 9_000_000])
    table = design.boundaries(x2)
    for action, step in [("success", -1), ("futility", 1)]:
        x1 = table[action].to_numpy(int)
        assert set(design.decide(bd.TwoSample(x1, n, x2, n)).action) == {action}
        assert set(design.decide(bd.TwoSample(x1 + step, n, x2, n)).action) == {"inconclusive"}
