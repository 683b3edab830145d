"""The result of `evaluate` in a row for each method."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Floats
from ..support.select_by_method import allow_selecting_by_method
from ..support.validation import check_level, check_probabilities, show

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_SUMMARIZED = ("coverage", "mean_length", "var_length")
_USUAL_SHORTFALL = 0.02


def check_result(result: object) -> "xr.Dataset":
    import xarray as xr

    if not isinstance(result, xr.Dataset):
        raise TypeError(f"result must be the Dataset that evaluate returns; got {show(result)}")
    missing = [name for name in (*_SUMMARIZED, "method") if name not in result.variables]
    if missing := missing + ["the attribute level"] * ("level" not in result.attrs):
        raise ValueError(f"result must come from evaluate; got one without {', '.join(missing)}")
    allow_selecting_by_method()
    return result


def _statistics(
    values: dict[str, Floats], level: float, threshold: float, quantiles: Floats
) -> dict[str, float]:
    # A lone NaN stands in where there is no value at all.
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
    """Summarize the result of `evaluate` over its truths, for each method and design.

    Parameters
    ----------
    result
        What `evaluate` returned, or a selection from it. Truths without a value are skipped.
    threshold
        The coverage below which a truth counts in ``share_below``. The default is the level less
        0.02. The table's ``attrs`` hold it.
    quantiles
        Which quantiles of coverage to give; 0.05 is the column ``coverage_q05``.

    Returns
    -------
    pandas.DataFrame
        ``mean_coverage``, ``sd_coverage`` (the sample SD), ``min_coverage``, the quantiles,
        ``mean_distance`` (of coverage from the level), ``share_below``, and the means of
        ``mean_length`` and ``var_length``.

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
