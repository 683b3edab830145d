"""Matching pandas and xarray arguments by label and by dimension name, never by position."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..support.notices import warn
from ..support.validation import show
from .labels import Axis, Labels

_WAY_OUT = "Give them the same labels, or pass their .to_numpy() to pair them by position"


def _keys(index: Any) -> list[Any]:
    """Return the labels as Python values, with one value for all that are missing."""
    import pandas as pd

    def key(label: Any) -> Any:
        if isinstance(label, tuple):
            return tuple(map(key, label))
        return None if pd.isna(label) is True else label

    return list(map(key, index.tolist()))


def _positions_in(index: Any, wanted: Any) -> Any:
    """Return where each wanted label is in `index`; None if one is absent or `index` repeats one.

    Labels are compared as Python compares them. pandas' ``get_indexer`` does not: it finds no 1
    among booleans, and it looks for numbers inside intervals.
    """
    places = {label: place for place, label in enumerate(_keys(index))}
    found = [places.get(label) for label in _keys(wanted)]
    return None if len(places) < len(index) or None in found else np.array(found, dtype=int)


@dataclass
class _Side:
    """One axis of one argument."""

    argument: str
    #: "dimension" for xarray; "index" or "columns" for pandas.
    kind: str
    name: Any
    length: int
    #: A pandas index; None for a dimension without coordinates.
    index: Any

    def holds_the_labels_of(self, other: "_Side") -> bool:
        if self.index is None or other.index is None or self.length != other.length:
            return False
        return self.index.equals(other.index) or set(_keys(self.index)) == set(_keys(other.index))

    @property
    def levels(self) -> int:
        return 1 if self.index is None else self.index.nlevels

    def is_within(self, other: "_Side") -> bool:
        """Whether this index has some of the named levels of the other, a MultiIndex."""
        if self.index is None or other.index is None or None in self.index.names:
            return False
        return set(self.index.names) < set(other.index.names)


class Matched(NamedTuple):
    """Arguments that broadcast by position, and the labels of their last axes."""

    values: dict[str, Any]
    axes: tuple[Axis, ...]

    def labels(self, shape: tuple[int, ...]) -> Labels | None:
        """Return the labels of the broadcast shape. Axes that plain arrays add are numbered."""
        if not self.axes:
            return None
        given = (None,) * (len(shape) - len(self.axes)) + self.axes
        pairs = zip(given, shape, strict=True)
        return Labels(tuple(a if a and a.values.size == n else Axis.numbered(n) for a, n in pairs))


def _library(value: object) -> str:
    homes = {each.__module__.partition(".")[0] for each in type(value).__mro__}
    return next(iter(homes & {"pandas", "xarray", "polars"}), "")


def _sides_of(argument: str, value: Any) -> list[_Side]:
    library = _library(value)
    if library == "xarray" and hasattr(value, "ndim"):
        indexes = getattr(value, "indexes", {})
        return [_Side(argument, "dimension", d, n, indexes.get(d)) for d, n in value.sizes.items()]
    if library == "pandas" and hasattr(value, "axes"):
        pairs = zip(("index", "columns"), value.axes, strict=False)
        return [_Side(argument, kind, index.name, len(index), index) for kind, index in pairs]
    return []


def _without_lone_columns(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Beside a 1-D argument as long as it, a frame of one column is that column."""
    frames = {
        name: value
        for name, value in arguments.items()
        if _library(value) in ("pandas", "polars") and getattr(value, "shape", ())[1:] == (1,)
    }
    values = dict(arguments)
    for name, frame in frames.items():
        if any(np.shape(other) == frame.shape[:1] for other in arguments.values()):
            values[name] = frame.iloc[:, 0] if hasattr(frame, "iloc") else frame.to_series()
    return values


