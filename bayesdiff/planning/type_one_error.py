"""The greatest chance of success along a sequential design's margin, exact or simulated."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..calibration.regions import (
    RegionLike,
    crowd_ends,
    first_given,
    read_region,
    span_of_second,
    where_defined,
)
from ..data import Data, OneSample
from ..designs import GroupSequential
from ..designs.outcomes import Sizes, binomial_proportions, count_distributions
from ..designs.rejection_region import beta_components
from ..designs.sequential.looks import Look
from ..designs.sequential.paths import Scheduled, run_trials
from ..designs.sequential.regions import IntervalRegion
from ..designs.stopping import Endings
from ..engine.budget import Budget
from ..engine.endings import EndingsPlan
from ..engine.running import run_study
from ..priors import EffectPrior
from ..support.arrays import Floats, Ints
from ..support.notices import notify
from ..support.validation import check_probabilities, show

_NODES_PER_STANDARD_ERROR, _FEWEST_NODES = 3, 17
_SPLINE_DEGREE, _PEAKS = 7, 3
# A prior is weak if it is worth less than this share of the subjects at the first look.
_WEAK_PRIOR = 0.01
_EVEN_NODES, _RARE_NODES, _FEW_EVENTS = 9, 48, 30
_MAX_TRIALS, _MAX_TRIALS_TIMES_LOOKS = 10_000_000, 100_000_000


class Worst(NamedTuple):
    """The greatest type I error, and the true proportions at which it occurs."""

    error: float
    truth: dict[str, float]
    standard_error: float | None = None


def truths_on_margin(design: GroupSequential, p2: ArrayLike) -> dict[str, Floats]:
    """Return each p2 with the p1 at which the design's contrast equals its margin."""
    p2, hypothesis = check_probabilities("p2", p2), design.hypothesis
    p1 = first_given(hypothesis.contrast.base, np.array(hypothesis.base_margin), p2).round(12)
    if (outside := (p1 < 0) | (p1 > 1)).any():
        raise ValueError(
            f"`p2=` alone must leave a p1 from 0 to 1 on the margin of {design.margin:g}; "
            f"got {p2[outside][0]:g}"
        )
    return {"p1": p1, "p2": p2}


class Margin:
    """The true proportions in a region that lie on a design's margin, by position from 0 to 1."""

    def __init__(self, design: GroupSequential, region: RegionLike) -> None:
        self._is_point = design.data_type is OneSample
        self._contrast, self._value = design.hypothesis.contrast.base, design.hypothesis.base_margin
        ranges = where_defined(read_region(design.data_type, region), self._contrast)
        self._first = ranges[0]
        if self._is_point:
            self._span, nearest = (0.0, 0.0), self._value
        else:
            low, high = span_of_second(self._contrast, np.array(self._value), ranges)
            self._span = float(low), float(high)
            nearest = float(first_given(self._contrast, np.array(self._value), low))
        if not self._first[0] - 1e-9 <= nearest <= self._first[1] + 1e-9:
            raise ValueError(
                f"region must hold a truth on the margin of {design.margin:g}; got {show(region)}"
            )
        #: The positions at which the type I error is first computed.
        self.nodes = np.linspace(0, 1, self._count_nodes(design.n))

    def truths(self, positions: Floats) -> dict[str, Floats]:
        if self._is_point:
            return {"p": np.full(positions.size, self._value)}
        p2 = crowd_ends(*self._span, positions)
        p1 = first_given(self._contrast, np.array(self._value), p2)
        return {"p1": np.clip(p1, *self._first), "p2": p2}

    def truth_at(self, position: float) -> dict[str, float]:
        return {name: value.item() for name, value in self.truths(np.array([position])).items()}

    def _count_nodes(self, subjects: int) -> int:
        if self._span[0] == self._span[1]:
            return 1
        # On the arcsine scale a standard error is the same everywhere.
        angles = np.arcsin(np.sqrt(list(self.truths(np.linspace(0, 1, 1001)).values())))
        standard_errors = 1000 * np.abs(np.diff(angles)).max() * 2 * np.sqrt(subjects)
        return _FEWEST_NODES + int(_NODES_PER_STANDARD_ERROR * standard_errors)


