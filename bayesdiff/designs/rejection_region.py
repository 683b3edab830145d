"""The rejection region: the tables at which an interval or a posterior probability decides.

Tables are laid out with the first count as the row and the second as the column (see `outcomes`).
A line is one column: the tables that differ in the first count alone. As that count rises, an
interval lies below the margin, then holds it, then lies above it. So two critical counts, the
line's edges, describe the region, and few tables need to be computed. This is the convexity
condition of Barnard (1947, Biometrika 34, 123).

For a posterior probability under independent priors it is a theorem, since the binomial likelihood
ratio is monotone (Karlin and Rubin 1956). For any other rule it is checked: on a band of tables
around each edge, on a few far from it, and on all that have a small count. Where the check fails,
every table is computed.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..contrasts import DIFFERENCE, ODDS_RATIO, RATIO, Contrast
from ..data import Data, OneSample, Paired, TwoSample
from ..methods.procedure import Procedure
from ..numerics.blocks import slices
from ..numerics.staircase import trace_edge
from ..posteriors import Posterior
from ..posteriors.solvers.limits import tail_probabilities
from ..posteriors.update import Prior, posterior_law
from ..priors import Beta, BetaMixture, EffectPrior, components_of, is_improper, is_monotone
from ..support import costs
from ..support.arrays import Bools, Floats, Ints
from ..support.notices import gather, notify
from .outcomes import Sizes, tables_at

# The number of tables that are checked on each side of an edge.
_BAND = 3
# Formulas misbehave where a count is small, so all tables with a count below this are checked.
_SMALL_COUNT = 4
# Where an interval lies, relative to the margin. An irregular table has none, or gave a notice.
BELOW, HOLDS, ABOVE, IRREGULAR = -1, 0, 1, 2
_TABLES_PER_CALL = 100_000


class Lines(NamedTuple):
    """For each line, the two group sizes, its column, and the first and last row that matter."""

    first: Ints
    second: Ints
    column: Ints
    lowest: Ints
    highest: Ints

    @classmethod
    def of(cls, sizes: Sizes, x2: ArrayLike, lowest: ArrayLike, highest: ArrayLike) -> Self:
        """Return some lines of the tables with these group sizes."""
        return cls(*np.broadcast_arrays(*sizes, np.atleast_1d(x2), lowest, highest))

    def tables(self, data_type: type[Data], rows: Ints, at: Ints) -> Data:
        """Return the tables in these rows of the lines at these positions."""
        return tables_at(data_type, self.first[at], self.second[at], rows, self.column[at])

    def cells(self, first: Ints, last: Ints) -> tuple[Ints, Ints]:
        """Return the rows from `first` to `last` that are within each line, and their lines."""
        first = np.maximum(first, self.lowest)
        counts = np.maximum(np.minimum(last, self.highest) - first + 1, 0)
        at = np.repeat(np.arange(counts.size), counts)
        return np.arange(at.size) + (first + counts - counts.cumsum())[at], at


class Edges(NamedTuple):
    """The region of each line is its rows before `holds_from` and those from `above_from` on."""

    holds_from: Ints
    above_from: Ints
    #: False where a check failed, a table had no interval, or the method gave a notice.
    is_valid: Bools


class RejectionRegion(ABC):
    """The tables that meet a rule. Contrasts and margins are those of the base contrast."""

    @property
    @abstractmethod
    def is_monotone(self) -> bool:
        """Whether the edges are known to exist, so that they need no check."""

    @property
    def has_edges(self) -> bool:
        """Whether edges are worth seeking."""
        return True

    @abstractmethod
    def edges(self, lines: Lines) -> Edges:
        """Return the edges of some lines."""

    @abstractmethod
    def holds(self, sizes: Sizes, x1: Ints, x2: Ints) -> Bools:
        """Return which of a list of tables are in the region, by computing each."""

    @abstractmethod
    def seconds_per_table(self, largest_group: int) -> float:
        """Return about how long one table takes."""

    def work_per_line(self, largest_group: int, rows: int = 2**62) -> tuple[int, float]:
        """Return about how many tables of a line are computed, and the seconds that they take."""
        traced = 3 if self.is_monotone else 3 * _BAND + 3
        tables = min(traced, rows) if self.has_edges else rows
        return tables, tables * self.seconds_per_table(largest_group)

    def grid(self, sizes: Sizes, x1: Ints, x2: Ints) -> Bools:
        """Return the verdict for every pair of an ascending x1 (rows) and an x2 (columns)."""
        verdicts, untraced = np.empty((x1.size, x2.size), dtype=bool), np.arange(x2.size)
        if verdicts.size and self.has_edges:
            holds_from, above_from, is_valid = self.edges(Lines.of(sizes, x2, x1[0], x1[-1]))
            verdicts = (x1[:, None] < holds_from) | (x1[:, None] >= above_from)
            untraced = untraced[~is_valid]
        self._check_size(max(sizes), x1.size * untraced.size)
        for block in slices(x1.size * untraced.size, _TABLES_PER_CALL):
            row, at = np.divmod(np.arange(block.start, block.stop), untraced.size)
            verdicts[row, untraced[at]] = self.holds(sizes, x1[row], x2[untraced[at]])
        return verdicts

    def _check_size(self, largest_group: int, tables: int) -> None:  # noqa: B027
        """Refuse tables that are too large or too many to compute."""


class OneSidedRegion(RejectionRegion):
    """The tables that meet a rule which a larger first count favors, or else a smaller one."""

    data_type: type[Data]
    #: Whether the region lies above its edge.
    greater: bool

    @abstractmethod
    def meets(self, tables: Data) -> Bools:
        """Return which of a 1-D array of tables meet the rule."""

    @abstractmethod
    def guess(self, lines: Lines) -> Floats:
        """Return about the row of each line's edge. A poor guess costs only time."""

    def holds(self, sizes: Sizes, x1: Ints, x2: Ints) -> Bools:
        return self.meets(tables_at(self.data_type, *np.broadcast_arrays(*sizes, x1, x2)))

    def edges(self, lines: Lines) -> Edges:
        if not self.is_monotone:
            side = ABOVE if self.greater else BELOW
            guesses = {side: self.guess(lines)}
            return checked_edges(lambda x: side * self.meets(x), guesses, self.data_type, lines)

        def is_past_edge(rows: Ints, at: Ints) -> Bools:
            return self.meets(lines.tables(self.data_type, rows, at)) == self.greater

        edge = trace_edge(is_past_edge, self.guess(lines), lines.lowest, lines.highest)
        ends = (lines.lowest, edge) if self.greater else (edge, lines.highest + 1)
        return Edges(*ends, np.ones(edge.size, dtype=bool))


