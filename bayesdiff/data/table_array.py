"""What every kind of counts shares: checks, one shape, labels, and picking tables."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from ..contrasts import Contrast
from ..support.arrays import Floats, Ints, unwrap
from ..support.validation import check_broadcast, check_counts, first_offender, show
from .design_effect import check_design_effects
from .labels import ByLabel, Labels
from .matching import Matched, match, match_tables


@dataclass(frozen=True, eq=False, repr=False)
class Counts:
    """Validated counts, broadcast to one shape: Python ints or read-only int64 arrays."""

    _kind: ClassVar[str]
    _contrasts: ClassVar[tuple[Contrast, ...]]
    _successes_and_trials: ClassVar[tuple[tuple[str, str], ...]] = ()
    #: The names of the tables, if the counts came with any. They play no part in equality.
    labels: ClassVar[Labels | None] = None
    # The subclasses take it as an init-only variable, so that their fields are the counts alone.
    if TYPE_CHECKING:
        design_effect: ClassVar[Any]
    design_effect = None

    def __post_init__(self, design_effect: Any) -> None:  # type: ignore[override]
        matched = match(vars(self))
        _refuse_missing(matched)
        arrays = self._checked(matched.values)
        shape = check_broadcast(**{name: array.shape for name, array in arrays.items()})
        arrays = {name: np.broadcast_to(array, shape) for name, array in arrays.items()}
        labels = matched.labels(shape)
        for x, n in self._successes_and_trials:
            if (excess := arrays[x] > arrays[n]).any():
                index, where = first_offender(excess)
                if labels:
                    where += f" ({labels.name_of(index)})"
                raise ValueError(
                    f"{x} must be at most {n}; "
                    f"got {x}={arrays[x][index]} and {n}={arrays[n][index]}{where}"
                )
        vars(self).update({name: unwrap(array) for name, array in arrays.items()})
        self._keep(labels)
        if design_effect is not None:
            groups = len(self._successes_and_trials) or 1
            self._keep_design_effects(check_design_effects(design_effect, groups, shape, labels))

    def _keep_design_effects(self, by_group: Iterable[Floats]) -> None:
        if values := tuple(map(unwrap, by_group)):
            vars(self)["design_effect"] = values if len(values) > 1 else values[0]

    def _design_effects(self) -> tuple[Floats, ...]:
        """Return the design effect of each independent group, or nothing."""
        if (given := self.design_effect) is None:
            return ()
        return tuple(map(np.asarray, given if isinstance(given, tuple) else (given,)))

    def _checked(self, values: Mapping[str, Any]) -> dict[str, NDArray[Any]]:
        return {name: check_counts(name, value) for name, value in values.items()}

    def _keep(self, labels: Labels | None) -> None:
        if labels:
            vars(self)["labels"] = labels

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array of tables: ``()`` for one table."""
        return np.shape(getattr(self, fields(self)[0].name))

    @property
    def loc(self) -> ByLabel:
        """Picks tables by their labels, as ``data[...]`` does by their positions."""
        return ByLabel(self)

    def __getitem__(self, index: Any) -> Self:
        index = positions(index, self.labels)
        picked = self._pick(index)
        picked._keep(self.labels.subset(index) if self.labels else None)
        return picked

    def _pick(self, index: Any) -> Self:
        return rearranged(self, lambda array: array[index])

    def _arrays(self) -> dict[str, NDArray[Any]]:
        given = ((field.name, getattr(self, field.name)) for field in fields(self))
        return {name: np.asarray(value) for name, value in given if value is not None}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        mine, theirs = self._arrays(), other._arrays()
        return (
            mine.keys() == theirs.keys()
            and all(np.array_equal(mine[name], theirs[name]) for name in mine)
            and np.array_equal(self._design_effects(), other._design_effects())
        )

    def __hash__(self) -> int:
        return hash((self._kind, self.shape, *(a.tobytes() for a in self._arrays().values())))

    def __repr__(self) -> str:
        parts = [f"{name}={getattr(self, name)!r}" for name in self._arrays()]
        if self.design_effect is not None:
            parts.append(f"design_effect={self.design_effect!r}")
        parts += [f"{k}={v!r}" for k, v in vars(self).items() if isinstance(v, Labels)]
        return f"{type(self).__name__}({', '.join(parts)})"


def _refuse_missing(matched: Matched) -> None:
    """Name the table whose count is missing, as after a pivot or a join."""
    if not matched.axes:
        return
    import pandas as pd

    for name, value in matched.values.items():
        if np.ndim(value) == len(matched.axes) and (missing := np.asarray(pd.isna(value))).any():
            table = Labels(matched.axes).name_of(first_offender(missing)[0])
            raise ValueError(
                f"{name} must have no missing values; got one for {show(table)}. Drop that table, "
                "or use .fillna(0) if nothing was counted there"
            )


def positions(index: Any, labels: Labels | None) -> Any:
    """Return an index for the arrays: a labelled mask is put in the order of the tables."""
    if isinstance(index, str):
        raise IndexError(
            f"[...] picks tables by position; got {show(index)}. For a label, use .loc[...]"
        )
    if (
        labels
        and not isinstance(index, np.ndarray)
        and str(getattr(index, "dtype", "")).startswith("bool")
    ):
        return np.broadcast_to(match_tables("the mask", index, labels), labels.shape)
    return index


def from_valid(data_type: Any, *arrays: Ints | Floats) -> Any:
    """Return data from its fields in order, which need no check."""
    data = object.__new__(data_type)
    for field, array in zip(fields(data_type), arrays, strict=False):
        vars(data)[field.name] = unwrap(np.broadcast_to(array, np.shape(array)))
    return data


def rearranged(data: Any, change: Callable[[NDArray[Any]], NDArray[Any]]) -> Any:
    """Return the data, without labels, after the same change to each of its arrays."""
    changed = from_valid(type(data), *map(change, data._arrays().values()))
    changed._keep_design_effects(map(change, data._design_effects()))
    return changed


def with_labels(data: Any, labels: Labels | None) -> Any:
    """Return the same counts under these labels, which cover the axis of strata too."""
    labelled = rearranged(data, lambda array: array)
    labelled._keep(labels)
    return labelled
