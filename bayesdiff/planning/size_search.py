"""The search for the smallest size that reaches a target, and for the size from which it holds.

Counts are whole numbers, so power is a rising trend plus a saw-tooth (Chernick and Liu 2002, The
American Statistician 56, 149): it drifts while the critical count stays, and jumps when that moves.
The search doubles the size until the target is reached, and then sums only the sizes that are in
doubt. Those between two summed sizes are passed over if both are on one side of the target, and
farther from it than the saw-tooth can carry the power. That distance is estimated, not proved.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, field
from fractions import Fraction
from functools import cache, cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import special

from ..calibration.regions import first_given, second_given
from ..contrasts import DIFFERENCE, ODDS_RATIO, RATIO, Contrast
from ..data import Data, OneSample, Paired, TwoSample
from ..designs import Design, ParallelArms
from ..designs.binomial import CountDistribution
from ..designs.outcomes import (
    CountDistributions,
    Proportions,
    binomial_proportions,
    cell_chances,
    check_possible,
    count_distributions,
    mean_proportion,
    true_contrast,
)
from ..designs.rejection_region import beta_components, effect_variance
from ..engine.budget import Budget
from ..engine.sums import TIE_TOLERANCE
from ..engine.truths import Truths, read_truths
from ..posteriors import Posterior
from ..posteriors.update import Prior
from ..priors import Dirichlet, EffectPrior
from ..support.arrays import Bools, Floats, Ints
from ..support.progress import progress_bar

MAX_SIZE = 10_000_000

_FIRST_GUESS = 32
# A search that is not exhaustive sums about this many sizes.
_USUAL_SIZES = 80
_SIZES_AT_ONCE = 64
# Tiny samples can reach a target by accident, as with an interval of no width, so all are summed.
_TINY = 8
# A small study is so quick to sum that none of its sizes is passed over.
_SMALL_STUDY, _HORIZON_OF_SMALL_STUDY = 64, 100
# This many sizes on each side of a crossing of the target are always summed.
_GUARD = 4
# The likeliest outcomes mostly show whether a size reaches the target, so they are summed first.
_SCREENING_DEPTHS = (3.5, 9.0)
# The target must hold for this many sizes past the stable one, and for this share of it.
_LEAST_RUN, _RUN_SHARE = 20, 0.25
# From this size on, assurance is taken not to overshoot its limit.
_NEAR_THE_LIMIT = 256


def second_arm(first_arm: int, ratio: float) -> int:
    """Return ``ratio * first_arm``, rounded up. A ratio such as 0.6666667 stands for 2/3."""
    simple = Fraction(ratio).limit_denominator(100)
    if math.isclose(simple, ratio, rel_tol=1e-6):
        return max(1, math.ceil(simple * first_arm))
    # Rounding first keeps a product that is a whole number from being raised by its last bit.
    return max(1, math.ceil(round(min(ratio * first_arm, 1e18), 6)))


def one_truth(data_type: type[Data], given: Mapping[str, Any]) -> Truths:
    """Check the one truth under which a size is sought."""
    truths = read_truths(data_type, allow_priors=True, **given)
    if truths.sizes:
        names = ", ".join(truths.sizes)
        raise TypeError(f"{names} must be one number or one distribution; got an array")
    check_possible(truths.coords)
    return truths


@dataclass(frozen=True, kw_only=True)
class Target(ABC):
    """A power or an expected length that a family of designs is to reach, under one truth."""

    #: "power", which must be at least `value`, or "length", which must be at most that.
    criterion: ClassVar[str] = "power"

    value: float
    design: Callable[[int], Design]
    truth: Proportions
    budget: Budget
    #: The name of the method or the rule, for messages.
    label: str
    #: The contrast and the side, as the user asked for them.
    contrast: Contrast
    alternative: str = "two-sided"
    #: One value of the base contrast, or two in ascending order for equivalence.
    margins: tuple[float, ...] = ()
    #: What the study is to show, in words.
    question: str = ""
    #: The settled prior of the analysis, if it has one.
    prior: Prior | None = None
    #: Whether these are pairs whose analysis needs only n and the two discordant counts.
    ignores_concordant: bool = False
    #: The sizes for which there is a design that can be summed.
    smallest: int = 1
    largest: int = MAX_SIZE
    #: The notices of the latest sum. Those at the stable size become a warning.
    notices: dict[str, int] = field(default_factory=dict)

    @abstractmethod
    def estimates(self, sizes: Sequence[int], depths: Sequence[float]) -> dict[int, float]:
        """Return the power or the length at each size, or a value on the same side of the target.

        It may first sum only the likeliest outcomes, to each of `depths` in turn. Without any
        depths, the values must be exact.
        """

    @abstractmethod
    def seconds(self, n: int, depth: float) -> float:
        """Return about how long the sum at one size takes."""

    @cached_property
    def distributions(self) -> CountDistributions:
        return count_distributions(self.truth, 1)

    @property
    def is_known(self) -> bool:
        """Whether the truth is numbers, and not a distribution to average over."""
        return all(isinstance(each, np.ndarray) for each in self.truth.values())

    def is_met_by(self, value: float) -> bool:
        return bool(value >= self.value if self.criterion == "power" else value <= self.value)

    def at(self, n: int) -> float:
        """Return the exact power or expected length."""
        return self.estimates([n], [])[n]

    def keep_notices(self, notices: Mapping[str, int]) -> None:
        self.notices.clear()
        self.notices.update(notices)

    def not_reached(self, n: int, reason: str) -> ValueError:
        return ValueError(
            f"{self.criterion}={self.value:g} is not reached by {self.label!r} at "
            f"{self.design(n)}, where it is {self.at(n):.4g}; {reason}"
        )

    def check_has_effect(self) -> None:
        """Refuse a truth at which the power is a type I error, which no size raises."""
        about = self.contrast
        truth = about.from_base(true_contrast(self.truth, about.base).item())
        margins = sorted(map(about.from_base, self.margins))
        is_above, is_below = truth > margins[0] + TIE_TOLERANCE, truth < margins[-1] - TIE_TOLERANCE
        if len(margins) == 2 and not (is_above and is_below):
            raise ValueError(
                f"the true contrast must lie between the margins {margins[0]:g} and {margins[1]:g} "
                f"for any size to show equivalence with that power; got {truth:g}"
            )
        has_effect, words = {
            "two-sided": (is_above or is_below, "differ from"),
            "greater": (is_above, "be above"),
            "less": (is_below, "be below"),
        }[self.alternative]
        if not has_effect:
            raise ValueError(
                f"the true contrast must {words} the margin {margins[0]:g} for any size to give "
                f"that power with alternative={self.alternative!r}; got {truth:g}"
            )


def search_sizes(
    target: Target, horizon: int | None, exhaustive: bool, progress: bool | None
) -> tuple[int, int, list[int]]:
    """Return the first size that reaches the target, the size from which all do, and those summed.

    The last of those summed is the horizon.
    """
    curve = _Curve(target, exhaustive)
    expected = _size_that_suffices(curve, horizon)
    if expected <= (_HORIZON_OF_SMALL_STUDY if horizon else _SMALL_STUDY):
        curve.every_size_to = max(curve.every_size_to, _HORIZON_OF_SMALL_STUDY)
    total = expected if expected <= curve.every_size_to else 2 * _USUAL_SIZES
    with progress_bar(total, "Checking sizes", progress) as curve.advance:
        if expected > curve.every_size_to:
            curve.settle(expected)
        top = horizon or _default_horizon(curve, expected)
        stable = curve.last_short(top) + 1
        curve.advance(total)
    return curve.first_reached(), stable, sorted(n for n in curve.values if n <= top)


def _size_that_suffices(curve: "_Curve", horizon: int | None) -> int:
    """Double the size until it reaches the target, so that a hopeless search ends early."""
    target = curve.target
    n = horizon or min(max(_FIRST_GUESS, target.smallest), target.largest)
    Budget(target.budget.hours).spend(3600 * curve.hours_up_to(n), f"the sizes up to {n:,}")
    while not curve.is_reached(n):
        if horizon:
            raise target.not_reached(n, "raise horizon")
        n = _doubled(curve, n)
    return n


def _doubled(curve: "_Curve", n: int) -> int:
    """Return twice a size that falls short, or refuse if a larger one cannot help or be summed."""
    target = curve.target
    further = min(2 * n, target.largest)
    if target.criterion == "length" and curve.values.get(n) == np.inf:
        reason = "some of its intervals are unbounded. A credible interval is not"
        raise target.not_reached(n, reason)
    if n == target.largest:
        raise target.not_reached(n, "no larger size is searched")
    is_equivalence = len(target.margins) == 2
    has_limit = (is_equivalence or target.alternative != "two-sided") and not target.is_known
    if has_limit and n >= _NEAR_THE_LIMIT and (limit := _limit_of_assurance(target)) < target.value:
        place = "between the margins" if is_equivalence else "beyond the margin"
        reason = f"it tends to {limit:.4g}, the chance that the truth is {place}"
        raise target.not_reached(n, reason)
    if (hours := curve.hours_up_to(further)) > target.budget.hours:
        reason = f"checking sizes up to twice that takes about {hours:.3g} hours. If a larger "
        raise target.not_reached(n, reason + "study can reach it, raise max_hours")
    return further


def _limit_of_assurance(target: Target) -> float:
    """Return the probability that what is to be shown is true, to which the assurance tends."""
    truth, base, margins = target.truth, target.contrast.base, np.array(target.margins)
    is_greater, nobody = target.contrast.turn(target.alternative) == "greater", OneSample(0, 0)
    if "cells" in truth:
        no_pairs = Paired(both=0, first_only=0, second_only=0, neither=0)
        belief = Posterior(no_pairs, truth["cells"], base.name)
    elif "p" in truth:
        belief = Posterior(nobody, truth["p"])
    elif isinstance(truth["p2"], np.ndarray):
        belief, margins = Posterior(nobody, truth["p1"]), first_given(base, margins, truth["p2"])
    elif isinstance(truth["p1"], np.ndarray):
        belief, margins = Posterior(nobody, truth["p2"]), second_given(base, margins, truth["p1"])
        is_greater = not is_greater
    else:
        belief = Posterior(TwoSample(0, 0, 0, 0), (truth["p1"], truth["p2"]), base.name)
    tails = np.asarray(belief.sf(margins) if is_greater else belief.cdf(margins))
    return float(np.ptp(tails)) if tails.size == 2 else tails.item()


def _default_horizon(curve: "_Curve", allowed: int) -> int:
    """Return the first size by which the target has held for long enough."""
    target = curve.target
    # The sizes that are summed past the horizon stay out of the result.
    top, beyond = target.smallest, _Curve(target, exhaustive=False)
    while True:
        stable = curve.last_short(top) + 1
        if stable > allowed:
            allowed = _doubled(curve, stable - 1)
        needed = min(math.ceil(stable + max(_LEAST_RUN, _RUN_SHARE * stable)), target.largest)
        if needed <= top and top in curve.values:
            needed = _later_shortfall(beyond, top, _size_past_accidents(target, stable))
            if not needed and target.criterion == "power":
                needed = curve.saw_tooth.past_a_tooth(stable, top)
        if needed > top:
            top = needed
        elif top in curve.values:
            return top
        else:
            curve.settle(top)


def _size_past_accidents(target: Target, stable: int) -> float:
    """Return the size up to which a target that was reached so soon may yet be lost again.

    While a sample is all successes or all failures, an interval of no width reaches any target:
    that lasts until the rarer outcome is expected about 10 times in each arm. And an optimistic
    prior excludes the margin by itself, until the data have about 10 times its weight, or for
    longer if the true effect is small.
    """
    safe = 0.0
    if stable < target.smallest + 5:
        means = [p.item() for p in target.truth.values() if isinstance(p, np.ndarray)]
        # A distribution has no one rarest outcome, so 1% stands for it.
        rarest = min((p for mean in means for p in (mean, 1 - mean) if p > 0), default=0.01)
        safe = 10 / rarest / min(*_subjects_per_size(target), 1)
    if target.criterion != "power":
        return safe
    weight = _weight_of_prior(target)
    return max(safe, 10 * weight if stable < weight else 0.0, _size_that_outweighs_prior(target))


def _subjects_per_size(target: Target) -> list[float]:
    """Return how many subjects each arm gains as the size grows by 1."""
    n = max(100, target.smallest)
    sizes = target.design(n).sizes()
    return [sizes.get(arm, n) / n for arm in ("n1", "n2")]


def _weight_of_prior(target: Target) -> float:
    """Return the size of a study that holds as much information as the prior."""
    prior = target.prior
    if isinstance(prior, Dirichlet):
        return sum(astuple(prior))
    if not isinstance(prior, EffectPrior):
        return max((b.a + b.b for group in beta_components(prior) for b in group), default=0.0)
    p1, p2 = np.clip([_mean(target.truth[name]) for name in ("p1", "p2")], 1e-4, 1 - 1e-4)
    n1, n2 = np.array(_subjects_per_size(target))
    return float(effect_variance(prior, p1, n1, p2, n2)) / prior.sd**2


def _size_that_outweighs_prior(target: Target) -> float:
    """Return the size at which the true effect adds as many successes as a Beta prior does.

    A prior that adds s successes too many, against an effect of d a subject, gives the z statistic
    a mean that is proportional to (s + n d) / √n. So the power can fall until n = s / d. A
    Dirichlet prior adds discordant pairs in the same way.
    """
    if not target.is_known:
        return 0.0
    prior, base, margins = target.prior, target.contrast.base, np.array(target.margins)
    if isinstance(prior, Dirichlet):
        both, first_only, second_only, _ = (p.item() for p in cell_chances(target.truth))
        cells = (prior.first_only, first_only), (prior.second_only, second_only)
        excess = sum(abs(shape - sum(astuple(prior)) * p) for shape, p in cells)
        # The odds ratio of pairs is the ratio of the two discordant cells.
        base, both = (RATIO, 0.0) if base is ODDS_RATIO else (base, both)
        p1, p2 = both + first_only, both + second_only
    else:
        p1, p2, *_ = (p.item() for p in binomial_proportions(target.truth))
        arms = zip(beta_components(prior), (p1, p2), _subjects_per_size(target), strict=False)
        excess = sum(max(abs(b.a - (b.a + b.b) * p) for b in group) / n for group, p, n in arms)
    on_margin = margins if base.null is None else first_given(base, margins, p2)
    effect = np.abs(p1 - on_margin).min()
    return float(excess / effect) if effect > TIE_TOLERANCE else 0.0


def _later_shortfall(curve: "_Curve", top: int, safe: float) -> int:
    """Return a size past `top` that falls short, or 0 if none does up to `safe`."""
    n, largest = top, curve.target.largest
    while n < min(safe, largest):
        n = min(math.ceil(1.3 * n), largest)
        if (short := curve.last_short(n)) > top:
            return short
    return 0


class _Curve:
    """The power or the length at the sizes summed so far.

    Up to the largest size settled, a size that was not summed is on the same side of the target as
    the summed size before it.
    """

    def __init__(self, target: Target, exhaustive: bool) -> None:
        self.target, self.exhaustive = target, exhaustive
        self.every_size_to = np.inf if exhaustive else target.smallest + _TINY - 1
        self.values: dict[int, float] = {}
        #: Moves the progress bar on by a number of sizes.
        self.advance: Callable[[float], None] = lambda sizes: None
        self.saw_tooth = _SawTooth(target)
        self._settled = 0

    def _depths(self, n: int) -> tuple[float, ...]:
        if self.exhaustive:
            return _SCREENING_DEPTHS
        # At this depth a sum errs by far less than one more subject changes it.
        power = self.target.value if self.target.criterion == "power" else 0.5
        return (min(math.log(n / min(power, 1 - power)) + 1.5, 25.0),)

    def hours_up_to(self, n: int) -> float:
        """Return about how long it takes to settle all sizes up to `n`."""
        sizes = n / 2 if self.exhaustive else min(n / 2, _USUAL_SIZES)
        return sizes * self.target.seconds(n, self._depths(n)[0]) / 3600

    def add(self, sizes: Iterable[int]) -> None:
        new = sorted(set(sizes) - self.values.keys())
        for start in range(0, len(new), _SIZES_AT_ONCE):
            some = new[start : start + _SIZES_AT_ONCE]
            self.values |= self.target.estimates(some, self._depths(some[-1]))
            self.advance(len(some))

    def is_reached(self, n: int) -> bool:
        self.add([n])
        return self.target.is_met_by(self.values[n])

    def settle(self, top: int) -> None:
        """Sum the size `top`, and all smaller ones that may be on either side of the target."""
        self._settled = max(self._settled, top)
        self.add([*range(self.target.smallest, int(min(top, self.every_size_to)) + 1), top])
        while doubtful := self._doubtful():
            self.add(doubtful)

    def last_short(self, top: int) -> int:
        """Return the last size up to `top` that falls short, or the one before the smallest."""
        if top > self._settled:
            self.settle(top)
        sizes, _, reached = self._table(top)
        return int(sizes[~reached].max(initial=self.target.smallest - 1)) if reached[-1] else top

    def first_reached(self) -> int:
        sizes, _, reached = self._table(self._settled)
        return int(sizes[reached][0])

    def _table(self, top: int) -> tuple[Ints, Floats, Bools]:
        sizes = sorted(n for n in self.values if n <= top)
        values = [self.values[n] for n in sizes]
        return np.array(sizes), np.array(values), np.array([*map(self.target.is_met_by, values)])

    def _doubtful(self) -> list[int]:
        """Return a size from each gap that cannot be passed over."""
        sizes, values, reached = self._table(self._settled)
        low, high = sizes[:-1], sizes[1:]
        if (high - low == 1).all():
            return []
        changes = reached[:-1] != reached[1:]
        if self.target.criterion == "power":
            is_clear = self.saw_tooth.clear_gaps(sizes, values, low[changes])
        else:
            # Expected length has almost no saw-tooth, and changes no faster than the size does.
            with np.errstate(divide="ignore"):
                distance = np.log(np.nan_to_num(values, nan=np.inf) / self.target.value)
            is_clear = _nearer(distance) > np.log(high / low)
        is_open = (high - low > 1) & (changes | (high > 2 * low) | ~is_clear)
        # Exact midpoints could all be even, or all meet the teeth at the same point.
        share = 0.35 + 0.3 * ((low + high) * 0.618034 % 1)
        between = np.clip(np.round(low + share * (high - low)), low + 1, high - 1)[is_open]
        guards = low[changes & (high - low == 1), None] + np.arange(1 - _GUARD, _GUARD + 1)
        guards = guards.clip(self.target.smallest, self._settled)
        return list({*between.astype(int).tolist(), *guards.ravel().tolist()} - self.values.keys())


class _SawTooth:
    """How far the power can move between two sizes at which it is known.

    There are four estimates. Each is the sharpest somewhere, and any one of them clears a gap.

    - A jump in power is no larger than the probability of the likeliest count.
    - With two arms, the jumps of the many critical counts mostly cancel. Near the answer, their
      real height is measured as the scatter of the summed sizes about their trend.
    - With rare events, one more subject changes the power by no more than the chance of an event.
    - With equal arms the critical count is one of x1 − x2, whose mean moves by p1 − p2 with each
      size. This serves for proportions near a half, where the jumps coincide but are far apart.

    Heights are in normal scores (probits), on which scale they depend little on the power.
    """

    # The likeliest count has probability 0.4 / sd and moves the score by 1 / sd; allow twice that.
    _SCORE_PER_CHANCE = 5.0
    # Beyond this ratio of the arms' sizes, the larger arm no longer smooths the smaller's jumps.
    _LOPSIDED = 4
    # The trend is fitted to at least this many sizes, within this factor of the answer.
    _FEWEST_FOR_TREND, _RANGE_OF_TREND = 20, 1.5
    _SAFETY_FACTOR = 1.5
    # A critical count moves at least once while the expected number of events grows by this much.
    _EVENTS_PER_TOOTH = 3

    def __init__(self, target: Target) -> None:
        self.target = target
        self._design, self._height = cache(target.design), cache(self._highest_jump)

    def clear_gaps(self, sizes: Ints, powers: Floats, changes: Ints) -> Bools:
        """Return the gaps between `sizes` in which the power cannot cross the target.

        `changes` are the sizes after which it is seen to cross.
        """
        scores = _score(powers) - _score(self.target.value)
        heights = np.array([self._height(n) for n in sizes.tolist()])
        is_far = np.abs(scores) > heights
        if changes.size:
            is_near = ~is_far & (np.abs(np.log(sizes / changes[-1])) < np.log(self._RANGE_OF_TREND))
            if is_near.sum() >= self._FEWEST_FOR_TREND:
                roots, near = np.sqrt(sizes[is_near]), scores[is_near]
                trend = np.polynomial.Polynomial.fit(roots, near, 2)(roots)
                is_far[is_near] = np.abs(trend) > self._SAFETY_FACTOR * np.abs(near - trend).max()
        subjects = np.abs(np.diff([self._design(n).sizes()["n"] for n in sizes.tolist()]))
        return (
            (is_far[:-1] & is_far[1:])
            | (_nearer(powers - self.target.value) > self._event_rate() * subjects)
            | (_nearer(scores) > self._drift_of_difference(sizes, heights))
        )

    def past_a_tooth(self, stable: int, top: int) -> int:
        """Return the next size to check, if the sizes from `stable` to `top` may lie on one tooth.

        With rare events a tooth can be longer than the study. The check goes on to its end, unless
        the power at `top` is already more than a jump above the target.
        """
        target = self.target
        if target.contrast.null is None:
            rates = [min(margin, 1 - margin) for margin in target.margins]
        else:
            means = [_mean(p) for p in binomial_proportions(target.truth)]
            # The events of pairs are the discordant ones.
            rates = means[2:] or [min(mean, 1 - mean) for mean in means]
            rates += map(abs, target.margins if target.contrast is DIFFERENCE else ())
        slowest = min((rate for rate in rates if rate > 0), default=1.0)
        tooth = self._EVENTS_PER_TOOTH / slowest / min(_subjects_per_size(target))
        if top >= stable + tooth:
            return top
        power = target.at(top)
        if power > 1 - 1e-9 or _score(power) - _score(target.value) > self._height(top):
            return top
        return math.ceil(min(stable + tooth, (1 + _RUN_SHARE) * top, target.largest))

    def _event_rate(self) -> float:
        """Return a bound on the chance of an event: the rarer outcome, or a discordant pair."""
        if self.target.ignores_concordant:
            return _mean(binomial_proportions(self.target.truth)[2])
        if "cells" in self.target.truth:
            return 1.0
        means = [_mean(p) for name, p in self.target.truth.items() if name != "p11"]
        return sum(min(mean, 1 - mean) for mean in means)

    def _highest_jump(self, n: int) -> float:
        (rows, columns, split), sizes = self.target.distributions, self._design(n).sizes()
        if split or self.target.contrast.null is None:
            chance = _likeliest(split or rows, sizes["n"])
        else:
            arms = [sizes.get(name, sizes["n"] // 2) for name in ("n1", "n2")]
            choose = max if max(arms) > self._LOPSIDED * min(arms) else min
            chance = choose(map(_likeliest, (rows, columns), arms))
        # For equivalence, the critical counts of both margins may move at once.
        return self._SCORE_PER_CHANCE * chance * len(self.target.margins)

    def _drift_of_difference(self, sizes: Ints, heights: Floats) -> Floats | float:
        """Return how far the score drifts in each gap with equal arms, and otherwise infinity."""
        target, base = self.target, self.target.contrast.base
        is_of_difference = base is DIFFERENCE or target.margins == (base.null,)
        are_equal = all(self._design(n) == ParallelArms(n, n) for n in sizes.tolist())
        if not (is_of_difference and are_equal and target.is_known and len(target.margins) == 1):
            return np.inf
        p1, p2, low = target.truth["p1"].item(), target.truth["p2"].item(), sizes[:-1]
        deviation = np.sqrt(low * max(p1 * (1 - p1) + p2 * (1 - p2), 1e-300))
        of_mean, of_spread = abs(p1 - p2) / deviation, abs(_score(target.value)) / (2 * low)
        # The critical difference depends a little on x1 + x2, which adds small jumps of its own.
        drift = (of_mean + of_spread) * np.diff(sizes)
        return self._SAFETY_FACTOR * drift + (heights[:-1] / 2) ** 2


def _mean(truth: object) -> float:
    return np.asarray(mean_proportion(truth)).item()


def _likeliest(count: CountDistribution, n: int) -> float:
    """Return the probability of the likeliest count."""
    first, last = (end.item() for end in count.window(n, 2.0))
    return count.chances(n, range(first, last + 1)).max()


def _score(chance: Floats | float) -> Floats:
    return special.ndtri(np.clip(chance, 1e-15, 1 - 1e-15))


def _nearer(offsets: Floats) -> Floats:
    """Return the distance from the target of the nearer end of each gap."""
    return np.minimum(np.abs(offsets[:-1]), np.abs(offsets[1:]))
