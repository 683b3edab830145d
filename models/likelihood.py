"""From the probabilities of the four cells to the counts that were seen."""

from typing import Any, TypeAlias

import numpy as np

from bayesdiff.data import OneSample, Paired, counts_of
from bayesdiff.support.arrays import Ints
from bayesdiff.support.chains import check_subjects
from bayesdiff.support.validation import show

from .libraries import pm, pt

# A PyTensor expression.
Tensor: TypeAlias = Any

CELLS = ("both", "first_only", "second_only", "neither")
_FIRST_SUCCEEDS = np.array([True, True, False, False])
_SECOND_SUCCEEDS = np.array([True, False, True, False])


def cell_counts(data: Paired) -> Ints:
    """Return the counts of paired tables with the cells along a last axis."""
    if not isinstance(data, Paired):
        raise TypeError(f"data must be a Paired; got {show(data)}")
    check_subjects("data", int(np.max(data.n)))
    return np.stack(counts_of(data), axis=-1)


def one_table(data: Paired) -> Ints:
    """Return the four counts of a single table."""
    counts = cell_counts(data)
    if data.shape:
        raise ValueError(
            f"data must be one table; got tables of shape {data.shape}. "
            "For one table per site, use paired_hierarchical"
        )
    return counts


def observe_pairs(counts: Ints, cells: Tensor, dims: tuple[str, ...] = ("cell",)) -> None:
    """Add the data ``counts`` and their multinomial likelihood ``pairs`` to the open model."""
    seen = pm.Data("counts", counts, dims=dims)
    pm.Multinomial("pairs", n=seen.sum(axis=-1), p=cells, observed=seen, dims=dims)


def observe_alone(name: str, sample: OneSample | None, proportion: Tensor) -> None:
    """Add the subjects who have one result only, if any are given, to the open model.

    When results are missing at random, why they are missing drops out of the likelihood, and
    these subjects are a binomial sample of the proportion.
    """
    if sample is None:
        return
    if not isinstance(sample, OneSample):
        raise TypeError(f"{name} must be a OneSample(x, n) or None; got {show(sample)}")
    if sample.shape:
        raise ValueError(f"{name} must be one sample; got samples of shape {sample.shape}")
    check_subjects(name, sample.n)
    trials = pm.Data(f"{name}_n", np.int64(sample.n))
    pm.Binomial(name, n=trials, p=proportion, observed=pm.Data(f"{name}_x", np.int64(sample.x)))


def cells_from_margins(p1: Tensor, p2: Tensor, log_odds_ratio: Tensor) -> Tensor:
    """Return the table with these margins and this odds ratio (Plackett 1965), cells last.

    Each cell is a root of its own quadratic, in the form that subtracts nothing, so that a rare
    cell keeps its precision and independence is no special case.
    """
    # Relabelling failures as successes makes any cell the first, so one formula serves all four.
    row = pt.switch(_FIRST_SUCCEEDS, p1[..., None], 1 - p1[..., None])
    column = pt.switch(_SECOND_SUCCEEDS, p2[..., None], 1 - p2[..., None])
    ratio = pt.exp(
        np.where(_FIRST_SUCCEEDS == _SECOND_SUCCEEDS, 1.0, -1.0) * log_odds_ratio[..., None]
    )

    # The cell x solves (ratio − 1) x² − linear x + ratio row column = 0.
    rest = 1 - row - column
    linear = rest + ratio * (row + column)
    variances = row * (1 - row) + column * (1 - column)
    total = pt.abs(linear) + pt.sqrt(
        rest**2 + ratio * (2 * variances + ratio * (row - column) ** 2)
    )
    numerator = pt.switch(linear < 0, total / 2, 2 * ratio * row * column)
    return numerator / pt.switch(linear < 0, 1 - ratio, total)
