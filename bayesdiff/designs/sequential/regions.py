"""Stopping regions: the tables at one look that meet a rule.

The boundaries come from `designs.rejection_region`. They do not depend on the true proportions, so
a region finds them only where it is asked, and keeps them for later calls. A result that came with
a notice is not kept, so that every call gives the same warnings.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from ...contrasts import DIFFERENCE, Contrast
from ...data import Data, TwoSample
from ...methods.procedure import Procedure
from ...numerics.blocks import slices
from ...posteriors import Posterior
from ...posteriors.conjugate import GroupPrior, update_group
from ...posteriors.update import Prior, has_posterior
from ...priors import Beta, BetaMixture, is_improper
from ...support import costs
from ...support.arrays import Bools, Floats, Ints, distinct_rows
from ...support.display import format_probability, format_together, percent
from ...support.notices import gather, notify
from ..outcomes import Sizes, tables_at
from ..rejection_region import IntervalExcludes, Lines, PosteriorExceeds, RejectionRegion

#: A probability this close to a threshold, or a limit this close to a margin, is equal to it.
TIE = 1e-11
# The same for a probability under a prior on the effect, which is computed less closely.
_TIE_UNDER_EFFECT_PRIOR = 1e-8
#: The most tables that are held at once for one look.
MAX_TABLES = 25_000_000

_TABLES_PER_CALL = 100_000
# For a long list of tables, a boundary is first found only at every so many counts x2.
_STRIDE, _LONG_LIST = 32, 1000

Result = TypeVar("Result")


@dataclass(frozen=True)
class Hypothesis:
    """What a trial is to show: that a contrast lies beyond a margin, under a prior.

    One arm is treated as two, of which the second has no subjects.
    """

    data_type: type[Data]
    prior: Prior
    contrast: Contrast
    margin: float
    alternative: str

    @property
    def base_margin(self) -> float:
        return self.contrast.to_base(self.margin)

    @property
    def sides(self) -> tuple[bool, ...]:
        """For each side of the alternative, whether a larger x1 is evidence for it."""
        side = self.contrast.turn(self.alternative)
        return (False, True) if side == "two-sided" else (side == "greater",)

    @property
    def group_priors(self) -> tuple[GroupPrior, ...]:
        """Each arm's own prior. There are none under a prior on the effect."""
        priors = self.prior if isinstance(self.prior, tuple) else (self.prior,)
        return tuple(each for each in priors if isinstance(each, Beta | BetaMixture))

    def check_prior(self, final: Sizes) -> None:
        """Refuse a prior whose posterior cannot be computed at some table of the trial."""
        for prior, n in zip(self.group_priors, final, strict=False):
            if not is_improper(prior):
                update_group(prior, np.array([0.0, n]), np.full(2, float(n)))

    def claim(self, two_sided: str = "≠") -> str:
        """Return words such as "p1 − p2 > 0"."""
        sign = {"greater": ">", "less": "<", "two-sided": two_sided}
        return f"{self.contrast.symbol} {sign[self.alternative]} {self.margin:.6g}"

    def tables(self, sizes: Sizes, x1: Ints, x2: Ints) -> Data:
        x1, x2, n1, n2 = np.broadcast_arrays(x1, x2, *sizes)
        return tables_at(self.data_type, n1, n2, x1, x2)

    def has_posterior(self, sizes: Sizes, x1: Ints, x2: Ints) -> Bools:
        if not is_improper(self.prior):
            return np.array(True)
        return has_posterior(self.tables(sizes, x1, x2), self.prior)

    def proper_counts(self, sizes: Sizes) -> list[range]:
        """Return the counts of each arm that have a posterior: under Haldane's, not 0 or n."""
        excluded = [int(is_improper(prior)) for prior in self.group_priors] + [0, 0]
        return [range(end, n + 1 - end) for n, end in zip(sizes, excluded, strict=False)]


