"""Xia (2002): the Wald interval and its rivals, under fixed and adaptive designs."""

import sys
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr
from report import Paper, Report, grid, numbered, sampling_precision, uniform_points
from running import main
from scipy.optimize import brentq

import bayesdiff as bd
from bayesdiff.designs import ParallelArms, PlayTheWinner

FOUR = ["wald", "wald-cc", "approximate-bayes", "agresti-caffo"]
FIVE = [*FOUR, "profile-likelihood"]
CLOSED = "coverage (closed interval)"

evaluate = partial(bd.evaluate, closed=False, clip=False)


def setting(n1: int, n2: int, p1: float, p2: float) -> tuple[str, str]:
    return f"n1={n1};n2={n2}", f"p1={p1};p2={p2}"


def by_size(
    sizes: Iterable[int], p1: float, p2: float, methods: object = "wald", ratio: int = 1
) -> xr.Dataset:
    return evaluate([ParallelArms(n, ratio * n) for n in sizes], methods, p1=p1, p2=p2)


def pooled(designs: Sequence[bd.designs.Design], methods: list[str], size: int) -> xr.Dataset:
    """Evaluate each design at its own `size` points of the unit square, and pool the points."""
    results = [
        evaluate(design, methods, points=points).reset_coords(drop=True)
        for design, points in zip(designs, uniform_points(len(designs), size), strict=True)
    ]
    return xr.concat(results, "point")


def wald_tables(report: Report) -> None:
    """Tables 2.1 and 2.2. The lines labelled (0.9, 0.8) are those of closed intervals at 0.9."""
    truths = [(0.9, 0.5), (0.9, 0.1), (0.8, 0.3), (0.6, 0.4), (0.9, 0.9), (0.5, 0.5)]
    for table, level in (("Table 2.1", 0.95), ("Table 2.2", 0.99)):
        for (p1, p2), n1, n2 in product(truths, (10, 30, 100), (10, 30, 100)):
            closed = p1 == p2 == 0.9
            result = evaluate(
                ParallelArms(n1, n2), "wald", p1=p1, p2=p2, level=level, closed=closed
            )
            metric = CLOSED if closed else "coverage"
            report.record(table, *setting(n1, n2, p1, p2), metric, result["coverage"], level=level)


def wald_text(report: Report) -> None:
    """The numbers in the text of chapter 2."""

    def record(sizes: str, truth: str, metric: str, value: object) -> None:
        report.record("text", sizes, truth, metric, {"wald": value})

    def chance(event: Callable[[bd.TwoSample], np.ndarray], n: int, p: float) -> float:
        # The coverage of an interval that holds the truth just when the event occurs.
        def method(data: bd.TwoSample, level: float) -> tuple[np.ndarray, np.ndarray]:
            return np.where(event(data), -1, 1), np.ones(data.shape)

        return evaluate(ParallelArms(n, n), method, p1=p, p2=p)["coverage"].item()

    cases = [(n, n, 0.9, 0.1) for n in (14, 15, 53, 54, 67, 100)]
    for n1, n2, p1, p2 in [*cases, (10, 10, 0.9, 0.9), (10, 100, 0.9, 0.9)]:
        result = evaluate(ParallelArms(n1, n2), "wald", p1=p1, p2=p2)
        record(*setting(n1, n2, p1, p2), "coverage", result["coverage"].item())

    small = by_size(range(6, 101), 0.9, 0.1)["coverage"]
    for rule, holds in (
        (">= 0.95", small >= 0.95),
        ("< 0.93", small < 0.93),
        ("< 0.92", small < 0.92),
    ):
        record("n1=n2=6..100", "p1=0.9;p2=0.1", f"count with coverage {rule}", holds.sum())
    large = by_size(range(200, 421), 0.9, 0.1)["coverage"]
    last = large["n1"].where(large < 0.94).max()
    record("n1=n2=200..420", "p1=0.9;p2=0.1", "last n with coverage < 0.94", last)
    for p in (0.5, 0.9):
        coverage = by_size(range(20, 101), p, p)["coverage"]
        record("n1=n2=20..100", f"p1={p};p2={p}", "min coverage", coverage.min())
        record("n1=n2=20..100", f"p1={p};p2={p}", "max coverage", coverage.max())

    for n, p in ((20, 0.95), (10, 0.9)):
        has_width = chance(lambda data: bd.interval(data, "wald").length > 0, n, p)
        record(*setting(n, n, p, p), "upper bound on coverage", has_width)
    all_succeed = chance(lambda data: data.x1 + data.x2 == 20, 10, 0.9)
    record(*setting(10, 10, 0.9, 0.9), "P(x1=x2=10)", all_succeed)

    # The sign of the smoothed coverage less the level is that of r2, whatever the common size.
    p = grid(0.0005, 0.0005, 0.5)
    reaches = bd.theory.wald_coverage(1000, 1000, p[:, None], p) >= 0.95
    claim = "n1=n2", "p1,p2 grid step 0.0005", "r2 >= 0 needs both proportions below"
    report.record("text", *claim, {"smoothed": p[reaches.any(axis=0)].max()})


