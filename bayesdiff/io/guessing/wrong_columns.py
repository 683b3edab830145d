"""Doubts whether the columns hold what their roles say."""

from collections.abc import Iterator

from ...data.outcome_words import obvious_meaning, outcome_key, same_vocabulary
from ...support.validation import show
from ..column import count_distinct
from ..names import (
    COVARIATE_WORDS,
    GROUP_WORDS,
    NAMES,
    OUTCOME_WORDS,
    TOTALS,
    name_key,
    names_failures,
    names_rates,
    names_subjects,
    words_of,
)
from ..request import RESULTS, TALLIES, say
from .clues import Case, Doubt, adds_up, count_columns, holds_outcomes
from .summaries import wide_columns


class GuessedOutcome(Case):
    """Is the column that was guessed to be the outcome really that, and does it have a header?"""

    def doubts(self) -> Iterator[Doubt]:
        table, success = self.table, [outcome_key(label) for label in self.request.success]
        if self.request.names_shape or table.stacked:
            return
        has_pairs = any(name_key(name) in NAMES["pair"] for name in self.names)
        for role, name in self.name_of(*RESULTS).items():
            key, labels = outcome_key(name), table.columns[self.roles[role]].labels
            is_label = key in success or obvious_meaning(key) is not None
            if is_label and any(same_vocabulary(key, label) for label in labels):
                yield Doubt(
                    True,
                    f"row {table.header_row or 1} must name the columns, but {show(name)} looks "
                    f"like an outcome. Add a header, or if that is its name, give it as `{role}=`",
                )
            if words_of(name) & GROUP_WORDS and not has_pairs:
                alike = [
                    self.names[i]
                    for i in table.free(())
                    if holds_outcomes(table.columns[i], success)
                ]
                way = say(outcome=tuple(alike)) if len(alike) > 1 else "a list as `outcome=`"
                yield Doubt(
                    True,
                    f"column {show(name)} may hold one of two independent groups. If each group's "
                    f"results have a column, use {way}; if not, name it with `{role}=`",
                )
        # A label that the user named has picked its column.
        if "outcome" not in self.roles or any(obvious_meaning(key) is None for key in success):
            return
        name = self.names[self.roles["outcome"]]
        if name_key(name) in NAMES["outcome"]:
            return
        words = words_of(name) - {"is", "has"}
        if rivals := self.rivals(words):
            yield Doubt(
                True,
                f"{show(name)} is the only yes/no column, but the outcome may as well be in "
                f"{table.listed(rivals)}. Name it with `outcome=`, and the label of a success "
                "with `success=`",
            )
        elif words and words <= COVARIATE_WORDS:
            yield Doubt(
                False,
                f"{show(name)} is read as the outcome, being the only yes/no column, but is named "
                "like a covariate. Name the outcome with `outcome=`",
            )

    def rivals(self, words: set[str]) -> list[int]:
        """Return the columns that are as likely the outcome as one with these words in its name."""
        is_covariate = bool(words & COVARIATE_WORDS)
        is_outcome = bool(words & OUTCOME_WORDS) and not is_covariate

        def is_rival(other: int) -> bool:
            cells, other_words = self.table.columns[other], words_of(self.names[other])
            if is_outcome or names_subjects(self.names[other]):
                return False
            if other_words & OUTCOME_WORDS and not other_words & {"marital", "smoking"}:
                return True
            if other_words & COVARIATE_WORDS or cells.holds_dates:
                return False
            if other == self.group:
                return is_covariate
            labels = cells.labels
            is_filled = labels.total() > max(len(labels), len(self.table) / 2)
            is_category = 1 < len(labels) <= (2 if cells.is_numeric else 5) and is_filled
            return is_category or (is_covariate and not cells.holds_counts)

        columns = self.table.free(self.roles.values())
        if self.group is not None and "group" not in self.request.columns:
            is_named_group = name_key(self.names[self.group]) in NAMES["group"]
            columns += [] if is_named_group else [self.group]
        return list(filter(is_rival, columns))


