"""Short names for priors."""

from dataclasses import astuple
from typing import Any

from .beta_mixture import BetaMixture, components_of
from .dirichlet import Dirichlet
from .shapes import NAMED_SHAPES
from .single_beta import Beta


def describe(prior: Beta | BetaMixture | Dirichlet | tuple[Any, Any]) -> str:
    """Return a short name for a prior or a pair of priors."""
    if isinstance(prior, tuple):
        return " and ".join(map(describe, prior[:1] if prior[0] == prior[1] else prior))
    if isinstance(prior, BetaMixture):
        return " + ".join(f"{weight:g} {beta}" for weight, beta in components_of(prior))
    shapes = astuple(prior)
    for name, shape in NAMED_SHAPES.items():
        if set(shapes) == {shape}:
            return name
    return f"{type(prior).__name__}({', '.join(f'{shape:.12g}' for shape in shapes)})"
