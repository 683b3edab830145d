"""The interface of every posterior, on which the solvers for quantiles and intervals are built.

A law is an array of distributions, one in each row. It is evaluated at a coordinate z on the whole
real line, such as a logit or a log. In z, a value very near an end of the support, or near no
effect at z = 0, keeps all its digits.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from ...numerics.beta import softplus
from ...support.arrays import Bools, Floats, Ints

# Past these, exp(z) and 1/z leave the range of floats.
FARTHEST = 700.0
NEAREST = 1e-300
#: Under a smaller shape, mass that matters lies nearer to an end than floats reach.
TINY_SHAPE = 0.05
MOST_DRAWS = 10_000_000


def finite(z: Floats, farthest: float = FARTHEST) -> Floats:
    """Return the coordinates with each end replaced by a point that rounds to it."""
    return np.where(np.isinf(z), np.copysign(farthest, z), z)


class Scale(NamedTuple):
    """The map between a value x and its coordinate z."""

    to_value: Callable[[Floats], Floats]
    to_coordinate: Callable[[Floats], Floats]
    #: log(dx/dz)
    log_stretch: Callable[[Floats], Floats]


def exp_or_inf(x: Floats) -> Floats:
    """Exponentiate, with infinity and no warning past the largest float."""
    with np.errstate(over="ignore"):
        return np.exp(x)


def _log_logistic_stretch(z: Floats) -> Floats:
    return z - 2 * softplus(z)


IDENTITY = Scale(lambda z: z, lambda x: x, np.zeros_like)
UNIT = Scale(special.expit, special.logit, _log_logistic_stretch)
POSITIVE = Scale(exp_or_inf, np.log, lambda z: z)
SIGNED = Scale(
    lambda z: np.tanh(z / 2),
    lambda x: 2 * np.arctanh(x),
    lambda z: np.log(2) + _log_logistic_stretch(z),
)


class Local(NamedTuple):
    """The log density, its slope and both tail probabilities at given coordinates."""

    #: Of the value x, not of z.
    log_density: Floats
    #: The derivative of `log_density` by z.
    slope: Floats
    below: Floats
    above: Floats


class Evaluator(ABC):
    """The methods that the search for a quantile or an HPD limit needs."""

    scale: Scale

    @property
    def farthest(self) -> float:
        """How far out the coordinate is followed."""
        return FARTHEST

    @abstractmethod
    def at(self, z: Floats, rows: Ints, tails: bool = True, rough: Bools | bool = False) -> Local:
        """Evaluate these rows at finite coordinates.

        Without `tails`, those are left NaN. Where `rough`, about six digits will do.
        """

    @abstractmethod
    def guess(self, scores: Floats, rows: Ints, shortest: bool = False) -> Floats:
        """Return rough coordinates of the quantiles at these standard normal scores.

        With `shortest`, return the limits of the HPD interval whose normal limits they are.
        """

    @abstractmethod
    def spread(self, rows: Ints) -> Floats:
        """Return a rough standard deviation of z."""

    def height(self, z: Floats, rows: Ints) -> Floats:
        """Return an increasing function of the density that tells nearly equal densities apart."""
        return self.at(z, rows, tails=False).log_density

    def moved(self, z: Floats, step: Floats) -> Floats:
        """Return the coordinates after a step, shortened if `at` has no values that far."""
        return z + step


class Law(Evaluator):
    """Distributions of one family, with a column of `parameters` for each."""

    #: Whether the prior itself may dip slightly at no effect, which then does not part two modes.
    dips_at_null = False
    #: Where far tails are costly, the search for an HPD interval takes a smaller one for 0.
    negligible_tail = 0.0

    def __init__(self, parameters: Floats) -> None:
        self.parameters = parameters
        self.size = parameters.shape[1]

    @property
    def farthest(self) -> float:
        # One HPD limit of a ratio depends on the other, even if that lies beyond the floats.
        if self.scale is not POSITIVE:
            return FARTHEST
        least = min(part.parameters.min() for part in self.parts())
        return FARTHEST * TINY_SHAPE / min(least, TINY_SHAPE)

    def take(self, rows: Ints) -> Self:
        """Return the law of these rows alone."""
        return type(self)(self.parameters[:, rows])

    def essentials(self) -> Floats:
        """Return a column for each row, such that equal columns mean equal distributions."""
        return self.parameters

    @abstractmethod
    def end_orders(self) -> Floats:
        """Return k (2, size): the density goes as ``distance**(k - 1)`` at each end."""

    @abstractmethod
    def is_unimodal(self) -> Bools:
        """Return where the parameters alone show that there is a single mode."""

    @abstractmethod
    def moments(self) -> tuple[Floats, Floats]:
        """Return the mean and the variance."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, rows: Ints) -> dict[str, Floats]:
        """Return one draw a row of "value" and of the proportions behind it."""

    def log_density_at_null(self) -> Floats:
        """Return the log density at exactly z = 0, where a law may have a pole."""
        return self.at(np.zeros(self.size), np.arange(self.size), tails=False).log_density

    def log_density(self, z: Floats, rows: Ints) -> Floats:
        """Return the log density at any coordinates, the ends and the null value included."""
        logs = self.at(finite(z), rows, tails=False).log_density
        if (z == 0).any():
            logs = np.where(z == 0, self.log_density_at_null()[rows], logs)
        order = self.end_orders()[(z > 0).astype(int), rows]
        return np.where(np.isinf(z) & (order != 1), np.where(order < 1, np.inf, -np.inf), logs)

    def reported_log_density(self, z: Floats, rows: Ints) -> Floats:
        """Return `log_density` for a user, with a notice if it is inaccurate."""
        return self.log_density(z, rows)

    def density(self, z: Floats, rows: Ints) -> Floats:
        """Return the density for a user. A law may skip the logs that would underflow."""
        with np.errstate(over="ignore"):
            return np.exp(self.log_density(z, rows))

    def notice_inexact_tails(self, z: Floats, rows: Ints) -> None:
        """Give notice if a tail at these coordinates, which a user will see, is inaccurate."""

    def around_mode(self, rows: Ints) -> Floats:
        """Return coordinates (2, rows) between which a single inner mode lies."""
        return np.outer([-self.farthest, self.farthest], np.ones(rows.size))

    def guesses_well(self) -> Bools:
        """Return where guessed quantiles are near enough to guide a search for the modes."""
        return self.is_unimodal()

    def is_unimodal_in_log(self) -> Bools:
        """Return `is_unimodal` for the logarithm of a positive contrast."""
        return np.zeros(self.size, dtype=bool)

    def has_plateau(self) -> Bools:
        """Return where the density is so flat that only `height` can compare two of its values."""
        return np.zeros(self.size, dtype=bool)

    def expected_losses(self) -> Floats:
        """Return the means (2, size) of ``max(p2 - p1, 0)`` and of ``max(p1 - p2, 0)``."""
        raise NotImplementedError

    def parts(self) -> "list[Law]":
        """Return the components of a mixture."""
        return [self]

    def groups(self) -> list[Floats]:
        """Return the independent groups' Beta mixtures, if this is a contrast of two such.

        Each is the log weights and the shapes a and b: (3, components, size).
        """
        return []


