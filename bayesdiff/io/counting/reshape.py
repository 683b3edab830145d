"""Selecting a table's rows, and rearranging it until each role has one column."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...data.outcome_words import is_missing, label_key, outcome_key, tidy_label
from ...support.arrays import Bools, Ints
from ...support.display import counted
from ...support.validation import show, suggest
from ..column import Column, concatenate, count_distinct, first_rows, number_rows
from ..names import TOTALS, name_key
from ..request import RESULTS, Request, say
from ..table import MISSING, Roles, Table, check_shape, check_strata
from .outcome_rows import FAILURE, SUCCESS, UNKNOWN, scores_of, with_scores

# If fewer than this share of the subjects are in several groups, the design is not paired.
_SHARE_IN_SEVERAL_GROUPS = 0.1


def join_sources(tables: Mapping[str, Table], kind: str) -> Table:
    """Stack the tables of several files or sheets, with their names in a last column, `kind`.

    Columns are matched by name. One that a table lacks is blank in that table's rows.
    """
    names: dict[tuple[str, int], str] = {}
    unnamed, by_key = set(), []
    for table in tables.values():
        seen, columns = Counter[str](), {}
        for index, name in enumerate(table.names):
            seen[name_key(name)] += 1
            key = name_key(name), seen[name_key(name)]
            names.setdefault(key, name)
            columns[key] = table.columns[index]
            if index in table.unnamed:
                unnamed.add(key)
        by_key.append(columns)
    every, sizes = list(tables.values()), list(map(len, tables.values()))
    check_shape(sum(sizes), len(names))
    blanks = [Column(np.zeros(size, np.int8), [""]) for size in sizes]
    parts = Column(np.repeat(np.arange(len(sizes)), sizes), list(tables))
    while (name_key(kind), 1) in names:
        kind += " name"
    separators = [table.separator for table in every]
    return Table(
        [*names.values(), kind],
        [
            *(
                concatenate(
                    [each.get(key, blank) for each, blank in zip(by_key, blanks, strict=True)]
                )
                for key in names
            ),
            parts,
        ],
        np.concatenate([table.numbers for table in every]),
        header_row=every[0].header_row,
        # Beside semicolons, 1,234 may have a decimal comma, and is not guessed.
        separator=";" if ";" in separators else separators[0],
        notes=list(dict.fromkeys(note for table in every for note in table.notes)),
        warnings=[warning for table in every for warning in table.warnings],
        unnamed=frozenset(index for index, key in enumerate(names) if key in unnamed),
        empty_rows=sum(table.empty_rows for table in every),
        parts=parts,
        source_rows=sum(table.source_rows for table in every),
        left_out=sum((table.left_out for table in every), Counter[str]()),
    )


def select(table: Table, where: Mapping[str, Sequence[str]], asked: Collection[str]) -> Table:
    """Keep the rows that have one of the wanted labels in each column of `where`.

    A column that is left with one label is dropped, unless it is `asked` for in a role.
    """
    wanted: dict[int, list[str]] = {}
    for name, labels in where.items():
        wanted.setdefault(table.find("where", name), []).extend(labels)
    if not wanted:
        return table
    table.refuse_faults(wanted)
    is_kept = np.logical_and.reduce([_has_label(table, *each) for each in wanted.items()])
    if not is_kept.any():
        raise ValueError(
            f"no row meets the conditions of `where=` on all of {table.listed(wanted)}"
        )
    in_use = {index for name in asked for index in table.matches(name)}
    constant = {index for index, labels in wanted.items() if len(labels) == 1} - in_use
    table = table.only(table.others(constant) or range(len(table.names)))
    return table.without(~is_kept, "not selected")


def _comparable(label: str) -> str | float:
    """Return a label's key, or its value if it is a decimal fraction, so that 0.50 is 0.5."""
    key = outcome_key(label)
    whole, _, fraction = key.removeprefix("-").partition(".")
    # 1.000 may be a thousand, and is left as it is.
    is_fraction = key.isascii() and (whole + fraction).isdigit() and fraction.strip("0")
    return float(key) if is_fraction else key


def _has_label(table: Table, index: int, labels: Sequence[str]) -> Bools:
    column = table.columns[index]
    keys = list(map(_comparable, column.cells))
    present, wanted = set(keys), set(map(_comparable, labels))
    missing = {key for key in present if isinstance(key, str) and is_missing(key)}
    wanted |= missing if "" in wanted else set()
    for label in labels:
        # A blank need not occur, so long as another label selects some rows.
        if _comparable(label) not in present if label else not wanted & present:
            found = list(dict.fromkeys(map(tidy_label, column.cells[:1000])))
            raise ValueError(
                f"`where=` must name labels that column {show(table.names[index])} has, "
                f"{show(found)}; got {show(label) if label else 'a blank'}{suggest(label, found)}"
            )
    return np.array([key in wanted for key in keys])[column.codes]


