"""Hold the fast paths against independent computations, and print the worst errors."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from accuracy import KINDS, TOLERANCES, design_error, errors, random_case

DESIGNS = [
    (1, 1),
    (10, 10),
    (60, 60),
    (100, 100),
    (100, 37),
    (250, 180),
    (30, 500),
    (5, 3000),
    (1, 20_000),
]
PRIOR_SHAPES = [(1, 1, 1, 1), (0.5, 0.5, 0.5, 0.5), (1.3, 0.7, 8, 2.2)]


def check_case(seed: int) -> list[float]:
    case = random_case(seed)
    found = errors(case)
    if faults := {name: error for name, error in found.items() if not error <= TOLERANCES[name]}:
        print(f"FAULT in case {seed}: {faults} for {case}", flush=True)
    return list(found.values())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=2004)
    parser.add_argument("--first", type=int, default=0, help="the first case's seed")
    parser.add_argument("--jobs", type=int, default=None)
    parser.add_argument("--no-designs", action="store_true")
    arguments = parser.parse_args()
    seeds = np.arange(arguments.first, arguments.first + arguments.cases)
    designs = [] if arguments.no_designs else [(*n, p) for n in DESIGNS for p in PRIOR_SHAPES]
    with ProcessPoolExecutor(arguments.jobs) as pool:
        found = np.array(list(pool.map(check_case, seeds.tolist())))
        print(f"Worst errors against mpmath in {seeds.size:,} cases")
        print(f"{'':18}" + "".join(f"{name:>16}" for name in TOLERANCES))
        rows = {kind: found[seeds % len(KINDS) == i] for i, kind in enumerate(KINDS)}
        for name, values in (rows | {"allowed": [list(TOLERANCES.values())]}).items():
            print(f"{name:18}" + "".join(f"{x:16.1e}" for x in np.max(values, axis=0)), flush=True)
        gaps = [future.result() for future in [pool.submit(design_error, *d) for d in designs]]
    if designs:
        print(f"All outcomes at once against table by table, {len(designs)} designs and priors:")
        print(f"  the limits differ by at most {np.max(gaps):.1e}")
    passed = (found <= list(TOLERANCES.values())).all() and all(gap < 1e-9 for gap in gaps)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
