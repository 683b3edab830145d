"""Coverage averaged over a distribution of the true proportions."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import special

from ..contrasts import RATIO, Contrast
from ..data import Data, Paired, TwoSample
from ..designs import Design
from ..designs.base import check_design
from ..designs.outcomes import TRUTH_NAMES, CountDistributions, count_distributions, tables_at
from ..engine.budget import Budget
from ..engine.exact import DEPTH, ExactPlan
from ..engine.pieces import Measure, Tile
from ..engine.running import Study, run_study
from ..engine.sums import Sums, no_sums, rates_of
from ..engine.tiling import Rectangle
from ..methods.method import MethodLike
from ..methods.procedure import Procedure, prepare
from ..numerics.beta import log_choose
from ..posteriors import Posterior
from ..posteriors.distributions.effect import EffectLaw
from ..priors import Beta, EffectPrior, PriorLike, as_dirichlet, as_group_prior, as_prior_pair
from ..support import costs
from ..support.arrays import Bools, Floats, Ints, distinct_rows
from ..support.costs import MAX_HOURS
from ..support.validation import show
from .evaluate import bind_design
from .regions import Region, RegionLike, crowd_ends, first_given, read_region, span_of_second


def _sums(chances: Floats, defined: Bools, below: Floats, above: Floats) -> Sums:
    sums = no_sums(1)
    sums["total"], sums["undefined"] = chances.sum(), chances[~defined].sum()
    sums["below"], sums["above"] = below.sum(), above.sum()
    return sums


@dataclass(frozen=True)
class _PosteriorMisses:
    """The probability of a miss when the true proportions are drawn from a prior.

    By Bayes' rule it is each table's marginal probability times its posterior probability beyond
    each limit, summed over the tables.
    """

    data_type: type[Data]
    weight: PriorLike
    contrast: Contrast

    def take(self, truths: Ints | slice) -> Self:
        return self

    def sum(
        self, tile: Tile, distributions: CountDistributions, lower: Floats, upper: Floats
    ) -> Sums:
        if isinstance(self.weight, EffectPrior):
            chances = tile.share * _marginal_probabilities(tile.rectangle, self.weight)
        else:
            likelihood, factor = tile.likelihood(distributions)
            chances = factor * likelihood.rows * likelihood.columns.T
        chances = chances if tile.weights is None else chances * tile.weights
        defined = ~np.isnan(lower)
        rows, columns = np.nonzero(defined)
        if not rows.size:
            return _sums(chances, defined, np.zeros(0), np.zeros(0))
        lower, upper = lower[defined], upper[defined]
        # Except for the ratio, the posterior of pairs depends only on the discordant counts, which
        # are the same all along a row. So do the limits of most methods.
        along_rows = self.data_type is Paired and self.contrast is not RATIO
        keys = (rows, lower, upper) if along_rows else (rows, columns)
        first, which = distinct_rows(*keys)
        n1, n2 = (np.full(first.size, size) for size in tile.rectangle.sizes)
        row, column = (
            rows[first] + tile.rectangle.rows.start,
            columns[first] + tile.rectangle.columns.start,
        )
        tables = tables_at(self.data_type, n1, n2, row, column)
        post = Posterior(tables, self.weight, self.contrast.name)
        below, above = post.sf(upper[first])[which], post.cdf(lower[first])[which]
        return _sums(chances, defined, chances[defined] * below, chances[defined] * above)


def _marginal_probabilities(rectangle: Rectangle, prior: EffectPrior) -> Floats:
    """Return the prior predictive probability of each table of two arms."""
    (n1, n2), rows, columns = rectangle
    x1, x2 = (each.ravel() for each in np.meshgrid(rows, columns, indexing="ij"))
    counts = np.array(np.broadcast_arrays(x1, n1, x2, n2), dtype=float)
    log_likelihood = EffectLaw(counts, prior, prior._base).log_total()
    logs = log_choose(n1, counts[0]) + log_choose(n2, counts[2]) + log_likelihood
    return np.exp(logs).reshape(rectangle.shape)


def _binomial(x: Floats, n: int, p: Floats | float) -> Floats:
    log_ways = log_choose(n, x)
    return np.exp(log_ways + special.xlogy(x, p) + special.xlog1py(n - x, -p))


def _chance_up_to(x: Floats, n: int, ends: tuple[float, float], p: Floats | float) -> Floats:
    """Return the chance of `x` successes and of a proportion, uniform on a range, below `p`."""
    low, high = ends
    if low == high:
        return _binomial(x, n, low) * (p >= low)
    up_to = (special.betainc(x + 1, n - x + 1, end) for end in (np.clip(p, low, high), low))
    return np.subtract(*up_to) / ((n + 1) * (high - low))


@dataclass(frozen=True)
class _RegionMisses:
    """The probability of a miss when the true proportions are uniform on a rectangle.

    The integral over p1 is an incomplete Beta function, and that over p2 is by Gauss–Legendre
    quadrature.
    """

    region: Region
    contrast: Contrast

    def take(self, truths: Ints | slice) -> Self:
        return self

    def _chance_below(self, tile: Tile, value: Floats) -> Floats:
        """Return the chance of each outcome and of a true contrast below `value`."""
        (n1, n2), first = tile.rectangle.sizes, self.region[0]
        x1, x2 = (
            np.array(tile.rectangle.rows, float)[:, None],
            np.array(tile.rectangle.columns, float),
        )
        if len(self.region) == 1:
            return _chance_up_to(x1, n1, first, value)

        def given(p2: Floats | float) -> Floats:
            p1 = first_given(self.contrast, value, p2)
            return _binomial(x2, n2, p2) * _chance_up_to(x1, n1, first, p1)

        second = self.region[1]
        if second[0] == second[1]:
            return given(second[0])
        # For p2 below this range no p1 in the region gives a lower contrast; above it, all do.
        low, high = span_of_second(self.contrast, value, self.region)
        beyond = _chance_up_to(x2, n2, second, 1.0) - _chance_up_to(x2, n2, second, high)
        chance = _chance_up_to(x1, n1, first, 1.0) * beyond
        nodes, weights = special.roots_sh_legendre(int(24 + 7 * np.sqrt(max(n1, n2))))
        weights = weights * np.pi / 2 * np.sin(np.pi * nodes) / (second[1] - second[0])
        for node, weight in zip(nodes, weights, strict=True):
            chance += weight * (high - low) * given(crowd_ends(low, high, node))
        return chance

    def sum(
        self, tile: Tile, distributions: CountDistributions, lower: Floats, upper: Floats
    ) -> Sums:
        weights = tile.share * (1.0 if tile.weights is None else tile.weights)
        # A single arm has one column, of no trials, whatever its range.
        sides = zip(
            (tile.rectangle.rows, tile.rectangle.columns),
            tile.rectangle.sizes,
            [*self.region, (0, 1)],
            strict=False,
        )
        rows, columns = (_chance_up_to(np.array(x, float), n, ends, 1.0) for x, n, ends in sides)
        chances = weights * np.outer(rows, columns)
        defined = ~np.isnan(lower)
        above, not_below = (
            weights * self._chance_below(tile, np.where(defined, limit, 0.0))
            for limit in (lower, upper)
        )
        return _sums(chances, defined, (chances - not_below)[defined], above[defined])


def _priors_by_name(data_type: type[Data], weight: PriorLike) -> dict[str, Any]:
    if data_type is TwoSample and isinstance(weight, EffectPrior):
        # It ties the two proportions together, so no table is left out as negligible.
        return dict.fromkeys(TRUTH_NAMES[TwoSample], Beta(1, 1))
    if data_type is Paired:
        return {"cells": as_dirichlet(weight, "weight")}
    if len(names := TRUTH_NAMES[data_type]) == 1:
        return {"p": as_group_prior(weight, "weight")}
    return dict(zip(names, as_prior_pair(weight, "weight"), strict=True))


def average(
    design: Design,
    procedure: Procedure,
    weight: PriorLike,
    region: RegionLike,
    budget: Budget,
    **running: Any,
) -> tuple[float, Study]:
    """Return the mean coverage of a prepared method, and the study with its notices."""
    priors, definition = _priors_by_name(design.data_type, weight), procedure.definition
    measure: Measure = _PosteriorMisses(design.data_type, weight, definition.contrast)
    is_on_effect = isinstance(weight, EffectPrior)
    seconds = costs.EFFECT_POSTERIOR if is_on_effect else 2 * costs.TAIL_PROBABILITY
    if region is not None:
        if is_on_effect or any(prior != Beta(1, 1) for prior in priors.values()):
            raise ValueError(
                "region needs one or two arms and weight='uniform' for a mean; got "
                f"{design} and weight={show(weight)}. Give a weight that lies where you want it"
            )
        ranges = read_region(design.data_type, region)
        if all(low == high for low, high in ranges):
            raise ValueError(f"region must be more than a point; got {show(region)}. Use evaluate")
        measure = _RegionMisses(ranges, definition.contrast)
        seconds *= 1 + (len(ranges) - 1) * np.sqrt(design.sizes()["n"]) / 10
    slowed = replace(definition, seconds_per_table=definition.seconds_per_table + seconds)
    plan = ExactPlan(
        design,
        [replace(procedure, definition=slowed)],
        count_distributions(priors, 1),
        measure,
        DEPTH,
    )
    study = run_study([plan], 1, budget, **running)
    return rates_of(study.sums)["coverage"].item(), study


def mean_coverage(
    design: Design,
    method: MethodLike,
    weight: PriorLike = "uniform",
    *,
    region: RegionLike = None,
    level: float = 0.95,
    contrast: str = "difference",
    alternative: str = "two-sided",
    progress: bool | None = None,
    executor: Any = None,
    max_hours: float = MAX_HOURS,
) -> float:
    """Return a method's coverage, averaged over a distribution of the true proportions.

    No grid is involved. Each table adds its marginal probability under `weight` times the posterior
    probability, under `weight`, of its interval.

    Parameters
    ----------
    design : Design
        A design from `bayesdiff.designs`.
    method : str, Method or callable
        A name from `list_methods`, a `method`, or a function ``(data, level) -> (lower, upper)``.
    weight : str, Beta, BetaMixture, pair of these, Dirichlet or EffectPrior, default "uniform"
        The distribution of the true proportions to average over, given as a proper prior.
    region : pair of float or dict, optional
        The range ``(low, high)`` of every true proportion, or a dict such as
        ``{"p1": (0.1, 0.9), "p2": 0.5}``. The default is from 0 to 1.
        It is for one or two arms, under the uniform weight.
    level : float, default 0.95
        The posterior probability, or the nominal confidence, of the intervals.
    contrast : str, default "difference"
        "difference", "ratio", "odds-ratio", "lift" or "efficacy", of the first group against the
        second.
    alternative : {"two-sided", "less", "greater"}, default "two-sided"
        "less" gives upper bounds, and "greater" lower bounds.
    progress : bool, optional
        Whether to show a progress bar. By default it appears on long work, in a terminal or a
        notebook.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Workers to share the computation. They do not change the result.
    max_hours : float, default 2
        A computation that is expected to need more processor time is refused before it starts.

    Returns
    -------
    float
        The mean coverage.

    See Also
    --------
    minimum_coverage : The infimum of coverage.
    calibrate : The level that gives a chosen mean coverage.

    Examples
    --------
    A credible interval, averaged over its own prior, has exactly its level.

    >>> design = bd.designs.ParallelArms(15, 10)
    >>> round(bd.mean_coverage(design, "hpd-jeffreys", weight="jeffreys"), 8)
    0.95
    """
    data_type = check_design(design).data_type
    method = bind_design(method, design)
    procedure = prepare(method, data_type, level=level, contrast=contrast, alternative=alternative)
    coverage, study = average(
        design, procedure, weight, region, Budget(max_hours), progress=progress, executor=executor
    )
    study.warn()
    return coverage
