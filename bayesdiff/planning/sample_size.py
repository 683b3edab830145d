"""The smallest study that reaches a power or an expected length."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..designs import Design, MatchedPairs, ParallelArms, SingleArm
from ..designs.base import check_design
from ..designs.outcomes import Laws, Proportions, check_possible, laws_of, true_contrast
from ..engine.budget import MAX_HOURS, Budget
from ..engine.exact import DEPTH, ExactPlan, depth_for
from ..engine.pieces import Misses
from ..engine.rates import rates_of
from ..engine.running import run_study
from ..engine.sums import TIE_TOLERANCE
from ..engine.truths import read_truths
from ..methods.method import MethodLike
from ..methods.procedure import Procedure, prepare
from ..priors import PriorLike
from ..support.notices import warn_of
from ..support.progress import progress_bar
from ..support.validation import check_count, check_level, check_positive, show
from .power import check_margin, excluding

MAX_SIZE = 1_000_000

# Most sizes are settled by the likeliest outcomes, whatever the others would add.
_SCREENING_DEPTHS = (3.5, 9.0)
_EFFECTS = {
    "two-sided": ((-1, 1), "differ from"),
    "greater": ((1,), "be above"),
    "less": ((-1,), "be below"),
}
_FIRST_GUESS = 32
_SUSPICIOUSLY_SMALL, _EVENTS_FOR_TRUST = 5, 10
_LEAST_RUN, _RUN_SHARE = 20, 0.25
_SECONDS_PER_SIZE = 2e-3


@dataclass(frozen=True, repr=False)
class SampleSize:
    """The sizes at which a target is reached. For parallel arms a size is the first arm's.

    Attributes
    ----------
    first
        The smallest size that reaches the target. A larger one may fall short again.
    stable
        The smallest size from which every one up to `horizon` reaches it.
    horizon
        The largest size that was checked. Every smaller one was.
    first_design, stable_design, first_value, stable_value
        The designs of those sizes, and their power or expected length.
    criterion, target, method
        What was asked for: "power" or "length", its value, and the method's label.
    """

    first: int
    stable: int
    horizon: int
    first_design: Design
    stable_design: Design
    first_value: float
    stable_value: float
    criterion: str
    target: float
    method: str

    def __repr__(self) -> str:
        goal = "power at least" if self.criterion == "power" else "expected length at most"
        return (
            f"Sample size for {goal} {self.target:g} with {self.method}\n"
            f"  first:  {self.first_design}, {self.criterion} {self.first_value:.6g}\n"
            f"  stable: {self.stable_design}, {self.criterion} {self.stable_value:.6g}"
            f" (checked up to n = {self.horizon:,})"
        )


@dataclass(frozen=True)
class _Goal:
    """A target, and the means to tell whether the design of each size reaches it."""

    criterion: str
    target: float
    design: Callable[[int], Design]
    procedure: Procedure
    laws: Laws
    measure: Misses
    max_hours: float
    notices: dict[int, Counter[str]] = field(default_factory=dict)

    def _plan(self, n: int, depth: float) -> ExactPlan:
        lengths = self.criterion == "length"
        return ExactPlan(self.design(n), [self.procedure], self.laws, self.measure, depth, lengths)

    def _sums(self, n: int, depth: float) -> Any:
        study = run_study([self._plan(n, depth)], 1, Budget(self.max_hours), progress=False)
        self.notices[n] = study.notices[self.procedure.label]
        return study.sums[0, 0]

    def value(self, n: int) -> float:
        if self.criterion == "length":
            return rates_of(self._sums(n, depth_for(self.procedure)))["mean_length"].item()
        rates = rates_of(self._sums(n, DEPTH))
        return min((rates["miss_below"] + rates["miss_above"]).item(), 1.0)

    def _bounds(self, n: int, depth: float) -> tuple[float, float]:
        """Return bounds on the value, from the likeliest outcomes and the chance of the others."""
        (sums,) = self._sums(n, depth)
        rest = max(1 - sums["total"], 0.0) + 1e-11
        if self.criterion == "power":
            return sums["below"] + sums["above"] - 1e-11, sums["below"] + sums["above"] + rest
        if sums["unbounded"]:
            return np.inf, np.inf
        contrast = self.procedure.definition.contrast
        least = sums["finite"] * sums["mean"] / (sums["finite"] + rest)
        return least, least + (contrast.highest - contrast.lowest) * rest / (sums["finite"] + rest)

    def _is_enough(self, value: float) -> bool:
        return bool(value >= self.target if self.criterion == "power" else value <= self.target)

    def is_reached(self, n: int) -> bool:
        # Where the weights are most of the work, a second look would cost as much as the first.
        for depth in () if self.design(n).seconds_for_weights() else _SCREENING_DEPTHS:
            verdicts = set(map(self._is_enough, self._bounds(n, depth)))
            if len(verdicts) == 1:
                return verdicts.pop()
        return self._is_enough(self.value(n))

    def hours_up_to(self, n: int) -> float:
        """Return about how long it takes to check every size up to `n`."""
        budget = Budget(np.inf)
        self._plan(n, _SCREENING_DEPTHS[0]).charge(budget)
        return n * (_SECONDS_PER_SIZE + budget.seconds / 2) / 3600

    def not_reached(self, n: int, reason: str) -> ValueError:
        return ValueError(
            f"{self.criterion}={self.target:g} is not reached by {self.procedure.label!r} at "
            f"{self.design(n)}, where it is {self.value(n):.4g}; {reason}"
        )


def _family(design: Any, ratio: float, given: dict[str, Any]) -> Callable[[int], Design]:
    """Return the function from a size to its design."""
    ratio = check_positive("ratio", ratio)
    if design is None:
        is_paired = given["p11"] is not None or given["cells"] is not None
        design = MatchedPairs if is_paired else ParallelArms if given["p"] is None else SingleArm
    if design is ParallelArms:
        # Rounding first keeps 1.1 × 50 from becoming 56.
        return lambda n: ParallelArms(n, max(1, math.ceil(round(ratio * n, 6))))
    if ratio != 1:
        raise ValueError(f"ratio is n2 / n1 for parallel arms; got {ratio:g} with another design")
    if not callable(design):
        raise TypeError(
            "design must be a function from a size to a design, such as bd.designs.PlayTheWinner "
            f"or lambda n: bd.designs.BiasedCoin(n, 0.8); got {show(design)}"
        )

    def checked(n: int) -> Design:
        try:
            made = design(n)
        except Exception as error:
            raise ValueError(
                f"design must give a design for every size from 1; design({n}) raised "
                f"{type(error).__name__}: {error}"
            ) from error
        return check_design(made, f"design({n})")

    return checked


def _check_has_effect(truth: float, margin: float, alternative: str) -> None:
    """Refuse a truth at which power is a type I error, which no size raises."""
    side = (
        0
        if math.isclose(truth, margin, abs_tol=TIE_TOLERANCE, rel_tol=0)
        else np.sign(truth - margin)
    )
    sides, words = _EFFECTS[alternative]
    if side not in sides:
        raise ValueError(
            f"the true contrast must {words} the margin {margin:g} for any size to give that "
            f"power with alternative={alternative!r}; got {truth:g}"
        )


def _doubled(goal: _Goal, n: int, largest: int) -> int:
    """Return how far to look after a size that falls short, if there is time to look further."""
    if goal.criterion == "length" and goal.value(n) == np.inf:
        raise goal.not_reached(n, "some of its intervals are unbounded. A credible interval is not")
    if n == largest:
        raise goal.not_reached(n, "no larger size is searched")
    if (hours := goal.hours_up_to(min(2 * n, largest))) > goal.max_hours:
        reason = f"checking sizes up to twice that takes about {hours:.3g} hours. If a larger "
        raise goal.not_reached(n, reason + "study can reach it, raise max_hours")
    return min(2 * n, largest)


def _size_that_suffices(goal: _Goal, largest: int) -> int:
    """Double the size until it reaches the target, so that a hopeless search ends early."""
    n = min(_FIRST_GUESS, largest)
    Budget(goal.max_hours).spend(3600 * goal.hours_up_to(n), f"the sizes up to {n}")
    while not goal.is_reached(n):
        n = _doubled(goal, n, largest)
    return n


def _relapse(goal: _Goal, truth: Proportions, n: int, largest: int) -> int:
    """Return a size past `n` that falls short, or 0, looking until rare outcomes are expected.

    While a sample is all successes or all failures, an interval of no width reaches any target.
    """
    means = [p.item() for p in truth.values() if isinstance(p, np.ndarray)]
    # The rare outcomes of a law are not sought out; a hundredth stands for them.
    rarest = min((p for mean in means for p in (mean, 1 - mean) if p > 0), default=0.01)
    while n < min(largest, _EVENTS_FOR_TRUST / rarest):
        n = min(math.ceil(1.3 * n), largest)
        if not goal.is_reached(n):
            return n
    return 0


def sample_size(
    method: MethodLike,
    *,
    power: float | None = None,
    length: float | None = None,
    p: float | PriorLike = None,
    p1: float | PriorLike = None,
    p2: float | PriorLike = None,
    p11: float | None = None,
    cells: PriorLike = None,
    design: Callable[[int], Design] | None = None,
    ratio: float = 1,
    margin: float | None = None,
    level: float = 0.95,
    contrast: str = "difference",
    alternative: str = "two-sided",
    horizon: int | None = None,
    progress: bool | None = None,
    max_hours: float = MAX_HOURS,
) -> SampleSize:
    """Return the smallest size that reaches a power or an expected length, exactly.

    Power saw-tooths in the size, so every size from 1 to the horizon is checked.

    Parameters
    ----------
    method
        One method.
    power, length
        The target: one of a least power (or assurance) and a greatest expected length.
    p, p1, p2, p11, cells
        One truth, or its law, as in `power`.
    design
        A function from a size to a design, such as ``bd.designs.PlayTheWinner``. By default the
        truth decides among one arm, parallel arms and matched pairs.
    ratio
        For parallel arms, ``n2 / n1``; ``n2`` is rounded up.
    margin, level, contrast, alternative
        As in `power`.
    horizon
        The largest size to check. By default, checking stops when the target has held for a
        further quarter of the stable size, and for at least 20 sizes. A stable size up to 5 is
        also tried against larger ones, until the rarer outcome is expected 10 times.
    progress, max_hours
        As in `evaluate`.

    Returns
    -------
    SampleSize
        ``first``, the smallest size that reaches the target, and ``stable``, from which it stays
        reached up to ``horizon``. Plan for the latter.

    Examples
    --------
    >>> bd.sample_size("newcombe", power=0.8, p1=0.75, p2=0.5)
    Sample size for power at least 0.8 with newcombe
      first:  ParallelArms(59, 59), power 0.808679
      stable: ParallelArms(59, 59), power 0.808679 (checked up to n = 79)
    """
    if (power is None) == (length is None):
        got = "neither" if power is None else "both"
        raise TypeError(f"exactly one of power and length must be given; got {got}")
    criterion = "length" if power is None else "power"
    target = check_positive("length", length) if power is None else check_level(power, "power")
    given = {"p": p, "p1": p1, "p2": p2, "p11": p11, "cells": cells}
    family = _family(design, ratio, given)
    data_type, largest = family(1).data_type, min(family(1).exact_limit, MAX_SIZE)
    procedure = prepare(method, data_type, level=level, contrast=contrast, alternative=alternative)
    truths = read_truths(data_type, allow_laws=True, **given)
    if truths.sizes:
        raise TypeError(f"{', '.join(truths.sizes)} must be one number or one law; got an array")
    check_possible(truths.coords)
    if criterion == "length" and (margin is not None or alternative != "two-sided"):
        raise ValueError(
            "length needs a two-sided interval and no margin; "
            f"got alternative={alternative!r} and margin={show(margin)}"
        )
    about = procedure.definition.contrast
    margin = check_margin(margin, about) if criterion == "power" else 0.0
    is_known = all(isinstance(each, np.ndarray) for each in truths.proportions.values())
    if criterion == "power" and is_known and target > 1 - procedure.level:
        _check_has_effect(true_contrast(truths.proportions, about).item(), margin, alternative)
    measure = excluding(margin, about, 1)
    laws, hours = laws_of(truths.proportions, 1), Budget(max_hours).hours
    goal = _Goal(criterion, target, family, procedure, laws, measure, hours)

    if horizon is None:
        expected, last = _size_that_suffices(goal, largest), largest
    else:
        expected = last = check_count("horizon", horizon, 1, largest)
        Budget(hours).spend(3600 * goal.hours_up_to(last), f"the sizes up to {last:,}")
        if not goal.is_reached(last):
            raise goal.not_reached(last, "raise horizon")
    first, stable, relapse, allowed = 0, 1, 0, expected
    with progress_bar(expected, "Checking sizes", progress) as advance:
        for n in range(1, last + 1):
            if goal.is_reached(n):
                first = first or n
            else:
                stable = n + 1
            advance(1)
            if horizon is None and n >= stable + max(_LEAST_RUN, _RUN_SHARE * stable):
                if stable <= _SUSPICIOUSLY_SMALL and n > relapse:
                    relapse = _relapse(goal, truths.proportions, n, last)
                if n > relapse:
                    break
            if stable > allowed:
                allowed = _doubled(goal, n, last)
        advance(expected)
    values = goal.value(first), goal.value(stable)
    warn_of(goal.notices[stable], procedure.label)
    designs = family(first), family(stable)
    return SampleSize(first, stable, n, *designs, *values, criterion, target, procedure.label)
