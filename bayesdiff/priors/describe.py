"""Short names for priors."""

from dataclasses import astuple
from typing import Any

import numpy as np

from .beta_mixture import BetaMixture, components_of
from .effect import EffectPrior
from .shapes import NAMED_SHAPES
from .single_beta import Beta

_MOST_LISTED = 2


def _summary(parts: list[tuple[float, Beta]]) -> str:
    weights, a, b = np.array([(weight, beta.a, beta.b) for weight, beta in parts]).T
    means = a / (a + b)
    mean = weights @ means
    variance = weights @ (means * (1 - means) / (a + b + 1) + (means - mean) ** 2)
    return f"{len(parts)} Betas (mean {mean:.4g}, sd {np.sqrt(variance):.4g})"


def describe(prior: Any, brief: bool = False) -> str:
    """Return a short name for a prior or a pair; if `brief`, only the moments of a long mixture."""
    if isinstance(prior, str):
        return prior
    if isinstance(prior, tuple):
        distinct = prior[:1] if prior[0] == prior[1] else prior
        return " and ".join(describe(each, brief) for each in distinct)
    if isinstance(prior, EffectPrior):
        return prior._spelling(describe(prior.control, brief) if prior.control else "")
    if isinstance(prior, BetaMixture):
        if brief and len(parts := components_of(prior)) > _MOST_LISTED:
            return _summary(parts)
        return " + ".join(f"{weight:g} {beta}" for weight, beta in components_of(prior))
    shapes = astuple(prior)
    for name, shape in NAMED_SHAPES.items():
        if set(shapes) == {shape}:
            return name
    return f"{type(prior).__name__}({', '.join(f'{shape:.12g}' for shape in shapes)})"
