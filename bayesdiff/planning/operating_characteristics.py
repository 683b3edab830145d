"""How often, how soon and with what bias a trial with interim looks stops."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..data import OneSample, kind_of
from ..designs import Design, GroupSequential
from ..designs.outcomes import count_distributions, mean_proportion, true_contrast
from ..designs.sequential.regions import ThresholdRegion
from ..engine.budget import Budget
from ..engine.datasets import FORMAT_VERSION, Designs, label, read_designs
from ..engine.endings import EndingsPlan, SimulatedEndingsPlan
from ..engine.exact import DEPTH, omitted_mass
from ..engine.running import Plan, run_study
from ..engine.simulated import check_simulations
from ..engine.sums import Sums, scale
from ..engine.truths import Truths, read_truths
from ..priors import PriorLike, is_improper
from ..support import costs
from ..support.arrays import Floats
from ..support.notices import warn
from ..support.validation import Seed, check_flag, check_seed, show
from ..version import __version__

if TYPE_CHECKING:
    import xarray as xr

_MAX_CELLS = 5_000_000
_NEGLIGIBLE = 1e-6
_LONG_NAMES = {
    "success": "chance of success",
    "futility": "chance of stopping for futility",
    "mean_n": "expected number of subjects",
    "bias": "bias of the observed {estimate}",
    "success_by_look": "chance of success at the look",
    "futility_by_look": "chance of stopping for futility at the look",
    "stop_by_look": "chance of ending at the look",
}


def check_sequential(design: object) -> GroupSequential:
    """Return `design` if it has looks."""
    if not isinstance(design, GroupSequential):
        hint = ". For a design without looks, use power" if isinstance(design, Design) else ""
        raise TypeError(f"design must be a bd.designs.GroupSequential; got {show(design)}{hint}")
    return design


def read_simulation(simulations: object, rng: Seed) -> tuple[int, int] | None:
    """Return the number of trials and their seed, or None for exact sums."""
    if simulations is not None:
        return check_simulations(simulations), check_seed(rng)
    if rng is not None:
        raise TypeError("rng seeds simulated trials and needs simulations; got none")
    return None


def operating_characteristics(
    design: GroupSequential | Sequence[GroupSequential] | Mapping[str, GroupSequential],
    *,
    p: ArrayLike | PriorLike = None,
    p1: ArrayLike | PriorLike = None,
    p2: ArrayLike | PriorLike = None,
    points: Mapping[str, ArrayLike] | None = None,
    binding: bool = True,
    simulations: int | None = None,
    rng: Seed = None,
    progress: bool | None = None,
    executor: Any = None,
    max_hours: float = costs.MAX_HOURS,
) -> "xr.Dataset":
    """Return a sequential design's chances of stopping, its expected size and its bias.

    The chance of success is the type I error at true proportions on the margin, and the power
    beyond it. The results are exact sums over the outcomes, unless `simulations` is given.

    Parameters
    ----------
    design : GroupSequential, or list or dict of them
        A list, or a dict by label, adds a dimension ``design``.
    p, p1, p2 : float, array_like, Beta or BetaMixture, optional
        The true proportion of one arm, or those of two; two arrays are crossed. A `Beta` or a
        `BetaMixture` is averaged over, which gives the assurance.
    points : dict of array_like, or DataFrame, optional
        In place of those, true proportions that go together, by name.
    binding : bool, default True
        Whether the rule for futility is obeyed. If not, no trial stops for futility.
    simulations : int, optional
        Simulate this many trials under each truth, for a design too large for exact sums.
    rng : int or numpy.random.Generator, optional
        The seed of those trials.
    progress : bool, optional
        Whether to show a progress bar. By default, long work in a terminal or a notebook has one.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where to run the work. The default is this process.
    max_hours : float, default 2
        Work that is expected to take more processor time is refused.

    Returns
    -------
    xarray.Dataset
        By truth: the chances of ``success`` and of ``futility``, ``mean_n`` (both arms together),
        and ``bias``, of the proportion or the difference observed at the end, whatever the design's
        contrast. By truth and ``look``: ``success_by_look``, ``futility_by_look`` and
        ``stop_by_look``. These are neither conditional nor cumulative, and the last adds up to 1.
        They are NaN at looks that a shorter design of a list does not have. In a simulation each
        variable has its standard error beside it, under its name followed by ``_mcse``.

    See Also
    --------
    calibrate_design : Thresholds that keep the type I error.
    evaluate : The coverage of an interval after stopping.

    Notes
    -----
    The outcomes that an exact sum leaves out have a probability below 1e-12 together.

    Examples
    --------
    Five looks at 0.975 are far from a type I error of 0.025.

    >>> looks = [(n, n) for n in (10, 20, 30, 40, 50)]
    >>> design = bd.designs.GroupSequential(looks, success=bd.rules.posterior(0.975))
    >>> bd.operating_characteristics(design, p1=[0.5, 0.75], p2=0.5)["success"].values.round(3)
    array([0.069, 0.799])
    """
    designs = read_designs(design)
    each, binding = list(map(check_sequential, designs.each)), check_flag("binding", binding)
    truths = read_truths(designs.data_type, points, allow_priors=True, p=p, p1=p1, p2=p2)
    looks = max(len(design.looks) for design in each)
    if (cells := looks * len(each) * truths.count) > _MAX_CELLS:
        raise ValueError(
            f"looks × designs × truths must be at most {_MAX_CELLS:,}; got {cells:,}. "
            "Split the study, and join the results with xarray.concat"
        )
    plans: list[Plan]
    attrs: dict[str, Any] = {"binding": int(binding), "data": kind_of(designs.data_type)}
    if simulation := read_simulation(simulations, rng):
        settings = truths.proportions, truths.count, binding, looks, *simulation
        plans = [SimulatedEndingsPlan(design, *settings) for design in each]
        budget = Budget(max_hours, "fewer truths, fewer looks or fewer simulations")
        trials, seed = simulation
        attrs |= {"computation": "simulated", "simulations": trials, "seed": str(seed)}
    else:
        distributions = count_distributions(truths.proportions, truths.count)
        plans = [
            EndingsPlan(design, distributions, binding, looks, executor is None) for design in each
        ]
        budget = Budget(max_hours, "fewer truths, fewer looks or `simulations=100000`")
        attrs |= {"computation": "exact", "omitted_mass": omitted_mass(DEPTH)}
    study = run_study(plans, truths.count, budget, progress=progress, executor=executor)
    study.warn()
    _warn_of_haldane(each, truths)
    if simulation:
        scale(study.sums, 1 / simulation[0])
    return _dataset(study.sums, designs, truths, attrs)


def _chance_of_no_posterior(design: GroupSequential, truths: Truths) -> float:
    """Return the greatest chance that Haldane's prior gives no posterior at the first look."""
    looks = (
        look
        for look in design.schedule
        if any(isinstance(region, ThresholdRegion) for region in look.regions.values())
    )
    if not is_improper(design.prior) or (first := next(looks, None)) is None:
        return 0.0
    arms, proper = count_distributions(truths.proportions, truths.count)[:2], np.ones(truths.count)
    for prior, arm, n in zip(design.hypothesis.group_priors, arms, first.sizes, strict=False):
        if is_improper(prior):
            proper *= 1 - sum(arm.chances(n, range(x, x + 1))[0, arm.which] for x in {0, n})
    return float(1 - proper.min())


