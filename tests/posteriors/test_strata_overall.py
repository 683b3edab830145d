"""The default prior of strata, which is worth one table's prior, and the reference cases."""

import json
import pickle

import mpmath
import numpy as np
import pytest
from reference_data import DATA
from strata_oracle import ABOUT_COVERAGE, Kummer, NoEvents, limit_errors, overall_strata

import bayesdiff as bd
from bayesdiff.numerics.beta_contour import contour

CASES = json.loads((DATA / "strata.json").read_text())
TRIAL = bd.Stratified([15, 22], [40, 60], [9, 12], [38, 62])


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_reference_cases(case):
    given, expected = case["inputs"], case["expected"]
    data = bd.Stratified(*(given[name] for name in ("x1", "n1", "x2", "n2")))
    contrast = "difference" if case["kind"] == "overall" else "odds-ratio"
    prior = bd.EffectPrior(contrast, given["median"], given["sd"]) if "sd" in given else None
    post, limits = bd.posterior(data, prior, contrast), expected["equal_tailed"]
    assert tuple(post.equal_tailed()) == pytest.approx(limits, rel=case["tol"])
    found = bd.interval(data, "equal-tailed", contrast=contrast, prior=prior)
    assert tuple(found) == pytest.approx(limits, rel=case["tol"])
    assert post.prob_greater() == pytest.approx(expected["prob_greater"], abs=1e-9)
    assert post.prob_less() == pytest.approx(1 - expected["prob_greater"], abs=1e-9)


@pytest.mark.parametrize(
    ("a", "b", "tilt"), [(1e-12, 30, 0), (0.005, 0.005, 0), (0.005, 10, 60), (3, 1e-4, -40)]
)
def test_the_characteristic_function_of_tiny_shapes(a, b, tilt):
    rule = contour(*np.array([[a], [b], [tilt], [1e4]], dtype=float))
    for t in 0.5, 30, 1e4:
        exact = mpmath.hyp1f1(a, a + b, tilt + 1j * t) / mpmath.hyp1f1(a, a + b, tilt)
        assert rule.mass @ np.exp(1j * t * rule.u) == pytest.approx(complex(exact), abs=1e-12)


def test_two_hundred_strata_with_own_weights():
    rng = np.random.default_rng(0)
    x1, x2 = rng.binomial(20, 0.05, (2, 200))
    data = bd.Stratified(x1, 20, x2, 20, rng.choice([1e-9, 1, 2], 200))
    assert max(limit_errors(bd.posterior(data), Kummer(overall_strata(data)))) < 1e-12


@pytest.mark.parametrize("strata", [3, 200])
def test_no_events_at_all(strata):
    upper = bd.interval(bd.Stratified([0] * strata, 20, 0, 20), "equal-tailed").upper
    assert NoEvents(strata, 20).sf(upper) == pytest.approx(0.025, abs=1e-9)


def test_one_table_has_the_uniform_prior():
    expected = tuple(bd.interval(bd.TwoSample(0, 9, 2, 7)))
    assert tuple(bd.interval(bd.Stratified([0], 9, 2, 7))) == expected
    assert tuple(bd.interval(bd.TwoSample(0, 9, 2, 7), prior="overall")) == expected
    beside_nothing = bd.Stratified([0, 5], 9, 2, 7, weights=[1, 0])
    assert tuple(bd.interval(beside_nothing)) == pytest.approx(expected, abs=1e-9)


@pytest.mark.filterwarnings(r"ignore:a tail probability.*off by \de-(0[7-9]|1)")
@pytest.mark.parametrize("strata", [2, 200])
def test_the_prior_alone_and_its_draws(strata):
    before, w = bd.posterior(bd.Stratified([3] * strata, 50, 1, 50)).before_data(), 1 / strata
    assert before.var() == pytest.approx(2 * w / (4 * (2 * w + 1)))
    draws = before.rvs(10_000, rng=0)
    assert np.mean(draws < before.ppf(0.1)) == pytest.approx(0.1, abs=0.012)


@pytest.mark.filterwarnings("ignore:no stratum has both arms", "ignore:.*fewer than six digits")
def test_a_group_without_subjects_keeps_its_prior():
    post = bd.posterior(bd.Stratified([0] * 40, 5, 0, 0))
    assert np.mean(post.rvs(10_000, rng=0) < post.ppf(0.3)) == pytest.approx(0.3, abs=0.015)


def test_names_and_pickles():
    post = pickle.loads(pickle.dumps(bd.posterior(TRIAL)))
    assert (post.prior, post.hpd().method) == ("overall", "hpd")
    assert tuple(post.hpd()) == tuple(bd.interval(TRIAL, prior="overall"))
    assert bd.posterior(TRIAL, "uniform").hpd().method == "hpd-uniform"
    assert bd.compare(TRIAL).index[0] == "hpd"
    assert list(bd.prior_sensitivity(TRIAL).index) == ["overall", "uniform", "jeffreys"]


@pytest.mark.filterwarnings(ABOUT_COVERAGE)
def test_it_covers_where_a_repeated_prior_does_not():
    design = bd.designs.StratifiedArms([40] * 10, 10)
    found = bd.evaluate(design, ["hpd", "hpd-uniform"], p1=0.02, p2=0.02, simulations=200, rng=1)
    overall, repeated = found["coverage"].values
    assert overall > 0.925
    assert repeated < 0.5
