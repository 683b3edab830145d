"""The success thresholds at which a sequential design has the type I error that is asked of it."""

from dataclasses import replace

import numpy as np
from scipy import special

from ..calibration.regions import RegionLike
from ..designs import GroupSequential
from ..engine.budget import MAX_HOURS, Budget
from ..numerics.least_sufficient import least_sufficient
from ..support.notices import warn
from ..support.progress import progress_bar
from ..support.validation import check_flag, check_level
from .operating_characteristics import check_sequential
from .type_one_error import Margin, Worst, greatest_error, seconds_for_error

# In normal scores. Beyond the farthest, a threshold is within a tie of 0 or 1.
_TOLERANCE, _FARTHEST = 1e-6, 7.0
_USUAL_TRIALS = 24


class _Thresholds:
    """A design's success thresholds, as normal scores that can move together."""

    def __init__(self, design: GroupSequential) -> None:
        rule = design.success
        if rule is None or rule.kind == "counts":
            raise ValueError(
                "design must have thresholds to move: success by a posterior or predictive "
                f"probability, or by an interval; got success={rule}"
            )
        self._design, self._rule = design, rule
        two_sided = design.alternative == "two-sided"
        # A two-sided level leaves half of the rest in each tail.
        self._tails = 2 if two_sided and rule.kind == "interval" else 1
        given = np.array(rule.thresholds, dtype=float)
        self._scores = -special.ndtri((1 - given) / self._tails)
        scores = self._scores[~np.isnan(self._scores)]
        # A bound's level, and the likelier side's probability, must stay above one half.
        least_score = _TOLERANCE if two_sided or rule.kind == "interval" else -_FARTHEST
        self.least, self.most = least_score - scores.min(), _FARTHEST - scores.min()

    def moved(self, shift: float) -> GroupSequential:
        values = 1 - self._tails * special.ndtr(-np.minimum(self._scores + shift, _FARTHEST))
        by_look = tuple(None if np.isnan(value) else value for value in np.ravel(values).tolist())
        rule = replace(self._rule, thresholds=by_look if values.ndim else by_look[0])
        return replace(self._design, success=rule)


def calibrate_design(
    design: GroupSequential,
    type_one_error: float = 0.025,
    region: RegionLike = None,
    binding: bool = False,
    *,
    progress: bool | None = None,
    max_hours: float = MAX_HOURS,
) -> GroupSequential:
    """Return the design with the most lenient success thresholds that keep the type I error.

    The thresholds move together on the scale of normal scores, so their pattern over the looks is
    kept. The type I error is the greatest chance of success at any truth on the design's margin.

    Parameters
    ----------
    design
        A `GroupSequential` whose rule for success is not on counts.
    type_one_error
        The most that is allowed; for a two-sided design, on both sides together.
    region
        The proportions to consider, as in `minimum_coverage`. The default is all.
    binding
        Whether the error may count on the rule for futility being obeyed.
    progress, max_hours
        As in `evaluate`.

    Returns
    -------
    GroupSequential
        Its ``type_one_error`` is the error that it attains, at the proportions in ``worst_truth``.
        Its ``success.thresholds`` are the least that will do, within 1e-6 of a normal score, so
        round them up. An interval rule is taken to widen with its level.

    Examples
    --------
    >>> design = bd.designs.GroupSequential([(20, 20), (40, 40)], bd.rules.posterior(0.975))
    >>> strict = bd.calibrate_design(design, type_one_error=0.025)
    >>> round(strict.success.thresholds, 4), round(strict.type_one_error, 4)
    (0.9861, 0.0231)
    """
    thresholds = _Thresholds(check_sequential(design))
    target, binding = check_level(type_one_error, "type_one_error"), check_flag("binding", binding)
    margin = Margin(design, region)
    budget = Budget(max_hours, "a narrower region, fewer looks or a smaller design")
    budget.spend(_USUAL_TRIALS * seconds_for_error(design, margin), f"the trials of {design}")
    trials: dict[float, Worst] = {}

    def room(shift: float) -> float:
        """Return how far the error is below the target, in normal scores."""
        worst = trials[shift] = greatest_error(thresholds.moved(shift), margin, binding)
        advance(1)
        distance = special.ndtri(target) - special.ndtri(np.clip(worst.error, 1e-15, 1 - 1e-15))
        return float(np.copysign(max(abs(distance), 1e-300), target - worst.error))

    with progress_bar(_USUAL_TRIALS, "Calibrating", progress) as advance:
        least_sufficient(room, 0.0, thresholds.least, thresholds.most, _TOLERANCE)
        advance(_USUAL_TRIALS)
    sufficient = [shift for shift, worst in trials.items() if worst.error <= target]
    if not sufficient:
        worst = trials[max(trials)]
        where = ", ".join(f"{name}={value:.4g}" for name, value in worst.truth.items())
        raise ValueError(
            f"no levels give {design} a type I error within {target}: at the strictest it is still "
            f"{worst.error:.6g}, at {where}. Use another method, or a region without that"
        )
    worst, calibrated = trials[min(sufficient)], thresholds.moved(min(sufficient))
    worst.study.warn()
    if worst.error == 0:
        warn(
            f"a type I error within {target} needs thresholds that no trial on the margin can "
            "meet. The design is too small, or its prior too strong"
        )
    vars(calibrated).update(type_one_error=worst.error, worst_truth=worst.truth)
    return calibrated
