"""Moved to `plots.figures`."""

from ..plots.figures import new_figure, save_figure

__all__ = ["new_figure", "save_figure"]
