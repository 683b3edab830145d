"""Haldane's prior works wherever the posterior is proper, and nowhere else."""

import numpy as np
import pytest
from scipy import stats

import bayesdiff as bd
from bayesdiff.designs import MatchedPairs, ParallelArms, SingleArm, ThompsonSampling
from bayesdiff.methods.registry import definitions

TABLE, ARMS = bd.TwoSample(3, 9, 2, 7), ParallelArms(5, 4)
NO_CELLS = bd.Dirichlet(both=0, first_only=0, second_only=0, neither=0)


def pairs(*cells):
    return bd.Paired(**dict(zip(vars(NO_CELLS), cells, strict=True)))


@pytest.mark.parametrize("prior", ["haldane", bd.Beta(0, 0)])
@pytest.mark.parametrize("contrast", ["difference", "ratio", "odds-ratio"])
def test_it_is_the_uniform_prior_less_a_success_and_a_failure(prior, contrast):
    expected = tuple(bd.posterior(bd.TwoSample(2, 7, 1, 5), contrast=contrast).equal_tailed())
    assert tuple(bd.posterior(TABLE, prior, contrast).equal_tailed()) == expected
    assert tuple(bd.interval(TABLE, "equal-tailed", contrast=contrast, prior=prior)) == expected


def test_one_sample_pairs_and_a_single_arm():
    post = bd.posterior(bd.OneSample(3, 9), "haldane")
    assert tuple(post.equal_tailed()) == pytest.approx(stats.beta(3, 6).interval(0.95))
    assert post.as_prior() == bd.Beta(3, 6) == bd.Beta.from_history(3, 9, 1, "haldane")
    assert "prior haldane" in repr(post)
    for prior in ("haldane", NO_CELLS):
        assert (
            bd.posterior(pairs(5, 3, 1, 2), prior).hpd().lower
            == bd.posterior(pairs(4, 2, 0, 1)).hpd().lower
        )
    assert bd.posterior(bd.TwoSample(3, 9, 0, 8), ("haldane", "uniform")).mean() == pytest.approx(
        1 / 3 - 0.1
    )


@pytest.mark.parametrize(
    "call",
    [
        lambda: bd.posterior(TABLE, "haldane").before_data(),
        lambda: bd.posterior(pairs(5, 3, 1, 2), "haldane").before_data(),
        lambda: bd.posterior(bd.OneSample([3, 9], 9), "haldane"),
        lambda: bd.posterior(bd.TwoSample(3, 9, 0, 7), ("uniform", "haldane")),
        lambda: bd.posterior(pairs(5, 3, 0, 2), NO_CELLS),
        lambda: bd.rank_arms(bd.OneSample([3, 0, 2], 9), "haldane"),
        lambda: bd.bayes_factor(TABLE, "haldane"),
        lambda: bd.bayes_factor(TABLE, null_prior="haldane"),
        lambda: bd.bayes_factor(pairs(5, 3, 1, 2), "haldane"),
        lambda: bd.bayes_factor(bd.OneSample(3, 9), "haldane", null=0.5),
        lambda: bd.power(ARMS, "wald", p1=bd.Beta(0, 0), p2=0.5),
        lambda: bd.power(MatchedPairs(5), "wald", cells=NO_CELLS),
        lambda: bd.mean_coverage(ARMS, "wald", weight="haldane"),
        lambda: bd.BetaMixture([0.5, 0.5], ["haldane", "uniform"]),
        lambda: bd.Beta(0, 0).robustify(0.2),
        lambda: bd.Beta(2, 2).robustify(0.2, "haldane"),
        lambda: bd.Beta(0, 0).effective_sample_size(),
        lambda: bd.Beta.from_history(0, 9, 0.5, "haldane"),
        lambda: ThompsonSampling(5, "haldane"),
        lambda: bd.Beta(0, 2),
    ],
)
def test_it_is_refused_where_it_would_be_improper(call):
    with pytest.raises(ValueError, match="Haldane's"):
        call()


@pytest.mark.parametrize(
    ("method", "contrast"),
    [
        ("hpd", "difference"),
        ("equal-tailed", "efficacy"),
        ("hpd-log", "ratio"),
        ("approximate-bayes", "difference"),
        (bd.method("hpd-monte-carlo", draws=500), "difference"),
    ],
)
def test_an_improper_table_gives_nan_and_one_warning(method, contrast):
    asked = {"method": method, "contrast": contrast, "prior": "haldane"}
    with pytest.warns(UserWarning, match=r"improper under Haldane's prior \(2 tables\)$") as caught:
        found = bd.interval(bd.TwoSample([0, 3, 9], 9, 2, 7), **asked)
    assert len(caught) == 1
    assert np.isnan(found.upper).tolist() == [True, False, True]
    assert found.upper[1] == pytest.approx(bd.interval(TABLE, **asked).upper)
    with pytest.warns(UserWarning, match="improper"):
        assert np.isnan(bd.interval(bd.TwoSample(0, 9, 2, 7), **asked).lower)


def test_a_study_counts_improper_tables_as_undefined():
    with pytest.warns(UserWarning, match="improper") as caught:
        result = bd.evaluate(SingleArm(6), bd.method("hpd", prior="haldane"), p=0.3)
    assert len(caught) == 1
    assert result["undefined"].item() == pytest.approx(0.3**6 + 0.7**6)


def test_an_improper_table_is_no_finding():
    x1, x2 = np.arange(1, 12)[:, None], np.arange(1, 10)
    finds = bd.posterior(bd.TwoSample(x1, 12, x2, 10), "haldane").prob_greater() > 0.9
    expected = (finds * stats.binom.pmf(x1, 12, 0.8) * stats.binom.pmf(x2, 10, 0.2)).sum()
    rule = {"prior": "haldane", "level": 0.9, "alternative": "greater"}
    with pytest.warns(UserWarning, match="improper"):
        found = bd.power(ParallelArms(12, 10), "equal-tailed", p1=0.8, p2=0.2, **rule)
    assert found == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    "method",
    [each for each in definitions() if "prior" in each.defaults and each.family != "sampled"],
    ids=lambda each: f"{each.name} {each.data_type.__name__} {each.contrast.name}",
)
def test_every_method_with_a_prior_knows_an_improper_table(method):
    tables = bd.OneSample(0, 9), bd.TwoSample(0, 9, 2, 7), pairs(0, 3, 1, 2)
    data = {type(each): each for each in (*tables, bd.Stratified([0, 1], 9, 2, 7))}
    contrast = method.contrast.name.replace("proportion", "difference")
    if method.data_type is bd.Stratified and method.contrast.is_ratio:
        # The common odds ratio needs a proper prior whatever the counts are.
        with pytest.raises(ValueError, match="improper"):
            bd.interval(data[bd.Stratified], method.name, 0.9, contrast, prior="haldane")
        return
    with pytest.warns(UserWarning, match="improper"):
        found = bd.interval(data[method.data_type], method.name, 0.9, contrast, prior="haldane")
    assert np.isnan(found.lower)
