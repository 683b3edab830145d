"""Expected counts are counted by eye from the inputs."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

import bayesdiff as bd

count = bd.OneSample.from_observations


@pytest.mark.parametrize(
    "outcomes",
    [
        [1, 0, 1],
        (True, False, True),
        np.array([1.0, -0.0, 1.0]),
        np.array([1, 0, 1], dtype=np.uint8),
        np.array([b"yes", b"no", b"yes"]),
        [" Yes", "NO ", "y"],
        ["positive", "negative", "Positive"],
        ["+", "−", "+"],
        ["1.0", "0,0", True],
        pd.Series([True, False, True], dtype="boolean"),
        pd.Series(["yes", "no", "yes"], dtype="category"),
        pl.Series([1, 0, 1]),
        pl.Series(["true", "false", "true"]),
    ],
)
def test_obvious_outcomes(outcomes):
    assert count(outcomes) == bd.OneSample(2, 3)


@pytest.mark.parametrize(
    ("outcomes", "success", "x"),
    [
        (["Cured", "ill", "cured "], "cured", 2),
        ([1, 2, 2], 2, 2),
        ([1.0, 2.0, 2.0], 2, 2),
        ([1, 0, 1], 0, 1),
        (["yes", "no", "yes"], False, 1),
        ([0, 0, 0], 1, 0),
        (["none", "some", "none"], "none", 2),
    ],
)
def test_named_success(outcomes, success, x):
    assert count(outcomes, success=success) == bd.OneSample(x, 3)


@pytest.mark.parametrize(
    "outcomes",
    [
        [1, None, 0],
        [1, np.nan, 0],
        ["yes", "", "no"],
        ["yes", "N/A", "no"],
        np.ma.array([1, 7, 0], mask=[0, 1, 0]),
        pd.Series([1, None, 0], dtype="Int64"),
        pd.Series([True, None, False], dtype="boolean"),
        pd.Series(["yes", None, "no"]),
        pl.Series([True, None, False]),
        pl.Series(["yes", None, "no"]),
    ],
)
def test_missing_outcomes_are_dropped_only_on_request(outcomes):
    with pytest.raises(ValueError, match="outcomes at index 1 is missing"):
        count(outcomes)
    assert count(outcomes, drop_missing=True) == bd.OneSample(1, 2)


@pytest.mark.parametrize(
    ("outcomes", "options", "error", "message"),
    [
        ([], {}, ValueError, "at least one"),
        ([None], {"drop_missing": True}, ValueError, "all of them are missing"),
        ("0101", {}, TypeError, "sequence of outcomes"),
        (1, {}, TypeError, "sequence of outcomes"),
        ({1, 0}, {}, TypeError, "sequence of outcomes"),
        ([[1, 0], [0, 1]], {}, ValueError, "one-dimensional"),
        ([[1, 0], [0]], {}, ValueError, "one-dimensional"),
        ([1, 2, 1], {}, ValueError, "index 1: cannot tell whether '2'.*success="),
        ([1, 0, -1], {}, ValueError, "index 2"),
        ([1, 0, 0.5], {}, ValueError, "index 2"),
        ([1, 0, np.inf], {}, ValueError, "index 2"),
        (["yes", "no", "-"], {}, ValueError, "index 2"),
        (["a", "bb", "b", "b"], {"success": "a"}, ValueError, "index 1: 'bb' is a third outcome"),
        (["a", "b"], {"success": "c"}, ValueError, "success must be one of"),
        ([1, 0], {"success": [1]}, TypeError, "success must be one label"),
        ([1, 0], {"success": np.nan}, ValueError, "success must be a label"),
        ([1, 0], {"drop_missing": "yes"}, TypeError, "drop_missing"),
        (range(10**9), {}, ValueError, "at most 50,000,000"),
    ],
)
def test_bad_outcomes(outcomes, options, error, message):
    with pytest.raises(error, match=message):
        count(outcomes, **options)


def test_two_samples_share_one_rule_for_labels():
    read = bd.TwoSample.from_observations
    assert read(["ill"] * 3, ["cured", "ill"], success="cured") == bd.TwoSample(0, 3, 1, 2)
    with pytest.raises(ValueError, match="second at index 1: 'dead' is a third"):
        read(["ill"] * 3, ["cured", "dead"], success="cured")


def test_pairs():
    first, second = [1, 1, 1, 0, 0, 0, 0, None, 1], [1, 0, 0, 1, 1, 1, 0, 1, None]
    expected = bd.Paired(both=1, first_only=2, second_only=3, neither=1)
    assert bd.Paired.from_observations(first, second, drop_missing=True) == expected
    with pytest.raises(ValueError, match="same length; got 2 and 1"):
        bd.Paired.from_observations([1, 0], [1])
    with pytest.raises(ValueError, match="complete pair"):
        bd.Paired.from_observations([1, None], [None, 0], drop_missing=True)
    with pytest.raises(ValueError, match="same index"):
        bd.Paired.from_observations(pd.Series([1, 0]), pd.Series([1, 0], index=[1, 0]))
    results = xr.DataArray([1, 1, 0], {"subject": ["a", "b", "c"]})
    assert bd.Paired.from_observations(results, results.to_pandas()).both == 2
    for reordered in (results[::-1], results.to_pandas()[::-1]):
        with pytest.raises(ValueError, match="same index"):
            bd.Paired.from_observations(results, reordered)


@pytest.mark.parametrize(
    ("table", "groups", "success"),
    [
        ([[18, 17], [27, 14]], "rows", "first"),
        ([[17, 18], [14, 27]], "rows", "last"),
        ([[18, 27], [17, 14]], "columns", "first"),
        (pd.DataFrame([[17, 14], [18, 27]]), "columns", "last"),
        (pd.DataFrame([[18, 17], [27, 14]]), "rows", "first"),
    ],
)
def test_two_sample_table(table, groups, success):
    found = bd.TwoSample.from_table(table, groups=groups, success=success)
    assert found == bd.TwoSample(18, 35, 27, 41)


@pytest.mark.parametrize(
    ("table", "first", "success"),
    [
        ([[1, 2], [3, 4]], "rows", "first"),
        ([[4, 3], [2, 1]], "rows", "last"),
        ([[1, 3], [2, 4]], "columns", "first"),
        ([[4, 2], [3, 1]], "columns", "last"),
    ],
)
def test_paired_table(table, first, success):
    found = bd.Paired.from_table(table, first=first, success=success)
    assert found == bd.Paired(both=1, first_only=2, second_only=3, neither=4)


def test_a_crosstab_is_not_read_against_its_labels():
    frame = pd.DataFrame({"arm": list("aaabb"), "cured": [1, 1, 0, 0, 0]})
    table = pd.crosstab(frame.arm, frame.cured)
    assert bd.TwoSample.from_table(table, groups="rows", success="last") == bd.TwoSample(2, 3, 0, 2)
    with pytest.raises(ValueError, match="contradicts the table's labels"):
        bd.TwoSample.from_table(table, groups="rows", success="first")


@pytest.mark.parametrize(
    ("table", "groups", "message"),
    [
        ([[1, 2, 3], [4, 5, 9]], "rows", "2 × 2"),
        ([[1, -2], [3, 4]], "rows", "whole number"),
        ([[1, 2.5], [3, 4]], "rows", "whole number"),
        ([[1, 2], [3, 4]], "row", "Did you mean 'rows'"),
    ],
)
def test_bad_tables(table, groups, message):
    with pytest.raises(ValueError, match=message):
        bd.TwoSample.from_table(table, groups=groups, success="first")
