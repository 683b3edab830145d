"""The paired models, and the methods built on them."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from reference_data import rows
from sampled import assert_limits, errors_of_means
from scipy import special, stats

import bayesdiff as bd
from bayesdiff import models
from bayesdiff.models import compiling, fitting
from bayesdiff.models.libraries import arviz, pm, pt
from bayesdiff.models.paired import CELLS, cells_from_margins


def paired(*counts):
    return bd.Paired(**dict(zip(CELLS, counts, strict=True)))


TABLE = paired(4, 4, 1, 12)
# Zhou and Qin's three examples.
PAPERS = [(11, 2, 1, 1), (4, 3, 6, 3), (12, 1, 4, 4)]
ZERO_CELLS = [(0, 0, 0, 0), (10, 0, 0, 0), (0, 10, 0, 0), (5, 0, 0, 5), (0, 6, 4, 0), (30, 0, 3, 9)]


def evaluated(expression):
    with compiling.without_c_compiler():
        return expression.eval()


def assert_agrees_with_weighted(result, variable, values, log_weights):
    """Compare the mean and the 90% quantiles with those of an importance sample."""
    weights = special.softmax(log_weights)
    assert 1 / (weights @ weights) > 40_000
    row = result.summary(variables=variable).iloc[0]
    assert abs(row["mean"] - weights @ values) < 4 * row["mean_mcse"]
    quantiles = np.quantile(values, [0.05, 0.95], weights=weights, method="inverted_cdf")
    assert_limits(result.equal_tailed(0.9, variable), quantiles)


def plain_cells(p1, p2, log_odds_ratio):
    """The textbook root of Plackett's quadratic."""
    ratio = np.exp(log_odds_ratio)
    linear = 1 + (p1 + p2) * (ratio - 1)
    both = (linear - np.sqrt(linear**2 - 4 * ratio * (ratio - 1) * p1 * p2)) / (2 * (ratio - 1))
    return np.stack([both, p1 - both, p2 - both, 1 - p1 - p2 + both], axis=-1)


@pytest.fixture(scope="module")
def result():
    return models.fit(models.paired_dirichlet(TABLE), rng=0)


class TestDirichlet:
    @pytest.mark.parametrize("row", rows("posterior_paired.csv")[::5])
    def test_agrees_with_quadrature(self, row):
        prior = bd.Dirichlet(**dict.fromkeys(CELLS, row["concentration"]))
        data = paired(*(row[cell] for cell in CELLS))
        found = models.fit(models.paired_dirichlet(data, prior), rng=1)
        assert_limits(found.hpd(row["level"]), (row["hpd_lower"], row["hpd_upper"]))
        assert_limits(found.equal_tailed(row["level"]), (row["tail_lower"], row["tail_upper"]))

    def test_each_cell_gets_its_own_prior(self):
        prior = bd.Dirichlet(both=9, first_only=0.5, second_only=5, neither=2)
        cells = models.fit(models.paired_dirichlet(TABLE, prior), rng=0).summary(variables="cells")
        shapes = np.array([13, 4.5, 6, 14])
        assert list(cells.index) == [f"cells[{cell}]" for cell in CELLS]
        assert (abs(cells["mean"] - shapes / shapes.sum()) < 4 * cells["mean_mcse"]).all()

    def test_the_largest_table(self):
        data = paired(4 * 10**8, 2 * 10**8, 10**8, 3 * 10**8)
        found = models.fit(models.paired_dirichlet(data), rng=0)
        assert_limits(found.equal_tailed(), tuple(bd.posterior(data).equal_tailed()))

    def test_incomplete_subjects_in_an_extended_model(self):
        alone = {"first_alone": bd.OneSample(3, 12), "second_alone": bd.OneSample(5, 9)}
        with models.paired_dirichlet(TABLE, **alone) as model:
            pm.Deterministic("ratio", model["p1"] / model["p2"])
            pm.Potential("belief", -2 * model["p1"])
        found = models.fit(model, rng=0)
        cells = np.random.default_rng(0).dirichlet([5, 5, 2, 13], 300_000)
        p1, p2 = cells[:, 0] + cells[:, 1], cells[:, 0] + cells[:, 2]
        log_weights = stats.binom.logpmf(3, 12, p1) + stats.binom.logpmf(5, 9, p2) - 2 * p1
        assert_agrees_with_weighted(found, "difference", p1 - p2, log_weights)
        assert_agrees_with_weighted(found, "ratio", p1 / p2, log_weights)


