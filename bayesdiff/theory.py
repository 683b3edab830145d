"""Large-sample approximations that explain what the exact sums show.

They are smooth in the sizes and the truth, so they follow the trend of an exact curve and not its
saw-tooth. All arguments but `level` may be arrays; they broadcast.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .data.matching import match
from .designs.outcomes import cell_chances, check_possible
from .methods.normal import critical_value
from .support.arrays import Floats, Values, unwrap
from .support.validation import (
    check_broadcast,
    check_choice,
    check_counts,
    check_level,
    check_probabilities,
    check_reals,
    require,
)

__all__ = ["edgeworth_cdf", "expected_length", "paired_edgeworth_cdf", "wald_bias", "wald_coverage"]

# By method, the k in the term (1 - k p q) / n² that it adds to each group's variance.
_SHRINKAGE = {"wald": None, "wald-cc": None, "agresti-caffo": 6, "approximate-bayes": 7}
_LEAST_VARIANCE = 1e-100


class _Groups(NamedTuple):
    """The moments of two groups. Each field but the last has the groups along its first axis."""

    n: Floats
    #: The variance of the observed proportion, and ``1 - 2p``.
    v: Floats
    c: Floats
    #: The variance of the observed difference.
    u: Floats

    @property
    def skewness(self) -> Floats:
        return _first_less_second(self.c * self.v / self.n) / self.u**1.5


def _first_less_second(values: Floats) -> Floats:
    return values[0] - values[1]


def _check_varies(variance: Floats) -> None:
    allowed = "positive for an expansion, so the proportions must not all be 0 or 1"
    require("the variance of the difference", variance, variance > _LEAST_VARIANCE, allowed)


def _groups(n1: ArrayLike, n2: ArrayLike, p1: ArrayLike, p2: ArrayLike) -> _Groups:
    given = match({"n1": n1, "n2": n2, "p1": p1, "p2": p2}).values
    given |= {n: check_counts(n, given[n], minimum=1).astype(float) for n in ("n1", "n2")}
    given |= {p: check_probabilities(p, given[p]) for p in ("p1", "p2")}
    check_broadcast(**{name: values.shape for name, values in given.items()})
    n, p = np.split(np.array(np.broadcast_arrays(*given.values())), 2)
    v = p * (1 - p) / n
    _check_varies(v.sum(axis=0))
    return _Groups(n, v, 1 - 2 * p, v.sum(axis=0))


def _normal_density(t: Floats | float) -> Floats:
    return np.exp(-np.square(t) / 2) / np.sqrt(2 * np.pi)


def wald_coverage(
    n1: ArrayLike, n2: ArrayLike, p1: ArrayLike, p2: ArrayLike, level: float = 0.95
) -> Values:
    """Return the coverage of the Wald interval to order 1/n, without its lattice terms.

    Parameters
    ----------
    n1, n2 : int or array_like
        The sizes of the two groups.
    p1, p2 : float or array_like
        Their true proportions.
    level : float, default 0.95
        The nominal confidence.

    Returns
    -------
    float or numpy.ndarray
        The coverage, cut to [0, 1]. It leaves that range only where the expected counts are too
        small for the approximation.

    See Also
    --------
    bayesdiff.evaluate : The exact coverage.

    References
    ----------
    Xia (2002), equation 2.4.21, extended to unequal sizes.

    Examples
    --------
    >>> round(bd.theory.wald_coverage(50, 50, 0.9, 0.1), 6)
    0.928162
    """
    n, v, c, u = groups = _groups(n1, n2, p1, p2)
    z, skewness = critical_value(check_level(level)), groups.skewness
    s, m = (v / n).sum(axis=0) / u, (v**2 / n).sum(axis=0) / u**2
    excess = (c**2 * v / n**2).sum(axis=0) / u**2 - 2 * m
    # The cumulants of the Wald statistic, less those of the normal distribution.
    k1, k3 = -skewness / 2, -2 * skewness
    k2 = s + 2 * m + 7 * skewness**2 / 4
    k4 = 6 * m - 2 * excess + 12 * skewness**2
    polynomial = (
        (k2 + k1**2) / 2
        + (k4 + 4 * k1 * k3) * (z**2 - 3) / 24
        + k3**2 * (z**4 - 10 * z**2 + 15) / 72
    )
    return unwrap(np.clip(level - 2 * z * polynomial * _normal_density(z), 0, 1))


def wald_bias(n1: ArrayLike, n2: ArrayLike, p1: ArrayLike, p2: ArrayLike) -> Values:
    """Return the mean of the Wald statistic, with an error of order ``n ** -2.5``.

    The statistic is the observed difference less the true one, over its estimated standard error.

    Parameters
    ----------
    n1, n2 : int or array_like
        The sizes of the two groups.
    p1, p2 : float or array_like
        Their true proportions.

    Returns
    -------
    float or numpy.ndarray
        The mean, which the normal approximation takes to be 0.

    See Also
    --------
    edgeworth_cdf : The distribution of the same statistic.

    References
    ----------
    Xia (2002), equation 2.3.1, of which only the leading term is right as printed.

    Examples
    --------
    >>> round(bd.theory.wald_bias(100, 100, 0.9, 0.1), 6)
    0.099938
    """
    n, v, c, u = _groups(n1, n2, p1, p2)
    share = v / u
    s, spread = (share / n).sum(axis=0), (c**2 * share / n**2).sum(axis=0) / u
    g, g2 = _first_less_second(c * share / n), _first_less_second(c * share / n**2)
    h, j = _first_less_second(c**3 * share / n**3) / u, _first_less_second(c * share**2 / n**2)
    return unwrap((-(g - g2) / 2 + 3 * (h - 2 * g * s - 4 * j) / 8 - 15 * g * spread / 16) / u**0.5)


def expected_length(
    method: str, n1: ArrayLike, n2: ArrayLike, p1: ArrayLike, p2: ArrayLike, level: float = 0.95
) -> Values:
    """Return the expected length of an unclipped interval, with an error of order ``n ** -2.5``.

    Parameters
    ----------
    method : {"wald", "wald-cc", "agresti-caffo", "approximate-bayes"}
        The interval for the difference. The last has the uniform prior.
    n1, n2 : int or array_like
        The sizes of the two groups.
    p1, p2 : float or array_like
        Their true proportions.
    level : float, default 0.95
        The nominal confidence.

    Returns
    -------
    float or numpy.ndarray
        The expected length.

    See Also
    --------
    bayesdiff.evaluate : The exact expected length.

    References
    ----------
    Xia (2002), Theorem 3.3.1. The continuity correction adds ``1/n1 + 1/n2``, not z times that.

    Examples
    --------
    >>> round(bd.theory.expected_length("agresti-caffo", 25, 25, 0.3, 0.5), 4)
    0.5031
    """
    shrinkage = _SHRINKAGE[check_choice("method", method, _SHRINKAGE)]
    n, v, c, u = _groups(n1, n2, p1, p2)
    z, root = critical_value(check_level(level)), np.sqrt(u)
    length = z * (2 * root - (v / n + c**2 * v / (4 * n**2 * u)).sum(axis=0) / root)
    if method == "wald-cc":
        length += (1 / n).sum(axis=0)
    if shrinkage:
        length += z * ((1 - shrinkage * n * v) / n**2).sum(axis=0) / root
    return unwrap(length)


def _studentized_cdf(t: ArrayLike, skewness: Floats) -> Values:
    points = check_reals("t", t)
    check_broadcast(t=points.shape, truths=skewness.shape)
    # Beyond 40 the normal density is 0, and an infinite square would make that NaN.
    points = np.clip(points, -40, 40)
    correction = _normal_density(points) * skewness * (1 + 2 * points**2) / 6
    return unwrap(np.clip(special.ndtr(points) + correction, 0, 1))


def edgeworth_cdf(
    t: ArrayLike, n1: ArrayLike, n2: ArrayLike, p1: ArrayLike, p2: ArrayLike
) -> Values:
    """Return the probability that the Wald statistic of two samples is at most `t`.

    This is the one-term Edgeworth expansion ``Φ(t) + φ(t) γ (1 + 2 t²) / 6``, where γ is the
    skewness of the observed difference. The lattice term is left out.

    Parameters
    ----------
    t : float or array_like
        The value of the statistic.
    n1, n2 : int or array_like
        The sizes of the two groups.
    p1, p2 : float or array_like
        Their true proportions.

    Returns
    -------
    float or numpy.ndarray
        The probability, cut to [0, 1].

    See Also
    --------
    paired_edgeworth_cdf : The same for pairs.

    References
    ----------
    Zhou, Tsao and Qin (2003), with the coefficient of t² that the cumulants imply. The printed one
    skews the statistic even where it is symmetric.

    Examples
    --------
    >>> round(bd.theory.edgeworth_cdf(-1.96, 40, 60, 0.1, 0.4), 4)
    0.0304
    """
    return _studentized_cdf(t, _groups(n1, n2, p1, p2).skewness)


def paired_edgeworth_cdf(
    t: ArrayLike, n: ArrayLike, p1: ArrayLike, p2: ArrayLike, p11: ArrayLike
) -> Values:
    """Return the probability that the Wald statistic of `n` pairs is at most `t`.

    This is the one-term Edgeworth expansion ``Φ(t) + φ(t) γ (1 + 2 t²) / 6``, where γ is the
    skewness of the observed difference.

    Parameters
    ----------
    t : float or array_like
        The value of the statistic.
    n : int or array_like
        The number of pairs.
    p1, p2, p11 : float or array_like
        The probabilities of a success in the first result, in the second, and in both.

    Returns
    -------
    float or numpy.ndarray
        The probability, cut to [0, 1].

    See Also
    --------
    edgeworth_cdf : The same for two independent samples.

    References
    ----------
    Zhou and Qin, with the coefficient of t² that the cumulants imply.

    Examples
    --------
    >>> round(bd.theory.paired_edgeworth_cdf(0, 50, 0.5, 0.5, 0.3), 4)
    0.5
    """
    given = match({"n": n, "p1": p1, "p2": p2, "p11": p11}).values
    pairs = check_counts("n", given.pop("n"), minimum=1)
    truth = {name: check_probabilities(name, value) for name, value in given.items()}
    check_broadcast(n=pairs.shape, **{name: values.shape for name, values in truth.items()})
    check_possible(truth)
    _, first_only, second_only, _ = cell_chances(truth)
    difference, discordant = first_only - second_only, first_only + second_only
    variance = np.asarray(discordant - difference**2)
    _check_varies(variance)
    third_moment = difference * (1 - 3 * discordant + 2 * difference**2)
    return _studentized_cdf(t, np.asarray(third_moment / (variance**1.5 * np.sqrt(pairs))))
