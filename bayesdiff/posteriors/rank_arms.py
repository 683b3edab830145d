"""Which of several arms is best."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from ..data import OneSample
from ..priors import PriorLike
from ..support.arrays import Ints
from ..support.notices import gather, warn, warn_of
from ..support.validation import check_choice, check_level, show
from .posterior import Posterior
from .ranking import Ranking, rank
from .rivals import arm_posteriors, by_segment

if TYPE_CHECKING:
    import pandas as pd

_INTERVALS = {"hpd": Posterior.hpd, "equal-tailed": Posterior.equal_tailed}


def rank_arms(
    data: OneSample,
    prior: PriorLike = "uniform",
    level: float = 0.95,
    best: str = "highest",
    method: str = "hpd",
    *,
    by: Hashable | list[Hashable] = None,
) -> "pd.DataFrame":
    """Return each arm's exact probability of being the best, and the cost of choosing it.

    Parameters
    ----------
    data
        A `OneSample` with the counts of 2 to 100 independent arms.
    prior
        One prior for all arms, a list with one for each, or a dict by the arms' labels.
    level, method
        The mass of each arm's credible interval, and its kind: "hpd" or "equal-tailed". The
        intervals are not adjusted for multiplicity.
    best
        Whether the "highest" or the "lowest" proportion is best.
    by
        For counts labelled by segment and arm, the name of the segments' axis or index level, or
        a list of names. The arms are then ranked within each segment, of at most 10,000.

    Returns
    -------
    pandas.DataFrame
        A row for each arm, in the order and under the labels of `data`: the posterior ``mean``,
        ``lower`` and ``upper``; ``prob_best``; and ``expected_loss``, the mean distance from this
        arm's proportion to the best one. The last two are within 1e-9.

    Examples
    --------
    >>> bd.rank_arms(bd.OneSample([100, 120, 110], 1000))["prob_best"].round(6).tolist()
    [0.046208, 0.726886, 0.226905]
    """
    import pandas as pd

    level, interval_of = check_level(level), _INTERVALS[check_choice("method", method, _INTERVALS)]
    highest = check_choice("best", best, ("highest", "lowest")) == "highest"
    if by is None:
        arms = arm_posteriors(data, prior)
        segments: list[Ints] = [np.arange(len(arms))]
    else:
        arms, segments = by_segment(data, prior, by)
    _warn_of_empty_arms(data)
    with gather() as notices:
        lower, upper = zip(*(interval_of(arm, level) for arm in arms), strict=True)
    warn_of(notices)
    columns = {"mean": [arm.mean() for arm in arms], "lower": lower, "upper": upper}
    ranked = np.empty((len(Ranking._fields), len(arms)))
    for places in segments:
        ranked[:, places] = rank([arms[place] for place in places], highest)
    columns |= dict(zip(Ranking._fields, ranked, strict=True))
    index = data.labels.to_index(columns) if data.labels else pd.RangeIndex(len(arms), name="arm")
    if data.labels and index.nlevels == 1 and data.labels.axes[0].names == (None,):
        index.name = "arm"
    frame = pd.DataFrame(columns, index)
    frame.attrs = {"contrast": "proportion", "level": level, "method": method, "best": best}
    return frame


def _warn_of_empty_arms(data: OneSample) -> None:
    """An unused category of a DataFrame makes such an arm, and a flat prior beats any low rate."""
    empty = np.flatnonzero(np.equal(data.n, 0)).tolist()
    if empty and np.any(data.n):
        texts = data.labels.texts() if data.labels else None
        warn(
            "an arm without trials is ranked by its prior alone, and takes its chance of being "
            f"best from the others: {show([texts[arm] for arm in empty] if texts else empty)}"
        )