def wald_figures(report: Report) -> None:
    """Figures 2.1 to 2.6."""

    def with_smoothed(sizes: range, p1: float, p2: float, ratio: int = 1) -> xr.Dataset:
        exact = by_size(sizes, p1, p2, ratio=ratio)[["coverage"]]
        smooth = bd.theory.wald_coverage(exact["n1"].values, exact["n2"].values, p1, p2)
        both = exact.reindex({"method": ["wald", "smoothed"]})
        both["coverage"][1] = smooth
        return both

    draw, sizes = partial(report.figure, plot=bd.plots.coverage), range(20, 101)
    draw(2.1, "$p$ = 0.9, 0.1; $n_2 = n_1$", panels=by_size(range(6, 101), 0.9, 0.1))
    draw(2.2, "$n_2 = n_1$", panels={f"$p$ = {p}, {p}": by_size(sizes, p, p) for p in (0.5, 0.9)})
    p1 = grid(0.8, 0.001, 0.999)
    panels = {
        f"$n$ = 10, {n}": evaluate(ParallelArms(10, n), "wald", p1=p1, p2=0.9) for n in (10, 100)
    }
    draw(2.3, "$p_2$ = 0.9", panels=panels)
    draw(2.4, "$p$ = 0.9, 0.1; $n_2 = n_1$", panels=with_smoothed(sizes, 0.9, 0.1))
    draw(2.5, "$p$ = 0.8, 0.3; $n_2 = n_1$", panels=with_smoothed(sizes, 0.8, 0.3))
    panels = {
        "$p$ = 0.9, 0.8, as in the text": with_smoothed(sizes, 0.9, 0.8, ratio=2),
        "$p$ = 0.8, 0.3, as in the caption": with_smoothed(sizes, 0.8, 0.3, ratio=2),
    }
    draw(2.6, "$n_2 = 2 n_1$", panels=panels)


def rivals_table(report: Report) -> None:
    """Table 3.1, and two numbers in the text of chapter 3."""
    truths = [(0.9, 0.1), (0.9, 0.8), (0.8, 0.3), (0.8, 0.7), (0.6, 0.4), (0.6, 0.5), (0.5, 0.5)]
    points = dict(zip(("p1", "p2"), np.transpose(truths), strict=True))
    for n1, n2 in ((10, 10), (15, 15), (20, 20), (50, 50), (20, 10), (10, 20)):
        result = evaluate(ParallelArms(n1, n2), FIVE, points=points)
        for index, (p1, p2) in enumerate(truths):
            record = partial(report.record, "Table 3.1", *setting(n1, n2, p1, p2))
            coverage = result["coverage"].isel(point=index)
            if (n1, n2, p1, p2) == (10, 10, 0.9, 0.8):
                # Here a limit often equals the truth, and the paper counts that as covering.
                record(
                    CLOSED, bd.evaluate(ParallelArms(n1, n2), "wald-cc", p1=p1, p2=p2)["coverage"]
                )
                coverage = coverage.drop_sel({"method": "wald-cc"})
            record("coverage", coverage)
            record("expected length", result["mean_length"].isel(point=index))

    dip, printed = (
        evaluate(ParallelArms(12, n2), "wald-cc", p1=0.9, p2=0.1)["coverage"] for n2 in (24, 21)
    )
    report.find(
        f"wald-cc dips to {dip.item():.3f} at n2 = 24; the text's 21 gives {printed.item():.3f}."
    )
    report.record("text", *setting(12, 24, 0.9, 0.1), "coverage", dip)

    def excess(p: float) -> float:
        length = partial(bd.theory.expected_length, n1=20, n2=20, p1=p, p2=p)
        return length("approximate-bayes") - length("wald")

    claim = "any", "7pq >= 1", "lower end of range where shorter than Wald"
    report.record("text", *claim, {"approximate-bayes": brentq(excess, 0.01, 0.5)})


