"""Single posteriors against the multiple-precision oracle, in seeded hard cases."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial

import numpy as np
from accuracy import (
    TOLERANCES,
    Case,
    errors,
    log_scale_errors,
    random_case,
    tiny_case,
    tiny_shape_errors,
)


def check_case(measure: Callable[[Case], dict[str, float]], case: Case) -> list[float]:
    found = measure(case)
    if faults := {name: error for name, error in found.items() if not error <= TOLERANCES[name]}:
        print(f"FAULT: {faults} for {case}", flush=True)
    return list(found.values())


def sweep(
    pool: Executor, title: str, measure: Callable[[Case], dict[str, float]], cases: list[Case]
) -> bool:
    found = np.array(list(pool.map(partial(check_case, measure), cases)))
    print(f"{title}: the worst errors in {len(cases):,} cases")
    print(f"{'':18}" + "".join(f"{name:>16}" for name in TOLERANCES))
    kinds, allowed = [case.kind for case in cases], list(TOLERANCES.values())
    rows = {kind: found[[kind == each for each in kinds]] for kind in dict.fromkeys(kinds)}
    for name, values in (rows | {"allowed": [allowed]}).items():
        print(f"{name:18}" + "".join(f"{x:16.1e}" for x in np.max(values, axis=0)), flush=True)
    return bool((found <= allowed).all())


def verify(pool: Executor) -> bool:
    cases = [random_case(seed) for seed in range(2004)]
    ratios = [case for case in cases if "ratio" in case.kind][:300]
    tiny = [tiny_case(seed) for seed in range(105)]
    passed = [
        sweep(pool, "HPD and equal-tailed", errors, cases),
        sweep(pool, "HPD on the log scale", log_scale_errors, ratios),
        sweep(pool, "Shapes from 0.001", tiny_shape_errors, tiny),
    ]
    return all(passed)
