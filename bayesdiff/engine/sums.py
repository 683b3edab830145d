"""The sums over one rectangle of outcomes, under many truths at once. Arrays only."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Floats, Ints

TIE_TOLERANCE = 1e-12

# Sums weighted by probability: of all outcomes, of intervals below and above the target, of none,
# of finite ones, of their lengths' squared distances from `mean`, and of each arm's size.
# `unbounded` is positive if an infinite length can occur.
SIZES = ("first_size", "second_size")
_PROBABILITIES = ("total", "below", "above", "undefined", "finite", "spread", *SIZES)
_ADDITIVE = (*_PROBABILITIES, *(f"{size}_squared" for size in SIZES), "unbounded")
_FIELDS = np.dtype([(name, float) for name in (*_ADDITIVE, "mean")])
Sums: TypeAlias = NDArray[Any]

# A longer interval counts as infinite, because its square is.
_LONGEST = 1e150
# A variance that has lost more than five digits to cancellation is summed again, in two passes.
_CANCELLATION = 1e-5
_MAX_PAIRS_AT_ONCE = 2**15


def no_sums(shape: int | tuple[int, ...]) -> Sums:
    return np.zeros(shape, _FIELDS)


def scale(sums: Sums, factor: Floats | float) -> Sums:
    """Multiply every probability by `factor`, in place."""
    for name in _PROBABILITIES:
        sums[name] *= factor
    return sums


def merge(left: Sums, right: Sums) -> Sums:
    """Return the sums over two sets of outcomes together; variances pool without cancellation."""
    if not (left["total"].any() or left["unbounded"].any()):
        return right
    merged = no_sums(left.shape)
    for name in _ADDITIVE:
        merged[name] = left[name] + right[name]
    both = np.where(merged["finite"] > 0, merged["finite"], 1.0)
    of_left, of_right = left["finite"] / both, right["finite"] / both
    merged["mean"] = of_left * left["mean"] + of_right * right["mean"]
    merged["spread"] += (right["mean"] - left["mean"]) ** 2 * left["finite"] * of_right
    return merged


class Likelihood(NamedTuple):
    """Under truth t, outcome (i, j) has ``rows[i, row_of[t]] * columns[j, column_of[t]]``."""

    rows: Floats
    row_of: Ints
    columns: Floats
    column_of: Ints

    def reversed(self) -> "Likelihood":
        return self._replace(row_of=self.row_of[::-1], column_of=self.column_of[::-1])

    def total(self, values: Floats) -> Floats:
        """Return the sum of ``values * likelihood`` over the outcomes, for each truth."""
        by_row = values @ self.columns
        if self.rows.shape[1] * by_row.shape[1] <= 8 * self.row_of.size:
            return (self.rows.T @ by_row)[self.row_of, self.column_of]
        rows, by_row = self.rows.take(self.row_of, axis=1), by_row.take(self.column_of, axis=1)
        return np.einsum("it,it->t", rows, by_row)


class Targets(NamedTuple):
    """The values, one for each truth and ascending, that intervals are to hold."""

    values: Floats
    #: Whether ties are judged by relative distance.
    relative: bool
    closed: bool = True

    def take(self, truths: Ints | slice) -> "Targets":
        return self._replace(values=self.values[truths])

    def ties(self) -> tuple[Floats, Floats]:
        """Return the least and the greatest number that count as equal to each value."""
        if self.relative:
            return self.values * (1 - TIE_TOLERANCE), self.values * (1 + TIE_TOLERANCE)
        return self.values - TIE_TOLERANCE, self.values + TIE_TOLERANCE


def has_infinite_length(lower: Floats, upper: Floats) -> NDArray[np.bool_]:
    with np.errstate(invalid="ignore", over="ignore"):
        return ~np.isnan(lower) & ~(upper - lower < _LONGEST)


def sum_outcomes(
    likelihood: Likelihood, weights: Floats | None, lower: Floats, upper: Floats, targets: Targets
) -> Sums:
    """Return the sums of misses and of finite lengths, from the limits of each outcome."""
    sums = no_sums(targets.values.size)
    weights = np.ones(lower.shape) if weights is None else weights
    undefined = np.isnan(lower)
    with np.errstate(invalid="ignore", over="ignore"):
        lengths = upper - lower
    finite = lengths < _LONGEST
    if finite.all():
        _sum_lengths(sums, likelihood, weights, lengths)
        sums["total"] = sums["finite"]
    else:
        _sum_lengths(sums, likelihood, weights * finite, np.where(finite, lengths, 0.0))
        sums["undefined"] = likelihood.total(weights * undefined)
        sums["total"] = sums["finite"] + likelihood.total(weights * ~finite)

    # An outcome lies above the truths before `covers_from`, and below those from `covers_to` on.
    least, greatest = targets.ties()
    if targets.closed:
        covers_from, covers_to = greatest.searchsorted(lower), least.searchsorted(upper, "right")
    else:
        covers_from, covers_to = least.searchsorted(lower, "right"), greatest.searchsorted(upper)
    covers_from[undefined] = 0
    readings = [(covers_from, covers_to)]
    if (covers_to < covers_from).any():
        # An open interval of no width, at the truth, misses it on both sides: half goes to each.
        readings.append((np.minimum(covers_from, covers_to), np.maximum(covers_from, covers_to)))
    for start, stop in readings:
        sums["below"] += _sum_from(likelihood, weights, stop) / len(readings)
        above = _sum_from(likelihood.reversed(), weights, sums.size - start)
        sums["above"] += above[::-1] / len(readings)
    return sums


def _sum_lengths(sums: Sums, likelihood: Likelihood, weights: Floats, lengths: Floats) -> None:
    sums["finite"] = likelihood.total(weights)
    mass = np.where(sums["finite"] > 0, sums["finite"], 1.0)
    sample = np.sort(lengths.ravel()[:: 1 + lengths.size // 101])
    centre = sample[sample.size // 2]
    distance = lengths - centre
    weighted = weights * distance
    first, second = likelihood.total(weighted), likelihood.total(weighted * distance)
    sums["mean"], sums["spread"] = centre + first / mass, second - first * (first / mass)
    for truth in np.flatnonzero(sums["spread"] < _CANCELLATION * second).tolist():
        rows = likelihood.rows[:, likelihood.row_of[truth]]
        columns = likelihood.columns[:, likelihood.column_of[truth]]
        mean = rows @ (weights * lengths) @ columns / mass[truth]
        sums["mean"][truth] = mean
        sums["spread"][truth] = rows @ (weights * (lengths - mean) ** 2) @ columns


def _blocks(changes: Ints, truths: int, usual: int) -> Iterator[tuple[int, int]]:
    """Yield blocks of truths, from the first change on, that end at a change where that pays."""
    edges = [*changes[changes < truths].tolist(), truths]
    at = 0
    while edges[at] < truths:
        following = at + 1
        # Truths on a regular grid come in long runs with the same contrast.
        if edges[following] - edges[at] < usual / 3:
            following = bisect_right(edges, edges[at] + usual) - 1
        yield edges[at], edges[following]
        at = following


def _sum_from(likelihood: Likelihood, weights: Floats, first_truth: Ints) -> Floats:
    """Return each truth's probability of the outcomes that count for it: from `first_truth` on.

    Truths go in blocks. Outcomes that count for a whole block make one matrix product. Those that
    start to count inside it go one by one, which happens to each outcome in one block only.
    """
    truths = likelihood.row_of.size
    found = np.zeros(truths)
    if truths == 1:
        return likelihood.total(weights * (first_truth == 0))
    starting_at = np.bincount(first_truth.ravel(), minlength=truths)
    usual = int(np.sqrt(truths * (0.5 + 4000 / weights.size)))
    by_row, by_column = (np.ascontiguousarray(x.T) for x in (likelihood.rows, likelihood.columns))
    for start, stop in _blocks(np.flatnonzero(starting_at), truths, usual):
        rows = by_row[likelihood.row_of[start:stop]]
        columns = by_column[likelihood.column_of[start:stop]]
        throughout = first_truth <= start
        found[start:stop] = np.einsum("tj,tj->t", rows @ (weights * throughout), columns)
        if not starting_at[start + 1 : stop].any():
            continue
        starting = np.flatnonzero((first_truth < stop) ^ throughout)
        rows, columns = np.ascontiguousarray(rows.T), np.ascontiguousarray(columns.T)
        at_once = max(1, _MAX_PAIRS_AT_ONCE // usual)
        for done in range(0, starting.size, at_once):
            row, column = np.divmod(starting[done : done + at_once], weights.shape[1])
            chances = rows[row]
            chances *= columns[column]
            chances *= first_truth[row, column][:, None] <= np.arange(start, stop)
            found[start:stop] += weights[row, column] @ chances
    return found
