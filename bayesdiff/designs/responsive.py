"""Response-adaptive designs, and the recursion that weighs their outcomes exactly."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..support import costs
from ..support.arrays import Floats, Values
from ..support.validation import check_positive, check_real
from .allocation import Allocating, State, call_rule, check_rule
from .outcomes import Laws, Sizes


def _states(n1: int, n2: int) -> State:
    return State(np.arange(n1 + 1)[:, None], n1, np.arange(n2 + 1)[None], n2)


@dataclass(frozen=True, repr=False)
class Responsive(Allocating):
    """A design whose allocation looks at the results so far."""

    exact_limit = 300

    def slabs(self, laws: Laws, depth: float) -> dict[Sizes, float]:
        return {(n1, self.n - n1): 1.0 for n1 in range(self.n + 1)}

    def slab_depth(self, depth: float) -> float:
        return depth + float(np.log(self.n + 1))

    def seconds_for_weights(self) -> float:
        return costs.CELL_UPDATE * special.comb(self.n + 3, 4)

    def outcome_weights(self, advance: Callable[[float], None]) -> Mapping[Sizes, Floats]:
        # paths[n1][x1, x2] adds up, over the paths to that state, the chance of their allocations.
        paths, memories = [np.ones((1, 1))], [self._first_memory()]
        for subjects in range(self.n):
            following = [np.zeros((n1 + 1, subjects + 2 - n1)) for n1 in range(subjects + 2)]
            for n1, (here, memory) in enumerate(zip(paths, memories, strict=True)):
                to_first = here * self._first_arm_at(_states(n1, subjects - n1), memory, here)
                to_second = here - to_first
                following[n1 + 1][:-1] += to_first
                following[n1 + 1][1:] += to_first
                following[n1][:, :-1] += to_second
                following[n1][:, 1:] += to_second
            paths, memories = following, self._following_memories(memories)
            advance(costs.CELL_UPDATE * special.comb(subjects + 3, 3))
        for n1, here in enumerate(paths):
            state = _states(n1, self.n - n1)
            here /= special.binom(state.n1, state.x1) * special.binom(state.n2, state.x2)
        return {(n1, self.n - n1): here for n1, here in enumerate(paths)}

    def _first_arm_at(self, state: State, memory: Floats, paths: Floats) -> Values:
        """Return the chance of the first arm, in those states at least that some path reaches."""
        return self._first_arm(state, memory)

    def _following_memories(self, memories: list[Floats]) -> list[Floats]:
        """Return the memory of every state after one more subject, along any one path to it."""
        if not memories[0].size:
            return [*memories, memories[0]]
        subjects, following = len(memories) - 1, []
        for n1, memory in enumerate(memories):
            state = _states(n1, subjects - n1)
            failed = self._next_memory(memory, state, False, False)
            succeeded = self._next_memory(
                memory[..., -1:], state._replace(x2=state.n2), False, True
            )
            following.append(np.concatenate([failed, succeeded], axis=-1))
        failed = self._next_memory(memory, state, True, False)
        succeeded = self._next_memory(memory[..., -1:, :], state._replace(x1=state.n1), True, True)
        return [*following, np.concatenate([failed, succeeded], axis=-2)]


@dataclass(frozen=True, repr=False)
class PlayTheWinner(Responsive):
    """The randomized play-the-winner urn, for `n` subjects.

    The urn starts with `alpha` balls for each arm. A success adds `beta` balls for the subject's
    own arm, and a failure as many for the other. Exact sums go up to 300 subjects.

    References
    ----------
    Wei and Durham (1978), The randomized play-the-winner rule in medical trials.

    Examples
    --------
    >>> result = bd.evaluate(bd.designs.PlayTheWinner(20), "wald", p1=0.7, p2=0.4)
    >>> round(result["mean_n1"].item(), 6)
    12.336606
    """

    alpha: float = 1
    beta: float = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        alpha, beta = check_positive("alpha", self.alpha), check_real("beta", self.beta)
        if beta < 0:
            raise ValueError(f"beta must be zero or positive; got {beta}")
        object.__setattr__(self, "alpha", alpha)
        object.__setattr__(self, "beta", beta)

    def _first_arm(self, state: State, memory: Floats) -> Values:
        x1, n1, x2, n2 = state
        # Only the ratio matters, and at this scale nothing overflows.
        scale = max(self.alpha, self.beta)
        alpha, beta = max(self.alpha / scale, 1e-300), self.beta / scale
        return (alpha + beta * (x1 + (n2 - x2))) / (2 * alpha + beta * (n1 + n2))


@dataclass(frozen=True, repr=False)
class RandomizedAdaptive(Responsive):
    """Melfi and Page's design: `n` subjects go to the arms in proportion to ``sqrt(p (1 - p))``.

    That allocation minimises the variance of the difference. Each ``p`` is estimated by
    ``(x + 1) / (n + 2)`` from its arm so far. Exact sums go up to 300 subjects.

    References
    ----------
    Melfi and Page (1998), Variability in adaptive designs for estimation of success probabilities.

    Examples
    --------
    >>> result = bd.evaluate(bd.designs.RandomizedAdaptive(40), "wald", p1=0.5, p2=0.05)
    >>> bool(result["mean_n1"] > result["mean_n2"])
    True
    """

    def _first_arm(self, state: State, memory: Floats) -> Values:
        first, second = (
            np.sqrt((x + 1) * (n - x + 1)) / (n + 2) for x, n in (state[:2], state[2:])
        )
        return first / (first + second)


@dataclass(frozen=True, repr=False)
class Adaptive(Responsive):
    """Your own design for `n` subjects.

    ``rule(x1, n1, x2, n2)`` is the chance that the next subject goes to the first arm, given the
    counts so far. It is asked only about states that can occur, starting from four zeros. A rule
    that works on arrays, element by element, is much faster than one that takes only numbers.
    Exact sums go up to 300 subjects.

    Examples
    --------
    >>> def alternate(x1, n1, x2, n2):
    ...     return np.where(n1 <= n2, 1.0, 0.0)
    >>> bd.designs.Adaptive(5, alternate).simulate(p1=1, p2=0)
    TwoSample(x1=3, n1=3, x2=0, n2=2)
    """

    rule: Callable[..., Any]

    def __post_init__(self) -> None:
        super().__post_init__()
        check_rule("rule", self.rule, "x1, n1, x2, n2")

    def _first_arm(self, state: State, memory: Floats) -> Floats:
        return call_rule("rule", self.rule, **state._asdict())

    def _first_arm_at(self, state: State, memory: Floats, paths: Floats) -> Floats:
        chances, (x1, x2) = np.zeros_like(paths), np.nonzero(paths)
        if x1.size:
            chances[x1, x2] = self._first_arm(state._replace(x1=x1, x2=x2), memory)
        return chances