class _FirstLooks(Scheduled):
    """The first looks of a design, as a trial of their own."""

    def __init__(self, data_type: type[Data], schedule: list[Look]) -> None:
        vars(self).update(data_type=data_type, schedule=schedule)


class ExactError:
    """The type I error of a design's first looks, by exact sums."""

    #: How closely a threshold is worth finding, in normal scores.
    tolerance = 1e-6
    #: The least error that can be told from none.
    resolution = 0.0

    def __init__(self, design: GroupSequential, margin: Margin) -> None:
        self._design, self._margin = design, margin
        self._fixed: list[Look] = []

    def _plan(self, looks: list[Look], positions: Floats) -> EndingsPlan:
        distributions = count_distributions(self._margin.truths(positions), positions.size)
        return EndingsPlan(
            _FirstLooks(self._design.data_type, looks), distributions, True, len(looks), True
        )

    def seconds(self, stops: Sequence[int], steps: int) -> float:
        """Return the rough time of a search of so many steps for each number of first looks."""
        schedule = self._design.schedule
        whole = 1.5 * steps * self._plan(schedule, self._margin.nodes).seconds
        return whole * sum((stop / len(schedule)) ** 2 for stop in stops)

    def fix(self, looks: list[Look]) -> None:
        """Put these looks before those of every later call."""
        self._fixed += looks

    def greatest(self, looks: list[Look], strictness: float | None = None) -> Worst:
        """Return the greatest type I error, which is exact at the truth that comes with it.

        The error is a smooth function that changes over a standard error or more. A spline through
        several nodes to each standard error locates its peaks, and there it is summed again.
        """

        def errors_at(positions: Floats) -> Floats:
            plan = self._plan(self._fixed + looks, positions)
            study = run_study([plan], positions.size, Budget(np.inf), progress=False)
            for reason, tables in study.notices[""].items() if positions is nodes else ():
                notify(reason, tables)
            return np.minimum(study.sums["above"][:, 0].sum(axis=0), 1.0)

        positions = nodes = self._margin.nodes
        errors = errors_at(nodes)
        if nodes.size > 1 and (peaks := _peaks(nodes, errors)).size:
            positions, errors = np.append(nodes, peaks), np.append(errors, errors_at(peaks))
        return Worst(float(errors.max()), self._margin.truth_at(positions[errors.argmax()]))


def _peaks(positions: Floats, errors: Floats) -> Floats:
    """Return where the spline has its highest stationary points, if they rise above all nodes."""
    from scipy import interpolate

    spline = interpolate.make_interp_spline(positions, errors, k=_SPLINE_DEGREE)
    level = interpolate.PPoly.from_spline(spline.derivative()).roots(extrapolate=False)
    level = level[np.isfinite(level)].clip(0, 1)
    highest = level[np.argsort(-spline(level))[:_PEAKS]]
    return highest[spline(highest) > errors.max()]


