"""A design's outcomes at once against table by table."""

from concurrent.futures import Executor

import numpy as np
from accuracy import design_error, shared_path_errors

import bayesdiff as bd

DESIGNS = [
    (1, 1),
    (10, 10),
    (60, 60),
    (100, 100),
    (100, 37),
    (250, 180),
    (30, 500),
    (5, 3000),
    (1, 20_000),
]
PRIOR_SHAPES = [(1, 1, 1, 1), (0.5, 0.5, 0.5, 0.5), (1.3, 0.7, 8, 2.2)]

THREE_PARTS = bd.BetaMixture([0.5, 0.3, 0.2], [bd.Beta(19.2, 57.8), bd.Beta(3.5, 9.4), "uniform"])
ROBUST = bd.BetaMixture([0.9, 0.1], [bd.Beta(50, 150), "uniform"])
SAMPLED_DESIGNS = [
    (100, 100, "uniform", 0.95),
    (60, 45, "jeffreys", 0.9999),
    (250, 180, "jeffreys", 0.5),
    (5, 3000, "uniform", 0.99),
    (40, 70, (bd.Beta(1.3, 0.7), bd.Beta(8, 2.2)), 0.95),
    (100, 100, ("uniform", THREE_PARTS), 0.95),
    (240, 20, ("uniform", ROBUST), 0.95),
    (12, 150, (ROBUST, "jeffreys"), 0.8),
    (30, 25, (THREE_PARTS, ROBUST), 0.99),
]
INTERVALS = [("difference", "hpd"), ("difference", "equal-tailed")] + [
    (contrast, kind)
    for contrast in ("ratio", "odds-ratio")
    for kind in ("hpd", "equal-tailed", "hpd-log")
]


def every_contrast(pool: Executor) -> bool:
    print(f"Any contrast and prior, in a sample of tables from {len(SAMPLED_DESIGNS)} designs:")
    print(f"{'':26}{'largest gap':>12}{'several modes':>16}{'disputed':>10}")
    futures = {
        interval: [
            pool.submit(shared_path_errors, n1, n2, prior, *interval, level)
            for n1, n2, prior, level in SAMPLED_DESIGNS
        ]
        for interval in INTERVALS
    }
    passed = True
    for interval, each in futures.items():
        gaps, several, disputed = np.transpose([list(one.result().values()) for one in each])
        name = ", ".join(interval)
        print(f"{name:26}{gaps.max():12.1e}{several.sum():16,.0f}{disputed.sum():10,.0f}")
        passed &= bool(gaps.max() < 1e-9)
    return passed


def verify(pool: Executor) -> bool:
    designs = [(*sizes, shapes) for sizes in DESIGNS for shapes in PRIOR_SHAPES]
    gaps = [future.result() for future in [pool.submit(design_error, *d) for d in designs]]
    print(f"In {len(designs)} designs and priors the limits differ by at most {np.max(gaps):.1e}")
    return every_contrast(pool) and all(gap < 1e-9 for gap in gaps)
