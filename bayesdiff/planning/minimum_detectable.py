"""The smallest effect that a given study detects."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..calibration.regions import first_given
from ..contrasts import ODDS_RATIO, Contrast, check_margin
from ..designs import Design
from ..designs.base import check_design
from ..designs.outcomes import TRUTH_NAMES, check_possible, count_distributions, true_contrast
from ..engine.budget import Budget
from ..methods.method import MethodLike
from ..numerics.roots import find_root
from ..support.arrays import Floats
from ..support.costs import MAX_HOURS
from ..support.notices import warn_of
from ..support.progress import progress_bar
from ..support.validation import check_choice, check_level, check_probabilities, check_real
from .power import check_no_looks, prepare_test, with_options
from .power_sums import arms_of, power_of, sum_power

_DIRECTIONS = {"greater": "above", "less": "below"}
_FIRST_STEPS, _MOST_HALVINGS = 24, 30
_USUAL_SUMS = 12


@dataclass(frozen=True, repr=False)
class MinimumDetectable:
    """The true effect nearest to the margin at which a study has the power asked of it.

    Parameters
    ----------
    p1 : float
        The first proportion; for one arm, the only one.
    effect : float
        The true contrast there. For one arm, the proportion minus the margin.
    power : float
        The power there, which is the target to about ten digits, and never below it. It is higher
        only if `p2` and `p11` allow no first proportion nearer to the margin.
    p2 : float or None
        The second proportion, which was held fixed; None for one arm.
    contrast : str
        The name of the contrast.
    design : Design
        The design of the study.
    method : str
        The label of the method.
    question : str, default ""
        What the study is to show, in words.

    See Also
    --------
    minimum_detectable : Finds this effect.

    Examples
    --------
    >>> bd.minimum_detectable(bd.designs.SingleArm(50), "wilson", margin=0.2)
    Detectable with power 0.8 by wilson in SingleArm(50)
      to show that p differs from 0.2 (the 95% interval lies on either side of it)
      p = 0.36767: +0.16767 from the margin
    """

    p1: float
    effect: float
    power: float
    p2: float | None
    contrast: str
    design: Design
    method: str
    question: str = ""

    def __repr__(self) -> str:
        found = f"p = {self.p1:.6g}: {self.effect:+.6g} from the margin"
        if self.p2 is not None:
            found = (
                f"p1 = {self.p1:.6g} against p2 = {self.p2:g}: {self.contrast} {self.effect:.6g}"
            )
        title = f"Detectable with power {self.power:.6g} by {self.method} in {self.design}"
        question = [f"to show that {self.question}"] if self.question else []
        return "\n  ".join([title, *question, found])


def _check_direction(direction: object, alternative: str) -> str:
    implied = _DIRECTIONS.get(alternative)
    if direction is None:
        return implied or "above"
    direction = check_choice("direction", direction, ("above", "below"))
    if implied not in (None, direction):
        raise ValueError(
            f"direction must be {implied!r} with alternative={alternative!r}; got {direction!r}"
        )
    return direction


def span_of_first(
    base: Contrast, margin: float, fixed: dict[str, float]
) -> tuple[float, float, float]:
    """Return the p1 that is on the margin, and the least and the greatest that can be."""
    if not fixed:
        return margin, 0.0, 1.0
    p2, p11 = fixed["p2"], fixed.get("p11", 0.0)
    check_possible({name: np.array(p) for name, p in {"p1": p11, **fixed}.items()})
    is_conditional = "p11" in fixed and base is ODDS_RATIO
    if base.is_ratio and (p2 == (p11 if is_conditional else 0) or (base is ODDS_RATIO and p2 == 1)):
        given = ", ".join(f"{name}={p:g}" for name, p in fixed.items())
        raise ValueError(f"p2 must leave the {base.name} finite and above 0; got {given}")
    on_margin = (
        p11 + margin * (p2 - p11) if is_conditional else first_given(base, np.array(margin), p2)
    )
    return float(on_margin), p11, (1 - p2 + p11 if "p11" in fixed else 1.0)


def _grid(design: Design, farthest: float) -> Floats:
    """Return distances on the arcsine scale that are half a standard error apart.

    The standard error is that of the smaller arm. The last steps use the first arm's, because near
    the end of the range the power can fall quickly, as that arm's count gets too small for an
    interval.
    """
    sizes = design.sizes()
    step, last_step = (0.25 / math.sqrt(n) for n in (min(sizes.values()), arms_of(design)[0]))
    switch = max(farthest - _FIRST_STEPS * last_step, 0)
    return np.r_[np.arange(0, switch, step), np.arange(switch, farthest, last_step), farthest]


def _seek(excess: Callable[[Floats], Floats], grid: Floats) -> None:
    """Evaluate `excess`, the power minus its target, until its first root is found or ruled out.

    Power need not be monotone: it falls again where tables without an interval become likely. So
    any peak that may reach 0 between two points of the grid is examined. The caller keeps the
    values.
    """
    distances: Floats = np.empty(0)
    values: Floats = np.empty(0)
    taken = 0

    def add(more: Floats) -> None:
        nonlocal distances, values
        distances, order = np.unique(np.append(distances, more), return_index=True)
        values = np.append(values, excess(more))[order]

    while taken < grid.size and not (values >= 0).any():
        add(batch := grid[taken : 2 * taken + _FIRST_STEPS])
        taken += batch.size
    for _ in range(_MOST_HALVINGS):
        short = values[: np.append(values >= 0, True).argmax()]
        left, middle, right = short[:-2], short[1:-1], short[2:]
        # A smooth peak rises above its highest point by less than the second difference.
        is_peak = (middle >= np.maximum(left, right)) & (3 * middle - left - right >= 0)
        if not (peaks := np.flatnonzero(is_peak) + 1).size:
            break
        add(((distances[peaks] + distances[[peaks - 1, peaks + 1]]) / 2).ravel())
    if index := int((values >= 0).argmax()):
        low, high = slice(index - 1, index), slice(index, index + 1)
        ends = values[low], values[high]
        find_root(
            lambda x, _: excess(x), distances[low], distances[high], relative=1e-10, at_ends=ends
        )


def minimum_detectable(
    design: Design,
    method: MethodLike,
    *,
    power: float = 0.8,
    p2: float | None = None,
    p11: float | None = None,
    margin: float | None = None,
    level: float = 0.95,
    contrast: str = "difference",
    alternative: str = "two-sided",
    direction: str | None = None,
    progress: bool | None = None,
    max_hours: float = MAX_HOURS,
    **options: Any,
) -> MinimumDetectable:
    """Return the true p1 nearest to the margin at which a study has a given exact power.

    Parameters
    ----------
    design : Design
        A design without interim looks, such as ``bd.designs.ParallelArms(5000, 5000)``.
    method : str, Method or callable
        A name from `list_methods`, a `method` with options, or a function
        ``(data, level) -> (lower, upper)``.
    power : float, default 0.8
        The power to reach.
    p2 : float, optional
        The true proportion of the second group, which is held fixed. One arm has none.
    p11 : float, optional
        For pairs, the probability that both results are successes, which is held fixed too.
    margin : float, optional
        The value that the interval must exclude. The default is no effect; one arm has no default.
    level : float, default 0.95
        The interval's confidence level or posterior probability.
    contrast : str, default "difference"
        "difference", "ratio", "odds-ratio", "lift" or "efficacy". The margin is on this scale.
    alternative : {"two-sided", "greater", "less"}, default "two-sided"
        "greater" counts a lower bound above the margin, "less" an upper bound below it, and
        "two-sided" an interval on either side.
    direction : {"above", "below"}, optional
        The side of the margin on which to seek the true contrast. A one-sided `alternative` decides
        it; otherwise the default is "above".
    progress : bool, optional
        Whether to show a progress bar. By default one appears for long work.
    max_hours : float, default 2.0
        Work that is expected to take more processor time is refused.
    **options
        The method's own options, such as ``prior``.

    Returns
    -------
    MinimumDetectable
        It holds ``p1``, and the true contrast there as ``effect``.

    See Also
    --------
    power : The power at a given effect.
    sample_size : The size that detects a given effect.

    Examples
    --------
    >>> design = bd.designs.ParallelArms(5000, 5000)
    >>> found = bd.minimum_detectable(design, "mee", power=0.8, p2=0.01)
    >>> round(found.p1, 5), round(found.effect, 5)
    (0.01635, 0.00635)
    """
    check_no_looks(check_design(design), "minimum_detectable")
    target = check_level(power, "power")
    settings: dict[str, Any] = {"level": level, "contrast": contrast, "alternative": alternative}
    bound = with_options(method, options, minimum_detectable)
    test = prepare_test(bound, design.data_type, margin, **settings)
    if test.is_equivalence:
        raise TypeError(
            f"margin must be one number for a detectable effect; got {margin}. For equivalence, "
            "bd.power gives the power at each p1, and bd.sample_size the size"
        )
    procedure, about = test.procedure, test.procedure.contrast
    margin = check_margin(margin, about)
    direction = _check_direction(direction, alternative)
    free, *others = TRUTH_NAMES[design.data_type]
    given = {name: p for name, p in {"p2": p2, "p11": p11}.items() if p is not None}
    if list(given) != others:
        raise TypeError(
            f"the truth of {design} apart from {free}, which is sought, must be given as "
            f"{' and '.join(others) or 'nothing'}; got {' and '.join(given) or 'nothing'}"
        )
    fixed = {
        name: float(check_probabilities(name, check_real(name, p))) for name, p in given.items()
    }
    on_margin, lowest, highest = span_of_first(about.base, about.to_base(margin), fixed)
    start = min(max(on_margin, lowest), highest)
    sign, end = (1, highest) if (direction == "above") != about.reverses else (-1, lowest)
    budget, tried = Budget(max_hours), dict[float, tuple[float, Counter[str]]]()
    # Distances are on the arcsine scale, where the standard error is the same everywhere.
    width = highest - lowest
    angle, last_angle = (np.arcsin(np.sqrt((p - lowest) / (width or 1))) for p in (start, end))

    def truth_at(distances: Floats) -> dict[str, Floats]:
        # This is the difference of two squared sines, in a form that is exact at a distance of 0.
        shift = width * np.sin(2 * angle + sign * distances) * np.sin(sign * distances)
        moved = np.clip(start + shift, lowest, highest)
        return {free: moved} | {name: np.full(moved.shape, p) for name, p in fixed.items()}

    def excess(distances: Floats) -> Floats:
        distributions = count_distributions(truth_at(distances), distances.size)
        sums, notices = sum_power(test, [design], distributions, budget)
        powers = power_of(sums[0])
        pairs = zip(distances.tolist(), powers.tolist(), strict=True)
        tried.update({distance: (reached, notices) for distance, reached in pairs})
        advance(1)
        return powers - target

    with progress_bar(_USUAL_SUMS, "Seeking the effect", progress) as advance:
        _seek(excess, _grid(design, abs(last_angle - angle)))
        advance(_USUAL_SUMS)
    enough = [distance for distance, (reached, _) in tried.items() if reached >= target]
    if not enough or sign * (end - on_margin) <= 0:
        best = max(tried, key=lambda distance: tried[distance][0])
        raise ValueError(
            f"power={target:g} is not reached by {procedure.label!r} in {design} with the "
            f"{about.name} {direction} {margin:g}: the most is at {free} = "
            f"{truth_at(np.array(best))[free]:.4g}, where it is {tried[best][0]:.4g}. Use a larger "
            "design or the other direction"
        )
    distance = min(enough)
    reached, notices = tried[distance]
    if distance == 0 and start == on_margin:
        raise ValueError(f"power must be above the type I error, {reached:.4g}; got {target:g}")
    warn_of(notices, procedure.label)
    truth = truth_at(np.array(distance))
    effect = about.from_base(float(true_contrast(truth, about.base))) - (0 if fixed else margin)
    found = float(truth[free]), effect, reached, fixed.get("p2")
    return MinimumDetectable(*found, about.name, design, procedure.label, test.question)