class TestLogit:
    def test_cells_have_the_margins_and_the_odds_ratio(self):
        rng = np.random.default_rng(0)
        p1, p2 = special.expit(rng.uniform(-12, 12, (2, 2000)))
        log_odds_ratio = np.append(rng.uniform(-25, 25, 1999), 0)
        cells = evaluated(cells_from_margins(*map(pt.as_tensor, (p1, p2, log_odds_ratio))))
        # 1 - p is rounded at 1e-16, and p comes within 6e-6 of each end.
        np.testing.assert_allclose(cells[:, 0] + cells[:, 1], p1, rtol=1e-9)
        np.testing.assert_allclose(cells[:, 0] + cells[:, 2], p2, rtol=1e-9)
        np.testing.assert_allclose(cells.sum(axis=1), 1, rtol=1e-9)
        np.testing.assert_allclose(np.log(cells) @ [1, -1, -1, 1], log_odds_ratio, atol=1e-8)

    @pytest.mark.parametrize(
        ("counts", "first", "second", "mean", "sd"),
        [
            ((11, 2, 1, 1), (1, 1), (1, 1), 0, 2),
            ((6, 0, 3, 0), (0.5, 0.5), (0.5, 0.5), -1, 3),
            ((4, 3, 6, 3), (1, 1), (30, 10), 1, 0.7),
        ],
    )
    def test_agrees_with_importance_sampling(self, counts, first, second, mean, sd):
        prior = bd.Beta(*first), bd.Beta(*second)
        model = models.paired_logit(
            paired(*counts), prior, association_mean=mean, association_sd=sd
        )
        found = models.fit(model, rng=0)
        # The other way round: from cells to parameters, whose Jacobian is the sum of 1 / cell.
        cells = np.random.default_rng(0).dirichlet(np.add(counts, 0.5), 600_000)
        p1, p2 = cells[:, 0] + cells[:, 1], cells[:, 0] + cells[:, 2]
        association = np.log(cells) @ [1, -1, -1, 1]
        log_weights = (
            stats.beta.logpdf(p1, *first)
            + stats.beta.logpdf(p2, *second)
            + stats.norm.logpdf(association, mean, sd)
            + np.log((1 / cells).sum(axis=1))
            + np.log(cells).sum(axis=1) / 2
        )
        assert_agrees_with_weighted(found, "difference", p1 - p2, log_weights)
        assert_agrees_with_weighted(found, "association", association, log_weights)

    def test_density_with_a_mixture_and_incomplete_subjects(self):
        mixture = bd.BetaMixture([0.7, 0.3], [bd.Beta(12, 28), "uniform"])
        model = models.paired_logit(TABLE, (mixture, "jeffreys"), second_alone=bd.OneSample(2, 5))
        point = {"p1_logodds__": special.logit(0.4), "p2_logodds__": special.logit(0.2)}
        with compiling.without_c_compiler():
            found = model.compile_logp(jacobian=False, mode=compiling.IN_PYTHON)(
                point | {"association": 1.5}
            )
        expected = (
            np.log(0.7 * stats.beta.pdf(0.4, 12, 28) + 0.3)
            + stats.beta.logpdf(0.2, 0.5, 0.5)
            + stats.norm.logpdf(1.5, 0, 2)
            + stats.multinomial.logpmf([4, 4, 1, 12], 21, plain_cells(0.4, 0.2, 1.5))
            + stats.binom.logpmf(2, 5, 0.2)
        )
        assert found == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("counts", PAPERS + ZERO_CELLS)
@pytest.mark.parametrize("build", [models.paired_dirichlet, models.paired_logit])
def test_defaults_sample_cleanly(build, counts):
    found = models.fit(build(paired(*counts)), rng=2)
    assert (found.divergences, found.problems) == (0, ())


