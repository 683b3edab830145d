"""The ratio of the marginal proportions of paired data, under a Dirichlet law."""

from functools import cached_property

import numpy as np

from ...numerics.beta import LogitBeta
from ...support.arrays import Bools, Floats, Ints
from .cumulants import beta_cumulants, cornish_fisher, log_gamma_cumulants, odds_moments, over
from .curve import Terms
from .law import POSITIVE, Local, exp_or_inf
from .paired import PairedDifference, draw_cells, paired_tails_at_null
from .two_variable import CurveLaw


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
