import io
import math
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesdiff as bd

TRIAL = bd.TwoSample(18, 35, 27, 41)
STRATA = bd.Stratified([15, 22], [40, 60], [9, 12], [38, 62])
# The probability that p1 > p2 in TRIAL, from posterior_two_sample.csv.
GREATER = 0.103634
NUMBER = r"(-?\d+(?:\.\d+)?)"

pytestmark = pytest.mark.filterwarnings("ignore:hpd.*:UserWarning")


def number_after(words, text):
    return float(re.search(f"{words} {NUMBER}", text)[1])


def test_two_groups():
    analysis = bd.analyze(TRIAL, names=["drug", "placebo"])
    assert analysis.sentence == (
        "With 18/35 (51%) in drug and 27/41 (66%) in placebo, the observed difference (drug minus "
        "placebo) is -0.14. Under the uniform prior, the posterior median is -0.14 (95% credible "
        "interval -0.35 to 0.07), and the probability that drug is better is 0.104, assuming that "
        "a higher proportion is better."
    )
    assert tuple(analysis.interval) == pytest.approx((-0.348758, 0.074805), abs=1e-6)
    # Miettinen and Nurminen's test is the "N - 1" chi-square test.
    pearson = stats.chi2_contingency([[18, 17], [27, 14]], correction=False).statistic
    assert analysis.p_value == pytest.approx(stats.chi2.sf(pearson * 75 / 76, 1))
    assert analysis.confidence_interval.method == "miettinen-nurminen"
    assert analysis.methods.index.tolist() == bd.compare(TRIAL).index.tolist()
    assert analysis.sensitivity.loc["jeffreys", "lower"] == pytest.approx(-0.354384, abs=1e-6)
    assert (analysis.ranking, analysis.strata, analysis.homogeneity) == (None, None, None)
    assert pickle.loads(pickle.dumps(analysis)).sentence == analysis.sentence


@pytest.mark.parametrize(
    ("contrast", "words", "observed"),
    [
        ("risk-difference", r"\(A minus B\) is", 18 / 35 - 27 / 41),
        ("relative-risk", r"proportions \(A over B\) is", 18 / 35 * 41 / 27),
        ("odds-ratio", "odds ratio of A to B is", 18 / 17 * 14 / 27),
        ("lift", "lift of A over B is", 18 / 35 * 41 / 27 - 1),
        ("efficacy", "efficacy of A against B is", 1 - 18 / 35 * 41 / 27),
    ],
)
@pytest.mark.parametrize(("best", "benefit"), [("highest", GREATER), ("lowest", 1 - GREATER)])
def test_signs_and_names_of_every_contrast(contrast, words, observed, best, benefit):
    analysis = bd.analyze(TRIAL, contrast=contrast, best=best, names=["A", "B"], other_priors=[])
    assert number_after(words, analysis.sentence) == pytest.approx(observed, abs=0.005)
    assert number_after("that A is better is", analysis.sentence) == round(benefit, 3)
    assert analysis.probability == pytest.approx(benefit, abs=1e-6)
    assert "assuming" not in analysis.sentence
    assert analysis.interval.method.startswith("hpd" if "diff" in contrast else "equal-tailed")


def test_efficacy_assumes_that_events_are_bad():
    sentence = bd.analyze(TRIAL, contrast="efficacy").sentence
    assert sentence.endswith("is 0.896, assuming that a lower proportion is better.")


@pytest.mark.parametrize(
    ("side", "word", "q"), [("less", "upper", 0.95), ("greater", "lower", 0.05)]
)
def test_a_bound_and_a_margin_for_one_sample(side, word, q):
    analysis = bd.analyze(bd.OneSample(3, 20), alternative=side, margin=0.4)
    post = stats.beta(4, 18)
    bound = number_after(f"95% {word} credible bound", analysis.sentence)
    assert bound == pytest.approx(post.ppf(q), abs=0.005)
    beyond = post.cdf(0.4) if side == "less" else post.sf(0.4)
    assert number_after("proportion lies [a-z]+ it is", analysis.sentence) == round(beyond, 3)
    assert ("lies wholly below" if side == "less" else "includes the margin") in analysis.sentence
    mid_p = stats.binom.cdf(2, 20, 0.4) + stats.binom.pmf(3, 20, 0.4) / 2
    assert analysis.p_value == pytest.approx(mid_p if side == "less" else 1 - mid_p)


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (bd.TwoSample(0, 10, 0, 10), {}, "the posterior median is 0.00 ("),
        (bd.OneSample(3, 20), {"margin": 0.4}, "lies wholly below the margin 0.4"),
        (bd.OneSample(3, 20), {"best": "highest"}, "the observed proportion is 0.15"),
        (TRIAL, {"methods": ["hpd-jeffreys", "hpd-uniform"]}, "0.07, under the Jeffreys prior)"),
        (TRIAL, {"methods": "approximate-bayes"}, "is -0.14 (95% confidence interval"),
        (TRIAL, {"prior": bd.EffectPrior("odds-ratio", sd=0.355)}, "95% from 0.50 to 2.01), the"),
    ],
)
def test_the_sentence_says_where_each_number_comes_from(source, options, words):
    assert words in bd.analyze(source, **options).sentence


