"""What ``bayesdiff plan --looks`` prints and draws."""

from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from ..data import OneSample
from ..designs import GroupSequential
from ..designs.sequential.boundaries import boundaries, likely_counts
from ..priors import describe
from ..rules import Rule
from ..support.arrays import Floats
from .formats import Row, emit_records, facts_text, table_text
from .looks_facts import facts
from .output import emit

_MOST_ROWS, _ROWS_PER_LOOK, _MOST_TRUTHS_BY_LOOK = 45, 11, 4
_OVERALL = ("success", "futility", "mean_n", "bias", "coverage")
_BY_LOOK = ("success_by_look", "futility_by_look", "stop_by_look")


class Findings(NamedTuple):
    design: GroupSequential
    #: A grid or a Beta for each proportion; if the result has points, their coordinates.
    truths: Mapping[str, Any]
    result: xr.Dataset | None
    #: The result to draw, which may have more truths.
    drawn: xr.Dataset | None
    #: As typed: None if it was not.
    binding: bool | None
    region: tuple[float, float] | None
    #: What any files of earlier trials gave to the prior.
    sources: list[str]


def report(findings: Findings, x2: list[int] | None, form: str, plot: Path | None) -> None:
    """Show the boundaries and, if there are truths, the operating characteristics."""
    design, truths, result, drawn, binding, *_ = findings
    if plot:
        _draw(design, truths, drawn, plot)
    studied = [] if result is None else _records(result, truths)
    if form == "csv" and studied:
        return emit_records(form, _by_look(studied, design))
    is_long = sum(look.sizes[1] + 1 for look in design.schedule) > _MOST_ROWS
    is_thinned = form == "table" and x2 is None and design.data_type is not OneSample and is_long
    table = _thinned(design, truths) if is_thinned else design.boundaries(x2)
    bounds = table.reset_index().astype(object)
    rows = bounds.where(bounds.notna(), None).to_dict("records")
    if form == "csv":
        return emit_records(form, rows)
    if form == "json":
        found: dict[str, Any] = {"design": _settings(design), "boundaries": rows}
        found |= {"region": findings.region}
        if result is not None and "coverage" in result:
            found["level"] = result.attrs["level"]
        found |= {"binding": binding is not False, "operating_characteristics": studied}
        return emit_records(form, [found])
    parts = [facts_text(facts(findings)), _boundaries_text(rows, design)]
    if is_thinned:
        note = "These are some counts of the second arm. For others use --x2, and for all -f json."
        parts.append(facts_text([("Note", note)]))
    emit("\n\n".join(parts + _characteristics_text(studied, list(truths), design)))


def _second_arm(truths: Mapping[str, Any]) -> Floats:
    """Return proportions that span those which the second arm may have."""
    p2 = truths.get("p2", np.array([0.0, 1.0]))
    return p2 if isinstance(p2, np.ndarray) else special.betaincinv(p2.a, p2.b, [0.01, 0.99])


