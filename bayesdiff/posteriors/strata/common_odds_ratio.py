"""The posterior of the odds ratio common to all strata, by the conditional likelihood.

Given a stratum's total of successes, x1 has Fisher's noncentral hypergeometric distribution, which
depends on the odds ratio and not on the stratum's own rate (Breslow and Day 1980).
The posterior of θ, the log odds ratio, is its prior times the product of those probabilities.

A table's cells are a, b, c and d: the first group's successes and failures, then the second's.
The tables with the same margins are (a + j, b − j, c − j, d + j), for whole numbers j.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...contrasts import ODDS_RATIO
from ...numerics.beta import stirling_remainder
from ...numerics.blocks import slices
from ...priors import Beta, EffectPrior
from ...support.arrays import Bools, Floats, Ints
from ..conjugate import GroupPrior, conjugate_law
from ..distributions.law import POSITIVE
from ..distributions.tabulated import TabulatedLaw
from .restricted import at_odds_ratio

# A stratum with more possible tables than this is summed about its mode only.
_MOST_TABLES_SUMMED = 512
_STEPS_FROM_MODE = np.arange(-40, 41)
_NUMBERS_AT_ONCE = 2**16
_SIGNS = np.array([1.0, -1.0, -1.0, 1.0])[:, None, None]


class LogOddsPrior(NamedTuple):
    """A prior of the log odds ratio."""

    log_density: Callable[[Floats], Floats]
    #: A rough centre and standard deviation.
    centre: float
    spread: float
    #: The rates of its exponential tails, below and above.
    rates: tuple[float, float]
    is_log_concave: bool

    @classmethod
    def of(cls, prior: EffectPrior | tuple[GroupPrior, GroupPrior]) -> "LogOddsPrior":
        """Return a normal prior, or what two proportions' priors imply in one table."""
        if isinstance(prior, EffectPrior):
            return cls(prior._log_density, prior._mean, prior.sd, (np.inf, np.inf), True)
        if prior == (Beta(1, 1), Beta(1, 1)):
            # The factor θ in its tails gives the odds ratio a pole at 0, as a rate below 1 does.
            return cls(_logistic_difference, 0.0, 2.6, (np.nextafter(1, 0),) * 2, True)
        law, swapped = (
            conjugate_law([np.zeros(1)] * 4, pair, ODDS_RATIO) for pair in (prior, prior[::-1])
        )
        row = np.zeros(1, dtype=int)
        return cls(
            lambda z: law.at(z, row.repeat(z.size), tails=False).log_density + z,
            law.guess(np.zeros(1), row).item(),
            law.spread(row).item(),
            (law.end_orders()[0, 0], swapped.end_orders()[0, 0]),
            len(law.parts()) == 1,
        )


def _logistic_difference(z: Floats) -> Floats:
    """Return the log density of the difference of two standard logistic variables."""
    size = np.maximum(np.abs(z), 0.01)
    exact = np.log(size / np.tanh(size / 2) - 2) - size - 2 * np.log(-np.expm1(-size))
    return np.where(size > 0.01, exact, -np.log(6) - z**2 / 10)


def _log_relative_chances(cells: Floats, j: Floats) -> Floats:
    """Return the log of each table's probability over the observed one's, at an odds ratio of 1.

    `cells` is (4, strata) and `j` is (strata, tables). Stirling's series is differenced term by
    term, since the log factorials of large counts would cancel.
    """
    start = cells[..., None] + 1
    possible = (start + _SIGNS * j >= 1).all(axis=0)
    step = _SIGNS * (j * possible)
    growth = (start + step - 0.5) * np.log1p(step / start)
    growth += stirling_remainder(start + step) - stirling_remainder(start)
    cross_ratio = start[0] * start[3] / (start[1] * start[2])
    return np.where(possible, -growth.sum(axis=0) - j * np.log(cross_ratio), -np.inf)


def _log_sum(logs: Floats) -> Floats:
    largest = logs.max(axis=1)
    return largest + np.log(np.exp(logs - largest[:, None]).sum(axis=1))


