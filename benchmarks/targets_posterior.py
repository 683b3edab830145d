"""Speed targets of the exact credible intervals."""

import warnings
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
THREE_PARTS = bd.BetaMixture([0.5, 0.3, 0.2], [bd.Beta(19.2, 57.8), bd.Beta(3.5, 9.4), "uniform"])
ROBUST = bd.BetaMixture([0.9, 0.1], [bd.Beta(50, 150), "uniform"])


def quietly(data: bd.TwoSample, method: str, **options: object) -> bd.Interval:
    """The notices of several modes and of the groups' order are worked out, but not printed."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return bd.interval(data, method, **options)


TARGETS = [
    Target(f"hpd-{prior}, {name}", limit, partial(bd.interval, data, f"hpd-{prior}"))
    for name, limit, data in [
        ("one table, 18/35 against 27/41", 0.2, ONE_TABLE),
        ("one skewed table, 2/10 against 1/36", 0.2, bd.TwoSample(2, 10, 1, 36)),
        ("one skewed table, 0/10 against 0/20", 0.2, bd.TwoSample(0, 10, 0, 20)),
        ("all 10,201 tables at n = 100", 4, all_tables(100)),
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
TARGETS += [
    Target(
        f"{method}, {contrast}, all 10,201 tables at n = 100",
        15,
        partial(quietly, all_tables(100), method, contrast=contrast),
    )
    for contrast in ("ratio", "odds-ratio")
    for method in ("hpd", "equal-tailed")
]
TARGETS += [
    Target(
        f"{method}, a three-part mixture in one arm, all 10,201 tables at n = 100",
        limit,
        partial(quietly, all_tables(100), method, prior=("uniform", THREE_PARTS)),
    )
    for method, limit in (("hpd", 40), ("equal-tailed", 15))
]
TARGETS += [
    Target(
        "hpd, one table with two modes, 140/240 against 12/20",
        3,
        partial(quietly, bd.TwoSample(140, 240, 12, 20), "hpd", prior=("uniform", ROBUST)),
    )
]