def stack(table: Table, named: Mapping[str, tuple[int, ...]]) -> tuple[Table, Roles]:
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
    # The column of totals in a crosstab would count everybody twice.
    kept = [
        i for i in table.others(spread) if lead != "count" or name_key(table.names[i]) not in TOTALS
    ]
    again = np.tile(np.arange(len(table)), times)
    long = table.only(kept).take(again)
    roles = {role: kept.index(each[0]) for role, each in named.items() if role not in several}
    stacked: dict[int, Sequence[str]] = {}
    for role, each in several.items():
        roles[role] = len(long.names)
        stacked[roles[role]] = names = [table.names[i] for i in each]
        long = long.with_column(" and ".join(names), concatenate([table.columns[i] for i in each]))
    roles[across] = len(long.names)
    stacked[roles[across]] = labels = stacked[roles[lead]]
    long = long.with_column("header", Column(np.repeat(np.arange(times), len(table)), labels))
    origins = again[None] if long.origins is None else long.origins
    return replace(long, stacked=stacked, origins=origins), roles


def _role_across(table: Table, named: Mapping[str, tuple[int, ...]], lead: str) -> str:
    """Return the role whose labels are the names of the columns of `lead`."""
    columns = [i for role, each in named.items() if role != "truth" for i in each]
    if len(set(columns)) < len(columns):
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


def join_strata(table: Table, roles: Roles) -> tuple[Table, Roles]:
    """Make one column of strata from several, with labels such as "north, II".

    The columns that it is made of keep roles of their own: "by 1", "by 2" and so on.
    """
    if "by 2" not in roles:
        return table, roles
    roles = {"by 1" if role == "by" else role: index for role, index in roles.items()}
    indices = [index for role, index in roles.items() if role.startswith("by ")]
    columns = [table.columns[index] for index in indices]
    check_strata(table.listed(indices), count_distinct(*(column.keys for column in columns)))
    name = ", ".join(table.names[index] for index in indices)
    return table.with_column(name, _joined(columns)), {**roles, "by": len(table.names)}


def nest_clusters(table: Table, roles: Roles, names: Sequence[str]) -> Table:
    """Label the clusters by all the columns that identify them, as in "treated, 3"."""
    if len(names) < 2:
        return table
    indices = [table.find("cluster", name) for name in names]
    table.refuse_faults(indices)
    columns = [table.columns[index] for index in indices]
    joined, is_known = _joined(columns), np.all([each.keys > 0 for each in columns], axis=0)
    labels = Column(np.where(is_known, joined.codes, len(joined.cells)), [*joined.cells, ""])
    return table.with_cells(roles["cluster"], labels.take(np.arange(len(table))))


def _joined(columns: Sequence[Column]) -> Column:
    """Return a column of these columns' labels, joined by commas."""

    def written(cell: str) -> str:
        # The quotes keep ("a, b", "c") apart from ("a", "b, c").
        return repr(label) if ", " in (label := tidy_label(cell)) else label

    kinds = number_rows(*(column.codes for column in columns))
    _, rows, codes = np.unique(kinds, return_index=True, return_inverse=True)
    parts = []
    for column in columns:
        cells = list(map(written, column.cells))
        parts.append([cells[code] for code in column.codes[rows].tolist()])
    labels = Column.of(map(", ".join, zip(*parts, strict=True)))
    return Column(labels.codes[codes], labels.cells)


def without_blank(table: Table, column: int) -> Table:
    """Leave out the rows that have no value in a column of labels."""
    is_blank = table.columns[column].keys == 0
    if is_blank.all():
        raise ValueError(f"column {show(table.names[column])} has only missing values")
    if is_blank.any():
        table = table.with_note(
            f"There is no value in {table.place(int(is_blank.argmax()), column)}."
        )
    return table.without(is_blank, MISSING)


def _keys(table: Table, roles: Roles, *wanted: str) -> list[Ints]:
    return [table.columns[roles[role]].keys for role in wanted if role in roles]


def one_per_subject(table: Table, roles: Roles, rule: str) -> Table:
    """Give each subject one outcome in each group and stratum. The outcomes must be scored.

    It is put in the subject's first row, so that the groups keep their order.
    """
    table = without_blank(table, roles["subject"])
    if "cluster" in roles:
        _check_one_cluster(table, roles, number_rows(*_keys(table, roles, "subject", "by")))
    if "group" in roles:
        table = _without_strays(without_blank(table, roles["group"]), roles)
    who = number_rows(*_keys(table, roles, "subject", "group", "by"))
    scores = {roles[r]: scores_of(table.columns[roles[r]]) for r in RESULTS if r in roles}
    known = np.flatnonzero(np.all([each != UNKNOWN for each in scores.values()], axis=0))
    known = known[::-1] if rule == "last" else known
    chosen, starts = known[first_rows(who[known])], first_rows(who)
    is_further = np.ones(len(table), bool)
    is_further[starts] = False
    table = table.without(is_further, "of a subject already counted")
    for index, each in scores.items():
        outcomes = np.full(int(who.max()) + 1, UNKNOWN)
        if rule == "any":
            for score in (FAILURE, SUCCESS):
                outcomes[who[each == score]] = score
        else:
            outcomes[who[chosen]] = each[chosen]
        table = with_scores(table, index, outcomes[who[starts]])
    how = "a success if any row is" if rule == "any" else f"that of the {rule} row with a value"
    return table.with_note(f"Each {show(table.names[roles['subject']])} has one outcome: {how}.")


