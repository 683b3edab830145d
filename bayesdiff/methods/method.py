"""The ways in which a user names one method or several."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from ..contrasts import Contrast
from ..data import Data, check_contrast
from ..posteriors.update import settle_prior
from ..priors import BetaMixture, Dirichlet, EffectPrior, PriorLike, describe
from ..support.validation import show, suggest
from .registry import look_up, named


@dataclass(frozen=True, repr=False)
class Method:
    """A registered name or a user's function, with options bound. Made by `method`."""

    source: str | Callable[..., Any]
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """The name under which results show this method."""
        name = self.source
        if not isinstance(name, str):
            name = getattr(name, "__name__", type(name).__name__)
        # A design's description is too long for a label, and a study states it anyway.
        shown = {key: value for key, value in self.options.items() if key != "design"}
        options = ", ".join(f"{key}={_plain(value)}" for key, value in shown.items())
        return f"{name}({options})" if options else str(name)

    def working_level(self, level: float, alternative: str, contrast: Contrast) -> float:
        """The level at which the formula runs when the user asks for `level`."""
        return level

    def notice_tables(self, data: Data) -> None:
        """Give notice of tables that this method was not meant for."""

    def __repr__(self) -> str:
        return f"<method {self.label}>"


MethodLike: TypeAlias = str | Method | Callable[..., Any]
MethodsLike: TypeAlias = MethodLike | Collection[MethodLike] | Mapping[str, MethodLike]


def _plain(value: object) -> str:
    """Return an option as text that holds no memory address."""
    if isinstance(value, tuple | list):
        return f"({', '.join(map(_plain, value))})"
    if isinstance(value, BetaMixture | Dirichlet | EffectPrior):
        return describe(value)
    if hasattr(value, "dist") and hasattr(value, "kwds"):
        return f"{value.dist.name}{_plain([*getattr(value, 'args', ()), *value.kwds.values()])}"
    return type(value).__name__ if " at 0x" in repr(value) else str(value)


def check_options(name: str, options: Collection[str], allowed: Collection[str]) -> None:
    """Refuse an option that the method does not take."""
    for option in options:
        if option not in allowed:
            takes = f"takes the options {', '.join(allowed)}" if allowed else "takes no options"
            raise TypeError(f"method {name!r} {takes}; got {option!r}{suggest(option, allowed)}")


def method(name: MethodLike, /, **options: Any) -> Method:
    """Bind options to a method, for use wherever a method's name goes.

    Parameters
    ----------
    name : str, Method or callable
        A name from `list_methods`, or a function ``(data, level, **options) -> (lower, upper)``
        that works on arrays.
    **options : dict
        The method's own options, such as ``prior``.

    Returns
    -------
    Method
        The method with its options. Its ``label`` names it in results.

    See Also
    --------
    interval : Takes the options directly, for one method.

    Examples
    --------
    >>> bd.method("hpd", prior=bd.Beta(2, 2))
    <method hpd(prior=Beta(2, 2))>
    """
    if isinstance(name, Method):
        bound = replace(name, options={**name.options, **options}) if options else name
    elif isinstance(name, str) or callable(name):
        bound = Method(name, options)
    else:
        raise TypeError(
            "method must be a name, a bd.method(...) or a function (data, level) -> "
            f"(lower, upper); got {show(name)}"
        )
    if isinstance(bound.source, str):
        allowed = {option: None for each in named(bound.source) for option in each.defaults}
        check_options(bound.source, bound.options, allowed)
    return bound


def label_methods(methods: Any) -> dict[str, Method]:
    """Return one method, a list of them or a dict of them as a dict from label to method."""
    if isinstance(methods, Mapping):
        if not all(isinstance(label, str) for label in methods):
            raise TypeError(f"the labels of methods must be strings; got {show(list(methods))}")
        labelled = {label: method(each) for label, each in methods.items()}
    else:
        labelled = {}
        is_many = isinstance(methods, Collection) and not isinstance(methods, str)
        for bound in map(method, methods if is_many else [methods]):
            if bound.label in labelled:
                raise ValueError(
                    f"methods must have different labels; got {bound.label!r} twice. "
                    "A dict from label to method names them"
                )
            labelled[bound.label] = bound
    if not labelled:
        raise ValueError("methods must hold at least one method; got none")
    return labelled


def with_prior(
    methods: MethodsLike, prior: PriorLike, data_type: type[Data], contrast: str, **options: Any
) -> dict[str, Method]:
    """Return the methods by their labels, with one prior given to all that take a prior.

    Any other `options` that are not None, such as ``draws``, go to the methods that take them.
    A method keeps the options that it has. A prior that a method's name contradicts is refused.
    """
    about, labelled = check_contrast(data_type, contrast), label_methods(methods)
    given = {key: value for key, value in {"prior": prior, **options}.items() if value is not None}
    for label, bound in labelled.items():
        if not isinstance(bound.source, str):
            continue
        definition = look_up(bound.source, data_type, about)
        if prior is not None and definition.fixed_prior:
            asked = describe(settle_prior(data_type, prior))
            if asked != definition.fixed_prior:
                raise ValueError(
                    f"the prior {asked} contradicts the method {bound.source}, whose prior is "
                    f"fixed; use the method {definition.credible}"
                )
        taken = given.keys() & definition.defaults.keys() - bound.options.keys()
        labelled[label] = method(bound, **{key: given[key] for key in given if key in taken})
    return labelled


def prior_of(bound: Method, data_type: type[Data], contrast: str) -> Any:
    """Return the settled prior under which a method runs, or None if it has no prior."""
    if not isinstance(bound.source, str):
        return None
    definition = look_up(bound.source, data_type, check_contrast(data_type, contrast))
    return definition.prior_under(bound.options)
