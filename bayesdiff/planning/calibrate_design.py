"""The success thresholds at which a sequential design has the type I error that is asked of it."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..calibration.regions import RegionLike
from ..designs import GroupSequential
from ..designs.sequential.looks import Look
from ..designs.sequential.paths import without_futility
from ..engine.budget import Budget
from ..numerics.least_sufficient import least_sufficient
from ..support import costs
from ..support.arrays import Floats
from ..support.display import abridged, counted
from ..support.notices import gather, warn, warn_of
from ..support.progress import progress_bar
from ..support.validation import (
    Seed,
    check_choice,
    check_count,
    check_flag,
    check_level,
    check_probabilities,
    show,
)
from .operating_characteristics import check_sequential, read_simulation
from .type_one_error import ExactError, Margin, SimulatedError, Worst

SPENDING_FUNCTIONS = ("obrien-fleming", "pocock")

# In normal scores. A probability beyond this score is within a tie of 0 or 1.
_FARTHEST = 7.0
_STEPS_OF_A_SEARCH = 24
# A simulation must expect at least this many false successes at the target.
_FEWEST_ERRORS = 10


class _Scale:
    """Maps a design's success thresholds to normal scores and back. A higher score is stricter."""

    def __init__(self, design: GroupSequential) -> None:
        if design.success is None:
            raise ValueError("design must have thresholds to move: a rule for success; got none")
        if design.margin is None:
            raise ValueError(
                "design must have a margin, the proportion at which success is a type I error; "
                "got none"
            )
        self._kind, two_sided = design.success.kind, design.alternative == "two-sided"
        # A two-sided level leaves half of the rest in each tail.
        self._tails = 2 if two_sided and self._kind == "interval" else 1
        self.least, self.most = -_FARTHEST, _FARTHEST
        if self._kind == "interval" or (two_sided and self._kind != "expected_loss"):
            # A bound's level, and the likelier side's probability, must stay above one half.
            self.least = 1e-6
        elif self._kind == "counts":
            self._sizes = np.array(design.looks)
            self._sign = 1 if design.hypothesis.sides[0] else -1
            self._means = self._sizes * design.margin
            self._deviations = np.sqrt(np.maximum(self._means * (1 - design.margin), 0.25))
            self.most = float(((self._sizes + 1) / self._deviations).max())
            self.least = -self.most

    def score(self, place: int, threshold: float) -> float:
        if self._kind == "counts":
            return self._sign * (threshold - self._means[place]) / self._deviations[place]
        tail = threshold if self._kind == "expected_loss" else (1 - threshold) / self._tails
        return -special.ndtri(tail)

    def threshold(self, place: int, score: float) -> float:
        if self._kind == "counts":
            exact = self._sign * self._means[place] + score * self._deviations[place]
            bound, n = self._sign * np.ceil(exact - 1e-9), self._sizes[place]
            return int(np.clip(bound, 0, n + 1) if self._sign > 0 else np.clip(bound, -1, n))
        tail = float(special.ndtr(-min(score, self.most)))
        return tail if self._kind == "expected_loss" else 1 - self._tails * tail


