"""A normal prior on the effect itself."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from ..contrasts import CONTRASTS, DIFFERENCE, ODDS_RATIO, Contrast
from ..data import TwoSample, check_contrast
from ..support.arrays import Floats
from ..support.validation import check_level, check_positive, check_real, show
from .beta import Beta, PriorLike, as_group_prior, components_of

_SMALLEST_SD, _LARGEST_SD = 1e-6, 100.0
_FARTHEST_LOG = 20.0
# Rounding an effect that is more standard deviations than this from 0 blurs the prior's density.
_LARGEST_SCORE = 1e5
_SMALLEST_SHAPE, _LARGEST_TOTAL = 0.05, 1e6


def _to_normal_scale(contrast: Contrast, name: str, value: object) -> float:
    """Return a value of the contrast as a difference, or as the log of a ratio."""
    number = check_real(name, value)
    if not contrast.lowest < number < contrast.highest:
        hint = ". It is on the ratio's own scale, where no effect is 1" if contrast.null else ""
        raise ValueError(
            f"{name} must be strictly between {contrast.lowest:g} and {contrast.highest:g} for "
            f"the {contrast.name}; got {show(value)}{hint}"
        )
    return float(np.log(contrast.to_base(number))) if contrast.is_ratio else number


def _from_normal_scale(contrast: Contrast, value: Any) -> Any:
    with np.errstate(over="ignore"):
        return contrast.from_base(np.exp(value)) if contrast.is_ratio else value


def _scores(contrast: Contrast, mean: float, sd: float, below: Floats) -> Floats:
    """Return the standard scores of the quantiles. A difference is truncated to (−1, 1)."""
    if contrast is not DIFFERENCE:
        return special.ndtri(below)
    low, high = special.ndtr([(-1 - mean) / sd, (1 - mean) / sd])
    return special.ndtri(low + below * (high - low))


def _check_sd(name: str, value: object, smallest: float = _SMALLEST_SD) -> float:
    if not smallest <= (sd := check_positive(name, value)) <= _LARGEST_SD:
        raise ValueError(f"{name} must be from {smallest:g} to {_LARGEST_SD:g}; got {sd:g}")
    return sd


def _check_control(control: PriorLike) -> PriorLike:
    control = as_group_prior("uniform" if control is None else control, "control")
    for _, beta in components_of(control):
        if min(beta.a, beta.b) < _SMALLEST_SHAPE or beta.a + beta.b > _LARGEST_TOTAL:
            raise ValueError(
                f"control must have shapes of at least {_SMALLEST_SHAPE} that add up to at most "
                f"{_LARGEST_TOTAL:,.0f}; got {beta}"
            )
    return control


def _check_mean_logit(contrast: Contrast, mean_logit: Any) -> tuple[float, float]:
    if contrast is not ODDS_RATIO:
        raise ValueError(
            f"mean_logit needs a prior on the 'odds-ratio'; got one on the {contrast.name}. "
            "Give control instead"
        )
    if np.shape(mean_logit) != (2,):
        raise TypeError(f"mean_logit must be a pair (mean, sd), as (0, 1); got {show(mean_logit)}")
    if abs(mean := check_real("the mean of mean_logit", mean_logit[0])) > _FARTHEST_LOG:
        raise ValueError(f"the mean of mean_logit must be from -20 to 20; got {mean:g}")
    return mean, _check_sd("the sd of mean_logit", mean_logit[1], 0.001)


@dataclass(frozen=True, repr=False, kw_only=True, init=False)
class EffectPrior:
    """A normal prior on the log odds ratio, the log ratio or the difference of two proportions.

    Pass it wherever two independent groups take a `prior`. The posterior is exact for every
    contrast, whichever one the prior is on.

    Parameters
    ----------
    contrast : str
        What the prior is on: "odds-ratio", "ratio", "difference", "lift" or "efficacy".
    median : float, optional
        The prior's centre, on the contrast's own scale. The default is no effect.
    sd : float
        The standard deviation, from 1e-6 to 100: of the difference, or else of the log of the
        ratio or odds ratio. The centre may lie at most 1e5 of them from no effect. The normal prior
        of a difference is truncated to (−1, 1), and `median` and `sd` are those before truncation.
    control : str, Beta or BetaMixture, default "uniform"
        The prior of the second group's proportion, with shapes of at least 0.05 and a sum of at
        most 1e6. Given the effect, it is truncated to where the first proportion lies in (0, 1).
    mean_logit : tuple of float, optional
        In place of `control`, for a prior on the odds ratio: the mean and standard deviation of a
        normal prior on the average of the two log odds. JASP's A/B test has (0, 1).

    See Also
    --------
    Beta : A prior on one group's proportion.
    prior_sensitivity : The conclusions under several priors.

    References
    ----------
    Spiegelhalter, Freedman and Parmar (1994), Bayesian approaches to randomized trials.

    Kass and Vaidyanathan (1992), Approximate Bayes factors and orthogonal parameters, with
    application to testing equality of two binomial proportions.

    Examples
    --------
    >>> sceptical = bd.EffectPrior("odds-ratio", median=1, sd=0.355)
    >>> sceptical
    EffectPrior on the odds-ratio: median 1, 95% from 0.50 to 2.01 (log sd 0.355); control uniform
    """

    contrast: str
    median: float
    sd: float
    control: PriorLike
    mean_logit: tuple[float, float] | None

    def __init__(
        self,
        contrast: str,
        median: float | None = None,
        sd: float | None = None,
        control: PriorLike = None,
        mean_logit: tuple[float, float] | None = None,
    ) -> None:
        about = check_contrast(TwoSample, contrast)
        median = check_real("median", about.null if median is None else median)
        if abs(_to_normal_scale(about, "median", median)) > _FARTHEST_LOG:
            raise ValueError(f"median must be a ratio from 2.1e-9 to 4.8e8; got {median:g}")
        if sd is None:
            raise TypeError("sd must be given, or use EffectPrior.from_interval or .from_tail")
        if control is not None and mean_logit is not None:
            raise ValueError("give control or mean_logit, which both set the baseline; got both")
        vars(self).update(
            contrast=about.name,
            median=median + 0.0,
            sd=_check_sd("sd", sd),
            control=_check_control(control) if mean_logit is None else None,
            mean_logit=None if mean_logit is None else _check_mean_logit(about, mean_logit),
        )
        if self.sd < (least := abs(self._mean) / _LARGEST_SCORE):
            raise ValueError(
                f"sd must be at least {least:.3g} for a median of {median:g}, which may lie at "
                f"most {_LARGEST_SCORE:,.0f} standard deviations from no effect; got {self.sd:g}"
            )

    @classmethod
    def from_interval(
        cls,
        contrast: str,
        lower: float,
        upper: float,
        level: float = 0.95,
        control: PriorLike = None,
        mean_logit: tuple[float, float] | None = None,
    ) -> Self:
        """Return the prior whose equal-tailed interval has these limits.

        Parameters
        ----------
        contrast : str
            What the prior is on: "odds-ratio", "ratio", "difference", "lift" or "efficacy".
        lower, upper : float
            The limits, on the contrast's own scale.
        level : float, default 0.95
            The prior probability between them.
        control : str, Beta or BetaMixture, default "uniform"
            The prior of the second group's proportion.
        mean_logit : tuple of float, optional
            In place of `control`: the mean and standard deviation of the average log odds.

        Returns
        -------
        EffectPrior
            The prior.

        Examples
        --------
        >>> round(bd.EffectPrior.from_interval("lift", -0.05, 0.08).median, 4)
        0.0129
        """
        about, tail = check_contrast(TwoSample, contrast), (1 - check_level(level)) / 2
        low, high = sorted(
            [_to_normal_scale(about, "lower", lower), _to_normal_scale(about, "upper", upper)]
        )
        if lower >= upper:
            raise ValueError(f"lower must be below upper; got lower={lower} and upper={upper}")
        # Truncation moves the quantiles of a difference, so this is a fixed-point iteration.
        mean, sd = (low + high) / 2, (high - low) / 100
        for _ in range(2000):
            first, last = _scores(about, mean, sd, np.array([tail, 1 - tail]))
            before, sd = sd, (high - low) / (last - first)
            mean = (low + high - sd * (first + last)) / 2
            if about is DIFFERENCE and (abs(mean) >= 1 or sd > _LARGEST_SD):
                break
            if abs(sd - before) < 1e-13 * sd:
                median = _from_normal_scale(about, round(mean, 14))
                return cls(about.name, median, sd, control, mean_logit)
        raise ValueError(
            f"no normal prior truncated to (-1, 1) has mass {level} between {lower} and {upper} "
            "and equal tails; give limits farther from -1 and 1"
        )

    @classmethod
    def from_tail(
        cls,
        contrast: str,
        median: float | None = None,
        value: float | None = None,
        probability: float = 0.05,
        control: PriorLike = None,
        mean_logit: tuple[float, float] | None = None,
    ) -> Self:
        """Return the prior that gives a small probability to effects beyond a value.

        A sceptical prior is centred on no effect and gives 5% to the effect that the trial was
        designed to detect. An enthusiastic one is centred on that effect and gives 5% to harm.

        Parameters
        ----------
        contrast : str
            What the prior is on: "odds-ratio", "ratio", "difference", "lift" or "efficacy".
        median : float, optional
            The prior's centre, on the contrast's own scale. The default is no effect.
        value : float
            Where the tail starts, on either side of `median`.
        probability : float, default 0.05
            The prior probability beyond `value`, below 0.5.
        control : str, Beta or BetaMixture, default "uniform"
            The prior of the second group's proportion.
        mean_logit : tuple of float, optional
            In place of `control`: the mean and standard deviation of the average log odds.

        Returns
        -------
        EffectPrior
            The prior.

        Examples
        --------
        >>> round(bd.EffectPrior.from_tail("ratio", median=1, value=0.67, probability=0.05).sd, 4)
        0.2435
        """
        about = check_contrast(TwoSample, contrast)
        mean = _to_normal_scale(about, "median", about.null if median is None else median)
        if not (gap := _to_normal_scale(about, "value", value) - mean):
            raise ValueError(f"value must differ from the median; got {value} for both")
        if check_level(probability, "probability") >= 0.5:
            raise ValueError(
                f"probability must be below 0.5, as it is that of the tail beyond value; "
                f"got {probability}"
            )
        # The tail is taken as the lower one of the prior or of its mirror image.
        mean, sd = -np.sign(gap) * mean, abs(gap) / 100
        for _ in range(2000):
            before, sd = sd, -abs(gap) / _scores(about, mean, sd, np.array([probability]))[0]
            if about is DIFFERENCE and not 0 < sd <= _LARGEST_SD:
                break
            if abs(sd - before) < 1e-13 * sd:
                return cls(about.name, median, sd, control, mean_logit)
        raise ValueError(
            f"no normal prior truncated to (-1, 1) has probability {probability} beyond {value}; "
            "give a smaller probability, or a value nearer to the median"
        )

    @property
    def _base(self) -> Contrast:
        """The difference, the ratio or the odds ratio."""
        return CONTRASTS[self.contrast].base

    @property
    def _mean(self) -> float:
        """The mean of the normal distribution: of the difference, or of the log of the base."""
        about = CONTRASTS[self.contrast]
        return float(np.log(about.to_base(self.median))) if about.is_ratio else self.median

    def _log_density(self, effect: Floats) -> Floats:
        """Return the log density of the difference, or of the log of the base."""
        mean, constant = self._mean, self.sd * np.sqrt(2 * np.pi)
        if self._base is DIFFERENCE:
            constant *= special.ndtr((1 - mean) / self.sd) - special.ndtr((-1 - mean) / self.sd)
        return (effect - mean) ** 2 * (-0.5 / self.sd**2) - np.log(constant)

    def _implies(self) -> str:
        """Return the median and the 95% interval, to two digits of the interval's width."""
        about = CONTRASTS[self.contrast]
        scores = _scores(about, self._mean, self.sd, np.array([0.025, 0.5, 0.975]))
        effects = np.round(self._mean + self.sd * scores, 14)
        lower, median, upper = np.sort(_from_normal_scale(about, effects)) + 0.0
        decimals = max(2, 2 - int(np.floor(np.log10(upper - lower))))
        is_extreme = upper - lower > 1e4 or (about.null and lower < 0.1)
        style = ".3g" if is_extreme else f".{decimals}f"
        return f"median {median:.{max(3, decimals)}g}, 95% from {lower:{style}} to {upper:{style}}"

    def _spelling(self, control: str, digits: int) -> str:
        """Return the prior as it may be typed, given the spelling of its control."""
        baseline = "" if self.control == Beta(1, 1) else f", control={control}"
        if self.mean_logit:
            baseline = ", mean_logit=({:.12g}, {:.12g})".format(*self.mean_logit)
        normal = f"median={self.median:.{digits}g}, sd={self.sd:.{digits}g}"
        return f"{self.contrast}({normal}{baseline})"

    def __repr__(self) -> str:
        baseline = f"control {'uniform' if self.control == Beta(1, 1) else self.control}"
        if self.mean_logit:
            baseline = "mean logit Normal({:g}, {:g})".format(*self.mean_logit)
        sd = f"{'sd' if self._base is DIFFERENCE else 'log sd'} {self.sd:.4g}"
        return f"EffectPrior on the {self.contrast}: {self._implies()} ({sd}); {baseline}"


def is_monotone(prior: object) -> bool:
    """Return whether tail probabilities are sure to rise with x1 and to fall with x2.

    They do under independent priors on the proportions, by the monotone likelihood ratio. A prior
    on the effect ties the groups together, so a success in one moves the other's posterior too.
    """
    return not isinstance(prior, EffectPrior)