def rivals_anywhere(report: Report) -> None:
    """Figure 3.1 and its numbers, over all sizes from 10 to 50."""
    sizes = np.arange(10, 51)
    result = pooled([ParallelArms(*n) for n in product(sizes, sizes)], FOUR, 32)
    title = "Uniform proportions, sizes from 10 to 50 (outliers not drawn)"
    report.figure(3.1, title, bd.plots.coverage_boxes, result, outliers=False)
    record = partial(report.record, "Figure 3.1 text", "n1,n2 uniform on 10..50", "p1,p2 uniform")
    coverage = result["coverage"]
    columns = ["mean_coverage", "mean_distance", "min_coverage", "mean_length"]
    report.find("Figure 3.1:", bd.summarize(result)[columns])
    for metric, values in (
        ("mean |coverage-0.95|", abs(coverage - 0.95)),
        ("share with coverage > 0.96", coverage.sel({"method": ["wald-cc"]}) > 0.96),
    ):
        record(metric, values.mean("point"), precision=sampling_precision(values))
    # The infimum is 0. Near the four corners coverage is about n1 p1 + n2 p2, so the least of N
    # points has a Rayleigh law. The precision is three SDs of the gap between two such minima.
    rate = 2 * result.sizes["point"] * np.mean(1 / sizes) ** 2
    spread = 3 * np.sqrt(2 * (1 - np.pi / 4) / rate)
    record(
        "sample minimum of coverage",
        coverage.sel({"method": ["wald"]}).min("point"),
        precision=spread,
    )


def rivals_figures(report: Report) -> None:
    """Figures 3.2 to 3.8."""
    draw, twenty = partial(report.figure, plot=bd.plots.coverage), ParallelArms(20, 20)
    p, sizes = grid(0.01, 0.01, 0.99), range(10, 101)
    result = evaluate(twenty, FOUR, p1=p, p2=0.5)
    line = "n1=20;n2=20", "p1=0.01(0.01)0.99;p2=0.5", "mean coverage"
    report.record("Figure 3.2 text", *line, result["coverage"].mean("p1"))
    draw(3.2, "$p_2$ = 0.5; $n$ = 20, 20", panels=result)
    draw(3.3, "$p_2 = p_1$; $n$ = 20, 20", panels=evaluate(twenty, FOUR, points={"p1": p, "p2": p}))
    draw(3.4, "$p$ = 0.7, 0.5; $n_2 = 2 n_1$", panels=by_size(sizes, 0.7, 0.5, FOUR, ratio=2))
    panels = {
        "$p$ = 0.9, 0.1, as in the text": by_size(sizes, 0.9, 0.1, FOUR, ratio=2),
        "$p$ = 0.9, 0.8, as in the caption": by_size(sizes, 0.9, 0.8, FOUR, ratio=2),
    }
    draw(3.5, "$n_2 = 2 n_1$", panels=panels)
    for number, n1, n2, p2 in ((3.6, 25, 25, 0.5), (3.7, 10, 20, 0.1)):
        exact = evaluate(ParallelArms(n1, n2), FOUR, p1=p, p2=p2)[["mean_length"]]
        lengths = [bd.theory.expected_length(method, n1, n2, p, p2) for method in FOUR]
        approximate = exact.copy(data={"mean_length": np.array(lengths)})
        panels = {"Approximate, as in the paper": approximate, "Exact": exact}
        report.figure(number, f"$p_2$ = {p2}; $n$ = {n1}, {n2}", bd.plots.length, panels)
        errors = abs(approximate - exact)["mean_length"].max("p1").to_series().round(4).to_dict()
        report.find(f"Figure {number}, largest error of the approximate length: {errors}")
    shifted = evaluate(twenty, FIVE, points={"p1": p[20:], "p2": p[:-20]})
    draw(3.8, "$p_2 = p_1 - 0.2$; $n$ = 20, 20", panels=shifted)


