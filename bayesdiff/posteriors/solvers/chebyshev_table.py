"""Densities tabulated on Chebyshev panels, so that the solvers run on polynomials."""

from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from ...support.arrays import Bools, Floats, Ints
from ..distributions.cumulants import cornish_fisher
from ..distributions.law import IDENTITY, POSITIVE, Evaluator, Law, Local
from .modes import TurningPoints

_DEGREE = 28
# Below this share of its highest value, a local maximum may be an artefact of the series.
_NOISE = 1e-8
# The error, times the standard deviation, that leaving out far tails may cause in a density.
_FLOOR = 1e-14

_NODES = -np.cos(np.pi * (np.arange(_DEGREE) + 0.5) / _DEGREE)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE - 1))
# From values at the nodes: the panel's mass, and the last two terms of the series.
_CHECKS = np.vstack([chebyshev.chebint(_TO_SERIES, lbnd=-1).sum(axis=0), _TO_SERIES[-2:]])
# From values at the nodes: the series of the integral, of the density and of its derivative.
_SERIES = np.concatenate(
    [
        chebyshev.chebint(_TO_SERIES, lbnd=-1),
        np.pad(_TO_SERIES, ((0, 1), (0, 0))),
        np.pad(chebyshev.chebder(_TO_SERIES), ((0, 2), (0, 0))),
    ]
)
# From values at the nodes: the mass up to each of some evenly spaced points.
_EVEN_POINTS = np.linspace(-1, 1, 41)
_TO_MASSES = chebyshev.chebvander(_EVEN_POINTS, _DEGREE) @ _SERIES[: _DEGREE + 1]


def panel_nodes(starts: Floats, stops: Floats) -> Floats:
    """Return the points (panels, nodes) at which a density is tabulated."""
    return starts[:, None] + (stops - starts)[:, None] * (_NODES + 1) / 2


def panel_masses(edges: Floats, values: Floats) -> Floats:
    """Return the integrals (panels, rows) of densities given at the nodes (panels, nodes, rows)."""
    return (_CHECKS[0] @ values) * np.diff(edges)[:, None] / 2


def _chebyshev_rows(x: Floats) -> Floats:
    """Return T_0(x) to T_degree(x), doubling the rows known at each step."""
    rows = np.empty((_DEGREE + 1, x.size))
    rows[0], rows[1], known = 1.0, x, 1
    while known < _DEGREE:
        new = min(known, _DEGREE - known)
        rows[known + 1 : known + new + 1] = (
            2 * rows[known] * rows[1 : new + 1] - rows[known - new : known][::-1]
        )
        known += new
    return rows


