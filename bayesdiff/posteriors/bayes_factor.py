"""The Bayes factor for unequal against equal proportions, or against a stated one."""

import numpy as np
from scipy import special

from ..data import Data, OneSample, Paired, TwoSample, check_data, flatten, floats_of, kind_of
from ..priors import Beta, PriorLike, as_dirichlet, as_group_prior, as_prior_pair, describe
from ..support.arrays import Floats, Values, unwrap
from ..support.validation import check_flag, check_probabilities, check_real, show
from .update import GroupPrior, log_evidence


def _log_marginal(prior: GroupPrior, x: Floats, n: Floats, logit: Floats) -> Floats:
    return np.logaddexp.reduce(log_evidence(prior, x, n, logit))


def _log_one_sample(x: Floats, n: Floats, prior: PriorLike, null: float | None) -> Floats:
    if null is None:
        raise ValueError("null must be given for one sample, as in null=0.5; got None")
    null, group = (
        float(check_probabilities("null", check_real("null", null))),
        as_group_prior(prior),
    )
    if 0 < null < 1:
        return _log_marginal(group, x, n, np.full(x.size, special.logit(null)))
    # At either end the data are certain or impossible, so the marginal likelihood is needed whole.
    logit = np.log((x + 0.5) / (n - x + 0.5))
    likelihood = x * special.log_expit(logit) + (n - x) * special.log_expit(-logit)
    return np.where(x == null * n, _log_marginal(group, x, n, logit) + likelihood, np.inf)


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
    data: Data,
    prior: PriorLike = "uniform",
    null_prior: PriorLike = None,
    log: bool = False,
    null: float | None = None,
) -> Values:
    """Return the Bayes factor for p1 ≠ p2 against p1 = p2: above 1 it favours a difference.

    For one sample it is that for p ≠ `null` against p = `null`.

    Parameters
    ----------
    data
        A `OneSample`, `TwoSample` or `Paired`.
    prior
        The prior under p1 ≠ p2, as in `posterior`. It must be proper.
    null_prior
        For two samples, the prior of the common proportion under p1 = p2. The default is the prior
        that both groups share; if they have different ones it must be given. For paired data it
        is not free: the null splits the discordant pairs evenly, and keeps the prior of the rest.
    log
        Return the natural log, which does not overflow to ``inf``.
    null
        For one sample, the proportion to test, from 0 to 1.

    Examples
    --------
    >>> round(bd.bayes_factor(bd.TwoSample(17, 18, 11, 18)), 3)
    5.414
    >>> round(1 / bd.bayes_factor(bd.OneSample(12, 12), null=1.0), 9)
    13.0
    """
    if not isinstance(check_data(data), OneSample | TwoSample | Paired):
        raise ValueError(f"data must be one sample, two or pairs; got {kind_of(type(data))} data")
    if null is not None and not isinstance(data, OneSample):
        raise ValueError(f"null is for one sample, as two are tested for p1 = p2; got {show(null)}")
    log, counts = check_flag("log", log), floats_of(flatten(data))
    if isinstance(data, TwoSample):
        logs = _log_two_sample(counts, prior, null_prior)
    elif null_prior is not None:
        settled = (
            "one sample, where null" if isinstance(data, OneSample) else "paired data, where prior"
        )
        raise ValueError(f"null_prior must be left out for {settled} settles it")
    elif isinstance(data, OneSample):
        logs = _log_one_sample(counts[0], counts[1], prior, null)
    else:
        cells, (_, first_only, second_only, _) = as_dirichlet(prior), counts
        split = Beta(cells.first_only, cells.second_only)
        logs = _log_marginal(split, first_only, first_only + second_only, 0 * first_only)
    with np.errstate(over="ignore"):
        return unwrap((logs if log else np.exp(logs)).reshape(data.shape))
