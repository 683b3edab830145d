"""Which sizes reach a target, from sums at only those sizes that can matter.

Power is a rising trend plus a saw-tooth. The sizes between two that were summed are passed over if
both lie on one side of the target, farther from it than a tooth can reach. Otherwise a size between
them is summed too. Three measures of a tooth serve, each where it is the smallest:

- A tooth arises when the critical count moves by one, so it is no higher than one count's chance.
- With two arms, many such teeth overlap and mostly cancel. Near the answer their real height is
  measured, as the scatter of the summed sizes about their trend.
- With rare events, one more subject changes any chance by no more than the chance of an event.

Expected length has next to no teeth, and changes no faster than the size does.
"""

import math
from collections.abc import Callable, Iterable
from functools import cache

import numpy as np
from scipy import special

from ..designs.count_laws import CountLaw
from ..designs.outcomes import Proportions
from ..priors import components_of
from ..support.arrays import Bools, Floats, Ints
from .goal import Goal

USUAL_SIZES = 80

# Tiny samples have accidents, such as an interval of no width, so all of these sizes are summed.
_TINY = 8
# Sizes this near to one at which the verdict changes are always summed.
_GUARD = 4
# One count's chance is 0.4 / sd and moves the normal score by 1 / sd; this allows twice that.
_SCORE_PER_CHANCE = 5.0
# Beyond this ratio of the arms' sizes, the larger arm no longer smooths the smaller one's teeth.
_LOPSIDED = 4
_FEWEST_FOR_TREND, _REACH_OF_TREND, _TIMES_THE_SCATTER = 20, 1.5, 1.5
# Where only the verdict is needed, the likeliest outcomes mostly give it.
_SCREENING_DEPTHS = (3.5, 9.0)
_SIZES_AT_ONCE = 64


def _likeliest(law: CountLaw, n: int) -> float:
    """Return the chance of the likeliest count."""
    first, last = (end.item() for end in law.window(n, 2.0))
    return law.chances(n, range(first, last + 1)).max()


def _event_rate(truth: Proportions) -> float:
    """Return a bound on the chance that a subject has the rarer outcome."""
    if "cells" in truth:
        return 1.0
    means = [
        p.item()
        if isinstance(p, np.ndarray)
        else sum(w * c.a / (c.a + c.b) for w, c in components_of(p))
        for name, p in truth.items()
        if name != "p11"
    ]
    return sum(min(mean, 1 - mean) for mean in means)


def _score(chance: Floats | float) -> Floats:
    return special.ndtri(np.clip(chance, 1e-15, 1 - 1e-15))