class SimulatedError:
    """The type I error of a design's first looks, from one set of simulated trials.

    The methods are those of `ExactError`. All thresholds are tried on the same trials, so a trial
    that succeeds under some thresholds succeeds under all that are more lenient. Each step of a
    search therefore judges only the trials that the earlier steps have left in doubt.
    """

    tolerance = 1e-4

    def __init__(
        self, design: GroupSequential, margin: Margin, simulations: int, seed: int
    ) -> None:
        self._design, self._margin = design, margin
        self._simulations, self._seed, self.resolution = simulations, seed, 1 / simulations
        self._nodes = _simulated_nodes(design, margin)
        nodes = self._nodes.size
        most = min(_MAX_TRIALS, _MAX_TRIALS_TIMES_LOOKS // len(design.looks)) // nodes
        if simulations > most:
            raise ValueError(
                f"simulations must be at most {most:,} for this design, whose trials are held in "
                f"memory at {nodes:,} points of the margin; got {simulations:,}. A narrower region "
                "needs fewer points"
            )
        self._earlier_successes: Floats = np.zeros(nodes)
        self._start(np.arange(nodes * simulations))

    def _start(self, running: Ints) -> None:
        self._running = running
        #: For each running trial, a strictness at which it succeeds, and one at which it fails.
        self._succeeds_to, self._fails_from = np.full((2, running.size), [[-np.inf], [np.inf]])

    @cached_property
    def _counts(self) -> dict[Sizes, Ints]:
        """By look, both arms' counts in every trial, as if none had stopped."""
        proportions = binomial_proportions(self._margin.truths(self._nodes))
        p = np.array(np.broadcast_arrays(*proportions)).repeat(self._simulations, axis=1)
        rng = np.random.default_rng(self._seed)
        counts: dict[Sizes, Ints] = {}
        before, so_far = (0, 0), np.zeros(p.shape, dtype=np.int32)
        for sizes in (look.sizes for look in self._design.schedule):
            gains = rng.binomial(np.subtract(sizes, before)[:, None], p)
            so_far = counts[sizes] = so_far + gains.astype(np.int32)
            before = sizes
        return counts

    def _run(self, looks: list[Look], trials: Ints) -> Endings:
        def next_counts(before: Sizes, sizes: Sizes, running: Ints, counts: Ints) -> Ints:
            return self._counts[sizes].take(trials[running], axis=1).astype(np.int64)

        return run_trials(looks, trials.size, next_counts)

    def _successes(self, succeeded: Ints) -> Floats:
        by_node = np.bincount(succeeded // self._simulations, minlength=self._nodes.size)
        return self._earlier_successes + by_node

    def seconds(self, stops: Sequence[int], steps: int) -> float:
        # Only the first few steps of a search judge many trials.
        return 3 * self._nodes.size * self._design.seconds_to_draw(self._simulations)

    def fix(self, looks: list[Look]) -> None:
        ends = self._run(looks, self._running)
        self._earlier_successes = self._successes(self._running[ends.success])
        self._start(self._running[~(ends.success | ends.futility)])

    def greatest(self, looks: list[Look], strictness: float | None = None) -> Worst:
        if strictness is None:
            succeeds = self._run(looks, self._running).success
        else:
            doubt = np.flatnonzero(
                (self._succeeds_to < strictness) & (strictness < self._fails_from)
            )
            success = self._run(looks, self._running[doubt]).success
            self._succeeds_to[doubt[success]] = self._fails_from[doubt[~success]] = strictness
            succeeds = strictness <= self._succeeds_to
        errors = self._successes(self._running[succeeds]) / self._simulations
        error, truth = float(errors.max()), self._margin.truth_at(self._nodes[errors.argmax()])
        return Worst(error, truth, float(np.sqrt(error * (1 - error) / (self._simulations - 1))))


def _simulated_nodes(design: GroupSequential, margin: Margin) -> Floats:
    """Return the positions along the margin at which trials are simulated.

    Under a weak prior the error changes slowly, except where events are few, so a few nodes do.
    Otherwise there is one to each standard error.
    """
    if margin.nodes.size == 1:
        return margin.nodes
    if not _has_weak_priors(design):
        return np.linspace(0, 1, max(margin.nodes.size // _NODES_PER_STANDARD_ERROR, _FEWEST_NODES))
    p = np.array(list(margin.truths(margin.nodes).values()))
    events = np.minimum(p, 1 - p) * np.array(design.schedule[-1].sizes)[:, None]
    rare = margin.nodes[events.min(axis=0) < _FEW_EVENTS]
    return np.union1d(np.linspace(0, 1, _EVEN_NODES), rare[:: 1 + rare.size // _RARE_NODES])


def _has_weak_priors(design: GroupSequential) -> bool:
    """Return whether the design's prior, and any of a rule's method, is worth few subjects."""
    regions = (region for look in design.schedule for region in look.regions.values())
    of_methods = [each.procedure.prior for each in regions if isinstance(each, IntervalRegion)]
    return all(
        not isinstance(prior, EffectPrior)
        and all(
            beta.a + beta.b <= _WEAK_PRIOR * n
            for arm, n in zip(beta_components(prior), design.schedule[0].sizes, strict=False)
            for beta in arm
        )
        for prior in (design.hypothesis.prior, *of_methods)
    )
