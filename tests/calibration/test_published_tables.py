"""Printed tables, against the recomputed values and tolerances of published_tables.csv."""

import numpy as np
import pytest
import xarray as xr
from reference_data import rows
from scipy import special

import bayesdiff as bd

TABLES = rows("published_tables.csv")
PAIRED_METHODS = {
    # The paper clips this interval and no other.
    "transformation TT": lambda data, level: bd.interval(data, "transformation", level),
    "Newcombe": "newcombe",
    "May-Johnson": "may-johnson",
    "Wald": "wald",
}


def numbers(text):
    return {name: float(value) for name, value in (pair.split("=") for pair in text.split(";"))}


@pytest.mark.parametrize("table", ["Table 2.1", "Table 2.2"])
def test_xia_wald_coverage(table):
    chosen = [row for row in TABLES if (row["source"], row["table"]) == ("Xia 2002", table)]
    assert len(chosen) == 54
    for row in chosen:
        design = bd.designs.ParallelArms(**numbers(row["sample_sizes"]))
        settings = {"level": row["level"], "closed": "closed" in row["metric"]}
        found = bd.evaluate(
            design, "wald", **numbers(row["parameters"]), **settings
        ).coverage.item()
        assert found == pytest.approx(row["recomputed"], abs=1e-8), row
        if row["status"] == "reproduces":
            assert found == pytest.approx(row["published"], abs=row["tolerance"]), row


def paired_study(n, level):
    """The paper draws one p11 for each pair of margins. Here its range is integrated over."""
    grid, (shares, weights) = np.linspace(0.05, 0.95, 19), special.roots_sh_legendre(5)
    p1, p2, share = (axis.ravel() for axis in np.meshgrid(grid, grid, shares))
    least, most = np.maximum(0, p1 + p2 - 1), np.minimum(p1, p2)
    points = {"p1": p1, "p2": p2, "p11": least + share * (most - least)}
    design = bd.designs.MatchedPairs(n)
    result = bd.evaluate(design, PAIRED_METHODS, points=points, level=level, clip=False)
    return result, xr.DataArray(np.resize(weights, p1.size), dims="point")


@pytest.mark.parametrize("n", [10, 15, 30, 50, 100])
@pytest.mark.parametrize("table", ["Table 3", "Table 4"])
def test_zhou_and_qin_paired_tables(table, n):
    key = ("Zhou & Qin (paired)", table, f"n={n}", "reproduces")
    chosen = [r for r in TABLES if (r["source"], r["table"], r["sample_sizes"], r["status"]) == key]
    assert len(chosen) >= 10
    result, weights = paired_study(n, chosen[0]["level"])
    for row in chosen:
        name = "coverage" if "coverage" in row["metric"] else "mean_length"
        values = result[name].sel({"method": row["method"]}).weighted(weights)
        found = values.std() if row["metric"].startswith("SD") else values.mean()
        assert found.item() == pytest.approx(row["published"], abs=row["tolerance"]), row
