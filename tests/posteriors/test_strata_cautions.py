"""The warnings that a credible interval over strata will not cover at its level."""

import numpy as np
import pytest

import bayesdiff as bd
from bayesdiff.designs import StratifiedArms
from bayesdiff.support.notices import collect_warnings

PULLED = "the prior is repeated in every stratum.*'overall'"
SHORT = "the strata are so small.*'scas'"
# No events, and unequal arms: a repeated prior alone makes a difference.
EMPTY = bd.Stratified([0] * 20, 60, 0, 20)
TINY = bd.Stratified([1, 2] * 10, 3, 1, 3)
ROUTES = {
    "posterior": lambda data, prior: bd.posterior(data, prior),
    "interval": lambda data, prior: bd.interval(data, prior=prior),
    "bound": lambda data, prior: bd.interval(data, "equal-tailed", alternative="less", prior=prior),
    "draws": lambda data, prior: bd.interval(data, "hpd-monte-carlo", draws=1000, prior=prior),
    "compare": lambda data, prior: bd.compare(data, bd.method("hpd", prior=prior)),
    "sensitivity": lambda data, prior: bd.prior_sensitivity(data, [prior]),
}


def warnings_of(call, *arguments, **options):
    with collect_warnings() as caught:
        call(*arguments, **options)
    return caught


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("data", "prior", "message"), [(EMPTY, "uniform", PULLED), (TINY, None, SHORT)]
)
def test_every_route_warns_once(route, data, prior, message):
    with pytest.warns(UserWarning, match=message) as caught:
        ROUTES[route](data, prior)
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize("prior", ["uniform", bd.Beta(1, 4), bd.Beta(1, 9).robustify(0.5)])
def test_it_counts_the_studies_moved_a_third_of_a_deviation_more_than_one_table(prior):
    trials = StratifiedArms([60] * 5, 30, weights=range(1, 6)).simulate(
        p1=0.12, p2=0.12, size=40, rng=0
    )
    totals = bd.TwoSample(trials.x1.sum(axis=1), 300, trials.x2.sum(axis=1), 150)
    with collect_warnings():
        post = bd.posterior(trials, prior)
    in_strata = post.mean() - bd.interval(trials, "newcombe").estimate
    in_one = bd.posterior(totals, prior).mean() - bd.interval(totals, "wald").estimate
    moved = np.sum(abs(in_strata - in_one) > post.std() / 3)
    said = "".join(warnings_of(bd.posterior, trials, prior))
    assert said.endswith(f"({moved} tables)") if moved > 1 else bool(said) == bool(moved)
    assert prior != "uniform" or 1 < moved < 40


def test_what_is_silent():
    assert not warnings_of(bd.interval, EMPTY)
    assert not warnings_of(bd.posterior, TINY, "uniform", "odds-ratio")
    assert not warnings_of(bd.interval, bd.Stratified([2], 2, 0, 2), prior="uniform")
    assert not warnings_of(bd.interval, bd.Stratified([2, 2], 2, 0, 2, weights=[1, 0]))
    assert not warnings_of(bd.posterior, bd.Stratified([1] * 3, 10**10, 1, 10**10), "uniform")
    # A study measures the coverage itself.
    design = StratifiedArms(TINY.n1, TINY.n2)
    assert not warnings_of(bd.evaluate, design, "hpd", p1=0.5, p2=0.3, simulations=5)


def test_a_few_large_strata_never_warn():
    p2 = np.linspace(0.2, 0.5, 4)
    trials = StratifiedArms([100] * 4, 100).simulate(p1=p2 + 0.1, p2=p2, size=2000, rng=0)
    for prior in "overall", "jeffreys", "uniform":
        assert not warnings_of(bd.posterior, trials, prior)


def test_the_default_warns_from_twelve_an_arm_down_and_so_does_a_vague_repeated_prior():
    sizes = [n for n in range(1, 40) if warnings_of(bd.posterior, bd.Stratified([0] * 40, n, 0, n))]
    assert sizes == list(range(1, 13))
    with pytest.warns(UserWarning, match=SHORT):
        bd.posterior(TINY, "haldane")


def test_small_strata_warn_if_they_hold_the_variance_beside_a_large_one():
    sizes, warned = [500] + [3] * 40, []
    for in_large in 0.005, 0.4:
        p = [in_large] + [0.4] * 40
        trials = StratifiedArms(sizes, sizes).simulate(p1=p, p2=p, size=50, rng=0)
        warned.append("".join(warnings_of(bd.posterior, trials)))
    assert warned[0].endswith("(50 tables)")
    assert not warned[1]


def test_compare_gives_each_notice_once():
    (message,) = warnings_of(bd.compare, EMPTY)
    assert message.startswith("hpd-uniform, hpd-jeffreys, equal-tailed-uniform, equal-tailed-jef")
    with_empty_arm = bd.Stratified([5, 4, 1], 10, [4, 5, 0], [10, 10, 0])
    assert warnings_of(bd.compare, with_empty_arm, ["hpd", "scas"]) == [
        "hpd, scas: a stratum with an empty arm has no weight"
    ]
