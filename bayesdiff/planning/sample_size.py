"""The smallest study that reaches a power or an expected length."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ..designs import Design, MatchedPairs, ParallelArms, SingleArm
from ..designs.base import check_design
from ..designs.check_margin import check_margin
from ..designs.outcomes import check_possible
from ..engine.budget import MAX_HOURS, Budget
from ..engine.truths import read_truths
from ..methods.method import MethodLike
from ..methods.procedure import prepare
from ..priors import PriorLike
from ..support.notices import warn_of
from ..support.validation import check_count, check_flag, check_level, check_positive, show
from .goal import Goal
from .power import check_no_looks, with_options
from .size_search import search_sizes

MAX_SIZE = 10_000_000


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
        The largest size that was checked.
    summed
        The sizes up to `horizon` that were summed, in order. The others lie between two of these
        that are too far from the target for the saw-tooth to cross it.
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
    #: None stands for all, as in results that were stored by version 0.1.
    _summed: tuple[int, ...] | None = None

    @property
    def summed(self) -> Sequence[int]:
        return range(1, self.horizon + 1) if self._summed is None else self._summed

    def __repr__(self) -> str:
        goal = "power at least" if self.criterion == "power" else "expected length at most"
        text = (
            f"Sample size for {goal} {self.target:g} with {self.method}\n"
            f"  first:  {self.first_design}, {self.criterion} {self.first_value:.6g}\n"
            f"  stable: {self.stable_design}, {self.criterion} {self.stable_value:.6g}"
            f" (checked up to n = {self.horizon:,})"
        )
        return text if self._summed is None else f"{text}\n  summed: {_describe_summed(self)}"


def _describe_summed(size: SampleSize) -> str:
    """Return the number of sizes summed, and their unbroken run around the stable size."""
    summed, low, high = set(size.summed), size.stable, size.stable
    while low - 1 in summed:
        low -= 1
    while high + 1 in summed:
        high += 1
    return f"{len(summed):,} sizes, among them all from {low:,} to {high:,}"


def second_arm(first_arm: int, ratio: float) -> int:
    """Return ``ratio * first_arm``, rounded up. A ratio such as 0.6666667 stands for 2/3."""
    simple = Fraction(ratio).limit_denominator(100)
    if math.isclose(simple, ratio, rel_tol=1e-6):
        return max(1, math.ceil(simple * first_arm))
    # Rounding first keeps a product that is a whole number from being raised by its last bit.
    return max(1, math.ceil(round(min(ratio * first_arm, 1e18), 6)))


def _family(design: Any, ratio: float, given: dict[str, Any]) -> Callable[[int], Design]:
    """Return the function from a size to its design."""
    ratio = check_positive("ratio", ratio)
    if design is None:
        is_paired = given["p11"] is not None or given["cells"] is not None
        design = MatchedPairs if is_paired else ParallelArms if given["p"] is None else SingleArm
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
                f"{type(error).__name__}: {error}"
            ) from error
        return check_design(made, f"design({n})")

    return checked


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
    exhaustive: bool = False,
    **options: Any,
) -> SampleSize:
    """Return the smallest size that reaches a power or an expected length, exactly.

    Power saw-tooths in the size. Every size at which a tooth could cross the target is summed, and
    enough of the others to show that none does.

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
        further quarter of the stable size, and for at least 20 sizes. A stable size up to 5, or
        below the prior's weight, may be an accident, and is also tried against far larger ones.
    progress, max_hours
        As in `evaluate`.
    exhaustive
        Whether to sum at every size from 1, which takes far longer for a large study.
    **options
        The method's own options, such as ``prior``.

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
    check_no_looks(family(1), "sample_size")
    data_type, largest = family(1).data_type, min(family(1).exact_limit, MAX_SIZE)
    settings: dict[str, Any] = {"level": level, "contrast": contrast, "alternative": alternative}
    procedure = prepare(with_options(method, options, sample_size), data_type, **settings)
    truths = read_truths(data_type, allow_laws=True, **given)
    if truths.sizes:
        raise TypeError(f"{', '.join(truths.sizes)} must be one number or one law; got an array")
    check_possible(truths.coords)
    if criterion == "length" and (margin is not None or alternative != "two-sided"):
        raise ValueError(
            "length needs a two-sided interval and no margin; "
            f"got alternative={alternative!r} and margin={show(margin)}"
        )
    about = procedure.contrast
    margin = about.to_base(check_margin(margin, about)) if criterion == "power" else 0.0
    goal = Goal(criterion, target, family, procedure, truths.proportions, margin, Budget(max_hours))
    first, stable, summed = search_sizes(
        goal,
        largest,
        None if horizon is None else check_count("horizon", horizon, 1, largest),
        check_flag("exhaustive", exhaustive),
        progress,
    )
    value_of = {n: goal.value(n) for n in {first, stable}}
    warn_of(goal.notices.get(stable, {}), procedure.label)
    return SampleSize(
        first,
        stable,
        summed[-1],
        family(first),
        family(stable),
        value_of[first],
        value_of[stable],
        criterion,
        target,
        procedure.label,
        None if len(summed) == summed[-1] else tuple(summed),
    )
