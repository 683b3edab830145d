"""Speed targets of the exact credible intervals."""

from functools import partial

import numpy as np
from timing import Target

import bayesdiff as bd


def all_tables(n: int) -> bd.TwoSample:
    x = np.arange(n + 1)
    return bd.TwoSample(x[:, None], n, x, n)


def unrelated_tables(count: int) -> bd.TwoSample:
    """Sizes uniform from 10 to 1,000, and proportions uniform."""
    rng = np.random.default_rng(0)
    n1, n2 = rng.integers(10, 1001, (2, count))
    x1, x2 = rng.binomial([n1, n2], rng.random((2, count)))
    return bd.TwoSample(x1, n1, x2, n2)


ONE_TABLE = bd.TwoSample(18, 35, 27, 41)
VACCINE_TRIAL = bd.TwoSample(8, 18198, 162, 18325)

TARGETS = [
    Target(f"hpd-{prior}, {name}", limit, partial(bd.interval, data, f"hpd-{prior}"))
    for name, limit, data in [
        ("one table, 18/35 against 27/41", 0.2, ONE_TABLE),
        ("one skewed table, 2/10 against 1/36", 0.2, bd.TwoSample(2, 10, 1, 36)),
        ("one skewed table, 0/10 against 0/20", 0.2, bd.TwoSample(0, 10, 0, 20)),
        ("all 10,201 tables at n = 100", 7, all_tables(100)),
        ("10,000 unrelated tables", 100, unrelated_tables(10_000)),
    ]
    for prior in ("uniform", "jeffreys")
] + [
    Target(
        f"hpd, {contrast} of 8/18198 to 162/18325",
        1,
        partial(bd.interval, VACCINE_TRIAL, contrast=contrast),
    )
    for contrast in ("ratio", "odds-ratio")
]
