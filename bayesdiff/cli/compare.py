"""``bayesdiff compare``: its options, and the data that they name."""

import os
import re
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..data import Data, OneSample, Paired, TwoSample
from ..validation import check_count, show
from . import options
from .choice import choose
from .comparison import Comparison
from .formats import emit_records
from .options import option, refuse_unused
from .output import check_destination, emit, tell
from .parsing import parse_fraction

if TYPE_CHECKING:
    from ..io import Reading


def _column(text: str) -> Any:
    return option("COLUMN", text)


def compare(
    counts: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[X1/N1 [X2/N2] | FILE]",
            help="Successes/trials of one or two groups, or a CSV, TSV or xlsx file "
            "(- for standard input).",
        ),
    ] = None,
    method: options.Methods = None,
    level: options.Level = 0.95,
    prior: options.Priors = None,
    contrast: options.Contrast = "difference",
    alternative: options.Alternative = "two-sided",
    rope: Annotated[
        tuple[float, float] | None,
        option("LOW HIGH", "Also give the probability that the contrast lies between these."),
    ] = None,
    clip: options.Clip = True,
    draws: options.Draws = None,
    seed: options.Seed = None,
    form: options.Format = "table",
    plot: options.Plot = None,
    both: Annotated[int | None, option("N", "Pairs with two successes.")] = None,
    first_only: Annotated[int | None, option("N", "Pairs with only the first a success.")] = None,
    second_only: Annotated[int | None, option("N", "Pairs with only the second a success.")] = None,
    neither: Annotated[int | None, option("N", "Pairs with no success.")] = None,
    group: Annotated[str | None, _column("The file's column of groups.")] = None,
    no_group: Annotated[
        bool, typer.Option("--no-group", help="Read the file as one sample.")
    ] = False,
    outcome: Annotated[str | None, _column("The outcome, with a row per subject.")] = None,
    success: Annotated[str | None, option("LABEL", "The outcome that is a success.")] = None,
    first: Annotated[str | None, _column("The first outcome, with a row per pair.")] = None,
    second: Annotated[str | None, _column("The second outcome, with a row per pair.")] = None,
    successes: Annotated[str | None, _column("The successes, with rows of counts.")] = None,
    trials: Annotated[str | None, _column("The trials, with rows of counts.")] = None,
    count: Annotated[str | None, _column("How many subjects or pairs a row stands for.")] = None,
    by: Annotated[str | None, _column("One comparison for each site or metric in it.")] = None,
    reference: Annotated[
        str | None, option("LABEL", "The second group. By default, the second to appear.")
    ] = None,
    sheet: Annotated[str | None, option("NAME", "The sheet of a workbook.")] = None,
    encoding: Annotated[str | None, option("NAME", "The file's encoding, if in doubt.")] = None,
    decimal: Annotated[str | None, option("MARK", "Its decimal mark, if in doubt.")] = None,
) -> None:
    """Intervals for one proportion, two, or matched pairs.

    \b
    Examples:
      bayesdiff compare 18/35 27/41
      bayesdiff compare 18/35 27/41 --prior jeffreys --plot posterior.png
      bayesdiff compare 8/18198 162/18325 --contrast ratio --alternative less
      bayesdiff compare 0/20 -m hpd -m clopper-pearson --level 0.99
      bayesdiff compare --both 11 --first-only 2 --second-only 1 --neither 1
      bayesdiff compare trial.xlsx --group arm --outcome status --success cured
      bayesdiff compare counts.csv --by site --reference placebo --format csv
    """
    check_destination("--plot", plot, options.PLOT_SUFFIXES)
    if no_group:
        refuse_unused("and --no-group contradict each other", group=group)
    cells = {"both": both, "first_only": first_only, "second_only": second_only, "neither": neither}
    about_file: dict[str, Any] = {
        "group": group,
        "outcome": outcome,
        "success": success,
        "first": first,
        "second": second,
        "successes": successes,
        "trials": trials,
        "count": count,
        "by": by,
        "reference": reference,
        "sheet": sheet,
        "encoding": encoding,
        "decimal": decimal,
    }
    reading: Reading | None = None
    if counts:
        refuse_unused("gives paired counts, so no other counts or file can be given", **cells)
    if counts and len(counts) == 1 and _is_file(counts[0]):
        from ..io import read

        reading = read(counts[0], **about_file | ({"group": False} if no_group else {}))
        data = reading.data
    else:
        data = _typed_counts(counts) if counts else _paired_counts(cells)
        refuse_unused("is for a file, but counts were given", no_group=no_group, **about_file)

    choice = choose(method, type(data), contrast, alternative, prior, draws, seed)
    comparison = Comparison(data, reading, choice, level, contrast, alternative, clip, rope)
    if plot:
        from .figures import draw_comparison

        draw_comparison(comparison, plot)
    if form == "table":
        return emit(comparison.text())
    for note in reading.notes if reading else ():
        tell("note", note)
    emit_records(form, comparison.records())


def _is_file(text: str) -> bool:
    """Return False for whatever was meant as counts, well typed or not."""
    if re.fullmatch(r"([-+\d.,_e% ]*|nan|inf)(/([-+\d.,_e ]*|nan|inf))+|[\d.]+", text):
        return os.path.isfile(text)
    return True


def _typed_counts(texts: list[str]) -> Data:
    if len(texts) > 2:
        raise ValueError(
            f"give one or two counts such as 18/35 27/41, or one file; got {show(texts)}"
        )
    numbers = [number for text in texts for number in parse_fraction(text)]
    return OneSample(*numbers) if len(texts) == 1 else TwoSample(*numbers)


def _paired_counts(cells: dict[str, int | None]) -> Paired:
    flags = {name: "--" + name.replace("_", "-") for name in cells}
    absent = [flags[name] for name, count in cells.items() if count is None]
    if len(absent) == len(cells):
        raise ValueError(
            "give counts such as 18/35 27/41, a file, or - for standard input; "
            "see 'bayesdiff compare --help'"
        )
    if absent:
        raise ValueError(f"paired counts need all four cells; {', '.join(absent)} is missing")
    return Paired(**{name: check_count(flags[name], count) for name, count in cells.items()})
