"""The design effect of clustered rows, by Rao and Scott's method."""

import numpy as np
from scipy.special import ndtri, stdtrit

from ...support.arrays import Floats, Ints


def design_effects(
    sample: Ints, scores: Floats, squares: Floats, sizes: Floats, samples: int
) -> Floats:
    """Return the design effect of each of some samples, from an entry for each of their clusters.

    A row scores 1 or 0, and a pair 1, 0 or -1. `scores` and `squares` are the sums of a cluster's
    scores and of their squares, `sizes` is its number of rows, and `sample` says whose it is.

    The design effect is the variance of the mean score, estimated between clusters, over the
    variance that independent rows would give (Rao and Scott 1992, Biometrics 48, 577). It is
    multiplied by (t / z)², which widens a 95% interval as Student's t would on the clusters'
    degrees of freedom (Korn and Graubard 1998, Survey Methodology 24, 193), and is at least 1.
    It is NaN for a sample that is a single cluster of several rows.
    """

    def total(values: Floats) -> Floats:
        return np.bincount(sample, values, samples).astype(float)

    clusters, rows = total(np.ones(len(sample))), total(sizes)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = total(scores) / rows
        between = total((scores - sizes * mean[sample]) ** 2) * clusters / (clusters - 1)
        independent = total(squares) - total(scores) * mean
        widening = (stdtrit(clusters - 1, 0.975) / ndtri(0.975)) ** 2
        # Equal scores say nothing of the correlation, so it is taken to be 1.
        effects = np.where(
            independent > 0, widening * between / independent, total(sizes**2) / rows
        )
    effects = np.where(clusters == 1, np.nan, np.maximum(1, effects))
    return np.where(clusters == rows, 1.0, effects)
