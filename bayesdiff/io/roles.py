"""Which column plays which part: as the user says, or else where the file leaves no doubt."""

from collections import Counter
from collections.abc import Mapping

from ..data.outcome_words import (
    is_missing,
    label_key,
    obvious_meaning,
    outcome_key,
    same_vocabulary,
)
from ..support.validation import show
from .names import GROUP_WORDS, NAMES, PAIR_WORDS, SUBJECT_WORDS, name_key, words_of
from .numbers import is_number
from .table import Table

_SHAPES = (("outcome",), ("first", "second"), ("successes", "trials"))
_HOW_TO_SAY = (
    "Name them with `group=` and `outcome=` (a row per subject), `first=` and `second=` "
    "(a row per pair), or `group=`, `successes=` and `trials=` (rows of counts)"
)
# A column with a few misspelt outcomes is still taken, so that the error can name their row.
_SHARE_OF_OUTCOMES = 0.8
_MOST_ROWS_OF_FREQUENCIES = 200


def assign_roles(
    table: Table, given: Mapping[str, str], success: str | None, grouped: bool
) -> dict[str, int]:
    """Return the column of each part. `grouped` is False if no groups are to be looked for."""
    _check_together(given)
    search = _Search(table, success)
    for role, name in given.items():
        search.take(role, table.find(role, name))
    roles = search.roles
    if not any(role in roles for shape in _SHAPES for role in shape):
        search.find_shape()
    if "successes" in roles or "trials" in roles:
        search.complete_counts()
    elif "first" in roles or "second" in roles:
        search.complete_pair()
    if grouped and not roles.keys() & {"group", "first"}:
        search.find_group()
    if not any(role in given for shape in _SHAPES for role in shape):
        search.check_header()
    return roles


def _check_together(given: Mapping[str, str]) -> None:
    named = [next(r for r in shape if r in given) for shape in _SHAPES if given.keys() & shape]
    if "group" in given and given.keys() & {"first", "second"}:
        named = ["group", "first" if "first" in given else "second"]
    if "count" in given and given.keys() & {"successes", "trials"}:
        named = ["count", "trials" if "trials" in given else "successes"]
    if len(named) > 1:
        raise ValueError(
            f"`{named[0]}=` and `{named[1]}=` belong to different shapes of file; give one of them"
        )


def unused_count_column(table: Table, roles: Mapping[str, int]) -> str | None:
    """Return the name of a column by which one row may stand for many subjects."""
    if roles.keys() & {"count", "trials"}:
        return None
    unused = (name for i, name in enumerate(table.names) if i not in roles.values())
    return next((name for name in unused if name_key(name) in NAMES["count"]), None)