class Survey:
    """The sizes summed so far. Every size up to the largest has the verdict of the one before."""

    def __init__(self, goal: Goal, exhaustive: bool) -> None:
        self.goal, self.exhaustive = goal, exhaustive
        self.every_size_to = np.inf if exhaustive else _TINY
        self.values: dict[int, float] = {}
        #: Is told the number of sizes summed.
        self.advance: Callable[[float], None] = lambda sizes: None
        self._covered = 0
        self._tooth = cache(self._highest_tooth)
        self._subjects = cache(lambda n: goal.design(n).sizes()["n"])

    def _depths(self, n: int) -> tuple[float, ...]:
        if self.exhaustive:
            return _SCREENING_DEPTHS
        # At this depth a sum errs by far less than one more subject changes it.
        target = self.goal.target if self.goal.criterion == "power" else 0.5
        return (min(math.log(n / min(target, 1 - target)) + 2.5, 25.0),)

    def hours_up_to(self, n: int) -> float:
        """Return about how long it takes to settle all sizes up to `n`."""
        sizes = n / 2 if self.exhaustive else min(n / 2, USUAL_SIZES)
        return sizes * self.goal.seconds(n, self._depths(n)[0]) / 3600

    def add(self, sizes: Iterable[int]) -> None:
        new = sorted(set(sizes) - self.values.keys())
        for start in range(0, len(new), _SIZES_AT_ONCE):
            some = new[start : start + _SIZES_AT_ONCE]
            self.values |= self.goal.estimates(some, self._depths(some[-1]))
            self.advance(len(some))

    def is_reached(self, n: int) -> bool:
        self.add([n])
        return self.goal.is_enough(self.values[n])

    def cover(self, top: int) -> None:
        """Sum the size `top`, and all smaller ones whose verdict is in doubt."""
        self._covered = max(self._covered, top)
        self.add([*range(1, int(min(top, self.every_size_to)) + 1), top])
        while doubtful := self._doubtful():
            self.add(doubtful)

    def last_short(self, top: int) -> int:
        """Return the last size up to `top` that falls short, or 0."""
        if top > self._covered:
            self.cover(top)
        sizes, _, reached = self._table(top)
        return top if not reached[-1] else int(sizes[~reached].max(initial=0))

    def first_reached(self) -> int:
        sizes, _, reached = self._table(self._covered)
        return int(sizes[reached][0])

    def _table(self, top: int) -> tuple[Ints, Floats, Bools]:
        sizes = sorted(n for n in self.values if n <= top)
        values = [self.values[n] for n in sizes]
        return np.array(sizes), np.array(values), np.array([*map(self.goal.is_enough, values)])

    def _doubtful(self) -> list[int]:
        """Return a size from each gap that cannot be passed over."""
        sizes, values, reached = self._table(self._covered)
        low, high = sizes[:-1], sizes[1:]
        if (high - low == 1).all():
            return []
        changes = reached[:-1] != reached[1:]
        if self.goal.criterion == "power":
            is_clear = self._clear_of_teeth(sizes, values, low[changes])
        else:
            with np.errstate(divide="ignore"):
                distance = np.abs(np.log(np.nan_to_num(values, nan=np.inf) / self.goal.target))
            is_clear = np.minimum(distance[:-1], distance[1:]) > np.log(high / low)
        is_open = (high - low > 1) & (changes | (high > 2 * low) | ~is_clear)
        # Exact midpoints would all be even, or all meet the teeth at the same point.
        share = 0.35 + 0.3 * ((low + high) * 0.618034 % 1)
        between = np.clip(np.round(low + share * (high - low)), low + 1, high - 1)[is_open]
        guards = low[changes & (high - low == 1), None] + np.arange(1 - _GUARD, _GUARD + 1)
        wanted = {*between.astype(int).tolist(), *guards.clip(1, self._covered).ravel().tolist()}
        return list(wanted - self.values.keys())

    def _highest_tooth(self, n: int) -> float:
        """Return a bound on the height of a tooth, in normal scores."""
        laws, sizes = self.goal.laws, self.goal.design(n).sizes()
        if laws.split:
            return _SCORE_PER_CHANCE * _likeliest(laws.split, sizes["n"])
        if self.goal.procedure.definition.contrast.null is None:
            return _SCORE_PER_CHANCE * _likeliest(laws.rows, sizes["n"])
        arms = [sizes.get(name, sizes["n"] // 2) for name in ("n1", "n2")]
        choose = max if max(arms) > _LOPSIDED * min(arms) else min
        return _SCORE_PER_CHANCE * choose(map(_likeliest, (laws.rows, laws.columns), arms))

    def _clear_of_teeth(self, sizes: Ints, powers: Floats, changes: Ints) -> Bools:
        """Return the gaps in which no tooth can reach the target."""
        scores = _score(powers) - _score(self.goal.target)
        is_clear = np.abs(scores) > [self._tooth(n) for n in sizes.tolist()]
        if changes.size:
            is_near = ~is_clear & (np.abs(np.log(sizes / changes[-1])) < np.log(_REACH_OF_TREND))
            if is_near.sum() >= _FEWEST_FOR_TREND:
                roots = np.sqrt(sizes[is_near])
                trend = np.polynomial.Polynomial.fit(roots, scores[is_near], 2)(roots)
                scatter = np.abs(scores[is_near] - trend).max()
                is_clear[is_near] = np.abs(trend) > _TIMES_THE_SCATTER * scatter
        distance = np.abs(powers - self.goal.target)
        drift = _event_rate(self.goal.truth) * np.abs(
            np.diff([self._subjects(n) for n in sizes.tolist()])
        )
        return (is_clear[:-1] & is_clear[1:]) | (np.minimum(distance[:-1], distance[1:]) > drift)
