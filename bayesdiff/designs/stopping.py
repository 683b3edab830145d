"""What the engine needs of a design that may end early.

An outcome of such a design is a look and a table, so each look is a slab (see `outcomes`). The
outcome's weight is the fraction, among all orders of results that lead to the table, of those that
end the trial just there. All tables of a look can be too many to hold, so the weights come in
patches: the rectangles of tables that are likely under a group of truths.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from .base import Design
from .outcomes import CountDistributions, Proportions, Sizes


class Patch(NamedTuple):
    """A rectangle of one look's tables that holds the windows of a group of truths."""

    look: int
    sizes: Sizes
    rows: range
    columns: range
    #: Zero where the trial goes on.
    weights: Floats
    #: The same fraction for the trials that reach the table and go on.
    running: Floats
    success: Bools
    futility: Bools

    def weights_in(self, rows: range, columns: range) -> Floats:
        top, left = rows.start - self.rows.start, columns.start - self.columns.start
        return self.weights[top : top + len(rows), left : left + len(columns)]


class Endings(NamedTuple):
    """How each of some trials ended: at which look (from 0), with which table, and why."""

    look: Ints
    n1: Ints
    n2: Ints
    x1: Ints
    x2: Ints
    success: Bools
    futility: Bools


@dataclass(frozen=True, repr=False)
class Stopping(Design):
    """A design with looks. The engine asks it for `patches` in place of `outcome_weights`."""

    stops_early = True
    sizes_are_random = True

    @abstractmethod
    def groups(self, laws: CountDistributions, depth: float) -> list[Ints]:
        """Divide the truths into groups, each ascending; refuse patches that are too large."""

    @abstractmethod
    def patches(
        self,
        laws: CountDistributions,
        depth: float,
        advance: Callable[[float], None],
        binding: bool = True,
    ) -> Iterator[Patch]:
        """Yield a patch for each look that can end the trial, for one group of truths.

        The paths left out, by the patches and by windows of `slab_depth` inside them, have at
        most ``6 exp(-depth)`` of each truth's probability. Unless `binding`, futility is ignored.
        """

    @abstractmethod
    def draw_endings(
        self, truth: Proportions, rng: np.random.Generator, binding: bool = True
    ) -> Endings:
        """Simulate one trial for each element of the 1-D arrays in `truth`."""

    @abstractmethod
    def seconds_for_patches(self, laws: CountDistributions, depth: float) -> float:
        """Return the rough time that `patches` takes."""

    @abstractmethod
    def ending_share(self, sizes: Sizes) -> float:
        """Return roughly the share of a window's tables at which the trial can end."""

    @abstractmethod
    def extreme_outcomes(self) -> list[tuple[Sizes, int, int]]:
        """Return the slab, row and column at which trials of all, half or no successes end."""
