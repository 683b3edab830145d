"""Methods whose accepted set can have gaps, against a plain scan of their definitions.

Nothing here uses the package's orderings, bounds or maximiser.
"""

import numpy as np
import pytest
from scipy import optimize, stats

import bayesdiff as bd


def every_table(n1, n2):
    return np.divmod(np.arange((n1 + 1) * (n2 + 1)), n2 + 1)


def fitted(x1, n1, x2, n2, t):
    """The restricted maximum-likelihood proportions, by bisection."""
    low, high = np.maximum(0, -t) + 0.0 * x1, np.minimum(1, 1 - t) + 0.0 * x1
    for _ in range(52):
        q2 = (low + high) / 2
        q1 = q2 + t
        rising = (x1 - n1 * q1) * q2 * (1 - q2) + (x2 - n2 * q2) * q1 * (1 - q1) > 0
        low, high = np.where(rising, q2, low), np.where(rising, high, q2)
    return q1, q2


def ordering(method, n1, n2, t):
    x1, x2 = every_table(n1, n2)
    if method == "santner-snell":
        return x1 * n2 - x2 * n1 + 0 * t
    q1, q2 = fitted(x1, n1, x2, n2, t)
    score = (x1 / n1 - x2 / n2 - t) / np.sqrt(q1 * (1 - q1) / n1 + q2 * (1 - q2) / n2)
    return np.abs(score) if method == "agresti-min" else score


def probabilities(sets, n1, n2, t, u):
    """The probability of sets of tables, for each position u of the pair along its range."""
    p2 = max(0, -t) + np.atleast_1d(u) * (1 - abs(t))
    first = stats.binom.pmf(np.arange(n1 + 1)[:, None], n1, np.clip(p2 + t, 0, 1))
    second = stats.binom.pmf(np.arange(n2 + 1)[:, None], n2, np.clip(p2, 0, 1))
    return (sets.reshape(*sets.shape[:-1], n1 + 1, n2 + 1) @ second * first).sum(axis=-2)


def p_value(method, n1, n2, table, t):
    statistic, grid = ordering(method, n1, n2, t), np.linspace(0, 1, 401)
    extreme = statistic >= statistic[table] - 1e-11
    values = probabilities(extreme, n1, n2, t, grid)
    around = np.r_[0, values, 0]
    peaks = np.flatnonzero((values >= around[:-2]) & (values >= around[2:]))
    polished = (
        -optimize.minimize_scalar(
            lambda u: -probabilities(extreme, n1, n2, t, u)[0],
            bounds=grid[np.clip([peak - 1, peak + 1], 0, 400)],
            options={"xatol": 1e-8},
        ).fun
        for peak in peaks[values[peaks] > 0.99 * values.max()]
    )
    return max(values.max(), *polished)


def lower_limits(method, n1, n2, level):
    x1, x2 = every_table(n1, n2)
    alpha = (1 - level) / (1 if method == "agresti-min" else 2)
    return bd.interval(bd.TwoSample(x1, n1, x2, n2), method, level).lower, alpha


UNCONDITIONAL = ["santner-snell", "chan-zhang", "agresti-min"]


@pytest.mark.parametrize("method", UNCONDITIONAL)
@pytest.mark.parametrize(("n1", "n2", "level"), [(8, 8, 0.95), (5, 13, 0.8)])
def test_nothing_below_the_limit_is_accepted(method, n1, n2, level):
    limits, alpha = lower_limits(method, n1, n2, level)
    trials, grid = np.linspace(-1, 1, 402)[1:-1], np.linspace(0, 1, 101)
    for t, statistic in zip(trials, ordering(method, n1, n2, trials[:, None]), strict=True):
        extreme = statistic >= statistic[limits > t + 1e-12, None] - 1e-11
        assert (probabilities(extreme, n1, n2, t, grid) <= alpha * (1 + 1e-9)).all(), t


