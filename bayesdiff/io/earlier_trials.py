"""A file of earlier trials, as the source of a prior."""

from .read import read_trials

__all__ = ["read_trials"]
