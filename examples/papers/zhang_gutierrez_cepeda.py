"""Zhang, Gutiérrez Rojas and Cepeda Cuervo (2010), with exact HPD intervals instead of draws."""

import sys
from collections.abc import Iterable

import pandas as pd
import xarray as xr
from report import Paper, Report, grid, numbered
from running import main

import bayesdiff as bd

PAIRS = [["wald", "wald-cc"], ["agresti-caffo", "newcombe"], ["hpd-uniform", "hpd-jeffreys"]]
METHODS = [method for pair in PAIRS for method in pair]
TICKS = [1, 3, 10, 30, 100, 500]


def only(methods: list[str], panels: dict[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    return {title: result.sel({"method": methods}) for title, result in panels.items()}


def example(report: Report) -> None:
    posterior = bd.posterior(bd.TwoSample(4, 10, 2, 6), (bd.Beta(3, 5), bd.Beta(2, 8)))
    counts = "x1=4;n1=10;x2=2;n2=6;prior1=Beta(3,5);prior2=Beta(2,8)"
    for name, interval in {
        "hpd": posterior.hpd(0.9),
        "equal-tailed": posterior.equal_tailed(0.9),
    }.items():
        report.example(counts, name, interval)
        report.find(f"The example's 90% {name}: {interval.lower:.4f} to {interval.upper:.4f}")
    report.find(
        f"Its mean is {posterior.mean():.4f}, its median {posterior.median():.4f} "
        f"and its mode {posterior.mode():.4f}."
    )


def against_p1(report: Report, sizes: Iterable[int] = (10, 50, 100)) -> None:
    """Figures 1 to 6."""
    # Steps of 0.01 alone would meet every tooth of the saw at one phase when n is 100.
    panels, p1 = {}, grid(0.01, 0.001, 0.99)
    for n in sizes:
        fine = bd.evaluate(bd.designs.ParallelArms(n, n), METHODS, p1=p1, p2=0.5, clip=False)
        panels[f"$n_1 = n_2$ = {n}"], result = fine, fine.sel(p1=p1[::10])
        length, variance = (result[name].to_pandas() for name in ("mean_length", "var_length"))
        summary = bd.summarize(result)[["mean_distance", "min_coverage", "mean_length"]].assign(
            sd_length=variance.mean(axis=1) ** 0.5,
            shortest_at=(length == length.min()).sum(axis=1),
            steadiest_at=(variance == variance.min()).sum(axis=1),
            longer_than_agresti_caffo_at=(length > length.loc["agresti-caffo"]).sum(axis=1),
        )
        report.find(f"n1 = n2 = {n} and p2 = 0.5, over p1 = 0.01(0.01)0.99:", summary)
    title = "95% intervals at $p_2$ = 0.5"
    for number, pair in enumerate(PAIRS, 1):
        report.figure(number, title, bd.plots.coverage, only(pair, panels))
    report.figure(4, title, bd.plots.length, panels)
    report.figure(5, title, bd.plots.length_variance, only(METHODS[:4], panels))
    report.figure(6, title, bd.plots.length_variance, only(METHODS[4:], panels))


def against_n1(report: Report, sizes: Iterable[int] = range(1, 501)) -> None:
    """Figures 7 to 18. One study serves them all, so that each interval is computed once."""
    by_p1 = {f"$p_1$ = {p}, $p_2$ = 0.5": (p, 0.5) for p in (0.01, 0.1, 0.3, 0.5)}
    # The paper gives only these differences. The proportions are placed evenly around 1/2.
    by_difference = {
        f"Difference {d}: $p_1$ = {(1 + d) / 2:g}, $p_2$ = {(1 - d) / 2:g}": (
            (1 + d) / 2,
            (1 - d) / 2,
        )
        for d in (0, 0.1, 0.5, 0.8)
    }
    truths = by_p1 | by_difference
    p1, p2 = zip(*truths.values(), strict=True)
    designs = [bd.designs.ParallelArms(n1, 30) for n1 in sizes]
    result = bd.evaluate(designs, METHODS, points={"p1": p1, "p2": p2}, clip=False)
    at = {title: result.isel(point=index) for index, title in enumerate(truths)}
    for first, plot, titles in (
        (7, bd.plots.coverage, by_p1),
        (10, bd.plots.length, by_p1),
        (13, bd.plots.length_variance, by_p1),
        (16, bd.plots.coverage, by_difference),
    ):
        for number, pair in enumerate(PAIRS, first):
            panels = only(pair, {title: at[title] for title in titles})
            report.figure(number, "95% intervals at $n_2$ = 30", plot, panels, columns=2)
            for ax in report.figures[str(number)].axes:
                # Nearly all that happens does so below n1 = 30.
                ax.set_xscale("log")
                ax.set_xticks(TICKS, map(str, TICKS))

    coverage = result["coverage"].isel(point=slice(len(by_p1), None))
    table = {
        "mean_distance": abs(coverage - 0.95).mean(["design", "point"]).to_series(),
        "min_coverage": coverage.min(["design", "point"]).to_series(),
        "mean_coverage_at_largest_n1": coverage.isel(design=-1).mean("point").to_series(),
    }
    report.find("Over every n1 and difference of Figures 16 to 18:", pd.DataFrame(table))


PAPER = Paper(
    "zhang_gutierrez_cepeda",
    "Zhang, Gutierrez & Cepeda 2010",
    numbered(18),
    [example, against_p1, against_n1],
)

if __name__ == "__main__":
    sys.exit(main([PAPER]))
