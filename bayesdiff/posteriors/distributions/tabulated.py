"""Distributions known only by a log density, up to a constant.

The log density is interpolated on adaptive panels that meet at no effect, and the tails are
integrals of that table. A tail too small for the table gets a table of its own.
"""

from abc import abstractmethod
from collections.abc import Callable
from copy import copy
from threading import Lock
from typing import Self

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from ...numerics.blocks import slices
from ...numerics.log_panels import (
    NODES,
    TO_SERIES,
    WEIGHTS,
    Panels,
    adaptive_panels,
    interpolate,
    invert,
    nodes_between,
)
from ...support.arrays import Bools, Floats, Ints
from .law import FARTHEST, NEAREST, POSITIVE, Law, Local, exp_or_inf

_FIRST_EDGES = np.array([-11.0, -4.0, 0.0, 4.0, 11.0])
_FARTHEST_PANEL = 1e5
_SMALLEST_TABULATED_TAIL = 1e-9
_SMOOTH_ORDER = 5.0
_ROWS_AT_ONCE = 32
_POINTS_AT_ONCE = 2048
_TO_SLOPE = chebyshev.chebder(np.eye(NODES.size), axis=1)
_STATIONS = np.linspace(-1, 1, 17)
# From the density at the nodes to the mass up to each station.
_TO_MASSES = (
    chebyshev.chebint(TO_SERIES, lbnd=-1, axis=1) @ chebyshev.chebvander(_STATIONS, NODES.size).T
)


class _Table:
    """The normalised log densities of s, where ``z = unit * sinh(s)``."""

    def __init__(self, panels: Panels, unit: Floats) -> None:
        self.unit, self.log_total = unit, np.zeros(unit.size)
        # The log of a large sample's kernel is so large that one pass leaves a rounding error.
        for _ in range(2):
            panels, log_total = panels.normalised(unit.size)
            self.log_total += log_total
        self.panels = owner, low, _, logs, log_mass, resolved = panels
        self.series = logs @ TO_SERIES * resolved[:, None]
        self.first = np.searchsorted(owner, np.arange(unit.size))
        # A row for each distribution, padded at its end.
        place = np.arange(owner.size) - self.first[owner]
        self.lows = np.full((unit.size, place.max() + 1), np.inf)
        self.lows[owner, place] = low
        mass = np.zeros((unit.size, place.max() + 3))
        mass[owner, place + 1] = np.exp(log_mass)
        #: The mass before each panel, and after it.
        self.before = mass.cumsum(axis=1)[:, :-2]
        self.after = mass[:, ::-1].cumsum(axis=1)[:, ::-1][:, 2:]
        z, weights = self.rule()
        self.spread = np.sqrt(
            self.add_up(weights * (z - self.add_up(weights * z)[owner, None]) ** 2)
        )

    def locate(self, s: Floats, rows: Ints) -> tuple[Ints, Floats, Floats]:
        """Return each point's panel, that panel's half width, and the point's place in [−1, 1]."""
        panel = self.first[rows] + (self.lows[rows, 1:] < s[:, None]).sum(axis=1)
        low = self.panels.low[panel]
        half = (self.panels.high[panel] - low) / 2
        return panel, half, (s - low) / half - 1

    def rule(self) -> tuple[Floats, Floats]:
        """Return the coordinates z and the probabilities of all nodes (panels, nodes)."""
        owner, low, high, logs, _, _ = self.panels
        weights = np.exp(logs) * ((high - low) / 2)[:, None] * WEIGHTS
        return self.unit[owner, None] * np.sinh(self.panels.points()), weights

    def add_up(self, terms: Floats) -> Floats:
        """Return each distribution's sum of these terms (panels, nodes)."""
        return np.bincount(self.panels.owner, terms.sum(axis=1)).astype(float)


