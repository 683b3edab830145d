"""Many integrals over the real line at once, each of an analytic function with a peak.

The rule is the trapezoidal one in v, where ``t = centre + reach * sinh(v)``: it converges
geometrically, and follows an exponential tail for thousands of widths in a few nodes.

An integrand that changes at several places far apart gets adaptive Gauss–Legendre panels instead.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from ..support.arrays import Bools, Floats, Ints
from .blocks import slices

_NODES = 20
# Allowed to the last terms of a panel's series; the error of its integral is far less.
_TOLERANCE = 1e-10
_POWERS = 3.0 ** np.arange(1, 21)
_GRADED_STEPS = np.concatenate([-_POWERS[::-1], [0], _POWERS])
_MOST_PANELS_EACH = 2000
_PANELS_AT_ONCE = 800
_NEGLIGIBLE_LOG = 31.0
_WIDTHS_IN_REACH = 4.0
_STEP = 0.1
_FOR_SKEWNESS = 3.2
_FREE_NODES = 112
_OUTWARD = np.array([4, 6, 8.2, 10, 12.5, 17, 26, 45, 90, 220, 700, 2500, 12_000, 100_000, 1e7])
_PROBES = np.concatenate([-_OUTWARD[::-1], [0], _OUTWARD])
_PROBES_IN_V = np.arcsinh(_PROBES / _WIDTHS_IN_REACH)
# Errors allowed to the rules of twice and of three times the step; the full rule's is far less.
_COARSE_TOLERANCES = np.array([1e-8, 2e-5, 2e-5])
_ROUGH_TOLERANCE = 0.1
_MOST_NODES = 2**21
_NODES_WORTH_PANELS = 500
_NODES_WORTH_A_PASS = 500
_NODES_AT_ONCE = 2**14


@cache
def _panel_rule() -> tuple[Floats, Floats]:
    """Return nodes on [−1, 1], and columns that give the integral and the series' last terms."""
    nodes, weights = legendre.leggauss(_NODES)
    last_terms = np.linalg.inv(legendre.legvander(nodes, _NODES - 1))[-2:]
    return nodes, np.column_stack([weights, *last_terms])


def _first_panels(
    marks: Floats, centre: Floats, width: Floats, ends: Floats
) -> tuple[Ints, Floats]:
    """Return the owners and the edges (2, panels) of panels that grow away from every mark."""
    within = (ends[0] < marks) & (marks < ends[1])
    # Rounding the marks to multiples of 3 merges those that nearly coincide.
    marks = 3 * np.round(np.where(within, marks, centre) / 3).T
    edges = marks[..., None] + _GRADED_STEPS
    nearest = np.abs(edges[..., None] - marks[:, None, None]).min(axis=-1) >= np.abs(_GRADED_STEPS)
    around_peak = width[:, None] * _GRADED_STEPS
    edges = np.column_stack(
        [
            np.where(nearest, edges, centre[:, None, None]).reshape(centre.size, -1),
            centre[:, None] + around_peak * (np.abs(around_peak) < 3),
            *ends,
        ]
    )
    edges = np.sort(np.clip(edges, ends[0, :, None], ends[1, :, None]), axis=1)
    owner, cell = np.nonzero(np.diff(edges) > 0)
    return owner, np.array([edges[owner, cell], edges[owner, cell + 1]])


def _integrate_in_panels(
    integrands: Callable[[Floats, Ints], Floats],
    marks: Floats,
    centre: Floats,
    width: Floats,
    ends: Floats,
    added: Floats,
    noise: Floats,
) -> Floats:
    """Return the integrals (integrands, rows) between `ends` (2, rows).

    The integrands turn on a width of about 1 at `marks` (any, rows). The other arguments are those
    of `integrate`.
    """
    nodes, columns = _panel_rule()
    owner, (low, high) = _first_panels(marks, centre, width, ends)
    integrals = np.zeros(added.shape)
    while owner.size:
        if np.bincount(owner).max() > _MOST_PANELS_EACH:
            raise ArithmeticError("an integral did not converge")
        middle, half = (low + high) / 2, (high - low) / 2
        t = middle[:, None] + half[:, None] * nodes
        blocks = slices(owner.size, _PANELS_AT_ONCE)
        sums = np.concatenate([integrands(t[b], owner[b]) @ columns for b in blocks], axis=1)
        sums *= half[:, None]
        size = integrals.copy()
        np.add.at(size.T, owner, sums[..., 0].T)
        allowed = (np.abs(size) + added) * (_TOLERANCE + noise)
        done = (np.abs(sums[..., 1:]).max(axis=-1) <= allowed[:, owner]).all(axis=0)
        np.add.at(integrals.T, owner[done], sums[:, done, 0].T)
        owner = np.tile(owner[~done], 2)
        low, high = np.hstack([[low[~done], middle[~done]], [middle[~done], high[~done]]])
    return integrals


def find_peak(
    derivatives: Callable[[Floats], tuple[Floats, Floats]], start: Floats
) -> tuple[Floats, Floats]:
    """Return a point near a maximum of each log integrand, and a width on which it is smooth.

    `derivatives` gives the slope and minus the second derivative.
    """
    t, stride = start, 2.0
    low, high = np.full(t.shape, -np.inf), np.full(t.shape, np.inf)
    for _ in range(200):
        slope, curvature = derivatives(t)
        curvature = np.maximum(curvature, 1e-12)
        step = slope / curvature
        settled = (slope * step < 1) & (np.abs(step) < 0.7)
        if settled.all():
            # Singularities off the axis limit the step even where the function is flat.
            return t + step, 1 / np.sqrt(curvature + 2.5)
        low, high = np.where(slope > 0, t, low), np.where(slope > 0, high, t)
        moved = t + np.minimum(np.maximum(step, -stride), stride)
        overshot = (moved <= low) | (moved >= high)
        t = np.where(settled, t, np.where(overshot, (low + high) / 2, moved))
        stride *= 1.5
    raise ArithmeticError("the search for the peak of an integrand did not converge")