def _with_notices(compute: Callable[[], Result]) -> tuple[Result, bool]:
    """Return a result and whether it came with notices, which are passed on."""
    with gather() as notices:
        result = compute()
    for reason, tables in notices.items():
        notify(reason, tables)
    return result, bool(notices)


class Boundary:
    """A critical value of x1 for each x2, which does not fall as x2 rises.

    The tables beyond it are those from that value on if `upward`, and otherwise those below it.
    """

    def __init__(self, find: Callable[[Ints], Ints], upward: bool) -> None:
        self._find, self.upward = find, upward
        # The x2 seen so far and their critical values, in one array that threads replace whole.
        self._known = np.empty((2, 0), dtype=np.int64)

    def edge(self, x2: Ints) -> Ints:
        """Return the critical values."""
        known = self._known
        if (new := np.setdiff1d(x2, known[0])).size:
            found, is_noticed = _with_notices(partial(self._find, new))
            known = np.hstack([known, [new, found]])
            known = known[:, known[0].argsort()]
            if not is_noticed:
                self._known = known
        return known[1, known[0].searchsorted(x2)]

    def holds(self, x1: Ints, x2: Ints) -> Bools:
        """Return which tables lie beyond the boundary."""
        is_long = x2.ndim == 1 and x2.size >= _LONG_LIST
        at_least = self._at_least_by_bracketing(x1, x2) if is_long else x1 >= self.edge(x2)
        return at_least if self.upward else ~at_least

    def _at_least_by_bracketing(self, x1: Ints, x2: Ints) -> Bools:
        """Settle most of many tables by the critical values at a coarse grid of x2."""
        cell = x2 // _STRIDE
        used = np.flatnonzero(np.bincount(cell))
        if used.size < 2 or 4 * used.size > x2.size:
            return x1 >= self.edge(x2)
        ends = np.zeros((2, used[-1] + 1), dtype=np.int64)
        ends[:, used] = self.edge(np.minimum(_STRIDE * np.array([used, used + 1]), x2.max()))
        at_least = x1 >= ends[0, cell]
        unsettled = np.flatnonzero(at_least & (x1 < ends[1, cell]))
        at_least[unsettled] = x1[unsettled] >= self.edge(x2[unsettled])
        return at_least


class _CheckedTables:
    """A rejection region at one look, for a rule that need not be monotone in the counts."""

    def __init__(self, rejection: RejectionRegion, sizes: Sizes) -> None:
        self._rejection, self._sizes = rejection, sizes
        #: The rows, the columns and the verdicts of the last grid.
        self._last: tuple[Ints, Ints, Bools] = np.arange(0), np.arange(0), np.empty((0, 0), bool)

    def holds(self, x1: Ints, x2: Ints) -> Bools:
        """Judge a list of tables, or every pair from a column of x1 and a row of x2."""
        if x1.ndim == 1:
            first, which = distinct_rows(x1, x2)
            return self._distinct(x1[first], x2[first])[which]
        x1, x2, (rows, columns, verdicts) = x1[:, 0], x2[0], self._last
        if np.isin(x1, rows).all() and np.isin(x2, columns).all():
            return verdicts[np.ix_(rows.searchsorted(x1), columns.searchsorted(x2))]
        verdicts, is_noticed = _with_notices(partial(self._grid, x1, x2))
        if not is_noticed:
            self._last = x1, x2, verdicts
        return verdicts

    def _tracing_pays(self, tables: int, columns: int) -> bool:
        rejection, largest = self._rejection, max(self._sizes)
        traced = costs.BOUNDARY + columns * rejection.work_per_line(largest)[1]
        return rejection.has_edges and traced < tables * rejection.seconds_per_table(largest)

    def _grid(self, x1: Ints, x2: Ints) -> Bools:
        if x1.size * x2.size > _TABLES_PER_CALL or self._tracing_pays(x1.size * x2.size, x2.size):
            return self._rejection.grid(self._sizes, x1, x2)
        tables = x1.repeat(x2.size), np.tile(x2, x1.size)
        return self._rejection.holds(self._sizes, *tables).reshape(x1.size, x2.size)

    def _distinct(self, x1: Ints, x2: Ints) -> Bools:
        verdicts, left = np.empty(x1.size, dtype=bool), np.arange(x1.size)
        columns, column = np.unique(x2, return_inverse=True)
        if self._tracing_pays(x1.size, columns.size):
            edges = self._rejection.edges(Lines.of(self._sizes, columns, x1.min(), x1.max()))
            verdicts = (x1 < edges.holds_from[column]) | (x1 >= edges.above_from[column])
            left = left[~edges.is_valid[column]]
        for block in slices(left.size, _TABLES_PER_CALL) if left.size else []:
            at = left[block]
            verdicts[at] = self._rejection.holds(self._sizes, x1[at], x2[at])
        return verdicts


