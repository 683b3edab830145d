"""Integrals of functions that turn at a few places far apart, by adaptive Gauss–Legendre panels."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from ..support.arrays import Floats, Ints
from .blocks import slices

_NODES = 20
# Allowed to the last terms of a panel's series; the error of its integral is far less.
_TOLERANCE = 1e-10
_OUTWARD = 3.0 ** np.arange(1, 21)
_LADDER = np.concatenate([-_OUTWARD[::-1], [0], _OUTWARD])
_MOST_PANELS_EACH = 2000
_PANELS_AT_ONCE = 800


@cache
def _rule() -> tuple[Floats, Floats]:
    """Return nodes on [−1, 1], and columns that give the integral and the series' last terms."""
    nodes, weights = legendre.leggauss(_NODES)
    last_terms = np.linalg.inv(legendre.legvander(nodes, _NODES - 1))[-2:]
    return nodes, np.column_stack([weights, *last_terms])


def _first_panels(
    marks: Floats, centre: Floats, width: Floats, ends: Floats
) -> tuple[Ints, Floats]:
    """Return the owners and the edges (2, panels) of panels that grow away from every mark."""
    within = (ends[0] < marks) & (marks < ends[1])
    # On a lattice, marks that nearly coincide become one.
    marks = 3 * np.round(np.where(within, marks, centre) / 3).T
    edges = marks[..., None] + _LADDER
    nearest = np.abs(edges[..., None] - marks[:, None, None]).min(axis=-1) >= np.abs(_LADDER)
    around_peak = width[:, None] * _LADDER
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


def integrate_in_panels(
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
    of `quadrature.integrate`.
    """
    nodes, columns = _rule()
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
