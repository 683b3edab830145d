"""Adaptive Gauss–Legendre quadrature of many positive functions, each given by its logarithm.

Far from a narrow peak a function underflows, but its logarithm still shows where the peak is. So
the panels find every peak that their nodes slope toward, and a rough first guess is enough.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from ..support.arrays import Bools, Floats, Ints
from .blocks import slices

NODES, WEIGHTS = legendre.leggauss(20)
#: From values at the nodes to the coefficients of the Chebyshev series through them.
TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, NODES.size - 1)).T
_INTEGRAL_AND_LAST_TERMS = np.column_stack([WEIGHTS, TO_SERIES[:, -2:]])
# Extends the chord through the two outermost nodes to the panel's edge.
_TO_EDGE = (1 + NODES[0]) / (NODES[1] - NODES[0])
# The error allowed to a panel, as a share of the whole integral.
_TOLERANCE = 2e-11
# A panel is integrated if it holds exp(−28) of the mass. A table reaches farther, for its tails.
_DEPTH, _DEPTH_OF_TABLE = 28.0, 40.0
# In a table even the lightest panel is held to the accuracy of one with this share of the mass.
_LEAST_SHARE = 1e-4
_MOST_ROUNDS, _MOST_PANELS_WAITING = 80, 200
_PANELS_AT_ONCE = 600


class Panels(NamedTuple):
    """The panels of many functions, laid end to end."""

    owner: Ints
    low: Floats
    high: Floats
    #: The log of the function at the nodes (panels, nodes).
    logs: Floats
    log_mass: Floats
    #: False for a panel that was left unrefined because its mass is negligible.
    resolved: Bools

    def points(self) -> Floats:
        """Return the nodes (panels, nodes)."""
        return nodes_between(self.low, self.high)

    def log_totals(self, size: int) -> Floats:
        """Return the log of each function's integral."""
        largest = np.full(size, -np.inf)
        np.maximum.at(largest, self.owner, self.log_mass)
        shares = np.exp(self.log_mass - largest[self.owner])
        return largest + np.log(np.bincount(self.owner, shares, size))

    def normalised(self, size: int) -> tuple["Panels", Floats]:
        """Return the panels of the functions divided by their integrals, and `log_totals`."""
        totals = self.log_totals(size)
        own = totals[self.owner]
        return self._replace(logs=self.logs - own[:, None], log_mass=self.log_mass - own), totals

    def in_order(self) -> "Panels":
        """Return the panels sorted by their function, and from left to right."""
        order = np.lexsort((self.low, self.owner))
        return Panels._make(each[order] for each in self)


def nodes_between(low: Floats, high: Floats) -> Floats:
    """Return the Gauss–Legendre nodes (ranges, nodes)."""
    return ((low + high) / 2)[:, None] + ((high - low) / 2)[:, None] * NODES


def _summit(logs: Floats, highest: Ints) -> tuple[Floats, Floats, Floats, Floats]:
    """Fit a parabola at each panel's highest node, with the panel mapped to [−1, 1].

    Return where in the panel it is greatest, how far above that node, and its slope and its
    negative second derivative there.
    """
    middle = np.minimum(np.maximum(highest, 1), NODES.size - 2)
    three = middle + np.array([[-1], [0], [1]])
    x, y = NODES[three], logs[np.arange(middle.size), three]
    left, right = (y[1:] - y[:-1]) / (x[1:] - x[:-1])
    curvature = np.maximum(2 * (left - right) / (x[2] - x[0]), 1e-9)
    start = NODES[highest]
    slope = np.where(highest > middle, right, left)
    slope -= curvature * (start - (x[1] + np.where(highest > middle, x[2], x[0])) / 2)
    step = np.minimum(np.maximum(slope / curvature, -1 - start), 1 - start)
    return start + step, step * (slope - curvature * step / 2), slope - curvature * step, curvature


