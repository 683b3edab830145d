"""The distribution of one study's weighted difference at any point, by numerical inversion.

With M the moment generating function and s = θ + it, the density at x is the real part of the
integral of ``M(s) exp(−s x) / π`` over t > 0. A further factor −s gives its derivative, 1/s a tail
and 1/s² the mean excess. At θ = 0 the tail is Gil-Pelaez's (1951) formula. Any other θ is an
exponential tilt, as in the saddlepoint method (Daniels 1954): the tail is then Chernoff's bound
times an integral that is not small, and keeps its relative accuracy.

The integrand oscillates, and may decay only as a power of t. At high frequencies the characteristic
function of a Beta variable is the sum of two *waves*, one from each end of its range, each a smooth
amplitude times ``exp(i t end)``. That of the sum has a wave for each *corner*, which is a choice of
one end for every term, and few corners matter. The amplitudes are approximated by polynomials on
panels of frequencies, and integrated exactly against the oscillation (Filon 1928).
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ...numerics import filon
from ...numerics.beta_contour import Contour, contour, powers
from ...numerics.blocks import slices
from ...numerics.filon import Complexes
from ...support.arrays import Floats, Ints, distinct_rows
from .terms import Found, StratumTerms, envelope

# Corners are added up in whole multiples of the least float, so that those that meet do so exactly.
_UNIT = 2**1074
_MOST_CORNERS = 400
_NEGLIGIBLE = 1e-17
# Up to this angle, so many terms of the Taylor series of exp(i angle) are exact in floating point.
_SMALL_ANGLE, _TAYLOR_TERMS = 0.25, 13

# The panels' first edges, in units of 1 / sd. Only very small shapes need the highest.
_EDGES = 4.0 ** np.arange(1, 118)
_MOST_PANELS = 1500
_ACCURACY = 1e-12
# A wave whose phase changes this much within a panel is integrated from the panel's start to
# infinity by its asymptotic expansion, since the later panels would add only rounding error.
_FAST = 300.0

# The tilt θ is sinh(u) / sd, and u is found by bisection from these bounds. So nearby points share
# a tilt, and a result does not depend on which other points were asked for.
_LARGEST_U = 96.0
_FINEST_U = 1e-13
# If the differences of two tilts' θ and mean have this product, the log of the better one's
# Chernoff bound is within a quarter of it of the optimum.
_WIDEST_GAP = 24.0
# Logs of Chernoff's bound: above the first no tilt is needed, and below the second a tail is 0.
_UNTILTED_DOWN_TO = -7.0
_UNDERFLOW = -820.0


class Waves(NamedTuple):
    """The function is the sum of ``amplitudes * exp(i t (corners + shift))``."""

    corners: Floats
    shift: float
    #: (corners, frequencies)
    amplitudes: Complexes
    #: A bound on the waves that were dropped because there were too many corners.
    lost: float


def _transforms(
    mass: Complexes, places: Complexes, groups: Ints, count: int, t: Floats
) -> Complexes:
    """Return the sum of ``mass * exp(i t place)`` in each group of nodes: (count, frequencies).

    Under small shapes most nodes lie very near an end. Those are summed through their moments.
    """

    def by_group(values: Complexes, among: Ints) -> Complexes:
        sums = np.zeros((count, values.shape[1]), dtype=complex)
        firsts = np.flatnonzero(np.diff(among, prepend=-1))
        np.add.at(sums, among[firsts], np.add.reduceat(values, firsts))
        return sums

    fastest, k = t.max(), np.arange(_TAYLOR_TERMS)[:, None]
    near = np.abs(places) * fastest < _SMALL_ANGLE
    moments = mass[near, None] * powers(1j * fastest * places[near], _TAYLOR_TERMS)
    taylor = by_group(moments, groups[near]) @ ((t / fastest) ** k / special.factorial(k))
    direct = mass[~near, None] * np.exp(1j * places[~near, None] * t)
    return taylor + by_group(direct, groups[~near])


class Spectrum:
    """The characteristic function of the sum, from the nodes of each term's quadrature rule."""

    def __init__(self, terms: StratumTerms, theta: float, fastest: float, origins: Ints) -> None:
        # Small strata have many terms in common. Nodes belong to the distinct ones.
        first, self.which = distinct_rows(*np.hstack(terms).T)
        distinct = terms.take(first)
        rule, self.weights = _rule(distinct, theta, fastest), distinct.weights[:, 0]
        self.term = rule.owner // terms.a.shape[1]
        self.mass = rule.mass * np.exp(distinct.log_shares).ravel()[rule.owner]
        self.from_ends = self.weights[self.term] * np.array([rule.u, -rule.rest])
        self.high, self.middle = rule.u.real > 0.5, np.abs(rule.u.real - 0.5) < 1 / 6
        self.rise = np.where(self.high, self.from_ends[1].imag, self.from_ends[0].imag)
        self.ends = [
            [int(Fraction(weight) * _UNIT) * (end - origin) for end in (0, 1)]
            for weight, origin in zip(terms.weights[:, 0].tolist(), origins.tolist(), strict=True)
        ]

    def _by_term(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.term, values, self.weights.size), dtype=float)

    def _sizes(self, frequency: float) -> Floats:
        return np.abs(self.mass) * np.exp(-frequency * self.rise)

    def bound(self, frequency: float) -> float:
        """Return a bound on the function's modulus from this frequency on."""
        return float(np.minimum(self._by_term(self._sizes(frequency)), 1)[self.which].prod())

    def waves(self, start: float, t: Floats, least: float) -> Waves:
        """Return the waves at frequencies `t` from `start` on, without those far below `least`."""
        sizes = self._sizes(start)
        whole = self._by_term(sizes)
        live = sizes > _NEGLIGIBLE * whole[self.term]
        in_high, in_low, in_middle = (
            self._by_term(sizes * live * part) for part in (self.high, ~self.high, self.middle)
        )
        split = (in_high > 0) & (in_low > 0) & (in_middle == 0) & (start * self.weights > 100)
        main_end = (in_high > in_low).astype(int)

        nodes = np.flatnonzero(live)
        term = self.term[nodes]
        end = np.where(split[term], self.high[nodes], main_end[term])
        offsets = self.from_ends[end, nodes]
        shifts = np.bincount(term, sizes[nodes] * offsets.real, whole.size) / whole * ~split
        if start * np.abs(shifts)[self.which].sum() < 10 < start * self.weights.max():
            shifts[:] = 0
        places, groups = offsets - shifts[term], 2 * term + end
        parts = _transforms(self.mass[nodes], places, groups, 2 * whole.size, t)
        parts = parts.reshape(whole.size, 2, t.size)[self.which]
        split, main_end, shifts = split[self.which], main_end[self.which], shifts[self.which]

        single = np.flatnonzero(~split)
        corner = sum(self.ends[j][main_end[j]] for j in single)
        found, lost = {corner: parts[single, main_end[single]].prod(axis=0)}, 0.0
        largest = np.abs(parts[split]).sum(axis=1).max(axis=1)
        for position, j in enumerate(np.flatnonzero(split)):
            grown: dict[int, Complexes] = defaultdict(lambda: np.zeros(t.size, dtype=complex))
            for corner, amplitude in found.items():
                for step, factor in zip(self.ends[j], parts[j], strict=True):
                    grown[corner + step] += amplitude * factor
            corners = list(grown)
            heights = np.abs(list(grown.values())).max(axis=1) * largest[position + 1 :].prod()
            order = np.argsort(-heights)[: max(1, np.count_nonzero(heights > least / 100))]
            lost += heights[order[_MOST_CORNERS:]].sum()
            found = {corners[i]: grown[corners[i]] for i in order[:_MOST_CORNERS]}
        positions = np.array([corner / _UNIT for corner in found])
        return Waves(positions, float(shifts.sum()), np.array(list(found.values())), lost)


