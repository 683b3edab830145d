"""The Beta prior of one proportion."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy import special

from ..numerics.roots import find_root
from ..support.arrays import Floats, Ints
from ..support.validation import check_count, check_level, check_positive, check_real, show
from .shapes import PriorLike, check_proper, named_shape, refuse_effect_prior, store_shapes

if TYPE_CHECKING:
    from .beta_mixture import BetaMixture


@dataclass(frozen=True, repr=False)
class Beta:
    """The Beta(a, b) prior of a proportion: as if `a` successes and `b` failures had been seen.

    Both shapes are positive, except in Haldane's prior, Beta(0, 0). That one is improper, and gives
    a posterior only after a success and a failure.
    """

    a: float
    b: float

    def __post_init__(self) -> None:
        store_shapes(self)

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
        start = as_beta(initial, "initial", allow_improper=True)
        a, b = start.a + weight * x, start.b + weight * (n - x)
        if weight and not (a and b):
            raise ValueError(
                f"x must hold a success and a failure if initial is Haldane's; got {x} of {n}"
            )
        return cls(a, b)

    def robustify(self, weight: float, vague: PriorLike = "uniform") -> "BetaMixture":
        """Return the mixture of this prior with a vague one: see `BetaMixture.robustify`."""
        return self._as_mixture().robustify(weight, vague)

    def effective_sample_size(self, method: str = "elir") -> float:
        """Return the subjects that this prior is worth: see `BetaMixture.effective_sample_size`."""
        return self._as_mixture().effective_sample_size(method)

    def _as_mixture(self) -> "BetaMixture":
        from .beta_mixture import BetaMixture

        return BetaMixture([1.0], [as_beta(self)])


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


def as_beta(prior: PriorLike, name: str = "prior", allow_improper: bool = False) -> Beta:
    """Return the prior of one proportion where a mixture will not do."""
    if isinstance(prior, str):
        prior = Beta(shape := named_shape(name, prior), shape)
    if beta := prior if isinstance(prior, Beta) else _from_other_library(prior, name):
        return beta if allow_improper else check_proper(name, beta)
    refuse_effect_prior(name, prior)
    if hasattr(prior, "components"):
        raise TypeError(f"{name} must be a single Beta here; got a BetaMixture")
    got = "a Posterior. Use its .as_prior()" if hasattr(prior, "as_prior") else show(prior)
    raise TypeError(
        f"{name} must be 'uniform', 'jeffreys', a Beta(a, b) or a BetaMixture; got {got}"
    )
