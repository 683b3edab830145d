"""The ``bayesdiff`` command."""

import gc
from collections.abc import Sequence

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    try:
        if arguments is None:
            _load_without_collecting()
        # Imported here, so that Ctrl-C is quiet while NumPy loads too.
        from .app import run

        return run(arguments)
    except KeyboardInterrupt:
        return 130


def _load_without_collecting() -> None:
    """Import the library, and exempt its objects from garbage collection.

    They live as long as the program, and searching them for cycles takes a fifth of a short run.
    """
    gc.disable()
    try:
        from ..methods.registry import definitions

        definitions()
    finally:
        gc.freeze()
        gc.enable()
