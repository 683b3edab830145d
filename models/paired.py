"""Models of one paired table, and the priors and likelihood that the hierarchical models share."""

from dataclasses import astuple

import numpy as np

from bayesdiff.data import OneSample, Paired, TwoSample, counts_of, refuse_clustered
from bayesdiff.posteriors.update import settle_prior
from bayesdiff.priors import EffectPrior, PriorLike, as_dirichlet, as_prior_pair, components_of
from bayesdiff.support.arrays import Ints
from bayesdiff.support.chains import check_subjects
from bayesdiff.support.validation import check_positive, check_real, show

from .compiling import mark_reusable
from .libraries import Tensor, pm, pt

CELLS = ("both", "first_only", "second_only", "neither")
_FIRST_SUCCEEDS = np.array([True, True, False, False])
_SECOND_SUCCEEDS = np.array([True, False, True, False])
# An odds ratio of e^20 is larger than any real table has, and its square is far from overflow.
_LARGEST_LOG_ODDS = 20
_FOR_CLUSTERS = "Use bd.posterior, or give paired_hierarchical one table for each cluster"


def paired_dirichlet(
    data: Paired,
    prior: PriorLike = "uniform",
    *,
    first_alone: OneSample | None = None,
    second_alone: OneSample | None = None,
) -> pm.Model:
    """Return the multinomial model of one paired table, with a Dirichlet prior on its cells.

    Parameters
    ----------
    data : Paired
        The subjects who have both results.
    prior : str or Dirichlet, default "uniform"
        The prior of the four cell probabilities. The names are "uniform" and "jeffreys".
    first_alone, second_alone : OneSample, optional
        Successes and trials among subjects who have only the first result, or only the second.
        The other result must be missing at random.

    Returns
    -------
    pymc.Model
        With ``p1``, ``p2``, ``difference`` and ``cells`` (along ``cell``). Without incomplete
        subjects, its posterior is the one that `bayesdiff.posterior` gives exactly.

    See Also
    --------
    paired_logit : A separate prior on each proportion.
    fit : Sample the model.

    Examples
    --------
    >>> data = bd.Paired(both=4, first_only=4, second_only=1, neither=12)
    >>> model = bd.models.paired_dirichlet(data, first_alone=bd.OneSample(3, 7))
    >>> [variable.name for variable in model.observed_RVs]
    ['pairs', 'first_alone']
    """
    counts, shapes = _one_table(data), np.array(astuple(as_dirichlet(settle_prior(Paired, prior))))
    with pm.Model(coords={"cell": CELLS}, model=None) as model:
        given = pm.Data("cells_prior", shapes, dims="cell")
        # The Dirichlet distribution factors into these three independent Betas. Given complete
        # pairs they stay independent, which keeps sampling efficient however unequal the counts.
        discordant = pm.Beta("discordant", given[1] + given[2], given[0] + given[3])
        first = pm.Beta("first_given_discordant", given[1], given[2])
        both = pm.Beta("both_given_concordant", given[0], given[3])
        concordant = 1 - discordant
        shares = (
            concordant * both,
            discordant * first,
            discordant * (1 - first),
            concordant * (1 - both),
        )
        cells = pm.Deterministic("cells", pt.stack(shares), dims="cell")
        p1 = pm.Deterministic("p1", shares[0] + shares[1])
        p2 = pm.Deterministic("p2", shares[0] + shares[2])
        pm.Deterministic("difference", shares[1] - shares[2])
        observe_pairs(counts, cells)
        _observe_alone("first_alone", first_alone, p1)
        _observe_alone("second_alone", second_alone, p2)
    return mark_reusable(model)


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
    data : Paired
        The subjects who have both results.
    prior : str, Beta, BetaMixture or a pair of these, default "uniform"
        The prior of each proportion. The names are "uniform" and "jeffreys".
    association_mean : float, default 0
        The mean of the normal prior on the log odds ratio between a subject's two results,
        ``log(both * neither / (first_only * second_only))``.
    association_sd : float, default 2
        The standard deviation of that prior. By default the odds ratio lies between 1/50 and 50
        with probability 0.95.
    first_alone, second_alone : OneSample, optional
        Successes and trials among subjects who have only the first result, or only the second.
        The other result must be missing at random.

    Returns
    -------
    pymc.Model
        With ``p1``, ``p2``, ``difference``, ``association`` and ``cells`` (along ``cell``).

    See Also
    --------
    paired_dirichlet : One prior on the four cells.
    fit : Sample the model.

    References
    ----------
    Plackett, R. L. (1965). A class of bivariate distributions. *Journal of the American
    Statistical Association* 60, 516–522.

    Examples
    --------
    >>> data = bd.Paired(both=4, first_only=4, second_only=1, neither=12)
    >>> model = bd.models.paired_logit(data, ("uniform", bd.Beta(20, 60)), association_mean=1)
    >>> [variable.name for variable in model.free_RVs]
    ['p1', 'p2', 'association']
    """
    counts = _one_table(data)
    with pm.Model(coords={"cell": CELLS}, model=None) as model:
        p1, p2 = add_proportions(("p1", "p2"), prior)
        log_odds_ratio = add_association("association", association_mean, association_sd)
        cells = pm.Deterministic("cells", cells_from_margins(p1, p2, log_odds_ratio), dims="cell")
        pm.Deterministic("difference", p1 - p2)
        observe_pairs(counts, cells)
        _observe_alone("first_alone", first_alone, p1)
        _observe_alone("second_alone", second_alone, p2)
    return mark_reusable(model)


def cell_counts(data: Paired) -> Ints:
    """Return the counts of paired tables with the cells along a last axis."""
    if not isinstance(data, Paired):
        raise TypeError(f"data must be a Paired; got {show(data)}")
    refuse_clustered(data, "a PyMC model", _FOR_CLUSTERS)
    check_subjects("data", int(np.max(data.n)))
    return np.stack(counts_of(data), axis=-1)


def _one_table(data: Paired) -> Ints:
    """Return the four counts of a single table."""
    counts = cell_counts(data)
    if data.shape:
        raise ValueError(
            f"data must be one table; got tables of shape {data.shape}. "
            "For one table per site, use paired_hierarchical"
        )
    return counts


def observe_pairs(counts: Ints, cells: Tensor, dims: tuple[str, ...] = ("cell",)) -> None:
    """Add the data ``counts`` and their multinomial likelihood ``pairs`` to the open model."""
    seen = pm.Data("counts", counts, dims=dims)
    pm.Multinomial("pairs", n=seen.sum(axis=-1), p=cells, observed=seen, dims=dims)


def _observe_alone(name: str, sample: OneSample | None, proportion: Tensor) -> None:
    """Add the subjects who have one result only, if any are given, to the open model.

    When results are missing at random, why they are missing drops out of the likelihood, and
    these subjects are a binomial sample of the proportion.
    """
    if sample is None:
        return
    if not isinstance(sample, OneSample):
        raise TypeError(f"{name} must be a OneSample(x, n) or None; got {show(sample)}")
    if sample.shape:
        raise ValueError(f"{name} must be one sample; got samples of shape {sample.shape}")
    refuse_clustered(sample, "a PyMC model")
    check_subjects(name, sample.n)
    trials = pm.Data(f"{name}_n", np.int64(sample.n))
    pm.Binomial(name, n=trials, p=proportion, observed=pm.Data(f"{name}_x", np.int64(sample.x)))


def cells_from_margins(p1: Tensor, p2: Tensor, log_odds_ratio: Tensor) -> Tensor:
    """Return the table with these margins and this odds ratio (Plackett 1965), cells last.

    Each cell is a root of its own quadratic, in the form that avoids cancellation. So a rare cell
    keeps its precision, and an odds ratio of 1 needs no special case.
    """
    # Relabelling failures as successes makes any cell the first, so one formula serves all four.
    row = pt.switch(_FIRST_SUCCEEDS, p1[..., None], 1 - p1[..., None])
    column = pt.switch(_SECOND_SUCCEEDS, p2[..., None], 1 - p2[..., None])
    ratio = pt.exp(
        np.where(_FIRST_SUCCEEDS == _SECOND_SUCCEEDS, 1.0, -1.0) * log_odds_ratio[..., None]
    )

    # The cell x solves (ratio − 1) x² − linear x + ratio row column = 0.
    rest = 1 - row - column
    linear = rest + ratio * (row + column)
    variances = row * (1 - row) + column * (1 - column)
    total = pt.abs(linear) + pt.sqrt(
        rest**2 + ratio * (2 * variances + ratio * (row - column) ** 2)
    )
    numerator = pt.switch(linear < 0, total / 2, 2 * ratio * row * column)
    return numerator / pt.switch(linear < 0, 1 - ratio, total)


def add_proportions(names: tuple[str, str], prior: PriorLike) -> list[Tensor]:
    """Add two proportions with Beta priors or mixtures of them."""
    if isinstance(prior, EffectPrior):
        raise TypeError(
            "prior must be a prior on each proportion for a PyMC model; got an EffectPrior. "
            "bd.posterior takes one, for two groups or for the common odds ratio of strata"
        )
    variables = []
    for name, each in zip(names, as_prior_pair(settle_prior(TwoSample, prior)), strict=True):
        weights, betas = zip(*components_of(each), strict=True)
        shapes = np.array([(beta.a, beta.b) for beta in betas])
        if len(betas) == 1:
            given = pm.Data(f"{name}_prior", shapes[0])
            variables.append(pm.Beta(name, given[0], given[1]))
        else:
            given = pm.Data(f"{name}_prior", shapes)
            components = [pm.Beta.dist(given[i, 0], given[i, 1]) for i in range(len(betas))]
            shares = pm.Data(f"{name}_prior_weights", np.array(weights))
            variables.append(pm.Mixture(name, shares, components))
    return variables


def check_scale(name: str, value: object) -> float:
    """Return a standard deviation on the scale of log odds."""
    scale = check_positive(name, value)
    if scale > _LARGEST_LOG_ODDS:
        raise ValueError(f"{name} must be at most {_LARGEST_LOG_ODDS}, in log odds; got {scale:g}")
    return scale


def add_association(name: str, mean: float, sd: float) -> Tensor:
    """Add a log odds ratio with a normal prior."""
    mean = check_real("association_mean", mean)
    if abs(mean) > _LARGEST_LOG_ODDS:
        raise ValueError(
            f"association_mean must be a log odds ratio from {-_LARGEST_LOG_ODDS} to "
            f"{_LARGEST_LOG_ODDS}; got {mean:g}"
        )
    given = pm.Data(f"{name}_prior", np.array([mean, check_scale("association_sd", sd)]))
    return pm.Normal(name, given[0], given[1])
