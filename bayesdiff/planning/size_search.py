"""How far the search for a sample size goes, and when it is given up."""

import math

import numpy as np

from ..calibration.regions import first_given, second_given
from ..data import OneSample, Paired, TwoSample
from ..designs.outcomes import true_contrast
from ..designs.rejection_region import beta_components, prior_of
from ..engine.budget import Budget
from ..engine.sums import TIE_TOLERANCE
from ..posteriors import Posterior
from ..support.progress import progress_bar
from .goal import Goal
from .survey import USUAL_SIZES, Survey

_EFFECTS = {
    "two-sided": ((-1, 1), "differ from"),
    "greater": ((1,), "be above"),
    "less": ((-1,), "be below"),
}
_FIRST_GUESS = 32
# A study of this size is so quick to sum that no size is passed over.
_SMALL_STUDY, _HORIZON_OF_SMALL_STUDY = 64, 100
# From here on, assurance is taken not to overshoot its limit.
_NEAR_THE_LIMIT = 256
_SUSPICIOUSLY_SMALL, _EVENTS_FOR_TRUST, _MOST_LOPSIDED = 5, 10, 100
_TIMES_THE_PRIOR = 10
_LEAST_RUN, _RUN_SHARE = 20, 0.25


def _check_has_effect(goal: Goal) -> None:
    """Refuse a truth at which power is a type I error, which no size raises."""
    about, alternative = goal.procedure.contrast, goal.procedure.asked_alternative
    truth = about.from_base(true_contrast(goal.truth, about.base).item())
    margin = about.from_base(goal.margin)
    is_tie = math.isclose(truth, margin, abs_tol=TIE_TOLERANCE, rel_tol=0)
    sides, words = _EFFECTS[alternative]
    if is_tie or np.sign(truth - margin) not in sides:
        raise ValueError(
            f"the true contrast must {words} the margin {margin:g} for any size to give that "
            f"power with alternative={alternative!r}; got {truth:g}"
        )


def _limit_of_assurance(goal: Goal) -> float:
    """Return the chance that the truth is beyond the margin, to which one-sided assurance tends."""
    truth, base, margin = goal.truth, goal.procedure.definition.contrast, np.array(goal.margin)
    is_greater, nobody = goal.procedure.alternative == "greater", OneSample(0, 0)
    if "cells" in truth:
        belief = Posterior(
            Paired(both=0, first_only=0, second_only=0, neither=0), truth["cells"], base.name
        )
    elif "p" in truth:
        belief = Posterior(nobody, truth["p"])
    elif isinstance(truth["p2"], np.ndarray):
        belief, margin = Posterior(nobody, truth["p1"]), first_given(base, margin, truth["p2"])
    elif isinstance(truth["p1"], np.ndarray):
        belief, margin = Posterior(nobody, truth["p2"]), second_given(base, margin, truth["p1"])
        is_greater = not is_greater
    else:
        belief = Posterior(TwoSample(0, 0, 0, 0), (truth["p1"], truth["p2"]), base.name)
    return np.asarray(belief.sf(margin) if is_greater else belief.cdf(margin)).item()


def _doubled(survey: Survey, n: int, largest: int) -> int:
    """Return how far to look after a size that falls short, if there is hope and time."""
    goal, further = survey.goal, min(2 * n, largest)
    if goal.criterion == "length" and survey.values.get(n) == np.inf:
        raise goal.not_reached(n, "some of its intervals are unbounded. A credible interval is not")
    if n == largest:
        raise goal.not_reached(n, "no larger size is searched")
    has_limit = goal.procedure.alternative != "two-sided" and not goal.is_known
    if has_limit and n >= _NEAR_THE_LIMIT and (limit := _limit_of_assurance(goal)) < goal.target:
        reason = f"it tends to {limit:.4g}, the chance that the truth is beyond the margin"
        raise goal.not_reached(n, reason)
    if (hours := survey.hours_up_to(further)) > goal.budget.hours:
        reason = f"checking sizes up to twice that takes about {hours:.3g} hours. If a larger "
        raise goal.not_reached(n, reason + "study can reach it, raise max_hours")
    return further


