"""What ``bayesdiff plan --looks`` prints and draws."""

from collections.abc import Container, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from ...data import Data, OneSample, counts_of
from ...designs import GroupSequential
from ...designs.sequential.boundaries import boundaries, likely_counts
from ...methods.p_value import SMALLEST_P_VALUE
from ...planning import SampleSize
from ...priors import BetaMixture, components_of, describe
from ...priors.effective_sample_size import METHODS, size_if_any
from ...rules import Rule
from ...support.arrays import Floats
from ...support.display import (
    abridged,
    aligned_columns,
    facts_text,
    format_probability,
    format_together,
    percent,
)
from ..output import Row, emit, emit_records

_MOST_ROWS, _ROWS_PER_LOOK, _MOST_TRUTHS_BY_LOOK = 45, 11, 4
_OVERALL = ("success", "futility", "mean_n", "bias", "coverage")
_BY_LOOK = ("success_by_look", "futility_by_look", "stop_by_look")


class Findings(NamedTuple):
    """The design, and what is said of it at the head of the output."""

    design: GroupSequential
    #: A grid or a Beta for each proportion; if the result has points, their coordinates.
    truths: Mapping[str, Any]
    #: As typed: None if it was not.
    binding: bool | None
    region: tuple[float, float] | None
    #: What any files of earlier trials gave to the prior.
    sources: list[str]
    #: The search that chose the design's size, if there was one.
    size: SampleSize | None


def _rule(design: GroupSequential, name: str) -> str:
    rule, is_success = getattr(design, name), name == "success"
    listed = rule.thresholds if isinstance(rule.thresholds, tuple) else [rule.thresholds]
    thresholds = ", ".join(
        f"{abridged(each)} at look {look}" if None in listed else abridged(each)
        for look, each in enumerate(listed, 1)
        if each is not None
    )
    if rule.kind == "counts":
        upward = design.hypothesis.sides[0] == is_success
        return f"a count of at {'least' if upward else 'most'} {thresholds}"
    if rule.method:
        which = "interval" if is_success else "opposite bound"
        return f"{rule.method.label}'s {which} excludes the margin at level {thresholds}"
    if rule.kind == "expected_loss":
        sides = design.hypothesis.sides
        arm = "the first" if sides[0] == is_success else "the second"
        chosen = arm if len(sides) == 1 else "either"
        return f"expected loss of choosing {chosen} arm below {thresholds}"
    margin = "" if rule.margin is None else f", for a margin of {rule.margin:g}"
    return f"{rule.kind} probability {'above' if is_success else 'below'} {thresholds}{margin}"


def _worth(prior: BetaMixture) -> str:
    """Return the first effective sample size that exists, and its method."""
    weights, a, b = np.array([(w, beta.a, beta.b) for w, beta in components_of(prior)]).T
    sizes = ((size_if_any(weights, a, b, method), method) for method in METHODS)
    size, method = next(pair for pair in sizes if not np.isnan(pair[0]))
    return f"{size:,.1f} subjects ({method})"


def _prior(design: GroupSequential) -> list[tuple[str, str]]:
    priors = design.hypothesis.group_priors
    arms = [""] if len(set(priors)) == 1 else [" for p1", " for p2"]
    worth = [
        _worth(prior) + arm
        for prior, arm in zip(priors, arms, strict=False)
        if isinstance(prior, BetaMixture)
    ]
    return [("Prior", describe(design.prior))] + ([("Worth", ", ".join(worth))] if worth else [])


