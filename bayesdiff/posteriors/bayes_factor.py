"""The Bayes factor for unequal against equal proportions."""

import numpy as np

from ..data import Data, OneSample, Paired, check_data, flatten, floats_of
from ..priors import Beta, PriorLike, as_dirichlet, as_group_prior, as_prior_pair, describe
from ..support.arrays import Floats, Values, unwrap
from ..support.validation import check_flag
from .update import GroupPrior, log_evidence


def _log_marginal(prior: GroupPrior, x: Floats, n: Floats, logit: Floats) -> Floats:
    return np.logaddexp.reduce(log_evidence(prior, x, n, logit))


def _log_two_sample(counts: tuple[Floats, ...], prior: PriorLike, null_prior: PriorLike) -> Floats:
    x1, n1, x2, n2 = counts
    first, second = as_prior_pair(prior)
    if null_prior is None and first != second:
        raise ValueError(
            "null_prior must be given when the groups' priors differ, as it is the prior of their "
            f"common proportion under p1 = p2; got the priors {describe((first, second))}"
        )
    null = first if null_prior is None else as_group_prior(null_prior, "null_prior")
    x, n = x1 + x2, n1 + n2
    pooled = np.log((x + 0.5) / (n - x + 0.5))
    apart = _log_marginal(first, x1, n1, pooled) + _log_marginal(second, x2, n2, pooled)
    return apart - _log_marginal(null, x, n, pooled)


def bayes_factor(
    data: Data, prior: PriorLike = "uniform", null_prior: PriorLike = None, log: bool = False
) -> Values:
    """Return the Bayes factor for p1 ≠ p2 against p1 = p2: above 1 it favours a difference.

    Parameters
    ----------
    data
        A `TwoSample` or `Paired`.
    prior
        The prior under p1 ≠ p2, as in `posterior`.
    null_prior
        For two samples, the prior of the common proportion under p1 = p2. The default is the prior
        that both groups share; if they have different ones it must be given. For paired data it
        is not free: the null splits the discordant pairs evenly, and keeps the prior of the rest.
    log
        Return the natural log, which does not overflow to ``inf``.

    Examples
    --------
    >>> round(bd.bayes_factor(bd.TwoSample(17, 18, 11, 18)), 3)
    5.414
    """
    if isinstance(check_data(data), OneSample):
        raise ValueError("bayes_factor compares two proportions; got one sample")
    log, counts = check_flag("log", log), floats_of(flatten(data))
    if not isinstance(data, Paired):
        logs = _log_two_sample(counts, prior, null_prior)
    elif null_prior is not None:
        raise ValueError("null_prior must be left out for paired data, where prior settles it")
    else:
        cells, (_, first_only, second_only, _) = as_dirichlet(prior), counts
        split = Beta(cells.first_only, cells.second_only)
        logs = _log_marginal(split, first_only, first_only + second_only, 0 * first_only)
    with np.errstate(over="ignore"):
        return unwrap((logs if log else np.exp(logs)).reshape(data.shape))
