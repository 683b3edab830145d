"""The sensitivity of a posterior to its prior."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

from ..data import Data, OneSample, Stratified, check_contrast, check_data
from ..priors import PriorLike, describe
from ..results import Interval
from ..support.notices import gather, warn_of
from ..support.validation import check_choice, show
from .posterior import Posterior, mark_approximate
from .strata.update import OVERALL

if TYPE_CHECKING:
    import pandas as pd

_INTERVALS: dict[str, Callable[..., Interval]] = {
    "hpd": Posterior.hpd,
    "hpd-log": partial(Posterior.hpd, log=True),
    "equal-tailed": Posterior.equal_tailed,
}


def prior_sensitivity(
    data: Data,
    priors: Sequence[PriorLike] | Mapping[str, PriorLike] | None = None,
    level: float = 0.95,
    contrast: str = "difference",
    method: str | None = None,
) -> "pd.DataFrame":
    """Tabulate the credible interval and P(p1 > p2) of one table under several priors.

    Parameters
    ----------
    data : OneSample, TwoSample, Paired or Stratified
        The counts of one table or study.
    priors : list or dict, optional
        A list of priors, or a dict from label to prior. An item may be a pair, one for each group,
        or an `EffectPrior`. The default is "uniform" and "jeffreys", and for the difference over
        strata "overall" before them.
    level : float, default 0.95
        The posterior probability of the interval.
    contrast : str, default "difference"
        "difference", "ratio", "odds-ratio", "lift" or "efficacy".
    method : {"hpd", "equal-tailed", "hpd-log"}, optional
        The kind of interval. The default is "hpd", or for a ratio "equal-tailed", which does not
        depend on the order of the groups.

    Returns
    -------
    pandas.DataFrame
        ``median``, ``lower``, ``upper``, ``length`` and, for two proportions, ``prob_greater``.
        The method heads the table, and is in ``attrs["method"]``.

    See Also
    --------
    posterior : The whole distribution under one prior.

    Examples
    --------
    >>> bd.prior_sensitivity(bd.TwoSample(2, 10, 1, 36)).round(3)
    hpd       median  lower  upper  length  prob_greater
    prior
    uniform    0.185 -0.025  0.451   0.476         0.967
    jeffreys   0.171 -0.028  0.442   0.470         0.964
    """
    import pandas as pd

    if check_data(data).shape:
        raise ValueError(f"data must be one table; got tables of shape {data.shape}")
    about = check_contrast(type(data), contrast)
    if priors is None:
        is_repeated = isinstance(data, Stratified) and not about.is_ratio
        priors = [OVERALL, "uniform", "jeffreys"] if is_repeated else ["uniform", "jeffreys"]
    if not isinstance(priors, list | tuple | Mapping):
        raise TypeError(f"priors must be a list or a dict of priors; got {show(priors)}")
    if not priors:
        raise ValueError("priors must hold at least one prior; got none")
    method = check_choice(
        "method", about.leading_interval() if method is None else method, _INTERVALS
    )
    given = priors.items() if isinstance(priors, Mapping) else [(None, each) for each in priors]
    labels, rows = [], []
    for label, prior in given:
        with gather() as notices:
            post = Posterior(data, prior, contrast)
            lower, upper = _INTERVALS[method](post, level)
        labels.append(describe(post.prior) if label is None else label)
        warn_of(notices, f"prior {labels[-1]}")
        rows.append(
            {"median": post.median(), "lower": lower, "upper": upper, "length": upper - lower}
        )
        if not isinstance(data, OneSample):
            rows[-1]["prob_greater"] = post.prob_greater()
    frame = pd.DataFrame(rows, pd.Index(labels, name="prior")).rename_axis(columns=method)
    frame.attrs = {"contrast": post.contrast, "level": float(level), "alternative": "two-sided"}
    frame.attrs["method"] = method
    return mark_approximate(frame, data)
