"""Where, along lines of tables, a method's interval passes a margin.

A line is one column of a slab (see `designs.outcomes`): tables that differ in the first count
alone. Up a line, the interval lies below the margin, then holds it, then lies above it, so two
edges say all that power needs. For an equal-tailed credible interval of one or two arms that is a
theorem. For other methods it is checked, and a design that fails is left to the full sum.
"""

from math import prod
from typing import NamedTuple

import numpy as np
from scipy import special

from ..contrasts import DIFFERENCE, ODDS_RATIO, Contrast
from ..data import Data, OneSample, Paired, TwoSample
from ..designs.outcomes import tables_at
from ..engine.sums import Targets
from ..methods.procedure import Procedure
from ..numerics.staircase import trace_edge
from ..posteriors.tail_edge import normal_edge, tail_edge
from ..posteriors.update import Prior, settle_prior
from ..priors import Beta, Dirichlet, components_of, is_improper
from ..support.arrays import Bools, Floats, Ints
from ..support.notices import gather

# The rows that are checked on each side of an edge.
_BAND = 3
# Formulas misbehave where a count is small, so all tables with a count below this are checked.
_RIM = 4
_BELOW, _HOLDS, _ABOVE, _IRREGULAR = -1, 0, 1, 2
_SECONDS_PER_TAIL = 3e-5


class Lines(NamedTuple):
    """For each line, its slab's sizes, its column, and the first and last row that matter."""

    first: Ints
    second: Ints
    column: Ints
    lowest: Ints
    highest: Ints

    def tables(self, data_type: type[Data], rows: Ints, at: Ints) -> Data:
        return tables_at(data_type, self.first[at], self.second[at], rows, self.column[at])


class Edges(NamedTuple):
    """The interval is below the margin in rows before `holds_from`, above it from `above_from`."""

    holds_from: Ints
    above_from: Ints
    #: Elsewhere a check failed, a table had no interval, or the method gave a notice.
    is_valid: Bools


def _prior_of(procedure: Procedure) -> Prior:
    named = "jeffreys" if procedure.definition.name.endswith("jeffreys") else "uniform"
    return settle_prior(procedure.definition.data_type, procedure.options.get("prior", named))


def prior_components(procedure: Procedure) -> list[list[Beta]]:
    """Return the Beta components of each group's prior, if the posterior is an exact one."""
    prior = _prior_of(procedure) if procedure.definition.family == "bayesian" else None
    if prior is None or isinstance(prior, Dirichlet):
        return []
    groups = prior if isinstance(prior, tuple) else (prior,)
    return [[beta for _, beta in components_of(group)] for group in groups]


def _is_tail_rule(procedure: Procedure) -> bool:
    """Return whether the limits are quantiles of a posterior that every table has."""
    is_equal_tailed = procedure.definition.name.startswith("equal-tailed")
    return (
        is_equal_tailed
        and bool(prior_components(procedure))
        and not is_improper(_prior_of(procedure))
    )


def has_edges(procedure: Procedure) -> bool:
    """Return whether edges are worth seeking: not where limits may jump about between tables."""
    definition = procedure.definition
    if definition.family == "user" or "rng" in procedure.options:
        return False
    if definition.data_type not in (OneSample, TwoSample, Paired):
        return False
    return _is_tail_rule(procedure) or all(len(group) == 1 for group in prior_components(procedure))


def work_per_line(procedure: Procedure, largest_group: int) -> tuple[int, float]:
    """Return about how many tables of a line are looked at, and the seconds that they take."""
    if _is_tail_rule(procedure):
        return 3, 3 * _SECONDS_PER_TAIL * prod(map(len, prior_components(procedure)))
    tables = 3 * _BAND + 3
    return tables, tables * procedure.seconds_per_table(largest_group)


def find_edges(procedure: Procedure, margin: float, lines: Lines) -> Edges:
    """Return the edges, with ties judged as in the full sum. The procedure `has_edges`."""
    least, greatest = Targets(np.array(margin), procedure.definition.contrast.is_ratio).ties()
    find = _by_tails if _is_tail_rule(procedure) else _by_limits
    return find(procedure, float(least), float(greatest), lines)


def _by_tails(procedure: Procedure, least: float, greatest: float, lines: Lines) -> Edges:
    prior, contrast = _prior_of(procedure), procedure.definition.contrast
    counts, mass = (lines.first, lines.column, lines.second), (1 + procedure.formula_level) / 2
    holds_from, above_from = lines.lowest, lines.highest + 1
    if procedure.alternative != "less":
        above_from = tail_edge(
            prior, contrast, greatest, mass, *counts, lowest=lines.lowest, highest=lines.highest
        )
    if procedure.alternative != "greater":
        holds_from = tail_edge(
            prior,
            contrast,
            least,
            mass,
            *counts,
            greater=False,
            lowest=lines.lowest,
            highest=above_from - 1,
        )
    with gather() as notices:
        everywhere = np.arange(lines.first.size)
        data_type = procedure.definition.data_type
        procedure.notice_tables(lines.tables(data_type, lines.lowest, everywhere))
    return Edges(holds_from, above_from, np.full(everywhere.size, not notices))


