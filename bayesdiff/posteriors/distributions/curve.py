"""The density and the tails of any contrast of two independent Beta variables, as one integral.

The points at which a contrast has a given value form a curve in the unit square. For each contrast
here, that curve can be written with one parameter t as

    odds(V1) = floor1 + gain1 * exp(t),    odds(V2) = floor2 + gain2 * exp(-t),

where V1 and V2 are the two variables or their complements, and the contrast is larger on the side
where both are larger. With g the density of a variable's logit, the contrast's density is

    factor * integral of the product over both of g * (1 + bend * exp(±t)) / odds,

and a tail is the integral of one variable's density times the other's tail. Both integrands are
analytic in a strip about the real line, whatever the shapes. Arrays here have a first axis for the
two variables.
"""

from abc import abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ...numerics.beta import LogitBeta, log_overlap, lower_tail, softplus
from ...numerics.blocks import slices
from ...numerics.quadrature import find_peak, find_window, integrate
from ...support.arrays import Bools, Floats, Ints
from .cumulants import cornish_fisher
from .law import NEAREST, SIGNED, TINY_SHAPE, Law, Local, draw_logit

#: Stands for the log of a floor or a bend of zero, and keeps differences of logs finite.
LOG_ZERO = -1e9
# Divided by the least shape, this is the range of t in which the slowest tail becomes negligible.
_DECAY = 32.0
_DIRECTION = np.array([[1.0], [-1.0]])
# Scans of mixtures ask for far more points at once than fit the cache, or even the memory.
_MOST_POINTS = 2048


class Terms(NamedTuple):
    """The logs of a curve's constants, or the derivatives of those logs by the coordinate."""

    floor: Floats
    gain: Floats
    bend: Floats
    factor: Floats


class _Variables(NamedTuple):
    """Everything that the integrands need, each (2, rows), so that rows are picked in one step."""

    a: Floats
    b: Floats
    direction: Floats
    floor: Floats
    gain: Floats
    bend: Floats
    floor_rate: Floats
    gain_rate: Floats
    bend_rate: Floats


