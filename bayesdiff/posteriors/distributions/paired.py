"""The posteriors of paired data: contrasts of the marginal proportions under a Dirichlet law."""

from functools import cached_property

import numpy as np
from scipy import special

from ...numerics.beta import LogitBeta, lower_tail
from ...support.arrays import Bools, Floats, Ints
from .cumulants import (
    beta_cumulants,
    cornish_fisher,
    dirichlet_cumulants,
    log_gamma_cumulants,
    odds_moments,
    over,
)
from .curve import CurveLaw, SignedLaw, Terms, signed_logs
from .law import POSITIVE, Local, draw_log_gamma, exp_or_inf
from .one_variable import Odds


def draw_cells(rng: np.random.Generator, parameters: Floats) -> tuple[Floats, dict[str, Floats]]:
    """Draw the logs of the four cells, and return them with the two marginal proportions."""
    logs = special.log_softmax(draw_log_gamma(rng, parameters), axis=0)
    both, first, second, _ = np.exp(logs)
    return logs, {"p1": both + first, "p2": both + second}


def paired_tails_at_null(parameters: Floats) -> Floats:
    """Return P(p1 < p2) and P(p1 > p2), which the discordant cells alone decide."""
    return lower_tail(parameters[1:3], parameters[2:0:-1], np.zeros(parameters[1:3].shape))


def _expected_losses(parameters: Floats) -> Floats:
    _, first, second, _ = parameters
    stein = 2 * np.exp(LogitBeta.of(first, second).log_density(0 * first))
    (behind, ahead), lead = paired_tails_at_null(parameters), first - second
    return np.maximum([stein - lead * behind, stein + lead * ahead], 0) / parameters.sum(axis=0)


class PairedDifference(SignedLaw):
    """first_only − second_only, with parameters (both, first_only, second_only, neither).

    It is ``S (2T − 1)``, for the independent S ~ Beta(discordant, concordant) and
    T ~ Beta(first_only, second_only). With ``S = d + (1 − d) expit(t)``, the odds of T are
    ``(1 + d + 2d exp(−t)) / (1 − d)``.
    """

    swapped = (0, 2, 1, 3)

    def curve(self, z: Floats, parameters: Floats) -> tuple[Floats, Floats, Terms, Terms]:
        both, first, second, neither = parameters
        log_d, log_rest, d_rate, rest_rate = signed_logs(z)

        def terms(d: Floats, rest: Floats, odds: Floats, two: float) -> Terms:
            floor, gain, bend = np.array([[d - rest, odds], [-rest, two + d - rest], [0 * d, d]])
            return Terms(floor, gain, bend, two - 3 * rest)

        return (
            np.array([first + second, first]),
            np.array([both + neither, second]),
            terms(log_d, log_rest, z, np.log(2)),
            terms(d_rate, rest_rate, 1 + 0 * z, 0.0),
        )

    def essentials(self) -> Floats:
        both, first, second, neither = self.parameters
        # Rounding in the sum must not split one distribution into several.
        return np.array([first, second, np.round(both + neither, 11)])

    def middle(self, parameters: Floats) -> Floats:
        both, first, second, neither = parameters
        return np.log((2 * first + both + neither) / (2 * second + both + neither))

    def tails_at_null(self, parameters: Floats) -> Floats:
        return paired_tails_at_null(parameters)

    def cumulants(self, parameters: Floats) -> Floats:
        both, first, second, neither = parameters
        total = parameters.sum(axis=0)
        shares = np.array([first, second, both + neither]) / total
        ahead, behind, level = shares
        offsets = np.array([2 * behind + level, -2 * ahead - level, behind - ahead])
        central = ((shares * offsets**power).sum(axis=0) for power in (2, 3, 4))
        return dirichlet_cumulants(total, (first - second) / total, *central)

    def end_orders(self) -> Floats:
        both, first, second, neither = self.parameters
        return np.array([first, second]) + both + neither

    def is_unimodal(self) -> Bools:
        # If both discordant shapes are below 1, the density falls away from 0. Otherwise T is
        # unimodal, and a factor S whose log is log-concave keeps it so (Ibragimov 1956).
        both, _, _, neither = self.parameters
        return both + neither >= 1

    def log_density_at_null(self) -> Floats:
        _, first, second, _ = self.parameters
        inverse_mean = over(self.parameters.sum(axis=0) - 1, first + second - 1)
        return LogitBeta.of(first, second).log_density(0 * first) + np.log(2 * inverse_mean)

    def draw(self, rng: np.random.Generator, rows: Ints) -> dict[str, Floats]:
        logs, proportions = draw_cells(rng, self.parameters[:, rows])
        return proportions | {"value": np.exp(logs[1]) - np.exp(logs[2])}

    def expected_losses(self) -> Floats:
        return _expected_losses(self.parameters)


