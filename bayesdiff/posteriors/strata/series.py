"""The Fourier series of the weighted difference, over a period that holds all but 1e-15 of it.

This is Gil-Pelaez's (1951) inversion integral by the trapezoidal rule, as in Davies (1973).
"""

from functools import cache, reduce

import numpy as np
from scipy import special

from ...numerics.beta_contour import harmonics, powers
from ...numerics.blocks import slices
from ...numerics.filon import Complexes
from ...support.arrays import Bools, Floats, Ints, distinct_rows
from .terms import Found, StratumTerms, envelope

_DEPTH = 36.0
_FEWEST, _MOST = 32, 4096
_NUMBERS_AT_ONCE = 2**21
_RULES_AT_ONCE = 64
_TINY = 1e-300
# If the last harmonic is larger than this, the search for modes could miss one.
_LAST_HARMONIC_FOR_MODES = 1e-4


def _coefficients(terms: StratumTerms, step: float, count: int) -> Complexes:
    """Return the characteristic function (studies, count) of the sum less its mean."""
    steps = np.broadcast_to(step * terms.weights, terms.a.shape)
    columns = [each.ravel() for each in (terms.a, terms.b, steps)]
    # The studies of a simulation have most of their terms in common.
    first, which = distinct_rows(*columns)
    a, b, distinct_steps = (column[first] for column in columns)
    blocks = slices(first.size, _RULES_AT_ONCE)
    table = np.concatenate([harmonics(a[s], b[s], distinct_steps[s], count) for s in blocks])
    which = which.reshape(terms.a.shape)
    if terms.a.shape[-1] == 1:
        return reduce(np.multiply, (table[each] for each in which[..., 0].T))
    factors, turn = table[which], np.exp(1j * steps * terms.component_offsets()).ravel()
    factors *= powers(turn, count + 1)[:, 1:].reshape(factors.shape)
    factors *= np.exp(terms.log_shares)[..., None]
    return factors.sum(axis=2).prod(axis=1)


@cache
def _multipliers(count: int) -> Complexes:
    """Return the factors (count, 6) of the harmonics in each sum.

    The first four, k, 1, 1/k and 1/k², give the slope, the density, a tail and the mean excess. The
    longest series may not have converged, so it is tapered by a smooth filter, which restores fast
    convergence away from the density's singular points (Gottlieb and Shu 1997). The last two
    columns give the change in the density and the tail from a filter half as long: their errors.
    """
    k = np.arange(1.0, count + 1)[:, None]
    taper, shorter = special.erfc(13 * (np.array([k, 2 * k]) / count - 0.6)) / 2
    sums = k ** [1, 0, -1, -2] * (taper if count == _MOST else 1)
    return np.hstack([sums, (taper - shorter) * k ** [0, -1]]).astype(complex)


class Series:
    """The series of several studies, each as long as it needs up to a limit."""

    def __init__(self, terms: StratumTerms, deviation: Floats) -> None:
        self.anchor = np.round(terms.mean(0.0))
        self.mean, self.reach = terms.mean(self.anchor), terms.tail_distances(_DEPTH)
        # Periods are powers of √2, so that studies can share their terms' coefficients.
        self.period = 2 ** (np.ceil(2 * np.log2(self.reach.sum(axis=0))) / 2)
        self.count = np.full(deviation.size, _FEWEST)
        self.last_harmonic, waiting = np.empty(deviation.size), np.arange(deviation.size)
        while waiting.size:
            some, count = terms.take(waiting), self.count[waiting]
            fastest = 2 * np.pi * count / self.period[waiting]
            self.last_harmonic[waiting] = last = envelope(some, some.variances(), fastest)
            # A short series costs little, so it gets a tighter tolerance and serves farther out.
            enough = last * fastest * deviation[waiting] < 1e-14 * (count / 16) ** 2
            waiting = waiting[~enough & (count < _MOST)]
            self.count[waiting] *= 2
        self.rounding = 1e-14 + 3e-16 * np.sqrt(np.minimum(terms.a, terms.b).max(axis=(1, 2)))
        self.deviation = deviation

        self.coefficients: dict[int, Complexes] = {}
        self.place = np.empty(deviation.size, dtype=int)
        for count in np.unique(self.count).tolist():
            rows = np.flatnonzero(self.count == count)
            self.place[rows] = np.arange(rows.size)
            table = self.coefficients[count] = np.empty((rows.size, count), dtype=complex)
            for period in np.unique(self.period[rows]):
                alike = rows[self.period[rows] == period]
                for block in slices(alike.size, _NUMBERS_AT_ONCE // (count * terms.a[0].size) + 1):
                    some = terms.take(alike[block])
                    table[self.place[alike[block]]] = _coefficients(some, 2 * np.pi / period, count)

    def _sums(self, y: Floats, rows: Ints) -> Complexes:
        """Return the series at distances from the mean, under each of the `_multipliers`."""
        sums, turn = np.empty((y.size, 6), complex), np.exp(-2j * np.pi * y / self.period[rows])
        for count, table in self.coefficients.items():
            if not (points := np.flatnonzero(self.count[rows] == count)).size:
                continue
            kernels = _multipliers(count)
            for block in slices(points.size, _NUMBERS_AT_ONCE // (8 * count)):
                some = points[block]
                sums[some] = (table[self.place[rows[some]]] * powers(turn[some], count)) @ kernels
        return sums.T * turn

    def at(self, anchor: Floats, offset: Floats, rows: Ints) -> Found:
        y, period = (anchor - self.anchor[rows]) + offset - self.mean[rows], self.period[rows]
        rising, plain, once, twice, *changes = self._sums(y, rows)
        density = np.maximum(1 + 2 * plain.real, 1e-100)
        surplus = y / period - once.imag / np.pi
        tail, upper = 0.5 - np.abs(surplus), surplus > 0
        distance = period / 6 + (y**2 + self.deviation[rows] ** 2) / period
        distance -= period * twice.real / np.pi**2
        last, rounding = self.last_harmonic[rows], self.rounding[rows]
        density_error, tail_error = np.where(
            self.count[rows] == _MOST, np.abs(changes), [last * self.count[rows], last]
        )
        inside = (-self.reach[0, rows] < y) & (y < self.reach[1, rows])
        return Found(
            np.log(density / period),
            4 * np.pi / period * rising.imag / density,
            tail,
            upper,
            (distance - np.where(upper, y, -y)) / 2,
            np.where(inside, (2 * density_error + 10 * rounding) / density, np.inf),
            np.where(inside, (tail_error + rounding) / np.maximum(tail, _TINY), np.inf),
        )

    def has_one_peak(self, rows: Ints) -> Bools:
        """Return where the slope, on a grid finer than the last harmonic, falls through 0 once."""
        found = np.zeros(rows.size, dtype=bool)
        for count, table in self.coefficients.items():
            k = np.arange(1, count + 1)
            for position in np.flatnonzero(self.count[rows] == count):
                row = rows[position]
                start = np.exp(2j * np.pi * k * self.reach[0, row] / self.period[row])
                terms = 1j * k * (table[self.place[row]] * start).conj()
                if count == _MOST:
                    # A Gaussian filter removes Gibbs oscillations, and cannot add a mode.
                    terms *= np.exp(-25 * (k / count) ** 2)
                slope = np.fft.irfft(np.append(0, terms), 4 * count)
                rising = slope[np.abs(slope) > 1e-7 * np.abs(slope).max()] > 0
                found[position] = np.count_nonzero(rising[:-1] != rising[1:]) == 1
        return found & (self.last_harmonic[rows] < _LAST_HARMONIC_FOR_MODES)
