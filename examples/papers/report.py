"""What a paper's script fills in: values, figures and findings. It holds no printed value."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from scipy.stats import qmc

import bayesdiff as bd

#: The recomputed values have eight decimals.
EXACT = 1e-8


class Value(NamedTuple):
    table: str
    method: str
    level: float
    sample_sizes: str
    parameters: str
    metric: str
    computed: float
    #: How far it may lie from the independently recomputed value.
    precision: float
    #: The same value with the paper's mistake repeated, where that is known.
    computed_with_slip: float


@dataclass
class Report:
    values: list[Value] = field(default_factory=list)
    figures: dict[str, Figure] = field(default_factory=dict)
    findings: list[str] = field(default_factory=list)

    def record(
        self,
        table: str,
        sizes: str,
        parameters: str,
        metric: str,
        by_method: Any,
        *,
        level: float = 0.95,
        precision: Any = EXACT,
        slips: Any = None,
    ) -> None:
        """Add one line of a table. `precision` is one number, or by method like the others."""
        values = _by_method(by_method)
        limits = (
            dict.fromkeys(values, precision) if np.isscalar(precision) else _by_method(precision)
        )
        slipped = {} if slips is None else _by_method(slips)
        for method, value in values.items():
            numbers = value, limits[method], slipped.get(method, np.nan)
            self.values.append(Value(table, method, level, sizes, parameters, metric, *numbers))

    def example(self, counts: str, method: str, interval: bd.Interval) -> None:
        """Add both limits of a worked example."""
        for metric, limit in zip(("lower limit", "upper limit"), interval, strict=True):
            self.record("Examples", "", counts, metric, {method: limit}, level=interval.level)

    def figure(
        self,
        number: object,
        title: str,
        plot: Callable[..., Any],
        panels: Mapping[str, xr.Dataset] | xr.Dataset,
        columns: int = 3,
        **options: Any,
    ) -> None:
        """Draw one of `bd.plots` on each panel, by its title, above a common legend."""
        panels = {"": panels} if isinstance(panels, xr.Dataset) else panels
        columns = min(columns, len(panels))
        rows = -(-len(panels) // columns)
        figure = Figure((max(8, 4.8 * columns), 1.2 + 3.4 * rows), layout="constrained")
        if plot is not bd.plots.coverage_surface:
            options["legend"] = False
        for index, (name, result) in enumerate(panels.items()):
            ax = plot(result, ax=figure.add_subplot(rows, columns, index + 1), **options)
            ax.set_title(name, fontsize="medium")
        handles, labels = ax.get_legend_handles_labels()
        if handles:
            across = len(labels) if len(labels) <= 2 + 2 * columns else 3
            figure.legend(handles, labels, loc="outside lower center", ncols=across, frameon=False)
        figure.suptitle(f"Figure {number}. {title}")
        self.figures[str(number)] = figure

    def find(self, text: str, table: pd.DataFrame | None = None) -> None:
        """Add a finding, with its table if it has one."""
        shown = "" if table is None else "\n" + table.to_string(float_format="{:.4f}".format)
        self.findings.append(text + shown)


class Paper(NamedTuple):
    #: The name of its script and of its folder of results.
    name: str
    #: Its name in the files of printed values.
    source: str
    figures: Sequence[str]
    steps: Sequence[Callable[[Report], None]]
    #: Draws findings from the finished table of printed and computed values.
    review: Callable[[Report, pd.DataFrame], None] | None = None


def _by_method(values: Any) -> dict[str, float]:
    pairs = values.to_series() if isinstance(values, xr.DataArray) else values
    return {method: float(value) for method, value in pairs.items()}


def numbered(last: int, chapter: str = "") -> list[str]:
    return [f"{chapter}{number}" for number in range(1, last + 1)]


def grid(first: float, step: float, last: float) -> np.ndarray:
    """Return the grid that tables write as first(step)last."""
    return np.linspace(first, last, round((last - first) / step) + 1).round(12)


def uniform_points(blocks: int, size: int) -> list[dict[str, np.ndarray]]:
    """Return blocks of seeded Sobol points, each spread evenly over the square of (p1, p2)."""
    points = qmc.Sobol(2, seed=0).random_base2((blocks * size - 1).bit_length())
    return [
        {"p1": p1, "p2": p2} for p1, p2 in map(np.transpose, points.reshape(-1, size, 2)[:blocks])
    ]


def sampling_precision(values: xr.DataArray) -> xr.DataArray:
    """Return three standard errors of a mean over random points. Sobol points do better."""
    return 3 * values.std("point") / np.sqrt(values.sizes["point"])
