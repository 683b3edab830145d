"""Checks on users' arguments. Each message names the argument, what is allowed and the value."""

import reprlib
from collections.abc import Collection
from difflib import get_close_matches
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .arrays import Bools, Floats, Ints

MAX_COUNT = 10**12
MAX_ELEMENTS = 50_000_000

Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None


def show(value: object) -> str:
    """Return a short one-line form of a value, for a message."""
    if isinstance(value, np.generic):
        value = value.item()
    shortener = reprlib.Repr()
    shortener.maxstring = shortener.maxother = 60
    return " ".join(shortener.repr(value).split())


def first_offender(bad: Bools) -> tuple[tuple[int, ...], str]:
    """Return the index of the first true element, and words that point to it."""
    index = tuple(int(i) for i in np.unravel_index(np.argmax(bad), np.shape(bad)))
    return index, f" at index {index[0] if len(index) == 1 else index}" if index else ""


def require(name: str, values: NDArray[Any], good: Bools, allowed: str) -> None:
    """Raise ``ValueError`` for the first of `values` that is not `good`."""
    if not good.all():
        index, where = first_offender(~good)
        raise ValueError(f"{name} must be {allowed}; got {show(values[index])}{where}")


def _holds_boolean(value: object) -> bool:
    if not isinstance(value, list | tuple):
        return isinstance(value, bool | np.bool_)
    kinds = set(map(type, value))
    return not kinds <= {int, float} and any(map(_holds_boolean, value))


def _numeric_array(name: str, value: object) -> NDArray[Any]:
    if hasattr(value, "mask") and isinstance(value, np.ma.MaskedArray) and value.mask.any():
        raise ValueError(f"{name} must have no masked values; drop or fill them first")
    if isinstance(value, range):
        check_elements(name, (value.stop - value.start) // value.step)
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array; got {show(value)}") from None
    check_elements(name, array.size)
    if array.dtype == object and all(
        isinstance(item, int | float | np.number) and not isinstance(item, bool)
        for item in array.flat
    ):
        try:
            array = array.astype(float)
        except OverflowError:
            raise ValueError(f"{name} must fit in a float; got {show(value)}") from None
    if array.size == 0:
        raise ValueError(f"{name} must hold at least one value; got an empty array")
    if array.dtype.kind not in "iuf" or _holds_boolean(value):
        raise TypeError(f"{name} must be a number or an array of numbers; got {show(value)}")
    return array


def check_elements(name: str, size: int) -> None:
    """Refuse an array too large to work on in memory."""
    if size > MAX_ELEMENTS:
        raise ValueError(
            f"{name} must have at most {MAX_ELEMENTS:,} elements; got {size:,}. Work in batches"
        )


def check_reals(name: str, value: object) -> Floats:
    """Return an array of floats that may be infinite but not NaN."""
    array = _numeric_array(name, value).astype(float)
    require(name, array, ~np.isnan(array), "a number")
    return array


def check_probabilities(name: str, value: object) -> Floats:
    """Return an array of floats in [0, 1]."""
    array = check_reals(name, value)
    require(name, array, (array >= 0) & (array <= 1), "between 0 and 1")
    return array


def check_counts(name: str, value: object, minimum: int = 0, maximum: int = MAX_COUNT) -> Ints:
    """Return a new int64 array of whole numbers in the given range."""
    array = _numeric_array(name, value)
    exact = array.astype(float)
    good = (exact >= minimum) & (exact <= maximum) & (exact == np.floor(exact))
    require(name, array, good, f"a whole number from {minimum:,} to {maximum:,}")
    return array.astype(np.int64)


def _single(name: str, array: NDArray[Any]) -> Any:
    if array.ndim:
        raise TypeError(f"{name} must be a single number; got an array of shape {array.shape}")
    return array.item()


def check_count(name: str, value: object, minimum: int = 0, maximum: int = MAX_COUNT) -> int:
    """Return one whole number in the given range."""
    return _single(name, check_counts(name, value, minimum, maximum))


def check_real(name: str, value: object) -> float:
    """Return one finite number."""
    array = check_reals(name, value)
    require(name, array, np.isfinite(array), "finite")
    return _single(name, array)


def check_positive(name: str, value: object) -> float:
    """Return one finite number above zero."""
    number = check_real(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive; got {show(value)}")
    return number


def check_level(value: object, name: str = "level") -> float:
    """Return one probability strictly between 0 and 1."""
    level = check_real(name, value)
    if not 0 < level < 1:
        hint = f" (for {level:g}%, use {level / 100:g})" if 1 < level < 100 else ""
        raise ValueError(f"{name} must be strictly between 0 and 1; got {show(value)}{hint}")
    return level


def check_flag(name: str, value: object) -> bool:
    """Return a boolean, refusing things that are merely truthy."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False; got {show(value)}")
    return bool(value)


def suggest(word: str, choices: Collection[str]) -> str:
    """Return ". Did you mean ...?" with the nearest choice, or nothing if none is near."""
    nearest = get_close_matches(word.lower().replace("_", "-"), choices, n=1)
    return f". Did you mean {nearest[0]!r}?" if nearest else ""


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return one of a few names."""
    allowed = f"{name} must be one of {', '.join(map(repr, choices))}; got {show(value)}"
    if not isinstance(value, str):
        raise TypeError(allowed)
    if value not in choices:
        raise ValueError(allowed + suggest(value, choices))
    return value


def check_broadcast(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    """Return the shape to which the named shapes broadcast."""
    try:
        shape = np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ValueError(f"shapes must broadcast together; got {listed}") from None
    check_elements(f"{', '.join(shapes)} broadcast together", int(np.prod(shape, dtype=float)))
    return shape


def _index_of(column: Any) -> object:
    """Return the labels of a pandas column, or those along an xarray one's only dimension."""
    if hasattr(column, "indexes") and len(getattr(column, "dims", ())) == 1:
        return column.indexes.get(column.dims[0])
    return getattr(column, "index", None)


def check_same_index(**columns: object) -> None:
    """Refuse pandas or xarray columns that would be matched by position against their labels."""
    indexes = [(name, _index_of(column)) for name, column in columns.items()]
    labelled: list[tuple[str, Any]] = [pair for pair in indexes if hasattr(pair[1], "equals")]
    for name, index in labelled[1:]:
        if not index.equals(labelled[0][1]):
            raise ValueError(
                f"{labelled[0][0]} and {name} must have the same index, since they are paired by "
                "position; align them, or pass their .to_numpy()"
            )


def check_seed(rng: object) -> int:
    """Return an integer seed: `rng` itself, or one drawn from a generator or from fresh entropy."""
    if rng is None or isinstance(rng, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**63))
    allowed = f"rng must be a non-negative integer, a NumPy Generator or None; got {show(rng)}"
    if isinstance(rng, bool) or not isinstance(rng, int | np.integer):
        raise TypeError(allowed)
    if rng < 0:
        raise ValueError(allowed)
    return int(rng)
