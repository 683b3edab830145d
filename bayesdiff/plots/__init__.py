"""Plots with matplotlib. Each takes ``ax``, returns it, and leaves the global style alone."""

from .coverage_surface import coverage_surface
from .curves import coverage, length, length_variance, power
from .forest import forest
from .posterior import posterior
from .style import method_color
from .summaries import coverage_boxes, tradeoff

__all__ = [
    "coverage",
    "coverage_boxes",
    "coverage_surface",
    "forest",
    "length",
    "length_variance",
    "method_color",
    "posterior",
    "power",
    "tradeoff",
]
