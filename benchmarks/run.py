"""Print every speed target as a ratio to B, and the peers beside bayesdiff, all from one run.

Words on the command line pick the targets whose names hold them.
"""

import sys
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
from startup import startup_ratio
from targets_posterior import all_tables
from timing import Target, sampled_hdi, seconds

import bayesdiff as bd


def in_units(work: Callable[[], object]) -> float:
    """Time `work` between two timings of B, so that a machine's drifting speed cancels."""
    before, taken, after = seconds(sampled_hdi, 0.3), seconds(work), seconds(sampled_hdi, 0.3)
    return 2 * taken / (before + after)


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def report(name: str, found: float, limit: float, memory: str = "") -> None:
    print(
        f"{found:9.2f} {limit:>7g} {memory:>8}  {name}{'' if found <= limit else '  MISSED'}",
        flush=True,
    )


def print_targets(words: list[str]) -> None:
    targets: list[Target] = [
        target
        for path in sorted(Path(__file__).parent.glob("targets_*.py"))
        for target in import_module(path.stem).TARGETS
    ]
    print(f"{'B':>9} {'limit':>7} {'peak MB':>8}")
    for name, limit, work in targets:
        if all(word in name for word in words):
            report(name, in_units(work), limit, f"{peak_megabytes(work):,.0f}")
    if words:
        return
    print(f"\n{'ratio':>9} {'limit':>7}")
    for method in ("hpd-uniform", "hpd-jeffreys"):
        small, large = (
            in_units(partial(bd.interval, all_tables(n), method)) / (n + 1) ** 2
            for n in (100, 1000)
        )
        report(f"{method}, cost per table at n = 1,000 over that at n = 100", large / small, 2)
    report("bayesdiff compare 18/35 27/41 over import scipy.special", startup_ratio(), 2)


def print_peers() -> None:
    from peers import CONTESTS

    print(f"\n{'B':>9} {'error':>8}  one table, 56/70 against 48/80")
    for task, (truth, entrants) in CONTESTS.items():
        for package, work in entrants.items():
            error = np.abs(np.subtract(list(work()), truth)).max()
            print(f"{in_units(work):9.4f} {error:8.0e}  {task}: {package}", flush=True)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="arviz")
    print(f"B = {1e3 * seconds(sampled_hdi):.1f} ms: 100,000 draws per group and arviz.hdi\n")
    print_targets(sys.argv[1:])
    if not sys.argv[1:]:
        print_peers()