def _thinned(design: GroupSequential, truths: Mapping[str, Any]) -> pd.DataFrame:
    """Return the boundaries at a few of the counts that the second arm is likely to have."""
    per_look = max(1, min(_ROWS_PER_LOOK, _MOST_ROWS // len(design.looks)))
    tables = []
    for place, look in enumerate(design.schedule, 1):
        first, last = likely_counts(_second_arm(truths), look.sizes[1])
        counts = np.linspace(first, last, per_look) if per_look > 1 else (first + last) / 2
        table = boundaries([look], design.hypothesis, np.round(counts))
        tables.append(table.rename({1: place}, level="look"))
    return pd.concat(tables)


def _records(result: xr.Dataset, truths: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return a record for each truth, with a list for each figure by look."""
    grids = {
        name: each.tolist() if isinstance(each, np.ndarray) else [str(each)]
        for name, each in truths.items()
    }
    points = (
        zip(*grids.values(), strict=True) if "point" in result.dims else product(*grids.values())
    )
    columns = {
        name: result[name].to_numpy().ravel().tolist() for name in _OVERALL if name in result
    }
    for name in _BY_LOOK:
        columns[name] = result[name].to_numpy().reshape(-1, result.sizes["look"]).tolist()
    return [
        dict(zip(grids, truth, strict=True)) | {name: each[at] for name, each in columns.items()}
        for at, truth in enumerate(points)
    ]


def _by_look(records: list[dict[str, Any]], design: GroupSequential) -> list[Row]:
    return [
        record
        | {name: record[name][place] for name in _BY_LOOK}
        | {"look": place + 1, "look_n": sum(look.sizes)}
        for record in records
        for place, look in enumerate(design.schedule)
    ]


def _settings(design: GroupSequential) -> Row:
    def rule(given: Rule | None) -> Row | None:
        if given is None:
            return None
        method = given.method.label if given.method else None
        return {
            "rule": given.kind,
            "thresholds": given.thresholds,
            "margin": given.margin,
            "method": method,
        }

    settings = {
        "looks": design.looks,
        "success": rule(design.success),
        "futility": rule(design.futility),
    }
    settings["prior"] = describe(design.prior)
    names = ("margin", "contrast", "alternative", "type_one_error", "worst_truth")
    return settings | {name: getattr(design, name) for name in names}


def _unused(design: GroupSequential) -> set[str]:
    """Return the columns that could only say never, or 0."""
    absent = [name for name in ("success", "futility") if getattr(design, name) is None]
    return {name + end for name in absent for end in ("", " if")}


def _table(lines: list[list[str]], design: GroupSequential, labels: int = 1) -> str:
    kept = [at for at, name in enumerate(lines[0]) if name not in _unused(design)]
    return table_text([[line[at] for at in kept] for line in lines], labels)


def _boundaries_text(rows: list[Row], design: GroupSequential) -> str:
    columns = ("look", "n", "n1", "n2", "x2", "success_if", "futility_if")
    names = [name for name in columns if name in rows[0]]
    lines = [[name.replace("_", " ") for name in names]]
    return _table(lines + [[str(row[name]) for name in names] for row in rows], design)


def _characteristics_text(
    records: list[dict[str, Any]], truths: list[str], design: GroupSequential
) -> list[str]:
    def truth(row: Row) -> list[str]:
        return [row[name] if isinstance(row[name], str) else f"{row[name]:g}" for name in truths]

    if not records:
        return []
    overall = [[*truths, "success", "futility", "early end", "mean n", "bias"]]
    overall[0] += ["coverage"] * ("coverage" in records[0])
    for each in records:
        chances = each["success"], each["futility"], sum(each["stop_by_look"][:-1])
        # Six decimals throughout: what is smaller than that is of no interest here.
        figures = [*(f"{chance:.6f}" for chance in chances), f"{each['mean_n']:.2f}"]
        bias = "n/a" if np.isnan(each["bias"]) else f"{each['bias']:z.6f}"
        coverage = [f"{each['coverage']:.6f}"] if "coverage" in each else []
        overall.append([*truth(each), *figures, bias, *coverage])
    tables = [_table(overall, design, len(truths))]
    if len(records) <= _MOST_TRUTHS_BY_LOOK and len(design.looks) > 1:
        by_look = [[*truths, "look", "success", "futility", "end"]]
        for row in _by_look(records, design):
            by_look.append(
                [*truth(row), str(row["look"]), *(f"{row[name]:.6f}" for name in _BY_LOOK)]
            )
        tables.append(_table(by_look, design, len(truths)))
    return tables


def _draw(
    design: GroupSequential, truths: Mapping[str, Any], result: xr.Dataset | None, path: Path
) -> None:
    from .. import plots
    from .figures import new_figure, save_figure

    is_curve = result is not None and result["success"].size > 1
    figure, panels = new_figure(8.4, *[4.0, 3.2, 2.4][: 1 + (result is not None) + is_curve])
    p2 = _second_arm(truths) if all(design.schedule[-1].sizes) else None
    plots.boundaries(design, p2=p2, ax=panels[0])
    if result is not None:
        # The first panel names the design.
        unnamed = result.drop_vars("design")
        plots.operating_characteristics(unnamed, ax=panels[1])
        if is_curve:
            plots.operating_characteristics(unnamed, "mean_n", ax=panels[2]).set_title("")
    for ax in panels:
        if ax.get_legend():
            ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")
    save_figure(figure, path)
