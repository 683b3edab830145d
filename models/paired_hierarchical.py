"""The model of one paired table per site, with partial pooling."""

from collections.abc import Collection, Hashable

from bayesdiff.data import Paired
from bayesdiff.priors import PriorLike

from .compiling import mark_reusable
from .libraries import pm
from .likelihood import CELLS, cell_counts, cells_from_margins, observe_pairs
from .margins import association, proportions
from .random_effects import add_random_effects, check_labels, check_spreads

MAX_SITES = 500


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
        The labels of the sites; by default those of the counts, or 0, 1, ...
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
    spreads = check_spreads(
        level=level_spread, effect=effect_spread, association=association_spread
    )
    labels = check_labels("sites", sites, data.labels, len(counts))
    coords = {"site": labels, "cell": CELLS, "aspect": tuple(spreads)}
    with pm.Model(coords=coords, model=None) as model:
        typical = proportions(("typical_p1", "typical_p2"), prior)
        typical_association = association("typical_association", association_mean, association_sd)
        first, second, distance = add_random_effects("site", typical, spreads)
        log_odds_ratio = typical_association + distance[:, 2]
        pm.Deterministic("site_association", log_odds_ratio, dims="site")
        cells = cells_from_margins(first, second, log_odds_ratio)
        pm.Deterministic("cells", cells, dims=("site", "cell"))
        observe_pairs(counts, cells, dims=("site", "cell"))
    return mark_reusable(model)
