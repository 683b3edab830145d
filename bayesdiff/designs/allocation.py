"""Designs that allocate one subject at a time, and the biased coins, which ignore the results."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..data import Data, TwoSample
from ..support import costs
from ..support.arrays import Floats, Ints, Values
from ..support.validation import check_real, first_offender, show
from .base import Design, store_count
from .outcomes import CountDistributions, Proportions, Sizes

_MAX_SUBJECTS = 1_000_000


class State(NamedTuple):
    """The counts so far, in many trials or in many possible states of one: they broadcast."""

    x1: Values
    n1: Values
    x2: Values
    n2: Values


@dataclass(frozen=True, repr=False)
class Allocating(Design):
    """`n` subjects, each sent to the first arm with a chance that depends on the counts so far."""

    n: int

    data_type = TwoSample
    sizes_are_random = True

    def __post_init__(self) -> None:
        store_count(self, "n", _MAX_SUBJECTS)

    @abstractmethod
    def _first_arm(self, state: State, memory: Floats) -> Values:
        """Return the chance that the next subject goes to the first arm."""

    def _first_memory(self) -> Floats:
        """Return the starting value of any statistics that a rule updates after each subject.

        The last two axes are for the states.
        """
        return np.empty((0, 1, 1))

    def _next_memory(self, memory: Floats, state: State, first: Values, success: Values) -> Floats:
        """Return those statistics after one more subject, in this arm and with this result."""
        return memory

    def seconds_to_draw(self, trials: int) -> float:
        return self.n * (costs.ALLOCATION_STEP + costs.ALLOCATION_PER_TRIAL * trials)

    def draw(self, truth: Proportions, rng: np.random.Generator) -> Data:
        p1, p2 = truth["p1"][None], truth["p2"][None]
        state = State(*np.zeros((4, *p1.shape), dtype=np.int64))
        memory = self._first_memory()
        for _ in range(self.n):
            first = rng.random(p1.shape) < self._first_arm(state, memory)
            success = rng.random(p1.shape) < np.where(first, p1, p2)
            memory = self._next_memory(memory, state, first, success)
            x1, n1, x2, n2 = state
            state = State(x1 + (first & success), n1 + first, x2 + (~first & success), n2 + ~first)
        return TwoSample(*(count[0] for count in state))


def check_rule(name: str, rule: object, arguments: str) -> None:
    """Refuse a rule that cannot be called."""
    if not callable(rule):
        raise TypeError(f"{name} must be a function {name}({arguments}); got {show(rule)}")


def call_rule(name: str, rule: Callable[..., Any], **arguments: Values) -> Floats:
    """Return the chances that a user's rule gives, whether it takes arrays or only numbers."""
    shape = np.broadcast_shapes(*map(np.shape, arguments.values()))
    # Copies, so that a rule which writes to its arguments does no harm.
    columns = [np.broadcast_to(values, shape).flatten() for values in arguments.values()]

    def place(row: int) -> str:
        values = (np.broadcast_to(each, shape).flat[row] for each in arguments.values())
        return ", ".join(f"{key}={value}" for key, value in zip(arguments, values, strict=True))

    with np.errstate(divide="ignore", invalid="ignore"):
        try:
            returned = rule(*columns)
        except Exception:
            returned = []
            for state in zip(
                *(np.broadcast_to(a, shape).ravel().tolist() for a in arguments.values()),
                strict=True,
            ):
                try:
                    returned.append(rule(*state))
                except Exception as error:
                    raise ValueError(
                        f"{name} raised {type(error).__name__}: {error}, at {place(len(returned))}"
                    ) from error
    try:
        chances = np.ma.filled(returned, np.nan)
        is_numeric = chances.dtype.kind in "biuf"
    except (TypeError, ValueError):
        is_numeric = False
    if not is_numeric or chances.shape not in ((), columns[0].shape):
        raise TypeError(
            f"{name} must return a probability for each of the {columns[0].size:,} states that it "
            f"is given; got {show(returned)}"
        )
    chances = np.broadcast_to(chances.astype(float), columns[0].shape)
    if not (good := (chances >= 0) & (chances <= 1)).all():
        (row,), _ = first_offender(~good)
        raise ValueError(
            f"{name} must return a probability between 0 and 1; got {chances[row]} at {place(row)}"
        )
    return chances.reshape(shape)


