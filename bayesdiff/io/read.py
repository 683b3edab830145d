"""From a file or a data frame to counts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

from ..data import OneSample, TwoSample, flatten
from ..data.outcome_words import obvious_meaning, outcome_key
from ..support.notices import warn
from .counting import reshape
from .counting.assemble import Sums
from .counting.count_rows import check_labels, count_records
from .counting.outcome_rows import outcome_records, score_agreement, score_outcomes, sized_rows
from .counting.records import Cells, Records
from .guessing import layout, pairing, repeats, totals, wrong_columns
from .guessing.clues import Doubt, weigh
from .guessing.clustering import Clusters
from .guessing.double_counting import doubt_about_pooling, doubts_about_adding
from .guessing.frequencies import Frequencies
from .guessing.roles import assign_roles, choose_reference, note_on_order
from .opening import as_argument, open_table
from .reading import Reading
from .request import TALLIES, Request, check_request
from .sources.decoding import GUESSED
from .sources.source import Source
from .table import Roles, Table


def read(
    path: Source | Any,
    *,
    group: str | Literal[False] | None = None,
    outcome: str | Sequence[str] | None = None,
    success: object = None,
    first: str | None = None,
    second: str | None = None,
    truth: str | None = None,
    successes: str | Sequence[str] | None = None,
    trials: str | Sequence[str] | None = None,
    failures: str | Sequence[str] | None = None,
    count: str | Sequence[str] | Literal[False] | None = None,
    subject: str | Literal[False] | None = None,
    per_subject: Literal["any", "first", "last"] | None = None,
    cluster: str | Sequence[str] | Literal[False] | None = None,
    by: str | Sequence[str] | None = None,
    where: Mapping[str, object] | None = None,
    reference: object = None,
    rest_fail: bool = False,
    blank_fails: bool | None = None,
    add_rows: bool = False,
    sheet: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Reading:
    r"""Read counts from a file or a data frame of subjects, of pairs or of counts.

    Columns and labels that are obvious need not be named. Where the table leaves doubt, a
    ``ValueError`` names the cause and the options that settle it. A slight doubt is a warning.

    Parameters
    ----------
    path : path, file, DataFrame or list of these
        A path, an open file, "-" for standard input, or a pandas or polars DataFrame. A file may
        be text, xlsx, JSON, Parquet, Stata, SPSS or SAS, also in gzip, of at most 250 MB when
        unpacked. A list is stacked, with the files' names in a new column "file". They are the
        groups, unless `group` is given.
    group : str or False, optional
        The column of groups. A table without one is one sample, and so is any with False.
    outcome : str or list of str, optional
        The column of outcomes, where a row is a subject. Several columns are a group each.
    success : label or list of labels, optional
        The outcomes that are successes. Not needed for 1/0, yes/no, true/false or
        positive/negative.
    first, second : str, optional
        The two columns of outcomes, where a row is a pair.
    truth : str, optional
        The column of a reference standard or of true classes. A success is then an outcome that
        agrees with it, which gives accuracy. With the same column as `by`, the strata give
        sensitivity and specificity.
    successes, trials, failures : str or list of str, optional
        Any two of these columns give a row of counts. `successes` may also hold "7/20", "7 (35%)"
        or rates. With a column for each group, as in ``["ai", "ci"]``, each row is a table.
    count : str, list of str or False, optional
        The column that says how many subjects or pairs each row stands for; False says that each
        is one. Several columns make a crosstab: their names are the groups beside `outcome`,
        the second results beside `first`, and otherwise the outcomes.
    subject : str or False, optional
        The column that identifies subjects. Their rows in different groups are paired. False
        says that no subject has two rows.
    per_subject : {"any", "first", "last"}, optional
        How a `subject`'s rows in one group and stratum become one outcome: a success if any is
        one, or the first or the last that is not missing, in the order of the rows.
    cluster : str, list of str or False, optional
        The column that identifies clusters, such as patients with several lesions. The counts
        then carry an estimated design effect. If each arm numbers its own clusters, name both
        columns, as in ``["arm", "litter"]``. False says that there are no clusters.
    by : str or list of str, optional
        Columns such as the site or the metric: one table for each label, or each combination.
    where : dict, optional
        The rows to keep: for each column, a label or a list of labels. None matches a blank.
    reference : label, optional
        The second group (for pairs, the second column). By default the groups are in the order
        of their first appearance. With three or more, there is a table for each against it.
    rest_fail : bool, default False
        Whether every outcome that is neither a success nor missing is a failure.
    blank_fails : bool, optional
        Whether a blank outcome is a failure, or else missing. Needed only for a column that has
        nothing but successes and blanks.
    add_rows : bool, default False
        Whether to add up the rows of counts of each group.
    sheet : str or list of str, optional
        The sheet of a workbook that has several. A list is stacked like a list of files, with
        the names in a new column "sheet".
    encoding : str, optional
        The text encoding, where the file leaves it in doubt.
    decimal : {".", ","}, optional
        The decimal mark, where the file leaves it in doubt.

    Returns
    -------
    Reading
        The counts as ``.data``, with what they mean and an account of every row.

    See Also
    --------
    TwoSample.from_observations : Count two lists of outcomes.
    analyze : The whole analysis of a reading.

    References
    ----------
    Rao and Scott (1992). A simple method for the analysis of clustered binary data. Biometrics 48,
    577.

    Korn and Graubard (1998). Confidence intervals for proportions with small expected number of
    positive counts estimated from survey data. Survey Methodology 24, 193.

    Examples
    --------
    >>> from io import StringIO
    >>> text = "group;successes;trials\nA;18;35\nB;27;41\nC;20;38\n"
    >>> bd.read(StringIO(text), where={"group": ["A", "B"]}, reference="A")
    Data:    TwoSample(x1=27, n1=41, x2=18, n2=35)
    First:   B
    Second:  A
    Success: column 'successes' of column 'trials'
    Rows:    2 of 3 used; left out: 1 not selected
    """
    return read_request(path, check_request(locals()))


def read_request(source: Any, request: Request) -> Reading:
    """Do the work of `read`, whose keywords have been checked."""
    table = open_table(source, request)
    try:
        request = _with_parts_as_groups(table, request)
        table = layout.fill_filters(table, request.where)
        # Selecting here lets go of the whole table, which may be large, before the counting.
        table = reshape.select(table, request.where, request.named_columns)
        reading = _count(table, request)
    except ValueError as error:
        guess = next((note for note in table.notes if note.startswith(GUESSED)), None)
        if guess is None:
            raise
        raise ValueError(f"{error}. {guess.removesuffix('.')}") from None
    keywords = dict(request.keywords)
    if len(reading.groups) > 2:
        keywords.setdefault("reference", reading.groups[-1])
    arguments = [as_argument(source), *(f"{name}={value!r}" for name, value in keywords.items())]
    vars(reading)["_call"] = f"bd.read({', '.join(arguments)})"
    for warning in reading._warnings:
        warn(warning)
    return reading


def read_trials(path: Source) -> tuple[OneSample, str]:
    """Return the counts of earlier trials, one a row, and in words where they stand.

    Of trials with two arms, the counts are the control's.
    """
    reading = read_request(path, replace(check_request({"group": False}), row_by_row=True))
    data = flatten(reading.data)
    if isinstance(data, TwoSample):
        return OneSample(data.x2, data.n2), f"column {reading.groups[1]!r}"
    assert isinstance(data, OneSample)
    return data, reading.success


def _with_parts_as_groups(table: Table, request: Request) -> Request:
    """Make the names of several files or sheets the groups, unless something else is."""
    if table.parts is None:
        return request
    columns, name = request.columns, table.names[-1]
    groups_across = any(len(columns.get(role, ())) > 1 for role in ("outcome", *TALLIES)) or (
        "outcome" in columns and len(columns.get("count", ())) > 1
    )
    # Clusters may be numbered within each file, and the files still be the groups.
    taken = [
        each
        for role, names in columns.items()
        if role != "cluster" or len(names) == 1
        for each in names
    ]
    is_taken = any(len(table.names) - 1 in table.matches(each) for each in taken)
    if groups_across or is_taken or {*columns, *request.denied} & {"group", "first", "second"}:
        return request
    return replace(request, columns={**columns, "group": (name,)})


def _count(table: Table, request: Request) -> Reading:
    """Take a table through the core, asking the other layer for guesses and doubts on the way."""
    try:
        table, roles = assign_roles(table, request)
    except ValueError as error:
        raise ValueError(f"{error}{repeats.advise_filter(table, request)}") from None
    _check_options_apply(roles, request)
    if roles.keys() & {*TALLIES, "count"}:
        table = layout.without_uncalculated_totals(table, roles)
    elif not table.stacked:
        table = layout.without_last_total(table)
    table.refuse_faults(roles.values())
    table, roles = reshape.join_strata(layout.fill_labels(table, roles), roles)
    table = reshape.nest_clusters(table, roles, request.columns.get("cluster", ()))
    warnings = weigh(_doubts(table, roles, request))
    if "cluster" in roles:
        table = reshape.without_blank(table, roles["cluster"])
    truth = table.names[roles["truth"]] if "truth" in roles else None
    is_by_truth = "truth" in roles and roles["truth"] == roles.get("by")
    success, wanted = "", set(map(outcome_key, request.success))
    if truth or request.per_subject:
        table, success = (score_agreement if truth else score_outcomes)(table, roles, request)
        roles = {role: column for role, column in roles.items() if role != "truth"}
        # From here on the outcomes are 1 and 0.
        request = replace(request, success=(), rest_fail=False, blank_fails=False)
    if request.per_subject:
        table = reshape.one_per_subject(table, roles, request.per_subject)
    unpaired = table, roles
    if "subject" in roles:
        if (rows := reshape.repeats_in_group(table, roles)) is not None:
            repeats.refuse_repeats(table, roles, request, rows)
        table, roles = reshape.pair_up(table, roles, request)
    sums = Sums(*_records(table, roles, request), roles.get("cluster"))
    warnings += weigh(doubts_about_adding(sums, request))
    reference = choose_reference(sums, request)
    totals.warn_of_total_label(sums)
    reading = sums.reading(reference)
    order = note_on_order(reading.groups, request)
    reading = replace(
        reading,
        notes=(*reading.notes, order) if order else reading.notes,
        success=success or reading.success,
        measures=_measures(reading.strata, wanted) if is_by_truth else (),
    )
    vars(reading).update(
        _cluster=table.names[roles["cluster"]] if "cluster" in roles else None,
        _truth=truth,
        _control_first=order,
        _warnings=tuple(dict.fromkeys(table.warnings + warnings + sums.records.warnings)),
    )
    if doubt := doubt_about_pooling(sums, *unpaired, request):
        vars(reading).update(_overlap=doubt.message, _overlap_is_strong=doubt.is_strong)
    return reading


def _check_options_apply(roles: Roles, request: Request) -> None:
    for option in ("success", "rest_fail", "blank_fails"):
        if getattr(request, option) and roles.keys() & TALLIES:
            raise ValueError(
                f"`{option}=` is about outcomes, but this table has rows of counts. Choose their "
                "columns with `successes=`, and `trials=` or `failures=`"
            )


def _doubts(table: Table, roles: Roles, request: Request) -> Iterator[Doubt]:
    """Yield the doubts about reading a table's columns in these roles."""
    case = table, roles, request
    yield from wrong_columns.GuessedOutcome(*case).doubts()
    yield from wrong_columns.MiscastColumns(*case).doubts()
    yield from Frequencies(*case).doubts()
    yield from wrong_columns.UnusedColumns(*case).doubts()
    yield from repeats.MixedEndpoints(*case).doubts()
    yield from pairing.PairedColumns(*case).doubts()
    # Repeated subjects are clusters too, and one doubt about them is enough.
    yield from list(repeats.RepeatedSubjects(*case).doubts()) or Clusters(*case).doubts()
    yield from pairing.MatchedGroups(*case).doubts()


