"""Rows of counts as records."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import pairwise

from ...data.outcome_words import is_missing, label_key, tidy_label
from ...support.validation import show
from ..column import count_distinct
from ..doubts.structure import may_identify
from ..names import MEASURE_WORDS, names_rates, words_of
from ..numbers import parse_rate, parts_of
from ..request import TALLIES, Request, say
from ..table import MOST_COLUMNS, Entry, Table
from .from_rates import counts_at, decimals_of, holds_rates, successes_at_rates
from .records import Cells, Record, Records
from .totals import check_unnamed_totals, margin_columns, without_totals


def count_records(table: Table, roles: Mapping[str, int], request: Request) -> Records:
    """Return (successes, trials) for each row of counts, leaving out totals."""
    margins = margin_columns(table, roles) if request.add_rows else {}
    cells, parts = Cells(table, {**roles, **margins}, request.decimal), roles.keys() & TALLIES
    records, entries = Records(_describe(table, roles)), []
    lead = "successes" if "successes" in roles else "failures"
    for entry in cells.entries:
        if all(is_missing(entry.cells[part].strip().lower()) for part in parts):
            records.drop(entry, cells.place(entry, lead), entry.cells[lead])
        else:
            entries.append(entry)
    if entries and holds_rates(cells):
        successes = successes_at_rates(cells, entries, records, "successes" in request.columns)
        counts = list(zip(successes, (cells.count(e, "trials") for e in entries), strict=True))
    else:
        counts = [_counts(cells, entry, records) for entry in entries]
    found = [
        Record(entry, (entry.rows * x, entry.rows * n))
        for entry, (x, n) in zip(entries, counts, strict=True)
    ]
    literal = [label_key(request.reference)] if request.reference else []
    records.kept = without_totals(cells, found, records, literal)
    key_of = cache(label_key)
    alike: dict[tuple[str, str], list[Record]] = {}
    for record in records.kept:
        for role in sorted(roles.keys() & {"group", "by"}):
            if not key_of(record.label(role)):
                raise ValueError(f"{cells.place(record.entry, role)}: the label is missing")
        labels = key_of(record.label("group")), key_of(record.label("by"))
        alike.setdefault(labels, []).append(record)
    if several := [rows for rows in alike.values() if len(rows) > 1 or rows[0].entry.rows > 1]:
        _check_sums(cells, several, records, request)
    return records


def _describe(table: Table, roles: Mapping[str, int]) -> str:
    def columns(role: str) -> str:
        names = table.stacked.get(roles[role], [table.names[roles[role]]])
        return f"column{'s' * (len(names) > 1)} {' and '.join(map(show, names))}"

    if "successes" not in roles:
        return f"{columns('trials')} less {columns('failures')}"
    if "trials" in roles:
        return f"{columns('successes')} of {columns('trials')}"
    return columns("successes") + (f" against {columns('failures')}" if "failures" in roles else "")


def _counts(cells: Cells, entry: Entry, records: Records) -> tuple[int, int]:
    """Return a row's successes and trials, from whichever of its cells give them."""
    found = {r: cells.count(entry, r) for r in ("trials", "failures") if r in cells.roles}
    sizes = [found["trials"]] if "trials" in found else []
    if "successes" not in cells.roles:
        if found["failures"] > sizes[0]:
            raise ValueError(
                f"{cells.place(entry, 'failures')}: failures must be at most the trials; got "
                f"{found['failures']:,} of {sizes[0]:,}"
            )
        return sizes[0] - found["failures"], sizes[0]
    parts = parts_of(entry.cells["successes"])
    x = cells.count(entry, "successes", parts.number)
    sizes += [x + found["failures"]] if "failures" in found else []
    sizes += [cells.count(entry, "successes", parts.trials)] if parts.trials else []
    if len(set(sizes)) != 1:
        got = " and ".join(f"{n:,}" for n in sizes) or f"only {show(entry.cells['successes'])}"
        raise ValueError(
            f"{cells.place(entry, 'successes')}: the row must give one number of trials; got {got}"
        )
    if x > (n := sizes[0]):
        raise ValueError(
            f"{cells.place(entry, 'successes')}: successes must be at most the trials; got {x:,} "
            f"of {n:,}" + ". Name a column of failures with `failures=`" * ("trials" in found)
        )
    if parts.percent and not records.warnings:
        place = cells.place(entry, "successes")
        rate = parse_rate(parts.percent, place)
        fit = counts_at(rate, decimals_of(rate), 100, n)
        if not fit.start - 1 <= x <= fit.stop:
            records.warnings.append(
                f"{place}: {x:,} of {n:,} is not {rate}%, so the percentage is of other trials "
                "than those that are read"
            )
    return x, n


