"""One study's far tails, each from the sum tilted by ``exp(θ x)`` until its mean is near the point.

The tail is Chernoff's bound times an integral that is not small, so it keeps its digits. Tilts are
found by bisection from a fixed start: nearby points share one, whatever else was asked.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ...support.arrays import Floats, Ints
from .integral import Integral, Tilted
from .terms import Found, StratumTerms

# θ is sinh(rung) over the standard deviation.
_TOP_RUNG = 96.0
_FINEST_RUNG = 1e-13
# Between two tilts whose θ and mean differ by this product, the better loses at most a quarter of
# it from the log of the best bound.
_WIDEST_GAP = 24.0
_UNTILTED_DOWN_TO = -7.0
_UNDERFLOW = -820.0


class Inversion:
    """The distribution of one study's sum anywhere, with the work kept for the next call."""

    def __init__(self, terms: StratumTerms) -> None:
        self._tilted = lru_cache(256)(lambda theta, anchor: Tilted.of(terms, theta, anchor))
        self._integral = lru_cache(32)(Integral)

    def _tilts(self, anchor: float, x: Floats, exact: bool) -> Iterator[tuple[Tilted, Ints]]:
        """Yield each tilt that is needed, with the points that it serves."""
        plain = self._tilted(0.0, anchor)
        waiting = [
            (0.0, s * _TOP_RUNG, np.flatnonzero((x > plain.mean) == (s > 0))) for s in (-1, 1)
        ]

        def at_rung(rung: float) -> Tilted:
            return self._tilted(float(np.sinh(rung)) / plain.deviation, anchor)

        while waiting:
            inner, outer, points = waiting.pop()
            if not points.size:
                continue
            near, far = at_rung(inner), at_rung(outer)
            bounds = near.log_bound(x[points]), far.log_bound(x[points])
            gap = (far.theta - near.theta) * (far.mean - near.mean)
            if not exact and bounds[0].max() < _UNDERFLOW:
                yield near, points
            elif gap <= _WIDEST_GAP or abs(outer - inner) < _FINEST_RUNG:
                central = np.minimum(*bounds) > _UNTILTED_DOWN_TO
                yield plain, points[central]
                yield near, points[~central & (bounds[0] <= bounds[1])]
                yield far, points[~central & (bounds[0] > bounds[1])]
            else:
                middle = (inner + outer) / 2
                beyond = (x[points] > at_rung(middle).mean) == (outer > 0)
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
            # The kernel has a double pole at θ = 0. A skewed sum bears only a slight tilt.
            tilted = self._tilted((0.02 if upper else -0.02) / plain.deviation, 0.0)
        return float(self._integral(tilted).at(zero).overshoot[0])
