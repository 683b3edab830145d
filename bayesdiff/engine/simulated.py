"""The plan of a simulated study, which takes the sums of an exact one over random trials."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import comb, prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..data import OneSample, Stratified, TwoSample, counts_of, group_sizes
from ..designs import Design
from ..methods.procedure import Procedure
from ..support import costs
from ..support.arrays import Floats, distinct_rows
from ..support.validation import check_count
from .budget import Budget
from .pieces import Done, PlacedPiece
from .sums import SIZES, Likelihood, Targets, has_infinite_length, no_sums, sum_outcomes

_TRIALS_PER_PIECE = 20_000
#: The number of trials for a design that can only be simulated, unless the user gives another.
USUAL_SIMULATIONS = 10_000
# A stratified method's time per table is stated for this many strata.
_USUAL_STRATA = 8


def check_simulations(simulations: object) -> int:
    """Return the number of trials at each truth."""
    if simulations is None:
        return USUAL_SIMULATIONS
    return check_count("simulations", simulations, minimum=2)


def generator_for(seed: int, truth_values: ArrayLike, number: int) -> np.random.Generator:
    """Return the random stream of one numbered batch of trials at one truth.

    It depends on the truth's values and not on its position, so that adding other truths to a
    study does not change this one's result.
    """
    key = [*np.ravel(np.asarray(truth_values, float)).view(np.uint32).tolist(), number]
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


@dataclass(frozen=True)
class SimulatedPiece:
    """Some trials at one truth. All methods see the same trials."""

    procedures: Sequence[Procedure]
    design: Design
    #: Each proportion, or a list of them by stratum.
    truth: Mapping[str, Any]
    targets: Targets
    trials: int
    seed: int
    number: int

    def __call__(self) -> Done:
        rng = generator_for(self.seed, list(self.truth.values()), self.number)
        truth = {name: np.full((self.trials, *np.shape(p)), p) for name, p in self.truth.items()}
        drawn = self.design.draw(truth, rng)
        columns = (count.reshape(self.trials, -1).T for count in counts_of(drawn))
        first, which = distinct_rows(*np.concatenate(list(columns)))
        tables, times = drawn[first], np.bincount(which).astype(float)[:, None]
        only = np.zeros(1, dtype=np.int64)
        frequencies = Likelihood(times, only, np.ones((1, 1)), only)
        sums, notices = no_sums((len(self.procedures), 1)), []
        for row, procedure in zip(sums, self.procedures, strict=True):
            lower, upper, _, noticed = procedure.limits(tables)
            row[:] = sum_outcomes(frequencies, None, lower[:, None], upper[:, None], self.targets)
            row["unbounded"] = has_infinite_length(lower, upper).any()
            notices.append(noticed)
        if isinstance(drawn, OneSample | TwoSample):
            for name, size in zip(SIZES, group_sizes(drawn), strict=False):
                sums[name] = size.sum(dtype=float)
                sums[f"{name}_squared"] = np.square(size, dtype=float).sum()
        return Done(sums, notices)


@dataclass(frozen=True)
class SimulatedPlan:
    """The simulated trials of one design at some truths, with the interface of `ExactPlan`."""

    design: Design
    procedures: Sequence[Procedure]
    proportions: Mapping[str, Floats]
    targets: Targets
    simulations: int
    seed: int

    @property
    def _effort(self) -> float:
        """The time and memory of one table, as a multiple of those of a table without strata."""
        strata = prod(next(iter(self.proportions.values())).shape[1:])
        return max(strata / _USUAL_STRATA, 1)

    @property
    def _trials_per_piece(self) -> int:
        return int(_TRIALS_PER_PIECE / self._effort)

    def _distinct_tables(self, trials: int) -> int:
        """Return the most distinct tables that this many trials can give."""
        if self.design.data_type is Stratified:
            return trials
        sizes = self.design.sizes()
        if "n1" in sizes:
            return min(trials, (sizes["n1"] + 1) * (sizes["n2"] + 1))
        is_single = self.design.data_type is OneSample
        return min(trials, sizes["n"] + 1 if is_single else comb(sizes["n"] + 3, 3))

    @property
    def _largest_group(self) -> int:
        sizes = self.design.sizes()
        return max(sizes["n1"], sizes["n2"]) if "n1" in sizes else sizes["n"]

    def _seconds(self, trials: int) -> float:
        per_table = sum(each.seconds_per_table(self._largest_group) for each in self.procedures)
        drawing = self.design.seconds_to_draw(trials)
        return costs.CALL + drawing + per_table * self._effort * self._distinct_tables(trials)

    def charge(self, budget: Budget) -> None:
        truths = self.targets.values.size
        trials = min(self.simulations, self._trials_per_piece)
        pieces = truths * self.simulations / trials
        for procedure in self.procedures:
            budget.add_tables(
                procedure, self._largest_group, int(pieces * self._distinct_tables(trials))
            )
        what = f"{truths * self.simulations:,} trials of {self.design}"
        budget.spend(pieces * self._seconds(trials), what)

    def pieces(self, position: int, advance: Callable[[float], None]) -> Iterator[PlacedPiece]:
        for index in range(self.targets.values.size):
            truths = np.array([index])
            truth = {name: values[index].tolist() for name, values in self.proportions.items()}
            for number, done in enumerate(range(0, self.simulations, self._trials_per_piece)):
                trials = min(self._trials_per_piece, self.simulations - done)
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
