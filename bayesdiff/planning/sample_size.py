"""The smallest study that reaches a power or an expected length.

This module states what is asked and how one size is summed. `size_search` chooses the sizes.
"""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..designs import Design, MatchedPairs, ParallelArms, SingleArm
from ..designs.base import check_design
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
from ..priors import PriorLike
from ..support import costs
from ..support.arrays import Floats, Ints
from ..support.notices import warn_of
from ..support.validation import check_count, check_flag, check_level, check_positive, show
from .looks_size import target_with_looks
from .power import MarginLike, prepare_test, warn_of_ratio_hpd, with_options
from .power_sums import (
    IntervalTest,
    arms_of,
    can_trace,
    largest_size,
    power_of,
    seconds_for_power,
    sum_power,
)
from .size_search import MAX_SIZE, Target, one_truth, search_sizes, second_arm

if TYPE_CHECKING:
    import xarray as xr

_ROUNDING = 1e-11


@dataclass(frozen=True, repr=False)
class SampleSize:
    """The sizes at which a target is reached, as `sample_size` returns them.

    For parallel arms, a size is that of the first arm.

    Parameters
    ----------
    first : int
        The smallest size that reaches the target. A larger one may fall short again.
    stable : int
        The smallest size from which every one up to `horizon` reaches it.
    horizon : int
        The largest size that was checked.
    first_design, stable_design : Design
        The designs of those two sizes.
    first_value, stable_value : float
        Their power or expected length.
    criterion : {"power", "length"}
        The kind of target.
    target : float
        The least power, or the greatest expected length, that was asked for.
    method : str
        The label of the method.
    _summed : tuple of int, optional
        What `summed` returns. None stands for every size.
    question : str, default ""
        For a power, what the study is to show, in words.

    See Also
    --------
    sample_size : Finds these sizes.

    Examples
    --------
    >>> size = bd.sample_size("wilson", power=0.8, p=0.4, margin=0.2)
    >>> size.first, size.stable
    (35, 38)
    >>> size.question
    'p differs from 0.2 (the 95% interval lies on either side of it)'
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
    _summed: tuple[int, ...] | None = None
    question: str = ""

    @property
    def summed(self) -> Sequence[int]:
        """The sizes up to `horizon` that were summed, in order.

        Any other size lies between two of these that are far from the target.
        """
        return range(1, self.horizon + 1) if self._summed is None else self._summed

    def __repr__(self) -> str:
        goal = "power at least" if self.criterion == "power" else "expected length at most"
        lines = [f"Sample size for {goal} {self.target:g} with {self.method}"]
        if self.question:
            lines.append(f"  to show that {self.question}")
        lines += [
            f"  first:  {self.first_design}, {self.criterion} {self.first_value:.6g}",
            f"  stable: {self.stable_design}, {self.criterion} {self.stable_value:.6g}"
            f" (checked up to n = {self.horizon:,})",
        ]
        if self._summed is not None:
            summed, low, high = set(self._summed), self.stable, self.stable
            while low - 1 in summed:
                low -= 1
            while high + 1 in summed:
                high += 1
            lines.append(
                f"  summed: {len(summed):,} sizes, among them all from {low:,} to {high:,}"
            )
        return "\n".join(lines)


def sample_size(
    method: MethodLike | None = None,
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
    margin: MarginLike = None,
    level: float = 0.95,
    contrast: str = "difference",
    alternative: str = "two-sided",
    horizon: int | None = None,
    progress: bool | None = None,
    max_hours: float = costs.MAX_HOURS,
    exhaustive: bool = False,
    **options: Any,
) -> SampleSize:
    """Return the smallest size whose exact power, or expected length, reaches a target.

    Power rises with the size in a saw-tooth, so a larger study can fall short again. The sizes near
    the target are all summed. Others are passed over when they are farther from it than the
    estimated height of the saw-tooth. That estimate is generous, but it is no proof:
    ``exhaustive=True`` sums every size.

    Parameters
    ----------
    method : str, Method or callable, optional
        A name from `list_methods`, a `method` with options, or a function
        ``(data, level) -> (lower, upper)``. Leave it out only for a `design` with interim looks,
        which has its own rules.
    power : float, optional
        The least power, or assurance, to reach. Give either this or `length`.
    length : float, optional
        The greatest expected length of the interval.
    p : float, Beta or BetaMixture, optional
        The true proportion of a single arm. A distribution is averaged over, which turns the power
        into the assurance.
    p1, p2 : float, Beta or BetaMixture, optional
        The true proportions of the first and the second group.
    p11 : float, optional
        For pairs, the probability that both results are successes.
    cells : Dirichlet, optional
        For the assurance of pairs, the distribution of the four cell probabilities.
    design : callable, optional
        A function from a size to a design, such as ``bd.designs.PlayTheWinner`` or
        ``lambda n: bd.designs.GroupSequential(...)``. By default `p` means one arm, `p11` or
        `cells` matched pairs, and otherwise there are two parallel arms.
    ratio : float, default 1
        For parallel arms, ``n2 / n1``; ``n2`` is rounded up.
    margin : float or (float, float), optional
        The value that the interval must exclude. The default is no effect; one arm has no default.
        A pair ``(low, high)`` asks for equivalence: the interval must lie between the two.
    level : float, default 0.95
        The interval's confidence level or posterior probability.
    contrast : str, default "difference"
        "difference", "ratio", "odds-ratio", "lift" or "efficacy". The margin is on this scale.
    alternative : {"two-sided", "greater", "less"}, default "two-sided"
        "greater" counts a lower bound above the margin, "less" an upper bound below it, and
        "two-sided" an interval on either side.
    horizon : int, optional
        The largest size to check. By default the check goes a quarter, and at least 20 sizes, past
        the stable size. It goes further where rare events make one tooth longer than that, and
        where a tiny study may have reached the target by accident.
    progress : bool, optional
        Whether to show a progress bar. By default one appears for long work.
    max_hours : float, default 2.0
        A search that is expected to take more processor time is refused.
    exhaustive : bool, default False
        Whether to sum at every size, which takes far longer for a large study.
    **options
        The method's own options, such as ``prior``.

    Returns
    -------
    SampleSize
        It holds ``first``, the smallest size that reaches the target, and ``stable``, from which
        the target stays reached up to ``horizon``. Plan for the latter.

    See Also
    --------
    power : The power of a given size.
    minimum_detectable : The effect that a given size detects.

    References
    ----------
    Chernick and Liu (2002). The saw-toothed behavior of power versus sample size and software
    solutions. The American Statistician 56, 149-155.

    Examples
    --------
    >>> bd.sample_size("newcombe", power=0.8, p1=0.75, p2=0.5)
    Sample size for power at least 0.8 with newcombe
      to show that p1 − p2 differs from 0 (the 95% interval lies on either side of it)
      first:  ParallelArms(59, 59), power 0.808679
      stable: ParallelArms(59, 59), power 0.808679 (checked up to n = 79)
    >>> bd.sample_size("wald", power=0.8, p1=0.28, p2=0.33, margin=(-0.1, 0.1), level=0.9).stable
    1046
    """
    if (power is None) == (length is None):
        got = "neither" if power is None else "both"
        raise TypeError(f"exactly one of power and length must be given; got {got}")
    value = check_positive("length", length) if power is None else check_level(power, "power")
    given = {"p": p, "p1": p1, "p2": p2, "p11": p11, "cells": cells}
    settings: dict[str, Any] = {"level": level, "contrast": contrast, "alternative": alternative}
    if method is None:
        _check_only_design(design, length=length, ratio=ratio, margin=margin, **settings, **options)
        target = target_with_looks(design, value, given, Budget(max_hours))
    else:
        family, bound = (
            design_family(design, ratio, given),
            with_options(method, options, sample_size),
        )
        make = _length_target if power is None else _power_target
        target = make(value, family, bound, given, margin, Budget(max_hours), **settings)
    if horizon is not None:
        horizon = check_count("horizon", horizon, target.smallest, target.largest)
    first, stable, summed = search_sizes(
        target, horizon, check_flag("exhaustive", exhaustive), progress
    )
    value_at = {n: target.at(n) for n in sorted({first, stable})}
    warn_of(target.notices, target.label)
    return SampleSize(
        first,
        stable,
        summed[-1],
        target.design(first),
        target.design(stable),
        value_at[first],
        value_at[stable],
        target.criterion,
        value,
        target.label,
        None if len(summed) == summed[-1] else tuple(summed),
        target.question,
    )


def _check_only_design(design: object, **arguments: Any) -> None:
    """Refuse, where there is no method, the arguments that a design with looks holds itself."""
    if not callable(design):
        raise TypeError(
            "method must be given, such as 'newcombe', unless design is a function from a size to "
            f"a design with interim looks; got design={show(design)}"
        )
    defaults = sample_size.__kwdefaults__ or {}
    for name, value in arguments.items():
        if name not in defaults or not np.array_equal(value, defaults[name]):
            raise TypeError(
                f"{name} must not be given without a method, since a design with interim looks "
                f"has its own sizes, rules, prior and margin; got {name}={show(value)}"
            )


def design_family(design: Any, ratio: float, given: Mapping[str, Any]) -> Callable[[int], Design]:
    """Return the function from a size to its design."""
    ratio = check_positive("ratio", ratio)
    if design is None:
        is_paired = given.get("p11") is not None or given.get("cells") is not None
        is_single = given.get("p") is not None
        design = MatchedPairs if is_paired else SingleArm if is_single else ParallelArms
    if design is ParallelArms:
        return lambda n: ParallelArms(n, second_arm(n, ratio))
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
                f"{type(error).__name__}: {error}. If it has interim looks, leave out the method"
            ) from error
        if check_design(made, f"design({n})").stops_early:
            raise TypeError(
                "method must be left out for a design with interim looks, whose own rules decide "
                f"as in bd.operating_characteristics; got one with {made}"
            )
        return made

    return checked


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


def _power_target(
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


def _length_target(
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
    target = _length_target(0, lambda n: designs[n - 1], method, given, None, budget, **settings)
    coords = read_designs(designs).coords() | one_truth(data_type, given).coords
    lengths = [target.at(n) for n in range(1, len(designs) + 1)]
    return xr.DataArray(lengths, coords, "design", attrs=settings_of(target.procedure))
