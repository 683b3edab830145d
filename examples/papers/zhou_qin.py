"""Zhou and Qin: a transformation interval for paired proportions."""

import sys
from collections.abc import Sequence
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr
from report import Paper, Report, grid, numbered
from running import main

import bayesdiff as bd

METHODS = {
    # The paper clips this interval and no other.
    "transformation": lambda data, level: bd.interval(data, "transformation", level),
    "newcombe": "newcombe",
    "may-johnson": "may-johnson",
    "wald": "wald",
}
TRUTHS = "p0,p1=0.05(0.05)0.95; p11 uniform on its range"
MARGINS = np.array(list(product(grid(0.05, 0.05, 0.95), repeat=2)))
#: The recomputed values for 50 and 100 pairs are uncertain in their eighth decimal.
PRECISION = 1e-7


def floored_may_johnson(data: bd.Paired, level: float) -> tuple[np.ndarray, np.ndarray]:
    """The interval as printed, with a floor of 0 where -1 is meant. It can leave no interval."""
    lower, upper = bd.interval(data, "may-johnson", level)
    return np.where(upper < 0, np.nan, np.maximum(lower, 0)), np.where(upper < 0, np.nan, upper)


def cut_by_floor(data: bd.Paired, level: float) -> tuple[np.ndarray, np.ndarray]:
    """The stretch that the floor takes from the printed lengths, which can even turn negative."""
    return np.minimum(bd.interval(data, "may-johnson", level).lower, 0), np.zeros(data.shape)


def midpoints(count: int) -> np.ndarray:
    return (np.arange(count) + 0.5) / count


def study(
    n: int,
    level: float,
    shares: np.ndarray,
    methods: object = METHODS,
    margins: np.ndarray = MARGINS,
) -> xr.Dataset:
    """Evaluate at each pair of margins, with P(both) at these shares of its possible range."""
    p1, p2 = np.hsplit(margins, 2)
    least, most = np.maximum(0, p1 + p2 - 1), np.minimum(p1, p2)
    p1, p2, p11 = map(np.ravel, np.broadcast_arrays(p1, p2, least + shares * (most - least)))
    points = {"p1": p1, "p2": p2, "p11": p11}
    return bd.evaluate(bd.designs.MatchedPairs(n), methods, points=points, level=level, clip=False)


def examples(report: Report) -> None:
    for counts in ((11, 2, 1, 1), (4, 3, 6, 3), (12, 1, 4, 4)):
        cells = dict(zip(("both", "first_only", "second_only", "neither"), counts, strict=True))
        interval = bd.interval(bd.Paired(**cells), "transformation", 0.9)
        report.example(";".join(f"{k}={v}" for k, v in cells.items()), "transformation", interval)
        report.find(f"{counts}, 90% transformation: {interval.lower:.3f} to {interval.upper:.3f}")


def tables(report: Report, sizes: Sequence[int] = (10, 15, 30, 50, 100)) -> None:
    """Tables 3 and 4. The paper draws one P(both) for each point; here it is averaged over."""
    half = MARGINS[MARGINS[:, 0] >= MARGINS[:, 1]]
    for (number, level), n in product(((3, 0.9), (4, 0.95)), sizes):
        # The rules behind the recomputed values.
        shares = midpoints(24 if n < 100 else 16)
        result = study(n, level, shares)
        mean, sd = result.mean("point"), result.std("point")
        # The printed may-johnson lengths are floored, and averaged over half of the margins.
        cut = study(n, level, shares, {"may-johnson": cut_by_floor}, half)["mean_length"].mean(
            "point"
        )
        slip = result["mean_length"].where(result["truth"] >= 0).mean("point") - cut
        record = partial(
            report.record, f"Table {number}", f"n={n}", TRUTHS, level=level, precision=PRECISION
        )
        record("mean coverage", mean["coverage"])
        record("SD of coverage", sd["coverage"])
        record("mean expected length", mean["mean_length"], slips=slip)
        record("SD of expected length", sd["mean_length"])
    coverage = study(10, 0.95, midpoints(24), floored_may_johnson)["coverage"].mean().item()
    report.find(f"With a floor of 0, 95% may-johnson covers {coverage:.3f} on average at n = 10.")


def box_plots(report: Report) -> None:
    """Figures 1 to 4, with one random P(both) for each pair of margins."""
    shares = np.random.default_rng(0).random((len(MARGINS), 1))
    for number, level in ((1, 0.9), (2, 0.95)):
        panels = {f"{n} pairs": study(n, level, shares) for n in (10, 15, 30, 50)}
        draw = partial(report.figure, plot=bd.plots.coverage_boxes, panels=panels, columns=2)
        draw(number, f"Coverage of {level:.0%} intervals")
        draw(number + 2, f"Expected length of {level:.0%} intervals", variable="mean_length")


def review(report: Report, table: pd.DataFrame) -> None:
    for metric in ("mean coverage", "mean expected length"):
        chosen = table[(table["table"] == "Table 4") & (table["metric"] == metric)]
        values = ["published", "computed"]
        wide = chosen.pivot_table(values, "sample_sizes", "method", sort=False)
        report.find(f"Table 4, {metric} at 95%:", wide.T)


PAPER = Paper("zhou_qin", "Zhou & Qin (paired)", numbered(4), [examples, tables, box_plots], review)

if __name__ == "__main__":
    sys.exit(main([PAPER]))
