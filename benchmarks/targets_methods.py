"""Speed targets of the frequentist intervals."""

import numpy as np
from timing import Target

import bayesdiff as bd

_COUNTS = np.arange(101)
_EVERY_TABLE = bd.TwoSample(_COUNTS[:, None], 100, _COUNTS, 100)

TARGETS = [
    Target(
        "miettinen-nurminen, all 10,201 tables at n = 100",
        10,
        lambda: bd.interval(_EVERY_TABLE, "miettinen-nurminen"),
    ),
    Target(
        "profile-likelihood, all 10,201 tables at n = 100",
        10,
        lambda: bd.interval(_EVERY_TABLE, "profile-likelihood"),
    ),
    Target(
        "chan-zhang, 12/20 against 5/20",
        15,
        lambda: bd.interval(bd.TwoSample(12, 20, 5, 20), "chan-zhang"),
    ),
]
