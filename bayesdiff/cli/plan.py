"""``bayesdiff plan``."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from ..data import check_contrast
from ..support.display import percent
from ..support.validation import check_positive, check_probabilities, show
from . import design_options, options
from .choice import Choice, choose
from .comparison import KINDS, SUBJECTS
from .formats import Row, emit_records, facts_text, number_text, table_text
from .options import option, refuse_unused
from .output import check_destination, emit
from .parsing import parse_prior

if TYPE_CHECKING:
    from ..designs import Design

_PLOTTED_SIZES = 80


@click.command()
@option("--p", "P", "The true proportion of a single arm.")
@option("--p1", "P", "The first true proportion.")
@option("--p2", "P", "The second true proportion.")
@option("--p11", "P", "For pairs, the chance of two successes.")
@option("--power", "P", "Find the size that gives this power.", type=float)
@option("--length", "L", "Find the size that gives this expected length.", type=float)
@option("--margin", "VALUE", "What the interval must exclude. By default, no effect.", type=float)
@option("--ratio", "R", "n2 / n1 of parallel arms.  [default: 1]", type=float)
@option("--horizon", "N", "The largest size to check.", type=int)
@design_options.sizes
@options.intervals
@options.form
@options.plot
@design_options.parameters
@options.long_work
def plan(
    power: float | None,
    length: float | None,
    margin: float | None,
    ratio: float | None,
    horizon: int | None,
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
    """The sample size for a target, or the power at a size.

    The method is hpd, or equal-tailed for a one-sided bound, unless --method is given.
    A truth written as 'Beta(A,B)' is averaged over, which gives the assurance.

    \b
    Examples:
      bayesdiff plan --p1 0.7 --p2 0.4 --power 0.8
      bayesdiff plan --p1 0.5 --p2 0.5 --length 0.3 --ratio 2 -m newcombe
      bayesdiff plan --p1 0.8 --p2 0.8 --margin -0.2 --alternative greater --n1 50
      bayesdiff plan --p1 'Beta(14,6)' --p2 0.4 --n1 20:60:10 --plot assurance.png
      bayesdiff plan --p 0.3 --margin 0.1 --power 0.9
    """
    check_destination("--plot", plot, options.PLOT_SUFFIXES)
    is_sized = any(given[size] is not None for size in ("n", "n1", "n2"))
    if (power is not None) + (length is not None) + is_sized != 1:
        raise ValueError(
            "give one of --power and --length to find a size, "
            "or else a size (--n1 or --n) to find the power"
        )
    name = design_options.implied_name(given)
    truths = {
        key: _truth(key, given[key], name) for key in design_options.truths_needed(name, given)
    }
    make = design_options.design_maker(name, given)
    if is_sized:
        refuse_unused("is for finding a size, but one is given", ratio=ratio, horizon=horizon)
        studied = design_options.sized_designs(name, make, given)
    else:
        make = _by_one_size(name, make, ratio)
        studied = [make(2)]
    is_averaged = not all(isinstance(truth, float) for truth in truths.values())
    measure = "length" if length is not None else "assurance" if is_averaged else "power"
    if length is not None:
        refuse_unused("has no bearing on --length", margin=margin)
        if plot and is_averaged:
            raise ValueError("--plot with --length needs true proportions that are numbers")
    data_type = studied[0].data_type
    method = method or ["hpd" if alternative == "two-sided" else "equal-tailed"]
    choice = choose(method, data_type, contrast, alternative, prior, draws, seed)
    choice.require_prior_used()
    about = check_contrast(data_type, contrast)
    settings: dict[str, Any] = dict(truths)
    settings |= {"level": level, "contrast": contrast, "alternative": alternative}
    settings |= {"progress": progress, "max_hours": max_hours}

    from .. import calibration, planning

    def powers(at: list["Design"]) -> dict[str, Any]:
        return {
            label: planning.power(at, each, margin=margin, **settings)
            for label, each in choice.methods.items()
        }

    if is_sized:
        curves = powers(studied)
        records = _power_records(curves, studied)
        if name == "matched-pairs" and math.isnan(records[0]["power"]):
            raise ValueError(design_options.IMPOSSIBLE_PAIRS)
    else:
        search: dict[str, Any] = {"power": power, "length": length, "horizon": horizon}
        found = {
            label: planning.sample_size(each, design=make, margin=margin, **search, **settings)
            for label, each in choice.methods.items()
        }
        records = [_size_record(label, size) for label, size in found.items()]
    if plot:
        from .plan_figure import draw_lengths, draw_power

        if not is_sized:
            last = max(size.horizon for size in found.values())
            spread = np.linspace(max(2, last // 5), last, _PLOTTED_SIZES).round()
            studied = [make(int(size)) for size in np.unique(spread)]
        if length is not None:
            draw_lengths(calibration.evaluate(studied, choice.methods, **settings), length, plot)
        else:
            draw_power(curves if is_sized else powers(studied), power, measure, plot)

    shared: dict[str, Any] = {k: x if isinstance(x, float) else str(x) for k, x in truths.items()}
    shared |= {"level": level, "contrast": about.name, "alternative": alternative}
    if length is None:
        shared["margin"] = about.null if margin is None else margin
    if form == "table":
        return emit(_text(records, shared, list(truths), choice, measure))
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


def _power_records(curves: dict[str, Any], studied: list["Design"]) -> list[Row]:
    return [
        {"method": label, "design": repr(design), "power": float(value)}
        for label, curve in curves.items()
        for design, value in zip(studied, curve.values.ravel(), strict=True)
    ]


def _size_record(label: str, size: Any) -> Row:
    record = {"method": label, "criterion": size.criterion, "target": size.target}
    for which in ("first", "stable"):
        record[which] = getattr(size, which)
        record[f"{which}_design"] = repr(getattr(size, f"{which}_design"))
        record[f"{which}_value"] = getattr(size, f"{which}_value")
    return record | {"horizon": size.horizon}


def _text(records: list[Row], shared: Row, truths: list[str], choice: Choice, measure: str) -> str:
    aim = f"{percent(shared['level'])} {KINDS[shared['alternative']]} for "
    aim += SUBJECTS[shared["contrast"]]
    if "margin" in shared:
        aim += f", to exclude {shared['margin']:g}"
    facts = [("Truth", ", ".join(f"{name} = {shared[name]}" for name in truths)), ("Study", aim)]
    facts += choice.prior_facts()
    if "power" in records[0]:
        rows = [["method", "design", measure]]
        rows += [[each["method"], each["design"], number_text(each["power"])] for each in records]
        return f"{facts_text(facts)}\n\n{table_text(rows, 2)}"
    bound = "expected length at most" if measure == "length" else f"{measure} at least"
    facts.append(("Target", f"{bound} {records[0]['target']:g}"))
    rows = [["method", "size", "design", measure]]
    for each in records:
        for which in ("first", "stable"):
            value = number_text(each[f"{which}_value"])
            rows.append([each["method"], which, each[f"{which}_design"], value])
    checked = min(each["horizon"] for each in records)
    note = (
        "The first size is the smallest that meets the target. From the stable size on, all "
        f"meet it, as far as checked (to {checked:,})."
    )
    return "\n\n".join([facts_text(facts), table_text(rows, 3), facts_text([("Note", note)])])
