"""What the engine needs of a design that may end early.

An outcome of such a design is a look and a table, so each look is a slab. Its weight is the share,
among all orders of results that lead to the table, of those that end the trial just there. Whole
slabs can be far too large to hold, so the weights come in patches about groups of truths.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ..support.arrays import Bools, Floats, Ints
from .base import Design
from .outcomes import Laws, Sizes


class Patch(NamedTuple):
    """A rectangle of one look's tables that holds the windows of a group of truths."""

    look: int
    sizes: Sizes
    rows: range
    columns: range
    #: Zero where the trial goes on.
    weights: Floats
    success: Bools
    futility: Bools

    def weights_in(self, rows: range, columns: range) -> Floats:
        top, left = rows.start - self.rows.start, columns.start - self.columns.start
        return self.weights[top : top + len(rows), left : left + len(columns)]


@dataclass(frozen=True, repr=False)
class Stopping(Design):
    """A design with looks. The engine asks it for `patches` in place of `weights`."""

    stops_early = True
    sizes_are_random = True

    @abstractmethod
    def groups(self, laws: Laws, depth: float) -> list[Ints]:
        """Part the truths, each group in ascending order; refuse patches that are too large."""

    @abstractmethod
    def patches(
        self, laws: Laws, depth: float, advance: Callable[[float], None], binding: bool = True
    ) -> Iterator[Patch]:
        """Yield a patch for each look that can end the trial, for one group of truths.

        The paths left out, by the patches and by windows of `slab_depth` inside them, have at
        most ``6 exp(-depth)`` of each truth's probability. Unless `binding`, futility is ignored.
        """

    @abstractmethod
    def seconds_for_patches(self, laws: Laws, depth: float) -> float:
        """Return the rough time that `patches` takes."""

    @abstractmethod
    def ending_share(self, sizes: Sizes) -> float:
        """Return roughly the share of a window's tables at which the trial can end."""

    @abstractmethod
    def extreme_outcomes(self) -> list[tuple[Sizes, int, int]]:
        """Return the slab, row and column at which trials of all, half or no successes end."""
