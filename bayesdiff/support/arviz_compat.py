"""What differs between ArviZ 0.23 (``InferenceData``) and ArviZ 1 (``DataTree``)."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from types import ModuleType
from typing import Any, cast

from numpy.typing import NDArray


@contextmanager
def ignoring_warnings(category: type[Warning], module: str) -> Iterator[None]:
    """Ignore one category of warnings from the modules of another library that match a pattern.

    ``warnings.catch_warnings`` restores a saved list of filters, so two threads that overlap leave
    each other's filters in force. This adds one filter and removes the same one.
    """
    entry = ("ignore", None, category, re.compile(module), 0)
    cast(list[Any], warnings.filters).insert(0, entry)
    try:
        yield
    finally:
        with suppress(ValueError):
            cast(list[Any], warnings.filters).remove(entry)


@cache
def load_arviz() -> ModuleType:
    """Import ArviZ, without the daily notice of its coming version that 0.23 gives."""
    with ignoring_warnings(FutureWarning, "arviz$"):
        import arviz

    return arviz


def from_groups(
    groups: Mapping[str, Mapping[str, NDArray[Any]]],
    dims: Mapping[str, Sequence[str]] | None = None,
    coords: Mapping[str, Any] | None = None,
) -> Any:
    """Return ArviZ's own object from arrays by group ("posterior", "observed_data") and name."""
    arviz = load_arviz()
    arrays = {group: dict(variables) for group, variables in groups.items()}
    labels = {
        "dims": {name: list(names) for name, names in (dims or {}).items()},
        "coords": dict(coords or {}),
    }
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(**arrays, **labels)
    return arviz.from_dict(arrays, sample_dims=["chain", "draw"], **labels)


def from_draws(
    posterior: Mapping[str, NDArray[Any]],
    dims: Mapping[str, Sequence[str]] | None = None,
    coords: Mapping[str, Any] | None = None,
) -> Any:
    """Return ArviZ's own object from draws of shape (chain, draw, ...).

    `dims` names each variable's further axes, and `coords` labels them.
    """
    return from_groups({"posterior": posterior}, dims, coords)