def _warn_of_haldane(designs: Sequence[GroupSequential], truths: Truths) -> None:
    if (chance := max(_chance_of_no_posterior(each, truths) for each in designs)) > _NEGLIGIBLE:
        warn(
            "under Haldane's prior a table with a count of 0 has no posterior and meets no rule, "
            f"however extreme it is. At the first look such tables have a chance of up to "
            f"{chance:.3g}. A proper prior, such as 'jeffreys', judges every table"
        )


def _bias(sums: Sums, truths: Truths) -> Floats:
    means = {name: mean_proportion(truth) for name, truth in truths.proportions.items()}
    true_value = means["p"] if "p" in means else means["p1"] - means["p2"]
    bias = (sums["finite"] * sums["mean"]).sum(axis=0) - true_value
    if (undefined := (sums["finite"] < sums["total"]).any(axis=0)).any():
        warn("the bias is NaN where the trial can end with an empty arm, which gives no estimate")
    return np.where(undefined, np.nan, bias)


def _figures(sums: Sums, subjects: Floats, truths: Truths) -> dict[str, Floats]:
    """Return each variable by design and truth, and those by look with a first axis for it."""
    chances = {"success": sums["above"], "futility": sums["below"], "stop": sums["total"]}
    figures = {name: np.minimum(chances[name].sum(axis=0), 1.0) for name in ("success", "futility")}
    figures["mean_n"] = np.nansum(sums["total"] * subjects, axis=0) / sums["total"].sum(axis=0)
    figures["bias"] = _bias(sums, truths)
    for name, values in chances.items():
        figures[f"{name}_by_look"] = np.where(np.isnan(subjects), np.nan, np.minimum(values, 1.0))
    return figures


