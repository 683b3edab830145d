"""``bayesdiff plan --looks``: the calls to the library that its options stand for."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...data import Data
from ...posteriors.update import has_posterior
from ...support.files import check_destination
from ...support.notices import warn
from ...support.validation import check_level
from ..options import PLOT_SUFFIXES
from ..parsing import parse_grid, parse_priors
from .looks_options import (
    Given,
    check_is_a_look,
    read_counts,
    read_data_type,
    read_design,
    read_late_looks,
    read_looks,
    read_region,
    read_truths,
    refuse_what_has_no_effect,
    whole_numbers,
)

if TYPE_CHECKING:
    import xarray as xr

    from ...designs import GroupSequential
    from ...planning import SampleSize

_POINTS_IN_CURVE = 31


def plan_with_looks(given: Given) -> None:
    """Print a design's boundaries and operating characteristics, or its decision at a look."""
    from ...engine.budget import Budget
    from .looks_report import Findings, report_design, report_look

    check_destination("--plot", given["plot"], PLOT_SUFFIXES)
    Budget(given["max_hours"])
    refuse_what_has_no_effect(given)
    data = None if given["counts"] is None else read_counts(given["counts"])
    data_type = read_data_type(given, data)
    prior, sources = parse_priors(given["prior"], data_type)
    design = read_design(given, data_type, prior or "uniform")
    truths, size = read_truths(given, design), None
    x2 = None if given["x2"] is None else whole_numbers("--x2", given["x2"])
    has_numbers = all(isinstance(each, np.ndarray) for each in truths.values())
    if given["coverage"] is not None and not (truths and has_numbers):
        raise ValueError("--coverage needs true proportions as numbers: --p, or --p1 and --p2")
    if data is not None and not has_numbers:
        raise ValueError("conditional power needs true proportions as numbers; got a Beta")
    late = read_late_looks(given["with_look"], design)
    if data is not None:
        check_is_a_look(data, design, late)

    if given["power"] is None:
        design = _calibrated(design, given)
    else:
        size = _sample_size(design, truths, given)
        design = size.stable_design  # type: ignore[assignment]
    for look, sizes in late.items():
        design = _calibrated(design.with_look(look, sizes), given, look - 1)
    findings = Findings(design, truths, given["binding"], read_region(given), sources, size)
    if data is not None:
        return report_look(findings, data, _at_look(design, data, truths, given), given["form"])
    result = drawn = _study(design, truths, given) if truths else None
    if given["plot"] and (filled := _filled_in(truths)):
        drawn = _study(design, filled, {**given, "coverage": None})
    report_design(findings, result, drawn, x2, given["form"], given["plot"])


def _running(given: Given) -> dict[str, Any]:
    settings = {name: given[name] for name in ("simulations", "progress", "max_hours")}
    return settings | {"rng": None if given["simulations"] is None else given["seed"]}


def _calibrated(design: "GroupSequential", given: Given, keep: int = 0) -> "GroupSequential":
    from ...planning import calibrate_design

    if given["type_one_error"] is None:
        return design
    target, spending = check_level(given["type_one_error"], "--type-one-error"), given["spending"]
    if spending is not None and not spending[:1].isalpha():
        spending = parse_grid("--spending", spending)
    settings = {"spending": spending, "keep": max(keep, given["keep"] or 0), **_running(given)}
    region, binding = read_region(given), given["binding"] is True
    return calibrate_design(design, target, region, binding, **settings)


