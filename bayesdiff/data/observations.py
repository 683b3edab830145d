"""From raw outcomes and 2 × 2 tables to counts: the work behind the data types' constructors."""

from collections import Counter
from typing import Any

import numpy as np

from ..support.arrays import Ints
from ..support.validation import (
    check_choice,
    check_counts,
    check_elements,
    check_flag,
    check_same_index,
    show,
)
from .outcome_words import obvious_meaning, outcome_key, split_outcomes

_FAILURE, _SUCCESS, _MISSING = range(3)


def _factorize(name: str, outcomes: Any) -> tuple[list[str], Ints]:
    """Return the key of each distinct value, and which of them each observation is."""
    expected = f"{name} must be a one-dimensional sequence of outcomes"
    if hasattr(outcomes, "__len__") and getattr(outcomes, "ndim", None) != 0:
        check_elements(name, len(outcomes))
    try:
        values = np.asarray(outcomes)
    except ValueError:
        raise ValueError(f"{expected}; got {show(outcomes)}") from None
    if values.ndim == 0 or values.dtype.kind not in "biufOUST":
        raise TypeError(f"{expected}; got {show(outcomes)}")
    if values.ndim > 1 or values.size == 0:
        raise ValueError(f"{expected}, with at least one; got shape {values.shape}")
    distinct: Any
    if values.dtype.kind in "biuf":
        distinct, codes = np.unique(values, return_inverse=True)
    else:
        distinct = {}
        try:
            codes = np.array([distinct.setdefault(each, len(distinct)) for each in values.tolist()])
        except TypeError:
            raise TypeError(f"{expected}; got {show(outcomes)}") from None
    if isinstance(outcomes, np.ma.MaskedArray):
        codes[np.ma.getmaskarray(outcomes)] = len(distinct)
    return [*map(outcome_key, distinct), ""], codes


def _classify(samples: dict[str, Any], success: object, drop_missing: bool) -> list[Ints]:
    """Return each observation as a failure, a success or missing, by one rule for all samples."""
    check_flag("drop_missing", drop_missing)
    factors = {name: _factorize(name, outcomes) for name, outcomes in samples.items()}
    places: dict[str, str] = {}
    frequency: Counter[str] = Counter()
    for name, (keys, codes) in factors.items():
        found = np.unique(codes, return_index=True, return_counts=True)
        for code, position, count in zip(*found, strict=True):
            places.setdefault(keys[code], f"{name} at index {position}")
            frequency[keys[code]] += count
    commonest = {key: places[key] for key, _ in frequency.most_common()}
    meanings = split_outcomes(commonest, () if success is None else (success,))
    absent = [key for key in places if key not in meanings]
    if absent and not drop_missing:
        raise ValueError(
            f"{places[absent[0]]} is missing ({sum(frequency[key] for key in absent):,} missing "
            "in all); pass drop_missing=True to leave such observations out"
        )
    return [
        np.array([meanings.get(key, _MISSING) for key in keys], dtype=np.int8)[codes]
        for keys, codes in factors.values()
    ]


def count_samples(samples: dict[str, Any], success: object, drop_missing: bool) -> list[int]:
    """Return the successes and the trials of each named sample in turn."""
    counts = []
    for name, kinds in zip(samples, _classify(samples, success, drop_missing), strict=True):
        if (kinds == _MISSING).all():
            raise ValueError(f"{name} must hold at least one outcome; all of them are missing")
        counts += [int((kinds == _SUCCESS).sum()), int((kinds != _MISSING).sum())]
    return counts


def count_pairs(first: Any, second: Any, success: object, drop_missing: bool) -> Ints:
    """Return the 2 × 2 table with `first` in its rows and successes first."""
    rows, columns = _classify({"first": first, "second": second}, success, drop_missing)
    if rows.size != columns.size:
        raise ValueError(
            f"first and second must have the same length; got {rows.size:,} and {columns.size:,}"
        )
    check_same_index(first=first, second=second)
    table = np.bincount(3 * rows + columns, minlength=9).reshape(3, 3)
    complete = table[np.ix_([_SUCCESS, _FAILURE], [_SUCCESS, _FAILURE])]
    if not complete.any():
        raise ValueError("first and second must hold at least one complete pair; got none")
    return complete


def orient(table: Any, name: str, axis: str, success: str, *, paired: bool) -> Ints:
    """Return a 2 × 2 table with `name` in its rows and successes first."""
    in_rows = check_choice(name, axis, ("rows", "columns")) == "rows"
    success_first = check_choice("success", success, ("first", "last")) == "first"
    counts = check_counts("table", table)
    if counts.shape != (2, 2):
        raise ValueError(f"table must be 2 × 2, without totals; got shape {counts.shape}")
    for side in ("index", "columns") if paired else ("columns" if in_rows else "index",):
        _check_labels(getattr(table, side, None), success)
    step = 1 if success_first else -1
    return (counts if in_rows else counts.T)[:: step if paired else 1, ::step]


def _check_labels(labels: Any, success: str) -> None:
    """Refuse a data frame whose own labels contradict `success`: a crosstab puts "no" first."""
    # An unnamed 0, 1 is what pandas gives to a table that has no labels.
    if not hasattr(labels, "__len__") or (
        type(labels).__name__ == "RangeIndex" and labels.name is None
    ):
        return
    meanings = [obvious_meaning(outcome_key(label)) for label in labels]
    if meanings == [success != "first", success == "first"]:
        raise ValueError(
            f"success={success!r} contradicts the table's labels {show(list(labels))}; "
            "if it is meant, pass the table's .to_numpy()"
        )
