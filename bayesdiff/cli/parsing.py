"""Counts, grids, methods and priors as they are typed."""

import re
from collections.abc import Sequence
from decimal import Decimal, DecimalException

from .. import priors
from ..data import Data, OneSample
from ..priors import PriorLike
from ..support.validation import check_count, show

MAX_GRID = 100_000


def parse_fraction(text: str) -> tuple[int, int]:
    """Return the successes and the trials in "18/35"."""
    count = r"\s*(\d{1,20}|\d{1,3}(?:[,_]\d{3}){1,6}|\d{1,3}e\d{1,2})\s*"
    if not (parts := re.fullmatch(f"{count}/{count}", text, re.ASCII)):
        raise ValueError(
            f"counts must be SUCCESSES/TRIALS in whole numbers, such as 18/35; got {show(text)}"
        )
    x, n = (int(Decimal(part.replace(",", ""))) for part in parts.groups())
    if x > n:
        raise ValueError(f"successes must be at most the trials; got {text.strip()}")
    return x, check_count("trials", n)


def parse_grid(option: str, text: str) -> list[float]:
    """Return the numbers in "0.5", "0.1,0.2" or "0.1:0.9:0.1", whose stop is included."""
    wrong = f"{option} must be a number, a list A,B,C or a range START:STOP:STEP; got {show(text)}"
    values: list[float] = []
    for item in text.split(","):
        try:
            # Decimals, so that the third of 0.1:0.9:0.1 is 0.3 and the last is not lost.
            parts = [Decimal(part) for part in item.split(":")]
            if len(parts) == 2 and all(part == part.to_integral_value() for part in parts):
                parts += [Decimal(1)] * (parts[1] > 1)
            start, stop, step = parts if len(parts) > 1 else [*parts, *parts, Decimal(1)]
            if not (all(part.is_finite() for part in parts) and step > 0 and stop >= start):
                raise ValueError
            steps = (stop - start) / step
        except (ValueError, DecimalException):
            raise ValueError(wrong) from None
        if steps >= MAX_GRID - len(values):
            raise ValueError(f"{option} must have at most {MAX_GRID:,} values; got {show(text)}")
        values += [float(start + index * step) for index in range(int(steps) + 1)]
    return values


def split_names(names: Sequence[str]) -> list[str]:
    """Return the methods of a repeated --method, each of which may list several, once each."""
    return list(dict.fromkeys(name.strip() for each in names for name in each.split(",")))


def read_trials(path: str) -> tuple[OneSample, str]:
    # The reader is slow to import, and few priors come from a file.
    from ..io.read import read_trials

    return read_trials(path)


def parse_priors(texts: Sequence[str], data_type: type[Data]) -> tuple[PriorLike, list[str]]:
    """Return one prior, a pair of them or None, and what any files of earlier trials said."""
    return priors.parse_priors(texts, data_type, read_trials)