def _logit_and_share(variables: _Variables, t: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the logits, the log of the moving term's share of the odds, and the bends' logits."""
    signed = variables.direction * t
    moving = variables.gain + signed
    larger = np.maximum(moving, variables.floor)
    logit = larger + np.log1p(_exp(np.minimum(moving, variables.floor) - larger))
    return logit, moving - logit, variables.bend + signed


def _start(variables: _Variables, beta: LogitBeta) -> Floats:
    """Average the t at which each variable peaks, weighted by precision."""
    variance = 1 / variables.a + 1 / variables.b
    floor = np.exp(np.minimum(variables.floor - beta.peak, 50.0))
    moving = np.maximum(1 - floor, np.sqrt(np.minimum(variance, 1.0)))
    own_peak = (np.log(moving) + beta.peak - variables.gain) * variables.direction
    precision = (moving / (moving + floor)) ** 2 / variance
    return (own_peak * precision).sum(axis=0) / precision.sum(axis=0)


def _turns(variables: _Variables) -> Floats:
    """Return the t (6, rows) at which each variable leaves its floor, bends and has its bulk."""
    bulk = np.log((variables.a + 1) / (variables.b + 1))
    signed = [variables.floor - variables.gain, -variables.bend, bulk - variables.gain]
    return np.concatenate(variables.direction * np.array(signed))


def _locate(variables: _Variables, beta: LogitBeta) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the density integrand's peak and width, and each variable's sharpness and noise."""
    a, b = variables.a, variables.b
    seen: dict[str, Floats] = {}

    def derivatives(t: Floats) -> tuple[Floats, Floats]:
        logit, log_share, bend = _logit_and_share(variables, t)
        p, q, bent = special.expit([logit, -logit, bend])
        share, gradient = np.exp(log_share), a * q - b * p - 1
        sharpness = (a + b) * p * q * share**2 - gradient * share * (1 - share)
        seen.update(sharpness=sharpness, gradient=gradient, logit=logit)
        slope = gradient * share + bent
        return slope[0] - slope[1], (sharpness - bent * (1 - bent)).sum(axis=0)

    centre, width = find_peak(derivatives, _start(variables, beta))
    # Rounding in a logit moves the log density by its slope, which is steep in a far tail.
    rounding = 2e-15 * (30 + np.abs(seen["logit"]) + np.abs(centre))
    noise = (np.abs(seen["gradient"]) * rounding).sum(axis=0)
    return centre, width, seen["sharpness"], noise


def along_curve(
    a: Floats, b: Floats, logs: Terms, rates: Terms, upper: Bools, tails: bool, rough: Bools | bool
) -> Local:
    """Evaluate a contrast. The tail that `upper` names is integrated, and must not be near 1."""
    # Beside the null value the rates reach 1e300, and would overflow in a product.
    unit = 1 + np.abs(rates.floor).max(axis=0)
    variables = _Variables(a, b, _DIRECTION + 0 * a, *logs[:3], *np.array(rates[:3]) / unit)
    beta = LogitBeta.of(a, b)
    centre, width, sharpness, noise = _locate(variables, beta)

    # The sharper variable goes first and is integrated over; the other's tail is then smooth.
    packed = np.array([*variables, *beta])
    packed = np.where(sharpness[0] >= sharpness[1], packed, packed[:, ::-1])[..., None]
    split = len(variables)
    side = np.where(upper, -1.0, 1.0)[:, None]

    def logs_at(t: Floats, chosen: Floats) -> tuple[Floats, ...]:
        variables, beta = _Variables(*chosen[:split]), LogitBeta(*chosen[split:])
        logit, log_share, bend = _logit_and_share(variables, t)
        fall, log_bent = beta.log_fall(logit), softplus(bend)
        log_density = fall - logit + log_bent
        return logit, log_share, bend - log_bent, fall, log_density[0] + log_density[1]

    def log_bounds(t: Floats) -> Floats:
        logit, log_share, _, fall, log_density = logs_at(t, packed)
        if not tails:
            return log_density[None]
        is_small = side * (logit[1] - LogitBeta(*packed[split:, 1]).peak) < 0
        return np.array([log_density, fall[0] + log_share[0] + fall[1] * is_small])

    # Two U-shaped variables give two distant peaks, and the window must hold both.
    floors = np.where(logs.floor > LOG_ZERO / 2, np.abs(logs.floor - logs.gain), 0).sum(axis=0)
    least = (floors + _DECAY / np.minimum(a, b).min(axis=0)) * (np.maximum(a, b).max(axis=0) < 1)
    *window, largest = find_window(log_bounds, centre, width, least)

    def integrands(t: Floats, rows: Ints) -> Floats:
        chosen = packed[:, :, rows]
        variables = _Variables(*chosen[:split])
        logit, log_share, log_bent_share, fall, log_density = logs_at(t, chosen)
        density = _exp(log_density - largest[0, rows, None])
        gradient = (
            variables.a - 1 - (variables.a + variables.b) / (1 + _exp(-np.maximum(logit, -705.0)))
        )
        # The floor's share is computed directly: as 1 less the other share it would underflow.
        logit_rate = variables.floor_rate * _exp(variables.floor - logit)
        logit_rate += variables.gain_rate * _exp(log_share)
        score = gradient * logit_rate + variables.bend_rate * _exp(log_bent_share)
        found = [density, density * (score[0] + score[1])]
        if tails:
            shapes = np.where(side[rows] > 0, chosen[:2, 1], chosen[1::-1, 1])
            inner = lower_tail(shapes[0], shapes[1], side[rows] * logit[1])
            found.append(_exp(fall[0] + log_share[0] + chosen[-1, 0]) * inner)
        return np.array(found)

    # The slope only steers Newton's method, and converges with the density.
    added = np.array([0 * centre, np.full(centre.size, np.inf), 1e-280 + 0 * centre][: 2 + tails])
    off_curve = _mass_below_floor(_Variables(*packed[:split, 0, :, 0]), ~upper & tails)
    added[-1] += off_curve
    sums = integrate(
        integrands,
        centre,
        width,
        (window[0], window[1]),
        added,
        noise,
        rough,
        lambda rows: _turns(_Variables(*packed[:split, :, rows, 0])),
    )

    log_density = np.log(sums[0]) + largest[0] + beta.log_height.sum(axis=0) + logs.factor
    tail = np.minimum(sums[2] + off_curve, 1.0) if tails else np.full(centre.size, np.nan)
    below, above = np.where(upper, [1 - tail, tail], [tail, 1 - tail])
    return Local(log_density, sums[1] / sums[0] * unit + rates.factor, below, above)


def _mass_below_floor(variable: _Variables, wanted: Bools) -> Floats:
    mass = np.zeros(wanted.size)
    wanted = wanted & (variable.floor > LOG_ZERO / 2)
    if wanted.any():
        mass[wanted] = lower_tail(variable.a[wanted], variable.b[wanted], variable.floor[wanted])
    return mass


def _exp(x: Floats) -> Floats:
    """Exponentiate without reaching subnormal floats, on which NumPy is many times slower."""
    return np.exp(np.maximum(x, -705.0))


class CurveLaw(Law):
    """A contrast whose coordinate changes sign when the two groups are swapped.

    A subclass states its curve (see `curve`) for positive coordinates only.
    """

    #: The order of the parameters after that swap.
    swapped: tuple[int, ...]

    @abstractmethod
    def curve(self, z: Floats, parameters: Floats) -> tuple[Floats, Floats, Terms, Terms]:
        """Return the shapes a and b of the two variables, the curve's logs and their rates."""

    @abstractmethod
    def middle(self, parameters: Floats) -> Floats:
        """Return a coordinate at which neither tail is small."""

    @abstractmethod
    def tails_at_null(self, parameters: Floats) -> Floats:
        """Return P(p1 < p2) and P(p1 > p2)."""

    def log_density_of_negative(self, local: Local, size: Floats) -> tuple[Floats, Floats]:
        """Turn the swapped groups' log density and slope at `size` into these groups' at −size."""
        return local.log_density, -local.slope

    def at(self, z: Floats, rows: Ints, tails: bool = True, rough: Bools | bool = False) -> Local:
        if z.size > _MOST_POINTS:
            rough = np.broadcast_to(rough, z.shape)
            blocks = slices(z.size, _MOST_POINTS)
            parts = [self._integrate(z[b], rows[b], tails, rough[b]) for b in blocks]
            return Local(*np.concatenate(parts, axis=1))
        return self._integrate(z, rows, tails, rough)

    def _integrate(self, z: Floats, rows: Ints, tails: bool, rough: Bools | bool) -> Local:
        negative, size = z < 0, np.maximum(np.abs(z), NEAREST)
        parameters = self.parameters[:, rows]
        parameters = np.where(negative, parameters[self.swapped, :], parameters)
        upper = size > self.middle(parameters)
        local = along_curve(*self.curve(size, parameters), upper, tails, rough)
        mirrored = [*self.log_density_of_negative(local, size), local.above, local.below]
        found = np.where(negative, mirrored, local)
        if tails and not z.all():
            # The curve at the nearest float to 0 leaves out real mass under tiny shapes.
            exact = (z == 0) & (parameters.min(axis=0) < 2 * TINY_SHAPE)
            if exact.any():
                found[2:, exact] = self.tails_at_null(parameters[:, exact])
        return Local(*found)


class SignedLaw(CurveLaw):
    """A difference of two proportions, on [−1, 1]."""

    scale = SIGNED

    @abstractmethod
    def cumulants(self, parameters: Floats) -> Floats:
        """Return the first four cumulants."""

    @cached_property
    def _cumulants(self) -> Floats:
        return self.cumulants(self.parameters)

    def moments(self) -> tuple[Floats, Floats]:
        return self._cumulants[0], self._cumulants[1]

    def guess(self, scores: Floats, rows: Ints, shortest: bool = False) -> Floats:
        cumulants = self._cumulants[:, rows]
        mean, value = cumulants[0], cornish_fisher(cumulants, scores, shortest)
        value = np.minimum(np.maximum(value, 0.03 * mean - 0.97), 0.03 * mean + 0.97)
        return self.scale.to_coordinate(value)

    def spread(self, rows: Ints) -> Floats:
        mean, variance = self._cumulants[:2, rows]
        return 2 * np.sqrt(variance) / (1 - mean**2)


def signed_logs(z: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Return log d and log(1 − d) for the difference d at z > 0, and their rates."""
    fading, d = np.exp(-z), np.tanh(z / 2)
    log_rest = np.log(2) - z - np.log1p(fading)
    return np.log(d), log_rest, 2 * fading / (1 + fading) ** 2 / d, -(1 + d) / 2


class TwoSampleLaw(CurveLaw):
    """A contrast of independent p1 ~ Beta(a1, b1) and p2 ~ Beta(a2, b2), in that order.

    The two variables of its curve are p1 and 1 − p2.
    """

    swapped = (2, 3, 0, 1)

    @abstractmethod
    def of_logits(self, first: Floats, second: Floats) -> Floats:
        """Return the contrast of two proportions given as logits."""

    def draw(self, rng: np.random.Generator, rows: Ints) -> dict[str, Floats]:
        a1, b1, a2, b2 = self.parameters[:, rows]
        first, second = draw_logit(rng, a1, b1), draw_logit(rng, a2, b2)
        p1, p2 = special.expit(first), special.expit(second)
        return {"p1": p1, "p2": p2, "value": self.of_logits(first, second)}

    def tails_at_null(self, parameters: Floats) -> Floats:
        # Along the diagonal both logits are t itself.
        a1, b1, a2, b2 = parameters
        zeros = np.zeros((2, a1.size))
        logs = Terms(zeros + LOG_ZERO, zeros, zeros + LOG_ZERO, zeros[0])
        rates, upper = Terms(zeros, zeros, zeros, zeros[0]), a1 * b2 < a2 * b1
        local = along_curve(parameters[::3], parameters[1:3], logs, rates, upper, True, False)
        return np.array([local.below, local.above])

    def groups(self) -> list[Floats]:
        return [np.array([[0 * a], [a], [b]]) for a, b in self.parameters.reshape(2, 2, -1)]

    def expected_losses(self) -> Floats:
        # Stein's identity for the Beta law turns E[(p1 − p2); p1 > p2] into one probability.
        a1, b1, a2, b2 = self.parameters
        null = self.at(np.zeros(self.size), np.arange(self.size))
        overlap = np.exp(log_overlap(a1, b1, a2, b2)) * (1 / (a1 + b1) + 1 / (a2 + b2))
        mean = (a1 * b2 - a2 * b1) / ((a1 + b1) * (a2 + b2))
        return np.maximum([overlap - mean * null.below, overlap + mean * null.above], 0)
