"""The groups and the strata that a file's labels stand for."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..data.outcome_words import label_key, tidy_label
from ..support.validation import show
from .table import Table

MAX_STRATA = 10_000


class Record(NamedTuple):
    """What a row, or several alike, add to the counts of one group in one stratum."""

    row: int
    #: As written; blank where the file has no such column.
    group: str
    stratum: str
    counts: tuple[int, ...]


class Level(NamedTuple):
    label: str
    first_row: int


def levels_of(cells: Iterable[tuple[str, int]]) -> dict[str, Level]:
    """Return the first spelling and the first row of each label, by key."""
    levels: dict[str, Level] = {}
    for cell, row in cells:
        levels.setdefault(label_key(cell), Level(tidy_label(cell), row))
    return levels


def two_groups(
    table: Table,
    column: int,
    levels: Mapping[str, Level],
    rows: Mapping[str, int],
    reference: str | None,
) -> list[str]:
    """Return the keys of the first and the second group; `rows` says how common each one is."""
    keys = list(levels)
    if len(keys) > 2:
        one, other, third = (levels[key] for key in sorted(keys, key=lambda key: -rows[key])[:3])
        raise ValueError(
            f"{table.place(third.first_row, column)}: {show(third.label)} is a third group, "
            f"beside {show(one.label)} and {show(other.label)}. Keep two groups, or name the "
            "column with `by=` for an interval for each"
        )
    if len(keys) < 2:
        raise ValueError(
            f"column {show(table.names[column])} must hold two groups; it has data only for "
            f"{show(levels[keys[0]].label)}. Ask for one sample with `group=False`"
        )
    if reference is not None and label_key(reference) not in keys:
        labels = " or ".join(show(level.label) for level in levels.values())
        raise ValueError(f"reference must be {labels}; got {show(reference)}")
    return keys[::-1] if reference is not None and label_key(reference) == keys[0] else keys


def check_strata(table: Table, column: int, strata: int) -> None:
    if strata > MAX_STRATA:
        raise ValueError(
            f"`by=` must name a column with at most {MAX_STRATA:,} labels; "
            f"{show(table.names[column])} has {strata:,}"
        )
