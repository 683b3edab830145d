"""The level at which a method has the frequentist coverage that is asked of it."""

from collections import Counter
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..contrasts import Contrast
from ..data import Data
from ..designs import Design
from ..designs.base import check_design
from ..engine.budget import Budget
from ..methods.method import Method, MethodLike
from ..methods.procedure import Procedure, prepare
from ..numerics.least_sufficient import least_sufficient
from ..priors import PriorLike
from ..support.costs import MAX_HOURS
from ..support.display import percent
from ..support.notices import notify, warn_of
from ..support.progress import progress_bar
from ..support.validation import check_choice, check_level, show
from .evaluate import bind_design
from .mean_coverage import average
from .minimum_coverage import ContrastRange, CoverageSearch
from .regions import RegionLike

_LOWEST_LEVEL, _LOWEST_ONE_SIDED_LEVEL, _HIGHEST_LEVEL = 0.01, 0.505, 0.999999
# The tolerances are in the logit of the level. The minimum coverage has jumps, so its search is
# a bisection, and takes more steps.
_TOLERANCES = {"minimum": 5e-6, "mean": 1e-9}
_USUAL_STEPS = {"minimum": 20, "mean": 7}


@dataclass(frozen=True, repr=False, kw_only=True)
class CalibratedMethod(Method):
    """A method that, asked for the level `target`, runs at `level`. Made by `calibrate`.

    Parameters
    ----------
    source : str or callable
        The name or the function of the method that was calibrated.
    options : dict
        Its options, which cannot be changed afterwards.
    level : float
        The credible or nominal level at which its intervals are computed.
    target : float
        The coverage that was asked for.
    coverage : float
        The minimum or mean coverage that it attains.
    criterion : {"minimum", "mean"}
        Which of the two that is.
    design : Design
        The design for which it was calibrated. Its coverage holds for that design alone.
    region : pair of float, dict or None
        The true proportions over which the coverage was taken.
    weight : prior
        Their distribution, for the mean.
    contrast, alternative : str
        The contrast and the side for which it was calibrated.
    _calibrated_options : dict
        The options at the time of calibration, by which a later change is refused.

    See Also
    --------
    calibrate : Makes it.

    Examples
    --------
    >>> method = bd.calibrate(bd.designs.SingleArm(20), "wilson", criterion="mean")
    >>> round(method.coverage, 6), method.level < 0.95
    (0.95, True)
    """

    level: float
    target: float
    coverage: float
    criterion: str
    design: Design
    region: RegionLike
    weight: PriorLike
    contrast: str
    alternative: str
    _calibrated_options: Mapping[str, Any]

    def __post_init__(self) -> None:
        if self.options is not self._calibrated_options:
            raise ValueError(
                "a calibrated method must keep its options; got others. "
                "Bind them first, then calibrate"
            )

    @property
    def label(self) -> str:
        """The name under which results show this method."""
        return f"{super().label} (at {100 * self.level:.6g}% for {self.design})"

    def working_level(self, level: float, alternative: str, contrast: Contrast) -> float:
        asked = {"level": level, "alternative": alternative, "contrast": contrast.name}
        settled = {"level": self.target, "alternative": self.alternative, "contrast": self.contrast}
        for name, value in asked.items():
            if value != settled[name]:
                raise ValueError(
                    f"{name} must be {settled[name]!r}, for which {self.label!r} was calibrated; "
                    f"got {value!r}. Pass {name}={settled[name]!r}, or calibrate again"
                )
        return self.level

    def notice_tables(self, data: Data) -> None:
        """Give notice of tables that the design of the calibration cannot produce."""
        foreign = ~self.design.can_give(data)
        notify(f"its coverage was calibrated for {self.design}, not for such data", foreign.sum())

    def __repr__(self) -> str:
        over = "all proportions" if self.region is None else f"proportions in {self.region}"
        weighted = f", weight {show(self.weight)}" if self.criterion == "mean" else ""
        attained = f"{self.criterion} coverage {self.coverage:.6g} over {over}{weighted}"
        return f"<method {self.label}: {attained}>"


class _Trial(NamedTuple):
    """The coverage at one of the levels that are tried."""

    coverage: float
    notices: Counter[str]
    #: Words for where the minimum lies.
    where: str = ""


def _least_nested_level(
    search_at: Callable[[float], CoverageSearch],
    target: float,
    logits: tuple[float, float, float],
) -> float:
    """Return the logit of the least level whose coverage reaches the target everywhere.

    If there is none it returns the highest. The intervals must be nested, so that coverage rises
    with the level: contrasts at which a lower level reached the target are not checked again.
    """
    unchecked: list[ContrastRange] = [(-np.inf, np.inf)]
    sufficient = logits[-1]

    def verdict(logit: float) -> float:
        nonlocal unchecked, sufficient
        if left := search_at(logit).narrow(unchecked, target):
            unchecked = left
            return -1.0
        sufficient = min(sufficient, logit)
        return 1.0

    least_sufficient(verdict, *logits, _TOLERANCES["minimum"])
    return sufficient


