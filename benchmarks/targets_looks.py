"""Speed targets of designs with interim looks. Each includes building the design."""

import numpy as np
from timing import Target

import bayesdiff as bd
from bayesdiff import rules
from bayesdiff.designs import GroupSequential

COARSE = np.linspace(0.05, 0.95, 19)


def equal_looks(count: int, final: int) -> list[tuple[int, int]]:
    return [(final * look // count,) * 2 for look in range(1, count + 1)]


def five_looks(final: int) -> GroupSequential:
    success = rules.posterior([0.999, 0.998, 0.995, 0.99, 0.98])
    return GroupSequential(
        equal_looks(5, final), success, rules.posterior([0.1, 0.2, 0.3, 0.4, None])
    )


def daily_looks() -> object:
    design = GroupSequential(equal_looks(14, 49_000), rules.posterior(0.995), rules.posterior(0.05))
    return bd.operating_characteristics(design, p1=[0.05, 0.055], p2=0.05)


def predictive_futility() -> object:
    success, futility = rules.posterior([None] * 4 + [0.92]), rules.predictive([0.05] * 4 + [None])
    design = GroupSequential(equal_looks(5, 50), success, futility, prior="jeffreys")
    return bd.operating_characteristics(design, p1=COARSE, p2=COARSE)


def calibrate_a_million() -> object:
    design = GroupSequential(equal_looks(14, 1_000_000), rules.posterior(0.995))
    return bd.calibrate_design(design, 0.025, (0.11, 0.13), simulations=100_000, rng=0)


TARGETS = [
    Target(
        "operating characteristics, 5 looks to 500 per arm, 19 × 19 truths",
        60,
        lambda: bd.operating_characteristics(five_looks(500), p1=COARSE, p2=COARSE),
    ),
    Target("operating characteristics, 14 looks to 49,000 per arm, 5% rate", 400, daily_looks),
    Target(
        "operating characteristics, 5 looks to 50 per arm, predictive futility",
        20,
        predictive_futility,
    ),
    Target(
        "calibrate_design, 5 looks to 250 per arm",
        500,
        lambda: bd.calibrate_design(five_looks(250), 0.025),
    ),
    Target(
        "calibrate_design, 14 looks to 1,000,000 per arm, 100,000 simulated trials",
        3000,
        calibrate_a_million,
    ),
]
