"""The true proportions of a stratified design, each of which has a value for every stratum."""

from collections.abc import Sequence
from math import prod
from typing import Any, cast

import numpy as np

from ..contrasts import Contrast
from ..data import Stratified, TwoSample
from ..data.matching import match
from ..designs import Design
from ..designs.base import check_truth_names
from ..designs.outcomes import Proportions, true_contrast
from ..designs.stratified_arms import StratifiedArms
from ..support.arrays import Floats
from ..support.validation import check_elements, check_probabilities, show
from .truths import Truths, is_prior, read_truths, unpack_points


def truths_for(
    designs: Sequence[Design], points: Any, allow_priors: bool = False, **arguments: Any
) -> Truths:
    """Check the truths of any designs that give one kind of data."""
    if designs[0].data_type is not Stratified:
        return read_truths(designs[0].data_type, points, allow_priors, **arguments)
    design, *others = cast(Sequence[StratifiedArms], designs)
    for other in others:
        if len(other.n1) != len(design.n1) or _names(other) != _names(design):
            raise ValueError(
                f"designs must have the same strata, in one order; got {design} and {other}"
            )
    given = arguments if points is None else unpack_points(points, arguments)
    given = check_truth_names(TwoSample, given)
    for name, value in given.items():
        if is_prior(value):
            raise TypeError(f"{name} must be numbers for a stratified design; got {show(value)}")
    values = design.by_stratum(given if points is None else _as_rows(given))
    for name, value in values.items():
        if value.ndim > 2:
            raise ValueError(f"{name} must have at most two axes; got shape {value.shape}")
    shares = np.mean([each.shares() for each in (design, *others)], axis=0)
    return _lay_out(values, shares, is_grid=points is None)


def _names(design: StratifiedArms) -> list[str] | None:
    return list(design.strata.texts()) if design.strata else None


def _as_rows(points: dict[str, Any]) -> dict[str, Any]:
    """Return each proportion with a row for each point. A plain list has one number a point."""
    matched, rows = match(points), {}
    for name, value in matched.values.items():
        rows[name] = array = check_probabilities(name, value)
        if array.ndim == 1:
            rows[name] = array[:, None]
        elif len(match({name: points[name]}).axes) == 2:
            import pandas as pd

            # The strata keep their labels, to be matched with the design's.
            rows[name] = pd.DataFrame(array, columns=matched.axes[1].index())
    return rows


def _lay_out(values: dict[str, Floats], shares: Floats, is_grid: bool) -> Truths:
    """Label each truth by its weighted mean over the strata, and by its proportions as text."""
    lengths = {name: len(value) for name, value in values.items() if value.ndim == 2}
    if not is_grid and len(set(lengths.values())) > 1:
        raise ValueError(f"points must hold arrays of one length; got lengths {lengths}")
    sizes = lengths if is_grid else {"point": max(lengths.values(), default=1)}
    count, strata = prod(sizes.values()), values["p1"].shape[-1]
    check_elements("the truths times the strata", count * strata)
    coords: dict[str, Any] = {} if is_grid else {"point": np.arange(count)}
    proportions = {}
    for name, value in values.items():
        value = value if is_grid else np.broadcast_to(value, (count, strata))
        dims = [name if is_grid else "point"] * (value.ndim - 1)
        texts = [", ".join(f"{p:.12g}" for p in row) for row in value.reshape(-1, strata).tolist()]
        coords[name] = dims, np.where(np.ptp(value, axis=-1), value @ shares, value[..., 0])
        coords[f"{name}_by_stratum"] = dims, np.reshape(texts, value.shape[:-1])
        shape = [size if dim in dims else 1 for dim, size in sizes.items()]
        grid = np.broadcast_to(value.reshape(*shape, strata), (*sizes.values(), strata))
        proportions[name] = grid.reshape(count, strata)
    return Truths(sizes, coords, np.arange(count), proportions)


def common_truth(designs: Sequence[Design], truth: Proportions, contrast: Contrast) -> Floats:
    """Return what the intervals of all the designs are meant to cover."""
    if designs[0].data_type is not Stratified:
        return true_contrast(truth, contrast)
    design, *others = cast(Sequence[StratifiedArms], designs)
    values = design.true_contrast(truth, contrast)
    for other in others:
        if not np.allclose(other.true_contrast(truth, contrast), values, 1e-13, 1e-14, True):
            raise ValueError(
                f"designs must have the same true {contrast.name}; got {design} and {other}, which "
                "weigh the strata differently. Give them the same weights, or evaluate each alone"
            )
    return values
