"""The frequentist behaviour of any method under any design."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..contrasts import CONTRASTS
from ..data import Stratified
from ..designs import Design
from ..designs.outcomes import laws_of
from ..engine.budget import MAX_HOURS, Budget
from ..engine.checkpoints import Checkpoint
from ..engine.datasets import Designs, label, read_designs, settings_of
from ..engine.exact import ExactPlan, depth_for, omitted_mass
from ..engine.pieces import Misses
from ..engine.rates import LONG_NAMES, mean_sizes, rates_of, standard_errors
from ..engine.running import Plan, run_study
from ..engine.simulated import SimulatedPlan, check_simulations
from ..engine.stratified_truths import common_truth, truths_for
from ..engine.sums import Sums, Targets
from ..engine.truths import Truths
from ..methods.compare import default_methods
from ..methods.method import Method, MethodsLike, label_methods
from ..methods.procedure import Procedure, prepare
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
    design
        A design from `bayesdiff.designs`. A list, or a dict by label, adds a dimension ``design``.
    methods
        One method, a list, or a dict from label to method. The default is that of `compare`.
    p, p1, p2, p11
        The truth: `p` for one arm, `p1` and `p2` for two, and for pairs also `p11`, the chance of
        two successes. Each 1-D array is a dimension of the result. For `StratifiedArms` the last
        axis holds the strata, and the rows of a 2-D array are the dimension.
    points
        Instead of those, a dict of arrays of one length, along a dimension ``point``.
    level, contrast, alternative, clip
        As in `interval`.
    closed
        Whether a limit that equals the truth covers it. Within 1e-12 is equal (relatively so, for
        ratios).
    simulations, rng
        Simulate this many trials at each truth, from this seed, instead of summing. Each mean then
        has its standard error beside it, as ``coverage_mcse`` and so on. `StratifiedArms` is always
        simulated, by default 10,000 times.
    progress
        Whether to show a bar. By default it appears on long work, in a terminal or a notebook.
    executor
        A ``concurrent.futures.Executor`` or a Dask ``Client``. It does not change the result.
    checkpoint
        A folder for finished pieces, from which an interrupted study resumes.
    max_hours
        A study that is expected to need more processor time is refused before it starts.

    Returns
    -------
    xarray.Dataset
        By ``method`` and truth: ``coverage``, ``miss_below`` (the interval lies below the truth),
        ``miss_above`` and ``undefined`` (no interval), which add up to 1; ``mean_length`` and
        ``var_length``, given an interval. Adaptive and sequential designs add ``mean_n1`` and
        ``mean_n2``, or ``mean_n`` for one arm. An impossible truth gives NaN, as does the coverage
        of a ratio that is 0/0.

    Notes
    -----
    The outcomes that are left out have a probability below 1e-12 together.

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
    procedures = [
        prepare(method, designs.data_type, **settings, clip=clip, label=name)
        for name, method in labelled.items()
    ]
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
        laws, depth = laws_of(truths.proportions, truths.count), depth_for(procedures[0])
        plans = [ExactPlan(d, procedures, laws, Misses(targets), depth, True) for d in designs.each]
        budget = Budget(max_hours, "fewer truths, a smaller design or simulations=10_000")
        attrs |= {"computation": "exact", "omitted_mass": omitted_mass(depth)}
    else:
        simulations, seed = check_simulations(simulations), check_seed(rng)
        plans = [
            SimulatedPlan(each, procedures, truths.proportions, targets, simulations, seed)
            for each in designs.each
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


def _open_checkpoint(
    folder: object,
    methods: Mapping[str, Method],
    procedures: Sequence[Procedure],
    simulated_designs: Mapping[str, Design],
) -> Checkpoint:
    """Open the folder. An exact piece holds its design's weights, which say all about a rule."""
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
