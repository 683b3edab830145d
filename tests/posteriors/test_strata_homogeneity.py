"""The test that one effect is common to all strata."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import bayesdiff as bd

# Counts after the 13 trials of BCG vaccine, not checked against the publication. No expected value
# here is a published one.
BCG = bd.Stratified(
    [4, 6, 3, 62, 33, 180, 8, 505, 29, 17, 186, 5, 27],
    [123, 306, 231, 13598, 5069, 1541, 2545, 88391, 7499, 1716, 50634, 2498, 16913],
    [11, 29, 11, 248, 47, 372, 10, 499, 45, 65, 141, 3, 29],
    [139, 303, 220, 12867, 5808, 1451, 629, 88391, 7277, 1665, 27338, 2341, 17854],
)
SPARSE = bd.Stratified([0, 3, 5, 9, 0], [8, 9, 5, 20, 4], [0, 1, 7, 2, 3], [6, 12, 7, 15, 9])


@pytest.mark.parametrize(("data", "informative"), [(BCG, slice(None)), (SPARSE, [1, 3, 4])])
def test_the_odds_ratio_has_breslow_and_days_test(data, informative):
    contingency_tables = pytest.importorskip("statsmodels.stats.contingency_tables")
    cells = np.array([[data.x1, data.n1 - data.x1], [data.x2, data.n2 - data.x2]], dtype=float)
    expected = contingency_tables.StratifiedTable(cells[..., informative]).test_equal_odds()
    found = bd.homogeneity(data, "odds-ratio")
    assert (found.statistic, found.p_value) == pytest.approx(
        (expected.statistic, expected.pvalue), rel=1e-9
    )


@pytest.mark.parametrize("contrast", ["difference", "ratio"])
@pytest.mark.parametrize("data", [BCG, SPARSE])
def test_against_numerical_maximum_likelihood(data, contrast):
    t, terms = bd.interval(data, "mantel-haenszel", contrast=contrast).estimate, []
    shift, factor = (t, 1) if contrast == "difference" else (0, t)
    for x1, n1, x2, n2 in zip(data.x1, data.n1, data.x2, data.n2, strict=True):

        def deviance(p, counts=(x1, n1 - x1, x2, n2 - x2)):
            first = shift + factor * p
            return -special.xlogy(counts, [first, 1 - first, p, 1 - p]).sum()

        bounds = max(0, -shift), min(1, (1 - shift) / factor)
        p2 = optimize.minimize_scalar(deviance, bounds=bounds, options={"xatol": 1e-13}).x
        p1 = shift + factor * p2
        variance = p1 * (1 - p1) / n1 + factor**2 * p2 * (1 - p2) / n2
        if x1 + x2 or contrast == "difference":
            terms.append((x1 / n1 - shift - factor * x2 / n2) ** 2 / variance)
    q, df, found = sum(terms), len(terms) - 1, bd.homogeneity(data, contrast)
    assert (found.statistic, found.df) == (pytest.approx(q, rel=1e-5), df)
    assert found.p_value == pytest.approx(stats.chi2.sf(q, df), rel=1e-3, abs=0)
    assert found.i_squared == pytest.approx(max(0, 1 - df / q), rel=1e-5)


@pytest.mark.parametrize("contrast", ["difference", "efficacy", "odds-ratio"])
def test_its_size_and_arrays(contrast):
    trials = bd.designs.StratifiedArms([80] * 5, 60).simulate(p1=0.4, p2=0.3, size=4000, rng=0)
    found = bd.homogeneity(trials, contrast)
    assert np.mean(found.p_value < 0.05) == pytest.approx(0.05, abs=0.012)
    assert found.statistic[7] == pytest.approx(bd.homogeneity(trials[7], contrast).statistic)
    assert str(bd.homogeneity(trials[7], contrast)) in repr(found)


def test_matched_pairs_seem_to_disagree_when_they_do_not_and_it_says_so():
    trials = bd.designs.StratifiedArms([1] * 200, 1).simulate(p1=0.5, p2=0.3, size=20, rng=0)
    with pytest.warns(UserWarning, match=r"tend to overstate.*\(20 tables\)"):
        found = bd.homogeneity(trials, "odds-ratio")
    assert (found.is_overstated & (found.p_value < 0.05)).all()
    assert "tends to overstate" in repr(bd.posterior(trials[0], None, "odds-ratio"))
    for data in BCG, bd.Stratified([2] * 40, 3, 1, 3):
        assert not bd.homogeneity(data).is_overstated


def test_weights_only_leave_strata_out():
    weighted = bd.homogeneity(BCG.with_weights([0, *range(1, 13)]))
    rest = bd.Stratified(BCG.x1[1:], BCG.n1[1:], BCG.x2[1:], BCG.n2[1:])
    assert (weighted.statistic, weighted.df) == (pytest.approx(bd.homogeneity(rest).statistic), 11)


@pytest.mark.parametrize(
    ("data", "contrast"),
    [
        (bd.Stratified([3], 9, 1, 9), "difference"),
        (bd.Stratified([0, 0], 9, 0, 9), "difference"),
        (bd.Stratified([1, 2], 9, 0, 9), "ratio"),
        (bd.Stratified([0, 0], 9, [1, 2], 9), "odds-ratio"),
        (bd.Stratified([0, 0], 0, 0, 0), "odds-ratio"),
    ],
)
def test_with_nothing_to_compare_it_says_so(data, contrast):
    with pytest.warns(UserWarning, match="fewer than two informative strata"):
        found = bd.homogeneity(data, contrast)
    assert (found.df, np.isnan(found.p_value), np.isnan(found.i_squared)) == (0, True, True)


def test_it_is_printed_with_the_posterior():
    assert "Q = 171.8 on 12 df, p < 0.001, I² = 93%" in repr(bd.posterior(BCG, None, "odds-ratio"))
    with pytest.raises(TypeError, match=r"must be a bd\.Stratified; got two-sample"):
        bd.homogeneity(bd.TwoSample(1, 2, 1, 2))
