"""Which of a file's first rows names the columns, and which only elaborate on it."""

import re
from collections.abc import Collection, Sequence
from statistics import median_low

import numpy as np

from ...data.outcome_words import obvious_meaning, outcome_key, tidy_label
from ...support.arrays import Ints
from ..column import FAULTS, Column
from ..names import KNOWN_NAMES, name_key
from ..numbers import is_number
from ..table import Table
from .source import Grid

HEADER_WITHIN = 30
# What SurveyMonkey writes under a question, what Qualtrics does, and the rule of a Markdown table.
_BOILERPLATE = re.compile(r'(Open-Ended )?Response|\{"ImportId":.*|:?-{3,}[-+:]*')


def _is_boilerplate(row: Sequence[str], names: Sequence[str]) -> bool:
    found = [
        cell.strip()
        for cell, name in zip(row, names, strict=False)
        if name.strip() and _BOILERPLATE.fullmatch(cell.strip())
    ]
    # Alone, "Response" may be the name of a column or an outcome.
    under_questions = not row[0].strip() and all(map(str.strip, names[:2]))
    return bool(found) and (under_questions or "Response" not in found)


def find_header(rows: Sequence[list[str]], asked: Collection[str], grid: Grid) -> int:
    """Return the position of the header among the first rows that are not blank."""
    filled = [sum(1 for cell in row if cell.strip()) for row in rows]

    def is_wide(position: int) -> bool:
        # The column of row names that pandas and R write has no name of its own.
        unnamed = filled[position] > 1 and not rows[position][0].strip()
        unnamed |= position == 0 and filled[0] > 1 and has_row_names(rows, grid)
        return filled[position] + unnamed >= median_low(filled[position:])

    def names_known(position: int) -> int:
        keys = [name_key(cell) for cell in rows[position]]
        # "success" and "positive" are as often outcomes as names.
        known = [key for key in keys if key in KNOWN_NAMES and obvious_meaning(key) is None]
        return len(known) + 2 * sum(key in asked for key in keys)

    def may_be_data(position: int) -> bool:
        # Such as "treatment,event", whose words would pass for names.
        row, others = rows[position], [*rows[:position], *rows[position + 1 :]]
        return (
            any(map(is_number, row))
            or any(
                name_key(cell) == name_key(other_cell) != ""
                for other in others
                if other != row
                for cell, other_cell in zip(row, other, strict=False)
            )
            or row in others
        )

    positions = range(min(len(rows), HEADER_WITHIN))
    header = next(filter(is_wide, positions), 0)
    for position in positions[: len(rows) - 1]:
        # Export details above the table, or names of groups of columns, may be as wide as it.
        needed = names_known(header) + (1 if position > header else 2)
        is_survey = position == header + 1 and _is_boilerplate(rows[position], rows[header])
        if names_known(position) >= needed and not may_be_data(position) and not is_survey:
            header = position
    return header


def has_row_names(rows: Sequence[list[str]], grid: Grid) -> bool:
    """Return whether each row under the first starts with a name of its own, as R writes it."""
    header, *body = rows
    return (
        all(len(row) == len(header) + 1 for row in body)
        and len({row[0] for row in body}) == len(body)
        and any(row[-1].strip() for row in body)
        # One field too many also comes of a comma in a number, or of a space in a label.
        and (grid.quoted or grid.separator != ",")
        and (
            grid.quoted
            or grid.separator != " "
            or all(row[0].isdigit() for row in body)
            or all(is_number(row[1]) for row in body)
        )
    )


def column_names(header: Sequence[str], above: Sequence[str]) -> list[str]:
    """Return the names. Those that come twice take the heading that spans them in the row above."""
    names = [tidy_label(cell) for cell in header]
    if len(set(filter(None, names))) == len(list(filter(None, names))):
        return names
    spanned, heading = [], ""
    for index, name in enumerate(names):
        heading = (tidy_label(above[index]) if index < len(above) else "") or heading
        spanned.append(f"{heading} {name}".strip() if name and names.count(name) > 1 else name)
    return spanned if len(set(spanned)) > len(set(names)) else names


def _further_header_rows(names: Sequence[str], rows: Sequence[Sequence[str]]) -> int:
    """Return how many of the first rows of data repeat the header in other words, as in surveys."""

    def is_value(cell: str) -> bool:
        return is_number(cell) or obvious_meaning(outcome_key(cell)) is not None

    def is_wording(position: int) -> bool:
        row, below = rows[position], rows[position + 1 :]
        filled = [i for i, cell in enumerate(row) if cell.strip()]
        if any(is_value(row[i]) or any(row[i] == other[i] for other in below) for i in filled):
            return False
        return _is_boilerplate(row, names) or any(
            len(row[i]) > 1 and row[i].strip().endswith("?") and len(filled) > 1 for i in filled
        )

    found = 0
    for position in range(min(2, len(rows) - 1)):
        if any(cell.startswith('{"ImportId"') for cell in rows[position]) or (
            found == position and is_wording(position)
        ):
            found = position + 1
    return found


def table_under(names: Sequence[str], columns: list[Column], numbers: Ints) -> Table:
    """Return a table in which every column has a name, without further header rows."""
    unnamed = frozenset(i for i, name in enumerate(names) if not name)
    named = [name or f"column {i + 1}" for i, name in enumerate(names)]
    table = Table(named, columns, numbers, unnamed=unnamed)
    if not len(table):
        raise ValueError(f"the table has no data under its header {table.listed()}")
    heads = zip(*(column.head(HEADER_WITHIN) for column in columns), strict=True)
    top = [["" if cell in FAULTS else cell for cell in row] for row in heads]
    if further := _further_header_rows(names, top):
        table = table.without(np.arange(len(table)) < further, "continuing the header")
    return table