def _hidden_peaks(logs: Floats, floor: Floats) -> Bools:
    """Return the panels in which a local maximum below `floor` may exceed it between the nodes."""
    rises = logs[:, 1:] - logs[:, :-1]
    panel, node = np.nonzero((rises[:, :-1] > 0) & (rises[:, 1:] < 0))
    deficit, hidden = floor[panel] - logs[panel, node + 1], np.zeros(len(logs), dtype=bool)
    # A concave function stays below the extensions of its chords.
    hidden[panel[(deficit > 0) & (deficit < rises[panel, node] - rises[panel, node + 1])]] = True
    return hidden


def _cuts(place: Floats, slope: Floats, curvature: Floats, fall: Floats) -> Floats:
    """Return edges (panels, 5) in [−1, 1]: where the parabola has fallen this far, and midway."""
    reach = 2 * fall / (np.abs(slope) + np.sqrt(slope * slope + 2 * curvature * fall))
    reach = np.maximum(reach, 1e-4)
    left, right = np.maximum(place - reach, -1), np.minimum(place + reach, 1)
    broad = right - left > 1.2
    left[broad | (left < 0.2 * reach - 1)], right[broad | (right > 1 - 0.2 * reach)] = -1, 1
    ones = np.ones(place.size)
    return np.array([-ones, left, (left + right) / 2, right, ones]).T


def _between(edges: Floats, owner: Ints) -> tuple[Ints, Floats, Floats]:
    """Return the owners and both edges of the panels that have any width."""
    row, cell = np.nonzero(edges[:, 1:] > edges[:, :-1])
    return owner[row], edges[row, cell], edges[row, cell + 1]


def adaptive_panels(
    log_function: Callable[[Floats, Ints], Floats],
    edges: Floats,
    ends: Floats,
    noise: Floats,
    table: bool = False,
) -> Panels:
    """Split and add panels until each function's integral has about ten digits.

    `log_function` maps points (panels, nodes) and each panel's row to the logs there. `edges`
    (rows, any) are the first panels' edges, in order. Panels are added beyond them while the
    function is not negligible, as far as `ends` (2, rows). `noise` is each row's error in the logs.

    With `table`, the logs can also be interpolated in every resolved panel. Beside 0, where a
    function may be singular, that holds only as far as it matters to the integral.
    """
    size, depth = len(edges), _DEPTH_OF_TABLE if table else _DEPTH
    owner, low, high = _between(edges, np.arange(size))
    covered, settled = edges[:, [0, -1]].T.copy(), np.full(size, -np.inf)
    found = []
    for _ in range(_MOST_ROUNDS):
        points, half = nodes_between(low, high), (high - low) / 2
        blocks = slices(owner.size, _PANELS_AT_ONCE)
        logs = np.concatenate([log_function(points[b], owner[b]) for b in blocks])
        highest = logs.argmax(axis=1)
        top = logs[np.arange(owner.size), highest]
        if not np.isfinite(top).all():
            raise ArithmeticError("an integrand is not a positive number")
        sums = np.exp(np.maximum(logs - top[:, None], -100.0)) @ _INTEGRAL_AND_LAST_TERMS
        log_half = np.log(half)
        log_mass, heaviest = top + np.log(sums[:, 0]) + log_half, settled.copy()
        np.maximum.at(heaviest, owner, log_mass)
        whole = heaviest[owner]

        share, slack = np.exp(log_mass - whole), noise[owner] + 4e-15 * np.abs(top)
        if table:
            share = np.maximum(share, _LEAST_SHARE * (low * high != 0))
        # A Gauss rule is exact to twice the degree of the series, so its error is near the square.
        last_terms = (np.abs(sums[:, 1]) + np.abs(sums[:, 2])) / sums[:, 0] - slack
        resolved = (last_terms < 0.02) & (np.maximum(last_terms, 0) ** 2 * share < _TOLERANCE)
        if table:
            resolved &= (np.abs(logs @ TO_SERIES[:, -2:]).sum(axis=1) - slack) * share < 1e-9
        place, gain, slope, curvature = _summit(logs, highest)
        # A peak may also lie between an edge and the outermost node, where the parabola misses it.
        outermost = logs[:, [0, -1]]
        at_edges = (outermost + _TO_EDGE * (outermost - logs[:, [1, -2]])).max(axis=1)
        room = np.maximum(top + 1.25 * gain, at_edges) + log_half - whole + depth
        hidden = _hidden_peaks(logs, whole - depth - log_half)
        resolved &= ~hidden
        done = resolved | ((room < 0) & ~hidden)
        found.append([each[done] for each in (owner, low, high, logs, log_mass, resolved)])
        np.maximum.at(settled, owner[done], log_mass[done])

        split, waiting = ~done, []
        if split.any():
            # Where the parabola extrapolates far, the cuts allow for its error.
            fall = np.minimum(room[split], depth) + 4 + 0.3 * gain[split]
            fall[room[split] < 0] = 1e100
            cuts = _cuts(place[split], slope[split], curvature[split], fall)
            cuts = np.where(cuts < 1, low[split, None] + half[split, None] * (cuts + 1), np.inf)
            waiting.append(_between(np.minimum(cuts, high[split, None]), owner[split]))
        for side, edge, outer, inner in ((0, low, 0, 1), (1, high, -1, -2)):
            matters = logs[:, outer] + log_half > whole - depth
            grows = (matters | (logs[:, outer] > logs[:, inner])) & (edge == covered[side, owner])
            if grows.any():
                rows, step = owner[grows], (12 * side - 6) * half[grows]
                reached = np.clip(edge[grows] + step, *ends[:, rows])
                # No panel may straddle 0, where the function may have a kink.
                covered[side, rows] = np.where(reached * edge[grows] < 0, 0.0, reached)
                waiting.append(_between(np.sort([edge[grows], covered[side, rows]], 0).T, rows))
        if not any(each[0].size for each in waiting):
            return Panels._make(map(np.concatenate, zip(*found, strict=True)))
        owner, low, high = map(np.concatenate, zip(*waiting, strict=True))
        if np.bincount(owner).max() > _MOST_PANELS_WAITING:
            break
    raise ArithmeticError("an integral did not converge")


