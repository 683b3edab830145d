"""How much the conclusions owe to the prior."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

from ..data import Data, OneSample, check_data
from ..priors import PriorLike, describe
from ..results import Interval
from ..support.notices import gather, warn_of
from ..support.validation import check_choice, show
from .posterior import Posterior

if TYPE_CHECKING:
    import pandas as pd

_INTERVALS: dict[str, Callable[..., Interval]] = {
    "hpd": Posterior.hpd,
    "hpd-log": partial(Posterior.hpd, log=True),
    "equal-tailed": Posterior.equal_tailed,
}


def prior_sensitivity(
    data: Data,
    priors: Sequence[PriorLike] | Mapping[str, PriorLike] = ("uniform", "jeffreys"),
    level: float = 0.95,
    contrast: str = "difference",
    method: str = "hpd",
) -> "pd.DataFrame":
    """Tabulate the credible interval and P(p1 > p2) of one table under several priors.

    Parameters
    ----------
    data, contrast
        As in `posterior`.
    priors
        A list of priors, or a dict from label to prior. An item may be a pair, one for each group.
    level
        The mass of the interval.
    method
        "hpd", "equal-tailed" or, for ratios, "hpd-log".

    Returns
    -------
    pandas.DataFrame
        ``median``, ``lower``, ``upper``, ``length`` and, for two proportions, ``prob_greater``.

    Examples
    --------
    >>> bd.prior_sensitivity(bd.TwoSample(2, 10, 1, 36)).round(3)
              median  lower  upper  length  prob_greater
    prior
    uniform    0.185 -0.025  0.451   0.476         0.967
    jeffreys   0.171 -0.028  0.442   0.470         0.964
    """
    import pandas as pd

    if check_data(data).shape:
        raise ValueError(f"data must be one table; got tables of shape {data.shape}")
    if not isinstance(priors, list | tuple | Mapping):
        raise TypeError(f"priors must be a list or a dict of priors; got {show(priors)}")
    if not priors:
        raise ValueError("priors must hold at least one prior; got none")
    interval_of = _INTERVALS[check_choice("method", method, _INTERVALS)]
    given = priors.items() if isinstance(priors, Mapping) else [(None, each) for each in priors]
    labels, rows = [], []
    for label, prior in given:
        post = Posterior(data, prior, contrast)
        labels.append(describe(post.prior) if label is None else label)
        with gather() as notices:
            lower, upper = interval_of(post, level)
        warn_of(notices, f"prior {labels[-1]}")
        rows.append(
            {"median": post.median(), "lower": lower, "upper": upper, "length": upper - lower}
        )
        if not isinstance(data, OneSample):
            rows[-1]["prob_greater"] = post.prob_greater()
    frame = pd.DataFrame(rows, pd.Index(labels, name="prior"))
    frame.attrs = {"contrast": post.contrast, "level": float(level), "alternative": "two-sided"}
    return frame
