"""The one integral behind every contrast of two independent Beta variables.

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

from typing import NamedTuple

import numpy as np
from scipy import special

from ...numerics.beta import LogitBeta, lower_tail, softplus
from ...numerics.quadrature import find_peak, find_window, integrate
from ...support.arrays import Bools, Floats, Ints
from .law import Local

#: Stands for the log of a floor or a bend of zero, and keeps differences of logs finite.
LOG_ZERO = -1e9
# Over the least shape, this is the stretch of t in which the slowest tail becomes negligible.
_DECAY = 32.0
_DIRECTION = np.array([[1.0], [-1.0]])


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
        share, pull = np.exp(log_share), a * q - b * p - 1
        sharpness = (a + b) * p * q * share**2 - pull * share * (1 - share)
        seen.update(sharpness=sharpness, pull=pull, logit=logit)
        slope = pull * share + bent
        return slope[0] - slope[1], (sharpness - bent * (1 - bent)).sum(axis=0)

    centre, width = find_peak(derivatives, _start(variables, beta))
    # Rounding in a logit moves the log density by its slope, which is steep in a far tail.
    rounding = 2e-15 * (30 + np.abs(seen["logit"]) + np.abs(centre))
    noise = (np.abs(seen["pull"]) * rounding).sum(axis=0)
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

    # Two U-shaped variables give a peak at each floor, with a valley that could hide the other.
    floors = np.where(logs.floor > LOG_ZERO / 2, np.abs(logs.floor - logs.gain), 0).sum(axis=0)
    least = (floors + _DECAY / np.minimum(a, b).min(axis=0)) * (np.maximum(a, b).max(axis=0) < 1)
    *window, largest = find_window(log_bounds, centre, width, least)

    def integrands(t: Floats, rows: Ints) -> Floats:
        chosen = packed[:, :, rows]
        variables = _Variables(*chosen[:split])
        logit, log_share, log_bent_share, fall, log_density = logs_at(t, chosen)
        density = _exp(log_density - largest[0, rows, None])
        pull = (
            variables.a - 1 - (variables.a + variables.b) / (1 + _exp(-np.maximum(logit, -705.0)))
        )
        # From the floor's own share, as one less the other would lose a huge rate's tiny share.
        logit_rate = variables.floor_rate * _exp(variables.floor - logit)
        logit_rate += variables.gain_rate * _exp(log_share)
        score = pull * logit_rate + variables.bend_rate * _exp(log_bent_share)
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
