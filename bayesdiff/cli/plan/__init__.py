"""``bayesdiff plan``: a study of fixed size, or with ``--looks`` a sequential one."""

from .command import plan

__all__ = ["plan"]
