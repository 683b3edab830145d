"""Priors as text: their names in labels and reports, and how they are typed in the shell."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import astuple
from typing import Any

import numpy as np

from ..contrasts import ALIASES, CONTRASTS
from ..data import Data, OneSample, Paired, Stratified, TwoSample
from ..data.outcome_words import tidy_label
from ..support.validation import show, suggest
from .beta import NAMED_SHAPES, Beta, BetaMixture, PriorLike, components_of
from .dirichlet import Dirichlet
from .effect import EffectPrior

#: From a path to each earlier trial's counts, and words that say which columns held them.
TrialReader = Callable[[str], tuple[OneSample, str]]

_MOST_LISTED = 2
# A component of a mixture starts with "0.8*", or with "0.8 " before a name.
_WEIGHT = r"\d*\.?\d+(?:[eE]-\d+)?"
_TIMES = r"(?:\s*\*|\s+(?=[^\s,\d])|(?=[bB]eta))"
_EFFECT_FORMS: dict[tuple[str, ...], Callable[..., EffectPrior]] = {
    ("sd", "median"): EffectPrior,
    ("lower", "upper", "level"): EffectPrior.from_interval,
    ("value", "probability", "median"): EffectPrior.from_tail,
}
_EFFECT_EXAMPLES = (
    "odds-ratio:median=1,sd=0.355 or lift:lower=-0.05,upper=0.08 or "
    "ratio:median=1,value=0.67,probability=0.05"
)


def _summary(parts: list[tuple[float, Beta]]) -> str:
    weights, a, b = np.array([(weight, beta.a, beta.b) for weight, beta in parts]).T
    means = a / (a + b)
    mean = weights @ means
    variance = weights @ (means * (1 - means) / (a + b + 1) + (means - mean) ** 2)
    return f"{len(parts)} Betas (mean {mean:.4g}, sd {np.sqrt(variance):.4g})"


def describe(prior: Any, brief: bool = False) -> str:
    """Return a short name for a prior or a pair; if `brief`, only the moments of a long mixture."""
    if isinstance(prior, str):
        return prior
    if isinstance(prior, tuple):
        distinct = prior[:1] if prior[0] == prior[1] else prior
        return " and ".join(describe(each, brief) for each in distinct)
    if isinstance(prior, EffectPrior):
        return prior._spelling(
            describe(prior.control, brief) if prior.control else "", 4 if brief else 12
        )
    if isinstance(prior, BetaMixture):
        if brief and len(parts := components_of(prior)) > _MOST_LISTED:
            return _summary(parts)
        return " + ".join(f"{weight:g} {beta}" for weight, beta in components_of(prior))
    shapes = astuple(prior)
    for name, shape in NAMED_SHAPES.items():
        if set(shapes) == {shape}:
            return name
    return f"{type(prior).__name__}({', '.join(f'{shape:.12g}' for shape in shapes)})"


def prior_text(prior: PriorLike, digits: int = 12) -> str:
    """Return a prior as it may be typed. `digits` are those of a mixture's numbers."""
    if isinstance(prior, tuple):
        return f"{prior_text(prior[0], digits)} for p1 and {prior_text(prior[1], digits)} for p2"
    if isinstance(prior, EffectPrior):
        return prior._spelling(prior_text(prior.control, digits), digits)
    if isinstance(prior, Dirichlet):
        return f"Dirichlet({', '.join(f'{shape:.12g}' for shape in astuple(prior))})"
    if isinstance(prior, BetaMixture):
        return " + ".join(
            f"{weight:.{digits}g} Beta({beta.a:.{digits}g}, {beta.b:.{digits}g})"
            for weight, beta in zip(prior.weights, prior.components, strict=True)
        )
    return str(prior)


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
                "'0.8*Beta(4,16)+0.2*uniform', a prior on the effect such as "
                "odds-ratio:median=1,sd=0.355, or a file of earlier trials that exists"
            )
        raise ValueError(
            f"{option} must be {', '.join(NAMED_SHAPES)}, {form}; "
            f"got {show(text)}{suggest(words, NAMED_SHAPES)}"
        )
    if paired:
        both, first_only, second_only, neither = shapes
        return Dirichlet(both=both, first_only=first_only, second_only=second_only, neither=neither)
    return Beta(*shapes)


def _from_trials(path: str, sources: list[str], read_trials: TrialReader) -> BetaMixture:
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


