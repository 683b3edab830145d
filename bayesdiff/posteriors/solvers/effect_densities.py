"""The densities of a contrast for many neighbouring tables under one prior on the effect.

A table's posterior is that of a central table times a power of each group's odds. So one set of
nodes along a curve of constant contrast serves all tables, and the integrals are a matrix product.
The rule along a curve is the trapezoidal one, with a double-exponential map in its tails.
"""

import numpy as np

from ...contrasts import DIFFERENCE
from ...support.arrays import Floats
from ..distributions.effect import EffectLaw, Laplace
from ..distributions.law import Law
from .chebyshev_table import ChebyshevTable, panel_masses, panel_nodes
from .pair_densities import exp_in_place, spaced_edges

_NEGLIGIBLE = 1e-13
_MOST_NODES = 3000
_CHECKED = slice(4, None, 6)
# However flat a density of a logit is at its mode, it falls steeply on one side.
_STEEP_SIDE = 6.0


def _trapezoid(near: Laplace, shift: float) -> tuple[Floats, Floats]:
    """Return nodes t and their log weights. A shifted rule also reaches farther, as a check."""
    step = 0.68 / np.sqrt(near.t_sd_given_z.min() ** -2 + _STEEP_SIDE)
    # A logit's tail is exponential, so it reaches farther than a normal one of its variance.
    whole = near.t_sd * (9 + 36 * near.t_sd)
    plain = np.minimum(whole, 4.5)
    low, high, bend = (near.t - plain).min(), (near.t + plain).max(), 4 * step
    beyond = np.array([low - (near.t - whole).min(), (near.t + whole).max() - high])
    before, after = bend * np.log1p(np.maximum(beyond, 0) / bend) + 3 * shift * step
    count = min(int((high + after - low + before) / step), _MOST_NODES) + 1
    v = low + step * (np.arange(count + 1) - np.ceil(before / step) + shift)
    left, right = np.exp((low - v) / bend), np.exp((v - high) / bend)
    return v + bend * (right - left), np.log(step * (1 + left + right))


