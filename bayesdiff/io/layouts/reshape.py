"""Tables made over until each role has one column."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...data.outcome_words import label_key, tidy_label
from ...support.validation import show
from ..column import Column, count_distinct, first_rows, number_rows
from ..names import NAMES, SITE_WORDS, TOTALS, name_key, names_failures, names_subjects, words_of
from ..numbers import is_quantity
from ..request import Request, say
from ..table import Table, check_shape

_MOST_TURNED = 20


def upright(table: Table) -> Table:
    """Turn a table that has a row of successes and a row of trials, under a column a group."""
    if len(table) > _MOST_TURNED or len(table.names) < 2:
        return table
    labels = [tidy_label(cell) for cell in table.columns[0].head()]
    keys = {name_key(label) for label in labels}
    cells = [column.head() for column in table.columns[1:]]
    if not (
        len(keys) == len(labels)
        and keys & NAMES["successes"] - {"success", "positive"}
        and keys & NAMES["trials"]
        and not any(name_key(name) in NAMES["trials"] - TOTALS for name in table.names[1:])
        and not any(names_failures(one, other) for one in labels for other in labels)
        and all(is_quantity(cell) for column in cells for cell in column)
    ):
        return table
    columns = [Column.of(table.names[1:]), *map(Column.of, zip(*cells, strict=True))]
    notes = [*table.notes, "Each column is a group, and is numbered as a row."]
    numbers = np.arange(len(cells)) + 2
    return Table(["group", *labels], columns, numbers, separator=table.separator, notes=notes)


def _one_under_another(columns: Sequence[Column]) -> Column:
    places: dict[str, int] = {}
    codes = [
        np.array([places.setdefault(cell, len(places)) for cell in each.cells])[each.codes]
        for each in columns
    ]
    return Column(np.concatenate(codes), list(places))


def stack(table: Table, named: Mapping[str, tuple[int, ...]]) -> tuple[Table, dict[str, int]]:
    """Put a role's columns one under another, beside a new column of their names.

    The names are the labels of whichever role is left: groups, outcomes or second results.
    """
    several = {role: columns for role, columns in named.items() if len(columns) > 1}
    if not several:
        return table, {role: columns[0] for role, columns in named.items()}
    lead = next(
        role for role in ("successes", "failures", "outcome", "count", "trials") if role in several
    )
    across, times = _role_across(table, named, lead), len(several[lead])
    check_shape(times * len(table), len(table.names))
    spread = {i for columns in several.values() for i in columns}
    # A margin would count everybody twice, or be taken for a count of its own.
    kept = [
        i for i in table.others(spread) if lead != "count" or name_key(table.names[i]) not in TOTALS
    ]
    again = np.tile(np.arange(len(table)), times)
    names, columns = [table.names[i] for i in kept], [table.columns[i].take(again) for i in kept]
    roles = {role: kept.index(each[0]) for role, each in named.items() if role not in several}
    stacked: dict[int, Sequence[str]] = {}
    for role, each in several.items():
        roles[role] = len(names)
        stacked[len(names)] = [table.names[i] for i in each]
        names.append(" and ".join(stacked[len(names)]))
        columns.append(_one_under_another([table.columns[i] for i in each]))
    roles[across] = len(names)
    stacked[len(names)] = labels = stacked[roles[lead]]
    names.append("header")
    columns.append(Column(np.repeat(np.arange(times), len(table)), labels))
    unnamed = frozenset(kept.index(i) for i in table.unnamed if i in kept)
    numbers = table.numbers[again]
    changes = {"names": names, "columns": columns, "unnamed": unnamed, "stacked": stacked}
    return replace(table, numbers=numbers, **changes), roles  # type: ignore[arg-type]


def _role_across(table: Table, named: Mapping[str, tuple[int, ...]], lead: str) -> str:
    if len({i for each in named.values() for i in each}) < sum(map(len, named.values())):
        raise ValueError(f"a column must have one role only; got {table.listed(named[lead])}")
    if lead == "count":
        left = {"outcome": "group", "first": "second", "second": "first"}
        across = next((left[role] for role in left if role in named), "outcome")
    else:
        across = "group"
        for role in named.keys() & {"successes", "trials", "failures", "outcome"}:
            if len(named[role]) != len(named[lead]):
                raise ValueError(
                    f"`{lead}=` and `{role}=` must name as many columns, one for each group; got "
                    f"{len(named[lead])} and {len(named[role])}"
                )
    if across in named or "subject" in named or (lead == "outcome" and "count" in named):
        clash = next(role for role in (across, "subject", "count") if role in named)
        raise ValueError(
            f"the names of the columns {table.listed(named[lead])} are the labels of "
            f"`{across}=`, so `{clash}=` cannot be given too. Name strata with `by=`"
        )
    return across


def label_rows(table: Table, roles: Mapping[str, int]) -> tuple[Table, dict[str, int]]:
    """Make each row of a wide table a stratum, named by the column that tells the rows apart."""
    rows = len(np.unique(table.numbers))
    if rows == 1:
        return table, dict(roles)
    free = table.free(roles.values())
    studies = [i for i in free if words_of(table.names[i]) & SITE_WORDS]
    for column in studies + [i for i in free if not table.columns[i].is_numeric]:
        keys = table.columns[column].keys
        if keys.all() and count_distinct(keys) == rows:
            return table, {**roles, "by": column}
    # As when two studies have one author. A total keeps its name, so that it is known for one.
    texts = next((table.columns[i] for i in free if not table.columns[i].is_numeric), None)
    labels = [
        text if name_key(text) in TOTALS else f"{text} (row {number})" if text else str(number)
        for text, number in zip(
            texts.head(len(table)) if texts else [""] * len(table), table.numbers, strict=True
        )
    ]
    table = replace(table, names=[*table.names, "row"], columns=[*table.columns, Column.of(labels)])
    return table, {**roles, "by": len(table.names) - 1}


def fill_down(table: Table, roles: Mapping[str, int]) -> Table:
    """Repeat labels that stand only at the top of their block, as in a pivot table."""
    columns, notes = list(table.columns), list(table.notes)
    is_counted = roles.keys() & {"count", "successes", "failures"}
    labelled = {
        i: "subject" for i in table.others(roles.values()) if names_subjects(table.names[i])
    }
    labelled |= {roles[r]: r for r in ("by", "first", "group", "subject") if r in roles}
    for index, role in labelled.items():
        column = table.columns[index]
        if [bool(cell.strip()) for cell in column.head(2)] != [True, False]:
            continue
        starts = np.flatnonzero(~column.equals(""))
        lengths = np.diff(starts, append=len(table))
        if 3 * len(starts) > 2 * len(table) or (lengths > 1).sum() < 2:
            continue
        labels = column.keys[starts]
        is_once = count_distinct(labels) == len(labels)
        if role == "subject":
            # Visitors who did not log in leave gaps too, but of uneven length.
            is_block = is_once and (lengths == lengths[0]).mean() >= 0.8
        elif is_counted:
            is_block = is_once or (labels[1:] != labels[:-1]).all()
        else:
            is_block = is_once and role != "first" and lengths.min() > 2
        if is_block:
            columns[index] = column.take(np.repeat(starts, lengths))
            notes.append(f"A blank in {show(table.names[index])} is the label above it.")
    return replace(table, columns=columns, notes=notes)


def without_last_total(table: Table) -> Table:
    """Leave out a last row of totals. A word that other rows have too is a label."""
    word = table.columns[0][len(table) - 1]
    if name_key(word) not in TOTALS - {"all"} or len(table) == 1:
        return table
    if table.columns[0].equals(word.strip()).sum() > 1:
        return table
    notes = [*table.notes, f"Left out as totals: row {table.numbers[-1]:,}."]
    return replace(table.take(np.arange(len(table) - 1)), notes=notes)


def pair_up(
    table: Table, roles: Mapping[str, int], request: Request
) -> tuple[Table, dict[str, int]]:
    """Make a row for each subject of a table that has a row for each of a subject's results.

    With more than two occasions there is a row for each subject and occasion, whose second
    result is that at the reference.
    """
    subjects, occasions, outcomes = (
        table.columns[roles[r]] for r in ("subject", "group", "outcome")
    )
    for role in ("subject", "group"):
        if len(blank := np.flatnonzero(table.columns[roles[role]].keys == 0)):
            raise ValueError(
                f"{table.place(blank[0], roles[role])}: the {role} is missing, so the row cannot "
                "be paired. Fill it in, or delete the row"
            )
    strata = [table.columns[roles["by"]].keys] if "by" in roles else []
    who = number_rows(subjects.keys, *strata)
    starts = first_rows(who)
    if count_distinct(who, occasions.keys) < len(table):
        raise ValueError(_twice(table, roles, number_rows(who, occasions.keys)))
    firsts = first_rows(occasions.keys)
    labels = [tidy_label(occasions[row]) for row in firsts]
    order = _reference_last(table, roles, labels, request.reference)
    check_shape(len(starts), len(labels))
    blank_code = len(outcomes.cells)
    places = np.zeros(int(who.max()) + 1, int)
    places[who[starts]] = np.arange(len(starts))
    results = np.full((int(occasions.keys.max()) + 1, len(starts)), blank_code)
    results[occasions.keys, places[who]] = outcomes.codes
    results = results[occasions.keys[firsts[order]]]
    labels = [labels[i] for i in order]
    rows = np.tile(starts, len(labels) - 1)
    # Not blank, since a result that was never recorded is no failure under `blank_fails`.
    cells, everyone = [*outcomes.cells, "missing"], np.arange(len(rows))
    parts = {
        "first": (" or ".join(labels[:-1]), Column(results[:-1].ravel(), cells).take(everyone)),
        "second": (labels[-1], Column(np.tile(results[-1], len(labels) - 1), cells).take(everyone)),
    }
    if len(labels) > 2:
        which = Column(np.repeat(np.arange(len(labels) - 1), len(starts)), labels[:-1])
        parts["group"] = table.names[roles["group"]], which
    if "by" in roles:
        parts["by"] = table.names[roles["by"]], table.columns[roles["by"]].take(rows)
    names, columns = (list(each) for each in zip(*parts.values(), strict=True))
    notes = [*table.notes, f"Rows are paired by {show(table.names[roles['subject']])}."]
    paired = Table(names, columns, table.numbers[rows], separator=table.separator, notes=notes)
    return paired, {role: i for i, role in enumerate(parts)}


def _twice(table: Table, roles: Mapping[str, int], kinds: np.ndarray) -> str:
    one, other = np.flatnonzero(kinds == kinds[np.argmax(np.bincount(kinds)[kinds] > 1)])[:2]
    subject, group = (show(table.columns[roles[role]][one]) for role in ("subject", "group"))
    return (
        f"rows {table.numbers[one]:,} and {table.numbers[other]:,} both give a result of subject "
        f"{subject} for {group}. `group=` must name the column that tells a subject's rows apart; "
        "name a further one with `by=`, or keep one of the rows"
    )


def _reference_last(
    table: Table, roles: Mapping[str, int], labels: list[str], reference: str | None
) -> list[int]:
    keys, name = [label_key(label) for label in labels], show(table.names[roles["group"]])
    if len(labels) < 2:
        raise ValueError(f"column {name} must hold two occasions; got only {show(labels[0])}")
    if reference is None and len(labels) > 2:
        raise ValueError(
            f"column {name} holds {len(labels):,} occasions, {show(labels)}. Name the one that "
            f"each other is compared with, as in {say(reference=labels[0])}"
        )
    if reference is not None and label_key(reference) not in keys:
        raise ValueError(f"reference must be one of {show(labels)}; got {show(reference)}")
    return sorted(range(len(keys)), key=lambda i: keys[i] == label_key(reference))
