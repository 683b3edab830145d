"""Conjugate updating of Beta, Beta mixture and Dirichlet priors."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ..contrasts import DIFFERENCE, ODDS_RATIO, RATIO, Contrast
from ..numerics.beta import LogitBeta
from ..priors import Beta, BetaMixture, Dirichlet, components_of
from ..support.arrays import Floats
from .distributions.difference import Difference
from .distributions.law import Law
from .distributions.mixture import Mixture
from .distributions.one_variable import Proportion
from .distributions.paired import ConditionalOddsRatio, PairedDifference, PairedRatio
from .distributions.ratios import OddsRatio, Ratio

SMALLEST_SHAPE = 0.001
# Ten billion trials, with room for a prior.
LARGEST_TOTAL = 1.01e10

#: Why a table has no posterior, as a clause.
IMPROPER = "a count is 0, which leaves the posterior improper under Haldane's prior"

GroupPrior = Beta | BetaMixture
ConjugatePrior = GroupPrior | tuple[GroupPrior, GroupPrior] | Dirichlet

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


def conjugate_law(counts: Sequence[Floats], prior: ConjugatePrior, contrast: Contrast) -> Law:
    """Return the posterior of one sample, two or pairs, whichever the prior is for."""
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
