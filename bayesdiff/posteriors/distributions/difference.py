"""The difference of two independent Beta variables."""

from functools import cached_property

import numpy as np
from numpy.polynomial import hermite_e
from scipy import special

from ...numerics.beta import log_lower_tail, log_overlap
from ...numerics.gauss_rules import unit_rule
from ...support.arrays import Bools, Floats, Ints
from .cumulants import NEGATED, beta_cumulants, over
from .curve import SignedLaw, Terms, TwoSampleLaw, signed_logs
from .law import NEAREST, Local

# With smaller shapes, a pole spoils a fixed rule.
_SMALLEST_SHAPE = 0.5
# With smaller shapes, the rule must start at the end of a density.
_BELL_SHAPE = 4.0
# A smaller tail comes from beyond the rule's nodes.
_SMALLEST_TAIL = 1e-6

_NODES, _WEIGHTS = (column[:, None] for column in hermite_e.hermegauss(22))
_LOG_WEIGHTS = np.log(_WEIGHTS) + _NODES**2 / 2
_AHEAD, _BEHIND, _SHARES = (column[:, None] for column in unit_rule(24, True, True))


def _rough_local(parameters: Floats, d: Floats) -> Floats:
    """Return the density of p1 − p2 at `d`, its derivative and the lower tail.

    They are averages over the narrower variable by a short fixed rule, which is accurate enough
    for the early steps of Newton's method but not for the last.
    """
    a, b = parameters[::2], parameters[1::2]
    variance = a * b / (a + b) ** 3
    # The difference is also (1 − p2) − (1 − p1).
    shapes = np.where(variance[0] >= variance[1], parameters, parameters[::-1])
    found, is_bell = np.empty((3, d.size)), shapes.min(axis=0) >= _BELL_SHAPE
    for rule, rows in ((_around_peak, is_bell), (_between_ends, ~is_bell)):
        if rows.any():
            found[:, rows] = rule(shapes[:, rows], d[rows])
    return found


def _density(a: Floats, b: Floats, p: Floats, q: Floats) -> Floats:
    logs = (a - 1) * np.log(p) + (b - 1) * np.log(q) - special.betaln(a, b)
    # In an empty range p and q are no complements, and only the weight of 0 matters.
    return np.exp(np.minimum(logs, 100.0))


def _around_peak(shapes: Floats, d: Floats) -> Floats:
    """Use Gauss–Hermite quadrature in the logit of p2."""
    a1, b1, a2, b2 = shapes
    offset, total = _NODES * np.sqrt(1 / a2 + 1 / b2), a2 + b2
    growth = np.exp(offset)
    scale = (b2 + a2 * growth) / total
    weights = np.exp(_LOG_WEIGHTS + a2 * offset - total * np.log(scale))
    weights /= np.add.reduce(weights)
    p = np.minimum(np.maximum(d + a2 / total * growth / scale, 1e-16), 1 - 1e-16)
    q = 1 - p
    density = _density(a1, b1, p, q)
    terms = [density, density * ((a1 - 1) / p - (b1 - 1) / q), special.betainc(a1, b1, p)]
    return np.add.reduce(weights * terms, axis=1)


def _between_ends(shapes: Floats, d: Floats) -> Floats:
    """Use Gauss–Legendre quadrature over the range of p2 in which both variables have mass."""
    a1, b1, a2, b2 = shapes
    # In the arcsine of its root, a proportion has the deviation 1 / (2 sqrt(a + b)).
    angles = np.arctan(np.sqrt(a2 / b2)) + [[-2.8], [2.8]] / np.sqrt(a2 + b2)
    low, high = np.sin(np.minimum(np.maximum(angles, 0), np.pi / 2)) ** 2
    # The integral for the derivative may diverge, so a difference quotient is used.
    step = 1e-5 * (high - low)
    both = np.array([[d], [d + step]])
    start, stop = np.maximum(low, -both), np.minimum(high, 1 - both)
    span = np.maximum(stop - start, 0)
    ahead, behind = span * _AHEAD + 1e-100, span * _BEHIND + 1e-100
    p1, q1, p2, q2 = np.minimum([start + both, 1 - both - stop, start, 1 - stop], 1)
    p1 = np.minimum(p1 + ahead, 1)
    weights = span * _SHARES * _density(a2, b2, p2 + ahead, q2 + behind)
    density, next_density = np.add.reduce(weights * _density(a1, b1, p1, q1 + behind), axis=1)
    below = np.add.reduce(weights[0] * special.betainc(a1, b1, p1[0]))
    below += special.betainc(b2, a2, np.maximum(d, 0))
    return np.array([density, (next_density - density) / step, below])


