"""Warnings about some of many tables, gathered so that a whole study gives one of each."""

import sys
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

# Unlike ``warnings.catch_warnings``, a context variable is safe in an executor's threads.
_gathered: ContextVar[Counter[str] | None] = ContextVar("notices", default=None)
_collected: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """List the package's warnings inside the block, each once, instead of issuing them."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def warn(message: str) -> None:
    """Issue a ``UserWarning`` that points at the user's own line."""
    if (collected := _collected.get()) is not None:
        if message not in collected:
            collected.append(message)
        return
    frame, depth = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] == "bayesdiff":
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, UserWarning, stacklevel=depth)


def notify(reason: str, tables: int = 1) -> None:
    """Report that `reason` holds for so many tables: to an enclosing `gather`, or as a warning."""
    if not tables:
        return
    gathered = _gathered.get()
    if gathered is None:
        warn_of({reason: tables})
    else:
        gathered[reason] += int(tables)


@contextmanager
def gather() -> Iterator[Counter[str]]:
    """Count the notices given inside the block instead of warning."""
    gathered: Counter[str] = Counter()
    token = _gathered.set(gathered)
    try:
        yield gathered
    finally:
        _gathered.reset(token)


def warn_of(notices: Mapping[str, int], subject: str = "") -> None:
    """Issue one warning that sums up gathered notices, if there are any."""
    if notices:
        parts = (
            reason + (f" ({tables:,} tables)" if tables > 1 else "")
            for reason, tables in notices.items()
        )
        warn((f"{subject}: " if subject else "") + "; ".join(parts))
