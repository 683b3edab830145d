"""Lift and efficacy are maps of the ratio, and an interval on the log scale mirrors."""

import numpy as np
import pytest
from scipy import integrate, stats

import bayesdiff as bd
from bayesdiff.designs import ParallelArms

TABLE, SWAPPED = bd.TwoSample(10, 50, 3, 50), bd.TwoSample(3, 50, 10, 50)
MAPS = {"lift": lambda ratio: ratio - 1, "efficacy": lambda ratio: 1 - ratio}


@pytest.fixture(params=MAPS)
def contrast(request):
    return request.param


def test_the_posterior_against_quadrature(contrast):
    post, first, second = (
        bd.posterior(SWAPPED, contrast=contrast),
        stats.beta(4, 48),
        stats.beta(11, 41),
    )
    tail = first.cdf if contrast == "lift" else first.sf
    sign = 1 if contrast == "lift" else -1
    for x in (-0.7, 0.0, 0.6):
        below = integrate.quad(lambda p, x=x: tail((1 + sign * x) * p) * second.pdf(p), 0, 1)[0]
        assert (post.cdf(x), post.sf(x)) == pytest.approx((below, 1 - below), abs=1e-9)
        assert (post.ppf(post.cdf(x)), post.isf(post.sf(x))) == pytest.approx((x, x), abs=1e-7)
    assert post.mean() == pytest.approx(MAPS[contrast](4 / 52 * 51 / 10))
    assert post.cdf(post.support()).tolist() == [0, 1]
    assert post.rvs(20_000, rng=0).mean() == pytest.approx(post.mean(), abs=0.01)
    ratio = bd.posterior(SWAPPED, contrast="ratio")
    assert post.prob_greater() == ratio.prob_greater()
    assert post.pdf(post.mode()) == pytest.approx(ratio.pdf(ratio.mode()))
    assert post.prob_between(*post.hpd(0.8)) == pytest.approx(0.8)


@pytest.mark.parametrize("method", ["koopman", "equal-tailed", "equal-tailed-monte-carlo"])
def test_intervals_and_bounds(contrast, method):
    ratio, found = (bd.interval(TABLE, method, 0.9, name) for name in ("ratio", contrast))
    assert list(found) == sorted(map(MAPS[contrast], ratio))
    assert (found.contrast, found.estimate) == (contrast, pytest.approx(MAPS[contrast](10 / 3)))
    above = bd.interval(TABLE, method, 0.95, contrast, "greater")
    assert (above.lower, above.alternative) == (pytest.approx(found.lower), "greater")
    assert above.upper == bd.posterior(TABLE, contrast=contrast).support()[1]


def test_a_comparison_leads_with_an_interval_that_mirrors(contrast):
    assert bd.compare(TABLE, contrast=contrast).index[0] == "equal-tailed-uniform"


def test_a_users_function_works_on_the_scale_that_was_asked_for(contrast):
    def constant(data, level):
        return -0.25 + 0 * data.x1, 0.5

    assert tuple(bd.interval(TABLE, constant, contrast=contrast)) == (-0.25, 0.5)
    study = bd.evaluate(ParallelArms(3, 3), constant, p1=[0.1, 0.5, 0.9], p2=0.5, contrast=contrast)
    assert study["truth"].values == pytest.approx(MAPS[contrast](np.array([0.2, 1, 1.8])))
    assert study["miss_below"].values[0] == pytest.approx(1.0 * (study["truth"].values > 0.5))


def test_the_harness_against_a_sum_by_hand(contrast):
    x1, x2 = np.indices((9, 8))
    chances = stats.binom.pmf(x1, 8, 0.3) * stats.binom.pmf(x2, 7, 0.6)
    settings = {"contrast": contrast, "alternative": "greater", "level": 0.8}
    lower, _ = bd.interval(bd.TwoSample(x1, 8, x2, 7), "equal-tailed", **settings)
    design, truth = ParallelArms(8, 7), {"p1": 0.3, "p2": 0.6}
    study = bd.evaluate(design, "equal-tailed", **truth, **settings)
    assert study["miss_above"].item() == pytest.approx(chances[lower > MAPS[contrast](0.5)].sum())
    assert (study.attrs["contrast"], study.attrs["alternative"]) == (contrast, "greater")
    assert bd.mean_coverage(design, "equal-tailed", **settings) == pytest.approx(0.8)


@pytest.mark.parametrize("name", ["ratio", "odds-ratio"])
def test_the_shortest_interval_of_the_log_mirrors(name):
    found, swapped = (bd.interval(each, "hpd-log", contrast=name) for each in (TABLE, SWAPPED))
    assert list(found) == pytest.approx([1 / swapped.upper, 1 / swapped.lower], rel=1e-9)
    post = bd.posterior(TABLE, contrast=name)
    assert post.hpd(log=True) == found
    assert post.prob_between(*found) == pytest.approx(0.95)
    assert post.pdf(found.lower) * found.lower == pytest.approx(post.pdf(found.upper) * found.upper)
    with pytest.raises(ValueError, match="needs a ratio"):
        bd.posterior(TABLE).hpd(log=True)


@pytest.mark.parametrize(("data", "limits"), [(TABLE, (0.566, 10.765)), (SWAPPED, (0.034, 0.803))])
def test_an_hpd_interval_that_depends_on_the_order_of_the_groups_warns(data, limits):
    post = bd.posterior(data, contrast="odds-ratio")
    for call in (post.hpd, lambda: bd.interval(data, contrast="odds-ratio")):
        with pytest.warns(UserWarning, match="which group comes first"):
            assert tuple(call()) == pytest.approx(limits, abs=5e-4)
    assert f"95% equal-tailed  {post.equal_tailed():.6g}" in repr(post)


def test_the_warning_counts_just_the_tables_that_disagree():
    x1, x2 = np.indices((13, 10))
    priors = bd.Beta(2, 3), "uniform"
    with pytest.warns(UserWarning, match="comes first") as caught:
        found = [
            bd.interval(bd.TwoSample(*counts), contrast="ratio", prior=prior)
            for counts, prior in (((x1, 12, x2, 9), priors), ((x2, 9, x1, 12), priors[::-1]))
        ]
    holds = [(each.lower <= 1) & (each.upper >= 1) for each in found]
    assert all(f"({(holds[0] != holds[1]).sum()} tables)" in str(w.message) for w in caught)
