"""The frequentist behaviour of intervals: exact evaluation, summaries and planning."""

from .evaluation import evaluate
from .summaries import summarize, tidy

__all__ = ["evaluate", "summarize", "tidy"]
