"""The methods that `evaluate` and `plan` run, from their options as typed."""

from collections.abc import Sequence
from dataclasses import replace

from ..analysis.choice import Choice, bind, check_sampling
from ..data import Data
from ..methods.compare import default_methods
from .parsing import parse_priors, split_names

__all__ = ["Choice", "choose"]


def choose(
    names: Sequence[str],
    data_type: type[Data],
    contrast: str,
    alternative: str,
    priors: Sequence[str],
    draws: int | None = None,
    seed: int | None = None,
    seed_is_used: bool = False,
) -> Choice:
    """Bind the options. One that no method takes, or that a name contradicts, is refused."""
    prior, sources = parse_priors(priors, data_type)
    names = split_names(names) or default_methods(
        data_type, contrast, alternative, any_prior=prior is not None
    )
    choice = bind(names, data_type, contrast, prior, draws=draws, rng=seed)
    check_sampling([choice], draws, None if seed_is_used else seed)
    return replace(choice, sources=sources)
