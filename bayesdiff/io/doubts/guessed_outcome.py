"""Evidence that a column which was taken for the outcome unasked is something else."""

from collections.abc import Iterator

from ...data.outcome_words import obvious_meaning, outcome_key, same_vocabulary
from ...support.validation import show
from ..clues import holds_outcomes
from ..names import (
    COVARIATE_WORDS,
    GROUP_WORDS,
    NAMES,
    OUTCOME_WORDS,
    name_key,
    names_subjects,
    words_of,
)
from ..request import RESULTS, say
from .case import Case, Doubt


class GuessedOutcome(Case):
    """Is the yes/no column the outcome, and its first cell a name?"""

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
            columns += [self.group] * (name_key(self.names[self.group]) not in NAMES["group"])
        return list(filter(is_rival, columns))
