"""The labels of an array of tables. Computation uses plain arrays, and results get these back."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from itertools import islice, product
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from ..support.validation import show

if TYPE_CHECKING:
    import pandas as pd


def _objects(values: Iterable[Any]) -> NDArray[Any]:
    return np.fromiter(values, dtype=object)


def _text(label: Any) -> str:
    if isinstance(label, tuple):
        return ", ".join(map(_text, label))
    is_date = isinstance(label, np.datetime64)
    return str(np.datetime_as_string(label, "auto") if is_date else label)


def _storable_name(name: Hashable) -> str | None:
    """A netCDF name is text without a slash, so "mg/kg" becomes "mg_kg" and 0 becomes "0"."""
    return None if name is None else _text(name).replace("/", "_").strip() or None


def _storable(values: NDArray[Any]) -> NDArray[Any]:
    """netCDF has no type for periods, bins, times with a zone or mixed labels: they become text."""
    if values.dtype != object:
        return values
    are_numbers = set(map(type, values)) <= {int, float}
    return np.array(values.tolist()) if are_numbers else _objects(map(_text, values))


@dataclass(frozen=True, eq=False)
class Axis:
    """The labels along one axis. With several names, as of a MultiIndex, each label is a tuple."""

    names: tuple[Hashable, ...]
    values: NDArray[Any]

    @classmethod
    def of(cls, index: "pd.Index") -> Self:
        values = _objects(index) if index.nlevels > 1 else index.to_numpy(copy=True)
        return cls(tuple(index.names), values)

    @classmethod
    def numbered(cls, length: int, name: Hashable = None) -> Self:
        return cls((name,), np.arange(length))

    def index(self) -> "pd.Index":
        import pandas as pd

        if len(self.names) > 1:
            return pd.MultiIndex.from_tuples(self.values, names=self.names)
        return pd.Index(self.values, name=self.names[0], tupleize_cols=False)


@dataclass(frozen=True, eq=False)
class Labels:
    """An `Axis` for each axis of an array of tables."""

    axes: tuple[Axis, ...]

    @classmethod
    def along(cls, name: Hashable, labels: Iterable[Any]) -> Self:
        """Return the labels of a 1-D array, without loading pandas."""
        return cls((Axis((name,), _objects(labels)),))

    @classmethod
    def numbered(cls, shape: tuple[int, ...]) -> Self:
        return cls(tuple(map(Axis.numbered, shape)))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.values.size for axis in self.axes)

    def __repr__(self) -> str:
        more = ", ..." if np.prod(self.shape) > 6 else ""
        return f"Labels({self.title}: {', '.join(map(repr, self.texts(6)))}{more})"

    def names(self, taken: Iterable[Hashable] = ()) -> list[list[Hashable]]:
        """Return the names of each axis's levels: none missing, repeated or among `taken`."""
        used, found = set(taken), []
        for number, axis in enumerate(self.axes):
            levels: list[Hashable] = []
            for name in axis.names:
                if name is None:
                    name = "table" if len(self.axes) == 1 else f"table_{number}"
                while name in used:
                    name = f"{name}_"
                used.add(name)
                levels.append(name)
            found.append(levels)
        return found

    @property
    def title(self) -> str:
        """The names of all axes, as a heading for `texts`."""
        return ", ".join(str(name) for levels in self.names() for name in levels)

    def texts(self, most: int | None = None) -> list[str]:
        """Return one string for each table of the flat array, or for the first few."""
        tables = product(*(axis.values[:most] for axis in self.axes))
        return [_text(labels) for labels in islice(tables, most)]

    def name_of(self, place: tuple[int, ...]) -> str:
        """Return the string for the table at one place."""
        return _text(tuple(axis.values[at] for axis, at in zip(self.axes, place, strict=True)))

    def to_index(self, taken: Iterable[Hashable] = ()) -> "pd.Index":
        """Return the pandas index of the flat array."""
        import pandas as pd

        names = [name for levels in self.names(taken) for name in levels]
        places = np.indices(self.shape).reshape(len(self.axes), -1)
        # Without names, pandas cannot mistake a level's number for a name such as 0.
        unnamed = (Axis((None,) * len(axis.names), axis.values).index() for axis in self.axes)
        indexes = (index.take(at) for index, at in zip(unnamed, places, strict=True))
        levels = [index.get_level_values(k) for index in indexes for k in range(index.nlevels)]
        if len(levels) == 1:
            return levels[0].rename(names[0])
        return pd.MultiIndex.from_arrays(levels, names=names)

    def to_coords(self, taken: Iterable[Hashable] = ()) -> tuple[list[Hashable], dict[Any, Any]]:
        """Return xarray's dimensions and coordinates, in a form that netCDF stores."""
        dims: list[Hashable] = []
        coords = {}
        renamed = Labels(
            tuple(Axis(tuple(map(_storable_name, axis.names)), axis.values) for axis in self.axes)
        )
        for axis, names in zip(self.axes, renamed.names(taken), strict=True):
            index = Axis(tuple(names), axis.values).index()
            dims.append("_".join(map(str, names)))
            for level, name in enumerate(names):
                coords[name] = dims[-1], _storable(index.get_level_values(level).to_numpy())
        return dims, coords

    def subset(self, index: Any) -> "Labels | None":
        """Return the labels of ``tables[index]``: None for one table, or if no label fits."""
        places = [
            np.broadcast_to(grid, self.shape)[index] for grid in np.indices(self.shape, sparse=True)
        ]
        keys = index if isinstance(index, tuple) else (index,)
        arrays = [key for key in keys if np.ndim(key)]
        if places[0].ndim == 0 or any(key is None for key in keys):
            return None
        if len(arrays) > 1 or any(np.ndim(key) > 1 for key in arrays):
            return self._scattered(places) if places[0].ndim == 1 else None
        if (gap := next((i for i, key in enumerate(keys) if key is ...), None)) is not None:
            keys = (
                *keys[:gap],
                *[slice(None)] * (len(self.axes) - len(keys) + 1),
                *keys[gap + 1 :],
            )
        keys += (slice(None),) * (len(self.axes) - len(keys))
        if arrays and places[0].ndim > 1 and len(self.axes) > places[0].ndim:
            return None  # NumPy may move the axis of an array that stands among integers.
        kept = (
            Axis(axis.names, axis.values[key])
            for axis, key in zip(self.axes, keys, strict=True)
            if isinstance(key, slice) or np.ndim(key)
        )
        return Labels(tuple(kept))

    def _scattered(self, places: list[NDArray[Any]]) -> "Labels":
        return Labels((Axis.of(self.to_index().take(np.ravel_multi_index(places, self.shape))),))

    def locate(self, key: Any) -> tuple[Any, ...]:
        """Return the positions that pandas' ``.loc`` takes on each axis."""
        import pandas as pd

        keys = key if isinstance(key, tuple) and len(self.axes) > 1 else (key,)
        if len(keys) > len(self.axes):
            raise KeyError(f"loc takes at most {len(self.axes)} labels; got {show(key)}")
        places = []
        for axis, each in zip(self.axes, keys, strict=False):
            try:
                places.append(
                    np.asarray(pd.Series(range(axis.values.size), axis.index()).loc[each])
                )
            except KeyError:
                raise KeyError(f"loc needs one of {Labels((axis,))}; got {show(each)}") from None
        if sum(place.ndim for place in places) > 1:
            raise KeyError(f"loc takes several labels on one axis at a time; got {show(key)}")
        return tuple(place if place.ndim else int(place) for place in places)


class ByLabel:
    """What ``.loc`` returns: picks tables by their labels."""

    def __init__(self, tables: Any) -> None:
        self._tables = tables

    def __getitem__(self, key: Any) -> Any:
        if self._tables.labels is None:
            raise TypeError(
                "loc needs labelled tables, from pandas or xarray counts or from read(by=...); "
                "got tables without labels. Pick one by position, as in tables[0]"
            )
        return self._tables[self._tables.labels.locate(key)]


def table_index(
    labels: Labels | None, shape: tuple[int, ...], taken: Iterable[Hashable] = ()
) -> "pd.Index":
    """Return the index of a row for each table: its labels, or its place in the flat array."""
    import pandas as pd

    return labels.to_index(taken) if labels else pd.RangeIndex(int(np.prod(shape)), name="table")
