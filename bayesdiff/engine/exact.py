"""The plan of an exact study: the estimate of its time, and its division into pieces."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..designs import Design
from ..designs.outcomes import CountDistributions, Sizes
from ..designs.stopping import Stopping
from ..methods.procedure import Procedure
from ..support import costs
from ..support.arrays import Floats
from .budget import Budget
from .pieces import ExactPiece, Measure, PlacedPiece, Tile, Unbounded, batches
from .tiling import Rectangle, Windows, corners_and_midpoints, windows_of

MAX_OUTCOMES = 10**10

#: Each tail left out holds at most ``exp(-depth)``, and there are at most six.
DEPTH = 30.0
# An unlikely table can give a ratio an interval so long that it affects the variance of the length.
_DEPTH_FOR_RATIOS = 70.0

# The size of a study is estimated from at most this many slabs.
_SLABS_MEASURED = 128
_FEWEST_TABLES, _MOST_TABLES = 4, 300_000
# A closed form shares no work among tables, and is twice as fast on arrays that fit the cache.
_TABLES_IN_CACHE = 30_000
# The speed of a user's function is unknown, so it gets small pieces.
_TABLES_FOR_USERS = 4096


def depth_for(procedure: Procedure) -> float:
    return _DEPTH_FOR_RATIOS if procedure.definition.contrast.is_ratio else DEPTH


def omitted_mass(depth: float) -> float:
    """Return a bound on the probability of the outcomes left out at this depth."""
    return float(6 * np.exp(-depth))


def _tables_per_call_and_piece(procedure: Procedure, seconds: float) -> tuple[float, float]:
    if procedure.definition.family == "user":
        return _TABLES_FOR_USERS, _TABLES_FOR_USERS
    if seconds <= costs.CLOSED_FORM:
        return _TABLES_IN_CACHE, costs.PIECE / costs.CLOSED_FORM
    tables = min(max(costs.PIECE / seconds, _FEWEST_TABLES), _MOST_TABLES)
    return tables, tables


def _seconds(per_table: float, outcomes: float, pairs: float) -> float:
    # The time of a closed form is included in that of summing over its outcome.
    per_outcome = costs.OUTCOME + (per_table if per_table > costs.CLOSED_FORM else 0)
    return outcomes * per_outcome + pairs * costs.OUTCOME_AND_TRUTH


@dataclass(frozen=True)
class ExactPlan:
    """The exact sum of a measure over the outcomes of one design, for some methods and truths."""

    design: Design
    procedures: Sequence[Procedure]
    distributions: CountDistributions
    measure: Measure
    depth: float
    #: Whether to look among the negligible outcomes too for an interval of infinite length.
    lengths: bool = False

    @cached_property
    def slabs(self) -> dict[Sizes, float]:
        return self.design.slabs(self.distributions, self.depth)

    @cached_property
    def _largest_group(self) -> int:
        return max(sum(sizes) if self.distributions.split else max(sizes) for sizes in self.slabs)

    @cached_property
    def _per_table(self) -> list[float]:
        """Each method's seconds for a table."""
        return [each.seconds_per_table(self._largest_group) for each in self.procedures]

    def _windows(self, stride: int = 1) -> Iterator[Windows]:
        depth = self.design.slab_depth(self.depth)
        return (
            windows_of(self.distributions, sizes, depth) for sizes in list(self.slabs)[::stride]
        )

    def _size(self) -> tuple[float, float]:
        """Estimate the number of outcomes, and of pairs of an outcome and a truth."""
        stride = -(-len(self.slabs) // _SLABS_MEASURED)
        rectangles_per_slab = max(8, 256 // len(self.slabs))
        outcomes = pairs = 0.0
        for windows in self._windows(stride):
            area = max(windows.area_bound() / rectangles_per_slab, _TABLES_FOR_USERS)
            design = self.design
            share = design.ending_share(windows.sizes) if isinstance(design, Stopping) else 1.0
            for rectangle, truths in windows.cover(area, np.inf):
                outcomes += share * rectangle.area
                pairs += float(rectangle.area) * truths
        return stride * outcomes, stride * pairs

    def charge(self, budget: Budget) -> None:
        """Charge the expected time to the budget, and refuse what is past a limit."""
        design, ways_out = self.design, budget.ways_out
        if design.sizes()["n"] > design.exact_limit:
            raise ValueError(
                f"design must have n of at most {design.exact_limit:,} for exact sums; "
                f"got {design}. Use {ways_out}"
            )
        outcomes, pairs = self._size()
        if outcomes > MAX_OUTCOMES:
            raise ValueError(
                f"design must have at most {MAX_OUTCOMES:.0e} outcomes that matter; {design} "
                f"has about {outcomes:.3g} at these truths. Use {ways_out}"
            )
        seconds = design.seconds_for_weights()
        if isinstance(design, Stopping):
            groups = map(self.distributions.take, design.groups(self.distributions, self.depth))
            walks = sum(design.seconds_for_patches(each, self.depth) for each in groups)
            seconds += len(self.procedures) * walks
        seconds += sum(_seconds(per_table, outcomes, pairs) for per_table in self._per_table)
        for procedure in self.procedures:
            budget.add_tables(procedure, self._largest_group, int(outcomes))
        budget.spend(seconds, f"{outcomes:,.0f} outcomes of {design}")

    def pieces(self, position: int, advance: Callable[[float], None]) -> Iterator[PlacedPiece]:
        """Yield the pieces, which are the same wherever they are going to run."""
        weights = self.design.outcome_weights(advance)
        for index, procedure in enumerate(self.procedures):
            area, piece_area = _tables_per_call_and_piece(procedure, self._per_table[index])
            work = [(self._likely_tiles(area, weights, advance), self.measure)]
            definition = procedure.definition
            may_be_infinite = definition.contrast.is_ratio or not procedure.clip
            if self.lengths and may_be_infinite and not definition.is_bayesian:
                work.append((self._extreme_tiles(weights), Unbounded()))
            for tiles, measure in work:
                for batch in batches(tiles, piece_area):
                    yield self._place(position, index, batch, measure)

    def _likely_tiles(
        self, area: float, weights: Mapping[Sizes, Floats], advance: Callable[[float], None]
    ) -> Iterator[Tile]:
        """Yield tiles of at most this area that cover the windows."""
        design = self.design
        if not isinstance(design, Stopping):
            covers = (
                (each, w.truths_in(each)) for w in self._windows() for each, _ in w.cover(area)
            )
            yield from self._tiles(covers, weights)
            return
        for group in design.groups(self.distributions, self.depth):
            distributions = self.distributions.take(group)
            for patch in design.patches(distributions, self.depth, advance):
                windows = windows_of(distributions, patch.sizes, design.slab_depth(self.depth))
                for rectangle, _ in windows.cover(area):
                    if (own := patch.weights_in(rectangle.rows, rectangle.columns)).any():
                        yield Tile(rectangle, 1.0, own.copy(), group[windows.truths_in(rectangle)])

    def _extreme_tiles(self, weights: Mapping[Sizes, Floats]) -> Iterator[Tile]:
        """Yield the outcomes at which an interval of infinite length is looked for."""
        everyone = np.arange(self.distributions.truths)
        if isinstance(self.design, Stopping):
            marks = [
                Rectangle(sizes, range(row, row + 1), range(column, column + 1))
                for sizes, row, column in self.design.extreme_outcomes()
            ]
        else:
            marks = [
                rectangle for sizes in self.slabs for rectangle in corners_and_midpoints(sizes)
            ]
        yield from self._tiles(((mark, everyone) for mark in marks), weights)

    def _tiles(
        self, rectangles: Iterable[tuple[Rectangle, np.ndarray]], weights: Mapping[Sizes, Floats]
    ) -> Iterator[Tile]:
        for rectangle, truths in rectangles:
            own = weights[rectangle.sizes][rectangle.place] if weights else None
            if own is None or own.any():
                yield Tile(rectangle, self.slabs[rectangle.sizes], own, truths)

    def _place(
        self, position: int, method: int, tiles: list[Tile], measure: Measure
    ) -> PlacedPiece:
        used = np.zeros(self.distributions.truths, dtype=bool)
        for tile in tiles:
            used[tile.truths] = True
        truths, distributions = np.flatnonzero(used), self.distributions
        if not used.all():
            renumbered, distributions = np.cumsum(used) - 1, distributions.take(truths)
            tiles = [tile._replace(truths=renumbered[tile.truths]) for tile in tiles]
        procedure, per_table = self.procedures[method], self._per_table[method]
        seconds = sum(
            _seconds(per_table, t.rectangle.area, t.rectangle.area * t.truths.size) for t in tiles
        )
        per_call, _ = _tables_per_call_and_piece(procedure, per_table)
        piece = ExactPiece(procedure, tiles, per_call, distributions, measure.take(truths))
        return PlacedPiece(piece, position, slice(method, method + 1), truths, seconds)
