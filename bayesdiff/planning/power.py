"""Power and assurance: the probability that an interval excludes a margin, or lies between two."""

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..contrasts import check_margins
from ..data import Data, Stratified
from ..designs import Design
from ..designs.outcomes import count_distributions
from ..engine.budget import Budget
from ..engine.datasets import label, read_designs, settings_of
from ..engine.running import run_study
from ..engine.simulated import SimulatedPlan, check_simulations
from ..engine.stratified_truths import truths_for
from ..engine.truths import Truths
from ..methods.method import Method, MethodLike, MethodsLike, label_methods, with_prior
from ..methods.method import method as bind
from ..methods.procedure import Procedure, prepare
from ..methods.registry import definitions
from ..priors import PriorLike
from ..support.arrays import Floats, Values
from ..support.costs import MAX_HOURS
from ..support.notices import warn, warn_of
from ..support.validation import Seed, check_seed, suggest
from .power_sums import IntervalTest, power_of, sum_power

MarginLike: TypeAlias = float | tuple[float, float] | None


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
    known = _options_of_named_methods() if isinstance(source, str) else _keywords_of(source)
    for option in options:
        _refuse_misspelt(option, known, caller)
    return bind(method, **options)


def _refuse_misspelt(option: str, known: list[str], caller: Callable[..., Any]) -> None:
    if option not in known and (hint := suggest(option, [*_keywords_of(caller), *known])):
        raise TypeError(
            f"{option!r} is neither an argument of {caller.__name__} nor an option of the "
            f"method{hint}"
        )


def _options_of_named_methods() -> list[str]:
    return sorted({option for definition in definitions() for option in definition.defaults})


def _keywords_of(function: Callable[..., Any]) -> list[str]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    return [each.name for each in parameters if each.kind is not each.VAR_KEYWORD]


def prepare_test(
    method: MethodLike, data_type: type[Data], margin: MarginLike, **settings: Any
) -> IntervalTest:
    """Check a method with its settings, and one margin or a pair of them."""
    procedure = prepare(method, data_type, **settings)
    about = procedure.contrast
    margins = check_margins(margin, about)
    if len(margins) == 2 and procedure.alternative != "two-sided":
        raise ValueError(
            "alternative must be 'two-sided' with a pair of margins, between which the whole "
            f"interval must lie; got {procedure.asked_alternative!r}. Two one-sided tests at 5% "
            "are the two-sided interval with level=0.9"
        )
    warn_of_ratio_hpd(procedure)
    return IntervalTest(procedure, tuple(sorted(map(about.to_base, margins))))


def warn_of_ratio_hpd(procedure: Procedure) -> None:
    """Warn of the one kind of interval whose plan changes when the groups are swapped."""
    if procedure.definition.credible == "hpd" and procedure.contrast.is_ratio:
        warn(
            f"{procedure.label}: the HPD interval of the {procedure.contrast.name} depends on "
            "which group comes first, and so does a plan made with it. Plan with "
            f"{procedure.contrast.leading_interval()!r}, which does not"
        )


def _labelled_methods(
    methods: MethodsLike, options: dict[str, Any], data_type: type[Data], contrast: str
) -> dict[str, Method]:
    """Return several methods by label, each with those of the options that it takes."""
    plain = label_methods(methods)
    others = {name: value for name, value in options.items() if name != "prior"}
    bound = with_prior(plain, options.get("prior"), data_type, contrast, **others)
    for name, value in options.items():
        is_taken = any(each.options.get(name) is value for each in bound.values())
        if value is not None and not is_taken:
            _refuse_misspelt(name, _options_of_named_methods(), power)
            raise TypeError(
                f"{name!r} would have no effect on any of the methods {', '.join(plain)}. To give "
                f"it to one of them, use bd.method(..., {name}=...)"
            )
    return bound


