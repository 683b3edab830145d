"""The result of a study as a summary, as a long table, and read back from a file."""

import os
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..engine.datasets import FORMAT_VERSION
from ..support.arrays import Floats
from ..support.select_by_method import allow_selecting_by_method
from ..support.validation import check_level, check_probabilities, show
from ..version import __version__

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_SUMMARIZED = ("coverage", "mean_length", "var_length")
_USUAL_SHORTFALL = 0.02
_FIRST_COLUMNS = ("method", "design", "n", "n1", "n2", "point", "p", "p1", "p2", "p11", "truth")
_NETCDF_STARTS = (b"\x89HDF", b"CDF")


def check_result(result: object) -> "xr.Dataset":
    import xarray as xr

    if not isinstance(result, xr.Dataset):
        raise TypeError(f"result must be the Dataset that evaluate returns; got {show(result)}")
    missing = [name for name in (*_SUMMARIZED, "method") if name not in result.variables]
    if "level" not in result.attrs:
        missing.append("the attribute level")
    if missing:
        raise ValueError(f"result must come from evaluate; got one without {', '.join(missing)}")
    allow_selecting_by_method()
    return result


def _statistics(
    values: dict[str, Floats], level: float, threshold: float, quantiles: Floats
) -> dict[str, float]:
    # If there is no value at all, a single NaN makes every statistic NaN without a warning.
    coverage, mean_length, var_length = (
        known if (known := values[name][~np.isnan(values[name])]).size else np.array([np.nan])
        for name in _SUMMARIZED
    )
    names = (f"coverage_q{100 * quantile:02.10g}" for quantile in quantiles)
    return {
        "mean_coverage": coverage.mean(),
        "sd_coverage": coverage.std(ddof=1) if coverage.size > 1 else np.nan,
        "min_coverage": coverage.min(),
        **dict(zip(names, np.quantile(coverage, quantiles), strict=True)),
        "mean_distance": np.abs(coverage - level).mean(),
        "share_below": np.heaviside(threshold - coverage, 0.0).mean(),
        "mean_length": mean_length.mean(),
        "var_length": var_length.mean(),
    }


def summarize(
    result: "xr.Dataset", threshold: float | None = None, quantiles: ArrayLike = (0.05, 0.5, 0.95)
) -> "pd.DataFrame":
    """Summarize the result of `evaluate` over its true proportions, by method and design.

    Parameters
    ----------
    result : xarray.Dataset
        What `evaluate` returned, or a selection from it. Points without a value are skipped.
    threshold : float, optional
        The coverage below which a point counts in ``share_below``. The default is the level less
        0.02. The table's ``attrs`` hold it.
    quantiles : array_like, default (0.05, 0.5, 0.95)
        The quantiles of coverage to give. That of 0.05 is the column ``coverage_q05``.

    Returns
    -------
    pandas.DataFrame
        ``mean_coverage``, ``sd_coverage`` (the sample SD), ``min_coverage``, the quantiles,
        ``mean_distance`` (of coverage from the level), ``share_below``, and the means of
        ``mean_length`` and ``var_length``.

    See Also
    --------
    tidy : Every point of the result, as a table.

    Examples
    --------
    >>> grid = np.linspace(0.05, 0.95, 19)
    >>> result = bd.evaluate(bd.designs.ParallelArms(15, 15), "wald", p1=grid, p2=grid)
    >>> bd.summarize(result)[["mean_coverage", "min_coverage", "mean_length"]].round(3)
            mean_coverage  min_coverage  mean_length
    method
    wald            0.922         0.782        0.565
    """
    import pandas as pd

    level = float(check_result(result).attrs["level"])
    if threshold is None:
        threshold = round(max(level - _USUAL_SHORTFALL, 0.0), 12)
    else:
        threshold = check_level(threshold, "threshold")
    wanted = check_probabilities("quantiles", quantiles).ravel()
    if "method" not in result.dims:
        result = result.expand_dims("method")
    by = [name for name in ("method", "design") if name in result.dims]
    arrays = {name: result[name].transpose(*by, ...).values for name in _SUMMARIZED}
    rows = [
        _statistics({k: np.ravel(v[index]) for k, v in arrays.items()}, level, threshold, wanted)
        for index in np.ndindex(*(result.sizes[name] for name in by))
    ]
    labels = pd.MultiIndex.from_product([result[name].values.tolist() for name in by], names=by)
    table = pd.DataFrame(rows, labels if len(by) > 1 else labels.get_level_values(0))
    table.attrs = {"level": level, "threshold": threshold}
    return table


