"""Intervals from a 1-D array of draws, with the Monte Carlo standard error of each limit.

For Markov chains, laid end to end, `efficiency` is the effective sample size over the draws.
"""

import numpy as np

from ..support.arrays import Floats, Ints

_MOST_BATCHES = 50
_FEWEST_BATCHES = 4
_TAIL_DRAWS_PER_BATCH = 10
# Stands for the draws of a ratio that overflow.
_LARGEST = 1e308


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


def _uncapped(limits: Floats, errors: Floats) -> tuple[float, float, float, float]:
    """Return two limits and their errors, with infinity for what lies beyond the floats."""
    beyond = limits >= _LARGEST
    lower, upper = np.where(beyond, np.inf, limits).tolist()
    lower_error, upper_error = np.where(beyond | np.isnan(errors), np.inf, errors).tolist()
    return lower, upper, lower_error, upper_error


@np.errstate(over="ignore", invalid="ignore")
def central_interval(
    draws: Floats, level: float, efficiency: float = 1.0
) -> tuple[float, float, float, float]:
    """Return the equal-tailed limits and their two standard errors."""
    ordered = np.sort(np.minimum(draws, _LARGEST))
    probabilities = np.array([1 - level, 1 + level]) / 2
    errors = _quantile_errors(ordered, probabilities, efficiency)
    return _uncapped(_quantiles(ordered, probabilities), errors)


@np.errstate(over="ignore", invalid="ignore")
def shortest_interval(
    draws: Floats, level: float, efficiency: float = 1.0
) -> tuple[float, float, float, float]:
    """Return the limits of the shortest interval and their two standard errors.

    Where the shortest window lies is an argmin, whose error falls only as the cube root of the
    number of draws (Kim and Pollard 1990), so a quantile's error would be far too small. That part
    is measured on batches and scaled at its own rate.
    """
    draws = np.minimum(draws, _LARGEST)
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
    return _uncapped(ordered[ranks], np.sqrt(from_position / count ** (2 / 3) + from_quantile))