def _down_the_rows(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """A polars column has no labels, but beside a frame of its height it can only mean the rows."""
    heights = {
        np.shape(value)[0]
        for value in arguments.values()
        if _library(value) == "polars" and hasattr(value, "columns")
    }
    values = dict(arguments)
    for name, value in arguments.items():
        if _library(value) == "polars" and getattr(value, "shape", ()) in {(h,) for h in heights}:
            values[name] = np.asarray(value)[:, None]
    return values


def _warn_if_either_axis_fits(name: str, value: Any, known: list[_Side]) -> None:
    if len(known) < 2 or not np.shape(value) == (known[-1].length,) == (known[-2].length,):
        return
    if len(set(np.asarray(value).tolist())) > 1:
        last = known[-1]
        along = repr(last.name) if last.name is not None else f"the {last.kind}"
        warn(
            f"{name} has no labels and fits two axes of {last.argument}; it is laid along the "
            f"last, {along}. Give it labels, or two dimensions, to say which is meant"
        )


def _differ(side: _Side, known: _Side) -> ValueError:
    def shown(each: _Side) -> str:
        named = "" if each.name is None else f"{each.name!r}: "
        return named + (
            f"{each.length} values" if each.index is None else show(list(each.index[:7]))
        )

    what = f"labels along {side.name!r}" if side.kind == "dimension" else side.kind
    return ValueError(
        f"{known.argument} and {side.argument} must have the same {what}; got {shown(known)} and "
        f"{shown(side)}. {_WAY_OUT}"
    )


def _partner(side: _Side, free: list[_Side], is_frame: bool) -> _Side | None:
    """Return the known axis that corresponds to this one; None if it is a new dimension."""
    named = [each for each in free if side.name is not None and each.name == side.name]
    named = named or [each for each in free if side.is_within(each)]
    if len(named) == 1:
        return named[0]
    if side.kind == "dimension":
        free = [each for each in free if each.kind != "dimension"]
    alike = [each for each in free if each.holds_the_labels_of(side)]
    if len(alike) > 1 and is_frame:
        alike = [each for each in alike if each.kind == side.kind] or alike
    if len(alike) > 1:
        raise ValueError(
            f"{side.argument} must match one axis of {alike[0].argument}; got labels that fit "
            f"{len(alike)}. Name the axes with .rename_axis, or pass .to_numpy() in the right shape"
        )
    # If no labels agree, the most likely axis is returned, so that the error can name it.
    return next(iter(alike or [each for each in free if each.kind == side.kind] or free), None)


def _repeated_order(side: _Side, known: _Side) -> Any:
    """Return the positions that repeat `side` over the levels that only `known` has."""
    names = side.index.names
    wanted = known.index.droplevel([name for name in known.index.names if name not in names])
    wanted = wanted.reorder_levels(names) if len(names) > 1 else wanted
    if (order := _positions_in(side.index, wanted)) is None:
        raise ValueError(
            f"{side.argument} must have one value for each {', '.join(map(str, names))} of "
            f"{known.argument}, {show(list(wanted.unique()))}; got {show(list(side.index[:7]))}"
        )
    return order


def _order(side: _Side, known: _Side) -> Any:
    """Return the positions that put `side` in the order of `known`; None if it is in order."""
    if side.is_within(known):
        return _repeated_order(side, known)
    if side.length != known.length:
        raise _differ(side, known)
    if side.index is None or known.index is None:
        if side.name != known.name:
            raise _differ(side, known)
        return None
    index, wanted = side.index, known.index
    if index.nlevels > 1 and None not in index.names and set(index.names) == set(wanted.names):
        index = index.reorder_levels(wanted.names)
    if index.equals(wanted):
        return None
    if side.kind == known.kind == "columns" and set(index).isdisjoint(wanted):
        if side.length > 1:
            warn(
                f"{known.argument} and {side.argument} share no column name, so their columns "
                f"are paired by position: {show(list(zip(wanted, index, strict=True)))}. {_WAY_OUT}"
            )
        return None
    if set(_keys(index)) != set(_keys(wanted)):
        raise _differ(side, known)
    # Row numbers that sorting has shuffled say nothing about which rows belong together.
    is_row_number = side.name is None and known.name is None and index.dtype.kind in "iu"
    if is_row_number or (order := _positions_in(index, wanted)) is None:
        cause = "row numbers" if is_row_number else "repeated labels"
        raise ValueError(
            f"{known.argument} and {side.argument} must have the same index; got {cause} in "
            f"another order. {_WAY_OUT}"
        )
    return order


def match(arguments: Mapping[str, Any], tables: Labels | None = None) -> Matched:
    """Align labelled arguments on the axes of `tables`, or else of the one with most axes."""
    if not any(map(_library, arguments.values())):
        return Matched(dict(arguments), tables.axes if tables else ())
    values = _down_the_rows(_without_lone_columns(arguments))
    sides = {name: found for name, value in values.items() if (found := _sides_of(name, value))}
    indexes = [axis.index() for axis in tables.axes] if tables else []
    known = [_Side("the tables", "index", index.name, len(index), index) for index in indexes]
    places: dict[str, list[int]] = {}
    moved = []
    for name in sorted(
        sides, key=lambda name: (-len(sides[name]), -sum(s.levels for s in sides[name]))
    ):
        array, free, places[name] = np.asarray(values[name]), list(known), []
        for axis, side in enumerate(sides[name]):
            partner = _partner(side, free, len(sides[name]) > 1)
            if partner is None:
                known.append(partner := side)
            else:
                free = [each for each in free if each is not partner]
                if (order := _order(side, partner)) is not None:
                    array = array.take(order, axis)
                    moved.append(name)
                if partner.index is None:
                    partner.index = side.index
            places[name].append(next(i for i, each in enumerate(known) if each is partner))
        if places[name] != sorted(places[name]):
            moved.append(name)
        values[name] = array
    for name, place in places.items():
        missing = tuple(i for i in range(len(known)) if i not in place)
        values[name] = np.expand_dims(values[name].transpose(np.argsort(place)), missing)
    plain = [name for name in values if name not in sides and np.size(values[name]) > 1]
    if moved and plain:
        raise ValueError(
            f"{plain[0]} must have labels too, since those of {moved[0]} are in another order than "
            "the rest; got an array without labels"
        )
    for name in plain:
        _warn_if_either_axis_fits(name, values[name], known)
    axes = (Axis.numbered(s.length, s.name) if s.index is None else Axis.of(s.index) for s in known)
    return Matched(values, tuple(axes))


def match_tables(name: str, value: Any, tables: Labels | None) -> Any:
    """Return an argument that has a value for each of some labelled tables, in their order."""
    if tables is None or not _library(value):
        return value
    matched = match({name: value}, tables)
    if len(matched.axes) > len(tables.axes):
        raise ValueError(
            f"{name} must have no axis that the tables lack; got {Labels(matched.axes).title} for "
            f"{tables.title}. Pass its .to_numpy(), with the tables' axes last"
        )
    return matched.values[name]
