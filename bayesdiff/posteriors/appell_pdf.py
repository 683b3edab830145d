"""The closed form of the density of a difference of Beta variables, to any precision."""

from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from ..numerics.beta import softplus
from ..support.arrays import Floats
from ..support.validation import check_count, check_real, show

# An mpmath number or context: mpmath has no type information.
Mp: TypeAlias = Any

_SHAPE_RANGE = (0.001, 1e6)
_MOST_DIGITS = 200
_GUARD_DIGITS = 25
_MOST_HALVINGS = 16


def _exact(context: Mp, name: str, value: object) -> Mp:
    if isinstance(value, Fraction):
        return context.mpf(value.numerator) / value.denominator
    if hasattr(value, "_mpf_"):
        check_real(name, float(context.mpf(value)))
        return context.mpf(value)
    return context.mpf(check_real(name, value))


def _euler_integral(context: Mp, a: Mp, c: Mp, factors: list[tuple[Mp, Mp]], digits: int) -> Mp:
    """Return ``B(a, c − a) F1(a; b, b'; c; x, y)``, for the `factors` (b, 1 − x) and (b', 1 − y).

    ``mpmath.appellf1`` sums a series that fails, at times silently, as x and y near 1. Here Euler's
    integral is taken in the logit t of its variable, where it is analytic and the trapezoidal rule
    converges geometrically. The step is halved until the digits asked for no longer change.
    """
    factors = [*factors, (c - sum(power for power, _ in factors), context.one)]
    rough = [(float(power), float(context.log(rest))) for power, rest in factors]

    def rough_log(t: Floats) -> Floats:
        return float(a) * t - sum(power * softplus(t + shift) for power, shift in rough)

    # Floating point is enough to find the peak, its width and the range of integration.
    grid = np.linspace(-40, 40 - min(shift for _, shift in rough), 100_001)
    centre = grid[np.argmax(rough_log(grid))]
    bend = float(rough_log(centre + np.array([-0.01, 0, 0.01])) @ [-1e4, 2e4, -1e4])
    reach = 8 / np.sqrt(max(bend, 0) + 1)
    grid = np.arange(-400, 401) / 16
    logs = rough_log(centre + reach * np.sinh(grid))
    inside = grid[logs > logs.max() - np.log(10) * (digits + 15)]
    first, last = int(np.floor(inside[0] * 4)) - 1, int(np.ceil(inside[-1] * 4)) + 1

    def integrand(v: Mp) -> Mp:
        t = centre + context.sinh(v) * reach
        odds = context.exp(t)
        log = a * t - context.fsum(power * context.log(1 + rest * odds) for power, rest in factors)
        return context.exp(log) * context.cosh(v) * reach

    step = context.mpf(1) / 4
    total = step * context.fsum(integrand(step * k) for k in range(first, last + 1))
    for _ in range(_MOST_HALVINGS):
        step, first, last, previous = step / 2, 2 * first, 2 * last, total
        total = total / 2 + step * context.fsum(
            integrand(step * k) for k in range(first + 1, last, 2)
        )
        if abs(total - previous) < total * context.mpf(10) ** (-digits - 1):
            return total
    raise ArithmeticError("Euler's integral for the Appell function did not converge")


def _unnormalised(context: Mp, d: Mp, a1: Mp, b1: Mp, a2: Mp, b2: Mp, digits: int) -> Mp:
    if d < 0:
        return _unnormalised(context, -d, a2, b2, a1, b1, digits)
    if d == 0:
        finite = a1 + a2 > 1 and b1 + b2 > 1
        return context.beta(a1 + a2 - 1, b1 + b2 - 1) if finite else context.inf
    if d > 1 or (d == 1 and a2 + b1 > 1):
        return context.zero
    if d == 1:
        return context.beta(a2, b1) if a2 + b1 == 1 else context.inf
    factors = [(a1 + b1 + a2 + b2 - 2, d), (1 - a1, d * d)]
    integral = _euler_integral(context, b1, b1 + a2, factors, digits)
    return d ** (b1 + b2 - 1) * (1 - d) ** (a2 + b1 - 1) * integral


def appell_pdf(d: float, a1: float, b1: float, a2: float, b2: float, dps: int = 30) -> Mp:
    """Return the density of Beta(a1, b1) − Beta(a2, b2) at `d`, by Appell's function F1.

    With ``k = B(a1, b1) B(a2, b2)`` and ``s = a1 + b1 + a2 + b2 − 2``, the density for d > 0 is::

        B(a2, b1) d^(b1+b2−1) (1−d)^(a2+b1−1) F1(b1; s, 1−a1; b1+a2; 1−d, 1−d²) / k

    For d < 0 the groups change places. At 0 it is ``B(a1+a2−1, b1+b2−1) / k``, or infinite.

    Parameters
    ----------
    d : float, Fraction or mpmath.mpf
        One number. A float means its binary value; for exactly a tenth, pass ``Fraction(1, 10)``.
    a1, b1, a2, b2 : float, Fraction or mpmath.mpf
        The shapes, from 0.001 to 1e6.
    dps : int, default 30
        The correct significant digits wanted, up to 200.

    Returns
    -------
    mpmath.mpf
        The density. The global precision of mpmath is unchanged, and sets the digits that
        ``print`` shows; ``mpmath.nstr(value, dps)`` shows them all.

    See Also
    --------
    Posterior.pdf : The same density in floating point, far faster.

    References
    ----------
    Pham-Gia and Turkkan (1993), Bayesian analysis of the difference of two proportions.

    Examples
    --------
    >>> import mpmath
    >>> mpmath.nstr(bd.appell_pdf(0.001, 7, 11, 4, 12), 12)
    '1.68580304968'
    """
    import mpmath

    digits = check_count("dps", dps, 1, _MOST_DIGITS)
    context = mpmath.mp.clone()
    context.dps = digits + _GUARD_DIGITS
    shapes = []
    for name, value in {"a1": a1, "b1": b1, "a2": a2, "b2": b2}.items():
        shapes.append(_exact(context, name, value))
        if not _SHAPE_RANGE[0] <= float(shapes[-1]) <= _SHAPE_RANGE[1]:
            raise ValueError(f"{name} must be from 0.001 to 1e6 in this form; got {show(value)}")
    point = _exact(context, "d", d)
    if 0 < abs(point) < 1e-300:
        raise ValueError(f"d must be 0 or at least 1e-300 in size; got {show(d)}")
    density = _unnormalised(context, point, shapes[0], shapes[1], shapes[2], shapes[3], digits)
    density /= context.beta(*shapes[:2]) * context.beta(*shapes[2:])
    return mpmath.mpf(density, dps=digits + 2)
