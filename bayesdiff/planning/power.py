"""Power and assurance: the chance that an interval excludes a margin."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..contrasts import Contrast
from ..designs import Design
from ..designs.outcomes import laws_of
from ..engine.budget import MAX_HOURS, Budget
from ..engine.datasets import label, read_designs, settings_of
from ..engine.exact import DEPTH, ExactPlan
from ..engine.pieces import Misses
from ..engine.rates import rates_of
from ..engine.running import run_study
from ..engine.sums import Targets
from ..engine.truths import read_truths
from ..methods.method import MethodLike
from ..methods.procedure import prepare
from ..priors import PriorLike
from ..support.arrays import Values
from ..support.validation import check_real


def check_margin(margin: object, contrast: Contrast) -> float:
    """Return the value to exclude; None is the contrast's value for equal proportions."""
    if margin is None:
        if contrast.null is None:
            raise TypeError("margin must be given for one arm: the proportion to exclude; got None")
        return contrast.null
    value = check_real("margin", margin)
    if not contrast.lowest <= value <= contrast.highest or (contrast.is_ratio and value == 0):
        allowed = f"between {contrast.lowest:g} and {contrast.highest:g}"
        allowed = "positive (1 is no effect)" if contrast.is_ratio else allowed
        raise ValueError(f"margin must be {allowed} for the {contrast.name}; got {value}")
    return value


def excluding(margin: float, contrast: Contrast, truths: int) -> Misses:
    """Return the measure whose misses are the intervals that exclude the margin."""
    return Misses(Targets(np.full(truths, margin), contrast.is_ratio))


def power(
    design: Design | Sequence[Design] | Mapping[str, Design],
    method: MethodLike,
    *,
    p: ArrayLike | PriorLike = None,
    p1: ArrayLike | PriorLike = None,
    p2: ArrayLike | PriorLike = None,
    p11: ArrayLike | None = None,
    points: Mapping[str, ArrayLike] | None = None,
    cells: PriorLike = None,
    margin: float | None = None,
    level: float = 0.95,
    contrast: str = "difference",
    alternative: str = "two-sided",
    progress: bool | None = None,
    executor: Any = None,
    max_hours: float = MAX_HOURS,
) -> Values:
    """Return the exact chance that a method's interval excludes `margin`.

    At a truth on the margin this is the type I error, of a Bayesian rule too: with "equal-tailed"
    and ``alternative="greater"`` the rule is that P(contrast > margin) exceeds `level`.

    Parameters
    ----------
    design, method
        One design or several, as in `evaluate`, and one method.
    p, p1, p2, p11, points
        The truth, as in `evaluate`. A `Beta` or a `BetaMixture` for `p`, `p1` or `p2` averages over
        it, which gives assurance.
    cells
        For the assurance of pairs, a `Dirichlet` law in place of the truth.
    margin
        The value to exclude. The default is 0 for a difference and 1 for a ratio; one arm has none.
    alternative
        "greater" counts a lower bound above the margin, "less" an upper bound below it, and
        "two-sided" an interval on either side. A table without an interval excludes nothing.
    level, contrast, progress, executor, max_hours
        As in `evaluate`.

    Returns
    -------
    float or xarray.DataArray
        An array, labelled as in `evaluate`, for several designs or truths.

    Examples
    --------
    >>> design = bd.designs.ParallelArms(60, 60)
    >>> round(bd.power(design, "hpd", p1=0.75, p2=0.5), 4)
    0.818
    >>> round(bd.power(design, "hpd", p1=bd.Beta(15, 5), p2=0.5), 4)
    0.7387
    """
    designs = read_designs(design)
    procedure = prepare(
        method, designs.data_type, level=level, contrast=contrast, alternative=alternative
    )
    about = procedure.definition.contrast
    margin = check_margin(margin, about)
    truths = read_truths(
        designs.data_type, points, allow_laws=True, p=p, p1=p1, p2=p2, p11=p11, cells=cells
    )
    laws, measure = (
        laws_of(truths.proportions, truths.count),
        excluding(margin, about, truths.count),
    )
    plans = [ExactPlan(each, [procedure], laws, measure, DEPTH) for each in designs.each]
    budget = Budget(max_hours, "fewer truths or a smaller design")
    study = run_study(plans, truths.count, budget, progress=progress, executor=executor)
    study.warn()
    rates = rates_of(study.sums[0])
    chances = np.minimum(rates["miss_below"] + rates["miss_above"], 1.0)
    if not designs.is_dimension and not truths.sizes:
        return truths.lay_out(chances).item()

    import xarray as xr

    variable = label(chances, designs, truths, "power")
    attrs = variable.attrs | settings_of(procedure) | {"method": procedure.label, "margin": margin}
    return xr.DataArray(variable, designs.coords() | truths.coords, name="power", attrs=attrs)
