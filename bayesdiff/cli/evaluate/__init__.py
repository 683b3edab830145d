"""``bayesdiff evaluate``: its options, and the printing and saving of its result."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...support.display import (
    aligned_columns,
    decimals_for,
    facts_text,
    intervals_heading,
    number_text,
)
from ...support.files import check_destination, whole_file
from ...support.validation import check_probabilities
from .. import design_options, options
from ..choice import Choice, choose
from ..options import option
from ..output import Row, emit, emit_records, write_csv
from ..parsing import parse_grid
from .workers import executor_for

if TYPE_CHECKING:
    import xarray as xr

_GRID = "0.05:0.95:0.05"
_DEFAULT_GRIDS = {"p": "0.01:0.99:0.01", "p1": _GRID, "p2": _GRID, "p11": "0:0.95:0.05"}


def _truth(name: str, text: str) -> options.Decorator:
    return option(f"--{name}", "GRID", f"{text}  [default: {_DEFAULT_GRIDS[name]}]")


@click.command()
@design_options.sizes
@_truth("p", "The true proportion of a single arm.")
@_truth("p1", "The first true proportion.")
@_truth("p2", "The second true proportion.")
@_truth("p11", "For pairs, the chance of two successes.")
@options.intervals
@option("--closed/--open", None, "Whether a limit on the truth covers it.", default=True)
@options.clip
@options.form
@option("-o --output", "FILE", "Also save every point, as .csv or netCDF (.nc).", type=options.FILE)
@options.plot
@design_options.parameters
@option("--simulations", "N", "Simulate this many trials instead of summing exactly.", type=int)
@option("-j --jobs", "N", "Work in N processes.", type=int)
@option("--scheduler", "ADDRESS", "Work on this Dask cluster.")
@option(
    "--checkpoint",
    "FOLDER",
    "Keep finished pieces here, and resume from them.",
    type=click.Path(file_okay=False, path_type=Path),
)
@options.long_work
def evaluate(
    method: Sequence[str],
    level: float,
    prior: Sequence[str],
    contrast: str,
    alternative: str,
    draws: int | None,
    seed: int | None,
    closed: bool,
    clip: bool,
    form: str,
    output: Path | None,
    plot: Path | None,
    simulations: int | None,
    jobs: int | None,
    scheduler: str | None,
    checkpoint: Path | None,
    max_hours: float,
    progress: bool | None,
    **given: Any,
) -> None:
    """Exact coverage and length of methods under a design.

    A GRID or SIZES is a number, a list A,B,C or a range START:STOP:STEP.

    \b
    Examples:
      bayesdiff evaluate --n1 30 --n2 30
      bayesdiff evaluate --n1 20 --p1 0.01:0.99:0.01 --p2 0.5 --plot coverage.pdf
      bayesdiff evaluate --n1 10:100:10 -m hpd --prior jeffreys -o study.nc
      bayesdiff evaluate --n 25 -m wilson -m clopper-pearson
      bayesdiff evaluate --design matched-pairs --n 15
      bayesdiff evaluate --design play-the-winner --n 40 --jobs 2
    """
    check_destination("--output", output, (".csv", ".nc"))
    check_destination("--plot", plot, options.PLOT_SUFFIXES)
    name = design_options.implied_name(given)
    truths: dict[str, Any] = {}
    for key in design_options.truths_needed(name, given):
        text = given[key]
        grid = parse_grid(f"--{key}", _DEFAULT_GRIDS[key] if text is None else text)
        grid = list(dict.fromkeys(grid))
        truths[key] = check_probabilities(f"--{key}", grid if len(grid) > 1 else grid[0])
    make = design_options.design_maker(name, given)
    studied = design_options.sized_designs(name, make, given)
    is_simulated = simulations is not None
    choice = choose(
        method, studied[0].data_type, contrast, alternative, prior, draws, seed, is_simulated
    )
    choice.require_prior_used()

    from ... import calibration

    with executor_for(jobs, scheduler) as executor:
        result = calibration.evaluate(
            studied if len(studied) > 1 else studied[0],
            choice.methods,
            **truths,
            level=level,
            contrast=contrast,
            alternative=alternative,
            clip=clip,
            closed=closed,
            simulations=simulations,
            rng=seed if is_simulated else None,
            progress=progress,
            executor=executor,
            checkpoint=checkpoint,
            max_hours=max_hours,
        )
    if result["undefined"].isnull().all():
        raise ValueError(design_options.IMPOSSIBLE_PAIRS)
    result.coords["prior"] = "method", [choice.prior_of(each) or "" for each in choice.methods]
    if output:
        _save(result, output)
    if plot:
        from .figure import draw_study

        draw_study(result, choice.prior_facts(), plot)
    records = _records(result, choice)
    if form == "table":
        return emit(_text(result, records, choice, list(truths)))
    emit_records(form, records)


def _save(result: "xr.Dataset", path: Path) -> None:
    from ...calibration import tidy

    with whole_file(path) as draft:
        if path.suffix.lower() == ".nc":
            result.to_netcdf(draft)
        else:
            frame = tidy(result)
            with draft.open("w", encoding="utf-8", newline="") as file:
                write_csv(file, frame.columns, frame.itertuples(index=False))


def _records(result: "xr.Dataset", choice: Choice) -> list[Row]:
    """Return the summary of each method under each design."""
    from ...calibration import summarize

    summary = summarize(result)
    about = {name: result.attrs[name] for name in ("level", "contrast", "alternative")}
    about |= {"computation": result.attrs["computation"], "threshold": summary.attrs["threshold"]}
    about |= {name: bool(result.attrs[name]) for name in ("closed", "clip")}
    if "coverage_mcse" in result:
        about |= {name: result.attrs[name] for name in ("simulations", "seed")}
        about["largest_coverage_mcse"] = result["coverage_mcse"].max().item()
    labels = result["design"].values.ravel().tolist()
    sizes = {key: result[key].values.ravel().tolist() for key in ("n", "n1", "n2") if key in result}
    position = {label: index for index, label in enumerate(labels)}
    records: list[Row] = []
    for row in summary.reset_index().to_dict("records"):
        index = position[row.get("design", labels[0])]
        row |= {"design": labels[index]} | {key: each[index] for key, each in sizes.items()}
        records.append(row | {"prior": choice.prior_of(row["method"])} | about)
    return records


def _grid_text(values: "xr.DataArray") -> str:
    if values.size <= 4:
        return f"{values.name} = {', '.join(f'{each:g}' for each in values.values.ravel())}"
    return (
        f"{values.name} = {values.min().item():g} to {values.max().item():g} ({values.size} values)"
    )


def _text(result: "xr.Dataset", records: list[Row], choice: Choice, truths: list[str]) -> str:
    about, labels = result.attrs, result["design"].values.ravel()
    several = labels.size > 1
    how = "exact"
    if about["computation"] != "exact":
        how = f"{about['simulations']:,} simulated trials, seed {about['seed']}"
        how += f"; a coverage has a standard error up to {records[0]['largest_coverage_mcse']:.2g}"
    heading = intervals_heading(about["level"], about["alternative"], about["contrast"])
    heading = heading if about["closed"] else heading.replace(" ", " open ", 1)
    facts = [
        ("Design", f"{labels[0]} to {labels[-1]}" if several else labels[0]),
        ("Truths", "; ".join(_grid_text(result[name]) for name in truths)),
        ("Study", f"{heading}; {how}"),
        *choice.prior_facts(),
    ]
    sizes = [] if not several else ["n1", "n2"] if "n1" in result else ["n"]
    rows = [
        ["", *("" for _ in sizes), "mean", "lowest", "mean", "length"],
        ["method", *sizes, "coverage", "coverage", "length", "variance"],
    ]
    decimals = {
        name: min(9, decimals_for(record[name] for record in records if record[name] > 1e-9))
        for name in ("mean_length", "var_length")
    }
    for record in records:
        coverages = (record[name] for name in ("mean_coverage", "min_coverage"))
        rows.append(
            [
                record["method"],
                *(str(record[name]) for name in sizes),
                *(f"{value:.6f}" if value == value else "n/a" for value in coverages),
                *(number_text(record[name], digits) for name, digits in decimals.items()),
            ]
        )
    parts = [facts_text(facts), aligned_columns(rows)]
    worst = result["undefined"].max([name for name in result.dims if name != "method"])
    if undefined := [
        f"{name} {chance:.2g}"
        for name, chance in zip(choice.methods, worst.values, strict=True)
        if chance >= 1e-6
    ]:
        note = "A table without an interval counts as a miss. The greatest probability of one: "
        note += ", ".join(undefined)
        parts.append(facts_text([("Note", note)]))
    return "\n\n".join(parts)
