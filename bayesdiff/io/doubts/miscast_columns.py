"""Evidence that a column of numbers counts something other than its role says."""

from collections.abc import Iterator

from ...support.validation import show
from ..clues import adds_up, count_columns
from ..layouts.wide import wide_columns
from ..names import (
    NAMES,
    TOTALS,
    name_key,
    names_failures,
    names_rates,
    words_of,
)
from ..request import TALLIES, say
from .case import Case, Doubt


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
        if "count" in roles or table.stacked:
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
