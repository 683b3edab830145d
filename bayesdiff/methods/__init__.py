"""Interval methods: the registry, the ways to call it, and the formulas by data type."""

from .compare import compare
from .interval import interval
from .list_methods import list_methods
from .method import method

__all__ = ["compare", "interval", "list_methods", "method"]