def _check_sums(
    cells: Cells, several: Sequence[list[Record]], records: Records, request: Request
) -> None:
    """Rows of one group are added only on request, and only if they seem to be other subjects."""
    table, roles, rows = cells.table, cells.roles, several[0]
    apart = _column_that_parts(cells) if "by" not in roles else None
    by = say(by=table.names[apart]) if apart is not None else "`by=`"
    if {"trials", "successes"} <= roles.keys() and all(
        sorted(record.counts[0] for record in each) == [0, 1] for each in several
    ):
        way = say(outcome=table.names[roles["successes"]], count=table.names[roles["trials"]])
        if not request.add_rows or (len(several) > 1 and apart is None):
            raise ValueError(
                f"each group has a row with a 1 and a row with a 0 in "
                f"{show(table.names[roles['successes']])}. If that is the outcome, use {way}"
                + f"; if they are counts, tell the rows apart with {by}, or add `add_rows=True`"
                * (apart is not None)
            )
    overlap = _overlap(cells, several, apart)
    if request.add_rows:
        check_unnamed_totals(cells, records.kept)
        if overlap:
            records.warnings.append(f"the rows are added up, but {overlap}")
        return
    numbers = [table.numbers[record.entry.row] for record in rows]
    group = (
        f"group {show(tidy_label(rows[0].label('group')))}" if "group" in roles else "one sample"
    )
    cause = f"row {numbers[0]:,} comes {rows[0].entry.rows:,} times"
    if len(rows) > 1 and rows[0].entry.rows == 1:
        cause = f"rows {numbers[0]:,} and {numbers[1]:,} both give counts for {group}"
    ways = ["`group=`"] * ("group" not in roles) + [by] * ("by" not in roles)
    advice = "Keep one" + (f", or tell them apart with {' or '.join(ways)}" if ways else "")
    if overlap:
        raise ValueError(f"{cause}, and {overlap}. {advice}")
    raise ValueError(f"{cause}. {advice}. If they count different subjects, add `add_rows=True`")


def _column_that_parts(cells: Cells) -> int | None:
    """Return a column, such as the date or the site, that gives each group one row a label."""
    table = cells.table
    groups = [table.columns[cells.roles["group"]].keys] if "group" in cells.roles else []
    used = [column for role, column in cells.roles.items() if not role.startswith("margin")]
    for column in table.free(used)[:MOST_COLUMNS]:
        keys = table.columns[column].keys
        is_shared = not groups or count_distinct(keys) < len(table)
        is_label = not names_rates(table.names[column])
        if is_label and is_shared and count_distinct(keys, *groups) == len(table):
            return column
    return None


def _overlap(cells: Cells, several: Sequence[list[Record]], apart: int | None) -> str | None:
    """Say why the rows of a group may count the same subjects."""
    table = cells.table
    words = {word for column in cells.roles.values() for word in words_of(table.names[column])}

    def is_running(rows: list[Record]) -> bool:
        steps = [(b.counts[0] - a.counts[0], b.counts[1] - a.counts[1]) for a, b in pairwise(rows)]
        return all(0 <= x <= n > 0 for x, n in steps) or all(0 >= x >= n < 0 for x, n in steps)

    if words & {"cumulative", "cum", "running"} or (
        sum(len(rows) - 1 for rows in several) >= 6
        and all(len(rows) > 2 and is_running(rows) for rows in several)
    ):
        return "they look like running totals, of which only the last counts"
    sizes = [{record.counts[1] // record.entry.rows for record in rows} for rows in several]
    is_one_size = all(len(each) == 1 for each in sizes) and set.union(*sizes) != {1}
    is_measure = apart is not None and words_of(table.names[apart]) & MEASURE_WORDS
    if is_measure or (is_one_size and len(set.union(*sizes)) > 1):
        return "they look like several results of the same subjects"
    subjects = [i for i in table.free(cells.roles.values()) if may_identify(table, i)]
    if (
        subjects
        and set.union(*sizes) != {1}
        and words_of(table.names[subjects[0]]) - {"id", "name"}
    ):
        return f"the trials of one {show(table.names[subjects[0]])} may not be independent"
    return None