@dataclass(frozen=True)
class PosteriorExceeds(OneSidedRegion):
    """The tables at which P(contrast > margin), or else P(contrast < margin), exceeds a threshold.

    Every table that it is asked about must have a posterior.
    """

    data_type: type[Data]
    prior: Prior
    contrast: Contrast
    margin: float
    threshold: float
    greater: bool

    @property
    def is_monotone(self) -> bool:
        return is_monotone(self.prior)

    def seconds_per_table(self, largest_group: int) -> float:
        if not self.is_monotone:
            # About 50 tables of a band share the work of one.
            return costs.EFFECT_POSTERIOR / 50
        return costs.TAIL_PROBABILITY * prod(map(len, beta_components(self.prior)))

    def guess(self, lines: Lines) -> Floats:
        score = np.clip(special.ndtri(self.threshold), -40, 40) * (1 if self.greater else -1)
        return _guess(self.data_type, self.prior, self.contrast, self.margin, score, lines)

    def meets(self, tables: Data) -> Bools:
        if self.is_monotone:
            return self._exceeds(tables)
        # Neighboring tables share their work at an error of 2e-9, so near ties are computed anew.
        law = posterior_law(tables, self.prior, self.contrast)
        excess = tail_probabilities(law, self.margin)[int(self.greater)] - self.threshold
        verdicts, is_close = excess > 0, np.abs(excess) < 1e-8
        if is_close.any():
            verdicts[is_close] = self._exceeds(tables[is_close])
        return verdicts

    def _exceeds(self, tables: Data) -> Bools:
        posterior = Posterior(tables, self.prior, self.contrast.name)
        tail, rest = posterior.sf, posterior.cdf
        if not self.greater:
            tail, rest = rest, tail
        # The smaller of the two tails is the more accurate.
        if self.threshold > 0.5:
            return np.asarray(rest(self.margin) < 1 - self.threshold)
        return np.asarray(tail(self.margin) > self.threshold)


