"""Which column plays which part: as the user says, or else where the table leaves no doubt."""

from collections import Counter
from dataclasses import replace

from ..data.outcome_words import obvious_meaning, outcome_key, same_vocabulary
from ..support.validation import show
from .advice import say
from .column import Column
from .names import (
    COVARIATE_WORDS,
    GROUP_WORDS,
    NAMES,
    OUTCOME_WORDS,
    PAIR_WORDS,
    name_key,
    names_failures,
    names_rates,
    names_subjects,
    words_of,
)
from .numbers import is_number, parts_of
from .request import RESULTS, TALLIES, Request
from .reshape import label_rows, stack, upright
from .summaries import Columns, advise, find_summary, holds_fractions, stated_size
from .table import Table

# A column with a few misspelt outcomes is still taken, so that the error can name their row.
_SHARE_OF_OUTCOMES = 0.8


def assign_roles(table: Table, request: Request) -> tuple[Table, dict[str, int]]:
    """Return the table with one column for each role, and those columns."""
    if not request.columns:
        table = upright(table)
    named = {role: _find(table, role, names) for role, names in request.columns.items()}
    if not (request.names_shape or {*named, *request.denied} & {"count"} or "subject" in named):
        named |= find_summary(table, named)
    table = _with_stated_sizes(table, named)
    is_wide = len(named.get("successes", named.get("failures", ()))) > 1
    table, roles = stack(table, named)
    search = _Search(table, request)
    for role, column in roles.items():
        search.take(role, column)
    roles = search.roles
    if not roles.keys() & {*RESULTS, *TALLIES}:
        search.find_shape()
    if roles.keys() & TALLIES:
        search.complete_counts()
    elif roles.keys() & {"first", "second"}:
        search.complete_pair()
    if "group" not in request.denied and not roles.keys() & {"group", "first"}:
        search.find_group()
    if not request.names_shape and not table.stacked:
        search.check_names()
    if is_wide and "by" not in roles and not request.add_rows:
        return label_rows(table, roles)
    return table, roles


def _find(table: Table, role: str, names: tuple[str, ...]) -> tuple[int, ...]:
    if len(names) == 1 and role in ("count", *TALLIES) and not table.matches(names[0]):
        listed = tuple(name.strip() for name in names[0].split(","))
        names = listed if all(map(table.matches, listed)) else names
    return tuple(table.find(role, name) for name in names)


def _with_stated_sizes(table: Table, named: Columns) -> Table:
    """Make the trials that stand in the names of the successes columns, and add them to `named`."""
    sizes = [stated_size(table.names[i]) for i in named.get("successes", ())]
    if named.keys() & TALLIES != {"successes"} or not all(sizes):
        return table
    named["trials"] = tuple(range(len(table.names), len(table.names) + len(sizes)))
    return replace(
        table,
        names=table.names + [f"n = {size}" for size in sizes],
        columns=table.columns + [Column.of([str(size)] * len(table)) for size in sizes],
    )