class TestHierarchical:
    """Always six sites, so that the model is compiled once."""

    def test_agrees_with_importance_sampling(self):
        counts = np.array([(1, 1, 0, 0), (0, 1, 0, 1), (0, 0, 1, 0), *[(0, 0, 0, 0)] * 3])
        spreads = {"level_spread": 0.8, "effect_spread": 1.2, "association_spread": 0.3}
        model = models.paired_hierarchical(paired(*counts.T), (bd.Beta(3, 2), "uniform"), **spreads)
        found = models.fit(model, draws=1000, rng=0)

        rng, size = np.random.default_rng(0), 600_000
        logit1, logit2 = special.logit([rng.beta(3, 2, size), rng.random(size)])
        sd = abs(rng.normal(0, list(spreads.values()), (size, 3)))
        level, effect, association = (sd * rng.normal(size=(4, size, 3))).transpose(2, 0, 1)
        p1, p2 = special.expit([logit1 + level + effect / 2, logit2 + level - effect / 2])
        cells = plain_cells(p1, p2, rng.normal(0, 2, size) + association)[:3].clip(1e-300)
        log_weights = (counts[:3, None] * np.log(cells)).sum(axis=(0, 2))
        assert_agrees_with_weighted(found, "new_site_difference", p1[3] - p2[3], log_weights)

        table = found.summary(variables=["site_difference", "between_site_sd", "p1", "difference"])
        expected = {
            **{f"site_difference[{site}]": p1[site] - p2[site] for site in range(4)},
            "between_site_sd[level]": sd[:, 0],
            "between_site_sd[effect]": sd[:, 1],
            "between_site_sd[association]": sd[:, 2],
            # The mean over sites is what a new site has on average.
            "p1": p1[3],
            "difference": p1[3] - p2[3],
        }
        errors = errors_of_means(table, expected, log_weights)
        assert max(errors.values()) < 4, errors

    def test_papers_and_zero_cells_sample_cleanly_and_pool(self):
        counts = np.array(PAPERS + ZERO_CELLS[1:4])
        sites = ["a", "b", "c", "d", "<e>", "f"]
        found = models.fit(models.paired_hierarchical(paired(*counts.T), sites=sites), rng=0)
        assert (found.divergences, found.problems) == (0, ())
        assert list(found.idata.posterior["site"].values) == sites

        by_site = found.hpd(variable="site_difference")
        np.testing.assert_allclose(by_site.estimate, (counts[:, 1] - counts[:, 2]) / counts.sum(1))
        means = found.idata.posterior["site_difference"].mean(("chain", "draw")).values
        assert means.std() < by_site.estimate.std()
        assert (by_site.contrast, by_site.method) == ("difference", "sampled hpd (site_difference)")
        assert found.hpd().estimate == pytest.approx(5 / 82)
        assert found.hpd(variable="new_site_difference").length > found.hpd().length
        assert "site_difference[&lt;e&gt;]" in found._repr_html_()


