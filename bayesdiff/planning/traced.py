"""Power from the edges of the rejection region, which takes a few tables a column and not all."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..designs import Design, MatchedPairs, ParallelArms, SingleArm
from ..designs.outcomes import Laws, Sizes
from ..designs.rejection_region import IntervalExcludes, Lines
from ..engine.budget import Budget
from ..engine.exact import DEPTH
from ..engine.pieces import MAX_CHANCES_AT_ONCE, Done, PlacedPiece, Tile
from ..engine.sums import Likelihood, Sums, Targets, no_sums, scale
from ..engine.tiling import Rectangle, windows_of
from ..methods.procedure import Procedure
from ..numerics.blas import one_blas_thread
from ..support.arrays import Floats, Ints

_LARGEST_GROUP = 20_000_000
# A line's chances are held in memory at once. Only assurance has lines this long.
_LONGEST_LINE = 2_000_000

_MOST_LINES, _FEWEST_LINES, _SECONDS_PER_PIECE = 2**15, 16, 4.0
_SHORTEST_SIDE = 4096
_SECONDS_PER_LINE, _SECONDS_PER_CHANCE, _SECONDS_PER_LINE_AND_TRUTH = 3e-6, 3e-8, 1e-9


def arms_of(design: Design) -> Sizes:
    """Return the sizes of a fixed design's arms; one arm, or pairs, have 0 for the second."""
    sizes = design.sizes()
    return sizes.get("n1", sizes["n"]), sizes.get("n2", 0)


def region_of(procedure: Procedure, margin: float) -> IntervalExcludes:
    least, greatest = Targets(np.array(margin), procedure.definition.contrast.is_ratio).ties()
    return IntervalExcludes(procedure, float(least), float(greatest))


def can_trace(design: Design, procedure: Procedure, laws: Laws) -> bool:
    """Return whether to trace. In an adaptive design each table has a weight of its own."""
    if type(design) not in (SingleArm, ParallelArms, MatchedPairs):
        return False
    arms = arms_of(design)
    if arms[0] > _LONGEST_LINE:
        first, last = laws.rows.window(arms[0], DEPTH)
        if (last - first > _LONGEST_LINE).any():
            return False
    return (
        max(arms) <= min(_LARGEST_GROUP, design.exact_limit) and region_of(procedure, 0.0).has_edges
    )


def _lines_of(tiles: Sequence[Tile]) -> tuple[Lines, Ints]:
    """Return the lines of some tiles, and where each tile's lines end."""
    rectangles = [tile.rectangle for tile in tiles]
    widths = [len(each.columns) for each in rectangles]
    shared = np.array([(*each.sizes, each.rows[0], each.rows[-1]) for each in rectangles])
    first, second, lowest, highest = shared.T.repeat(widths, axis=1)
    column = np.concatenate([np.arange(r.columns.start, r.columns.stop) for r in rectangles])
    return Lines(first, second, column, lowest, highest), np.cumsum(widths)


def _over_columns(by_line: Floats, likelihood: Likelihood) -> Floats:
    """Return each truth's chance, from its chance within each line."""
    _, row_of, columns, column_of = likelihood
    if by_line.shape[1] * columns.shape[1] <= 8 * row_of.size:
        return (by_line.T @ columns)[row_of, column_of]
    return np.einsum("jt,jt->t", by_line[:, row_of], columns[:, column_of])


def _sum_tile(tile: Tile, laws: Laws, holds_from: Ints, above_from: Ints) -> Sums:
    likelihood, factor = tile.likelihood(laws)
    start, nothing = tile.rectangle.rows.start, np.zeros((1, likelihood.rows.shape[1]))
    # Each tail is summed from its own end, so that a small one keeps its digits.
    before = np.concatenate([nothing, likelihood.rows]).cumsum(axis=0)
    onward = np.concatenate([nothing, likelihood.rows[::-1]]).cumsum(axis=0)[::-1]
    sums = no_sums(laws.truths)
    sums["below"] = _over_columns(before[holds_from - start], likelihood)
    sums["above"] = _over_columns(onward[above_from - start], likelihood)
    of_columns = likelihood.columns.sum(axis=0)[likelihood.column_of]
    sums["total"] = before[-1, likelihood.row_of] * of_columns
    return scale(sums, factor)


