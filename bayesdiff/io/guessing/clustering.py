"""The doubt whether rows that are read as independent come in clusters."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy.special import chdtrc

from ...support.arrays import Ints
from ...support.validation import show
from ..column import count_distinct, first_rows, number_rows
from ..names import CLUSTER_WORDS, COVARIATE_WORDS, SITE_WORDS, names_loosely, words_of
from ..request import RESULTS, TALLIES, say
from ..table import MOST_COLUMNS, Table
from .clues import Case, Doubt, may_identify
from .repeats import FEWEST_CLUSTERS, MANY_LABELS, is_in_blocks, is_measured, stay_in_groups

_SIGNIFICANT = 1e-4


class Clusters(Case):
    """Do the rows come in clusters, such as litters, or questions on one text?"""

    def doubts(self) -> Iterator[Doubt]:
        if "cluster" in self.roles or self.request.denied & {"cluster", "subject"}:
            return
        if self.roles.keys() & TALLIES and not self.request.add_rows:
            return
        table = self.table.top()
        if self.request.per_subject:
            table = table.take(first_rows(table.columns[self.roles["subject"]].keys))
        # Paired groups share their clusters, but independent groups that do so are in strata.
        is_paired = "subject" in self.roles and _share_subjects(self.table.top(), self.roles)
        group = None if is_paired else self.group
        for index in table.free(self.roles.values())[:MOST_COLUMNS]:
            if self.holds_clusters(table, index, group):
                name = self.names[index]
                is_shared = group is not None and not _is_nested(table, index, group)
                way = say(cluster=[*self.name_of("group").values(), name] if is_shared else name)
                yield Doubt(
                    False,
                    f"the rows seem to come in clusters, by {show(name)}, but are read as "
                    f"independent, so intervals may be too short. Add {way}, or if "
                    "they are independent, `cluster=False`",
                )
                return

    def holds_clusters(self, table: Table, index: int, group: int | None) -> bool:
        """Judge a column by its name, by how its labels repeat, and by the outcomes under them."""
        column, name = table.columns[index], self.names[index]
        words = words_of(name) - {"id", "no", "nr", "number", "name"}
        is_unit = words <= CLUSTER_WORDS and bool(words)
        # A row of counts may be a whole cluster. Otherwise, many labels must come again.
        most = len(table) if self.roles.keys() & TALLIES else 0.75 * len(table)
        if column.distinct > most or is_measured(table, index):
            return False
        is_known = column.keys > 0
        sizes = np.bincount(column.keys[is_known])
        sizes = sizes[sizes > 0]
        strata = [table.columns[self.roles["by"]].keys] if "by" in self.roles else []
        is_plural = count_distinct(column.keys, *strata) <= most
        groups = [] if group is None else [table.columns[group].keys[is_known]]
        if (
            count_distinct(column.keys[is_known], *groups) < 4
            or not is_plural
            or 2 * is_known.sum() < len(table)
        ):
            return False
        is_unit |= "count" in self.roles and may_identify(table, index) and not names_loosely(name)
        if group is not None:
            if not _is_nested(table, index, group):
                # Arms that are listed one after the other may each number their own litters.
                is_listed = is_in_blocks(*groups) and group not in table.stacked
                return is_unit and column.is_numeric and is_listed
            # Sites that each have one arm were randomised whole.
            is_site = bool(words) and words <= SITE_WORDS - {"study", "trial", "author"}
            is_many = len(sizes) >= FEWEST_CLUSTERS and not self.is_counted
            return is_unit or is_site or (is_many and stay_in_groups(table, index, group))
        if is_unit or self.is_counted or len(sizes) < FEWEST_CLUSTERS:
            return is_unit
        is_label = (
            is_in_blocks(column.keys[is_known]) or not column.is_numeric or "id" in words_of(name)
        )
        # Sampling subjects one by one would not give every label equally many.
        is_even = bool(sizes.min() == sizes.max())
        return not words & (COVARIATE_WORDS - SITE_WORDS) and (
            is_even or (is_label and self.outcomes_differ(table, column.keys))
        )

    def outcomes_differ(self, table: Table, labels: Ints) -> bool:
        """Test by Pearson's chi-square whether the outcomes' distribution depends on the label."""
        keys = [table.columns[self.roles[role]].keys for role in RESULTS if role in self.roles]
        results = number_rows(*keys)
        kinds, size = int(results.max()) + 1, int(labels.max()) + 1
        if kinds > MANY_LABELS:
            return False
        observed = np.bincount(labels * kinds + results, minlength=size * kinds).reshape(size, -1)
        # Outcomes that are rare would spoil the approximation.
        observed = observed[1:, observed.sum(axis=0) >= 0.1 * len(labels)]
        observed = observed[observed.any(axis=1)][:, observed.any(axis=0)]
        if min(observed.shape) < 2:
            return False
        expected = np.outer(observed.sum(axis=1), observed.sum(axis=0)) / observed.sum()
        degrees = (observed.shape[0] - 1) * (observed.shape[1] - 1)
        return bool(chdtrc(degrees, ((observed - expected) ** 2 / expected).sum()) < _SIGNIFICANT)


def _is_nested(table: Table, column: int, group: int) -> bool:
    """Return whether each label of a column keeps to one group."""
    labels, groups = table.columns[column].keys, table.columns[group].keys
    labels, groups = labels[labels > 0], groups[labels > 0]
    return count_distinct(labels, groups) == count_distinct(labels)


def _share_subjects(table: Table, roles: Mapping[str, int]) -> bool:
    """Return whether most subjects are in several groups."""
    keys = [table.columns[roles[role]].keys for role in ("subject", "group") if role in roles]
    return count_distinct(*keys) > 1.5 * count_distinct(keys[0])
