"""Single posteriors against mpmath, in seeded hard cases."""

from concurrent.futures import Executor

import numpy as np
from accuracy import KINDS, TOLERANCES, errors, random_case

CASES = 2004


def check_case(seed: int) -> list[float]:
    case = random_case(seed)
    found = errors(case)
    if faults := {name: error for name, error in found.items() if not error <= TOLERANCES[name]}:
        print(f"FAULT in case {seed}: {faults} for {case}", flush=True)
    return list(found.values())


def verify(pool: Executor) -> bool:
    seeds = np.arange(CASES)
    found = np.array(list(pool.map(check_case, seeds.tolist())))
    print(f"Worst errors against mpmath in {seeds.size:,} cases")
    print(f"{'':18}" + "".join(f"{name:>16}" for name in TOLERANCES))
    rows = {kind: found[seeds % len(KINDS) == i] for i, kind in enumerate(KINDS)}
    for name, values in (rows | {"allowed": [list(TOLERANCES.values())]}).items():
        print(f"{name:18}" + "".join(f"{x:16.1e}" for x in np.max(values, axis=0)))
    return bool((found <= list(TOLERANCES.values())).all())
