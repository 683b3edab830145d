"""The effective sample size of a mixture of Betas (Neuenschwander et al. 2020)."""

import numpy as np
from scipy import special

from ..numerics.beta import LogitBeta, softplus
from ..numerics.gauss_rules import beta_cuts, shared_panels
from ..support.arrays import Floats
from ..support.notices import warn
from ..support.validation import check_choice

METHODS = ("elir", "elir-logit", "moment")


def _by_moments(weights: Floats, a: Floats, b: Floats) -> float:
    means, complements = a / (a + b), b / (a + b)
    mean = weights @ means
    variance = weights @ (means * complements / (a + b + 1) + (means - mean) ** 2)
    return float(mean * (weights @ complements) / variance - 1)


def _lost_to_mixing(weights: Floats, a: Floats, b: Floats) -> float:
    """Return the prior mean of V / (p (1 − p)); V is the variance of the components' scores.

    The score is ``a − (a + b) p``, and V a sum over pairs of components, in which nothing cancels.
    """
    first, second = np.triu_indices(a.size, 1)
    # Dividing by p (1 − p) lowers each shape by 1, so the integrand reaches further than the prior.
    lowered = [np.where(shape > 1, shape - 1, shape) for shape in (a, b)]
    cuts = np.vstack([beta_cuts(a, b), beta_cuts(*lowered)])
    logit, step = (each.reshape(-1, 1) for each in shared_panels(cuts))
    logs = np.log(weights) + LogitBeta.of(a, b).log_density(logit)
    log_pairs = logs[:, first] + logs[:, second] - special.logsumexp(logs, axis=1, keepdims=True)
    p, q = special.expit(logit), special.expit(-logit)
    gaps = (a[first] - a[second]) * q - (b[first] - b[second]) * p
    with np.errstate(divide="ignore"):
        log_terms = log_pairs + 2 * np.log(np.abs(gaps)) + softplus(logit) + softplus(-logit)
    return float((step * np.exp(log_terms)).sum())


def size_if_any(weights: Floats, a: Floats, b: Floats, method: str) -> float:
    """Return the effective sample size, or NaN without a warning. No weight may be 0."""
    if method == "moment":
        return _by_moments(weights, a, b)
    if any(np.unique(shapes[shapes <= 1]).size > 1 for shapes in (a, b)):
        return np.nan
    if method == "elir" and min(a.min(), b.min()) < 1:
        return np.nan
    own = b * (a > 1) + a * (b > 1) if method == "elir" else a + b
    return float(weights @ own) - _lost_to_mixing(weights, a, b)


def effective_sample_size(weights: Floats, a: Floats, b: Floats, method: str) -> float:
    """Return `BetaMixture.effective_sample_size`; if it is NaN, say what the others give."""
    size = size_if_any(weights, a, b, check_choice("method", method, METHODS))
    if np.isnan(size):
        sizes = {other: size_if_any(weights, a, b, other) for other in METHODS}
        cause = (
            "where components have different shapes of 1 or less"
            if np.isnan(sizes["elir-logit"])
            else f"for a shape below 1; got {min(a.min(), b.min()):g}"
        )
        others = (f"{name!r} ({each:.3g})" for name, each in sizes.items() if not np.isnan(each))
        warn(
            f"the effective sample size is NaN because {method!r} diverges {cause}. "
            f"Use {' or '.join(others)}"
        )
    return size
