"""A number, or a list of any length, as short text."""

from typing import Any

_MOST_SHOWN = 15


def abridged(value: Any) -> str:
    """Return a number, or a tuple as a list whose middle is left out if it is long."""
    if not isinstance(value, tuple):
        return f"{value:.12g}" if isinstance(value, float) else repr(value)
    items = [repr(each) if isinstance(each, tuple) else abridged(each) for each in value]
    if len(items) > _MOST_SHOWN:
        items[3:-2] = [f"... {len(items) - 5:,} more"]
    return f"[{', '.join(items)}]"
