"""The lowest coverage over a region of truths."""

from collections import Counter
from dataclasses import dataclass, fields

from ..designs import Design
from ..designs.base import check_design
from ..methods.method import MethodLike
from ..methods.procedure import Procedure, prepare
from ..support.notices import warn_of
from .coverage_search import start_search
from .regions import RegionLike


@dataclass(frozen=True, repr=False)
class MinimumCoverage:
    """The infimum of coverage, and a truth at which coverage is that within about 1e-8.

    Attributes
    ----------
    coverage
        The infimum. It is usually a limit from one side of a jump.
    p1, p2, p11, p
        The truth, just on the low side of that jump; None for those that the design does not have.
    """

    coverage: float
    p1: float | None = None
    p2: float | None = None
    p11: float | None = None
    p: float | None = None

    def __repr__(self) -> str:
        values = ((field.name, getattr(self, field.name)) for field in fields(self))
        return f"MinimumCoverage({', '.join(f'{k}={v:.6g}' for k, v in values if v is not None)})"


def lowest(
    design: Design, procedure: Procedure, region: RegionLike, progress: bool | None = None
) -> tuple[MinimumCoverage, Counter[str]]:
    """Return the minimum coverage of a prepared method, and its notices."""
    search = start_search(design, procedure, region, progress)
    coverage, where = search.run(progress)
    return MinimumCoverage(coverage, **where), search.landscape.notices


def minimum_coverage(
    design: Design,
    method: MethodLike,
    region: RegionLike = None,
    *,
    level: float = 0.95,
    contrast: str = "difference",
    alternative: str = "two-sided",
    progress: bool | None = None,
) -> MinimumCoverage:
    """Return the infimum of a method's coverage, and where it lies.

    Coverage drops where the truth passes a limit of some table's interval, and a grid misses those
    places. This looks at every one that could hold the infimum. Intervals are closed.

    Parameters
    ----------
    design, method
        One design, of at most 10,000 subjects and 100,000 outcomes, and one method.
    region
        ``(low, high)`` for every proportion, or a dict such as ``{"p1": (0.1, 0.9), "p2": 0.5}``.
        The default is all truths. For pairs, ``p11`` takes every possible value.
    level, contrast, alternative, progress
        As in `evaluate`.

    Returns
    -------
    MinimumCoverage
        With ``coverage``, and the truth as ``p``, or ``p1`` and ``p2``, and ``p11`` for pairs.

    Examples
    --------
    >>> worst = bd.minimum_coverage(bd.designs.ParallelArms(20, 20), "newcombe", region=(0.1, 0.9))
    >>> round(worst.coverage, 4)
    0.9131
    """
    data_type = check_design(design).data_type
    procedure = prepare(method, data_type, level=level, contrast=contrast, alternative=alternative)
    found, notices = lowest(design, procedure, region, progress)
    warn_of(notices, procedure.label)
    return found
