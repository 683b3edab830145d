"""The meta-analytic-predictive prior as the smallest mixture of Betas that fits it.

`hierarchy` gives the exact distribution. The mixture is fitted to it by minimising the
Kullback–Leibler divergence (Schmidli et al. 2014).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..data import OneSample, flatten, floats_of
from ..numerics.beta import LogitBeta, log_choose, lower_tail, softplus
from ..support.arrays import Floats
from ..support.display import counted
from ..support.notices import warn
from ..support.validation import check_real, require
from .hierarchy import Hierarchy, Predictive

CDF_TOLERANCE, MEAN_TOLERANCE = 1e-3, 3e-3
# One place in a mixture is kept for the vague component of `robustify`.
MOST_COMPONENTS = 9

# A fit's tails matter when new data conflict with it, so it is tested on new trials of these sizes.
_NEW_SIZES, _RAREST_RESULT = (6, 30), 2e-4
_WEIGHT_RANGE, _SHAPE_RANGE = (1e-9, 2.0), (0.01, 1e9)
_LEAST_MASS, _MOST_STEPS = 1e-14, 100
# A fit whose means miss by at most this factor is tried again, with a penalty on the errors past
# a share of the tolerance.
_NEAR_MISS, _FREE_SHARE, _PENALTY = 4.0, 0.8, 30.0
MOST_TRIALS, LARGEST_TRIAL = 500, 10**8


class Components(NamedTuple):
    weights: Floats
    a: Floats
    b: Floats


class MixtureFit(NamedTuple):
    components: Components
    #: The largest errors in the distribution function, and in the mean after a new trial.
    cdf_error: float
    updated_mean_error: float

    @property
    def excess(self) -> float:
        """The larger error as a multiple of its tolerance."""
        return max(self.cdf_error / CDF_TOLERANCE, self.updated_mean_error / MEAN_TOLERANCE)


class _NewTrials:
    """Results that a new trial may have, and the exact posterior mean after each."""

    def __init__(self, exact: Predictive) -> None:
        x, n = np.array([(x, n) for n in _NEW_SIZES for x in range(n + 1)], dtype=float).T
        logits = exact.logits[:, None]
        joint = exact.masses[:, None] * np.exp(log_choose(n, x) + x * logits - n * softplus(logits))
        chances = joint.sum(axis=0)
        seen = chances > _RAREST_RESULT
        self._x, self._n = x[seen], n[seen]
        self._means = special.expit(exact.logits) @ joint[:, seen] / chances[seen]

    def errors(self, components: Components) -> Floats:
        """Return how far the mixture's posterior means are from the exact ones."""
        (weights, a, b), x, n = (each[:, None] for each in components), self._x, self._n
        evidence = np.log(weights) + special.betaln(a + x, b + n - x) - special.betaln(a, b)
        fitted = (special.softmax(evidence, axis=0) * (a + x) / (a + b + n)).sum(axis=0)
        return np.abs(fitted - self._means)


def _with_errors(exact: Predictive, trials: _NewTrials, components: Components) -> MixtureFit:
    weights, a, b = (each[:, None] for each in components)
    below = (weights * lower_tail(*np.broadcast_arrays(a, b, exact.logits))).sum(axis=0)
    errors = np.abs(below - exact.below).max(), trials.errors(components).max()
    return MixtureFit(components, *map(float, errors))


def _rounded_weights(weights: Floats) -> Floats:
    """Return descending weights of five digits, the first of which takes up the rounding."""
    others = [float(f"{weight:.5g}") for weight in weights[1:] / weights.sum()]
    return np.array([1 - sum(others), *others])


