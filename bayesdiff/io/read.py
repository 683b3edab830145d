"""From a file or a data frame to counts."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from ..support.notices import warn
from ..support.validation import show
from .assemble import assemble
from .column import number_rows
from .counting.count_rows import count_records
from .counting.outcome_rows import outcome_records
from .doubts.guard import judge
from .doubts.repeats import overlap_of_strata
from .layouts.reshape import fill_down, pair_up, without_last_total
from .layouts.roles import assign_roles
from .reading import Reading
from .request import TALLIES, Request, check_request
from .sources.decoding import GUESSED
from .sources.delimited import delimited_grid
from .sources.frames import frame_table, is_frame
from .sources.grids import grid_table
from .sources.source import Source, load
from .sources.typed_files import typed_format, typed_table
from .sources.workbook import is_workbook, workbook_grid
from .table import Table


def read(
    path: Source | Any,
    *,
    group: str | Literal[False] | None = None,
    outcome: str | Sequence[str] | None = None,
    success: object = None,
    first: str | None = None,
    second: str | None = None,
    successes: str | Sequence[str] | None = None,
    trials: str | Sequence[str] | None = None,
    failures: str | Sequence[str] | None = None,
    count: str | Sequence[str] | Literal[False] | None = None,
    subject: str | Literal[False] | None = None,
    by: str | None = None,
    reference: object = None,
    rest_fail: bool = False,
    blank_fails: bool | None = None,
    add_rows: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Reading:
    """Read counts from a file or a data frame of subjects, of pairs or of counts.

    Columns and labels that are obvious need not be named. Where the table leaves doubt, a
    ``ValueError`` names the cause and the options that settle it. A slight doubt is a warning.

    Parameters
    ----------
    path
        A path, an open file, "-" for standard input, or a pandas or polars DataFrame. A file may
        be text, xlsx, Parquet, Stata or SAS, also in gzip, of at most 250 MB when unpacked.
    group, outcome
        The columns of a table with a row per subject. One without groups is one sample, and so
        is any with ``group=False``. Several columns of outcomes are a group each.
    success
        The outcome that is a success, or a list of several. Not needed for 1/0, yes/no,
        true/false or positive/negative.
    first, second
        The columns of a table with a row per pair.
    successes, trials, failures
        Any two give a row of counts per `group`. `successes` may also hold "7/20", "7 (35%)" or
        rates. With a column for each group, as in ``("ai", "ci")``, each row is a table.
    count
        A column that says how many subjects or pairs each row stands for; False says that each
        is one. Several columns make a crosstab: their names are the groups beside `outcome`,
        the second results beside `first`, and otherwise the outcomes.
    subject
        A column that tells which rows are one subject's, one for each `group`: they are paired.
        False says that no subject has two rows.
    by
        A column such as the site or the metric: one table for each of its labels.
    reference
        The second group (for pairs, the second column). By default the groups are in the order
        of their first appearance. With three or more, there is a table for each against it.
    rest_fail
        Whether every outcome that is neither a success nor missing is a failure.
    blank_fails
        Whether a blank outcome is a failure, or else missing. Needed only for a column that has
        nothing but successes and blanks.
    add_rows
        Whether to add up the rows of counts of each group.
    sheet
        The sheet of a workbook that has several.
    encoding, decimal
        The text encoding and the decimal mark, "." or ",", where the file leaves them in doubt.

    Returns
    -------
    Reading
        The counts as ``.data``, with ``.groups``, ``.success``, ``.missing``, ``.by``,
        ``.strata`` and ``.notes``; also as ``.stratified`` and as ``.arms``.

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
    return fulfil(path, check_request(locals()))


def fulfil(source: Any, request: Request) -> Reading:
    table = _open(source, request)
    try:
        reading, doubts = _count(table, request)
    except ValueError as error:
        guess = next((note for note in table.notes if note.startswith(GUESSED)), None)
        if guess is None:
            raise
        raise ValueError(f"{error}. {guess.removesuffix('.')}") from None
    for doubt in dict.fromkeys(doubts):
        warn(doubt)
    return reading


def _open(source: Any, request: Request) -> Table:
    content = None if is_frame(source) else load(source)
    asked = [name for names in request.columns.values() for name in names]
    if isinstance(content, bytes) and is_workbook(content):
        return grid_table(workbook_grid(content, request.sheet), asked)
    if request.sheet is not None:
        raise ValueError(
            f"`sheet=` is for xlsx workbooks, and this is none; got {show(request.sheet)}"
        )
    if content is None:
        return frame_table(source)
    if isinstance(content, bytes) and (kind := typed_format(content)):
        return typed_table(content, kind, request.encoding)
    return grid_table(delimited_grid(content, request.encoding), asked)


def _count(table: Table, request: Request) -> tuple[Reading, list[str]]:
    """Return the reading, and the doubts about it that are too slight to refuse it."""
    table, roles = assign_roles(table, request)
    has_tallies = bool(roles.keys() & TALLIES)
    _check_options_apply(request, has_tallies)
    if not has_tallies and "count" not in roles and not table.stacked:
        table = without_last_total(table)
    table = fill_down(table, roles)
    doubts = judge(table, roles, request)
    if "subject" in roles:
        table, roles = _match(table, roles, request)
    records = (count_records if has_tallies else outcome_records)(table, roles, request)
    reading = assemble(table, roles, records, request)
    if overlap := overlap_of_strata(table, roles, request, reading.strata):
        vars(reading)["_overlap"] = overlap
    return reading, doubts + records.warnings


def _check_options_apply(request: Request, has_tallies: bool) -> None:
    about_outcomes = {
        "success": request.success,
        "rest_fail": request.rest_fail,
        "blank_fails": request.blank_fails,
    }
    for option, value in about_outcomes.items():
        if value and has_tallies:
            raise ValueError(
                f"`{option}=` is about outcomes, but this table has rows of counts. Choose their "
                "columns with `successes=`, and `trials=` or `failures=`"
            )


def _match(table: Table, roles: dict[str, int], request: Request) -> tuple[Table, dict[str, int]]:
    """Pair the rows of each subject. If no subject has two, the groups are independent."""
    subjects, *strata = (table.columns[roles[r]].keys for r in ("subject", "by") if r in roles)
    if np.bincount(number_rows(subjects, *strata)[subjects > 0]).max(initial=0) < 2:
        table.notes.append(f"No {show(table.names[roles['subject']])} has two rows to be paired.")
        return table, {role: column for role, column in roles.items() if role != "subject"}
    if not roles.keys() >= {"group", "outcome"}:
        raise ValueError("`subject=` needs `group=`: the column that tells a subject's rows apart")
    return pair_up(table, roles, request)
