"""The least value at which a rising function, which is slow and may have steps, reaches 0."""

from collections.abc import Callable

import numpy as np

from .roots import find_root


def least_sufficient(
    shortfall: Callable[[float], float], start: float, least: float, most: float, tolerance: float
) -> None:
    """Call `shortfall` until it is known where it changes sign, or that it does not.

    Doubling steps from `start` bracket the change, and a root search narrows it. The caller keeps
    what each call found, since at a step of the function only one side of the root suffices.
    """
    here = min(max(start, least), most)
    value = shortfall(here)
    step = 0.5 if value < 0 else -0.5
    while here != (most if step > 0 else least):
        beyond = min(max(here + step, least), most)
        value_beyond = shortfall(beyond)
        if (value_beyond < 0) != (value < 0):
            (low, at_low), (high, at_high) = sorted([(here, value), (beyond, value_beyond)])
            find_root(
                lambda x, _: np.array([shortfall(x.item())]),
                [low],
                [high],
                absolute=tolerance,
                at_ends=(at_low, at_high),
            )
            return
        here, value, step = beyond, value_beyond, 2 * step