def _without_strays(table: Table, roles: Roles) -> Table:
    """Leave out the few subjects who were put in several groups, as happens in online tests."""
    who, groups = number_rows(*_keys(table, roles, "subject", "by")), *_keys(table, roles, "group")
    firsts = first_rows(number_rows(who, groups))
    met = np.bincount(who[firsts])
    if not 0 < (strays := np.count_nonzero(met > 1)) < _SHARE_IN_SEVERAL_GROUPS * (met > 0).sum():
        return table
    example = table.columns[roles["subject"]][int(np.argmax(met[who] > 1))]
    whom = f"{counted(int(strays), 'subject')}, such as {show(example)}"
    warning = f"left out for being in several groups: {whom}"
    table = replace(table, warnings=[*table.warnings, warning])
    return table.without(met[who] > 1, "of a subject in several groups")


def _check_one_cluster(table: Table, roles: Roles, who: Ints) -> None:
    firsts = first_rows(number_rows(who, *_keys(table, roles, "cluster")))
    if (is_split := np.bincount(who[firsts])[who] > 1).any():
        subject = table.columns[roles["subject"]][int(is_split.argmax())]
        raise ValueError(
            f"subject {show(subject)} is in more than one {table.listed([roles['cluster']])}. If "
            "each cluster numbers its own subjects, give them distinct labels"
        )


def repeats_in_group(table: Table, roles: Roles) -> Ints | None:
    """Return the first two rows of a subject in one group, stratum and cluster, if any has two."""
    is_known = table.columns[roles["subject"]].keys > 0
    kinds = number_rows(*_keys(table, roles, "subject", "group", "by", "cluster"))
    is_twice = (np.bincount(kinds)[kinds] > 1) & is_known
    return np.flatnonzero(kinds == kinds[is_twice.argmax()])[:2] if is_twice.any() else None


def pair_up(table: Table, roles: Roles, request: Request) -> tuple[Table, Roles]:
    """Make a row for each subject of a table that has a row for each of a subject's results.

    With more than two occasions there is a row for each subject and occasion, whose second
    result is that at the reference. If no subject has two rows, the groups are independent.
    """
    name, is_known = show(table.names[roles["subject"]]), table.columns[roles["subject"]].keys > 0
    who = number_rows(*_keys(table, roles, "subject", "by"))
    # Each cluster may number its own subjects, as the questions on a text are numbered.
    if "cluster" in roles and count_distinct(who, *_keys(table, roles, "group")) < len(table):
        who = number_rows(who, *_keys(table, roles, "cluster"))
    if np.bincount(who[is_known]).max(initial=0) < 2:
        if not request.per_subject:
            table = table.with_note(f"No {name} has two rows to be paired.")
        return table, {role: index for role, index in roles.items() if role != "subject"}
    if "cluster" in roles:
        _check_one_cluster(table, roles, who)
    for role in ("subject", "group"):
        if len(blank := np.flatnonzero(table.columns[roles[role]].keys == 0)):
            raise ValueError(
                f"{table.place(blank[0], roles[role])}: the {role} is missing, so the row cannot "
                "be paired. Fill it in, or delete the row"
            )
    occasions, outcomes = table.columns[roles["group"]], table.columns[roles["outcome"]]
    starts, firsts = first_rows(who), first_rows(occasions.keys)
    labels = [tidy_label(occasions[row]) for row in firsts]
    order = _reference_last(table, roles, labels, request.reference)
    labels = [labels[i] for i in order]
    check_shape(len(starts), len(labels))
    # The row of each occasion and subject, or -1. Each pair takes one of them and the reference's.
    places = np.zeros(int(who.max()) + 1, int)
    places[who[starts]] = np.arange(len(starts))
    rows = np.full((int(occasions.keys.max()) + 1, len(starts)), -1)
    rows[occasions.keys, places[who]] = np.arange(len(table))
    *others, reference = rows[occasions.keys[firsts[order]]]
    pairs = np.array([np.concatenate(others), np.tile(reference, len(others))])
    carried = {r: index for r, index in roles.items() if r not in ("subject", "group", "outcome")}
    paired = table.only(list(carried.values())).take(np.tile(starts, len(others)))
    # An absent result is not blank, since under `blank_fails` it would then be a failure.
    codes, cells = np.append(outcomes.codes, len(outcomes.cells)), [*outcomes.cells, "missing"]
    for heading, each in zip((" or ".join(labels[:-1]), labels[-1]), pairs, strict=True):
        paired = paired.with_column(heading, Column(codes[each], cells).take(np.arange(len(each))))
    if len(others) > 1:
        which = Column(np.repeat(np.arange(len(others)), len(starts)), labels[:-1])
        paired = paired.with_column(table.names[roles["group"]], which)
    paired = replace(paired, origins=pairs).with_note(f"Rows are paired by {name}.")
    new_roles = [*carried, "first", "second", "group"][: len(paired.names)]
    return paired, {role: index for index, role in enumerate(new_roles)}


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
