"""Plots with matplotlib. Each takes ``ax``, returns it, and leaves the global style alone."""

from .arms import arms
from .boundaries import boundaries
from .coverage import coverage
from .coverage_boxes import coverage_boxes
from .coverage_surface import coverage_surface
from .forest import forest
from .length import length
from .length_variance import length_variance
from .method_color import method_color
from .operating_characteristics import operating_characteristics
from .posterior import posterior
from .power import power
from .prior import prior
from .tradeoff import tradeoff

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
