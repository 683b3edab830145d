"""Guessing the role of each column that the user did not name, and the reference group."""

from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches

from ...data.outcome_words import outcome_key
from ...support.validation import show
from ..column import FAULTS, NESTED, Column
from ..counting.assemble import Sums
from ..counting.reshape import stack
from ..names import (
    CONTROL_WORDS,
    NAMES,
    PAIR_WORDS,
    name_key,
    names_failures,
    names_identifiers,
    names_rates,
    names_subjects,
    words_of,
)
from ..numbers import is_number, parts_of
from ..request import RESULTS, TALLIES, Request, say
from ..table import Columns, Roles, Table
from .clues import holds_fractions, holds_outcomes, stated_size
from .layout import label_rows, upright
from .summaries import advise, find_summary

#: Any of these roles shows that the rows hold outcomes, and not counts of successes.
_OF_OUTCOMES = {"count", "subject", "truth"}


def assign_roles(table: Table, request: Request) -> tuple[Table, Roles]:
    """Return the table with one column for each role, and those columns."""
    if not request.columns:
        table = upright(table)
    named = {role: _find(table, role, names) for role, names in request.columns.items()}
    for place, column in enumerate(named.get("by", ()), 1):
        named["by" if place == 1 else f"by {place}"] = (column,)
    if len(clusters := named.get("cluster", ())) > 1:
        # One column has the role of the clusters. Another, such as the arm, may have its own.
        taken = {i for role, each in named.items() if role != "cluster" for i in each}
        taken |= {i for i in clusters if name_key(table.names[i]) in NAMES["group"]}
        named["cluster"] = (next((i for i in clusters[::-1] if i not in taken), clusters[-1]),)
    if not (request.names_shape or "count" in request.denied or named.keys() & _OF_OUTCOMES):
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
    if request.row_by_row:
        search.check_trials()
    if (is_wide or request.row_by_row) and "by" not in roles and not request.adds_rows:
        return label_rows(table, roles)
    return table, roles


def _find(table: Table, role: str, names: tuple[str, ...]) -> tuple[int, ...]:
    """Return the columns of these names. Columns of counts may be listed in one, with commas."""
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
    for size in sizes:
        table = table.with_column(f"n = {size}", Column.of([str(size)] * len(table)))
    return table


