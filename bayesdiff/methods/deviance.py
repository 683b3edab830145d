"""The likelihood-ratio statistic of one binomial count."""

import numpy as np

from ..support.arrays import Floats


def deviance(successes: Floats, failures: Floats, fitted: Floats, lost: Floats) -> Floats:
    """Return twice the fall in log-likelihood when `fitted` successes, `lost` fewer, are expected.

    Both are given, so that neither comes from a subtraction.
    """
    some_successes, some_failures = (np.where(x > 0, x, 1) for x in (successes, failures))
    with np.errstate(divide="ignore", invalid="ignore"):
        log_ratio = np.where(
            lost <= fitted, np.log1p(-lost / some_successes), np.log(fitted / some_successes)
        )
    return np.maximum(-2 * (successes * log_ratio + failures * np.log1p(lost / some_failures)), 0)
