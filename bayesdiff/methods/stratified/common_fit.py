"""The restricted estimates of `posteriors.strata.restricted`, as groups."""

from ...posteriors.strata import restricted
from ...support.arrays import Floats
from ..difference.restricted import Group
from .weighted import Weighted


def at_difference(strata: Weighted, difference: Floats) -> tuple[Group, Group]:
    """Return the fits of the first group's successes and of the second's failures."""
    x1, n1, x2, n2 = counts = strata[:4]
    q1, r1, q2, r2 = restricted.at_difference(counts, difference)
    return Group(x1, n1, q1, r1), Group(n2 - x2, n2, r2, q2)
