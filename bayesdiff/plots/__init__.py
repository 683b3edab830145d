"""Plots with matplotlib. Each takes ``ax``, returns it, and leaves the global style alone."""

from .arms import arms
from .coverage import coverage
from .coverage_boxes import coverage_boxes
from .coverage_surface import coverage_surface
from .forest import forest
from .length import length
from .length_variance import length_variance
from .method_color import method_color
from .posterior import posterior
from .power import power
from .prior import prior
from .tradeoff import tradeoff

__all__ = [
    "arms",
    "coverage",
    "coverage_boxes",
    "coverage_surface",
    "forest",
    "length",
    "length_variance",
    "method_color",
    "posterior",
    "power",
    "prior",
    "tradeoff",
]
