"""The frequentist behaviour of intervals: coverage, length, and calibrated levels."""

from .calibrate import CalibratedMethod, calibrate
from .evaluate import evaluate
from .mean_coverage import mean_coverage
from .minimum_coverage import MinimumCoverage, minimum_coverage
from .summaries import load_study, summarize, tidy

__all__ = [
    "CalibratedMethod",
    "MinimumCoverage",
    "calibrate",
    "evaluate",
    "load_study",
    "mean_coverage",
    "minimum_coverage",
    "summarize",
    "tidy",
]
