"""The sum of a test's power over the outcomes of a design.

`sum_power` chooses how. A design of fixed size needs only the edges of the rejection region (see
`designs.rejection_region`), which take a few tables in each column. Any other design, and any whose
edges fail their check, is summed over all of its tables by the engine.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..contrasts import RATIO
from ..data import Data, Paired
from ..designs import Design, MatchedPairs, ParallelArms, SingleArm
from ..designs.binomial import Binomial, CountDistribution, binomial_window
from ..designs.outcomes import CountDistributions, Sizes
from ..designs.rejection_region import Edges, IntervalExcludes, Lines
from ..engine.budget import Budget
from ..engine.exact import DEPTH, ExactPlan
from ..engine.pieces import MAX_CHANCES_AT_ONCE, Done, Misses, PlacedPiece, Tile
from ..engine.running import run_study
from ..engine.sums import Likelihood, Sums, Targets, no_sums, scale
from ..engine.tiling import Rectangle, windows_of
from ..methods.procedure import Computed, Procedure
from ..priors import is_improper
from ..support import costs
from ..support.arrays import Bools, Floats, Ints
from ..support.display import percent

_LARGEST_GROUP = 20_000_000
# The probabilities of a line's rows are held in memory at once. Only assurance has lines this long.
_LONGEST_LINE = 2_000_000
_FEWEST_LINES, _MOST_LINES = 16, 2**15
_SHORTEST_SIDE = 4096


@dataclass(frozen=True)
class IntervalTest:
    """The test that rejects when an interval excludes one margin, or lies between two.

    The latter is Schuirmann's (1987) two one-sided tests of equivalence.
    """

    procedure: Procedure
    #: One value of the procedure's base contrast, or two in ascending order.
    margins: tuple[float, ...]

    @property
    def is_equivalence(self) -> bool:
        return len(self.margins) == 2

    @property
    def question(self) -> str:
        """What a rejection shows, in words."""
        procedure, about = self.procedure, self.procedure.contrast
        margins = [f"{margin:.6g}" for margin in sorted(map(about.from_base, self.margins))]
        level, side = percent(procedure.level), procedure.asked_alternative
        if self.is_equivalence:
            claim, rule = f"is between {' and '.join(margins)}", "interval lies between them"
        elif side == "two-sided":
            claim, rule = f"differs from {margins[0]}", "interval lies on either side of it"
        elif side == "greater":
            claim, rule = f"is above {margins[0]}", "lower bound is above it"
        else:
            claim, rule = f"is below {margins[0]}", "upper bound is below it"
        return f"{about.symbol} {claim} (the {level} {rule})"

    @cached_property
    def regions(self) -> list[IntervalExcludes]:
        """The region of the test, or those of the two one-sided tests, which must both reject."""
        procedures = [self.procedure]
        if self.is_equivalence:
            procedures = [replace(self.procedure, alternative=side) for side in ("greater", "less")]
        ties = Targets(np.array(self.margins), self.procedure.contrast.is_ratio).ties()
        return list(map(IntervalExcludes, procedures, *(each.tolist() for each in ties)))

    def edges(self, lines: Lines) -> Edges:
        """Return the edges. A test of equivalence rejects between them, and any other outside."""
        if not self.is_equivalence:
            return self.regions[0].edges(lines)
        low, high = (region.edges(lines) for region in self.regions)
        stop = np.maximum(low.above_from, high.holds_from)
        return Edges(low.above_from, stop, low.is_valid & high.is_valid)

    def as_misses(self, truths: int) -> tuple[Procedure, Targets]:
        """Restate the test for the engine, which counts the intervals that miss a target value."""
        if not self.is_equivalence:
            is_ratio = self.procedure.contrast.is_ratio
            return self.procedure, Targets(np.full(truths, self.margins[0]), is_ratio)
        inside = self.regions[0].greatest, self.regions[1].least
        return _LiesBetween(**vars(self.procedure), inside=inside), Targets(np.zeros(truths), False)


@dataclass(frozen=True)
class _LiesBetween(Procedure):
    """A procedure whose "interval" misses 0 just when the method's own lies between two values."""

    inside: tuple[float, float] = (0.0, 0.0)

    def limits(self, data: Data, skip: Bools | bool = False) -> Computed:
        lower, upper, _, notices = super().limits(data, skip)
        is_inside = ((lower > self.inside[0]) & (upper < self.inside[1])).astype(float)
        return Computed(is_inside, is_inside, (), notices)


