"""Every argument of the public functions refuses every kind of bad value, by name.

Files, commands, plots and PyMC models have such tests of their own.
"""

import re

import numpy as np
import pytest

import bayesdiff as bd
from bayesdiff import designs, theory

NEVER_RIGHT = {
    "NaN": np.nan,
    "string": "three",
    "masked": np.ma.array([1, 1], mask=[True, False]),
    "empty": [],
    "complex": 1 + 2j,
    "ragged": [[1], [1, 1]],
}
NO_NUMBER = NEVER_RIGHT | {"boolean": True, "boolean in a list": [1, True]}
FINITE = NO_NUMBER | {"infinite": np.inf}
POSITIVE = FINITE | {"negative": -1}
COUNT = POSITIVE | {"fractional": 2.5, "huge": 10**30}
PROBABILITY = POSITIVE | {"percentage": 95}
NO_FLAG = NEVER_RIGHT | {"number": 2}
BAD_VALUES = {
    name: values
    for names, values in [
        ("x n x1 n1 x2 n2 both neither dps size draws chains horizon simulations", COUNT),
        ("sd median value design_effect", POSITIVE),
        ("probability", PROBABILITY),
        ("keep", COUNT),
        ("spending control", POSITIVE),
        ("rng", POSITIVE | {"fractional": 2.5}),
        ("a b a1 b2 sample_size mean_sd spread alpha beta ratio length", POSITIVE),
        ("max_hours", NO_NUMBER | {"negative": -1}),
        ("level confidence q p1 p2 p11 mean weight null bias target power threshold", PROBABILITY),
        ("looks final bounds", COUNT),
        ("thresholds levels type_one_error", PROBABILITY),
        ("success futility", POSITIVE),
        ("d margin", FINITE),
        ("t lower upper", NO_NUMBER),
        ("clip closed exhaustive progress log labels binding", NO_FLAG),
        (
            "data prior priors null_prior initial vague best contrast alternative method methods",
            POSITIVE,
        ),
        ("design rule h result criterion region executor weights components points", POSITIVE),
    ]
    for name in names.split()
}

