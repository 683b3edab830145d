"""The options of ``bayesdiff plan --looks``, and the design, counts and truths that they state."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from click import IntRange

from ...data import Data, OneSample, TwoSample, group_sizes
from ...priors import PriorLike, parse_prior
from ...support.display import abridged
from ...support.validation import (
    check_counts,
    check_level,
    check_positive,
    check_probabilities,
    show,
    suggest,
)
from ..choice import choose
from ..options import option, refuse_unused, together
from ..parsing import parse_fraction, parse_grid

if TYPE_CHECKING:
    from ...designs import GroupSequential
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
    option("--keep", "N", "Leave the first N looks' thresholds as they are.", type=IntRange(0)),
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


def refuse_what_has_no_effect(given: Given) -> None:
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


def read_counts(text: str) -> Data:
    """Return the counts in "12/37" or "24/40,12/40"."""
    parts = re.split(r"\s*,?\s+|,(?=\d+/)", text.strip()) if text.count("/") > 1 else [text]
    if len(parts) > 2:
        raise ValueError(f"--counts must be X/N, or X1/N1,X2/N2 for two arms; got {show(text)}")
    counts = [count for part in parts for count in parse_fraction(part)]
    return OneSample(*counts) if len(parts) == 1 else TwoSample(*counts)


def read_late_looks(texts: tuple[str, ...], design: "GroupSequential") -> dict[int, Any]:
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


def check_is_a_look(data: Data, design: "GroupSequential", late: dict[int, Any]) -> None:
    from ...designs.sequential.looks import nearest_look

    for look, sizes in late.items():
        design = design.with_look(look, sizes)
    if not design.can_give(data):
        sizes = [int(n) for n in group_sizes(data)]
        look = nearest_look(design.schedule, sum(sizes))
        raise ValueError(
            f"--counts must have the sizes of one of the looks, {abridged(design.looks)}. If look "
            f"{look} came at these sizes, add --with-look {look}:{','.join(map(str, sizes))}; with "
            "--type-one-error, that keeps the error and the looks already taken"
        )


def read_region(given: Given) -> tuple[float, float] | None:
    if (text := given["region"]) is None:
        return None
    ends = check_probabilities("--region", parse_grid("--region", text))
    if ends.size != 2 or ends[0] > ends[1]:
        raise ValueError(f"--region must be LOW,HIGH, such as 0.1,0.9; got {show(text)}")
    return float(ends[0]), float(ends[1])


def read_data_type(given: Given, data: Data | None) -> type[Data]:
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


def whole_numbers(flag: str, text: str) -> list[int]:
    values = [int(each) if each.is_integer() else each for each in parse_grid(flag, text)]
    return check_counts(flag, values).tolist()


def read_looks(given: Given, data_type: type[Data], final: int | None) -> list[Any]:
    """Return the looks as typed, or in the same proportions with `final` in the first arm."""
    from ...planning.size_search import second_arm

    def sizes(flag: str) -> list[int]:
        if final is None:
            return whole_numbers(f"--{flag}", given[flag])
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


def read_design(given: Given, data_type: type[Data], prior: PriorLike) -> "GroupSequential":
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
        read_looks(given, data_type, None if given["power"] is None else _LARGE_ENOUGH),
        made.get("success"),
        made.get("futility"),
        prior,
        **{name: given[name] for name in ("margin", "contrast", "alternative")},
    )


def read_truths(given: Given, design: "GroupSequential") -> dict[str, Any]:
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
