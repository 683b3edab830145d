"""Sampled values are held to four of their own standard errors."""

import numpy as np
from scipy import special, stats


def assert_limits(interval, expected):
    assert abs(interval.lower - expected[0]) < 4 * interval.lower_mcse
    assert abs(interval.upper - expected[1]) < 4 * interval.upper_mcse


def errors_of_means(table, expected, log_weights):
    """Return how many standard errors each mean of a summary lies from an importance sample's."""
    weights, found = special.softmax(log_weights), {}
    for label, values in expected.items():
        mean = weights @ values
        error = np.hypot(table.loc[label, "mean_mcse"], np.linalg.norm(weights * (values - mean)))
        found[label] = abs(table.loc[label, "mean"] - mean) / error
    return found


def strata_from_the_prior(data, first, second, spreads, weights, size):
    """Return the random-effects model's variables under its prior, and the log-likelihoods."""
    rng, strata = np.random.default_rng(0), data.x1.size
    logit1, logit2 = special.logit([rng.beta(*first, size), rng.beta(*second, size)])
    sd = abs(rng.normal(0, spreads, (size, 2)))
    level, effect = (sd * rng.normal(size=(strata + 1, size, 2))).transpose(2, 0, 1)
    p1, p2 = special.expit([logit1 + level + effect / 2, logit2 + level - effect / 2])
    log_weights = sum(
        stats.binom.logpmf(x[:, None], n[:, None], p[:-1]).sum(axis=0)
        for x, n, p in ((data.x1, data.n1, p1), (data.x2, data.n2, p2))
    )
    differences = p1 - p2
    return {
        **{f"stratum_difference[{k}]": differences[k] for k in range(strata)},
        "weighted_difference": np.average(differences[:-1], axis=0, weights=weights),
        "new_stratum_difference": differences[-1],
        # The mean over strata is what a new one has on average.
        "difference": differences[-1],
        "p1": p1[-1],
        "between_stratum_sd[level]": sd[:, 0],
        "between_stratum_sd[effect]": sd[:, 1],
    }, log_weights
