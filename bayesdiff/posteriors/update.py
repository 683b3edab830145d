"""Bayes' rule: from counts and a prior to the law of a contrast."""

import numpy as np

from ..contrasts import DIFFERENCE, Contrast
from ..data import Data, OneSample, Paired, Stratified, floats_of
from ..priors import (
    NAMED_SHAPES,
    Beta,
    BetaMixture,
    Dirichlet,
    EffectPrior,
    PriorLike,
    as_dirichlet,
    as_group_prior,
    as_prior_pair,
    check_proper,
    is_improper,
)
from ..support.arrays import Bools, Floats
from ..support.validation import check_choice
from .conjugate import ConjugatePrior, GroupPrior, conjugate_law, update_group
from .distributions.effect import EffectLaw
from .distributions.law import Law
from .strata.update import OVERALL, strata_law

#: The only string is "overall".
Prior = ConjugatePrior | EffectPrior | str


def default_prior(data_type: type[Data]) -> str:
    """Return the name of the prior that ``prior=None`` stands for."""
    return OVERALL if data_type is Stratified else "uniform"


def settle_prior(data_type: type[Data], prior: PriorLike) -> Prior:
    """Return the prior in its standard form for this kind of data. It may be improper."""
    if prior is None:
        prior = default_prior(data_type)
    if isinstance(prior, str) and data_type is Stratified:
        check_choice("prior", prior, [OVERALL, *NAMED_SHAPES])
    if isinstance(prior, str) and prior == OVERALL:
        if data_type is Stratified:
            return OVERALL
        # One table is a single stratum of weight 1.
        prior = "uniform"
    if data_type is Paired:
        return as_dirichlet(prior, allow_improper=True)
    if data_type is OneSample:
        return as_group_prior(prior, allow_improper=True)
    if isinstance(prior, EffectPrior):
        return prior
    return as_prior_pair(prior, allow_improper=True)


def has_posterior(data: Data, prior: Prior, contrast: Contrast = DIFFERENCE) -> Bools:
    """Return which tables have a proper posterior: under Haldane's prior, those without a 0."""
    # The common odds ratio refuses that prior whatever the counts are.
    if not is_improper(prior) or (isinstance(data, Stratified) and contrast.is_ratio):
        return np.ones(data.shape, dtype=bool)
    cells = list(floats_of(data))
    if not isinstance(prior, Dirichlet):
        groups = zip(
            prior if isinstance(prior, tuple) else [prior], cells[::2], cells[1::2], strict=False
        )
        cells = [cell for each, x, n in groups if is_improper(each) for cell in (x, n - x)]
    # Strata lie along a further axis.
    return (np.min(cells, axis=0) > 0).reshape(*data.shape, -1).all(axis=-1)


def _check_posterior(data: Data, prior: Prior, contrast: Contrast) -> None:
    if is_improper(prior) and not (proper := has_posterior(data, prior, contrast)).all():
        if not np.any(floats_of(data)):
            check_proper("prior", prior)
        raise ValueError(
            "prior must be proper, such as 'jeffreys', for a table with a count of 0; got "
            f"Haldane's prior, which leaves the posterior of {data[int(proper.argmin())]} improper"
        )


def posterior_law(data: Data, prior: Prior, contrast: Contrast) -> Law:
    """Return the posterior of a 1-D array of tables under a settled prior."""
    _check_posterior(data, prior, contrast)
    if isinstance(data, Stratified):
        return strata_law(data, prior, contrast)
    if isinstance(prior, EffectPrior):
        return EffectLaw(np.array(floats_of(data)), prior, contrast)
    assert not isinstance(prior, str)
    return conjugate_law(floats_of(data), prior, contrast)


def updated_prior(table: Data, prior: Prior) -> Prior:
    """Return the posterior of a 1-D array of one table in the form of a prior."""

    def updated(prior: GroupPrior, x: Floats, n: Floats) -> GroupPrior:
        parts = update_group(prior, x, n)
        betas = [Beta(*shapes[:, 0]) for _, shapes in parts]
        weights = [np.exp(log_weight[0]) for log_weight, _ in parts]
        return betas[0] if isinstance(prior, Beta) else BetaMixture(weights, betas)

    if isinstance(table, Stratified) or isinstance(prior, str):
        raise ValueError(
            "as_prior needs one table, but each stratum has its own posterior; got stratified "
            "data. Use bd.posterior(data.by_stratum()[k], prior).as_prior() for stratum k"
        )
    if isinstance(prior, EffectPrior):
        raise ValueError(
            "as_prior needs Beta priors; under an EffectPrior the posterior is not of that form. "
            "To carry it forward, approximate it with "
            "bd.EffectPrior.from_interval(post.contrast, *post.equal_tailed())"
        )
    counts = floats_of(table)
    if isinstance(prior, Dirichlet):
        cells = zip(vars(prior).items(), counts, strict=True)
        return Dirichlet(**{cell: shape + count[0] for (cell, shape), count in cells})
    if isinstance(prior, tuple):
        return updated(prior[0], *counts[:2]), updated(prior[1], *counts[2:])
    return updated(prior, *counts)
