"""The ``bayesdiff`` command."""

from collections.abc import Sequence

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    try:
        # Imported here, so that Ctrl-C is quiet while NumPy loads too.
        from .app import run

        return run(arguments)
    except KeyboardInterrupt:
        return 130
