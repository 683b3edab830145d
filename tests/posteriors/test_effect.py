import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from effect_oracle import brute_force
from scipy import stats

import bayesdiff as bd
from bayesdiff.contrasts import CONTRASTS
from bayesdiff.posteriors.conflict import CONTROL_CONFLICTS
from bayesdiff.posteriors.solvers.all_outcomes import shared_limits
from bayesdiff.posteriors.solvers.limits import table_by_table, tail_probabilities
from bayesdiff.posteriors.update import posterior_law
from bayesdiff.support.notices import gather

CASES = json.loads((Path(__file__).parents[1] / "reference/effect.json").read_text("utf-8"))
SCEPTICAL = bd.EffectPrior("odds-ratio", median=1, sd=0.355)
ROBUST = bd.Beta(19.2, 57.8).robustify(0.2)
TRIAL = bd.TwoSample(74, 212, 92, 212)
BASES = ["difference", "ratio", "odds-ratio"]


@pytest.mark.parametrize("case", CASES["cases"], ids=lambda case: case["id"])
def test_reference_cases(case):
    given, expected = case["inputs"], case["expected"]
    control = given.get("control")
    if control:
        control = bd.BetaMixture([w for w, _, _ in control], [bd.Beta(*row[1:]) for row in control])
    prior = bd.EffectPrior(
        given["scale"], given["median"], given["sd"], control, given.get("mean_logit")
    )
    data = bd.TwoSample(*given["counts"])
    for contrast, limits in expected["equal_tailed"].items():
        post = bd.posterior(data, prior, contrast)
        assert list(post.equal_tailed()) == pytest.approx(limits, abs=1e-8)
        assert post.prob_greater() == pytest.approx(expected["prob_greater"], abs=1e-8)
    assert bd.bayes_factor(data, prior) == pytest.approx(expected["bayes_factor"], rel=case["tol"])


@pytest.mark.parametrize(
    ("counts", "prior", "contrast"),
    [
        ((0, 30, 0, 28), bd.EffectPrior("odds-ratio", 1.5, 1, "jeffreys"), "ratio"),
        ((86, 89, 24, 25), bd.EffectPrior("difference", 0.007, 0.005), "odds-ratio"),
        ((3e7, 1e8, 6e7, 1e8), bd.EffectPrior("odds-ratio", 1, 0.001), "difference"),
        # Most of the mass is at a second mode, where the effect truncates the control's prior.
        ((60, 100, 200, 10_000), bd.EffectPrior("difference", 0, 1, bd.Beta(900, 900)), "ratio"),
    ],
)
@pytest.mark.filterwarnings("ignore:the second group's count conflicts")
def test_hpd_limits_agree_with_a_brute_force_quadrature(counts, prior, contrast):
    post = bd.posterior(bd.TwoSample(*counts), prior, contrast)
    limits = list(post.hpd())
    _, below = brute_force(counts, prior, contrast, limits, nodes=160)
    assert below[1] - below[0] == pytest.approx(0.95, abs=1e-7)
    assert post.pdf(limits[0]) == pytest.approx(post.pdf(limits[1]), rel=1e-5)


@pytest.mark.parametrize(
    ("prior", "exact"),
    [
        (bd.EffectPrior("odds-ratio", 0.8, 2, ROBUST), stats.lognorm(2, scale=0.8)),
        (bd.EffectPrior("ratio", 1.2, 0.5, "jeffreys"), stats.lognorm(0.5, scale=1.2)),
        (bd.EffectPrior("efficacy", 0.3, 0.2), None),
        (bd.EffectPrior("difference", 0.2, 0.4, bd.Beta(3, 9)), stats.truncnorm(-3, 2, 0.2, 0.4)),
    ],
)
def test_before_the_data_the_effect_has_exactly_its_stated_prior(prior, exact):
    before = bd.posterior(TRIAL, prior, prior.contrast).before_data()
    assert before.median() == pytest.approx(exact.median() if exact else 0.3, abs=1e-8)
    if exact:
        assert (before.mean(), before.var()) == pytest.approx(exact.stats(), rel=1e-8)
        far = exact.ppf([1e-8, 0.01, 0.7])
        assert before.cdf(far) == pytest.approx(exact.cdf(far), rel=1e-6, abs=0)
        assert before.logpdf(far) == pytest.approx(exact.logpdf(far), abs=1e-6)


def test_a_narrow_peak_beside_the_edge_of_a_wide_panel_is_found():
    counts, prior = (0, 10, 10_000, 10_000), bd.EffectPrior("difference", 0.99, 1e-5)
    limits = list(bd.posterior(bd.TwoSample(*counts), prior, "odds-ratio").equal_tailed())
    _, below = brute_force(counts, prior, "odds-ratio", limits, nodes=160)
    assert below == pytest.approx([0.025, 0.975], abs=1e-7)


