"""Priors from earlier trials, what they are worth, and the trials that use them."""

import json
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from reference_data import DATA
from scipy import special, stats

import bayesdiff as bd

CASES = {case["id"]: case for case in json.loads((DATA / "borrowing.json").read_text())}


def cases(kind):
    return pytest.mark.parametrize("name", [k for k, case in CASES.items() if case["kind"] == kind])


def read(name):
    return CASES[name]["inputs"], CASES[name]["expected"], CASES[name]["tol"]


def mixture(rows):
    return bd.BetaMixture([row[0] for row in rows], [bd.Beta(*row[1:]) for row in rows])


def priors_of(given):
    return mixture(given["prior1"]), mixture(given["prior2"])


def chance_of_success(given, p1, p2):
    rule = bd.rules.posterior(given["threshold"])
    looks = [(given["n1"], given["n2"])]
    design = bd.designs.GroupSequential(looks, rule, prior=priors_of(given), margin=given["margin"])
    return bd.operating_characteristics(design, points={"p1": p1, "p2": p2})["success"].values


@cache
def fitted(name):
    given = CASES[name]["inputs"]
    return bd.BetaMixture.from_trials(*map(given.get, ("x", "n", "mu_mean", "mu_sd", "tau_scale")))


@cases("map_prior")
def test_the_exact_predictive_distribution(name):
    (_, expected, tolerance), found = read(name), fitted(name).meta_analysis
    for figure in ("mean", "sd", "tau_mean", "tau_sd"):
        assert getattr(found, figure) == pytest.approx(expected[figure], abs=tolerance)
    quantiles = [found.lower, found.median, found.upper]
    assert quantiles == pytest.approx(expected["quantiles"][::2], abs=tolerance)


@cases("map_prior")
def test_the_mixture_fits_as_well_as_it_says(name):
    (given, expected, _), prior = read(name), fitted(name)
    before = bd.posterior(bd.OneSample(0, 0), prior)
    found = before.cdf(given["cdf_at"] + expected["quantiles"])
    error = np.abs(found - (expected["cdf"] + given["quantiles_at"])).max()
    assert error <= 1.02 * prior.meta_analysis.cdf_error <= 1e-3
    means = bd.posterior(bd.OneSample(*np.transpose(given["new_data"])), prior).mean()
    error = np.abs(means - expected["updated_mean"]).max()
    assert error <= prior.meta_analysis.updated_mean_error + 1e-7 <= 3e-3
    assert len(prior.components) <= {"map-no-events": 5, "map-single-trial": 3}.get(name, 4)


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "printed" in case])
def test_published_figures(name):
    given, kind = CASES[name]["inputs"], CASES[name]["kind"]
    for figure, printed in CASES[name]["printed"].items():
        wanted, tolerance = np.array(printed["value"], dtype=float), printed["tol"]
        if kind == "map_prior":
            exact = fitted(name).meta_analysis
            quantiles = [exact.lower, np.nan, exact.median, np.nan, exact.upper]
            found = quantiles if figure == "quantiles" else getattr(exact, figure)
        elif kind == "ess":
            prior = mixture(given["prior"])
            alone = bd.posterior(bd.OneSample(0, 0), prior)
            moments = {"mean": alone.mean(), "sd": alone.std()}
            found = moments.get(figure) or prior.effective_sample_size(figure)
        elif kind == "two_arm_posterior":
            data = bd.TwoSample(*map(given.get, ("x1", "n1", "x2", "n2")))
            found = bd.posterior(data, priors_of(given)).sf(given["margin"])
        elif figure == "success":
            found = chance_of_success(given, *np.transpose(given["truths"]))
        else:
            p2 = given["p2_for_80"]
            below, above = chance_of_success(given, p2 + wanted + [-tolerance, tolerance], [p2] * 2)
            assert below < 0.8 < above
            continue
        np.testing.assert_allclose(found, wanted, rtol=0, atol=tolerance)


def test_a_fitted_prior_can_be_typed_as_it_prints():
    prior = fitted("map-AS").robustify(0.2)
    assert len(repr(prior)) < 200
    typed = eval(repr(prior), vars(bd).copy())
    assert typed.components == prior.components
    assert typed.weights == pytest.approx(prior.weights, abs=1e-15)


def test_a_hundred_trials_recover_their_heterogeneity():
    rng = np.random.default_rng(0)
    logits = rng.normal(-1, 0.5, 100)
    found = bd.BetaMixture.from_trials(rng.binomial(150, special.expit(logits)), 150).meta_analysis
    assert abs(found.tau_mean - logits.std()) < 2 * found.tau_sd < 0.1
    assert found.mean == pytest.approx(special.expit(logits).mean(), abs=0.01)
    assert "100 trials" in repr(found)


def test_without_heterogeneity_the_trials_are_pooled():
    # A flat prior of the log odds is Haldane's.
    found = bd.BetaMixture.from_trials([30, 50], [100, 200], mean_sd=100, spread=0.001)
    limits = found.meta_analysis.lower, found.meta_analysis.upper
    assert limits == pytest.approx(stats.beta(80, 220).interval(0.95), abs=1e-5)
    assert len(found.components) == 1


def test_failures_mirror_successes_and_labels_are_matched():
    failures, sizes = pd.Series({"a": 25, "b": 40, "c": 60}), pd.Series({"c": 60, "a": 25, "b": 40})
    found, other = bd.BetaMixture.from_trials(failures, sizes), fitted("map-no-events")
    assert found.meta_analysis.lower == pytest.approx(1 - other.meta_analysis.upper, abs=1e-5)


