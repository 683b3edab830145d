"""Counts with a design effect behave as the counts divided by it."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesdiff as bd
from bayesdiff.methods.registry import definitions

CLUSTERED = bd.TwoSample(36, 70, 81, 123, design_effect=(2, 3))
#: Clustered data, and independent data with the same effective counts.
ALIKE = {
    bd.OneSample: (bd.OneSample(9, 60, design_effect=3), bd.OneSample(3, 20)),
    bd.TwoSample: (CLUSTERED, bd.TwoSample(18, 35, 27, 41)),
    bd.Paired: (
        bd.Paired(both=8, first_only=8, second_only=2, neither=24, design_effect=2),
        bd.Paired(both=4, first_only=4, second_only=1, neither=12),
    ),
}
METHODS = [each for each in definitions() if each.data_type in ALIKE]
SMOOTH = ("wald", "score", "likelihood", "square-and-add")


def over(methods):
    names = [f"{each.data_type.__name__}-{each.contrast.name}-{each.name}" for each in methods]
    return pytest.mark.parametrize("definition", methods, ids=names)


@over([each for each in METHODS if not each.needs_whole_counts and "rng" not in each.defaults])
def test_intervals_use_the_effective_counts_and_say_so(definition):
    clustered, plain = (
        bd.interval(data, definition.name, contrast=definition.contrast.name)
        for data in ALIKE[definition.data_type]
    )
    assert tuple(clustered) == pytest.approx(tuple(plain), rel=1e-9)
    assert clustered.estimate == pytest.approx(plain.estimate)
    assert "approximate, with" in repr(clustered)


@over([each for each in METHODS if each.needs_whole_counts])
def test_exact_methods_refuse(definition):
    with pytest.raises(ValueError, match="design_effect"):
        bd.interval(ALIKE[definition.data_type][0], definition.name, 0.95, definition.contrast.name)


# Hall's transformation is left out, since its cube root has an infinite slope.
@over([each for each in METHODS if each.family in SMOOTH])
@pytest.mark.filterwarnings("ignore:.*limits are NaN")
def test_limits_are_ordered_and_continuous_where_a_count_falls_below_one(definition):
    effects = np.geomspace(1, 11, 400)
    ones = np.ones(effects.size, dtype=int)
    data = {
        bd.OneSample: bd.OneSample(ones, 12, design_effect=effects),
        bd.TwoSample: bd.TwoSample(11 * ones, 12, 1, 13, design_effect=effects),
        bd.Paired: bd.Paired(
            both=ones, first_only=2, second_only=1, neither=9, design_effect=effects
        ),
    }[definition.data_type]
    lower, upper = bd.interval(data, definition.name, contrast=definition.contrast.name)
    assert (lower < upper).all()
    assert np.abs(np.diff(np.arctan([lower, upper]))).max() < 0.05


def test_the_likelihood_ratio_interval_of_a_fractional_count():
    def excess(p):
        return 2 * (0.25 * np.log(0.05 / p) + 4.75 * np.log(0.95 / (1 - p))) - stats.chi2.ppf(
            0.95, 1
        )

    expected = [
        optimize.brentq(excess, *ends, xtol=1e-16) for ends in ((1e-12, 0.05), (0.05, 0.99))
    ]
    found = bd.interval(bd.OneSample(1, 20, design_effect=4), "likelihood-ratio")
    assert tuple(found) == pytest.approx(expected, rel=1e-8)


def test_compare_leaves_exact_methods_out_and_prints_the_caution():
    table = bd.compare(ALIKE[bd.OneSample][0])
    assert "clopper-pearson" not in table.index
    assert "approximate, with a design effect of 3" in str(table)


def test_a_group_with_less_than_one_effective_trial_has_no_confidence_interval():
    with pytest.warns(UserWarning, match="less than one effective trial"):
        assert np.isnan(bd.interval(bd.TwoSample(2, 5, 3, 50, design_effect=8), "scas").lower)


def test_it_stays_with_its_table():
    x = pd.Series({"a": 30, "b": 45})
    data = bd.TwoSample(x, 200, 20, 200, design_effect=(pd.Series({"b": 3, "a": 2}), 1.5))
    assert data.loc["b"] == bd.TwoSample(45, 200, 20, 200, design_effect=(3, 1.5))
    assert data.loc["b"] != bd.TwoSample(45, 200, 20, 200)
    assert bd.interval(data, "wald").loc["b"] == bd.interval(data.loc["b"], "wald")
    assert pickle.loads(pickle.dumps(data)) == data
    assert dataclasses.replace(CLUSTERED, x1=1).design_effect == (2, 3)
    assert dataclasses.astuple(CLUSTERED) == (36, 70, 81, 123)


def test_an_array_in_the_shape_of_the_tables_is_by_table():
    effects = np.array([[1, 1, 1], [4, 4, 4]])
    data = bd.TwoSample(np.full((2, 3), 10), 50, 5, 50, design_effect=effects)
    assert data[1, 0].design_effect == (4, 4)


@pytest.mark.parametrize(
    ("x1", "design_effect", "cause"),
    [
        (1, 0.5, "from 1"),
        (1, np.inf, "from 1"),
        (1, np.nan, "a number"),
        (1, (1, 2, 3), "one for each group"),
        (1, [1, 2, 3], "one number for each group"),
        ([1, 2], [1.5, 2], "could also be"),
        ([1, 2, 3], np.ones(4), "shape"),
    ],
)
def test_refusals(x1, design_effect, cause):
    with pytest.raises(ValueError, match=cause):
        bd.TwoSample(x1, 10, 2, 10, design_effect=design_effect)
