"""The Bayes factor for unequal against equal proportions, or against a stated one."""

import numpy as np
from scipy import special

from ..data import (
    Data,
    OneSample,
    Paired,
    TwoSample,
    check_data,
    clustering_note,
    flatten,
    floats_of,
    kind_of,
)
from ..priors import (
    Beta,
    EffectPrior,
    PriorLike,
    as_dirichlet,
    as_group_prior,
    as_prior_pair,
    describe,
)
from ..support.arrays import Floats, Values, unwrap
from ..support.notices import warn
from ..support.validation import check_flag, check_probabilities, check_real, show
from .conflict import notice_conflict
from .conjugate import GroupPrior, log_evidence
from .distributions.effect import EffectLaw


def _log_marginal(prior: GroupPrior, x: Floats, n: Floats, logit: Floats) -> Floats:
    """Return the log of the marginal likelihood over the likelihood at this logit."""
    return np.logaddexp.reduce(log_evidence(prior, x, n, logit))


def _log_whole_marginal(prior: GroupPrior, x: Floats, n: Floats) -> Floats:
    """Return the log of the marginal likelihood, without the binomial coefficient."""
    logit = np.log((x + 0.5) / (n - x + 0.5))
    likelihood = x * special.log_expit(logit) + (n - x) * special.log_expit(-logit)
    return _log_marginal(prior, x, n, logit) + likelihood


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
    return np.where(x == null * n, _log_whole_marginal(group, x, n), np.inf)


def _log_on_effect(counts: tuple[Floats, ...], prior: EffectPrior, null_prior: PriorLike) -> Floats:
    law = EffectLaw(np.array(counts), prior, prior._base)
    if null_prior is None:
        return law.log_bayes_factor()
    x, n = counts[0] + counts[2], counts[1] + counts[3]
    return law.log_total() - _log_whole_marginal(as_group_prior(null_prior, "null_prior"), x, n)


def _log_two_sample(counts: tuple[Floats, ...], prior: PriorLike, null_prior: PriorLike) -> Floats:
    if isinstance(prior, EffectPrior):
        return _log_on_effect(counts, prior, null_prior)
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
    data : OneSample, TwoSample or Paired
        The counts. With a design effect, the effective counts give an approximate result.
    prior : str, Beta, BetaMixture, pair, Dirichlet or EffectPrior, default "uniform"
        The prior under p1 ≠ p2, which must be proper: "uniform", "jeffreys", a prior for both
        groups or a pair of them, a prior on the effect, or a Dirichlet for paired data.
    null_prior : str, Beta or BetaMixture, optional
        For two samples, the prior of the common proportion under p1 = p2. The default is the prior
        that both groups share, or an EffectPrior's `control` or `mean_logit`. It must be given if
        the groups have different priors. For paired data the null hypothesis splits the discordant
        pairs evenly and keeps the rest of the prior.
    log : bool, default False
        Return the natural log, which does not overflow to ``inf``.
    null : float, optional
        For one sample, the proportion to test, from 0 to 1.

    Returns
    -------
    float or numpy.ndarray
        The Bayes factor of each table, or its log.

    See Also
    --------
    posterior : The size of the effect, given that there is one.

    References
    ----------
    Kass and Raftery (1995), Bayes factors.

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
    if note := clustering_note(data):
        warn(f"the Bayes factor is {note}: it takes the effective counts for independent subjects")
    log, counts = check_flag("log", log), floats_of(flatten(data))
    if isinstance(data, TwoSample):
        logs = _log_two_sample(counts, prior, null_prior)
        notice_conflict(flatten(data), prior)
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
