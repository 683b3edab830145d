"""``bayesdiff plan --looks``: its options, and the calls to the library that they stand for."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...data import Data, OneSample, TwoSample, group_sizes
from ...posteriors.update import has_posterior
from ...priors import PriorLike, parse_prior
from ...support.display import abridged
from ...support.files import check_destination
from ...support.notices import warn
from ...support.validation import (
    check_counts,
    check_level,
    check_positive,
    check_probabilities,
    show,
    suggest,
)
from ..choice import choose
from ..options import PLOT_SUFFIXES, option, refuse_unused, together
from ..parsing import parse_fraction, parse_grid, parse_priors

if TYPE_CHECKING:
    import xarray as xr

    from ...designs import GroupSequential
    from ...planning import SampleSize
    from ...rules import Rule

#: The value of each option, by its name.
Given = Mapping[str, Any]

#: The options that only a design with looks takes, and all that it takes.
OWN = {"looks", "looks2", "success", "futility", "futility_margin", "binding", "type_one_error"}
OWN |= {"region", "spending", "keep", "with_look", "simulations", "counts", "x2", "coverage"}
ACCEPTED = OWN | {"p", "p1", "p2", "design", "ratio", "margin", "prior", "contrast", "alternative"}
ACCEPTED |= {"power", "horizon", "exhaustive", "level", "method", "draws", "seed"}
ACCEPTED |= {"form", "plot", "max_hours", "progress"}

_KINDS = ("posterior", "predictive", "expected-loss", "counts", "interval")
_POINTS_IN_CURVE = 31
# A size at which the looks are distinct, for the design from which --power makes the others.
_LARGE_ENOUGH = 1000
_SKIP = ("-", "none")

options = together(
    option(
        "--looks",
        "SIZES",
        "Interim looks: the (first) arm's cumulative size at each. With --power, only their "
        "proportions count.",
    ),
    option("--looks2", "SIZES", "Those of the second arm. By default, --ratio times --looks."),
    option(
        "--success",
        "RULE",
        "Thresholds for the posterior probability: one, or one a look with - to skip it. Put "
        "predictive:, expected-loss:, counts: or interval: (levels of --method) first for another "
        "rule.",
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
    option(
        "--spending",
        "FUNCTION",
        "Spend it look by look: obrien-fleming, pocock, or cumulative shares such as 0.2,1.",
    ),
    option("--keep", "N", "Leave the thresholds of the first N looks as they are.", type=int),
    option(
        "--with-look",
        "LOOK:SIZES",
        "A look that came at other sizes, such as 2:103,97. Repeat it for several. With "
        "--type-one-error, the thresholds from that look on are calibrated again.",
        multiple=True,
    ),
    option(
        "--counts",
        "X/N[,X/N]",
        "The counts at a look, the control's second: give the decision, and then the chance of "
        "success (conditional power at any true proportions) or the stagewise interval.",
    ),
    option("--simulations", "N", "Simulate this many trials in place of exact sums.", type=int),
    option("--x2", "COUNTS", "The second arm's counts at which to show the boundaries."),
    option(
        "--coverage",
        "LEVEL",
        "Add the coverage, after stopping, of this equal-tailed interval under --prior; with "
        "--method stagewise, of that interval.",
        type=float,
    ),
)


def plan_with_looks(given: Given) -> None:
    """Print a design's boundaries and operating characteristics, or its decision at a look."""
    from ...engine.budget import Budget
    from .looks_report import Findings, report_design, report_look

    check_destination("--plot", given["plot"], PLOT_SUFFIXES)
    Budget(given["max_hours"])
    _refuse_what_has_no_effect(given)
    data = None if given["counts"] is None else _data(given["counts"])
    data_type = _data_type(given, data)
    prior, sources = parse_priors(given["prior"], data_type)
    design = _design(given, data_type, prior or "uniform")
    truths, size = _truths(given, design), None
    x2 = None if given["x2"] is None else _counts("--x2", given["x2"])
    has_numbers = all(isinstance(each, np.ndarray) for each in truths.values())
    if given["coverage"] is not None and not (truths and has_numbers):
        raise ValueError("--coverage needs true proportions as numbers: --p, or --p1 and --p2")
    if data is not None and not has_numbers:
        raise ValueError("conditional power needs true proportions as numbers; got a Beta")
    late = _late_looks(given["with_look"], design)
    if data is not None:
        _check_is_a_look(data, design, late)

    if given["power"] is None:
        design = _calibrated(design, given)
    else:
        size = _sample_size(design, truths, given)
        design = size.stable_design  # type: ignore[assignment]
    for look, sizes in late.items():
        design = _calibrated(design.with_look(look, sizes), given, look - 1)
    findings = Findings(design, truths, given["binding"], _region(given), sources, size)
    if data is not None:
        return report_look(findings, data, _at_look(design, data, truths, given), given["form"])
    result = drawn = _study(design, truths, given) if truths else None
    if given["plot"] and (filled := _filled_in(truths)):
        drawn = _study(design, filled, {**given, "coverage": None})
    report_design(findings, result, drawn, x2, given["form"], given["plot"])


