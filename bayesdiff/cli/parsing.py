"""Counts, grids and priors as they are typed."""

import os
import re
from collections.abc import Sequence
from dataclasses import astuple
from decimal import Decimal, DecimalException
from typing import Any

from ..data import Data, Paired, Stratified, TwoSample
from ..data.outcome_words import tidy_label
from ..priors import NAMED_SHAPES, Beta, BetaMixture, Dirichlet, PriorLike
from ..support.validation import check_count, show, suggest

MAX_GRID = 100_000
# A component of a mixture starts with "0.8*", or with "0.8 " before a name.
_WEIGHT = r"\d*\.?\d+(?:[eE]-\d+)?"
_TIMES = r"(?:\s*\*|\s+(?=[^\s,\d])|(?=[bB]eta))"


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
    if words in NAMED_SHAPES:
        return words
    family, cells = ("dirichlet", 4) if paired else ("beta", 2)
    try:
        shapes = [float(each) for each in words.removeprefix(family).strip(":( )").split(",")]
    except ValueError:
        shapes = []
    if len(shapes) != cells or not all(0 < shape < float("inf") for shape in shapes):
        form = "or two positive Beta shapes such as 2,8"
        if paired:
            form = "or for pairs four positive shapes BOTH,FIRST_ONLY,SECOND_ONLY,NEITHER"
        elif option == "--prior":
            form = (
                "two positive Beta shapes such as 2,8, a mixture such as "
                "'0.8*Beta(4,16)+0.2*uniform', or a file of earlier trials that exists"
            )
        raise ValueError(
            f"{option} must be {', '.join(NAMED_SHAPES)}, {form}; "
            f"got {show(text)}{suggest(words, NAMED_SHAPES)}"
        )
    if paired:
        both, first_only, second_only, neither = shapes
        return Dirichlet(both=both, first_only=first_only, second_only=second_only, neither=neither)
    return Beta(*shapes)


def _from_trials(path: str, sources: list[str]) -> BetaMixture:
    from ..io.earlier_trials import read_trials

    try:
        trials, columns = read_trials(path)
    except ValueError as error:
        # The reader's advice names options that belong to the data, not to the prior.
        cause = re.split(r"[.;,] [^.;]*`", str(error))[0]
        raise ValueError(
            f"--prior {path}: {cause}. The file needs a row for each earlier trial of one arm, "
            "with columns named successes and trials"
        ) from None
    prior = BetaMixture.from_trials(trials.x, trials.n)
    found = prior.meta_analysis
    assert found
    sources.append(
        f"{found.trials} in {tidy_label(path)} ({columns}). They predict {found.mean:.3g}, with "
        f"95% from {found.lower:.3g} to {found.upper:.3g}; heterogeneity tau {found.tau_mean:.3g}"
    )
    return prior


def _group_prior(text: str, sources: list[str]) -> PriorLike:
    """Return a prior of one proportion, and add to `sources` what a file of trials said."""
    if text.strip().lower() not in NAMED_SHAPES and os.path.isfile(os.path.expanduser(text)):
        return _from_trials(text, sources)
    parts = re.split(rf"(?<![\d.][eE])\+(?=\s*{_WEIGHT}{_TIMES})", text)
    terms = [re.fullmatch(rf"\s*({_WEIGHT}){_TIMES}(.+)", part) for part in parts]
    if not all(terms):
        return parse_prior(text)
    weights = [float(term[1]) for term in terms if term]
    components: Any = [_group_prior(term[2].strip(), sources) for term in terms if term]
    try:
        return BetaMixture(weights, components)
    except ValueError as error:
        raise ValueError(f"--prior {show(text)}: {error}") from None


def parse_priors(texts: Sequence[str], data_type: type[Data]) -> tuple[PriorLike, list[str]]:
    """Return one prior, a pair of them or None, and what any files of earlier trials said."""
    has_groups = data_type in (TwoSample, Stratified)
    if len(texts) > 1 + has_groups:
        raise ValueError(
            f"--prior must be given once, or twice for two independent groups; got {show(texts)}"
        )
    if not texts or data_type is Paired:
        return (parse_prior(texts[0], paired=True) if texts else None), []
    sources: list[str] = []
    priors = tuple(_group_prior(text, sources) for text in dict.fromkeys(texts))
    # Earlier trials tell of the control, and would drag the new treatment toward it.
    if sources and has_groups and len(texts) == 1:
        priors = ("uniform", *priors)
    return (priors if len(set(priors)) == 2 else priors[0]), sources


def prior_text(prior: PriorLike, digits: int = 12) -> str:
    """Return a prior as it may be typed. `digits` are those of a mixture's numbers."""
    if isinstance(prior, tuple):
        return f"{prior_text(prior[0], digits)} for p1 and {prior_text(prior[1], digits)} for p2"
    if isinstance(prior, Dirichlet):
        return f"Dirichlet({', '.join(f'{shape:.12g}' for shape in astuple(prior))})"
    if isinstance(prior, BetaMixture):
        return " + ".join(
            f"{weight:.{digits}g} Beta({beta.a:.{digits}g}, {beta.b:.{digits}g})"
            for weight, beta in zip(prior.weights, prior.components, strict=True)
        )
    return str(prior)
