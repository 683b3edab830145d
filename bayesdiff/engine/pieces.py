"""Pieces of an exact study. Each holds all that it needs, so that it can run anywhere."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np

from ..data import Data
from ..designs.binomial import CountDistribution
from ..designs.outcomes import CountDistributions, tables_at
from ..methods.procedure import Procedure
from ..support.arrays import Floats, Ints
from .sums import (
    SIZES,
    Likelihood,
    Sums,
    Targets,
    has_infinite_length,
    merge,
    no_sums,
    scale,
    sum_outcomes,
)
from .tiling import Rectangle

MAX_CHANCES_AT_ONCE = 2**22
_MAX_TRUTHS_IN_BATCH = 2**21


class Done(NamedTuple):
    """A piece's result: a row of sums and a count of notices for each of its methods."""

    sums: Sums
    notices: list[Counter[str]]


class PlacedPiece(NamedTuple):
    """A piece, with where its sums belong in the study and the time that it is expected to take."""

    piece: "Piece"
    design: int
    methods: slice
    truths: Ints
    seconds: float


class Piece(Protocol):
    def __call__(self) -> Done: ...


class Tile(NamedTuple):
    """A rectangle with its weights, and the truths whose windows overlap it."""

    rectangle: Rectangle
    #: The weight common to the outcomes, and each one's own if they differ.
    share: float
    weights: Floats | None
    truths: Ints

    def places(self) -> tuple[Ints, ...]:
        """Return the slab sizes, rows and columns of the outcomes that can occur."""
        sides = self.rectangle.rows, self.rectangle.columns
        rows, columns = (np.arange(side.start, side.stop, side.step) for side in sides)
        rows, columns = rows.repeat(columns.size), np.tile(columns, rows.size)
        if self.weights is not None:
            occurs = self.weights.ravel() > 0
            rows, columns = rows[occurs], columns[occurs]
        return *(np.broadcast_to(size, rows.shape) for size in self.rectangle.sizes), rows, columns

    def spread(self, values: Floats) -> Floats:
        """Return the values of `places` in the shape of the rectangle, with NaN elsewhere."""
        if self.weights is None:
            return values.reshape(self.rectangle.shape)
        spread = np.full(self.rectangle.shape, np.nan)
        spread[self.weights > 0] = values
        return spread

    def likelihood(
        self, distributions: CountDistributions, support_only: bool = False
    ) -> tuple[Likelihood, Floats]:
        """Return the likelihood of the outcomes, and each truth's factor for the whole slab."""
        (first, second), rows, columns = self.rectangle

        def table(of: CountDistribution, n: int, counts: range) -> Floats:
            return of.support(n, counts).astype(float) if support_only else of.chances(n, counts)

        factor = np.full(distributions.truths, self.share)
        if split := distributions.split:
            factor *= table(split, first + second, range(first, first + 1))[0, split.which]
        of_rows = table(distributions.rows, first, rows), distributions.rows.which
        of_columns = table(distributions.columns, second, columns), distributions.columns.which
        return Likelihood(*of_rows, *of_columns), factor


class Measure(Protocol):
    """The function of each outcome's interval whose expectation is wanted."""

    def take(self, truths: Ints | slice) -> Self: ...

    def sum(
        self, tile: Tile, distributions: CountDistributions, lower: Floats, upper: Floats
    ) -> Sums: ...


@dataclass(frozen=True)
class Unbounded:
    """Whether an interval of infinite length can occur, however unlikely it is."""

    def take(self, truths: Ints | slice) -> Self:
        return self

    def sum(
        self, tile: Tile, distributions: CountDistributions, lower: Floats, upper: Floats
    ) -> Sums:
        sums = no_sums(distributions.truths)
        if (infinite := has_infinite_length(lower, upper)).any():
            support, factor = tile.likelihood(distributions, support_only=True)
            sums["unbounded"] = factor * support.total(infinite.astype(float)) > 0
        return sums


@dataclass(frozen=True)
class Misses:
    """The chances that the interval lies below and above each target, and its length."""

    targets: Targets

    def take(self, truths: Ints | slice) -> "Misses":
        return Misses(self.targets.take(truths))

    def sum(
        self, tile: Tile, distributions: CountDistributions, lower: Floats, upper: Floats
    ) -> Sums:
        likelihood, factor = tile.likelihood(distributions)
        sums = scale(sum_outcomes(likelihood, tile.weights, lower, upper, self.targets), factor)
        for name, size in zip(SIZES, tile.rectangle.sizes, strict=True):
            sums[name] = sums["total"] * size
        sums["unbounded"] = Unbounded().sum(tile, distributions, lower, upper)["unbounded"]
        return sums


def tables_of(data_type: type[Data], tiles: list[Tile]) -> tuple[Data, Ints]:
    """Return the tables of some tiles in one array, and where each tile's tables end."""
    places = [tile.places() for tile in tiles]
    columns = places[0] if len(places) == 1 else map(np.concatenate, zip(*places, strict=True))
    return tables_at(data_type, *columns), np.cumsum([place[0].size for place in places])


def batches(tiles: Iterable[Tile], area: float) -> Iterator[list[Tile]]:
    """Yield lists of tiles with at most this area, and with few enough truths to fit in memory."""
    batch: list[Tile] = []
    tables = truths = 0
    for tile in tiles:
        tables, truths = tables + tile.rectangle.area, truths + tile.truths.size
        if batch and (tables > area or truths > _MAX_TRUTHS_IN_BATCH):
            yield batch
            batch, tables, truths = [], tile.rectangle.area, tile.truths.size
        batch.append(tile)
    if batch:
        yield batch


@dataclass(frozen=True)
class ExactPiece:
    """Some tiles, and what to sum over them."""

    procedure: Procedure
    tiles: list[Tile]
    #: The method gets this many tables at once, since it may share work among them.
    tables_per_call: float
    distributions: CountDistributions
    measure: Measure

    def limits(self, notices: Counter[str]) -> Iterator[tuple[Tile, Floats, Floats]]:
        """Yield each tile with its lower and upper limits, and count the method's notices."""
        for tiles in batches(self.tiles, self.tables_per_call):
            tables, ends = tables_of(self.procedure.definition.data_type, tiles)
            found = self.procedure.limits(tables)
            notices.update(found.notices)
            lowers, uppers = np.split(found.lower, ends[:-1]), np.split(found.upper, ends[:-1])
            for tile, lower, upper in zip(tiles, lowers, uppers, strict=True):
                yield tile, tile.spread(lower), tile.spread(upper)

    def __call__(self) -> Done:
        sums = no_sums(self.distributions.truths)
        notices: Counter[str] = Counter()
        for tile, lower, upper in self.limits(notices):
            at_once = MAX_CHANCES_AT_ONCE // sum(tile.rectangle.shape)
            for start in range(0, tile.truths.size, at_once):
                truths = tile.truths[start : start + at_once]
                distributions = self.distributions
                if truths.size < sums.size:
                    distributions = distributions.take(truths)
                found = self.measure.take(truths).sum(tile, distributions, lower, upper)
                sums[truths] = merge(sums[truths], found)
        # The tables that are tried for an infinite length give no notices: each is either
        # counted in another piece, or too unlikely to be worth a warning.
        return Done(sums[None], [Counter() if isinstance(self.measure, Unbounded) else notices])