class _Search:
    def __init__(self, table: Table, request: Request) -> None:
        self.table = table
        self.success = [outcome_key(label) for label in request.success]
        self.denied = request.denied
        self.roles: dict[str, int] = {}

    def take(self, role: str, column: int) -> None:
        for other, taken in self.roles.items():
            if taken == column:
                raise ValueError(
                    f"`{other}=` and `{role}=` must be different columns; "
                    f"both are {show(self.table.names[column])}"
                )
        self.roles[role] = column

    def take_only(self, role: str, columns: list[int], otherwise: str = "") -> None:
        if len(columns) != 1:
            raise ValueError(
                f"cannot tell which of the columns {self.table.listed(columns or None)} "
                f"holds the {role}; name it with `{role}=`{otherwise}"
            )
        self.take(role, columns[0])

    def free(self) -> list[int]:
        return self.table.free(self.roles.values())

    def named(self, role: str) -> list[int]:
        return [i for i in self.free() if name_key(self.table.names[i]) in NAMES[role]]

    def words(self, column: int) -> set[str]:
        return words_of(self.table.names[column])

    def labels(self, column: int) -> Counter[str]:
        return self.table.columns[column].labels

    def holds_outcomes(self, column: int) -> bool:
        labels = self.labels(column)
        if any(obvious_meaning(key) is None for key in self.success):
            return any(key in labels for key in self.success)
        obvious = sum(rows for key, rows in labels.items() if obvious_meaning(key) is not None)
        return obvious >= _SHARE_OF_OUTCOMES * labels.total() > 0

    def find_shape(self) -> None:
        is_of_subjects = self.roles.keys() & {"count", "subject"} or "count" in self.denied
        may_be_counts = not is_of_subjects and bool(self.named("trials"))
        if may_be_counts and any(
            name_key(self.table.names[i]) not in NAMES["outcome"] or not self.holds_outcomes(i)
            for i in self.named("successes")
        ):
            return self.take_only("trials", self.named("trials"))
        outcomes = self.named("outcome")
        if outcomes and may_be_counts and self.holds_tallies(outcomes[0]):
            return self.take_only("trials", self.named("trials"))
        if outcomes and (is_of_subjects or not self.lists_endpoints(outcomes[0])):
            return self.take_only("outcome", outcomes)
        groups = [] if "group" in self.roles else self.named("group")
        outcomes = [i for i in self.free() if i not in groups and self.holds_outcomes(i)]
        if may_be_counts and not outcomes and self.has_other_numbers():
            return self.take_only("trials", self.named("trials"))
        has_groups = groups or self.roles.keys() & {"group", "subject"}
        if not has_groups and (pair := self.find_pair(outcomes)):
            self.take("first", pair[0])
            return self.take("second", pair[1])
        # What is left of a pair is not one sample.
        halves = NAMES["first"] | NAMES["second"]
        is_alone = len(outcomes) == 1 and not self.lists_endpoints(outcomes[0])
        if is_alone and (groups or not self.words(outcomes[0]) & halves):
            return self.take("outcome", outcomes[0])
        advice = advise(self.table, {self.roles[r] for r in self.roles.keys() - {"group", "count"}})
        if self.roles.keys() & {"count", "subject"}:
            advice = "Name the outcome with `outcome=`, or two results with `first=` and `second=`"
        raise ValueError(f"cannot tell what the columns {self.table.listed()} hold. {advice}")

    def holds_tallies(self, column: int) -> bool:
        cells = self.table.columns[column]
        return cells.is_numeric and not self.holds_outcomes(column) and cells.never_repeats()

    def lists_endpoints(self, column: int) -> bool:
        """Whether each outcome has one row, beside fractions, as in a paper's table of results."""
        cells = self.table.columns[column]
        return 0 < len(cells.labels) == cells.labels.total() and any(
            holds_fractions(self.table, i) or stated_size(self.table.names[i]) for i in self.free()
        )

    def has_other_numbers(self) -> bool:
        others = set(self.free()) - set(self.named("trials"))
        return any(self.table.columns[i].is_numeric for i in others)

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
            words, other_words = self.words(one), self.words(other)
            for earlier, later in PAIR_WORDS:
                if earlier in words - other_words and later in other_words - words:
                    self.check_one_vocabulary(one, other, outcomes)
                    return one, other
        return (columns[0], columns[1]) if self.named("pair") else None

    def check_one_vocabulary(self, one: int, other: int, outcomes: list[int]) -> None:
        """Questions 1 and 2 of a survey are named like a pair, and seldom are one."""
        labels = [self.labels(one).keys(), self.labels(other).keys()]
        if len(labels[0] | labels[1]) == 4 and len(outcomes) == 1:
            names = self.table.names
            group, outcome = (other, one) if outcomes == [one] else (one, other)
            raise ValueError(
                f"cannot tell what the columns {self.table.listed([one, other])} hold. For a group "
                f"and its outcome, use {say(group=names[group], outcome=names[outcome])}; for two "
                f"results of each subject, {say(first=names[one], second=names[other])}"
            )

    def complete_pair(self) -> None:
        for role in ("first", "second"):
            if role not in self.roles:
                self.take_only(role, [i for i in self.free() if self.holds_outcomes(i)])

    def complete_counts(self) -> None:
        """Any two of successes, failures and trials give the third, and so does a fraction."""
        names, roles = self.table.names, self.roles
        if roles.keys() & TALLIES == {"failures"} and not self.named("successes"):
            self.take_only("trials", self.named("trials"), ", or the successes with `successes=`")
        if len(roles.keys() & TALLIES) < 2 and "successes" not in roles:
            rates = [i for i in self.free() if names_rates(names[i]) or self.holds_percentages(i)]
            self.take_only("successes", self.named("successes") or rates)
        if len(roles.keys() & TALLIES) < 2 and not holds_fractions(self.table, roles["successes"]):
            failures = [
                i for i in self.free() if names_failures(names[i], names[roles["successes"]])
            ]
            if failures and not self.named("trials"):
                return self.take_only("failures", failures)
            self.take_only("trials", self.named("trials"), ", or the failures with `failures=`")

    def holds_percentages(self, column: int) -> bool:
        cells = self.table.columns[column].sample
        return bool(cells) and all(parts_of(cell).number.strip().endswith("%") for cell in cells)

    def find_group(self) -> None:
        def holds_groups(column: int) -> bool:
            labels = self.labels(column)
            if self.roles.keys() & TALLIES:
                is_tally = self.table.columns[column].is_numeric
                return len(labels) > 1 and not is_tally
            # Neither a column that tells subjects apart nor a measurement, such as age.
            repeats = 1 < len(labels) < labels.total()
            return repeats and (len(labels) <= 5 or not all(map(is_number, labels)))

        columns = self.named("group") or list(filter(holds_groups, self.free()))
        # Subjects that come twice are for the guard to explain.
        columns = [i for i in columns if not names_subjects(self.table.names[i])] or columns
        if columns:
            self.take_only("group", columns, ", or ask for one sample with `group=False`")

    def check_names(self) -> None:
        """Refuse results that were chosen unasked, if their names speak against it."""
        for role in sorted(self.roles.keys() & RESULTS):
            name = self.table.names[self.roles[role]]
            key = outcome_key(name)
            if (key in self.success or obvious_meaning(key) is not None) and any(
                same_vocabulary(key, label) for label in self.labels(self.roles[role])
            ):
                raise ValueError(
                    f"row {self.table.header_row or 1} must name the columns, but {show(name)} "
                    "looks like an outcome. Add a header, or if that is its name, give it as "
                    f"`{role}=`"
                )
            if words_of(name) & GROUP_WORDS and not self.named("pair"):
                alike = [self.table.names[i] for i in self.table.free(()) if self.holds_outcomes(i)]
                way = say(outcome=tuple(alike)) if len(alike) > 1 else "a list as `outcome=`"
                raise ValueError(
                    f"column {show(name)} may hold one of two independent groups. If each group's "
                    f"results have a column, use {way}; if not, name it with `{role}=`"
                )
        if "outcome" in self.roles:
            self.check_rivals(self.roles["outcome"])

    def check_rivals(self, column: int) -> None:
        """Being the only yes/no column does not make a column the outcome."""
        name, words = self.table.names[column], self.words(column)
        is_covariate = bool(words & COVARIATE_WORDS)
        is_named = name_key(name) in NAMES["outcome"]
        if is_named or any(obvious_meaning(key) is None for key in self.success):
            return
        group = self.roles.get("group")
        is_guess = group is not None and name_key(self.table.names[group]) not in NAMES["group"]

        def is_rival(other: int) -> bool:
            other_words = self.words(other)
            if other_words & OUTCOME_WORDS and not other_words & {"marital", "smoking"}:
                return is_covariate or not words & OUTCOME_WORDS
            if other_words & COVARIATE_WORDS or names_subjects(self.table.names[other]):
                return False
            if other == group or (words & OUTCOME_WORDS and not is_covariate):
                return is_covariate
            labels = self.labels(other)
            is_category = 1 < len(labels) <= 5 and len(labels) < labels.total()
            return is_category or (is_covariate and not self.table.columns[other].holds_counts)

        if rivals := list(filter(is_rival, self.free() + [group] * is_guess)):  # type: ignore[arg-type]
            raise ValueError(
                f"{show(name)} is the only yes/no column, but the outcome may as well be in "
                f"{self.table.listed(rivals)}. Name it with `outcome=`, and the label of a "
                "success with `success=`"
            )