class _Calibration:
    """Settles a design's success thresholds in the order of its looks."""

    def __init__(
        self,
        design: GroupSequential,
        scale: _Scale,
        error: ExactError | SimulatedError,
        binding: bool,
    ) -> None:
        assert design.success
        self._design, self._rule, self._scale = design, design.success, scale
        self.error, self._binding = error, binding
        self.thresholds = list(self._rule.by_look(len(design.looks), "success"))
        self.notices: Counter[str] = Counter()
        self.advance: Callable[[float], None] = lambda steps: None
        self._settled = 0

    def design_with(self, thresholds: Sequence[Any]) -> GroupSequential:
        is_one = not isinstance(self._rule.thresholds, tuple) and len(set(thresholds)) == 1
        rule = replace(self._rule, thresholds=thresholds[0] if is_one else tuple(thresholds))
        return replace(self._design, success=rule)

    def _looks(self, thresholds: Sequence[Any], stop: int) -> list[Look]:
        looks = self.design_with(thresholds).schedule[self._settled : stop]
        return looks if self._binding else without_futility(looks)

    def error_by(self, stop: int, thresholds: Sequence[Any], shift: float | None = None) -> Worst:
        """Return the greatest chance of a false success in the first `stop` looks."""
        with gather() as notices:
            worst = self.error.greatest(self._looks(thresholds, stop), shift)
        self.notices |= notices
        self.advance(1)
        return worst

    def settle(self, stop: int) -> None:
        """Fix the first `stop` looks as they now stand."""
        with gather():
            self.error.fix(self._looks(self.thresholds, stop))
        self._settled = stop

    def search(self, stop: int, allowed: float, start: float | None = None) -> Worst:
        """Move the open thresholds of the first `stop` looks to the most lenient within `allowed`.

        Their scores move together, from the score `start` or else from where they are. If even the
        strictest fail, the thresholds stay, and the result is the error at the strictest.
        """
        scale = self._scale
        tried: dict[float, Worst] = {}
        # Many shifts give the same bounds on counts.
        by_thresholds: dict[tuple[Any, ...], Worst] = {}
        scores = {
            place: scale.score(place, threshold) if start is None else start
            for place, threshold in enumerate(self.thresholds)
            if self._settled <= place < stop and threshold is not None
        }

        def moved(shift: float) -> list[Any]:
            return [
                scale.threshold(place, scores[place] + shift) if place in scores else threshold
                for place, threshold in enumerate(self.thresholds)
            ]

        def room(shift: float) -> float:
            """Return how far the error is below what is allowed, in normal scores."""
            if (thresholds := tuple(moved(shift))) not in by_thresholds:
                by_thresholds[thresholds] = self.error_by(stop, thresholds, shift)
            worst = tried[shift] = by_thresholds[thresholds]
            ends = special.ndtri(np.clip([worst.error, allowed], 1e-15, 1 - 1e-15))
            return float(np.copysign(max(np.ptp(ends), 1e-300), allowed - worst.error))

        lowest = min(scores.values())
        least_sufficient(room, 0.0, scale.least - lowest, scale.most - lowest, self.error.tolerance)
        if not (sufficient := [shift for shift, worst in tried.items() if worst.error <= allowed]):
            return tried[max(tried)]
        self.thresholds = moved(min(sufficient))
        return tried[min(sufficient)]


def _allowed_errors(design: GroupSequential, spending: Any, target: float) -> Floats:
    """Return the type I error that may have been spent by each look."""
    if not isinstance(spending, str):
        shares = check_probabilities("spending", spending)
        has_one_for_each_look = shares.shape == (len(design.looks),)
        if not has_one_for_each_look or (np.diff(shares) < 0).any() or shares[-1] < 1 - 1e-12:
            raise ValueError(
                "spending must be 'obrien-fleming', 'pocock', or the share of the type I error "
                f"that is spent by each of the {counted(len(design.looks), 'look')}, rising to 1; "
                f"got {show(spending)}"
            )
        return target * shares
    fraction = np.array([sum(look.sizes) for look in design.schedule]) / design.n
    if check_choice("spending", spending, SPENDING_FUNCTIONS) == "pocock":
        allowed = target * np.log1p(np.expm1(1) * fraction)
    else:
        allowed = 2 * special.ndtr(special.ndtri(target / 2) / np.sqrt(fraction))
    return np.append(allowed[:-1], target)


def _check_looks_are_separate(design: GroupSequential, binding: bool) -> None:
    """Refuse rules under which an early look's decisions depend on the last threshold."""
    rules = {"success": design.success, "futility": design.futility if binding else None}
    for name, rule in rules.items():
        if rule and rule.kind == "predictive":
            way_out = "Use a posterior rule" if name == "success" else "Leave futility non-binding"
            raise ValueError(
                "spending and keep need looks whose decisions do not depend on the last "
                f"threshold; got {name} by a predictive probability. {way_out}"
            )


