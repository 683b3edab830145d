"""The design effect of clustered data: the factor by which clustering inflates a variance.

Dividing every count by it gives the effective counts of Rao and Scott (1992, Biometrics 48, 577).
"""

from typing import Any

import numpy as np

from ..support.arrays import Floats
from ..support.validation import check_reals, require, show
from .labels import Labels
from .matching import match_tables

MAX_DESIGN_EFFECT = 1e12


def check_design_effects(
    given: Any, groups: int, shape: tuple[int, ...], labels: Labels | None
) -> list[Floats]:
    """Return the design effect of each independent group, in the shape of the tables."""
    is_unlabelled_pair = (isinstance(given, list) and len(given) == 2) or (
        isinstance(given, np.ndarray) and given.shape == (2,)
    )
    if groups == 2 and is_unlabelled_pair and 2 in shape:
        raise ValueError(
            f"design_effect must be a tuple (first group, second group) here; got {show(given)}, "
            "which could also be one value for each of two tables"
        )
    if groups == 2 and (is_unlabelled_pair or isinstance(given, tuple)):
        if len(given) != 2:
            raise ValueError(
                f"design_effect must be one number, or one for each group; got {show(given)}"
            )
        return [_check_one(each, shape, labels) for each in given]
    return [_check_one(given, shape, labels)] * groups


def _check_one(given: Any, shape: tuple[int, ...], labels: Labels | None) -> Floats:
    values = check_reals("design_effect", match_tables("design_effect", given, labels))
    in_range = (values >= 1) & (values <= MAX_DESIGN_EFFECT)
    require("design_effect", values, in_range, f"from 1 to {MAX_DESIGN_EFFECT:g}")
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        allowed = f"fit the tables' shape {shape}" if shape else "be one number for each group"
        raise ValueError(f"design_effect must {allowed}; got {show(given)}") from None


def describe_design_effect(design_effect: Any) -> str:
    """Return the caution that goes with a result, or "" if there is no design effect."""
    if design_effect is None:
        return ""
    values = np.ravel(design_effect)
    if np.ptp(values) == 0:
        used = f"a design effect of {values[0]:.3g}"
    elif isinstance(design_effect, tuple) and values.size == 2:
        used = f"design effects of {values[0]:.3g} and {values[1]:.3g}"
    else:
        used = f"design effects from {values.min():.3g} to {values.max():.3g}"
    return f"approximate, with {used}"
