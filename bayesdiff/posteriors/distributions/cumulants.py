"""Moments of Beta variables, and the starting values for Newton's method that follow from them."""

import numpy as np
from scipy import special

from ...support.arrays import Floats

#: Multiplies four cumulants into those of the negated variable.
NEGATED = np.array([[-1.0], [1.0], [-1.0], [1.0]])


def over(numerator: Floats, denominator: Floats) -> Floats:
    """Divide, with infinity for a moment that does not exist as its denominator is not positive."""
    infinite = np.full(numerator.shape, np.inf)
    return np.divide(numerator, denominator, out=infinite, where=denominator > 0)


def dirichlet_cumulants(total: Floats, mean: Floats, *central: Floats) -> Floats:
    """Return four cumulants of a linear function of Dirichlet cells.

    `mean` and the `central` moments 2 to 4 are those of its coefficients, weighted by the shapes.
    """
    second, third, fourth = central
    variance, two_steps = second / (total + 1), (total + 1) * (total + 2)
    excess = 6 * (fourth - (2 * total + 3) * second * variance) / (two_steps * (total + 3))
    return np.array([mean, variance, 2 * third / two_steps, excess])


def beta_cumulants(a: Floats, b: Floats) -> Floats:
    """Return the first four cumulants of Beta(a, b)."""
    total = a + b
    p, q = a / total, b / total
    spread = p * q
    return dirichlet_cumulants(total, p, spread, spread * (q - p), spread * (1 - 3 * spread))


def odds_moments(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the squared coefficient of variation of the odds of Beta(a, b)."""
    return over(a, b - 1), over(a + b - 1, a * (b - 2))


def log_gamma_cumulants(shape: Floats) -> Floats:
    """Return roughly the first four cumulants of the log of a Gamma variable."""
    near, far = 1 / shape, 1 / (shape + 0.5)
    square = near * near
    higher = [square + far, -2 * square * near - far * far, 6 * square * square + 2 * far**3]
    return np.array([special.digamma(shape), *higher])


def logit_cumulants(a: Floats, b: Floats) -> Floats:
    """Return roughly the first four cumulants of the logit of Beta(a, b)."""
    return log_gamma_cumulants(a) + NEGATED * log_gamma_cumulants(b)


def _recentred(scores: Floats, centre: Floats) -> Floats:
    """Return roughly the limits about `centre` that hold the same normal mass as ±`scores`."""
    two_sided, distance = np.abs(scores), np.abs(centre)
    one_sided = -special.ndtri(2 * special.ndtr(-two_sided))
    gap = two_sided - one_sided
    # Right to the second order for a small move, and in the limit of a large one.
    fading = np.exp(-distance / gap * (1 + distance * (1 / gap - two_sided) / 2))
    return centre + np.copysign(np.maximum(distance + one_sided + gap * fading, 0), scores)


def cornish_fisher(
    cumulants: Floats, scores: Floats, shortest: bool, tilt: Floats | float = 0.0
) -> Floats:
    """Return the quantiles at standard normal scores, to the second order in the skewness.

    With `shortest`, return the limits of equal density instead. That density may be of another
    variable, whose derivative by this one grows at the relative rate `tilt`.
    """
    mean, variance, third, fourth = cumulants
    deviation = np.sqrt(variance)
    skewness, kurtosis = third / (variance * deviation), fourth / (variance * variance)
    if shortest:
        scores = _recentred(scores, -skewness / 3 - tilt * np.minimum(deviation, 3.0))
    # The expansion is no longer monotone where the skewness times the score passes 3.
    square = scores * scores
    damping = 1 / (1 + ((skewness * skewness + np.abs(kurtosis)) * (square + 4) / 25) ** 3) ** (
        1 / 6
    )
    skewness, kurtosis = skewness * damping, kurtosis * damping * damping
    second_order = kurtosis * (square - 3) / 24 - skewness * skewness * (2 * square - 5) / 36
    return mean + deviation * (
        scores * (1 + second_order * damping**3) + skewness * (square - 1) / 6
    )
