"""The unit B, and how a target is timed against it."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Target(NamedTuple):
    name: str
    #: The most that `work` may take, in B.
    limit: float
    work: Callable[[], object]


def sampled_hdi(a1: float = 19, b1: float = 18, a2: float = 28, b2: float = 15) -> np.ndarray:
    """What analysts do today for one table: 100,000 draws per group and ArviZ's HDI."""
    import arviz

    rng = np.random.default_rng(0)
    return arviz.hdi(rng.beta(a1, b1, 100_000) - rng.beta(a2, b2, 100_000), 0.95)


def seconds(work: Callable[[], object], budget: float = 2.0) -> float:
    """Return the median time of as many runs as fit the budget, after one to warm up."""
    times: list[float] = []
    while len(times) < 2 or (sum(times[1:]) < budget and len(times) < 200):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times[1:]))
