"""The tables at one look whose interval excludes the margin."""

import numpy as np

from ...methods.procedure import Procedure
from ...numerics.blocks import slices
from ...support.arrays import Bools, Floats, Ints, distinct_rows
from ...support.display import format_together, percent
from ...support.notices import notify
from ..outcomes import Sizes
from .hypothesis import TIE, Hypothesis
from .rule_regions import Region

_TABLES_PER_CALL = 100_000


class IntervalRegion(Region):
    """Nothing says what shape a method's region has, so every table asked about is computed."""

    def __init__(self, hypothesis: Hypothesis, sizes: Sizes, procedure: Procedure) -> None:
        procedure.check_size(max(sizes), 1)
        self.hypothesis, self.sizes, self.procedure = hypothesis, sizes, procedure
        #: The rows, the columns and the verdicts of the last grid.
        self._last: tuple[Ints, Ints, Bools] = np.arange(0), np.arange(0), np.empty((0, 0), bool)

    def _limits(self, x1: Ints, x2: Ints) -> tuple[Floats, Floats]:
        """Return the limits for the base contrast."""
        found = self.procedure.limits(self.hypothesis.tables(self.sizes, x1, x2))
        for reason, tables in found.notices.items():
            notify(f"the rule's method {self.procedure.label}: {reason}", tables)
        return found.lower, found.upper

    def _excludes(self, lower: Floats, upper: Floats) -> Bools:
        margin = self.hypothesis.base_margin
        return (lower > margin + TIE) | (upper < margin - TIE)

    def holds(self, x1: Ints, x2: Ints) -> Bools:
        first, which = distinct_rows(x1, x2)
        self.procedure.check_size(max(self.sizes), first.size)
        blocks = (first[block] for block in slices(first.size, _TABLES_PER_CALL))
        return np.concatenate([self._excludes(*self._limits(x1[b], x2[b])) for b in blocks])[which]

    def grid(self, x1: Ints, x2: Ints) -> Bools:
        rows, columns, verdicts = self._last
        if np.isin(x1, rows).all() and np.isin(x2, columns).all():
            return verdicts[np.ix_(rows.searchsorted(x1), columns.searchsorted(x2))]
        self.procedure.check_size(max(self.sizes), x1.size * x2.size)
        verdicts = np.empty((x1.size, x2.size), dtype=bool)
        for block in slices(verdicts.size, _TABLES_PER_CALL):
            row, column = np.divmod(np.arange(block.start, block.stop), x2.size)
            verdicts[row, column] = self._excludes(*self._limits(x1[row], x2[column]))
        self._last = x1, x2, verdicts
        return verdicts

    def evidence(self, x1: Ints, x2: Ints) -> list[str]:
        contrast, procedure = self.hypothesis.contrast, self.procedure
        limits = self._limits(x1, x2)
        name = f"the {percent(procedure.level)} {procedure.label} interval for {contrast.symbol}"
        rows = zip(*contrast.ordered(*map(contrast.from_base, limits)), self._excludes(*limits))  # noqa: B905
        return [
            f"{name} does not exist for this table"
            if np.isnan(lower)
            else f"{name}, [{', '.join(format_together(lower, upper))}], "
            f"{'excludes' if excludes else 'holds'} {self.hypothesis.margin:.6g}"
            for lower, upper, excludes in rows
        ]

    def seconds(self, rows: int, columns: int) -> float:
        return self.procedure.seconds_per_table(max(self.sizes)) * rows * columns
