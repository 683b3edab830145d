"""Quantiles of any law: Newton's method, and a bracketed search where that fails."""

import numpy as np
from scipy import special

from ...numerics.roots import find_root
from ...support.arrays import Bools, Floats, Ints
from ..distributions.law import NEAREST, Evaluator, Local

_NEWTON_STEPS = 14
_ROUGH_STEPS = 6
_SMALLEST_TAIL = 1e-305
_BRACKET_SIZES = np.array([NEAREST, 1e-40, 1e-8, 1e-2, 1.0, 25.0])
# In the 7th root of z, the tail is nearly linear even across the strongest pole at z = 0.
ROOT_DEGREE = 7


def to_root(z: Floats) -> Floats:
    """Return the odd root of z in which bracketed searches run."""
    return np.sign(z) * np.abs(z) ** (1 / ROOT_DEGREE)


def check_step(
    step: Floats, z: Floats, slope: Floats, spread: Floats, iteration: int
) -> tuple[Bools, Bools]:
    """Return where a Newton step leaves an error near rounding, and where the next may be rough."""
    length = np.abs(step)
    relative = length * (np.abs(slope) + 1 / spread)
    # The density may have a kink at z = 0, across which convergence is not quadratic.
    final = (relative < 1e-5) & ((length < 0.01 * np.abs(z)) | (relative < 1e-11))
    return final, (relative > 0.05) & (iteration < _ROUGH_STEPS)


def _log_excess(local: Local, tail: Floats, upper: Bools) -> tuple[Floats, Floats]:
    """Return the log of the tail found, and a mismatch with `tail` that increases with z."""
    found = np.log(np.maximum(np.where(upper, local.above, local.below), _SMALLEST_TAIL))
    return found, np.where(upper, -1, 1) * (found - np.log(tail))


def newton_quantiles(
    law: Evaluator, rows: Ints, tail: Floats, upper: Bools, start: Floats, spread: Floats
) -> Floats:
    """Return the coordinates that cut off this lower or upper tail; NaN where Newton fails."""
    solved, active, z = np.full(rows.size, np.nan), np.arange(rows.size), start
    rough, farthest = np.ones(rows.size, dtype=bool), law.farthest
    for iteration in range(_NEWTON_STEPS):
        z = np.minimum(np.maximum(z, -farthest), farthest)
        local = law.at(z, rows[active], rough=rough)
        log_tail, excess = _log_excess(local, tail[active], upper[active])
        log_hazard = local.log_density + law.scale.log_stretch(z) - log_tail
        step = -excess * np.exp(np.minimum(-log_hazard, 600.0))
        final, still_far = check_step(step, z, local.slope, spread[active], iteration)
        final &= ~rough & (np.abs(excess) < 1e-5)
        stride = spread[active] * 1.5**iteration
        z = z + np.minimum(np.maximum(step, -stride), stride)
        solved[active[final]] = z[final]
        active, z, rough = active[~final], z[~final], (rough & still_far)[~final]
        if not active.size:
            break
    return solved


def _bracketed(law: Evaluator, rows: Ints, tail: Floats, upper: Bools) -> Floats:
    """Bracket each quantile between points of a fixed grid, and search there in the log of z."""

    def excess(z: Floats, among: Ints) -> Floats:
        return _log_excess(law.at(z, rows[among]), tail[among], upper[among])[1]

    sizes = np.append(_BRACKET_SIZES, law.farthest)
    grid = np.concatenate([[-np.inf], -sizes[::-1], sizes, [np.inf]])
    low, high = np.zeros(rows.size, dtype=int), np.full(rows.size, grid.size - 1)
    at_low, at_high = np.full((2, rows.size), np.nan)
    while (among := np.flatnonzero(high - low > 1)).size:
        middle = (low + high)[among] // 2
        found = excess(grid[middle], among)
        short = found < 0
        past = ~short
        low[among[short]], at_low[among[short]] = middle[short], found[short]
        high[among[past]], at_high[among[past]] = middle[past], found[past]
    # Beyond the outermost points lies an end, and between the innermost the null value.
    z = grid[low] + grid[high]
    inside = np.flatnonzero(np.isfinite(z) & (z != 0))
    start, stop = grid[low[inside]], grid[high[inside]]
    sign = np.sign(start)
    outer, extent = sign * np.maximum(sign * start, sign * stop), np.abs(np.log(stop / start))
    root = find_root(
        lambda s, among: excess(outer[among] * np.exp(sign[among] * s), inside[among]),
        np.minimum(-sign * extent, 0),
        np.maximum(-sign * extent, 0),
        absolute=2e-16,
        relative=2e-16,
        residual=1e-13,
        at_ends=(at_low[inside], at_high[inside]),
    )
    z[inside] = outer * np.exp(sign * root)
    return z


def quantiles(law: Evaluator, rows: Ints, below: Floats, above: Floats) -> Floats:
    """Return the coordinates with this mass below and above them; only the smaller is read."""
    upper, tail = above < below, np.minimum(below, above)
    z = np.where(upper, np.inf, -np.inf)
    inside = tail > 0
    if not inside.any():
        return z
    rows, upper, tail = rows[inside], upper[inside], np.maximum(tail[inside], 1e-300)
    start = law.guess(np.where(upper, -1, 1) * special.ndtri(tail), rows)
    found = newton_quantiles(law, rows, tail, upper, start, law.spread(rows))
    if (failed := np.isnan(found)).any():
        found[failed] = _bracketed(law, rows[failed], tail[failed], upper[failed])
    z[inside] = found
    return z


def cut_tails(law: Evaluator, rows: Ints, below: Floats, above: Floats) -> Floats:
    """Return the coordinates (2, rows) of the intervals that leave out these two tails."""
    lower, upper = np.concatenate([below, 1 - above]), np.concatenate([1 - below, above])
    return quantiles(law, np.concatenate([rows, rows]), lower, upper).reshape(2, -1)
