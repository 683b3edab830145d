"""The options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import click

from ..contrasts import ALIASES, CONTRASTS, contrast_named
from ..methods.procedure import ALTERNATIVES
from ..methods.registry import definitions
from ..priors import NAMED_SHAPES

Decorator: TypeAlias = Callable[[Any], Any]

PLOT_SUFFIXES = (".png", ".pdf", ".svg")
FILE = click.Path(dir_okay=False, readable=False, path_type=Path)


def _parse_margin(text: str) -> float | tuple[float, ...]:
    try:
        numbers = tuple(map(float, text.split(",")))
    except ValueError:
        numbers = ()
    if len(numbers) not in (1, 2):
        raise click.BadParameter(f"it must be a number, or LOW,HIGH for equivalence; got {text!r}")
    return numbers if len(numbers) == 2 else numbers[0]


MARGIN = click.types.convert_type(_parse_margin)


def option(names: str, metavar: str | None, text: str, **settings: Any) -> Decorator:
    return click.option(*names.split(), metavar=metavar, help=text, **settings)


def together(*decorators: Decorator) -> Decorator:
    """Return one decorator that adds several options, in this order."""

    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def complete_method(_context: object, _parameter: object, start: str) -> list[str]:
    return sorted({each.name for each in definitions() if each.name.startswith(start)})


def usual_contrast_name(_context: object, _parameter: object, name: str | None) -> str | None:
    return name and contrast_named(name).name


def _complete_prior(_context: object, _parameter: object, start: str) -> list[str]:
    return [name for name in (*NAMED_SHAPES, "overall") if name.startswith(start)]


def refuse_unused(reason: str, **options: object) -> None:
    """Refuse an option that was given but would have no effect."""
    for name, value in options.items():
        if value is not None and value is not False:
            raise ValueError(f"--{name.replace('_', '-')} {reason}")


intervals = together(
    option(
        "-m --method",
        "NAME",
        "A method from 'bayesdiff methods'. Repeat it for several.",
        multiple=True,
        shell_complete=complete_method,
    ),
    option("--level", "P", "The posterior mass or the nominal confidence.", default=0.95),
    option(
        "--prior",
        "PRIOR",
        "On each proportion: uniform, jeffreys, haldane, Beta shapes A,B, a mixture "
        "'0.8*Beta(4,16)+0.2*uniform', or a file of earlier trials of the control; give two for "
        "one per group. On the effect, of any contrast: ratio:median=1,sd=0.355 (the sd of its "
        "log) or lift:lower=-0.05,upper=0.08. For strata: overall. For pairs: "
        "Dirichlet shapes BOTH,FIRST_ONLY,SECOND_ONLY,NEITHER.",
        multiple=True,
        shell_complete=_complete_prior,
    ),
    option(
        "--contrast",
        "NAME",
        "difference, ratio (or risk-ratio), odds-ratio, lift (p1/p2 - 1) or efficacy (1 - p1/p2), "
        "of the first group against the second.",
        type=click.Choice([name for name in (*CONTRASTS, *ALIASES) if name != "proportion"]),
        callback=usual_contrast_name,
        default="difference",
    ),
    option(
        "--alternative",
        "SIDE",
        "two-sided; less for an upper bound; greater for a lower bound.",
        type=click.Choice(ALTERNATIVES),
        default="two-sided",
    ),
    option("--draws", "N", "Posterior draws, for methods that sample.", type=int),
    option(
        "--seed", "N", "The seed of whatever is sampled or simulated.", type=click.IntRange(min=0)
    ),
)
clip = option("--clip/--no-clip", None, "Cut limits back to the contrast's range.", default=True)
form = option(
    "-f --format form",
    "FORMAT",
    "table, or csv or json at full precision.",
    type=click.Choice(["table", "csv", "json"]),
    default="table",
)
plot = option("--plot", "FILE", "Also draw the result, as .png, .pdf or .svg.", type=FILE)
long_work = together(
    option("--max-hours", "H", "Refuse work that would take more processor time.", default=2.0),
    option(
        "--progress/--no-progress",
        None,
        "Show a progress bar. By default, for long work in a terminal.",
        default=None,
    ),
)