@dataclass(frozen=True)
class IntervalExcludes(RejectionRegion):
    """The tables whose interval lies below `least` or above `greatest`.

    These two are the least and the greatest number that count as equal to the margin.
    """

    procedure: Procedure
    least: float
    greatest: float

    @cached_property
    def _posterior_sides(self) -> list[PosteriorExceeds]:
        """The same region in posterior probabilities, where those are monotone in the counts."""
        procedure, definition = self.procedure, self.procedure.definition
        is_exact = definition.credible == "equal-tailed" and not definition.samples
        if not is_exact or is_improper(procedure.prior) or not is_monotone(procedure.prior):
            return []
        about = definition.data_type, procedure.prior, definition.contrast
        mass = (1 + procedure.formula_level) / 2
        margins = {ABOVE: self.greatest, BELOW: self.least}
        return [PosteriorExceeds(*about, margins[s], mass, s == ABOVE) for s in self._sides]

    @property
    def _sides(self) -> list[int]:
        one_sided = {"less": [BELOW], "greater": [ABOVE]}
        return one_sided.get(self.procedure.alternative, [ABOVE, BELOW])

    @property
    def is_monotone(self) -> bool:
        return bool(self._posterior_sides)

    @property
    def has_edges(self) -> bool:
        # Limits may jump about between tables if they are the user's own, are sampled, or are
        # those of a mixture whose posterior can have several modes, unless a theorem covers them.
        definition = self.procedure.definition
        if definition.family == "user" or definition.samples:
            return False
        if definition.data_type not in (OneSample, TwoSample, Paired):
            return False
        prior = self.procedure.prior
        groups = beta_components(prior.control if isinstance(prior, EffectPrior) else prior)
        return bool(self._posterior_sides) or all(len(group) == 1 for group in groups)

    def seconds_per_table(self, largest_group: int) -> float:
        rule = self._posterior_sides[0] if self._posterior_sides else self.procedure
        return rule.seconds_per_table(largest_group)

    def holds(self, sizes: Sizes, x1: Ints, x2: Ints) -> Bools:
        places = np.broadcast_arrays(*sizes, x1, x2)
        found = self.procedure.limits(tables_at(self.procedure.definition.data_type, *places))
        for reason, tables in found.notices.items():
            notify(f"the rule's method {self.procedure.label}: {reason}", tables)
        return (found.lower > self.greatest) | (found.upper < self.least)

    def edges(self, lines: Lines) -> Edges:
        if self._posterior_sides:
            return self._edges_of_posterior(lines)
        definition = self.procedure.definition
        about = definition.data_type, self.procedure.prior, definition.contrast, self.greatest
        score = min(special.ndtri((1 + self.procedure.formula_level) / 2), 9.0)
        guesses = {side: _guess(*about, side * score, lines) for side in self._sides}
        return checked_edges(self._side_of, guesses, definition.data_type, lines)

    def _edges_of_posterior(self, lines: Lines) -> Edges:
        everywhere = np.arange(lines.first.size)
        with gather() as notices:
            data_type = self.procedure.definition.data_type
            self.procedure.notice_tables(lines.tables(data_type, lines.lowest, everywhere))
        holds_from, above_from = lines.lowest, lines.highest + 1
        for side in self._posterior_sides:
            # Tables that are known to lie above the margin cannot lie below it.
            found = side.edges(lines._replace(highest=above_from - 1))
            if side.greater:
                above_from = found.above_from
            else:
                holds_from = found.holds_from
        return Edges(holds_from, above_from, np.full(everywhere.size, not notices))

    def _side_of(self, tables: Data) -> Ints:
        lower, upper, _, notices = self.procedure.limits(tables)
        cases = [np.isnan(lower) | bool(notices), lower > self.greatest, upper < self.least]
        return np.select(cases, [IRREGULAR, ABOVE, BELOW], HOLDS)

    def _check_size(self, largest_group: int, tables: int) -> None:
        self.procedure.check_size(largest_group, tables)