class ConditionalOddsRatio(Odds):
    """first_only / second_only, the odds of T; the parameters are those of the difference."""

    columns = slice(1, 3)

    def essentials(self) -> Floats:
        return self.parameters[self.columns]

    def draw(self, rng: np.random.Generator, rows: Ints) -> dict[str, Floats]:
        logs, proportions = draw_cells(rng, self.parameters[:, rows])
        return proportions | {"value": exp_or_inf(logs[1] - logs[2])}

    def expected_losses(self) -> Floats:
        return _expected_losses(self.parameters)


class PairedRatio(CurveLaw):
    """p1 / p2, with parameters (both, first_only, second_only, neither).

    It is ``(A + B) / (A + C)``, for independent Gamma variables with the first three shapes. The
    odds ``(B + C) / A`` and ``B / C`` are independent too, and the ratio is r > 1 where they are
    ``r − 1 + (r + 1) exp(t)`` and ``r + (r − 1) exp(−t)``.

    It is also the sum of the independent ``A / (A + C)``, a Beta variable, and ``B / (A + C)``,
    the odds of another. That gives the moments.
    """

    scale = POSITIVE
    swapped = (0, 2, 1, 3)

    def curve(self, z: Floats, parameters: Floats) -> tuple[Floats, Floats, Terms, Terms]:
        both, first, second, _ = parameters
        less, more = -np.expm1(-z), 1 + np.exp(-z)

        def terms(r: Floats, r_less_one: Floats, r_plus_one: Floats) -> Terms:
            floor, gain = np.array([[r_less_one, r], [r_plus_one, r_less_one]])
            return Terms(floor, gain, np.array([0 * r, r_less_one - r_plus_one]), r_plus_one)

        return (
            np.array([first + second, first]),
            np.array([both, second]),
            terms(z, z + np.log(less), z + np.log(more)),
            terms(1 + 0 * z, 1 / less, 1 / more),
        )

    def log_density_of_negative(self, local: Local, size: Floats) -> tuple[Floats, Floats]:
        return local.log_density + 2 * size, -local.slope - 2

    def tails_at_null(self, parameters: Floats) -> Floats:
        return paired_tails_at_null(parameters)

    def essentials(self) -> Floats:
        return self.parameters[:3]

    def middle(self, parameters: Floats) -> Floats:
        both, first, second, _ = parameters
        return np.log(both + first) - np.log(both + second)

    @cached_property
    def _cumulants(self) -> Floats:
        """Roughly the first four cumulants of the log, by the delta method."""
        a, b, c, _ = self.parameters
        y1, y2 = a + b, a + c
        of_first, of_second = log_gamma_cumulants(y1), log_gamma_cumulants(y2)
        # Unlike the delta method's own variance, this holds for shapes below 1 too.
        variance = c / y2 * of_first[1] + b / y1 * of_second[1]
        widening = variance * y1 * y2 / (b + c)
        cubes = a * ((c - b) / (y1 * y2)) ** 3 + b / y1**3 - c / y2**3
        third = 2 * cubes + 3 * (b * b - c * c) / (y1 * y2) ** 2
        fourth = (2 + 4 * a / y1) * b / y1**4 + (2 + 4 * a / y2) * c / y2**4
        mean = of_first[0] - of_second[0]
        return np.array([mean, variance, third * widening**1.5, fourth * widening**2])

    def guess(self, scores: Floats, rows: Ints, shortest: bool = False) -> Floats:
        return cornish_fisher(self._cumulants[:, rows], scores, shortest, tilt=1.0)

    def spread(self, rows: Ints) -> Floats:
        return np.sqrt(self._cumulants[1, rows])

    def moments(self) -> tuple[Floats, Floats]:
        both, first, second, _ = self.parameters
        shared_mean, shared_variance = beta_cumulants(both, second)[:2]
        gained_mean, relative_variance = odds_moments(first, both + second)
        return shared_mean + gained_mean, shared_variance + gained_mean**2 * relative_variance

    def end_orders(self) -> Floats:
        return np.array([self.parameters[0] + self.parameters[1], np.full(self.size, np.inf)])

    def is_unimodal(self) -> Bools:
        # In the sum, the odds are unimodal, and a log-concave Beta keeps them so (Ibragimov 1956).
        # If the Beta's density rises and that of the odds falls, the mode is at 1.
        both, first, second, _ = self.parameters
        return (both >= 1) & ((second >= 1) | (first <= 1))

    def guesses_well(self) -> Bools:
        both, _, second, _ = self.parameters
        moderate = self.parameters[:3].min(axis=0) >= 0.5
        return self.is_unimodal() | (moderate & (np.maximum(both, second) >= 1))

    def log_density_at_null(self) -> Floats:
        both, first, second, _ = self.parameters
        factor = over(2 * both + first + second - 1, first + second - 1)
        return LogitBeta.of(first, second).log_density(0 * first) + np.log(factor)

    def draw(self, rng: np.random.Generator, rows: Ints) -> dict[str, Floats]:
        logs, proportions = draw_cells(rng, self.parameters[:, rows])
        first, second = np.logaddexp(logs[0], logs[1:3])
        return proportions | {"value": exp_or_inf(first - second)}

    def expected_losses(self) -> Floats:
        return PairedDifference(self.parameters).expected_losses()