def _sums_by_tile(
    procedure: Procedure, margin: float, laws: Laws, tiles: Sequence[Tile]
) -> Iterator[tuple[int, Ints, Sums]]:
    """Yield a tile's position, some of its truths and their sums: NaN if its edges are invalid."""
    lines, ends = _lines_of(tiles)
    edges = (np.split(each, ends[:-1]) for each in region_of(procedure, margin).edges(lines))
    for index, (tile, holds_from, above_from, is_valid) in enumerate(
        zip(tiles, *edges, strict=True)
    ):
        at_once = max(1, MAX_CHANCES_AT_ONCE // sum(tile.rectangle.shape))
        for start in range(0, tile.truths.size, at_once):
            truths = tile.truths[start : start + at_once]
            if is_valid.all():
                some = laws if truths.size == laws.truths else laws.take(truths)
                yield index, truths, _sum_tile(tile, some, holds_from, above_from)
            else:
                yield index, truths, scale(no_sums(truths.size), np.nan)


def _add_chances(sums: Sums, places: Ints, more: Sums) -> None:
    for name in ("total", "below", "above"):
        sums[name][places] += more[name]


def _in_batches(tiles: Sequence[Tile], lines: int) -> Iterator[slice]:
    """Yield runs of tiles with at most this many lines."""
    start = taken = 0
    for index, tile in enumerate(tiles):
        if taken and taken + len(tile.rectangle.columns) > lines:
            yield slice(start, index)
            start, taken = index, 0
        taken += len(tile.rectangle.columns)
    if tiles:
        yield slice(start, len(tiles))


@dataclass(frozen=True)
class TracedPiece:
    procedure: Procedure
    margin: float
    laws: Laws
    tiles: Sequence[Tile]

    def __call__(self) -> Done:
        sums = no_sums(self.laws.truths)
        for _, truths, more in _sums_by_tile(self.procedure, self.margin, self.laws, self.tiles):
            _add_chances(sums, truths, more)
        return Done(sums[None], [Counter()])


@dataclass(frozen=True)
class TracedPlan:
    """One design's power, as a plan for the engine. Its sums are NaN where tracing failed."""

    design: Design
    procedure: Procedure
    laws: Laws
    margin: float
    depth: float

    @property
    def procedures(self) -> list[Procedure]:
        return [self.procedure]

    @cached_property
    def _work_per_line(self) -> tuple[int, float]:
        return region_of(self.procedure, self.margin).work_per_line(max(arms_of(self.design)))

    @property
    def lines_at_once(self) -> int:
        lines = _SECONDS_PER_PIECE / self._work_per_line[1]
        return int(min(max(lines, _FEWEST_LINES), _MOST_LINES))

    @cached_property
    def tiles(self) -> list[Tile]:
        tiles, width = [], self.lines_at_once
        for sizes, share in self.design.slabs(self.laws, self.depth).items():
            windows = windows_of(self.laws, sizes, self.depth)
            # Cutting a window's rows in two would double its lines.
            side = max(_SHORTEST_SIDE, 2 * (windows.last - windows.first).max(initial=0))
            for (_, rows, columns), _ in windows.cover(np.inf, side):
                for start in range(0, len(columns), width):
                    strip = Rectangle(sizes, rows, columns[start : start + width])
                    tiles.append(Tile(strip, share, None, windows.truths_in(strip)))
        return tiles

    def seconds(self, tiles: Sequence[Tile]) -> float:
        per_line = _SECONDS_PER_LINE + self._work_per_line[1]
        return sum(
            len(tile.rectangle.columns)
            * (per_line + _SECONDS_PER_LINE_AND_TRUTH * tile.truths.size)
            + sum(tile.rectangle.shape) * _SECONDS_PER_CHANCE * np.sqrt(tile.truths.size)
            for tile in tiles
        )

    def charge(self, budget: Budget) -> None:
        rectangles = [tile.rectangle for tile in self.tiles]
        per_line, _ = self._work_per_line
        tables = sum(min(per_line * len(each.columns), each.area) for each in rectangles)
        budget.add_tables(self.procedure, max(arms_of(self.design)), tables)
        budget.spend(self.seconds(self.tiles), f"{tables:,} outcomes of {self.design}")

    def pieces(self, position: int, advance: Callable[[float], None]) -> Iterator[PlacedPiece]:
        everyone = np.arange(self.laws.truths)
        for batch in _in_batches(self.tiles, self.lines_at_once):
            tiles = self.tiles[batch]
            piece = TracedPiece(self.procedure, self.margin, self.laws, tiles)
            yield PlacedPiece(piece, position, slice(0, 1), everyone, self.seconds(tiles))


def trace_together(plans: Sequence[TracedPlan]) -> Sums:
    """Return the sums of plans that differ only in design. Small ones share the method's calls."""
    if not plans:
        return no_sums(0)
    procedure, margin, laws = plans[0].procedure, plans[0].margin, plans[0].laws
    sums = no_sums((len(plans), laws.truths))
    tiles = [tile for plan in plans for tile in plan.tiles]
    owners = [index for index, plan in enumerate(plans) for _ in plan.tiles]
    with one_blas_thread():
        for batch in _in_batches(tiles, min(plan.lines_at_once for plan in plans)):
            for index, truths, more in _sums_by_tile(procedure, margin, laws, tiles[batch]):
                _add_chances(sums[owners[batch.start + index]], truths, more)
    return sums
