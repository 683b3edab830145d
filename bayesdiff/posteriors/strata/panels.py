"""One study's characteristic function on a range of frequencies, as waves of smooth amplitude.

At a high frequency a Beta variable's function is two waves, one from each end of its range. The
sum's is then a wave from each *corner*, a choice of ends, and few corners matter. With the waves'
phases taken out, one polynomial spans a fourfold range of frequencies, however high.
"""

from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...numerics.beta_contour import Contour
from ...numerics.filon import Complexes
from ...support.arrays import Floats, Ints

# Corners are added up in whole multiples of the least float, so that those that meet do so exactly.
_UNIT = 2**1074
_MOST_CORNERS = 400
_NEGLIGIBLE = 1e-17


class Waves(NamedTuple):
    """The function is the sum of ``amplitudes * exp(i t (corners + shift))``."""

    corners: Floats
    shift: float
    #: (corners, frequencies)
    amplitudes: Complexes
    #: A bound on what corners that were too many would have added.
    lost: float


class Spectrum:
    """The nodes of each term's rule, scaled by the term's weight."""

    def __init__(self, rule: Contour, shares: Floats, weights: Floats, origins: Ints) -> None:
        self.term = rule.owner // shares.shape[1]
        self.mass, self.weights = rule.mass * shares.ravel()[rule.owner], weights
        self.from_ends = weights[self.term] * np.array([rule.u, -rule.rest])
        self.high, self.middle = rule.u.real > 0.5, np.abs(rule.u.real - 0.5) < 1 / 6
        self.rise = np.where(self.high, self.from_ends[1].imag, self.from_ends[0].imag)
        self.ends = [
            [int(Fraction(weight) * _UNIT) * (end - origin) for end in (0, 1)]
            for weight, origin in zip(weights.tolist(), origins.tolist(), strict=True)
        ]

    def _by_term(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.term, values, self.weights.size), dtype=float)

    def _sizes(self, frequency: float) -> Floats:
        return np.abs(self.mass) * np.exp(-frequency * self.rise)

    def bound(self, frequency: float) -> float:
        """Return a bound on the function's modulus from this frequency on."""
        return float(np.minimum(self._by_term(self._sizes(frequency)), 1).prod())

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
        if start * np.abs(shifts).sum() < 10 < start * self.weights.max():
            shifts[:] = 0
        values = self.mass[nodes, None] * np.exp(1j * (offsets - shifts[term])[:, None] * t)
        # Each term's nodes run from one end to the other, once for each component.
        firsts = np.flatnonzero(np.diff(2 * term + end, prepend=-1))
        parts = np.zeros((whole.size, 2, t.size), dtype=complex)
        np.add.at(parts, (term[firsts], end[firsts]), np.add.reduceat(values, firsts))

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
        places = np.array([corner / _UNIT for corner in found])
        return Waves(places, float(shifts.sum()), np.array(list(found.values())), lost)
