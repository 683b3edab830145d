"""The difference of two independent Beta variables."""

from functools import cached_property

import numpy as np
from scipy import special

from ...numerics.beta import log_lower_tail, log_overlap
from ...support.arrays import Bools, Floats, Ints
from .cumulants import NEGATED, beta_cumulants, over
from .curve import Terms
from .law import NEAREST, Local
from .sketch import SMALLEST_SHAPE, SMALLEST_TAIL, sketch
from .two_variable import SignedLaw, TwoSampleLaw, signed_logs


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
        sketched = rough & self._can_sketch[rows]
        if not sketched.any():
            return super().at(z, rows, tails, rough)
        d = self.scale.to_value(z[sketched])
        density, derivative, below = sketch(self.parameters[:, rows[sketched]], d)
        density = np.maximum(density, 1e-200)
        local = np.empty((4, z.size))
        local[:, sketched] = (
            np.log(density),
            derivative / density * (1 - d * d) / 2,
            below,
            1 - below,
        )
        sketched[sketched] = np.minimum(below, 1 - below) > SMALLEST_TAIL
        if not sketched.all():
            rest = ~sketched
            local[:, rest] = super().at(z[rest], rows[rest], tails, (rough & rest)[rest])
        return Local(*local)

    @cached_property
    def _can_sketch(self) -> Bools:
        return self.parameters.min(axis=0) >= SMALLEST_SHAPE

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
        # give a mode at 0 if they lean the same way, and at an end if they lean apart steeply.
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
