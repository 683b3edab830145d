"""Priors on the two proportions and on their association, as variables of the open model."""

import numpy as np

from bayesdiff.priors import PriorLike, as_prior_pair, components_of
from bayesdiff.support.validation import check_positive, check_real

from .libraries import pm
from .likelihood import Tensor

# An odds ratio of e^20 is beyond any table, and leaves room before its square overflows.
_LARGEST_LOG_ODDS = 20


def proportions(names: tuple[str, str], prior: PriorLike) -> list[Tensor]:
    """Add two proportions with Beta priors or mixtures of them."""
    variables = []
    for name, each in zip(names, as_prior_pair(prior), strict=True):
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


def association(name: str, mean: float, sd: float) -> Tensor:
    """Add a log odds ratio with a normal prior."""
    mean = check_real("association_mean", mean)
    if abs(mean) > _LARGEST_LOG_ODDS:
        raise ValueError(
            f"association_mean must be a log odds ratio from {-_LARGEST_LOG_ODDS} to "
            f"{_LARGEST_LOG_ODDS}; got {mean:g}"
        )
    given = pm.Data(f"{name}_prior", np.array([mean, check_scale("association_sd", sd)]))
    return pm.Normal(name, given[0], given[1])