def _sample_size(design: "GroupSequential", truths: dict[str, Any], given: Given) -> "SampleSize":
    """Return the sizes for --power, among designs whose looks are in the proportions given."""
    from ...planning import sample_size

    if not truths or any(np.size(each) > 1 for each in truths.values()):
        raise ValueError("--power needs one true proportion for each arm: --p, or --p1 and --p2")
    if any(rule and rule.kind == "counts" for rule in (design.success, design.futility)):
        raise ValueError("--power needs rules that hold at any size; got a rule on counts")
    if given["binding"] is False:
        raise ValueError("--power counts on futility being obeyed; leave --futility out instead")
    numbers = {name: p.item() if isinstance(p, np.ndarray) else p for name, p in truths.items()}
    settings = {name: given[name] for name in ("horizon", "exhaustive", "progress", "max_hours")}

    def of_size(n: int) -> "GroupSequential":
        sized = replace(design, looks=read_looks(given, design.data_type, n))
        return _calibrated(sized, {**given, "progress": False})

    return sample_size(design=of_size, power=given["power"], **numbers, **settings)


def _study(design: "GroupSequential", truths: dict[str, Any], given: Given) -> "xr.Dataset":
    from ...calibration import evaluate
    from ...methods.method import method
    from ...planning import operating_characteristics

    binding = given["binding"] is not False
    where = {"points": truths} if "p1" in truths and given["p1"] is None else truths
    result = operating_characteristics(design, binding=binding, **where, **_running(given))
    if given["coverage"] is None:
        return result
    obeyed = design if binding else replace(design, futility=None)
    name, settings = "equal-tailed", {"level": given["coverage"], "contrast": design.contrast}
    interval = method(name, prior=design.prior)
    if "stagewise" in given["method"]:
        name, interval, settings["contrast"] = "stagewise", method("stagewise"), "difference"
    study = evaluate(obeyed, interval, **where, **settings, **_running(given)).isel(method=0)
    for variable in {"coverage", "coverage_mcse"} & study.keys():
        result[variable] = study[variable].variable
    return result.assign_attrs(level=given["coverage"], interval=name)


def _at_look(
    design: "GroupSequential", data: Data, truths: dict[str, Any], given: Given
) -> dict[str, Any]:
    """Return the decision, the chances of success if the trial can go on, and any final results."""
    from ...methods import interval, p_value
    from ...planning import predictive_probability

    decision, hypothesis = design.decide(data), design.hypothesis
    found: dict[str, Any] = {"decision": decision}
    goes_on = decision.action != "success" and decision.look < len(design.looks)
    if goes_on and design.schedule[-1].success:
        if hypothesis.group_priors and has_posterior(data, hypothesis.prior):
            found["predictive_probability"] = predictive_probability(data, design)
        if truths:
            is_grid = given["p2"] is None or given["p1"] is not None
            grids = np.meshgrid(*truths.values(), indexing="ij") if is_grid else truths.values()
            stated: dict[str, Any] = {
                name: np.ravel(p) for name, p in zip(truths, grids, strict=True)
            }
            power = predictive_probability(data, design, **stated)
            found["conditional_power"] = stated | {"conditional_power": power}
    if decision.action == "continue":
        return found
    if given["binding"] is False and decision.action != "futility":
        design = replace(design, futility=None)
    try:
        found["interval"] = interval(data, "stagewise", given["level"] or 0.95, design=design)
    except ValueError as error:
        # The decision stands even where the interval is not offered.
        warn(f"there is no final interval: {error}")
        return found
    about = hypothesis.contrast
    # The ordering is by the difference, which shares only the null value with a ratio.
    if design.margin is not None and (not about.is_ratio or design.margin == about.null):
        margin, side = None if about.is_ratio else design.margin, about.turn(design.alternative)
        found["p_value"] = p_value(data, "stagewise", margin, alternative=side, design=design)
    return found


def _filled_in(truths: dict[str, Any]) -> dict[str, Any] | None:
    """Return enough truths for a curve, if one proportion takes a few values and the other one."""
    grids = [name for name, each in truths.items() if np.size(each) > 1]
    if len(grids) != 1 or (values := truths[grids[0]]).size >= _POINTS_IN_CURVE:
        return None
    return truths | {grids[0]: np.linspace(values.min(), values.max(), _POINTS_IN_CURVE)}
