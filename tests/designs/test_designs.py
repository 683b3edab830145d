import pickle

import mpmath
import numpy as np
import pytest
from scipy import stats

import bayesdiff as bd
from bayesdiff import designs
from bayesdiff.designs.binomial import BetaBinomial, Binomial, binomial_chances


@pytest.mark.parametrize(
    ("n", "p"), [(0, 0.3), (7, 0.3), (40, 1e-9), (10**5, 0.37), (10**9, 1 - 2**-27), (10**12, 0.5)]
)
def test_binomial_chances_keep_their_digits(n, p):
    centre = round(n * p)
    counts = range(max(0, centre - 4), min(n, centre + 4) + 1)
    with mpmath.workdps(50):
        q = 1 - mpmath.mpf(p)
        expected = [
            float(mpmath.binomial(n, x) * mpmath.mpf(p) ** x * q ** (n - x)) for x in counts
        ]
    np.testing.assert_allclose(
        binomial_chances(n, counts, np.array([p]))[:, 0], expected, rtol=1e-12
    )


def test_binomial_chances_at_the_ends():
    found = binomial_chances(3, range(4), np.array([0, 5e-324, 1]))
    np.testing.assert_array_equal(found.T, [[1, 0, 0, 0], [1, 0, 0, 0], [0, 0, 0, 1]])


@pytest.mark.parametrize("n", [1, 50, 3000, 10**7])
def test_windows_leave_out_no_more_than_they_say(n):
    p = np.concatenate([np.logspace(-9, 0, 40), 1 - np.logspace(-9, 0, 40)])
    first, last = Binomial.of(p).window(n, 30)
    assert max(stats.binom.cdf(first - 1, n, p).max(), stats.binom.sf(last, n, p).max()) <= np.exp(
        -30
    )


def test_beta_binomial_window_holds_the_mass():
    law = BetaBinomial(bd.Beta(1000, 3000), np.zeros(1, dtype=int))
    (first,), (last,) = law.window(5000, 30)
    chances = stats.betabinom.pmf(np.arange(5001), 5000, 1000, 3000)
    assert 0 < chances[:first].sum() + chances[last + 1 :].sum() <= 2 * np.exp(-30)


def test_simulation_is_seeded_and_broadcasts():
    design = designs.ParallelArms(30, 20)
    trials = design.simulate(p1=[0.1, 0.9], p2=0.5, size=(4000, 2), rng=3)
    assert trials == design.simulate(p1=[0.1, 0.9], p2=0.5, size=(4000, 2), rng=3)
    assert trials != design.simulate(p1=[0.1, 0.9], p2=0.5, size=(4000, 2), rng=4)
    np.testing.assert_allclose(trials.x1.mean(axis=0), [3, 27], atol=0.1)


def test_simulated_pairs_have_the_right_cells():
    trials = designs.MatchedPairs(50).simulate(p1=0.5, p2=0.3, p11=0.2, size=4000, rng=0)
    cells = [trials.both, trials.first_only, trials.second_only, trials.neither]
    np.testing.assert_allclose(np.mean(cells, axis=1), [10, 15, 5, 20], atol=0.2)


def test_designs_are_values_with_readable_labels():
    design = designs.ThompsonSampling(20.0, prior=[bd.Beta(1, 2), stats.beta(3, 4)])
    assert repr(design) == "ThompsonSampling(20, prior=(Beta(1, 2), Beta(3, 4)))"
    assert {design} == {pickle.loads(pickle.dumps(design))}
    assert repr(designs.PlayTheWinner(9)) == "PlayTheWinner(9, alpha=1, beta=1)"
    assert repr(designs.Adaptive(9, max)) == "Adaptive(9, rule=max)"


@pytest.mark.parametrize("size", [0, -1, 2.5, np.nan, np.inf, True, "3", [3, 4], None, 10**13])
@pytest.mark.parametrize(
    "make",
    [
        designs.SingleArm,
        designs.MatchedPairs,
        designs.BiasedCoin,
        lambda n: designs.ParallelArms(3, n),
    ],
)
def test_bad_sizes_are_refused(make, size):
    with pytest.raises((TypeError, ValueError), match=r"^n2? must"):
        make(size)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: designs.BiasedCoin(5, 0.3), "bias must be between 0.5 and 1"),
        (lambda: designs.PlayTheWinner(5, alpha=0), "alpha must be positive"),
        (lambda: designs.PlayTheWinner(5, beta=-1), "beta must be zero or positive"),
        (lambda: designs.ThompsonSampling(5, "jefreys"), "Did you mean 'jeffreys'"),
        (lambda: designs.Adaptive(5, 0.5), "rule must be a function"),
        (lambda: designs.AdaptiveBiasedCoin(5, "linear"), "h must be a function"),
        (lambda: designs.SingleArm(5).simulate(p1=0.5), "must be given as p; got p1"),
        (lambda: designs.SingleArm(5).simulate(p=2), "p must be between 0 and 1"),
        (lambda: designs.SingleArm(5).simulate(p=0.5, size=-1), "size must be a whole number"),
        (lambda: designs.SingleArm(5).simulate(p=[0.5, 0.6], size=3), "must broadcast"),
        (lambda: designs.SingleArm(5).simulate(p=0.5, size=10**11), "at most 50,000,000"),
        (lambda: designs.SingleArm(5).simulate(p=0.5, rng=-1), "rng must be"),
        (lambda: designs.MatchedPairs(5).simulate(p1=0.5, p2=0.5, p11=0.6), "p11 must be from"),
        (lambda: designs.BiasedCoin(10**6).simulate(p1=0, p2=0, size=10**6), "Work in batches"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()
