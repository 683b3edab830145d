"""Ganji and Aghlmandi: approximate Bayes intervals for one proportion and for a difference."""

import sys
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr
from report import Paper, Report, grid, numbered
from running import main
from scipy.special import ndtr, ndtri

import bayesdiff as bd

ONE_SAMPLE = ["wald", "plus-four", "approximate-bayes", "clopper-pearson"]
TWO_SAMPLE = ["wald", "agresti-caffo", "approximate-bayes", "newcombe"]
P = grid(0.01, 0.01, 1)
LINES = {
    "p2=0.01(0.01)1;p1=p2+0": {"p1": P, "p2": P},
    "p2=0.01(0.01)0.8;p1=p2+0.2": {"p1": P[20:], "p2": P[:80]},
}

# The recomputed values take z = 1.96, which is a level of 95.0004%.
evaluate = partial(bd.evaluate, level=2 * ndtr(1.96) - 1, clip=False)


def slipped_newcombe(data: bd.TwoSample, level: float) -> tuple[np.ndarray, np.ndarray]:
    """Newcombe's interval as the tables have it: z/4 under Wilson's root, where z²/4 belongs."""
    z = ndtri((1 + level) / 2)

    def variances_at_limits(x: np.ndarray, n: np.ndarray) -> list[np.ndarray]:
        centre, half = x + z**2 / 2, z * np.sqrt(x * (n - x) / n + z / 4)
        limits = (centre - half) / (n + z**2), (centre + half) / (n + z**2)
        return [p * (1 - p) / n for p in limits]

    low1, high1 = variances_at_limits(data.x1, data.n1)
    low2, high2 = variances_at_limits(data.x2, data.n2)
    difference = data.x1 / data.n1 - data.x2 / data.n2
    return difference - z * np.sqrt(low1 + high2), difference + z * np.sqrt(high1 + low2)


def one_sample_tables(report: Report) -> None:
    """Tables 1 and 2."""
    for n in (5, 15, 30, 40, 50):
        design = bd.designs.SingleArm(n)
        mean = evaluate(design, ONE_SAMPLE, p=P).mean("p")
        report.record("Table 1", f"n={n}", "p=0.01(0.01)1", "mean coverage", mean["coverage"])
        record = partial(report.record, "Table 2", f"n={n}", metric="mean expected length")
        record("p=0.01(0.01)1", by_method=mean["mean_length"].sel({"method": ONE_SAMPLE[:3]}))
        from_zero = evaluate(design, "clopper-pearson", p=grid(0, 0.01, 1))
        record("p=0(0.01)1", by_method=from_zero["mean_length"].mean("p"))


def two_sample_tables(report: Report) -> None:
    """Tables 3 and 4."""
    slipped = {name: name for name in TWO_SAMPLE} | {"newcombe": slipped_newcombe}
    fixed = {f"p1=0.01(0.01)1;p2={p}": {"p1": P, "p2": np.full_like(P, p)} for p in (0.5, 0.2)}
    for table, metric, variable, unequal in (
        ("Table 3", "mean coverage", "coverage", (15, 40)),
        ("Table 4", "mean expected length", "mean_length", (40, 15)),
    ):
        for sizes, (line, points) in (
            *product([(5, 5), (50, 50), (40, 30), (10, 15)], LINES.items()),
            *product([unequal], fixed.items()),
        ):
            # One line of the paper was computed at other sizes than it states.
            is_mislabelled = (table, sizes) == ("Table 3", (10, 15)) and line.endswith("+0")
            right, slips = (
                evaluate(bd.designs.ParallelArms(*n), methods, points=points)[variable].mean(
                    "point"
                )
                for n, methods in (
                    (sizes, TWO_SAMPLE),
                    ((15, 20) if is_mislabelled else sizes, slipped),
                )
            )
            report.record(table, "n1={};n2={}".format(*sizes), line, metric, right, slips=slips)


def figures(report: Report) -> None:
    p = grid(0.01, 0.01, 0.99)

    def one(n: int) -> xr.Dataset:
        return evaluate(bd.designs.SingleArm(n), ONE_SAMPLE, p=p, level=0.95)

    def two(n1: int, n2: int, p2: np.ndarray) -> xr.Dataset:
        design = bd.designs.ParallelArms(n1, n2)
        return evaluate(design, TWO_SAMPLE, points={"p1": p, "p2": p2}, level=0.95)

    coverage, length, half = bd.plots.coverage, bd.plots.length, np.full_like(p, 0.5)
    report.figure(1, "One proportion, $n$ = 5", coverage, one(5))
    report.figure(2, "One proportion, $n$ = 50", coverage, one(50))
    report.figure(3, "One proportion, $n$ = 15", length, one(15))
    report.figure(4, "$p_2 = p_1$, $n$ = 20, 20", coverage, two(20, 20, p))
    report.figure(5, "$p_2$ = 0.5, $n$ = 20, 20", coverage, two(20, 20, half), x="truth")
    report.figure(6, "$p_2 = p_1$, $n$ = 30, 10", length, two(30, 10, p))


def review(report: Report, table: pd.DataFrame) -> None:
    lengths = table[table["table"] == "Table 4"]
    for column in ("published", "computed"):
        wide = lengths.pivot_table(column, ["sample_sizes", "parameters"], "method", sort=False)
        shorter = wide.gt(wide["newcombe"], axis=0).sum().drop("newcombe").to_dict()
        report.find(
            f"Table 4, {column}: newcombe's first length is {wide['newcombe'].iloc[0]:.3f}. "
            f"Lines of {len(wide)} in which it is shorter than each other method: {shorter}"
        )


PAPER = Paper(
    "ganji_aghlmandi",
    "Ganji & Aghlmandi",
    numbered(6),
    [one_sample_tables, two_sample_tables, figures],
    review,
)

if __name__ == "__main__":
    sys.exit(main([PAPER]))
