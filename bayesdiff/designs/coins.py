"""Biased coins: allocation looks at the sizes of the arms, and not at the results."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.validation import check_real
from .allocation import Allocating, State, call_rule, check_rule
from .outcomes import Laws, Sizes


@dataclass(frozen=True, repr=False)
class _Coin(Allocating):
    """A mixture of parallel arms, over a law of the sizes that is free of the truth."""

    exact_limit = 10_000

    @abstractmethod
    def _toss(self, n1: Ints, n2: Ints) -> Floats:
        """Return the chance of the first arm."""

    def _first_arm(self, state: State, memory: Floats) -> Floats:
        return self._toss(state.n1, state.n2)

    def slabs(self, laws: Laws, depth: float) -> dict[Sizes, float]:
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
    """Efron's design: the smaller arm gets the next of `n` subjects with the chance `bias`.

    `bias` runs from 1/2 (a fair coin) to 1 (arms as equal as can be). Exact sums go up to 10,000
    subjects.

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
    """Wei's design: the first arm gets the next of `n` subjects with the chance ``h(imbalance)``.

    The imbalance is ``(n1 - n2) / (n1 + n2)``, and 0 at the start. The default `h` is
    ``(1 - imbalance) / 2``. Exact sums go up to 10,000 subjects.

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
