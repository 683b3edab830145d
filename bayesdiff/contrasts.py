"""The quantities that an interval can be about."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .support.arrays import Floats


@dataclass(frozen=True)
class Contrast:
    """A function of the proportions, with its range and its value where they are equal."""

    name: str
    symbol: str
    lowest: float
    highest: float
    null: float | None

    def __reduce__(self) -> tuple[object, ...]:
        # Contrasts are compared by identity, which must survive a trip to another process.
        return _named, (self.name,)

    @property
    def is_ratio(self) -> bool:
        return self.highest == np.inf

    def of(self, p1: ArrayLike, p2: ArrayLike) -> Floats:
        """Return the contrast of two proportions: NaN where it is 0/0."""
        p1, p2 = np.asarray(p1, dtype=float), np.asarray(p2, dtype=float)
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.name == "ratio":
                return p1 / p2
            if self.name == "odds-ratio":
                return p1 * (1 - p2) / (p2 * (1 - p1))
        return p1 - p2


PROPORTION = Contrast("proportion", "p", 0.0, 1.0, None)
DIFFERENCE = Contrast("difference", "p1 − p2", -1.0, 1.0, 0.0)
RATIO = Contrast("ratio", "p1 / p2", 0.0, np.inf, 1.0)
ODDS_RATIO = Contrast("odds-ratio", "odds ratio", 0.0, np.inf, 1.0)

CONTRASTS = {contrast.name: contrast for contrast in (DIFFERENCE, RATIO, ODDS_RATIO, PROPORTION)}


def _named(name: str) -> Contrast:
    return CONTRASTS[name]