def draw_log_gamma(rng: np.random.Generator, shape: Floats) -> Floats:
    """Draw logs of Gamma variables, also where those would underflow."""
    tiny = shape < TINY_SHAPE
    logs = np.log(rng.standard_gamma(shape + tiny) + np.finfo(float).tiny)
    # A Gamma variable is one of the next shape times a uniform one to the power 1 / shape.
    logs[tiny] -= rng.standard_exponential(np.count_nonzero(tiny)) / shape[tiny]
    return logs


def draw_logit(rng: np.random.Generator, a: Floats, b: Floats) -> Floats:
    """Draw logits of Beta variables: unlike the variables, they never round to an end."""
    return draw_log_gamma(rng, a) - draw_log_gamma(rng, b)


def draw_table(
    law: Law, row: int, counts: Sequence[int | Ints], draws: int, seed: int, repeat: int = 0
) -> dict[str, Floats]:
    """Draw for one table, from a stream that depends only on the seed and on its counts.

    So a table gets the same draws alone, in an array or on another worker, and different tables
    get independent ones. `repeat` numbers the copies of a table within one array.
    """
    stream = np.random.SeedSequence(seed, spawn_key=(*map(int, np.array(counts).ravel()), repeat))
    return law.draw(np.random.default_rng(stream), np.full(draws, row))
