"""Speed targets of the frequentist intervals."""

import numpy as np
from timing import Target

import bayesdiff as bd
from bayesdiff.methods.difference.wang import lower_limits
from bayesdiff.support.notices import collect_warnings

_COUNTS = np.arange(101)
_EVERY_TABLE = bd.TwoSample(_COUNTS[:, None], 100, _COUNTS, 100)


def _wang_afresh() -> bd.Interval:
    lower_limits.cache_clear()
    return bd.interval(bd.TwoSample(_COUNTS[:21, None], 20, _COUNTS[:21], 20), "wang")


def _every_p_value() -> object:
    # Many of these are below 1e-12, and the warning says so.
    with collect_warnings():
        return bd.p_value(_EVERY_TABLE, "mee")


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
    Target("p_value of mee, all 10,201 tables at n = 100", 300, _every_p_value),
    Target("wang, all 441 tables at n = 20", 300, _wang_afresh),
]