@dataclass(frozen=True, repr=False)
class _Coin(Allocating):
    """A mixture of parallel arms, whose random sizes do not depend on the true proportions."""

    exact_limit = 10_000

    @abstractmethod
    def _toss(self, n1: Ints, n2: Ints) -> Floats:
        """Return the chance of the first arm."""

    def _first_arm(self, state: State, memory: Floats) -> Floats:
        return self._toss(state.n1, state.n2)

    def slabs(self, laws: CountDistributions, depth: float) -> dict[Sizes, float]:
        chances = np.zeros(self.n + 1)
        chances[0] = 1.0
        for subjects in range(self.n):
            n1 = np.flatnonzero(chances[: subjects + 1] > 1e-200)
            moving = chances[n1] * self._toss(n1, subjects - n1)
            chances[n1] -= moving
            chances[n1 + 1] += moving
        kept = np.flatnonzero(chances > np.exp(-depth) / (self.n + 1))
        return {(n1, self.n - n1): float(chances[n1]) for n1 in kept.tolist()}


@dataclass(frozen=True, repr=False)
class BiasedCoin(_Coin):
    """Efron's biased coin, which favours the smaller arm.

    Parameters
    ----------
    n : int
        The number of subjects in all. Exact sums go up to 10,000.
    bias : float, default 2/3
        The probability that the next subject goes to the smaller arm, from 1/2 (a fair coin) to 1
        (arms as equal as can be).

    See Also
    --------
    AdaptiveBiasedCoin : A coin whose bias depends on the imbalance.

    References
    ----------
    Efron (1971), Forcing a sequential experiment to be balanced.

    Examples
    --------
    >>> bd.designs.BiasedCoin(20, bias=1).simulate(p1=1, p2=0)
    TwoSample(x1=10, n1=10, x2=0, n2=10)
    """

    bias: float = 2 / 3

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "bias", check_real("bias", self.bias))
        if not 0.5 <= self.bias <= 1:
            raise ValueError(f"bias must be between 0.5 and 1; got {self.bias}")

    def _toss(self, n1: Ints, n2: Ints) -> Floats:
        return 0.5 + (self.bias - 0.5) * np.sign(n2 - n1)


@dataclass(frozen=True, repr=False)
class AdaptiveBiasedCoin(_Coin):
    """Wei's adaptive biased coin, whose bias depends on the imbalance between the arms.

    Parameters
    ----------
    n : int
        The number of subjects in all. Exact sums go up to 10,000.
    h : callable, optional
        The probability that the next subject goes to the first arm, as a function of the imbalance
        ``(n1 - n2) / (n1 + n2)``, which is 0 at the start. The default is ``(1 - imbalance) / 2``.

    See Also
    --------
    BiasedCoin : A coin with a fixed bias.

    References
    ----------
    Wei (1978), The adaptive biased coin design for sequential experiments.

    Examples
    --------
    >>> bd.designs.AdaptiveBiasedCoin(2).simulate(p1=1, p2=0)
    TwoSample(x1=1, n1=1, x2=0, n2=1)
    """

    h: Callable[[Any], Any] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.h is not None:
            check_rule("h", self.h, "imbalance")

    def _toss(self, n1: Ints, n2: Ints) -> Floats:
        imbalance = (n1 - n2) / np.maximum(n1 + n2, 1)
        if self.h is None:
            return (1 - imbalance) / 2
        return call_rule("h", self.h, imbalance=imbalance)
