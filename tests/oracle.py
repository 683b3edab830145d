"""Posterior tails and densities in multiple precision, sharing no code or formula with the package.

Each Beta density is the textbook one at 32 digits. Integrals are adaptive Gauss–Legendre sums, and
a tail is a double integral: no incomplete Beta function is called.
"""

import math
from functools import cache
from itertools import pairwise

import gmpy2
import mpmath
import numpy as np
from gmpy2 import exp, log, mpfr
from numpy.polynomial import legendre

mp = mpmath.mp.clone()
mp.dps = 32
_BITS = 110

_NODES, _WEIGHTS = legendre.leggauss(24)
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, 23))
_PARTIAL_SUMS = legendre.legvander(_NODES, 24) @ legendre.legint(_TO_SERIES, lbnd=-1)
_OUTWARD = [8, 24, 60, 150, 400, 1000, 2500, 6000, 15_000, 40_000, 100_000]
_FRAME = [0, *_OUTWARD, *(-s for s in _OUTWARD)]
# No panel resolves an integrand that grows by more than this factor, so it is halved untried.
_STEEPEST = 1e8


class Moving:
    """A Beta variable that runs from `start` to `stop` as expit(s + shift) runs from 0 to 1."""

    def __init__(self, a, b, start=0, stop=1, shift=0):
        self.a, self.b, self.start, self.shift = map(mpfr, (a, b, start, shift))
        self.stop = mpfr(stop)
        self.span, self.beyond = self.stop - self.start, 1 - self.stop
        self.log_beta = (
            gmpy2.lngamma(self.a) + gmpy2.lngamma(self.b) - gmpy2.lngamma(self.a + self.b)
        )

    def at(self, s):
        """Return the variable, its complement, its density and its speed."""
        odds = exp(s + self.shift)
        ahead = self.span / (1 + odds)
        behind = ahead * odds
        p, q = self.start + behind, self.beyond + ahead
        density = exp((self.a - 1) * log(p) + (self.b - 1) * log(q) - self.log_beta)
        return p, q, density, ahead * behind / self.span

    def marks(self):
        """Return values of s around the mass, so that no narrow peak is overlooked."""
        deviation = gmpy2.sqrt(1 / self.a + 1 / self.b)
        scores = (-24, -9, -3, 3, 9, 24) if deviation < 0.5 else (0,)
        values = (1 / (1 + self.b / self.a * exp(-k * deviation)) for k in scores)
        inside = [p for p in values if self.start < p < self.stop]
        # A variable with its peak outside the range has its mass where it moves fastest.
        logits = [log((p - self.start) / (self.stop - p)) for p in inside]
        logits += [0] if not inside and abs(self.shift) > 24 else []
        return [float(logit - self.shift) for logit in logits]


def _panels(integrands, marks, negligible):
    """Return each integrand's values (integrands, panels, nodes), scaled by the half-widths."""
    edges = sorted({*_FRAME, *marks})
    waiting, done = list(pairwise(edges))[::-1], []
    at_edge = cache(lambda s: [float(value) for value in integrands(mpfr(s))])
    while waiting:
        if len(waiting) > 100 or len(done) > 5000:
            raise ArithmeticError(f"the oracle does not converge near {waiting[-1]}")
        low, high = waiting.pop()
        half = (high - low) / 2
        ends = np.array([at_edge(low), at_edge(high)])
        if not any(low <= mark <= high for mark in marks) and np.max(ends) * half < negligible:
            continue
        least, most = np.sort(ends, axis=0)
        if not ((most / _STEEPEST > least) & (most * half / _STEEPEST > negligible)).any():
            middle, exact_half = (mpfr(low) + high) / 2, (mpfr(high) - low) / 2
            values = [integrands(middle + exact_half * x) for x in _NODES.tolist()]
            values = np.array(values, dtype=float).T * half
            error = np.abs(values @ _TO_SERIES[-3:].T).max(axis=1)
            if (error <= 1e-12 * values.max(axis=1) + negligible).all():
                done.append(values)
                continue
        waiting += [(low + half, high), (low, low + half)]
    return np.stack(done, axis=1) if done else np.zeros((len(ends[0]), 1, _NODES.size))


def _mass(a, b, start, stop, negligible):
    if start >= stop:
        return 0.0
    variable = Moving(a, b, start, stop)
    values = _panels(lambda s: [math.prod(variable.at(s)[2:])], variable.marks(), negligible)
    return float((values @ _WEIGHTS).sum())


