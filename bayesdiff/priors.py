"""Priors: Beta and mixtures of Betas for a proportion, Dirichlet for the cells of paired data."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields
from typing import Any, Self, TypeAlias

import numpy as np
from scipy import special

from .numerics.roots import find_root
from .support.arrays import Floats, Ints
from .support.validation import (
    check_choice,
    check_count,
    check_level,
    check_positive,
    check_real,
    check_reals,
    require,
    show,
)

MAX_COMPONENTS = 10
_NAMED_SHAPES = {"uniform": 1.0, "jeffreys": 0.5}

# A name, a prior of this module, a frozen SciPy or PreliZ Beta, or a pair of these.
PriorLike: TypeAlias = Any


def _store_positive_fields(prior: Any) -> None:
    for field in fields(prior):
        object.__setattr__(
            prior, field.name, check_positive(field.name, getattr(prior, field.name))
        )


@dataclass(frozen=True, repr=False)
class Beta:
    """The Beta(a, b) prior of a proportion: as if `a` successes and `b` failures had been seen."""

    a: float
    b: float

    def __post_init__(self) -> None:
        _store_positive_fields(self)

    def __repr__(self) -> str:
        return f"Beta({self.a:.12g}, {self.b:.12g})"

    @classmethod
    def from_mean(cls, mean: float, sample_size: float) -> Self:
        """Return the Beta with this mean and with ``a + b = sample_size``.

        Examples
        --------
        >>> bd.Beta.from_mean(0.25, 20)
        Beta(5, 15)
        """
        mean, sample_size = check_level(mean, "mean"), check_positive("sample_size", sample_size)
        return cls(mean * sample_size, (1 - mean) * sample_size)

    @classmethod
    def from_interval(cls, lower: float, upper: float, level: float = 0.95) -> Self:
        """Return the Beta whose equal-tailed interval of mass `level` has these limits.

        Examples
        --------
        >>> prior = bd.Beta.from_interval(0.1, 0.4)
        >>> round(prior.a, 3), round(prior.b, 3)
        (6.672, 22.036)
        """
        lower, upper = check_level(lower, "lower"), check_level(upper, "upper")
        tail = (1 - check_level(level)) / 2
        if lower >= upper:
            raise ValueError(f"lower must be below upper; got lower={lower} and upper={upper}")

        def shapes(log_total: Floats) -> tuple[Floats, Floats]:
            """The shapes of this total whose lower tail is right."""
            total = np.exp(log_total)

            def split(logit: Floats) -> tuple[Floats, Floats]:
                return total * special.expit(logit), total * special.expit(-logit)

            return split(
                find_root(lambda t, _: tail - special.betainc(*split(t), lower), [-60.0], [60.0])
            )

        def missing_tail(log_total: Floats, _: Ints) -> Floats:
            return tail - special.betaincc(*shapes(log_total), upper)

        log_total = find_root(missing_tail, [np.log(1e-4)], [np.log(1e11)])
        if not abs(missing_tail(log_total, np.arange(1))[0]) < 1e-6 * tail:
            raise ValueError(
                f"no Beta with a + b from 1e-4 to 1e11 has mass {level} between {lower} and {upper}"
            )
        a, b = shapes(log_total)
        return cls(a[0], b[0])

    @classmethod
    def from_history(cls, x: int, n: int, weight: float, initial: PriorLike = "uniform") -> Self:
        """Return the power prior: `initial` updated by `x` of `n`, each trial counting `weight`.

        References
        ----------
        Ibrahim and Chen (2000), Power prior distributions for regression models.

        Examples
        --------
        >>> bd.Beta.from_history(12, 40, weight=0.5)
        Beta(7, 15)
        """
        n = check_count("n", n)
        x, weight = check_count("x", x, maximum=n), check_real("weight", weight)
        if not 0 <= weight <= 1:
            raise ValueError(f"weight must be between 0 and 1; got {weight}")
        start = as_beta(initial, "initial")
        return cls(start.a + weight * x, start.b + weight * (n - x))


@dataclass(frozen=True)
class BetaMixture:
    """A weighted sum of Beta priors, such as an earlier trial's posterior beside a vague one.

    The weights add up to 1. The data update them exactly, so a component that conflicts with the
    data loses its say.

    Examples
    --------
    >>> bd.BetaMixture([0.8, 0.2], [bd.Beta(12, 28), "uniform"])
    BetaMixture(weights=(0.8, 0.2), components=(Beta(12, 28), Beta(1, 1)))
    """

    weights: Sequence[float]
    components: Sequence[Beta]

    def __post_init__(self) -> None:
        weights = check_reals("weights", self.weights)
        require("weights", weights, (weights >= 0) & (weights <= 1), "between 0 and 1")
        if not isinstance(self.components, list | tuple):
            raise TypeError(f"components must be a list of Betas; got {show(self.components)}")
        count = len(self.components)
        if weights.shape != (count,):
            raise ValueError(
                f"weights must hold one number for each of the {count} components; "
                f"got {show(self.weights)}"
            )
        if count > MAX_COMPONENTS:
            raise ValueError(f"components must be at most {MAX_COMPONENTS} Betas; got {count}")
        if abs(weights.sum() - 1) > 1e-9:
            raise ValueError(f"weights must add up to 1; got a sum of {weights.sum():.12g}")
        components = tuple(as_beta(each, "each of components") for each in self.components)
        object.__setattr__(self, "weights", tuple(weights.tolist()))
        object.__setattr__(self, "components", components)


@dataclass(frozen=True, kw_only=True)
class Dirichlet:
    """The Dirichlet prior of the four cells of paired data: as if these counts had been seen."""

    both: float
    first_only: float
    second_only: float
    neither: float

    def __post_init__(self) -> None:
        _store_positive_fields(self)


def _from_other_library(prior: Any, name: str) -> Beta | None:
    """Recognise a frozen SciPy or PreliZ Beta without importing either."""
    if getattr(getattr(prior, "dist", None), "name", None) == "beta":
        given = dict(zip(("a", "b", "loc", "scale"), prior.args, strict=False)) | prior.kwds
        if given.get("loc", 0) != 0 or given.get("scale", 1) != 1:
            raise ValueError(f"{name} must be a Beta on [0, 1]; got one with {show(given)}")
        return Beta(given["a"], given["b"])
    if type(prior).__module__.startswith("preliz.") and type(prior).__name__ == "Beta":
        if not prior.is_frozen:
            raise ValueError(f"{name} must have its parameters set; got a PreliZ Beta without")
        return Beta(prior.alpha, prior.beta)
    return None


def as_group_prior(prior: PriorLike, name: str = "prior") -> Beta | BetaMixture:
    """Return the prior of one proportion."""
    if isinstance(prior, Beta | BetaMixture):
        return prior
    if isinstance(prior, str):
        shape = _NAMED_SHAPES[check_choice(name, prior, _NAMED_SHAPES)]
        return Beta(shape, shape)
    if beta := _from_other_library(prior, name):
        return beta
    got = "a Posterior. Use its .as_prior()" if hasattr(prior, "as_prior") else show(prior)
    raise TypeError(
        f"{name} must be 'uniform', 'jeffreys', a Beta(a, b) or a BetaMixture; got {got}"
    )


def as_beta(prior: PriorLike, name: str = "prior") -> Beta:
    """Return the prior of one proportion where a mixture will not do."""
    beta = as_group_prior(prior, name)
    if not isinstance(beta, Beta):
        raise TypeError(f"{name} must be a single Beta here; got a BetaMixture")
    return beta


def as_prior_pair(
    prior: PriorLike, name: str = "prior"
) -> tuple[Beta | BetaMixture, Beta | BetaMixture]:
    """Return the priors of two groups from one for both, or from a pair."""
    if not isinstance(prior, tuple | list):
        return (as_group_prior(prior, name),) * 2
    if len(prior) == 2 and all(isinstance(each, int | float) for each in prior):
        raise TypeError(f"{name} must be a prior, not its shapes; write bd.Beta{tuple(prior)}")
    if len(prior) != 2:
        raise ValueError(f"{name} must be one prior or a pair of priors; got {show(prior)}")
    return as_group_prior(prior[0], f"{name}[0]"), as_group_prior(prior[1], f"{name}[1]")


def as_dirichlet(prior: PriorLike, name: str = "prior") -> Dirichlet:
    """Return the prior of paired data."""
    if isinstance(prior, Dirichlet):
        return prior
    if not isinstance(prior, str):
        raise TypeError(
            f"{name} must be 'uniform', 'jeffreys' or a Dirichlet for paired data; "
            f"got {show(prior)}"
        )
    shape = _NAMED_SHAPES[check_choice(name, prior, _NAMED_SHAPES)]
    return Dirichlet(both=shape, first_only=shape, second_only=shape, neither=shape)


def components_of(prior: Beta | BetaMixture) -> list[tuple[float, Beta]]:
    """Return the weight and the Beta of each component that has any weight."""
    if isinstance(prior, Beta):
        return [(1.0, prior)]
    return [pair for pair in zip(prior.weights, prior.components, strict=True) if pair[0] > 0]


def describe(prior: Beta | BetaMixture | Dirichlet | tuple[Any, Any]) -> str:
    """Return a short name for a prior or a pair of priors."""
    if isinstance(prior, tuple):
        return " and ".join(map(describe, prior[:1] if prior[0] == prior[1] else prior))
    if isinstance(prior, BetaMixture):
        return " + ".join(f"{weight:g} {beta}" for weight, beta in components_of(prior))
    shapes = astuple(prior)
    for name, shape in _NAMED_SHAPES.items():
        if set(shapes) == {shape}:
            return name
    return f"{type(prior).__name__}({', '.join(f'{shape:.12g}' for shape in shapes)})"
