"""What Beta and Dirichlet priors share: their names, and the checks on their shapes."""

from typing import Any, TypeAlias, TypeVar

from ..support.validation import check_choice, check_real, show

NAMED_SHAPES = {"uniform": 1.0, "jeffreys": 0.5, "haldane": 0.0}

# A name, a prior of this package, a frozen SciPy or PreliZ Beta, or a pair of these.
PriorLike: TypeAlias = Any
AnyPrior = TypeVar("AnyPrior")


def named_shape(name: str, prior: str) -> float:
    """Return the value that every shape has in the prior of this name."""
    return NAMED_SHAPES[check_choice(name, prior, NAMED_SHAPES)]


def store_shapes(prior: Any) -> None:
    """Check the fields of a frozen dataclass, and keep them as floats."""
    shapes = {name: check_real(name, value) + 0.0 for name, value in vars(prior).items()}
    for name, shape in shapes.items():
        if shape <= 0 and any(shapes.values()):
            hint = ". Only Haldane's prior has a shape of 0, and there all are 0" * (shape == 0)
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


def refuse_effect_prior(name: str, prior: object) -> None:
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
