"""The designs of a study, and the labels of its result. xarray is imported on first use."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..data import Data, kind_of
from ..designs import Design
from ..designs.base import check_design
from ..designs.stratified_arms import StratifiedArms
from ..methods.procedure import Procedure
from ..support.validation import show
from ..version import __version__
from .truths import Truths

if TYPE_CHECKING:
    import xarray as xr

# Raise it whenever a variable or an attribute of a result changes its meaning.
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Designs:
    """One design, or several along a dimension, by label."""

    labelled: dict[str, Design]
    is_dimension: bool

    @property
    def each(self) -> list[Design]:
        return list(self.labelled.values())

    @property
    def data_type(self) -> type[Data]:
        return self.each[0].data_type

    @property
    def are_weighted(self) -> bool:
        """Whether any gives its strata the user's own weights."""
        return any(isinstance(d, StratifiedArms) and d.weights is not None for d in self.each)

    def attrs(self) -> dict[str, str]:
        """Return, as JSON for a Dataset, the descriptions of designs that the user did not name."""
        words = {
            label: design.description
            for label, design in self.labelled.items()
            if label == repr(design) != design.description
        }
        # Descriptions are rounded, so two designs may share one; their labels then tell them apart.
        are_distinct = len(set(words.values())) == len(words)
        return {"descriptions": json.dumps(words)} if words and are_distinct else {}

    def coords(self) -> dict[str, Any]:
        sizes = [design.sizes() for design in self.each]
        columns: dict[str, Any] = {"design": list(self.labelled)}
        for name in dict.fromkeys(name for each in sizes for name in each):
            columns[name] = [each.get(name, np.nan) for each in sizes]
        if self.is_dimension:
            return {name: ("design", column) for name, column in columns.items()}
        return {name: column[0] for name, column in columns.items()}


def read_designs(design: object, allow_strata: bool = False) -> Designs:
    """Check one design, a list of them or a dict from label to design."""

    def check(each: object, name: str) -> Design:
        return (
            each if allow_strata and isinstance(each, StratifiedArms) else check_design(each, name)
        )

    if isinstance(design, Mapping):
        if not all(isinstance(label, str) for label in design):
            raise TypeError(f"the labels of designs must be strings; got {show(list(design))}")
        pairs = list(design.items())
    elif isinstance(design, Sequence) and not isinstance(design, str):
        pairs = [(repr(each), each) for each in design]
    else:
        return Designs({repr(design): check(design, "design")}, is_dimension=False)
    labelled: dict[str, Design] = {}
    for label, each in pairs:
        if label in labelled:
            raise ValueError(
                f"designs must have different labels; got {label} twice. "
                "A dict from label to design names them"
            )
        labelled[label] = check(each, "each design")
    if not labelled:
        raise ValueError("design must hold at least one design; got none")
    if len(kinds := {kind_of(each.data_type) for each in labelled.values()}) > 1:
        raise ValueError(f"designs must give one kind of data; got {' and '.join(sorted(kinds))}")
    return Designs(labelled, is_dimension=True)


def settings_of(procedure: Procedure) -> dict[str, Any]:
    """Return the attributes of every result, in types that netCDF stores."""
    return {
        "level": procedure.level,
        "contrast": procedure.contrast.name,
        "alternative": procedure.asked_alternative,
        "data": kind_of(procedure.definition.data_type),
        "bayesdiff_version": __version__,
        "format_version": FORMAT_VERSION,
    }


def label(values: np.ndarray, designs: Designs, truths: Truths, long_name: str) -> "xr.Variable":
    """Return an array by method (if it has three axes), design and possible truth as a variable."""
    import xarray as xr

    dims = ["method"] if values.ndim == 3 else []
    if designs.is_dimension:
        dims.append("design")
    else:
        values = values[..., 0, :]
    return xr.Variable([*dims, *truths.sizes], truths.lay_out(values), {"long_name": long_name})
