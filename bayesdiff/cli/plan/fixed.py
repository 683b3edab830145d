"""``bayesdiff plan`` for a study of fixed size."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...data import check_contrast
from ...support.display import percent
from ...support.validation import check_positive, check_probabilities, show
from .. import design_options, options
from ..choice import Choice, choose
from ..comparison import KINDS, SUBJECTS
from ..formats import Row, emit_records, facts_text, table_text
from ..options import option, refuse_unused, together
from ..output import check_destination, emit
from ..parsing import parse_prior
from .answers import Answer, Question

if TYPE_CHECKING:
    from ...designs import Design


questions = together(
    option("--p", "P", "The true proportion of a single arm."),
    option("--p1", "P", "The first true proportion."),
    option("--p2", "P", "The second true proportion."),
    option("--p11", "P", "For pairs, the chance of two successes."),
    option("--power", "P", "Find the size, or with a size the effect, for this power.", type=float),
    option("--length", "L", "Find the size that gives this expected length.", type=float),
    option(
        "--margin", "VALUE", "What the interval must exclude. By default, no effect.", type=float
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
    margin: float | None,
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
        make = _by_one_size(name, make, ratio)
        studied = [make(2)]
    if not seeks_effect:
        refuse_unused("is for finding the effect, from a size and --power", direction=direction)
    if length is not None:
        refuse_unused("has no bearing on --length", margin=margin)
    data_type = studied[0].data_type
    # Whether an HPD interval of a lift excludes 0 depends on which group comes first.
    takes_hpd = alternative == "two-sided" and contrast not in ("lift", "efficacy")
    method = method or ["hpd" if takes_hpd else "equal-tailed"]
    choice = choose(method, data_type, contrast, alternative, prior, draws, seed)
    choice.require_prior_used()
    about = check_contrast(data_type, contrast)
    settings: dict[str, Any] = {"level": level, "contrast": contrast, "alternative": alternative}
    settings |= {"margin": margin, "progress": progress, "max_hours": max_hours}
    question = Question(choice, truths, settings, plot)
    if seeks_effect and power is not None:
        answer = question.effect_for(studied, power, direction)
    elif is_sized:
        answer = question.power_at(studied)
        if name == "matched-pairs" and math.isnan(answer.records[0]["power"]):
            raise ValueError(design_options.IMPOSSIBLE_PAIRS)
    else:
        search = {"power": power, "length": length, "horizon": horizon, "exhaustive": exhaustive}
        answer = question.size_for(make, **search)

    shared: dict[str, Any] = {k: x if isinstance(x, float) else str(x) for k, x in truths.items()}
    shared |= {"level": level, "contrast": about.name, "alternative": alternative}
    if length is None:
        shared["margin"] = about.null if margin is None else margin
    if form == "table":
        return emit(_text(answer, shared, list(truths), choice))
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


def _by_one_size(
    name: str, make: Callable[..., "Design"], ratio: float | None
) -> Callable[[int], "Design"]:
    if name != "parallel-arms":
        refuse_unused("is for parallel arms", ratio=ratio)
        return make
    per_first = 1.0 if ratio is None else check_positive("--ratio", ratio)
    # Rounded first, since 1.1 * 50 is a little more than 55.
    return lambda n: make(n, max(1, math.ceil(round(per_first * n, 9))))


def _text(answer: Answer, shared: Row, truths: list[str], choice: Choice) -> str:
    aim = f"{percent(shared['level'])} {KINDS[shared['alternative']]} for "
    aim += SUBJECTS[shared["contrast"]]
    if "margin" in shared:
        aim += f", to exclude {shared['margin']:g}"
    facts = [("Truth", ", ".join(f"{name} = {shared[name]}" for name in truths)), ("Study", aim)]
    facts = [fact for fact in (*facts, *choice.prior_facts(), ("Target", answer.target)) if fact[1]]
    parts = [facts_text(facts), table_text(answer.table, answer.text_columns)]
    return "\n\n".join(parts + [facts_text([("Note", answer.note)])] * bool(answer.note))