def _along_longer_axis(grid: Floats) -> Floats:
    """Lay a grid out so that NumPy's inner loops over it are long."""
    return np.asfortranarray(grid) if grid.shape[0] > grid.shape[1] else grid


def find_window(
    log_bounds: Callable[[Floats], Floats], centre: Floats, width: Floats, least: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the range of v outside which all integrands are negligible, and their largest logs.

    `log_bounds` maps t (rows, points) to (integrands, rows, points). The range reaches at least
    `least` to each side of the centre.
    """
    logs = log_bounds(_along_longer_axis(centre[:, None] + width[:, None] * _PROBES))
    largest = logs.max(axis=-1)
    matters = (logs >= largest[..., None] - _NEGLIGIBLE_LOG).any(axis=0)
    if matters[:, 0].any() or matters[:, -1].any():
        raise ArithmeticError("an integrand does not decay")
    first, from_last = matters.argmax(axis=1), matters[:, ::-1].argmax(axis=1)
    least = np.arcsinh(least / (_WIDTHS_IN_REACH * width))
    low, high = _PROBES_IN_V[first - 1], _PROBES_IN_V[-from_last]
    return np.minimum(low, -least), np.maximum(high, least), largest


@cache
def _rule(nodes: int) -> tuple[Floats, Floats]:
    """Return nodes on [0, 1], and columns that give the sum and the coarser rules' errors."""
    index = np.arange(nodes)
    third = 2 * np.pi * (index % 3) / 3
    columns = [np.ones(nodes), 1.0 - 2 * (index % 2), np.cos(third), np.sin(third)]
    return index / (nodes - 1), np.stack(columns, axis=1) / (nodes - 1)


def _next_pass(waiting: Ints, nodes: Ints) -> Ints:
    """Return the rows that need fewest nodes, and others while padding costs less than a pass."""
    rows = waiting[nodes[waiting].argsort(kind="stable")]
    if nodes[rows[-1]] * rows.size <= _NODES_WORTH_A_PASS:
        return rows
    needed = nodes[rows]
    padded = needed * np.arange(1, rows.size + 1)
    fits = (padded - needed.cumsum() <= _NODES_WORTH_A_PASS) & (padded <= _NODES_AT_ONCE)
    return rows[: max(1, np.count_nonzero(fits))]


def integrate(
    integrands: Callable[[Floats, Ints], Floats],
    centre: Floats,
    width: Floats,
    window: tuple[Floats, Floats],
    added: Floats,
    noise: Floats,
    rough: Bools | bool,
    marks: Callable[[Ints], Floats] | None = None,
) -> Floats:
    """Return the integrals (integrands, rows), adding nodes to a row until it has converged.

    `integrands` maps t (rows, nodes) and the rows' indices to (integrands, rows, nodes). An error
    is judged against the integral plus `added`; `noise` is the integrands' relative rounding error.
    `rough` rows get half the nodes, and about half the digits. `marks` gives, for some rows, the
    other places (any, rows) where the integrands turn; rows that need many nodes then get panels.
    """
    start, extent = window[0], window[1] - window[0]
    reach = _WIDTHS_IN_REACH * width
    # A long window means a skewed peak, whose steep side needs a finer step. And for a row or
    # two, spare nodes cost far less than a second pass.
    needed = np.maximum(extent / _STEP, _FOR_SKEWNESS * extent * extent) / (1 + rough)
    nodes = 4 * np.ceil(np.maximum(needed, _FREE_NODES / centre.size) / 4).astype(int)
    slack = noise + _ROUGH_TOLERANCE * rough
    integrals = np.empty(added.shape)
    waiting = np.arange(centre.size)
    most = _NODES_WORTH_PANELS if marks else _MOST_NODES
    while (waiting := waiting[(nodes[waiting] > 0) & (nodes[waiting] <= most)]).size:
        rows = _next_pass(waiting, nodes)
        count = nodes[rows[-1]]
        unit_nodes, columns = _rule(count) if count < 1000 else _rule.__wrapped__(count)
        v = _along_longer_axis(start[rows, None] + extent[rows, None] * unit_nodes)
        values = integrands(centre[rows, None] + reach[rows, None] * np.sinh(v), rows)
        sums = (values * np.cosh(v)) @ columns * (reach * extent)[rows, None]
        integrals[:, rows] = sums[..., 0]
        size = np.abs(sums[..., :1]) + added[:, rows, None]
        converged = np.abs(sums[..., 1:]) <= size * (_COARSE_TOLERANCES + slack[rows, None])
        nodes[rows] = np.where(converged.all(axis=(0, 2)), 0, count // 8 * 4 + count)
    if nodes.any():
        if not marks:
            raise ArithmeticError("an integral did not converge")
        rest = np.flatnonzero(nodes)
        ends = centre[rest] + reach[rest] * np.sinh(np.array(window)[:, rest])
        integrals[:, rest] = _integrate_in_panels(
            lambda t, rows: integrands(t, rest[rows]),
            marks(rest),
            centre[rest],
            width[rest],
            ends,
            added[:, rest],
            noise[rest],
        )
    return integrals
