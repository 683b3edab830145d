"""Interval methods: the registry, the ways to call it, and the formulas by data type."""

from ..posteriors.strata.homogeneity import homogeneity
from .compare import compare
from .interval import interval
from .method import method
from .p_value import p_value
from .registry import list_methods

__all__ = ["compare", "homogeneity", "interval", "list_methods", "method", "p_value"]
