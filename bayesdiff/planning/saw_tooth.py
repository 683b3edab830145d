"""How far power can stray between two sample sizes at which it is known.

Power is a rising trend plus a saw-tooth: it drifts while the critical count stays, and jumps when
that moves. Each of four measures is the sharpest somewhere, and any one of them clears a gap.

- A tooth is no higher than the chance of one count.
- With two arms many teeth overlap, and may mostly cancel. Near the answer their real height is
  measured, as the scatter of the summed sizes about their trend.
- With rare events, one more subject makes power drift by no more than the chance of an event.
- With equal arms the critical count is one of x1 − x2, which drifts by p1 − p2 a size. Near a half
  the teeth do not cancel, but they are long.

Heights are in normal scores, on which scale they depend little on the power.
"""

from functools import cache

import numpy as np
from scipy import special

from ..contrasts import DIFFERENCE
from ..designs import ParallelArms
from ..designs.count_laws import CountLaw
from ..designs.outcomes import Proportions, mean_proportion
from ..support.arrays import Bools, Floats, Ints
from .goal import Goal

# One count's chance is 0.4 / sd and moves the normal score by 1 / sd; this allows twice that.
_SCORE_PER_CHANCE = 5.0
# Beyond this ratio of the arms' sizes, the larger arm no longer smooths the smaller one's teeth.
_LOPSIDED = 4
_FEWEST_FOR_TREND, _REACH_OF_TREND, _TIMES_THE_SCATTER = 20, 1.5, 1.5
_TIMES_THE_DRIFT = 1.5


def _likeliest(law: CountLaw, n: int) -> float:
    """Return the chance of the likeliest count."""
    first, last = (end.item() for end in law.window(n, 2.0))
    return law.chances(n, range(first, last + 1)).max()


def _event_rate(truth: Proportions) -> float:
    """Return a bound on the chance that a subject has the rarer outcome."""
    if "cells" in truth:
        return 1.0
    means = [np.asarray(mean_proportion(p)).item() for name, p in truth.items() if name != "p11"]
    return sum(min(mean, 1 - mean) for mean in means)


def _score(chance: Floats | float) -> Floats:
    return special.ndtri(np.clip(chance, 1e-15, 1 - 1e-15))


def _nearer(offsets: Floats) -> Floats:
    """Return the distance from the target of the nearer end of each gap."""
    return np.minimum(np.abs(offsets[:-1]), np.abs(offsets[1:]))


def _is_beyond_scatter(sizes: Ints, scores: Floats) -> Bools:
    """Return where the trend of the scores is farther from 0 than they scatter about it."""
    roots = np.sqrt(sizes)
    trend = np.polynomial.Polynomial.fit(roots, scores, 2)(roots)
    return np.abs(trend) > _TIMES_THE_SCATTER * np.abs(scores - trend).max()


class SawTooth:
    """The teeth of one goal's power."""

    def __init__(self, goal: Goal) -> None:
        self.goal = goal
        self._design, self._height = cache(goal.design), cache(self._highest_tooth)

    def clear_gaps(self, sizes: Ints, powers: Floats, changes: Ints) -> Bools:
        """Return the gaps between `sizes` in which power cannot stray as far as the target.

        `changes` are the sizes after which power is seen to cross it.
        """
        scores = _score(powers) - _score(self.goal.target)
        heights = np.array([self._height(n) for n in sizes.tolist()])
        is_far = np.abs(scores) > heights
        if changes.size:
            is_near = ~is_far & (np.abs(np.log(sizes / changes[-1])) < np.log(_REACH_OF_TREND))
            if is_near.sum() >= _FEWEST_FOR_TREND:
                is_far[is_near] = _is_beyond_scatter(sizes[is_near], scores[is_near])
        subjects = np.abs(np.diff([self._design(n).sizes()["n"] for n in sizes.tolist()]))
        return (
            (is_far[:-1] & is_far[1:])
            | (_nearer(powers - self.goal.target) > _event_rate(self.goal.truth) * subjects)
            | (_nearer(scores) > self._drift_of_difference(sizes, heights))
        )

    def _highest_tooth(self, n: int) -> float:
        laws, sizes = self.goal.laws, self._design(n).sizes()
        if laws.split:
            return _SCORE_PER_CHANCE * _likeliest(laws.split, sizes["n"])
        if self.goal.procedure.contrast.null is None:
            return _SCORE_PER_CHANCE * _likeliest(laws.rows, sizes["n"])
        arms = [sizes.get(name, sizes["n"] // 2) for name in ("n1", "n2")]
        choose = max if max(arms) > _LOPSIDED * min(arms) else min
        return _SCORE_PER_CHANCE * choose(map(_likeliest, (laws.rows, laws.columns), arms))

    def _drift_of_difference(self, sizes: Ints, heights: Floats) -> Floats | float:
        """Return how far the score drifts in each gap with equal arms, and otherwise infinity."""
        goal, base = self.goal, self.goal.procedure.definition.contrast
        is_of_difference = base is DIFFERENCE or goal.margin == base.null
        are_equal = all(self._design(n) == ParallelArms(n, n) for n in sizes.tolist())
        if not (is_of_difference and are_equal and goal.is_known):
            return np.inf
        p1, p2, low = goal.truth["p1"].item(), goal.truth["p2"].item(), sizes[:-1]
        deviation = np.sqrt(low * max(p1 * (1 - p1) + p2 * (1 - p2), 1e-300))
        of_mean, of_spread = abs(p1 - p2) / deviation, abs(_score(goal.target)) / (2 * low)
        # The critical difference depends a little on x1 + x2, which has small teeth of its own.
        return _TIMES_THE_DRIFT * (of_mean + of_spread) * np.diff(sizes) + (heights[:-1] / 2) ** 2