def test_equivalence_is_two_one_sided_tests():
    analysis = bd.analyze(
        bd.TwoSample(85, 100, 88, 100),
        None,
        "difference",
        0.9,
        margin=(-0.15, 0.15),
        methods="wald",
    )
    error = math.sqrt(0.85 * 0.15 / 100 + 0.88 * 0.12 / 100)
    assert analysis.p_value == pytest.approx(stats.norm.sf(0.12 / error))
    assert "90% confidence interval" in analysis.sentence
    assert "lies wholly within the margins -0.15 and 0.15" in analysis.sentence


def test_sensitivity_and_specificity_favour_the_test_that_is_right():
    rows = [(1, 1, 0)] * 8 + [(1, 1, 1)] * 12 + [(0, 1, 0)] * 6 + [(0, 0, 0)] * 24
    frame = pd.DataFrame(rows, columns=["biopsy", "MRI", "CT"])
    analysis = bd.analyze(bd.read(frame, first="MRI", second="CT", truth="biopsy", by="biopsy"))
    parts = {part[:11]: part for part in analysis.sentence.split("For ")}
    assert "20/20 (100%) correct for MRI and 12/20 (60%) for CT" in parts["sensitivity"]
    # With no discordant pair on one side, the probability is a power of one half.
    assert number_after("MRI is better is", parts["sensitivity"]) == round(1 - 0.5**9, 3)
    assert number_after("MRI is better is", parts["specificity"]) == round(0.5**7, 3)
    assert "proportion" not in analysis.sentence


def test_arms_keep_their_labels():
    signups = pd.Series({"old": 100, "red": 120, "blue": 110})
    analysis = bd.analyze(bd.OneSample(signups, 1000), reference="old")
    # By quadrature of each density times the others' distribution functions.
    best = {"red": 0.7268864978, "blue": 0.2269051872, "old": 0.04620831499}
    assert analysis.ranking["prob_best"].to_dict() == pytest.approx(best, abs=1e-9)
    assert analysis.sentence.startswith("Of 3 arms, red is the most likely")
    assert "(red minus old) is 0.020" in analysis.sentence
    assert analysis.interval.loc["blue"].estimate == pytest.approx(0.01)


def test_labels_of_methods_and_priors_cannot_steer_a_terminal():
    labels = {"methods": {"\x1b[2J": "hpd"}, "other_priors": {"\x1b[H": "jeffreys"}}
    assert "\x1b" not in repr(bd.analyze(TRIAL, **labels))


def test_the_p_value_of_an_unconditional_exact_method_is_not_computed_unasked():
    assert bd.analyze(bd.TwoSample(2, 4, 1, 4), methods="chan-zhang").p_value is None


@pytest.mark.parametrize(
    "options",
    [
        {"contrast": "efficacy"},
        {"margin": -0.1},
        {"alternative": "greater"},
        {"prior": ("uniform", bd.Beta(2, 8))},
        {"other_priors": [bd.EffectPrior("odds-ratio", median=2, sd=1)]},
    ],
)
def test_a_control_that_comes_first_draws_a_warning_where_the_order_matters(options):
    frame = pd.DataFrame({"arm": ["Placebo", "Drug"], "x": [9, 15], "n": [38, 40]})
    with pytest.warns(UserWarning, match="'Placebo' is the first group"):
        bd.analyze(bd.read(frame), **options)
    assert not bd.analyze(bd.read(frame, reference="Placebo"), **options).warnings
    symmetric = bd.EffectPrior("odds-ratio", sd=1, mean_logit=(0, 1))
    assert not bd.analyze(bd.read(frame), symmetric).warnings


