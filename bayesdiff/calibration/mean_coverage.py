"""Coverage averaged over a law of the truths."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import special

from ..contrasts import RATIO, Contrast
from ..data import Data, Paired
from ..designs import Design
from ..designs.base import check_design
from ..designs.outcomes import TRUTH_NAMES, Laws, laws_of, tables_at
from ..engine.budget import MAX_HOURS, Budget
from ..engine.exact import DEPTH, ExactPlan
from ..engine.pieces import Measure, Tile
from ..engine.rates import rates_of
from ..engine.running import Study, run_study
from ..engine.sums import Sums, no_sums
from ..methods.method import MethodLike
from ..methods.procedure import Procedure, prepare
from ..numerics.beta import log_choose
from ..posteriors import posterior
from ..priors import Beta, PriorLike, as_dirichlet, as_group_prior, as_prior_pair
from ..support import costs
from ..support.arrays import Bools, Floats, Ints, distinct_rows
from ..support.validation import show
from .regions import Region, RegionLike, crowd_ends, first_given, read_region, span_of_second


def _sums(chances: Floats, defined: Bools, below: Floats, above: Floats) -> Sums:
    sums = no_sums(1)
    sums["total"], sums["undefined"] = chances.sum(), chances[~defined].sum()
    sums["below"], sums["above"] = below.sum(), above.sum()
    return sums


@dataclass(frozen=True)
class _PosteriorMisses:
    """By Bayes' rule, a table's marginal chance times its posterior's mass beyond each limit."""

    data_type: type[Data]
    weight: PriorLike
    contrast: Contrast

    def take(self, truths: Ints | slice) -> Self:
        return self

    def sum(self, tile: Tile, laws: Laws, lower: Floats, upper: Floats) -> Sums:
        likelihood, factor = tile.likelihood(laws)
        chances = factor * likelihood.rows * likelihood.columns.T
        chances = chances if tile.weights is None else chances * tile.weights
        defined = ~np.isnan(lower)
        rows, columns = np.nonzero(defined)
        if not rows.size:
            return _sums(chances, defined, np.zeros(0), np.zeros(0))
        lower, upper = lower[defined], upper[defined]
        # But for the ratio, the posterior of pairs is the same all along a row, and so are most
        # methods' limits.
        along_rows = self.data_type is Paired and self.contrast is not RATIO
        keys = (rows, lower, upper) if along_rows else (rows, columns)
        first, which = distinct_rows(*keys)
        n1, n2 = (np.full(first.size, size) for size in tile.rectangle.sizes)
        row, column = (
            rows[first] + tile.rectangle.rows.start,
            columns[first] + tile.rectangle.columns.start,
        )
        tables = tables_at(self.data_type, n1, n2, row, column)
        law = posterior(tables, self.weight, self.contrast.name)
        below, above = law.sf(upper[first])[which], law.cdf(lower[first])[which]
        return _sums(chances, defined, chances[defined] * below, chances[defined] * above)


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
    """The same under a uniform law on a rectangle: closed in p1, by quadrature in p2."""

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
        # Below this span no p1 of the region will do, and above it any will.
        low, high = span_of_second(self.contrast, value, self.region)
        beyond = _chance_up_to(x2, n2, second, 1.0) - _chance_up_to(x2, n2, second, high)
        chance = _chance_up_to(x1, n1, first, 1.0) * beyond
        nodes, weights = special.roots_sh_legendre(int(24 + 7 * np.sqrt(max(n1, n2))))
        weights = weights * np.pi / 2 * np.sin(np.pi * nodes) / (second[1] - second[0])
        for node, weight in zip(nodes, weights, strict=True):
            chance += weight * (high - low) * given(crowd_ends(low, high, node))
        return chance

    def sum(self, tile: Tile, laws: Laws, lower: Floats, upper: Floats) -> Sums:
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


def _laws_by_name(data_type: type[Data], weight: PriorLike) -> dict[str, Any]:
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
    max_hours: float = MAX_HOURS,
    **running: Any,
) -> tuple[float, Study]:
    """Return the mean coverage of a prepared method, and the study with its notices."""
    laws, definition = _laws_by_name(design.data_type, weight), procedure.definition
    measure: Measure = _PosteriorMisses(design.data_type, weight, definition.contrast)
    seconds = 2 * costs.TAIL_PROBABILITY
    if region is not None:
        if any(law != Beta(1, 1) for law in laws.values()):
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
        design, [replace(procedure, definition=slowed)], laws_of(laws, 1), measure, DEPTH
    )
    study = run_study([plan], 1, Budget(max_hours), **running)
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
    """Return a method's coverage, averaged over a law of the true proportions.

    No grid is involved. Each table adds its marginal probability under `weight` times the mass that
    its posterior under `weight` puts inside its interval.

    Parameters
    ----------
    design, method
        One design and one method.
    weight
        The law of the truths, given as any prior of the design's data.
    region
        Limits the uniform weight of one or two arms to a rectangle, as in `minimum_coverage`.
    level, contrast, alternative, progress, executor, max_hours
        As in `evaluate`.

    Examples
    --------
    A credible interval, averaged over its own prior, has exactly its level.

    >>> design = bd.designs.ParallelArms(15, 10)
    >>> round(bd.mean_coverage(design, "hpd-jeffreys", weight="jeffreys"), 8)
    0.95
    """
    data_type = check_design(design).data_type
    procedure = prepare(method, data_type, level=level, contrast=contrast, alternative=alternative)
    coverage, study = average(
        design, procedure, weight, region, max_hours, progress=progress, executor=executor
    )
    study.warn()
    return coverage