def _facts(
    findings: Findings, result: xr.Dataset | None, predicts: bool = False
) -> list[tuple[str, str]]:
    """Return the headings and the text of each line. A prediction rests on the prior."""
    design, _, binding, region, sources, size = findings
    lines = []
    if size:
        found = (
            f"{size.stable:,} in the first arm gives a power of {size.stable_value:.6g}, and all "
            f"larger sizes give at least {size.target:g}, as far as checked (to {size.horizon:,}). "
            f"The smallest size that reaches {size.target:g} is {size.first:,}"
        )
        lines.append(("Size", found))
    if design.margin is not None:
        lines.append(("To show", design.hypothesis.claim()))
    if design.success:
        lines.append(("Success", _rule(design, "success")))
    if design.futility:
        ignored = "; not obeyed in the figures below" if binding is False else ""
        lines.append(("Futility", _rule(design, "futility") + ignored))
    has_coverage = result is not None and "coverage" in result
    rules = design.success, design.futility
    if has_coverage or predicts or any(rule and rule.uses_prior for rule in rules):
        lines += _prior(design)
    lines += [("Trials", source) for source in sources]
    if design.worst_truth:
        where = ", ".join(f"{name} = {value:.4g}" for name, value in design.worst_truth.items())
        within = f", for proportions from {region[0]:g} to {region[1]:g}" if region else ""
        counted = f", with futility {'obeyed' if binding else 'ignored'}" if design.futility else ""
        error = f"at most {design.type_one_error:.6g}"
        if design.type_one_error_mcse is not None:
            error += f" by simulation, with a standard error of {design.type_one_error_mcse:.2g}"
        lines.append(("Type I error", f"{error}, at {where}{within}{counted}"))
    if result is not None and "point" in result.dims:
        lines.append(("Truths", "on the margin, so the chance of success is the type I error"))
    if result is not None and has_coverage:
        level = percent(result.attrs["level"])
        lines.append(
            ("Coverage", f"of the {level} {result.attrs['interval']} interval when the trial ends")
        )
    if result is not None and (trials := result.attrs.get("simulations")):
        seed = result.attrs["seed"]
        lines.append(("Simulated", f"{trials:,} trials each, seed {seed}; ± is a standard error"))
    return lines


def report_look(findings: Findings, data: Data, found: dict[str, Any], form: str) -> None:
    """Show the decision at a look, and the chances of success or the final results."""
    design, decision, interval = findings.design, found["decision"], found.get("interval")
    powers = pd.DataFrame(found.get("conditional_power", {}))
    record = {"look": decision.look, "action": decision.action, "reason": decision.reason}
    record["predictive_probability"] = found.get("predictive_probability")
    for name in ("level", "estimate", "median", "lower", "upper"):
        record[name] = None if interval is None else getattr(interval, name)
    record["p_value"] = found.get("p_value")
    if form == "csv":
        return emit_records(form, [record | row for row in powers.to_dict("records") or [{}]])
    if form == "json":
        record["conditional_power"] = powers.to_dict("records")
        return emit_records(form, [{"design": _settings(design), **record}])
    lines = [("Counts", _counts_text(data)), ("Decision", repr(decision))]
    if (chance := record["predictive_probability"]) is not None:
        words = "predictive probability of success at the last look, if the trial goes on"
        lines.append(("Outlook", f"{format_probability(chance)} is the {words}"))
    if interval is not None:
        symbol = "p" if design.data_type is OneSample else "p1 − p2"
        limits = " to ".join(format_together(*interval))
        estimates = f"{interval.median:.6g} median-unbiased, {interval.estimate:.6g} observed"
        lines.append(("Interval", f"{percent(interval.level)} stagewise for {symbol}: {limits}"))
        lines.append(("Estimate", estimates))
    if (p_value := record["p_value"]) is not None:
        sides = "two-sided" if design.alternative == "two-sided" else "one-sided"
        shown = f"{p_value:.6g}" if p_value > SMALLEST_P_VALUE else f"< {SMALLEST_P_VALUE:g}"
        lines.append(("p-value", f"{shown}, {sides}, stagewise"))
    parts = [facts_text(_facts(findings, None, chance is not None)), facts_text(lines)]
    if not powers.empty:
        rows = [[*(f"{p:g}" for p in row[:-1]), f"{row[-1]:.6f}"] for row in powers.to_numpy()]
        header = [name.replace("_", " ") for name in powers]
        parts.append(aligned_columns([header, *rows], len(header) - 1))
    emit("\n\n".join(parts))


def _counts_text(data: Data) -> str:
    counts = counts_of(data)
    return " against ".join(f"{x}/{n}" for x, n in zip(counts[::2], counts[1::2], strict=True))


