"""What the rest of the package asks of data, whatever their kind."""

from typing import TypeAlias

import numpy as np

from ..contrasts import DIFFERENCE, ODDS_RATIO, PROPORTION, RATIO, Contrast, contrast_named
from ..support.arrays import Bools, Floats, Ints
from ..support.validation import show
from .counts import OneSample, Paired, TwoSample
from .design_effect import describe_design_effect
from .stratified import Stratified, stratum_weights, weighted_contrast
from .table_array import Counts, from_valid, rearranged

Data: TypeAlias = OneSample | TwoSample | Paired | Stratified


def check_data(data: object) -> Data:
    """Return `data` if it is one of the kinds of counts."""
    if not isinstance(data, Data):
        holds_counts = isinstance(getattr(data, "data", None), Counts)
        got = f"a {type(data).__name__}. Use its .data" if holds_counts else show(data)
        raise TypeError(
            f"data must be a OneSample, a TwoSample, a Paired or a Stratified; got {got}"
        )
    return data


def kind_of(data_type: type[Data]) -> str:
    """Return "one-sample", "two-sample", "paired" or "stratified"."""
    return data_type._kind


def check_contrast(data_type: type[Data], name: object) -> Contrast:
    """Return the named contrast. One sample has only its proportion, which the default means."""
    contrast = contrast_named(name)
    if data_type is OneSample and contrast is DIFFERENCE:
        return PROPORTION
    if contrast.base not in data_type._contrasts:
        offered = " or ".join(repr(each.name) for each in data_type._contrasts)
        raise ValueError(f"contrast must be {offered} for {data_type._kind} data; got {name!r}")
    return contrast


def counts_of(data: Counts) -> tuple[Ints, ...]:
    """Return the whole counts in order, as arrays, whatever the design effect."""
    return tuple(array for name, array in data._arrays().items() if name != "weights")


def floats_of(data: Counts) -> tuple[Floats, ...]:
    """Return the effective counts in order: floats, each divided by its group's design effect."""
    counts, effects = counts_of(data), data._design_effects()
    if not effects:
        return tuple(count.astype(float) for count in counts)
    in_group = len(counts) // len(effects)
    return tuple(np.asarray(count / effects[i // in_group]) for i, count in enumerate(counts))


def effective(data: Data) -> Data:
    """Return data whose fields are the effective counts, for a formula that reads the fields."""
    return from_valid(type(data), *floats_of(data)) if is_clustered(data) else data


def is_clustered(data: Counts) -> bool:
    """Return whether any design effect is above 1, so that the effective counts are smaller."""
    return any((effect > 1).any() for effect in data._design_effects())


def clustering_note(data: Counts) -> str:
    """Return "approximate, with a design effect of ...", or "" for independent subjects."""
    return describe_design_effect(data.design_effect if is_clustered(data) else None)


def refuse_clustered(data: Counts, what: str, instead: str = "") -> None:
    """Refuse data with a design effect, for a computation that needs whole counts."""
    if is_clustered(data):
        raise ValueError(
            f"{what} needs independent subjects and whole counts; got data with a design_effect"
            + (f". {instead}" if instead else "")
        )


def swap_groups(data: TwoSample | Paired) -> TwoSample | Paired:
    """Return the same data with the first and the second group, or result, exchanged."""
    order = (0, 2, 1, 3) if isinstance(data, Paired) else (2, 3, 0, 1)
    swapped = from_valid(type(data), *(counts_of(data)[place] for place in order))
    swapped._keep_design_effects(reversed(data._design_effects()))
    return swapped


def flatten(data: Data) -> Data:
    """Return the same tables along one axis, without labels. Strata keep their own axis."""
    axes = len(data.shape)
    return rearranged(data, lambda array: array.reshape(-1, *array.shape[axes:]))


def group_sizes(data: Data) -> tuple[Ints, ...]:
    """Return the number of trials in each independent group; over the strata that have weight."""
    if isinstance(data, Stratified):
        counted = stratum_weights(data) > 0
        return tuple(np.asarray((n * counted).sum(axis=-1)) for n in (data.n1, data.n2))
    sizes = (data.n1, data.n2) if isinstance(data, TwoSample) else (data.n,)
    return tuple(map(np.asarray, sizes))


def has_empty_group(data: Data) -> Bools:
    """Return which tables have a group without trials."""
    return np.minimum.reduce(group_sizes(data)) == 0


def observed(data: Data, contrast: Contrast) -> Floats:
    """Return the observed contrast: NaN where it is 0/0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return contrast.from_base(_observed(data, contrast.base))


def _observed(data: Data, contrast: Contrast) -> Floats:
    counts = [count.astype(float) for count in counts_of(data)]
    if isinstance(data, OneSample):
        return np.divide(*counts)
    if isinstance(data, Paired):
        both, first_only, second_only, _ = counts
        if contrast is ODDS_RATIO:
            return first_only / second_only
        if contrast is RATIO:
            return (both + first_only) / (both + second_only)
        return (first_only - second_only) / data.n
    x1, n1, x2, n2 = counts
    if isinstance(data, TwoSample):
        if contrast is ODDS_RATIO:
            return x1 * (n2 - x2) / (x2 * (n1 - x1))
        return contrast.of(x1 / n1, x2 / n2)
    p1, p2 = x1 / np.maximum(n1, 1), x2 / np.maximum(n2, 1)
    return weighted_contrast(stratum_weights(data), p1, p2, contrast)
