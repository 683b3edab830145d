"""Questions that come before the data: power and sample size."""

from .power import power
from .sample_size import SampleSize, sample_size

__all__ = ["SampleSize", "power", "sample_size"]
