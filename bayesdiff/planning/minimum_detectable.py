"""The smallest effect that a given study detects."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..calibration.regions import first_given
from ..contrasts import ODDS_RATIO, Contrast
from ..designs import Design
from ..designs.base import check_design
from ..designs.check_margin import check_margin
from ..designs.outcomes import TRUTH_NAMES, check_possible, laws_of, true_contrast
from ..engine.budget import MAX_HOURS, Budget
from ..methods.method import MethodLike
from ..methods.procedure import prepare
from ..numerics.roots import find_root
from ..support.arrays import Floats
from ..support.notices import warn_of
from ..support.progress import progress_bar
from ..support.validation import check_choice, check_level, check_probabilities, check_real
from .power import check_no_looks, sum_power, with_options

_DIRECTIONS = {"greater": "above", "less": "below"}
# Distances from the margin grow by this factor, and so many of them share one sum over the tables.
_GROWTH, _AT_ONCE = 1.4, 12
_USUAL_SUMS = 12


@dataclass(frozen=True, repr=False)
class MinimumDetectable:
    """The truth nearest to the margin at which a study has the power asked of it.

    Attributes
    ----------
    p1
        The first proportion; for one arm, the only one.
    effect
        The true contrast there. For one arm, the proportion minus the margin.
    power
        The power there, which is the target or a hair above it.
    p2, contrast, design, method
        What was asked about: the second proportion (None for one arm), the contrast's name, the
        design and the method's label.
    """

    p1: float
    effect: float
    power: float
    p2: float | None
    contrast: str
    design: Design
    method: str

    def __repr__(self) -> str:
        found = f"p = {self.p1:.6g}: {self.effect:+.6g} from the margin"
        if self.p2 is not None:
            found = (
                f"p1 = {self.p1:.6g} against p2 = {self.p2:g}: {self.contrast} {self.effect:.6g}"
            )
        return (
            f"Detectable with power {self.power:.6g} by {self.method} in {self.design}\n  {found}"
        )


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
    if base.is_ratio and (p2 == p11 * is_conditional or (base is ODDS_RATIO and p2 == 1)):
        given = ", ".join(f"{name}={p:g}" for name, p in fixed.items())
        raise ValueError(f"p2 must leave the {base.name} finite and above 0; got {given}")
    on_margin = (
        p11 + margin * (p2 - p11) if is_conditional else first_given(base, np.array(margin), p2)
    )
    return float(on_margin), p11, (1 - p2 + p11 if "p11" in fixed else 1.0)


def _nearest(excess: Callable[[Floats], Floats], first_step: float, farthest: float) -> None:
    """Call `excess` at growing distances, then close in on where it first reaches 0."""
    steps = math.ceil(math.log(max(farthest / first_step, 1), _GROWTH))
    distances = np.array([0.0, *(first_step * _GROWTH ** np.arange(steps)), farthest])
    values = np.empty(0)
    while values.size < distances.size and not (values >= 0).any():
        values = np.append(values, excess(distances[values.size :][:_AT_ONCE]))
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
    """Return the true p1 nearest to the margin at which a study has this power, exactly.

    Parameters
    ----------
    design, method
        One design and one method.
    power
        The power to reach.
    p2, p11
        The rest of the truth, which is held fixed: nothing for one arm, `p2` for two, and both for
        pairs.
    margin, level, contrast, alternative
        As in `power`.
    direction
        Whether the true contrast is to be "above" or "below" the margin. A one-sided `alternative`
        decides that; otherwise the default is "above".
    progress, max_hours
        As in `evaluate`.
    **options
        The method's own options, such as ``prior``.

    Returns
    -------
    MinimumDetectable
        With ``p1``, and the true contrast there as ``effect``.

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
    procedure = prepare(bound, design.data_type, **settings)
    about, margin = procedure.contrast, check_margin(margin, procedure.contrast)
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

    def truth_at(distances: Floats) -> dict[str, Floats]:
        moved = np.clip(start + sign * distances, lowest, highest)
        return {free: moved} | {name: np.full(moved.shape, p) for name, p in fixed.items()}

    def excess(distances: Floats) -> Floats:
        laws = laws_of(truth_at(distances), distances.size)
        (powers,), notices = sum_power([design], procedure, laws, about.to_base(margin), budget)
        tried.update(
            {d: (p, notices) for d, p in zip(distances.tolist(), powers.tolist(), strict=True)}
        )
        advance(1)
        return powers - target

    n = design.sizes()["n"]
    with progress_bar(_USUAL_SUMS, "Seeking the effect", progress) as advance:
        _nearest(excess, math.sqrt((start * (1 - start) + 1 / n) / n) / 2, abs(end - start))
        advance(_USUAL_SUMS)
    enough = [distance for distance, (reached, _) in tried.items() if reached >= target]
    if not enough or sign * (end - on_margin) <= 0:
        raise ValueError(
            f"power={target:g} is not reached by {procedure.label!r} in {design} with the "
            f"{about.name} {direction} {margin:g}: at {free} = {end:g} it is "
            f"{tried[max(tried)][0]:.4g}. Use a larger design or the other direction"
        )
    distance = min(enough)
    reached, notices = tried[distance]
    if distance == 0 and start == on_margin:
        raise ValueError(f"power must be above the type I error, {reached:.4g}; got {target:g}")
    warn_of(notices, procedure.label)
    truth = truth_at(np.array(distance))
    effect = about.from_base(float(true_contrast(truth, about.base))) - (0 if fixed else margin)
    found = float(truth[free]), effect, reached
    return MinimumDetectable(*found, fixed.get("p2"), about.name, design, procedure.label)
