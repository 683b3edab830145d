"""The options that describe a design, and the designs that they make."""

import os
import pkgutil
import sys
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

from ..validation import check_counts, show
from .options import option, refuse_unused
from .parsing import parse_grid, parse_prior

if TYPE_CHECKING:
    from ..designs import Design

MAX_DESIGNS = 2_000

Name = Annotated[
    Literal[
        "single-arm",
        "parallel-arms",
        "matched-pairs",
        "biased-coin",
        "adaptive-biased-coin",
        "play-the-winner",
        "randomized-adaptive",
        "thompson-sampling",
        "adaptive",
    ]
    | None,
    option(
        "NAME",
        "single-arm, parallel-arms or matched-pairs, which the other options imply; or "
        "biased-coin, adaptive-biased-coin, play-the-winner, randomized-adaptive, "
        "thompson-sampling, or adaptive with --rule.",
    ),
]
N = Annotated[str | None, option("SIZES", "Subjects or pairs in all.", "--n")]
N1 = Annotated[str | None, option("SIZES", "Subjects in the first of two parallel arms.")]
N2 = Annotated[str | None, option("SIZES", "Subjects in the second. By default, as --n1.")]
Bias = Annotated[float | None, option("P", "biased-coin: the chance of the smaller arm.")]
Alpha = Annotated[float | None, option("N", "play-the-winner: balls per arm at the start.")]
Beta = Annotated[float | None, option("N", "play-the-winner: balls added per outcome.")]
AllocationPrior = Annotated[str | None, option("PRIOR", "thompson-sampling: its own prior.")]
Rule = Annotated[
    str | None,
    option(
        "MODULE:NAME",
        "adaptive: your Python function of (x1, n1, x2, n2), the chance of the first arm.",
    ),
]

_OWNERS = {
    "bias": "biased-coin",
    "alpha": "play-the-winner",
    "beta": "play-the-winner",
    "allocation_prior": "thompson-sampling",
    "rule": "adaptive",
}


def implied_name(name: str | None, sizes: dict[str, str | None], p: object, p11: object) -> str:
    """Return the design's name, as given or as the sizes and the truths imply."""
    if name is not None:
        return name
    if p11 is not None:
        return "matched-pairs"
    return "single-arm" if p is not None or sizes["n"] is not None else "parallel-arms"


def design_maker(name: str, **parameters: Any) -> Callable[..., "Design"]:
    """Return a function from the size, or the two sizes, to the named design."""
    from .. import designs

    given = {key: value for key, value in parameters.items() if value is not None}
    for key, value in given.items():
        if _OWNERS[key] != name:
            refuse_unused(f"is for --design {_OWNERS[key]}", **{key: value})
    if "allocation_prior" in given:
        given["prior"] = parse_prior(given.pop("allocation_prior"), "--allocation-prior")
    if name == "adaptive":
        given["rule"] = _import_rule(given.get("rule"))
    return partial(getattr(designs, name.title().replace("-", "")), **given)


def _import_rule(path: str | None) -> object:
    if path is None or ":" not in path:
        raise ValueError(f"--design adaptive needs --rule MODULE:NAME; got {show(path)}")
    # Last on the path, so that no file here can stand in for a library.
    sys.path.append(os.getcwd())
    try:
        return pkgutil.resolve_name(path.replace(".py:", ":"))
    except Exception as error:
        raise ValueError(f"--rule {path} could not be imported: {error}") from error


def sized_designs(
    name: str, make: Callable[..., "Design"], sizes: dict[str, str | None]
) -> list["Design"]:
    """Return a design for each size. Two lists of sizes go in step."""
    if name == "parallel-arms":
        refuse_unused("is a total; parallel arms take --n1 and --n2", n=sizes["n"])
        texts = {"--n1": sizes["n1"], "--n2": sizes["n2"] or sizes["n1"]}
    else:
        refuse_unused(f"is for parallel arms; {name} takes --n", n1=sizes["n1"], n2=sizes["n2"])
        texts = {"--n": sizes["n"]}
    columns = []
    for flag, text in texts.items():
        if text is None:
            raise ValueError(f"give the size of the {name} design, such as {flag} 30")
        values = [int(each) if each.is_integer() else each for each in parse_grid(flag, text)]
        checked = check_counts(flag, values if len(values) > 1 else values[0], minimum=1)
        columns.append(checked.ravel().tolist())
    count = max(map(len, columns))
    if count > MAX_DESIGNS:
        raise ValueError(f"the sizes must number at most {MAX_DESIGNS:,}; got {count:,}")
    if any(len(column) not in (1, count) for column in columns):
        raise ValueError(
            "--n1 and --n2 must list equally many sizes, or one of them a single size; "
            f"got {len(columns[0])} and {len(columns[1])}"
        )
    full = (column * (count // len(column)) for column in columns)
    return [make(*size) for size in zip(*full, strict=True)]


def truths_needed(name: str, **given: object) -> tuple[str, ...]:
    """Return the names of the design's true proportions, refusing any other."""
    needed = {"single-arm": ("p",), "matched-pairs": ("p1", "p2", "p11")}.get(name, ("p1", "p2"))
    flags = ", ".join(f"--{each}" for each in needed)
    others = {key: value for key, value in given.items() if key not in needed}
    refuse_unused(f"is not for the {name} design, which takes {flags}; see --design", **others)
    return needed