TABLE, DESIGN = bd.TwoSample(3, 9, 5, 8), designs.ParallelArms(5, 5)
POST = bd.posterior(TABLE)
TRUTH, SIZES = {"p1": 0.7, "p2": 0.2}, {"n1": 20, "n2": 30}
ASKED = {"level": 0.9, "contrast": "difference", "alternative": "two-sided"}
STUDY = {"design": DESIGN, "method": "wald", "progress": False}
RESULT = bd.evaluate(DESIGN, "wald", **TRUTH)
RULE = bd.rules.posterior(0.9)
LOOKS = designs.GroupSequential([(2, 2), (4, 4)], RULE)
CLAIM = {"prior": "uniform", "margin": 0.0, "contrast": "difference", "alternative": "less"}
STOPPED = {"binding": True, "progress": False, "max_hours": 1.0}
CALLS = [
    (bd.OneSample, {"x": 1, "n": 4}),
    (bd.TwoSample, {"x1": 1, "x2": 1} | SIZES),
    (bd.Paired, {"both": 1, "first_only": 1, "second_only": 1, "neither": 1}),
    (bd.Stratified, {"x1": [1, 2], "x2": 1, "weights": [1, 2]} | SIZES),
    (bd.TwoSample, {"x1": 1, "x2": 1, "design_effect": 2} | SIZES),
    (bd.EffectPrior, {"contrast": "ratio", "median": 1, "sd": 0.5, "control": "uniform"}),
    (bd.EffectPrior.from_interval, {"contrast": "ratio", "lower": 0.5, "upper": 2, "level": 0.9}),
    (
        bd.EffectPrior.from_tail,
        {"contrast": "ratio", "median": 1, "value": 0.6, "probability": 0.1},
    ),
    (bd.homogeneity, {"data": bd.Stratified([1, 2], 9, [3, 4], 9), "contrast": "ratio"}),
    (bd.p_value, {"data": TABLE, "method": "wald", "margin": 0.1, "alternative": "less"}),
    (bd.analyze, {"source": TABLE, "prior": "uniform", "best": "lowest", "margin": 0.1} | ASKED),
    (bd.rules.expected_loss, {"thresholds": 0.01}),
    (
        bd.calibrate_design,
        {"design": LOOKS, "type_one_error": 0.2, "spending": "pocock", "keep": 0},
    ),
    (bd.operating_characteristics, {"design": LOOKS, "simulations": 9, "rng": 0} | TRUTH),
    (bd.Beta, {"a": 1, "b": 2}),
    (bd.Beta.from_mean, {"mean": 0.5, "sample_size": 2}),
    (bd.Beta.from_interval, {"lower": 0.2, "upper": 0.5, "level": 0.9}),
    (bd.Beta.from_history, {"x": 1, "n": 4, "weight": 0.5, "initial": "uniform"}),
    (bd.BetaMixture, {"weights": [1], "components": ["uniform"]}),
    (bd.BetaMixture.from_trials, {"x": 1, "n": 4, "mean_sd": 1, "spread": 0.1}),
    (bd.Beta(2, 2).robustify, {"weight": 0.2, "vague": "uniform"}),
    (bd.Beta(2, 2).effective_sample_size, {"method": "elir"}),
    (bd.bayes_factor, {"data": bd.OneSample(1, 4), "null": 0.5}),
    (bd.rank_arms, {"data": bd.OneSample([1, 2], 4), "prior": "uniform", "level": 0.9}),
    (bd.rank_arms, {"data": bd.OneSample([1, 2], 4), "best": "lowest", "method": "hpd"}),
    (bd.rules.posterior, {"thresholds": 0.9, "margin": 0.1}),
    (bd.rules.predictive, {"thresholds": [0.1, None]}),
    (bd.rules.counts, {"bounds": 3}),
    (bd.rules.interval, {"method": "mee", "levels": 0.9}),
    (designs.GroupSequential, {"looks": [(2, 2)], "success": RULE, "futility": RULE} | CLAIM),
    (LOOKS.decide, {"data": bd.TwoSample(1, 2, 1, 2)}),
    (LOOKS.boundaries, {"x2": 1}),
    (bd.operating_characteristics, {"design": LOOKS, "executor": None} | STOPPED | TRUTH),
    (bd.calibrate_design, {"design": LOOKS, "type_one_error": 0.2, "region": (0, 1)} | STOPPED),
    (bd.predictive_probability, {"data": TABLE, "final": (9, 9), "threshold": 0.9} | CLAIM),
    (bd.appell_pdf, {"d": 0.1, "a1": 2, "b1": 2, "a2": 2, "b2": 2, "dps": 5}),
    (bd.posterior, {"data": TABLE, "prior": "uniform", "contrast": "ratio"}),
    *((f, {"level": 0.9}) for f in (POST.hpd, POST.equal_tailed, POST.hpd_region, POST.summary)),
    (POST.summary, {"labels": True}),
    (bd.posterior(TABLE, contrast="lift").hpd, {"log": True}),
    *((f, {"q": 0.9}) for f in (POST.ppf, POST.isf)),
    (POST.interval, {"confidence": 0.9}),
    (POST.rvs, {"size": 2, "rng": 0}),
    (POST.to_arviz, {"draws": 9, "chains": 2, "rng": 0}),
    (POST.prob_between, {"lower": 0, "upper": 1}),
    (bd.bayes_factor, {"data": TABLE, "prior": "uniform", "null_prior": "uniform", "log": True}),
    (bd.prior_sensitivity, {"data": TABLE, "priors": ["uniform"], "level": 0.9, "method": "hpd"}),
    (bd.interval, {"data": TABLE, "method": "hpd", "prior": "uniform", "clip": True} | ASKED),
    (bd.interval, {"data": TABLE, "method": "hpd-monte-carlo", "draws": 200, "rng": 0}),
    (bd.compare, {"data": TABLE, "methods": ["wald"], "clip": True, "labels": True} | ASKED),
    (
        bd.evaluate,
        {"design": DESIGN, "methods": "wald", "closed": True, "clip": True} | TRUTH | ASKED,
    ),
    (
        bd.evaluate,
        {"design": DESIGN, "simulations": 9, "rng": 0, "executor": None, "max_hours": 1} | TRUTH,
    ),
    (bd.evaluate, {"design": DESIGN, "points": {"p1": [0.5], "p2": [0.5]}, "progress": False}),
    (bd.summarize, {"result": RESULT, "threshold": 0.9}),
    (bd.tidy, {"result": RESULT}),
    (bd.mean_coverage, STUDY | ASKED | {"weight": "uniform", "region": None}),
    (bd.minimum_coverage, STUDY | ASKED | {"region": (0.2, 0.8)}),
    (bd.power, STUDY | TRUTH | ASKED | {"margin": 0}),
    (bd.sample_size, TRUTH | ASKED | {"method": "wald", "power": 0.5, "ratio": 1, "horizon": 20}),
    (bd.sample_size, TRUTH | {"method": "newcombe", "length": 0.9, "exhaustive": True}),
    (bd.minimum_detectable, STUDY | ASKED | {"p2": 0.2, "power": 0.6, "margin": 0, "max_hours": 1}),
    (bd.calibrate, STUDY | {"method": "hpd", "target": 0.9, "criterion": "mean"}),
    (designs.SingleArm, {"n": 5}),
    (designs.ParallelArms, SIZES),
    (designs.MatchedPairs, {"n": 5}),
    (designs.BiasedCoin, {"n": 5, "bias": 0.6}),
    (designs.AdaptiveBiasedCoin, {"n": 5, "h": None}),
    (designs.PlayTheWinner, {"n": 5, "alpha": 1, "beta": 1}),
    (designs.RandomizedAdaptive, {"n": 5}),
    (designs.ThompsonSampling, {"n": 5, "prior": "uniform"}),
    (designs.Adaptive, {"n": 5, "rule": lambda *_: 0.5}),
    (DESIGN.simulate, TRUTH | {"size": 2, "rng": 0}),
    (theory.wald_coverage, SIZES | TRUTH | {"level": 0.9}),
    (theory.wald_bias, SIZES | TRUTH),
    (theory.expected_length, SIZES | TRUTH | {"method": "wald", "level": 0.9}),
    (theory.edgeworth_cdf, SIZES | TRUTH | {"t": 1}),
    (theory.paired_edgeworth_cdf, TRUTH | {"t": 1, "n": 20, "p11": 0.1}),
]


def outcome(function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except (ValueError, TypeError) as error:
        return str(error)
    return "(accepted)"


@pytest.mark.parametrize(("function", "good"), CALLS, ids=[each.__name__ for each, _ in CALLS])
def test_each_argument_is_refused_by_name(function, good):
    assert outcome(function, **good) == "(accepted)"
    unclear = [
        (name, kind, message)
        for name in good.keys() & BAD_VALUES.keys()
        for kind, value in BAD_VALUES[name].items()
        if not re.search(
            rf"\b{name.removesuffix('s')}s?\b", message := outcome(function, **good | {name: value})
        )
    ]
    assert unclear == []
    assert "levle" in outcome(function, **good, levle=0.9)


@pytest.mark.parametrize("function", [POST.pdf, POST.logpdf, POST.cdf, POST.sf, POST.appell_pdf])
@pytest.mark.parametrize("value", NO_NUMBER.values(), ids=NO_NUMBER)
def test_points_of_the_distribution_must_be_numbers(function, value):
    assert outcome(function, value).startswith("x must")
