"""Each shape of file as records: rows of subjects or of pairs, and rows of counts."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache

from ..data.outcome_words import is_missing, label_key, outcome_key, split_outcomes, tidy_label
from ..support.validation import show
from .levels import Record
from .names import TOTALS, name_key
from .numbers import decimal_mark, parse_count
from .table import Entry, Table


@dataclass
class Records:
    success: str
    kept: list[Record] = field(default_factory=list)
    #: Rows left out. They have no counts, but a group may first appear in one.
    dropped: list[Record] = field(default_factory=list)
    missing: int = 0
    notes: list[str] = field(default_factory=list)

    def drop(self, record: Record, rows: int, place: str, cell: str) -> None:
        if not self.missing:
            self.notes.append(f"The first missing value is {show(tidy_label(cell))} in {place}.")
        self.missing += rows
        self.dropped.append(record)


def _tally(table: Table, roles: Mapping[str, int]) -> list[tuple[dict[str, str], Entry]]:
    entries = table.tally(list(roles.values()), without_totals="trials" not in roles)
    return [(dict(zip(roles, entry.cells, strict=True)), entry) for entry in entries]


def _record(cells: Mapping[str, str], row: int, *counts: int) -> Record:
    return Record(row, cells.get("group", ""), cells.get("by", ""), counts)


def outcome_records(
    table: Table,
    roles: Mapping[str, int],
    success: str | None,
    reference: str | None,
    decimal: str | None,
) -> Records:
    """Return (successes, trials) for subjects, and the four cells for pairs."""
    entries, key_of = _tally(table, roles), cache(outcome_key)
    results = ["outcome"] if "outcome" in roles else ["first", "second"]
    places: dict[str, str] = {}
    frequency: Counter[str] = Counter()
    for cells, entry in entries:
        for role in results:
            if (key := key_of(cells[role])) not in places:
                places[key] = table.place(entry.first_row, roles[role])
            frequency[key] += entry.rows
    meanings = split_outcomes({key: places[key] for key, _ in frequency.most_common()}, success)
    successes = " or ".join(show(key) for key in sorted(meanings) if meanings[key])
    failures = " or ".join(show(key) for key in sorted(meanings) if not meanings[key])
    columns = " and ".join(show(table.names[roles[role]]) for role in results)
    records = Records(
        f"{successes} in {columns}" if successes else f"none; all are {failures} in {columns}"
    )
    if "count" in roles:
        decimal = decimal or decimal_mark(cells["count"] for cells, _ in entries)

    def is_absent(role: str, cell: str) -> bool:
        if role in results:
            return key_of(cell) not in meanings
        is_reference = role == "group" and reference and label_key(cell) == label_key(reference)
        return role != "count" and is_missing(key_of(cell)) and not is_reference

    for cells, (_, row, rows) in entries:
        if absent := next((role for role in cells if is_absent(role, cells[role])), None):
            records.drop(_record(cells, row), rows, table.place(row, roles[absent]), cells[absent])
            continue
        subjects = rows
        if "count" in roles:
            place = table.place(row, roles["count"])
            subjects *= parse_count(cells["count"], place, decimal, table.grid.separator)
        found = tuple(meanings[key_of(cells[role])] for role in results)
        if len(found) == 1:
            shares = [found[0], True]
        else:
            shares = [found == (a, b) for a in (True, False) for b in (True, False)]
        records.kept.append(_record(cells, row, *(subjects * share for share in shares)))
    return records


def count_records(table: Table, roles: Mapping[str, int], decimal: str | None) -> Records:
    """Return (successes, trials) for each row of counts, leaving out totals."""
    entries, parts = _tally(table, roles), ("successes", "trials")
    decimal = decimal or decimal_mark(cells[part] for cells, _ in entries for part in parts)
    records = Records(" of ".join(f"column {show(table.names[roles[part]])}" for part in parts))
    found = []
    for cells, (_, row, rows) in entries:
        if all(is_missing(label_key(cells[part])) for part in parts):
            place = table.place(row, roles["successes"])
            records.drop(_record(cells, row), rows, place, cells["successes"])
            continue
        x, n = (
            parse_count(cells[part], table.place(row, roles[part]), decimal, table.grid.separator)
            for part in parts
        )
        if x > n:
            raise ValueError(
                f"{table.place(row, roles['successes'])}: successes must be at most the trials; "
                f"got {x:,} of {n:,}"
            )
        if rows > 1:
            raise ValueError(_repeated(f"row {row:,} comes {rows:,} times", roles))
        found.append(_record(cells, row, x, n))
    totals = _totals(table, roles, found)
    records.notes += [f"Left out as totals: row {', '.join(map(str, totals))}."] * bool(totals)
    records.kept = [record for record in found if record.row not in totals]
    seen: dict[tuple[str, str], int] = {}
    for record in records.kept:
        first = seen.setdefault((label_key(record.group), label_key(record.stratum)), record.row)
        if first != record.row:
            group = f"group {show(tidy_label(record.group))}" if "group" in roles else "one sample"
            cause = f"rows {first:,} and {record.row:,} both give counts for {group}"
            raise ValueError(_repeated(cause, roles))
    return records


def _repeated(cause: str, roles: Mapping[str, int]) -> str:
    # Adding such rows up would pool sites or metrics unasked.
    options = " or ".join(f"`{role}=`" for role in ("group", "by") if role not in roles)
    return f"{cause}. Keep one" + (f", or tell them apart with {options}" if options else "")


def _totals(table: Table, roles: Mapping[str, int], found: list[Record]) -> dict[int, None]:
    """Return the rows that are labelled as totals, or not at all, and that do add up others."""

    def labels(record: Record) -> list[str | None]:
        """None stands for "every label"."""
        cells = {"group": record.group, "by": record.stratum}
        return [
            None if role in roles and name_key(cell) in {"", *TOTALS} else label_key(cell)
            for role, cell in cells.items()
        ]

    parts: dict[tuple[str | None, ...], list[tuple[int, ...]]] = {}
    for record in found:
        group, stratum = labels(record)
        if None not in (group, stratum):
            for key in ((None, stratum), (group, None), (None, None)):
                parts.setdefault(key, []).append(record.counts)
    totals: dict[int, None] = {}
    for record in found:
        if None not in (pattern := tuple(labels(record))):
            continue
        added = parts.get(pattern, [])
        sums = tuple(map(sum, zip(*added, strict=True)))
        role, cell = ("group", record.group) if pattern[0] is None else ("by", record.stratum)
        place = table.place(record.row, roles[role])
        may_be_label = name_key(cell) in ("all", "overall")  # ALL is also a leukaemia.
        if len(added) > may_be_label and sums == record.counts:
            totals[record.row] = None
        elif not tidy_label(cell):
            raise ValueError(f"{place}: the label is missing")
        elif len(added) > 1 and not may_be_label:
            raise ValueError(
                f"{place}: the totals {record.counts[0]:,} of {record.counts[1]:,} differ from "
                f"the sum of the other rows, {sums[0]:,} of {sums[1]:,}"
            )
    return totals
