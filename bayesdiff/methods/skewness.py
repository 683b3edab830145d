"""Gart and Nam's skewness correction of a score statistic."""

import numpy as np

from ..support.arrays import Floats


def corrected_excess(distance: Floats, variance: Floats, third_moment: Floats, z: float) -> Floats:
    """Return a number that is positive beyond the outermost point where the statistic is z.

    `distance` is the estimate less the trial value; the moments are the estimate's, fitted there.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        score = distance / np.sqrt(variance)
        corrected = score - (z**2 - 1) / 6 * third_moment / variance**1.5
    # With an empty cell the correction has a spike near the estimate, which crosses z twice. It
    # never exceeds (z² - 1)/(6 score), so the true limit lies beyond a score of z/2.
    if z > 1:
        corrected = np.where(score < z / 2, score, corrected)
    return np.where(variance > 0, corrected - z, -z)
