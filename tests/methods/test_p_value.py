"""p-values against SciPy's tests, against formulas, and against the intervals that they invert."""

import numpy as np
import pytest
from scipy import stats

import bayesdiff as bd
from bayesdiff.methods.registry import definitions

RNG = np.random.default_rng(3)
N1, N2 = RNG.integers(5, 60, (2, 40))
X1, X2 = RNG.integers(1, N1), RNG.integers(1, N2)
TABLES, TABLE = bd.TwoSample(X1, N1, X2, N2), bd.TwoSample(18, 35, 27, 41)
CELLS = np.array([[X1, N1 - X1], [X2, N2 - X2]]).transpose(2, 0, 1)
PAIRS = bd.Paired(both=X1, first_only=X2, second_only=N1 - X1, neither=7)
SIDES = ["two-sided", "less", "greater"]


@pytest.mark.parametrize(("method", "contrast"), [("mee", "difference"), ("koopman", "ratio")])
def test_the_score_test_is_pearsons(method, contrast):
    expected = [stats.chi2_contingency(cells, correction=False).pvalue for cells in CELLS]
    assert bd.p_value(TABLES, method, contrast=contrast) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("side", SIDES)
def test_tango_is_mcnemars(side):
    z = (PAIRS.first_only - PAIRS.second_only) / np.sqrt(PAIRS.first_only + PAIRS.second_only)
    expected = {"less": stats.norm.cdf(z), "greater": stats.norm.sf(z)}
    expected = expected.get(side, 2 * stats.norm.sf(abs(z)))
    assert bd.p_value(PAIRS, "tango", alternative=side) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("side", SIDES)
def test_clopper_pearson_is_the_exact_mcnemar_test(side):
    counts = zip(PAIRS.first_only, PAIRS.first_only + PAIRS.second_only, strict=True)
    expected = [stats.binomtest(b, n, alternative=side).pvalue for b, n in counts]
    found = bd.p_value(PAIRS, "clopper-pearson", contrast="odds-ratio", alternative=side)
    assert found == pytest.approx(expected, rel=1e-10)


@pytest.mark.filterwarnings("ignore:.*given as that bound")
@pytest.mark.parametrize("side", ["less", "greater"])
def test_exact_tests_on_either_side(side):
    fisher = [stats.fisher_exact(cells, side).pvalue for cells in CELLS]
    found = bd.p_value(TABLES, "cornfield", contrast="odds-ratio", alternative=side)
    assert found == pytest.approx(np.maximum(fisher, 1e-12), rel=1e-10)
    binomial = [stats.binomtest(x, 20, 0.4, side).pvalue for x in range(21)]
    found = bd.p_value(bd.OneSample(range(21), 20), "clopper-pearson", 0.4, alternative=side)
    assert found == pytest.approx(binomial, rel=1e-10)


def test_chan_zhang_is_barnards_test():
    expected = stats.barnard_exact([[7, 1], [5, 9]], "greater", n=256).pvalue
    found = bd.p_value(bd.TwoSample(7, 12, 1, 10), "chan-zhang", alternative="greater")
    assert found == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("x1", [5400, 5480, 5499])
def test_small_values_keep_their_digits(x1):
    expected = stats.chi2_contingency([[x1, 10_000 - x1], [5000, 5000]], correction=False).pvalue
    assert expected < 1e-7
    assert bd.p_value(bd.TwoSample(x1, 10_000, 5000, 10_000), "mee") == pytest.approx(
        expected, 1e-8, 0
    )


def test_bounds_are_stated():
    with pytest.warns(UserWarning, match="at most 1e-12"):
        assert bd.p_value(bd.TwoSample(900, 1000, 100, 1000), "newcombe") == 1e-12
    with pytest.warns(UserWarning, match="lower bound"):
        assert bd.p_value(TABLE, "wald-cc", alternative="greater") > 0.5


def test_equivalence_is_two_one_sided_tests():
    p1, p2 = X1 / N1, X2 / N2
    error = np.sqrt(p1 * (1 - p1) / N1 + p2 * (1 - p2) / N2)
    expected = np.maximum(stats.norm.sf(p1 - p2, -0.3, error), stats.norm.cdf(p1 - p2, 0.2, error))
    assert bd.p_value(TABLES, "wald", (-0.3, 0.2)) == pytest.approx(expected, abs=1e-10)


def test_efficacy_turns_the_side():
    ratio = bd.p_value(TABLE, "katz", 1.1, "relative-risk", "less")
    assert bd.p_value(TABLE, "katz", -0.1, "efficacy", "greater") == pytest.approx(ratio)
    assert ratio < 0.5


DATA = {
    bd.OneSample: bd.OneSample(3, 14),
    bd.TwoSample: bd.TwoSample(2, 7, 5, 6),
    bd.Paired: bd.Paired(both=4, first_only=1, second_only=6, neither=5),
    bd.Stratified: bd.Stratified([2, 3], [9, 12], [5, 7], [8, 13]),
}


@pytest.mark.filterwarnings("ignore:.*not always nested")
@pytest.mark.parametrize(
    "definition",
    [each for each in definitions() if not each.is_bayesian and each.family != "sequential"],
    ids=lambda each: f"{each.data_type.__name__}-{each.contrast.name}-{each.name}",
)
def test_every_interval_reaches_the_margin_at_its_p_value(definition):
    data, contrast = DATA[definition.data_type], definition.contrast
    margin = 0.45 if contrast.null is None else contrast.null
    p = bd.p_value(data, definition.name, margin, contrast.name)
    assert margin in bd.interval(data, definition.name, 1 - p * (1 - 1e-6), contrast.name)
    assert margin not in bd.interval(data, definition.name, 1 - p * (1 + 1e-6), contrast.name)


def test_the_stagewise_test_is_of_the_designs_margin():
    design = bd.designs.GroupSequential([20], bd.rules.counts(9), margin=0.2)
    found = bd.p_value(bd.OneSample(9, 20), "stagewise", alternative="greater", design=design)
    assert found == pytest.approx(stats.binom.sf(8, 20, 0.2))


def test_a_table_without_an_interval_has_no_p_value():
    with pytest.warns(UserWarning, match="no successes"):
        found = bd.p_value(bd.TwoSample([[0, 4]], 10, 5, 10), "katz", contrast="ratio")
    assert np.isnan(found).tolist() == [[True, False]]


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"method": "hpd"}, "prob_greater"),
        ({"margin": (0.1, -0.1)}, "lower below upper"),
        ({"margin": [0.1, 0.2, 0.3]}, "a pair"),
        ({"margin": 10}, "between -1 and 1"),
        ({"margin": (-0.1, 0.1), "alternative": "less"}, "pair of margins"),
        ({"alternative": "bigger"}, "alternative must be"),
        ({"method": "agresti-min", "alternative": "less"}, "no one-sided form"),
    ],
)
def test_refusals(request_, cause):
    with pytest.raises(ValueError, match=cause):
        bd.p_value(TABLE, **{"method": "mee"} | request_)
