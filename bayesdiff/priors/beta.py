"""The priors of proportions: a Beta, a mixture of Betas, and one of these for each group."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..numerics.roots import find_root
from ..support.arrays import Floats, Ints
from ..support.validation import (
    check_choice,
    check_count,
    check_level,
    check_positive,
    check_probabilities,
    check_real,
    show,
)
from .effective_sample_size import effective_sample_size
from .meta_analysis import MetaAnalysis, analyse_trials

NAMED_SHAPES = {"uniform": 1.0, "jeffreys": 0.5, "haldane": 0.0}

# A name, a prior of this package, a frozen SciPy or PreliZ Beta, or a pair of these.
PriorLike: TypeAlias = Any
AnyPrior = TypeVar("AnyPrior")
MAX_COMPONENTS = 10


def named_shape(name: str, prior: str) -> float:
    """Return the value that every shape has in the prior of this name."""
    return NAMED_SHAPES[check_choice(name, prior, NAMED_SHAPES)]


def store_shapes(prior: Any) -> None:
    """Check the fields of a frozen dataclass, and keep them as floats."""
    shapes = {name: check_real(name, value) + 0.0 for name, value in vars(prior).items()}
    for name, shape in shapes.items():
        if shape <= 0 and any(shapes.values()):
            hint = "" if shape else ". Only Haldane's prior has a shape of 0, and there all are 0"
            raise ValueError(f"{name} must be positive; got {show(getattr(prior, name))}{hint}")
        object.__setattr__(prior, name, shape)


def is_improper(prior: object) -> bool:
    """Return whether a prior object, or either of a pair, is Haldane's."""
    if isinstance(prior, tuple):
        return any(map(is_improper, prior))
    return not isinstance(prior, str) and not any(vars(prior).values())


def check_proper(name: str, prior: AnyPrior) -> AnyPrior:
    """Refuse Haldane's prior where the prior itself has to be a distribution."""
    if is_improper(prior):
        raise ValueError(
            f"{name} must be a proper distribution here; got Haldane's prior, which is improper. "
            "Use 'jeffreys', 'uniform' or other positive shapes"
        )
    return prior


def _refuse_effect_prior(name: str, prior: object) -> None:
    """Refuse a prior on the effect where one on a proportion is needed, and explain a normal."""
    if hasattr(prior, "mean_logit"):
        raise TypeError(
            f"{name} must be a prior on a proportion here, such as 'uniform' or a Beta; got an "
            "EffectPrior, which is one prior for the comparison of two independent groups"
        )
    family = getattr(getattr(prior, "dist", None), "name", type(prior).__name__)
    if family in ("norm", "lognorm", "truncnorm", "norm_gen", "Normal", "LogNormal"):
        raise TypeError(
            f"{name} must be a Beta for a proportion; got a normal distribution. For a normal "
            "prior on the effect, use bd.EffectPrior('odds-ratio', median=1, sd=0.355), or the "
            "same with 'ratio' or 'difference'"
        )


