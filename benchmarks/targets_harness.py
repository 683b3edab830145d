"""Speed targets of exact calibration studies."""

import numpy as np
from timing import Target

import bayesdiff as bd
from bayesdiff.designs import MatchedPairs, ParallelArms, PlayTheWinner

FINE = np.linspace(0, 1, 101)
COARSE = np.linspace(0.05, 0.95, 19)
TEN_POINTS = {"p1": np.linspace(0.05, 0.95, 10), "p2": np.linspace(0.1, 0.9, 10)}


def paired_points() -> dict[str, np.ndarray]:
    """Return 361 truths as Zhou and Qin draw them."""
    p1, p2 = (grid.ravel() for grid in np.meshgrid(COARSE, COARSE))
    p11 = np.random.default_rng(0).uniform(np.maximum(0, p1 + p2 - 1), np.minimum(p1, p2))
    return {"p1": p1, "p2": p2, "p11": p11}


TARGETS = [
    Target(
        "evaluate newcombe, n = 100 per arm, 101 × 101 truths",
        10,
        lambda: bd.evaluate(ParallelArms(100, 100), "newcombe", p1=FINE, p2=FINE),
    ),
    Target(
        "evaluate hpd-uniform, n = 1,000 per arm, 101 × 101 truths",
        3000,
        lambda: bd.evaluate(ParallelArms(1000, 1000), "hpd-uniform", p1=FINE, p2=FINE),
    ),
    Target(
        "evaluate newcombe, n = 100,000 per arm, 10 truths",
        1000,
        lambda: bd.evaluate(ParallelArms(100_000, 100_000), "newcombe", points=TEN_POINTS),
    ),
    Target(
        "evaluate agresti-caffo, PlayTheWinner(100), 19 × 19 truths",
        100,
        lambda: bd.evaluate(PlayTheWinner(100), "agresti-caffo", p1=COARSE, p2=COARSE),
    ),
    Target(
        "evaluate hpd-uniform and newcombe, MatchedPairs(100), 361 truths",
        500,
        lambda: bd.evaluate(MatchedPairs(100), ["hpd-uniform", "newcombe"], points=paired_points()),
    ),
]