def _rule(terms: StratumTerms, theta: float, fastest: float) -> Contour:
    weights = np.broadcast_to(terms.weights, terms.a.shape).ravel()
    return contour(terms.a.ravel(), terms.b.ravel(), theta * weights, fastest * weights)


@dataclass(frozen=True, eq=False)
class Tilted:
    """One study's sum, measured from an anchor, with its density multiplied by ``exp(θ x)``."""

    #: With the components' shares after the tilt.
    terms: StratumTerms
    theta: float
    anchor: float
    log_mgf: float
    mean: float
    deviation: float
    #: Of each component, before its weight.
    variances: Floats

    @classmethod
    def of(cls, terms: StratumTerms, theta: float, anchor: float) -> "Tilted":
        rule, shape = _rule(terms, theta, 0.0), terms.a.shape
        means = terms.weights * np.where(
            terms.origins(anchor), *rule.means[::-1].reshape(2, *shape)
        )
        logs = terms.log_shares + rule.log_scale.reshape(shape) + theta * means
        largest = logs.max(axis=-1, keepdims=True)
        rest = np.logaddexp.reduce(logs - largest, axis=-1, keepdims=True)
        terms = terms._replace(log_shares=logs - largest - rest)
        mean, variances = terms.average(means), rule.variance.reshape(shape)
        spread = terms.average(terms.weights**2 * variances + (means - mean) ** 2).sum()
        return cls(terms, theta, anchor, (largest + rest).sum(), mean.sum(), spread**0.5, variances)

    def log_bound(self, x: Floats) -> Floats:
        """Return the log of Chernoff's bound on the tail on the side of the tilt's sign."""
        return self.log_mgf - self.theta * x


