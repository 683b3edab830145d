"""The densities of a contrast for every pair of a first and a second posterior.

Each contrast is a difference: of the proportions, of their logs or of their logits. Its density at
one point is an integral of the product of the groups' densities, and so, for all pairs at once, a
matrix product. A mixture is one row of its group's matrix, as a single Beta is.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
from scipy import special

from ...numerics.beta import LogitBeta, softplus
from ...numerics.gauss_rules import unit_rule
from ...support.arrays import Floats, Ints
from ..distributions.cumulants import beta_cumulants
from ..distributions.law import Law
from .chebyshev_table import ChebyshevTable

_NEGLIGIBLE_MASS = 1e-14
_SMOOTH_SHAPE = 8.0
_PANEL_DEVIATIONS = 5.5
# However small a shape, the density of a log falls steeply on one side, as if it were this larger.
_STEEP_SIDE = 5.0
# In fours, with a map at no end of the rule, at one and at both.
_NODES_A_DEVIATION = [0.46, 0.5, 0.74]
MOST_PANELS = 80

#: log p, log(1 − p) and the log of a weight, each (points, nodes) or (1, nodes).
Nodes = list[Floats] | Floats


class GroupPosteriors:
    """One group's posteriors, in the order of their successes.

    The arguments are (components, posteriors).
    """

    def __init__(self, log_weights: Floats, a: Floats, b: Floats) -> None:
        weights = np.exp(log_weights)
        matters = weights > _NEGLIGIBLE_MASS
        #: The shapes (2, any) of all components that have weight.
        self.shapes, self.size = np.array([a[matters], b[matters]]), a.shape[1]
        tails = _NEGLIGIBLE_MASS / np.maximum(weights, _NEGLIGIBLE_MASS)
        #: No posterior has mass nearer to 0, and to 1, than these.
        self.gaps = np.array(
            [
                special.betaincinv(a[:, 0], b[:, 0], tails[:, 0]).min(),
                special.betaincinv(b[:, -1], a[:, -1], tails[:, -1]).min(),
            ]
        )
        constant = LogitBeta.of(a, b).log_height + a * np.log1p(b / a) + b * np.log1p(a / b)
        terms = np.stack([a - 1, b - 1, np.ones(a.shape), constant + log_weights], axis=-1)
        # A posterior is the prior times the likelihood, so the whole mixture over one of its
        # components is the same function of p for every count.
        main = log_weights[:, self.size // 2].argmax()
        self._terms = terms[main]
        self._over_main = (terms[:, self.size // 2] - terms[main, self.size // 2])[matters.any(1)]

    def mass_range(self) -> tuple[float, float]:
        """Return the range of the proportion to integrate over."""
        # An end that is near must be the end itself, or its singularity lies just outside the rule.
        low, rest = np.where(self.gaps < 0.02 * (1 - self.gaps.sum()), 0.0, self.gaps)
        return low, 1 - rest

    def densities(self, nodes: Nodes) -> Floats:
        """Return each posterior's weighted density (posteriors, points, nodes)."""
        basis = np.ones((4, *nodes[0].shape))
        basis[:3] = nodes
        basis = basis.reshape(4, -1)
        if len(self._over_main) > 1:
            logs = self._over_main @ basis
            largest = logs.max(axis=0)
            basis[2] += largest + np.log(exp_in_place(logs - largest).sum(axis=0))
        return exp_in_place(self._terms @ basis).reshape(-1, *nodes[0].shape)


def exp_in_place(logs: Floats) -> Floats:
    """Exponentiate in place. Products of two densities must not be subnormal, which is slow."""
    if logs.min() < -300:
        logs.clip(-300.0, 300.0, out=logs)
    return np.exp(logs, out=logs)


