"""Random-effects models: two groups in several strata, or paired tables at several sites."""

from collections.abc import Collection, Hashable, Mapping, Set
from typing import Any

import numpy as np

from bayesdiff.data import Paired, Stratified
from bayesdiff.data.labels import Labels
from bayesdiff.data.stratified import stratum_weights
from bayesdiff.priors import PriorLike
from bayesdiff.support.chains import check_subjects
from bayesdiff.support.validation import show

from .compiling import mark_reusable
from .libraries import Tensor, pm, pt
from .paired import (
    CELLS,
    add_association,
    add_proportions,
    cell_counts,
    cells_from_margins,
    check_scale,
    observe_pairs,
)
from .variables import RATIOS

GROUPS = ("first", "second")
MAX_SITES = 500
# The trapezoid rule for the mean of a logit-normal: within 1e-9 while the sd is below 4.
_NODES = np.linspace(-6.5, 6.5, 66)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()


class _StratifiedModel(pm.Model):
    """A model in which a user's own ``ratio`` or ``odds_ratio`` replaces the built-in one.

    Scripts for release 0.2 add these themselves, and PyMC refuses a name that is taken.
    """

    def add_named_variable(self, var: Tensor, *args: Any, **kwargs: Any) -> None:
        if var.name in RATIOS and self.named_vars.get(var.name) in self.deterministics:
            self.deterministics.remove(self.named_vars.pop(var.name))
            self.__dict__.pop(var.name, None)
        super().add_named_variable(var, *args, **kwargs)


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
    data : Stratified
        The counts of two or more strata. Those with no successes, or an empty group, may stay.
    prior : str, Beta, BetaMixture or a pair of these, default "uniform"
        The prior of each proportion in the typical stratum. The names are "uniform" and "jeffreys".
    strata : list of str or int, optional
        The labels of the strata; by default those of the counts, or 0, 1, ...
    level_spread : float, default 1
        The scale of the half-normal prior on the standard deviation of the level.
    effect_spread : float, default 0.5
        The scale of the half-normal prior on τ, the standard deviation of the effect.

    Returns
    -------
    pymc.Model
        ``p1`` and ``p2`` are means over the population of strata, and ``difference`` and ``ratio``
        compare them. ``odds_ratio`` is that of the typical stratum. ``stratum_p1``, ``stratum_p2``
        and ``stratum_difference`` run along ``stratum``; ``weighted_difference`` is the mean of
        the last under the weights of `data`; ``new_stratum_difference`` is that of a stratum yet
        to be seen. ``between_stratum_sd[effect]`` is τ.

    See Also
    --------
    bayesdiff.posterior : The exact posterior of a weighted difference or a common odds ratio.
    fit : Sample the model.

    References
    ----------
    Smith, T. C., Spiegelhalter, D. J. and Thomas, A. (1995). Bayesian approaches to random-effects
    meta-analysis: a comparative study. *Statistics in Medicine* 14, 2685–2699.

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
    spreads = _check_spreads(level=level_spread, effect=effect_spread)
    labels = _check_labels("strata", strata, data.strata, len(trials))
    coords = {"stratum": labels, "group": GROUPS, "aspect": tuple(spreads)}
    with _StratifiedModel(coords=coords, model=None) as model:
        dims = ("stratum", "group")
        x, n = pm.Data("counts", successes, dims=dims), pm.Data("trials", trials, dims=dims)
        typical = add_proportions(("typical_p1", "typical_p2"), prior)
        first, second, _ = _add_random_effects("stratum", typical, spreads, (x, n))
        shares = pm.Data("weights", weights, dims="stratum")
        pm.Deterministic("weighted_difference", (shares * (first - second)).sum())
        pm.Deterministic("ratio", model["p1"] / model["p2"])
        logit1, logit2 = map(pm.math.logit, typical)
        pm.Deterministic("odds_ratio", pt.exp(logit1 - logit2))
        pm.Binomial("successes", n=n, p=pt.stack([first, second], axis=-1), observed=x, dims=dims)
    return mark_reusable(model)


