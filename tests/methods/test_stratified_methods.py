"""The frequentist intervals over strata."""

import numpy as np
import pytest
from reference_data import rows
from scipy import optimize, stats

import bayesdiff as bd

COUNTS = ("x1", "n1", "x2", "n2")
TRIAL = [15, 22], [40, 60], [9, 12], [38, 62]
SCORE = [
    ("miettinen-nurminen", "difference"),
    ("scas", "difference"),
    ("miettinen-nurminen", "ratio"),
]
WEIGHTED = [*SCORE, ("newcombe", "difference")]
ALL = WEIGHTED + [("mantel-haenszel", each) for each in ("difference", "ratio", "odds-ratio")]


def limits(data, method, contrast, level=0.95):
    return np.array(tuple(bd.interval(data, method, level, contrast)))


def sparse_studies(count, strata, seed=0):
    rng = np.random.default_rng(seed)
    n1, n2 = rng.choice([1, 2, 5, 30, 400], (2, count, strata))
    x1, x2 = (rng.binomial(n, rng.choice([0, 0.02, 0.5, 1], n.shape)) for n in (n1, n2))
    return x1, n1, x2, n2


@pytest.mark.parametrize("row", rows("peers_stratified.csv"), ids=lambda row: row["method"])
def test_peers(row):
    data = bd.Stratified(*([int(x) for x in str(row[name]).split()] for name in COUNTS))
    found = limits(data, row["method"], row["contrast"], row["level"])
    assert found == pytest.approx([row["lower"], row["upper"]], abs=row["tol"], rel=0)


def test_the_estimate_is_the_weighted_one():
    found = bd.interval(bd.Stratified(*TRIAL), "mantel-haenszel")
    expected = 0.1594869638, 0.03563561371, 0.283338314
    assert (found.estimate, *found) == pytest.approx(expected, abs=1e-9)
    found = bd.interval(bd.Stratified(*TRIAL, weights=[3, 1]), "scas")
    assert found.estimate == pytest.approx(0.75 * (15 / 40 - 9 / 38) + 0.25 * (22 / 60 - 12 / 62))


@pytest.mark.parametrize(("method", "contrast"), WEIGHTED)
@pytest.mark.parametrize("level", [0.8, 0.95, 0.999999])
def test_one_stratum_gives_the_two_sample_limits(method, contrast, level):
    tables = [
        (x1, n1, x2, n2)
        for n1, n2 in [(1, 1), (7, 3), (40, 900), (10**9, 10**9), (10**9, 5)]
        for x1 in {0, 1, n1 // 3, n1 - 1, n1}
        for x2 in {0, 1, n2 // 2, n2}
    ]
    counts = np.transpose(tables)
    expected = limits(bd.TwoSample(*counts), method, contrast, level)
    found = limits(bd.Stratified(*counts[..., None]), method, contrast, level)
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-15)


@pytest.mark.parametrize(("method", "contrast"), ALL)
def test_a_stratum_with_an_empty_arm_is_left_out_with_a_warning(method, contrast):
    data = bd.Stratified([15, 4, 22], [40, 9, 60], [9, 0, 12], [38, 0, 62])
    with pytest.warns(UserWarning, match="a stratum with an empty arm has no weight"):
        found = limits(data, method, contrast)
    assert found == pytest.approx(limits(bd.Stratified(*TRIAL), method, contrast), rel=1e-13)


@pytest.mark.filterwarnings("ignore:.*the limits are NaN")
@pytest.mark.parametrize(("method", "contrast"), ALL)
def test_arrays_mirror_and_agree_with_single_studies(method, contrast):
    x1, n1, x2, n2 = sparse_studies(200, 3)
    data = bd.Stratified(x1, n1, x2, n2)
    found, swapped = (limits(d, method, contrast) for d in (data, bd.Stratified(x2, n2, x1, n1)))
    with np.errstate(divide="ignore"):
        mirrored = -swapped[::-1] if contrast == "difference" else 1 / swapped[::-1]
    np.testing.assert_allclose(found, mirrored, rtol=1e-12, atol=1e-15)
    for i in range(5):
        np.testing.assert_allclose(limits(data[i], method, contrast), found[:, i], rtol=1e-12)


def score_by_search(t, x1, n1, x2, n2, weights):
    """The Miettinen–Nurminen statistic, with each stratum's likelihood maximised numerically."""
    variance = 0
    for a, m, b, n, w in zip(x1, n1, x2, n2, weights, strict=True):
        q = optimize.minimize_scalar(
            lambda q, a=a, m=m, b=b, n=n: -stats.binom.logpmf([a, b], [m, n], [q + t, q]).sum(),
            bounds=(max(0, -t), min(1, 1 - t)),
            options={"xatol": 1e-12},
        ).x
        variance += w**2 * ((q + t) * (1 - q - t) / m + q * (1 - q) / n) * (m + n) / (m + n - 1)
    return (np.dot(weights, np.divide(x1, n1) - np.divide(x2, n2)) - t) / np.sqrt(variance)


def test_the_users_weights_enter_the_score_statistic():
    found = limits(bd.Stratified(*TRIAL, weights=[9, 1]), "miettinen-nurminen", "difference")
    scores = [score_by_search(t, *TRIAL, [0.9, 0.1]) for t in found]
    assert scores == pytest.approx(stats.norm.ppf([0.975, 0.025]), abs=1e-6)


def test_the_score_limit_is_the_outermost_crossing():
    counts, z = ([0, 16], [400, 100], [0, 0], [2, 100]), stats.norm.ppf(0.975)
    lower, _ = limits(bd.Stratified(*counts, weights=[1, 1]), "miettinen-nurminen", "difference")
    assert lower < 0
    assert score_by_search(0, *counts, [0.5, 0.5]) > z
    assert score_by_search(lower, *counts, [0.5, 0.5]) == pytest.approx(z, abs=1e-6)


def test_mantel_haenszel_refuses_other_weights():
    with pytest.raises(ValueError, match="weights must be None for method 'mantel-haenszel'"):
        bd.interval(bd.Stratified(*TRIAL, weights=[1, 1]), "mantel-haenszel")
