"""Power and assurance: the chance that an interval excludes a margin."""

import inspect
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..data import Stratified
from ..designs import Design
from ..designs.check_margin import check_margin
from ..designs.outcomes import Laws, laws_of
from ..engine.budget import MAX_HOURS, Budget
from ..engine.datasets import label, read_designs, settings_of
from ..engine.exact import DEPTH, ExactPlan
from ..engine.pieces import Misses
from ..engine.rates import rates_of
from ..engine.running import Plan, run_study
from ..engine.stratified_truths import truths_for
from ..engine.sums import Sums, Targets
from ..methods.method import Method, MethodLike
from ..methods.method import method as bind
from ..methods.procedure import Procedure, prepare
from ..methods.registry import definitions
from ..priors import PriorLike
from ..support.arrays import Floats, Values
from ..support.notices import warn_of
from ..support.validation import Seed, suggest
from .simulated_power import simulated_power
from .traced import TracedPlan, can_trace


def check_no_looks(design: Design, caller: str) -> None:
    """Refuse a design whose power is not that of an interval on its final tables."""
    if design.stops_early:
        raise TypeError(
            f"design must not stop early for {caller}; got {design}. Its own rules decide, so its "
            "power is bd.operating_characteristics(design, ...)['success']"
        )


def with_options(
    method: MethodLike, options: Mapping[str, Any], caller: Callable[..., Any]
) -> Method:
    """Bind to a method the keywords that `caller` does not know, unless one looks misspelt."""
    source = bind(method).source
    if isinstance(source, str):
        taken = {option for definition in definitions() for option in definition.defaults}
    else:
        taken = set(_keywords_of(source))
    for option in options:
        if option not in taken and (hint := suggest(option, [*_keywords_of(caller), *taken])):
            raise TypeError(
                f"{option!r} is neither an argument of {caller.__name__} nor an option of the "
                f"method{hint}"
            )
    return bind(method, **options)


def _keywords_of(function: Callable[..., Any]) -> list[str]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    return [each.name for each in parameters if each.kind is not each.VAR_KEYWORD]


def excluding(margin: float, procedure: Procedure, truths: int) -> Misses:
    """Return the measure whose misses are the intervals that exclude a value of the base."""
    return Misses(Targets(np.full(truths, margin), procedure.contrast.is_ratio))


def chance_of_excluding(sums: Sums) -> Floats:
    rates = rates_of(sums)
    return np.minimum(rates["miss_below"] + rates["miss_above"], 1.0)


def sum_power(
    designs: Sequence[Design],
    procedure: Procedure,
    laws: Laws,
    margin: float,
    budget: Budget,
    *,
    trace: bool = True,
    **running: Any,
) -> tuple[Floats, Counter[str]]:
    """Return the power by design and truth against a value of the base, and the notices."""
    measure = excluding(margin, procedure, laws.truths)
    plans: list[Plan] = [
        TracedPlan(each, procedure, laws, margin, DEPTH)
        if trace and can_trace(each, procedure, laws)
        else ExactPlan(each, [procedure], laws, measure, DEPTH)
        for each in designs
    ]
    study = run_study(plans, laws.truths, budget, **running)
    powers, notices = chance_of_excluding(study.sums[0]), study.notices[procedure.label]
    if trace and (failed := np.flatnonzero(np.isnan(powers).any(axis=1))).size:
        again = [designs[index] for index in failed.tolist()]
        powers[failed], more = sum_power(
            again, procedure, laws, margin, budget, trace=False, **running
        )
        notices.update(more)
    return powers, notices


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
    simulations: int | None = None,
    rng: Seed = None,
    **options: Any,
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
        The value to exclude. The default is no effect: 1 for a ratio or an odds ratio, and
        otherwise 0. One arm has none.
    alternative
        "greater" counts a lower bound above the margin, "less" an upper bound below it, and
        "two-sided" an interval on either side. A table without an interval excludes nothing.
    level, contrast, progress, executor, max_hours
        As in `evaluate`.
    simulations, rng
        Simulate this many trials at each truth, from this seed, instead of summing.
        `StratifiedArms` is always simulated, by default 10,000 times. In an exact sum, `rng` seeds
        a method that samples.
    **options
        The method's own options, such as ``prior``.

    Returns
    -------
    float or xarray.DataArray
        An array, labelled as in `evaluate`, for several designs or truths. A simulated power is
        always an array, with its standard error in the coordinate ``mcse``.

    Examples
    --------
    >>> design = bd.designs.ParallelArms(60, 60)
    >>> round(bd.power(design, "hpd", p1=0.75, p2=0.5), 4)
    0.818
    >>> round(bd.power(design, "hpd", p1=bd.Beta(15, 5), p2=0.5), 4)
    0.7387
    """
    designs = read_designs(design, allow_strata=True)
    for each in designs.each:
        check_no_looks(each, "power")
    is_simulated = simulations is not None or designs.data_type is Stratified
    if rng is not None and not is_simulated:
        options["rng"] = rng
    settings: dict[str, Any] = {"level": level, "contrast": contrast, "alternative": alternative}
    procedure = prepare(with_options(method, options, power), designs.data_type, **settings)
    margin = check_margin(margin, procedure.contrast)
    truths = truths_for(
        designs.each, points, not is_simulated, p=p, p1=p1, p2=p2, p11=p11, cells=cells
    )
    if is_simulated:
        running = {"progress": progress, "executor": executor}
        return simulated_power(
            designs, procedure, truths, margin, simulations, rng, max_hours, **running
        )
    chances, notices = sum_power(
        designs.each,
        procedure,
        laws_of(truths.proportions, truths.count),
        procedure.contrast.to_base(margin),
        Budget(max_hours, "fewer truths or a smaller design"),
        progress=progress,
        executor=executor,
    )
    warn_of(notices, procedure.label)
    if not designs.is_dimension and not truths.sizes:
        return truths.lay_out(chances).item()

    import xarray as xr

    variable = label(chances, designs, truths, "power")
    attrs = variable.attrs | settings_of(procedure) | {"method": procedure.label, "margin": margin}
    return xr.DataArray(variable, designs.coords() | truths.coords, name="power", attrs=attrs)
