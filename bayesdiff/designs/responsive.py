"""Response-adaptive designs, and the forward recursion that gives their exact distributions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from scipy import special

from ..data import TwoSample
from ..posteriors import posterior
from ..priors import Beta, PriorLike, as_prior_pair, components_of
from ..support import costs
from ..support.arrays import Floats, Values
from ..support.validation import check_positive, check_real
from .allocation import Allocating, State, call_rule, check_rule
from .outcomes import CountDistributions, Sizes


def _states(n1: int, n2: int) -> State:
    return State(np.arange(n1 + 1)[:, None], n1, np.arange(n2 + 1)[None], n2)


@dataclass(frozen=True, repr=False)
class Responsive(Allocating):
    """A design whose allocation looks at the results so far."""

    exact_limit = 300

    def slabs(self, laws: CountDistributions, depth: float) -> dict[Sizes, float]:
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
        """Return the chance of the first arm. Only the states that some path reaches need one."""
        return self._first_arm(state, memory)

    def _following_memories(self, memories: list[Floats]) -> list[Floats]:
        """Return the rule's statistics in every state after one more subject.

        They depend on the state alone, so they are updated along any one path to it.
        """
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
    """The randomized play-the-winner urn.

    Parameters
    ----------
    n : int
        The number of subjects in all. Exact sums go up to 300.
    alpha : float, default 1
        The number of balls for each arm with which the urn starts.
    beta : float, default 1
        The number of balls added after each result: for the subject's own arm after a success, and
        for the other arm after a failure.

    See Also
    --------
    Adaptive : An allocation rule of your own.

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
    """Melfi and Page's design, which allocates in proportion to ``sqrt(p (1 - p))``.

    That is Neyman's allocation, which minimises the variance of the difference. Each ``p`` is
    estimated by ``(x + 1) / (n + 2)`` from its arm so far.

    Parameters
    ----------
    n : int
        The number of subjects in all. Exact sums go up to 300.

    See Also
    --------
    Adaptive : An allocation rule of your own.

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
    """A design with an allocation rule of your own.

    Parameters
    ----------
    n : int
        The number of subjects in all. Exact sums go up to 300.
    rule : callable
        ``rule(x1, n1, x2, n2)`` is the probability that the next subject goes to the first arm,
        given the counts so far. It is called only for counts that can occur, starting from four
        zeros. A rule that works on arrays is much faster than one that takes only numbers.

    See Also
    --------
    PlayTheWinner, ThompsonSampling : Rules that are built in.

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


def _chance_above(first: Beta, second: Beta) -> float:
    if first == second:
        return 0.5
    return posterior(TwoSample(0, 0, 0, 0), prior=(first, second)).sf(0.0)


@lru_cache(maxsize=16)
def _components(prior: PriorLike) -> Floats:
    """Return the weight, the prior P(p1 > p2) and the four shapes of each pair of components."""
    pairs = product(*map(components_of, as_prior_pair(prior)))
    rows = [(v * w, _chance_above(f, s), f.a, f.b, s.a, s.b) for (v, f), (w, s) in pairs]
    return np.array(rows).T[:, :, None, None]


@dataclass(frozen=True, repr=False)
class ThompsonSampling(Responsive):
    """Each subject goes to the first arm with the posterior probability that p1 > p2.

    Parameters
    ----------
    n : int
        The number of subjects in all. Exact sums go up to 300.
    prior : str, Beta, BetaMixture or a pair of these, default "uniform"
        The prior of the two proportions. It affects the allocation only: the method that analyses
        the trial has its own.

    See Also
    --------
    Adaptive : An allocation rule of your own.

    Notes
    -----
    With posteriors Beta(a1, b1) and Beta(a2, b2), one more result raises one shape ``s`` by 1 and
    moves the probability by ``B(a1 + a2, b1 + b2) / (B(a1, b1) B(a2, b2) s)``, so no state needs
    an integral.

    References
    ----------
    Thompson (1933), On the likelihood that one unknown probability exceeds another in view of the
    evidence of two samples.

    Examples
    --------
    >>> result = bd.evaluate(bd.designs.ThompsonSampling(2), "hpd", p1=1, p2=0)
    >>> round(result["mean_n1"].item(), 6)
    1.166667
    """

    prior: PriorLike = "uniform"

    def __post_init__(self) -> None:
        super().__post_init__()
        pair = as_prior_pair(self.prior)
        if not isinstance(self.prior, str):
            object.__setattr__(self, "prior", pair[0] if pair[0] == pair[1] else pair)

    def seconds_to_draw(self, trials: int) -> float:
        return 3 * len(_components(self.prior)[0]) * super().seconds_to_draw(trials)

    def _first_memory(self) -> Floats:
        weight, above, a1, b1, a2, b2 = _components(self.prior)
        step = special.betaln(a1 + a2, b1 + b2) - special.betaln(a1, b1) - special.betaln(a2, b2)
        return np.array([weight, above, np.exp(step)])

    def _first_arm(self, state: State, memory: Floats) -> Values:
        weight, above, _ = memory
        return np.clip((weight * above).sum(axis=0), 0.0, 1.0)

    def _next_memory(self, memory: Floats, state: State, first: Values, success: Values) -> Floats:
        weight, above, step = memory
        x1, n1, x2, n2 = state
        a1, b1, a2, b2 = _components(self.prior)[2:]
        total1, total2 = a1 + b1 + n1, a2 + b2 + n2
        shape1 = _pick(success, a1 + x1, b1 + (n1 - x1))
        shape2 = _pick(success, a2 + x2, b2 + (n2 - x2))
        raised = _pick(first, shape1, shape2)
        predictive = raised / _pick(first, total1, total2)
        weight = weight * predictive
        return np.array(
            [
                weight / weight.sum(axis=0),
                above + step * (_pick(first == success, 1.0, -1.0) / raised),
                step * (shape1 + shape2) / ((total1 + total2) * predictive),
            ]
        )


def _pick(condition: Values, if_true: Values, if_false: Values) -> Values:
    """Like ``np.where``, but a plain condition does not broadcast a row against a column."""
    if isinstance(condition, bool):
        return if_true if condition else if_false
    return np.where(condition, if_true, if_false)
