"""Brute force for the harness's tests: every table, or every path, one at a time."""

import warnings
from collections import defaultdict
from itertools import product

import numpy as np
from scipy import stats

import bayesdiff as bd


def single_arm(n, p):
    x = np.arange(n + 1)
    return bd.OneSample(x, n), stats.binom.pmf(x, n, p)


def parallel_arms(n1, n2, p1, p2):
    x1, x2 = np.indices((n1 + 1, n2 + 1)).reshape(2, -1)
    return bd.TwoSample(x1, n1, x2, n2), stats.binom.pmf(x1, n1, p1) * stats.binom.pmf(x2, n2, p2)


def matched_pairs(n, p1, p2, p11):
    cells = np.array([(*c, n - sum(c)) for c in product(range(n + 1), repeat=3) if sum(c) <= n])
    chances = np.maximum(np.round([p11, p1 - p11, p2 - p11, 1 - p1 - p2 + p11], 15), 0)
    data = bd.Paired(
        **dict(zip(("both", "first_only", "second_only", "neither"), cells.T, strict=True))
    )
    return data, stats.multinomial.pmf(cells, n, chances)


def paths(n, rule, p1, p2):
    """Follow each of the 4^n sequences of arms and results; `rule` takes plain numbers."""
    ends = defaultdict(float)

    def follow(x1, n1, x2, n2, chance):
        if chance == 0:
            return
        if n1 + n2 == n:
            ends[x1, n1, x2, n2] += chance
            return
        first = rule(x1, n1, x2, n2)
        follow(x1 + 1, n1 + 1, x2, n2, chance * first * p1)
        follow(x1, n1 + 1, x2, n2, chance * first * (1 - p1))
        follow(x1, n1, x2 + 1, n2 + 1, chance * (1 - first) * p2)
        follow(x1, n1, x2, n2 + 1, chance * (1 - first) * (1 - p2))

    follow(0, 0, 0, 0, 1.0)
    return bd.TwoSample(*np.array(list(ends)).T), np.array(list(ends.values()))


def limits(data, method, **settings):
    """Return `bd.interval`'s limits, with NaN for an empty arm under a frequentist method."""
    lower, upper = np.full((2, *data.shape), np.nan)
    usable = np.ones(data.shape, dtype=bool)
    if isinstance(data, bd.TwoSample) and not str(method).startswith(("hpd", "equal", "agresti-c")):
        usable = (data.n1 > 0) & (data.n2 > 0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*the limits are NaN")
        if method == "agresti-caffo" and not settings:
            t1, t2 = (data.x1 + 1) / (data.n1 + 2), (data.x2 + 1) / (data.n2 + 2)
            variance = t1 * (1 - t1) / (data.n1 + 2) + t2 * (1 - t2) / (data.n2 + 2)
            reach = stats.norm.ppf(0.975) * np.sqrt(variance)
            return np.clip([t1 - t2 - reach, t1 - t2 + reach], -1, 1)
        lower[usable], upper[usable] = bd.interval(data[usable], method, **settings)
    return lower, upper


def rates(data, chances, method, truth, closed=True, **settings):
    """Return the variables of `bd.evaluate` by their definitions."""
    lower, upper = limits(data, method, **settings)
    at_lower, at_upper = (np.isclose(limit, truth, rtol=0, atol=1e-12) for limit in (lower, upper))
    below = (upper < truth) & ~at_upper if closed else (upper < truth) | at_upper
    above = (lower > truth) & ~at_lower if closed else (lower > truth) | at_lower
    defined = ~np.isnan(lower)
    tied = chances[below & above].sum() / 2
    counts = defined & (chances > 0)
    mean = variance = np.nan
    if counts.any():
        lengths, weights = (upper - lower)[counts], chances[counts]
        mean = np.average(lengths, weights=weights)
        variance = mean if np.isinf(mean) else np.average((lengths - mean) ** 2, weights=weights)
    return {
        "coverage": chances[defined & ~below & ~above].sum(),
        "miss_below": chances[below].sum() - tied,
        "miss_above": chances[above].sum() - tied,
        "undefined": chances[~defined].sum(),
        "mean_length": mean,
        "var_length": variance,
    }


def assert_agrees(result, expected):
    """The harness may leave out 1e-12 of the probability."""
    for name, value in expected.items():
        np.testing.assert_allclose(result[name].item(), value, rtol=1e-10, atol=1e-12, err_msg=name)


def excluded(data, chances, method, margin, **settings):
    lower, upper = limits(data, method, **settings)
    return chances[(lower > margin + 1e-12) | (upper < margin - 1e-12)].sum()
