"""The result of `evaluate` or of `operating_characteristics` as one long table."""

from typing import TYPE_CHECKING

from .summarize import check_result

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def tidy(result: "xr.Dataset") -> "pd.DataFrame":
    """Return the result of `evaluate` with one row for each method, design and truth.

    That of `operating_characteristics` has a row for each design, truth and look; the figures for
    the whole trial repeat in each.

    The level, the conventions and the version are columns too, so that the file written by
    ``tidy(result).to_csv(path, index=False)`` explains itself.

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
    usual: tuple[str, ...] = (
        "method",
        "design",
        "n",
        "n1",
        "n2",
        "point",
        "p",
        "p1",
        "p2",
        "p11",
        "truth",
    )
    usual += ("look", "look_n")
    columns = dict.fromkeys([*(name for name in usual if name in table), *table.columns])
    left_out = {*table.columns, "descriptions"}
    settings = {name: value for name, value in result.attrs.items() if name not in left_out}
    return table[list(columns)].assign(**settings)
