"""Evidence that groups which are read as independent are two results of the same subjects."""

from collections.abc import Iterator, Sequence

from ...support.validation import show
from ..clues import are_occasions, count_columns, mirrors, names_occasion
from ..names import NAMES, TOTALS, name_key
from ..request import TALLIES, say
from .case import Case, Doubt
from .repeats import ALL_SEPARATE
from .structure import may_identify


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
