"""The true proportions of a study, as the user gave them and as flat arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from ..data import Data, Paired
from ..data.matching import match
from ..designs.base import check_truth_names
from ..designs.outcomes import Proportions, is_possible
from ..posteriors import Posterior
from ..priors import Beta, BetaMixture, as_dirichlet, as_group_prior
from ..support.arrays import Ints
from ..support.validation import check_probabilities, show

MAX_TRUTHS = 2_000_000


@dataclass(frozen=True)
class Truths:
    """A grid or a list of true proportions. Only the combinations that can exist are computed."""

    #: The dimensions of the result and their lengths, in order.
    sizes: dict[str, int]
    #: The coordinates of the result, in the form that xarray takes.
    coords: dict[str, Any]
    #: Where each possible truth stands in the flattened result.
    places: Ints
    proportions: Proportions

    @property
    def count(self) -> int:
        return self.places.size

    def take(self, index: Ints) -> "Truths":
        proportions = {
            name: value[index] if isinstance(value, np.ndarray) else value
            for name, value in self.proportions.items()
        }
        return Truths(self.sizes, self.coords, self.places[index], proportions)

    def lay_out(self, values: np.ndarray) -> np.ndarray:
        """Return values, whose last axis is the possible truths, over all truths with NaN."""
        full = np.full((*values.shape[:-1], prod(self.sizes.values())), np.nan)
        full[..., self.places] = values
        return full.reshape((*values.shape[:-1], *self.sizes.values()))


def is_prior(value: object) -> bool:
    """Return whether a distribution was given in place of true proportions."""
    is_foreign = hasattr(value, "dist") or type(value).__module__.startswith("preliz.")
    # A posterior counts too, so that its error message says how to make a prior of it.
    return is_foreign or isinstance(value, Beta | BetaMixture | str | Posterior)


def _axis(name: str, value: object) -> np.ndarray:
    values = check_probabilities(name, value)
    if values.ndim > 1:
        raise ValueError(
            f"{name} must be a number or a 1-D array; got shape {values.shape}. For truths that "
            "are not a grid, give flat arrays in points"
        )
    return values + 0.0  # Turns -0.0 into 0.0, whose reciprocal has the right sign.


def unpack_points(points: Any, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return the columns of `points`, by name."""
    if clashing := [name for name, value in arguments.items() if value is not None]:
        raise TypeError(f"points must come without other truths; got {', '.join(clashing)} too")
    if not isinstance(points, Mapping) and not hasattr(points, "columns"):
        raise TypeError(
            "points must be a dict of arrays or a data frame, such as "
            f"{{'p1': [0.1, 0.2], 'p2': [0.3, 0.5]}}; got {show(points)}"
        )
    return {name: points[name] for name in getattr(points, "columns", points)}


def read_truths(
    data_type: type[Data], points: Any = None, allow_priors: bool = False, **arguments: Any
) -> Truths:
    """Check the true proportions, and return their grid or their list of points.

    With `allow_priors`, any may be a Beta distribution to average over, or ``cells`` a Dirichlet.
    """
    if points is not None:
        arguments = match(unpack_points(points, arguments)).values
    if allow_priors and data_type is Paired and arguments.get("cells") is not None:
        cells = as_dirichlet(arguments.pop("cells"), "cells")
        if clashing := [name for name, value in arguments.items() if value is not None]:
            raise TypeError(f"cells must come without other truths; got {', '.join(clashing)} too")
        return Truths({}, {}, np.arange(1), {"cells": cells})
    given = check_truth_names(data_type, arguments)
    priors = {n: as_group_prior(v, n) for n, v in given.items() if allow_priors and is_prior(v)}
    if priors and data_type is Paired:
        raise TypeError(
            f"{', '.join(priors)} must be numbers for pairs; "
            "their distribution goes in cells=Dirichlet(...)"
        )
    axes = {name: _axis(name, value) for name, value in given.items() if name not in priors}
    lengths = {name: axis.size for name, axis in axes.items() if axis.ndim}
    if points is not None and len(set(lengths.values())) > 1:
        raise ValueError(f"points must hold arrays of one length; got lengths {lengths}")
    sizes = lengths if points is None else {"point": max(lengths.values(), default=1)}
    if (count := prod(sizes.values())) > MAX_TRUTHS:
        raise ValueError(
            f"the truths must number at most {MAX_TRUTHS:,}; got {count:,} from {sizes}. "
            "Use a coarser grid, or points for truths that go together"
        )
    coords: dict[str, Any]
    if points is None:
        flat = [grid.ravel() for grid in np.meshgrid(*axes.values(), indexing="ij")]
        coords = dict(axes)
    else:
        flat = [np.broadcast_to(axis, count).copy() for axis in axes.values()]
        coords = {name: ("point", values) for name, values in zip(axes, flat, strict=True)}
        coords["point"] = np.arange(count)
    proportions = dict(zip(axes, flat, strict=True)) | priors
    everything = Truths(sizes, coords, np.arange(count), proportions)
    return everything.take(np.flatnonzero(np.broadcast_to(is_possible(proportions), count)))