def _size_that_suffices(survey: Survey, largest: int, horizon: int | None) -> int:
    """Double the size until it reaches the target, so that a hopeless search ends early."""
    n = horizon or min(_FIRST_GUESS, largest)
    Budget(survey.goal.budget.hours).spend(3600 * survey.hours_up_to(n), f"the sizes up to {n:,}")
    while not survey.is_reached(n):
        if horizon:
            raise survey.goal.not_reached(n, "raise horizon")
        n = _doubled(survey, n, largest)
    return n


def _size_to_trust(goal: Goal, stable: int) -> float:
    """Return the size up to which a target that was reached so soon may yet be lost again.

    While a sample is all successes or all failures, an interval of no width reaches any target.
    And a hopeful prior excludes the margin alone, until the data outweigh it.
    """
    trusted = 0.0
    if stable <= _SUSPICIOUSLY_SMALL:
        means = [p.item() for p in goal.truth.values() if isinstance(p, np.ndarray)]
        # The rare outcomes of a law are not sought out; a hundredth stands for them.
        rarest = min((p for mean in means for p in (mean, 1 - mean) if p > 0), default=0.01)
        second_arm = goal.design(_MOST_LOPSIDED).sizes().get("n2", _MOST_LOPSIDED)
        trusted = _EVENTS_FOR_TRUST / rarest * max(_MOST_LOPSIDED / second_arm, 1)
    groups = beta_components(prior_of(goal.procedure)) if goal.criterion == "power" else []
    weight = max((beta.a + beta.b for group in groups for beta in group), default=0.0)
    return max(trusted, _TIMES_THE_PRIOR * weight * (stable < weight))


def _relapse(goal: Goal, top: int, trusted: float, largest: int) -> int:
    """Return a size past `top` that falls short, or 0 if none does up to `trusted`."""
    survey, n = Survey(goal, exhaustive=False), top
    while n < min(trusted, largest):
        n = min(math.ceil(1.3 * n), largest)
        if (short := survey.last_short(n)) > top:
            return short
    return 0


def _first_long_run(survey: Survey, allowed: int, largest: int) -> int:
    """Return the first size by which the target has held for long enough."""
    top = 1
    while True:
        stable = survey.last_short(top) + 1
        if stable > allowed:
            allowed = _doubled(survey, stable - 1, largest)
        needed = min(math.ceil(stable + max(_LEAST_RUN, _RUN_SHARE * stable)), largest)
        if needed <= top and top in survey.values:
            needed = _relapse(survey.goal, top, _size_to_trust(survey.goal, stable), largest)
        if needed > top:
            top = needed
        elif top in survey.values:
            return top
        else:
            survey.cover(top)


def search_sizes(
    goal: Goal, largest: int, horizon: int | None, exhaustive: bool, progress: bool | None
) -> tuple[int, int, list[int]]:
    """Return the first size, the stable size, and the sizes summed, which end at the horizon."""
    if goal.criterion == "power" and goal.is_known and goal.target > 1 - goal.procedure.level:
        _check_has_effect(goal)
    survey = Survey(goal, exhaustive)
    expected = _size_that_suffices(survey, largest, horizon)
    if expected <= (_HORIZON_OF_SMALL_STUDY if horizon else _SMALL_STUDY):
        survey.every_size_to = max(survey.every_size_to, _HORIZON_OF_SMALL_STUDY)
    total = expected if expected <= survey.every_size_to else 2 * USUAL_SIZES
    with progress_bar(total, "Checking sizes", progress) as survey.advance:
        if expected > survey.every_size_to:
            survey.cover(expected)
        top = horizon or _first_long_run(survey, expected, largest)
        stable = survey.last_short(top) + 1
        survey.advance(total)
    return survey.first_reached(), stable, sorted(n for n in survey.values if n <= top)