def given_interval(result: xr.Dataset) -> xr.Dataset:
    """Leave out the trials in which a method has no interval because an arm stays empty."""
    return result.assign(coverage=result["coverage"] / (1 - result["undefined"]))


def draw_pair(report: Report, first: int, title: str, result: xr.Dataset) -> None:
    for number, plot in enumerate((bd.plots.coverage, bd.plots.length), first):
        report.figure(f"4.{number}", f"Play the winner, {title}", plot, given_interval(result))


def play_the_winner(report: Report) -> None:
    """Figures 4.1 to 4.8."""
    designs = [PlayTheWinner(n) for n in range(10, 101)]
    result = given_interval(pooled(designs, FIVE, 128))
    title = "Play the winner, $n$ from 10 to 100 (outliers not drawn)"
    for number, variable in ((4.1, "coverage"), (4.2, "mean_length")):
        report.figure(
            number, title, bd.plots.coverage_boxes, result, variable=variable, outliers=False
        )
    columns = ["mean_coverage", "coverage_q50", "mean_distance", "mean_length"]
    report.find("Figures 4.1 and 4.2:", bd.summarize(result)[columns])

    record = partial(report.record, "Figure 4.1 text", "n uniform on 10..100", "pA,pB uniform")
    wald = result["coverage"].sel({"method": ["wald"]})
    record("mean coverage", wald.mean("point"), precision=sampling_precision(wald))
    three_errors = 0.5 + np.array([-1.5, 1.5]) / np.sqrt(wald.size)
    record(
        "median coverage",
        wald.median("point"),
        precision=np.ptp(np.quantile(wald, three_errors)) / 2,
    )

    three = ["wald", "agresti-caffo", "profile-likelihood"]
    for first, p1 in ((3, 0.5), (5, 0.9)):
        curves = evaluate(PlayTheWinner(20), three, p1=p1, p2=grid(0.05, 0.05, 0.95))
        draw_pair(report, first, f"$p_1$ = {p1}, $n$ = 20", curves)
    draw_pair(report, 7, "$p$ = 0.7, 0.4", evaluate(designs, three, p1=0.7, p2=0.4))


def review(report: Report, table: pd.DataFrame) -> None:
    lengths = table[table["metric"] == "expected length"]
    profile = lengths[lengths["method"] == "profile-likelihood"]
    excess = (profile["published"] - profile["computed"]).mean()
    report.find(f"Table 3.1 prints profile-likelihood lengths {excess:.3f} too long on average.")
    for column in ("published", "computed"):
        wide = lengths.pivot_table(column, ["sample_sizes", "parameters"], "method")
        shorter = wide.gt(wide["profile-likelihood"], axis=0).sum()[FOUR].to_dict()
        report.find(f"Lines of {len(wide)} in which it is the shorter, {column}: {shorter}")


PAPER = Paper(
    "xia",
    "Xia 2002",
    [*numbered(6, "2."), *numbered(8, "3."), *numbered(8, "4.")],
    [
        wald_tables,
        wald_text,
        wald_figures,
        rivals_table,
        rivals_anywhere,
        rivals_figures,
        play_the_winner,
    ],
    review,
)

if __name__ == "__main__":
    sys.exit(main([PAPER]))
