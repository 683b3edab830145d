"""Rewrite the generated tables of methods.md: ``python docs/method_table.py``.

The page marks each as ``<!-- begin NAME -->`` ... ``<!-- end -->``.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

import bayesdiff as bd
from bayesdiff.data import kind_of
from bayesdiff.methods.registry import Definition, definitions

PAGE = Path(__file__).with_name("methods.md")
PACKAGES = ("statsmodels", "DescTools", "PropCIs")
GRID = np.arange(1, 100) / 100


def _markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    escaped = ([cell.replace("|", r"\|") for cell in line] for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in escaped)


def _described(method: Definition) -> str:
    notes = [method.formula]
    if method.defaults:
        notes.append("Options: " + ", ".join(f"`{option}`" for option in method.defaults))
    if method.undefined:
        notes.append(f"NaN if {method.undefined}")
    if method.one_sided_instead and not method.is_bayesian:
        notes.append(f"For a one-sided bound use `{method.one_sided_instead}`")
    if not method.nested and not method.is_bayesian:
        notes.append("Not always nested in the level")
    return ". ".join(note.rstrip(".") for note in notes)


def _formula(method: Definition) -> str:
    """Describe a method, unless its row for the difference says the same."""
    same = (
        each.contrast.name
        for each in definitions()
        if (each.name, each.data_type) == (method.name, method.data_type)
        and _described(each) == _described(method)
    )
    first = next(same)
    return _described(method) if first == method.contrast.name else f"as for the {first}"


def frequentist(kind: str, *contrasts: str) -> str:
    """Return the table of confidence intervals for one kind of data and some contrasts."""
    methods = [
        each
        for contrast in contrasts
        for each in definitions()
        if (kind_of(each.data_type), each.contrast.name) == (kind, contrast)
        and not each.is_bayesian
    ]
    packages = [name for name in PACKAGES if any(name in each.peers for each in methods)]
    extra = ["contrast"] if len(contrasts) > 1 else []
    rows = (
        [
            f"`{each.name}`",
            *(each.contrast.name for _ in extra),
            _formula(each),
            each.reference,
        ]
        + [f"`{each.peers[name]}`" if name in each.peers else "" for name in packages]
        for each in methods
    )
    return _markdown(["method", *extra, "formula", "reference", *packages], rows)


def credible() -> str:
    """Return the table of credible intervals, one row for each name with its variants."""
    by_stem: dict[str, list[Definition]] = {}
    for each in sorted(definitions(), key=lambda each: each.name):
        if each.is_bayesian:
            stem = re.sub("-(uniform|jeffreys|equal-tailed)$", "", each.name)
            by_stem.setdefault(stem, []).append(each)
    rows = (
        [
            ", ".join(dict.fromkeys(f"`{each.name}`" for each in methods)),
            _described(methods[0]),
            "; ".join(dict.fromkeys(each.reference for each in methods)),
        ]
        for methods in by_stem.values()
    )
    return _markdown(["method", "definition", "reference"], rows)


def _truths(design: bd.designs.Design) -> dict[str, object]:
    if design.data_type is bd.OneSample:
        return {"p": GRID}
    if design.data_type is bd.TwoSample:
        return {"p1": GRID, "p2": GRID}
    p1, p2 = (each.ravel() for each in np.meshgrid(GRID[4::5], GRID[4::5]))
    return {"points": {"p1": p1, "p2": p2, "p11": (p1 * p2 + np.minimum(p1, p2)) / 2}}


def calibration(*studies: tuple[bd.designs.Design, str], contrast: str = "difference") -> str:
    """Return exact figures at 95% for each design and its methods, named with spaces between."""
    rows = []
    for design, names in studies:
        result = bd.evaluate(design, names.split(), contrast=contrast, **_truths(design))
        for name in names.split():
            one = result.sel({"method": name})
            coverage, imbalance = one["coverage"], abs(one["miss_below"] - one["miss_above"])
            figures = (
                *(coverage.mean(), coverage.min(), abs(coverage - 0.95).mean()),
                *(imbalance.mean(), one["mean_length"].mean()),
            )
            sizes = [int(result[size]) for size in ("n1", "n2") if size in result.coords]
            unit = " pairs" if design.data_type is bd.Paired else ""
            label = " v ".join(map(str, sizes or [design.n])) + unit
            rows.append([label, f"`{name}`", *(f"{float(each):.4f}" for each in figures)])
    header = ["sizes", "method", "mean coverage", "lowest", "distance", "imbalance", "length"]
    # The interval for a ratio can be unbounded, so its mean length is infinite.
    shown = slice(None if contrast == "difference" else -1)
    return _markdown(header[shown], [row[shown] for row in rows])


_ARMS, _PAIRS = bd.designs.ParallelArms, bd.designs.MatchedPairs
_EDGEWORTH = "edgeworth edgeworth-corrected transformation transformation-corrected"

TABLES: dict[str, Callable[[], str]] = {
    "credible": credible,
    "one-sample": partial(frequentist, "one-sample", "proportion"),
    "difference": partial(frequentist, "two-sample", "difference"),
    "ratios": partial(frequentist, "two-sample", "ratio", "odds-ratio"),
    "paired": partial(frequentist, "paired", "difference", "ratio", "odds-ratio"),
    "stratified": partial(frequentist, "stratified", "difference", "ratio", "odds-ratio"),
    "choice": partial(
        calibration,
        (
            _ARMS(20, 20),
            "hpd-uniform hpd-jeffreys wald agresti-caffo newcombe miettinen-nurminen scas "
            "agresti-min wang chan-zhang melded santner-snell",
        ),
        (_PAIRS(20), "hpd-uniform wald bonett-price newcombe tango scas melded"),
        (bd.designs.SingleArm(20), "hpd-uniform wald wilson jeffreys mid-p blaker clopper-pearson"),
    ),
    "choice-ratio": partial(
        calibration,
        (_ARMS(20, 20), "equal-tailed-jeffreys koopman miettinen-nurminen scas melded"),
        (_PAIRS(20), "equal-tailed-jeffreys bonett-price tang"),
        contrast="ratio",
    ),
    "correction": partial(
        calibration,
        (_ARMS(15, 15), _EDGEWORTH),
        (_ARMS(30, 15), _EDGEWORTH),
        (_ARMS(100, 100), _EDGEWORTH),
        (_PAIRS(15), "transformation transformation-corrected"),
        (_PAIRS(50), "transformation transformation-corrected"),
    ),
}


def refreshed(page: str) -> str:
    """Return the page with every generated table made afresh."""
    return re.sub(
        r"<!-- begin (\S+) -->.*?<!-- end -->",
        lambda found: f"<!-- begin {found[1]} -->\n\n{TABLES[found[1]]()}\n<!-- end -->",
        page,
        flags=re.DOTALL,
    )


if __name__ == "__main__":
    PAGE.write_text(refreshed(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
