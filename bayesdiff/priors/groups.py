"""The priors of two or more groups."""

from ..support.validation import show
from .beta_mixture import BetaMixture, as_group_prior
from .shapes import PriorLike
from .single_beta import Beta


def as_group_priors(
    prior: PriorLike, groups: int, name: str = "prior", allow_improper: bool = False
) -> list[Beta | BetaMixture]:
    """Return a prior for each group from one for all, or from a list."""
    if not isinstance(prior, tuple | list):
        return [as_group_prior(prior, name, allow_improper)] * groups
    if len(prior) == 2 and all(isinstance(each, int | float) for each in prior):
        raise TypeError(f"{name} must be a prior, not its shapes; write bd.Beta{tuple(prior)}")
    if len(prior) != groups:
        several = "a pair of priors" if groups == 2 else f"one for each of {groups} arms"
        raise ValueError(f"{name} must be one prior or {several}; got {show(prior)}")
    return [as_group_prior(each, f"{name}[{i}]", allow_improper) for i, each in enumerate(prior)]


def as_prior_pair(
    prior: PriorLike, name: str = "prior", allow_improper: bool = False
) -> tuple[Beta | BetaMixture, Beta | BetaMixture]:
    """Return the priors of two groups from one for both, or from a pair."""
    first, second = as_group_priors(prior, 2, name, allow_improper)
    return first, second
