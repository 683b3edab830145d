"""Pieces of an exact study. Each holds all that it needs, so that it can run anywhere."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np

from ..data import Data
from ..designs.count_laws import CountLaw
from ..designs.outcomes import Laws, tables_at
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
    """A rectangle with its weights, and the piece's truths to which it matters."""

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

    def likelihood(self, laws: Laws, support_only: bool = False) -> tuple[Likelihood, Floats]:
        """Return the likelihood of the outcomes, and each truth's factor for the whole slab."""
        (first, second), rows, columns = self.rectangle

        def table(law: CountLaw, n: int, counts: range) -> Floats:
            return law.support(n, counts).astype(float) if support_only else law.chances(n, counts)

        factor = np.full(laws.truths, self.share)
        if laws.split:
            factor *= table(laws.split, first + second, range(first, first + 1))[
                0, laws.split.which
            ]
        of_rows, of_columns = table(laws.rows, first, rows), table(laws.columns, second, columns)
        return Likelihood(of_rows, laws.rows.which, of_columns, laws.columns.which), factor


class Measure(Protocol):
    """What is summed over outcomes."""

    def take(self, truths: Ints | slice) -> Self: ...

    def sum(self, tile: Tile, laws: Laws, lower: Floats, upper: Floats) -> Sums: ...


@dataclass(frozen=True)
class Unbounded:
    """Only whether an interval of infinite length can occur, however unlikely it is."""

    def take(self, truths: Ints | slice) -> Self:
        return self

    def sum(self, tile: Tile, laws: Laws, lower: Floats, upper: Floats) -> Sums:
        sums = no_sums(laws.truths)
        if (infinite := has_infinite_length(lower, upper)).any():
            support, factor = tile.likelihood(laws, support_only=True)
            sums["unbounded"] = factor * support.total(infinite.astype(float)) > 0
        return sums


@dataclass(frozen=True)
class Misses:
    """The chances that the interval lies below and above each target, and its length."""

    targets: Targets

    def take(self, truths: Ints | slice) -> "Misses":
        return Misses(self.targets.take(truths))

    def sum(self, tile: Tile, laws: Laws, lower: Floats, upper: Floats) -> Sums:
        likelihood, factor = tile.likelihood(laws)
        sums = scale(sum_outcomes(likelihood, tile.weights, lower, upper, self.targets), factor)
        for name, size in zip(SIZES, tile.rectangle.sizes, strict=True):
            sums[name] = sums["total"] * size
        sums["unbounded"] = Unbounded().sum(tile, laws, lower, upper)["unbounded"]
        return sums


def tables_of(data_type: type[Data], tiles: list[Tile]) -> tuple[Data, Ints]:
    """Return the tables of some tiles in one array, and where each tile's tables end."""
    places = [tile.places() for tile in tiles]
    columns = places[0] if len(places) == 1 else map(np.concatenate, zip(*places, strict=True))
    return tables_at(data_type, *columns), np.cumsum([place[0].size for place in places])


def batches(tiles: Iterable[Tile], area: float) -> Iterator[list[Tile]]:
    """Yield runs of tiles with at most this area, or with as many truths as memory likes."""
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
    #: A method shares work among the tables of one call.
    tables_per_call: float
    laws: Laws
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
        sums = no_sums(self.laws.truths)
        notices: Counter[str] = Counter()
        for tile, lower, upper in self.limits(notices):
            at_once = MAX_CHANCES_AT_ONCE // sum(tile.rectangle.shape)
            for start in range(0, tile.truths.size, at_once):
                truths = tile.truths[start : start + at_once]
                laws = self.laws if truths.size == sums.size else self.laws.take(truths)
                found = self.measure.take(truths).sum(tile, laws, lower, upper)
                sums[truths] = merge(sums[truths], found)
        # Landmarks are looked at a second time, or are too unlikely to warn of.
        return Done(sums[None], [Counter() if isinstance(self.measure, Unbounded) else notices])
