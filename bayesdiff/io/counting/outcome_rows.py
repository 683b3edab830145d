"""Rows of subjects or of pairs as records: which outcomes are successes, and of whom."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from functools import cache

import numpy as np

from ...data.outcome_words import (
    is_missing,
    label_key,
    obvious_meaning,
    outcome_key,
    split_outcomes,
)
from ...support.arrays import Ints
from ...support.validation import show
from ..column import Column
from ..names import TOTALS, name_key
from ..request import RESULTS, Request
from ..table import Roles, Table
from .records import Cells, Record, Records, is_label

_MOST_OUTCOMES = 50
#: The cells of a column whose outcomes have been scored, in the order of their codes.
_SCORES = ("0", "1", "missing")
FAILURE, SUCCESS, UNKNOWN = range(3)
#: The classes of a truth and of the results that are compared with it. Other labels follow.
_NEGATIVE, _POSITIVE = range(2)


def sized_rows(cells: Cells) -> Records:
    """Return how many subjects or pairs each row stands for, before its outcome is read.

    A row whose cell is no count is kept without one. That is an error only if the row is not left
    out for another reason, as a footnote is.
    """
    records = Records()
    for entry in cells.entries:
        try:
            size = cells.count(entry, "count") if "count" in cells.roles else 1
            records.kept.append(Record(entry, (entry.rows * size,)))
        except ValueError:
            is_total = any(name_key(cell) in TOTALS for cell in entry.cells.values())
            (records.totals if is_total else records.kept).append(Record(entry))
    return records


def outcome_records(cells: Cells, sized: Records, request: Request) -> Records:
    """Return the successes and the trials of rows of subjects, or the four cells for pairs."""
    roles, records = cells.roles, replace(sized, kept=[])
    results, key_of = [role for role in RESULTS if role in roles], cache(outcome_key)
    meanings = _Meanings(cells, sized.kept, request, records).of(results)
    records.success = _describe(cells.table, roles, meanings)
    reference = label_key(request.reference)

    def is_absent(role: str, cell: str) -> bool:
        if role in results:
            return key_of(cell) not in meanings[role]
        is_reference = role == "group" and reference and label_key(cell) == reference
        return is_label(role) and is_missing(key_of(cell)) and not is_reference

    uncounted = []
    for entry, counts in sized.kept:
        absent = next((role for role in roles if is_absent(role, entry.cells[role])), None)
        if not absent and not counts and cells.is_blank(entry, "count"):
            uncounted.append(cells.place(entry, absent := "count"))
        if absent:
            records.drop(entry, cells.place(entry, absent), entry.cells[absent])
            continue
        subjects = counts[0] if counts else cells.count(entry, "count")
        found = tuple(meanings[role][key_of(entry.cells[role])] for role in results)
        if len(found) == 1:
            shares = [found[0], True]
        else:
            shares = [found == (a, b) for a in (True, False) for b in (True, False)]
        records.kept.append(Record(entry, tuple(subjects * share for share in shares)))
    if uncounted:
        records.warnings.append(
            f"{uncounted[0]}: a blank count is left out, so the proportion is right only if it is 0"
        )
    return records


def with_scores(table: Table, column: int, scores: Ints) -> Table:
    # Taking all rows drops the cells that no row has, which a column must not keep.
    return table.with_cells(column, Column(scores, _SCORES).take(np.arange(len(table))))


def scores_of(column: Column) -> Ints:
    """Return `FAILURE`, `SUCCESS` or `UNKNOWN` for each row of a scored column."""
    return np.array([_SCORES.index(cell) for cell in column.cells])[column.codes]


def score_outcomes(table: Table, roles: Roles, request: Request) -> tuple[Table, str]:
    """Return the table with its outcomes as 1, 0 or missing, and what a success is in words."""
    results = {role: roles[role] for role in RESULTS if role in roles}
    cells, records = Cells(table, results, None), Records()
    meanings = _Meanings(cells, sized_rows(cells).kept, request, records).of(list(results))
    for role, index in results.items():
        column = table.columns[index]
        scores = [int(meanings[role].get(outcome_key(cell), UNKNOWN)) for cell in column.cells]
        table = with_scores(table, index, np.array(scores)[column.codes])
    notes, warnings = table.notes + records.notes, table.warnings + records.warnings
    return replace(table, notes=notes, warnings=warnings), _describe(table, roles, meanings)


def score_agreement(table: Table, roles: Roles, request: Request) -> tuple[Table, str]:
    """Like `score_outcomes`, where a success is an outcome that agrees with the column `truth`."""
    results = [role for role in RESULTS if role in roles]
    keys = {}
    for role in ("truth", *results):
        keys[role] = list(map(outcome_key, table.columns[roles[role]].cells))
    classes = _classes(table, roles, keys, request)
    truth = classes["truth"][table.columns[roles["truth"]].codes]
    is_binary = set(classes["truth"].tolist()) - {-1} <= {_NEGATIVE, _POSITIVE}
    for role in results:
        codes = table.columns[roles[role]].codes
        stated = classes[role][codes]
        is_blank = np.array([key == "" for key in keys[role]])[codes]
        # Beside a binary truth, a column of positives and blanks is a flag.
        is_flag = is_binary and set(classes[role].tolist()) == {_POSITIVE, -1} and is_blank.any()
        if is_flag and request.blank_fails is None:
            raise ValueError(
                f"{table.place(int(is_blank.argmax()), roles[role])} has no value, and every "
                "result that has one is positive. If a blank means negative, add "
                "`blank_fails=True`. If they are missing values, add `blank_fails=False`"
            )
        if is_flag and request.blank_fails:
            stated = np.where(is_blank, _NEGATIVE, stated)
        is_known = (truth >= 0) & ((stated >= 0) | (is_blank & bool(request.blank_fails)))
        scores = np.where(is_known, stated == truth, UNKNOWN)
        table = with_scores(table, roles[role], scores)
    names = " and ".join(show(table.names[roles[role]]) for role in results)
    return table, f"agreement of {names} with {show(table.names[roles['truth']])}"


def _classes(
    table: Table, roles: Roles, keys: Mapping[str, list[str]], request: Request
) -> dict[str, Ints]:
    """Number each column's labels so that those which agree are equal, with -1 for a missing one.

    Labels agree if they are the same, or if both are successes or both failures.
    """
    labels = {role: {key for key in each if not is_missing(key)} for role, each in keys.items()}
    every = set().union(*labels.values())
    wanted = set(map(outcome_key, request.success))
    if unknown := wanted - every:
        raise ValueError(
            f"success must be one of the outcomes {show(sorted(every))}; got {show(min(unknown))}"
        )
    if len(labels["truth"]) > 1 and labels["truth"] <= wanted:
        raise ValueError(
            f"`success=` names every label of the truth, {show(sorted(labels['truth']))}, so none "
            "is negative. If a label means different things in two columns, recode one of them"
        )
    meaning = {key: key in wanted if wanted else obvious_meaning(key) for key in every}
    if any(meaning[key] is None for key in labels["truth"]):
        meaning = dict.fromkeys(every)
    number = {
        key: place if meaning[key] is None else _POSITIVE if meaning[key] else _NEGATIVE
        for place, key in enumerate(sorted(every), 2)
    }
    of_truth = {number[key] for key in labels["truth"]}
    for role, own in labels.items():
        classes, name = {number[key] for key in own}, show(table.names[roles[role]])
        if wanted:
            has_own_words = not own & wanted and not own <= labels["truth"] and len(own) > 1
            is_unrelated, has_third = has_own_words, len(own - wanted) > 1
        else:
            has_third = len(of_truth) <= 2 < len(classes | of_truth)
            is_unrelated = len(classes | of_truth) > 2 and bool(own) and not classes & of_truth
        cause = (
            f"the labels in {name}, {show(sorted(own))}, must be those of the truth, "
            f"{show(sorted(labels['truth']))}"
        )
        # Codes such as 0/1 beside 1/2 share a label, but not its meaning.
        if not wanted and has_third and len(own) == 2 and all(map(str.isdigit, own)):
            raise ValueError(f"{cause}. Recode one of the columns")
        if is_unrelated:
            raise ValueError(f"{cause}. Name each column's word for a positive with `success=`")
        if has_third and not request.rest_fail and wanted:
            raise ValueError(
                f"column {name} has a third outcome among {show(sorted(own))}. If all but the "
                "success are negative, add `rest_fail=True`"
            )
        if has_third and not request.rest_fail:
            raise ValueError(f"{cause}. If any other label is a wrong answer, add `rest_fail=True`")
    return {role: np.array([number.get(key, -1) for key in each]) for role, each in keys.items()}


class _Meanings:
    """Works out which outcomes are successes and which failures. Any other is a missing value."""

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
                + (f"; got {show(list(wanted))}" if wanted else "")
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
        """Settle what a blank means. In a column of one label and blanks, it may mean no."""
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
