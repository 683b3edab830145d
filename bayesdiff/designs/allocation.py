"""Designs that send subjects to one of two arms, one subject at a time."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..data import Data, TwoSample
from ..support import costs
from ..support.arrays import Floats, Values
from ..support.validation import first_offender, show
from .base import Design, store_count
from .outcomes import Proportions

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
        """Return what a rule carries from state to state, if updating it beats recomputing it.

        The last two axes are for the states.
        """
        return np.empty((0, 1, 1))

    def _next_memory(self, memory: Floats, state: State, first: Values, success: Values) -> Floats:
        """Return the memory after one more subject, in this arm and with this result."""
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
