"""The skewness correction, which lives in `normal`."""

from .normal import corrected_excess

__all__ = ["corrected_excess"]
