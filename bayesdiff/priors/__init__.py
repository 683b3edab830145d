"""Priors: Beta and mixtures of Betas for a proportion, Dirichlet for the cells of paired data.

The ``as_`` functions turn what a user gives into one of these. They refuse Haldane's improper prior
unless the caller, who then answers for tables without a posterior, passes ``allow_improper``.
"""

from .beta_mixture import MAX_COMPONENTS, BetaMixture, as_group_prior, components_of
from .describe import describe
from .dirichlet import Dirichlet, as_dirichlet
from .effect import EffectPrior, is_monotone
from .groups import as_group_priors, as_prior_pair
from .shapes import NAMED_SHAPES, PriorLike, check_proper, is_improper
from .single_beta import Beta, as_beta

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
]
