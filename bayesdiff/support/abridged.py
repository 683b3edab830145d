"""A number, or a list of any length, as short text."""

from typing import Any


def abridged(value: Any, most: float = 15) -> str:
    """Return a number, or a tuple as a list whose middle is left out past `most` items."""
    if not isinstance(value, tuple):
        return f"{value:.12g}" if isinstance(value, float) else repr(value)
    items = [repr(each) if isinstance(each, tuple) else abridged(each) for each in value]
    if len(items) > most:
        items[2:-1] = [f"... {len(items) - 3:,} more"]
    return f"[{', '.join(items)}]"
