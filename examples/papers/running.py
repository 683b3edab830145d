"""Running the papers' scripts, writing their results and judging them."""

import argparse
import runpy
import sys
import time
import timeit
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from checking import KEY, ROOT, as_markdown, compare, printed_values
from report import Paper, Report
from threadpoolctl import threadpool_limits


def reproduce(paper: Paper, printed: pd.DataFrame, folder: Path) -> tuple[pd.DataFrame, list[str]]:
    """Write a paper's results, and return its values with a description of each fault."""
    report = Report()
    for step in paper.steps:
        step(report)
    table = compare(printed[printed["source"] == paper.source], report.values)
    wrong = table.loc[
        table["verdict"] != "ok", [*KEY, "published", "recomputed", "computed", "verdict"]
    ]
    faults = [wrong.to_string(index=False)] * (not wrong.empty)
    faults += [f"Figure {n} was not drawn" for n in paper.figures if n not in report.figures]
    if paper.review and not faults:
        paper.review(report, table)

    folder.mkdir(parents=True, exist_ok=True)
    for number, figure in report.figures.items():
        figure.savefig(folder / f"figure_{number}.png", dpi=110)
    for name, part in table.groupby("table"):
        path = folder / f"{name.lower().replace(' ', '_')}.md"
        path.write_text(f"# {paper.source}: {name}\n\n{as_markdown(part)}", encoding="utf-8")
    table.to_csv(folder / "printed_against_computed.csv", index=False)
    findings = "\n\n".join(report.findings) + "\n"
    (folder / "findings.txt").write_text(findings, encoding="utf-8")
    print(findings, flush=True)
    return table, faults


def _seconds_in_b() -> float:
    work = runpy.run_path(str(ROOT / "benchmarks" / "timing.py"))["sampled_hdi"]
    return float(np.median(timeit.repeat(work, timer=time.process_time, repeat=30, number=1)))


def _tally(table: pd.DataFrame) -> dict[str, str]:
    is_example, reproduces = table["table"] == "Examples", table["status"] == "reproduces"
    kinds = {
        "as printed": ~is_example & reproduces,
        "as recomputed": ~is_example & ~reproduces,
        "example limits": is_example,
    }
    ok = table["verdict"] == "ok"
    return {name: f"{(ok & kind).sum()}/{kind.sum()}" for name, kind in kinds.items()}


def main(papers: Sequence[Paper], *, everything: bool = False) -> int:
    """Reproduce the papers and return the exit status. `everything` expects all that are known."""
    parser = argparse.ArgumentParser(description="Recompute published tables and figures.")
    parser.add_argument("--output", type=Path, default=ROOT / "build" / "papers", metavar="FOLDER")
    folder, printed = parser.parse_args().output, printed_values()

    tables, summary, faults, started = [], {}, [], time.perf_counter()
    if everything:
        absent = set(printed["source"]) - {paper.source for paper in papers}
        faults += [f"{source}: no script was run" for source in sorted(absent)]
    with threadpool_limits(1):
        unit = _seconds_in_b()
        for paper in papers:
            print(f"== {paper.source}\n", flush=True)
            before = time.process_time()
            table, found = reproduce(paper, printed, folder / paper.name)
            cost = f"{(time.process_time() - before) / unit:,.0f}"
            summary[paper.name] = _tally(table) | {"figures": len(paper.figures), "B": cost}
            tables.append(table)
            faults += [f"{paper.source}:\n{fault}" for fault in found]
    if everything:
        whole = pd.concat(tables)
        whole.to_csv(folder / "printed_against_computed.csv", index=False)
        figures, cost = sum(len(p.figures) for p in papers), f"{time.process_time() / unit:,.0f}"
        summary["all, with start-up"] = _tally(whole) | {"figures": figures, "B": cost}

    print(pd.DataFrame(summary).T.to_string())
    elapsed = time.perf_counter() - started
    print(f"\nB = {1e3 * unit:.1f} ms of processor time; {elapsed:.0f} s elapsed. See {folder}")
    for fault in faults:
        print(f"FAILED {fault}", file=sys.stderr)
    return 1 if faults else 0