def calibrate(
    design: Design,
    method: MethodLike,
    target: float = 0.95,
    criterion: str = "minimum",
    region: RegionLike = None,
    *,
    weight: PriorLike = "uniform",
    contrast: str = "difference",
    alternative: str = "two-sided",
    progress: bool | None = None,
    max_hours: float | None = None,
) -> CalibratedMethod:
    """Find the level at which an interval has the frequentist coverage `target`.

    Parameters
    ----------
    design : Design
        A design from `bayesdiff.designs`.
    method : str, Method or callable
        A name from `list_methods`, a `method`, or a function ``(data, level) -> (lower, upper)``.
    target : float, default 0.95
        The coverage to reach.
    criterion : {"minimum", "mean"}, default "minimum"
        Whether the infimum or the mean of the coverage is to reach the target.
    region : pair of float or dict, optional
        The range ``(low, high)`` of every true proportion, or a dict such as
        ``{"p1": (0.1, 0.9), "p2": 0.5}``. The default is from 0 to 1.
    weight : str, Beta, BetaMixture, pair of these, Dirichlet or EffectPrior, default "uniform"
        The distribution of the true proportions to average over, given as a proper prior.
        It is for the mean alone.
    contrast : str, default "difference"
        "difference", "ratio", "odds-ratio", "lift" or "efficacy", of the first group against the
        second.
    alternative : {"two-sided", "less", "greater"}, default "two-sided"
        "less" gives upper bounds, and "greater" lower bounds.
    progress : bool, optional
        Whether to show a progress bar. By default it appears on long work, in a terminal or a
        notebook.
    max_hours : float, optional
        A search that is expected to need more processor time is refused before it starts. By
        default only the computation at each level is limited, to 2 hours.

    Returns
    -------
    CalibratedMethod
        A method for `interval` and `evaluate`, to be used with ``level=target``. Its ``level`` is
        the least that reaches the target, within 1e-6, if higher levels give wider intervals.

    Raises
    ------
    ValueError
        If no level up to 0.999999 will do. Most credible intervals never reach the corner
        p1 = 1, p2 = 0 or its opposite, so their minimum needs a `region` that excludes those.

    See Also
    --------
    minimum_coverage, mean_coverage : The two criteria.
    calibrate_design : The thresholds that give a sequential design a type I error.

    Examples
    --------
    >>> design = bd.designs.ParallelArms(10, 10)
    >>> honest = bd.calibrate(design, "hpd-uniform", region=(0.1, 0.9))
    >>> round(honest.level, 4), honest.coverage >= 0.95
    (0.9799, True)
    >>> lower, upper = bd.interval(bd.TwoSample(7, 10, 3, 10), honest)
    """
    data_type, target = check_design(design).data_type, check_level(target, "target")
    criterion = check_choice("criterion", criterion, _TOLERANCES)
    if criterion == "minimum" and not (isinstance(weight, str) and weight == "uniform"):
        raise ValueError(f"weight is for criterion='mean'; got {show(weight)} with 'minimum'")
    bound = bind_design(method, design)
    bound = Method(bound.source, dict(bound.options))
    settings: dict[str, Any] = {"contrast": contrast, "alternative": alternative}
    first = prepare(bound, data_type, level=target, **settings)
    if "rng" in bound.options and first.definition.family != "user":
        # The search and all later use must see the same draws.
        bound = replace(bound, options={**bound.options, "rng": first.options["rng"]})
    trials: dict[float, _Trial] = {}

    def at_level(logit: float) -> Procedure:
        advance(1)
        return prepare(bound, data_type, level=float(special.expit(logit)), **settings)

    def budget() -> Budget:
        if max_hours is None:
            return Budget(MAX_HOURS)
        return Budget(max_hours, repeats=_USUAL_STEPS[criterion])

    def search_at(logit: float) -> CoverageSearch:
        return CoverageSearch(design, at_level(logit), region, budget())

    def shortfall(logit: float) -> float:
        level = float(special.expit(logit))
        if criterion == "mean":
            coverage, study = average(design, at_level(logit), weight, region, budget())
            trials[level] = _Trial(coverage, study.notices[first.label])
        else:
            search = search_at(logit)
            worst, notices = search.run(), search.intervals.notices
            places = (f"{k}={v:.4g}" for k, v in list(vars(worst).items())[1:] if v is not None)
            coverage = worst.coverage
            trials[level] = _Trial(coverage, notices, f" (at {', '.join(places)})")
        # In logits the coverage is nearly linear in the level, which speeds the root finder.
        distance = special.logit(np.clip(coverage, 1e-15, 1 - 1e-15)) - special.logit(target)
        return float(np.copysign(max(abs(distance), 1e-300), coverage - target))

    least = _LOWEST_LEVEL if alternative == "two-sided" else _LOWEST_ONE_SIDED_LEVEL
    with progress_bar(_USUAL_STEPS[criterion], "Calibrating", progress) as advance:
        start, low, high = special.logit([target, least, _HIGHEST_LEVEL]).tolist()
        logits = start, low, high
        is_nested = first.definition.nested and first.definition.family != "user"
        is_found = False
        if criterion == "minimum" and is_nested:
            logit = _least_nested_level(search_at, target, logits)
            is_found = shortfall(logit) > 0 or logit == high
        if not is_found:
            least_sufficient(shortfall, *logits, _TOLERANCES[criterion])
        advance(_USUAL_STEPS[criterion])
    sufficient = [level for level, trial in trials.items() if trial.coverage >= target]
    if not sufficient:
        best = trials[max(trials)]
        advice = ". Give a region that stays clear of it, or use criterion='mean'"
        raise ValueError(
            f"no level gives {bound.label!r} a {criterion} coverage of {target} under {design}: "
            f"at {percent(_HIGHEST_LEVEL)} it is still {best.coverage:.6g}"
            + (best.where + advice if best.where else "")
        )
    level = min(sufficient)
    warn_of(trials[level].notices, bound.label)
    return CalibratedMethod(
        bound.source,
        bound.options,
        level=level,
        target=target,
        coverage=trials[level].coverage,
        criterion=criterion,
        design=design,
        region=deepcopy(region),
        weight=weight,
        contrast=first.contrast.name,
        alternative=alternative,
        _calibrated_options=bound.options,
    )