def test_a_poor_fit_is_not_passed_off_as_good(monkeypatch):
    monkeypatch.setattr("bayesdiff.priors.meta_analysis.MOST_COMPONENTS", 1)
    with pytest.warns(UserWarning, match="less well than it should.*off by up to 0.09"):
        assert bd.BetaMixture.from_trials(12, 40).meta_analysis.cdf_error > 0.09


def test_the_result_is_an_ordinary_mixture():
    prior = fitted("map-single-trial")
    plain = bd.BetaMixture(prior.weights, prior.components)
    assert (prior, hash(prior), plain.meta_analysis) == (plain, hash(plain), None)
    assert pickle.loads(pickle.dumps(prior)).meta_analysis == prior.meta_analysis


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": [5], "n": [4]}, "x must be at most n"),
        ({"x": [0, 1], "n": [0, 4]}, "n must be from 1"),
        ({"n": 10**9}, "n must be from 1 to 100,000,000"),
        ({"x": [[1, 2]]}, "flat lists"),
        ({"x": [1] * 501}, "at most 500 trials"),
        ({"x": [0.3]}, "x must be a whole number"),
        ({"mean": 30}, "mean must be from -20 to 20"),
        ({"mean_sd": 0}, "mean_sd must be from"),
        ({"spread": -1}, "spread must be from"),
        ({"spread": "wide"}, "spread must be a number"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bd.BetaMixture.from_trials(**{"x": 1, "n": 9} | arguments)


def test_robustify():
    robust = mixture(CASES["ess-AS"]["inputs"]["prior"]).robustify(0.2)
    expected = mixture(CASES["ess-AS-robust"]["inputs"]["prior"])
    assert robust.components == expected.components
    assert robust.weights == pytest.approx(expected.weights, abs=1e-12)
    assert bd.Beta(2, 3).robustify(0.5, "jeffreys").components[1] == bd.Beta(0.5, 0.5)
    with pytest.raises(ValueError, match="weight must be between 0 and 1; got 20"):
        robust.robustify(20)


@cases("ess")
@pytest.mark.parametrize("method", ["elir", "elir-logit", "moment"])
def test_effective_sample_size(name, method):
    given, expected, _ = read(name)
    prior, wanted = mixture(given["prior"]), expected[method.replace("-", "_")]
    if wanted is None:
        with pytest.warns(UserWarning, match="diverges for a shape below 1"):
            assert np.isnan(prior.effective_sample_size(method))
    else:
        assert prior.effective_sample_size(method) == pytest.approx(wanted, abs=1e-9)
    if len(prior.components) == 1:
        assert prior.components[0].effective_sample_size(method) == pytest.approx(wanted)


@pytest.mark.parametrize("shapes", [[(6, 14), (0.5, 0.5)], [(1, 1), (1.02, 30), (400, 300)]])
def test_new_subjects_add_their_number_to_the_effective_sample_size(shapes):
    prior, n = mixture([(1 / len(shapes), *each) for each in shapes]), 7
    chances = np.mean([stats.betabinom.pmf(range(n + 1), n, *each) for each in shapes], axis=0)
    after = [bd.posterior(bd.OneSample(x, n), prior).as_prior() for x in range(n + 1)]
    sizes = [each.effective_sample_size("elir-logit") for each in after]
    assert chances @ sizes == pytest.approx(prior.effective_sample_size("elir-logit") + n, abs=1e-7)


def test_an_effective_sample_size_that_does_not_exist():
    prior = bd.Beta(0.5, 0.5).robustify(0.5)
    with pytest.warns(UserWarning, match=r"shapes of 1 or less. Use 'moment' \(1.4\)$"):
        assert np.isnan(prior.effective_sample_size("elir-logit"))
    assert prior.effective_sample_size("moment") == pytest.approx(0.25 / ((1 / 8 + 1 / 12) / 2) - 1)
    with pytest.raises(ValueError, match="method must be one of"):
        prior.effective_sample_size("morita")


@cases("two_arm_posterior")
def test_a_final_analysis(name):
    given, expected, tolerance = read(name)
    data = bd.TwoSample(*map(given.get, ("x1", "n1", "x2", "n2")))
    post = bd.posterior(data, priors_of(given))
    assert post.sf(given["margin"]) == pytest.approx(expected["posterior"], abs=tolerance)


@cases("two_arm_fixed")
def test_the_power_of_a_trial_that_borrows(name):
    given, expected, tolerance = read(name)
    n1, n2, prior = given["n1"], given["n2"], priors_of(given)
    truths, wanted = list(given["truths"]), list(expected["success"])
    if "p2_for_80" in given:
        truths.append([given["p2_for_80"] + expected["difference_for_80"], given["p2_for_80"]])
        wanted.append(0.8)
    found = bd.power(
        bd.designs.ParallelArms(n1, n2),
        bd.method("equal-tailed", prior=prior),
        points=dict(zip(("p1", "p2"), np.transpose(truths), strict=True)),
        margin=given["margin"],
        level=given["threshold"],
        alternative="greater",
    )
    assert found.values == pytest.approx(wanted, abs=tolerance)
    tables = bd.TwoSample(np.arange(n1 + 1)[:, None], n1, np.arange(n2 + 1), n2)
    bounds = bd.interval(
        tables, "equal-tailed", given["threshold"], alternative="greater", prior=prior
    )
    assert (bounds.lower > given["margin"] + 1e-11).sum() == expected["success_tables"]