def _variances(figures: dict[str, Floats], sums: Sums, subjects: Floats) -> dict[str, Floats]:
    """Return, for each variable, the variance among the trials of what it is the mean of."""
    variances: dict[str, Floats] = {name: chance * (1 - chance) for name, chance in figures.items()}
    variances["mean_n"] = np.nansum(sums["total"] * (subjects - figures["mean_n"]) ** 2, axis=0)
    between_looks = sums["mean"] - (sums["finite"] * sums["mean"]).sum(axis=0)
    of_estimate = (sums["spread"] + sums["finite"] * between_looks**2).sum(axis=0)
    variances["bias"] = np.where(np.isnan(figures["bias"]), np.nan, of_estimate)
    return variances


def _dataset(sums: Sums, designs: Designs, truths: Truths, attrs: dict[str, Any]) -> "xr.Dataset":
    import xarray as xr

    def variable(values: Floats, long_name: str) -> xr.Variable:
        found = label(values, designs, truths, long_name)
        if values.ndim == 2:
            return found
        return xr.Variable(("look", *found.dims[1:]), found.data, found.attrs).transpose(
            ..., "look"
        )

    each = list(map(check_sequential, designs.each))
    subjects = np.full((len(sums), len(each)), np.nan)
    for position, design in enumerate(each):
        subjects[: len(design.looks), position] = [sum(look.sizes) for look in design.schedule]
    estimate = "proportion" if designs.data_type is OneSample else "difference"
    long_names = {name: text.format(estimate=estimate) for name, text in _LONG_NAMES.items()}
    figures = _figures(sums, subjects[..., None], truths)
    variables = {name: variable(values, long_names[name]) for name, values in figures.items()}
    if trials := attrs.get("simulations"):
        for name, variance in _variances(figures, sums, subjects[..., None]).items():
            long_name = f"standard error of the {long_names[name]}"
            variables[f"{name}_mcse"] = variable(np.sqrt(variance / (trials - 1)), long_name)

    coords = {**designs.coords(), **truths.coords, "look": np.arange(1, len(sums) + 1)}
    coords["look_n"] = (
        (("design", "look"), subjects.T)
        if designs.is_dimension
        else ("look", subjects[:, 0].astype(int))
    ) + ({"long_name": "subjects at the look"},)
    for name in ("contrast", "margin", "alternative"):
        if len(shared := {getattr(design, name) for design in each}) == 1 and None not in shared:
            attrs[name] = shared.pop()
    if "contrast" in attrs and all(isinstance(p, np.ndarray) for p in truths.proportions.values()):
        values = truths.lay_out(true_contrast(truths.proportions, each[0].hypothesis.contrast))
        coords["truth"] = list(truths.sizes), values, {"long_name": f"true {attrs['contrast']}"}
    attrs |= {"bayesdiff_version": __version__, "format_version": FORMAT_VERSION}
    return xr.Dataset(variables, coords, attrs | designs.attrs())
