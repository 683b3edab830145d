"""The table of methods. A method is one function with its registration beside it."""

import inspect
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from ..contrasts import DIFFERENCE, Contrast
from ..data import Data, Stratified, check_contrast, kind_of
from ..posteriors.update import settle_prior
from ..support import costs
from ..support.arrays import Floats
from ..support.validation import suggest

if TYPE_CHECKING:
    import pandas as pd

# (data, level, **options) -> (lower, upper), followed by their Monte Carlo errors if it samples.
# The data are 1-D, the limits two-sided and unclipped; options are keyword-only.
Formula: TypeAlias = Callable[..., tuple[Floats, ...]]
AnyFormula = TypeVar("AnyFormula", bound=Formula)

_AMBIGUOUS = {
    "score": ("wilson", "newcombe", "mee", "miettinen-nurminen", "koopman", "tango"),
    "ac": ("agresti-coull", "plus-four", "agresti-caffo"),
    "exact": ("hpd", "clopper-pearson", "blaker", "santner-snell", "chan-zhang", "cornfield"),
}
_KNOWN_AS = {
    "farrington-manning": (
        "'mee' for the difference, and 'koopman' for the ratio. With strata the nearest is "
        "'miettinen-nurminen'"
    ),
    "cmh": "'mantel-haenszel', for a Stratified",
    "cochran-mantel-haenszel": "'mantel-haenszel', for a Stratified",
}


@dataclass(frozen=True)
class Definition:
    """One method for one kind of data and one contrast."""

    name: str
    data_type: type[Data]
    contrast: Contrast
    function: Formula
    #: "bayesian" and "sampled" are credible intervals; every other family is frequentist.
    family: str
    formula: str = ""
    reference: str = ""
    #: Its name in other packages, by package.
    peers: Mapping[str, str] = field(default_factory=dict)
    #: For a credible interval, its kind: "hpd", "hpd-log" or "equal-tailed".
    credible: str | None = None
    #: Whether its limits are Monte Carlo estimates.
    samples: bool = False
    #: The name of its prior, if that is fixed. The method named as its kind takes any prior.
    fixed_prior: str | None = None
    #: If it has no one-sided form, the method to use instead.
    one_sided_instead: str | None = None
    #: Whether swapping the groups (or, in one sample, success and failure) mirrors the limits.
    mirrors: bool = True
    #: Whether a higher level always gives an interval that holds the lower level's.
    nested: bool = True
    #: For which tables the limits are NaN, if any, as a clause: "a cell is empty".
    undefined: str | None = None
    #: Whether the formula has a value for a group without trials, as adaptive designs produce.
    allows_empty: bool = False
    #: For pairs, whether the limits depend only on n and the two discordant counts.
    discordant_only: bool = False
    #: For strata, whether the formula holds under the user's own weights.
    allows_weights: bool = True
    #: Whether ``compare`` shows it unasked.
    by_default: bool = False
    #: Rough time per table, by which a study is cut into pieces and refused if too long.
    seconds_per_table: float = costs.CLOSED_FORM
    #: ``(largest group size, level, options)``; what those add to that time.
    extra_seconds: Callable[[int, float, Mapping[str, Any]], float] | None = None
    #: ``(largest group size, number of tables, options)``; raises if the work is past a limit.
    check_size: Callable[[int, int, Mapping[str, Any]], None] | None = None
    #: ``(data, level, limits, options)``; warns about one analysis. Calibration studies skip it.
    advise: Callable[[Data, float, Floats, Mapping[str, Any]], None] | None = None
    #: ``(data, **options)``; a median-unbiased estimate to report with the interval.
    median: Callable[..., Floats] | None = None
    #: ``(data, margin, alternative, **options)``; the one-sided p-value for "less" or "greater",
    #: if the method states it directly. Otherwise `p_value` inverts the interval.
    one_sided_p_value: Callable[..., Floats] | None = None

    @property
    def needs_whole_counts(self) -> bool:
        """Whether it rests on the distribution of the counts, so that no design effect applies."""
        return self.family in ("exact", "mid-p", "melded", "sampled", "sequential")

    @property
    def is_bayesian(self) -> bool:
        return self.family in ("bayesian", "sampled")

    def prior_under(self, options: Mapping[str, Any]) -> Any:
        """Return the settled prior of the method with these options; None if it has no prior."""
        if self.family == "user" or not (self.fixed_prior or "prior" in self.defaults):
            return None
        given = self.fixed_prior or options.get("prior", self.defaults["prior"])
        return settle_prior(self.data_type, given)

    @cached_property
    def defaults(self) -> dict[str, Any]:
        """The method's options, with their default values."""
        parameters = inspect.signature(self.function).parameters.values()
        return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