def _log_sum_about_mode(cells: Floats, z: Floats) -> Floats:
    """Return the log of the sum over all tables, for one stratum (4, points) at each point.

    The count is a sum of Bernoulli variables, so a sum over every h-th value, times h, has a
    relative error below exp(−32) if h is at most half of its standard deviation.
    """
    a, b, c, d = cells
    fit = at_odds_ratio([a, a + b, c, c + d], np.exp(np.clip(z, -100, 100)))
    expected = fit * [a + b, a + b, c + d, c + d]
    stride = np.maximum(np.floor((1 / expected).sum(axis=0) ** -0.5 / 2), 1)
    j = np.round(expected[0] - a)[:, None] + np.outer(stride, _STEPS_FROM_MODE)
    return _log_sum(_log_relative_chances(cells, j) + j * z[:, None]) + np.log(stride)


def _log_likelihood(cells: Floats, z: Floats, study: Ints) -> Floats:
    """Return the conditional log likelihood at each z, of its study in (4, studies, strata)."""
    below, above = cells[[0, 3]].min(axis=0), cells[[1, 2]].min(axis=0)
    # Strata with about as many possible tables are summed together. One table tells nothing.
    widths = np.minimum(2 ** np.ceil(np.log2(below + above + 1)), 2 * _MOST_TABLES_SUMMED)
    total = np.zeros(z.size)
    for width in np.unique(widths[widths > 1]).astype(int):
        chosen = widths == width
        points, strata = np.nonzero(chosen[study])
        which = (chosen.cumsum() - 1).reshape(chosen.shape)[study[points], strata]
        some, sums = cells[:, chosen], np.empty(points.size)
        if is_whole := width <= _MOST_TABLES_SUMMED:
            j = np.arange(width) - below[chosen][:, None]
            chances = _log_relative_chances(some, j)
        for block in slices(points.size, _NUMBERS_AT_ONCE // width):
            k, at = which[block], z[points[block]]
            if is_whole:
                sums[block] = _log_sum(chances[k] + j[k] * at[:, None])
            else:
                sums[block] = _log_sum_about_mode(some[:, k], at)
        total -= np.bincount(points, sums, z.size)
    return total


class CommonOddsRatio(TabulatedLaw):
    """The common odds ratio. A study's parameters are a in every stratum, then b, c and d."""

    scale = POSITIVE

    def __init__(self, parameters: Floats, prior: LogOddsPrior) -> None:
        super().__init__(parameters)
        self.prior = prior

    @property
    def _cells(self) -> Floats:
        return self.parameters.reshape(4, -1, self.size).transpose(0, 2, 1)

    def essentials(self) -> Floats:
        # Laws under a prior and under its mirror image must not be taken for the same.
        prior = self.prior.log_density(np.array([-1.0, 1.0]))
        return np.vstack([self.parameters, np.outer(prior, np.ones(self.size))])

    def log_kernel(self, z: Floats, rows: Ints) -> Floats:
        present, study = np.unique(rows, return_inverse=True)
        return self.prior.log_density(z) + _log_likelihood(self._cells[:, present], z, study)

    def outline(self) -> tuple[Floats, Floats]:
        # The Mantel–Haenszel estimate, kept finite, is averaged with the prior by precision.
        a, b, c, d = cells = self._cells
        above, below = ([a * d, b * c] / np.maximum(cells.sum(axis=0), 1)).sum(axis=-1) + 0.1
        precision, of_prior = 2 * above * below / (above + below), self.prior.spread**-2
        total = precision * np.log(above / below) + of_prior * self.prior.centre
        return total / (precision + of_prior), (precision + of_prior) ** -0.5

    def _room(self) -> Floats:
        """Return how far (2, size) the total of x1 could fall, and rise, within the margins."""
        a, b, c, d = self._cells
        return np.minimum([a, b], [d, c]).sum(axis=-1)

    def tail_rates(self) -> Floats:
        return self._room() + np.reshape(self.prior.rates, (2, 1))

    def noise(self) -> Floats:
        return 1e-10 + 1e-15 * self._room().sum(axis=0)

    def is_unimodal(self) -> Bools:
        # The likelihood is log-concave in θ.
        return np.full(self.size, self.prior.is_log_concave)

    def is_unimodal_in_log(self) -> Bools:
        return self.is_unimodal()

    def expected_losses(self) -> Floats:
        raise ValueError(
            "expected_loss needs the proportions, which the posterior of the common odds ratio "
            "leaves out; use the posterior of the difference"
        )
