"""Where these plots were."""

from .coverage import coverage
from .length import length
from .length_variance import length_variance
from .power import power

__all__ = ["coverage", "length", "length_variance", "power"]
