"""Bayes' rule: from counts and a prior to the law of a contrast."""

from itertools import product

import numpy as np

from ..contrasts import DIFFERENCE, ODDS_RATIO, RATIO, Contrast
from ..data import Data, OneSample, Paired, Stratified, TwoSample, floats_of
from ..data.stratified import notice_empty_arms, posterior_weights
from ..numerics.beta import LogitBeta
from ..priors import (
    Beta,
    BetaMixture,
    Dirichlet,
    PriorLike,
    as_dirichlet,
    as_group_prior,
    as_prior_pair,
    check_proper,
    components_of,
    is_improper,
)
from ..support.arrays import Bools, Floats
from .distributions.difference import Difference
from .distributions.law import Law
from .distributions.mixture import Mixture
from .distributions.one_variable import Proportion
from .distributions.paired import ConditionalOddsRatio, PairedDifference
from .distributions.paired_ratio import PairedRatio
from .distributions.ratios import OddsRatio, Ratio
from .strata.terms import StratumTerms
from .strata.weighted_difference import WeightedDifference

SMALLEST_SHAPE = 0.001
SMALLEST_SHAPE_IN_STRATA = 0.05
_MOST_IN_STRATA = 10_000_000
# Ten billion trials, with room for a prior.
LARGEST_TOTAL = 1.01e10

#: Why a table has no posterior, as a clause.
IMPROPER = "a count is 0, which leaves the posterior improper under Haldane's prior"

GroupPrior = Beta | BetaMixture
Prior = GroupPrior | tuple[GroupPrior, GroupPrior] | Dirichlet

_TWO_SAMPLE: dict[Contrast, type[Law]] = {
    DIFFERENCE: Difference,
    RATIO: Ratio,
    ODDS_RATIO: OddsRatio,
}
_PAIRED: dict[Contrast, type[Law]] = {
    DIFFERENCE: PairedDifference,
    RATIO: PairedRatio,
    ODDS_RATIO: ConditionalOddsRatio,
}


def settle_prior(data_type: type[Data], prior: PriorLike) -> Prior:
    """Return the prior in its one form for this kind of data. It may be Haldane's."""
    if data_type is Paired:
        return as_dirichlet(prior, allow_improper=True)
    if data_type is OneSample:
        return as_group_prior(prior, allow_improper=True)
    return as_prior_pair(prior, allow_improper=True)


def has_posterior(data: Data, prior: Prior) -> Bools:
    """Return which tables have a proper posterior: under Haldane's prior, those without a 0."""
    if not is_improper(prior):
        return np.ones(data.shape, dtype=bool)
    cells = list(floats_of(data))
    if not isinstance(prior, Dirichlet):
        groups = zip(
            prior if isinstance(prior, tuple) else [prior], cells[::2], cells[1::2], strict=False
        )
        cells = [cell for each, x, n in groups if is_improper(each) for cell in (x, n - x)]
    # Strata lie along a further axis.
    return (np.min(cells, axis=0) > 0).reshape(*data.shape, -1).all(axis=-1)


def _check_posterior(data: Data, prior: Prior) -> None:
    if is_improper(prior) and not (proper := has_posterior(data, prior)).all():
        if not np.any(floats_of(data)):
            check_proper("prior", prior)
        raise ValueError(
            "prior must be proper, such as 'jeffreys', for a table with a count of 0; got "
            f"Haldane's prior, which leaves the posterior of {data[int(proper.argmin())]} improper"
        )


def _check_shapes(shapes: Floats) -> Floats:
    if shapes.min() == 0:
        raise ValueError(f"prior must be proper here, such as 'jeffreys'; {IMPROPER}")
    if shapes.min() < SMALLEST_SHAPE:
        raise ValueError(
            f"prior shapes must be at least {SMALLEST_SHAPE} wherever a count is 0; got "
            f"{shapes.min():g}. Below that nearly all of the posterior lies closer to an end "
            "than floats reach"
        )
    check_total(shapes.sum(axis=0).max())
    return shapes


def check_total(trials: float) -> None:
    """Refuse a group too large for the stated accuracy."""
    if trials > LARGEST_TOTAL:
        raise ValueError(
            "an exact posterior takes at most 10,000,000,000 trials in a group, the prior's "
            f"included; got {trials:,.0f}. At that size use a large-sample method such as 'wald'"
        )


def log_evidence(prior: GroupPrior, x: Floats, n: Floats, logit: Floats) -> Floats:
    """Return each component's weight times its marginal likelihood, in logs (components, tables).

    They are relative to the likelihood at `logit`. Bayes' rule makes that the prior density over
    the posterior density there, which does not cancel as a ratio of Beta functions would.
    """
    return np.array(
        [
            np.log(weight)
            + LogitBeta.of(beta.a + 0 * x, beta.b + 0 * x).log_density(logit)
            - LogitBeta.of(beta.a + x, beta.b + (n - x)).log_density(logit)
            for weight, beta in components_of(prior)
        ]
    )