class Region(ABC):
    """The tables of one look that meet a rule, by their counts x1 and x2."""

    #: Where these are known, the region is the union of the disjoint sets beyond them.
    boundaries: tuple[Boundary, ...] = ()

    @abstractmethod
    def holds(self, x1: Ints, x2: Ints) -> Bools:
        """Judge a list of tables, or every pair from a column of x1 and a row of x2."""

    def grid(self, x1: Ints, x2: Ints) -> Bools:
        """Judge every pair of an ascending x1 (rows) and an ascending x2 (columns)."""
        return self.holds(x1[:, None], x2[None, :])

    @abstractmethod
    def evidence(self, x1: Ints, x2: Ints) -> list[str]:
        """Return, for a list of tables, the rule's statistic beside its threshold, in words."""

    @property
    def outline(self) -> Sequence[Boundary]:
        """The boundaries, if known, at which alone the verdict changes for 0 < x1 < n1."""
        return self.boundaries

    def seconds(self, rows: int, columns: int) -> float:
        """Return the rough time that a grid takes."""
        return 0.0


class CountRegion(Region):
    """One arm's counts from a bound upward, or from it downward."""

    def __init__(self, bound: int, upward: bool) -> None:
        self.bound, self.upward = bound, upward
        edge = bound if upward else bound + 1
        self.boundaries = (Boundary(lambda x2: np.full(x2.size, edge), upward),)

    def holds(self, x1: Ints, x2: Ints) -> Bools:
        return self.boundaries[0].holds(x1, x2)

    def evidence(self, x1: Ints, x2: Ints) -> list[str]:
        met, unmet = ("at least", "below") if self.upward else ("at most", "above")
        pairs = zip(x1, self.holds(x1, x2), strict=True)
        return [f"x = {x} is {met if holds else unmet} {self.bound}" for x, holds in pairs]


class IntervalRegion(Region):
    """The tables whose interval excludes the margin."""

    def __init__(self, hypothesis: Hypothesis, sizes: Sizes, procedure: Procedure) -> None:
        procedure.check_size(max(sizes), 1)
        self.hypothesis, self.sizes, self.procedure = hypothesis, sizes, procedure
        margin = hypothesis.base_margin
        self._rejection = IntervalExcludes(procedure, margin - TIE, margin + TIE)
        self._tables = _CheckedTables(self._rejection, sizes)

    def holds(self, x1: Ints, x2: Ints) -> Bools:
        return self._tables.holds(x1, x2)

    def evidence(self, x1: Ints, x2: Ints) -> list[str]:
        contrast, procedure = self.hypothesis.contrast, self.procedure
        limits = procedure.limits(self.hypothesis.tables(self.sizes, x1, x2))[:2]
        excluded = (limits[0] > self._rejection.greatest) | (limits[1] < self._rejection.least)
        lowers, uppers = contrast.ordered(*map(contrast.from_base, limits))
        name = f"the {percent(procedure.level)} {procedure.label} interval for {contrast.symbol}"
        return [
            f"{name} does not exist for this table"
            if np.isnan(lower)
            else f"{name}, [{', '.join(format_together(lower, upper))}], "
            f"{'excludes' if excludes else 'holds'} {self.hypothesis.margin:.6g}"
            for lower, upper, excludes in zip(lowers, uppers, excluded, strict=True)
        ]

    def seconds(self, rows: int, columns: int) -> float:
        return columns * self._rejection.work_per_line(max(self.sizes), rows)[1]


