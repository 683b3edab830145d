"""Limits against their definitions in mpmath, on tables where floating point is most at risk.

A limit passes if the defining test accepts just inside it and rejects just outside it.
"""

import mpmath as mp
import numpy as np
import pytest
from interval_definitions import scas_statistic

import bayesdiff as bd

G, T = 10**9, 10**12
LEVELS = (0.5, 0.95, 1 - 1e-12)
TABLES = [
    (18, 35, 27, 41),
    (0, 1, 0, 1),
    (1, 1, 0, 1),
    (1, 100, 0, 5),
    (10, 10, 3, 7),
    (0, T, 0, T),
    (0, G, 0, 7),
    (G, G, 0, T),
    (T, T, T - 1, T),
    (1, G, 3, T),
    (1, 1, 5, G),
    (3 * G // 10, G, T // 3, T),
]
SAMPLES = [(0, 1), (1, 2), (7, 19), (0, T), (1, T), (1000, G), (999, G + 999), (T - 3, T)]


@pytest.fixture(autouse=True)
def _many_digits():
    with mp.workdps(50):
        yield


def critical(level):
    return mp.sqrt(2) * mp.erfinv(level)


def assert_limits(found, rejects, lowest, highest):
    """`rejects(t, side)` says whether t is too low (side -1) or too high (side 1)."""
    for side, limit in ((-1, found.lower), (1, found.upper)):
        if np.isinf(limit):
            assert not rejects(mp.mpf(10) ** 40, side)
            continue
        if limit == found.estimate == side:
            continue
        scale = min(abs(limit), found.length) if lowest == 0 else found.length
        # Ten digits of the interval's own scale, or the last few digits of a float.
        step = mp.mpf(max(1e-10 * scale, 4e-15 * abs(limit), 1e-35))
        if lowest < limit + side * step < highest:
            assert rejects(limit + side * step, side), (found, side)
        assert not rejects(limit - side * step, side), (found, side)


def falling_root(function, low, high):
    for _ in range(130):
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) > 0 else (low, middle)
    return middle


def log_likelihood(x, n, q):
    return (x * mp.log(q) if x else 0) + ((n - x) * mp.log(1 - q) if x < n else 0)


def slope(x, n, q):
    return x / q - (n - x) / (1 - q)


def corrected(distance, variance, third, z):
    return distance / mp.sqrt(variance) - (z**2 - 1) * third / (6 * variance**1.5)


@pytest.mark.parametrize("table", TABLES, ids=str)
@pytest.mark.parametrize(
    "method", ["mee", "miettinen-nurminen", "gart-nam", "scas", "profile-likelihood"]
)
def test_difference(method, table):
    x1, n1, x2, n2 = map(mp.mpf, table)
    factor = (n1 + n2) / (n1 + n2 - 1) if method in ("miettinen-nurminen", "scas") else 1

    def statistic(t, z):
        ends = max(0, -t), min(1, 1 - t)
        q2 = falling_root(lambda q: slope(x1, n1, q + t) + slope(x2, n2, q), *map(mp.mpf, ends))
        groups, distance = ((x1, n1, q2 + t), (x2, n2, q2)), x1 / n1 - x2 / n2 - t
        if method == "profile-likelihood":
            fall = sum(log_likelihood(x, n, x / n) - log_likelihood(x, n, q) for x, n, q in groups)
            return mp.sign(distance) * mp.sqrt(2 * fall)
        variance = factor * sum(q * (1 - q) / n for _, n, q in groups)
        first, second = (q * (1 - q) * (1 - 2 * q) / n**2 for _, n, q in groups)
        return corrected(distance, variance, (first - second) * (method in ("gart-nam", "scas")), z)

    for level in LEVELS:
        found, z = bd.interval(bd.TwoSample(*table), method, level), critical(level)
        assert_limits(found, lambda t, side, z=z: -side * statistic(t, z) > z, -1, 1)