@pytest.mark.parametrize("method", UNCONDITIONAL)
@pytest.mark.parametrize(
    ("n1", "n2", "level", "count"), [(9, 9, 0.95, 4), (70, 23, 0.999, 3), (200, 200, 0.95, 1)]
)
def test_the_p_value_crosses_at_the_limit(method, n1, n2, level, count):
    tables = np.random.default_rng(1).choice(np.arange(n2 + 1, (n1 + 1) * (n2 + 1)), count)
    x1, x2 = np.divmod(tables, n2 + 1)
    limits = bd.interval(bd.TwoSample(x1, n1, x2, n2), method, level).lower
    alpha = (1 - level) / (1 if method == "agresti-min" else 2)
    for table, limit in zip(tables, limits, strict=True):
        assert p_value(method, n1, n2, table, limit - 1e-8) < alpha
        # The accepted set may begin with a single point, where two tables tie.
        assert any(p_value(method, n1, n2, table, limit + step) > alpha for step in (1e-8, 0))


@pytest.mark.parametrize(
    ("method", "table", "level", "accepted", "rejected"),
    [
        ("chan-zhang", (11, 12, 0, 7), 0.95, 0.42, 0.508),
        ("agresti-min", (11, 12, 0, 7), 0.95, 0.44, 0.502),
        # Here 2/3 against 0/30 overtakes the observed table over a stretch shorter than 0.0005.
        ("chan-zhang", (3, 3, 1, 30), 0.99, 0.06431, 0.065),
        ("agresti-min", (3, 3, 1, 30), 0.99, 0.06431, 0.065),
    ],
)
def test_an_accepted_island_sets_the_limit(method, table, level, accepted, rejected):
    x1, n1, x2, n2 = table
    alpha, position = (1 - level) / (1 if method == "agresti-min" else 2), x1 * (n2 + 1) + x2
    assert p_value(method, n1, n2, position, accepted) > alpha
    assert p_value(method, n1, n2, position, rejected) < alpha
    assert bd.interval(bd.TwoSample(*table), method, level).lower < accepted


@pytest.mark.parametrize(("n", "level"), [(1, 0.5), (2, 0.5), (7, 0.95), (31, 0.95), (60, 0.7)])
def test_blaker(n, level):
    x = np.arange(n + 1)
    limits = bd.interval(bd.OneSample(x, n), "blaker", level).lower

    def acceptability(t):
        pmf = stats.binom.pmf(x, n, t)
        tails = np.minimum(pmf.cumsum(), pmf[::-1].cumsum()[::-1])
        return (tails <= tails[:, None] * (1 + 1e-12)) @ pmf

    for t in np.linspace(0, 1, 500):
        assert (acceptability(t)[limits > t + 1e-7] <= 1 - level + 1e-12).all()
    for count in x[1:]:
        assert acceptability(limits[count] + 1e-7)[count] > 1 - level


@pytest.mark.parametrize("level", [0.5, 0.8, 0.95, 0.999])
@pytest.mark.parametrize(("n1", "n2"), [(40, 2), (1, 9), (6, 6)])
def test_skewness_correction_takes_the_outermost_root(n1, n2, level):
    (x1, x2), z = every_table(n1, n2), stats.norm.isf((1 - level) / 2)
    limits = bd.interval(bd.TwoSample(x1, n1, x2, n2), "gart-nam", level).lower
    t = np.linspace(-1, 1, 402)[1:-1, None]
    q1, q2 = fitted(x1, n1, x2, n2, t)
    variance = q1 * (1 - q1) / n1 + q2 * (1 - q2) / n2
    third = q1 * (1 - q1) * (1 - 2 * q1) / n1**2 - q2 * (1 - q2) * (1 - 2 * q2) / n2**2
    statistic = (x1 / n1 - x2 / n2 - t - (z**2 - 1) * third / (6 * variance)) / np.sqrt(variance)
    assert (statistic[t < limits] > z).all()
