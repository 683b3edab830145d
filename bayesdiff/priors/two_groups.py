"""The priors of two groups."""

from ..support.validation import show
from .beta_mixture import BetaMixture, as_group_prior
from .shapes import PriorLike
from .single_beta import Beta


def as_prior_pair(
    prior: PriorLike, name: str = "prior", allow_improper: bool = False
) -> tuple[Beta | BetaMixture, Beta | BetaMixture]:
    """Return the priors of two groups from one for both, or from a pair."""
    if not isinstance(prior, tuple | list):
        return (as_group_prior(prior, name, allow_improper),) * 2
    if len(prior) == 2 and all(isinstance(each, int | float) for each in prior):
        raise TypeError(f"{name} must be a prior, not its shapes; write bd.Beta{tuple(prior)}")
    if len(prior) != 2:
        raise ValueError(f"{name} must be one prior or a pair of priors; got {show(prior)}")
    first, second = (as_group_prior(prior[i], f"{name}[{i}]", allow_improper) for i in (0, 1))
    return first, second
