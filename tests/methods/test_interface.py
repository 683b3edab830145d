"""`interval`, `method`, `compare` and `list_methods`, as a user meets them."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

import bayesdiff as bd
from bayesdiff.methods.procedure import prepare

TRIAL = bd.TwoSample(18, 35, 27, 41)
THREE = bd.TwoSample([18, 2, 0], [35, 10, 5], [27, 1, 0], [41, 36, 5])
PAIRS = bd.Paired(both=4, first_only=4, second_only=1, neither=12)


def fixed_width(data, level, width=0.1):
    centre = data.x1 / data.n1 - data.x2 / data.n2
    return centre - width, centre + width


class TestInterval:
    def test_fields(self):
        found = bd.interval(TRIAL, "wald", 0.9)
        assert (found.method, found.level, found.contrast) == ("wald", 0.9, "difference")
        assert found.estimate == 18 / 35 - 27 / 41
        assert found.length == found.upper - found.lower
        assert found.lower_mcse is None

    def test_the_default_is_the_uniform_hpd_interval(self):
        assert tuple(bd.interval(TRIAL)) == pytest.approx((-0.348758, 0.074805), abs=1e-6)

    def test_arrays_keep_their_shape(self):
        found = bd.interval(bd.TwoSample(np.arange(4)[:, None], 5, np.arange(3), 7), "mee")
        assert found.lower.shape == found.upper.shape == found.estimate.shape == (4, 3)
        assert found.upper[3, 1] == bd.interval(bd.TwoSample(3, 5, 1, 7), "mee").upper

    def test_clip(self):
        data = bd.OneSample(1, 10)
        assert bd.interval(data, "wald").lower == 0
        assert bd.interval(data, "wald", clip=False).lower == pytest.approx(-0.0859385, abs=1e-7)

    def test_one_sided_bounds_have_scipys_meaning(self):
        from scipy.stats import binomtest

        for alternative in ("less", "greater"):
            found = bd.interval(
                bd.OneSample(7, 19), "clopper-pearson", 0.9, alternative=alternative
            )
            expected = binomtest(7, 19, alternative=alternative).proportion_ci(0.9)
            assert tuple(found) == pytest.approx(tuple(expected), abs=1e-11)

    def test_a_one_sided_ratio_is_unbounded(self):
        assert bd.interval(TRIAL, "katz", contrast="ratio", alternative="greater").upper == np.inf

    def test_one_undefined_table_does_not_spoil_the_rest(self):
        with pytest.warns(UserWarning, match="woolf: .*a cell is empty") as caught:
            found = bd.interval(THREE, "woolf", contrast="odds-ratio")
        assert np.isnan(found.lower).tolist() == [False, False, True]
        assert caught[0].filename == __file__

    @pytest.mark.parametrize(
        ("arguments", "error", "words"),
        [
            ({"data": (18, 35)}, TypeError, "data must be a OneSample"),
            ({"method": "newcomb"}, ValueError, "Did you mean 'newcombe'"),
            ({"method": "Agresti_Caffo"}, ValueError, "Did you mean 'agresti-caffo'"),
            ({"method": "score"}, ValueError, "different things.*mee"),
            ({"method": "ac"}, ValueError, "different things.*agresti-caffo"),
            ({"method": "exact"}, ValueError, "different things.*chan-zhang"),
            ({"method": "tango"}, ValueError, "not offered for the difference of two-sample"),
            ({"method": "katz"}, ValueError, "not offered for the difference"),
            ({"method": 3}, TypeError, "method must be a name"),
            ({"level": 95}, ValueError, r"level must be .*got 95.*0\.95"),
            ({"level": 0}, ValueError, "level must be strictly between"),
            ({"level": np.nan}, ValueError, "level must be"),
            ({"level": np.inf}, ValueError, "level must be"),
            ({"level": "0.95"}, TypeError, "level must be a number"),
            ({"level": True}, TypeError, "level must be a number"),
            ({"level": [0.9, 0.95]}, TypeError, "level must be a single number"),
            ({"level": 0.4, "alternative": "less"}, ValueError, r"level must be above 0\.5"),
            ({"alternative": "lesser"}, ValueError, "alternative must be .*Did you mean 'less'"),
            ({"contrast": "odds_ratio"}, ValueError, "Did you mean 'odds-ratio'"),
            ({"data": PAIRS, "contrast": "proportion"}, ValueError, "contrast must .* for paired"),
            ({"method": "mantel-haenszel"}, ValueError, "give it a bd.Stratified"),
            ({"method": "farrington-manning"}, ValueError, "'mee' for the difference.*'koopman'"),
            ({"method": "CMH"}, ValueError, "'mantel-haenszel'"),
            ({"clip": "no"}, TypeError, "clip must be True or False"),
            ({"prior": "uniform"}, TypeError, "'wald' takes no options; got 'prior'"),
            ({"method": "hpd", "prio": "uniform"}, TypeError, "Did you mean 'prior'"),
            ({"data": bd.TwoSample(0, 0, 1, 2)}, ValueError, "one trial"),
        ],
    )
    def test_bad_requests(self, arguments, error, words):
        with pytest.raises(error, match=words):
            bd.interval(**{"data": TRIAL, "method": "wald", **arguments})

    def test_a_first_interval_loads_no_heavy_package(self):
        heavy = {
            "scipy.stats",
            "scipy.optimize",
            "pandas",
            "xarray",
            "matplotlib",
            "mpmath",
            "pymc",
        }
        script = (
            "import sys, bayesdiff as bd; bd.interval(bd.TwoSample(1, 3, 2, 4), 'chan-zhang'); "
            f"print(set(sys.modules) & {heavy})"
        )
        assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


class TestUsersFunctions:
    def test_it_is_treated_like_any_method(self):
        found = bd.interval(THREE, fixed_width, width=0.9)
        assert found.method == "fixed_width(width=0.9)"
        assert found.lower == pytest.approx([-1, 2 / 10 - 1 / 36 - 0.9, -0.9])

    def test_a_one_sided_bound_asks_for_the_matching_level(self):
        found = bd.interval(TRIAL, lambda data, level: (-level, level), alternative="less")
        assert tuple(found) == pytest.approx((-1, 0.9))

    def test_dividing_by_zero_gives_one_plain_warning(self):
        with pytest.warns(UserWarning, match="the method returned no value") as caught:
            found = bd.interval(THREE, lambda data, level: (-data.x1 / data.x1, 1))
        assert len(caught) == 1
        assert np.isnan(found.upper).tolist() == [False, False, True]

    @pytest.mark.parametrize(
        ("function", "error", "words"),
        [
            (lambda data, level: data.missing, ValueError, "raised AttributeError"),
            (lambda data: (0, 1), ValueError, r"called as function\(data, level\)"),
            (lambda data, level: None, TypeError, r"must return \(lower, upper\)"),
            (lambda data, level: (0, 1, 2), TypeError, r"must return \(lower, upper\)"),
            (lambda data, level: ("a", "b"), TypeError, "real"),
            (lambda data, level: (0, 1), ValueError, "got shapes"),
            (lambda data, level: (np.zeros(2), np.ones(2)), ValueError, r"shape \(3,\)"),
            (lambda data, level: (np.ones(3), np.zeros(3)), ValueError, "lower <= upper.*x1=18"),
        ],
    )
    def test_faults_are_explained(self, function, error, words):
        with pytest.raises(error, match=words):
            bd.interval(THREE, function)


class TestMethod:
    def test_bound_options_act_like_keywords_and_can_be_replaced(self):
        bound = bd.method("approximate-bayes", prior="jeffreys")
        assert bd.interval(TRIAL, bound) == bd.interval(
            TRIAL, "approximate-bayes", prior="jeffreys"
        )
        replaced = bd.interval(TRIAL, bound, prior="uniform")
        assert tuple(replaced) == tuple(bd.interval(TRIAL, "approximate-bayes"))

    def test_mistakes_show_at_once(self):
        with pytest.raises(ValueError, match="Did you mean 'wilson'"):
            bd.method("wilsen")
        with pytest.raises(TypeError, match="takes no options"):
            bd.method("wilson", draws=5)

    def test_a_prepared_method_survives_pickling(self):
        procedure = prepare("koopman", bd.TwoSample, contrast="ratio")
        assert np.array_equal(
            pickle.loads(pickle.dumps(procedure)).limits(THREE).upper, procedure.limits(THREE).upper
        )


class TestCompare:
    def test_one_table(self):
        table = bd.compare(TRIAL, ["wald", fixed_width], 0.9)
        assert list(table.columns) == ["estimate", "lower", "upper", "length"]
        assert list(table.index) == ["wald", "fixed_width"]
        assert table.loc["wald", "upper"] == bd.interval(TRIAL, "wald", 0.9).upper

    def test_many_tables_and_own_labels(self):
        table = bd.compare(THREE, {"plain": "wald", "score": "mee"})
        assert table.index.names == ["method", "table"]
        assert table.loc[("score", 1), "lower"] == bd.interval(THREE[1], "mee").lower

    @pytest.mark.parametrize(
        ("data", "contrast", "expected"),
        [
            (TRIAL, "difference", {"hpd-uniform", "wald", "wald-cc", "agresti-caffo", "newcombe"}),
            (TRIAL, "ratio", {"katz", "koopman"}),
            (TRIAL, "odds-ratio", {"woolf", "miettinen-nurminen"}),
            (bd.OneSample(3, 10), "difference", {"hpd-uniform", "wilson", "clopper-pearson"}),
            (PAIRS, "difference", {"hpd-uniform", "newcombe", "tango"}),
        ],
    )
    def test_defaults(self, data, contrast, expected):
        assert expected <= set(bd.compare(data, contrast=contrast).index)

    def test_defaults_leave_out_what_cannot_answer(self):
        assert "wald" not in bd.compare(bd.TwoSample(0, 0, 1, 2), alternative="less").index
        assert (bd.compare(TRIAL, alternative="less")["lower"] == -1).all()

    @pytest.mark.parametrize(
        ("methods", "error", "words"),
        [
            ([], ValueError, "at least one method"),
            (["wald", "wald"], ValueError, "different labels"),
            ({1: "wald"}, TypeError, "labels of methods must be strings"),
        ],
    )
    def test_bad_methods(self, methods, error, words):
        with pytest.raises(error, match=words):
            bd.compare(TRIAL, methods)


def test_list_methods():
    table = bd.list_methods()
    assert list(table.columns) == ["name", "data", "contrast", "family", "reference"]
    assert not table.duplicated(["name", "data", "contrast"]).any()
    score = table[table["name"] == "miettinen-nurminen"]
    assert set(score["contrast"]) == {"difference", "ratio", "odds-ratio"}


@pytest.mark.parametrize("asked", [{"contrast": "ratio"}, {"alternative": "less"}])
def test_a_function_must_not_return_another_kind_of_interval(asked):
    def mismatched(data, level):
        return bd.interval(data, "equal-tailed", level, **asked)

    with pytest.raises(ValueError, match="two-sided interval for the difference"):
        bd.interval(bd.TwoSample(3, 9, 5, 8), mismatched)


def test_the_refusal_of_a_common_ratio_names_the_posteriors_that_strata_have():
    with pytest.raises(ValueError, match="'difference' and 'odds-ratio'"):
        bd.interval(bd.Stratified([1, 2], 9, [3, 4], 9), contrast="ratio")


@pytest.mark.parametrize(
    ("usual", "name"),
    [("risk-ratio", "ratio"), ("relative-risk", "ratio"), ("risk-difference", "difference")],
)
def test_the_usual_names_of_contrasts(usual, name):
    data, design = bd.TwoSample(18, 35, 27, 41), bd.designs.ParallelArms(5, 5)
    assert bd.interval(data, "scas", contrast=usual) == bd.interval(data, "scas", contrast=name)
    assert bd.posterior(data, contrast=usual).contrast == name
    assert bd.evaluate(design, "scas", p1=0.3, p2=0.4, contrast=usual).attrs["contrast"] == name
    assert bd.power(design, "scas", p1=[0.3], p2=0.4, contrast=usual).attrs["contrast"] == name