def interpolate(series: Floats, x: Floats) -> Floats:
    """Return the Chebyshev series (any, terms) at points (any, points) in [−1, 1]."""
    angles = np.arccos(np.minimum(np.maximum(x, -1), 1))[..., None]
    return (np.cos(angles * np.arange(series.shape[1])) @ series[..., None])[..., 0]


_CELLS = np.linspace(-1, 1, 257)
_TO_CELLS = TO_SERIES @ chebyshev.chebvander((_CELLS[1:] + _CELLS[:-1]) / 2, NODES.size - 1).T


def invert(panels: Panels, rows: Ints, shares: Floats) -> Floats:
    """Return the points that have these shares of their functions' integrals below them.

    This is for random draws: the function is taken as constant on 256 cells of each panel, which
    moves a probability by about 1e-5 at most. The panels must be normalised and in order.
    """
    is_used = np.bincount(rows.ravel(), minlength=panels.owner[-1] + 1) > 0
    panels = Panels._make(each[panels.resolved & is_used[panels.owner]] for each in panels)
    owner, low, high, logs, log_mass, _ = panels
    mass = np.exp(log_mass)
    cells = np.exp((logs - logs.max(axis=1, keepdims=True)) @ _TO_CELLS)
    cells = (cells * (mass / cells.sum(axis=1))[:, None]).ravel()
    # The masses run on from one function to the next, so that one search serves all.
    passed = np.cumsum(cells)
    first, last = np.searchsorted(owner, [rows, rows + 1]) * (_CELLS.size - 1)
    start = passed[first] - cells[first]
    wanted = start + shares * (passed[last - 1] - start)
    cell = np.clip(np.searchsorted(passed, wanted), first, last - 1)
    within = np.clip(1 - (passed[cell] - wanted) / np.maximum(cells[cell], 1e-300), 0, 1)
    panel, cell = np.divmod(cell, _CELLS.size - 1)
    return low[panel] + (high - low)[panel] * (cell + within) / (_CELLS.size - 1)
