"""The hierarchical model of earlier trials, solved by quadrature.

Trial h has ``x ~ Binomial(n, expit θ)`` with ``θ ~ Normal(μ, τ)``; μ is normal and τ half-normal.
Given μ and τ the trials are independent, so the posterior of the two takes one integral over θ for
each trial at each point of a grid. Laplace's approximation, which is cheap, only places that grid.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ..numerics.beta import softplus
from ..numerics.gauss_rules import gauss_legendre
from ..numerics.quadrature import find_peak, find_window, integrate
from ..support.arrays import Floats, Ints

# Points whose log density is this far below the highest are left out: 8 sd for a normal.
_DEPTH, _NORMAL_REACH = 32.0, 8.0
_TAU_NODES, _MU_NODES, _THETA_NODES, _KERNEL_NODES = 48, 56, 601, 40
_SEARCH_NODES = 17


class Predictive(NamedTuple):
    """The log odds of a new trial as a quadrature rule, and the posterior of τ as another."""

    logits: Floats
    steps: Floats
    masses: Floats
    #: The distribution function at the logits.
    below: Floats
    taus: Floats
    tau_masses: Floats


class _SinhMap(NamedTuple):
    """The map ``centre + scale * sinh(v)``: even steps in v are fine at the centre, and go far."""

    centre: Floats
    scale: Floats

    def value(self, v: Floats) -> Floats:
        return self.centre + self.scale * np.sinh(v)

    def slope(self, v: Floats) -> Floats:
        return self.scale * np.cosh(v)

    def inverse(self, value: Floats) -> Floats:
        return np.arcsinh((value - self.centre) / self.scale)


class _ConditionalOnTau(NamedTuple):
    """The joint posterior as a function of μ, at one node of τ."""

    tau: float
    mass: float
    #: The range of μ, and the map that spaces nodes on it.
    low: float
    high: float
    spacing: _SinhMap
    #: Those nodes, and the log of a density on them whose integral is `mass`.
    mu: Floats
    logs: Floats

    def new_trial_density(self, logits: Floats) -> Floats:
        """Return this node's part of the density of ``μ + τ Z``."""
        from scipy.interpolate import CubicSpline

        # Only where both the density of μ and the normal kernel matter, so that both are resolved.
        reach = _NORMAL_REACH * self.tau
        ends = np.clip([logits - reach, logits + reach], self.low, self.high)
        first, last = self.spacing.inverse(ends)
        v, weights = gauss_legendre(first, last, _KERNEL_NODES)
        mu, steps = self.spacing.value(v), weights * self.spacing.slope(v)
        logs = CubicSpline(self.mu, self.logs)(mu) - ((logits[:, None] - mu) / self.tau) ** 2 / 2
        return (np.exp(logs) * steps).sum(axis=1) / (self.tau * np.sqrt(2 * np.pi))


def _log_trial(x: float, n: float, mu: Floats, tau: Floats, exact: bool) -> Floats:
    """Return the log likelihood of one trial, up to a constant, for flat arrays of μ and τ."""

    def log_integrand(offset: Floats, mu: Floats, tau: Floats) -> Floats:
        theta = mu + offset
        return -x * softplus(-theta) - (n - x) * softplus(theta) - (offset / tau) ** 2 / 2

    def derivatives(offset: Floats) -> tuple[Floats, Floats]:
        p, q = special.expit(mu + offset), special.expit(-mu - offset)
        return x * q - (n - x) * p - offset / tau**2, n * p * q + 1 / tau**2

    observed, variance = _observed_logits(x, n)
    start = (observed - mu) * tau**2 / (tau**2 + variance)
    peak, width = find_peak(derivatives, start)
    slope, curvature = derivatives(peak)
    top = log_integrand(peak, mu, tau)
    if not exact:
        return top + slope**2 / (2 * curvature) - np.log(tau * np.sqrt(curvature / (2 * np.pi)))

    def relative(offset: Floats, rows: Ints | slice = slice(None)) -> Floats:
        return (log_integrand(offset, mu[rows, None], tau[rows, None]) - top[rows, None])[None]

    window = find_window(relative, peak, width, width)[:2]
    noise, nothing = 1e-14 * (np.abs(top) + np.abs(mu * peak) / tau**2), np.zeros((1, mu.size))
    (area,) = integrate(
        lambda *at: np.exp(relative(*at)), peak, width, window, nothing, noise, False
    )
    return top + np.log(area / tau)


def _observed_logits(x: Floats | float, n: Floats | float) -> tuple[Floats, Floats]:
    """Return the empirical log odds and their variances."""
    return np.log((x + 0.5) / (n - x + 0.5)), np.add(1 / (x + 0.5), 1 / (n - x + 0.5))


