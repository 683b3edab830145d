"""The Dirichlet prior of paired data."""

from dataclasses import dataclass

from ..support.validation import show
from .beta import PriorLike, check_proper, named_shape, store_shapes


@dataclass(frozen=True, kw_only=True)
class Dirichlet:
    """The Dirichlet prior of the four cells of paired data: as if these counts had been seen.

    Parameters
    ----------
    both, first_only, second_only, neither : float
        The shapes. All are positive, except in Haldane's prior, where all are 0. That one is
        improper, and gives a posterior only if no cell of the data is empty.

    See Also
    --------
    Paired : The counts that this prior is for.

    Examples
    --------
    >>> prior = bd.Dirichlet(both=1, first_only=2, second_only=2, neither=1)
    >>> data = bd.Paired(both=8, first_only=5, second_only=1, neither=0)
    >>> round(bd.posterior(data, prior).mean(), 6)
    0.2
    """

    both: float
    first_only: float
    second_only: float
    neither: float

    def __post_init__(self) -> None:
        store_shapes(self)


def as_dirichlet(prior: PriorLike, name: str = "prior", allow_improper: bool = False) -> Dirichlet:
    """Return the prior of paired data."""
    if isinstance(prior, str):
        shape = named_shape(name, prior)
        prior = Dirichlet(both=shape, first_only=shape, second_only=shape, neither=shape)
    if hasattr(prior, "mean_logit"):
        raise TypeError(
            f"{name} must be 'uniform', 'jeffreys' or a Dirichlet for paired data; got an "
            "EffectPrior, which is for two independent groups"
        )
    if not isinstance(prior, Dirichlet):
        raise TypeError(
            f"{name} must be 'uniform', 'jeffreys' or a Dirichlet for paired data; "
            f"got {show(prior)}"
        )
    return prior if allow_improper else check_proper(name, prior)
