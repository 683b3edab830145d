"""``bayesdiff compare``, which calls `analyze`."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from ..analysis import analyze
from ..analysis.tables import terminal_text
from ..data import Data, Stratified, TwoSample
from ..priors import PriorLike, parse_prior_list
from ..support.files import check_destination
from . import options
from .options import option
from .output import as_flags, emit, emit_records, tell
from .parsing import parse_priors, read_trials, split_names
from .reading_options import given_data, reading_options


@click.command()
@click.argument(
    "counts", nargs=-1, metavar="[X1/N1 X2/N2 ... | FILE ...]", type=click.Path(readable=False)
)
@options.intervals
@option(
    "--other-prior",
    "PRIOR",
    "A prior for the table of sensitivity. Repeat it for more.",
    multiple=True,
)
@option(
    "--best",
    "SIDE",
    "Whether the highest or the lowest proportion is best.  "
    "[default: highest; for efficacy, lowest]",
    type=click.Choice(["highest", "lowest"]),
)
@option(
    "--margin",
    "M",
    "The value to test in place of no effect; or LOW,HIGH to test equivalence.",
    type=options.MARGIN,
)
@option("--rope", "LOW HIGH", "Also give the probability of this range.", type=(float, float))
@option("--pool", None, "Add the common effect over the strata of --by.", is_flag=True)
@option("--name", "NAME", "The name of a group of typed counts, once for each.", multiple=True)
@options.clip
@options.form
@options.plot
@option("--report", "FILE", "Also write a report, as one .html file.", type=options.FILE)
@reading_options
@click.pass_obj
def compare(
    arguments: list[str],
    counts: Sequence[str],
    method: Sequence[str],
    prior: Sequence[str],
    other_prior: Sequence[str],
    name: Sequence[str],
    seed: int | None,
    form: str,
    plot: Path | None,
    report: Path | None,
    **flags: Any,
) -> None:
    """Analyze one proportion, two or more, matched pairs or strata.

    Give successes/trials of each group, the four counts of pairs, or a file: text, JSON, xlsx,
    Parquet, Stata, SAS or SPSS (- for standard input).

    \b
    Examples:
      bayesdiff compare 18/35 27/41
      bayesdiff compare 18/35 27/41 --name drug --name placebo --report r.html
      bayesdiff compare 18/35 27/41 --prior jeffreys --plot posterior.png
      bayesdiff compare 8/18198 162/18325 --contrast efficacy
      bayesdiff compare 85/100 88/100 --margin -0.1,0.1 --level 0.9
      bayesdiff compare 100/1000 120/1000 110/1000 --reference 1
      bayesdiff compare --both 11 --first-only 2 --second-only 1 --neither 1
      bayesdiff compare trial.xlsx --group arm --outcome status --success cured
      bayesdiff compare counts.csv --by site --reference placebo --pool
    """
    check_destination("--plot", plot, options.PLOT_SUFFIXES)
    check_destination("--report", report, (".html", ".htm"))
    same_in_python = "contrast level best alternative margin rope pool clip draws"
    settings = {key: flags.pop(key) for key in same_in_python.split()}
    data, reading = given_data(counts, flags)
    kind = Stratified if settings["pool"] and isinstance(data, TwoSample) else type(data)
    main_prior, other_priors, notes = _priors(prior, other_prior, kind)
    findings = analyze(
        reading or data,
        main_prior,
        other_priors=other_priors or None,
        methods=split_names(method) or None,
        names=name or None,
        rng=seed,
        **settings,
    )._findings
    findings.prior_notes, findings.call = notes, shlex.join(["bayesdiff", *arguments])
    findings.respell = as_flags
    if plot:
        from ..analysis.figure import draw
        from ..plots.figures import save_figure

        save_figure(draw(findings), plot)
    if report:
        from ..analysis.report import write_report

        write_report(findings, report)
    if form == "table":
        return emit(terminal_text(findings))
    for note in reading.notes if reading else ():
        tell("note", note)
    emit_records(form, findings.records())


def _priors(
    texts: Sequence[str], other_texts: Sequence[str], kind: type[Data]
) -> tuple[PriorLike, list[PriorLike], list[tuple[str, str]]]:
    """Return the prior, the priors to set beside it, and notes on how they were understood."""
    (prior, *others), sources = parse_prior_list(texts, kind, read_trials)
    notes = []
    if others:
        notes = [("Note", "The answer is under the first --prior; the others are set beside it")]
    elif isinstance(prior, tuple) and len(texts) == 2:
        advice = "To compare two priors, give the second as --other-prior"
        notes = [("Note", f"The two priors were taken as one for each group. {advice}")]
    for text in other_texts:
        other, more_sources = parse_priors([text], kind)
        others, sources = [*others, other], sources + more_sources
    return prior, others, [("Trials", source) for source in dict.fromkeys(sources)] + notes
