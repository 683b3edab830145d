"""The data that ``bayesdiff compare`` is given."""

from .reading_options import given_data

__all__ = ["given_data"]
