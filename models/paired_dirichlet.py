"""The multinomial model with a Dirichlet prior."""

from dataclasses import astuple

import numpy as np

from bayesdiff.data import OneSample, Paired
from bayesdiff.priors import PriorLike, as_dirichlet

from .compiling import mark_reusable
from .libraries import pm, pt
from .likelihood import CELLS, observe_alone, observe_pairs, one_table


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
    data
        The subjects who have both results.
    prior
        "uniform", "jeffreys" or a `Dirichlet`.
    first_alone, second_alone
        Successes and trials among subjects who have only the first result, or only the second.
        The other result must be missing at random.

    Returns
    -------
    pymc.Model
        With ``p1``, ``p2``, ``difference`` and ``cells`` (along ``cell``). Without incomplete
        subjects, its posterior is the one that `bayesdiff.posterior` gives exactly.

    Examples
    --------
    >>> data = bd.Paired(both=4, first_only=4, second_only=1, neither=12)
    >>> model = bd.models.paired_dirichlet(data, first_alone=bd.OneSample(3, 7))
    >>> [variable.name for variable in model.observed_RVs]
    ['pairs', 'first_alone']
    """
    counts, shapes = one_table(data), np.array(astuple(as_dirichlet(prior)))
    with pm.Model(coords={"cell": CELLS}, model=None) as model:
        given = pm.Data("cells_prior", shapes, dims="cell")
        # A Dirichlet is these three independent Betas. Complete pairs leave them independent,
        # so the sampler meets no ridge however unequal the counts are.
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
        observe_alone("first_alone", first_alone, p1)
        observe_alone("second_alone", second_alone, p2)
    return mark_reusable(model)
