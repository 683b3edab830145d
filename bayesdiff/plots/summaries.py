"""Where these plots were."""

from .coverage_boxes import coverage_boxes
from .tradeoff import tradeoff

__all__ = ["coverage_boxes", "tradeoff"]
