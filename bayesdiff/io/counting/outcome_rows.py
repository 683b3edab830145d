"""Rows of subjects or of pairs, each of which may stand for many, as records."""

from collections import Counter
from collections.abc import Mapping
from difflib import get_close_matches
from functools import cache

from ...data.outcome_words import (
    is_missing,
    label_key,
    obvious_meaning,
    outcome_key,
    split_outcomes,
)
from ...support.validation import show
from ..names import TOTALS, name_key
from ..request import RESULTS, Request
from ..table import Table
from .records import Cells, Record, Records
from .totals import check_unnamed_totals, margin_columns, warn_of_total_outcome, without_totals

_MOST_OUTCOMES = 50


def outcome_records(table: Table, roles: Mapping[str, int], request: Request) -> Records:
    """Return (successes, trials) for subjects, and the four cells for pairs."""
    margins = margin_columns(table, roles) if "count" in roles else {}
    cells, records = Cells(table, {**roles, **margins}, request.decimal), Records()
    results, key_of = [role for role in RESULTS if role in roles], cache(outcome_key)
    rows = _subjects(cells, records, request)
    meanings = _Meanings(cells, rows, request, records).of(results)
    records.success = _describe(table, roles, meanings)
    reference = label_key(request.reference)

    def is_absent(role: str, cell: str) -> bool:
        if role in results:
            return key_of(cell) not in meanings[role]
        is_reference = role == "group" and reference and label_key(cell) == reference
        return role in ("group", "by") and is_missing(key_of(cell)) and not is_reference

    for entry, counts in rows:
        if absent := next((role for role in roles if is_absent(role, entry.cells[role])), None):
            records.drop(entry, cells.place(entry, absent), entry.cells[absent])
            continue
        subjects = counts[0] if counts else cells.count(entry, "count")
        found = tuple(meanings[role][key_of(entry.cells[role])] for role in results)
        if len(found) == 1:
            shares = [found[0], True]
        else:
            shares = [found == (a, b) for a in (True, False) for b in (True, False)]
        records.kept.append(Record(entry, tuple(subjects * share for share in shares)))
    if roles.keys() >= {"count", "outcome"}:
        warn_of_total_outcome(cells, records)
    return records


def _subjects(cells: Cells, records: Records, request: Request) -> list[Record]:
    """Return how many subjects each entry stands for: nothing where that is no count."""
    if "count" not in cells.roles:
        return [Record(entry, (entry.rows,)) for entry in cells.entries]
    counted, others = [], []
    for entry in cells.entries:
        try:
            counted.append(Record(entry, (entry.rows * cells.count(entry, "count"),)))
        except ValueError:
            # It matters only if the row is not left out for another reason, as a footnote is.
            is_margin = any(name_key(cell) in TOTALS for cell in entry.cells.values())
            others += [] if is_margin else [Record(entry)]
    literal = {label_key(label) for label in (*request.success, request.reference) if label}
    counted = without_totals(cells, counted, records, literal)
    if all(record.entry.rows == 1 for record in counted):
        check_unnamed_totals(cells, counted)
    return sorted(counted + others, key=lambda record: record.entry.row)