def _refuse_what_has_no_effect(given: Given) -> None:
    def refuse(reason: str, *names: str) -> None:
        refuse_unused(reason, **{name: given[name] for name in names if given[name] != ()})

    if given["type_one_error"] is None:
        refuse("is for --type-one-error", "region", "spending", "keep")
    if given["counts"] is None:
        refuse("is not for a design with --looks, except for the interval of --counts", "level")
    else:
        refuse("is for a design, and has no bearing on --counts", "x2", "coverage", "plot", "power")
    if given["power"] is None:
        refuse("is for finding a size with --power", "horizon", "exhaustive")
    else:
        refuse("has no bearing on the size for --power", "keep", "with_look", "simulations")
    if given["binding"] is not None and given["futility"] is None:
        raise ValueError("--binding and --non-binding are for a design with --futility")
    if given["coverage"] is not None:
        check_level(given["coverage"], "--coverage")
    elif "stagewise" in given["method"]:
        raise ValueError("--method stagewise is for --coverage; --counts always gives it")
    if given["level"] is not None:
        check_level(given["level"], "--level")
    if given["simulations"] is not None and given["type_one_error"] is None:
        if given["counts"] is not None or all(given[name] is None for name in ("p", "p1", "p2")):
            raise ValueError("--simulations is for --type-one-error or operating characteristics")
    elif given["simulations"] and given["seed"] is None and (given["with_look"] or given["counts"]):
        raise ValueError(
            "--simulations needs --seed while a trial runs, so that every look has the same design"
        )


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
    return calibrate_design(design, target, _region(given), given["binding"] is True, **settings)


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
        sized = replace(design, looks=_looks(given, design.data_type, n))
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


def _data(text: str) -> Data:
    """Return the counts in "12/37" or "24/40,12/40"."""
    parts = re.split(r"\s*,?\s+|,(?=\d+/)", text.strip()) if text.count("/") > 1 else [text]
    if len(parts) > 2:
        raise ValueError(f"--counts must be X/N, or X1/N1,X2/N2 for two arms; got {show(text)}")
    counts = [count for part in parts for count in parse_fraction(part)]
    return OneSample(*counts) if len(parts) == 1 else TwoSample(*counts)


def _late_looks(texts: tuple[str, ...], design: "GroupSequential") -> dict[int, Any]:
    """Return the sizes in each of "2:103,97" or "2:38", by look and in their order."""
    late = {}
    for text in texts:
        arms = r"\d{1,9}" if design.data_type is OneSample else r"\d{1,9},\d{1,9}"
        parts = re.fullmatch(rf"(\d{{1,9}}):({arms})", text.replace(" ", ""), re.ASCII)
        if not parts or not 1 <= int(parts[1]) <= len(design.looks) or int(parts[1]) in late:
            example = "1:38" if design.data_type is OneSample else "1:103,97"
            raise ValueError(
                f"--with-look must be a look from 1 to {len(design.looks)}, each once, and its "
                f"sizes, such as {example}; got {show(text)}"
            )
        sizes = tuple(map(int, parts[2].split(",")))
        late[int(parts[1])] = sizes if len(sizes) == 2 else sizes[0]
    return dict(sorted(late.items()))


def _check_is_a_look(data: Data, design: "GroupSequential", late: dict[int, Any]) -> None:
    for look, sizes in late.items():
        design = design.with_look(look, sizes)
    if not design.can_give(data):
        sizes = [int(n) for n in group_sizes(data)]
        look = design.nearest_look(sum(sizes))
        raise ValueError(
            f"--counts must have the sizes of one of the looks, {abridged(design.looks)}. If look "
            f"{look} came at these sizes, add --with-look {look}:{','.join(map(str, sizes))}; with "
            "--type-one-error, that keeps the error and the looks already taken"
        )


def _filled_in(truths: dict[str, Any]) -> dict[str, Any] | None:
    """Return enough truths for a curve, if one proportion takes a few values and the other one."""
    grids = [name for name, each in truths.items() if np.size(each) > 1]
    if len(grids) != 1 or (values := truths[grids[0]]).size >= _POINTS_IN_CURVE:
        return None
    return truths | {grids[0]: np.linspace(values.min(), values.max(), _POINTS_IN_CURVE)}


def _region(given: Given) -> tuple[float, float] | None:
    if (text := given["region"]) is None:
        return None
    ends = check_probabilities("--region", parse_grid("--region", text))
    if ends.size != 2 or ends[0] > ends[1]:
        raise ValueError(f"--region must be LOW,HIGH, such as 0.1,0.9; got {show(text)}")
    return float(ends[0]), float(ends[1])