class AllPairs(ABC):
    """All pairs of two groups' posteriors. A subclass says what is subtracted."""

    #: The ends of a proportion (0 or 1) that stay finite in what is subtracted, and where they lie.
    finite_ends: tuple[tuple[int, float], ...] = ()

    def __init__(self, first: GroupPosteriors, second: GroupPosteriors, wanted: Ints) -> None:
        """`wanted` are the tables' places in the flat array of first × second posteriors."""
        self.first, self.second, self.wanted = first, second, wanted

    @abstractmethod
    def reach(self, group: GroupPosteriors) -> tuple[float, float]:
        """Return the range in which a group's term of the difference has mass."""

    @abstractmethod
    def peaks(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        """Return where each Beta's term peaks, and the square of the width on which it turns."""

    @abstractmethod
    def rules(self, points: Floats) -> Iterator[tuple[Nodes, Nodes]]:
        """Yield both groups' nodes, for each panel's points in turn."""

    def densities(self, points: Floats) -> Floats:
        """Return the densities (panels, nodes, tables) at the points (panels, nodes)."""
        values = np.empty((*points.shape, self.wanted.size))
        every_pair = np.empty((points.shape[1], self.first.size, self.second.size))
        for (nodes1, nodes2), out in zip(self.rules(points), values, strict=True):
            factor1, factor2 = self.first.densities(nodes1), self.second.densities(nodes2)
            np.matmul(factor1.swapaxes(0, 1), factor2.transpose(1, 2, 0), out=every_pair)
            every_pair.reshape(len(out), -1).take(self.wanted, axis=1, out=out, mode="clip")
        return values

    def _features(self) -> tuple[Floats, Floats]:
        """Return where, and on what width, the densities turn."""
        (at1, square1), (at2, square2) = (self.peaks(*g.shapes) for g in (self.first, self.second))
        found: list[tuple[Floats, Floats]] = [
            ((at1[:, None] - at2).ravel(), (square1[:, None] + square2).ravel())
        ]
        # An abrupt end of one group's density is blurred by the other group alone.
        for end, place in self.finite_ends:
            if self.first.shapes[end].min() < _SMOOTH_SHAPE:
                found.append((place - at2, square2))
            if self.second.shapes[end].min() < _SMOOTH_SHAPE:
                found.append((at1 - place, square1))
        places, squares = np.concatenate(found, axis=1)
        return places, np.sqrt(squares)

    def panel_edges(self) -> Floats | None:
        """Return edges around all the mass, or None if too many are needed."""
        (low1, high1), (low2, high2) = self.reach(self.first), self.reach(self.second)
        return spaced_edges(low1 - high2, high1 - low2, *self._features())

    def table(self, law: Law, edges: Floats, values: Floats) -> ChebyshevTable:
        """Return the table of these densities."""
        return ChebyshevTable(law, edges, values)


def spaced_edges(low: float, high: float, places: Floats, widths: Floats) -> Floats | None:
    """Return edges with one at 0, spaced for the narrowest peak nearby; None if too many."""
    origin = min(max(0.0, low), high)
    edges = [origin]
    for direction, end in ((-1, low), (1, high)):
        edge = origin
        while edge != end and len(edges) <= MOST_PANELS:
            ahead = direction * (places - edge)
            scale = np.maximum(widths, np.maximum(ahead / 8, -ahead / 4)).min()
            width = _PANEL_DEVIATIONS * scale
            edge = end if abs(end - edge) < 1.1 * width else edge + direction * width
            edges.append(edge)
    return np.sort(edges) if len(edges) <= MOST_PANELS else None


class _LinePairs(AllPairs):
    """A contrast that is constant on straight lines in the square of the two proportions."""

    @abstractmethod
    def line(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the intercept and the slope of p1 as a function of p2."""

    @abstractmethod
    def speed(self, p1: Floats) -> Floats | float:
        """Return the derivative of p1 by the point, at a fixed p2."""

    def rules(self, points: Floats) -> Iterator[tuple[Nodes, Nodes]]:
        groups = self.first, self.second
        intercept, slope = self.line(points[..., None])
        ends1, ends2 = (np.reshape(group.mass_range(), (2, 1, 1, 1)) for group in groups)
        # The ends of the line within both ranges: (groups, ends, panels, points, 1).
        ends = np.array(
            [
                np.clip(intercept + slope * ends2, *ends1),
                np.clip((ends1 - intercept) / slope, *ends2),
            ]
        )
        # In twice the arcsine of its root, a proportion has the deviation 1 / sqrt(a + b).
        angles = 2 * np.arcsin(np.sqrt(ends))
        sharpness = np.sqrt([[group.shapes.sum(axis=0).max()] for group in groups])
        deviations = ((angles[:, 1] - angles[:, 0]).max(axis=(2, 3)) * sharpness).max(axis=0)
        shapes = np.concatenate([group.shapes for group in groups], axis=1)
        mapped = [bool(end.any()) for end in (shapes < _SMOOTH_SHAPE) & (shapes % 1 > 0)]
        for (start, stop), width in zip(ends.transpose(2, 1, 0, 3, 4), deviations, strict=True):
            count = 4 * int(4.5 + _NODES_A_DEVIATION[sum(mapped)] * width)
            u, rest, weights = unit_rule(count, *mapped)
            span = stop - start
            nodes = np.ones((3, 2, start.shape[1], count))
            nodes[0], nodes[1] = start + span * u, 1 - stop + span * rest
            nodes[2, 0], nodes[2, 1] = self.speed(nodes[0, 0]), span[1] * weights
            np.log(np.maximum(nodes, 1e-300, out=nodes), out=nodes)
            yield nodes[:, 0], nodes[:, 1]


class DifferencePairs(_LinePairs):
    """p1 − p2."""

    finite_ends = ((0, 0.0), (1, 1.0))

    def reach(self, group: GroupPosteriors) -> tuple[float, float]:
        return group.mass_range()

    def peaks(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        mean, variance = beta_cumulants(a, b)[:2]
        return mean, variance

    def line(self, points: Floats) -> tuple[Floats, Floats]:
        return points, np.ones_like(points)

    def speed(self, p1: Floats) -> float:
        return 1.0


class RatioPairs(_LinePairs):
    """log p1 − log p2."""

    finite_ends = ((1, 0.0),)

    def reach(self, group: GroupPosteriors) -> tuple[float, float]:
        return np.log(group.gaps[0]), np.log(group.mass_range()[1])

    def peaks(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        return -np.log1p(b / a), b / ((a + _STEEP_SIDE) * (a + b))

    def line(self, points: Floats) -> tuple[Floats, Floats]:
        return np.zeros_like(points), np.exp(points)

    def speed(self, p1: Floats) -> Floats:
        return p1


class OddsRatioPairs(AllPairs):
    """logit p1 − logit p2. Both densities are analytic, which suits the trapezoidal rule."""

    def reach(self, group: GroupPosteriors) -> tuple[float, float]:
        return special.logit(group.gaps[0]), -special.logit(group.gaps[1])

    def peaks(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        return np.log(a / b), 1 / (a * b / (a + b) + _STEEP_SIDE)

    def rules(self, points: Floats) -> Iterator[tuple[Nodes, Nodes]]:
        groups = self.first, self.second
        (low1, high1), (low2, high2) = map(self.reach, groups)
        step = 0.8 / np.sqrt(sum(1 / self.peaks(*group.shapes)[1].min() for group in groups))
        for z in points:
            logits = np.arange(max(low2, low1 - z[-1]), min(high2, high1 - z[0]) + step, step)
            yield _of_logits(logits + z[:, None], 1.0), _of_logits(logits[None], step)


def _of_logits(logits: Floats, step: float) -> Nodes:
    log_p = -softplus(-logits)
    log_q = log_p - logits
    return [log_p, log_q, log_p + log_q + np.log(step)]
