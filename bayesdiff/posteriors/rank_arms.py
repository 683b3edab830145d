"""Which of several independent arms is best: the checks, the integral and the table."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import special

from ..data import Data, OneSample, flatten, floats_of, kind_of
from ..numerics.beta import LogitBeta, lower_tail
from ..numerics.blocks import slices
from ..numerics.gauss_rules import beta_cuts, shared_panels
from ..priors import PriorLike, as_group_prior, as_group_priors
from ..support.arrays import Floats, Ints
from ..support.notices import gather, warn, warn_of
from ..support.validation import check_choice, check_level, show
from .conjugate import update_group
from .posterior import Posterior, mark_approximate

MOST_ARMS = 100
MOST_SEGMENTS = 10_000
_NODES_AT_ONCE = 4096
if TYPE_CHECKING:
    import pandas as pd

_INTERVALS = {"hpd": Posterior.hpd, "equal-tailed": Posterior.equal_tailed}


def _check_arms(data: Any) -> None:
    if isinstance(data, OneSample):
        return
    got = f"{kind_of(type(data))} data" if isinstance(data, Data) else f"a {type(data).__name__}"
    raise TypeError(
        "data must be a OneSample with a count for each arm, as in "
        f"bd.OneSample([100, 120, 110], 1000) or bd.read(...).arms; got {got}"
    )


def _priors_of(labels: Sequence[Any], prior: PriorLike) -> list[PriorLike]:
    """Return a prior for each arm from one for all, a list, or a dict or Series by label."""
    if isinstance(prior, Mapping) or hasattr(prior, "iloc"):
        if set(prior.keys()) != set(labels):
            raise ValueError(
                f"prior must have the keys {show(labels)}, one for each arm; "
                f"got {show(list(prior.keys()))}"
            )
        prior = [prior[label] for label in labels]
    return as_group_priors(prior, len(labels), allow_improper=True)


def arm_posteriors(data: OneSample, prior: PriorLike) -> list[Posterior]:
    """Check the arms and their priors, and return each arm's posterior."""
    _check_arms(data)
    if len(data.shape) != 1 or not 2 <= data.shape[0] <= MOST_ARMS:
        advice = ""
        if data.labels and len(data.shape) > 1:
            advice = (
                f" over {data.labels.title}. Pick one segment with .loc, or name the axis of "
                "segments in rank_arms(data, by=...)"
            )
        raise ValueError(
            f"data must be a flat array of 2 to {MOST_ARMS} arms; got shape {data.shape}{advice}"
        )
    labels = list(data.labels.axes[0].index() if data.labels else range(data.shape[0]))
    return [Posterior(data[arm], each) for arm, each in enumerate(_priors_of(labels, prior))]


def _by_segment(
    data: OneSample, prior: PriorLike, by: Hashable | list[Hashable]
) -> tuple[list[Posterior], list[Ints]]:
    """Return the posteriors of the flat array, and the places of each segment's arms in it."""
    _check_arms(data)
    if not data.labels:
        raise ValueError(
            "by needs labelled counts, from pandas, xarray or read(by=...); got counts without"
        )
    index, names = data.labels.to_index(), by if isinstance(by, list) else [by]
    others = [name for name in index.names if name not in names]
    if not (names and others) or len(names) + len(others) != index.nlevels:
        raise ValueError(
            f"by must be some of the names {show(list(index.names))}, and leave one for the arms; "
            f"got {show(by)}"
        )
    arm, labels = index.droplevel(names).factorize(use_na_sentinel=False)
    segment, segments = index.droplevel(others).factorize(use_na_sentinel=False)
    if not 2 <= len(labels) <= MOST_ARMS or len(segments) > MOST_SEGMENTS:
        raise ValueError(
            f"data must have 2 to {MOST_ARMS} arms in at most {MOST_SEGMENTS:,} segments; "
            f"got {len(labels):,} in {len(segments):,}"
        )
    if not index.is_unique:
        raise ValueError(
            "data must have each arm once in a segment; "
            f"got {show(index[index.duplicated()][0])} more than once"
        )
    priors, tables = _priors_of(list(labels), prior), flatten(data)
    posteriors = [Posterior(tables[place], priors[each]) for place, each in enumerate(arm)]
    return posteriors, [np.flatnonzero(segment == each) for each in range(len(segments))]


class Ranking(NamedTuple):
    prob_best: Floats
    expected_loss: Floats


