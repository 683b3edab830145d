"""Speed targets of power, sample size and calibration."""

from functools import partial

import numpy as np
from timing import Target

import bayesdiff as bd
from bayesdiff.designs import ParallelArms

HISTORY = bd.BetaMixture([0.5, 0.3, 0.2], [bd.Beta(19.2, 57.8), bd.Beta(3.5, 9.4), "uniform"])
RATES = np.linspace(0.05, 0.95, 19)
CONVERSION = {"p1": 0.055, "p2": 0.05}

TARGETS = [
    Target(
        "power equal-tailed, 31,000 per arm, 5.5% against 5%",
        10,
        lambda: bd.power(ParallelArms(31_000, 31_000), "equal-tailed", **CONVERSION),
    ),
    Target(
        "power one-sided, three-part mixture, 1,000 against 500, 19 truths",
        40,
        lambda: bd.power(
            ParallelArms(1000, 500),
            "equal-tailed",
            points={"p1": RATES, "p2": RATES},
            alternative="greater",
            prior=("uniform", HISTORY),
        ),
    ),
    Target(
        "sample_size hpd, 0.6 against 0.5",
        100,
        lambda: bd.sample_size("hpd", power=0.8, p1=0.6, p2=0.5),
    ),
    Target(
        "sample_size mee, 0.55 against 0.5",
        100,
        lambda: bd.sample_size("mee", power=0.8, p1=0.55, p2=0.5),
    ),
    Target(
        "sample_size equal-tailed, 5.5% against 5%",
        300,
        lambda: bd.sample_size("equal-tailed", power=0.8, **CONVERSION),
    ),
    Target(
        "sample_size mee, 5.5% against 5%",
        300,
        lambda: bd.sample_size("mee", power=0.8, **CONVERSION),
    ),
    *(
        Target(
            f"sample_size {method}, pairs, 0.53 against 0.5",
            300,
            partial(bd.sample_size, method, power=0.8, p1=0.53, p2=0.5, p11=0.3),
        )
        for method in ("tango", "equal-tailed")
    ),
    Target(
        "calibrate hpd, 30 per arm, minimum over (0.1, 0.9)",
        100,
        lambda: bd.calibrate(ParallelArms(30, 30), "hpd", region=(0.1, 0.9)),
    ),
]
