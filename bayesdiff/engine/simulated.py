"""A simulated study: the same sums, over drawn trials."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import comb

import numpy as np

from ..data import OneSample, TwoSample, counts_of
from ..designs import Design
from ..methods.procedure import Procedure
from ..support.arrays import Floats, distinct_rows
from .budget import Budget
from .pieces import Done, PlacedPiece
from .sums import Likelihood, Targets, has_infinite_length, no_sums, sum_outcomes

_TRIALS_PER_PIECE = 20_000
_SECONDS_PER_PIECE = 1e-3


@dataclass(frozen=True)
class SimulatedPiece:
    """Some trials at one truth. All methods see the same trials."""

    procedures: Sequence[Procedure]
    design: Design
    truth: Mapping[str, float]
    targets: Targets
    trials: int
    seed: int
    number: int

    def __call__(self) -> Done:
        # Keyed on the truth's value, so that other truths in the study change nothing.
        key = [*np.array(list(self.truth.values())).view(np.uint32).tolist(), self.number]
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
        truth = {name: np.full(self.trials, value) for name, value in self.truth.items()}
        drawn = self.design.draw(truth, rng)
        first, which = distinct_rows(*counts_of(drawn))
        tables, times = drawn[first], np.bincount(which).astype(float)[:, None]
        only = np.zeros(1, dtype=np.int64)
        frequencies = Likelihood(times, only, np.ones((1, 1)), only)
        sums, notices = no_sums((len(self.procedures), 1)), []
        for row, procedure in zip(sums, self.procedures, strict=True):
            lower, upper, _, noticed = procedure.limits(tables)
            row[:] = sum_outcomes(frequencies, None, lower[:, None], upper[:, None], self.targets)
            row["unbounded"] = has_infinite_length(lower, upper).any()
            notices.append(noticed)
        if isinstance(drawn, TwoSample):
            sums["first_size"] = drawn.n1.sum(dtype=float)
            sums["first_size_squared"] = np.square(drawn.n1, dtype=float).sum()
        return Done(sums, notices)


@dataclass(frozen=True)
class SimulatedPlan:
    """The trials of one design at some truths; the methods are those of `ExactPlan`."""

    design: Design
    procedures: Sequence[Procedure]
    proportions: Mapping[str, Floats]
    targets: Targets
    simulations: int
    seed: int

    def _distinct_tables(self, trials: int) -> int:
        """Return the most distinct tables that this many trials can give."""
        sizes = self.design.sizes()
        if "n1" in sizes:
            return min(trials, (sizes["n1"] + 1) * (sizes["n2"] + 1))
        is_single = self.design.data_type is OneSample
        return min(trials, sizes["n"] + 1 if is_single else comb(sizes["n"] + 3, 3))

    def _seconds(self, trials: int) -> float:
        per_table = sum(procedure.definition.seconds_per_table for procedure in self.procedures)
        drawing = self.design.seconds_to_draw(trials)
        return _SECONDS_PER_PIECE + drawing + per_table * self._distinct_tables(trials)

    def charge(self, budget: Budget) -> None:
        truths, sizes = self.targets.values.size, self.design.sizes()
        trials = min(self.simulations, _TRIALS_PER_PIECE)
        pieces = truths * self.simulations / trials
        largest_group = max(sizes["n1"], sizes["n2"]) if "n1" in sizes else sizes["n"]
        for procedure in self.procedures:
            budget.add_tables(procedure, largest_group, int(pieces * self._distinct_tables(trials)))
        what = f"{truths * self.simulations:,} trials of {self.design}"
        budget.spend(pieces * self._seconds(trials), what)

    def pieces(self, position: int, advance: Callable[[float], None]) -> Iterator[PlacedPiece]:
        for index in range(self.targets.values.size):
            truths = np.array([index])
            truth = {name: float(values[index]) for name, values in self.proportions.items()}
            for number, done in enumerate(range(0, self.simulations, _TRIALS_PER_PIECE)):
                trials = min(_TRIALS_PER_PIECE, self.simulations - done)
                piece = SimulatedPiece(
                    self.procedures,
                    self.design,
                    truth,
                    self.targets.take(truths),
                    trials,
                    self.seed,
                    number,
                )
                yield PlacedPiece(
                    piece, position, slice(0, len(self.procedures)), truths, self._seconds(trials)
                )