def _components(arms: list[Posterior]) -> Floats:
    """Return the rows arm, weight, a and b, with a column for each component of each arm."""
    columns = [
        (arm, np.exp(log_weight[0]), *shapes[:, 0])
        for arm, post in enumerate(arms)
        for log_weight, shapes in update_group(
            as_group_prior(post.prior, allow_improper=True),
            *np.reshape(floats_of(post.data), (2, 1)),
        )
    ]
    return np.array(columns).T


def _product_of_others(factors: Floats) -> Floats:
    ones = np.ones((1, factors.shape[1]))
    before = np.vstack([ones, factors[:-1]]).cumprod(axis=0)
    after = np.vstack([ones, factors[:0:-1]]).cumprod(axis=0)[::-1]
    return before * after


def _rank(arms: list[Posterior], highest: bool) -> Ranking:
    """Integrate ``f G`` for the chance of being best, and ``F (1 − G)`` for the expected loss.

    f and F are an arm's density and distribution function, and G is the product of the others' F.
    """
    owner, weights, a, b = _components(arms)
    a, b = (a, b) if highest else (b, a)
    cuts = beta_cuts(a, b)
    logits, steps = (each.ravel() for each in shared_panels(cuts))
    found = np.zeros((2, len(arms)))
    for block in slices(logits.size, _NODES_AT_ONCE):
        z, step = logits[block], steps[block]
        density, below = np.zeros((2, len(arms), z.size))
        for part, arm in enumerate(owner.astype(int)):
            first, last = np.searchsorted(z, cuts[part, [0, -1]])
            inside, shapes = slice(first, last), (a[part], b[part])
            density[arm, inside] += weights[part] * np.exp(
                LogitBeta.of(*shapes).log_density(z[inside])
            )
            below[arm, inside] += weights[part] * lower_tail(*shapes, z[inside])
            below[arm, last:] += weights[part]
        others = np.minimum(_product_of_others(below), 1.0)
        found[0] += (density * others) @ step
        found[1] += (below * (1 - others)) @ (step * special.expit(z) * special.expit(-z))
    if not abs(found[0].sum() - 1) < 1e-9:
        raise ArithmeticError(f"the chances of being best add up to {found[0].sum()}, not to 1")
    return Ranking(np.minimum(found[0], 1.0), found[1])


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
    data : OneSample
        The counts of 2 to 100 independent arms.
    prior : str, Beta, BetaMixture, list or dict, default "uniform"
        One prior for all arms, a list with one for each, or a dict by the arms' labels.
    level : float, default 0.95
        The probability of each arm's credible interval, with no adjustment for multiplicity.
    best : {"highest", "lowest"}, default "highest"
        Which proportion is best.
    method : {"hpd", "equal-tailed"}, default "hpd"
        The kind of credible interval.
    by : str or list of str, optional
        For counts labelled by segment and arm, the name of the segments' axis or index level, or
        a list of names. The arms are then ranked within each segment, of at most 10,000.

    Returns
    -------
    pandas.DataFrame
        A row for each arm, in the order and under the labels of `data`: the posterior ``mean``,
        ``lower`` and ``upper``; ``prob_best``; and ``expected_loss``, the mean distance from this
        arm's proportion to the best one. The last two are within 1e-9.

    See Also
    --------
    posterior : The comparison of two arms.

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
        arms, segments = _by_segment(data, prior, by)
    _warn_of_empty_arms(data)
    with gather() as notices:
        lower, upper = zip(*(interval_of(arm, level) for arm in arms), strict=True)
    warn_of(notices)
    columns = {"mean": [arm.mean() for arm in arms], "lower": lower, "upper": upper}
    ranked = np.empty((len(Ranking._fields), len(arms)))
    for places in segments:
        ranked[:, places] = _rank([arms[place] for place in places], highest)
    columns |= dict(zip(Ranking._fields, ranked, strict=True))
    index = data.labels.to_index(columns) if data.labels else pd.RangeIndex(len(arms), name="arm")
    if data.labels and index.nlevels == 1 and data.labels.axes[0].names == (None,):
        index.name = "arm"
    frame = pd.DataFrame(columns, index)
    frame.attrs = {"contrast": "proportion", "level": level, "method": method, "best": best}
    return mark_approximate(frame, data)


def _warn_of_empty_arms(data: OneSample) -> None:
    """Warn of arms without trials, which an unused category of a DataFrame makes."""
    empty = np.flatnonzero(np.equal(data.n, 0)).tolist()
    if empty and np.any(data.n):
        texts = data.labels.texts() if data.labels else None
        warn(
            "an arm without trials is ranked by its prior alone, and takes its chance of being "
            f"best from the others: {show([texts[arm] for arm in empty] if texts else empty)}"
        )
