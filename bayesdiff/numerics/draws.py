"""Intervals from a 1-D array of draws, with the Monte Carlo standard error of each limit.

For Markov chains, laid end to end, `efficiency` is the effective sample size over the draws.
"""

import numpy as np

from ..support.arrays import Floats, Ints

_MOST_BATCHES = 50
_FEWEST_BATCHES = 4
_TAIL_DRAWS_PER_BATCH = 10


def _quantiles(ordered: Floats, probabilities: Floats) -> Floats:
    return np.interp(probabilities * (ordered.size - 1), np.arange(ordered.size), ordered)


def _quantile_errors(ordered: Floats, probabilities: Floats, efficiency: float) -> Floats:
    """Carry the binomial error of each probability through the quantile function."""
    effective = ordered.size * efficiency
    reach = 2 * np.maximum(np.sqrt(probabilities * (1 - probabilities) / effective), 1 / effective)
    above, below = np.minimum(probabilities + reach, 1), np.maximum(probabilities - reach, 0)
    spread = _quantiles(ordered, above) - _quantiles(ordered, below)
    return spread / (above - below) * reach / 2


def _shortest_ranks(ordered: Floats, level: float) -> Ints:
    """Return the ranks of the two limits along the last axis, by ArviZ's convention."""
    size = ordered.shape[-1]
    span = int(level * size)
    start = np.argmin(ordered[..., span:] - ordered[..., : size - span], axis=-1)
    return np.stack([start, start + span], axis=-1)


def central_interval(
    draws: Floats, level: float, efficiency: float = 1.0
) -> tuple[float, float, float, float]:
    """Return the equal-tailed limits and their two standard errors."""
    ordered, probabilities = np.sort(draws), np.array([1 - level, 1 + level]) / 2
    lower, upper = _quantiles(ordered, probabilities).tolist()
    lower_error, upper_error = _quantile_errors(ordered, probabilities, efficiency).tolist()
    return lower, upper, lower_error, upper_error


def shortest_interval(
    draws: Floats, level: float, efficiency: float = 1.0
) -> tuple[float, float, float, float]:
    """Return the limits of the shortest interval and their two standard errors.

    Where the shortest window lies is an argmin, whose error falls only as the cube root of the
    number of draws (Kim and Pollard 1990), so a quantile's error would be far too small. That part
    is measured on batches and scaled at its own rate.
    """
    ordered = np.sort(draws)
    ranks = _shortest_ranks(ordered, level)
    probabilities = ranks / (draws.size - 1)

    tail_draws = draws.size * min(level, 1 - level)
    count = int(np.clip(tail_draws / _TAIL_DRAWS_PER_BATCH, _FEWEST_BATCHES, _MOST_BATCHES))
    batches = np.sort(draws[: draws.size // count * count].reshape(count, -1), axis=1)
    moving = np.take_along_axis(batches, _shortest_ranks(batches, level), axis=1)
    fixed = batches[:, np.rint(probabilities * (batches.shape[1] - 1)).astype(int)]
    from_position = (moving - fixed).var(axis=0, ddof=1)

    from_quantile = _quantile_errors(ordered, probabilities, efficiency) ** 2
    lower_error, upper_error = np.sqrt(from_position / count ** (2 / 3) + from_quantile).tolist()
    lower, upper = ordered[ranks].tolist()
    return lower, upper, lower_error, upper_error
