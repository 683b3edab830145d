"""Credible intervals from independent posterior draws, with their Monte Carlo errors."""

from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ..contrasts import Contrast
from ..data import Data, counts_of
from ..numerics.draws import central_interval, shortest_interval
from ..posteriors.distributions.law import MOST_DRAWS, draw_table
from ..posteriors.update import default_prior, posterior_law, settle_prior
from ..priors import PriorLike
from ..support.arrays import Floats
from ..support.chains import check_tail_draws
from ..support.progress import progress_bar
from ..support.validation import check_count
from .credible import POSTERIORS, advise, takes_weights
from .improper import where_proper
from .registry import register

_FEWEST_DRAWS = 100
_MOST_DRAWS_IN_ALL = 10**10


@where_proper
def _limits(
    contrast: Contrast,
    hpd: bool,
    data: Data,
    level: float,
    *,
    prior: PriorLike,
    draws: int = 100_000,
    rng: int = 0,
) -> tuple[Floats, ...]:
    check_tail_draws(draws, level)
    law = posterior_law(data, settle_prior(type(data), prior), contrast)
    summarise = shortest_interval if hpd else central_interval
    seen: Counter[tuple[int, ...]] = Counter()
    found = []
    with progress_bar(law.size, "posterior draws") as advance:
        for row, table in enumerate(zip(*counts_of(data), strict=True)):
            counts = tuple(np.ravel(table))
            values = draw_table(law, row, counts, int(draws), rng, seen[counts])["value"]
            found.append(summarise(values, level))
            seen[counts] += 1
            advance(1)
    return tuple(np.array(found).T)


def _check_size(largest_group: int, tables: int, options: Mapping[str, Any]) -> None:
    draws = check_count("draws", options["draws"], _FEWEST_DRAWS, MOST_DRAWS)
    if draws * tables > _MOST_DRAWS_IN_ALL:
        raise ValueError(
            f"draws times tables must be at most {_MOST_DRAWS_IN_ALL:,}; got {draws:,} draws for "
            f"each of {tables:,} tables. Methods 'hpd' and 'equal-tailed' are exact and far faster"
        )


for _data_type, _contrast in POSTERIORS:
    for _hpd in (True, False):
        register(
            "hpd-monte-carlo" if _hpd else "equal-tailed-monte-carlo",
            _data_type,
            _contrast,
            family="bayesian",
            formula=f"{'shortest interval' if _hpd else 'quantiles'} of posterior draws",
            reference="Chen and Shao (1999)",
            peers={"ArviZ": "hdi"} if _hpd else {},
            one_sided_instead="equal-tailed-monte-carlo" if _hpd else None,
            credible="hpd" if _hpd else "equal-tailed",
            samples=True,
            mirrors=False,
            nested=not _hpd,
            allows_empty=True,
            allows_weights=takes_weights(_data_type, _contrast),
            seconds_per_table=0.02,
            check_size=_check_size,
            advise=partial(advise, _contrast),
        )(partial(_limits, _contrast, _hpd, prior=default_prior(_data_type)))