def _group_prior(text: str, sources: list[str], read_trials: TrialReader) -> PriorLike:
    """Return a prior of one proportion, and add to `sources` what a file of trials said."""
    if text.strip().lower() not in NAMED_SHAPES and os.path.isfile(os.path.expanduser(text)):
        return _from_trials(text, sources, read_trials)
    parts = re.split(rf"(?<![\d.][eE])\+(?=\s*{_WEIGHT}{_TIMES})", text)
    terms = [re.fullmatch(rf"\s*({_WEIGHT}){_TIMES}(.+)", part) for part in parts]
    if not all(terms):
        return parse_prior(text)
    weights = [float(term[1]) for term in terms if term]
    components: Any = [
        _group_prior(term[2].strip(), sources, read_trials) for term in terms if term
    ]
    try:
        return BetaMixture(weights, components)
    except ValueError as error:
        raise ValueError(f"--prior {show(text)}: {error}") from None


def _effect_parts(text: str) -> tuple[str, str] | None:
    """Return the contrast and the settings in "ratio:sd=0.2" or "ratio(sd=0.2)", if it is such."""
    parts = re.fullmatch(r"\s*([a-zA-Z-]+)\s*(?::(.*)|\((.*)\))?\s*", text, re.DOTALL)
    if parts and (parts[1].lower() in {*CONTRASTS, *ALIASES} or re.search(r"\bsd\s*=", text)):
        return parts[1].lower(), parts[2] or parts[3] or ""
    return None


def _effect_prior(
    contrast: str, listed: str, sources: list[str], read_trials: TrialReader
) -> EffectPrior:
    before, *pieces = re.split(r"(?:^|,)\s*([a-z_-]+)\s*=", listed)
    names = [name.replace("-", "_") for name in pieces[::2]]
    given = set(names) - {"control", "mean_logit"}
    forms = [form for form in _EFFECT_FORMS if form[0] in given and given <= set(form)]
    if before.strip() or len(set(names)) < len(names) or not forms:
        raise ValueError(
            f"a prior on the effect is written as {_EFFECT_EXAMPLES}, and may end with "
            "control=PRIOR or mean_logit=MEAN,SD"
        )
    settings: dict[str, Any] = {"upper": None} if "lower" in given else {}
    for name, text in zip(names, pieces[1::2], strict=True):
        if name == "control":
            settings[name] = _group_prior(text.strip(), sources, read_trials)
            continue
        try:
            numbers = tuple(map(float, text.strip("( )").split(",")))
        except ValueError:
            raise ValueError(f"{name} must be a number; got {show(text)}") from None
        settings[name] = numbers[0] if len(numbers) == 1 else numbers
    return _EFFECT_FORMS[forms[0]](contrast, **settings)


def _is_overall(text: str) -> bool:
    return text.strip().lower() == "overall"


def parse_priors(
    texts: Sequence[str], data_type: type[Data], read_trials: TrialReader
) -> tuple[PriorLike, list[str]]:
    """Return one prior, a pair of them or None, and what any files of earlier trials said."""
    has_groups = data_type in (TwoSample, Stratified)
    if len(texts) > 1 + has_groups:
        raise ValueError(
            f"--prior must be given once, or twice for two independent groups; got {show(texts)}"
        )
    sources: list[str] = []
    for text in texts:
        if not ((parts := _effect_parts(text)) or _is_overall(text)):
            continue
        if len(texts) > 1:
            raise ValueError(f"--prior {text} is for both groups, so give it alone here")
        if not parts:
            return "overall", []
        try:
            if not has_groups:
                raise ValueError("a prior on the effect is for two independent groups")
            return _effect_prior(*parts, sources, read_trials), sources
        except (ValueError, TypeError) as error:
            raise ValueError(f"--prior {show(text)}: {error}") from None
    if not texts or data_type is Paired:
        return (parse_prior(texts[0], paired=True) if texts else None), []
    priors = tuple(_group_prior(text, sources, read_trials) for text in dict.fromkeys(texts))
    # Earlier trials describe the control. As the treatment's prior they would bias it toward that.
    if sources and has_groups and len(texts) == 1:
        priors = ("uniform", *priors)
    return (priors if len(set(priors)) == 2 else priors[0]), sources


def parse_prior_list(
    texts: Sequence[str], data_type: type[Data], read_trials: TrialReader
) -> tuple[list[PriorLike], list[str]]:
    """Return the priors to compare, and what any files of earlier trials said.

    Two priors on proportions for two groups are one pair, the first group's and the second's.
    """
    is_pair = len(texts) == 2 and data_type in (TwoSample, Stratified)
    is_pair = is_pair and not any(_effect_parts(text) or _is_overall(text) for text in texts)
    lists = [texts] if is_pair or not texts else [[text] for text in dict.fromkeys(texts)]
    found = [parse_priors(each, data_type, read_trials) for each in lists]
    return [prior for prior, _ in found], [source for _, said in found for source in said]
