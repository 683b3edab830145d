"""Counts, grids and priors as they are typed."""

import re
from collections.abc import Sequence
from dataclasses import astuple
from decimal import Decimal, DecimalException

from ..data import Data, Paired, TwoSample
from ..priors import Beta, Dirichlet, PriorLike
from ..support.validation import check_count, show, suggest

MAX_GRID = 100_000
_NAMED_PRIORS = ("uniform", "jeffreys")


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


def parse_prior(text: str, option: str = "--prior", paired: bool = False) -> PriorLike:
    """Return the prior in "jeffreys", "2,8" or "Beta(2, 8)"; for pairs, in four shapes."""
    words = text.strip().lower()
    if words in _NAMED_PRIORS:
        return words
    family, cells = ("dirichlet", 4) if paired else ("beta", 2)
    try:
        shapes = [float(each) for each in words.removeprefix(family).strip(":( )").split(",")]
    except ValueError:
        shapes = []
    if len(shapes) != cells or not all(0 < shape < float("inf") for shape in shapes):
        form = "two positive Beta shapes such as 2,8"
        if paired:
            form = "for pairs four positive shapes BOTH,FIRST_ONLY,SECOND_ONLY,NEITHER"
        raise ValueError(
            f"{option} must be uniform, jeffreys, or {form}; "
            f"got {show(text)}{suggest(words, _NAMED_PRIORS)}"
        )
    if paired:
        both, first_only, second_only, neither = shapes
        return Dirichlet(both=both, first_only=first_only, second_only=second_only, neither=neither)
    return Beta(*shapes)


def parse_priors(texts: Sequence[str], data_type: type[Data]) -> PriorLike:
    """Return one prior, a pair of them, or None if none was given."""
    if not texts:
        return None
    if len(texts) > (2 if data_type is TwoSample else 1):
        raise ValueError(
            f"--prior must be given once, or twice for two independent groups; got {show(texts)}"
        )
    priors = tuple(parse_prior(text, paired=data_type is Paired) for text in texts)
    return priors if len(set(priors)) == 2 else priors[0]


def prior_text(prior: PriorLike) -> str:
    if isinstance(prior, tuple):
        return f"{prior[0]} for p1 and {prior[1]} for p2"
    if isinstance(prior, Dirichlet):
        return f"Dirichlet({', '.join(f'{shape:.12g}' for shape in astuple(prior))})"
    return str(prior)
