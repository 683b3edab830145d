"""Shapes down to 0.001, which put real mass nearer to an end than floats reach."""

import numpy as np
import pytest
from accuracy import TOLERANCES, Case, tiny_shape_errors
from scipy import special

import bayesdiff as bd
from bayesdiff.posteriors.solvers.limits import credible_limits

TINY = bd.Beta(0.001, 0.001)
TINY_CELLS = bd.Dirichlet(both=0.001, first_only=0.003, second_only=0.001, neither=0.001)
CONTRASTS = ["difference", "ratio", "odds-ratio"]


@pytest.mark.parametrize("contrast", CONTRASTS)
def test_chance_that_an_arm_without_events_is_ahead(contrast):
    post = bd.posterior(bd.TwoSample(0, 20, 3, 20), TINY, contrast)
    assert post.prob_greater() == pytest.approx(5.85412595e-05, rel=1e-9)


@pytest.mark.parametrize("contrast", CONTRASTS)
def test_mass_beyond_the_floats_falls_on_the_right_side(contrast):
    # With equal second shapes and no events, −log p is all but exponential with the first as rate.
    post = bd.posterior(
        bd.TwoSample(0, 20, 0, 20), (bd.Beta(0.003, 1), bd.Beta(0.001, 1)), contrast
    )
    assert post.prob_greater() == pytest.approx(0.75, abs=1e-5)
    mirrored = bd.posterior(
        bd.TwoSample(9, 9, 9, 9), (bd.Beta(1, 0.003), bd.Beta(1, 0.001)), contrast
    )
    assert mirrored.prob_greater() == pytest.approx(0.25, abs=1e-5)


@pytest.mark.parametrize("contrast", CONTRASTS)
def test_pairs_without_discordance(contrast):
    pairs = bd.Paired(both=4, first_only=0, second_only=0, neither=7)
    found = bd.posterior(pairs, TINY_CELLS, contrast).prob_greater()
    assert found == pytest.approx(special.betainc(0.001, 0.003, 0.5), rel=1e-12)


@pytest.mark.parametrize(
    "case",
    [
        Case("difference", bd.TwoSample(0, 20, 0, 30), (TINY, TINY), 0.99, 0),
        Case("odds-ratio", bd.TwoSample(0, 20, 3, 20), (TINY, TINY), 0.95, 0),
        Case("proportion", bd.OneSample(0, 20), TINY, 0.5, 0),
    ],
    ids=lambda case: case.kind,
)
def test_limits_and_tails_against_the_oracle(case):
    found = tiny_shape_errors(case)
    assert all(found[name] <= allowed for name, allowed in TOLERANCES.items()), found


def test_lower_limit_is_level_with_an_upper_one_beyond_the_floats():
    # Beta prime (a, b): the density is x**(a − 1) near 0, and the tail x**(−b) / (b B) far out.
    a, b = 100.001, 0.001
    pairs = bd.Paired(both=1, first_only=100, second_only=0, neither=1)
    prior = bd.Dirichlet(both=1, first_only=0.001, second_only=b, neither=1)
    (lower, upper), _ = credible_limits(bd.posterior(pairs, prior, "odds-ratio")._law, 0.95, True)
    log_upper = -(np.log(0.05 * b) + special.betaln(a, b)) / b
    assert upper[0] == np.inf
    assert lower[0] == pytest.approx(np.exp(-(1 + b) * log_upper / (a - 1)), rel=1e-8, abs=0)


@pytest.mark.parametrize("contrast", ["ratio", "odds-ratio"])
def test_draws_do_not_tie_where_gamma_variables_underflow(contrast):
    post = bd.posterior(bd.TwoSample(0, 20, 0, 20), (bd.Beta(0.003, 1), TINY), contrast)
    assert np.mean(post.rvs(20_000, rng=1) > 1) == pytest.approx(post.prob_greater(), abs=0.012)
    pairs = bd.posterior(
        bd.Paired(both=0, first_only=0, second_only=0, neither=7), TINY_CELLS, contrast
    )
    assert np.mean(pairs.rvs(20_000, rng=1) > 2) == pytest.approx(pairs.sf(2), abs=0.012)


@pytest.mark.parametrize("method", ["hpd-monte-carlo", "equal-tailed-monte-carlo"])
def test_draws_that_overflow_give_an_infinite_limit(method):
    data = bd.TwoSample(0, 20, 0, 20)
    assert tuple(bd.interval(data, method, contrast="ratio", prior=TINY, draws=2000)) == (0, np.inf)


def test_region_counts_the_mass_beyond_the_floats():
    first, second = bd.posterior(bd.OneSample(0, 0), TINY).hpd_region(0.9)
    assert special.betainc(0.001, 0.001, first.upper) == pytest.approx(0.45, abs=1e-9)
    assert tuple(second) == (1, 1)


def test_strata_keep_a_higher_floor():
    with pytest.raises(ValueError, match=r"with strata, prior shapes must be at least 0\.05"):
        bd.posterior(bd.Stratified([0, 0], 20, [0, 1], 20), TINY)