def test_many_segments_are_counted():
    tables = bd.TwoSample([90, 10, 50, 52, 95], 100, 50, 100)
    assert "lies wholly above 0 in 2 and below 0 in 1." in bd.analyze(tables).sentence


def test_strata_are_pooled_under_one_prior_with_their_homogeneity():
    analysis = bd.analyze(STRATA)
    assert tuple(analysis.interval) == pytest.approx(tuple(bd.posterior(STRATA, "overall").hpd()))
    assert f"Homogeneity:  Q = {bd.homogeneity(STRATA).statistic:.2f} on 1 df" in repr(analysis)
    assert analysis.strata.loc[("2", "wald"), "estimate"] == pytest.approx(22 / 60 - 12 / 62)
    assert "disagree" in repr(bd.analyze(bd.Stratified([80, 20], 100, [20, 80], 100)))
    assert bd.analyze(STRATA, contrast="ratio").interval.method == "miettinen-nurminen"


def test_tiny_strata_get_a_confidence_interval_and_no_probability():
    tiny = bd.Stratified([2, 1, 3, 1] * 5, 3, [1, 1, 2, 0] * 5, 3)
    with pytest.warns(UserWarning, match="strata are so small"):
        analysis = bd.analyze(tiny)
    assert (analysis.interval.method, analysis.probability) == ("scas", None)
    assert "too small" in analysis.reason
    assert "probability" not in analysis.sentence


def test_clusters_use_the_effective_counts_and_say_so():
    analysis = bd.analyze(bd.OneSample(30, 200, design_effect=2), alternative="less")
    assert analysis.interval.upper == pytest.approx(stats.beta(16, 86).ppf(0.95))
    assert "approximate, with a design effect of 2" in analysis.sentence
    assert not {"clopper-pearson", "mid-p"} & set(analysis.methods.index)


def test_a_prior_on_the_effect_beside_others():
    sceptical = bd.EffectPrior("odds-ratio", median=1, sd=0.355)
    trial = bd.TwoSample(74, 212, 92, 212)
    analysis = bd.analyze(trial, sceptical, "odds-ratio", other_priors={"neutral": "uniform"})
    # By a slow quadrature of the two-dimensional posterior.
    assert tuple(analysis.interval) == pytest.approx((0.5400671152, 1.067962076), abs=1e-7)
    neutral = bd.posterior(trial, "uniform", "odds-ratio").median()
    assert analysis.sensitivity.loc["neutral", "median"] == pytest.approx(neutral)


def test_warnings_are_issued_and_kept_with_those_of_the_reader():
    text = "site,arm,x,n\nnorth,drug,15,40\nnorth,placebo,9,38\nsouth,drug,2,9\nwest,drug,,\n"
    with pytest.warns(UserWarning, match="west|no trials") as issued:
        analysis = bd.analyze(bd.read(io.StringIO(text), by="site"))
    assert set(analysis.warnings) == {str(each.message) for each in issued}
    assert len(analysis.warnings) >= 2
    assert analysis.reading._account in " ".join(repr(analysis).split())


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("trial.csv", {}, "bd.read"),
        (TRIAL, {"best": "up"}, "best must be"),
        (TRIAL, {"names": "AB"}, "list of strings"),
        (TRIAL, {"names": ["A", "A"]}, "name of its own"),
        (TRIAL, {"rope": 0.1}, "two rising numbers"),
        (TRIAL, {"margin": 2}, "margin must"),
        (TRIAL, {"pool": True}, "strata"),
        (TRIAL, {"reference": 1}, "several arms"),
        (TRIAL, {"other_priors": "jeffreys"}, "list or a dict"),
        (bd.OneSample([1, 2, 3], 9), {"prior": bd.EffectPrior("ratio", sd=1)}, "two arms at a"),
        (TRIAL, {"rng": 1}, "methods that sample"),
        (STRATA, {"contrast": "ratio", "other_priors": ["uniform"]}, "credible interval"),
        (bd.Stratified(np.ones((2, 2), int), 3, 1, 3), {}, "one stratified study"),
        (bd.OneSample([1, 2, 3], 9), {"reference": 0}, "reference must be one of"),
        (bd.OneSample(np.ones((2, 3), int), 9), {}, "list of 2 to 100 arms"),
        (bd.OneSample(np.ones(101, int), 9), {}, "list of 2 to 100 arms"),
        (bd.TwoSample(np.ones(10_001, int), 9, 2, 9), {}, "from 1 to 10,000 tables"),
    ],
)
def test_bad_input(source, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bd.analyze(source, **options)
