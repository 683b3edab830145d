"""Bracketed root finding for many equations at once.

SciPy's ``elementwise.find_root`` does this job, but importing ``scipy.optimize`` takes longer than
all the rest of a first interval, and its overhead per iteration is that of a whole density.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Floats, Ints

_MAX_ITERATIONS = 400


def find_root(
    function: Callable[[Floats, Ints], Floats],
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    absolute: ArrayLike = 1e-300,
    relative: float = 1e-15,
    residual: float = 0.0,
    at_ends: tuple[ArrayLike, ArrayLike] | None = None,
) -> Floats:
    """Solve ``function(x, rows) = 0`` between 1-D bounds, by Chandrupatla's method.

    `function` gets the unsolved rows only, is negative below the root and positive above it, and
    may be infinite. A row without a change of sign gets the bound beyond which its root lies.
    A row is solved when its bracket is within the tolerances or its value within `residual`.
    `at_ends` gives the values at the bounds, if they are known or cannot be computed.
    Each row's result is independent of the other rows.
    """
    a, b, tolerance = (np.array(x, float) for x in np.broadcast_arrays(lower, upper, absolute))
    rows = np.arange(a.size)
    if at_ends is None:
        at_ends = function(a, rows), function(b, rows)
    fa, fb = (np.broadcast_to(np.asarray(values, float), a.shape) for values in at_ends)
    _refuse_nan(fa, fb)
    roots = np.where(fa >= 0, a, b)
    rows = np.flatnonzero((fa < 0) & (fb > 0))
    a, b, fa, fb, tolerance = a[rows], b[rows], fa[rows], fb[rows], tolerance[rows]
    x = (a + b) / 2
    for _ in range(_MAX_ITERATIONS):
        if not rows.size:
            return roots
        fx = function(x, rows)
        _refuse_nan(fx)
        # Keep a as the newest point, b across the root from it, and c as the one dropped.
        same_side = (fx < 0) == (fa < 0)
        c, fc = np.where(same_side, a, b), np.where(same_side, fa, fb)
        b, fb = np.where(same_side, b, a), np.where(same_side, fb, fa)
        a, fa = x, fx
        best = np.where(np.abs(fa) <= np.abs(fb), a, b)
        margin = tolerance + relative * np.abs(best)
        done = (np.abs(b - a) <= 2 * margin) | (np.abs(fa) <= residual)
        x = _next_point(a, b, c, fa, fb, fc, margin)
        if done.any():
            roots[rows[done]] = best[done]
            rows, x, a, b, fa, fb, tolerance = (
                v[~done] for v in (rows, x, a, b, fa, fb, tolerance)
            )
    raise ArithmeticError(f"a root search did not converge in {_MAX_ITERATIONS} iterations")


def _next_point(
    a: Floats, b: Floats, c: Floats, fa: Floats, fb: Floats, fc: Floats, margin: Floats
) -> Floats:
    """Interpolate by an inverse parabola where that is monotone, and bisect elsewhere."""
    with np.errstate(all="ignore"):
        position, height = (a - b) / (c - b), (fa - fb) / (fc - fb)
        trusted = (height**2 < position) & ((1 - height) ** 2 < 1 - position)
        step = fa / (fc - fb) * ((c - a) * fb / (fc - fa) - (b - a) * fc / (fb - fa))
    x = a + np.where(trusted & np.isfinite(step), step, (b - a) / 2)
    return np.minimum(np.maximum(x, np.minimum(a, b) + margin), np.maximum(a, b) - margin)


def _refuse_nan(*values: Floats) -> None:
    if any(np.isnan(each).any() for each in values):
        raise ArithmeticError("a root search met a function value that is not a number")