def report_design(
    findings: Findings,
    result: xr.Dataset | None,
    drawn: xr.Dataset | None,
    x2: list[int] | None,
    form: str,
    plot: Path | None,
) -> None:
    """Show the boundaries and any operating characteristics; `drawn` has those for the plot."""
    design, truths, binding, *_ = findings
    if plot:
        _draw(design, truths, drawn, plot)
    studied = [] if result is None else _records(result, truths)
    if form == "csv" and studied:
        return emit_records(form, _by_look(studied, design))
    is_long = sum(look.sizes[1] + 1 for look in design.schedule) > _MOST_ROWS
    is_thinned = form == "table" and x2 is None and design.data_type is not OneSample and is_long
    table = (
        _thinned(design, {"p2": np.array(findings.region or (0, 1)), **truths})
        if is_thinned
        else design.boundaries(x2)
    )
    bounds = table.reset_index().astype(object)
    rows = bounds.where(bounds.notna(), None).to_dict("records")
    if form == "csv":
        return emit_records(form, rows)
    if form == "json":
        found: dict[str, Any] = {"design": _settings(design), "boundaries": rows}
        found |= {"region": findings.region}
        if result is not None and "coverage" in result:
            found |= {"level": result.attrs["level"], "interval": result.attrs["interval"]}
        if result is not None and "simulations" in result.attrs:
            found |= {name: result.attrs[name] for name in ("simulations", "seed")}
        if size := findings.size:
            names = "target", "first", "first_value", "stable", "stable_value", "horizon"
            found["sample_size"] = {name: getattr(size, name) for name in names}
        found |= {"binding": binding is not False, "operating_characteristics": studied}
        return emit_records(form, [found])
    parts = [facts_text(_facts(findings, result)), _boundaries_text(rows, design)]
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


def _with_errors(names: Sequence[str], found: Container[str]) -> list[str]:
    """Return those of the names, and of their standard errors, that were found."""
    return [name + end for end in ("", "_mcse") for name in names if name + end in found]


def _records(result: xr.Dataset, truths: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return a record for each truth, with a list for each figure by look."""
    grids = {
        name: each.tolist() if isinstance(each, np.ndarray) else [str(each)]
        for name, each in truths.items()
    }
    points = (
        zip(*grids.values(), strict=True) if "point" in result.dims else product(*grids.values())
    )
    columns = {}
    for name in _with_errors((*_OVERALL, *_BY_LOOK), list(map(str, result))):
        shape = (-1, result.sizes["look"]) if "look" in result[name].dims else (-1,)
        columns[name] = result[name].to_numpy().reshape(shape).tolist()
    return [
        dict(zip(grids, truth, strict=True)) | {name: each[at] for name, each in columns.items()}
        for at, truth in enumerate(points)
    ]


def _by_look(records: list[dict[str, Any]], design: GroupSequential) -> list[Row]:
    return [
        record
        | {name: record[name][place] for name in _with_errors(_BY_LOOK, record)}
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
    names: tuple[str, ...] = ("margin", "contrast", "alternative", "type_one_error", "worst_truth")
    names += () if design.type_one_error_mcse is None else ("type_one_error_mcse",)
    return settings | {name: getattr(design, name) for name in names}


def _unused(design: GroupSequential) -> set[str]:
    """Return the columns of the rules that the design does not have."""
    absent = [name for name in ("success", "futility") if getattr(design, name) is None]
    return {name + end for name in absent for end in ("", " if")}


def _table(lines: list[list[str]], design: GroupSequential, labels: int = 1) -> str:
    kept = [at for at, name in enumerate(lines[0]) if name not in _unused(design)]
    return aligned_columns([[line[at] for at in kept] for line in lines], labels)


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
    overall[0] += ["coverage"] if "coverage" in records[0] else []
    for each in records:
        chances = each["success"], each["futility"], sum(each["stop_by_look"][:-1])
        figures = [*(f"{chance:.6f}" for chance in chances), f"{each['mean_n']:.2f}"]
        bias = "n/a" if np.isnan(each["bias"]) else f"{each['bias']:z.6f}"
        coverage = [f"{each['coverage']:.6f}"] if "coverage" in each else []
        overall.append([*truth(each), *figures, bias, *coverage])
        if "success_mcse" in each:
            # An early end is the complement of an end at the last look.
            errors = [each[name] for name in _with_errors(_OVERALL, each) if name.endswith("_mcse")]
            errors.insert(2, each["stop_by_look_mcse"][-1])
            cells = [f"± {error:.{2 if at == 3 else 6}f}" for at, error in enumerate(errors)]
            overall.append([*("" for _ in truths), *cells])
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
    from ... import plots
    from ...plots.figures import new_figure, save_figure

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