@dataclass(frozen=True, repr=False)
class Beta:
    """The Beta(a, b) prior of a proportion: as if `a` successes and `b` failures had been seen.

    Parameters
    ----------
    a, b : float
        The shapes. Both are positive, except in Haldane's prior, Beta(0, 0). That one is improper,
        and gives a posterior only after a success and a failure.

    See Also
    --------
    BetaMixture : A weighted sum of Betas.
    EffectPrior : A prior on the comparison of two proportions.

    Examples
    --------
    >>> round(bd.posterior(bd.OneSample(3, 10), bd.Beta(2, 8)).mean(), 6)
    0.25
    """

    a: float
    b: float

    def __post_init__(self) -> None:
        store_shapes(self)

    def __repr__(self) -> str:
        return f"Beta({self.a:.12g}, {self.b:.12g})"

    @classmethod
    def from_mean(cls, mean: float, sample_size: float) -> Self:
        """Return the Beta with a given mean, worth a given number of subjects.

        Parameters
        ----------
        mean : float
            The prior mean, strictly between 0 and 1.
        sample_size : float
            The sum of the shapes, ``a + b``.

        Returns
        -------
        Beta
            The prior.

        Examples
        --------
        >>> bd.Beta.from_mean(0.25, 20)
        Beta(5, 15)
        """
        mean, sample_size = check_level(mean, "mean"), check_positive("sample_size", sample_size)
        return cls(mean * sample_size, (1 - mean) * sample_size)

    @classmethod
    def from_interval(cls, lower: float, upper: float, level: float = 0.95) -> Self:
        """Return the Beta whose equal-tailed interval has these limits.

        Parameters
        ----------
        lower, upper : float
            The limits, strictly between 0 and 1.
        level : float, default 0.95
            The prior probability between them.

        Returns
        -------
        Beta
            The prior.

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
            """Return the shapes with this sum that put the wanted mass below `lower`."""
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
        """Return the power prior, which discounts an earlier trial by a fixed weight.

        Parameters
        ----------
        x, n : int
            The successes and subjects of the earlier trial.
        weight : float
            What each earlier subject counts for, from 0 to 1.
        initial : str or Beta, default "uniform"
            The prior before the earlier trial.

        Returns
        -------
        Beta
            The prior.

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
        """Return this prior mixed with a vague one, which takes over if the data conflict with it.

        Parameters
        ----------
        weight : float
            The weight of the vague prior, from 0 to 1.
        vague : str, Beta or BetaMixture, default "uniform"
            The vague prior.

        Returns
        -------
        BetaMixture
            The robust prior.
        """
        return BetaMixture([1.0], [as_beta(self)]).robustify(weight, vague)

    def effective_sample_size(self, method: str = "elir") -> float:
        """Return the number of subjects that this prior is worth.

        Parameters
        ----------
        method : {"elir", "elir-logit", "moment"}, default "elir"
            All give ``a + b`` if both shapes exceed 1. Otherwise "elir", the expected local
            information ratio, is less: 0 for the uniform prior, and NaN for a shape below 1.

        Returns
        -------
        float
            The effective sample size.
        """
        return BetaMixture([1.0], [as_beta(self)]).effective_sample_size(method)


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
    """Return the prior of one proportion, refusing a mixture."""
    if isinstance(prior, str):
        prior = Beta(shape := named_shape(name, prior), shape)
    if beta := prior if isinstance(prior, Beta) else _from_other_library(prior, name):
        return beta if allow_improper else check_proper(name, beta)
    _refuse_effect_prior(name, prior)
    if isinstance(prior, BetaMixture):
        raise TypeError(f"{name} must be a single Beta here; got a BetaMixture")
    got = "a Posterior. Use its .as_prior()" if hasattr(prior, "as_prior") else show(prior)
    raise TypeError(
        f"{name} must be 'uniform', 'jeffreys', a Beta(a, b) or a BetaMixture; got {got}"
    )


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

    The data update the weights exactly, so a component that conflicts with them loses weight.

    Parameters
    ----------
    weights : sequence of float
        They add up to 1, and any may be 0. Rounded ones, such as three times 0.333, are rescaled.
    components : sequence of str, Beta or BetaMixture
        Betas, or mixtures, whose own components then take their place: at most 10 in all.

    Attributes
    ----------
    meta_analysis : MetaAnalysis or None
        For the result of `from_trials`, the heterogeneity and the error of the fit. Otherwise None.

    See Also
    --------
    Beta : A single component.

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
        x, n : array_like of int
            The successes and subjects of 1 to 500 earlier trials, of at most 1e8 subjects each.
        mean, mean_sd : float, default 0 and 2
            The mean (−20 to 20) and standard deviation (0.001 to 100) of the normal prior of μ, on
            the scale of the log odds.
        spread : float, default 1
            The scale (0.001 to 10) of the half-normal prior of τ.

        Returns
        -------
        BetaMixture
            The prior, with at most nine components.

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
        """Return this prior mixed with a vague one, which takes over if the data conflict with it.

        Parameters
        ----------
        weight : float
            The weight of the vague prior, from 0 to 1.
        vague : str, Beta or BetaMixture, default "uniform"
            The vague prior.

        Returns
        -------
        BetaMixture
            The robust prior.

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
        method : {"elir", "elir-logit", "moment"}, default "elir"
            "elir", the expected local information ratio, is the one usually published. It is 0 for
            the uniform prior, can be negative, and is NaN, with a warning, if a shape is below 1.
            "elir-logit" is the same on the log odds: ``a + b`` for one Beta, and NaN only if two
            components' `a`, or `b`, differ and are at most 1. "moment", which always exists, is
            ``a + b`` of the Beta with the same mean and variance.

        Returns
        -------
        float
            The effective sample size.

        References
        ----------
        Neuenschwander, Weber, Schmidli and O'Hagan (2020), Predictively consistent prior effective
        sample sizes.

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
