"""The warning that a flat prior in many strata has moved the credible interval."""

import warnings

import numpy as np
import pytest

import bayesdiff as bd
from bayesdiff.designs import StratifiedArms

PULLED = "has moved the posterior mean.*'scas'"
# No events, and unequal arms: the prior alone makes a difference.
EMPTY = bd.Stratified([0] * 20, 40, 0, 10)


def warnings_of(call, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*arguments, **options)
    return [str(each.message) for each in caught]


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("hpd", {}),
        ("hpd", {"prior": ("jeffreys", bd.Beta(1, 1))}),
        ("equal-tailed-jeffreys", {"alternative": "greater"}),
        ("hpd-monte-carlo", {"draws": 1000}),
    ],
)
def test_flat_priors_warn(method, options):
    with pytest.warns(UserWarning, match=PULLED) as caught:
        bd.interval(EMPTY, method, **options)
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize(("prior", "strata"), [("uniform", 3), ("jeffreys", 8)])
def test_it_counts_the_studies_moved_by_over_one_standard_deviation(prior, strata):
    design = StratifiedArms([40] * strata, 10, weights=range(1, strata + 1))
    trials = design.simulate(p1=0.02, p2=0.02, size=30, rng=0)
    post = bd.posterior(trials, prior)
    moved = np.sum(abs(post.mean() - bd.interval(trials, "newcombe").estimate) > post.std())
    assert 1 < moved < 30
    with pytest.warns(UserWarning, match=rf"{PULLED}.*\({moved} tables\)"):
        bd.interval(trials, prior=prior)


def test_it_is_silent_for_other_priors_one_stratum_and_studies():
    assert not warnings_of(bd.interval, EMPTY, prior=bd.Beta(2, 2))
    assert not warnings_of(bd.interval, bd.Stratified([5], 5, 0, 5))
    assert not warnings_of(bd.interval, bd.Stratified([5, 5], 5, 0, 5, weights=[1, 0]))
    design = StratifiedArms(EMPTY.n1, EMPTY.n2)
    assert not warnings_of(bd.evaluate, design, "hpd", p1=0.01, p2=0.01, simulations=5)


def test_compare_gives_each_notice_once():
    (message,) = warnings_of(bd.compare, EMPTY)
    assert message.startswith("hpd-uniform, hpd-jeffreys, equal-tailed-uniform, equal-tailed-jef")
    with_empty_arm = bd.Stratified([5, 4, 1], 10, [4, 5, 0], [10, 10, 0])
    assert warnings_of(bd.compare, with_empty_arm, ["hpd", "scas"]) == [
        "hpd, scas: a stratum with an empty arm has no weight"
    ]