class TabulatedLaw(Law):
    """A law whose subclass states `scale`, `log_kernel`, `outline` and `tail_rates`.

    The table is made when it is first needed.
    """

    negligible_tail = 2 * _SMALLEST_TABULATED_TAIL

    def __init__(self, parameters: Floats) -> None:
        super().__init__(parameters)
        self._lock, self._made = Lock(), list[_Table]()

    @abstractmethod
    def log_kernel(self, z: Floats, rows: Ints) -> Floats:
        """Return the log density of the coordinate z, plus any constant of the row, in 1-D."""

    @abstractmethod
    def outline(self) -> tuple[Floats, Floats]:
        """Return a rough centre and standard deviation of z: (size), or (peaks, size)."""

    @abstractmethod
    def tail_rates(self) -> Floats:
        """Return k (2, size): far out the density of z falls as ``exp(−k |z|)``. It may be inf."""

    def null_orders(self) -> Floats:
        """Return k: beside z = 0 the density has a singular term ``|z|**(k − 1)``, if k < inf.

        At 1 the term is a logarithm. A mere kink needs no mention.
        """
        return np.full(self.size, np.inf)

    def has_pole(self) -> Bools:
        """Return where the density is infinite at z = 0."""
        return self.null_orders() <= 1

    def noise(self) -> Floats:
        """Return the absolute error of each row's `log_kernel`."""
        return np.full(self.size, 1e-10)

    @property
    def farthest(self) -> float:
        return FARTHEST

    def take(self, rows: Ints) -> Self:
        if np.array_equal(rows, np.arange(self.size)):
            return self
        part = copy(self)
        TabulatedLaw.__init__(part, self.parameters[:, rows])
        return part

    def _panels(
        self,
        rows: Ints,
        edges: Floats,
        ends: Floats,
        unit: Floats,
        log_factor: Callable[[Floats, Ints], Floats] | None = None,
        table: bool = False,
    ) -> Panels:
        """Tabulate these rows' kernels, times any factor, from first edges and within ends in z."""
        noise = self.noise()[rows]
        edges = np.sort(np.clip(edges, ends[0, :, None], ends[1, :, None]), axis=1)
        edges, ends = np.arcsinh(edges / unit[:, None]), np.arcsinh(ends / unit)

        def tabulate(block: slice) -> Panels:
            def log_density(s: Floats, owner: Ints) -> Floats:
                owner = np.repeat(owner + block.start, NODES.size)
                z = unit[owner] * np.sinh(s.ravel())
                logs = self.log_kernel(z, rows[owner]) + np.log(np.hypot(unit[owner], z))
                return (logs + log_factor(z, owner) if log_factor else logs).reshape(s.shape)

            found = adaptive_panels(log_density, edges[block], ends[:, block], noise[block], table)
            return found._replace(owner=found.owner + block.start).in_order()

        blocks = map(tabulate, slices(rows.size, _ROWS_AT_ONCE))
        return Panels._make(map(np.concatenate, zip(*blocks, strict=True)))

    def _tabulate(self, log_factor: Callable[[Floats, Ints], Floats] | None = None) -> _Table:
        centre, spread = map(np.atleast_2d, self.outline())
        edges = np.hstack(list(centre[..., None] + spread[..., None] * _FIRST_EDGES))
        low, high = edges.min(axis=1), edges.max(axis=1)
        # The edge that is nearest to no effect moves there, unless all the mass is far from it.
        near = np.flatnonzero((low < (high - low) / 4) & (high > (low - high) / 4))
        edges[near, np.abs(edges[near]).argmin(axis=1)] = 0.0
        # Toward a singularity the panels shrink geometrically, until the mass left is 1e-12.
        orders = self.null_orders()
        unit = np.where(orders < _SMOOTH_ORDER, spread.min(axis=0) * 1e-12 ** (1 / orders), 30.0)
        unit = np.maximum(unit, NEAREST)
        ends = np.outer([-_FARTHEST_PANEL, _FARTHEST_PANEL], np.ones(self.size))
        rows = np.arange(self.size)
        return _Table(self._panels(rows, edges, ends, unit, log_factor, not log_factor), unit)

    @property
    def table(self) -> _Table:
        with self._lock:
            if not self._made:
                self._made.append(self._tabulate())
        return self._made[0]

    def log_total(self) -> Floats:
        """Return the log of the integral of the kernel."""
        return self.table.log_total

    def at(self, z: Floats, rows: Ints, tails: bool = True, rough: Bools | bool = False) -> Local:
        if z.size > _POINTS_AT_ONCE:
            rough, blocks = np.broadcast_to(rough, z.shape), slices(z.size, _POINTS_AT_ONCE)
            return Local(*np.hstack([self.at(z[b], rows[b], tails, rough[b]) for b in blocks]))
        table = self.table
        unit = table.unit[rows]
        s, stretch = np.arcsinh(z / unit), np.hypot(unit, z)
        panel, half, x = table.locate(s, rows)
        series = table.series[panel]
        log_density = interpolate(series, x[:, None])[:, 0] - np.log(stretch)
        slope = (interpolate(series @ _TO_SLOPE, x[:, None])[:, 0] / half - z / stretch) / stretch
        inside = table.panels.resolved[panel] & (np.abs(x) <= 1 + 1e-12)
        # Where the panels have shrunk toward 0, the slope of their series is mostly rounding error.
        if (direct := ~inside | ((unit < 1) & (np.abs(z) < 10 * unit))).any():
            log_density[direct], slope[direct] = self._from_kernel(z[direct], rows[direct])
        below, above = np.full((2, z.size), np.nan)
        if tails:
            place = panel - table.first[rows]
            before, after = table.before[rows, place], table.after[rows, place]
            upper, x = after < before, np.minimum(np.maximum(x, -1), 1)
            start, stop = np.where(upper, x, -1.0), np.where(upper, 1.0, x)
            part = np.exp(interpolate(series, nodes_between(start, stop))) @ WEIGHTS
            part *= half * (stop - start) / 2 * table.panels.resolved[panel]
            tail = np.minimum(np.where(upper, after, before) + part, 1.0)
            # The panel that holds the median may hold the far end of the other tail as well.
            far = np.minimum(tail, 1 - tail) < _SMALLEST_TABULATED_TAIL
            if far.any():
                upper ^= far & (tail > 0.5)
                found = log_density[far], slope[far], np.broadcast_to(rough, z.shape)[far]
                tail[far] = self._far_tails(z[far], rows[far], upper[far], *found)
            below, above = np.where(upper, [1 - tail, tail], [tail, 1 - tail])
        log_stretch = self.scale.log_stretch
        rate = (log_stretch(z + 1e-5) - log_stretch(z - 1e-5)) / 2e-5
        return Local(log_density - log_stretch(z), slope - rate, below, above)

    def _from_kernel(self, z: Floats, rows: Ints) -> tuple[Floats, Floats]:
        """Return the log density of z and its slope, by a difference quotient on one side of 0."""
        step = np.copysign(1e-5 * self.spread(rows), z)
        here, beyond = self.log_kernel(np.append(z, z + step), np.tile(rows, 2)).reshape(2, -1)
        return here - self.table.log_total[rows], (beyond - here) / step

    def _far_tails(
        self, z: Floats, rows: Ints, upper: Bools, log_density: Floats, slope: Floats, rough: Bools
    ) -> Floats:
        """Return the small tails beyond these points, given the log density of z and its slope."""
        length = np.minimum(1 / np.maximum(np.abs(slope), 1e-300), 100 * self.spread(rows))
        tails = np.minimum(np.exp(log_density) * length, _SMALLEST_TABULATED_TAIL)
        if (exact := ~rough & (tails > 0)).any():
            z, rows, outward = z[exact], rows[exact], np.where(upper[exact], 1.0, -1.0)
            edges = z[:, None] + np.outer(outward * length[exact], [0.0, 12.0, 45.0])
            ends, unit = np.sort([z, outward * _FARTHEST_PANEL], axis=0), self.table.unit[rows]
            logs = self._panels(rows, edges, ends, unit).log_totals(z.size)
            tails[exact] = np.exp(logs - self.table.log_total[rows])
        return tails

    def guess(self, scores: Floats, rows: Ints, shortest: bool = False) -> Floats:
        if shortest and self.scale is POSITIVE:
            # The limits of a log-normal variable lie about its mode, and none of them near its end.
            moved = np.maximum(np.abs(scores) - self.spread(rows), 0.85 * np.abs(scores))
            scores = np.where(scores > 0, moved, -moved - 2 * self.spread(rows))
        table, each = self.table, np.arange(rows.size)
        below = special.ndtr(np.minimum(np.maximum(scores, -7.0), 7.0))
        place = (table.before[rows, 1:] < below[:, None]).sum(axis=1)
        panel = table.first[rows] + place
        low, half = table.panels.low[panel], (table.panels.high - table.panels.low)[panel] / 2
        masses = np.exp(table.panels.logs[panel]) @ _TO_MASSES
        wanted = (below - table.before[rows, place]) / half
        station = (masses[:, 1:-1] < wanted[:, None]).sum(axis=1)
        start, stop = masses[each, station], masses[each, station + 1]
        share = np.minimum(np.maximum((wanted - start) / np.maximum(stop - start, 1e-300), 0), 1)
        s = low + 2 * half * (station + share) / (_STATIONS.size - 1)
        return table.unit[rows] * np.sinh(s)

    def spread(self, rows: Ints) -> Floats:
        return self.table.spread[rows]

    def guesses_well(self) -> Bools:
        return np.ones(self.size, dtype=bool)

    def is_unimodal(self) -> Bools:
        return np.zeros(self.size, dtype=bool)

    def end_orders(self) -> Floats:
        orders = self.tail_rates()
        return np.array([orders[0], orders[1] + np.inf]) if self.scale is POSITIVE else orders

    def log_density(self, z: Floats, rows: Ints) -> Floats:
        order = self.end_orders()[(z > 0).astype(int), rows]
        logs = np.where(order < 1, np.inf, -np.inf)
        if (needed := np.isfinite(z) | (order == 1)).any():
            # A density that is finite at an end has reached its limit well beyond the bulk.
            near_end = self.guess(np.sign(z) * 7, rows) + np.sign(z) * 25
            points = np.where(np.isinf(z), near_end, z)[needed]
            logs[needed] = self.at(points, rows[needed], tails=False).log_density
        return np.where((z == 0) & self.has_pole()[rows], np.inf, logs)

    def log_density_at_null(self) -> Floats:
        return self.log_density(np.zeros(self.size), np.arange(self.size))

    def moments(self) -> tuple[Floats, Floats]:
        table = self.table
        if self.scale is not POSITIVE:
            z, weights = table.rule()
            values = self.scale.to_value(z)
            mean = table.add_up(weights * values)
            return mean, table.add_up(weights * (values - mean[table.panels.owner, None]) ** 2)
        # The moments of a ratio may come from far out in its tail, so they get their own table.
        power = np.minimum(np.ceil(self.tail_rates()[1]) - 1, 2)
        median = self.guess(np.zeros(self.size), np.arange(self.size))

        def log_factor(z: Floats, rows: Ints) -> Floats:
            return np.logaddexp(0, power[rows] * (z - median[rows]))

        tilted = self._tabulate(log_factor)
        z, owner = tilted.rule()[0], tilted.panels.owner[:, None]
        logs = (
            tilted.panels.logs - log_factor(z, owner) + (tilted.log_total - table.log_total)[owner]
        )
        logs += np.log(WEIGHTS * (tilted.panels.high - tilted.panels.low)[:, None] / 2)
        mean = tilted.add_up(exp_or_inf(logs + z))
        with np.errstate(divide="ignore"):
            log_mean = np.log(np.minimum(mean, 1e308))[owner]
            log_gap = np.maximum(z, log_mean) + np.log(-np.expm1(-np.abs(z - log_mean)))
        variance = tilted.add_up(exp_or_inf(logs + 2 * log_gap))
        return np.where(power < 1, np.inf, mean), np.where(power < 2, np.inf, variance)

    def draw_coordinates(self, rng: np.random.Generator, rows: Ints) -> Floats:
        """Draw one z for each of these rows, by inverting the table."""
        table = self.table
        return table.unit[rows] * np.sinh(invert(table.panels, rows, rng.random(rows.size)))

    def draw(self, rng: np.random.Generator, rows: Ints) -> dict[str, Floats]:
        return {"value": self.scale.to_value(self.draw_coordinates(rng, rows))}


class Reciprocal(TabulatedLaw):
    """1 / x, for a ratio x that has a tabulated law."""

    scale = POSITIVE

    def __init__(self, ratio: TabulatedLaw) -> None:
        super().__init__(ratio.essentials())
        self.ratio, self.dips_at_null = ratio, ratio.dips_at_null

    def take(self, rows: Ints) -> Self:
        return type(self)(self.ratio.take(rows))

    def log_kernel(self, z: Floats, rows: Ints) -> Floats:
        return self.ratio.log_kernel(-z, rows)

    def outline(self) -> tuple[Floats, Floats]:
        centre, spread = self.ratio.outline()
        return -centre, spread

    def tail_rates(self) -> Floats:
        return self.ratio.tail_rates()[::-1]

    def null_orders(self) -> Floats:
        return self.ratio.null_orders()

    def noise(self) -> Floats:
        return self.ratio.noise()