class TestFit:
    def test_interval_is_arvizs_hdi(self, result):
        interval = result.hpd(0.9)
        draws = result.idata.posterior["difference"].values.ravel()
        np.testing.assert_allclose(list(interval), arviz.hdi(draws, 0.9))
        assert isinstance(interval, bd.Interval)
        assert isinstance(interval.lower_mcse, float)
        assert (interval.level, interval.estimate) == (0.9, 3 / 21)
        assert result.hpd(variable="p2").estimate == 5 / 21
        assert np.isnan(result.equal_tailed(variable="cells").estimate).all()

    def test_summary_agrees_with_arviz(self, result):
        row = result.summary().loc["difference"]
        theirs = arviz.summary(result.idata, var_names=["difference"], round_to="none").iloc[0]
        for name in ("mean", "sd", "ess_bulk", "r_hat"):
            assert row[name] == pytest.approx(theirs[name], rel=1e-3)
        assert row["mean_mcse"] == pytest.approx(theirs["mcse_mean"], rel=1e-3)
        assert "No divergences" in repr(result)

    def test_probabilities_agree_with_the_exact_posterior(self, result):
        assert result.prob_greater() == pytest.approx(stats.beta.sf(0.5, 5, 2), abs=0.015)
        assert result.prob_less() == pytest.approx(1 - result.prob_greater())
        assert isinstance(result.prob_less(), float)
        with pytest.raises(ValueError, match="must be a difference or a ratio"):
            result.prob_greater("p1")

    def test_a_random_deterministic_is_drawn_for_each_posterior_draw(self):
        with models.paired_dirichlet(TABLE) as model:
            pm.Deterministic("more", model["pairs"][0] + pm.Binomial.dist(50, model["p1"], shape=2))
        draws = models.fit(model, rng=0, draws=500).idata.posterior
        p1, more = draws["p1"].values[..., None], draws["more"].values - 4
        standardised = (more - 50 * p1) / np.sqrt(50 * p1 * (1 - p1))
        assert (standardised.mean(), standardised.std()) == pytest.approx((0, 1), abs=0.06)

    def test_the_seed_settles_the_draws_whatever_came_before(self, result):
        models.fit(models.paired_dirichlet(paired(1, 2, 3, 4), "jeffreys"), rng=0)
        assert models.fit(models.paired_dirichlet(TABLE), rng=0).hpd() == result.hpd()
        assert models.fit(models.paired_dirichlet(TABLE), rng=1).hpd() != result.hpd()

    def test_set_data_is_seen_without_compiling(self, result, monkeypatch):
        monkeypatch.setattr(compiling, "_Compiler", None)
        with models.paired_dirichlet(paired(9, 0, 9, 0)) as model:
            pm.set_data({"counts": np.array([4, 4, 1, 12])})
        assert models.fit(model, rng=0).hpd() == result.hpd()

    @pytest.mark.parametrize(
        "alter",
        [
            lambda model: pm.Potential("extra", model["p1"]),
            lambda model: model.set_initval(model["discordant"], 0.3),
        ],
    )
    def test_an_altered_model_is_compiled_anew(self, result, monkeypatch, alter):
        monkeypatch.setattr(compiling, "_Compiler", lambda model: lambda *_: "anew")
        with models.paired_dirichlet(TABLE) as model:
            alter(model)
        assert compiling.compiler_for(model)() == "anew"

    def test_log_likelihood_on_request_and_saving(self, result, tmp_path):
        model = models.paired_dirichlet(TABLE)
        idata = models.fit(model, rng=0, log_likelihood=True, draws=1000, chains=2).idata
        expected = stats.multinomial.logpmf([4, 4, 1, 12], 21, idata.posterior["cells"].values)
        np.testing.assert_allclose(idata.log_likelihood["pairs"], expected, rtol=1e-10)
        assert not hasattr(result.idata, "log_likelihood")
        idata.to_netcdf(str(tmp_path / "fit.nc"))
        with arviz.rc_context({"data.load": "eager"} if "data.load" in arviz.rcParams else {}):
            saved = arviz.from_netcdf(str(tmp_path / "fit.nc"))
        np.testing.assert_array_equal(saved.posterior["p1"], idata.posterior["p1"])

    def test_log_likelihood_by_subject_gives_the_exact_cross_validation(self):
        counts = [4, 4, 3, 10]
        model = models.paired_dirichlet(paired(*counts))
        idata = models.fit(model, rng=0, log_likelihood="subject").idata
        found = arviz.loo(idata, pointwise=True)
        # Without one of its subjects, a cell of count c has the posterior mean c / (20 + 4).
        expected = np.log(np.repeat(counts, counts) / 24)
        each = found.loo_i if hasattr(found, "loo_i") else found.elpd_i
        np.testing.assert_allclose(each, expected, rtol=0.03)
        assert found.se == pytest.approx(np.sqrt(21) * expected.std(), rel=0.05)
        assert found.pareto_k.max() < 0.7

    def test_incomplete_subjects_come_last_in_the_log_likelihood(self):
        model = models.paired_dirichlet(TABLE, second_alone=bd.OneSample(1, 3))
        idata = models.fit(model, rng=0, draws=500, log_likelihood="subject").idata
        p2 = idata.posterior["p2"].values[..., None]
        expected = stats.bernoulli.logpmf([1, 0, 0], p2)
        np.testing.assert_allclose(idata.log_likelihood["subjects"][..., 21:], expected)

    def test_subjects_that_cannot_be_listed_are_refused(self):
        with pytest.raises(ValueError, match="from 1 to 12,500 subjects"):
            models.fit(models.paired_dirichlet(paired(10**8, 1, 1, 1)), log_likelihood="subject")
        with models.paired_dirichlet(TABLE) as model:
            pm.Normal("score", model["p1"], observed=[0.3])
        with pytest.raises(ValueError, match="observations of your own"):
            models.fit(model, log_likelihood="subject")

    def test_trouble_gives_one_plain_warning(self):
        # Steps far too long for a posterior with steep walls.
        model = models.paired_logit(paired(450, 50, 0, 0), "jeffreys", association_sd=10)
        with pytest.warns(UserWarning, match="diverged.*R-hat above 1.01.*below 400") as caught:
            found = models.fit(model, draws=100, tune=50, target_accept=0.2, rng=0)
        assert [warning.filename for warning in caught] == [__file__]
        assert found.divergences > 0
        assert len(found.problems) == 3
        assert "Warning: the sampler diverged" in repr(found)

    def test_the_shortest_run(self):
        with pytest.warns(UserWarning, match="effective sample size"):
            found = models.fit(models.paired_dirichlet(TABLE), draws=21, chains=1, rng=0)
        assert np.isfinite(found.summary().to_numpy()).all()

    def test_impossible_data_are_named(self):
        with models.paired_dirichlet(TABLE) as model:
            pm.set_data({"counts": np.array([-1, 4, 1, 12])})
        with pytest.raises(ValueError, match="finite log-probability"):
            models.fit(model, chains=1)

    @pytest.mark.parametrize(
        ("options", "error"),
        [
            ({"draws": 0}, ValueError),
            ({"draws": 100.5}, ValueError),
            ({"draws": 10**9}, ValueError),
            ({"draws": 10**6, "chains": 64}, ValueError),
            ({"draws": "many"}, TypeError),
            ({"chains": True}, TypeError),
            ({"tune": np.nan}, ValueError),
            ({"target_accept": 95}, ValueError),
            ({"rng": -1}, ValueError),
            ({"log_likelihood": "yes"}, TypeError),
            ({"progress": 1}, TypeError),
        ],
    )
    def test_bad_settings(self, options, error):
        with pytest.raises(error, match=next(iter(options))):
            models.fit(models.paired_dirichlet(TABLE), **options)

    def test_bad_models(self):
        with pytest.raises(TypeError, match=r"model must be a pymc\.Model"):
            models.fit(TABLE)
        with pm.Model() as model:
            with pytest.raises(ValueError, match="a variable to sample"):
                models.fit(model)
            pm.Normal("x")
            with pytest.raises(ValueError, match="without observations"):
                models.fit(model, log_likelihood=True)
            pm.Poisson("k", 1)
        with pytest.raises(ValueError, match=r"discrete \['k'\]"):
            models.fit(model)

    def test_bad_questions(self, result):
        with pytest.raises(ValueError, match=r"use 0\.95"):
            result.hpd(95)
        with pytest.raises(ValueError, match="Did you mean 'difference'"):
            result.equal_tailed(variable="diference")
        with pytest.raises(ValueError, match="draws must be at least 100,000"):
            result.hpd(0.99999)
        with pytest.raises(ValueError, match="variables"):
            result.summary(variables=[])
        with pytest.raises(TypeError, match="variables"):
            result.summary(variables=3)


