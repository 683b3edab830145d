"""Numbers for legends and columns: few digits, but never so few that they mislead."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple


class Rounding(NamedTuple):
    decimals: int
    #: Values such as the null, where the side on which a limit lies is the finding.
    landmarks: Sequence[float | None]
    #: The significant digits of a number that the decimals would leave with fewer than two.
    small_digits: int | None = None

    def number(self, value: float) -> str:
        """Return a number as text, with as many more digits as keep it on its side of each mark."""
        if math.isinf(value):
            return "∞" if value > 0 else "−∞"
        significant = self.small_digits if abs(value) < 10 ** (1 - self.decimals) else None
        # Fixed decimals would spell out a tiny difference or a huge ratio.
        tiny = 1e-4 if self.small_digits or self.decimals > 6 else 1e-7
        if value and not tiny < abs(value) < 1e6:
            significant = 3
        for more in range(18):
            spec = f".{significant + more}g" if significant else f".{self.decimals + more}f"
            if self._sides(float(text := format(value, spec))) == self._sides(value):
                break
        return text.replace("-", "−")

    def limits(self, lower: float, upper: float) -> str:
        return f"{self.number(lower)} to {self.number(upper)}"

    def _sides(self, value: float) -> list[tuple[bool, bool]]:
        return [(value < mark, value > mark) for mark in self.landmarks if mark is not None]


def decimals_for(lengths: Iterable[float], digits: int) -> int:
    """Return the decimals that give the shortest of some intervals' lengths this many digits."""
    shortest = min((length for length in lengths if 0 < length < math.inf), default=0.5)
    return max(digits - 1 - math.floor(math.log10(shortest)), 0)


def probability_text(probability: float) -> str:
    """Return a probability to three digits, without claiming a certainty that rounding made."""
    return "> 0.999" if probability >= 0.9995 else f"{probability:.3g}"
