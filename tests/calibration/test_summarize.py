import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesdiff as bd
from bayesdiff.designs import MatchedPairs, ParallelArms, PlayTheWinner

GRID = np.linspace(0.1, 0.9, 5)


@pytest.fixture(scope="module")
def result():
    designs = [ParallelArms(8, 6), PlayTheWinner(9)]
    return bd.evaluate(designs, ["wald", "newcombe"], p1=GRID, p2=GRID, level=0.9, closed=False)


def test_summary_follows_its_definitions(result):
    row = bd.summarize(result, quantiles=[0.025, 0.5]).loc["newcombe", "ParallelArms(8, 6)"]
    part = result.isel(method=1, design=0).to_dataframe()
    coverage = part["coverage"]
    assert row.to_dict() == pytest.approx(
        {
            "mean_coverage": coverage.mean(),
            "sd_coverage": coverage.std(),
            "min_coverage": coverage.min(),
            "coverage_q2.5": coverage.quantile(0.025),
            "coverage_q50": coverage.median(),
            "mean_distance": (coverage - 0.9).abs().mean(),
            "share_below": (coverage < 0.88).mean(),
            "mean_length": part["mean_length"].mean(),
            "var_length": part["var_length"].mean(),
        }
    )
    assert 0 < row["share_below"] < 1


def test_summary_of_a_selection_and_with_impossible_truths(result):
    one = bd.summarize(result.sel(method="wald").isel(design=1))
    pd.testing.assert_series_equal(one.iloc[0], bd.summarize(result).iloc[1], check_names=False)
    paired = bd.evaluate(MatchedPairs(6), "wald", p1=0.5, p2=0.5, p11=[0.2, 0.9])
    assert bd.summarize(paired).loc["wald", "mean_coverage"] == paired.coverage[0, 0]
    assert bd.summarize(paired.sel(p11=0.9)).isna().all(axis=None)


@pytest.mark.parametrize("simulations", [None, 50])
def test_netcdf_round_trip(tmp_path, simulations):
    designs = {"fixed": ParallelArms(4, 5), "urn": PlayTheWinner(5)}
    points = {"p1": [0, 0.3], "p2": [0, 0.4]}
    result = bd.evaluate(
        designs, {"größe": "koopman"}, points=points, contrast="ratio", simulations=simulations
    )
    result.to_netcdf(tmp_path / "study.nc")
    loaded = xr.load_dataset(tmp_path / "study.nc")
    xr.testing.assert_identical(loaded, result)
    assert {"level", "closed", "clip", "bayesdiff_version", "format_version"} <= set(loaded.attrs)
    pd.testing.assert_frame_equal(bd.summarize(loaded), bd.summarize(result))


def test_tidy_csv(result, tmp_path):
    bd.tidy(result).to_csv(tmp_path / "study.csv", index=False)
    table = pd.read_csv(tmp_path / "study.csv")
    assert len(table) == 2 * 2 * 25
    assert list(table)[:9] == ["method", "design", "n", "n1", "n2", "p1", "p2", "truth", "coverage"]
    np.testing.assert_allclose(table["coverage"], result.coverage.values.ravel(), rtol=1e-14)
    settings = table[["level", "closed", "bayesdiff_version"]].drop_duplicates()
    assert settings.to_numpy().tolist() == [[0.9, 0, bd.__version__]]
    assert len(bd.tidy(result.isel(method=0, design=0, p1=0, p2=0))) == 1


def test_bad_input_is_refused(result):
    with pytest.raises(TypeError, match="result must be the Dataset"):
        bd.summarize(result.coverage)
    with pytest.raises(ValueError, match="without mean_length, var_length"):
        bd.summarize(result[["coverage"]])
    with pytest.raises(ValueError, match="threshold must be"):
        bd.summarize(result, threshold=93)
    with pytest.raises(ValueError, match="quantiles must be"):
        bd.summarize(result, quantiles=[5, 95])
    with pytest.raises(TypeError, match="result must be the Dataset"):
        bd.tidy("study.nc")
