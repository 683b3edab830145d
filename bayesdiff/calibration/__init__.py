"""The frequentist behaviour of intervals: exact evaluation, summaries and planning."""

from .averages import mean_coverage
from .calibrated import CalibratedMethod, calibrate
from .evaluation import evaluate
from .minimum import MinimumCoverage, minimum_coverage
from .rejection import power
from .sizing import SampleSize, sample_size
from .summaries import summarize, tidy

__all__ = [
    "CalibratedMethod",
    "MinimumCoverage",
    "SampleSize",
    "calibrate",
    "evaluate",
    "mean_coverage",
    "minimum_coverage",
    "power",
    "sample_size",
    "summarize",
    "tidy",
]
