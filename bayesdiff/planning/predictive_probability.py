"""The chance that a trial in progress will end in success."""

import numpy as np
from numpy.typing import ArrayLike

from ..data import Data, OneSample, TwoSample, check_contrast, check_data, kind_of
from ..designs.check_margin import check_margin
from ..designs.sequential.decide import arms_of
from ..designs.sequential.forecast import Forecast
from ..designs.sequential.hypothesis import Hypothesis
from ..designs.sequential.looks import MAX_ARM, posterior_region
from ..methods.procedure import ALTERNATIVES
from ..posteriors import Posterior
from ..priors import PriorLike
from ..support.arrays import Values, distinct_rows, unwrap
from ..support.progress import progress_bar
from ..support.validation import check_choice, check_counts, check_level, first_offender, show

_MAX_SECONDS = 600.0


def predictive_probability(
    data: Data,
    final: ArrayLike,
    threshold: float = 0.975,
    prior: PriorLike = "uniform",
    margin: float | None = None,
    alternative: str = "greater",
    *,
    contrast: str = "difference",
) -> Values:
    """Return the exact chance, given the data so far, that the trial succeeds at its final size.

    Success is a posterior probability strictly above `threshold` that the contrast lies beyond
    `margin`. Looks in between are ignored.

    Parameters
    ----------
    data
        A `OneSample` or a `TwoSample`, with one table or an array of them.
    final
        The final size, those seen included: a whole number for one arm, and a pair for two.
    threshold
        For the final posterior probability. One within 1e-11 of it is equal to it.
    prior, margin, alternative, contrast
        As in `designs.GroupSequential`. The prior serves the prediction and the final analysis.

    Examples
    --------
    >>> round(bd.predictive_probability(bd.TwoSample(12, 25, 7, 25), final=(50, 50)), 4)
    0.5207
    """
    data_type = type(check_data(data))
    if data_type not in (OneSample, TwoSample):
        raise TypeError(f"data must be a OneSample or a TwoSample; got {kind_of(data_type)} data")
    about = check_contrast(data_type, contrast)
    # Making the posterior settles the prior, and refuses a table that has none.
    settled = Posterior(data, prior, contrast).prior
    alternative = check_choice("alternative", alternative, ALTERNATIVES)
    hypothesis = Hypothesis(data_type, settled, about, check_margin(margin, about), alternative)
    x1, n1, x2, n2 = arms_of(data)
    last = _read_final(final, data_type)
    if (beyond := (n1 > last[0]) | (n2 > last[1])).any():
        index, where = first_offender(beyond.reshape(data.shape))
        raise ValueError(
            "final must be at least the size so far in each arm, since it counts those seen too; "
            f"got {show(final)} for {data[index] if index else data}{where}"
        )
    goal = posterior_region(hypothesis, last, check_level(threshold, "threshold"), above=True)

    first, which = distinct_rows(n1, n2)
    alike = np.split(which.argsort(kind="stable"), np.bincount(which).cumsum()[:-1])
    forecasts = [Forecast(hypothesis, (int(n1[at]), int(n2[at])), last, goal) for at in first]
    costs = [each.seconds(at.size) for each, at in zip(forecasts, alike, strict=True)]
    # All share the goal, whose cost is about that of the widest forecast.
    seconds = sum(costs) + max(each.seconds_for_goal() for each in forecasts)
    if seconds > _MAX_SECONDS:
        raise ValueError(
            f"the prediction must take at most {_MAX_SECONDS:g} s; got about {seconds:,.0f} s for "
            f"{x1.size:,} tables and final={show(final)}. Use fewer tables or a nearer end"
        )
    chances = np.empty(x1.size)
    with progress_bar(sum(costs), "Predicting") as advance:
        for forecast, at, cost in zip(forecasts, alike, costs, strict=True):
            chances[at] = forecast.chance(x1[at], x2[at])
            advance(cost)
    return unwrap(chances.reshape(data.shape))


def _read_final(final: object, data_type: type[Data]) -> tuple[int, int]:
    sizes = check_counts("final", final, maximum=MAX_ARM)
    if data_type is OneSample and sizes.shape == ():
        return int(sizes), 0
    if data_type is TwoSample and sizes.shape == (2,):
        return int(sizes[0]), int(sizes[1])
    wanted = (
        "a whole number for one arm" if data_type is OneSample else "a pair (n1, n2) for two arms"
    )
    raise ValueError(f"final must be {wanted}; got {show(final)}")