def beta_components(prior: Prior | None) -> list[list[Beta]]:
    """Return the Beta components of each group's prior, if the groups have priors of their own."""
    groups = prior if isinstance(prior, tuple) else [prior]
    own = [group for group in groups if isinstance(group, Beta | BetaMixture)]
    return [[beta for _, beta in components_of(group)] for group in own]


class _Verdicts:
    """The side of the margin on which each table lies, computed once and kept."""

    def __init__(self, side_of: Callable[[Data], Ints], data_type: type[Data], lines: Lines):
        self._side_of, self._data_type = side_of, data_type
        self._lines, self._height = lines, int(lines.highest.max()) + 1
        self._keys = self._sides = np.empty(0, dtype=np.int64)

    def __call__(self, rows: Ints, at: Ints) -> Ints:
        """Return the sides of these tables; a row beyond its line stands for the line's end."""
        keys = at * self._height + np.clip(rows, self._lines.lowest[at], self._lines.highest[at])
        known = np.append(self._keys, -1)[self._keys.searchsorted(keys)] == keys
        if not known.all():
            new = np.sort(keys[~known])
            new = new[np.diff(new, prepend=-1) > 0]
            new_at, new_rows = np.divmod(new, self._height)
            sides = self._side_of(self._lines.tables(self._data_type, new_rows, new_at))
            places = self._keys.searchsorted(new)
            self._keys = np.insert(self._keys, places, new)
            self._sides = np.insert(self._sides, places, sides)
        return self._sides[self._keys.searchsorted(keys)]

    def agree_with(self, holds_from: Ints, above_from: Ints) -> Bools:
        """Return the lines whose edges are borne out by every table computed."""
        at, rows = np.divmod(self._keys, self._height)
        expected = (rows >= above_from[at]).astype(int) - (rows < holds_from[at])
        return np.bincount(at[self._sides != expected], minlength=holds_from.size) == 0


def checked_edges(
    side_of: Callable[[Data], Ints], guesses: dict[int, Floats], data_type: type[Data], lines: Lines
) -> Edges:
    """Trace the edge of each side from a guess at it, and check the edges on other tables.

    `side_of` gives one of BELOW, HOLDS, ABOVE and IRREGULAR for each of a 1-D array of tables.
    """
    verdicts = _Verdicts(side_of, data_type, lines)

    def compute(cells: list[tuple[Ints, Ints]]) -> None:
        verdicts(*map(np.concatenate, zip(*cells, strict=True)))

    def band(edge: Ints, rows: int) -> tuple[Ints, Ints]:
        return lines.cells(edge - rows, edge + rows - 1)

    def trace(side: int) -> Ints:
        def is_past_edge(rows: Ints, at: Ints) -> Bools:
            return verdicts(rows, at) > min(side, HOLDS)

        return trace_edge(is_past_edge, guesses[side], lines.lowest, lines.highest)

    # A method shares work among the tables of one call, so the first asks for all that is likely.
    starts = (np.clip(np.ceil(each), lines.lowest, lines.highest + 1) for each in guesses.values())
    likely = [band(start.astype(np.int64), _BAND + 1) for start in starts]
    compute(likely + _spot_checks(data_type, lines))
    traced = {side: trace(side) for side in guesses}
    compute([band(edge, _BAND) for edge in traced.values()])
    edges = traced.get(BELOW, lines.lowest), traced.get(ABOVE, lines.highest + 1)
    return Edges(*edges, verdicts.agree_with(*edges))


