"""Opening a saved study."""

import os
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING

from ..engine.datasets import FORMAT_VERSION
from ..support.select_by_method import allow_selecting_by_method
from ..support.validation import show
from ..version import __version__

if TYPE_CHECKING:
    import xarray as xr

_NETCDF_STARTS = (b"\x89HDF", b"CDF")


def _open(path: Path, refusal: str) -> "xr.Dataset":
    import xarray as xr

    if path.is_dir():
        raise ValueError(f"{refusal} a folder. To resume from a checkpoint, pass it to evaluate")
    with path.open("rb") as file:
        start = file.read(8)
    if not start:
        raise ValueError(f"{refusal} empty")
    if not start.startswith(_NETCDF_STARTS):
        hint = ". A CSV file opens with pandas.read_csv" * (path.suffix.lower() == ".csv")
        raise ValueError(f"{refusal} not a netCDF file{hint}")
    try:
        return xr.load_dataset(path)
    except (OSError, ValueError, KeyError, IndexError, RuntimeError, TypeError) as error:
        raise ValueError(f"{refusal} damaged or cut short ({show(str(error))})") from error


def load_study(path: str | os.PathLike[str]) -> "xr.Dataset | xr.DataArray":
    """Return a result that was saved with its ``to_netcdf``, by this release or an earlier one.

    Parameters
    ----------
    path
        The file of a result of `evaluate`, `power` or `operating_characteristics`, or one that
        ``bayesdiff evaluate --output`` wrote.

    Returns
    -------
    xarray.Dataset or xarray.DataArray
        What was saved, read whole. Unlike after ``xarray.load_dataset`` alone, ``.sel`` selects a
        method by keyword too, as it does on a fresh result.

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