_DEFINITIONS: list[Definition] = []


def register(
    name: str, data_type: type[Data], contrast: Contrast = DIFFERENCE, **traits: Any
) -> Callable[[AnyFormula], AnyFormula]:
    """Return a decorator that registers a formula; `traits` are fields of `Definition`."""

    def decorate(function: AnyFormula) -> AnyFormula:
        about = check_contrast(data_type, contrast.name)
        _DEFINITIONS.append(Definition(name, data_type, about, function, **traits))
        return function

    return decorate


@cache
def definitions() -> tuple[Definition, ...]:
    """Return every method, importing each module of this package so that none needs listing."""
    for module in pkgutil.walk_packages([str(Path(__file__).parent)], f"{__package__}."):
        import_module(module.name)
    return tuple(
        sorted(
            _DEFINITIONS,
            key=lambda d: (kind_of(d.data_type), d.contrast.name, not d.is_bayesian, d.name),
        )
    )


@cache
def named(name: str) -> list[Definition]:
    """Return the methods of this name, for any data."""
    if found := [definition for definition in definitions() if definition.name == name]:
        return found
    if name.lower() in _AMBIGUOUS:
        raise ValueError(
            f"method {name!r} means different things in different packages; "
            f"choose one of {', '.join(_AMBIGUOUS[name.lower()])}"
        )
    if name.lower() in _KNOWN_AS:
        raise ValueError(f"method {name!r} has another name here: {_KNOWN_AS[name.lower()]}")
    hint = suggest(name, {definition.name for definition in definitions()})
    raise ValueError(
        "method must be a name that bd.list_methods() or `bayesdiff methods` shows; "
        f"got {name!r}{hint}"
    )


def offered(data_type: type[Data], contrast: Contrast) -> list[Definition]:
    """Return the methods for this kind of data and this contrast."""
    return [d for d in definitions() if d.data_type is data_type and d.contrast is contrast.base]


def look_up(name: str, data_type: type[Data], contrast: Contrast) -> Definition:
    """Return the method of this name for this kind of data and this contrast."""
    for definition in named(name):
        if definition.data_type is data_type and definition.contrast is contrast.base:
            return definition
    if data_type is not Stratified and {d.data_type for d in named(name)} == {Stratified}:
        raise ValueError(
            f"method {name!r} is not offered for {kind_of(data_type)} data; it pools strata, so "
            "give it a bd.Stratified, or at the command line add --by COLUMN --pool"
        )
    names = ", ".join(definition.name for definition in offered(data_type, contrast))
    if data_type is Stratified and any(each.is_bayesian for each in named(name)):
        names += ". Strata have an exact posterior for the contrasts 'difference' and 'odds-ratio'"
    raise ValueError(
        f"method {name!r} is not offered for the {contrast.name} of {kind_of(data_type)} data; "
        f"choose one of {names}"
    )


def list_methods() -> "pd.DataFrame":
    """Return a table of every interval method.

    Returns
    -------
    pandas.DataFrame
        The columns ``name``, ``data``, ``contrast``, ``family`` and ``reference``. A name has one
        row for each kind of data and each contrast that it serves.

    See Also
    --------
    interval : The interval of one method.

    Examples
    --------
    >>> bd.list_methods().query("name == 'tango'")[["data", "contrast"]].values.tolist()
    [['paired', 'difference']]
    """
    import pandas as pd

    return pd.DataFrame(
        [
            (d.name, kind_of(d.data_type), d.contrast.name, d.family, d.reference)
            for d in definitions()
        ],
        columns=["name", "data", "contrast", "family", "reference"],
    )