@pytest.mark.parametrize("table", TABLES, ids=str)
@pytest.mark.parametrize(
    ("method", "contrast"),
    [("koopman", "ratio"), ("miettinen-nurminen", "ratio"), ("miettinen-nurminen", "odds-ratio")],
)
def test_ratios(method, contrast, table):
    x1, n1, x2, n2 = map(mp.mpf, table)
    factor = 1 if method == "koopman" else (n1 + n2) / (n1 + n2 - 1)

    def statistic(t):
        if contrast == "ratio":
            a, b, c = (n1 + n2) * t, n1 * t + x1 + n2 + x2 * t, x1 + x2
            q2 = 2 * c / (b + mp.sqrt(b**2 - 4 * a * c))
            variance = t * q2 * (1 - t * q2) / n1 + t**2 * q2 * (1 - q2) / n2
            return (x1 / n1 - t * x2 / n2) / mp.sqrt(factor * variance)
        a, b, c = n2 * (t - 1), n1 * t + n2 - (x1 + x2) * (t - 1), x1 + x2
        q2 = 2 * c / (b + mp.sqrt(b**2 + 4 * a * c))
        q1 = t * q2 / (1 + q2 * (t - 1))
        precision = 1 / (n1 * q1 * (1 - q1)) + 1 / (n2 * q2 * (1 - q2))
        return (x1 - n1 * q1) * mp.sqrt(precision / factor)

    for level in LEVELS:
        found, z = bd.interval(bd.TwoSample(*table), method, level, contrast), critical(level)
        if x1 + x2 == 0:
            assert tuple(found) == (0, np.inf)
        else:
            with mp.workdps(150):
                assert_limits(found, lambda t, side, z=z: -side * statistic(t) > z, 0, mp.inf)


@pytest.mark.parametrize("table", [each for each in TABLES if each[0] + each[2]], ids=str)
@pytest.mark.parametrize("contrast", ["ratio", "odds-ratio"])
def test_scas_for_ratios(contrast, table):
    for level in LEVELS:
        found, z = bd.interval(bd.TwoSample(*table), "scas", level, contrast), critical(level)

        def rejects(t, side, z=z, estimate=found.estimate):
            # The correction has a spike at an infinite estimate, which is always accepted.
            if side == 1 and estimate == np.inf:
                return False
            return -side * scas_statistic(contrast, *map(mp.mpf, table), t, z) > z

        with mp.workdps(150):
            assert_limits(found, rejects, 0, mp.inf)


@pytest.mark.parametrize(
    "cells",
    [(9, 3, 8), (0, 0, 2), (5, 0, 0), (T, 0, 0), (T, 1, 0), (0, G, 1), (1, 0, T), (T, G, G + 7)],
    ids=str,
)
def test_tang(cells):
    both, b, c = map(mp.mpf, cells)
    y1, y2 = both + b, both + c
    data = bd.Paired(both=cells[0], first_only=cells[1], second_only=cells[2], neither=3)

    def statistic(t):
        root = mp.sqrt((y2 * t**2 - y1) ** 2 + 4 * b * c * t**2)
        return (y1 - t * y2) / mp.sqrt((y1 + 2 * c - y2 * t**2 + root) / 2 + (y1 + c) * (t - 1))

    for level in LEVELS:
        found, z = bd.interval(data, "tang", level, "ratio"), critical(level)
        with mp.workdps(150):
            assert_limits(found, lambda t, side, z=z: -side * statistic(t) > z, 0, mp.inf)


@pytest.mark.parametrize("method", ["tango", "scas"])
@pytest.mark.parametrize(
    "cells",
    [(3, 8, 9), (0, 0, 2), (5, 0, 0), (0, 0, T), (1, 0, T), (G, 1, 0), (G, G + 7, T)],
    ids=str,
)
def test_paired(method, cells):
    b, c, ties = map(mp.mpf, cells)
    n, data = (
        b + c + ties,
        bd.Paired(both=cells[2], first_only=cells[0], second_only=cells[1], neither=0),
    )

    def statistic(t, z):
        linear = (2 * n - b + c) * t - b - c
        q = (mp.sqrt(linear**2 + 8 * n * c * t * (1 - t)) - linear) / (4 * n)
        variance = (2 * q + t - t**2) / (n - (method == "scas"))
        third = (t - 3 * t * (2 * q + t) + 2 * t**3) / n**2 * (method == "scas")
        return corrected((b - c) / n - t, variance, third, z)

    for level in LEVELS:
        found, z = bd.interval(data, method, level), critical(level)
        assert_limits(found, lambda t, side, z=z: -side * statistic(t, z) > z, -1, 1)