def tidy(result: "xr.Dataset") -> "pd.DataFrame":
    """Return the result of a study as a long table, with a row for each point.

    The level, the conventions and the version are columns too, so that the file written by
    ``tidy(result).to_csv(path, index=False)`` explains itself.

    Parameters
    ----------
    result : xarray.Dataset
        From `evaluate` or `operating_characteristics`.

    Returns
    -------
    pandas.DataFrame
        For `evaluate`, a row for each method, design and set of true proportions. For
        `operating_characteristics`, looks take the place of methods, and the figures for the whole
        trial repeat in the row of each look.

    See Also
    --------
    summarize : A row of statistics for each method.

    Examples
    --------
    >>> result = bd.evaluate(bd.designs.SingleArm(10), "wilson", p=[0.1, 0.5])
    >>> bd.tidy(result)[["method", "n", "p", "coverage", "level"]].round(4)
       method   n    p  coverage  level
    0  wilson  10  0.1    0.9298   0.95
    1  wilson  10  0.5    0.9785   0.95
    """
    import xarray as xr

    has_looks = isinstance(result, xr.Dataset) and "stop_by_look" in result
    leading, widest = ("look", "stop_by_look") if has_looks else ("method", "coverage")
    if leading not in (result if has_looks else check_result(result)).dims:
        result = result.expand_dims(leading)
    order = list(dict.fromkeys([*result[widest].dims, *result.dims]))
    table = result.to_dataframe(dim_order=order).reset_index()
    if has_looks:
        # A shorter design of a list lacks the later looks.
        table = table.dropna(subset="stop_by_look").reset_index(drop=True)
    usual = (*_FIRST_COLUMNS, "look", "look_n")
    columns = dict.fromkeys([*(name for name in usual if name in table), *table.columns])
    left_out = {*table.columns, "descriptions"}
    settings = {name: value for name, value in result.attrs.items() if name not in left_out}
    return table[list(columns)].assign(**settings)


def _open(path: Path, refusal: str) -> "xr.Dataset":
    import xarray as xr

    if path.is_dir():
        raise ValueError(f"{refusal} a folder. To resume from a checkpoint, pass it to evaluate")
    with path.open("rb") as file:
        start = file.read(8)
    if not start:
        raise ValueError(f"{refusal} empty")
    if not start.startswith(_NETCDF_STARTS):
        hint = ". A CSV file opens with pandas.read_csv" if path.suffix.lower() == ".csv" else ""
        raise ValueError(f"{refusal} not a netCDF file{hint}")
    try:
        return xr.load_dataset(path)
    except (OSError, ValueError, KeyError, IndexError, RuntimeError, TypeError) as error:
        raise ValueError(f"{refusal} damaged or cut short ({show(str(error))})") from error


def load_study(path: str | os.PathLike[str]) -> "xr.Dataset | xr.DataArray":
    """Return a result that was saved with its ``to_netcdf``, by this release or an earlier one.

    Parameters
    ----------
    path : str or path
        The file of a result of `evaluate`, `power` or `operating_characteristics`, or one that
        ``bayesdiff evaluate --output`` wrote.

    Returns
    -------
    xarray.Dataset or xarray.DataArray
        What was saved, read whole. As on a fresh result, ``.sel`` selects a method by keyword
        too, which it does not after ``xarray.load_dataset`` alone.

    See Also
    --------
    evaluate : Makes such a result.

    Examples
    --------
    >>> bd.evaluate(bd.designs.SingleArm(10), "wilson", p=0.5).to_netcdf("wilson.nc")
    >>> round(bd.load_study("wilson.nc")["coverage"].sel({"method": "wilson"}).item(), 4)
    0.9785
    """
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise TypeError(f"path must be the path of a netCDF file; got {show(path)}")
    refusal = f"path must hold a saved study; got {show(os.fspath(path))}, which is"
    stored = _open(Path(path).expanduser(), refusal)
    study: xr.Dataset | xr.DataArray = stored
    if "format_version" not in stored.attrs and len(stored.data_vars) == 1:
        (study,) = stored.data_vars.values()
    version = study.attrs.get("format_version")
    if (
        not isinstance(version, Integral)
        or int(version) < 1
        or "bayesdiff_version" not in study.attrs
    ):
        raise ValueError(
            f"{refusal} a netCDF file without bayesdiff's format_version. Save the whole result, "
            "not one variable or something computed from it; xarray.load_dataset opens any file"
        )
    if int(version) > FORMAT_VERSION:
        writer = show(study.attrs["bayesdiff_version"])
        raise ValueError(
            f"{refusal} in format {version}, from bayesdiff {writer}. "
            f"This is {__version__}, which reads formats up to {FORMAT_VERSION}: upgrade bayesdiff"
        )
    allow_selecting_by_method()
    return study