def paired_hierarchical(
    data: Paired,
    prior: PriorLike = "uniform",
    *,
    sites: Collection[Hashable] | None = None,
    association_mean: float = 0.0,
    association_sd: float = 2.0,
    level_spread: float = 1.0,
    effect_spread: float = 0.5,
    association_spread: float = 0.5,
) -> pm.Model:
    """Return the model of one paired table per site, in which sites borrow from each other.

    Sites differ from a typical one in three independent, normally distributed ways: their *level*
    (the mean of the two logits), their *effect* (the first logit minus the second) and their
    *association* (the log odds ratio between a subject's two results). The form is non-centred.

    Parameters
    ----------
    data : Paired
        A 1-D array of tables, one per site.
    prior : str, Beta, BetaMixture or a pair of these, default "uniform"
        The prior of each proportion at the typical site. The names are "uniform" and "jeffreys".
    sites : list of str or int, optional
        The labels of the sites; by default those of the counts, or 0, 1, ...
    association_mean : float, default 0
        The mean of the normal prior on the log odds ratio between a subject's two results,
        ``log(both * neither / (first_only * second_only))``, at the typical site.
    association_sd : float, default 2
        The standard deviation of that prior. By default the odds ratio lies between 1/50 and 50
        with probability 0.95.
    level_spread : float, default 1
        The scale of the half-normal prior on the standard deviation of the level.
    effect_spread : float, default 0.5
        The scale of the half-normal prior on τ, the standard deviation of the effect.
    association_spread : float, default 0.5
        The scale of the half-normal prior on the standard deviation of the association.

    Returns
    -------
    pymc.Model
        ``p1``, ``p2`` and ``difference`` are means over the population of sites. ``site_p1``,
        ``site_p2`` and ``site_difference`` run along ``site``; ``new_site_difference`` is that of
        a site yet to be seen; ``between_site_sd`` runs along ``aspect``.

    See Also
    --------
    paired_logit : The model of a single site.
    fit : Sample the model.

    Examples
    --------
    >>> data = bd.Paired(both=[9, 14], first_only=[4, 2], second_only=[1, 2], neither=[3, 5])
    >>> bd.models.paired_hierarchical(data, sites=["north", "south"]).coords["site"]
    ('north', 'south')
    """
    counts = cell_counts(data)
    if len(data.shape) != 1 or not 2 <= len(counts) <= MAX_SITES:
        raise ValueError(
            f"data must be a 1-D array of 2 to {MAX_SITES:,} tables, one per site; "
            f"got tables of shape {data.shape}"
        )
    spreads = _check_spreads(
        level=level_spread, effect=effect_spread, association=association_spread
    )
    labels = _check_labels("sites", sites, data.labels, len(counts))
    coords = {"site": labels, "cell": CELLS, "aspect": tuple(spreads)}
    with pm.Model(coords=coords, model=None) as model:
        typical = add_proportions(("typical_p1", "typical_p2"), prior)
        typical_association = add_association(
            "typical_association", association_mean, association_sd
        )
        first, second, distance = _add_random_effects("site", typical, spreads)
        log_odds_ratio = typical_association + distance[:, 2]
        pm.Deterministic("site_association", log_odds_ratio, dims="site")
        cells = cells_from_margins(first, second, log_odds_ratio)
        pm.Deterministic("cells", cells, dims=("site", "cell"))
        observe_pairs(counts, cells, dims=("site", "cell"))
    return mark_reusable(model)


def _check_labels(
    name: str, given: Collection[Hashable] | None, own: Labels | None, count: int
) -> list[Hashable]:
    """Return a label for each table: those given, or else its own, or else its position."""
    texts = own.texts() if own else []
    if given is None:
        if not own or len(set(texts)) < count:
            return list(range(count))
        values = own.axes[0].values
        return values.tolist() if values.dtype.kind in "iu" else list(texts)
    wrong_type = TypeError(f"{name} must be a list of strings or of integers; got {show(given)}")
    if isinstance(given, str | bytes | Set | Mapping) or not isinstance(given, Collection):
        raise wrong_type
    labels = [label.item() if isinstance(label, np.generic) else label for label in given]
    if set(map(type, labels)) not in ({str}, {int}):
        raise wrong_type
    if len(labels) != count or len(set(labels)) != count:
        raise ValueError(
            f"{name} must hold a different label for each of the {count} tables; got {show(labels)}"
        )
    if labels != texts and set(labels) == set(texts):
        raise ValueError(
            f"{name} must be in the order of the counts' own labels, {show(texts)}; "
            f"got {show(labels)}. Leave it out to use those"
        )
    return labels


