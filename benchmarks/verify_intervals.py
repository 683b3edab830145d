"""The paired ratio's posterior, and the melded, Wang and skewness-corrected intervals."""

from concurrent.futures import Executor
from itertools import product

import numpy as np
from accuracy import KINDS, errors, log_scale_errors, random_case
from interval_definitions import scas_statistic, wang_lower_limits
from scipy import special
from verify_posteriors import sweep

import bayesdiff as bd
from bayesdiff.designs import MatchedPairs, ParallelArms

POSTERIOR_CASES = 100
WANG_CASES = [(6, 6, 0.95), (8, 5, 0.9), (3, 11, 0.99), (5, 5, 0.5), (7, 4, 0.9999)]
SCAS_SIZES = [(1, 1), (2, 1), (1, 7), (3, 3), (5, 12), (20, 20), (40, 3), (2, 150), (60, 45)]
SCAS_LEVELS = [0.5, 0.8, 0.9, 0.95, 0.99, 0.999, 0.99999]
_ARMS = [ParallelArms(*sizes) for sizes in [(2, 3), (10, 10), (5, 24), (25, 20)]]
_PAIRS = [MatchedPairs(n) for n in (2, 7, 14, 22)]
GUARANTEES = [
    ("wang", "difference", _ARMS),
    ("melded", "difference", _ARMS),
    ("melded", "ratio", _ARMS),
    ("melded", "odds-ratio", _ARMS),
    ("melded", "difference", _PAIRS),
    ("clopper-pearson", "odds-ratio", _PAIRS),
]
SIDES = [("two-sided", 0.95), ("two-sided", 0.8), ("greater", 0.975), ("less", 0.99)]


def wang_error(n1: int, n2: int, level: float) -> float:
    found = bd.interval(
        bd.TwoSample(np.arange(n1 + 1)[:, None], n1, np.arange(n2 + 1), n2), "wang", level
    )
    return np.abs(found.lower - wang_lower_limits(n1, n2, level)).max()


def scas_faults(contrast: str, n1: int, n2: int) -> int:
    """Count the tables whose lower limit is not the outermost crossing that a scan finds."""
    x1, x2 = np.mgrid[1 : n1 + 1, : n2 + (contrast == "ratio")].reshape(2, -1)
    # Where a cell is small the statistic can cross more than once.
    edge = np.min([x1, n1 - x1, x2, n2 - x2], axis=0) <= 3
    x1, x2, faults = x1[edge], x2[edge], 0
    for level in SCAS_LEVELS:
        found = bd.interval(bd.TwoSample(x1, n1, x2, n2), "scas", level, contrast)
        z, is_zero = special.ndtri((1 + level) / 2), found.lower == 0
        limit = np.where(is_zero, 1e-7, found.lower)
        steps = np.r_[1e-6, -np.geomspace(1e-6, 5, 150)][:, None]
        excess = scas_statistic(contrast, x1, n1, x2, n2, limit * np.exp(steps), z) - z
        # No limit passes the estimate.
        accepts = (excess[0] <= 0) | np.isclose(limit, found.estimate, rtol=1e-9)
        faults += np.count_nonzero(~accepts | ~(is_zero | (excess[1:] > 0).all(axis=0)))
    return faults


def coverage_to_spare(method: str, contrast: str, design: bd.designs.Design) -> float:
    return min(
        bd.minimum_coverage(
            design, method, level=level, contrast=contrast, alternative=side, progress=False
        ).coverage
        - level
        for side, level in SIDES
    )


def verify(pool: Executor) -> bool:
    seeds = len(KINDS) * np.arange(POSTERIOR_CASES) + KINDS.index("paired-difference")
    cases = [random_case(seed)._replace(kind="paired-ratio") for seed in seeds]
    accurate = sweep(pool, "HPD and equal-tailed", errors, cases)
    accurate &= sweep(pool, "HPD on the log scale", log_scale_errors, cases[::4])

    wang = max(pool.map(wang_error, *zip(*WANG_CASES, strict=True)))
    print(f"wang against its definition, every table of {len(WANG_CASES)} designs: {wang:.1e}")

    scans = product(("ratio", "odds-ratio"), SCAS_SIZES)
    faults = sum(f.result() for f in [pool.submit(scas_faults, c, *sizes) for c, sizes in scans])
    print(f"scas limits of ratios that are not the outermost crossing: {faults}")

    print(f"Minimum coverage less the level, over {len(SIDES)} levels and sides")
    spare = []
    for method, contrast, designs in GUARANTEES:
        futures = [pool.submit(coverage_to_spare, method, contrast, each) for each in designs]
        spare.append(min(future.result() for future in futures))
        print(f"  {method:16}{contrast:12}{type(designs[0]).__name__:14}{spare[-1]:9.1e}")

    return bool(accurate and wang < 1e-9 and not faults and min(spare) > -1e-9)
