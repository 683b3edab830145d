"""The arms that are to be ranked: their checks, their priors, and which of them compete."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from ..data import Data, OneSample, flatten, kind_of
from ..priors import PriorLike, as_group_priors
from ..support.arrays import Ints
from ..support.validation import show
from .posterior import Posterior

MOST_ARMS = 100
MOST_SEGMENTS = 10_000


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


def by_segment(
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