def sum_power(
    test: IntervalTest,
    designs: Sequence[Design],
    distributions: CountDistributions,
    budget: Budget,
    depth: float = DEPTH,
    *,
    trace: bool = True,
    **running: Any,
) -> tuple[Sums, Counter[str]]:
    """Return the sums by design and truth, which `power_of` reads, and the method's notices."""
    truths, notices = distributions.truths, Counter[str]()
    sums = scale(no_sums((len(designs), truths)), np.nan)
    traced = [i for i, each in enumerate(designs) if trace and can_trace(test, each, distributions)]
    if traced:
        plan = _TracedPlan(test, [designs[i] for i in traced], distributions, depth)
        sums[traced] = run_study([plan], truths, budget, **running).sums[:, 0]
    if left := np.flatnonzero(np.isnan(sums["total"]).any(axis=1)).tolist():
        plans = [_full_plan(test, designs[i], distributions, depth) for i in left]
        study = run_study(plans, truths, budget, **running)
        sums[left], notices = study.sums[0], study.notices[test.procedure.label]
    return sums, notices


def power_of(sums: Sums) -> Floats:
    """Return the share of the probability that belongs to tables which reject."""
    return np.minimum(sums["below"] / sums["total"] + sums["above"] / sums["total"], 1.0)


def seconds_for_power(
    test: IntervalTest, design: Design, distributions: CountDistributions, depth: float
) -> float:
    """Return about how long `sum_power` takes."""
    budget = Budget(np.inf)
    if can_trace(test, design, distributions):
        _TracedPlan(test, [design], distributions, depth).charge(budget)
    else:
        _full_plan(test, design, distributions, depth).charge(budget)
    return budget.seconds


def _full_plan(
    test: IntervalTest, design: Design, distributions: CountDistributions, depth: float
) -> ExactPlan:
    procedure, targets = test.as_misses(distributions.truths)
    return ExactPlan(design, [procedure], distributions, Misses(targets), depth)


def arms_of(design: Design) -> Sizes:
    """Return the sizes of a fixed design's arms; one arm, or pairs, have 0 for the second."""
    sizes = design.sizes()
    return sizes.get("n1", sizes["n"]), sizes.get("n2", 0)


def can_trace(test: IntervalTest, design: Design, distributions: CountDistributions) -> bool:
    """Return whether the edges give the power. In other designs each table has its own weight."""
    if type(design) not in (SingleArm, ParallelArms, MatchedPairs):
        return False
    arms = arms_of(design)
    if arms[0] > _LONGEST_LINE:
        first, last = distributions.rows.window(arms[0], DEPTH)
        if (last - first > _LONGEST_LINE).any():
            return False
    largest = min(_LARGEST_GROUP, largest_size(test, design, distributions))
    return max(arms) <= largest and test.regions[0].has_edges


def largest_size(test: IntervalTest, design: Design, distributions: CountDistributions) -> int:
    """Return the largest size of this kind of design whose power can be summed."""
    is_quick = ignores_concordant(test.procedure) and isinstance(distributions.rows, Binomial)
    return _LARGEST_GROUP if is_quick and type(design) is MatchedPairs else design.exact_limit


def ignores_concordant(procedure: Procedure) -> bool:
    """Return whether the limits for pairs depend only on n and the two discordant counts."""
    definition = procedure.definition
    if definition.data_type is Paired and definition.credible and not definition.samples:
        return definition.contrast is not RATIO and not is_improper(procedure.prior)
    return definition.discordant_only


class _Columns(NamedTuple):
    """Adjacent lines (see `Lines`) of the tables with the same group sizes."""

    tile: Tile

    @property
    def truths(self) -> Ints:
        return self.tile.truths

    @property
    def shape(self) -> tuple[int, int]:
        return self.tile.rectangle.shape

    def lines(self) -> Lines:
        sizes, rows, columns = self.tile.rectangle
        column = np.arange(columns.start, columns.stop)
        first, second, lowest, highest = np.repeat([[*sizes, rows[0], rows[-1]]], column.size, 0).T
        return Lines(first, second, column, lowest, highest)

    def chances(self, distributions: CountDistributions, start: Ints, stop: Ints) -> Floats:
        """Return each truth's probability of all rows, those before `start` and from `stop` on."""
        likelihood, factor = self.tile.likelihood(distributions)
        lowest, nothing = self.tile.rectangle.rows.start, np.zeros((1, likelihood.rows.shape[1]))
        # Each tail is summed from its own end, so that a small one is accurate.
        before = np.concatenate([nothing, likelihood.rows]).cumsum(axis=0)
        onward = np.concatenate([nothing, likelihood.rows[::-1]]).cumsum(axis=0)[::-1]
        of_columns = likelihood.columns.sum(axis=0)[likelihood.column_of]
        tails = before[start - lowest], onward[stop - lowest]
        total = before[-1, likelihood.row_of] * of_columns
        return factor * np.array([total, *(_over_columns(tail, likelihood) for tail in tails)])


