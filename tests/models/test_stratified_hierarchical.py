"""Always three strata, so that the model is compiled once."""

import numpy as np
import pandas as pd
import pytest
from sampled import assert_limits, errors_of_means, strata_from_the_prior
from scipy import special, stats

import bayesdiff as bd
from bayesdiff import models
from bayesdiff.models.libraries import pm
from bayesdiff.models.variables import observed_value

COUNTS = pd.DataFrame(
    {"x1": [15, 22, 0], "n1": [40, 60, 5], "x2": [9, 12, 0], "n2": [38, 62, 0]}, ["N", "S", "$E"]
)
DATA = bd.Stratified(**COUNTS)


@pytest.fixture(scope="module")
def result():
    model = models.stratified_hierarchical(DATA)
    return models.fit(model, draws=1000, rng=0, log_likelihood="subject")


def test_agrees_with_importance_sampling():
    data = bd.Stratified([3, 0, 1], [4, 2, 1], [1, 0, 1], [3, 3, 2], weights=[1, 2, 5])
    model = models.stratified_hierarchical(
        data, (bd.Beta(3, 2), "uniform"), level_spread=0.8, effect_spread=1.2
    )
    found = models.fit(model, draws=1000, rng=0)
    expected, logs = strata_from_the_prior(data, (3, 2), (1, 1), [0.8, 1.2], [1, 2, 5], 300_000)
    errors = errors_of_means(found.summary(variables=list(expected)), expected, logs)
    assert max(errors.values()) < 4, errors
    for name in ("new_stratum_difference", "stratum_difference[1]"):
        limits = np.quantile(
            expected[name], [0.05, 0.95], weights=special.softmax(logs), method="inverted_cdf"
        )
        assert_limits(found.equal_tailed(0.9, name), limits)


@pytest.mark.parametrize(
    "counts",
    [
        ([0] * 3, 10, 0, 10),
        ([10] * 3, 10, 0, 10),
        ([0, 1, 0], [3, 50, 900], [2, 0, 0], [4, 50, 800]),
    ],
)
def test_sparse_tables_sample_cleanly(counts):
    found = models.fit(models.stratified_hierarchical(bd.Stratified(*counts)), rng=1)
    assert (found.divergences, found.problems) == (0, ())


def test_intervals_have_the_labels_and_the_observed_values(result):
    each = result.hpd(variable="stratum_difference")
    assert (each.contrast, each.labels.texts()) == ("difference", ["N", "S", "$E"])
    np.testing.assert_allclose(each.estimate, [15 / 40 - 9 / 38, 22 / 60 - 12 / 62, np.nan])
    one = result.hpd(variable="stratum_difference[S]")
    assert (*one, one.estimate, one.median) == (*each[1], each.estimate[1], each.median[1])
    # Mantel and Haenszel's estimate.
    assert result.hpd(variable="weighted_difference").estimate == pytest.approx(0.1594869638)
    assert "stratum_difference[S]" in result.summary().index
    with pytest.raises(ValueError, match=r"one of 'stratum_difference\[N\]'"):
        result.hpd(variable="stratum_difference[W]")


def test_the_ratios_and_tau(result):
    draws = result.idata.posterior
    odds1, odds2 = (draws[p] / (1 - draws[p]) for p in ("typical_p1", "typical_p2"))
    np.testing.assert_allclose(draws["odds_ratio"], odds1 / odds2)
    np.testing.assert_allclose(draws["ratio"], draws["p1"] / draws["p2"])
    odds_ratio, ratio = (result.equal_tailed(variable=name) for name in ("odds_ratio", "ratio"))
    # Mantel and Haenszel's estimates.
    assert odds_ratio.estimate == pytest.approx(
        (15 * 29 / 78 + 22 * 50 / 122) / (9 * 25 / 78 + 12 * 38 / 122)
    )
    assert ratio.estimate == pytest.approx(
        (15 * 38 / 78 + 22 * 62 / 122) / (9 * 40 / 78 + 12 * 60 / 122)
    )
    assert (odds_ratio.contrast, ratio.contrast) == ("odds-ratio", "ratio")
    assert result.prob_greater("odds_ratio") == np.mean(odds1 > odds2)
    assert result.prob_less("stratum_difference").shape == (3,)
    assert (
        f"odds_ratio: median {odds_ratio.median:.3g}, 95% equal-tailed interval "
        f"{odds_ratio.lower:.3g} to {odds_ratio.upper:.3g}"
    ) in repr(result)
    tau = np.median(draws["between_stratum_sd"].sel(aspect="effect"))
    assert f"log odds ratio between strata: median {tau:.3g}" in repr(result)


def test_a_ratio_of_ones_own_replaces_the_built_in_one():
    with models.stratified_hierarchical(DATA) as model:
        own = pm.Deterministic("ratio", model["p2"] / model["p1"])
    assert [each for each in model.deterministics if each.name == "ratio"] == [own]
    assert model["ratio"] is own


def test_a_ratio_the_other_way_round_is_not_given_the_observed_ratio(result):
    idata = result.idata.copy()
    idata.posterior["ratio"] = 1 / idata.posterior["ratio"]
    assert np.isnan(observed_value(idata, idata.posterior["ratio"]))


def test_subjects_add_up_to_the_binomial_likelihood(result):
    draws, expected = result.idata.posterior, 0
    for x, n, p in ((DATA.x1, DATA.n1, "stratum_p1"), (DATA.x2, DATA.n2, "stratum_p2")):
        expected += (stats.binom.logpmf(x, n, draws[p]) - np.log(special.comb(n, x))).sum(axis=-1)
    subjects = result.idata.log_likelihood["subjects"]
    assert subjects.sizes["subject"] == 205
    np.testing.assert_allclose(subjects.sum("subject"), expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"data": DATA.by_stratum()}, TypeError, "data must be a Stratified"),
        ({"data": bd.Stratified([1], 2, 1, 2)}, ValueError, "two or more strata"),
        ({"data": bd.Stratified([[1, 2], [1, 2]], 2, 1, 2)}, ValueError, "one set"),
        ({"data": bd.Stratified([1, 2], 10**9, 1, 2)}, ValueError, "at most 1,000,000,000"),
        ({"data": bd.Stratified([1, 2], 2, 0, 0)}, ValueError, "both groups"),
        ({"prior": "jefreys"}, ValueError, "Did you mean"),
        ({"prior": bd.EffectPrior("odds-ratio", median=1, sd=1)}, TypeError, "got an EffectPrior"),
        ({"prior": "haldane"}, ValueError, "aldane"),
        ({"strata": "abc"}, TypeError, "strata must be a list"),
        ({"strata": ["a", "b"]}, ValueError, "each of the 3"),
        ({"strata": ["S", "N", "$E"]}, ValueError, "order of the counts' own labels"),
        ({"level_spread": 0}, ValueError, "level_spread"),
        ({"effect_spread": 21}, ValueError, "effect_spread"),
    ],
)
def test_bad_input(options, error, message):
    with pytest.raises(error, match=message):
        models.stratified_hierarchical(**{"data": DATA} | options)