def _records(table: Table, roles: Roles, request: Request) -> tuple[Cells, Records]:
    """Return what the rows add to the counts, without the rows of totals."""
    roles = {role: column for role, column in roles.items() if role != "cluster"}
    has_tallies = bool(roles.keys() & TALLIES)
    if "count" in roles or (has_tallies and request.adds_rows):
        roles |= totals.margin_columns(table, roles)
    cells = Cells(table, roles, request.decimal)
    if has_tallies:
        records = count_records(cells, request)
        totals.set_totals_aside(cells, records, request)
        check_labels(cells, records)
        return cells, records
    sized = sized_rows(cells)
    if "count" in roles:
        totals.set_totals_aside(cells, sized, request)
        if all(each.entry.rows == 1 for each in sized.kept if each.counts):
            totals.check_unnamed_totals(cells, [each for each in sized.kept if each.counts])
    records = outcome_records(cells, sized, request)
    if roles.keys() >= {"count", "outcome"}:
        totals.warn_of_total_outcome(cells, records)
    return cells, records


def _measures(truths: Sequence[str], positives: set[str]) -> tuple[str, ...]:
    """Return what agreement is called in each stratum of the truth, if that is known."""
    keys = list(map(outcome_key, truths))
    sides = [key in positives if positives else obvious_meaning(key) for key in keys]
    if None in sides or len(set(sides)) < len(sides):
        return ()
    return tuple("sensitivity" if side else "specificity" for side in sides)
