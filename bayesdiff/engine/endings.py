"""How a design with looks ends: sums by look, over its decisions in place of intervals.

In a look's row of sums, ``total`` is the chance of ending there, ``above`` that of success and
``below`` that of futility. ``mean`` is the mean estimate over the endings that have one, whose
chance is ``finite``.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..data import OneSample
from ..designs.outcomes import Laws
from ..designs.stopping import Patch, Stopping
from ..support.arrays import Ints
from ..support.notices import gather
from .budget import Budget
from .exact import DEPTH
from .pieces import MAX_CHANCES_AT_ONCE, Done, PlacedPiece, Tile
from .sums import Sums, no_sums
from .tiling import Rectangle

_SECONDS_PER_CHANCE, _SECONDS_PER_PRODUCT = 5e-8, 4e-10


class _LookRow(NamedTuple):
    label: str


@dataclass(frozen=True)
class _EndingsPiece:
    """One group of truths, through all looks."""

    design: Stopping
    laws: Laws
    binding: bool
    looks: int
    #: For a piece that runs here, and can report on the way.
    advance: Callable[[float], None] | None

    def _sum(self, patch: Patch, sums: Sums) -> None:
        weights, (n1, n2) = patch.weights, patch.sizes
        summed = {
            "total": lambda: weights,
            "above": lambda: weights * patch.success,
            "below": lambda: weights * patch.futility,
        }
        if has_estimate := n1 > 0 and (n2 > 0 or self.design.data_type is OneSample):
            first, second = np.array(patch.rows) / n1, np.array(patch.columns) / max(n2, 1)
            summed["mean"] = lambda: weights * np.subtract.outer(first, second)
        rectangle = Rectangle(patch.sizes, patch.rows, patch.columns)
        at_once = MAX_CHANCES_AT_ONCE // sum(rectangle.shape)
        for start in range(0, sums.size, at_once):
            some = slice(start, start + at_once)
            laws = self.laws.take(some)
            likelihood, _ = Tile(rectangle, 1.0, weights, np.arange(laws.truths)).likelihood(laws)
            for name, values in summed.items():
                sums[name][some] = likelihood.total(values())
        sums["finite"] = sums["total"] * has_estimate
        sums["mean"] /= np.where(sums["total"] > 0, sums["total"], 1.0)

    def __call__(self) -> Done:
        sums = no_sums((self.looks, self.laws.truths))
        advance = self.advance or (lambda _: None)
        with gather() as notices:
            for patch in self.design.patches(self.laws, DEPTH, advance, self.binding):
                self._sum(patch, sums[patch.look])
        return Done(sums, [notices, *(Counter() for _ in range(1, self.looks))])


@dataclass(frozen=True)
class EndingsPlan:
    """One design's endings under some truths; the methods are those of `ExactPlan`."""

    design: Stopping
    laws: Laws
    binding: bool
    #: The rows of the study: as many as any of its designs has looks.
    looks: int
    runs_here: bool

    @property
    def procedures(self) -> list[_LookRow]:
        # The first row has all notices, which name their own source.
        return [_LookRow(f"look {look + 1}" if look else "") for look in range(self.looks)]

    @cached_property
    def _groups(self) -> list[tuple[Ints, float, float]]:
        """Each group of truths, with the rough times of its patches and of the sums over them."""
        groups, slabs = [], list(self.design.slabs(self.laws, DEPTH))
        for group in self.design.groups(self.laws, DEPTH):
            laws = self.laws.take(group)
            sides = zip(laws[:2], slabs[len(slabs) // 2], strict=True)
            rows, columns = (np.ptp(law.window(n, DEPTH)) + 1.0 for law, n in sides if law)
            distinct = laws.columns.which.max() + 1
            per_look = _SECONDS_PER_CHANCE * (rows + columns) * laws.truths
            per_look += _SECONDS_PER_PRODUCT * rows * columns * distinct
            groups.append(
                (group, self.design.seconds_for_patches(laws, DEPTH), len(slabs) * per_look)
            )
        return groups

    @property
    def seconds(self) -> float:
        return sum(walking + summing for _, walking, summing in self._groups)

    def charge(self, budget: Budget) -> None:
        budget.spend(self.seconds, f"the looks of {self.design}")

    def pieces(self, position: int, advance: Callable[[float], None]) -> Iterator[PlacedPiece]:
        for group, walking, summing in self._groups:
            own = advance if self.runs_here else None
            piece = _EndingsPiece(self.design, self.laws.take(group), self.binding, self.looks, own)
            unreported = summing + (0.0 if self.runs_here else walking)
            yield PlacedPiece(piece, position, slice(0, self.looks), group, unreported)