class _Meanings:
    """Which outcomes are successes. Those that it leaves out are missing values."""

    def __init__(
        self, cells: Cells, rows: list[Record], request: Request, records: Records
    ) -> None:
        self.cells, self.request, self.records = cells, request, records
        self.places: dict[str, dict[str, str]] = {}
        self.frequency: dict[str, Counter[str]] = {}
        key_of = cache(outcome_key)
        for role in (role for role in RESULTS if role in cells.roles):
            places, frequency = self.places[role], self.frequency[role] = {}, Counter[str]()
            for entry, _ in rows:
                if (key := key_of(entry.cells[role])) not in places:
                    places[key] = cells.place(entry, role)
                frequency[key] += entry.rows

    def of(self, results: list[str]) -> dict[str, dict[str, bool]]:
        present = [{key for key in self.places[role] if not is_missing(key)} for role in results]
        wanted = self.request.success
        # Two tests may each have their own words for a result.
        is_own = (
            len(results) == 2
            and not present[0] & present[1]
            and min(map(len, present)) > 1
            and any(obvious_meaning(key) is None for key in present[0] | present[1])
        )
        if not is_own:
            shared = self.split(results, wanted)
            return {role: self.with_blanks(role, shared, results) for role in results}
        own = [tuple(each for each in wanted if outcome_key(each) in keys) for keys in present]
        if sum(map(len, own)) < len(wanted) or any(
            not labels and any(obvious_meaning(key) is None for key in keys)
            for labels, keys in zip(own, present, strict=True)
        ):
            first, second = (show(sorted(keys)) for keys in present)
            raise ValueError(
                f"the first result is one of {first} and the second one of {second}. Name the "
                "success of each with `success=`, which takes several labels"
                + f"; got {show(list(wanted))}"
                * bool(wanted)
            )
        return {
            role: self.with_blanks(role, self.split([role], labels), [role])
            for role, labels in zip(results, own, strict=True)
        }

    def split(self, roles: list[str], success: tuple[str, ...]) -> dict[str, bool]:
        frequency = sum((self.frequency[role] for role in roles), Counter[str]())
        places = {key: place for role in roles[::-1] for key, place in self.places[role].items()}
        commonest = {key: places[key] for key, _ in frequency.most_common()}
        if len(commonest) > _MOST_OUTCOMES and not self.request.rest_fail:
            raise ValueError(
                f"column {show(self.cells.table.names[self.cells.roles[roles[0]]])} has "
                f"{len(commonest):,} different values, so it holds no outcomes. Name another with "
                "`outcome=`, or columns of counts with `successes=` and `trials=`"
            )
        meanings = split_outcomes(commonest, success, self.request.rest_fail)
        failures = [key for key, is_success in meanings.items() if not is_success]
        if self.request.rest_fail and len(failures) > 1:
            self.records.notes.append(f"The failures are {show(failures)}.")
            for key in meanings.keys() - failures:
                alike = get_close_matches(key, failures[:_MOST_OUTCOMES], 3, 0.85)
                alike += [
                    each for each in failures if obvious_meaning(each) and obvious_meaning(key)
                ]
                if rare := [each for each in alike if 5 * frequency[each] <= frequency[key]]:
                    self.records.warnings.append(
                        f"{places[rare[0]]}: {show(rare[0])} counts as a failure, but may be "
                        f"another spelling of the success {show(key)}"
                    )
        return meanings

    def with_blanks(
        self, role: str, meanings: dict[str, bool], roles: list[str]
    ) -> dict[str, bool]:
        """A column with one label and blanks may be a flag, in which a blank means no."""
        table, blank_fails = self.cells.table, self.request.blank_fails
        absent = [key for key in self.places[role] if key not in meanings]
        is_flag = set(meanings.values()) == {True}
        # A row of nothing but blank flags looks like any empty line.
        is_hidden = table.empty_rows > 0 and len(table.names) == len(roles)
        if is_hidden and blank_fails is not False and (blank_fails or is_flag):
            raise ValueError(
                f"{table.empty_rows:,} rows are empty, and may be subjects whose flag is blank. "
                "Add a column that numbers the subjects; if they are none, use `blank_fails=False`"
            )
        if blank_fails:
            # R writes a blank as NA.
            blanks = absent if is_flag and len(absent) == 1 and absent != ["missing"] else [""]
            return meanings | dict.fromkeys(blanks, False)
        if blank_fails is None and absent and len(set(meanings.values())) == 1:
            labels, place = " or ".join(map(show, meanings)), self.places[role][absent[0]]
            blanks_mean = "If they are missing values, add `blank_fails=False`"
            cause = f"{place} has no value, and every outcome that has one is {labels}"
            is_common = sum(self.frequency[role][key] for key in absent) > 2
            if is_flag and (is_common or "" in absent):
                message = f"{cause}. If a blank means no, add `blank_fails=True`. {blanks_mean}"
                if "" in absent:
                    raise ValueError(message)
                self.records.warnings.append(message)
            elif "" in absent and is_common:
                self.records.warnings.append(
                    f"{cause}. If a blank means the opposite, name that label with `success=` and "
                    f"add `blank_fails=True`. {blanks_mean}"
                )
        return meanings


def _describe(
    table: Table, roles: Mapping[str, int], meanings: Mapping[str, dict[str, bool]]
) -> str:
    columns: dict[tuple[str, str], list[str]] = {}
    for role, each in meanings.items():
        sides = (
            " or ".join(show(key) for key in sorted(each) if each[key] == side)
            for side in (True, False)
        )
        is_header = roles[role] in table.stacked and "count" in roles
        columns.setdefault((next(sides), next(sides)), []).append(
            "the header" if is_header else show(table.names[roles[role]])
        )
    return "; ".join(
        f"{successes or f'none; all are {failures}'} in {' and '.join(names)}"
        for (successes, failures), names in columns.items()
    )
