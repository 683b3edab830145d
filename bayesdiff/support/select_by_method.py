"""The one change that bayesdiff makes to xarray."""

from functools import cache, wraps
from typing import Any

import numpy as np

_FILL_METHODS = (None, "nearest", "pad", "ffill", "backfill", "bfill")


@cache
def allow_selecting_by_method() -> None:
    """Make ``.sel(method="wald")`` select along the dimension ``method``.

    xarray takes that keyword for a way of filling, and would silently return every method. Only
    calls that had no meaning change: the object has a coordinate ``method``, and the value is no
    way of filling. A subclass would not survive arithmetic or a trip through netCDF.
    """
    import xarray as xr

    plain = xr.Dataset.sel

    @wraps(plain)
    def sel(self: Any, indexers: Any = None, method: Any = None, *args: Any, **kwargs: Any) -> Any:
        is_filling = isinstance(method, str | None) and method in _FILL_METHODS
        if "method" in self.coords and not is_filling:
            labels = np.ravel(self["method"]).tolist()
            if isinstance(method, str) and method not in labels:
                raise KeyError(f"method must be one of {labels}; got {method!r}")
            drop = kwargs.get("drop", False)
            self, method = plain(self, {"method": method}, drop=drop), None
        return plain(self, indexers, method, *args, **kwargs)

    xr.Dataset.sel = sel  # type: ignore[method-assign]