def _where(worst: Worst) -> str:
    return ", ".join(f"{name}={value:.4g}" for name, value in worst.truth.items())


def _spend(calibration: _Calibration, places: list[int], allowed: Floats, spent: float) -> Worst:
    """Set the thresholds at these looks one after another, and return the error of them all."""
    for place in places:
        start = float(-special.ndtri(np.clip(allowed[place], 1e-9, 0.4)))
        is_last = place == places[-1]
        can_spend = spent <= allowed[place] and calibration.error.resolution < allowed[place]
        if not (is_last or can_spend):
            if spent > allowed[place]:
                warn(
                    f"the kept looks have spent a type I error of {spent:.6g}, more than the "
                    f"{allowed[place]:.6g} allowed by look {place + 1}, so that look cannot stop "
                    "for success"
                )
            calibration.thresholds[place] = None
            continue
        worst = calibration.search(place + 1, allowed[place], start)
        if not is_last:
            if worst.error > allowed[place]:
                calibration.thresholds[place] = None
            calibration.settle(place + 1)
    return worst


def calibrate_design(
    design: GroupSequential,
    type_one_error: float = 0.025,
    region: RegionLike = None,
    binding: bool = False,
    *,
    spending: str | ArrayLike | None = None,
    keep: int = 0,
    simulations: int | None = None,
    rng: Seed = None,
    progress: bool | None = None,
    max_hours: float = costs.MAX_HOURS,
) -> GroupSequential:
    """Return the design with the most lenient success thresholds that keep the type I error.

    The type I error is the greatest chance of success at any true proportions on the design's
    margin. Without `spending` the thresholds move together on the scale of normal scores, which
    keeps their pattern over the looks. With it they are set look by look.

    Parameters
    ----------
    design : GroupSequential
        A design with a rule for success and a margin. A look that the rule skips stays skipped.
    type_one_error : float, default 0.025
        The most that is allowed; for a two-sided design, on both sides together.
    region : pair of float or dict, optional
        The range (low, high) of the true proportions, or a dict with a range or a value for "p1"
        and "p2". The default is 0 to 1.
    binding : bool, default False
        Whether the error may count on the rule for futility being obeyed.
    spending : {"obrien-fleming", "pocock"} or list of float, optional
        An error-spending function of the fraction of subjects seen, or the share of the error that
        may be spent by each look, rising to 1.
    keep : int, default 0
        The number of looks already taken. Their thresholds stay, and what they spent counts.
    simulations : int, optional
        Estimate the error from this many trials at each of some true proportions, for a design too
        large for exact sums. A look that may spend 1 / `simulations` or less is skipped.
    rng : int or numpy.random.Generator, optional
        The seed of those trials.
    progress : bool, optional
        Whether to show a progress bar. By default, long work in a terminal or a notebook has one.
    max_hours : float, default 2
        Work that is expected to take more processor time is refused.

    Returns
    -------
    GroupSequential
        Its ``type_one_error`` is the error that it attains, at the proportions in ``worst_truth``,
        with the standard error ``type_one_error_mcse`` if simulated. Its ``success.thresholds`` are
        within 1e-6 of a normal score of the most lenient, so round them toward the strict side.

    See Also
    --------
    operating_characteristics : The type I error and the power at given proportions.
    designs.GroupSequential.with_look : A look at other sizes than were planned.

    Notes
    -----
    An interval is assumed to widen with its level.

    References
    ----------
    Lan, K. K. G. and DeMets, D. L. (1983). Discrete sequential boundaries for clinical
    trials. Biometrika 70, 659-663.

    Examples
    --------
    >>> design = bd.designs.GroupSequential([(20, 20), (40, 40)], bd.rules.posterior(0.975))
    >>> strict = bd.calibrate_design(design, type_one_error=0.025)
    >>> round(strict.success.thresholds, 4), round(strict.type_one_error, 4)
    (0.9861, 0.0231)
    >>> design = bd.designs.GroupSequential([20, 38, 60], bd.rules.counts(20), margin=0.2)
    >>> bd.calibrate_design(design, 0.025, spending="obrien-fleming").success
    counts([12, 15, 19])
    """
    looks = len(check_sequential(design).looks)
    scale = _Scale(design)
    target, binding = check_level(type_one_error, "type_one_error"), check_flag("binding", binding)
    keep = check_count("keep", keep, 0, looks - 1)
    allowed = None if spending is None else _allowed_errors(design, spending, target)
    if keep or allowed is not None:
        _check_looks_are_separate(design, binding)
    margin, simulation = Margin(design, region), read_simulation(simulations, rng)
    if simulation and simulation[0] < (fewest := np.ceil(_FEWEST_ERRORS / target)):
        raise ValueError(
            f"simulations must be at least {fewest:,.0f} to estimate a type I error of {target:g}; "
            f"got {simulation[0]:,}"
        )
    error = (
        SimulatedError(design, margin, *simulation) if simulation else ExactError(design, margin)
    )
    calibration = _Calibration(design, scale, error, binding)
    places = [at for at in range(keep, looks) if calibration.thresholds[at] is not None]
    if not places:
        raise ValueError(
            f"keep must leave a look with a threshold for success; got keep={keep} with "
            f"{design.success}"
        )
    stops = [looks] if allowed is None else [place + 1 for place in places]
    ways_out = "fewer simulations" if simulation else "simulated trials, `simulations=100000`"
    budget = Budget(max_hours, f"a narrower region, fewer looks or {ways_out}")
    steps = _STEPS_OF_A_SEARCH * len(stops)
    # Each step also makes a design, at about the cost of one probability for each look.
    seconds = error.seconds(stops, _STEPS_OF_A_SEARCH) + steps * looks * costs.TAIL_PROBABILITY
    budget.spend(seconds, f"the calibration of {design}")

    with progress_bar(steps, "Calibrating", progress) as calibration.advance:
        spent = 0.0
        if keep:
            kept = calibration.error_by(keep, calibration.thresholds)
            if (spent := kept.error) > target:
                raise ValueError(
                    f"the {counted(keep, 'kept look')} must have spent at most the type I error of "
                    f"{target:g}; got {spent:.6g}, at {_where(kept)}. No later threshold can undo "
                    "that"
                )
            calibration.settle(keep)
        if allowed is None:
            worst = calibration.search(looks, target)
        else:
            worst = _spend(calibration, places, allowed, spent)
        calibration.advance(steps)
    if worst.error > (most := target if allowed is None else allowed[places[-1]]):
        raise ValueError(
            f"no levels give {design} a type I error within {most:g}: at the strictest it is still "
            f"{worst.error:.6g}, at {_where(worst)}. Use another rule, or a region without these "
            "proportions"
        )
    warn_of(calibration.notices)
    if worst.error == 0:
        warn(
            f"a type I error within {target} needs thresholds that no trial on the margin can "
            "meet. The design is too small, or its prior too strong"
        )
    # An upper bound of −1 on the count, which no trial meets, is stated as a skipped look.
    *early, last = calibration.thresholds
    calibrated = calibration.design_with([*(None if each == -1 else each for each in early), last])
    if allowed is not None and not isinstance(spending, str):
        spending = np.asarray(spending).tolist()
    options = {"region": region, "binding": binding or None, "spending": spending}
    options |= {"simulations": simulations, "rng": simulation[1] if simulation else None}
    given = (f"{name}={value!r}" for name, value in options.items() if value is not None)
    vars(calibrated).update(
        type_one_error=worst.error,
        worst_truth=worst.truth,
        type_one_error_mcse=worst.standard_error,
        _calibrated_with=", ".join([abridged(target), *given]),
    )
    return calibrated
