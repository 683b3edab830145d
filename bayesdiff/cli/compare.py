"""``bayesdiff compare``: its options."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from . import options
from .compare_input import given_data
from .compare_report import Report
from .comparison import IntervalSettings
from .formats import emit_records
from .options import option
from .output import check_destination, emit, tell


@click.command()
@click.argument(
    "counts", nargs=-1, metavar="[X1/N1 X2/N2 ... | FILE]", type=click.Path(readable=False)
)
@options.intervals
@option(
    "--rope",
    "LOW HIGH",
    "Also give the probability of this range, or of all beyond a margin.",
    type=(float, float),
)
@options.clip
@options.form
@options.plot
@option("--both", "N", "Pairs with two successes.", type=int)
@option("--first-only", "N", "Pairs with only the first a success.", type=int)
@option("--second-only", "N", "Pairs with only the second a success.", type=int)
@option("--neither", "N", "Pairs with no success.", type=int)
@option(
    "--best",
    "SIDE",
    "Whether the highest or the lowest proportion is best among several arms.  "
    "[default: highest; for efficacy, lowest]",
    type=click.Choice(["highest", "lowest"]),
)
@option("--group", "COLUMN", "The file's column of groups.")
@option("--no-group", None, "Read the file as one sample.", is_flag=True)
@option("--outcome", "COLUMN", "The outcome, with a row per subject.", multiple=True)
@option("--success", "LABEL", "The outcome that is a success. Repeat it for more.", multiple=True)
@option("--rest-fail", None, "Every other outcome that is present is a failure.", is_flag=True)
@option(
    "--blank-fails/--no-blank-fails",
    None,
    "A blank outcome is a failure, or missing.",
    default=None,
)
@option("--first", "COLUMN", "The first outcome, with a row per pair.")
@option("--second", "COLUMN", "The second outcome, with a row per pair.")
@option("--subject", "COLUMN", "Pair the rows of each subject in it.")
@option("--no-subject", None, "No subject has two rows.", is_flag=True)
@option(
    "--successes",
    "COLUMN",
    "The successes, with rows of counts. Twice, if a row has both groups.",
    multiple=True,
)
@option("--trials", "COLUMN", "The trials, with rows of counts.", multiple=True)
@option("--failures", "COLUMN", "The failures, in place of the trials.", multiple=True)
@option("--add-rows", None, "Add up the rows of counts of each group.", is_flag=True)
@option(
    "--count",
    "COLUMN",
    "How many subjects or pairs a row stands for. Repeat it for a crosstab.",
    multiple=True,
)
@option("--no-count", None, "Each row is one subject or pair.", is_flag=True)
@option("--by", "COLUMN", "One comparison for each site or metric in it.", multiple=True)
@option("--pool", None, "Add the common effect over the strata.", is_flag=True)
@option("--reference", "LABEL", "The second group, or the one that several are compared with.")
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
    best: str | None,
    pool: bool,
    **about_data: Any,
) -> None:
    """Intervals for one proportion, two or more, or matched pairs.

    Give successes/trials of each group, the four counts of pairs, or a file: text, xlsx, Parquet,
    Stata or SAS (- for standard input).

    \b
    Examples:
      bayesdiff compare 18/35 27/41
      bayesdiff compare 18/35 27/41 --prior jeffreys --plot posterior.png
      bayesdiff compare 8/18198 162/18325 --contrast efficacy
      bayesdiff compare 100/1000 120/1000 110/1000 --reference 1
      bayesdiff compare 0/20 -m hpd -m clopper-pearson --level 0.99
      bayesdiff compare --both 11 --first-only 2 --second-only 1 --neither 1
      bayesdiff compare trial.xlsx --group arm --outcome status --success cured
      bayesdiff compare counts.csv --by site --reference placebo --pool
    """
    check_destination("--plot", plot, options.PLOT_SUFFIXES)
    data, reading = given_data(counts, about_data)
    settings = IntervalSettings(level, contrast, alternative, clip, rope)
    report = Report(data, reading, settings, pool, best)
    report.compute(method, prior, draws, seed, for_people=form == "table")
    if plot:
        from .compare_figure import draw_report

        draw_report(report, plot)
    if form == "table":
        return emit(report.text())
    for note in reading.notes if reading else ():
        tell("note", note)
    emit_records(form, report.records())
