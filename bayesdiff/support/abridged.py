"""Moved to `display`."""

from .display import abridged

__all__ = ["abridged"]