def update_group(prior: GroupPrior, x: Floats, n: Floats) -> list[tuple[Floats, Floats]]:
    """Return the log weight and the shapes (2, tables) of each component after the data."""
    betas = [beta for _, beta in components_of(prior)]
    shapes = [_check_shapes(np.array([beta.a + x, beta.b + (n - x)])) for beta in betas]
    if len(shapes) == 1:
        return [(0 * x, shapes[0])]
    logs = log_evidence(prior, x, n, np.log((x + 0.5) / (n - x + 0.5)))
    return list(zip(logs - np.logaddexp.reduce(logs), shapes, strict=True))


def _over_strata(data: Stratified, prior: Prior, contrast: Contrast) -> Law:
    if contrast is not DIFFERENCE:
        raise ValueError(
            "contrast must be 'difference' for the posterior of stratified data; got one based on "
            f"the {contrast.name}. For that use bd.interval with 'mantel-haenszel'"
        )
    assert isinstance(prior, tuple)
    if (size := data.x1.size * max(len(components_of(each)) for each in prior)) > _MOST_IN_STRATA:
        raise ValueError(
            f"studies times strata times prior components must be at most {_MOST_IN_STRATA:,}; "
            f"got {size:,}. Work in batches"
        )
    notice_empty_arms(data)
    weights = posterior_weights(data)
    # A stratum without weight plays no part, so its counts must meet no limit.
    counts = np.where(weights > 0, floats_of(data), [[[1]], [[2]], [[1]], [[2]]]).reshape(4, -1)
    if weights.shape[1] == 1:
        return posterior_law(TwoSample(*counts), prior, contrast)
    first, second = (
        np.stack([[log_share, *shapes] for log_share, shapes in update_group(each, x, n)], axis=1)
        for each, x, n in zip(prior, counts[::2], counts[1::2], strict=True)
    )
    if (least := min(first[1:].min(), second[1:].min())) < SMALLEST_SHAPE_IN_STRATA:
        raise ValueError(
            f"with strata, prior shapes must be at least {SMALLEST_SHAPE_IN_STRATA} wherever a "
            f"count is 0; got {least:g}. Use 'jeffreys', or one table's posterior"
        )
    return WeightedDifference.of(StratumTerms.of(weights, first, second))


def posterior_law(data: Data, prior: Prior, contrast: Contrast) -> Law:
    """Return the posterior of a 1-D array of tables under a settled prior."""
    _check_posterior(data, prior)
    if isinstance(data, Stratified):
        return _over_strata(data, prior, contrast)
    counts = floats_of(data)
    if isinstance(prior, Dirichlet):
        shapes = [[prior.both], [prior.first_only], [prior.second_only], [prior.neither]]
        return _PAIRED[contrast](_check_shapes(np.array(counts) + shapes))
    parts: list[tuple[Floats, Floats]]
    if isinstance(prior, tuple):
        family = _TWO_SAMPLE[contrast]
        groups = update_group(prior[0], *counts[:2]), update_group(prior[1], *counts[2:])
        parts = [(w1 + w2, np.concatenate([s1, s2])) for (w1, s1), (w2, s2) in product(*groups)]
    else:
        family, parts = Proportion, update_group(prior, *counts)
    if len(parts) == 1:
        return family(parts[0][1])
    parameters = np.vstack([row for part in parts for row in part])
    second_count = len(groups[1]) if isinstance(prior, tuple) else 0
    return Mixture(parameters, family, len(parts), second_count)


def updated_prior(table: Data, prior: Prior) -> Prior:
    """Return the posterior of a 1-D array of one table in the form of a prior."""

    def updated(prior: GroupPrior, x: Floats, n: Floats) -> GroupPrior:
        parts = update_group(prior, x, n)
        betas = [Beta(*shapes[:, 0]) for _, shapes in parts]
        weights = [np.exp(log_weight[0]) for log_weight, _ in parts]
        return betas[0] if isinstance(prior, Beta) else BetaMixture(weights, betas)

    if isinstance(table, Stratified):
        raise ValueError(
            "as_prior needs one table, but each stratum has its own posterior; got stratified "
            "data. Use bd.posterior(data.by_stratum()[k], prior).as_prior() for stratum k"
        )
    counts = floats_of(table)
    if isinstance(prior, Dirichlet):
        return Dirichlet(**{cell: a + getattr(table, cell)[0] for cell, a in vars(prior).items()})
    if isinstance(prior, tuple):
        return updated(prior[0], *counts[:2]), updated(prior[1], *counts[2:])
    return updated(prior, *counts)
