"""The restricted estimates, which live in `score`."""

from .score import Group

__all__ = ["Group"]
