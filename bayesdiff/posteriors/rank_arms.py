"""Which of several arms is best."""

from typing import TYPE_CHECKING

from ..data import OneSample
from ..priors import PriorLike
from ..support.notices import gather, warn_of
from ..support.validation import check_choice, check_level
from .posterior import Posterior
from .ranking import arm_posteriors, rank

if TYPE_CHECKING:
    import pandas as pd

_INTERVALS = {"hpd": Posterior.hpd, "equal-tailed": Posterior.equal_tailed}


def rank_arms(
    data: OneSample,
    prior: PriorLike = "uniform",
    level: float = 0.95,
    best: str = "highest",
    method: str = "hpd",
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
    arms = arm_posteriors(data, prior)
    with gather() as notices:
        lower, upper = zip(*(interval_of(arm, level) for arm in arms), strict=True)
    warn_of(notices)
    columns = {"mean": [arm.mean() for arm in arms], "lower": lower, "upper": upper}
    columns |= rank(arms, highest)._asdict()
    index = data.labels.to_index(columns) if data.labels else pd.RangeIndex(len(arms), name="arm")
    if data.labels and data.labels.axes[0].names == (None,):
        index.name = "arm"
    frame = pd.DataFrame(columns, index)
    frame.attrs = {"contrast": "proportion", "level": level, "method": method, "best": best}
    return frame
