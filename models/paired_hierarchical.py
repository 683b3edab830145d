"""The model of one paired table per site, with partial pooling."""

from collections.abc import Collection, Hashable, Mapping, Set

import numpy as np

from bayesdiff.data import Paired
from bayesdiff.priors import PriorLike
from bayesdiff.support.validation import show

from .compiling import mark_reusable
from .libraries import pm, pt
from .likelihood import CELLS, Tensor, cell_counts, cells_from_margins, observe_pairs
from .margins import association, check_scale, proportions

MAX_SITES = 500
ASPECTS = ("level", "effect", "association")

# The trapezoid rule for a normal mean: within 1e-9 for a logistic curve while the sd is below 4.
_NODES = np.linspace(-6.5, 6.5, 66)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()


def _site_labels(sites: Collection[Hashable] | None, count: int) -> list[Hashable]:
    if sites is None:
        return list(range(count))
    wrong_type = TypeError(f"sites must be a list of strings or of integers; got {show(sites)}")
    if isinstance(sites, str | bytes | Set | Mapping) or not isinstance(sites, Collection):
        raise wrong_type
    labels = [label.item() if isinstance(label, np.generic) else label for label in sites]
    if set(map(type, labels)) not in ({str}, {int}):
        raise wrong_type
    if len(labels) != count or len(set(labels)) != count:
        raise ValueError(
            f"sites must hold a different label for each of the {count} tables; got {show(labels)}"
        )
    return labels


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
    data
        A 1-D array of tables, one per site.
    prior, association_mean, association_sd
        The priors of the typical site, as in `paired_logit`.
    sites
        The labels of the sites; 0, 1, ... by default.
    level_spread, effect_spread, association_spread
        The scales of the half-normal priors on the three standard deviations between sites.

    Returns
    -------
    pymc.Model
        ``p1``, ``p2`` and ``difference`` are means over the population of sites. ``site_p1``,
        ``site_p2`` and ``site_difference`` run along ``site``; ``new_site_difference`` is that of
        a site yet to be seen; ``between_site_sd`` runs along ``aspect``.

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
    spreads = [
        check_scale(f"{aspect}_spread", spread)
        for aspect, spread in zip(
            ASPECTS, (level_spread, effect_spread, association_spread), strict=True
        )
    ]
    coords = {"site": _site_labels(sites, len(counts)), "cell": CELLS, "aspect": ASPECTS}
    with pm.Model(coords=coords, model=None) as model:
        logit1, logit2 = map(pm.math.logit, proportions(("typical_p1", "typical_p2"), prior))
        typical_association = association("typical_association", association_mean, association_sd)
        scales = pm.Data("between_site_sd_prior", np.array(spreads), dims="aspect")
        sd = pm.HalfNormal("between_site_sd", scales, dims="aspect")

        def margins(level: Tensor, effect: Tensor) -> tuple[Tensor, Tensor]:
            shift, half_gap = sd[0] * level, sd[1] * effect / 2
            return pt.sigmoid(logit1 + shift + half_gap), pt.sigmoid(logit2 + shift - half_gap)

        offset = pm.Normal("site_offset", dims=("site", "aspect"))
        first, second = margins(offset[:, 0], offset[:, 1])
        pm.Deterministic("site_p1", first, dims="site")
        pm.Deterministic("site_p2", second, dims="site")
        pm.Deterministic("site_difference", first - second, dims="site")
        log_odds_ratio = typical_association + sd[2] * offset[:, 2]
        pm.Deterministic("site_association", log_odds_ratio, dims="site")
        cells = cells_from_margins(first, second, log_odds_ratio)
        pm.Deterministic("cells", cells, dims=("site", "cell"))
        observe_pairs(counts, cells, dims=("site", "cell"))

        new_first, new_second = margins(pm.Normal("new_site_level"), pm.Normal("new_site_effect"))
        pm.Deterministic("new_site_difference", new_first - new_second)

        shifts = pt.sqrt(sd[0] ** 2 + sd[1] ** 2 / 4) * _NODES
        p1 = pm.Deterministic("p1", (_WEIGHTS * pt.sigmoid(logit1 + shifts)).sum())
        p2 = pm.Deterministic("p2", (_WEIGHTS * pt.sigmoid(logit2 + shifts)).sum())
        pm.Deterministic("difference", p1 - p2)
    return mark_reusable(model)
