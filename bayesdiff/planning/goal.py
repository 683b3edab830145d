"""A target for power or expected length, and its sums at any size."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..designs import Design
from ..designs.outcomes import Laws, Proportions, Sizes, laws_of
from ..engine.budget import Budget
from ..engine.datasets import read_designs, settings_of
from ..engine.exact import DEPTH, ExactPlan, depth_for
from ..engine.rates import rates_of
from ..engine.running import run_study
from ..engine.sums import Sums
from ..engine.truths import read_truths
from ..methods.method import MethodLike
from ..methods.procedure import Procedure, prepare
from .power import chance_of_excluding, excluding
from .thinned_length import can_thin, thinned_length
from .traced import TracedPlan, arms_of, can_trace, trace_together

if TYPE_CHECKING:
    import xarray as xr

_ROUNDING = 1e-11
_SECONDS_PER_SIZE = 2e-3
# For one or two arms, and for pairs.
_THINNED_TABLES = 2000, 50_000


@dataclass(frozen=True)
class Goal:
    """A target under one truth, and the means to tell whether a size reaches it."""

    #: "power" or "length".
    criterion: str
    target: float
    design: Callable[[int], Design]
    procedure: Procedure
    truth: Proportions
    #: On the scale of the procedure's base contrast.
    margin: float
    budget: Budget
    notices: dict[int, Counter[str]] = field(default_factory=dict)

    @cached_property
    def laws(self) -> Laws:
        return laws_of(self.truth, 1)

    @property
    def is_known(self) -> bool:
        """Whether the truth is numbers, and not a distribution to average over."""
        return all(isinstance(each, np.ndarray) for each in self.truth.values())

    def is_enough(self, value: float) -> bool:
        return bool(value >= self.target if self.criterion == "power" else value <= self.target)

    def value(self, n: int) -> float:
        """Return the power or the expected length."""
        return self.estimates([n], [])[n]

    def estimates(self, sizes: Sequence[int], depths: Sequence[float]) -> dict[int, float]:
        """Return values that are on the same side of the target as the true ones.

        The likeliest outcomes, to each of `depths` in turn, settle most sizes, whatever the other
        outcomes would add. The rest get their true value.
        """
        designs = {n: self.design(n) for n in sizes}
        found = {n: v for n, each in designs.items() if (v := self._thinned(each)) is not None}
        for depth in depths:
            # Where the weights are most of the work, a second look would cost as much as the first.
            left = {n: d for n, d in designs.items() if not (n in found or d.seconds_for_weights())}
            for n, sums in self._sums(left, depth).items():
                least, most = self._bounds(sums[0])
                if self.is_enough(least) == self.is_enough(most):
                    found[n] = float(np.clip(self._value_of(sums), least, most))
        left = {n: design for n, design in designs.items() if n not in found}
        depth = DEPTH if self.criterion == "power" else depth_for(self.procedure)
        return found | {n: self._value_of(sums) for n, sums in self._sums(left, depth).items()}

    def seconds(self, n: int, depth: float) -> float:
        """Return about how long the sum at one size takes."""
        design, budget = self.design(n), Budget(np.inf)
        if sizes := self._sizes_to_thin(design):
            tables = _THINNED_TABLES[bool(self.laws.split)]
            return _SECONDS_PER_SIZE + tables * self.procedure.seconds_per_table(max(sizes))
        plan = self._traced_plan if self._is_traced(design) else self._full_plan
        plan(design, depth).charge(budget)
        return _SECONDS_PER_SIZE + budget.seconds

    def not_reached(self, n: int, reason: str) -> ValueError:
        return ValueError(
            f"{self.criterion}={self.target:g} is not reached by {self.procedure.label!r} at "
            f"{self.design(n)}, where it is {self.value(n):.4g}; {reason}"
        )

    def _is_traced(self, design: Design) -> bool:
        return self.criterion == "power" and can_trace(design, self.procedure, self.laws)

    def _sizes_to_thin(self, design: Design) -> Sizes | None:
        if self.criterion == "power" or not can_trace(design, self.procedure, self.laws):
            return None
        sizes = arms_of(design)
        return sizes if can_thin(self.procedure, self.laws, sizes) else None

    def _thinned(self, design: Design) -> float | None:
        sizes = self._sizes_to_thin(design)
        return None if sizes is None else thinned_length(self.procedure, self.laws, sizes)

    def _traced_plan(self, design: Design, depth: float) -> TracedPlan:
        return TracedPlan(design, self.procedure, self.laws, self.margin, depth)

    def _full_plan(self, design: Design, depth: float) -> ExactPlan:
        measure = excluding(self.margin, self.procedure, 1)
        lengths = self.criterion == "length"
        return ExactPlan(design, [self.procedure], self.laws, measure, depth, lengths)

    def _sums(self, designs: dict[int, Design], depth: float) -> dict[int, Sums]:
        plans = {n: self._traced_plan(d, depth) for n, d in designs.items() if self._is_traced(d)}
        for plan in plans.values():
            plan.charge(self.budget)
        found = dict(zip(plans, trace_together(list(plans.values())), strict=True))
        for n, design in designs.items():
            if n not in found or np.isnan(found[n]["total"]):
                study = run_study([self._full_plan(design, depth)], 1, self.budget, progress=False)
                found[n], self.notices[n] = study.sums[0, 0], study.notices[self.procedure.label]
        return found

    def _value_of(self, sums: Sums) -> float:
        if self.criterion == "power":
            return chance_of_excluding(sums).item()
        return rates_of(sums)["mean_length"].item()

    def _bounds(self, sums: Sums) -> tuple[float, float]:
        """Return bounds on the value, from the likeliest outcomes and the chance of the others."""
        rest = max(1 - sums["total"], 0.0) + _ROUNDING
        if self.criterion == "power":
            return sums["below"] + sums["above"] - _ROUNDING, sums["below"] + sums["above"] + rest
        if sums["unbounded"]:
            return np.inf, np.inf
        contrast = self.procedure.definition.contrast
        least = sums["finite"] * sums["mean"] / (sums["finite"] + rest)
        return least, least + (contrast.highest - contrast.lowest) * rest / (sums["finite"] + rest)


def expected_lengths(
    designs: Sequence[Design],
    method: MethodLike,
    given: Mapping[str, Any],
    max_hours: float,
    **settings: Any,
) -> "xr.DataArray":
    """Return the expected length in each design under one truth, as `sample_size` sums it."""
    import xarray as xr

    procedure = prepare(method, designs[0].data_type, **settings)
    truths = read_truths(designs[0].data_type, allow_laws=True, **given)
    goal = Goal(
        "length", 0.0, designs.__getitem__, procedure, truths.proportions, 0.0, Budget(max_hours)
    )
    coords = read_designs(designs).coords() | truths.coords
    lengths = [goal.value(index) for index in range(len(designs))]
    return xr.DataArray(lengths, coords, "design", attrs=settings_of(procedure))