@pytest.mark.parametrize("median", [2, 0.5])
def test_the_hpd_interval_ends_where_the_density_jumps_at_no_effect(median):
    # With no events the difference piles up beside 0, on the side that the prior allows.
    counts, prior = (0, 50, 0, 50), bd.EffectPrior("ratio", median, 0.1)
    inner, outer = sorted(bd.posterior(bd.TwoSample(*counts), prior).hpd(), key=abs)
    assert inner == 0
    _, below = brute_force(counts, prior, "difference", [outer])
    assert below[0] == pytest.approx(0.95 if median > 1 else 0.05, abs=1e-7)


def test_a_tail_beyond_the_table_keeps_its_digits():
    before, exact = bd.posterior(TRIAL, SCEPTICAL, "odds-ratio").before_data(), stats.lognorm(0.355)
    assert before.sf(exact.isf(1e-200)) == pytest.approx(1e-200, rel=1e-7, abs=0)
    assert before.ppf(1e-50) == pytest.approx(exact.ppf(1e-50), rel=1e-8)
    assert before.cdf([0, np.inf]).tolist() == [0, 1]


@pytest.mark.parametrize("on", BASES)
def test_draws_follow_the_posterior(on):
    prior = bd.EffectPrior(on, sd=0.3, control=ROBUST)
    post = bd.posterior(bd.TwoSample(9, 20, 7, 12), prior)
    assert stats.kstest(post.rvs(5000, rng=1), post.cdf).pvalue > 0.001
    draws = post._draw((50_000,), 2)
    assert draws["value"] == pytest.approx(draws["p1"] - draws["p2"])
    losses = np.maximum([-draws["value"], draws["value"]], 0).mean(axis=1)
    assert post.expected_loss() == pytest.approx(losses, abs=0.0015)


def test_a_ratio_may_have_no_mean():
    prior = bd.EffectPrior("difference", sd=0.2)
    posts = bd.posterior(bd.TwoSample(5, 20, [0, 1, 2], 20), prior, "ratio")
    assert np.isfinite([posts.mean(), posts.var()]).tolist() == [[0, 1, 1], [0, 0, 1]]


@pytest.mark.parametrize(("on", "contrast"), list(zip(BASES, BASES[1:] + BASES[:1], strict=True)))
def test_tables_that_share_their_work_get_the_same_results(on, contrast):
    x1, x2 = np.divmod(np.arange(21 * 16), 16)
    prior, about = bd.EffectPrior(on, sd=0.2), CONTRASTS[contrast]
    law = posterior_law(bd.TwoSample(x1, 20, x2, 15), prior, about)
    shared, some = shared_limits(law, 0.9, False)[0], np.arange(40, law.size, 37)
    assert np.isfinite(shared).mean() > 0.8
    some = some[np.isfinite(shared[0, some])]
    alone = law.take(some)
    assert shared[:, some] == pytest.approx(table_by_table(alone, 0.9, False)[0], rel=2e-8)
    below = alone.at(np.zeros(some.size), np.arange(some.size)).below
    assert tail_probabilities(law, about.null)[0, some] == pytest.approx(below, abs=2e-9)


@pytest.mark.parametrize(
    ("x1", "n1", "x2", "n2", "prior", "contrast"),
    [
        (3, 3, 2, 2, bd.EffectPrior("ratio", sd=0.53, control=bd.Beta(200, 800)), "difference"),
        (10**5, 10**5, 13_000, 87_886, bd.EffectPrior("difference", sd=0.19), "odds-ratio"),
    ],
)
@pytest.mark.filterwarnings("ignore:the second group's count conflicts")
def test_shared_work_is_checked_where_the_posterior_is_far_from_normal(
    x1, n1, x2, n2, prior, contrast
):
    first, second = np.arange(max(x1 - 7, 0), x1 + 1), np.arange(max(x2 - 7, 0), x2 + 1)
    tables = bd.TwoSample(first[:, None], n1, second, n2)
    together = bd.posterior(tables, prior, contrast).equal_tailed()
    alone = bd.posterior(tables[-1, 0], prior, contrast).equal_tailed()
    assert list(together[-1, 0]) == pytest.approx(list(alone), rel=1e-7)