class Integral:
    """The inversion integral of one tilted sum, with a row for each wave of each panel."""

    def __init__(self, tilted: Tilted) -> None:
        self.tilted = tilted
        #: Error bounds in addition to `_ACCURACY`: of a tail, and of the density.
        self.extra_error = np.zeros(2)
        panels = self._fit()
        counts = [waves.corners.size for _, _, waves in panels]
        start, stop = (np.repeat([panel[i] for panel in panels], counts) for i in (0, 1))
        self.centre, self.half = (start + stop) / 2, (stop - start) / 2
        self.corner = np.concatenate([waves.corners for _, _, waves in panels])
        self.shift = np.repeat([waves.shift for _, _, waves in panels], counts)

        nodes, to_coefficients = filon.expansion()
        values = np.concatenate([waves.amplitudes for _, _, waves in panels])
        s = tilted.theta + 1j * (self.centre[:, None] + self.half[:, None] * nodes)
        kernels = np.array([values, -s * values, values / s, values / s**2])
        if not tilted.theta:
            # The pole at 0 is integrated in closed form.
            kernels[2, 0] -= 1 / s[0]
        self.coefficients = kernels @ to_coefficients * self.half[:, None] / np.pi

        # A wave can be integrated to infinity only if no later panel has a new corner.
        settled = len(panels) - 1
        while settled > 1 and _continues(panels[settled - 1][2], panels[settled][2]):
            settled -= 1
        self.settled = start >= panels[settled][0]
        widest = np.maximum.accumulate(self.half * self.settled)
        self.widest_before = np.append(0, widest)[start.searchsorted(start)]
        # The amplitude at which each such wave is truncated: an error only near its corner.
        later = [waves.corners for _, _, waves in panels[1:]] + [np.empty(0)]
        ends = [~np.isin(panel[2].corners, each) for panel, each in zip(panels, later, strict=True)]
        self.left = np.abs(values[:, -1]) * np.concatenate(ends) * self.settled

    def _fit(self) -> list[tuple[float, float, Waves]]:
        """Return panels up to where the integrand is negligible, halved until each one fits."""
        terms, theta, deviation = self.tilted.terms, self.tilted.theta, self.tilted.deviation
        left = envelope(terms, self.tilted.variances, _EDGES / deviation)
        edges = _EDGES[: 1 + np.count_nonzero((left * _EDGES > 1e-13) & (left > 1e-24))] / deviation
        spectrum = Spectrum(terms, theta, edges[-1], terms.origins(self.tilted.anchor)[:, 0])

        nodes, to_coefficients = filon.expansion()
        waiting = list(zip([0.0, *edges[:-1]], edges, strict=True))[::-1]
        panels: list[tuple[float, float, Waves]] = []
        while waiting:
            start, stop = waiting.pop()
            bound, half = spectrum.bound(start), (stop - start) / 2
            scale = np.array([1, stop])
            if len(panels) == _MOST_PANELS:
                self.extra_error += bound * scale
                break
            if bound < 1e-24 or bound * max(1, start * deviation) < 1e-14:
                break
            t = start + half * (1 + nodes)
            tolerance = _ACCURACY * (bound + 0.1 / max(1, half * deviation)) / 2
            waves = spectrum.waves(start, t, tolerance)
            misfit = np.abs(waves.amplitudes @ to_coefficients[:, -3:]).max()
            near_pole = theta != 0 and half > 1.5 * np.hypot(theta, start)
            if (misfit > tolerance or near_pole) and half > 1e-4 * start:
                waiting += [(start + half, stop), (start, start + half)]
            else:
                panels.append((start, stop, waves))
                self.extra_error += (waves.lost + misfit * (misfit > tolerance)) * scale
        return panels

    def _sums(self, x: Floats) -> Floats:
        """Return the four integrals, and the truncation errors of a tail and of the density."""
        gap = (self.corner - x[:, None]) + self.shift
        finished = self.settled & (np.abs(gap) * self.half >= _FAST)
        point, wave = np.nonzero(np.abs(gap) * self.widest_before < _FAST)
        moments = filon.moments(gap[point, wave] * self.half[wave], finished[point, wave])
        phase = np.exp(1j * gap[point, wave] * self.centre[wave])
        each = (np.einsum("kpn,pn->kp", self.coefficients[:, wave], moments) * phase).real
        left = self.left[wave] * ~finished[point, wave]
        each = [*each, left, left * (self.centre + self.half)[wave]]
        sums = np.array([np.bincount(point, values, x.size) for values in each], dtype=float)
        if not self.tilted.theta:
            sums[2] += special.sici(2 * self.half[0] * gap[:, 0])[0] / np.pi
        return sums

    def at(self, x: Floats) -> Found:
        """Return the distribution before the tilt, at offsets from the anchor."""
        theta, deviation = self.tilted.theta, self.tilted.deviation
        blocks = slices(x.size, 1 + 10_000 // self.corner.size)
        sums = np.hstack([self._sums(x[block]) for block in blocks])
        (density, rising, tail, overshoot), extra = sums[:4], sums[4:] + self.extra_error[:, None]
        if theta:
            upper, log_bound = np.full(x.size, theta > 0), self.tilted.log_bound(x)
            tail = tail * np.sign(theta)
        else:
            upper, log_bound, tail = tail < 0, 0 * x, 0.5 - np.abs(tail)
        tail_error = _ACCURACY / max(1, abs(theta) * deviation) + extra[0]
        density_error = _ACCURACY / deviation + extra[1]
        # A density below its own error is given as a small positive number, with slope 0.
        rising = np.where(density > density_error, rising, 0.0)
        density = np.maximum(density, _ACCURACY / deviation / 100)
        tail = np.maximum(tail, tail_error / 100)
        return Found(
            np.log(density) + log_bound,
            rising / density,
            np.minimum(np.exp(np.log(tail) + log_bound), 1),
            upper,
            np.maximum(overshoot, 0) * np.exp(log_bound),
            density_error / density,
            tail_error / tail,
        )


def _continues(earlier: Waves, later: Waves) -> bool:
    return earlier.shift == later.shift and set(later.corners) <= set(earlier.corners)


class Inversion:
    """The distribution of one study's sum at any point. It caches its tilts and integrals."""

    def __init__(self, terms: StratumTerms) -> None:
        self._tilted = lru_cache(256)(lambda theta, anchor: Tilted.of(terms, theta, anchor))
        self._integral = lru_cache(32)(Integral)

    def _tilts(self, anchor: float, x: Floats, exact: bool) -> Iterator[tuple[Tilted, Ints]]:
        """Yield each tilt that is needed, with the points that it serves."""
        plain = self._tilted(0.0, anchor)
        waiting = [
            (0.0, s * _LARGEST_U, np.flatnonzero((x > plain.mean) == (s > 0))) for s in (-1, 1)
        ]

        def at_u(u: float) -> Tilted:
            return self._tilted(float(np.sinh(u)) / plain.deviation, anchor)

        while waiting:
            inner, outer, points = waiting.pop()
            if not points.size:
                continue
            near, far = at_u(inner), at_u(outer)
            bounds = near.log_bound(x[points]), far.log_bound(x[points])
            gap = (far.theta - near.theta) * (far.mean - near.mean)
            if not exact and bounds[0].max() < _UNDERFLOW:
                yield near, points
            elif gap <= _WIDEST_GAP or abs(outer - inner) < _FINEST_U:
                central = np.minimum(*bounds) > _UNTILTED_DOWN_TO
                yield plain, points[central]
                yield near, points[~central & (bounds[0] <= bounds[1])]
                yield far, points[~central & (bounds[0] > bounds[1])]
            else:
                middle = (inner + outer) / 2
                beyond = (x[points] > at_u(middle).mean) == (outer > 0)
                waiting += [(inner, middle, points[~beyond]), (middle, outer, points[beyond])]

    def at(self, anchor: float, x: Floats, exact: bool) -> Floats:
        """Return the fields of `Found` at offsets from the anchor.

        Unless `exact`, the log of a density that underflows is only a bound.
        """
        found = np.zeros((len(Found._fields), x.size))
        for tilted, points in self._tilts(anchor, x, exact):
            bound = tilted.log_bound(x[points])
            lost = (bound < _UNDERFLOW) & (not exact)
            found[0, points], found[1, points] = bound, -tilted.theta
            found[3, points] = tilted.theta > 0
            if (points := points[~lost]).size:
                found[:, points] = self._integral(tilted).at(x[points])
        return found

    def overshoot(self, upper: bool) -> float:
        """Return the mean of the positive part of the sum, or else of its negative."""
        zero, plain = np.zeros(1), self._tilted(0.0, 0.0)
        (tilted,) = (each for each, points in self._tilts(0.0, zero, False) if points.size)
        if tilted.log_bound(zero)[0] < _UNDERFLOW:
            return 0.0
        if not tilted.theta:
            # The kernel has a double pole at θ = 0. The tilt is slight, as the sum may be skewed.
            tilted = self._tilted((0.02 if upper else -0.02) / plain.deviation, 0.0)
        return float(self._integral(tilted).at(zero).overshoot[0])
