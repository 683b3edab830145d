"""The options that several commands share."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from ..methods.registry import definitions


def option(metavar: str, text: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, **settings)


def complete_method(incomplete: str) -> list[str]:
    return sorted({each.name for each in definitions() if each.name.startswith(incomplete)})


def refuse_unused(reason: str, **options: object) -> None:
    """Refuse an option that was given but would have no effect."""
    for name, value in options.items():
        if value is not None and value is not False:
            raise ValueError(f"--{name.replace('_', '-')} {reason}")


Methods = Annotated[
    list[str] | None,
    option(
        "NAME",
        "A method from 'bayesdiff methods'. Repeat it for several.",
        "--method",
        "-m",
        autocompletion=complete_method,
    ),
]
Level = Annotated[float, option("P", "The posterior mass or the nominal confidence.")]
Priors = Annotated[
    list[str] | None,
    option(
        "PRIOR",
        "uniform, jeffreys, or Beta shapes A,B. Give it twice for one per group. For pairs: "
        "Dirichlet shapes BOTH,FIRST_ONLY,SECOND_ONLY,NEITHER.",
        autocompletion=lambda: ["uniform", "jeffreys"],
    ),
]
Contrast = Annotated[
    Literal["difference", "ratio", "odds-ratio"],
    option("NAME", "difference, ratio or odds-ratio, of the first group against the second."),
]
Alternative = Annotated[
    Literal["two-sided", "less", "greater"],
    option("SIDE", "two-sided; less for an upper bound; greater for a lower bound."),
]
Clip = Annotated[bool, typer.Option(help="Cut limits back to the range of the contrast.")]
Draws = Annotated[int | None, option("N", "Posterior draws, for methods that sample.")]
Seed = Annotated[int | None, option("N", "The seed of whatever is sampled or simulated.")]
Format = Annotated[
    Literal["table", "csv", "json"],
    option("FORMAT", "table, or csv or json at full precision.", "--format", "-f"),
]
Plot = Annotated[Path | None, option("FILE", "Also draw the result, as .png, .pdf or .svg.")]
PLOT_SUFFIXES = (".png", ".pdf", ".svg")
Progress = Annotated[
    bool | None,
    typer.Option(help="Show a progress bar. By default, for long work in a terminal."),
]
MaxHours = Annotated[float, option("HOURS", "Refuse work that would take more processor time.")]
