"""Probability-weighted sums over a rectangle of outcomes, and the coverage and length they give."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..data import Data, OneSample
from ..support.arrays import Floats, Ints

TIE_TOLERANCE = 1e-12

# The fields of `Sums`:
#   total, below, above    the probability of all outcomes, and of a miss on each side of the target
#   undefined, finite      the probability of no interval, and of an interval of finite length
#   mean, spread           the mean of the finite lengths, and their weighted squared deviations
#   first_size, ...        each arm's size, and its square, weighted by probability
#   unbounded              positive if an interval of infinite length can occur
SIZES = ("first_size", "second_size")
_PROBABILITIES = ("total", "below", "above", "undefined", "finite", "spread", *SIZES)
_ADDITIVE = (*_PROBABILITIES, *(f"{size}_squared" for size in SIZES), "unbounded")
_FIELDS = np.dtype([(name, float) for name in (*_ADDITIVE, "mean")])
Sums: TypeAlias = NDArray[Any]

# A longer interval counts as infinite, because the square of its length would overflow.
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
    """Return the sums over two disjoint sets of outcomes together.

    Variances are pooled by the pairwise formula of Chan, Golub and LeVeque (1983).
    """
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
    """The likelihood of a rectangle of outcomes, as a product of two factors.

    Under truth t, that of outcome (i, j) is ``rows[i, row_of[t]] * columns[j, column_of[t]]``.
    """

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
    ranges = [(covers_from, covers_to)]
    if (covers_to < covers_from).any():
        # An open interval of no width, at the truth, misses it on both sides: half goes to each.
        ranges.append((np.minimum(covers_from, covers_to), np.maximum(covers_from, covers_to)))
    for start, stop in ranges:
        sums["below"] += _sum_from(likelihood, weights, stop) / len(ranges)
        above = _sum_from(likelihood.reversed(), weights, sums.size - start)
        sums["above"] += above[::-1] / len(ranges)
    return sums


def _sum_lengths(sums: Sums, likelihood: Likelihood, weights: Floats, lengths: Floats) -> None:
    """Fill in the moments of the length, summed about a typical length to limit cancellation."""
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
    """Yield ranges of about `usual` truths, each starting at one of the indices `changes`."""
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
    """Return, for each truth t, the probability of the outcomes whose `first_truth` is at most t.

    The truths are taken in blocks. The outcomes that count for a whole block are summed by one
    matrix product. Those that start to count inside it are added singly, and each outcome does so
    in one block only.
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


LONG_NAMES = {
    "coverage": "coverage",
    "miss_below": "chance that the interval lies below the truth",
    "miss_above": "chance that the interval lies above the truth",
    "undefined": "chance of no interval",
    "mean_length": "expected length",
    "var_length": "variance of the length",
    "mean_n": "expected number of subjects",
    "mean_n1": "expected size of the first arm",
    "mean_n2": "expected size of the second arm",
}
_SUMS_OF_SIZES = {"mean_n": SIZES[0], "mean_n1": SIZES[0], "mean_n2": SIZES[1]}


def rates_of(sums: Sums) -> dict[str, Floats]:
    """Return the four chances that add up to 1, and the length's moments given an interval."""
    total, finite, unbounded = sums["total"], sums["finite"], sums["unbounded"] > 0
    below, above, undefined = (
        np.minimum(sums[name] / total, 1.0) for name in ("below", "above", "undefined")
    )
    coverage = 1 - (below + above + undefined)
    variance = np.maximum(sums["spread"], 0.0) / np.where(finite > 0, finite, np.nan)
    return {
        # A remainder this small is rounding error.
        "coverage": np.where(coverage > 1e-14, coverage, 0.0),
        "miss_below": below,
        "miss_above": above,
        "undefined": undefined,
        "mean_length": np.where(unbounded, np.inf, np.where(finite > 0, sums["mean"], np.nan)),
        "var_length": np.where(unbounded, np.inf, variance),
    }


def mean_sizes(sums: Sums, data_type: type[Data]) -> dict[str, Floats]:
    """Return the expected size of each arm, which is the same for every method."""
    names = ["mean_n"] if data_type is OneSample else ["mean_n1", "mean_n2"]
    return {name: sums[_SUMS_OF_SIZES[name]][0] / sums["total"][0] for name in names}


def standard_errors(rates: dict[str, Floats], sums: Sums, trials: int) -> dict[str, Floats]:
    """Return the Monte Carlo standard error of each simulated mean."""
    chances = ("coverage", "miss_below", "miss_above", "undefined")
    errors = {name: np.sqrt(rates[name] * (1 - rates[name]) / (trials - 1)) for name in chances}
    intervals = trials - sums["undefined"]
    degrees = np.where(intervals > 1, intervals - 1, np.nan)
    errors["mean_length"] = np.sqrt(rates["var_length"] / degrees)
    for name, size in _SUMS_OF_SIZES.items():
        if name in rates:
            variance = sums[f"{size}_squared"][0] / trials - rates[name] ** 2
            errors[name] = np.sqrt(np.maximum(variance, 0.0) / (trials - 1))
    return errors
