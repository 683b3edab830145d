"""Plots with matplotlib. Each takes ``ax``, returns it, and leaves the global style alone."""

from .curves import coverage, length, length_variance, power
from .density import posterior
from .intervals import forest
from .style import method_color
from .summaries import coverage_boxes, tradeoff
from .surface import coverage_surface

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