def _data_type(given: Given, data: Data | None) -> type[Data]:
    if given["design"] not in (None, "single-arm", "parallel-arms"):
        raise ValueError(
            f"--design must be single-arm or parallel-arms with --looks; got {given['design']}"
        )
    has_one_arm = given["p"] is not None or isinstance(data, OneSample)
    is_single = given["design"] == "single-arm" or (given["design"] is None and has_one_arm)
    if data is not None and isinstance(data, OneSample) != is_single:
        wanted = "X/N for a single arm" if is_single else "X1/N1,X2/N2 for parallel arms"
        raise ValueError(f"--counts must be {wanted}; got {show(given['counts'])}")
    if is_single:
        two_arms = {name: given[name] for name in ("p1", "p2", "looks2", "ratio", "x2")}
        refuse_unused("is for two arms; a single arm takes --p and --looks", **two_arms)
        return OneSample
    refuse_unused("is for a single arm; parallel arms take --p1 and --p2", p=given["p"])
    return TwoSample


def _counts(flag: str, text: str) -> list[int]:
    values = [int(each) if each.is_integer() else each for each in parse_grid(flag, text)]
    return check_counts(flag, values).tolist()


def _looks(given: Given, data_type: type[Data], final: int | None) -> list[Any]:
    """Return the looks as typed, or in the same proportions with `final` in the first arm."""
    from ...planning.size_search import second_arm

    def sizes(flag: str) -> list[int]:
        if final is None:
            return _counts(f"--{flag}", given[flag])
        last = check_positive("the last of --looks", parse_grid("--looks", given["looks"])[-1])
        return [second_arm(final, each / last) for each in parse_grid(f"--{flag}", given[flag])]

    first = sizes("looks")
    if data_type is OneSample:
        return first
    if given["looks2"] is None:
        ratio = 1.0 if given["ratio"] is None else check_positive("--ratio", given["ratio"])
        return [(n, second_arm(n, ratio) if n else 0) for n in first]
    refuse_unused("has no bearing with --looks2", ratio=given["ratio"])
    if len(second := sizes("looks2")) != len(first):
        raise ValueError(
            f"--looks and --looks2 must list equally many sizes; got {len(first)} and {len(second)}"
        )
    return list(zip(first, second, strict=True))


def _parse_rule(flag: str, text: str) -> tuple[str, Any]:
    """Return the kind and the thresholds in "0.975" or "predictive:0.1,-"."""
    kind, _, listed = text.strip().lower().replace("_", "-").rpartition(":")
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
    return kind.replace("-", "_") or "posterior", values if len(values) > 1 else values[0]


def _design(given: Given, data_type: type[Data], prior: PriorLike) -> "GroupSequential":
    from ... import designs, rules

    names = [name for name in ("success", "futility") if given[name] is not None]
    parsed = {name: _parse_rule(f"--{name}", given[name]) for name in names}
    if not parsed:
        raise ValueError("--looks needs a rule: --success, --futility or both")
    if parsed.get("futility", ("",))[0] != "posterior":
        refuse_unused("is for a posterior --futility", futility_margin=given["futility_margin"])
    method, kinds = None, {kind for kind, _ in parsed.values()}
    names = [name for name in given["method"] if name != "stagewise"]
    if "interval" in kinds:
        settings = [given[name] for name in ("contrast", "alternative", "prior", "draws", "seed")]
        settings.append(given["simulations"] is not None)
        choice = choose(names, data_type, *settings)
        if not names or len(choice.methods) != 1:
            raise ValueError("an interval: rule needs one --method, such as mee")
        if not kinds & {"posterior", "predictive", "expected_loss"}:
            choice.require_prior_used()
        (method,) = choice.methods.values()
    else:
        refuse_unused("is for an interval: rule", method=names or None, draws=given["draws"])
        if given["simulations"] is None:
            refuse_unused("is for --simulations, or a method that samples", seed=given["seed"])
    if kinds == {"counts"} and given["coverage"] is None and given["counts"] is None:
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
        _looks(given, data_type, None if given["power"] is None else _LARGE_ENOUGH),
        made.get("success"),
        made.get("futility"),
        prior,
        **{name: given[name] for name in ("margin", "contrast", "alternative")},
    )


def _truths(given: Given, design: "GroupSequential") -> dict[str, Any]:
    """Return a grid or a Beta for each proportion, or nothing if none is given."""
    from ...planning.type_one_error import truths_on_margin

    names = ("p",) if design.data_type is OneSample else ("p1", "p2")
    texts = {name: given[name] for name in names}
    if given["p1"] is None and given["p2"] is not None:
        p2 = check_probabilities("--p2", parse_grid("--p2", given["p2"]))
        return truths_on_margin(design, p2)
    if missing := [name for name, text in texts.items() if text is None]:
        if len(missing) < len(texts):
            raise ValueError(f"the true proportions need --{missing[0]} too")
        return {}
    return {
        name: parse_prior(text, f"--{name}")
        if text.strip().lower().startswith("beta")
        else check_probabilities(f"--{name}", parse_grid(f"--{name}", text))
        for name, text in texts.items()
    }
