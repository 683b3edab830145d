"""The modes of a law, found from the sign of its slope on a grid."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ...numerics.roots import find_root
from ...support.arrays import Bools, Floats, Ints
from ..distributions.law import Law
from .quantiles import ROOT_DEGREE, quantiles, to_root

_SCORES = np.linspace(-5.0, 5.0, 21)
_TAIL_LOGITS = np.concatenate([np.linspace(-16, -3, 14), np.linspace(-2.6, 2.6, 21)])
_TAIL_LOGITS = np.concatenate([_TAIL_LOGITS, -_TAIL_LOGITS[:14]])
_BESIDE_NULL = np.array([-1e-17, 1e-17])
# A bump with less mass than this, as of a component of tiny weight, is not counted as a mode.
_LEAST_MASS = 1e-6
_SHALLOW_DIP = 0.2


def mode_at_end(law: Law) -> Bools:
    """Return where (2, size) the density does not vanish at an end.

    The density of a unimodal law that is not a mixture then peaks there.
    """
    return law.end_orders() <= 1


def _grid_points(part: Law, rows: Ints) -> Floats:
    """Return coordinates (rows, points) that resolve the density of one component."""
    scores = np.tile(_SCORES, rows.size)
    grids = part.guess(scores, np.repeat(rows, _SCORES.size)).reshape(rows.size, -1)
    if (hard := np.flatnonzero(~part.guesses_well()[rows])).size:
        grids = np.pad(grids, [(0, 0), (0, _TAIL_LOGITS.size - _SCORES.size)], "edge")
        logits = np.tile(_TAIL_LOGITS, hard.size)
        repeated = np.repeat(rows[hard], _TAIL_LOGITS.size)
        found = quantiles(part, repeated, special.expit(logits), special.expit(-logits))
        grids[hard] = found.reshape(hard.size, -1)
    return grids


class Scan(NamedTuple):
    """The direction of the density at sorted coordinates (rows, points), both ends included."""

    z: Floats
    rising: Bools

    @property
    def peaks(self) -> Ints:
        return (self.rising[:, :-1] & ~self.rising[:, 1:]).sum(axis=1)

    @property
    def peak_at_end(self) -> Bools:
        """Whether the density peaks at each end (2, rows)."""
        return np.array([~self.rising[:, 1], self.rising[:, -2]])


def _thinned(grids: Floats) -> Floats:
    """Drop the grid points (components, rows, points) where another component's grid is finer.

    A dropped point is replaced by a copy of one that stays, so that the shape is unchanged.
    """
    grids = np.sort(grids)
    spacing, covered = np.gradient(grids, axis=2), np.zeros(grids.shape, dtype=bool)
    for other in grids:
        gaps = np.diff(other, prepend=-np.inf, append=np.inf)
        cell = (grids[..., None] > other[:, None]).sum(axis=-1)
        finer = np.take_along_axis(gaps[None], cell, axis=2) < spacing
        covered |= finer & (grids != other)
    return np.where(covered, grids.min(axis=(0, 2))[:, None], grids)


def scan(law: Law, rows: Ints) -> Scan:
    """Evaluate the sign of the slope on a grid that covers every component's mass."""
    farthest = law.farthest
    grids = [np.clip(_grid_points(part, rows), -farthest, farthest) for part in law.parts()]
    if len(grids) > 1 and all(part.is_unimodal()[rows].all() for part in law.parts()):
        grids = list(_thinned(np.array(grids)))
    grids.append(np.broadcast_to(_BESIDE_NULL, (rows.size, 2)))
    z = np.sort(np.concatenate(grids, axis=1), axis=1)
    fresh = np.diff(z, prepend=-np.inf) > 0
    slope = law.at(z[fresh], rows[np.nonzero(fresh)[0]], tails=False).slope
    slope = slope[fresh.cumsum() - 1].reshape(z.shape)
    # A slope within rounding error of 0 takes the sign of the one before it.
    decided = np.abs(slope) > 1e-9
    latest = np.maximum.accumulate(decided * np.arange(z.shape[1]), axis=1)
    latest = np.maximum(latest, decided.argmax(axis=1)[:, None])
    rising = np.take_along_axis(slope > 0, latest, axis=1)

    orders = law.end_orders()[:, rows]
    from_start = np.where(orders[0] == 1, rising[:, 0], orders[0] > 1)
    into_end = np.where(orders[1] == 1, rising[:, -1], orders[1] < 1)
    ends = np.broadcast_to([farthest, np.inf], (rows.size, 2))
    always = np.ones(rows.size, dtype=bool)
    return Scan(
        np.concatenate([-ends[:, ::-1], z, ends], axis=1),
        np.column_stack([always, from_start, rising, into_end, ~always]),
    )