class _Verdicts:
    """The side of the margin on which each table's interval lies, computed once."""

    def __init__(self, procedure: Procedure, least: float, greatest: float, lines: Lines) -> None:
        self._procedure, self._least, self._greatest = procedure, least, greatest
        self._lines, self._height = lines, int(lines.highest.max()) + 1
        self._keys = self._sides = np.empty(0, dtype=np.int64)

    def _judge(self, keys: Ints) -> Ints:
        at, rows = np.divmod(keys, self._height)
        tables = self._lines.tables(self._procedure.definition.data_type, rows, at)
        lower, upper, _, notices = self._procedure.limits(tables)
        cases = [np.isnan(lower) | bool(notices), lower > self._greatest, upper < self._least]
        return np.select(cases, [_IRREGULAR, _ABOVE, _BELOW], _HOLDS)

    def __call__(self, rows: Ints, at: Ints) -> Ints:
        """Return the sides of these tables; a row beyond its line stands for the line's end."""
        keys = at * self._height + np.clip(rows, self._lines.lowest[at], self._lines.highest[at])
        known = np.append(self._keys, -1)[self._keys.searchsorted(keys)] == keys
        if not known.all():
            new = np.sort(keys[~known])
            new = new[np.diff(new, prepend=-1) > 0]
            places = self._keys.searchsorted(new)
            self._keys = np.insert(self._keys, places, new)
            self._sides = np.insert(self._sides, places, self._judge(new))
        return self._sides[self._keys.searchsorted(keys)]

    def agree_with(self, holds_from: Ints, above_from: Ints) -> Bools:
        """Return the lines whose edges are borne out by every table seen."""
        at, rows = np.divmod(self._keys, self._height)
        expected = (rows >= above_from[at]).astype(int) - (rows < holds_from[at])
        return np.bincount(at[self._sides != expected], minlength=holds_from.size) == 0


def _runs(first: Ints, last: Ints, lines: Lines) -> tuple[Ints, Ints]:
    """Return the rows from `first` to `last` that are within each line, and their lines."""
    first = np.maximum(first, lines.lowest)
    counts = np.maximum(np.minimum(last, lines.highest) - first + 1, 0)
    at = np.repeat(np.arange(counts.size), counts)
    return np.arange(at.size) + (first + counts - counts.cumsum())[at], at


def _spot_checks(data_type: type[Data], lines: Lines) -> list[tuple[Ints, Ints]]:
    """Return tables away from the edges: each line's ends, one between them, and the rim."""
    at = np.arange(lines.first.size)
    between = lines.lowest + (lines.highest - lines.lowest) * (at * 0.618034 % 1)
    checks = [(rows, at) for rows in (lines.lowest, between.astype(np.int64), lines.highest)]
    is_rim = np.minimum(lines.column, lines.second - lines.column) < _RIM
    last_of_rim = np.where(is_rim & (data_type is not OneSample), lines.first, _RIM - 1)
    return [
        *checks,
        _runs(lines.lowest, last_of_rim, lines),
        _runs(lines.first - _RIM + 1, lines.first, lines),
    ]


def _guess_for_pairs(contrast: Contrast, margin: float, score: float, lines: Lines) -> Floats:
    discordant, n = lines.first, lines.first + lines.second
    if contrast is DIFFERENCE:
        spread = np.sqrt(np.maximum(discordant - n * margin**2, 0))
        return (discordant + n * margin + score * spread) / 2
    both = 0 if contrast is ODDS_RATIO else lines.column
    share = margin / (1 + margin)
    return (
        share * (discordant + 2 * both) - both + score * np.sqrt(discordant * share * (1 - share))
    )


def _guess(procedure: Procedure, margin: float, side: int, lines: Lines) -> Floats:
    contrast = procedure.definition.contrast
    score = side * min(special.ndtri((1 + procedure.formula_level) / 2), 9.0)
    if procedure.definition.data_type is Paired:
        return _guess_for_pairs(contrast, margin, score, lines)
    return normal_edge(contrast, margin, score, lines.first, lines.column, lines.second)


def _by_limits(procedure: Procedure, least: float, greatest: float, lines: Lines) -> Edges:
    verdicts = _Verdicts(procedure, least, greatest, lines)
    sides = {"less": [_BELOW], "greater": [_ABOVE]}.get(procedure.alternative, [_BELOW, _ABOVE])
    guesses = {side: _guess(procedure, greatest, side, lines) for side in sides}

    def look_at(cells: list[tuple[Ints, Ints]]) -> None:
        verdicts(*map(np.concatenate, zip(*cells, strict=True)))

    def band(edge: Ints, rows: int) -> tuple[Ints, Ints]:
        return _runs(edge - rows, edge + rows - 1, lines)

    def trace(side: int) -> Ints:
        def is_past(rows: Ints, at: Ints) -> Bools:
            return verdicts(rows, at) > min(side, _HOLDS)

        return trace_edge(is_past, guesses[side], lines.lowest, lines.highest)

    # A method shares work among the tables of one call, so the first asks for all that is likely.
    starts = (np.clip(np.ceil(each), lines.lowest, lines.highest + 1) for each in guesses.values())
    likely = [band(start.astype(np.int64), _BAND + 1) for start in starts]
    look_at(likely + _spot_checks(procedure.definition.data_type, lines))
    traced = {side: trace(side) for side in sides}
    look_at([band(edge, _BAND) for edge in traced.values()])
    edges = traced.get(_BELOW, lines.lowest), traced.get(_ABOVE, lines.highest + 1)
    return Edges(*edges, verdicts.agree_with(*edges))