class _Search:
    def __init__(self, table: Table, success: str | None) -> None:
        self.table = table
        self.success = None if success is None else outcome_key(success)
        self.roles: dict[str, int] = {}

    def take(self, role: str, column: int) -> None:
        for other, taken in self.roles.items():
            if taken == column:
                raise ValueError(
                    f"`{other}=` and `{role}=` must be different columns; "
                    f"both are {show(self.table.names[column])}"
                )
        self.roles[role] = column

    def take_only(self, role: str, columns: list[int]) -> None:
        if len(columns) != 1:
            raise ValueError(
                f"cannot tell which of the columns {self.table.listed(columns or None)} "
                f"holds the {role}; name it with `{role}=`"
            )
        self.take(role, columns[0])

    def free(self) -> list[int]:
        taken = self.roles.values()
        return [i for i, name in enumerate(self.table.names) if name and i not in taken]

    def named(self, role: str) -> list[int]:
        return [i for i in self.free() if name_key(self.table.names[i]) in NAMES[role]]

    def labels(self, column: int) -> Counter[str]:
        """Return how often each label occurs; nothing for a column with many."""
        counts: Counter[str] = Counter()
        for cell, rows in self.table.values.get(column, {}).items():
            if not is_missing(label_key(cell)):
                counts[outcome_key(cell)] += rows
        return counts

    def holds_outcomes(self, column: int) -> bool:
        labels = self.labels(column)
        if self.success is not None and obvious_meaning(self.success) is None:
            return self.success in labels
        obvious = sum(rows for key, rows in labels.items() if obvious_meaning(key) is not None)
        return obvious >= _SHARE_OF_OUTCOMES * labels.total() > 0

    def find_shape(self) -> None:
        may_be_counts = "count" not in self.roles and bool(self.named("trials"))
        if may_be_counts and any(
            name_key(self.table.names[i]) not in NAMES["outcome"] or not self.holds_outcomes(i)
            for i in self.named("successes")
        ):
            return self.take_only("trials", self.named("trials"))
        if outcomes := self.named("outcome"):
            return self.take_only("outcome", outcomes)
        groups = [] if "group" in self.roles else self.named("group")
        outcomes = [i for i in self.free() if i not in groups and self.holds_outcomes(i)]
        if may_be_counts and not outcomes:
            return self.take_only("trials", self.named("trials"))
        if not groups and "group" not in self.roles and (pair := self.find_pair(outcomes)):
            self.take("first", pair[0])
            return self.take("second", pair[1])
        # What is left of a pair is not one sample.
        halves = NAMES["first"] | NAMES["second"]
        if len(outcomes) == 1 and (groups or not words_of(self.table.names[outcomes[0]]) & halves):
            return self.take("outcome", outcomes[0])
        raise ValueError(f"cannot tell what the columns {self.table.listed()} hold. {_HOW_TO_SAY}")

    def find_pair(self, outcomes: list[int]) -> tuple[int, int] | None:
        """Two yes/no columns may as well be a group and an outcome, so the names must agree."""
        if len(self.named("first")) == len(self.named("second")) == 1:
            return self.named("first")[0], self.named("second")[0]
        # Where the labels are not obvious, the columns are still found, and the labels asked for.
        few = [i for i in self.free() if 0 < len(self.labels(i)) <= 2]
        columns = outcomes if len(outcomes) > 1 else few
        if len(columns) != 2:
            return None
        for one, other in (columns, columns[::-1]):
            words, other_words = (words_of(self.table.names[i]) for i in (one, other))
            for earlier, later in PAIR_WORDS:
                if earlier in words - other_words and later in other_words - words:
                    return one, other
        return (columns[0], columns[1]) if self.named("pair") else None

    def complete_pair(self) -> None:
        for role in ("first", "second"):
            if role not in self.roles:
                self.take_only(role, [i for i in self.free() if self.holds_outcomes(i)])

    def complete_counts(self) -> None:
        if "trials" not in self.roles:
            self.take_only("trials", self.named("trials"))
        if "successes" not in self.roles:
            self.take_only("successes", self.named("successes"))

    def find_group(self) -> None:
        def holds_groups(column: int) -> bool:
            labels = self.labels(column)
            if "trials" in self.roles:
                return len(labels) > 1 and not all(map(is_number, labels))
            # Neither a column that tells subjects apart nor a measurement, such as age.
            repeats = 1 < len(labels) < labels.total()
            return repeats and (len(labels) <= 5 or not all(map(is_number, labels)))

        if columns := self.named("group") or list(filter(holds_groups, self.free())):
            try:
                self.take_only("group", columns)
            except ValueError as error:
                raise ValueError(f"{error}, or ask for one sample with `group=False`") from None

    def frequency_column(self) -> str | None:
        """Return a column of numbers beside rows that never repeat, as in a table of counts."""
        used = list(self.roles.values())
        rows = max(sum(self.table.values.get(column, {}).values()) for column in used)
        if self.roles.keys() & {"count", "trials"} or not 0 < rows <= _MOST_ROWS_OF_FREQUENCIES:
            return None
        cells = [row for _, row in self.table.rows()]
        numbers, strata = [], []
        for column in self.free():
            values, name = [row[column].strip() for row in cells], self.table.names[column]
            if not all(map(is_number, values)):
                strata += [column] * (len(set(values)) < rows)
            elif not (
                words_of(name) & SUBJECT_WORDS or values == [str(i + 1) for i in range(rows)]
            ):
                numbers.append(name)
        distinct = {tuple(row[column] for column in used + strata[:1]) for row in cells}
        return numbers[0] if numbers and len(distinct) == rows else None

    def check_header(self) -> None:
        """Refuse a first row that is data, or that says that a row is not one subject."""
        if "outcome" in self.roles and "group" in self.roles and self.named("pair"):
            raise ValueError(
                f"column {self.table.listed(self.named('pair'))} says that the rows are matched. "
                "Give a row per pair, or name the outcome with `outcome=` to take the rows as "
                "independent"
            )
        if name := unused_count_column(self.table, self.roles) or self.frequency_column():
            raise ValueError(
                f"column {show(name)} may say how many subjects each row stands for. If so, name "
                "it with `count=` (or `trials=`, beside `successes=`); if not, name the outcomes "
                "with `outcome=`, or `first=` and `second=`"
            )
        for role in self.roles.keys() & {"outcome", "first", "second"}:
            name = self.table.names[self.roles[role]]
            if words_of(name) & GROUP_WORDS and not self.named("pair"):
                raise ValueError(
                    f"column {show(name)} may hold one of two independent groups. If so, give a "
                    "row per subject, with the group in a column of its own; if not, name it with "
                    f"`{role}=`"
                )
            key = outcome_key(name)
            if (key == self.success or obvious_meaning(key) is not None) and any(
                same_vocabulary(key, label) for label in self.labels(self.roles[role])
            ):
                raise ValueError(
                    f"row {self.table.header_row} must name the columns, but {show(name)} looks "
                    f"like an outcome. Add a header, or if that is its name, give it as `{role}=`"
                )
