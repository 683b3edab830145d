"""The expected length of a large study, from every so many of its tables.

Where the length is a smooth function of the counts, a sum over a lattice finer than their standard
deviations is the whole sum to rounding error, as the trapezoid rule is for a normal density. Two
lattices that lie between each other show whether that is so.
"""

import numpy as np

from ..designs.count_laws import CountLaw
from ..designs.outcomes import Laws, Sizes, tables_at
from ..engine.exact import DEPTH, depth_for
from ..methods.procedure import Procedure
from ..support.arrays import Floats, Ints

# A window is about 16 standard deviations wide, and the error is exp(-2 π² (sd / step)²).
_STEPS_IN_WINDOW, _LEAST_STEP = 24, 4
_RELATIVE, _ABSOLUTE = 1e-10, 1e-13


def _step(law: CountLaw, n: int) -> int:
    first, last = law.window(n, DEPTH)
    step = (last - first).item() // _STEPS_IN_WINDOW
    return step if step >= _LEAST_STEP else 1


def _lattice(law: CountLaw, n: int, depth: float, shift: float) -> tuple[Ints, Floats]:
    """Return some counts, and the chance for which each stands."""
    (first, last), step = (end.item() for end in law.window(n, depth)), _step(law, n)
    taken = slice(int(shift * step), None, step)
    chances = law.chances(n, range(first, last + 1))[taken, 0]
    return np.arange(first, last + 1)[taken], step * chances


def _mean_on_lattice(procedure: Procedure, laws: Laws, sizes: Sizes, shift: float) -> float:
    depth, slabs = depth_for(procedure), {sizes: 1.0}
    if laws.split:
        firsts, shares = _lattice(laws.split, sum(sizes), depth, shift)
        slabs = {(k, sum(sizes) - k): w for k, w in zip(firsts.tolist(), shares, strict=True)}
    places, chances = [], []
    for (first, second), share in slabs.items():
        rows, of_rows = _lattice(laws.rows, first, depth, shift)
        columns, of_columns = _lattice(laws.columns, second, depth, shift)
        places.append(
            np.reshape(np.broadcast_arrays(first, second, rows[:, None], columns), (4, -1))
        )
        chances.append(share * np.outer(of_rows, of_columns).ravel())
    tables = tables_at(procedure.definition.data_type, *np.concatenate(places, axis=1))
    found = procedure.limits(tables)
    mean = np.average(found.upper - found.lower, weights=np.concatenate(chances))
    return np.nan if found.notices else float(mean)


def can_thin(procedure: Procedure, laws: Laws, sizes: Sizes) -> bool:
    """Return whether thinning may pay. For pairs, only the sum of `sizes` counts."""
    definition = procedure.definition
    # Whether a length can be infinite depends on tables that no lattice reaches.
    if definition.contrast.is_ratio and not definition.is_bayesian:
        return False
    counts = [(laws.split, sum(sizes))] if laws.split else zip(laws[:2], sizes, strict=True)
    return all(_step(law, n) > 1 for law, n in counts if law and n)


def thinned_length(procedure: Procedure, laws: Laws, sizes: Sizes) -> float | None:
    """Return the expected length under one truth, or None if the length is not smooth enough."""
    one, other = (_mean_on_lattice(procedure, laws, sizes, shift) for shift in (0.0, 0.5))
    return (one + other) / 2 if abs(one - other) <= _RELATIVE * one + _ABSOLUTE else None
