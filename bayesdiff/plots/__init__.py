"""Plots with matplotlib. Each takes ``ax``, returns it, and leaves the global style alone."""

from .densities import arms, posterior, prior
from .forest import forest
from .lines import coverage, length, length_variance, power
from .sequential import boundaries, operating_characteristics
from .style import method_color
from .summaries import coverage_boxes, coverage_surface, tradeoff

__all__ = [
    "arms",
    "boundaries",
    "coverage",
    "coverage_boxes",
    "coverage_surface",
    "forest",
    "length",
    "length_variance",
    "method_color",
    "operating_characteristics",
    "posterior",
    "power",
    "prior",
    "tradeoff",
]
