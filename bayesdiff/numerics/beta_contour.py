"""A quadrature rule for ``exp(i t u)`` under a Beta density, good at every frequency t at once.

The path from u = 0 to 1 is bent into the upper half plane, where the integrand decays before it
can oscillate: the logit of u runs along a line a little above the real axis. The trapezoidal rule
on that line converges geometrically. The density may be tilted, that is, multiplied by
``exp(tilt * u)``.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..support.arrays import Floats, Ints
from .beta import LogitBeta
from .filon import Complexes

_NEGLIGIBLE_LOG = 38.0
_ALIASING_LOG = 36.0
_FARTHEST = 600.0
_PROBES = np.geomspace(2, 800, 34)
# The largest imaginary part of the line. Under a tilt toward the middle the density may fall like
# a Gaussian, which is bounded only in a strip half as wide.
_HIGHEST, _HIGHEST_TILTED = 0.65, 0.33


class Contour(NamedTuple):
    """The nodes of several rules, laid end to end."""

    # For each node: its rule, its weight (a rule's add up to 1), u, 1 − u, and u less the mean.
    owner: Ints
    mass: Complexes
    u: Complexes
    rest: Complexes
    centred: Complexes
    #: For each rule, where its nodes start.
    starts: Ints
    #: The tilted mean (2, rules), less 0 and less 1.
    means: Floats
    variance: Floats
    #: The log of the mean of ``exp(tilt * (u - tilted mean))`` under the plain density.
    log_scale: Floats


def _log_fall(
    a: Floats, b: Floats, tilt: Floats, peak: Floats, offset: Complexes
) -> tuple[Complexes, Complexes]:
    """Return how far the log density of the logit falls from its peak, and 1/(1 − u) grows."""
    growth = peak * special.expm1(offset)
    moved = (1 - peak) * (growth / (1 + growth))
    return a * offset - (a + b) * special.log1p(growth) + tilt * moved, growth


def contour(a: Floats, b: Floats, tilt: Floats, fastest: Floats) -> Contour:
    """Return a rule for each tilted Beta(a, b), for frequencies from 0 to `fastest`."""
    # Work from the end nearer the peak, where u has all its digits.
    flip = 2 * (a - b) + tilt > 0
    a, b, tilt = np.where(flip, [b, a, -tilt], [a, b, tilt])
    root, linear = np.hypot(tilt + a - b, 2 * np.sqrt(a * b)), a + b - tilt
    whole = np.abs(linear) + root
    peak = np.where(linear > 0, 2 * a / whole, whole / (2 * np.maximum(tilt, a)))
    curvature, logit = peak * (1 - peak) * root, special.logit(peak)

    sides = np.array([-1.0, 1.0])[:, None]
    probes = np.minimum(_PROBES[:, None, None] / np.sqrt(curvature + 1), _FARTHEST)
    # Each tail of the logit ends as an exponential whose rate is a shape, and so may be very long.
    rates = np.minimum([a, b], 1)
    live = _log_fall(a, b, tilt, peak, probes * sides)[0] > np.log(rates) - _NEGLIGIBLE_LOG
    reach = probes[np.minimum(live.sum(axis=0), _PROBES.size - 1), 0, np.arange(a.size)]
    reach += live[-1] * _NEGLIGIBLE_LOG / rates
    # Beyond these points the integrand is an exponential, so a double-exponential map spaces the
    # nodes ever more widely.
    bends = np.log(np.maximum(fastest + a + b + np.abs(tilt), 1)) + 1 - sides * logit
    reach = np.minimum(reach, bends + np.log1p(np.maximum(reach - bends, 0)))

    height = (np.where(tilt > 1, _HIGHEST_TILTED, _HIGHEST) ** -2 + curvature / 4) ** -0.5
    step = 2 * np.pi * height / _ALIASING_LOG
    counts = np.ceil(reach.sum(axis=0) / step).astype(int) + 1
    starts, owner = counts.cumsum() - counts, np.repeat(np.arange(a.size), counts)
    v = (np.arange(owner.size) - starts[owner]) * step[owner] - reach[0, owner]
    down, up = np.exp(sides * v - bends[:, owner])
    offset = np.clip(unclipped := v - down + up, -_FARTHEST, _FARTHEST)
    beyond = (unclipped - offset) * np.where(offset < 0, a[owner], -b[owner])
    offset = offset + 1j * np.where(flip, -height, height)[owner]

    logs, growth = _log_fall(a[owner], b[owner], tilt[owner], peak[owner], offset)
    mass, rest = np.exp(logs + beyond) * (1 + down + up), (1 - peak[owner]) / (1 + growth)
    total = np.add.reduceat(mass, starts)
    mass /= total[owner]
    u, centred = rest * np.exp(offset + logit[owner]), rest * growth
    lead = np.add.reduceat(mass * centred, starts).real
    centred -= lead[owner]
    variance = np.add.reduceat(mass * centred**2, starts).real
    log_scale = LogitBeta.of(a, b).log_density(logit) + np.log(total.real * step) - tilt * lead

    mean = peak + lead
    u, rest, centred = np.where(flip[owner], [rest, u, -centred], [u, rest, centred])
    means = np.where(flip, [1 - mean, -mean], [mean, mean - 1])
    return Contour(owner, mass, u, rest, centred, starts, means, variance, log_scale)


def powers(base: Complexes, count: int) -> Complexes:
    """Return the powers 0 to ``count - 1`` of a 1-D array, along a new last axis."""
    table = np.empty((base.size, count), dtype=complex)
    table[:, 0], table[:, 1:] = 1, base[:, None]
    return np.cumprod(table, axis=1, out=table)


def harmonics(a: Floats, b: Floats, step: Floats, count: int) -> Complexes:
    """Return the mean of ``exp(i k step (u - mean))`` (rules, count), for k from 1 to `count`.

    `count` is a power of 2. Writing k in two digits turns the sum into a product of small matrices.
    """
    rule = contour(a, b, 0 * a, step * count)
    fine = 1 << (count.bit_length() // 2)
    turn = 1j * step[rule.owner] * rule.centred
    within = powers(first := np.exp(turn), fine) * (rule.mass * first)[:, None]
    between = powers(np.exp(fine * turn), count // fine)
    spans = map(slice, rule.starts, [*rule.starts[1:], None])
    return np.array([(between[span].T @ within[span]).ravel() for span in spans])
