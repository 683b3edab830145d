"""The model of two groups in each of several strata or studies, with partial pooling."""

from collections.abc import Collection, Hashable

import numpy as np

from bayesdiff.data import Stratified
from bayesdiff.data.stratified import stratum_weights
from bayesdiff.priors import PriorLike
from bayesdiff.support.chains import check_subjects
from bayesdiff.support.validation import show

from .compiling import mark_reusable
from .libraries import pm, pt
from .margins import proportions
from .random_effects import add_random_effects, check_labels, check_spreads

GROUPS = ("first", "second")


def stratified_hierarchical(
    data: Stratified,
    prior: PriorLike = "uniform",
    *,
    strata: Collection[Hashable] | None = None,
    level_spread: float = 1.0,
    effect_spread: float = 0.5,
) -> pm.Model:
    """Return the random-effects model of two groups compared in several strata or studies.

    Strata differ from a typical one in two independent, normally distributed ways: their *level*
    (the mean of the two logits) and their *effect* (the log odds ratio).

    Parameters
    ----------
    data
        The counts of two or more strata. Those with no successes, or an empty group, may stay.
    prior
        The prior of each proportion in the typical stratum, as for two samples.
    strata
        The labels of the strata; by default those of the counts, or 0, 1, ...
    level_spread, effect_spread
        The scales of the half-normal priors on the two standard deviations between strata.

    Returns
    -------
    pymc.Model
        ``p1``, ``p2`` and ``difference`` are means over the population of strata. ``stratum_p1``,
        ``stratum_p2`` and ``stratum_difference`` run along ``stratum``; ``weighted_difference`` is
        the mean of the last under the weights of `data`; ``new_stratum_difference`` is that of a
        stratum yet to be seen; ``between_stratum_sd`` runs along ``aspect``.

    Examples
    --------
    >>> data = bd.Stratified([15, 22], [40, 60], [9, 12], [38, 62])
    >>> bd.models.stratified_hierarchical(data, strata=["mild", "severe"]).coords["stratum"]
    ('mild', 'severe')
    """
    if not isinstance(data, Stratified):
        raise TypeError(f"data must be a Stratified(x1, n1, x2, n2); got {show(data)}")
    if data.shape or data.x1.size < 2:
        raise ValueError(
            f"data must be one set of two or more strata; got counts of shape {data.x1.shape}"
        )
    successes, trials = np.stack([data.x1, data.x2], -1), np.stack([data.n1, data.n2], -1)
    check_subjects("data", int(trials.sum(axis=-1).max()))
    if not (weights := stratum_weights(data)).any():
        raise ValueError("data must have a stratum with both groups and a weight; got none")
    spreads = check_spreads(level=level_spread, effect=effect_spread)
    labels = check_labels("strata", strata, data.strata, len(trials))
    coords = {"stratum": labels, "group": GROUPS, "aspect": tuple(spreads)}
    with pm.Model(coords=coords, model=None) as model:
        dims = ("stratum", "group")
        x, n = pm.Data("counts", successes, dims=dims), pm.Data("trials", trials, dims=dims)
        typical = proportions(("typical_p1", "typical_p2"), prior)
        first, second, _ = add_random_effects("stratum", typical, spreads, (x, n))
        shares = pm.Data("weights", weights, dims="stratum")
        pm.Deterministic("weighted_difference", (shares * (first - second)).sum())
        pm.Binomial("successes", n=n, p=pt.stack([first, second], axis=-1), observed=x, dims=dims)
    return mark_reusable(model)
