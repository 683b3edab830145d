"""``bayesdiff plan`` for a study of fixed size."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from ...data import check_contrast
from ...priors import parse_prior
from ...support.display import aligned_columns, facts_text, intervals_heading
from ...support.files import check_destination
from ...support.validation import check_positive, check_probabilities, show
from .. import design_options, options
from ..choice import Choice, choose
from ..options import option, refuse_unused, together
from ..output import Row, emit, emit_records
from .answers import Answer, FixedPlan

questions = together(
    option("--p", "P", "The true proportion of a single arm."),
    option("--p1", "P", "The first true proportion."),
    option("--p2", "P", "The second true proportion."),
    option("--p11", "P", "For pairs, the chance of two successes."),
    option("--power", "P", "Find the size, or with a size the effect, for this power.", type=float),
    option("--length", "L", "Find the size that gives this expected length.", type=float),
    option(
        "--margin",
        "VALUE",
        "What the interval must exclude; by default, no effect. LOW,HIGH asks for equivalence: "
        "the interval must lie between them.",
        type=options.MARGIN,
    ),
    option("--ratio", "R", "n2 / n1 of parallel arms.  [default: 1]", type=float),
    option("--horizon", "N", "The largest size to check.", type=int),
    option(
        "--exhaustive", None, "Sum at every size, and not only those that can matter.", is_flag=True
    ),
    option(
        "--direction",
        "SIDE",
        "Find an effect above or below the margin.  [default: above]",
        type=click.Choice(["above", "below"]),
    ),
)


def plan_fixed_size(
    power: float | None,
    length: float | None,
    margin: float | tuple[float, float] | None,
    ratio: float | None,
    horizon: int | None,
    exhaustive: bool,
    direction: str | None,
    method: Sequence[str],
    level: float,
    prior: Sequence[str],
    contrast: str,
    alternative: str,
    draws: int | None,
    seed: int | None,
    form: str,
    plot: Path | None,
    max_hours: float,
    progress: bool | None,
    **given: Any,
) -> None:
    """Print the answer to the question that the options ask."""
    check_destination("--plot", plot, options.PLOT_SUFFIXES)
    is_sized = any(given[size] is not None for size in ("n", "n1", "n2"))
    seeks_effect = is_sized and power is not None and given["p"] is None and given["p1"] is None
    if (power is not None) + (length is not None) + is_sized != 1 + seeks_effect:
        raise ValueError(
            "give one of --power and --length to find a size, or else a size (--n1 or --n) to "
            "find the power. With a size and --power, leave out --p1 or --p to find it"
        )
    name = design_options.implied_name(given)
    needed = design_options.truths_needed(name, given)[seeks_effect:]
    truths = {key: _truth(key, given[key], name) for key in needed}
    make = design_options.design_maker(name, given)
    if is_sized:
        reason = "is for finding a size, but one is given"
        refuse_unused(reason, ratio=ratio, horizon=horizon, exhaustive=exhaustive)
        studied = design_options.sized_designs(name, make, given)
    else:
        if name != "parallel-arms":
            refuse_unused("is for parallel arms", ratio=ratio)
        studied = [make(2, 2) if name == "parallel-arms" else make(2)]
    if not seeks_effect:
        refuse_unused("is for finding the effect, from a size and --power", direction=direction)
    if length is not None:
        refuse_unused("has no bearing on --length", margin=margin)
    data_type = studied[0].data_type
    about = check_contrast(data_type, contrast)
    method = method or [about.leading_interval(alternative)]
    choice = choose(method, data_type, contrast, alternative, prior, draws, seed)
    choice.require_prior_used()
    settings: dict[str, Any] = {"level": level, "contrast": about.name, "alternative": alternative}
    settings |= {"margin": margin, "progress": progress, "max_hours": max_hours}
    plan = FixedPlan(choice, truths, settings, plot)
    if seeks_effect and power is not None:
        answer = plan.effect_for(studied, power, direction)
    elif is_sized:
        answer = plan.power_at(studied)
        if name == "matched-pairs" and math.isnan(answer.records[0]["power"]):
            raise ValueError(design_options.IMPOSSIBLE_PAIRS)
    else:
        search = {"power": power, "length": length, "horizon": horizon, "exhaustive": exhaustive}
        per_first = 1.0 if ratio is None else check_positive("--ratio", ratio)
        answer = plan.size_for(None if name == "parallel-arms" else make, per_first, **search)

    shared: dict[str, Any] = {k: x if isinstance(x, float) else str(x) for k, x in truths.items()}
    shared |= {"level": level, "contrast": about.name, "alternative": alternative}
    if isinstance(margin, tuple):
        shared |= {"margin_lower": margin[0], "margin_upper": margin[1]}
    elif length is None:
        shared["margin"] = about.null if margin is None else margin
    if form == "table":
        return emit(_text(answer, shared, list(truths), choice))
    if answer.question:
        shared["question"] = answer.question
    records = answer.records
    emit_records(form, [{**r, "prior": choice.prior_of(r["method"]), **shared} for r in records])


def _truth(name: str, text: str | None, design: str) -> Any:
    if text is None:
        raise ValueError(f"the {design} design needs the true proportion --{name}")
    if text.strip().lower().startswith("beta"):
        return parse_prior(text, f"--{name}")
    try:
        value = float(text)
    except ValueError:
        raise ValueError(f"--{name} must be a number or 'Beta(A,B)'; got {show(text)}") from None
    return float(check_probabilities(f"--{name}", value))


def _text(answer: Answer, shared: Row, truths: list[str], choice: Choice) -> str:
    study = intervals_heading(shared["level"], shared["alternative"], shared["contrast"])
    facts = [
        ("Truth", ", ".join(f"{name} = {shared[name]}" for name in truths)),
        ("To show", answer.question.replace("−", "-")) if answer.question else ("Study", study),
        *choice.prior_facts(),
        ("Target", answer.target),
    ]
    parts = [
        facts_text([fact for fact in facts if fact[1]]),
        aligned_columns(answer.table, answer.text_columns),
    ]
    if answer.note:
        parts.append(facts_text([("Note", answer.note)]))
    return "\n\n".join(parts)
