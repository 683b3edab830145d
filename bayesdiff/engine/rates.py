"""The earlier home of these functions."""

from .sums import LONG_NAMES, mean_sizes, rates_of, standard_errors  # noqa: F401
