"""Zhou, Tsao and Qin (2003): Edgeworth and transformation intervals for independent samples."""

import sys
from functools import partial
from itertools import product

import pandas as pd
import xarray as xr
from report import Paper, Report, grid, numbered, sampling_precision, uniform_points
from running import main
from scipy.special import roots_sh_legendre

import bayesdiff as bd

METHODS = ["edgeworth", "transformation", "newcombe", "agresti-caffo", "wald"]
LEVELS = (0.9, 0.95, 0.99)
SIZES = [(15, 15), (30, 30), (30, 15)]
LINES = {
    "p1=0.05(0.02)0.95;p2=p1": (grid(0.05, 0.02, 0.95), 0),
    "p1=0.50(0.01)0.95;p2=p1-0.4": (grid(0.5, 0.01, 0.95), 0.4),
    "p1=0.850(0.002)0.950;p2=p1-0.8": (grid(0.85, 0.002, 0.95), 0.8),
}

evaluate = partial(bd.evaluate, closed=False, clip=False)


def examples(report: Report) -> None:
    hospitals, twins, vaccine = (18, 35, 27, 41), (2, 10, 1, 36), (17, 18, 11, 18)
    printed = [
        *product([hospitals, twins], METHODS, [0.95]),
        # The paper labels these three 95%.
        *product([vaccine], ["edgeworth", "transformation", "wald"], [0.9]),
        (vaccine, "santner-snell", 0.95),
    ]
    for counts, method, level in printed:
        interval = bd.interval(bd.TwoSample(*counts), method, level)
        report.example("x1={};n1={};x2={};n2={}".format(*counts), method, interval)

    at_95 = bd.compare(bd.TwoSample(*vaccine), [*METHODS, "santner-snell"])
    report.find("The vaccine trial, 17/18 against 11/18, at 95%:", at_95)
    forward = bd.interval(bd.TwoSample(*twins), "edgeworth")
    swapped = bd.interval(bd.TwoSample(*twins[2:], *twins[:2]), "edgeworth")
    report.find(
        f"edgeworth for 2/10 against 1/36: {forward.lower:.3f} to {forward.upper:.3f}; with the "
        f"groups swapped and the sign changed, {-swapped.upper:.3f} to {-swapped.lower:.3f}."
    )


def coverage_along_lines(report: Report) -> None:
    """Tables 1 to 3 and Figures 1 to 3."""
    for number, level in enumerate(LEVELS, 1):
        panels = {}
        for (n1, n2), (line, (p1, difference)) in product(SIZES, LINES.items()):
            design, points = bd.designs.ParallelArms(n1, n2), {"p1": p1, "p2": p1 - difference}
            result = evaluate(design, METHODS, points=points, level=level)
            panels[f"$n$ = {n1}, {n2}; difference {difference}"] = result
            percent = 100 * result["coverage"].mean("point")
            # The paper counts Wald's intervals of no width at 0 as -1, instead of 0 or 1.
            closed = bd.evaluate(design, "wald", points=points, level=level)["coverage"]
            slip = 2 * percent - 100 * closed.mean("point") if difference == 0 else None
            setting = f"Table {number}", f"n1={n1};n2={n2}", line, "mean coverage (percent)"
            report.record(*setting, percent, level=level, slips=slip)
        report.figure(number, f"Coverage of {level:.0%} intervals", bd.plots.coverage, panels)


def mean_length(n1: int, n2: int, level: float) -> xr.DataArray:
    """Average over the unit square. Expected length is a polynomial, so the rule is exact."""
    nodes, weights = roots_sh_legendre(max(n1, n2) // 2 + 1)
    result = evaluate(bd.designs.ParallelArms(n1, n2), METHODS, p1=nodes, p2=nodes, level=level)
    both = xr.DataArray(weights, dims="p1") * xr.DataArray(weights, dims="p2")
    return result["mean_length"].weighted(both).mean(["p1", "p2"])


def lengths(report: Report) -> None:
    """Table 4."""
    square = "p1,p2 uniform on the unit square (exact integral)"
    for (n1, n2), level in product(SIZES, LEVELS):
        setting = "Table 4", f"n1={n1};n2={n2}", square, "mean expected length"
        report.record(*setting, mean_length(n1, n2, level), level=level)


def unit_square(report: Report) -> None:
    """Table 5."""
    (points,), shares = uniform_points(1, 32_768), {}
    for n1, n2 in [*SIZES, (60, 60), (60, 30)]:
        design = bd.designs.ParallelArms(n1, n2)
        setting = "Table 5", f"n1={n1};n2={n2}", "p1,p2 uniform on the unit square"
        record = partial(report.record, *setting, level=0.9)
        coverage = evaluate(design, METHODS, points=points, level=0.9)["coverage"]
        means = {method: bd.mean_coverage(design, method, level=0.9) for method in METHODS}
        low = coverage < 0.88
        record("mean coverage", means, precision=sampling_precision(coverage))
        record("mean expected length", mean_length(n1, n2, 0.9))
        record("share with coverage < 0.88", low.mean("point"), precision=sampling_precision(low))
        shares[f"{n1}, {n2}"] = low.mean("point").to_series()
    report.find("Share of the square where 90% intervals cover below 0.88:", pd.DataFrame(shares))


def surfaces(report: Report) -> None:
    """Figures 4 and 5."""
    p = grid(0, 0.02, 1)
    for number, n in ((4, 15), (5, 30)):
        result = evaluate(bd.designs.ParallelArms(n, n), METHODS[:4], p1=p, p2=p, level=0.9)
        panels = {method: result.sel({"method": method}) for method in METHODS[:4]}
        title = f"Coverage of 90% intervals, $n$ = {n}, {n}"
        report.figure(number, title, bd.plots.coverage_surface, panels, columns=2)


PAPER = Paper(
    "zhou_tsao_qin",
    "Zhou, Tsao & Qin 2003",
    numbered(5),
    [examples, coverage_along_lines, lengths, unit_square, surfaces],
)

if __name__ == "__main__":
    sys.exit(main([PAPER]))
