"""Figures for files. No window is opened, and pyplot is not used."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ..support.files import whole_file
from .fonts import fit_fonts


def new_figure(width: float, *heights: float) -> tuple[Figure, Any]:
    figure = Figure((width, sum(heights)), layout="constrained")
    return figure, figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]


def save_figure(figure: Figure, path: Path) -> None:
    fit_fonts(figure)
    with whole_file(path) as draft:
        figure.savefig(draft, dpi=150)