class Difference(SignedLaw, TwoSampleLaw):
    """p1 − p2, whose density at d is the integral of ``f1(y + d) f2(y)`` over y.

    With ``y = (1 − d) expit(t)``, both p1 and 1 − p2 have the odds ``(d + exp(±t)) / (1 − d)``.
    """

    def curve(self, z: Floats, parameters: Floats) -> tuple[Floats, Floats, Terms, Terms]:
        log_d, log_rest, d_rate, rest_rate = signed_logs(z)
        both = np.ones((2, 1))
        logs, rates = (
            Terms(both * (d - rest), both * -rest, both * 0 * d, -3 * rest)
            for d, rest in ((log_d, log_rest), (d_rate, rest_rate))
        )
        return parameters[::3], parameters[1:3], logs, rates

    def at(self, z: Floats, rows: Ints, tails: bool = True, rough: Bools | bool = False) -> Local:
        quick = rough & self._suits_fixed_rule[rows]
        if not quick.any():
            return super().at(z, rows, tails, rough)
        d = self.scale.to_value(z[quick])
        density, derivative, below = _rough_local(self.parameters[:, rows[quick]], d)
        density = np.maximum(density, 1e-200)
        local = np.empty((4, z.size))
        local[:, quick] = (
            np.log(density),
            derivative / density * (1 - d * d) / 2,
            below,
            1 - below,
        )
        quick[quick] = np.minimum(below, 1 - below) > _SMALLEST_TAIL
        if not quick.all():
            rest = ~quick
            local[:, rest] = super().at(z[rest], rows[rest], tails, (rough & rest)[rest])
        return Local(*local)

    @cached_property
    def _suits_fixed_rule(self) -> Bools:
        return self.parameters.min(axis=0) >= _SMALLEST_SHAPE

    def middle(self, parameters: Floats) -> Floats:
        a1, b1, a2, b2 = parameters
        return np.log((2 * a1 * b2 + a1 * a2 + b1 * b2) / (2 * a2 * b1 + a1 * a2 + b1 * b2))

    def cumulants(self, parameters: Floats) -> Floats:
        each = beta_cumulants(parameters[::2], parameters[1::2])
        return each[:, 0] + NEGATED * each[:, 1]

    def of_logits(self, first: Floats, second: Floats) -> Floats:
        p1, q1, p2, q2 = special.expit([first, -first, second, -second])
        return p1 * q2 - p2 * q1

    def end_orders(self) -> Floats:
        a1, b1, a2, b2 = self.parameters
        return np.array([a1 + b2, b1 + a2])

    def is_unimodal(self) -> Bools:
        # A log-concave density keeps a unimodal one unimodal (Ibragimov 1956). Two monotone ones
        # give a mode at 0 if both rise or both fall, and at an end if they differ and are steep.
        a1, b1, a2, b2 = self.parameters
        small = self.parameters < 1
        u_shaped = (small[0] & small[1]) | (small[2] & small[3])
        gently_apart = (small[0] & small[3] & (a1 + b2 > 1)) | (small[1] & small[2] & (b1 + a2 > 1))
        return ~u_shaped & ~gently_apart

    def log_density_at_null(self) -> Floats:
        a1, b1, a2, b2 = self.parameters
        total = a1 + b1 + a2 + b2
        finite = (a1 + a2 > 1) & (b1 + b2 > 1)
        ratio = over((total - 1) * (total - 2), (a1 + a2 - 1) * (b1 + b2 - 1) * finite)
        return log_overlap(a1, b1, a2, b2) + np.log(ratio)

    def has_plateau(self) -> Bools:
        uniform = self.parameters == 1
        return (uniform[0] & uniform[1]) | (uniform[2] & uniform[3])

    def height(self, z: Floats, rows: Ints) -> Floats:
        # Against a uniform group the density is one tail of the other group, and may be within
        # 1e-100 of 1 across the whole interval. Its logit still tells the two limits apart.
        heights, flat = np.empty(z.size), self.has_plateau()[rows]
        if not flat.all():
            heights[~flat] = super().height(z[~flat], rows[~flat])
        a1, b1, a2, b2 = self.parameters[:, rows[flat]]
        shapes = np.where((a1 == 1) & (b1 == 1), [b2, a2], [a1, b1])
        a, b = np.where(z[flat] > 0, shapes[::-1], shapes)
        log_d, log_rest, _, _ = signed_logs(np.maximum(np.abs(z[flat]), NEAREST))
        logit = log_rest - log_d
        heights[flat] = log_lower_tail(a, b, logit) - log_lower_tail(b, a, -logit)
        return heights
