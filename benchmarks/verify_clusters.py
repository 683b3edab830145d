"""With its design effect, an interval from clustered rows covers at least 92.5% of the time.

Clusters have unequal sizes, and each has its own proportion from a Beta distribution (for pairs,
its own cell probabilities from a Dirichlet one), which gives the stated intraclass correlation.
"""

from concurrent.futures import Executor

import numpy as np
import pandas as pd

import bayesdiff as bd
from bayesdiff.io.counting.clusters import design_effects

TRIALS = 3000
LEAST_COVERAGE = 0.925
# The clusters in a group, their mean size, and the intraclass correlation.
SETTINGS = [(6, 20, 0.1), (10, 8, 0.6), (20, 10, 0.3), (60, 25, 0.15), (300, 4, 0.4)]
P1, P2 = 0.35, 0.25
CELLS = {"both": 0.5, "first_only": 0.15, "second_only": 0.1, "neither": 0.25}


def effects_of(scores, squares, sizes):
    """Return each trial's design effect, from arrays of trials by clusters."""
    trial = np.repeat(np.arange(TRIALS), sizes.shape[1])
    return design_effects(trial, scores.ravel(), squares.ravel(), sizes.ravel(), TRIALS)


def draw_group(rng, sizes, p, correlation):
    weight = 1 / correlation - 1
    x = rng.binomial(sizes, rng.beta(p * weight, (1 - p) * weight, sizes.shape))
    effects = effects_of(x, x, sizes)
    # These are the design effects that a user gets from a file.
    first = pd.DataFrame({"litter": range(sizes.shape[1]), "x": x[0], "n": sizes[0]})
    read = bd.read(first, successes="x", trials="n", cluster="litter", subject=False)
    assert np.isclose(read.data.design_effect, effects[0])
    return (x.sum(axis=1), sizes.sum(axis=1)), effects


def draw_pairs(rng, sizes, correlation):
    shapes = np.array(list(CELLS.values())) * (1 / correlation - 1)
    cells = rng.multinomial(sizes, rng.dirichlet(shapes, sizes.shape))
    first_only, second_only = cells[..., 1], cells[..., 2]
    effects = effects_of(first_only - second_only, first_only + second_only, sizes)
    return dict(zip(CELLS, cells.sum(axis=1).T, strict=True)), effects


def coverage(data, truth: float) -> float:
    lower, upper = bd.interval(data, "equal-tailed")
    return float(np.mean((lower <= truth) & (truth <= upper)))


def verify(pool: Executor | None = None) -> bool:
    rng, least = np.random.default_rng(0), 1.0
    print(f"Coverage of the 95% equal-tailed interval in {TRIALS:,} trials (as if independent)")
    for clusters, size, correlation in SETTINGS:
        sizes = rng.integers(1, 2 * size, (3, TRIALS, clusters))
        one, effect = draw_group(rng, sizes[0], P1, correlation)
        other, other_effect = draw_group(rng, sizes[1], P2, correlation)
        cells, paired_effect = draw_pairs(rng, sizes[2], correlation)
        kinds = {
            "one group": (bd.OneSample, one, {}, effect, P1),
            "two": (bd.TwoSample, one + other, {}, (effect, other_effect), P1 - P2),
            "pairs": (
                bd.Paired,
                (),
                cells,
                paired_effect,
                CELLS["first_only"] - CELLS["second_only"],
            ),
        }
        found = []
        for name, (kind, counts, named, effects, truth) in kinds.items():
            adjusted = coverage(kind(*counts, **named, design_effect=effects), truth)
            found.append(f"{name} {adjusted:.1%} ({coverage(kind(*counts, **named), truth):.1%})")
            least = min(least, adjusted)
        print(
            f"{clusters:3} clusters of {size:2}, correlation {correlation:.2f}: {', '.join(found)}"
        )
    return least >= LEAST_COVERAGE


if __name__ == "__main__":
    raise SystemExit(not verify())
