"""The chance that a design with looks ends at each look, and why: exact or simulated.

In a look's row of sums, ``total`` is the chance of ending there, ``above`` that of success and
``below`` that of futility. ``mean`` is the mean estimate over the endings that have one, whose
chance is ``finite``. A simulation has numbers of trials in place of chances, and in ``spread`` the
sum of the estimate's squared deviations.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..data import OneSample
from ..designs.outcomes import CountDistributions, Proportions
from ..designs.stopping import Patch, Stopping
from ..priors import components_of
from ..support import costs
from ..support.arrays import Floats, Ints
from ..support.notices import gather
from .budget import Budget
from .exact import DEPTH
from .pieces import MAX_CHANCES_AT_ONCE, Done, PlacedPiece, Tile
from .simulated import generator_for
from .sums import Sums, no_sums
from .tiling import Rectangle

_TRIALS_PER_PIECE = 100_000


class _LookRow(NamedTuple):
    label: str


def _rows(looks: int) -> list[_LookRow]:
    # The first row has all notices, which name their own source.
    return [_LookRow(f"look {look + 1}" if look else "") for look in range(looks)]


def _done(sums: Sums, notices: Counter[str]) -> Done:
    return Done(sums, [notices, *(Counter() for _ in sums[1:])])


@dataclass(frozen=True)
class _EndingsPiece:
    """One group of truths, through all looks."""

    design: Stopping
    distributions: CountDistributions
    binding: bool
    looks: int
    #: Advances the progress bar, if the piece runs in this process.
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
            distributions = self.distributions.take(some)
            tile = Tile(rectangle, 1.0, weights, np.arange(distributions.truths))
            likelihood, _ = tile.likelihood(distributions)
            for name, values in summed.items():
                sums[name][some] = likelihood.total(values())
        sums["finite"] = sums["total"] * has_estimate
        sums["mean"] /= np.where(sums["total"] > 0, sums["total"], 1.0)

    def __call__(self) -> Done:
        sums = no_sums((self.looks, self.distributions.truths))
        advance = self.advance or (lambda _: None)
        with gather() as notices:
            for patch in self.design.patches(self.distributions, DEPTH, advance, self.binding):
                self._sum(patch, sums[patch.look])
        return _done(sums, notices)


@dataclass(frozen=True)
class EndingsPlan:
    """One design's endings under some truths; the methods are those of `ExactPlan`."""

    design: Stopping
    distributions: CountDistributions
    binding: bool
    #: The rows of the study: as many as any of its designs has looks.
    looks: int
    runs_here: bool

    @property
    def procedures(self) -> list[_LookRow]:
        return _rows(self.looks)

    @cached_property
    def _groups(self) -> list[tuple[Ints, float, float]]:
        """Each group of truths, with the rough times of its patches and of the sums over them."""
        groups, slabs = [], list(self.design.slabs(self.distributions, DEPTH))
        for group in self.design.groups(self.distributions, DEPTH):
            distributions = self.distributions.take(group)
            sides = zip(distributions[:2], slabs[len(slabs) // 2], strict=True)
            rows, columns = (np.ptp(arm.window(n, DEPTH)) + 1.0 for arm, n in sides if arm)
            distinct = distributions.columns.which.max() + 1
            per_look = costs.COUNT_PROBABILITY * (rows + columns) * distributions.truths
            per_look += costs.OUTCOME_AND_TRUTH * rows * columns * distinct
            walking = self.design.seconds_for_patches(distributions, DEPTH)
            groups.append((group, walking, len(slabs) * per_look))
        return groups

    @property
    def seconds(self) -> float:
        return sum(walking + summing for _, walking, summing in self._groups)

    def charge(self, budget: Budget) -> None:
        budget.spend(self.seconds, f"the looks of {self.design}")

    def pieces(self, position: int, advance: Callable[[float], None]) -> Iterator[PlacedPiece]:
        for group, walking, summing in self._groups:
            own = advance if self.runs_here else None
            piece = _EndingsPiece(
                self.design, self.distributions.take(group), self.binding, self.looks, own
            )
            unreported = summing + (0.0 if self.runs_here else walking)
            yield PlacedPiece(piece, position, slice(0, self.looks), group, unreported)


def _draw_proportions(truth: Any, trials: int, rng: np.random.Generator) -> Floats:
    """Return a true proportion for each trial: a number itself, or draws from a Beta mixture."""
    if isinstance(truth, float):
        return np.full(trials, truth)
    weights, a, b = np.array([(weight, beta.a, beta.b) for weight, beta in components_of(truth)]).T
    component = rng.choice(weights.size, trials, p=weights)
    return rng.beta(a[component], b[component])


@dataclass(frozen=True)
class _SimulatedEndingsPiece:
    """Some trials under one truth."""

    plan: "SimulatedEndingsPlan"
    truth: dict[str, Any]
    trials: int
    number: int

    def __call__(self) -> Done:
        plan, numbers = self.plan, [p for p in self.truth.values() if isinstance(p, float)]
        rng = generator_for(plan.seed, numbers, self.number)
        truth = {name: _draw_proportions(p, self.trials, rng) for name, p in self.truth.items()}
        with gather() as notices:
            ends = plan.design.draw_endings(truth, rng, plan.binding)

        def by_look(values: Any) -> np.ndarray:
            return np.bincount(ends.look, values, plan.looks)

        has_estimate = (ends.n1 > 0) & ((ends.n2 > 0) | (plan.design.data_type is OneSample))
        estimates = has_estimate * (ends.x1 / ends.n1.clip(min=1) - ends.x2 / ends.n2.clip(min=1))
        sums = no_sums(plan.looks)
        sums["total"], sums["finite"] = by_look(None), by_look(has_estimate)
        sums["above"], sums["below"] = by_look(ends.success), by_look(ends.futility)
        sums["mean"] = by_look(estimates) / sums["finite"].clip(min=1)
        sums["spread"] = by_look((estimates - sums["mean"][ends.look]) ** 2)
        return _done(sums[:, None], notices)


@dataclass(frozen=True)
class SimulatedEndingsPlan:
    """The same as `EndingsPlan`, from this many simulated trials under each truth."""

    design: Stopping
    proportions: Proportions
    truths: int
    binding: bool
    looks: int
    simulations: int
    seed: int

    @property
    def procedures(self) -> list[_LookRow]:
        return _rows(self.looks)

    def _seconds(self, trials: int) -> float:
        return costs.CALL + self.design.seconds_to_draw(trials)

    def charge(self, budget: Budget) -> None:
        trials = min(self.simulations, _TRIALS_PER_PIECE)
        seconds = self.truths * self.simulations / trials * self._seconds(trials)
        budget.spend(seconds, f"{self.truths * self.simulations:,} trials of {self.design}")

    def pieces(self, position: int, advance: Callable[[float], None]) -> Iterator[PlacedPiece]:
        settings = replace(self, proportions={})
        for index in range(self.truths):
            truth = {
                name: float(p[index]) if isinstance(p, np.ndarray) else p
                for name, p in self.proportions.items()
            }
            for number, done in enumerate(range(0, self.simulations, _TRIALS_PER_PIECE)):
                trials = min(_TRIALS_PER_PIECE, self.simulations - done)
                piece = _SimulatedEndingsPiece(settings, truth, trials, number)
                rows, seconds = slice(0, self.looks), self._seconds(trials)
                yield PlacedPiece(piece, position, rows, np.array([index]), seconds)