class _Search:
    """Gives the remaining roles to the free columns, by their names and their cells."""

    def __init__(self, table: Table, request: Request) -> None:
        self.table = table
        self.success = [outcome_key(label) for label in request.success]
        self.denied = request.denied
        self.pairs_rows = "subject" in request.columns and not request.per_subject
        self.roles: Roles = {}

    def take(self, role: str, column: int) -> None:
        for other, taken in self.roles.items():
            # The strata of the truth give sensitivity and specificity.
            options = [each.partition(" ")[0] for each in (other, role)]
            if taken == column and set(options) != {"by", "truth"}:
                raise ValueError(
                    f"`{options[0]}=` and `{options[1]}=` must be different columns; "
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
        return holds_outcomes(self.table.columns[column], self.success)

    def find_shape(self) -> None:
        is_of_subjects = self.roles.keys() & _OF_OUTCOMES or "count" in self.denied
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
        has_groups = groups or "group" in self.roles or self.pairs_rows
        if not has_groups and (pair := self.find_pair(outcomes)):
            self.take("first", pair[0])
            return self.take("second", pair[1])
        # A column named "before" is half of a pair, and not one sample.
        halves = NAMES["first"] | NAMES["second"]
        is_alone = len(outcomes) == 1 and not self.lists_endpoints(outcomes[0])
        if is_alone and (groups or not self.words(outcomes[0]) & halves):
            return self.take("outcome", outcomes[0])
        advice = advise(self.table, {self.roles[r] for r in self.roles.keys() - {"group", "count"}})
        if self.roles.keys() & _OF_OUTCOMES:
            advice = "Name the outcome with `outcome=`, or two results with `first=` and `second=`"
        for name, column in zip(self.table.names, self.table.columns, strict=True):
            if faults := (FAULTS.keys() - {NESTED}).intersection(column.head()):
                advice += f". The cause may be that in {show(name)}, {FAULTS[min(faults)]}"
                break
        raise ValueError(f"cannot tell what the columns {self.table.listed()} hold. {advice}")

    def holds_tallies(self, column: int) -> bool:
        cells = self.table.columns[column]
        is_varied = cells.never_repeats() or not 0 < len(cells.labels) <= 5
        return cells.is_numeric and not self.holds_outcomes(column) and is_varied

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
        """Return two columns named like a pair. Others may as well be a group and an outcome."""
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
        # A pair that has two rows has its group in one of these columns.
        has_rows = any(
            len(outcomes) == 2 or self.table.columns[i].never_repeats() for i in self.named("pair")
        )
        return (columns[0], columns[1]) if has_rows else None

    def check_one_vocabulary(self, one: int, other: int, outcomes: list[int]) -> None:
        """Refuse columns such as Q1 and Q2 of a survey, which are only named like a pair."""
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
            # Meta-analyses write "r of n".
            letters = [i for i in self.free() if name_key(names[i]) == "r"]
            columns = self.named("successes") or letters or rates
            self.take_only("successes", columns, ", or the failures with `failures=`")
        cells = self.table.columns[roles.get("successes", 0)].sample
        if len(roles.keys() & TALLIES) < 2 and not any(parts_of(cell).trials for cell in cells):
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

        def holds_subjects(column: int) -> bool:
            name, labels = self.table.names[column], self.labels(column)
            are_many = len(labels) > 5 and labels.total() <= 5 * len(labels)
            return names_subjects(name) or (names_identifiers(name) and are_many)

        columns = self.named("group") or list(filter(holds_groups, self.free()))
        # If only a column of subjects repeats, the doubt about repeated subjects will explain it.
        columns = [i for i in columns if not holds_subjects(i)] or columns
        if columns:
            self.take_only("group", columns, ", or ask for one sample with `group=False`")

    def check_trials(self) -> None:
        """Refuse a table whose rows are not the counts of separate trials of one arm."""
        if not self.roles.keys() & TALLIES:
            raise ValueError("its rows are not counts")
        for column in self.free():
            labels = self.labels(column)
            has_control = any(words_of(label) & CONTROL_WORDS for label in labels)
            if len(labels) > 1 and (column in self.named("group") or has_control):
                raise ValueError(f"column {show(self.table.names[column])} holds several arms")


def note_on_order(groups: Sequence[str], request: Request) -> str | None:
    """Return a note if the control is the first of two groups only because it came first."""
    if request.reference is not None or "first" in request.columns:
        return None
    if [bool(words_of(label) & CONTROL_WORDS) for label in groups] != [True, False]:
        return None
    return (
        f"{show(groups[0])} is the first group, though a contrast is usually against the control. "
        f"To make it the second, add {say(reference=groups[0])}."
    )


def choose_reference(sums: Sums, request: Request) -> str | None:
    """Return the reference group. A third group may be a misspelling, so it needs one named."""
    if not sums.has_groups or len(sums.keys) == 2:
        return request.reference
    groups, sizes, keys, name = sums.groups, sums.sizes, sums.keys, sums.name("group")
    one, other, *rest = sorted(keys, key=lambda key: -sizes[key])

    def commoner_spellings(key: str) -> list[str]:
        common = [each for each in keys if sizes[each] >= 5 * sizes[key] and each != key]
        return get_close_matches(key, common, 1, 0.75)

    # The names of files and sheets, such as arm1 and arm2, are not typed row by row.
    is_typed = sums.table.parts is None or "group" in request.keywords
    misspelt = next(filter(commoner_spellings, rest), None) if is_typed else None
    third = groups[rest[0] if misspelt is None else misspelt]
    place = f"{sums.table.place(third.row, sums.roles['group'])}: {show(third.label)}"
    if misspelt is not None:
        meant = groups[commoner_spellings(misspelt)[0]].label
        cause = f"{place} may be a misspelling of {show(meant)}"
        if request.reference is None:
            raise ValueError(f"{cause}. Correct it; if it is a third group, give a `reference=`")
        sums.records.warnings.append(f"{cause}, but is read as a group of its own")
    if request.reference is not None:
        return request.reference
    controls = [key for key in keys if words_of(key) & CONTROL_WORDS]
    usual = groups[controls[0] if len(controls) == 1 else keys[-1]].label
    are_arms = (
        "group" in request.columns
        or sums.roles["group"] in sums.table.stacked
        or name_key(name) in NAMES["group"]
    )
    if request.ranks and are_arms and 20 * sizes[rest[-1]] >= sizes[one]:
        sums.records.notes.append(f"The reference is {show(usual)}; set it with `reference=`.")
        return usual
    two = [groups[key].label for key in (one, other)]
    raise ValueError(
        f"{place} is a third group, beside {show(two[0])} and {show(two[1])}. To compare each "
        f"group with one of them, name that one, as in {say(reference=usual)}; to keep two, use "
        f"{say(where={name: two})}; for an interval for each, {say(by=name, group=False)}"
    )
