"""``bayesdiff plan --looks``: its options, and the design and the truths that they describe."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import wraps
from typing import TYPE_CHECKING, Any

import click
import numpy as np
from click.core import ParameterSource

from ..data import Data, OneSample, TwoSample
from ..priors import PriorLike
from ..support.validation import (
    check_counts,
    check_level,
    check_positive,
    check_probabilities,
    show,
    suggest,
)
from .choice import choose
from .options import PLOT_SUFFIXES, option, refuse_unused, together
from .output import check_destination
from .parsing import parse_grid, parse_prior, parse_priors

if TYPE_CHECKING:
    import xarray as xr

    from ..designs import GroupSequential
    from ..rules import Rule

_KINDS = ("posterior", "predictive", "counts", "interval")
_POINTS_IN_CURVE = 31
_SKIP = ("-", "none")
_OWN = {"looks", "looks2", "success", "futility", "futility_margin", "binding"}
_OWN |= {"type_one_error", "region", "x2", "coverage"}
_SHARED = {"p", "p1", "p2", "design", "ratio", "margin", "prior", "contrast", "alternative"}
_SHARED |= {"method", "draws", "seed", "form", "plot", "max_hours", "progress"}

_options = together(
    option("--looks", "SIZES", "Interim looks: the (first) arm's cumulative size at each."),
    option("--looks2", "SIZES", "Those of the second arm. By default, --ratio times --looks."),
    option(
        "--success",
        "RULE",
        "Thresholds for the posterior probability: one, or one a look with - to skip it. Put "
        "predictive:, counts: or interval: (levels of --method) first for another rule.",
    ),
    option("--futility", "RULE", "The same, for futility."),
    option("--futility-margin", "VALUE", "A posterior futility rule's own margin.", type=float),
    option(
        "--binding/--non-binding",
        None,
        "Whether futility is obeyed. By default it is, but --type-one-error does not count on it.",
        default=None,
    ),
    option("--type-one-error", "P", "Move the success thresholds to keep this.", type=float),
    option("--region", "LOW,HIGH", "The proportions over which to keep it.  [default: 0,1]"),
    option("--x2", "COUNTS", "The second arm's counts at which to show the boundaries."),
    option(
        "--coverage",
        "LEVEL",
        "Add the coverage, after stopping, of this equal-tailed interval under --prior.",
        type=float,
    ),
)


def with_looks(plan: Callable[..., None]) -> Callable[..., None]:
    """Add the options of interim looks to the command, and answer in its place if they are used."""

    @wraps(plan)
    def either(**given: Any) -> None:
        context = click.get_current_context()
        typed = {
            each.name: max(each.opts, key=len)
            for each in context.command.params
            if context.get_parameter_source(each.name or "") is ParameterSource.COMMANDLINE
        }
        if given["looks"] is None:
            if misplaced := [flag for name, flag in typed.items() if name in _OWN]:
                raise ValueError(f"{misplaced[0]} is for a design with --looks")
            return plan(**{name: value for name, value in given.items() if name not in _OWN})
        if misplaced := [flag for name, flag in typed.items() if name not in _OWN | _SHARED]:
            raise ValueError(
                f"{misplaced[0]} is not for a design with --looks, whose sizes are the looks and "
                "whose thresholds are --success and --futility"
            )
        # Stopping rules are one-sided as a rule, where intervals are not.
        return _plan_looks(given if "alternative" in typed else given | {"alternative": "greater"})

    return _options(either)


def _plan_looks(given: Mapping[str, Any]) -> None:
    from ..engine.budget import Budget
    from ..planning import calibrate_design
    from .looks_report import Findings, report

    check_destination("--plot", given["plot"], PLOT_SUFFIXES)
    Budget(given["max_hours"])
    data_type = _data_type(given)
    prior, sources = parse_priors(given["prior"], data_type)
    design = _design(given, data_type, prior or "uniform")
    truths = _truths(given, design)
    if data_type is OneSample:
        refuse_unused("is for two arms", x2=given["x2"])
    x2 = None if given["x2"] is None else _counts("--x2", given["x2"])
    if given["coverage"] is not None:
        check_level(given["coverage"], "--coverage")
        if not truths or not all(isinstance(each, np.ndarray) for each in truths.values()):
            raise ValueError("--coverage needs true proportions as numbers: --p, or --p1 and --p2")
    if given["binding"] is not None and design.futility is None:
        raise ValueError("--binding and --non-binding are for a design with --futility")
    running = {"progress": given["progress"], "max_hours": given["max_hours"]}
    region = None if given["region"] is None else _region(given["region"])
    if given["type_one_error"] is None:
        refuse_unused("is for --type-one-error", region=given["region"])
    else:
        target = check_level(given["type_one_error"], "--type-one-error")
        design = calibrate_design(design, target, region, given["binding"] is True, **running)
    result = _study(design, truths, given, running) if truths else None
    drawn = result
    if given["plot"] and (filled := _filled_in(truths)):
        drawn = _study(design, filled, {**given, "coverage": None}, running)
    findings = Findings(design, truths, result, drawn, given["binding"], region, sources)
    report(findings, x2, given["form"], given["plot"])


def _study(
    design: "GroupSequential",
    truths: dict[str, Any],
    given: Mapping[str, Any],
    running: dict[str, Any],
) -> "xr.Dataset":
    from ..calibration import evaluate
    from ..methods.method import method
    from ..planning import operating_characteristics

    binding = given["binding"] is not False
    where = {"points": truths} if "p1" in truths and given["p1"] is None else truths
    result = operating_characteristics(design, binding=binding, **where, **running)
    if given["coverage"] is None:
        return result
    obeyed = design if binding else replace(design, futility=None)
    interval = method("equal-tailed", prior=design.prior)
    settings = {"level": given["coverage"], "contrast": design.contrast}
    coverage = evaluate(obeyed, interval, **where, **settings, **running)["coverage"]
    result["coverage"] = coverage.isel(method=0).variable
    return result.assign_attrs(level=given["coverage"])


def _filled_in(truths: dict[str, Any]) -> dict[str, Any] | None:
    """Return enough truths for a curve, if one proportion takes a few values and the other one."""
    grids = [name for name, each in truths.items() if np.size(each) > 1]
    if len(grids) != 1 or (values := truths[grids[0]]).size >= _POINTS_IN_CURVE:
        return None
    return truths | {grids[0]: np.linspace(values.min(), values.max(), _POINTS_IN_CURVE)}


def _region(text: str) -> tuple[float, float]:
    ends = check_probabilities("--region", parse_grid("--region", text))
    if ends.size != 2 or ends[0] > ends[1]:
        raise ValueError(f"--region must be LOW,HIGH, such as 0.1,0.9; got {show(text)}")
    return float(ends[0]), float(ends[1])


def _data_type(given: Mapping[str, Any]) -> type[Data]:
    if given["design"] not in (None, "single-arm", "parallel-arms"):
        raise ValueError(
            f"--design must be single-arm or parallel-arms with --looks; got {given['design']}"
        )
    if given["design"] == "single-arm" or (given["design"] is None and given["p"] is not None):
        two_arms = {name: given[name] for name in ("p1", "p2", "looks2", "ratio")}
        refuse_unused("is for two arms; a single arm takes --p and --looks", **two_arms)
        return OneSample
    refuse_unused("is for a single arm; parallel arms take --p1 and --p2", p=given["p"])
    return TwoSample


def _counts(flag: str, text: str) -> list[int]:
    values = [int(each) if each.is_integer() else each for each in parse_grid(flag, text)]
    return check_counts(flag, values).tolist()


def _looks(given: Mapping[str, Any], data_type: type[Data]) -> list[Any]:
    first = _counts("--looks", given["looks"])
    if data_type is OneSample:
        return first
    if given["looks2"] is None:
        ratio = 1.0 if given["ratio"] is None else check_positive("--ratio", given["ratio"])
        # Rounded first, since 1.1 * 50 is a little more than 55.
        return [(n, math.ceil(min(round(ratio * n, 9), 1e15))) for n in first]
    refuse_unused("has no bearing with --looks2", ratio=given["ratio"])
    if len(second := _counts("--looks2", given["looks2"])) != len(first):
        raise ValueError(
            f"--looks and --looks2 must list equally many sizes; got {len(first)} and {len(second)}"
        )
    return list(zip(first, second, strict=True))


def _parse_rule(flag: str, text: str) -> tuple[str, Any]:
    """Return the kind and the thresholds in "0.975" or "predictive:0.1,-"."""
    kind, _, listed = text.strip().lower().rpartition(":")
    wrong = (
        f"{flag} must be thresholds such as 0.975 or 0.99,-,0.975, which may follow one of "
        f"{', '.join(f'{each}:' for each in _KINDS)}; got {show(text)}"
    )
    if kind and kind not in _KINDS:
        raise ValueError(wrong + suggest(kind, _KINDS))
    try:
        values = [None if each.strip() in _SKIP else float(each) for each in listed.split(",")]
    except ValueError:
        raise ValueError(wrong) from None
    if all(value is None for value in values):
        raise ValueError(wrong)
    return kind or "posterior", values if len(values) > 1 else values[0]


def _design(given: Mapping[str, Any], data_type: type[Data], prior: PriorLike) -> "GroupSequential":
    from .. import designs, rules

    names = [name for name in ("success", "futility") if given[name] is not None]
    parsed = {name: _parse_rule(f"--{name}", given[name]) for name in names}
    if not parsed:
        raise ValueError("--looks needs a rule: --success, --futility or both")
    if parsed.get("futility", ("",))[0] != "posterior":
        refuse_unused("is for a posterior --futility", futility_margin=given["futility_margin"])
    method, kinds = None, {kind for kind, _ in parsed.values()}
    if "interval" in kinds:
        settings = (given[name] for name in ("contrast", "alternative", "prior", "draws", "seed"))
        choice = choose(given["method"], data_type, *settings)
        if not given["method"] or len(choice.methods) != 1:
            raise ValueError("an interval: rule needs one --method, such as mee")
        if not kinds & {"posterior", "predictive"}:
            choice.require_prior_used()
        (method,) = choice.methods.values()
    else:
        of_methods = {"method": given["method"] or None, "draws": given["draws"]}
        refuse_unused("is for an interval: rule", **of_methods, seed=given["seed"])
    if kinds == {"counts"} and given["coverage"] is None:
        refuse_unused("has no bearing on counts", prior=given["prior"] or None)

    def rule(name: str, kind: str, thresholds: Any) -> "Rule":
        arguments = {"interval": (method, thresholds)}.get(kind, (thresholds,))
        own = given["futility_margin"] if name == "futility" else None
        try:
            return getattr(rules, kind)(*arguments, **({} if own is None else {"margin": own}))
        except ValueError as error:
            raise ValueError(f"--{name}: {error}") from None

    if data_type is OneSample and given["margin"] is None and kinds != {"counts"}:
        raise ValueError("a single arm needs --margin, the proportion to exclude")
    made = {name: rule(name, *each) for name, each in parsed.items()}
    return designs.GroupSequential(
        _looks(given, data_type),
        made.get("success"),
        made.get("futility"),
        prior,
        **{name: given[name] for name in ("margin", "contrast", "alternative")},
    )


def _on_margin(design: "GroupSequential", text: str) -> dict[str, Any]:
    """Return each p2 with the p1 that puts the truth on the margin."""
    from ..calibration.regions import first_given

    p2, hypothesis = check_probabilities("--p2", parse_grid("--p2", text)), design.hypothesis
    p1 = first_given(hypothesis.contrast.base, np.array(hypothesis.base_margin), p2).round(12)
    if (outside := (p1 < 0) | (p1 > 1)).any():
        raise ValueError(
            f"--p2 without --p1 must leave a p1 from 0 to 1 on the margin of {design.margin:g}; "
            f"got {p2[outside][0]:g}"
        )
    return {"p1": p1, "p2": p2}


def _truths(given: Mapping[str, Any], design: "GroupSequential") -> dict[str, Any]:
    """Return a grid or a Beta for each proportion, or nothing if none is given."""
    names = ("p",) if design.data_type is OneSample else ("p1", "p2")
    texts = {name: given[name] for name in names}
    if given["p1"] is None and given["p2"] is not None:
        return _on_margin(design, given["p2"])
    if missing := [name for name, text in texts.items() if text is None]:
        if len(missing) < len(texts):
            raise ValueError(f"the operating characteristics need --{missing[0]} too")
        return {}
    return {
        name: parse_prior(text, f"--{name}")
        if text.strip().lower().startswith("beta")
        else check_probabilities(f"--{name}", parse_grid(f"--{name}", text))
        for name, text in texts.items()
    }
