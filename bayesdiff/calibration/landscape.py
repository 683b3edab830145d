"""A design's intervals held in memory, for a search that asks about one truth after another."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ..data import Paired
from ..designs import Design
from ..designs.count_laws import binomial_chances
from ..designs.outcomes import TRUTH_NAMES, Proportions, Sizes, binomial_proportions, laws_of
from ..engine.budget import MAX_HOURS, Budget
from ..engine.exact import DEPTH, ExactPlan
from ..engine.pieces import ExactPiece, Unbounded
from ..methods.procedure import Procedure
from ..priors import as_beta, as_dirichlet
from ..support.arrays import Floats
from ..support.progress import progress_bar

MAX_OUTCOMES, MAX_GROUP = 100_000, 10_000
# Up to this size, binomial coefficients and powers stay well inside the range of floats.
_LARGEST_FOR_POWERS = 400


class _Slab(NamedTuple):
    sizes: Sizes
    weights: Floats
    lower: Floats
    upper: Floats


class Landscape:
    """Every outcome of a design with its weight and its limits."""

    def __init__(self, design: Design, procedure: Procedure, progress: bool | None) -> None:
        vague = dict.fromkeys(TRUTH_NAMES[design.data_type], as_beta("uniform"))
        everywhere = {"cells": as_dirichlet("uniform")} if design.data_type is Paired else vague
        plan = ExactPlan(design, [procedure], laws_of(everywhere, 1), Unbounded(), DEPTH)
        n = design.sizes()["n"]
        shapes = [] if n > MAX_GROUP else [(a + 1, b + 1) for a, b in plan.slabs]
        if not shapes or sum(rows * columns for rows, columns in shapes) > MAX_OUTCOMES:
            raise ValueError(
                f"design must have at most {MAX_GROUP:,} subjects and {MAX_OUTCOMES:,} outcomes "
                f"(315 in each of two arms) for its minimum coverage; got {design}. "
                "Use evaluate on a grid"
            )
        self.largest_group = n if design.data_type is Paired else max(map(max, plan.slabs))
        self.notices: Counter[str] = Counter()
        slabs = {
            sizes: _Slab(sizes, np.zeros(shape), *np.full((2, *shape), np.nan))
            for sizes, shape in zip(plan.slabs, shapes, strict=True)
        }
        budget = Budget(MAX_HOURS)
        plan.charge(budget)
        with progress_bar(budget.seconds, "Computing intervals", progress) as advance:
            for placed in plan.pieces(0, advance):
                assert isinstance(placed.piece, ExactPiece)
                for tile, lower, upper in placed.piece.limits(self.notices):
                    slab, place = slabs[tile.rectangle.sizes], tile.rectangle.place
                    slab.lower[place], slab.upper[place] = lower, upper
                    slab.weights[place] = tile.share * (1 if tile.weights is None else tile.weights)
                advance(placed.seconds)
            advance(budget.seconds)
        self._slabs = list(slabs.values())
        self._ways = {}
        if self.largest_group <= _LARGEST_FOR_POWERS:
            sizes = {self.largest_group}.union(*slabs)
            self._ways = {size: special.binom(size, np.arange(size + 1))[:, None] for size in sizes}

    def limits(self) -> Floats:
        """Return the distinct limits in order: the contrasts at which coverage can jump."""
        limits = np.concatenate([np.ravel([slab.lower, slab.upper]) for slab in self._slabs])
        return np.unique(limits[~np.isnan(limits)])

    def _binomials(self, p: Floats) -> Callable[[int], Floats]:
        """Return a function from a size to the chances of all its counts under each `p`."""
        if not self._ways:
            return lambda size: binomial_chances(size, range(size + 1), p)
        # One table of powers serves every slab, at a tenth of the cost.
        powers = np.ones((self.largest_group + 1, 2, p.size))
        powers[1:] = p, 1 - p
        np.cumprod(powers, axis=0, out=powers)
        powers[powers < 1e-150] = 0.0
        return lambda size: self._ways[size] * powers[: size + 1, 0] * powers[size::-1, 1]

    def chance_of_holding(self, least: float, greatest: float, truths: Proportions) -> Floats:
        """Return each truth's chance of an interval that holds all from `least` to `greatest`."""
        points = next(iter(truths.values())).size
        rows, columns, *split = (
            self._binomials(np.broadcast_to(p, points)) for p in binomial_proportions(truths)
        )
        of_slabs = split[0](self.largest_group) if split else None
        total = np.zeros(points)
        for (first, second), weights, lower, upper in self._slabs:
            if (holds := (lower <= least) & (upper >= greatest)).any():
                chance = np.einsum("it,it->t", rows(first), (weights * holds) @ columns(second))
                total += chance if of_slabs is None else chance * of_slabs[first]
        return total