def _over_columns(by_line: Floats, likelihood: Likelihood) -> Floats:
    """Return each truth's probability, from its probability within each line."""
    _, row_of, columns, column_of = likelihood
    if by_line.shape[1] * columns.shape[1] <= 8 * row_of.size:
        return (by_line.T @ columns)[row_of, column_of]
    return np.einsum("jt,jt->t", by_line[:, row_of], columns[:, column_of])


class _DiscordantPairs(NamedTuple):
    """One line for each number of discordant pairs, with the methods of `_Columns`.

    It serves a method to which the split of the concordant pairs makes no difference. Given the
    number of discordant pairs, the count of first-only pairs is binomial (Miettinen 1968).
    """

    n: int
    discordant: range
    lowest: Ints
    highest: Ints
    truths: Ints

    @property
    def shape(self) -> tuple[int, int]:
        return int((self.highest - self.lowest).max()) + 1, len(self.discordant)

    def lines(self) -> Lines:
        discordant = np.arange(self.discordant.start, self.discordant.stop)
        concordant = self.n - discordant
        return Lines(discordant, concordant, concordant // 2, self.lowest, self.highest)

    def chances(self, distributions: CountDistributions, start: Ints, stop: Ints) -> Floats:
        rows, _, split = distributions
        assert split is not None
        ends = np.array([self.lowest, start]), np.array([self.highest + 1, stop])
        (too_low, before), (too_high, onward) = _tails(rows, self.lines().first, *ends)
        by_line = 1 - too_low - too_high, before - too_low, onward - too_high
        weights = split.chances(self.n, self.discordant)[:, split.which]
        return np.einsum("kjt,jt->kt", np.array(by_line)[..., rows.which], weights)


def _tails(count: CountDistribution, n: Ints, start: Ints, stop: Ints) -> tuple[Floats, Floats]:
    """Return P(X < start) and P(X >= stop), with a last axis for the distinct proportions."""
    if isinstance(count, Binomial):

        def at_least(x: Ints, p: Floats) -> Floats:
            x, trials = x[..., None], n[:, None]
            tail = special.betainc(np.maximum(x, 1), np.maximum(trials - x + 1, 1), p)
            return np.where(x <= 0, 1.0, np.where(x > trials, 0.0, tail))

        return at_least(n - start + 1, 1 - count.distinct), at_least(stop, count.distinct)
    before, onward = np.empty((2, *start.shape, 1))
    for line, trials in enumerate(n.tolist()):
        chances = count.chances(trials, range(trials + 1))[:, 0]
        before[:, line, 0] = [chances[:x].sum() for x in start[:, line]]
        onward[:, line, 0] = [chances[x:].sum() for x in stop[:, line]]
    return before, onward


_Strip = _Columns | _DiscordantPairs


@dataclass(frozen=True)
class _TracedPiece:
    """Some strips of lines, of one design or several. Its sums are NaN where a check fails."""

    test: IntervalTest
    distributions: CountDistributions
    strips: Sequence[_Strip]
    #: The row of the sums to which each strip belongs, ascending from 0.
    rows: Sequence[int]

    def __call__(self) -> Done:
        everyone = self.distributions
        sums = no_sums((self.rows[-1] + 1, everyone.truths))
        lines = Lines(*map(np.concatenate, zip(*(s.lines() for s in self.strips), strict=True)))
        ends = np.cumsum([strip.shape[1] for strip in self.strips[:-1]], dtype=int)
        edges = (np.split(each, ends) for each in self.test.edges(lines))
        for strip, row, start, stop, is_valid in zip(self.strips, self.rows, *edges, strict=True):
            if not is_valid.all():
                sums["total"][row] = np.nan
                continue
            at_once = max(1, MAX_CHANCES_AT_ONCE // sum(strip.shape))
            for done in range(0, strip.truths.size, at_once):
                truths = strip.truths[done : done + at_once]
                some = everyone if truths.size == everyone.truths else everyone.take(truths)
                total, below, above = strip.chances(some, start, stop)
                if self.test.is_equivalence:
                    between = np.maximum(total - below - above, 0) * (start < stop).any()
                    below, above = 0.0, between
                for name, chance in (("total", total), ("below", below), ("above", above)):
                    sums[name][row, truths] += chance
        return Done(sums, [Counter() for _ in sums])


@dataclass(frozen=True)
class _TracedPlan:
    """The power of some designs from their edges, as a plan with a row of sums for each design.

    A method takes less time for many tables at once, so small designs share a piece.
    """

    test: IntervalTest
    designs: Sequence[Design]
    distributions: CountDistributions
    depth: float

    @property
    def procedures(self) -> list[Procedure]:
        return [self.test.procedure] * len(self.designs)

    @cached_property
    def _work_per_line(self) -> tuple[int, float]:
        largest_group = max(max(arms_of(design)) for design in self.designs)
        tables, seconds = self.test.regions[0].work_per_line(largest_group)
        return len(self.test.regions) * tables, len(self.test.regions) * seconds

    @property
    def _lines_at_once(self) -> int:
        return int(min(max(costs.PIECE / self._work_per_line[1], _FEWEST_LINES), _MOST_LINES))

    @cached_property
    def _strips(self) -> list[list[_Strip]]:
        cut = self._discordant if ignores_concordant(self.test.procedure) else self._columns
        return [list(cut(design)) for design in self.designs]

    def _columns(self, design: Design) -> Iterator[_Strip]:
        width = self._lines_at_once
        for sizes, share in design.slabs(self.distributions, self.depth).items():
            windows = windows_of(self.distributions, sizes, self.depth)
            # Cutting a window's rows in two would double its lines.
            side = max(_SHORTEST_SIDE, 2 * (windows.last - windows.first).max(initial=0))
            for (_, rows, columns), _ in windows.cover(np.inf, side):
                for start in range(0, len(columns), width):
                    strip = Rectangle(sizes, rows, columns[start : start + width])
                    yield _Columns(Tile(strip, share, None, windows.truths_in(strip)))

    def _discordant(self, design: Design) -> Iterator[_Strip]:
        (rows, _, split), n = self.distributions, design.sizes()["n"]
        assert split is not None
        first, last = split.window(n, self.depth)
        shares = rows.distinct[[0, -1]] if isinstance(rows, Binomial) else np.array([0.0, 1.0])
        counts = range(first.min(), last.max() + 1)
        for start in range(0, len(counts), self._lines_at_once):
            some = counts[start : start + self._lines_at_once]
            sizes: Any = np.array(some)[:, None]
            lowest, highest = binomial_window(sizes, shares, self.depth)
            if (truths := np.flatnonzero((first <= some[-1]) & (last >= some[0]))).size:
                yield _DiscordantPairs(n, some, lowest[:, 0], highest[:, 1], truths)

    def _seconds(self, strip: _Strip) -> float:
        (rows, lines), truths = strip.shape, strip.truths.size
        per_line = costs.COLUMN + self._work_per_line[1] + costs.COLUMN_AND_TRUTH * truths
        is_known = isinstance(self.distributions.rows, Binomial)
        counts = rows + lines if is_known or isinstance(strip, _Columns) else rows * lines
        return lines * per_line + counts * costs.COUNT_PROBABILITY * np.sqrt(truths)

    def charge(self, budget: Budget) -> None:
        for design, strips in zip(self.designs, self._strips, strict=True):
            shapes = (strip.shape for strip in strips)
            tables = sum(min(self._work_per_line[0], rows) * lines for rows, lines in shapes)
            budget.add_tables(self.test.procedure, max(arms_of(design)), tables)
            budget.spend(sum(map(self._seconds, strips)), f"{tables:,} outcomes of {design}")

    def _batches(self) -> Iterator[list[tuple[int, _Strip]]]:
        batch: list[tuple[int, _Strip]] = []
        lines = 0
        for row, strips in enumerate(self._strips):
            for strip in strips:
                if batch and lines + strip.shape[1] > self._lines_at_once:
                    yield batch
                    batch, lines = [], 0
                batch.append((row, strip))
                lines += strip.shape[1]
        yield batch

    def pieces(self, position: int, advance: Callable[[float], None]) -> Iterator[PlacedPiece]:
        everyone = np.arange(self.distributions.truths)
        for batch in self._batches():
            rows, strips = zip(*batch, strict=True)
            own_rows = [row - rows[0] for row in rows]
            piece = _TracedPiece(self.test, self.distributions, strips, own_rows)
            seconds = sum(map(self._seconds, strips))
            yield PlacedPiece(piece, position, slice(rows[0], rows[-1] + 1), everyone, seconds)
