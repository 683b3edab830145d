"""The options that describe a design, and the designs that they make."""

import os
import pkgutil
import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from ..priors import parse_prior
from ..support.validation import check_counts, show
from .options import option, refuse_unused, together
from .parsing import parse_grid

if TYPE_CHECKING:
    from ..designs import Design

MAX_DESIGNS = 2_000
IMPOSSIBLE_PAIRS = "--p11 must lie from max(0, p1 + p2 - 1) to min(p1, p2); no value given does"

_NAMES = (
    "single-arm",
    "parallel-arms",
    "matched-pairs",
    "biased-coin",
    "adaptive-biased-coin",
    "play-the-winner",
    "randomized-adaptive",
    "thompson-sampling",
    "adaptive",
)
_OWNERS = {
    "bias": "biased-coin",
    "alpha": "play-the-winner",
    "beta": "play-the-winner",
    "allocation_prior": "thompson-sampling",
    "rule": "adaptive",
}


class _DesignName(click.Choice):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if str(value).lower().startswith("strat"):
            self.fail(
                "a stratified design has no command; in Python, give bd.designs.StratifiedArms to "
                "bd.evaluate or bd.power",
                param,
                ctx,
            )
        return super().convert(value, param, ctx)


sizes = together(
    option(
        "--design",
        "NAME",
        f"{', '.join(_NAMES)}. The other options imply one of the first three.",
        type=_DesignName(_NAMES),
    ),
    option("--n", "SIZES", "Subjects or pairs in all."),
    option("--n1", "SIZES", "Subjects in the first of two parallel arms."),
    option("--n2", "SIZES", "Subjects in the second. By default, as --n1."),
)
parameters = together(
    option("--bias", "P", "biased-coin: the chance of the smaller arm.", type=float),
    option("--alpha", "N", "play-the-winner: balls per arm at the start.", type=float),
    option("--beta", "N", "play-the-winner: balls added per outcome.", type=float),
    option("--allocation-prior", "PRIOR", "thompson-sampling: its own prior."),
    option(
        "--rule",
        "MODULE:NAME",
        "adaptive: your Python function of (x1, n1, x2, n2), the chance of the first arm.",
    ),
)


def implied_name(given: Mapping[str, Any]) -> str:
    """Return the design's name, as given or as the sizes and the truths imply."""
    if given["design"] is not None:
        return given["design"]
    if given["p11"] is not None:
        return "matched-pairs"
    return "parallel-arms" if given["p"] is None and given["n"] is None else "single-arm"


def design_maker(name: str, given: Mapping[str, Any]) -> Callable[..., "Design"]:
    """Return a function from the size, or the two sizes, to the named design."""
    from .. import designs

    settings = {key: given[key] for key in _OWNERS if given[key] is not None}
    for key, value in settings.items():
        if _OWNERS[key] != name:
            refuse_unused(f"is for --design {_OWNERS[key]}", **{key: value})
    if "allocation_prior" in settings:
        settings["prior"] = parse_prior(settings.pop("allocation_prior"), "--allocation-prior")
    if name == "adaptive":
        settings["rule"] = _import_rule(given["rule"])
    return partial(getattr(designs, name.title().replace("-", "")), **settings)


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
    name: str, make: Callable[..., "Design"], given: Mapping[str, Any]
) -> list["Design"]:
    """Return a design for each size. Two lists of sizes go in step."""
    if name == "parallel-arms":
        refuse_unused("is a total; parallel arms take --n1 and --n2", n=given["n"])
        texts = {"--n1": given["n1"], "--n2": given["n2"] or given["n1"]}
    else:
        refuse_unused(f"is for parallel arms; {name} takes --n", n1=given["n1"], n2=given["n2"])
        texts = {"--n": given["n"]}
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
    return [make(*size) for size in dict.fromkeys(zip(*full, strict=True))]


def truths_needed(name: str, given: Mapping[str, Any]) -> tuple[str, ...]:
    """Return the names of the design's true proportions, refusing any other."""
    needed = {"single-arm": ("p",), "matched-pairs": ("p1", "p2", "p11")}.get(name, ("p1", "p2"))
    flags = ", ".join(f"--{each}" for each in needed)
    others = {key: given[key] for key in ("p", "p1", "p2", "p11") if key not in needed}
    refuse_unused(f"is not for the {name} design, which takes {flags}; see --design", **others)
    return needed