def _check_spreads(**spreads: float) -> dict[str, float]:
    """Return the scale of each half-normal prior, by the aspect whose spread it is."""
    return {aspect: check_scale(f"{aspect}_spread", scale) for aspect, scale in spreads.items()}


def _add_random_effects(
    unit: str,
    typical: list[Tensor],
    spreads: Mapping[str, float],
    counts: tuple[Tensor, Tensor] | None = None,
) -> tuple[Tensor, Tensor, Tensor]:
    """Add the proportions of each unit, of a new one and of their population to the open model.

    Parameters
    ----------
    unit
        The dimension, "site" or "stratum". The model also has ``aspect``, the keys of `spreads`.
    typical
        The two proportions of the typical unit.
    spreads
        From `_check_spreads`, starting with "level" and "effect".
    counts
        Successes and trials by unit and group, if the groups are independent. They only choose
        the parameterisation, and do not change the prior.

    Returns
    -------
    The two proportions by unit, and by unit and aspect the distance from the typical unit.
    """
    logit1, logit2 = map(pm.math.logit, typical)
    scales = pm.Data(f"between_{unit}_sd_prior", np.array(list(spreads.values())), dims="aspect")
    sd = pm.HalfNormal(f"between_{unit}_sd", scales, dims="aspect")

    def margins(level: Tensor, effect: Tensor) -> tuple[Tensor, Tensor]:
        return pt.sigmoid(logit1 + level + effect / 2), pt.sigmoid(logit2 + level - effect / 2)

    if counts is None:
        offset = pm.Normal(f"{unit}_offset", dims=(unit, "aspect"))
    else:
        offset = _partly_centred_offset(unit, pt.stack([logit1, logit2]), sd, *counts)
    distance = sd * offset
    first, second = margins(distance[:, 0], distance[:, 1])
    pm.Deterministic(f"{unit}_p1", first, dims=unit)
    pm.Deterministic(f"{unit}_p2", second, dims=unit)
    pm.Deterministic(f"{unit}_difference", first - second, dims=unit)

    new_first, new_second = margins(
        sd[0] * pm.Normal(f"new_{unit}_level"), sd[1] * pm.Normal(f"new_{unit}_effect")
    )
    pm.Deterministic(f"new_{unit}_difference", new_first - new_second)

    shifts = pt.sqrt(sd[0] ** 2 + sd[1] ** 2 / 4) * _NODES
    p1 = pm.Deterministic("p1", (_WEIGHTS * pt.sigmoid(logit1 + shifts)).sum())
    p2 = pm.Deterministic("p2", (_WEIGHTS * pt.sigmoid(logit2 + shifts)).sum())
    pm.Deterministic("difference", p1 - p2)
    return first, second, distance


def _partly_centred_offset(unit: str, typical: Tensor, sd: Tensor, x: Tensor, n: Tensor) -> Tensor:
    """Add standard normal offsets in a partially centred parameterisation.

    In the non-centred form, the offsets of a large study are strongly correlated with the typical
    logits and the standard deviations, which makes the sampler diverge. Standardised by a normal
    approximation to their conditional posterior, they are nearly independent of both, in small
    studies and in large ones. The prior is unchanged.
    """
    share = (x + 0.5) / (n + 1)
    gaps = pm.math.logit(share) - typical
    first, second = gaps[:, 0], gaps[:, 1]
    each = n * share * (1 - share)
    of_effect = each.prod(axis=1) / pt.maximum(each.sum(axis=1), 0.1)
    information = pt.stack([4 * of_effect, of_effect], axis=1)
    seen = pt.stack([(first + second) / 2, first - second], axis=1)

    precision = 1 + information * sd**2
    centre, scale = sd * information * seen / precision, 1 / pt.sqrt(precision)
    dims = (unit, "aspect")
    residual = pm.Normal(f"{unit}_residual", -centre / scale, 1 / scale, dims=dims)
    return pm.Deterministic(f"{unit}_offset", centre + scale * residual, dims=dims)
