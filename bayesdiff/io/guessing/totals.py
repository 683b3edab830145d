"""Rows of totals, which would count their subjects twice."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache

from ...data.outcome_words import is_missing, label_key, tidy_label
from ...support.validation import show
from ..counting.assemble import Sums
from ..counting.records import Cells, Record, Records, is_label
from ..names import TOTALS, name_key, words_of
from ..request import RESULTS, Request
from ..table import MOST_COLUMNS, Table

_MOST_LABELS = 20_000


def _says_total(cell: str) -> bool:
    """Return True for "Total", and for subtotals such as "North Total" or "Subtotal (95% CI)"."""
    if cell.isdigit():
        return False
    return name_key(cell) in TOTALS or bool(words_of(cell) & {"total", "subtotal"})


def _label_roles(cells: Cells) -> list[str]:
    """Return the roles that label a row. Of joined strata, each column may mark its own totals."""
    roles = [role for role in cells.roles if is_label(role) or role in RESULTS]
    roles.sort(key=lambda role: (role in RESULTS, role != "group"))
    return [role for role in roles if role != "by" or "by 1" not in roles]


def margin_columns(table: Table, roles: Mapping[str, int]) -> dict[str, int]:
    """Return, under made-up roles, the unused columns in which a label may mark a total."""
    return {
        f"margin {i}": i
        for i in table.others(roles.values())[:MOST_COLUMNS]
        if table.columns[i].distinct <= _MOST_LABELS
        and any(
            _says_total(cell) or is_missing(label_key(cell))
            for cell in table.columns[i].cells
            if not cell.isdigit()
        )
    }


def _sum(records: Sequence[Record]) -> tuple[int, ...]:
    return tuple(map(sum, zip(*(record.counts for record in records), strict=True)))


def set_totals_aside(cells: Cells, records: Records, request: Request) -> None:
    """Move to the totals each row that is the sum of others, and is labelled so or not at all."""
    literal = {label_key(label) for label in (*request.success, request.reference) if label}
    used, found = _label_roles(cells), [record for record in records.kept if record.counts]
    margins = [role for role in cells.roles if role.startswith("margin")]
    key_of = cache(label_key)

    def is_mark(cell: str, may_be_blank: bool) -> bool:
        key = key_of(cell)
        return key not in literal and (_says_total(cell) or (may_be_blank and key in ("", "null")))

    marking = {}
    for role in used + margins:
        column = cells.table.columns[cells.roles[role]]
        if marked_cells := {cell for cell in column.cells if is_mark(cell, role in used)}:
            marking[role] = marked_cells
    if not (marking or margins):
        return

    def marks(record: Record) -> tuple[str, ...]:
        return tuple(role for role, each in marking.items() if record.label(role) in each)

    def labels(record: Record, marked: Collection[str]) -> tuple[str, ...]:
        return tuple(key_of(record.label(role)) for role in used if role not in marked)

    kinds: dict[tuple[tuple[str, ...], bool], list[Record]] = {}
    for record in found:
        marked = marks(record)
        is_subtotal = any("subtotal" in words_of(record.label(role)) for role in marked)
        kinds.setdefault((marked, is_subtotal), []).append(record)
    plain = kinds.pop(((), False), [])

    def compare(
        sums: list[Record], parts: list[Record], marked: Collection[str]
    ) -> list[tuple[list[Record], list[Record]]]:
        """Set the supposed totals of each combination of labels beside the rows they add."""
        sides: dict[tuple[str, ...], tuple[list[Record], list[Record]]] = {}
        for side, rows in enumerate((sums, parts)):
            for record in rows:
                sides.setdefault(labels(record, marked), ([], []))[side].append(record)
        return [pair for pair in sides.values() if pair[0]]

    totals: list[Record] = []
    for (marked, _), sums in kinds.items():
        for rows, parts in compare(sums, plain, marked):
            if _is_total(cells, records, rows, parts, marked[0]):
                totals += rows
    # A database's ROLLUP leaves the label of a total empty, but so does a missing value.
    for role in margins:
        blank = [record for record in plain if is_missing(key_of(record.label(role)))]
        rest = [record for record in plain if not is_missing(key_of(record.label(role)))]
        pairs = compare(blank, rest, ())
        if len(rest) > len(blank) and all(_sum(rows) == _sum(parts) for rows, parts in pairs):
            totals, plain = totals + blank, rest
    if totals:
        records.notes.append(note_on_totals(cells.table, [each.entry.row for each in totals]))
    gone = {record.entry.row for record in totals}
    records.kept = [record for record in records.kept if record.entry.row not in gone]
    records.totals += totals


def note_on_totals(table: Table, rows: Iterable[int]) -> str:
    numbers = list(dict.fromkeys(map(table.number, sorted(rows, key=table.numbers.__getitem__))))
    listed = ", ".join(numbers if len(numbers) <= 12 else [*numbers[:12], "..."])
    return f"Left out as totals: row {listed}."


def _is_total(
    cells: Cells, records: Records, rows: list[Record], parts: list[Record], role: str
) -> bool:
    """Return whether `rows` are the totals of `parts`. Refuse totals that do not add up."""
    label, stated, added = rows[0].label(role), _sum(rows), _sum(parts)
    # ALL is also a leukaemia, and a knee replacement may be total.
    is_plain_word = name_key(label) in TOTALS - {"all", "overall"}
    if stated == added and (is_plain_word or len(parts) > 1 or not tidy_label(label)):
        return True
    if not parts or is_missing(label_key(label)):
        return False
    place, covers = cells.place(rows[0].entry, role), stated[-1] >= max(p.counts[-1] for p in parts)
    cause = (
        f"{place}: the totals {' of '.join(f'{each:,}' for each in stated)} differ from the sum of "
        f"the other rows, {' of '.join(f'{each:,}' for each in added)}"
    )
    if role in RESULTS:
        is_wrong = is_plain_word and covers
    elif is_label(role):
        is_wrong = is_plain_word and len(parts) > 1
    else:
        is_wrong = name_key(label) in TOTALS and covers and len(parts) > len(rows)
        if not is_wrong and covers and name_key(label) in TOTALS:
            records.warnings.append(f"{cause}, so {show(label)} is read as one more label")
    if is_wrong:
        raise ValueError(f"{cause}. Correct or delete the totals, or rename a label that is none")
    return False


def warn_of_total_outcome(cells: Cells, records: Records) -> None:
    """Warn of an outcome that in every group has as many subjects as the others together."""
    groups: dict[tuple[str, str], Counter[str]] = {}
    for record in records.kept:
        sizes = groups.setdefault((record.label("group"), record.label("by")), Counter())
        sizes[tidy_label(record.label("outcome"))] += record.counts[-1]
    for label, _ in sum(groups.values(), Counter[str]()).most_common(1):
        if all(len(each) > 2 and each.total() == 2 * each[label] > 5 for each in groups.values()):
            records.warnings.append(
                f"the counts of {show(label)} are the sum of the other outcomes. If it is a total, "
                "leave it out or label it 'Total'"
            )


def check_unnamed_totals(cells: Cells, found: Sequence[Record]) -> None:
    """Refuse to add rows of which, in every group, one is the sum of the others."""
    alike: dict[tuple[str, ...], list[Record]] = {}
    roles = _label_roles(cells)
    for record in found:
        alike.setdefault(tuple(map(record.label, roles)), []).append(record)
    largest = [max(rows, key=lambda record: record.counts[-1]) for rows in alike.values()]
    if sum(len(record.counts) for record in largest) > 1 and all(
        len(rows) > 2 and top.counts[-1] > 5 and _sum(rows) == _sum([top, top])
        for top, rows in zip(largest, alike.values(), strict=True)
    ):
        raise ValueError(
            f"row {cells.table.number(largest[0].entry.row)} is the sum of the other rows of "
            "its group, and would count them twice. Delete such rows, or label them 'Total'"
        )


def warn_of_total_label(sums: Sums) -> None:
    """Warn of a group or a stratum whose counts are the sum of the others."""
    counts = sums.add_up()
    for role, labels, each in (
        ("group", sums.group_labels(), counts.sum(axis=1)),
        ("by", sums.stratum_labels(), counts.sum(axis=0)),
    ):
        is_sum = (2 * each == each.sum(axis=0)).all(axis=1) & (each.sum(axis=1) > 20)
        if len(labels) > 2 and is_sum.sum() == 1:
            sums.records.warnings.append(
                f"the counts of {show(labels[is_sum.argmax()])} in {show(sums.name(role))} are "
                "the sum of the others. If it is a total, delete it or label it 'Total'"
            )