SITES = paired([4, 5], 4, 1, 12)
CLUSTERED = bd.Paired(both=4, first_only=4, second_only=1, neither=12, design_effect=2)


@pytest.mark.parametrize(
    ("build", "data", "options", "error", "message"),
    [
        ("dirichlet", bd.TwoSample(1, 2, 1, 2), {}, TypeError, "data must be a Paired"),
        ("dirichlet", CLUSTERED, {}, ValueError, "PyMC model needs independent subjects"),
        (
            "logit",
            TABLE,
            {"first_alone": bd.OneSample(1, 9, design_effect=2)},
            ValueError,
            "design",
        ),
        ("dirichlet", SITES, {}, ValueError, "use paired_hierarchical"),
        ("dirichlet", paired(10**9, 1, 0, 0), {}, ValueError, "at most 1,000,000,000"),
        ("dirichlet", TABLE, {"prior": bd.Beta(1, 1)}, TypeError, "prior"),
        ("dirichlet", TABLE, {"prior": "jefreys"}, ValueError, "Did you mean"),
        ("dirichlet", TABLE, {"first_alone": (3, 7)}, TypeError, "first_alone"),
        ("logit", TABLE, {"second_alone": bd.OneSample([1], 2)}, ValueError, "second_alone"),
        ("logit", TABLE, {"prior": bd.Dirichlet(**dict.fromkeys(CELLS, 1))}, TypeError, "prior"),
        ("logit", TABLE, {"association_sd": 0}, ValueError, "association_sd"),
        ("logit", TABLE, {"association_sd": 1000}, ValueError, "association_sd"),
        ("logit", TABLE, {"association_mean": np.inf}, ValueError, "association_mean"),
        ("logit", TABLE, {"association_mean": 50}, ValueError, "a log odds ratio"),
        ("hierarchical", TABLE, {}, ValueError, "one per site"),
        ("hierarchical", paired([[1, 2]], 1, 1, 1), {}, ValueError, "1-D"),
        ("hierarchical", paired(np.ones(501), 1, 1, 1), {}, ValueError, "2 to 500"),
        ("hierarchical", SITES, {"sites": ["a"]}, ValueError, "each of the 2"),
        ("hierarchical", SITES, {"sites": ["a", "a"]}, ValueError, "different label"),
        ("hierarchical", SITES, {"sites": "ab"}, TypeError, "sites"),
        ("hierarchical", SITES, {"sites": {"a", "b"}}, TypeError, "sites"),
        ("hierarchical", SITES, {"effect_spread": -1}, ValueError, "effect_spread"),
    ],
)
def test_bad_input_to_a_builder(build, data, options, error, message):
    with pytest.raises(error, match=message):
        getattr(models, f"paired_{build}")(data, **options)


