"""The list of all methods."""

from typing import TYPE_CHECKING

from ..data import kind_of
from .registry import definitions

if TYPE_CHECKING:
    import pandas as pd


def list_methods() -> "pd.DataFrame":
    """Return every method: its ``name``, ``data``, ``contrast``, ``family`` and ``reference``.

    A name has one row for each kind of data and each contrast that it serves.
    """
    import pandas as pd

    return pd.DataFrame(
        [
            (d.name, kind_of(d.data_type), d.contrast.name, d.family, d.reference)
            for d in definitions()
        ],
        columns=["name", "data", "contrast", "family", "reference"],
    )