def binomial_tails(x, n, t):
    """P(X < x), P(X = x) and P(X > x), by summing the side with fewer terms."""
    if 2 * x > n:
        return binomial_tails(n - x, n, 1 - t)[::-1]
    below, term = 0, (1 - t) ** n
    for k in range(x):
        below, term = below + term, term * (n - k) / (k + 1) * t / (1 - t)
    return below, term, 1 - below - term


@pytest.mark.parametrize(("x", "n"), SAMPLES)
@pytest.mark.parametrize("method", ["clopper-pearson", "mid-p", "likelihood-ratio", "wilson"])
def test_one_sample(method, x, n):
    def rejects(t, side, level):
        p, z = mp.mpf(x) / n, critical(level)
        if method == "wilson":
            return side * (t - p) > z * mp.sqrt(t * (1 - t) / n)
        if method == "likelihood-ratio":
            return 2 * (log_likelihood(x, n, p) - log_likelihood(x, n, t)) > z**2
        below, at, above = binomial_tails(x, n, t)
        tail = (below if side == 1 else above) + (at / 2 if method == "mid-p" else at)
        return tail < (1 - mp.mpf(level)) / 2

    for level in LEVELS:
        found = bd.interval(bd.OneSample(x, n), method, level)
        assert_limits(found, lambda t, side, level=level: rejects(t, side, level), 0, 1)


@pytest.mark.parametrize(("method", "share"), [("cornfield", 1), ("mid-p", 0.5)])
@pytest.mark.parametrize(
    "table", [(18, 35, 27, 41), (1, G, 3, T), (700, T, 0, G), (400, 900, 500, 800)], ids=str
)
def test_conditional_odds_ratio(method, share, table):
    x1, n1, x2, n2 = table
    support = range(max(0, x1 + x2 - n2), min(n1, x1 + x2) + 1)
    weights = {k: mp.binomial(n1, k) * mp.binomial(n2, x1 + x2 - k) for k in support}

    def tail(t, side):
        terms = {k: weight * t**k for k, weight in weights.items()}
        beyond = mp.fsum(term for k, term in terms.items() if side * (x1 - k) > 0)
        return (beyond + share * terms[x1]) / mp.fsum(terms.values())

    for level in LEVELS:
        found, alpha = bd.interval(bd.TwoSample(*table), method, level, "odds-ratio"), 1 - level
        assert_limits(found, lambda t, side, alpha=alpha: tail(t, side) < alpha / 2, 0, mp.inf)


def test_conditional_odds_ratio_of_huge_counts_is_near_woolf():
    data = bd.TwoSample(G // 3, G, G // 4, G)
    exact, normal = (bd.interval(data, name, contrast="odds-ratio") for name in ("mid-p", "woolf"))
    # They differ by terms of order 1/n.
    assert tuple(exact) == pytest.approx(tuple(normal), rel=1e-8)


def test_paired_newcombe_where_the_correlation_is_nearly_one():
    both, b, c, neither = map(mp.mpf, (T, 2, 1, T // 2))
    n, z = both + b + c + neither, critical(0.95)
    margins = (both + b) * (c + neither) * (both + c) * (b + neither)
    r = (both * neither - b * c - n / 2) / mp.sqrt(margins)

    def reach(x, side):
        return abs(
            (x + z**2 / 2 + side * z * mp.sqrt(x * (n - x) / n + z**2 / 4)) / (n + z**2) - x / n
        )

    down, up = reach(both + b, -1), reach(both + c, 1)
    expected = float((b - c) / n - mp.sqrt(down**2 + up**2 - 2 * r * down * up))
    found = bd.interval(bd.Paired(both=T, first_only=2, second_only=1, neither=T // 2), "newcombe")
    assert found.lower == pytest.approx(expected, rel=1e-9, abs=0)
