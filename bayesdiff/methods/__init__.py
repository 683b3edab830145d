"""Interval methods: the registry, the ways to call it, and the formulas by data type."""

from .comparison import compare, list_methods
from .selection import method
from .single import interval

__all__ = ["compare", "interval", "list_methods", "method"]