def _spot_checks(data_type: type[Data], lines: Lines) -> list[tuple[Ints, Ints]]:
    """Return each line's two ends, one table between them, and all with a small count."""
    at = np.arange(lines.first.size)
    # Multiples of the golden ratio spread evenly, and never fall into step with the edges.
    between = lines.lowest + (lines.highest - lines.lowest) * (at * 0.618034 % 1)
    checks = [(rows, at) for rows in (lines.lowest, between.astype(np.int64), lines.highest)]
    is_small = np.minimum(lines.column, lines.second - lines.column) < _SMALL_COUNT
    last_small = np.where(is_small & (data_type is not OneSample), lines.first, _SMALL_COUNT - 1)
    return [
        *checks,
        lines.cells(lines.lowest, last_small),
        lines.cells(lines.first - _SMALL_COUNT + 1, lines.first),
    ]


def _guess(
    data_type: type[Data],
    prior: Prior,
    contrast: Contrast,
    margin: float,
    score: float,
    lines: Lines,
) -> Floats:
    """Return about the row of each line that is `score` standard errors above the margin."""
    if isinstance(prior, EffectPrior):
        scores = _score_of_data(prior, contrast, margin, score, lines)
        return normal_edge(contrast, margin, scores, lines.first, lines.column, lines.second)
    if data_type is not Paired:
        return normal_edge(contrast, margin, score, lines.first, lines.column, lines.second)
    discordant, n = lines.first, lines.first + lines.second
    if contrast is DIFFERENCE:
        spread = np.sqrt(np.maximum(discordant - n * margin**2, 0))
        return (discordant + n * margin + score * spread) / 2
    both = 0 if contrast is ODDS_RATIO else lines.column
    share = margin / (1 + margin)
    spread = np.sqrt(discordant * share * (1 - share))
    return share * (discordant + 2 * both) - both + score * spread


def effect_variance(prior: EffectPrior, p1: Floats, n1: Floats, p2: Floats, n2: Floats) -> Floats:
    """Return the variance of the observed effect, on the scale on which the prior is normal."""

    def of_arm(p: Floats) -> Floats:
        if prior._base is DIFFERENCE:
            return p * (1 - p)
        return (1 - p) / p if prior._base is RATIO else 1 / (p * (1 - p))

    return of_arm(p1) / n1 + of_arm(p2) / n2


def _score_of_data(
    prior: EffectPrior, contrast: Contrast, margin: float, score: float, lines: Lines
) -> Floats:
    """Return the z statistic that gives the posterior this score, if the likelihood is normal."""
    n1, n2 = lines.first + 1.0, lines.second + 1.0
    p2 = (lines.column + 0.5) / n2
    p1 = np.clip(_on_margin(contrast, margin, p2)[0], 0.5 / n1, 1 - 0.5 / n1)
    effect = np.log(prior._base.of(p1, p2)) if prior._base.is_ratio else p1 - p2
    spread = np.sqrt(effect_variance(prior, p1, n1, p2, n2)) / prior.sd
    return score * np.hypot(1, spread) - (prior._mean - effect) / prior.sd * spread


def _on_margin(contrast: Contrast, margin: float, p2: Floats) -> tuple[Floats, Floats | float]:
    """Return the p1 at which the contrast equals the margin, and its derivative by p2."""
    if contrast is DIFFERENCE:
        return p2 + margin, 1.0
    if contrast is RATIO:
        return p2 * margin, margin
    scale = 1 - p2 + margin * p2
    return margin * p2 / scale, margin / scale / scale


def normal_edge(
    contrast: Contrast, margin: float, score: Floats | float, n1: Ints, x2: Ints, n2: Ints
) -> Floats:
    """Return about the x1 that is `score` standard errors above the margin; one arm has no n2."""
    if contrast.null is None:
        centre, variance = np.full(np.shape(n1), margin), np.zeros(1)
    else:
        p2 = (x2 + 0.5) / (n2 + 1)
        centre, slope = _on_margin(contrast, margin, p2)
        variance = np.minimum(slope, 1e100) ** 2 * p2 * (1 - p2) / (n2 + 1)
    p1 = centre
    for _ in range(3):
        p1 = np.clip(p1, 0.0, 1.0)
        p1 = centre + score * np.sqrt(variance + p1 * (1 - p1) / (n1 + 1))
    return np.clip(p1, -1.0, 2.0) * (n1 + 1) - 0.5
