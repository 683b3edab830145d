"""From earlier trials to a mixture of Betas, and a record of what was found on the way."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..data import OneSample, flatten, floats_of
from ..support.notices import warn
from ..support.validation import check_real, require
from .hierarchy import Hierarchy, Predictive
from .mixture_fit import CDF_TOLERANCE, MEAN_TOLERANCE, Components, MixtureFit, smallest_fit

MOST_TRIALS, LARGEST_TRIAL = 500, 10**8


@dataclass(frozen=True, repr=False)
class MetaAnalysis:
    """What `BetaMixture.from_trials` found, before and in fitting a mixture.

    Attributes
    ----------
    trials
        The number of earlier trials.
    mean, sd, median, lower, upper
        Of the exact distribution of a new trial's proportion; the limits are 95%, equal-tailed.
    tau_mean, tau_sd
        The heterogeneity: the posterior mean and standard deviation of τ, which is the standard
        deviation of the trials' log odds.
    cdf_error
        The largest error of the mixture's distribution function.
    updated_mean_error
        The largest error of its posterior mean after a new trial of 6 or 30 subjects.
    """

    trials: int
    mean: float
    sd: float
    median: float
    lower: float
    upper: float
    tau_mean: float
    tau_sd: float
    cdf_error: float
    updated_mean_error: float

    def __repr__(self) -> str:
        return (
            f"Meta-analysis of {self.trials} trial{'s' * (self.trials > 1)}\n"
            f"  new trial      mean {self.mean:.4g}, sd {self.sd:.4g}, "
            f"95% from {self.lower:.4g} to {self.upper:.4g}\n"
            f"  heterogeneity  tau {self.tau_mean:.3g} (sd {self.tau_sd:.3g}) on the log odds\n"
            f"  error of fit   {self.cdf_error:.2g} in the distribution function, "
            f"{self.updated_mean_error:.2g} in an updated mean"
        )


def _within(name: str, value: object, lowest: float, highest: float) -> float:
    number = check_real(name, value)
    if not lowest <= number <= highest:
        raise ValueError(f"{name} must be from {lowest:g} to {highest:g}; got {number:g}")
    return number


def _record(trials: int, exact: Predictive, fit: MixtureFit) -> MetaAnalysis:
    from scipy.interpolate import CubicSpline

    def moments(values: np.ndarray, masses: np.ndarray) -> tuple[float, float]:
        mean = masses @ values
        return float(mean), float(np.sqrt(masses @ (values - mean) ** 2))

    cdf = CubicSpline(exact.logits, exact.below)
    logits = [cdf.solve(mass, extrapolate=False)[0] for mass in (0.5, 0.025, 0.975)]
    median, lower, upper = special.expit(logits).tolist()
    mean, sd = moments(special.expit(exact.logits), exact.masses)
    tau_mean, tau_sd = moments(exact.taus, exact.tau_masses)
    return MetaAnalysis(trials, mean, sd, median, lower, upper, tau_mean, tau_sd, *fit[1:])


def analyse_trials(
    x: ArrayLike, n: ArrayLike, mean: float, mean_sd: float, spread: float
) -> tuple[Components, MetaAnalysis]:
    """Check the arguments of `BetaMixture.from_trials`, and do its work."""
    trials = OneSample(x, n)
    if len(trials.shape) > 1 or np.size(trials.n) > MOST_TRIALS:
        raise ValueError(
            f"x and n must be flat lists of at most {MOST_TRIALS} trials; got shape {trials.shape}"
        )
    sizes = np.asarray(trials.n)
    require("n", sizes, (sizes >= 1) & (sizes <= LARGEST_TRIAL), f"from 1 to {LARGEST_TRIAL:,}")
    successes, subjects = floats_of(flatten(trials))
    exact = Hierarchy(
        successes,
        subjects,
        _within("mean", mean, -20, 20),
        _within("mean_sd", mean_sd, 0.001, 100),
        _within("spread", spread, 0.001, 10),
    ).predictive()
    fit = smallest_fit(exact)
    if fit.excess > 1:
        warn(
            f"the mixture fits the meta-analytic-predictive prior less well than it should: its "
            f"distribution function is off by up to {fit.cdf_error:.2g} (allowed: {CDF_TOLERANCE}) "
            f"and an updated mean by {fit.updated_mean_error:.2g} ({MEAN_TOLERANCE}). "
            "A smaller mean_sd or spread gives lighter tails, which fit better"
        )
    return fit.components, _record(sizes.size, exact, fit)
