"""``bayesdiff compare``: its options, and the data that they name."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..data import Data, OneSample, Paired, TwoSample
from ..support.validation import check_count, show
from . import options
from .choice import choose
from .comparison import Comparison
from .formats import emit_records
from .options import option, refuse_unused
from .output import check_destination, emit, tell
from .parsing import parse_fraction

if TYPE_CHECKING:
    from ..io import Reading


@click.command()
@click.argument(
    "counts", nargs=-1, metavar="[X1/N1 [X2/N2] | FILE]", type=click.Path(readable=False)
)
@options.intervals
@option("--rope", "LOW HIGH", "Also give the probability of this range.", type=(float, float))
@options.clip
@options.form
@options.plot
@option("--both", "N", "Pairs with two successes.", type=int)
@option("--first-only", "N", "Pairs with only the first a success.", type=int)
@option("--second-only", "N", "Pairs with only the second a success.", type=int)
@option("--neither", "N", "Pairs with no success.", type=int)
@option("--group", "COLUMN", "The file's column of groups.")
@option("--no-group", None, "Read the file as one sample.", is_flag=True)
@option("--outcome", "COLUMN", "The outcome, with a row per subject.")
@option("--success", "LABEL", "The outcome that is a success.")
@option("--first", "COLUMN", "The first outcome, with a row per pair.")
@option("--second", "COLUMN", "The second outcome, with a row per pair.")
@option("--successes", "COLUMN", "The successes, with rows of counts.")
@option("--trials", "COLUMN", "The trials, with rows of counts.")
@option("--count", "COLUMN", "How many subjects or pairs a row stands for.")
@option("--by", "COLUMN", "One comparison for each site or metric in it.")
@option("--reference", "LABEL", "The second group. By default, the second to appear.")
@option("--sheet", "NAME", "The sheet of a workbook.")
@option("--encoding", "NAME", "The file's encoding, if in doubt.")
@option("--decimal", "MARK", "The file's decimal mark, if in doubt.")
def compare(
    counts: Sequence[str],
    method: Sequence[str],
    level: float,
    prior: Sequence[str],
    contrast: str,
    alternative: str,
    draws: int | None,
    seed: int | None,
    rope: tuple[float, float] | None,
    clip: bool,
    form: str,
    plot: Path | None,
    no_group: bool,
    **about_file: Any,
) -> None:
    """Intervals for one proportion, two, or matched pairs.

    Give successes/trials of one or two groups, the four counts of pairs, or a CSV, TSV or xlsx
    file (- for standard input).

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
        refuse_unused("and --no-group contradict each other", group=about_file["group"])
    cells = {
        cell: about_file.pop(cell) for cell in ("both", "first_only", "second_only", "neither")
    }
    reading: Reading | None = None
    if counts:
        refuse_unused("gives paired counts, so no other counts or file can be given", **cells)
    if counts and len(counts) == 1 and _is_file(counts[0]):
        from ..io import read

        if no_group:
            about_file["group"] = False
        reading = read(counts[0], **about_file)
        data = reading.data
    else:
        data = _typed_counts(counts) if counts else _paired_counts(cells)
        refuse_unused("is for a file, but counts were given", no_group=no_group, **about_file)

    choice = choose(method, type(data), contrast, alternative, prior, draws, seed)
    comparison = Comparison(data, reading, choice, level, contrast, alternative, clip, rope)
    if plot:
        from .compare_figure import draw_comparison

        draw_comparison(comparison, plot)
    if form == "table":
        return emit(comparison.text())
    for note in reading.notes if reading else ():
        tell("note", note)
    emit_records(form, comparison.records())


def _is_file(text: str) -> bool:
    """Return False for whatever was meant as counts, well typed or not."""
    if re.fullmatch(r"([-+\d.,_e% ]*|nan|inf)(/([-+\d.,_e ]*|nan|inf))+|\d[\d.]*", text):
        return os.path.isfile(text)
    return True


def _typed_counts(texts: Sequence[str]) -> Data:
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
