"""The frequentist behaviour of any method under any design."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..contrasts import CONTRASTS
from ..data import Stratified
from ..designs import Design
from ..designs.outcomes import count_distributions
from ..engine.budget import Budget
from ..engine.checkpoints import Checkpoint
from ..engine.datasets import Designs, label, read_designs, settings_of
from ..engine.exact import ExactPlan, depth_for, omitted_mass
from ..engine.pieces import Misses
from ..engine.running import Plan, run_study
from ..engine.simulated import SimulatedPlan, check_simulations
from ..engine.stratified_truths import common_truth, truths_for
from ..engine.sums import LONG_NAMES, Sums, Targets, mean_sizes, rates_of, standard_errors
from ..engine.truths import Truths
from ..methods.compare import default_methods
from ..methods.method import Method, MethodLike, MethodsLike, label_methods
from ..methods.method import method as bind
from ..methods.procedure import Procedure, prepare
from ..methods.registry import named
from ..support.costs import MAX_HOURS
from ..support.select_by_method import allow_selecting_by_method
from ..support.validation import Seed, check_flag, check_seed

if TYPE_CHECKING:
    import xarray as xr


def evaluate(
    design: Design | Sequence[Design] | Mapping[str, Design],
    methods: MethodsLike | None = None,
    *,
    p: ArrayLike | None = None,
    p1: ArrayLike | None = None,
    p2: ArrayLike | None = None,
    p11: ArrayLike | None = None,
    points: Mapping[str, ArrayLike] | None = None,
    level: float = 0.95,
    contrast: str = "difference",
    alternative: str = "two-sided",
    clip: bool = True,
    closed: bool = True,
    simulations: int | None = None,
    rng: Seed = None,
    progress: bool | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    max_hours: float = MAX_HOURS,
) -> "xr.Dataset":
    """Return the exact coverage and length of interval methods, by summing over all outcomes.

    Parameters
    ----------
    design : Design, or list or dict of Design
        A design from `bayesdiff.designs`. A list, or a dict by label, adds a dimension ``design``.
    methods : str, Method or callable, or a list or dict of these, optional
        Names from `list_methods`, results of `method`, or functions
        ``(data, level) -> (lower, upper)``. A dict gives their labels. The default is the methods
        that `compare` shows.
    p, p1, p2, p11 : float or array_like, optional
        The true proportions: `p` for one arm, `p1` and `p2` for two, and for pairs also `p11`, the
        probability of two successes. Each 1-D array is a dimension of the result. For
        `StratifiedArms` the last axis holds the strata, and the rows of a 2-D array are the
        dimension.
    points : dict of array_like, optional
        True proportions that go together, in place of a grid: arrays of one length, by name. They
        lie along a dimension ``point``.
    level : float, default 0.95
        The posterior probability, or the nominal confidence, of the intervals.
    contrast : str, default "difference"
        "difference", "ratio", "odds-ratio", "lift" or "efficacy", of the first group against the
        second.
    alternative : {"two-sided", "less", "greater"}, default "two-sided"
        "less" gives upper bounds, and "greater" lower bounds.
    clip : bool, default True
        Whether to cut limits back to the range of the contrast.
    closed : bool, default True
        Whether a limit that equals the true value covers it. Values within 1e-12 of each other
        are equal; for ratios that distance is relative.
    simulations : int, optional
        Simulate this many trials at each point instead of summing. Each mean then has its standard
        error beside it, as ``coverage_mcse`` and so on. `StratifiedArms` is always simulated, by
        default 10,000 times.
    rng : int or numpy.random.Generator, optional
        The seed of the simulation.
    progress : bool, optional
        Whether to show a progress bar. By default it appears on long work, in a terminal or a
        notebook.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Workers to share the computation. They do not change the result.
    checkpoint : str or path, optional
        A folder that keeps finished parts of the sum, from which an interrupted study resumes.
    max_hours : float, default 2
        A computation that is expected to need more processor time is refused before it starts.

    Returns
    -------
    xarray.Dataset
        By ``method`` and true proportions: ``coverage``, ``miss_below`` (the interval lies below
        the true value), ``miss_above`` and ``undefined`` (no interval), which add up to 1; and
        ``mean_length`` and ``var_length``, given an interval. Adaptive and sequential designs add
        ``mean_n1`` and ``mean_n2``, or ``mean_n`` for one arm. Impossible proportions give NaN, as
        does the coverage of a ratio that is 0/0.

    See Also
    --------
    summarize : A row of statistics for each method.
    mean_coverage, minimum_coverage : The mean and the infimum, without a grid.
    power : The probability that an interval excludes a value.

    Notes
    -----
    The outcomes that are left out of the sum have a probability below 1e-12 together.

    Examples
    --------
    >>> design = bd.designs.ParallelArms(10, 10)
    >>> result = bd.evaluate(design, ["wald", "newcombe"], p1=[0.5, 0.9], p2=0.5)
    >>> result["coverage"].sel({"method": "wald"}).values.round(4)
    array([0.9117, 0.9115])
    """
    designs = read_designs(design, allow_strata=True)
    if methods is None:
        methods = default_methods(designs.data_type, contrast, alternative, designs.are_weighted)
    labelled = label_methods(methods)
    settings: dict[str, Any] = {"level": level, "contrast": contrast, "alternative": alternative}

    def prepared(method: Method, name: str) -> Procedure:
        return prepare(method, designs.data_type, **settings, clip=clip, label=name)

    # A method that samples is prepared once, so that all designs use the same seed.
    shared = {name: prepared(m, name) for name, m in labelled.items() if not _lacks_design(m)}
    by_design = [
        (d, [shared.get(name) or prepared(bind_design(m, d), name) for name, m in labelled.items()])
        for d in designs.each
    ]
    procedures = by_design[0][1]
    about, closed = procedures[0].definition.contrast, check_flag("closed", closed)
    truths = truths_for(designs.each, points, p=p, p1=p1, p2=p2, p11=p11)
    values = common_truth(designs.each, truths.proportions, about)
    order = np.argsort(values, kind="stable")
    truths, values = truths.take(order), values[order]
    # A truth of 0/0 sorts last, and its misses are not reported.
    targets = Targets(np.where(np.isnan(values), np.inf, values), about.is_ratio, closed)
    attrs = settings_of(procedures[0]) | {"closed": int(closed), "clip": int(clip)}
    attrs |= designs.attrs()

    plans: list[Plan]
    if simulations is None and designs.data_type is not Stratified:
        if rng is not None:
            raise TypeError(
                "rng seeds simulated trials and needs simulations; got none. "
                "To seed a method that samples, use bd.method(name, rng=...)"
            )
        distributions, depth = (
            count_distributions(truths.proportions, truths.count),
            depth_for(procedures[0]),
        )
        plans = [
            ExactPlan(*each, distributions, Misses(targets), depth, True) for each in by_design
        ]
        budget = Budget(max_hours, "fewer truths, a smaller design or simulations=10_000")
        attrs |= {"computation": "exact", "omitted_mass": omitted_mass(depth)}
    else:
        simulations, seed = check_simulations(simulations), check_seed(rng)
        plans = [
            SimulatedPlan(*each, truths.proportions, targets, simulations, seed)
            for each in by_design
        ]
        budget = Budget(max_hours, "fewer truths or fewer simulations")
        attrs |= {"computation": "simulated", "simulations": simulations, "seed": str(seed)}

    store = None
    if checkpoint is not None:
        if simulations is not None and rng is None:
            raise ValueError("rng must be a seed for a simulation to resume; got None")
        drawn = designs.labelled if simulations is not None else {}
        store = _open_checkpoint(checkpoint, labelled, procedures, drawn)
    study = run_study(
        plans, truths.count, budget, progress=progress, executor=executor, checkpoint=store
    )
    study.warn()
    return _dataset(study.sums, list(labelled), designs, truths, values, attrs)


def _lacks_design(bound: Method) -> bool:
    if not isinstance(bound.source, str) or bound.options.get("design") is not None:
        return False
    return any("design" in each.defaults for each in named(bound.source))


def bind_design(method: MethodLike, design: Design) -> Method:
    """Give the design under study to a method that needs one and has none, such as "stagewise"."""
    bound = bind(method)
    return bind(bound, design=design) if _lacks_design(bound) else bound


def _open_checkpoint(
    folder: object,
    methods: Mapping[str, Method],
    procedures: Sequence[Procedure],
    simulated_designs: Mapping[str, Design],
) -> Checkpoint:
    """Open the folder, with a digest of each method and of each design that is simulated.

    An exact piece holds its design's weights, so it needs no digest of an allocation rule.
    """
    for (name, method), procedure in zip(methods.items(), procedures, strict=True):
        if {**procedure.definition.defaults, **method.options}.get("rng", 0) is None:
            raise ValueError(
                f"method {name!r} must have a seed for its study to resume; got rng=None. "
                "Use bd.method(name, rng=0)"
            )
    settings = {f"method {procedure.label!r}": procedure for procedure in procedures}
    return Checkpoint(folder, settings | {f"design {k}": d for k, d in simulated_designs.items()})


def _dataset(
    sums: Sums,
    methods: list[str],
    designs: Designs,
    truths: Truths,
    values: np.ndarray,
    attrs: dict[str, Any],
) -> "xr.Dataset":
    import xarray as xr

    rates, contrast = rates_of(sums), CONTRASTS[attrs["contrast"]]
    misses = contrast.ordered(rates["miss_below"], rates["miss_above"])
    rates["miss_below"], rates["miss_above"] = misses
    values = contrast.from_base(values)
    for name in ("coverage", "miss_below", "miss_above"):
        rates[name][..., np.isnan(values)] = np.nan
    if any(design.sizes_are_random for design in designs.each):
        rates |= mean_sizes(sums, designs.data_type)
    variables = {name: label(rates[name], designs, truths, LONG_NAMES[name]) for name in rates}
    if "simulations" in attrs:
        for name, error in standard_errors(rates, sums, attrs["simulations"]).items():
            long_name = f"standard error of the {LONG_NAMES[name]}"
            variables[f"{name}_mcse"] = label(error, designs, truths, long_name)
    truth = list(truths.sizes), truths.lay_out(values), {"long_name": f"true {attrs['contrast']}"}
    coords = {"method": methods, **designs.coords(), **truths.coords, "truth": truth}
    allow_selecting_by_method()
    return xr.Dataset(variables, coords, attrs)
