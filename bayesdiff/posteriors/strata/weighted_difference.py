"""The weighted difference over strata, with the interface of the other distributions."""

from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy import special

from ...support.arrays import Bools, Floats, Ints
from ...support.notices import notify
from ..distributions.cumulants import cornish_fisher
from ..distributions.law import SIGNED, Law, Local, finite
from .inversion import Inversion
from .series import Series
from .terms import Found, StratumTerms

_STUDIES_IN_SERIES = 1024
_MOST_DRAWS = 10**9
_MOST_TWO_POINT_TERMS = 8
_SERIES_ROUNDING = 1e-13
# Relative errors: the series' tolerance, that for a rough value, and the largest without a warning.
_WANTED, _ROUGH, _PROMISED = 1e-7, 1e-4, 1e-6
# No float is this close to −1 or 1. From here on a tail is extrapolated as a power of the distance.
_NEAREST_END = 1e-18
_LAST_Z = float(np.log(2 / _NEAREST_END))


class WeightedDifference(Law):
    """The sum over strata of w (p1 − p2), where each proportion is a Beta or a mixture of them.

    A study's parameters are, for each of its `StratumTerms`, the weight and then the log shares
    and the two shapes of the components.
    """

    scale = SIGNED

    def __init__(self, parameters: Floats, components: int) -> None:
        super().__init__(parameters)
        self.components = components
        table = parameters.T.reshape(self.size, -1, 1 + 3 * components)
        terms = self.terms = StratumTerms(table[..., :1], *np.split(table[..., 1:], 3, axis=-1))

        @lru_cache(4)
        def series(block: int) -> Series:
            some = terms.take(slice(block * _STUDIES_IN_SERIES, (block + 1) * _STUDIES_IN_SERIES))
            return Series(some, np.sqrt(some.cumulants()[1]))

        @lru_cache(256)
        def inversion(row: int) -> Inversion:
            study = terms.take(row)
            return Inversion(study.take(np.flatnonzero(study.weights)))

        self._series, self._inversion = series, inversion

    @classmethod
    def of(cls, terms: StratumTerms) -> Self:
        table = np.concatenate(terms, axis=-1)
        return cls(table.reshape(len(table), -1).T, terms.a.shape[-1])

    def take(self, rows: Ints) -> Self:
        if np.array_equal(rows, np.arange(self.size)):
            return self
        return type(self)(self.parameters[:, rows], self.components)

    def _from_series(self, anchor: Floats, offset: Floats, rows: Ints) -> Floats:
        found, (blocks, within) = np.empty((7, rows.size)), np.divmod(rows, _STUDIES_IN_SERIES)
        for block in np.unique(blocks).tolist():
            here = blocks == block
            found[:, here] = self._series(block).at(anchor[here], offset[here], within[here])
        return found

    @cached_property
    def _has_many_corners(self) -> Bools:
        """Return the studies for which only the series is used, since `Inversion` takes minutes.

        Under the overall prior, the proportion of an arm without subjects is nearly always close to
        0 or 1. Unless other terms smooth it, the density has a kink at every sum of such values.
        """
        low, high = self._least_shapes
        two_point = np.count_nonzero((low > 0) & (low + high < 0.5), axis=-1)
        # The characteristic function falls as the frequency to minus this power.
        decay = np.minimum(low, high).sum(axis=-1)
        return (two_point > _MOST_TWO_POINT_TERMS) & (decay < 4)

    def _without_integral(self, table: Floats, z: Floats, rows: Ints) -> Floats:
        """Replace tails below the series' error by the normal approximation, with that error."""
        found, (mean, variance) = Found(*table), self._cumulants[:2, rows]
        score, ones = (self.scale.to_value(z) - mean) / np.sqrt(variance), np.ones(z.size)
        tail = np.clip(special.ndtr(-np.abs(score)), 1e-290, _SERIES_ROUNDING)
        error, slope = _SERIES_ROUNDING / tail, -score / np.sqrt(variance)
        log_density = np.log(tail * np.abs(slope) + 1e-300)
        normal = [log_density, slope, tail, (score > 0) * ones, 0 * ones, error, error]
        return np.where(found.tail_error > 0.5, normal, table)

    def _find(self, z: Floats, rows: Ints, wanted: Floats | float, exact: bool = False) -> Found:
        size = np.minimum(np.abs(z), _LAST_Z)
        anchor = np.sign(z) * (size > np.log(3)) + 0.0
        offset = np.sign(z) * np.where(anchor, -2 * special.expit(-size), np.tanh(size / 2))
        table = self._from_series(anchor, offset, rows)
        found = Found(*table)
        hard = np.flatnonzero(np.maximum(found.density_error, found.tail_error) > wanted)
        if (kept := self._has_many_corners[rows[hard]]).any():
            points, hard = hard[kept], hard[~kept]
            table[:, points] = self._without_integral(table[:, points], z[points], rows[points])
        for row, end in sorted(set(zip(rows[hard].tolist(), anchor[hard].tolist(), strict=True))):
            points = hard[(rows[hard] == row) & (anchor[hard] == end)]
            table[:, points] = self._inversion(row).at(end, offset[points], exact)
        found.slope[:] *= np.exp(self.scale.log_stretch(np.copysign(size, z)))
        if (beyond := np.abs(z) - size).any():
            order = self.end_orders()[(z > 0).astype(int), rows]
            found.log_density[:] -= (order - 1) * beyond
            found.tail[:] *= np.exp(-order * beyond)
        return found

    def at(self, z: Floats, rows: Ints, tails: bool = True, rough: Bools | bool = False) -> Local:
        found = self._find(z, rows, np.where(rough, _ROUGH, _WANTED))
        both = np.array([found.tail, 1 - found.tail])
        return Local(found.log_density, found.slope, *np.where(found.upper, both[::-1], both))

    def _log_density(self, z: Floats, rows: Ints, exact: bool) -> tuple[Floats, Floats]:
        """Return the log density and a bound on its error."""
        errors = np.zeros(z.size)
        order = self.end_orders()[(z > 0).astype(int), rows]
        logs = np.where(order < 1, np.inf, -np.inf)
        pole = (z == 0) & (self._order_at_null()[rows] <= 1)
        logs[pole] = np.inf
        inside = ~pole & (np.isfinite(z) | (order == 1))
        found = self._find(finite(z[inside]), rows[inside], _WANTED, exact)
        logs[inside], errors[inside] = found.log_density, found.density_error
        return logs, errors

    def log_density(self, z: Floats, rows: Ints) -> Floats:
        return self._log_density(z, rows, exact=True)[0]

    def reported_log_density(self, z: Floats, rows: Ints) -> Floats:
        logs, errors = self._log_density(z, rows, exact=True)
        self._notice("density", errors, logs, rows)
        return logs

    def density(self, z: Floats, rows: Ints) -> Floats:
        logs, errors = self._log_density(z, rows, exact=False)
        # Between two modes the density may be too low to matter, and then so is its error.
        visible = logs + np.log(errors * np.sqrt(self._cumulants[1, rows]) + 1e-300) > np.log(1e-9)
        self._notice("density", errors * visible, logs, rows)
        with np.errstate(over="ignore"):
            return np.exp(logs)

    def notice_inexact_tails(self, z: Floats, rows: Ints) -> None:
        inside = np.isfinite(z)
        found = self._find(z[inside], rows[inside], _WANTED)
        logs = np.log(np.maximum(found.tail, 1e-300))
        self._notice("tail probability", found.tail_error * (found.tail > 0), logs, rows[inside])

    @staticmethod
    def _notice(what: str, errors: Floats, logs: Floats, rows: Ints) -> None:
        if (doubtful := errors > _PROMISED).any():
            worst = (errors[doubtful] * np.exp(logs[doubtful])).max()
            reason = f"a {what} has fewer than six digits, and may be off by {worst:.0e}"
            notify(reason, np.unique(rows[doubtful]).size)

    @cached_property
    def _cumulants(self) -> Floats:
        return self.terms.cumulants()

    def moments(self) -> tuple[Floats, Floats]:
        return self._cumulants[0], self._cumulants[1]

    def _inside(self, value: Floats, rows: Ints) -> Floats:
        """Return the coordinates of rough values, kept well within the range."""
        mean = self._cumulants[0, rows]
        return self.scale.to_coordinate(np.clip(value, 0.03 * mean - 0.97, 0.03 * mean + 0.97))

    def guess(self, scores: Floats, rows: Ints, shortest: bool = False) -> Floats:
        return self._inside(cornish_fisher(self._cumulants[:, rows], scores, shortest), rows)

    def spread(self, rows: Ints) -> Floats:
        mean, variance = self._cumulants[:2, rows]
        return 2 * np.sqrt(variance) / (1 - mean**2)

    def around_mode(self, rows: Ints) -> Floats:
        # A single mode lies within √3 standard deviations of the mean (Johnson and Rogers 1951).
        mean, variance = self._cumulants[:2, rows]
        values = np.clip(mean + np.sqrt(3 * variance) * [[-1], [1]], -1, 1)
        with np.errstate(divide="ignore"):
            return finite(self.scale.to_coordinate(values))

    @cached_property
    def _least_shapes(self) -> Floats:
        """Return each term's orders (2, studies, terms) at its two ends; 0 if it has no weight."""
        return np.array(self.terms[2:]).min(axis=-1) * (self.terms.weights[..., 0] > 0)

    def end_orders(self) -> Floats:
        return self._least_shapes.sum(axis=-1)

    def _order_at_null(self) -> Floats:
        """Return the order at 0, where in each stratum both proportions are 0 or both are 1."""
        low, high = self._least_shapes
        return np.minimum(low[:, ::2] + high[:, 1::2], high[:, ::2] + low[:, 1::2]).sum(axis=-1)

    def is_unimodal(self) -> Bools:
        return self._is_unimodal

    @cached_property
    def _is_unimodal(self) -> Bools:
        # A unimodal term plus log-concave terms is unimodal (Ibragimov 1956). Others are scanned.
        steep = (self._least_shapes > 0) & (self._least_shapes < 1)
        known = (steep.sum(axis=(0, 2)) <= 1) & (self.components == 1)
        blocks, within = np.divmod(rows := np.flatnonzero(~known), _STUDIES_IN_SERIES)
        for block in np.unique(blocks).tolist():
            known[rows[blocks == block]] = self._series(block).has_one_peak(within[blocks == block])
        return known & (self.end_orders() > 1).all(axis=0)

    def expected_losses(self) -> Floats:
        rows, mean = np.arange(self.size), self._cumulants[0]
        found = Found(*self._from_series(0.0 * rows, 0.0 * rows, rows))
        smaller = found.overshoot - np.abs(mean) * (found.upper != (mean < 0))
        smaller = np.maximum(smaller, 0)
        for row in np.flatnonzero((found.tail_error > _WANTED) & ~self._has_many_corners).tolist():
            smaller[row] = self._inversion(row).overshoot(upper=mean[row] < 0)
        return smaller + np.maximum([-mean, mean], 0)

    def draw(self, rng: np.random.Generator, rows: Ints) -> dict[str, Floats]:
        weights, log_shares, a, b = self.terms
        if rows.size * (strata := a.shape[1] // 2) > _MOST_DRAWS:
            raise ValueError(
                f"draws times strata must be at most {_MOST_DRAWS:,}; got {rows.size:,} draws of "
                f"{strata} strata. Methods 'hpd' and 'equal-tailed' are exact and far faster"
            )
        sums = np.zeros((2, rows.size))
        for term in range(a.shape[1]):
            component = np.zeros(rows.size, dtype=int)
            if self.components > 1:
                chance = rng.random(rows.size)
                for threshold in np.exp(log_shares[:, term, :-1]).cumsum(axis=1).T:
                    component += chance > threshold[rows]
            shapes = a[rows, term, component], b[rows, term, component]
            sums[term % 2] += weights[rows, term, 0] * rng.beta(*shapes[:: -1 if term % 2 else 1])
        p1, p2 = np.minimum(sums, 1)
        return {"p1": p1, "p2": p2, "value": p1 - p2}
