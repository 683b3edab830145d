"""A weighted sum of Beta priors."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Floats
from ..support.validation import check_probabilities, check_real, show
from .effective_sample_size import effective_sample_size
from .meta_analysis import MetaAnalysis, analyse_trials
from .shapes import PriorLike
from .single_beta import Beta, as_beta

MAX_COMPONENTS = 10


def _rescaled(weights: Floats) -> Floats:
    """Return weights that add up to 1, from ones that miss it by no more than their rounding."""
    total = weights.sum()
    if abs(total - 1) <= 1e-12:
        return weights
    # 0.5 is taken for 0.50; a weight with over six decimals may have been held in single precision.
    decimals = np.full(weights.size, 6)
    for fewer in (5, 4, 3, 2):
        decimals[np.abs(weights.round(fewer) - weights) < 1e-12] = fewer
    if abs(total - 1) > (0.5 * 10.0**-decimals).sum() + 1e-12:
        raise ValueError(
            "weights must add up to 1, or miss it by no more than their rounding explains; "
            f"got a sum of {total:.12g}"
        )
    return weights / total


@dataclass(frozen=True, repr=False)
class BetaMixture:
    """A weighted sum of Beta priors, such as an earlier trial's posterior beside a vague one.

    The data update the weights exactly, so a component that conflicts with the data loses its say.

    Parameters
    ----------
    weights
        They add up to 1, and any may be 0. Rounded ones, such as three times 0.333, are rescaled.
    components
        Betas, or mixtures, whose own components then take their place: at most 10 in all.

    Attributes
    ----------
    meta_analysis
        For the result of `from_trials`, the heterogeneity and the error of the fit. Otherwise None.

    Examples
    --------
    >>> bd.BetaMixture([0.8, 0.2], [bd.Beta(12, 28), "uniform"])
    BetaMixture(weights=(0.8, 0.2), components=(Beta(12, 28), Beta(1, 1)))
    """

    weights: Sequence[float]
    components: Sequence[PriorLike]
    meta_analysis: MetaAnalysis | None = field(default=None, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        weights = check_probabilities("weights", self.weights)
        if not isinstance(self.components, list | tuple):
            raise TypeError(f"components must be a list of Betas; got {show(self.components)}")
        if weights.shape != (len(self.components),):
            raise ValueError(
                f"weights must hold one number for each of the {len(self.components)} components; "
                f"got {show(self.weights)}"
            )
        parts = [
            (weight * share, beta)
            for weight, each in zip(_rescaled(weights).tolist(), self.components, strict=True)
            for share, beta in components_of(as_group_prior(each, "each of components"))
        ]
        if len(parts) > MAX_COMPONENTS:
            raise ValueError(f"components must be at most {MAX_COMPONENTS} Betas; got {len(parts)}")
        object.__setattr__(self, "weights", tuple(weight for weight, _ in parts))
        object.__setattr__(self, "components", tuple(beta for _, beta in parts))

    def __repr__(self) -> str:
        weights = tuple(float(f"{weight:.12g}") for weight in self.weights)
        return f"BetaMixture(weights={weights}, components={self.components})"

    @classmethod
    def from_trials(
        cls,
        x: ArrayLike,
        n: ArrayLike,
        mean: float = 0.0,
        mean_sd: float = 2.0,
        spread: float = 1.0,
    ) -> Self:
        """Return the meta-analytic-predictive prior: what earlier trials say about a new one.

        Each trial's log odds is Normal(μ, τ). The distribution of a new trial's proportion is found
        by quadrature, and returned as the smallest mixture that fits it. The result's
        ``meta_analysis`` holds the heterogeneity τ and the error of the fit.

        Parameters
        ----------
        x, n
            The successes and subjects of 1 to 500 earlier trials, of at most 1e8 subjects each.
        mean, mean_sd
            The mean (−20 to 20) and standard deviation (0.001 to 100) of the normal prior of μ, on
            the scale of the log odds.
        spread
            The scale (0.001 to 10) of the half-normal prior of τ.

        Notes
        -----
        The fit's distribution function is within 0.001 of the exact one, and its posterior mean
        after 6 or 30 new subjects within 0.003, for every result with a chance above 1 in 5,000.
        If nine components cannot do that, a warning gives the errors.

        References
        ----------
        Schmidli et al. (2014), Robust meta-analytic-predictive priors in clinical trials with
        historical control information.

        Examples
        --------
        >>> prior = bd.BetaMixture.from_trials([23, 12, 19, 9], [107, 44, 51, 39])
        >>> round(prior.meta_analysis.mean, 3), round(prior.meta_analysis.tau_mean, 3)
        (0.28, 0.393)
        """
        (weights, a, b), analysis = analyse_trials(x, n, mean, mean_sd, spread)
        prior = cls(weights.tolist(), list(map(Beta, a, b)))
        object.__setattr__(prior, "meta_analysis", analysis)
        return prior

    def robustify(self, weight: float, vague: PriorLike = "uniform") -> "BetaMixture":
        """Return this prior with `weight` given to a vague one, which takes over in a conflict.

        Examples
        --------
        >>> bd.Beta(4, 16).robustify(0.2)
        BetaMixture(weights=(0.8, 0.2), components=(Beta(4, 16), Beta(1, 1)))
        """
        weight = float(check_probabilities("weight", check_real("weight", weight)))
        return BetaMixture([1 - weight, weight], [self, as_group_prior(vague, "vague")])

    def effective_sample_size(self, method: str = "elir") -> float:
        """Return the number of subjects that this prior is worth.

        Parameters
        ----------
        method
            "elir", the expected local information ratio, is the one usually published. It is 0 for
            the uniform prior, can be negative, and is NaN, with a warning, if a shape is below 1.
            "elir-logit" is the same on the log odds: ``a + b`` for one Beta, and NaN only if two
            components' `a`, or `b`, differ and are at most 1. "moment", which always exists, is
            ``a + b`` of the Beta with the same mean and variance.

        Examples
        --------
        >>> round(bd.Beta(10, 2).robustify(0.2).effective_sample_size(), 5)
        7.65152
        """
        weights, a, b = np.array([(w, beta.a, beta.b) for w, beta in components_of(self)]).T
        return effective_sample_size(weights, a, b, method)


def as_group_prior(
    prior: PriorLike, name: str = "prior", allow_improper: bool = False
) -> Beta | BetaMixture:
    """Return the prior of one proportion."""
    return prior if isinstance(prior, BetaMixture) else as_beta(prior, name, allow_improper)


def components_of(prior: Beta | BetaMixture) -> list[tuple[float, Beta]]:
    """Return the weight and the Beta of each component that has any weight."""
    if isinstance(prior, Beta):
        return [(1.0, prior)]
    return [pair for pair in zip(prior.weights, prior.components, strict=True) if pair[0] > 0]