class EffectPairs:
    """Tables with the same group sizes, under the interface of `pair_densities.AllPairs`."""

    def __init__(self, law: EffectLaw) -> None:
        self.law, (x1, n1, x2, n2) = law, law.parameters
        (first, rows), (second, columns) = (np.unique(x, return_inverse=True) for x in (x1, x2))
        self.wanted = rows * second.size + columns
        self._centre = np.array([first[[0, -1]].mean(), n1[0], second[[0, -1]].mean(), n2[0]])
        self._powers = first - self._centre[0], second - self._centre[2]
        self._near = Laplace(*np.concatenate(law.approximations, axis=1))
        self._rule, self._shifted_rule = _trapezoid(self._near, 0.0), _trapezoid(self._near, 0.5)
        # Powers and densities are taken relative to the point of greatest density.
        z = np.quantile(self._near.z, np.linspace(0, 1, 9))[:, None] + 0.1 * self._near.z_sd.min()
        logs = self._logs(z, self._rule[0]).reshape(3, -1)
        self._origin = logs[:, logs[2].argmax(), None, None]
        self._divisors = np.ones(law.size)

    def _logs(self, z: Floats, t: Floats) -> Floats:
        """Return both logits, and the log density of the central table (3, curves, nodes)."""
        terms = [self.law.log_joint(z, t + 0 * z, self._centre, part) for part in self.law.control]
        point, logs = terms[0][1], np.logaddexp.reduce([logs for logs, _ in terms])
        if self.law.contrast is DIFFERENCE:
            logs -= self.law.scale.log_stretch(z)
        return np.array([point.p1 - point.q1, point.p2 - point.q2, logs])

    def _factors(self, points: Floats, t: Floats, log_weights: Floats) -> tuple[Floats, Floats]:
        """Return each point's matrices: (points, first, nodes) and (points, nodes, second)."""
        z = self.law.scale.to_coordinate(points) if self.law.contrast is DIFFERENCE else points
        logit1, logit2, logs = self._logs(z[:, None], t) - self._origin
        # The first factor is at most 1, so that neither can overflow unless their product does.
        largest = self._powers[0][-1] * np.abs(logit1)
        first, second = (
            exp_in_place(np.column_stack([powers, 1 + 0 * powers]) @ np.stack(basis, axis=1))
            for powers, basis in zip(
                self._powers,
                ([logit1, -largest], [logit2, logs + log_weights + largest]),
                strict=True,
            )
        )
        return first, second.swapaxes(1, 2)

    def _integrals(self, first: Floats, second: Floats, out: Floats | None = None) -> Floats:
        return (first @ second).reshape(len(first), -1).take(self.wanted, 1, out, "clip")

    def panel_edges(self) -> Floats | None:
        """Return edges around all the mass. Trial integrals there show which nodes matter."""
        near, is_difference = self._near, self.law.contrast is DIFFERENCE
        if self._rule[0].size > _MOST_NODES:
            return None
        reach = near.z_sd * (9 + 32 * np.maximum(near.t_sd, near.z_sd))
        low, high = max((near.z - reach).min(), -33.0), min((near.z + reach).max(), 33.0)
        places, widths = near.z, 1 / np.sqrt(near.z_sd**-2 + _STEEP_SIDE)
        if is_difference:
            low, high, places = np.tanh(low / 2), np.tanh(high / 2), np.tanh(places / 2)
            widths = near.z_sd * (1 - places**2) / 2 / np.sqrt(1 + _STEEP_SIDE * near.z_sd**2)
        if (edges := spaced_edges(low, high, places, widths)) is None:
            return None
        points = np.where(edges == 0, 1e-3 * widths.min(), edges)
        first, second = self._factors(points, *self._rule)
        values, spans = self._integrals(first, second), np.gradient(edges)
        self._divisors = spans @ values
        self._cut_off = spans[[0, -1]] @ values[[0, -1]]

        inverse = np.zeros((first.shape[1], second.shape[2]))
        inverse.flat[self.wanted] = 1 / self._divisors
        shares = np.einsum("pkj,pkj->pk", first.swapaxes(1, 2) @ inverse, second) * spans[:, None]
        highest = shares.max(axis=1, keepdims=True)
        matters = shares >= np.minimum(_NEGLIGIBLE, highest / 2)
        self._edges, self._matters = edges, matters[1:] | matters[:-1]
        kept = np.flatnonzero(highest > _NEGLIGIBLE)
        return edges[max(kept[0] - 1, 0) : kept[-1] + 2]

    def densities(self, points: Floats) -> Floats:
        """Return the densities (panels, nodes, tables) at the points (panels, nodes)."""
        values = np.empty((*points.shape, self.wanted.size))
        for nodes, out in zip(points, values, strict=True):
            used = np.flatnonzero(self._matters[np.searchsorted(self._edges, nodes[0]) - 1])
            window = slice(max(used[0] - 1, 0), used[-1] + 2)
            self._integrals(*self._factors(nodes, *(each[window] for each in self._rule)), out)
        values /= self._divisors
        return values

    def table(self, law: Law, edges: Floats, values: Floats) -> ChebyshevTable:
        """Return the table of these densities, which are scaled in place to a mass of 1."""
        totals = panel_masses(edges, values).sum(axis=0)
        values /= totals
        self._divisors = self._divisors * totals
        table = ChebyshevTable(law, edges, values)
        table.total_error += self._cut_off / self._divisors
        # The rule along the curves is checked against a shifted one that leaves out no nodes.
        points = panel_nodes(edges[:-1], edges[1:])[:, _CHECKED]
        for nodes, found, width in zip(points, values[:, _CHECKED], np.diff(edges), strict=True):
            shifted = self._integrals(*self._factors(nodes, *self._shifted_rule)) / self._divisors
            table.total_error += width * np.abs(shifted - found).mean(axis=0)
        return table
