"""Doubts whether groups that are read as independent are two results of the same subjects."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...support.validation import show
from ..names import GROUP_WORDS, NAMES, TOTALS, name_key, words_of
from ..request import TALLIES, say
from .clues import (
    ALL_SEPARATE,
    Case,
    Doubt,
    are_occasions,
    count_columns,
    may_identify,
    mirrors,
    names_occasion,
    numbers_rows,
)


class MatchedGroups(Case):
    """Are the two groups the same subjects, though no column names them?"""

    def doubts(self) -> Iterator[Doubt]:
        if self.group is None or "subject" in {*self.request.denied, *self.roles}:
            return
        table, group = self.table, self.names[self.group]
        if doubt := self.crosstab_of_pairs(self.group):
            yield doubt
            return
        labels = [
            table.columns[self.roles[r]].labels.keys() for r in self.name_of("group", "outcome")
        ]
        if labels[1:] == labels[:1] and names_occasion(group):
            pairs = say(first=group, second=self.names[self.roles["outcome"]])
            yield Doubt(
                False,
                f"{show(group)} has the same labels as the outcome. To compare two results of "
                f"each subject, use {pairs}; if it is meant as the group, add `subject=False`",
            )
        if are_occasions(table.columns[self.group]) and not any(
            may_identify(table, i) for i in self.others
        ):
            yield Doubt(
                False,
                f"the groups in {show(group)} are named like two results of the same subjects, "
                "but are read as independent. Pairs need a row or a number for each subject; "
                f"{ALL_SEPARATE}",
            )

    def crosstab_of_pairs(self, group: int) -> Doubt | None:
        table, role = self.table, "group"
        headings: Sequence[str] = ()
        if self.roles.keys() & TALLIES:
            names = (self.names[i] for i in count_columns(table, [group]))
            headings = [name for name in names if name_key(name) not in TOTALS | NAMES["trials"]]
            as_read = say(**self.name_of("group", *TALLIES), subject=False)
        elif "count" in self.roles and table.stacked:
            role = "outcome" if group in table.stacked else "group"
            headings = table.stacked[self.roles["count"]]
            as_read = say(**self.name_of(role), count=tuple(headings), subject=False)
        if len(headings) != 2 or not mirrors(table, self.roles[role], headings):
            return None
        name, is_named = self.names[self.roles[role]], role in self.request.columns
        is_arm = name_key(name) in NAMES["group"]
        # Whoever names the rows and the counts has chosen among the ways to read a crosstab.
        if "count" in self.request.columns and (is_named or is_arm) and not names_occasion(name):
            return None
        return Doubt(
            names_occasion(name) or not (is_arm or is_named),
            f"the rows under {show(name)} have the same labels as the columns, as in a table of "
            "pairs. If both are results of the same subjects, use "
            f"{say(first=name, count=tuple(headings))}; if the "
            f"{'rows' if role == 'group' else 'columns'} are two independent groups, {as_read}",
        )


class PairedColumns(Case):
    """Are columns of outcomes that are read as independent groups results of the same subjects?"""

    def doubts(self) -> Iterator[Doubt]:
        table, outcome = self.table, self.roles.get("outcome")
        if outcome not in table.stacked or self.is_counted or "subject" in self.request.denied:
            return
        names = table.stacked[outcome]
        # Lists of separate subjects tend to differ in length, and so end in blanks.
        is_filled = (table.columns[outcome].keys > 0).reshape(len(names), -1)
        if is_filled.all(axis=0).mean() < 0.8:
            return
        for index in self.others:
            words = words_of(self.names[index])
            if not (may_identify(table, index) or words & {"id", "question", "item"}):
                continue
            are_arms = any(words_of(name) & GROUP_WORDS for name in names)
            once = table.take(np.arange(is_filled.shape[1]))
            # Each group may number its own subjects, but numbered questions are shared.
            is_serial = numbers_rows(once, index) and not words & {"question", "item", "pair"}
            yield Doubt(
                not (are_arms or is_serial),
                f"each {show(self.names[index])} has a result in {' and '.join(map(show, names))}, "
                f"so these are probably pairs. Use {say(first=names[0], second=names[1])} in place "
                f"of `outcome=`; {ALL_SEPARATE}",
            )
            return
