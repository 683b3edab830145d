"""Seeded designs with interim looks: against a walk over every path, and calibrated on a grid."""

import warnings
from concurrent.futures import Executor

import numpy as np
from sequential_walk import Walk

import bayesdiff as bd
from bayesdiff import rules
from bayesdiff.calibration.regions import first_given
from bayesdiff.designs import GroupSequential

WALKS, CALIBRATIONS, TOLERANCE = 300, 12, 1e-11
MARGINS = {"difference": 0.0, "ratio": 1.0, "odds-ratio": 1.0, "lift": 0.0, "efficacy": 0.0}

warnings.filterwarnings("ignore", "under Haldane's prior")


def random_design(rng: np.random.Generator, most_added: int) -> GroupSequential:
    def prior() -> object:
        beta = bd.Beta(*np.exp(rng.uniform(-6.9, 3, 2)))
        return rng.choice([beta, beta, bd.BetaMixture([0.7, 0.3], [beta, "uniform"]), "haldane"])

    def rule(low: float, high: float) -> object:
        thresholds = [rng.uniform(low, high) for _ in looks]
        thresholds[rng.integers(len(looks) - 1)] = None if rng.random() < 0.3 else high
        if side != "two-sided" and rng.random() < 0.5:
            return rules.posterior(thresholds)
        return rules.predictive(thresholds)

    looks = rng.integers([2, 0], most_added, (rng.integers(2, 5), 2)).cumsum(axis=0)
    looks[:, 1] += 2
    contrast, side = str(rng.choice([*MARGINS])), str(rng.choice(["greater", "less", "two-sided"]))
    margin = MARGINS[contrast] + rng.choice([0, rng.uniform(-0.3, 0.3)])
    return GroupSequential(
        looks, rule(0.8, 0.99), rule(0.02, 0.4), (prior(), prior()), margin, contrast, side
    )


def error_of_sums(seed: int) -> float:
    rng = np.random.default_rng(seed)
    design, (p1, p2) = random_design(rng, 5), rng.random(2)
    found = bd.operating_characteristics(design, p1=p1, p2=p2)
    look, action, *_, chance = Walk(design).outcomes(p1, p2)
    return max(
        np.abs(
            found[f"{name}_by_look"]
            - np.bincount(look, chance * (action == name), len(design.looks))
        )
        .max()
        .item()
        for name in ("success", "futility")
    )


def excess_on_a_grid(seed: int) -> float:
    """Return by how much some truth on the margin beats the greatest error that is reported."""
    design = bd.calibrate_design(random_design(np.random.default_rng(seed), 40), 0.1)
    p2 = np.sin(np.linspace(0, np.pi / 2, 4001)[1:-1]) ** 2
    p1 = first_given(design.hypothesis.contrast.base, design.hypothesis.base_margin, p2)
    points = {"p1": p1[(p1 >= 0) & (p1 <= 1)], "p2": p2[(p1 >= 0) & (p1 <= 1)]}
    errors = bd.operating_characteristics(design, points=points, binding=False)["success"]
    return errors.max().item() - design.type_one_error


def verify(pool: Executor) -> bool:
    of_sums = max(pool.map(error_of_sums, range(WALKS)))
    excess = max(pool.map(excess_on_a_grid, range(CALIBRATIONS)))
    print(f"Worst error against every path in {WALKS} designs: {of_sums:.1e}")
    print(f"Worst excess of a grid over the reported type I error in {CALIBRATIONS}: {excess:.1e}")
    return max(of_sums, excess) <= TOLERANCE
