"""The difference of the marginal proportions of paired data, under a Dirichlet law."""

import numpy as np
from scipy import special

from ...numerics.beta import LogitBeta, lower_tail
from ...support.arrays import Bools, Floats, Ints
from .cumulants import dirichlet_cumulants, over
from .curve import Terms
from .law import draw_log_gamma, exp_or_inf
from .one_variable import Odds
from .two_variable import SignedLaw, signed_logs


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