class ChebyshevTable(Evaluator):
    """An approximation to `law`, from its densities `values` (panels, nodes, rows).

    The coordinate is a difference itself, or the log of a ratio; `values` are its densities.
    """

    def __init__(self, law: Law, edges: Floats, values: Floats) -> None:
        self.law, self.edges, self.values = law, edges, values
        self.scale = POSITIVE if law.scale is POSITIVE else IDENTITY
        self.half_widths, self.nodes = (
            np.diff(edges) / 2,
            panel_nodes(edges[:-1], edges[1:]).ravel(),
        )
        checks = (_CHECKS @ values) * self.half_widths[:, None, None]
        #: The mass of the last terms of each series (panels, rows).
        mass, self.errors = checks[:, 0], np.abs(checks[:, 1]) + np.abs(checks[:, 2])
        self.mass_before, self.total = np.cumsum(mass, axis=0) - mass, mass.sum(axis=0)
        #: The error in the total mass, which finer panels may not cure.
        self.total_error = np.abs(self.total - 1)

    @cached_property
    def error(self) -> Floats:
        """An estimate of the error in any probability."""
        return self.errors.sum(axis=0) + self.total_error

    def _panel(self, z: Floats) -> Ints:
        return np.searchsorted(self.edges[1:-1], z)

    def at(self, z: Floats, rows: Ints, tails: bool = True, rough: Bools | bool = False) -> Local:
        panel = self._panel(z)
        half_width = self.half_widths[panel]
        x = np.minimum(np.maximum((z - self.edges[panel]) / half_width - 1, -1), 1)
        series = (_SERIES @ self.values[panel, :, rows].T).reshape(3, -1, z.size)
        integral, density, derivative = np.einsum("kjn,jn->kn", series, _chebyshev_rows(x))
        density, total = np.maximum(density, 1e-30), self.total[rows]
        below = (self.mass_before[panel, rows] + half_width * integral) / total
        log_density, slope = np.log(density / total), derivative / (half_width * density)
        if self.scale is POSITIVE:
            log_density, slope = log_density - z, slope - 1
        return Local(log_density, slope, below, 1 - below)

    def moved(self, z: Floats, step: Floats) -> Floats:
        # A step must stay inside the table, as Newton's method has no slope outside it.
        return z + np.minimum(
            np.maximum(step, 0.9 * (self.edges[0] - z)), 0.9 * (self.edges[-1] - z)
        )

    def guess(self, scores: Floats, rows: Ints, shortest: bool = False) -> Floats:
        if shortest:
            z = cornish_fisher(
                self._cumulants[:, rows], scores, True, float(self.scale is POSITIVE)
            )
            return np.clip(z, self.nodes[_DEGREE // 4], self.nodes[-_DEGREE // 4])
        below = special.ndtr(scores) * self.total[rows]
        panel = np.maximum((self.mass_before[:, rows] < below).sum(axis=0) - 1, 0)
        wanted = (below - self.mass_before[panel, rows]) / self.half_widths[panel]
        masses = _TO_MASSES @ self.values[panel, :, rows].T
        node, each = (masses[1:-1] < wanted).sum(axis=0), np.arange(rows.size)
        before, after = masses[node, each], masses[node + 1, each]
        share = np.clip((wanted - before) / np.maximum(after - before, 1e-30), 0, 1)
        x = _EVEN_POINTS[node] + share * np.diff(_EVEN_POINTS)[node]
        return self.edges[panel] + self.half_widths[panel] * (x + 1)

    def spread(self, rows: Ints) -> Floats:
        return np.sqrt(self._cumulants[1, rows])

    @cached_property
    def _cumulants(self) -> Floats:
        middle = self.nodes[self.nodes.size // 2]
        weights = (self.half_widths[:, None] * _CHECKS[0]).ravel()
        powers = np.vander(self.nodes - middle, 5, increasing=True).T * weights
        sums = powers @ self.values.reshape(self.nodes.size, -1)
        mean, second, third, fourth = sums[1:] / np.maximum(sums[0], 1e-30)
        square = mean * mean
        variance = second - square
        third -= mean * (3 * variance + square)
        fourth -= 4 * mean * third + 3 * variance * variance + square * (6 * variance + square)
        return np.array([middle + mean, variance, third, fourth])

    def _rising(self, rows: Ints) -> tuple[Floats, Bools]:
        """Return all nodes, and where (rows, nodes + 1) a density rises into or out of them."""
        z = self.nodes
        densities = self.values.reshape(z.size, -1).T[rows]
        heights = np.zeros((rows.size, z.size + 2))
        heights[:, 1:-1] = densities * np.exp(-self.scale.log_stretch(z))
        heights[:, 1:-1] *= densities > _NOISE * densities.max(axis=1, keepdims=True)
        return z, heights[:, 1:] > heights[:, :-1]

    def count_peaks(self, rows: Ints) -> Ints:
        """Return the number of nodes at which each density peaks."""
        rising = self._rising(rows)[1]
        return (rising[:, :-1] & ~rising[:, 1:]).sum(axis=1)

    def turning_points(self, rows: Ints) -> TurningPoints:
        """Return the nodes at which the densities turn."""
        z, rising = self._rising(rows)
        owner, node = np.nonzero(rising[:, :-1] != rising[:, 1:])
        local = self.at(z[node], rows[owner])
        return TurningPoints(owner, z[node], rising[owner, node], local.below, local.log_density)

    def uncertainty(self, z: Floats, rows: Ints, by_density: Bools) -> Floats:
        """Return about how far the errors of the table may have moved the limits z (2, rows).

        They are HPD limits where `by_density`, and quantiles elsewhere.
        """
        nodes = self.nodes
        node, values = np.searchsorted(nodes[1:-1], z), self.values.reshape(nodes.size, -1)
        before, after = (np.maximum(values[node + i, rows], 1e-30) for i in (0, 1))
        density = np.minimum(before, after)
        slope = np.log(after / before) / np.diff(nodes)[node] - (self.scale is POSITIVE)
        # One step of Newton's method, with the errors in place of the mismatches.
        panel = node // _DEGREE
        noise = self.errors[panel, rows] / self.half_widths[panel] + _FLOOR / self.spread(rows)
        steps = (noise / density).sum(axis=0) * density + np.abs(slope) * self.error[rows]
        determinant = np.abs(slope[1] * density[0] - slope[0] * density[1]) + 1e-100
        return np.where(by_density, steps / determinant, self.error[rows] / density).max(axis=0)
