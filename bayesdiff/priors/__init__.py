"""Priors: Betas and their mixtures for a proportion, Dirichlet for pairs, normal for an effect.

The ``as_`` functions turn what a user gives into one of these. They refuse Haldane's improper prior
unless the caller, who must then handle tables without a posterior, passes ``allow_improper``.
"""

from .beta import (
    MAX_COMPONENTS,
    NAMED_SHAPES,
    Beta,
    BetaMixture,
    PriorLike,
    as_beta,
    as_group_prior,
    as_group_priors,
    as_prior_pair,
    check_proper,
    components_of,
    is_improper,
)
from .dirichlet import Dirichlet, as_dirichlet
from .effect import EffectPrior, is_monotone
from .text import describe, parse_prior, parse_prior_list, parse_priors, prior_text

__all__ = [
    "MAX_COMPONENTS",
    "NAMED_SHAPES",
    "Beta",
    "BetaMixture",
    "Dirichlet",
    "EffectPrior",
    "PriorLike",
    "as_beta",
    "as_dirichlet",
    "as_group_prior",
    "as_group_priors",
    "as_prior_pair",
    "check_proper",
    "components_of",
    "describe",
    "is_improper",
    "is_monotone",
    "parse_prior",
    "parse_prior_list",
    "parse_priors",
    "prior_text",
]