def _compare(first, second, jacobian, negligible):
    """Return the chances that `first` is behind and ahead of `second`, and the density of a tie."""

    def integrands(s):
        (p1, q1, density1, speed1), (p2, _, density2, speed2) = first.at(s), second.at(s)
        return [
            density1 * speed1,
            density2 * speed2,
            density1 * density2 * speed2 * jacobian(p1, q1, p2),
        ]

    inner, outer, tie = _panels(integrands, first.marks() + second.marks(), negligible)
    (before1, after1), (before2, after2) = (
        (_mass(v.a, v.b, 0, v.start, negligible), _mass(v.a, v.b, v.stop, 1, negligible))
        for v in (first, second)
    )

    def accumulate(values):
        masses = values @ _WEIGHTS
        return np.append(0, masses[:-1].cumsum())[:, None] + values @ _PARTIAL_SUMS.T

    behind = before1 + accumulate(inner)
    ahead = after1 + accumulate(inner[::-1, ::-1])[::-1, ::-1]
    below, above, density = (
        (each @ _WEIGHTS).sum() for each in (outer * behind, outer * ahead, tie)
    )
    return below + after2, above + before2, density


def _one_variable(a, b, p, q, negligible):
    density = exp((a - 1) * log(p) + (b - 1) * log(q) - Moving(a, b).log_beta)
    return _mass(a, b, 0, p, negligible), _mass(b, a, 0, q, negligible), density


def _paired_ratio(both, first_only, second_only, x, negligible):
    """The ratio is 1 − W + Q/(1 − Q), for the independent shares W and Q below."""
    if x < 1:
        above, below, density = _paired_ratio(both, second_only, first_only, 1 / x, negligible)
        return below, above, density / x**2
    gained = Moving(first_only, both + second_only, 1 - 1 / x, x / (1 + x), log(1 + 1 / x))
    lost = Moving(second_only, both)
    below, above, density = _compare(gained, lost, lambda p, q, _: x * q**2, negligible)
    return below, above, density / x


def tails_and_density(kind, shapes, x, negligible=1e-18):
    """Return P(X < x), P(X > x) and the density at x, leaving out masses below `negligible`."""
    # Where 1 − x stands for a tiny x, or a range of 1/x² lies beside 1, that takes more digits.
    extra = {"paired-ratio": 2, "ratio": 0, "odds-ratio": 0}.get(kind, 1)
    with gmpy2.context(precision=_BITS + extra * max(abs(math.frexp(x)[1]) - 4, 0)):
        exact = [mpfr(float(shape)) for shape in shapes]
        return _tails_and_density(kind, exact, mpfr(float(x)), negligible)


def _tails_and_density(kind, shapes, x, negligible):
    mirrored = {"difference": (2, 3, 0, 1), "paired-difference": (0, 2, 1, 3)}
    if x < 0:
        swapped = [shapes[i] for i in mirrored[kind]]
        above, below, density = _tails_and_density(kind, swapped, -x, negligible)
        return below, above, density
    if kind == "proportion":
        found = _one_variable(*shapes, x, 1 - x, negligible)
    elif kind == "paired-odds-ratio":
        *tails, density = _one_variable(*shapes[1:3], x / (1 + x), 1 / (1 + x), negligible)
        found = *tails, density / (1 + x) ** 2
    elif kind.startswith("paired") and x == (kind == "paired-ratio"):
        found = *_one_variable(*shapes[1:3], mpfr(0.5), mpfr(0.5), negligible)[:2], np.nan
    elif kind == "paired-ratio":
        found = _paired_ratio(*shapes[:3], x, negligible)
    elif kind == "paired-difference":
        # The difference is S (1 − 2U), for the discordant share S and second_only's part U of it.
        both, first_only, second_only, neither = shapes
        share = Moving(first_only + second_only, both + neither, x, 1)
        part = Moving(second_only, first_only, 0, (1 - x) / 2, -log(x))
        found = _compare(share, part, lambda s, _, u: s / x, negligible)
    else:
        one, two = shapes[:2], shapes[2:]
        if kind == "difference":
            pair = Moving(*one, x, 1), Moving(*two, 0, 1 - x), lambda *_: 1
        elif kind == "ratio":
            pair = Moving(*one, 0, min(x, 1)), Moving(*two, 0, min(1 / x, 1)), lambda p, q, y: y
        else:
            pair = Moving(*one, shift=log(x)), Moving(*two), lambda p, q, _: p * q / x
        # A ratio's density is compared on the scale of its log.
        scale = 1 if kind == "difference" else x
        # At the null value the density may have a pole, whose integral is then left out.
        powers = {"difference": (0, shapes[::2], shapes[1::2]), "ratio": (1, shapes[1::2])}
        null, *ends = powers.get(kind, [None])
        is_pole = x == null and min(map(sum, ends)) <= 1
        weight = 0 if is_pole else scale
        *tails, density = _compare(*pair[:2], lambda *point: weight * pair[2](*point), negligible)
        found = *tails, np.inf if is_pole else density / scale
    return tuple(map(float, found))