@pytest.mark.parametrize(
    "call",
    [
        bd.posterior,
        bd.Posterior,
        bd.bayes_factor,
        lambda data, prior: bd.posterior(bd.TwoSample([10, 12], 100, 10, 100), prior),
        lambda data, prior: bd.prior_sensitivity(data, ["uniform", prior]),
        lambda data, prior: bd.interval(data, prior=prior),
        lambda data, prior: bd.interval(data, "hpd-log", prior=prior, contrast="ratio"),
        lambda data, prior: bd.interval(data, "hpd-monte-carlo", prior=prior, draws=2000),
        lambda data, prior: bd.compare(data, [bd.method("equal-tailed", prior=prior)]),
    ],
)
def test_an_analysis_warns_once_of_a_conflict_with_the_control(call):
    # The two groups are alike, yet the interval for the difference is (−0.27, −0.10).
    prior = bd.EffectPrior("difference", sd=0.2, control=bd.Beta(50, 50))
    with pytest.warns(UserWarning, match="conflicts with the prior `control`") as caught:
        call(bd.TwoSample(10, 100, 10, 100), prior)
    assert len(caught) == 1


@pytest.mark.parametrize(("a", "b", "n"), [(50, 50, 100), (10, 9990, 10_000), (900, 1, 3)])
def test_a_conflict_is_a_small_beta_binomial_tail(a, b, n):
    x2, count = np.arange(min(n, 100) + 1), stats.betabinom(n, a, b)
    expected = (np.minimum(count.cdf(x2), count.sf(x2 - 1)) < 0.005).sum()
    for control, tables in (bd.Beta(a, b), expected), (bd.Beta(a, b).robustify(0.1), 0), (None, 0):
        with gather() as notices:
            bd.posterior(bd.TwoSample(1, 5, x2, n), bd.EffectPrior("ratio", sd=1, control=control))
        assert notices[CONTROL_CONFLICTS] == tables


def test_labels_pickles_and_clusters():
    counts = pd.Series({"north": 74, "south": 80})
    post = pickle.loads(pickle.dumps(bd.posterior(bd.TwoSample(counts, 212, 92, 212), SCEPTICAL)))
    assert post.loc["north"].prob_greater() == pytest.approx(0.05693426007)
    assert "median 1, 95% from 0.50 to 2.01" in repr(post[0])
    clustered = bd.posterior(bd.TwoSample(148, 424, 184, 424, design_effect=2), SCEPTICAL)
    assert list(clustered.hpd()) == pytest.approx(list(post[0].hpd()))
    assert "approximate" in repr(clustered)


def test_the_dip_of_the_prior_at_no_effect_is_not_a_second_mode():
    lower, upper = bd.posterior(
        bd.TwoSample(5, 10, 5, 10), bd.EffectPrior("difference", sd=0.1)
    ).hpd()
    assert lower == pytest.approx(-upper)


def test_the_hpd_interval_of_a_ratio_warns_if_its_reciprocal_disagrees():
    with pytest.warns(UserWarning, match="which group comes first"):
        bd.posterior(bd.TwoSample(11, 50, 3, 50), bd.EffectPrior("ratio", 1.1, 2), "ratio").hpd()


def test_the_bayes_factor_takes_another_prior_for_the_null():
    by_hand = stats.betabinom.pmf(166, 424, 1, 1) / stats.betabinom.pmf(166, 424, 4, 6)
    found = bd.bayes_factor(TRIAL, SCEPTICAL, bd.Beta(4, 6))
    assert found == pytest.approx(1.705940289 * by_hand)


@pytest.mark.parametrize(
    "call",
    [
        lambda: bd.posterior(bd.OneSample(3, 10), SCEPTICAL),
        lambda: bd.posterior(bd.Paired(both=1, first_only=2, second_only=3, neither=4), SCEPTICAL),
        lambda: bd.posterior(TRIAL, ("uniform", SCEPTICAL)),
        lambda: bd.rank_arms(bd.OneSample([3, 4], 10), SCEPTICAL),
        lambda: bd.posterior(TRIAL, SCEPTICAL).as_prior(),
        lambda: bd.posterior(TRIAL, SCEPTICAL).appell_pdf(0.1),
        lambda: bd.posterior(TRIAL, stats.norm(0, 1)),
        lambda: bd.interval(bd.TwoSample(1, 2e9, 1, 10), prior=SCEPTICAL),
    ],
)
def test_refusals_name_the_prior(call):
    with pytest.raises((TypeError, ValueError), match="EffectPrior"):
        call()


def test_a_conflict_reaches_an_analysis_but_not_a_sum_over_all_outcomes():
    prior = bd.EffectPrior("difference", sd=0.2, control=bd.Beta(50, 50))
    with pytest.warns(UserWarning, match="conflicts with the prior `control`"):
        analysis = bd.analyze(bd.TwoSample(10, 100, 10, 100), prior)
    assert sum("conflicts" in each for each in analysis.warnings) == 1
    method = bd.method("equal-tailed", prior=prior)
    found = bd.mean_coverage(bd.designs.ParallelArms(2, 9), method, weight=prior)
    assert found == pytest.approx(0.95, abs=1e-7)