def power(
    design: Design | Sequence[Design] | Mapping[str, Design],
    method: MethodsLike,
    *,
    p: ArrayLike | PriorLike = None,
    p1: ArrayLike | PriorLike = None,
    p2: ArrayLike | PriorLike = None,
    p11: ArrayLike | None = None,
    points: Mapping[str, ArrayLike] | None = None,
    cells: PriorLike = None,
    margin: MarginLike = None,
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
    """Return the exact probability that an interval excludes a margin, or lies between two.

    With the true contrast on the margin, this is the type I error. That holds for a Bayesian rule
    too: with "equal-tailed" and ``alternative="greater"``, the rule is that the posterior
    P(contrast > margin) exceeds `level`.

    Parameters
    ----------
    design : Design, or list or dict of Design
        A design without interim looks, such as ``bd.designs.ParallelArms(60, 60)``. A list, or a
        dict from label to design, adds the dimension ``design``.
    method : str, Method or callable, or list or dict of them
        A name from `list_methods`, a `method` with options, or a function
        ``(data, level) -> (lower, upper)``. A list, or a dict from label to method, adds the
        dimension ``method``.
    p : float, array_like, Beta or BetaMixture, optional
        The true proportion of a single arm. The power is averaged over a distribution, which gives
        the assurance.
    p1, p2 : float, array_like, Beta or BetaMixture, optional
        The true proportions of the first and the second group. Two arrays make a grid.
    p11 : float or array_like, optional
        For pairs, the probability that both results are successes.
    points : dict of array_like or pandas.DataFrame, optional
        True proportions that go together row by row, in place of a grid.
    cells : Dirichlet, optional
        For the assurance of pairs, the distribution of the four cell probabilities.
    margin : float or (float, float), optional
        The value that the interval must exclude. The default is no effect: 1 for a ratio or an odds
        ratio, and otherwise 0. One arm has no default. A pair ``(low, high)`` asks for equivalence:
        the interval must lie between the two.
    level : float, default 0.95
        The interval's confidence level or posterior probability.
    contrast : str, default "difference"
        "difference", "ratio", "odds-ratio", "lift" or "efficacy". The margin is on this scale.
    alternative : {"two-sided", "greater", "less"}, default "two-sided"
        "greater" counts a lower bound above the margin, "less" an upper bound below it, and
        "two-sided" an interval on either side. A table without an interval never counts.
    progress : bool, optional
        Whether to show a progress bar. By default one appears for long work.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where to run the sums. By default they run in this process.
    max_hours : float, default 2.0
        Work that is expected to take more processor time is refused at once.
    simulations : int, optional
        Simulate this many trials at each set of true proportions, instead of summing.
        `StratifiedArms` is always simulated, by default 10,000 times.
    rng : int or numpy.random.Generator, optional
        The seed of the simulated trials, or in an exact sum that of a method that samples.
    **options
        The method's own options, such as ``prior``. With several methods, each option goes to
        the built-in ones that take it.

    Returns
    -------
    float or xarray.DataArray
        An array for several methods, designs or true proportions. Its attribute ``question`` says
        in words what was counted. A simulated power is always an array, with its standard error in
        the coordinate ``mcse``. The power is NaN where `p11` is impossible with `p1` and `p2`.

    See Also
    --------
    sample_size : The size that gives a power.
    minimum_detectable : The effect that gives a power.
    operating_characteristics : The power of a design with interim looks.

    References
    ----------
    O'Hagan, Stevens and Campbell (2005). Assurance in clinical trial design. Pharmaceutical
    Statistics 4, 187-201.

    Schuirmann (1987). A comparison of the two one-sided tests procedure and the power approach for
    assessing the equivalence of average bioavailability. Journal of Pharmacokinetics and
    Biopharmaceutics 15, 657-680.

    Examples
    --------
    >>> design = bd.designs.ParallelArms(60, 60)
    >>> round(bd.power(design, "hpd", p1=0.75, p2=0.5), 4)
    0.818
    >>> round(bd.power(design, "hpd", p1=bd.Beta(15, 5), p2=0.5), 4)
    0.7387
    >>> bd.power(design, ["wald", "mee"], p1=0.5, p2=0.5, margin=(-0.3, 0.3)).values.round(4)
    array([0.8294, 0.8302])
    """
    designs = read_designs(design, allow_strata=True)
    for each in designs.each:
        check_no_looks(each, "power")
    is_simulated = simulations is not None or designs.data_type is Stratified
    if rng is not None and not is_simulated:
        options["rng"] = rng
    if is_many := isinstance(method, Collection) and not isinstance(method, str):
        methods = _labelled_methods(method, options, designs.data_type, contrast)
    else:
        methods = label_methods(with_options(method, options, power))
    settings: dict[str, Any] = {"level": level, "contrast": contrast, "alternative": alternative}
    tests = [
        prepare_test(bound, designs.data_type, margin, label=name, **settings)
        for name, bound in methods.items()
    ]
    truths = truths_for(
        designs.each, points, not is_simulated, p=p, p1=p1, p2=p2, p11=p11, cells=cells
    )
    running: dict[str, Any] = {"progress": progress, "executor": executor}
    attrs: dict[str, Any] = {}
    if is_simulated:
        trials, seed = check_simulations(simulations), check_seed(rng)
        attrs = {"computation": "simulated", "simulations": trials, "seed": str(seed)}
        powers = _simulated(tests, designs.each, truths, trials, seed, max_hours, **running)
    else:
        powers = _exact(tests, designs.each, truths, max_hours, **running)
    if not (is_many or is_simulated or designs.is_dimension or truths.sizes):
        return truths.lay_out(powers).item()

    import xarray as xr

    procedure, coords = tests[0].procedure, designs.coords() | truths.coords
    if is_many:
        coords["method"] = list(methods)
    else:
        powers, attrs["method"] = powers[0], procedure.label
    if is_simulated:
        errors = np.sqrt(powers * (1 - powers) / (trials - 1))
        coords["mcse"] = label(errors, designs, truths, "standard error of the power")
    margins = check_margins(margin, procedure.contrast)
    names = ["margin_lower", "margin_upper"] if tests[0].is_equivalence else ["margin"]
    attrs |= zip(names, margins, strict=True)
    attrs |= settings_of(procedure) | designs.attrs() | {"question": tests[0].question}
    variable = label(powers, designs, truths, "power")
    return xr.DataArray(variable, coords, name="power", attrs=variable.attrs | attrs)


def _exact(
    tests: list[IntervalTest], designs: list[Design], truths: Truths, hours: float, **running: Any
) -> Floats:
    """Return the power by method, design and truth."""
    distributions = count_distributions(truths.proportions, truths.count)
    budget, powers = Budget(hours, "fewer truths or a smaller design"), []
    for test in tests:
        sums, notices = sum_power(test, designs, distributions, budget, **running)
        warn_of(notices, test.procedure.label)
        powers.append(power_of(sums))
    return np.array(powers)


def _simulated(
    tests: list[IntervalTest],
    designs: list[Design],
    truths: Truths,
    trials: int,
    seed: int,
    hours: float,
    **running: Any,
) -> Floats:
    """Return the share of trials that reject, by method, design and truth."""
    procedures, targets = zip(*(test.as_misses(truths.count) for test in tests), strict=True)
    plans = [
        SimulatedPlan(each, procedures, truths.proportions, targets[0], trials, seed)
        for each in designs
    ]
    budget = Budget(hours, "fewer truths or fewer simulations")
    study = run_study(plans, truths.count, budget, **running)
    study.warn()
    return (study.sums["below"] + study.sums["above"]) / trials
