"""Counts: one sample, two independent samples, and matched pairs."""

from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..contrasts import CONTRASTS, DIFFERENCE, ODDS_RATIO, PROPORTION, RATIO, Contrast
from ..support.arrays import Bools, Floats, Ints, Values, unwrap
from ..support.validation import (
    check_broadcast,
    check_choice,
    check_counts,
    check_same_index,
    first_offender,
    show,
)
from .observations import count_pairs, count_samples, orient


@dataclass(frozen=True, eq=False)
class _Counts:
    """Validated counts, broadcast to one shape: Python ints or read-only int64 arrays."""

    _kind: ClassVar[str]
    _contrasts: ClassVar[tuple[Contrast, ...]]
    _successes_and_trials: ClassVar[tuple[tuple[str, str], ...]] = ()

    def __post_init__(self) -> None:
        counts = {f.name: check_counts(f.name, getattr(self, f.name)) for f in fields(self)}
        check_same_index(**vars(self))
        shape = check_broadcast(**{name: count.shape for name, count in counts.items()})
        counts = {name: np.broadcast_to(count, shape) for name, count in counts.items()}
        for x, n in self._successes_and_trials:
            if (excess := counts[x] > counts[n]).any():
                index, where = first_offender(excess)
                raise ValueError(
                    f"{x} must be at most {n}; "
                    f"got {x}={counts[x][index]} and {n}={counts[n][index]}{where}"
                )
        for name, count in counts.items():
            object.__setattr__(self, name, unwrap(count))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array of tables: ``()`` for one table."""
        return np.shape(getattr(self, fields(self)[0].name))

    def __getitem__(self, index: Any) -> Self:
        return from_valid(type(self), *(count[index] for count in counts_of(self)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        return all(map(np.array_equal, counts_of(self), counts_of(other)))

    def __hash__(self) -> int:
        return hash((self._kind, self.shape, *(count.tobytes() for count in counts_of(self))))


@dataclass(frozen=True, eq=False)
class OneSample(_Counts):
    """`x` successes in `n` trials. Either may be an array; they broadcast.

    Examples
    --------
    >>> bd.OneSample(18, 35)
    OneSample(x=18, n=35)
    """

    x: Values
    n: Values

    _kind = "one-sample"
    _contrasts = (PROPORTION,)
    _successes_and_trials = (("x", "n"),)

    @classmethod
    def from_observations(
        cls, outcomes: ArrayLike, *, success: object = None, drop_missing: bool = False
    ) -> Self:
        """Count raw outcomes, one for each subject.

        Parameters
        ----------
        outcomes
            A list, an array, or a pandas or polars column: 0 and 1, booleans, or labels.
            Letter case and spaces around a label do not matter.
        success
            The label of a success. Not needed for 1/0, yes/no, true/false or positive/negative.
        drop_missing
            Whether to leave out missing outcomes (None, NaN, masked, blank, "NA"), which are
            otherwise an error.

        Examples
        --------
        >>> bd.OneSample.from_observations(["cured", "ill", "cured"], success="cured")
        OneSample(x=2, n=3)
        """
        return cls(*count_samples({"outcomes": outcomes}, success, drop_missing))


@dataclass(frozen=True, eq=False)
class TwoSample(_Counts):
    """`x1` successes in `n1` trials against `x2` in `n2`. Any may be an array; they broadcast.

    Examples
    --------
    >>> bd.TwoSample([18, 2], [35, 10], [27, 1], [41, 36])[1]
    TwoSample(x1=2, n1=10, x2=1, n2=36)
    """

    x1: Values
    n1: Values
    x2: Values
    n2: Values

    _kind = "two-sample"
    _contrasts = (DIFFERENCE, RATIO, ODDS_RATIO)
    _successes_and_trials = (("x1", "n1"), ("x2", "n2"))

    @classmethod
    def from_observations(
        cls,
        first: ArrayLike,
        second: ArrayLike,
        *,
        success: object = None,
        drop_missing: bool = False,
    ) -> Self:
        """Count the raw outcomes of two groups.

        Parameters
        ----------
        first, second
            The outcomes of the first group, and those of the second.
        success, drop_missing
            As in `OneSample.from_observations`.

        Examples
        --------
        >>> bd.TwoSample.from_observations([1, 0, 1], [0, 0, 1, 0])
        TwoSample(x1=2, n1=3, x2=1, n2=4)
        """
        return cls(*count_samples({"first": first, "second": second}, success, drop_missing))

    @classmethod
    def from_table(cls, table: ArrayLike, *, groups: str, success: str) -> Self:
        """Read a 2 × 2 table of successes and failures, whose orientation must be stated.

        Parameters
        ----------
        table
            The four counts, without totals.
        groups
            "rows" or "columns": where the two groups are.
        success
            "first" or "last": where the successes stand on the other axis.

        Examples
        --------
        >>> bd.TwoSample.from_table([[18, 17], [27, 14]], groups="rows", success="first")
        TwoSample(x1=18, n1=35, x2=27, n2=41)
        """
        first, second = orient(table, "groups", groups, success, paired=False)
        return cls(first[0], first.sum(), second[0], second.sum())


@dataclass(frozen=True, eq=False, kw_only=True)
class Paired(_Counts):
    """Subjects with two results each, counted by which results were successes.

    The fields are keywords only, because papers order the four cells in different ways.
    Any may be an array; they broadcast.

    Examples
    --------
    >>> bd.Paired(both=4, first_only=4, second_only=1, neither=12).n
    21
    """

    both: Values
    first_only: Values
    second_only: Values
    neither: Values

    _kind = "paired"
    _contrasts = (DIFFERENCE, ODDS_RATIO)

    @property
    def n(self) -> Values:
        """The number of pairs."""
        return self.both + self.first_only + self.second_only + self.neither

    @classmethod
    def from_observations(
        cls,
        first: ArrayLike,
        second: ArrayLike,
        *,
        success: object = None,
        drop_missing: bool = False,
    ) -> Self:
        """Count pairs of raw outcomes.

        Parameters
        ----------
        first, second
            Each subject's first and second outcome, in the same order of subjects.
        success, drop_missing
            As in `OneSample.from_observations`. A pair is missing if either outcome is.

        Examples
        --------
        >>> bd.Paired.from_observations(["yes", "yes", "no"], ["yes", "no", "no"])
        Paired(both=1, first_only=1, second_only=0, neither=1)
        """
        table = count_pairs(first, second, success, drop_missing)
        return cls.from_table(table, first="rows", success="first")

    @classmethod
    def from_table(cls, table: ArrayLike, *, first: str, success: str) -> Self:
        """Read a 2 × 2 table of one result against the other, whose orientation must be stated.

        Parameters
        ----------
        table
            The four counts, without totals.
        first
            "rows" or "columns": which of them give the first result.
        success
            "first" or "last": where the successes stand, on both axes.

        Examples
        --------
        >>> bd.Paired.from_table([[11, 2], [1, 1]], first="rows", success="first")
        Paired(both=11, first_only=2, second_only=1, neither=1)
        """
        cells = orient(table, "first", first, success, paired=True)
        (both, first_only), (second_only, neither) = cells
        return cls(both=both, first_only=first_only, second_only=second_only, neither=neither)


Data: TypeAlias = OneSample | TwoSample | Paired


def check_data(data: object) -> Data:
    """Return `data` if it is one of the three kinds of counts."""
    if not isinstance(data, OneSample | TwoSample | Paired):
        holds_counts = isinstance(getattr(data, "data", None), _Counts)
        got = f"a {type(data).__name__}. Use its .data" if holds_counts else show(data)
        raise TypeError(f"data must be a OneSample, a TwoSample or a Paired; got {got}")
    return data


def kind_of(data_type: type[Data]) -> str:
    """Return "one-sample", "two-sample" or "paired"."""
    return data_type._kind


def check_contrast(data_type: type[Data], name: object) -> Contrast:
    """Return the named contrast. One sample has only its proportion, which the default means."""
    contrast = CONTRASTS[check_choice("contrast", name, CONTRASTS)]
    if data_type is OneSample and contrast is DIFFERENCE:
        return PROPORTION
    if contrast not in data_type._contrasts:
        offered = " or ".join(repr(each.name) for each in data_type._contrasts)
        raise ValueError(f"contrast must be {offered} for {data_type._kind} data; got {name!r}")
    return contrast


def from_valid(data_type: Any, *counts: Ints) -> Any:
    data = object.__new__(data_type)
    for field, count in zip(fields(data_type), counts, strict=True):
        object.__setattr__(data, field.name, unwrap(np.broadcast_to(count, np.shape(count))))
    return data


def counts_of(data: _Counts) -> tuple[Ints, ...]:
    """Return the fields in order, as arrays."""
    return tuple(np.asarray(getattr(data, field.name)) for field in fields(data))


def floats_of(data: _Counts) -> tuple[Floats, ...]:
    """Return the fields in order, as floats, whose products cannot overflow."""
    return tuple(count.astype(float) for count in counts_of(data))


def flatten(data: Data) -> Data:
    """Return the same tables along one axis."""
    return from_valid(type(data), *(count.ravel() for count in counts_of(data)))


def group_sizes(data: Data) -> tuple[Ints, ...]:
    """Return the number of trials in each independent group."""
    sizes = (data.n1, data.n2) if isinstance(data, TwoSample) else (data.n,)
    return tuple(map(np.asarray, sizes))


def has_empty_group(data: Data) -> Bools:
    """Return which tables have a group without trials."""
    return np.minimum.reduce(group_sizes(data)) == 0


def observed(data: Data, contrast: Contrast) -> Floats:
    """Return the observed contrast: NaN where it is 0/0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        if isinstance(data, OneSample):
            return np.divide(*floats_of(data))
        if isinstance(data, TwoSample):
            x1, n1, x2, n2 = floats_of(data)
            if contrast is ODDS_RATIO:
                return x1 * (n2 - x2) / (x2 * (n1 - x1))
            return contrast.of(x1 / n1, x2 / n2)
        _, first_only, second_only, _ = floats_of(data)
        if contrast is ODDS_RATIO:
            return first_only / second_only
        return (first_only - second_only) / data.n
