"""The Python code that repeats an analysis."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from ..data import Data, OneSample
from ..methods.method import Method
from ..priors import Beta, BetaMixture, Dirichlet, EffectPrior


def call_text(analyze: Callable[..., Any], arguments: Mapping[str, Any]) -> str:
    """Return the call with those of its arguments that differ from their defaults."""
    options, parameters = dict(arguments), inspect.signature(analyze).parameters
    source = options.pop("source")
    if isinstance(source, OneSample) and source.labels:
        # The counts are written as plain lists, so the arms' labels become their names.
        options["names"] = options["names"] or source.labels.texts()
    words = [_code(source) if isinstance(source, Data) else source._call or "reading"]
    for name, value in options.items():
        if (code := _code(value, name)) != repr(parameters[name].default):
            words.append(f"{name}={code}")
    return f"import bayesdiff as bd\n\nbd.analyze({', '.join(words)})"


def _keywords(values: Mapping[str, Any]) -> list[str]:
    return [f"{name}={_code(value, name)}" for name, value in values.items() if value is not None]


def _code(value: Any, name: str = "...") -> str:
    """Return a value as code. One that has no literal, such as a design, is called `name`."""
    if value is None or type(value) in (str, int, float, bool):
        return repr(value)
    if isinstance(value, np.ndarray | np.generic):
        return repr(value.tolist())
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{key!r}: {_code(each)}' for key, each in value.items())}}}"
    if isinstance(value, list | tuple):
        items = ", ".join(map(_code, value))
        return f"({items})" if isinstance(value, tuple) and len(value) > 1 else f"[{items}]"
    if isinstance(value, Method):
        return f"bd.method({', '.join([_code(value.source), *_keywords(value.options)])})"
    if isinstance(value, Data | Beta | BetaMixture | Dirichlet | EffectPrior):
        names = [each.name for each in fields(value) if each.init and each.compare]
        given = {name: getattr(value, name, None) for name in (*names, "design_effect")}
        return f"bd.{type(value).__name__}({', '.join(_keywords(given))})"
    return getattr(value, "__name__", None) or name