def _refine(
    law: Law, rows: Ints, low: Floats, high: Floats, is_peak: Bools, slack: float = 0.0
) -> Floats:
    """Return the turning point within each finite bracket."""

    # In this unit a slope bounds how far the log density still is from its turn.
    unit = np.where(is_peak, -1, 1) * (np.minimum(high - low, 1e3) if slack else 1)

    def past(root: Floats, among: Ints) -> Floats:
        slope = law.at(root**ROOT_DEGREE, rows[among], tails=False).slope
        return np.arcsinh(slope * unit[among])

    # A pole or a cusp at 0 is found by looking just beside it, where a root search would be slow.
    low, high, beside = to_root(low), to_root(high), to_root(_BESIDE_NULL)
    if (around := np.flatnonzero((low < 0) & (high > 0))).size:
        before, after = past(np.repeat(beside, around.size), np.tile(around, 2)).reshape(2, -1) > 0
        low[around] = np.where(before, low[around], np.where(after, 0.0, beside[1]))
        high[around] = np.where(before, beside[0], np.where(after, 0.0, high[around]))
    root = find_root(past, low, high, relative=1e-14, residual=slack, at_ends=(-1e3, 1e3))
    return root**ROOT_DEGREE


class TurningPoints(NamedTuple):
    """Peaks and troughs in order, for several rows laid end to end. An end can be a peak."""

    #: Positions among the rows that were asked for.
    owner: Ints
    z: Floats
    is_peak: Bools
    below: Floats
    #: NaN at an end.
    log_density: Floats

    def of(self, kept: Bools) -> "TurningPoints":
        """Return the points of these rows alone."""
        points = TurningPoints._make(each[kept[self.owner]] for each in self)
        return points._replace(owner=(kept.cumsum() - 1)[points.owner])


def turning_points(
    law: Law, rows: Ints, scanned: Scan | None = None, slack: float = 0.0
) -> TurningPoints:
    """Return every peak and trough that a scan finds, with this slack in the log density."""
    grid, rising = scanned or scan(law, rows)
    owner, cell = np.nonzero(rising[:, :-1] != rising[:, 1:])
    low, high, is_peak = grid[owner, cell], grid[owner, cell + 1], rising[owner, cell]
    z = np.where(np.isinf(low), low, high)
    below, log_density = (z > 0).astype(float), np.full(z.size, np.nan)
    if (inside := np.isfinite(z)).any():
        brackets = low[inside], high[inside]
        z[inside] = _refine(law, rows[owner[inside]], *brackets, is_peak[inside], slack)
        log_density[inside], _, below[inside], _ = law.at(z[inside], rows[owner[inside]])
    return TurningPoints(owner, z, is_peak, below, log_density)


def peak_masses(points: TurningPoints) -> Floats:
    """Return the mass between the troughs beside each turning point that is a peak, else 0."""
    same_row = points.owner[1:] == points.owner[:-1]
    before = np.concatenate([[0.0], np.where(same_row, points.below[:-1], 0.0)])
    after = np.concatenate([np.where(same_row, points.below[1:], 1.0), [1.0]])
    return np.where(points.is_peak, after - before, 0.0)


def count_modes(points: TurningPoints, dips_at_null: bool) -> Ints:
    """Return the number of peaks in each row that hold enough mass to matter.

    With `dips_at_null`, two peaks that only a shallow dip at no effect separates count as one.
    """
    owner, z, _, _, heights = points
    counts = peak_masses(points) > _LEAST_MASS
    if dips_at_null:
        shallow = np.minimum(heights[:-2], heights[2:]) - heights[1:-1] < _SHALLOW_DIP
        counts[2:] &= ~(shallow & counts[:-2] & (owner[:-2] == owner[2:]) & (z[:-2] * z[2:] < 0))
    return np.bincount(owner, counts).astype(int)


def modes(law: Law) -> tuple[Floats, Bools]:
    """Return the coordinate of each row's highest peak, and which rows have several."""
    z, several = np.zeros(law.size), np.zeros(law.size, dtype=bool)
    unimodal, (first, last) = law.is_unimodal(), mode_at_end(law)
    z[first & ~last], z[last & ~first] = -np.inf, np.inf
    # A plateau peaks at 0, as does a flat density by convention.
    rows = np.flatnonzero(unimodal & ~first & ~last & ~law.has_plateau())
    if rows.size:
        low, high = law.around_mode(rows)
        z[rows] = _refine(law, rows, low, high, np.ones(rows.size, dtype=bool))
    rows = np.flatnonzero(~unimodal)
    if rows.size:
        points = turning_points(law, rows)
        heights = law.log_density(points.z, rows[points.owner])
        order = np.lexsort((peak_masses(points), heights, points.is_peak, points.owner))
        z[rows] = points.z[order[np.cumsum(np.bincount(points.owner)) - 1]]
        several[rows] = count_modes(points, law.dips_at_null) > 1
    return z, several
