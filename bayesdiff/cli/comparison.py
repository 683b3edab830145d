"""Moved to `support.display`."""

from ..support.display import KINDS, SUBJECTS

__all__ = ["KINDS", "SUBJECTS"]