def _rounded(shapes: Floats) -> Floats:
    """Return shapes short enough to print; the distribution function moves by about 2e-5."""
    return np.array([round(shape, 4 - int(np.log10(shape) // 2)) for shape in shapes.tolist()])


def _optimised(
    exact: Predictive, start: Components, trials: _NewTrials | None = None
) -> Components:
    """Maximise the expected log density, written as a sum of squared deviance residuals.

    With `trials`, errors in the updated means are penalised too.
    """
    from scipy.optimize import approx_fprime, least_squares

    used = exact.masses > _LEAST_MASS
    logits, masses = exact.logits[used], exact.masses[used]
    log_exact = np.log(masses / exact.steps[used])

    def components_at(point: Floats) -> Components:
        log_weights, log_a, log_b = point.reshape(3, -1)
        return Components(np.exp(log_weights), np.exp(log_a), np.exp(log_b))

    def compare(point: Floats) -> tuple[Floats, Floats, Floats]:
        """The residuals, the log of fit over exact density, and the components' shares."""
        weights, a, b = (each[:, None] for each in components_at(point))
        logs = np.log(weights) + LogitBeta.of(a, b).log_density(logits)
        total = np.logaddexp.reduce(logs)
        gap = total - log_exact
        residuals = np.sign(gap) * np.sqrt(2 * masses * np.maximum(np.expm1(gap) - gap, 0))
        return residuals, gap, np.exp(logs - total)

    def penalties(point: Floats) -> Floats:
        errors = trials.errors(components_at(point)) if trials else np.zeros(0)
        return _PENALTY * np.maximum(errors - _FREE_SHARE * MEAN_TOLERANCE, 0)

    def jacobian(point: Floats) -> Floats:
        (residuals, gap, shares), (_, a, b) = compare(point), components_at(point)
        a, b, clear = a[:, None], b[:, None], np.abs(gap) > 1e-6
        by_gap = np.divide(masses * np.expm1(gap), residuals, out=np.sqrt(masses), where=clear)
        by_a = a * (special.digamma(a + b) - special.digamma(a) - softplus(-logits))
        by_b = b * (special.digamma(a + b) - special.digamma(b) - softplus(logits))
        slopes = (np.vstack([shares, shares * by_a, shares * by_b]) * by_gap).T
        return np.vstack([slopes, approx_fprime(point, penalties)]) if trials else slopes

    # The weights need no constraint: the deviance is least where they add up to 1.
    bounds = np.log([_WEIGHT_RANGE, _SHAPE_RANGE, _SHAPE_RANGE]).repeat(start.a.size, axis=0).T
    point = np.log(start).ravel().clip(*bounds)
    found = least_squares(
        lambda at: np.append(compare(at)[0], penalties(at)),
        point,
        jacobian,
        bounds,
        ftol=1e-3,
        gtol=None,
        max_nfev=_MOST_STEPS,
    )
    weights, a, b = components_at(found.x)
    order = np.argsort(-weights)
    return Components(_rounded_weights(weights[order]), _rounded(a[order]), _rounded(b[order]))


def _starts(exact: Predictive, count: int) -> Iterator[Components]:
    """Yield mixtures to search from: of several widths about the median, and side by side."""
    mean = exact.masses @ exact.logits
    sd = np.sqrt(exact.masses @ (exact.logits - mean) ** 2)

    def quantiles(at: Floats) -> Floats:
        return np.interp(at, exact.masses.cumsum() - exact.masses / 2, exact.logits)

    def mixture(weights: Floats, centres: Floats, sds: Floats) -> Components:
        # Shapes whose log odds has roughly this centre and standard deviation.
        a, b = ((1 + np.exp(sign * centres)) / sds**2 for sign in (1, -1))
        return Components(weights / weights.sum(), a, b)

    lower, median, upper = quantiles(np.array([0.4, 0.5, 0.6]))
    rank = np.arange(count)
    sds = np.geomspace(2 * sd, upper - lower, count)[::-1]
    yield mixture(1.0 + np.minimum(rank, 2 * rank[::-1]) ** 2, np.full(count, median), sds)
    if count > 1:
        edges = special.ndtr(np.linspace(-3, 3, count + 1))
        centres = quantiles((edges[:-1] + edges[1:]) / 2)
        yield mixture(np.diff(edges), centres, np.diff(quantiles(edges)))


def smallest_fit(exact: Predictive) -> MixtureFit:
    """Return the fit with fewest components that meets both tolerances, or else the closest."""
    fits, trials = [], _NewTrials(exact)
    for count in range(1, MOST_COMPONENTS + 1):
        for start in _starts(exact, count):
            fit = _with_errors(exact, trials, _optimised(exact, start))
            if fit.cdf_error <= CDF_TOLERANCE and 1 < fit.excess <= _NEAR_MISS:
                fits.append(fit)
                fit = _with_errors(exact, trials, _optimised(exact, fit.components, trials))
            if fit.excess <= 1:
                return fit
            fits.append(fit)
    return min(fits, key=lambda fit: fit.excess)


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
            f"Meta-analysis of {counted(self.trials, 'trial')}\n"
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
