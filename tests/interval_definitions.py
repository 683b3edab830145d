"""Some intervals straight from their definitions, slowly, sharing no code with the package."""

from functools import cache

import numpy as np
from scipy import integrate, optimize, stats


def _largest_chance(tables, n1, n2, t):
    """Return the largest probability of some tables over the proportions with difference t."""
    x1, x2 = np.transpose(tables)[..., None]
    ways = stats.binom.pmf(x1, n1, 0.5) * stats.binom.pmf(x2, n2, 0.5) * 2.0 ** (n1 + n2)

    def chance(p2):
        p1 = np.clip(p2 + t, 0, 1)
        return (ways * p1**x1 * (1 - p1) ** (n1 - x1) * p2**x2 * (1 - p2) ** (n2 - x2)).sum(axis=0)

    grid = np.linspace(max(0, -t), min(1, 1 - t), 201)
    values = np.r_[-1, chance(grid), -1]
    best = values.max()
    for peak in np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])):
        near, at = grid, peak
        for _ in range(4):
            near = np.linspace(near[max(at - 1, 0)], near[min(at + 1, near.size - 1)], 41)
            at = (heights := chance(near)).argmax()
        best = max(best, heights.max())
    return best


def wang_lower_limits(n1, n2, level):
    """Return the lower limit of every table, solving for each candidate at each step."""

    @cache
    def limit(tables):
        if (0, n2) in tables:
            return -1.0
        return optimize.brentq(
            lambda t: _largest_chance(tables, n1, n2, t) - (1 - level) / 2, -1, 1, xtol=1e-14
        )

    inside, limits = (), np.empty((n1 + 1, n2 + 1))
    while len(inside) < limits.size:
        values = {
            (i, j): limit((*inside, (i, j)))
            for i, j in np.ndindex(limits.shape)
            if (i, j) not in inside
            and (i == n1 or (i + 1, j) in inside)
            and (j == 0 or (i, j - 1) in inside)
        }
        best = [table for table, value in values.items() if value > max(values.values()) - 1e-10]
        inside = (*inside, *best)
        limits[tuple(np.transpose(best))] = limit(inside)
    return limits


def scas_statistic(contrast, x1, n1, x2, n2, t, z):
    """Return Laud's statistic at the ratio or odds ratio t, for NumPy or mpmath numbers."""
    total, successes = n1 + n2, x1 + x2
    if contrast == "ratio":
        b = n1 * t + x1 + n2 + x2 * t
        q2 = 2 * successes / (b + abs(b**2 - 4 * total * t * successes) ** 0.5)
        q1, score = t * q2, x1 / n1 - t * x2 / n2
        variance = q1 * (1 - q1) / n1 + t**2 * q2 * (1 - q2) / n2
        third = q1 * (1 - q1) * (1 - 2 * q1) / n1**2 - t**3 * q2 * (1 - q2) * (1 - 2 * q2) / n2**2
    else:
        b = n1 * t + n2 - successes * (t - 1)
        q2 = 2 * successes / (b + (b**2 + 4 * n2 * (t - 1) * successes) ** 0.5)
        q1 = t * q2 / (1 + q2 * (t - 1))
        u1, u2 = n1 * q1 * (1 - q1), n2 * q2 * (1 - q2)
        variance, third = 1 / u1 + 1 / u2, (1 - 2 * q1) / u1**2 - (1 - 2 * q2) / u2**2
        score = (x1 - n1 * q1) * variance - (q1 - q2) / (u1 + u2)
    variance = variance * total / (total - 1)
    return score / variance**0.5 - (z**2 - 1) * third / (6 * variance**1.5)


def melded_paired_tail(b, c, ties, level, t):
    """Return the chance that the variable behind the lower limit is below t."""
    part = stats.beta(b, c + 1)
    ahead = part.cdf(0.5) < (1 - level) / 2
    share = stats.beta(b + c, ties + 1) if ahead else stats.beta(b + c + 1, ties)
    # While the share is below |t|, the difference is below t just when t is positive.
    start = share.cdf(abs(t))
    rest, _ = integrate.quad(
        lambda u: part.cdf((1 + t / share.ppf(u)) / 2), start, 1, epsabs=1e-12, epsrel=0, limit=200
    )
    return start * (t > 0) + rest