class MiscastColumns(Case):
    """Do the columns of counts count what their roles say?"""

    def doubts(self) -> Iterator[Doubt]:
        table, roles, names = self.table, self.roles, self.name_of(*TALLIES, "count")
        for role in sorted(names.keys() - {"successes"}):
            if names_rates(names[role]):
                yield Doubt(
                    True,
                    f"column {show(names[role])} holds percentages or rates, by its name, but "
                    f"`{role}=` must name numbers of subjects. Name another column, or rename it",
                )
        if not roles.keys() & TALLIES or table.stacked:
            return
        totals = count_columns(table, roles.values())
        if names.keys() == {"successes", "trials"}:
            parts = [roles["successes"], roles["trials"]]
            is_part = any(adds_up(table, parts, i) for i in totals if self.is_size(i))
            are_controls = name_key(names["trials"]) in ("controls", "ncontrols")
            if is_part or are_controls or names_failures(names["trials"], names["successes"]):
                way = say(successes=names["successes"], failures=names["trials"])
                yield Doubt(
                    True, f"column {show(names['trials'])} holds failures, not trials; use {way}"
                )
            keys = name_key(names["successes"]), name_key(names["trials"])
            if keys == ("y", "n") and "trials" not in self.request.columns:
                y, n = names["successes"], names["trials"]
                yield Doubt(
                    n == "N" and y == "Y" and roles["trials"] < roles["successes"],
                    f"column {show(n)} is taken for the trials, but may count the noes. Say which "
                    f"with {say(successes=y, trials=n)} or {say(successes=y, failures=n)}",
                )
            if words_of(names["trials"]) & {"years", "pyears", "exposure", "months"}:
                yield Doubt(
                    False,
                    f"column {show(names['trials'])} is named like time at risk, but is read as a "
                    "number of subjects",
                )
        if names.keys() == {"successes", "failures"}:
            if self.is_size(roles["failures"]) and name_key(names["successes"]) != "y":
                way = say(successes=names["successes"], trials=names["failures"])
                yield Doubt(
                    True, f"column {show(names['failures'])} holds trials, not failures; use {way}"
                )
            parts, sizes = (
                [roles["successes"], roles["failures"]],
                list(filter(self.is_size, totals)),
            )
            if sizes and not any(adds_up(table, parts, i) for i in sizes):
                yield Doubt(
                    False,
                    f"the successes and the failures do not add up to {table.listed(sizes)}. If "
                    "the rest failed too, name that column with `trials=` in place of `failures=`",
                )
        if self.group is None or name_key(self.names[self.group]) in NAMES["group"]:
            return
        if wide := wide_columns(table, [self.group]):
            way = say(**{r: tuple(self.names[i] for i in each) for r, each in wide[0].items()})
            yield Doubt(
                wide[1] and "group" not in self.request.columns,
                f"each row has the counts of two arms, but the rows of "
                f"{show(self.names[self.group])} are read as the groups. To compare the arms, "
                f"use {way}; to compare the rows, name them with `group=`",
            )

    def is_size(self, column: int) -> bool:
        return name_key(self.names[column]) in NAMES["trials"] | TOTALS


class UnusedColumns(Case):
    """Is a column left unused whose name says that it matters?"""

    def doubts(self) -> Iterator[Doubt]:
        yield from self.groups_within_files()
        yield from self.truth()

    def groups_within_files(self) -> Iterator[Doubt]:
        parts = self.table.parts
        if parts is None or self.group is None or "group" in self.request.keywords:
            return
        for index in self.others:
            name, column = self.names[index], self.table.columns[index]
            is_named = name_key(name) in NAMES["group"]
            if is_named and count_distinct(parts.codes, column.keys) > parts.distinct:
                yield Doubt(
                    False,
                    f"each {self.names[self.group]} is read as one group, but holds several labels "
                    f"of {show(name)}. To compare those, add {say(group=name)}",
                )

    def truth(self) -> Iterator[Doubt]:
        """Two tests may be compared on their positives where their accuracy is meant."""
        if "first" not in self.roles or "truth" in self.roles:
            return
        results = self.table.columns[self.roles["first"]].labels.keys()
        for index in self.table.others([self.roles["first"], self.roles["second"]]):
            name, column = self.names[index], self.table.columns[index]
            if name_key(name) in NAMES["truth"] and column.labels.keys() & results:
                yield Doubt(
                    False,
                    f"the results are compared as they stand, right or wrong. To count agreement "
                    f"with {show(name)} as the success, add {say(truth=name)}; with "
                    f"{say(by=name)} too, that gives sensitivity and specificity",
                )
                return
