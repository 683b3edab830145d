"""The power and the expected length of a method's intervals, as targets for `size_search`."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..designs import Design
from ..designs.binomial import CountDistribution
from ..designs.outcomes import count_distributions, tables_at
from ..engine.budget import Budget
from ..engine.datasets import read_designs, settings_of
from ..engine.exact import DEPTH, ExactPlan, depth_for
from ..engine.pieces import Misses
from ..engine.running import run_study
from ..engine.sums import Sums, Targets, no_sums, rates_of
from ..methods.method import MethodLike
from ..methods.procedure import Procedure, prepare
from ..support import costs
from ..support.arrays import Floats, Ints
from ..support.validation import show
from .power import MarginLike, prepare_test, warn_of_ratio_hpd
from .power_sums import (
    IntervalTest,
    arms_of,
    can_trace,
    ignores_concordant,
    largest_size,
    power_of,
    seconds_for_power,
    sum_power,
)
from .size_search import MAX_SIZE, Target, one_truth

if TYPE_CHECKING:
    import xarray as xr

_ROUNDING = 1e-11


@dataclass(frozen=True, kw_only=True)
class _IntervalTarget(Target):
    """A target whose value is a sum over the tables of one method's intervals."""

    def estimates(self, sizes: Sequence[int], depths: Sequence[float]) -> dict[int, float]:
        found: dict[int, float] = {}
        designs = {n: self.design(n) for n in sizes}
        for depth in depths:
            # Where a design's weights are most of the work, a rough sum would save no time.
            left = {n: d for n, d in designs.items() if not (n in found or d.seconds_for_weights())}
            for n, sums in zip(left, self._sums(list(left.values()), depth), strict=True):
                least, most = self._bounds(sums, max(1 - sums["total"], 0.0) + _ROUNDING)
                if self.is_met_by(least) == self.is_met_by(most):
                    found[n] = float(np.clip(self._value_of(sums), least, most))
        left = {n: design for n, design in designs.items() if n not in found}
        values = map(self._value_of, self._sums(list(left.values()), None))
        return found | dict(zip(left, values, strict=True))

    @abstractmethod
    def _sums(self, designs: list[Design], depth: float | None) -> Sums:
        """Return each design's sums, over all tables that matter unless a depth is given."""

    @abstractmethod
    def _value_of(self, sums: Sums) -> float: ...

    @abstractmethod
    def _bounds(self, sums: Sums, rest: float) -> tuple[float, float]:
        """Return bounds on the value, from the likeliest tables and the probability of the rest."""


@dataclass(frozen=True, kw_only=True)
class _PowerTarget(_IntervalTarget):
    test: IntervalTest

    def seconds(self, n: int, depth: float) -> float:
        seconds = seconds_for_power(self.test, self.design(n), self.distributions, depth)
        return costs.BOUNDARY + seconds

    def _sums(self, designs: list[Design], depth: float | None) -> Sums:
        study = self.test, designs, self.distributions, self.budget, depth or DEPTH
        sums, notices = sum_power(*study, progress=False)
        self.keep_notices(notices)
        return sums[:, 0]

    def _value_of(self, sums: Sums) -> float:
        return power_of(sums).item()

    def _bounds(self, sums: Sums, rest: float) -> tuple[float, float]:
        rejects = sums["below"] + sums["above"]
        return rejects - _ROUNDING, rejects + rest


def power_target(
    power: float,
    family: Callable[[int], Design],
    method: MethodLike,
    given: Mapping[str, Any],
    margin: MarginLike,
    budget: Budget,
    **settings: Any,
) -> Target:
    test = prepare_test(method, family(1).data_type, margin, **settings)
    procedure, truth = test.procedure, one_truth(family(1).data_type, given).proportions
    target = _PowerTarget(
        value=power,
        design=family,
        truth=truth,
        budget=budget,
        label=procedure.label,
        contrast=procedure.contrast,
        alternative=procedure.asked_alternative,
        margins=test.margins,
        question=test.question,
        prior=procedure.prior,
        ignores_concordant=ignores_concordant(procedure),
        largest=min(largest_size(test, family(1), count_distributions(truth, 1)), MAX_SIZE),
        test=test,
    )
    if target.is_known and power > 1 - procedure.level:
        target.check_has_effect()
    return target


