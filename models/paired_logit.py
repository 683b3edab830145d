"""The model with priors on the two proportions and on their association."""

from bayesdiff.data import OneSample, Paired
from bayesdiff.priors import PriorLike

from .compiling import mark_reusable
from .libraries import pm
from .likelihood import CELLS, cells_from_margins, observe_alone, observe_pairs, one_table
from .margins import association, proportions


def paired_logit(
    data: Paired,
    prior: PriorLike = "uniform",
    *,
    association_mean: float = 0.0,
    association_sd: float = 2.0,
    first_alone: OneSample | None = None,
    second_alone: OneSample | None = None,
) -> pm.Model:
    """Return the model of one paired table with priors on its margins and on their association.

    A Dirichlet prior is equally sure of both proportions. This model can hold firm knowledge of
    an established test beside little of a new one.

    Parameters
    ----------
    data
        The subjects who have both results.
    prior
        The prior of each proportion: "uniform", "jeffreys", a `Beta`, a `BetaMixture`, or a pair
        of these. The proportions are sampled on the logit scale.
    association_mean, association_sd
        The normal prior of the log odds ratio between a subject's two results,
        ``log(both * neither / (first_only * second_only))``. By default the odds ratio lies
        between 1/50 and 50 with probability 0.95.
    first_alone, second_alone
        As in `paired_dirichlet`.

    Returns
    -------
    pymc.Model
        With ``p1``, ``p2``, ``difference``, ``association`` and ``cells`` (along ``cell``).

    Examples
    --------
    >>> data = bd.Paired(both=4, first_only=4, second_only=1, neither=12)
    >>> model = bd.models.paired_logit(data, ("uniform", bd.Beta(20, 60)), association_mean=1)
    >>> [variable.name for variable in model.free_RVs]
    ['p1', 'p2', 'association']
    """
    counts = one_table(data)
    with pm.Model(coords={"cell": CELLS}, model=None) as model:
        p1, p2 = proportions(("p1", "p2"), prior)
        log_odds_ratio = association("association", association_mean, association_sd)
        cells = pm.Deterministic("cells", cells_from_margins(p1, p2, log_odds_ratio), dims="cell")
        pm.Deterministic("difference", p1 - p2)
        observe_pairs(counts, cells)
        observe_alone("first_alone", first_alone, p1)
        observe_alone("second_alone", second_alone, p2)
    return mark_reusable(model)