class ThresholdRegion(Region):
    """The tables that have a posterior, and a statistic strictly above a threshold or below it."""

    def __init__(self, hypothesis: Hypothesis, sizes: Sizes, threshold: float, above: bool) -> None:
        self.hypothesis, self.sizes = hypothesis, sizes
        self.threshold, self.above = threshold, above
        self._tie = self._tie_at(threshold)
        #: The threshold, moved so that a tie lies outside the region.
        self.cut = threshold + self._tie if above else threshold - self._tie
        self._proper = hypothesis.proper_counts(sizes)

    def _tie_at(self, threshold: float) -> float:
        """Return the distance within which the statistic counts as equal to the threshold."""
        return TIE if self.hypothesis.group_priors else _TIE_UNDER_EFFECT_PRIOR

    @abstractmethod
    def name(self) -> str:
        """Return words for the statistic."""

    @abstractmethod
    def statistic(self, x1: Ints, x2: Ints) -> Floats:
        """Return the statistic for a list of tables that have a posterior."""

    @abstractmethod
    def exceeds(self, x1: Ints, x2: Ints) -> Bools:
        """Return where the statistic exceeds the cut, for tables that have a posterior."""

    def holds(self, x1: Ints, x2: Ints) -> Bools:
        if not is_improper(self.hypothesis.prior):
            return self.exceeds(x1, x2) == self.above
        proper = self.hypothesis.has_posterior(self.sizes, x1, x2)
        if not all(self._proper):
            return proper
        # A table without a posterior meets no rule. Its neighbour is computed, and then ignored.
        x1, x2 = (np.clip(x, ok[0], ok[-1]) for x, ok in zip((x1, x2), self._proper, strict=True))
        return (self.exceeds(x1, x2) == self.above) & proper

    def evidence(self, x1: Ints, x2: Ints) -> list[str]:
        proper = np.broadcast_to(self.hypothesis.has_posterior(self.sizes, x1, x2), x1.shape)
        values = np.full(x1.size, np.nan)
        if proper.any():
            values[proper] = self.statistic(x1[proper], x2[proper])
        return list(map(self._words, values.tolist(), self.holds(x1, x2)))

    def _words(self, value: float, holds: bool) -> str:
        if np.isnan(value):
            return "this table has no posterior under Haldane's prior"
        shown, threshold = format_probability(value), f"{self.threshold:.12g}"
        if self._tie < abs(value - self.threshold) < 1e-6:
            shown = format_together(value, self.threshold)[0]
        side = ("" if holds else "not ") + ("above" if self.above else "below")
        return f"{self.name()} is {shown}, {side} {threshold}"


class _OfPosterior(ThresholdRegion):
    """A region by a statistic of the posterior, with a rejection region for each side."""

    def _set_sides(self, sides: Sequence[PosteriorExceeds], is_region: bool) -> None:
        """Store the sides. `is_region` says that they are disjoint and their union is this one."""
        self._rejections = sides
        self._outline = tuple(
            Boundary(partial(self._find_edge, side), side.greater)
            for side in sides
            if side.is_monotone
        )
        self._sides = self._outline or [_CheckedTables(side, self.sizes) for side in sides]
        if is_region and not is_improper(self.hypothesis.prior):
            self.boundaries = self._outline

    def _find_edge(self, side: PosteriorExceeds, x2: Ints) -> Ints:
        rows, columns = self._proper
        if not (rows and columns):
            return np.zeros_like(x2)
        lines = Lines.of(self.sizes, np.clip(x2, columns[0], columns[-1]), rows[0], rows[-1])
        edges = side.edges(lines)
        return edges.above_from if side.greater else edges.holds_from

    def _on_a_side(self, x1: Ints, x2: Ints) -> Bools:
        return np.logical_or.reduce([side.holds(x1, x2) for side in self._sides])

    def _posterior(self, x1: Ints, x2: Ints, contrast: Contrast) -> Posterior:
        tables = self.hypothesis.tables(self.sizes, x1, x2)
        return Posterior(tables, self.hypothesis.prior, contrast.name)

    @property
    def outline(self) -> Sequence[Boundary]:
        return self._outline

    def seconds(self, rows: int, columns: int) -> float:
        per_column = self._rejections[0].work_per_line(max(self.sizes))[1]
        return len(self._sides) * (costs.BOUNDARY + columns * per_column)


