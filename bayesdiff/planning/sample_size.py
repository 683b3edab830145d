"""The smallest study that reaches a power or an expected length.

`size_search` chooses the sizes to try, and `size_targets` sums the power or the length at each.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..designs import Design, MatchedPairs, ParallelArms, SingleArm
from ..designs.base import check_design
from ..engine.budget import Budget
from ..methods.method import MethodLike
from ..priors import PriorLike
from ..support import costs
from ..support.notices import warn_of
from ..support.validation import check_count, check_flag, check_level, check_positive, show
from .looks_size import target_with_looks
from .power import MarginLike, with_options
from .size_search import search_sizes, second_arm
from .size_targets import length_target, power_target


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
        where a small study may owe its power to the prior or to intervals of no width.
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
        family = design_family(design, ratio, given)
        bound = with_options(method, options, sample_size)
        make = length_target if power is None else power_target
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
    if not callable(design) or design is ParallelArms:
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
