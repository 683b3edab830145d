"""Whether a flat prior, repeated in every stratum, has outweighed the counts."""

import numpy as np

from ...contrasts import DIFFERENCE
from ...data import Stratified, floats_of, observed, stratum_weights
from ...priors import Beta, PriorLike, as_prior_pair
from ...support.arrays import Bools

PULLED_BY_PRIOR = (
    "the prior acts in every stratum, and has moved the posterior mean over one standard deviation "
    "from the weighted estimate, so the coverage may be far below the level. Use 'scas', or "
    "models.stratified_hierarchical"
)
# Whoever states another prior means it to pull.
_FLAT = (Beta(1, 1), Beta(0.5, 0.5))


def is_pulled(data: Stratified, prior: PriorLike) -> Bools:
    """Return which studies of a 1-D array a flat prior has moved by over one standard deviation."""
    pair = as_prior_pair(prior, allow_improper=True)
    flat = [each for each in pair if isinstance(each, Beta) and each in _FLAT]
    if len(flat) < 2:
        return np.zeros(data.shape, dtype=bool)
    weights, counts = stratum_weights(data), np.array(floats_of(data))
    x, n, shape = counts[::2], counts[1::2], np.reshape([each.a for each in flat], (2, 1, 1))
    means = (x + shape) / (n + 2 * shape)
    variances = means * (1 - means) / (n + 2 * shape + 1)
    shift = (weights * (means[0] - means[1])).sum(axis=-1) - observed(data, DIFFERENCE)
    far = shift**2 > (weights**2 * variances).sum(axis=(0, -1))
    return far & (np.count_nonzero(weights, axis=-1) > 1)