class PosteriorRegion(_OfPosterior):
    """The tables at which the posterior probability of the hypothesis passes a threshold."""

    def __init__(self, hypothesis: Hypothesis, sizes: Sizes, threshold: float, above: bool) -> None:
        super().__init__(hypothesis, sizes, threshold, above)
        about = hypothesis.data_type, hypothesis.prior, hypothesis.contrast.base
        settings = *about, hypothesis.base_margin, self.cut
        self._set_sides([PosteriorExceeds(*settings, side) for side in hypothesis.sides], above)

    def name(self) -> str:
        return f"P({self.hypothesis.claim('on its likelier side of')})"

    def statistic(self, x1: Ints, x2: Ints) -> Floats:
        hypothesis = self.hypothesis
        posterior = self._posterior(x1, x2, hypothesis.contrast.base)
        tails = (posterior.sf if upward else posterior.cdf for upward in hypothesis.sides)
        return np.max([tail(hypothesis.base_margin) for tail in tails], axis=0)

    def exceeds(self, x1: Ints, x2: Ints) -> Bools:
        return self._on_a_side(x1, x2)


@dataclass(frozen=True)
class _LossBelow(PosteriorExceeds):
    """The tables at which one arm's expected loss is at most `loss`.

    The loss is monotone in each proportion, so it is monotone in the counts whenever a posterior
    probability is. The inherited margin and threshold only start the search for the boundary.
    """

    loss: float

    def seconds_per_table(self, largest_group: int) -> float:
        usual = super().seconds_per_table(largest_group)
        return usual if self.is_monotone else costs.EFFECT_POSTERIOR

    def meets(self, tables: Data) -> Bools:
        losses = Posterior(tables, self.prior).expected_loss()
        return np.asarray((losses.first if self.greater else losses.second) <= self.loss)


class LossRegion(_OfPosterior):
    """The tables at which the expected loss of deciding for the hypothesis is below a threshold."""

    def __init__(self, hypothesis: Hypothesis, sizes: Sizes, threshold: float) -> None:
        super().__init__(hypothesis, sizes, threshold, above=False)
        settings = TwoSample, hypothesis.prior, DIFFERENCE, 0.0, 0.9
        sides = [_LossBelow(*settings, side, self.cut) for side in hypothesis.sides]
        # In a large trial both losses can be small, so two sides may overlap.
        self._set_sides(sides, len(sides) == 1)

    def _tie_at(self, threshold: float) -> float:
        # Where events are rare, a sensible threshold can be as small as a probability's tie.
        return min(super()._tie_at(threshold), 1e-6 * threshold)

    def name(self) -> str:
        if len(sides := self.hypothesis.sides) == 2:
            return "the smaller expected loss"
        return f"the expected loss E max({'p2 − p1' if sides[0] else 'p1 − p2'}, 0)"

    def statistic(self, x1: Ints, x2: Ints) -> Floats:
        first, second = self._posterior(x1, x2, DIFFERENCE).expected_loss()
        return np.min([first if upward else second for upward in self.hypothesis.sides], axis=0)

    def exceeds(self, x1: Ints, x2: Ints) -> Bools:
        return ~self._on_a_side(x1, x2)
