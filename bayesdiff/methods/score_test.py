"""The p-values of the score intervals for two samples, straight from the score statistic."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from ..contrasts import Contrast
from ..data import TwoSample, floats_of
from ..posteriors.strata.restricted import scores_at
from ..support.arrays import Floats


def score_test(contrast: Contrast, unbiased: bool) -> Callable[..., Floats]:
    """Return a `Definition.one_sided_p_value`. With `unbiased`, the variance has N/(N − 1)."""
    return partial(_one_sided_p_value, contrast, unbiased)


def _one_sided_p_value(
    contrast: Contrast, unbiased: bool, data: TwoSample, margin: Floats, alternative: str
) -> Floats:
    _, n1, _, n2 = counts = floats_of(data)
    score, variance = scores_at(list(counts), margin, contrast)
    variance = variance * (n1 + n2) / (n1 + n2 - unbiased)
    # A table without information on the contrast has a score and a variance of 0.
    z = score / np.sqrt(np.maximum(variance, 1e-300))
    return special.ndtr(z if alternative == "less" else -z)