def _narrow_ranges(
    log_density: Callable[[Floats], Floats], low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """Narrow each range until a grid on it resolves the density; return the grid and its logs."""
    while True:
        grid = np.linspace(low, high, _SEARCH_NODES, axis=1)
        logs = log_density(grid)
        matters = logs > logs.max(axis=1, keepdims=True) - _DEPTH
        first = np.maximum(matters.argmax(axis=1) - 1, 0)
        last = _SEARCH_NODES - np.maximum(matters[:, ::-1].argmax(axis=1), 1)
        low, high = (grid[np.arange(low.size), end] for end in (first, last))
        if (last - first > _SEARCH_NODES // 2).all():
            # Points beyond the range are moved to its ends, where they weigh nothing.
            return grid.clip(low[:, None], high[:, None]), logs


@dataclass(frozen=True)
class Hierarchy:
    """The trials, and the priors of μ and τ."""

    x: Floats
    n: Floats
    mean: float
    mean_sd: float
    spread: float

    def _log_joint(self, mu: Floats, taus: Floats, exact: bool) -> Floats:
        """Return the log posterior density, up to a constant, on a row of μ for each τ."""
        tau = np.broadcast_to(taus[:, None], mu.shape)
        logs = -(((mu - self.mean) / self.mean_sd) ** 2 + (tau / self.spread) ** 2) / 2
        trials, times = np.unique([self.x, self.n], axis=1, return_counts=True)
        for x, n, count in zip(*trials, times, strict=True):
            logs += count * _log_trial(x, n, mu.ravel(), tau.ravel(), exact).reshape(mu.shape)
        return logs

    def _normal_guess(self, taus: Floats) -> _SinhMap:
        """Return the mean and twice the sd of μ for each τ, were the log odds observed normals."""
        observed, variances = _observed_logits(self.x, self.n)
        precisions = 1 / (variances + taus[:, None] ** 2)
        precision = precisions.sum(axis=1, keepdims=True) + self.mean_sd**-2
        total = precisions @ observed[:, None] + self.mean * self.mean_sd**-2
        return _SinhMap(total / precision, 2 / np.sqrt(precision))

    def _mu_ranges(self, taus: Floats) -> tuple[Floats, Floats, Floats]:
        """Return where μ lies for each τ, and roughly the log posterior density of each τ."""
        stretch, reach = self._normal_guess(taus), _NORMAL_REACH * self.mean_sd
        # The mode is between the prior's mean and the data, and the prior bounds the tails.
        farthest = 2 * np.log(self.n.sum() + 1) + abs(self.mean) + reach
        ends = stretch.inverse(np.array([-farthest, farthest]))
        grid, logs = _narrow_ranges(
            lambda v: self._log_joint(stretch.value(v), taus, False), *ends.T
        )
        mu = stretch.value(grid)
        return mu[:, 0], mu[:, -1], logs.max(axis=1) + np.log(mu[:, -1] - mu[:, 0])

    def _tau_rule(self) -> tuple[Floats, Floats]:
        """Return nodes and weights for τ, spaced geometrically above the least standard error."""
        observed, variances = _observed_logits(self.x, self.n)
        stretch = _SinhMap(np.zeros(()), np.minimum(np.sqrt(variances.min()), self.spread))
        largest = _NORMAL_REACH * self.spread + 2 * np.ptp([*observed, self.mean])

        def log_density(v: Floats) -> Floats:
            taus = np.maximum(stretch.value(v[0]), 1e-3 * stretch.scale)
            return self._mu_ranges(taus)[2] + np.log(stretch.slope(v))

        (grid,), _ = _narrow_ranges(log_density, np.zeros(1), stretch.inverse(np.array([largest])))
        v, weights = gauss_legendre(grid[0], grid[-1], _TAU_NODES)
        return stretch.value(v), weights * stretch.slope(v)

    def _conditionals(self) -> list[_ConditionalOnTau]:
        """Return the joint posterior of μ and τ, cut at each node of τ."""
        taus, tau_weights = self._tau_rule()
        low, high, _ = self._mu_ranges(taus)
        stretch = self._normal_guess(taus)
        stretch = stretch._replace(centre=stretch.centre.clip(low[:, None], high[:, None]))
        first, last = stretch.inverse(np.array([low, high]).T).T
        v, weights = gauss_legendre(first, last, _MU_NODES)
        mu, steps = stretch.value(v), weights * stretch.slope(v)
        logs = self._log_joint(mu, taus, True) + np.log(tau_weights)[:, None]
        logs -= special.logsumexp(logs, b=steps)
        masses = (np.exp(logs) * steps).sum(axis=1)
        return list(
            map(_ConditionalOnTau, taus, masses, low, high, map(_SinhMap, *stretch), mu, logs)
        )

    def predictive(self) -> Predictive:
        """Return the distribution of a new trial's log odds."""
        from scipy.interpolate import CubicSpline

        conditionals = self._conditionals()
        # The density is sharpest where τ is smallest.
        sharpest = next(each for each in conditionals if each.mass > 1e-6)
        stretch = _SinhMap(sharpest.mu[sharpest.logs.argmax()], sharpest.spacing.scale[0])
        lowest = min(each.low - _NORMAL_REACH * each.tau for each in conditionals)
        highest = max(each.high + _NORMAL_REACH * each.tau for each in conditionals)
        first, last = stretch.inverse(np.array([lowest, highest]))
        v, step = np.linspace(first, last, _THETA_NODES, retstep=True)
        logits, steps = stretch.value(v), step * stretch.slope(v)
        masses = steps * sum(each.new_trial_density(logits) for each in conditionals)
        if not abs((total := masses.sum()) - 1) < 1e-4:
            raise ArithmeticError(f"the predictive density integrates to {total:.6g}, not to 1")
        masses /= total
        below = CubicSpline(v, masses / step).antiderivative()(v)
        taus, tau_masses = np.array([(each.tau, each.mass) for each in conditionals]).T
        return Predictive(logits, steps, masses, below, taus, tau_masses)
