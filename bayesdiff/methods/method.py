"""The ways in which a user names one method or several."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from ..contrasts import Contrast
from ..data import Data
from ..priors import BetaMixture, Dirichlet, describe
from ..support.validation import show, suggest
from .registry import named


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
        options = ", ".join(f"{key}={_plain(value)}" for key, value in self.options.items())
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
    if isinstance(value, BetaMixture | Dirichlet):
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
    name
        A name from `list_methods`, or a function ``(data, level, **options) -> (lower, upper)``
        that works on arrays.
    **options
        The method's own options, such as ``prior``.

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
