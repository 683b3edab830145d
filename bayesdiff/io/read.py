"""From a file to counts."""

from collections import Counter
from collections.abc import Mapping
from typing import Literal

import numpy as np

from ..data import Data, OneSample, Paired, TwoSample
from ..data.outcome_words import check_label, label_key
from ..support.validation import check_choice, show
from .delimited import delimited_grid
from .levels import check_strata, levels_of, two_groups
from .reading import Reading
from .records import Records, count_records, outcome_records
from .roles import assign_roles, unused_count_column
from .source import Grid, Source, load
from .table import Table
from .workbook import is_workbook, workbook_grid


def read(
    path: Source,
    *,
    group: str | Literal[False] | None = None,
    outcome: str | None = None,
    success: object = None,
    first: str | None = None,
    second: str | None = None,
    successes: str | None = None,
    trials: str | None = None,
    count: str | None = None,
    by: str | None = None,
    reference: object = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Reading:
    """Read counts from a CSV, TSV or xlsx file of subjects, of pairs or of counts.

    Columns and labels that are obvious need not be named. Where the file is ambiguous, a
    ``ValueError`` names the row, the column and the cause.

    Parameters
    ----------
    path
        A path, an open file, or "-" for standard input. At most 250 MB.
    group, outcome
        The columns of a file with a row per subject. A file without groups is one sample, and
        so is any file with ``group=False``.
    success
        The outcome that is a success. Not needed for 1/0, yes/no, true/false or
        positive/negative.
    first, second
        The columns of a file with a row per pair.
    successes, trials
        The columns of a file with a row of counts per `group`.
    count
        A column that says how many subjects or pairs each row stands for.
    by
        A column such as the site or the metric: one table for each of its labels.
    reference
        The second group (for pairs, the second column). By default the groups are in the order
        of their first appearance.
    sheet
        The sheet of a workbook that has several.
    encoding, decimal
        The text encoding and the decimal mark, "." or ",", where the file leaves them in doubt.

    Returns
    -------
    Reading
        The counts as ``.data``, with ``.groups``, ``.success``, ``.missing``, ``.by``,
        ``.strata`` and ``.notes``.

    Examples
    --------
    >>> from io import StringIO
    >>> bd.read(StringIO("group;successes;trials\\nA;18;35\\nB;27;41\\n"), reference="A")
    Data:    TwoSample(x1=27, n1=41, x2=18, n2=35)
    First:   B
    Second:  A
    Success: column 'successes' of column 'trials'
    Missing: 0 rows left out
    """
    columns = {
        "group": None if group is False else group,
        "outcome": outcome,
        "first": first,
        "second": second,
        "successes": successes,
        "trials": trials,
        "count": count,
        "by": by,
    }
    for option, name in (columns | {"sheet": sheet, "encoding": encoding}).items():
        if name is not None and not isinstance(name, str):
            raise TypeError(f"{option} must be a name, as a string; got {show(name)}")
    given = {role: check_label(role, name) for role, name in columns.items() if name is not None}
    success = None if success is None else check_label("success", success)
    reference = None if reference is None else check_label("reference", reference)
    decimal = None if decimal is None else check_choice("decimal", decimal, (".", ","))

    table = Table(_open(path, sheet, encoding), given.values())
    roles = assign_roles(table, given, success, grouped=group is not False)
    if "trials" not in roles:
        records = outcome_records(table, roles, success, reference, decimal)
    elif success is None:
        records = count_records(table, roles, decimal)
    else:
        raise ValueError("`success=` names an outcome, but this file has rows of counts")
    if not records.kept:
        raise ValueError(
            f"no row has a value in each of the columns {table.listed(roles.values())}"
        )
    return _assemble(table, roles, records, reference)


def _open(path: Source, sheet: str | None, encoding: str | None) -> Grid:
    content = load(path)
    if isinstance(content, bytes) and is_workbook(content):
        return workbook_grid(content, sheet)
    if sheet is not None:
        raise ValueError(f"`sheet=` is for xlsx workbooks, but this is text; got {show(sheet)}")
    return delimited_grid(content, encoding)


def _assemble(
    table: Table, roles: Mapping[str, int], records: Records, reference: str | None
) -> Reading:
    """Add the records up, by stratum and group."""
    in_order = sorted(records.kept + records.dropped)
    sizes: Counter[str] = Counter()
    for record in records.kept:
        sizes[label_key(record.group)] += 1 if "trials" in roles else record.counts[-1]
    groups = levels_of(
        (each.group, each.row) for each in in_order if label_key(each.group) in sizes
    )
    strata = levels_of((each.stratum, each.row) for each in records.kept)
    keys = [""]
    if "group" in roles:
        keys = two_groups(table, roles["group"], groups, sizes, reference)
    if "by" in roles:
        check_strata(table, roles["by"], len(strata))

    position = {key: index for index, key in enumerate(strata)}
    # Floats cannot wrap around, and are exact far past the largest count allowed.
    sums = np.zeros((len(keys), len(records.kept[0].counts), len(strata)))
    for _, group, stratum, added in records.kept:
        sums[keys.index(label_key(group)), :, position[label_key(stratum)]] += added
    counts = sums.reshape(-1, len(strata)) if "by" in roles else sums.ravel()

    data: Data
    if "first" in roles:
        labels = [table.names[roles[role]] for role in ("first", "second")]
        both, first_only, second_only, neither = counts
        if reference is not None and _is_first_column(table, roles, reference):
            labels, first_only, second_only = labels[::-1], second_only, first_only
        data = Paired(both=both, first_only=first_only, second_only=second_only, neither=neither)
    elif "group" in roles:
        data, labels = TwoSample(*counts), [groups[key].label for key in keys]
    elif reference is None:
        data, labels = OneSample(*counts), []
    else:
        raise ValueError("`reference=` picks a group, but there are none; name them with `group=`")

    notes = [*table.notes, *records.notes]
    if name := unused_count_column(table, roles):
        notes.append(f"Each row counts once; column {show(name)} is not used.")
    return Reading(
        data,
        tuple(labels),
        records.success,
        records.missing,
        table.names[roles["by"]] if "by" in roles else None,
        tuple(level.label for level in strata.values()) if "by" in roles else (),
        tuple(notes),
    )


def _is_first_column(table: Table, roles: Mapping[str, int], reference: str) -> bool:
    column = table.find("reference", reference)
    pair = (roles["first"], roles["second"])
    if column not in pair:
        raise ValueError(f"reference must be one of {table.listed(pair)}; got {show(reference)}")
    return column == pair[0]