def test_a_model_built_inside_another_stands_alone():
    with pm.Model() as outer:
        inner = models.paired_logit(TABLE)
    assert not outer.named_vars
    assert {"p1", "p2", "difference"} <= set(inner.named_vars)


class TestMethods:
    def test_dirichlet_agrees_with_the_exact_methods(self):
        found = bd.interval(TABLE, "pymc-dirichlet", 0.9, prior="jeffreys")
        assert_limits(found, tuple(bd.interval(TABLE, "hpd-jeffreys", 0.9)))
        bound = bd.interval(TABLE, "pymc-dirichlet-equal-tailed", alternative="greater")
        exact = bd.interval(TABLE, "equal-tailed", alternative="greater")
        assert abs(bound.lower - exact.lower) < 4 * bound.lower_mcse
        assert bound.upper == 1

    @pytest.mark.parametrize("contrast", ["ratio", "efficacy"])
    def test_a_ratio_agrees_with_the_exact_posterior(self, contrast):
        data = paired(19, 6, 12, 30)
        found = bd.interval(data, "pymc-dirichlet-equal-tailed", contrast=contrast)
        assert_limits(found, tuple(bd.posterior(data, contrast=contrast).equal_tailed()))

    def test_logit_takes_its_priors(self):
        # With the association held at zero, the margins are two independent samples.
        prior = ("uniform", bd.Beta(30, 10))
        found = bd.interval(TABLE, "pymc-logit", prior=prior, association_sd=1e-6)
        assert_limits(found, tuple(bd.interval(bd.TwoSample(8, 21, 5, 21), prior=prior)))

    @pytest.mark.parametrize("name", ["pymc-dirichlet", "pymc-dirichlet-equal-tailed"])
    def test_errors_match_the_spread_over_seeds(self, name):
        quick = {"chains": 2, "tune": 150, "target_accept": 0.9}
        found = [bd.interval(TABLE, name, 0.9, rng=seed, **quick) for seed in range(30)]
        spread = np.std([list(each) for each in found], axis=0, ddof=1)
        claimed = np.mean([[each.lower_mcse, each.upper_mcse] for each in found], axis=0)
        # The spread of 30 fits is itself uncertain by 13%.
        np.testing.assert_allclose(claimed, spread, rtol=0.4)

    def test_a_table_is_fitted_once_and_alike_in_any_batch_or_thread(self, monkeypatch):
        data, runs, run_nuts = paired([[7, 2], [5, 7]], 4, 1, 3), [], fitting._run_nuts
        monkeypatch.setattr(fitting, "_run_nuts", lambda *a: runs.append(1) or run_nuts(*a))
        together = bd.interval(data, "pymc-logit")
        assert len(runs) == 3
        with ThreadPoolExecutor(4) as pool:
            apart = pool.map(lambda i: bd.interval(data[i], "pymc-logit"), np.ndindex(2, 2))
            assert [each.upper for each in apart] == together.upper.ravel().tolist()
        assert bd.interval(data[0, 0], "pymc-logit", rng=1).upper != together.upper[0, 0]

    def test_compare_shows_them_only_when_asked(self):
        assert not any("pymc" in name for name in bd.compare(TABLE).index)
        table = bd.compare(TABLE, ["hpd", "pymc-dirichlet"])
        assert table.loc["pymc-dirichlet", "lower"] == bd.interval(TABLE, "pymc-dirichlet").lower

    def test_a_study_is_the_sum_over_its_tables_and_warns_once(self):
        method = bd.method("pymc-logit", draws=50, tune=100, chains=2)
        with pytest.warns(UserWarning, match=r"below 400.*\(20 tables\)") as caught:
            study = bd.evaluate(bd.designs.MatchedPairs(3), method, p1=0.6, p2=0.4, p11=0.3)
        assert len(caught) == 1
        counts = np.array([each for each in np.ndindex(4, 4, 4, 4) if sum(each) == 3])
        with pytest.warns(UserWarning, match="below 400"):
            found = bd.interval(paired(*counts.T), method)
        chances = stats.multinomial.pmf(counts, 3, [0.3, 0.3, 0.1, 0.3])
        assert study["mean_length"].item() == pytest.approx(chances @ found.length, rel=1e-12)

    def test_too_many_fits_are_refused_unless_the_limit_is_raised(self):
        with pytest.raises(ValueError, match=r"max_fits is 2,000"):
            bd.evaluate(bd.designs.MatchedPairs(30), "pymc-logit", p1=0.5, p2=0.5, p11=0.25)
        with pytest.raises(ValueError, match=r"max_fits=2\)"):
            bd.interval(SITES, "pymc-dirichlet", max_fits=1)
        assert bd.interval(SITES, "pymc-dirichlet", max_fits=2).lower.shape == (2,)

    @pytest.mark.parametrize(
        ("options", "error", "message"),
        [
            ({"max_fits": 0}, ValueError, "max_fits"),
            ({"chains": 1.5}, ValueError, "chains"),
            ({"association_sd": -1}, ValueError, "association_sd"),
            ({"draw": 10}, TypeError, "Did you mean 'draws'"),
            ({"level": 0.99999}, ValueError, "draws must be at least"),
            ({"alternative": "less"}, ValueError, "pymc-logit-equal-tailed"),
        ],
    )
    def test_bad_options(self, options, error, message):
        with pytest.raises(error, match=message):
            bd.interval(TABLE, "pymc-logit", **options)

    def test_pymc_is_imported_only_to_sample(self):
        code = (
            "import sys, bayesdiff as bd;"
            "bd.compare(bd.Paired(both=4, first_only=4, second_only=1, neither=12));"
            "bd.method('pymc-logit'); assert not {'pymc', 'pytensor', 'arviz'} & set(sys.modules)"
        )
        assert subprocess.run([sys.executable, "-c", code]).returncode == 0
