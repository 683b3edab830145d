"""How often, how soon and with what bias a trial with interim looks stops."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..data import OneSample, kind_of
from ..designs import Design, GroupSequential
from ..designs.outcomes import Proportions, laws_of, mean_proportion, true_contrast
from ..designs.sequential.rule_regions import ProbabilityRegion
from ..engine.budget import MAX_HOURS, Budget
from ..engine.datasets import FORMAT_VERSION, Designs, label, read_designs
from ..engine.endings import EndingsPlan
from ..engine.exact import DEPTH, omitted_mass
from ..engine.running import Study, run_study
from ..engine.sums import Sums
from ..engine.truths import Truths, read_truths
from ..priors import PriorLike, is_improper
from ..support.arrays import Floats
from ..support.notices import warn
from ..support.validation import check_flag, show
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


def operating_characteristics(
    design: GroupSequential | Sequence[GroupSequential] | Mapping[str, GroupSequential],
    *,
    p: ArrayLike | PriorLike = None,
    p1: ArrayLike | PriorLike = None,
    p2: ArrayLike | PriorLike = None,
    points: Mapping[str, ArrayLike] | None = None,
    binding: bool = True,
    progress: bool | None = None,
    executor: Any = None,
    max_hours: float = MAX_HOURS,
) -> "xr.Dataset":
    """Return a sequential design's exact chances of stopping, its expected size and its bias.

    The chance of success is the type I error at a truth on the margin, and the power beyond it.

    Parameters
    ----------
    design
        A `GroupSequential`. A list, or a dict by label, adds a dimension ``design``.
    p, p1, p2, points
        The truth, as in `evaluate`. A `Beta` or a `BetaMixture` for `p`, `p1` or `p2` averages over
        it, which gives assurance.
    binding
        Whether the rule for futility is obeyed. If not, no trial stops for futility.
    progress, executor, max_hours
        As in `evaluate`.

    Returns
    -------
    xarray.Dataset
        By truth: the chances of ``success`` and of ``futility``, ``mean_n`` (both arms together),
        and ``bias``, of the proportion or the difference observed at the end, whatever the design's
        contrast. By truth and ``look``: ``success_by_look``, ``futility_by_look`` and
        ``stop_by_look``. These are neither conditional nor cumulative, and the last adds up to 1.
        They are NaN at looks that a shorter design of a list does not have.

    Notes
    -----
    The outcomes that are left out have a probability below 1e-12 together.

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
    truths = read_truths(designs.data_type, points, allow_laws=True, p=p, p1=p1, p2=p2)
    budget = Budget(max_hours, "fewer truths, fewer looks or a smaller design")
    study = endings(each, truths.proportions, truths.count, binding, budget, progress, executor)
    study.warn()
    _warn_of_haldane(each, truths)
    return _dataset(study.sums, designs, truths, binding)


def endings(
    designs: Sequence[GroupSequential],
    proportions: Proportions,
    truths: int,
    binding: bool,
    budget: Budget,
    progress: bool | None = None,
    executor: Any = None,
) -> Study:
    """Return the sums of `engine.endings` by look, design and truth."""
    looks = max(len(design.looks) for design in designs)
    if (cells := looks * len(designs) * truths) > _MAX_CELLS:
        raise ValueError(
            f"looks × designs × truths must be at most {_MAX_CELLS:,}; got {cells:,}. "
            "Split the study, and join the results with xarray.concat"
        )
    laws = laws_of(proportions, truths)
    plans = [EndingsPlan(design, laws, binding, looks, executor is None) for design in designs]
    return run_study(plans, truths, budget, progress=progress, executor=executor)


def _chance_of_no_posterior(design: GroupSequential, truths: Truths) -> float:
    """Return the greatest chance of a count of 0, under Haldane's prior, where it first matters."""
    looks = (
        look
        for look in design.schedule
        if any(isinstance(region, ProbabilityRegion) for region in look.regions.values())
    )
    if not is_improper(design.prior) or (first := next(looks, None)) is None:
        return 0.0
    laws, proper = laws_of(truths.proportions, truths.count), np.ones(truths.count)
    for prior, law, n in zip(design.hypothesis.group_priors, laws[:2], first.sizes, strict=False):
        if is_improper(prior):
            proper *= 1 - sum(law.chances(n, range(x, x + 1))[0, law.which] for x in {0, n})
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


def _dataset(sums: Sums, designs: Designs, truths: Truths, binding: bool) -> "xr.Dataset":
    import xarray as xr

    each = list(map(check_sequential, designs.each))
    sizes = np.full((len(sums), len(each), 2), np.nan)
    for position, design in enumerate(each):
        sizes[: len(design.looks), position] = [look.sizes for look in design.schedule]
    subjects = sizes.sum(axis=2)
    chances = {"success": sums["above"], "futility": sums["below"], "stop": sums["total"]}
    overall = {
        "success": np.minimum(chances["success"].sum(axis=0), 1.0),
        "futility": np.minimum(chances["futility"].sum(axis=0), 1.0),
        "mean_n": np.nansum(chances["stop"] * subjects[..., None], axis=0)
        / chances["stop"].sum(axis=0),
        "bias": _bias(sums, truths),
    }
    estimate = "proportion" if designs.data_type is OneSample else "difference"
    variables = {
        name: label(values, designs, truths, _LONG_NAMES[name].format(estimate=estimate))
        for name, values in overall.items()
    }
    for name, values in chances.items():
        values = np.where(np.isnan(subjects)[..., None], np.nan, np.minimum(values, 1.0))
        by_row = label(values, designs, truths, _LONG_NAMES[f"{name}_by_look"])
        by_look = xr.Variable(("look", *by_row.dims[1:]), by_row.data, by_row.attrs)
        variables[f"{name}_by_look"] = by_look.transpose(..., "look")

    coords = {**designs.coords(), **truths.coords, "look": np.arange(1, len(sums) + 1)}
    coords["look_n"] = (
        (("design", "look"), subjects.T)
        if designs.is_dimension
        else ("look", subjects[:, 0].astype(int))
    ) + ({"long_name": "subjects at the look"},)
    attrs = {"binding": int(binding), "data": kind_of(designs.data_type), "computation": "exact"}
    for name in ("contrast", "margin", "alternative"):
        if len(shared := {getattr(design, name) for design in each}) == 1 and None not in shared:
            attrs[name] = shared.pop()
    if "contrast" in attrs and all(isinstance(p, np.ndarray) for p in truths.proportions.values()):
        values = truths.lay_out(true_contrast(truths.proportions, each[0].hypothesis.contrast))
        coords["truth"] = list(truths.sizes), values, {"long_name": f"true {attrs['contrast']}"}
    attrs |= {"omitted_mass": omitted_mass(DEPTH), "bayesdiff_version": __version__}
    return xr.Dataset(variables, coords, attrs | {"format_version": FORMAT_VERSION})
