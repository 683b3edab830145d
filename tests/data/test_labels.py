"""Counts from pandas and xarray are matched by label, and the labels reach every result."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from matplotlib.figure import Figure

import bayesdiff as bd

SEGMENTS, METRICS = ["new", "returning", "<b>"], ["signup", "click", "buy"]
COUNTS = np.array([[1, 2, 3], [4, 5, 6], [7, 8, 9]])
X = xr.DataArray(COUNTS, {"segment": SEGMENTS, "metric": METRICS})
N = xr.DataArray([10, 100, 1000], {"segment": SEGMENTS})
RIGHT = bd.OneSample(COUNTS, [[10], [100], [1000]])
FRAME = pd.DataFrame(
    {"x1": [18, 2, 5], "n1": [35, 10, 9], "x2": [27, 1, 3], "n2": [41, 36, 9]},
    pd.Index(METRICS, name="metric"),
)
TABLES = bd.TwoSample(FRAME.x1, FRAME.n1, FRAME.x2, FRAME.n2)


@pytest.mark.parametrize("x", [X, X.to_pandas()], ids=["xarray", "pandas"])
@pytest.mark.parametrize("n", [N, N[::-1], N.to_pandas(), N.to_pandas()[::-1].rename_axis(None)])
def test_trials_meet_their_own_segment(x, n):
    data = bd.OneSample(x, n)
    assert data == RIGHT
    assert data.loc["returning", "buy"] == bd.OneSample(6, 100)


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_labels_and_dimensions_does_not_matter(seed):
    rng = np.random.default_rng(seed)
    shuffled = X.isel(segment=rng.permutation(3), metric=rng.permutation(3)).T
    for other in (shuffled, shuffled.to_pandas()):
        np.testing.assert_allclose(bd.posterior(bd.TwoSample(X, N, other, N)).prob_greater(), 0.5)
    stacked = bd.TwoSample(X.to_series(), 10, shuffled.to_series(), 10)
    assert stacked.x1.tolist() == stacked.x2.tolist()


def test_dimensions_without_coordinates_match_by_name():
    bare = xr.DataArray(COUNTS, dims=["a", "b"]), xr.DataArray([10, 100, 1000], dims="a")
    assert bd.OneSample(*bare) == RIGHT


@pytest.mark.parametrize("n", [FRAME.n1, [35, 10, 9]])
@pytest.mark.parametrize("x", [FRAME[["x1"]], pl.DataFrame({"x": [18, 2, 5]})])
def test_a_frame_of_one_column_is_that_column(x, n):
    assert bd.OneSample(x, n) == bd.OneSample([18, 2, 5], [35, 10, 9])


def test_frames_without_a_common_column_are_paired_by_position_with_a_warning():
    assert bd.OneSample(FRAME[["x1"]], FRAME[["n1"]]).shape == (3, 1)
    with pytest.warns(UserWarning, match=r"by position: \[\('x1', 'n1'\), \('x2', 'n2'\)\]"):
        assert bd.OneSample(FRAME[["x1", "x2"]], FRAME[["n1", "n2"]])[0].n.tolist() == [35, 41]


@pytest.mark.parametrize(
    ("x", "n", "words"),
    [
        (X, N[:2], "same labels along 'segment'"),
        (X, N.assign_coords(segment=["a", "b", "c"]), "same labels along 'segment'"),
        (FRAME.x1, FRAME.n1.reset_index(drop=True), "same index.*to_numpy"),
        (pd.Series([1, 2]), pd.Series([5, 6], [1, 0]), "row numbers in another order"),
        (pd.Series(1, list("aab")), pd.Series(5, list("aba")), "repeated labels"),
        (pd.DataFrame(COUNTS), pd.Series([10, 20, 30]), "labels that fit 2"),
        (FRAME[["x1", "x2"]], FRAME[["x2", "n2"]], "same columns"),
        (FRAME.n1, FRAME.x1, r"at index 0 \(signup\)"),
    ],
)
def test_what_cannot_be_matched_is_refused(x, n, words):
    with pytest.raises(ValueError, match=words):
        bd.OneSample(x, n)


def test_a_plain_array_cannot_join_labels_in_two_orders():
    with pytest.raises(ValueError, match="n1 must have labels too"):
        bd.TwoSample(FRAME.x1, [35, 10, 9], FRAME.x2[::-1], FRAME.n2)


def test_labels_reach_tables_and_arrays(tmp_path):
    found = bd.interval(TABLES, "newcombe")
    assert type(found.lower) is np.ndarray
    pd.testing.assert_index_equal(found.to_pandas().index, FRAME.index)
    one = bd.interval(bd.TwoSample(2, 10, 1, 36), "newcombe")
    assert found.loc["click"] == found[1] == one
    assert found.to_pandas().loc["click", "upper"] == one.to_pandas().loc["newcombe", "upper"]
    assert bd.compare(TABLES, labels=True).loc[("newcombe", "click"), "lower"] == one.lower
    assert bd.compare(TABLES).loc[("newcombe", 1), "lower"] == one.lower
    post = bd.posterior(TABLES)
    assert list(post.summary(labels=True).index) == METRICS
    assert list(post.summary().index) == [0, 1, 2]
    assert post.loc["click"].mean() == post[1].mean() == post.mean()[1]
    assert pickle.loads(pickle.dumps(post)).hpd().labels.texts() == METRICS
    bd.interval(bd.OneSample(X, N)).to_xarray().to_netcdf(tmp_path / "limits.nc")
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "limits.nc")["estimate"], X / N)


def test_dates_and_several_levels_survive():
    days = pd.date_range("2024-03-01", periods=2, name="day", tz="UTC")
    for index in (days, days.tz_localize(None), pd.MultiIndex.from_product([["a"], days])):
        found = bd.interval(bd.OneSample(pd.Series([1, 2], index), 5))
        assert list(found.to_pandas().index) == list(index)
        assert found.loc[index[1]].estimate == 0.4
        assert "2024-03-02" in repr(found)
        assert found.to_xarray()["estimate"].values.tolist() == [0.2, 0.4]


@pytest.mark.parametrize(
    "index",
    [0, np.s_[:, 1], np.s_[..., ::-1], [2, 0], np.s_[1, [0, 2]], COUNTS > 6, ([0, 1], [2, 0])],
)
def test_picked_tables_keep_their_own_labels(index):
    picked = bd.OneSample(X, 10)[index]
    names = np.array([[f"{s}, {m}" for m in METRICS] for s in SEGMENTS])[index].ravel()
    assert all(text in name for text, name in zip(picked.labels.texts(), names, strict=True))
    assert picked.labels.shape == picked.shape


def test_arguments_and_masks_are_matched_too():
    post, margins = bd.posterior(TABLES), pd.Series([0.0, 0.1, 0.2], FRAME.index)
    assert post.sf(margins[::-1]).tolist() == post.sf(margins.to_numpy()).tolist()
    assert TABLES[(FRAME.n1 > 20)[::-1]].labels.texts() == ["signup"]


def test_draws_and_formulas_follow_the_labels():
    draws = bd.posterior(TABLES).to_arviz(10, rng=0).posterior["difference"]
    assert draws["metric"].values.tolist() == METRICS
    p = FRAME.x1 / FRAME.n1
    in_order = bd.theory.wald_coverage(FRAME.n1.to_numpy(), 20, p.to_numpy(), 0.5)
    assert bd.theory.wald_coverage(FRAME.n1, 20, p[::-1], 0.5).tolist() == in_order.tolist()


def test_labels_are_shown_as_text():
    found = bd.interval(bd.OneSample(pd.Series([1, 2], ["<b>", "\x1b[2J"]), 5))
    assert "&lt;b&gt;" in found._repr_html_()
    assert "<b>" in repr(found)
    assert "\x1b" not in repr(found) + repr(bd.posterior(bd.OneSample(X, N)))


def test_picking_says_what_is_wrong():
    with pytest.raises(KeyError, match=r"'signup', 'click', 'buy'.*got 'sign'"):
        TABLES.loc["sign"]
    with pytest.raises(TypeError, match="without labels"):
        RIGHT.loc["new"]
    for one in (bd.interval(TABLES[0]), bd.posterior(TABLES[0])):
        with pytest.raises(TypeError, match="of one table"):
            one[0]


def test_an_empty_group_in_an_array_gives_nan_and_one_warning():
    with pytest.warns(UserWarning, match="a group has no trials") as caught:
        lower, upper = bd.interval(bd.OneSample([52, 0], [98, 0]), "wilson-cc")
    assert len(caught) == 1
    np.testing.assert_allclose([lower, upper], [[0.427561, np.nan], [0.631237, np.nan]], atol=1e-6)


def test_a_series_is_repeated_over_the_other_levels_of_an_index():
    long, trials = X.to_series().iloc[[8, 0, 4, 1]], N.to_series().iloc[::-1]
    assert bd.OneSample(long, trials) == bd.OneSample([9, 1, 5, 2], [1000, 10, 100, 10])
    assert bd.TwoSample(1, trials, long, 10).n1.tolist() == [1000, 10, 100, 10]
    post = bd.posterior(bd.OneSample(long, 10))
    assert post.cdf(trials / 2000).tolist() == post.cdf([0.5, 0.005, 0.05, 0.005]).tolist()
    for wrong in (trials.iloc[:2], trials.iloc[[0, 1, 2, 2]]):
        with pytest.raises(ValueError, match="n must have one value for each segment of x"):
            bd.OneSample(long, wrong)


def test_a_polars_column_runs_down_the_rows_of_a_frame():
    frame = pl.DataFrame(COUNTS, METRICS, orient="row")
    assert bd.OneSample(frame, pl.Series([10, 100, 1000])) == RIGHT


def test_a_plain_list_beside_a_square_frame_gets_a_warning():
    with pytest.warns(UserWarning, match="n has no labels and fits two axes of x.*'metric'"):
        assert bd.OneSample(X, [10, 100, 1000]) == bd.OneSample(COUNTS, [10, 100, 1000])
    assert bd.OneSample(X, [[10], [100], [1000]]) == RIGHT
    assert bd.OneSample(X, [10, 10, 10]) == bd.OneSample(COUNTS, 10)


@pytest.mark.parametrize("dtype", [float, "Int64", "int64[pyarrow]"])
def test_a_missing_count_is_named_by_its_labels(dtype):
    counts = X.to_pandas().astype(dtype)
    counts.loc["returning", "buy"] = None
    with pytest.raises(ValueError, match="no missing values; got one for 'returning, buy'"):
        bd.OneSample(counts, 10)


@pytest.mark.parametrize(
    ("index", "stored"),
    [
        (pd.period_range("2025-01", periods=2, freq="M"), "2025-01"),
        (pd.interval_range(0, 2), "(0, 1]"),
        (pd.date_range("2025-01-01", periods=2, tz="UTC"), "2025-01-01 00:00:00+00:00"),
        (pd.Index([1, "all"]), "1"),
        (pd.Index([1, 2], dtype=object), 1),
    ],
)
def test_any_labels_can_be_stored(index, stored, tmp_path):
    bd.interval(bd.OneSample(pd.Series([1, 2], index), 5)).to_xarray().to_netcdf(tmp_path / "a.nc")
    assert xr.load_dataset(tmp_path / "a.nc")["table"].values[0] == stored


def test_a_label_in_brackets_is_pointed_to_loc():
    for tables in (TABLES, bd.posterior(TABLES), bd.interval(TABLES, "wald")):
        with pytest.raises(IndexError, match=r"use \.loc"):
            tables["buy"]


def test_a_posterior_of_many_tables_shows_the_first_few():
    lines = repr(bd.posterior(bd.OneSample(X, N))).splitlines()
    assert lines[2].split()[:3] == ["new,", "signup", "0.166667"]
    assert "&lt;b&gt;" in bd.posterior(bd.OneSample(X, N))._repr_html_()
    lines = repr(bd.posterior(bd.TwoSample(range(50), 50, 25, 50), contrast="lift")).splitlines()
    assert (len(lines), lines[0].endswith("(first 10 of 50 tables)")) == (12, True)


def test_a_forest_of_several_methods_has_the_labels():
    ax = bd.plots.forest(bd.compare(TABLES, ["wald", "newcombe"]), ax=Figure().subplots())
    assert [label.get_text() for label in ax.get_yticklabels()] == METRICS


OVERLAPPING = pd.IntervalIndex.from_tuples([(0, 2), (1, 3)], name="k")


@pytest.mark.parametrize(
    ("index", "reversed_index"),
    [
        (pd.Index([False, True], name="k"), pd.Index([1, 0], name="k")),
        (OVERLAPPING, OVERLAPPING[::-1]),
        (pd.Index([1.0, np.nan], name="k"), pd.Index([np.nan, 1.0], name="k")),
        (pd.MultiIndex.from_arrays([["a", "b"], OVERLAPPING], names=["s", "k"]), OVERLAPPING[::-1]),
        (
            pd.MultiIndex.from_arrays([[5, 6], [7, 8]], names=[1, 0]),
            pd.Index([8, 7], name=0),
        ),
        *(
            (pd.Index(["a", "b"], name=name), pd.Index(["b", "a"], name=name))
            for name in (0, "mg/kg", "", ("u", "v"))
        ),
    ],
)
def test_unusual_labels_are_matched_and_stored(index, reversed_index, tmp_path):
    data = bd.OneSample(pd.Series([1, 2], index), pd.Series([20, 10], reversed_index))
    assert data.n.tolist() == [10, 20]
    found = bd.interval(data, "wilson")
    assert found.to_pandas().index.names == index.names
    assert found.to_pandas().index.to_frame().astype(str).equals(index.to_frame().astype(str))
    found.to_xarray().to_netcdf(tmp_path / "intervals.nc")
    assert xr.load_dataset(tmp_path / "intervals.nc")["lower"].values.tolist() == list(found.lower)