@dataclass(frozen=True, kw_only=True)
class _LengthTarget(_IntervalTarget):
    """An expected length. That of a large study is summed over a lattice of its tables.

    Where the length is a smooth function of the counts, a sum over a lattice that is finer than
    their standard deviations equals the whole sum to rounding error, as the trapezoid rule does for
    a normal density. If two interleaved lattices disagree, all tables are summed.
    """

    criterion = "length"

    procedure: Procedure

    def estimates(self, sizes: Sequence[int], depths: Sequence[float]) -> dict[int, float]:
        found = {}
        for n in sizes:
            if self._has_lattice(design := self.design(n)):
                one, other = (self._mean_on_lattice(design, shift) for shift in (0.0, 0.5))
                if abs(one - other) <= 1e-10 * one + 1e-13:
                    found[n] = (one + other) / 2
                    self.keep_notices({})
        left = [n for n in sizes if n not in found]
        return (found | super().estimates(left, depths)) if left else found

    def seconds(self, n: int, depth: float) -> float:
        design, budget = self.design(n), Budget(np.inf)
        if self._has_lattice(design):
            tables = 50_000 if self.distributions.split else 2000
            return costs.BOUNDARY + tables * self.procedure.seconds_per_table(max(arms_of(design)))
        self._plan(design, depth).charge(budget)
        return costs.BOUNDARY + budget.seconds

    def _plan(self, design: Design, depth: float) -> ExactPlan:
        measure = Misses(Targets(np.zeros(1), self.contrast.is_ratio))
        return ExactPlan(design, [self.procedure], self.distributions, measure, depth, True)

    def _sums(self, designs: list[Design], depth: float | None) -> Sums:
        if not designs:
            return no_sums(0)
        plans = [self._plan(each, depth or depth_for(self.procedure)) for each in designs]
        study = run_study(plans, 1, self.budget, progress=False)
        self.keep_notices(study.notices[self.label])
        return study.sums[0, :, 0]

    def _value_of(self, sums: Sums) -> float:
        return rates_of(sums)["mean_length"].item()

    def _bounds(self, sums: Sums, rest: float) -> tuple[float, float]:
        if sums["unbounded"]:
            return np.inf, np.inf
        base, mass = self.contrast.base, sums["finite"] + rest
        least = sums["finite"] * sums["mean"] / mass
        return least, least + (base.highest - base.lowest) * rest / mass

    def _has_lattice(self, design: Design) -> bool:
        # Whether a ratio's length can be infinite depends on tables that no lattice reaches.
        if self.contrast.is_ratio and not self.procedure.definition.is_bayesian:
            return False
        # The limits are smooth under the conditions that give a rejection region its edges.
        if not can_trace(IntervalTest(self.procedure, (0.0,)), design, self.distributions):
            return False
        (rows, columns, split), sizes = self.distributions, arms_of(design)
        counts = [(split, sum(sizes))] if split else zip((rows, columns), sizes, strict=True)
        return all(_lattice_step(count, n) > 1 for count, n in counts if n)

    def _mean_on_lattice(self, design: Design, shift: float) -> float:
        (of_rows, of_columns, split), sizes = self.distributions, arms_of(design)
        depth, slabs = depth_for(self.procedure), {sizes: 1.0}
        if split:
            firsts, shares = _lattice(split, sum(sizes), depth, shift)
            slabs = {(k, sum(sizes) - k): w for k, w in zip(firsts.tolist(), shares, strict=True)}
        places, chances = [], []
        for (first, second), share in slabs.items():
            rows, row_chances = _lattice(of_rows, first, depth, shift)
            columns, column_chances = _lattice(of_columns, second, depth, shift)
            grid = np.broadcast_arrays(first, second, rows[:, None], columns)
            places.append(np.reshape(grid, (4, -1)))
            chances.append(share * np.outer(row_chances, column_chances).ravel())
        found = self.procedure.limits(tables_at(design.data_type, *np.concatenate(places, axis=1)))
        mean = np.average(found.upper - found.lower, weights=np.concatenate(chances))
        return np.nan if found.notices else float(mean)


def _lattice_step(count: CountDistribution, n: int) -> int:
    # A window is about 16 standard deviations wide, and the error is exp(-2 π² (sd / step)²).
    first, last = count.window(n, DEPTH)
    step = (last - first).item() // 24
    return step if step >= 4 else 1


def _lattice(count: CountDistribution, n: int, depth: float, shift: float) -> tuple[Ints, Floats]:
    """Return evenly spaced counts, and the probability for which each stands."""
    (first, last), step = (end.item() for end in count.window(n, depth)), _lattice_step(count, n)
    taken = slice(int(shift * step), None, step)
    chances = count.chances(n, range(first, last + 1))[taken, 0]
    return np.arange(first, last + 1)[taken], step * chances


def length_target(
    length: float,
    family: Callable[[int], Design],
    method: MethodLike,
    given: Mapping[str, Any],
    margin: MarginLike,
    budget: Budget,
    **settings: Any,
) -> _LengthTarget:
    procedure = prepare(method, family(1).data_type, **settings)
    if margin is not None or procedure.alternative != "two-sided":
        raise ValueError(
            "length needs a two-sided interval and no margin; "
            f"got alternative={procedure.asked_alternative!r} and margin={show(margin)}"
        )
    warn_of_ratio_hpd(procedure)
    return _LengthTarget(
        value=length,
        design=family,
        truth=one_truth(family(1).data_type, given).proportions,
        budget=budget,
        label=procedure.label,
        contrast=procedure.contrast,
        largest=min(family(1).exact_limit, MAX_SIZE),
        procedure=procedure,
    )


def expected_lengths(
    designs: Sequence[Design],
    method: MethodLike,
    given: Mapping[str, Any],
    max_hours: float,
    **settings: Any,
) -> "xr.DataArray":
    """Return the expected length in each design under one truth, as `sample_size` sums it."""
    import xarray as xr

    data_type, budget = designs[0].data_type, Budget(max_hours)
    target = length_target(0, lambda n: designs[n - 1], method, given, None, budget, **settings)
    coords = read_designs(designs).coords() | one_truth(data_type, given).coords
    lengths = [target.at(n) for n in range(1, len(designs) + 1)]
    return xr.DataArray(lengths, coords, "design", attrs=settings_of(target.procedure))
