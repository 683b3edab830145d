"""Printed against computed: every printed value must meet exactly one computed value."""

from pathlib import Path

import pandas as pd
from report import Value

ROOT = Path(__file__).resolve().parents[2]
KEY = ["table", "method", "level", "sample_sizes", "parameters", "metric"]
METHOD_NAMES = {
    "Agresti-Caffo": "agresti-caffo",
    "Agresti-Coull (add 4)": "plus-four",
    "approximate Bayes": "approximate-bayes",
    "approximate Bayes Beta(2,2)": "approximate-bayes",
    "Clopper-Pearson": "clopper-pearson",
    "Edgeworth EE": "edgeworth",
    "exact Bayes, equal-tailed": "equal-tailed",
    "exact Bayes, HPD": "hpd",
    "May-Johnson": "may-johnson",
    "Newcombe": "newcombe",
    "profile likelihood": "profile-likelihood",
    "Santner-Snell": "santner-snell",
    "smoothing formula": "smoothed",
    "transformation TT": "transformation",
    "Wald": "wald",
    "Wald with continuity correction": "wald-cc",
}


def _read(name: str) -> pd.DataFrame:
    table = pd.read_csv(ROOT / "tests" / "reference" / name, dtype={"published": str})
    return table.assign(method=[METHOD_NAMES[method] for method in table["method"]])


def _limits(side: str) -> pd.DataFrame:
    """Return one limit of each worked example, to be met within the rounding of its last digit."""
    examples = _read("published_intervals.csv")
    published = examples[f"published_{side}"].astype(str)
    return examples[["source", "method", "level", "status", "note"]].assign(
        table="Examples",
        sample_sizes="",
        parameters=examples["counts"],
        metric=f"{side} limit",
        published=published,
        recomputed=examples[f"recomputed_{side}"],
        tolerance=[0.5 * 10.0 ** -len(text.partition(".")[2]) for text in published],
    )


def printed_values() -> pd.DataFrame:
    """Return the values of all five papers: those of the tables, then the examples' limits."""
    limits = pd.concat([_limits("lower"), _limits("upper")]).sort_index(kind="stable")
    values = pd.concat([_read("published_tables.csv"), limits], ignore_index=True)
    return values.astype({"published": float})


def compare(printed: pd.DataFrame, values: list[Value]) -> pd.DataFrame:
    """Return the two side by side, with a ``verdict`` that is "ok" or says what is wrong."""
    computed = pd.DataFrame(values, columns=Value._fields).astype({"level": float})
    table = printed.reset_index(names="order").merge(computed, "outer", KEY, indicator="found")
    table = table.sort_values("order", ignore_index=True)

    def near(ours: str, theirs: str, limit: str) -> pd.Series:
        # Written so that NaN is never near.
        return (table[ours] - table[theirs]).abs() <= table[limit]

    reproduces, slipped = table["status"] == "reproduces", "recomputed_with_authors_slip"
    faults = [
        (table["found"] == "left_only", "not computed"),
        (table["found"] == "right_only", "not in the paper"),
        (table.duplicated(KEY, keep=False), "computed twice"),
        (reproduces & ~near("computed", "published", "tolerance"), "off the printed value"),
        (~near("computed", "recomputed", "precision"), "off the recomputed value"),
        (table[slipped].notna() & ~near("computed_with_slip", slipped, "precision"), "slip is off"),
    ]
    table["verdict"] = pd.Series("ok", table.index).case_when(faults)
    numbers = ["published", "computed", "tolerance", "recomputed", "precision"]
    return table[["source", *KEY, *numbers, "computed_with_slip", "status", "verdict", "note"]]


def as_markdown(table: pd.DataFrame) -> str:
    """Return one of a paper's tables, with a column for each method."""
    marks = table["status"].map({"misprint": " †", "not reproducible": " ‡"}).fillna("")
    cells = table["computed"].map("{:.5g}".format) + table["published"].map(" ({})".format) + marks
    settings, methods = [name for name in KEY[2:] if table[name].any()], table["method"].unique()
    lines = [[*settings, *methods], ["---"] * (len(settings) + len(methods))]
    for setting, line in table.assign(cell=cells).groupby(settings, sort=False):
        found = dict(zip(line["method"], line["cell"], strict=True))
        lines.append([*map(str, setting), *(found.get(method, "") for method in methods)])
    rows = ("| " + " | ".join(text.replace("|", r"\|") for text in line) + " |" for line in lines)
    legend = "Computed (printed). † marks a misprint, ‡ a value that cannot be reproduced."
    return "\n".join([legend, "", *rows, ""])
