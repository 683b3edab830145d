"""A weighted sum of laws of one family."""

from typing import Self

import numpy as np
from scipy import special

from ...support.arrays import Bools, Floats, Ints
from .law import Law, Local

_HALVINGS = 5


class Mixture(Law):
    """The parameters are, for each component in turn, its log weight and its own parameters.

    For two samples, give `second_count`: the components are then all pairs of one of the first
    group's with one of so many of the second group's, which vary faster. All rows share one prior.
    """

    def __init__(
        self, parameters: Floats, family: type[Law], count: int, second_count: int = 0
    ) -> None:
        super().__init__(parameters)
        self._second_count = second_count
        blocks = parameters.reshape(count, -1, self.size)
        self.log_weights, self.scale = blocks[:, 0], family.scale
        self._parts = [family(block[1:]) for block in blocks]
        # All components as one law, so that one pass evaluates them.
        self._flat = family(np.concatenate(list(blocks[:, 1:]), axis=1))

    def take(self, rows: Ints) -> Self:
        counts = len(self._parts), self._second_count
        return type(self)(self.parameters[:, rows], type(self._flat), *counts)

    def parts(self) -> list[Law]:
        return self._parts

    def groups(self) -> list[Floats]:
        if not self._second_count:
            return []
        pairs = self.parameters.reshape(-1, self._second_count, 5, self.size)
        log_weights, a1, b1, a2, b2 = np.moveaxis(pairs, 2, 0)
        return [
            np.array([np.logaddexp.reduce(log_weights, axis=1), a1[:, 0], b1[:, 0]]),
            np.array([np.logaddexp.reduce(log_weights, axis=0), a2[0], b2[0]]),
        ]

    def _flat_rows(self, rows: Ints) -> Ints:
        return (rows + self.size * np.arange(len(self._parts))[:, None]).ravel()

    def _average(self, values: Floats) -> Floats:
        """Return the weighted mean of values whose last axis is that of the flat law."""
        # A weight that underflows still makes an infinite moment infinite.
        weights = np.maximum(np.exp(self.log_weights), np.finfo(float).tiny)
        return (weights * values.reshape(*values.shape[:-1], *weights.shape)).sum(axis=-2)

    def at(self, z: Floats, rows: Ints, tails: bool = True, rough: Bools | bool = False) -> Local:
        flat_z, flat_rough = (
            np.tile(each, len(self._parts)) for each in np.broadcast_arrays(z, rough)
        )
        local = self._flat.at(flat_z, self._flat_rows(rows), tails, flat_rough)
        log_density, slope, below, above = (each.reshape(-1, z.size) for each in local)
        log_weights = self.log_weights[:, rows]
        total = np.logaddexp.reduce(log_weights + log_density)
        shares, weights = np.exp(log_weights + log_density - total), np.exp(log_weights)
        below, above = np.minimum((weights * [below, above]).sum(axis=1), 1.0)
        return Local(total, (shares * slope).sum(axis=0), below, above)

    def guess(self, scores: Floats, rows: Ints, shortest: bool = False) -> Floats:
        guesses = self._flat.guess(
            np.tile(scores, len(self._parts)), self._flat_rows(rows), shortest
        )
        spreads = self._flat.spread(self._flat_rows(rows)).reshape(-1, rows.size)
        guesses, weights = guesses.reshape(spreads.shape), np.exp(self.log_weights[:, rows])
        # Each component is taken as normal about its own guess, and the sum is solved by bisection.
        score, side = -np.abs(scores), np.where(scores > 0, -1.0, 1.0)
        tail, guesses = special.ndtr(score), side * guesses
        likely = np.where(weights > 0.01 * tail, guesses, np.nan)
        low, high = np.nanmin(likely, axis=0), np.nanmax(likely, axis=0)
        for _ in range(_HALVINGS):
            z = (low + high) / 2
            short = (weights * special.ndtr(score + (z - guesses) / spreads)).sum(axis=0) < tail
            low, high = np.where(short, z, low), np.where(short, high, z)
        return side * (low + high) / 2

    def spread(self, rows: Ints) -> Floats:
        spreads = self._flat.spread(self._flat_rows(rows)).reshape(-1, rows.size)
        return (np.exp(self.log_weights[:, rows]) * spreads).sum(axis=0)

    def end_orders(self) -> Floats:
        return np.min([part.end_orders() for part in self._parts], axis=0)

    def is_unimodal(self) -> Bools:
        return np.zeros(self.size, dtype=bool)

    def log_density_at_null(self) -> Floats:
        logs = self._flat.log_density_at_null().reshape(-1, self.size)
        return special.logsumexp(self.log_weights + logs, axis=0)

    def moments(self) -> tuple[Floats, Floats]:
        means, variances = self._flat.moments()
        mean = self._average(means)
        centre = np.tile(np.where(np.isinf(mean), 0.0, mean), len(self._parts))
        return mean, self._average(variances + (means - centre) ** 2)

    def expected_losses(self) -> Floats:
        return self._average(self._flat.expected_losses())

    def draw(self, rng: np.random.Generator, rows: Ints) -> dict[str, Floats]:
        chance, component = rng.random(rows.size), np.zeros(rows.size, dtype=int)
        for threshold in np.exp(self.log_weights[:-1]).cumsum(axis=0):
            component += chance > threshold[rows]
        return self._flat.draw(rng, rows + self.size * component)
