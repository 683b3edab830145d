"""The simulated tables of docs/strata.md: ``python benchmarks/strata_coverage.py``."""

import numpy as np

import bayesdiff as bd
from bayesdiff.designs import StratifiedArms

METHODS = ["miettinen-nurminen", "scas", "mantel-haenszel", "newcombe", "hpd-jeffreys", "hpd"]
# Strata, the two arms of each, and p2 and p1 − p2 from the first stratum to the last.
TRIALS = [
    (4, 50, 50, (0.2, 0.5), (0.1, 0.1)),
    (4, 50, 50, (0.5, 0.2), (-0.3, 0.6)),
    (2, 10, 10, (0.05, 0.15), (0.2, 0.2)),
    (8, 100, 100, (0.001, 0.005), (0.005, 0.005)),
    (10, 40, 10, (0.01, 0.03), (0, 0)),
    (40, 3, 3, (0.2, 0.4), (0.2, 0.2)),
]


def _row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def _span(ends: tuple[float, float]) -> str:
    return " to ".join(f"{end:g}".replace("-", "−") for end in dict.fromkeys(ends))


def by_method() -> None:
    """Print each method's coverage in percent, and in brackets its worse side's misses."""
    _row("strata", "p2", "p1 − p2", *(f"`{name}`" for name in METHODS))
    _row(*["---"] * (3 + len(METHODS)))
    for strata, n1, n2, control, effect in TRIALS:
        p2 = np.linspace(*control, strata)
        p1 = p2 + np.linspace(*effect, strata)
        found = bd.evaluate(StratifiedArms([n1] * strata, n2), METHODS, p1=p1, p2=p2, rng=1)
        worse = np.maximum(found["miss_below"], found["miss_above"]).values
        pairs = zip(100 * found["coverage"].values, 100 * worse, strict=True)
        cells = (f"{coverage:.1f} ({miss:.1f})" for coverage, miss in pairs)
        _row(f"{strata} of {n1} v {n2}", _span(control), _span(effect), *cells)


def by_number_of_strata() -> None:
    """Print the credible intervals' coverage as 240 subjects an arm are cut into more strata."""
    counts = [1, 4, 8, 12, 24, 48, 80]
    found = [
        bd.evaluate(StratifiedArms([240 // k] * k, 240 // k), METHODS[-2:], p1=0.5, p2=0.3, rng=1)
        for k in counts
    ]
    _row("strata", *counts)
    _row(*["---"] * (1 + len(counts)))
    _row("subjects in each arm of a stratum", *(240 // k for k in counts))
    for position, prior in enumerate(["Jeffreys", "uniform"]):
        _row(prior, *(f"{100 * each['coverage'].values[position]:.1f}" for each in found))


if __name__ == "__main__":
    by_method()
    print()
    by_number_of_strata()
